"""Score scikit-image's deconvolutions on the cases that the quality benchmark exported to FOLDER.

The peers get every help. For each case they take whichever treatment of the edges is best, and the best
balance or iteration count, all judged against the truth.
"""

import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import fft, optimize
from skimage import restoration

Array = NDArray[np.float32]
# The PSNR of a result, whose planes still have their margins.
Score = Callable[[Array], float]

MARGIN = 32
LUCY_ITERATIONS = 1000
LUCY_PATIENCE = 5


def psnr(picture: Array, truth: Array) -> float:
    return float(-10 * np.log10(np.mean((picture.clip(0, 1) - truth) ** 2, dtype=np.float64)))


def periodic_blur(psf: Array, shape: tuple[int, ...]) -> Callable[[Array], Array]:
    point = np.zeros(shape, np.float32)
    point[: psf.shape[0], : psf.shape[1]] = psf
    transfer = fft.rfft2(np.roll(point, [-(side // 2) for side in psf.shape], (0, 1)))
    return lambda planes: fft.irfft2(transfer * fft.rfft2(planes), shape)


def extensions(observed: Array, psf: Array) -> list[Array]:
    """The planes with a mirrored margin, and with two that taper so that opposite edges meet."""
    sides = observed.shape[1:]
    widths = [(MARGIN, fft.next_fast_len(side + 2 * MARGIN, real=True) - side - MARGIN) for side in sides]
    mirrored, repeated = (
        np.pad(observed, [(0, 0), *widths], "symmetric"),
        np.pad(observed, [(0, 0), *widths], "edge"),
    )
    ramp, mean = (
        np.pad(np.ones(sides, np.float32), widths, "linear_ramp"),
        observed.mean((1, 2), keepdims=True),
    )
    faded = mean + np.sin(np.pi / 2 * ramp) ** 2 * (repeated - mean)
    # Blurring the margin too makes it something that this PSF could have left.
    blur, smoothed = periodic_blur(psf, ramp.shape), faded
    for _ in range(3):
        smoothed = np.where(ramp == 1, smoothed, blur(smoothed))
    return [mirrored, faded, smoothed]


def unsupervised_wiener(planes: Array, psf: Array, score: Score) -> float:
    return score(np.stack([restoration.unsupervised_wiener(plane, psf, rng=0)[0] for plane in planes]))


def wiener(planes: Array, psf: Array, score: Score) -> float:
    def loss(exponent: float) -> float:
        return -score(np.stack([restoration.wiener(plane, psf, 10**exponent) for plane in planes]))

    return -float(optimize.minimize_scalar(loss, bounds=(-5, 2), options={"xatol": 0.05}).fun)


def richardson_lucy(planes: Array, psf: Array, score: Score) -> float:
    """scikit-image's iteration, scored after every step, and periodic so that the taper can help it."""
    blur, adjoint = (periodic_blur(taps, planes.shape[1:]) for taps in (psf, np.flip(psf)))
    estimate, scores = np.full_like(planes, 0.5), []
    for _ in range(LUCY_ITERATIONS):
        estimate = estimate * adjoint(planes / blur(estimate).clip(1e-12))
        scores.append(score(estimate))
        if max(scores[-LUCY_PATIENCE:]) < max(scores):
            break
    return max(scores)


PEERS = (richardson_lucy, wiener, unsupervised_wiener)


def leads(case: Path) -> list[float]:
    """Ours on each of the peers, in dB."""
    observed, truth, restored, (psf,) = (
        np.moveaxis(np.atleast_3d(np.load(case / f"{name}.npy")), 2, 0)
        for name in ("observed", "truth", "restored", "psf")
    )
    psf, own = psf / psf.sum(), psnr(restored, truth)

    def score(planes: Array) -> float:
        return psnr(planes[:, MARGIN:, MARGIN:][:, : truth.shape[1], : truth.shape[2]], truth)

    extended = extensions(observed, psf)
    return [own - max(peer(planes, psf, score) for planes in extended) for peer in PEERS]


def main(folder: Path) -> None:
    table = np.array([leads(case) for case in sorted(folder.iterdir())])
    for peer, lead in zip(PEERS, table.T, strict=True):
        print(
            f"{peer.__name__}, {len(lead)} cases: mean lead {lead.mean():.2f} dB, least {lead.min():.2f} dB"
        )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
