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
from numpy.typing import NDArray
from PIL import Image

MEMORY_LIMIT = 400_000_000
CHUNK = 1024
SIDE = 20 * CHUNK
ASSETS = Path(__file__).parents[2] / "assets"


def tile(name: str) -> NDArray[np.float32]:
    """A picture mirrored out to one chunk."""
    picture = np.asarray(Image.open(ASSETS / name), np.float32) / np.float32(255)
    return np.pad(picture, [(0, CHUNK - side) for side in picture.shape], "symmetric")


def write_input(path: Path) -> None:
    """The sample over and over, with fresh noise."""
    blurred = tile("blurred.png")
    noise = da.random.default_rng(0).standard_normal((SIDE, SIDE), chunks=CHUNK, dtype=np.float32)
    noise.map_blocks(lambda block: blurred + np.float32(0.02) * block, dtype=np.float32).to_zarr(path)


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

    middle = (slice(SIDE // 2, SIDE // 2 + CHUNK),) * 2
    before, after = (
        da.from_zarr(folder / name)[middle].compute() - tile("scene.png") for name in ("in", "2")
    )
    print(f"a chunk's RMS distance from the scene falls from {before.std():.3f} to {after.std():.3f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
