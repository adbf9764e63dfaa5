import json
import os
import subprocess
import sys

import numpy as np
import pytest


def scene(height, width, seed=0):
    """Overlapping disks and boxes."""
    rng = np.random.default_rng(seed)
    picture = np.full((height, width), 0.4)
    y, x = np.ogrid[:height, :width]
    for _ in range(20 + height * width // 800):
        dy, dx, size = y - rng.uniform(0, height), x - rng.uniform(0, width), rng.uniform(3, 24)
        inside = dy**2 + dx**2 < size**2 if rng.random() < 0.7 else (abs(dy) < size) & (abs(dx) < size / 2)
        picture[inside] = rng.uniform(0.1, 0.8)
    return picture


def disk(radius):
    reach = int(radius + 1)
    y, x = np.ogrid[-reach : reach + 1, -reach : reach + 1]
    taps = np.clip(radius + 0.5 - np.hypot(y, x), 0, 1)
    return taps / taps.sum()


def shot(height, width, psf, seed=0, noise=0.005):
    """A blurred, noisy picture whose scene goes on past its edges, and its truth."""
    rows, columns = psf.shape
    sharp = scene(height + rows - 1, width + columns - 1, seed)
    blurred = sum(
        tap * sharp[y : y + height, x : x + width] for (y, x), tap in np.ndenumerate(psf[::-1, ::-1])
    )
    observed = blurred + np.random.default_rng(seed).normal(0, noise, blurred.shape)
    return observed.astype(np.float32), sharp[rows // 2 :, columns // 2 :][:height, :width]


def rms(a, b):
    return np.sqrt(np.mean(np.square(np.subtract(a, b, dtype=float))))


def run_command(*args):
    return subprocess.run(
        [sys.executable, "-m", "nfb_gpu", *args], capture_output=True, text=True, timeout=120
    )


@pytest.fixture
def command(tmp_path):
    """Runs the command on an array, and returns its result and report."""

    def run(verb, array, *flags):
        np.save(tmp_path / "in.npy", array)
        done = run_command(verb, tmp_path / "in.npy", "-o", tmp_path / "out.npy", "--report", "-", *flags)
        assert done.returncode == 0, done.stderr
        return np.load(tmp_path / "out.npy"), json.loads(done.stdout)

    return run


@pytest.fixture(scope="session")
def grey():
    return shot(72, 90, disk(2))[0]


@pytest.fixture(scope="session")
def colour():
    return np.stack([shot(48, 60, disk(2), seed)[0] for seed in range(3)], axis=-1)


@pytest.fixture
def gpu():
    if "--adapter" not in run_command("devices").stdout:
        assert not os.environ.get("NFB_REQUIRE_GPU"), "there is no GPU adapter"
        pytest.skip("there is no GPU adapter")
