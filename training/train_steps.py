"""Trains the learned steps on one core: train_steps.py EXAMPLES CHECKPOINT MINUTES WEIGHTS.

A stopped run resumes from its checkpoint.
"""

import sys
import time
from collections import defaultdict
from pathlib import Path

import torch
from checkpoints import resume, save
from step_examples import Answers, Examples, shown
from step_network import Steps
from torch import Tensor

SHARES = {"clean": 0.45, "known": 0.2, "rough": 0.2, "found": 0.15}
BATCH, SAVE_EVERY = 8, 1000


def log_errors(planes: Tensor, answers: Answers) -> Tensor:
    """The eye sees an error in a calm patch that is lost in the picture's mean. So each counts
    by its ratio, down to a part of the picture's error and of one 8-bit level."""
    errors = ((shown(planes, answers) - answers.sharp).square() * answers.shares).sum((1, 2, 3))
    return (errors + 0.25 * answers.usual_error + (0.4 / 255) ** 2).log()


class Training:
    def __init__(self) -> None:
        self.steps, self.average = Steps(), Steps()
        self.average.load_state_dict(self.steps.state_dict())
        named = dict(self.steps.named_parameters())

        def ending(*endings: str) -> list[Tensor]:
            return [named.pop(name) for name in list(named) if name.endswith(endings)]

        rates = {"analyse.taps": 0.003, "rebuild.taps": 0.0006, "taps": 0.005}
        self.optimisers: list[torch.optim.Optimizer] = [
            torch.optim.Muon(ending(name), rate, weight_decay=0.02, momentum=0.93)
            for name, rate in rates.items()
        ]
        self.optimisers.append(torch.optim.Adam(named.values(), 0.004))
        self.parts = [self.steps, self.average, *self.optimisers]
        for step in self.steps.steps:
            step.compile()
        self.log_errors = torch.compile(log_errors)
        self.gains: dict[str, list[float]] = defaultdict(list)

    def step(self, examples: Examples, rate: float) -> None:
        patches, answers, kinds = examples.batch(BATCH)
        errors = self.log_errors(patches.pilot + self.steps(patches), answers)
        self.steps.zero_grad()
        errors.mean().backward()
        if not torch.nn.utils.clip_grad_norm_(self.steps.parameters(), 1.0).isfinite():
            return
        for optimiser in self.optimisers:
            optimiser.param_groups[0]["lr"] = rate * optimiser.defaults["lr"]
            optimiser.step()
        with torch.no_grad():
            torch._foreach_lerp_(list(self.average.parameters()), list(self.steps.parameters()), 0.004)
            for kind, gain in zip(kinds, self.log_errors(patches.pilot, answers) - errors, strict=True):
                self.gains[kind].append(4.343 * float(gain))


def main(folder: Path, checkpoint: Path, minutes: float, weights: Path) -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    training, examples = Training(), Examples(folder, SHARES)
    steps, spent = resume(checkpoint, training.parts)
    while spent < 60 * minutes:
        examples.catch_up()
        started = time.process_time() - spent
        for _ in range(SAVE_EVERY):
            steps, spent = steps + 1, time.process_time() - started
            training.step(examples, max(0.01, min(1, steps / 100, (1 - spent / 60 / minutes) / 0.8)))
        save(checkpoint, (steps, spent), training.parts, weights, training.average)
        gains = (f"{kind} {sum(own) / len(own):.3f}" for kind, own in sorted(training.gains.items()))
        print(f"{steps} steps, {spent / 60:.1f} min, {len(examples.read)} examples; dB:", *gains, flush=True)
        training.gains.clear()


if __name__ == "__main__":
    if len(sys.argv) != 5:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]), float(sys.argv[3]), Path(sys.argv[4]))
