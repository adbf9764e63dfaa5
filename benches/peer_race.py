"""Timing solvers to RMS 1e-3 from the minimiser, in float32 on the same cores.

Each peer's parameters are swept, and its best run is timed again without the checks and after any compilation.
"""

import json
import subprocess
import time
from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float32]
# Yields the start once it is set up, and then each iterate.
Solver = Callable[[], Iterator[Array]]

ROOT = Path(__file__).parent.parent
TARGET = 1e-3
PATIENCE_SECONDS = 15.0
REPEATS = 3


@dataclass
class Finish:
    setting: str
    iterations: int
    seconds: float


def distance(a: Array, b: Array) -> float:
    return float(np.sqrt(np.mean((np.asarray(a) - b) ** 2)))


def timed(solver: Solver, iterations: int) -> float:
    iterates = solver()
    next(iterates)
    started = time.perf_counter()
    for _ in islice(iterates, iterations):
        pass
    return time.perf_counter() - started


def fastest(candidates: dict[str, Solver], minimiser: Array) -> Finish | None:
    best, patience = None, PATIENCE_SECONDS
    for setting, solver in candidates.items():
        iterates = solver()
        next(iterates)
        started = time.perf_counter()
        for iterations, x in enumerate(iterates, 1):
            elapsed = time.perf_counter() - started
            if distance(x, minimiser) <= TARGET:
                seconds = min(timed(solver, iterations) for _ in range(REPEATS))
                if best is None or seconds < best.seconds:
                    best, patience = Finish(setting, iterations, seconds), 1.2 * elapsed
                break
            if elapsed > patience:
                break
    return best


def ours(folder: Path, flags: str, iterations: int) -> tuple[Array, float]:
    line = f"deblur b.npy {flags} --device cpu --tol 0 --max-iter {iterations} -q -o x.npy --report -"
    report = subprocess.check_output([ROOT / "target/release/nfb-gpu", *line.split()], cwd=folder)
    return np.load(folder / "x.npy"), json.loads(report)["solve_seconds"]


def race_ours(b: Array, flags: str, folder: Path) -> tuple[Array, Finish]:
    """The minimiser, and how the default method gets there."""
    np.save(folder / "b.npy", b)
    minimiser, _ = ours(folder, f"{flags} --method douglas-rachford", 3000)
    count = bisect_left(
        range(512), True, lo=1, key=lambda n: distance(ours(folder, flags, n)[0], minimiser) <= TARGET
    )
    return minimiser, Finish("defaults", count, min(ours(folder, flags, count)[1] for _ in range(REPEATS)))


def begin() -> None:
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)
    print("| case | solver | best setting | iterations | seconds | times ours |\n|---|---|---|--:|--:|--:|")


def print_rows(case: str, own: Finish, peers: dict[str, Finish | None]) -> None:
    for name, finish in {"nfb-gpu": own, **peers}.items():
        outcome = f"not reached | | over {PATIENCE_SECONDS:.0f} |"
        if finish is not None:
            ratio = finish.seconds / own.seconds
            outcome = f"{finish.setting} | {finish.iterations} | {finish.seconds:.3f} | {ratio:.1f}"
        print(f"| {case} | {name} | {outcome} |", flush=True)
