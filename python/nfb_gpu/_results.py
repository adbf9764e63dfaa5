"""What a call tells its caller."""

import os
import sys
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._native import Estimate

TRACE = np.dtype(
    [("iteration", "i8"), ("residual", "f8"), ("relative_change", "f8"), ("tile", "i8"), ("page", "i8")]
)

# From the best ending to the worst.
_STATUSES = ["converged", "max_iterations", "interrupted"]


class RestorationWarning(UserWarning):
    """Something about a restoration that its user should know."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """A restored picture, and how it came about.

    Attributes:
        image: The picture as float32, in the input's shape and units. It may pass the input type's range.
        psf: The blur that was removed at the centre, with odd sides and a sum of 1. It has a channel axis
            only if the channels' blurs differ, and is a single point if there was no blur. A z-stack's has
            planes, rows and columns after any channels, and its centre at n // 2.
        report: The keys of the command's `--report`, such as "kernel", "noise" and "found".
        trace: The columns of the command's `--trace`, as a record for each iteration. Tiles and pages
            count from 0.
    """

    image: NDArray[np.float32] = field(repr=False)
    psf: NDArray[np.float32] = field(repr=False)
    report: dict[str, Any]
    trace: NDArray[np.void] = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Progress:
    """How far a call has come.

    Attributes:
        fraction: An estimate of the share that is done. It never falls, and ends at 1.
        iteration: The number of the current frame's iteration, or 0 during the search for the blur.
        residual: The measure that stops the iteration when it falls to `tol`.
    """

    fraction: float
    iteration: int
    residual: float


def combined(pages: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """The first page's keys with the totals, as the command reports a file of several pages."""
    totals = {key: sum(page[key] for page in pages) for key in ("iterations", "solve_seconds")}
    stages = {
        stage: sum(page["stage_seconds"][stage] for page in pages) for stage in pages[0]["stage_seconds"]
    }
    status = max((page["status"] for page in pages), key=_STATUSES.index)
    return (
        pages[0]
        | totals
        | {"status": status, "stage_seconds": stages}
        | ({"pages": list(pages)} if len(pages) > 1 else {})
    )


def caveats(estimate: Estimate | None) -> list[str]:
    """A script has no summary to read, so a sharp picture gets a warning too."""
    if estimate is None:
        return []
    cause, semicolon, advice = estimate.explanation.partition(";")
    return estimate.caveats + [f"{cause}, so it was left as it is{semicolon}{advice}"] * estimate.is_sharp


def warn(messages: Iterable[str]) -> None:
    """Warns of each once, at the line that called into this package."""
    level, frame = 1, sys._getframe()
    while frame.f_back and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        level, frame = level + 1, frame.f_back
    for message in dict.fromkeys(messages):
        warnings.warn(message, RestorationWarning, stacklevel=level)
