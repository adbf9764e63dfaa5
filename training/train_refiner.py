"""Trains the refiner on one core: train_refiner.py SHOTS CHECKPOINT MINUTES WEIGHTS.

A stopped run resumes from its checkpoint.
"""

import sys
import time
from collections import Counter
from pathlib import Path

import torch
from checkpoints import resume, save
from episodes import Episode, Shots, rng
from losses import judge
from networks import Networks
from rounds import refine

SHARES = {"excess": 1.0, "moved": 0.7, "edges": 1.5, "opinion": 0.6, "light": 0.3, "sharpness": 4.0}
EPISODES, BATCH, SAVE_EVERY = 128, 12, 150


class Training:
    def __init__(self, shots: Shots) -> None:
        self.shots, self.networks, self.average = shots, Networks(), Networks()
        self.weights = list(self.networks.parameters())
        self.taps = range(len(list(self.networks.edges.parameters())), len(self.weights) - 6)
        last = self.networks.edges.leave.taps
        matrices = [
            weight for weight in self.weights if weight.ndim == 2 and len(weight) >= 16 and weight is not last
        ]
        others = [weight for weight in self.weights if weight.ndim < 2 or len(weight) < 16]
        self.optimisers = [
            torch.optim.Muon(matrices, 0.003, weight_decay=0.08),
            torch.optim.Muon([last], 0.001, weight_decay=0.3),
            torch.optim.AdamW(others, 0.0005, (0.9, 0.99), weight_decay=0),
        ]
        self.parts = [self.networks, self.average, *self.optimisers]
        self.episodes = [Episode(shots) for _ in range(EPISODES)]
        self.sums: Counter[str] = Counter()

    def gradient(self) -> list[torch.Tensor]:
        """Of one round in one episode. It is bounded, as a few hopeless shots would outweigh the rest."""
        index = int(rng.integers(EPISODES))
        episode = self.episodes[index]
        frame, answers = episode.frame()
        outcome = refine(self.networks, frame, episode.kernel, episode.price)
        losses = judge(episode, frame, answers, outcome)
        total = sum(share * losses[name] for name, share in SHARES.items())
        slopes = list(torch.autograd.grad(total, self.weights))
        parts = [
            [slope for n, slope in enumerate(slopes) if (n in self.taps) == own] for own in (False, True)
        ]
        lengths = [float(torch.nn.utils.get_total_norm(part)) for part in parts]
        is_sound = sum(lengths) < float("inf")
        is_lost = bool(losses["shortfall"] > 1 + 0.7 * losses["possible"])
        if not (is_sound and episode.advance(outcome.kernels[-1].detach(), is_lost)):
            self.episodes[index] = Episode(self.shots)
        if not is_sound:
            return self.gradient()
        self.sums.update({name: loss.item() for name, loss in losses.items()} | {"rounds": 1})
        for part, length in zip(parts, lengths, strict=True):
            torch._foreach_div_(part, length + 5)
        return slopes

    def step(self, rate: float) -> None:
        slopes = self.gradient()
        for _ in range(BATCH - 1):
            torch._foreach_add_(slopes, self.gradient())
        for weight, slope in zip(self.weights, slopes, strict=True):
            weight.grad = slope
        for optimiser in self.optimisers:
            optimiser.param_groups[0]["lr"] = rate * optimiser.defaults["lr"]
            optimiser.step()
        with torch.no_grad():
            torch._foreach_lerp_(list(self.average.parameters()), self.weights, 0.008)


def main(shots: Path, checkpoint: Path, minutes: float, weights: Path) -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    training = Training(Shots(shots))
    steps, spent = resume(checkpoint, training.parts)
    started = time.process_time() - spent
    while spent < 60 * minutes:
        for _ in range(SAVE_EVERY):
            steps, spent = steps + 1, time.process_time() - started
            training.step(max(0.02, min(1, steps / 100, (1 - spent / 60 / minutes) / 0.7)))
        save(checkpoint, (steps, spent), training.parts, weights, training.average)
        rounds = training.sums.pop("rounds")
        print(
            f"{steps} steps, {spent / 60:.1f} min:",
            *(f"{k} {v / rounds:.3f}" for k, v in training.sums.items()),
            flush=True,
        )
        training.sums.clear()


if __name__ == "__main__":
    if len(sys.argv) != 5:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]), float(sys.argv[3]), Path(sys.argv[4]))
