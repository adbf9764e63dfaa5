"""Compare the defaults with Richardson-Lucy at its best count, on scenes under photon noise."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import signal
from skimage import color, data, util

Array = NDArray[np.float64]

ROOT = Path(__file__).parent.parent
SIDE = 400
SIGMA, REACH = 2, 8
PEAKS = (30, 300, 3000)


def psnr(picture: Array, sharp: Array) -> float:
    return float(-10 * np.log10(np.mean((picture - sharp) ** 2)))


def best_richardson_lucy(counts: Array, psf: Array, sharp: Array) -> float:
    """scikit-image's iteration, on a mirrored margin, scored after every step."""
    padded = np.pad(counts, 2 * REACH, "reflect")
    estimate, scores = np.full_like(padded, 0.5), []
    for _ in range(200):
        ratio = padded / (signal.fftconvolve(estimate, psf, "same") + 1e-12)
        estimate = estimate * signal.fftconvolve(ratio, psf, "same")
        scores.append(psnr(estimate[2 * REACH : -2 * REACH, 2 * REACH : -2 * REACH], sharp))
    return max(scores)


def ours(counts: Array, folder: Path) -> Array:
    np.save(folder / "in.npy", counts.astype("u2"))
    line = f"deblur in.npy --kernel gauss:{SIGMA} -q -o out.npy"
    subprocess.run([ROOT / "target/release/nfb-gpu", *line.split()], cwd=folder, check=True)
    restored: Array = np.load(folder / "out.npy")
    return restored


def main(folder: Path) -> None:
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)
    bell = signal.windows.gaussian(2 * REACH + 1, SIGMA)
    psf = np.outer(bell, bell) / bell.sum() ** 2
    print("| scene | photons at the peak | ours (dB) | lead on Richardson-Lucy |\n|---|--:|--:|--:|")
    for name in "cell", "hubble_deep_field", "retina":
        picture = util.img_as_float(getattr(data, name)())
        grey = color.rgb2gray(picture) if picture.ndim > 2 else picture
        top, left = ((side - SIDE) // 2 for side in grey.shape)
        scene = grey[top : top + SIDE, left : left + SIDE]
        scene = scene / scene.max()
        sharp, blurred = scene[REACH:-REACH, REACH:-REACH], signal.fftconvolve(scene, psf, "valid")
        for peak in PEAKS:
            counts = np.random.default_rng(0).poisson(peak * blurred.clip(0))
            own, peer = (
                psnr(ours(counts, folder) / peak, sharp),
                best_richardson_lucy(counts / peak, psf, sharp),
            )
            print(f"| {name} | {peak} | {own:.2f} | {own - peer:.2f} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
