"""How the time and memory for a wide-field z-stack go with its size and threads, and what tiles change."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import stacks
from numpy.typing import NDArray

OPTICS = f"depth=0,{stacks.LENS}"
PLANES = 35


def run(counts: NDArray[np.uint16], side: int, threads: int, folder: Path) -> float:
    """The seconds from reading to writing. A small stack's peak is this process's, which a child inherits."""
    more = [(0, wanted - own) for wanted, own in zip((PLANES, side, side), counts.shape, strict=True)]
    path = stacks.save(folder / "stack.ome.tif", np.pad(counts, more, "symmetric"))
    flags = f"--optics {OPTICS} --device cpu --threads {threads} --quiet -o out.ome.tif"
    started = time.perf_counter()
    process = subprocess.Popen([stacks.COMMAND, "deblur", path, *flags.split()], cwd=folder)
    _, status, usage = os.wait4(process.pid, 0)
    seconds, each = time.perf_counter() - started, 1024 * usage.ru_maxrss / (PLANES * side * side)
    if status:
        raise RuntimeError("the command failed")
    print(f"| {PLANES}×{side}×{side} | {threads} | {seconds:.2f} | {each:.1f} |", flush=True)
    return seconds


def main(folder: Path) -> None:
    stacks.build()
    rng = np.random.default_rng(0)
    whole = stacks.point_spread(OPTICS, (96, *stacks.SPECIMEN[1:]), folder)
    counts = stacks.recorded(stacks.tissue(rng), whole, 1000, rng)[0]
    print("| stack | threads | seconds | peak bytes a sample |\n|---|--:|--:|--:|")
    _, small, large, shared = (
        run(counts, *case, folder) for case in ((96, 1), (324, 1), (1024, 1), (1024, 2))
    )
    print(f"Ten times the samples take {large / small:.1f}× as long; two threads give {large / shared:.2f}×.")

    path = stacks.save(folder / "stack.ome.tif", np.pad(counts, [(0, 0), (0, 288), (0, 288)], "symmetric"))
    one, (tiled, report) = (
        stacks.restore(path, "--optics", OPTICS)[0],
        stacks.restore(path, "--optics", OPTICS, "--memory", 120),
    )
    gap = np.sqrt(np.mean((tiled - one) ** 2)) / one.std()
    print(f"In {report['tiles']} tiles the result differs by {100 * gap:.1f}% of its standard deviation.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
