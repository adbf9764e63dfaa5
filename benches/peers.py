"""Time nfb-gpu's CPU engine beside SCICO, PyProximal and scikit-image: peers.py [SHARP_512_PICTURE].

All minimise |Tx - b|^2 / 2 + mu TV(x) at 512x512, with a 9x9 box, a mirrored boundary and isotropic TV.
SCICO's fast solver needs a periodic boundary, so it gets a periodic observation and is measured against its
own minimiser. `peer_race.py` says how they are timed, and `open_peers.py` has the open boundary.
"""

import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path

import jax
import numpy as np
import pylops
import pyproximal
import scico.functional
import scico.linop
import scico.loss
from peer_race import ROOT, Array, Solver, begin, fastest, print_rows, race_ours
from PIL import Image
from pyproximal.optimization.cls_primaldual import PrimalDual
from scico.optimize.admm import ADMM, CircularConvolveSolver
from scipy import fft, ndimage
from skimage.restoration import denoise_tv_chambolle

BOX = 9
# (noise, mu): the paper's pair, and one of a good photograph.
CASES = ((1e-3**0.5, 1e-2), (0.003, 1.5e-4))


def scico_admm(b: Array, mu: float, rho: float, relaxation: float) -> Iterator[Array]:
    kernel = jax.numpy.full((BOX, BOX), BOX**-2, dtype=np.float32)
    blur = scico.linop.CircularConvolve(kernel, b.shape, h_center=(BOX // 2, BOX // 2))
    solver = ADMM(
        f=scico.loss.SquaredL2Loss(y=jax.numpy.asarray(b), A=blur),
        g_list=[mu * scico.functional.L21Norm()],
        C_list=[scico.linop.FiniteDifference(b.shape, circular=True)],
        rho_list=[rho],
        alpha=relaxation,
        x0=jax.numpy.asarray(b),
        subproblem_solver=CircularConvolveSolver(),
    )

    # Compiling the whole step is quicker than SCICO's own loop, which compiles piece by piece.
    @jax.jit
    def step(x: Array, z: Array, u: Array) -> tuple[Array, Array, Array]:
        solver.x, solver.z_list, solver.u_list = x, [z], [u]
        solver.step()
        return solver.x, solver.z_list[0], solver.u_list[0]

    state = (solver.x, solver.z_list[0], solver.u_list[0])
    jax.block_until_ready(step(*state))
    while True:
        yield jax.block_until_ready(state)[0]
        state = step(*state)


class BlurredLeastSquares(pyproximal.ProxOperator):  # type: ignore[misc]
    """The data term with its exact prox, which the DCT gives for a mirrored boundary."""

    def __init__(self, b: Array) -> None:
        super().__init__(None, False)
        phases = np.pi * np.arange(len(b)) / len(b)
        gains = np.cos(np.outer(phases, np.arange(BOX) - BOX // 2)).mean(axis=1)
        self.gain = np.outer(gains, gains).astype(np.float32)
        self.projected = self.gain * fft.dctn(b, norm="ortho")

    def __call__(self, _: Array) -> float:
        return 0.0

    def prox(self, x: Array, tau: float) -> Array:
        spectrum = fft.dctn(x.reshape(self.gain.shape), norm="ortho", workers=-1)
        spectrum = (spectrum + np.float32(tau) * self.projected) / (1 + np.float32(tau) * self.gain**2)
        return np.ravel(fft.idctn(spectrum, norm="ortho", workers=-1))


def pyproximal_primal_dual(b: Array, mu: float, sigma: float) -> Iterator[Array]:
    gradient = pylops.Gradient(b.shape, edge=False, kind="forward", dtype="float32")
    solver = PrimalDual()
    tv = pyproximal.L21(ndim=2, sigma=mu)
    state = solver.setup(BlurredLeastSquares(b), tv, gradient, b.ravel(), tau=0.99 / (8 * sigma), mu=sigma)
    while True:
        yield state[0].reshape(b.shape)
        state = solver.step(*state)


def skimage_fista(b: Array, mu: float, inner: int) -> Iterator[Array]:
    """scikit-image has no TV deblurring, so its TV denoiser serves as FISTA's prox."""
    blur = partial(ndimage.uniform_filter, size=BOX, mode="reflect")
    x, y, n = b, b, 0
    while True:
        yield x
        previous, n = x, n + 1
        x = denoise_tv_chambolle(y - blur(blur(y) - b), weight=mu, eps=0, max_num_iter=inner)
        y = x + np.float32((n - 1) / (n + 2)) * (x - previous)


def compare(sharp: Array, noise: float, mu: float, folder: Path) -> None:
    draw = noise * np.random.default_rng(0).standard_normal(sharp.shape)
    mirrored, periodic = (
        (ndimage.uniform_filter(sharp, BOX, mode=mode) + draw).astype(np.float32)
        for mode in ("reflect", "wrap")
    )
    minimiser, own = race_ours(mirrored, f"-k avg{BOX} --boundary symmetric --tv-weight {mu}", folder)

    periodic_minimiser = np.asarray(next(islice(scico_admm(periodic, mu, 20 * mu, 1.8), 3000, None)))
    admm: dict[str, Solver] = {
        f"ADMM with FFT, rho = {factor} mu, relaxation {relaxation}": partial(
            scico_admm, periodic, mu, factor * mu, relaxation
        )
        for factor in (10, 5, 20, 2.5, 40)
        for relaxation in (1.8, 1.0)
    }
    primal_dual: dict[str, Solver] = {
        f"primal-dual with DCT, sigma = {factor} mu": partial(
            pyproximal_primal_dual, mirrored, mu, factor * mu
        )
        for factor in (2.5, 1.2, 5, 10)
    }
    fista: dict[str, Solver] = {
        f"FISTA, {inner} inner steps": partial(skimage_fista, mirrored, mu, inner) for inner in (3, 10, 30)
    }
    finishes = {
        "SCICO": fastest(admm, periodic_minimiser),
        "PyProximal": fastest(primal_dual, minimiser),
        "scikit-image": fastest(fista, minimiser),
    }
    print_rows(f"avg{BOX}, noise {noise:.3f}", own, finishes)


def main(picture: Path) -> None:
    sharp = np.asarray(Image.open(picture).convert("L"), dtype=np.float32) / np.float32(255)
    if sharp.shape != (512, 512):
        sys.exit(f"{picture} is not 512x512; crop it")
    begin()
    with tempfile.TemporaryDirectory() as folder:
        for noise, mu in CASES:
            compare(sharp, noise, mu, Path(folder))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "assets/scene.png")
