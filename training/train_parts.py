"""Trains the map of sharp parts on one core: train_parts.py EXAMPLES CHECKPOINT STEPS WEIGHTS.

The examples are those of the `fit_parts` benchmark. A stopped run resumes from its checkpoint.
"""

import math
import sys
from pathlib import Path

import numpy as np
import torch
from checkpoints import resume, save
from networks import Hourglass
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

# Of each cell's numbers, the first so many are powers, and the last is the answer.
TRACES, POWERS = 12, 6
# The power of the gradient.
DETAIL = 3
BATCH, SAVE_EVERY = 12, 1000
# Every so-manieth shot is kept out, to show how well it holds.
KEPT_OUT = 15

rng = np.random.default_rng(0)


def read(path: Path) -> Tensor:
    values = torch.from_numpy(np.fromfile(path, "<f4"))
    side = math.isqrt(len(values) // (TRACES + 1))
    return values.view(side, side, -1).half()


def batch(examples: list[Tensor]) -> Tensor:
    """Crops of one size, mirrored, turned, and of another contrast."""
    chosen = [examples[index] for index in rng.integers(len(examples), size=BATCH)]
    side = min(64, sorted(map(len, chosen))[BATCH // 4])
    crops = []
    for example in (example for example in chosen if len(example) >= side):
        top, left = rng.integers(len(example) - side + 1, size=2)
        crop = example[top : top + side, left : left + side].float().rot90(int(rng.integers(4)))
        crop[..., :POWERS] += 0.25 * rng.standard_normal()
        crops.append(crop.transpose(0, 1) if rng.random() < 0.5 else crop)
    return torch.stack(crops).permute(0, 3, 1, 2)


def loss(network: Hourglass, crops: Tensor) -> Tensor:
    odds = network(crops[:, :TRACES])[0][:, 0].float()
    # A small part, as a stamp is, counts for more than its area, and so do the edges that would ring.
    is_sharp, detail = crops[:, TRACES], crops[:, DETAIL]
    rarity = (0.1 / (is_sharp.mean((1, 2), True) + 1e-3)).clamp(1, 4)
    stakes = 0.5 + (2 * (detail - detail.mean((1, 2), True))).sigmoid()
    return binary_cross_entropy_with_logits(odds, is_sharp, stakes * (1 + is_sharp * (rarity - 1)))


def main(folder: Path, checkpoint: Path, steps: int, weights: Path) -> None:
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    fitted: list[Tensor] = []
    kept_out: list[Tensor] = []
    for path in sorted(folder.iterdir()):
        (fitted if int(path.name.split("-")[0]) % KEPT_OUT else kept_out).append(read(path))
    network = Hourglass(TRACES, (16, 32, 32), 1)
    is_matrix = {weight: weight.ndim == 2 and len(weight) > 1 for weight in network.parameters()}
    optimisers = [
        torch.optim.Muon([weight for weight in is_matrix if is_matrix[weight]], 0.01, weight_decay=0.05),
        torch.optim.AdamW([weight for weight in is_matrix if not is_matrix[weight]], 0.003),
    ]
    parts = [network, *optimisers]
    for step in range(resume(checkpoint, parts)[0] + 1, steps + 1):
        network.train().zero_grad()
        loss(network, batch(fitted)).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1)
        for optimiser in optimisers:
            rate = min(step / 100, 1.02 - step / steps)
            optimiser.param_groups[0]["lr"] = rate * optimiser.defaults["lr"]
            optimiser.step()
        if step % SAVE_EVERY == 0 or step == steps:
            save(checkpoint, (step, 0), parts, weights, network)
            with torch.no_grad():
                losses = [
                    np.mean([loss(network, batch(own)) for _ in range(60)]) for own in (fitted, kept_out)
                ]
            print(f"{step} steps: {losses[0]:.3f} fitted, {losses[1]:.3f} kept out", flush=True)


if __name__ == "__main__":
    if len(sys.argv) != 5:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]), Path(sys.argv[4]))
