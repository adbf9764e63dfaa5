"""Drawn fluorescence stacks, and running the command on them. Arrays are planes, rows and columns."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from numpy.typing import NDArray
from scipy import fft, ndimage

Array = NDArray[np.float32]

ROOT = Path(__file__).parents[2]
COMMAND = os.environ.get("NFB_GPU", ROOT / "target/release/nfb-gpu")
# In micrometres.
VOXEL = np.array([0.2, 0.08, 0.08])
LENS = f"na=1.4,emission=520,excitation=488,immersion=oil,sample=oil,pixel={VOXEL[1]},spacing={VOXEL[0]}"
# The specimen goes on beyond the stack.
SPECIMEN, STACK = (64, 225, 225), (34, 96, 96)
OFFSET, READ_NOISE = 100, 1.2


def build() -> None:
    if "NFB_GPU" not in os.environ:
        subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)


def middle(values: Array, shape: tuple[int, ...]) -> Array:
    starts = [own // 2 - wanted // 2 for own, wanted in zip(values.shape, shape, strict=True)]
    return values[tuple(slice(start, start + wanted) for start, wanted in zip(starts, shape, strict=True))]


def point_spread(optics: str, shape: tuple[int, ...], folder: Path) -> Array:
    """Among zeros, with a sum of 1."""
    size = ["--size", str(max(shape[1:])), "--planes", str(shape[0])]
    line = [COMMAND, "psf", "--optics", optics, *size, "-o", folder / "psf.tif"]
    subprocess.run(line, check=True, capture_output=True)
    psf = middle(
        np.pad(tifffile.imread(folder / "psf.tif"), [(0, 0)] + [(max(shape[1:]) // 2,) * 2] * 2), shape
    )
    return psf / psf.sum()  # type: ignore[no-any-return]


def restore(path: Path, *flags: object) -> tuple[Array, dict[str, Any]]:
    output = path.with_name("restored.tif")
    line = [COMMAND, "deblur", path, "--depth", "float", "--device", "cpu", "-o", output, "--report", "-"]
    report = subprocess.run([*line, *map(str, flags)], check=True, capture_output=True).stdout
    return tifffile.imread(output), json.loads(report)


def save(path: Path, values: NDArray[Any]) -> Path:
    sizes = dict(zip(("PhysicalSizeZ", "PhysicalSizeY", "PhysicalSizeX"), map(float, VOXEL), strict=True))
    tifffile.imwrite(path, values, ome=True, metadata={"axes": "ZYX", **sizes})
    return path


def dots(places: NDArray[np.float64], lights: NDArray[np.float64], width: float) -> Array:
    """The places are in voxels, and the width is a standard deviation in micrometres."""
    scene = np.zeros(SPECIMEN, np.float32)
    np.add.at(scene, tuple((places.round().astype(int) % SPECIMEN).T), lights)
    return ndimage.gaussian_filter(scene, width / VOXEL, mode="wrap")  # type: ignore[no-any-return]


def grain(rng: np.random.Generator, width: float) -> Array:
    field = ndimage.gaussian_filter(rng.standard_normal(SPECIMEN, np.float32), width / VOXEL, mode="wrap")
    return field / field.std()  # type: ignore[no-any-return]


def vesicles(rng: np.random.Generator) -> Array:
    return dots(rng.random((1200, 3)) * SPECIMEN, rng.gamma(6, size=1200), 0.075)


def fibres(rng: np.random.Generator) -> Array:
    """Arcs of parabolas, which mostly lie flat."""
    start = rng.random((220, 1, 3)) * SPECIMEN
    way, bend = rng.normal(size=(2, 220, 1, 3)) * (0.35, 1, 1)
    along = np.linspace(-6, 6, 600)[:, None]
    paths = (
        start + (along * way / np.linalg.norm(way, axis=2, keepdims=True) + 0.05 * along**2 * bend) / VOXEL
    )
    return dots(paths.reshape(-1, 3), rng.gamma(8, size=220).repeat(600), 0.06)


def nuclei(rng: np.random.Generator) -> Array:
    """Mottled blobs with a bright skin."""
    outline = grain(rng, 0.9) - 0.6
    skin = np.exp(-((outline / 0.1) ** 2))
    return (outline > 0) * np.exp(0.3 * grain(rng, 0.2)) + skin  # type: ignore[no-any-return]


def tissue(rng: np.random.Generator) -> Array:
    """All three, in a diffuse glow."""
    parts = [draw(rng) for draw in (vesicles, fibres, nuclei)]
    return sum(part / part.std() for part in parts) + np.exp(0.4 * grain(rng, 0.6))  # type: ignore[no-any-return]


SCENES = vesicles, fibres, nuclei, tissue


def recorded(
    scene: Array, whole_psf: Array, peak: float, rng: np.random.Generator
) -> tuple[NDArray[np.uint16], Array]:
    """A camera's counts of the stack, and the truth in photons. The PSF is deeper than the specimen."""
    spectrum = fft.rfftn(scene, whole_psf.shape) * fft.rfftn(fft.ifftshift(whole_psf))
    light = middle(fft.irfftn(spectrum, whole_psf.shape)[: len(scene)], STACK).clip(0)
    gain = peak / np.quantile(light, 0.999)
    counts = rng.poisson(gain * light + 0.02 * peak) + rng.normal(OFFSET, READ_NOISE, STACK)
    return counts.round().astype(np.uint16), gain * middle(scene, STACK)
