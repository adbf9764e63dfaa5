"""Restore a Zarr array four times the size of a worker's memory limit, on one worker and on two.

Run it where the package is installed with Dask, `distributed` and Zarr. It needs 5 GB of temporary files.
"""

import tempfile
import time
from pathlib import Path

import dask.array as da
import nfb_gpu
import nfb_gpu.dask
import numpy as np
from distributed import Client, LocalCluster
from PIL import Image

MEMORY_LIMIT = 400_000_000
CHUNK = 1024
SIDE = 20 * CHUNK
SAMPLE = Path(__file__).parents[1] / "assets/blurred.png"


def write_input(path: Path) -> None:
    """The sample, mirrored over and over, with fresh noise."""
    sample = np.asarray(Image.open(SAMPLE), np.float32) / 255
    tile = np.pad(sample, [(0, CHUNK - side) for side in sample.shape], "symmetric")
    noise = da.random.default_rng(0).standard_normal((SIDE, SIDE), np.float32, chunks=CHUNK)
    noise.map_blocks(lambda block: tile + np.float32(0.02) * block, dtype=np.float32).to_zarr(path)


def seconds(workers: int, source: Path, target: Path) -> float:
    cluster = LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        memory_limit=MEMORY_LIMIT,
        host="127.0.0.1",
        dashboard_address=None,
    )
    with cluster, Client(cluster):
        started = time.perf_counter()
        nfb_gpu.dask.deblur(da.from_zarr(source), "avg9", device="cpu").to_zarr(target)
        return time.perf_counter() - started


def main(folder: Path) -> None:
    write_input(folder / "in")
    print(f"{SIDE}² float32 is {4 * SIDE**2 / MEMORY_LIMIT:.1f} times a worker's limit")
    one, two = (seconds(workers, folder / "in", folder / str(workers)) for workers in (1, 2))
    print(f"one worker {one:.0f} s, two workers {two:.0f} s: {one / two:.2f} times as fast")

    corner, kept = (slice(3 * CHUNK),) * 2, (slice(5 * CHUNK // 2),) * 2
    whole = nfb_gpu.deblur(da.from_zarr(folder / "in")[corner].compute(), "avg9").image
    difference = da.from_zarr(folder / "2")[kept].compute() - whole[kept]
    print(f"beside a corner restored whole: RMS {difference.std():.1e}, largest {abs(difference).max():.1e}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
