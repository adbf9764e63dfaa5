"""Compare the defaults with Richardson-Lucy at its best count, on scenes under photon noise."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import signal
from skimage import color, data, util
from stacks import COMMAND, build

Array = NDArray[np.float64]

SIDE = 400
SIGMA, REACH = 2, 8
PEAKS = (1, 3, 10, 30, 300, 3000)


def psnr(picture: Array, sharp: Array) -> float:
    return float(-10 * np.log10(np.mean((picture - sharp) ** 2)))


def best_richardson_lucy(counts: Array, psf: Array, sharp: Array) -> float:
    """scikit-image's iteration, on a mirrored margin, scored after every step."""
    padded = np.pad(counts, 2 * REACH, "reflect")
    estimate, scores = np.full_like(padded, 0.5), list[float]()
    while len(scores) < 1000 and (len(scores) < 5 or max(scores[-3:]) == max(scores)):
        ratio = padded / (signal.fftconvolve(estimate, psf, "same") + 1e-12)
        estimate = estimate * signal.fftconvolve(ratio, psf, "same")
        scores.append(psnr(estimate[2 * REACH : -2 * REACH, 2 * REACH : -2 * REACH], sharp))
    return max(scores)


def ours(counts: Array, folder: Path) -> Array:
    np.save(folder / "in.npy", counts.astype("u4"))
    line = f"deblur in.npy --kernel gauss:{SIGMA} --depth float -q -o out.npy"
    subprocess.run([COMMAND, *line.split()], cwd=folder, check=True)
    restored: Array = np.load(folder / "out.npy")
    return restored


def flux_kept(sky: float, psf: Array, folder: Path) -> list[float]:
    """The flux around lone stars over that in the input, by how far each one's stands above its error."""
    rng, cell, count = np.random.default_rng(1), 32, 20
    sigmas, area = 10 * 100 ** rng.random((count, count)), 1 / (psf**2).sum()
    points = np.zeros((count, cell, count, cell))
    points[:, cell // 2, :, cell // 2] = sigmas * (sigmas + np.sqrt(sigmas**2 + 4 * sky * area)) / 2
    counts = rng.poisson(sky + signal.fftconvolve(points.reshape(count * cell, -1), psf, "same").clip(0))
    offsets = np.arange(cell) - cell // 2
    aperture = np.hypot(offsets[:, None], offsets) <= 4 * SIGMA

    def fluxes(picture: Array) -> Array:
        stars = picture.reshape(points.shape).swapaxes(1, 2)
        return (stars[..., aperture] - stars[..., ~aperture].mean(-1, keepdims=True)).sum(-1)  # type: ignore[no-any-return]

    before, after = fluxes(counts.astype(float)), fluxes(ours(counts, folder))
    groups = [(low <= sigmas) & (sigmas < high) for low, high in ((10, 30), (30, 100), (100, 1000))]
    return [after[group].sum() / before[group].sum() for group in groups]


def main(folder: Path) -> None:
    build()
    bell = signal.windows.gaussian(2 * REACH + 1, SIGMA)
    psf = np.outer(bell, bell) / bell.sum() ** 2
    print("| scene | photons at the peak | ours (dB) | lead on Richardson-Lucy | light kept |")
    print("|---|--:|--:|--:|--:|")
    for name in "cell", "hubble_deep_field", "retina":
        picture = util.img_as_float(getattr(data, name)())
        grey = color.rgb2gray(picture) if picture.ndim > 2 else picture
        top, left = ((side - SIDE) // 2 for side in grey.shape)
        scene = grey[top : top + SIDE, left : left + SIDE]
        scene = scene / scene.max()
        sharp, blurred = scene[REACH:-REACH, REACH:-REACH], signal.fftconvolve(scene, psf, "valid")
        for peak in PEAKS:
            counts = np.random.default_rng(0).poisson(peak * blurred.clip(0))
            restored = ours(counts, folder)
            own, peer = psnr(restored / peak, sharp), best_richardson_lucy(counts / peak, psf, sharp)
            light = restored.sum() / counts.sum()
            print(f"| {name} | {peak} | {own:.2f} | {own - peer:.2f} | {light:.3f} |", flush=True)
    print("\n| sky's photons | flux kept by stars of 10σ to 30σ | to 100σ | to 1000σ |\n|--:|--:|--:|--:|")
    for sky in 1, 30, 1000:
        print(f"| {sky} |", *(f"{share:.3f} |" for share in flux_kept(sky, psf, folder)))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
