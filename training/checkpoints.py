"""Saving a training so that it survives a stop."""

from collections.abc import Sequence
from pathlib import Path

import torch
from torch import nn
from torch.optim import Optimizer

Parts = Sequence[nn.Module | Optimizer]
# The steps and the seconds that are done.
Progress = tuple[int, float]


def resume(checkpoint: Path, parts: Parts) -> Progress:
    if not checkpoint.exists():
        return 0, 0.0
    steps, seconds, *states = torch.load(checkpoint)
    for part, state in zip(parts, states, strict=True):
        part.load_state_dict(state)
    return steps, seconds


def save(checkpoint: Path, progress: Progress, parts: Parts, weights: Path, network: nn.Module) -> None:
    """Also writes the network's weights as float16. Neither file is ever half written."""
    torch.save([*progress, *(part.state_dict() for part in parts)], checkpoint.with_suffix(".part"))
    checkpoint.with_suffix(".part").replace(checkpoint)
    flat = torch.cat([weight.detach().flatten() for weight in network.parameters()])
    weights.with_suffix(".part").write_bytes(flat.numpy().astype("<f2").tobytes())
    weights.with_suffix(".part").replace(weights)
