"""Stores a small case with what this code makes of it, for the library's tests: step_case.py WEIGHTS CASE.

It is laid out as an example is, with the result in the place of the sharp picture.
"""

import json
import sys
from pathlib import Path

import numpy as np
import torch
from step_examples import OPPONENT, Example
from step_network import Patches, Steps
from torch import Tensor
from torch.nn.functional import avg_pool2d, conv2d

NOISE = 0.02
# The frame is a whole grid of the solver's, so both take the same transforms.
HEADER = {
    "shape": [3, 20, 22],
    "kernel": [5, 3],
    "frame": [24, 24],
    "corner": [2, 1],
    "tone": {"curve": "None", "unit": 1},
    "guidance": {
        "noise": NOISE,
        "allowance": 1.7,
        "compression": 0.4,
        "is_psf_measured": True,
        "is_relit": False,
    },
    "prior": [0.001, 0.0004],
    "threshold": 0.05,
}


def write(path: Path, *parts: Tensor) -> None:
    numbers = torch.cat([part.flatten() for part in parts]).numpy().astype("<f4")
    path.write_bytes(json.dumps(HEADER).encode() + b"\n" + numbers.tobytes())


def main(weights: Path, case: Path) -> None:
    torch.set_grad_enabled(False)
    torch.manual_seed(0)
    kernel = (taps := torch.rand(5, 3) ** 2) / taps.sum()
    sharp = 0.2 + 0.4 * (avg_pool2d(torch.randn(1, 30, 30), 7, 1) > 0) + 0.1 * torch.rand(3, 24, 24)
    observed = conv2d(sharp[:, None], kernel.flip(0, 1)[None, None])[:, 0] + NOISE * torch.randn(3, 20, 22)
    trust = torch.tensor([-1, 0, 0.3, 1, 1, 1, 1, 2.5])[torch.randint(8, observed.shape)]
    problem = kernel, 0.5 * (sharp + avg_pool2d(sharp, 3, 1, 1, count_include_pad=False)), observed, trust
    write(case, *problem, observed)

    steps, example = Steps().eval(), Example(case, slack=0)
    numbers = torch.from_numpy(np.fromfile(weights, "<f2").astype(np.float32))
    torch.nn.utils.vector_to_parameters(numbers, steps.parameters())
    inputs = example.inputs(example.pilot, example.pull.float(), example.ground.float(), kernel)
    planes = example.pilot + steps(Patches(*(part[None] for part in inputs)))[0]
    write(case, *problem, NOISE * torch.einsum("pc,pyx->cyx", OPPONENT, planes)[:, 2:22, 1:23])


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]))
