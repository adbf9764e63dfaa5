"""Timing solvers to RMS 1e-3 from the minimiser, in float32 on the same cores.

Each peer's parameters are swept. Then every solver's best run is timed again, in turns, without the checks
and after any compilation.
"""

import json
import subprocess
import time
from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float32]
# Yields the start once it is set up, and then each iterate.
Solver = Callable[[], Iterator[Array]]

ROOT = Path(__file__).parents[2]
TARGET = 1e-3
PATIENCE_SECONDS = 5.0
REPEATS = 5


@dataclass
class Finish:
    setting: str
    iterations: int
    time: Callable[[], float]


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
    best, least = None, PATIENCE_SECONDS
    for setting, solver in candidates.items():
        iterates, elapsed = solver(), 0.0
        next(iterates)
        for iterations in count(1):
            started = time.perf_counter()
            x = next(iterates)
            elapsed += time.perf_counter() - started
            if distance(x, minimiser) <= TARGET:
                seconds = timed(solver, iterations)
                if best is None or seconds < least:
                    best, least = Finish(setting, iterations, partial(timed, solver, iterations)), seconds
                break
            if elapsed > 1.3 * least:
                break
    return best


def ours(folder: Path, flags: str, iterations: int) -> tuple[Array, float]:
    line = f"deblur b.npy {flags} --device cpu --tol 0 --max-iter {iterations} -q -o x.npy --report -"
    run = subprocess.run([ROOT / "target/release/nfb-gpu", *line.split()], cwd=folder, capture_output=True)
    if run.returncode:
        raise SystemExit(run.stderr.decode())
    return np.load(folder / "x.npy"), json.loads(run.stdout)["solve_seconds"]


def race_ours(b: Array, flags: str, folder: Path) -> tuple[Array, Finish]:
    """The minimiser, and how the default method gets there."""
    np.save(folder / "b.npy", b)
    minimiser, _ = ours(folder, f"{flags} --method douglas-rachford", 3000)
    needed = bisect_left(
        range(512), True, lo=1, key=lambda n: distance(ours(folder, flags, n)[0], minimiser) <= TARGET
    )
    return minimiser, Finish("defaults", needed, lambda: ours(folder, flags, needed)[1])


def begin() -> None:
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)
    print("| case | solver | best setting | iterations | seconds | times ours |\n|---|---|---|--:|--:|--:|")


def rested(finish: Finish) -> float:
    """A peer's threads spin for a while after its run, and would slow whoever comes next."""
    time.sleep(0.3)
    return finish.time()


def print_rows(case: str, own: Finish, peers: dict[str, Finish | None]) -> None:
    finishes = {"nfb-gpu": own, **peers}
    rounds = [{name: rested(each) for name, each in finishes.items() if each} for _ in range(REPEATS)]
    for name, finish in finishes.items():
        outcome = f"not reached | | over {PATIENCE_SECONDS:.0f} |"
        if finish is not None:
            seconds, base = (min(times[key] for times in rounds) for key in (name, "nfb-gpu"))
            outcome = f"{finish.setting} | {finish.iterations} | {seconds:.3f} | {seconds / base:.1f}"
        print(f"| {case} | {name} | {outcome} |", flush=True)
