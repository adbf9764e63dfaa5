"""Score scikit-image's deconvolutions on the cases that the quality benchmark exported to FOLDER.

The peers get every help: a mirrored margin against ringing, and for Richardson-Lucy the iteration count
that is best for each case.
"""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from skimage import restoration

Array = NDArray[np.float64]

MARGIN = 32
LUCY_ITERATIONS = (3, 6, 12, 25, 50, 100)


def psnr(picture: Array, truth: Array) -> float:
    return float(-10 * np.log10(np.mean((picture.clip(0, 1) - truth) ** 2)))


def by_channel(restore: Callable[[Array], Array], observed: Array) -> Array:
    padded = np.pad(np.atleast_3d(observed), ((MARGIN, MARGIN), (MARGIN, MARGIN), (0, 0)), "symmetric")
    planes = [restore(plane)[MARGIN:-MARGIN, MARGIN:-MARGIN] for plane in np.moveaxis(padded, 2, 0)]
    return np.dstack(planes).reshape(observed.shape)


def scores(case: Path) -> tuple[float, float, float]:
    """The PSNR of nfb-gpu, of unsupervised Wiener, and of Richardson-Lucy."""
    observed, truth, restored, psf = (
        np.load(case / f"{name}.npy").astype(np.float64) for name in ("observed", "truth", "restored", "psf")
    )
    wiener = by_channel(lambda plane: restoration.unsupervised_wiener(plane, psf, rng=0)[0], observed)
    lucy = (
        by_channel(partial(restoration.richardson_lucy, psf=psf, num_iter=count), observed)
        for count in LUCY_ITERATIONS
    )
    return psnr(restored, truth), psnr(wiener, truth), max(psnr(picture, truth) for picture in lucy)


def main(folder: Path) -> None:
    table = np.array([scores(case) for case in sorted(folder.iterdir())])
    for column, name in ((1, "unsupervised_wiener"), (2, "richardson_lucy")):
        lead = table[:, 0] - table[:, column]
        print(f"lead on {name} in {len(lead)} cases: mean {lead.mean():.2f} dB, least {lead.min():.2f} dB")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
