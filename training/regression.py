"""The form of the tables in `src/fitted`, how one is fitted, and how it is written."""

from collections.abc import Callable, Iterable
from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn.functional import dropout

STEPS, FITS = 700, 4


class Regression(nn.Module):
    def __init__(self, evidence: Tensor, units: int, outputs: int) -> None:
        super().__init__()
        self.low, high = evidence.nan_to_num(-1e3).quantile(torch.tensor([0.003, 0.997]), 0).round(decimals=3)
        self.high = torch.maximum(high, self.low + 0.01)
        self.hidden = nn.Parameter(0.3 * torch.randn(units, 1 + len(high)))
        self.outputs = nn.Parameter(torch.zeros(outputs, 1 + len(high) + units))

    def forward(self, evidence: Tensor) -> Tensor:
        scaled = (2 * evidence.nan_to_num(-1e3).clamp(self.low, self.high) - self.low - self.high) / (
            self.high - self.low
        )
        # Jitter keeps it from hanging on fine distinctions, which real pictures will not share.
        if self.training and len(self.hidden):
            scaled = scaled + 0.1 * scaled.std(0) * torch.randn_like(scaled)
        inputs = torch.cat([torch.ones(len(scaled), 1), scaled], 1)
        return (
            torch.cat([inputs, dropout((inputs @ self.hidden.T).relu(), 0.05, self.training)], 1)
            @ self.outputs.T
        )

    def fit(self, evidence: Tensor, loss: Callable[[Tensor], Tensor], ridge: float) -> None:
        optimiser = torch.optim.Adam(self.train().parameters(), betas=(0.9, 0.98))
        for step in range(STEPS):
            optimiser.param_groups[0]["lr"] = 0.03 * min(1, (step + 1) / 20, 1.5 * (1 - step / STEPS))
            optimiser.zero_grad()
            size = self.hidden.square().sum() + self.outputs[:, 1:].square().sum()
            (loss(self(evidence)) + ridge * size).backward()
            optimiser.step()
        self.eval().requires_grad_(False)

    def average_with(self, others: list["Regression"]) -> None:
        """Fits from different starts disagree where pictures are few, and their mean is steadier."""
        fits, inputs = [self, *others], self.hidden.shape[1]
        direct = torch.stack([fit.outputs[:, :inputs] for fit in fits]).sum(0)
        outputs = torch.cat([direct, *(fit.outputs[:, inputs:] for fit in fits)], 1) / len(fits)
        self.hidden = nn.Parameter(torch.cat([fit.hidden for fit in fits]), False)
        self.outputs = nn.Parameter(outputs, False)

    @classmethod
    def averaged(
        cls, evidence: Tensor, units: int, outputs: int, loss: Callable[[Tensor], Tensor], ridge: float
    ) -> "Regression":
        first, *others = fits = [cls(evidence, units, outputs) for _ in range(FITS)]
        for each in fits:
            each.fit(evidence, loss, ridge)
        first.average_with(others)
        return first

    def write(self, path: Path, name: str, meaning: str, more: str = "") -> None:
        """Units that the ridge has silenced are left out."""
        inputs = self.hidden.shape[1]
        is_heard = self.outputs[:, inputs:].norm(dim=0) * self.hidden.norm(dim=1) > 1e-3
        outputs = torch.cat([self.outputs[:, :inputs], self.outputs[:, inputs:][:, is_heard]], 1)

        def rows(matrix: Tensor) -> str:
            return "".join(f"        &{listed(row)},\n" for row in matrix)

        path.write_text(
            f"//! Written by `training/fit`.\n#![allow(clippy::approx_constant)]\n\n"
            f"use super::regression::Regression;\n\n{more}"
            f"/// {meaning}\n#[rustfmt::skip]\npub const {name}: Regression<{len(outputs)}> = Regression {{\n"
            f"    ranges: &[{', '.join(map(listed, zip(self.low, self.high, strict=True)))}],\n"
            f"    hidden: &[\n{rows(self.hidden[is_heard])}    ],\n"
            f"    outputs: [\n{rows(outputs)}    ],\n}};\n"
        )


def listed(values: Iterable[Tensor]) -> str:
    return str([round(float(value), 3) + 0.0 for value in values])
