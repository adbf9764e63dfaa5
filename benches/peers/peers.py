"""Time nfb-gpu's CPU engine beside SCICO, PyProximal and scikit-image: peers.py [SHARP_512_PICTURE].

All minimise |Tx - b|^2 / 2 + mu TV(x) at 512x512, with a 9x9 box, a mirrored boundary and isotropic TV.
SCICO's fast solver needs a periodic boundary, so it gets a periodic observation and is measured against its
own minimiser. PyProximal gets the fastest of its primal-dual method and two forms of the splitting that
nfb-gpu uses. `peer_race.py` says how they are timed, and `open_peers.py` has the open boundary.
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
from pyproximal.optimization.cls_primal import DouglasRachfordSplitting
from pyproximal.optimization.cls_primaldual import PrimalDual
from scico.optimize.admm import ADMM, CircularConvolveSolver
from scipy import fft, ndimage
from skimage.restoration import denoise_tv_chambolle

BOX = 9
# (noise, mu): the paper's pair, and one of a good photograph.
CASES = ((1e-3**0.5, 1e-2), (0.003, 1.5e-4))
RELAXATION = 1.85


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


def differences(x: Array, out: Array) -> None:
    np.subtract(x[1:], x[:-1], out=out[0, :-1])
    np.subtract(x[:, 1:], x[:, :-1], out=out[1, :, :-1])


def differences_adjoint(down: Array, across: Array) -> Array:
    out = -down - across
    out[1:] += down[:-1]
    out[:, 1:] += across[:, :-1]
    return out


class Graph(pyproximal.ProxOperator):  # type: ignore[misc]
    """The step to the planes (the two differences, Tx), in the metric of the penalties.

    With no penalty for the fit, the data term is solved within this step. That saves Tx and two transforms.
    """

    def __init__(self, b: Array, variation: float, fit: float | None) -> None:
        super().__init__(None, False)
        self.data, self.x, self.fit = BlurredLeastSquares(b), b, fit
        second = 4 * np.sin(np.pi * np.arange(len(b)) / (2 * len(b))) ** 2
        metric = ((fit or 1) * self.data.gain**2 + variation * (second[:, None] + second)).astype("f4")
        self.from_differences = variation / metric
        self.from_data = (fit * self.data.gain if fit else self.data.projected) / metric

    def __call__(self, _: Array) -> float:
        return 0.0

    def prox(self, planes: Array, _: float) -> Array:
        planes = planes.reshape(-1, *self.x.shape)
        forward, back = (partial(way, norm="ortho", workers=-1) for way in (fft.dctn, fft.idctn))
        spectrum = self.from_differences * forward(differences_adjoint(planes[0], planes[1]))
        spectrum += self.from_data * forward(planes[2]) if self.fit else self.from_data
        self.x, out = back(spectrum), np.zeros_like(planes)
        differences(self.x, out)
        if self.fit:
            out[2] = back(self.data.gain * spectrum)
        return out.ravel()


def pyproximal_splitting(b: Array, mu: float, variation: float, fit: float | None) -> Iterator[Array]:
    planes, terms = np.zeros((3 if fit else 2, *b.shape), "f4"), pyproximal.L21(ndim=2, sigma=mu / variation)
    if fit:
        planes[2] = b
        terms = pyproximal.VStack([terms, pyproximal.L2(b=b.ravel(), sigma=1 / fit)], nn=[2 * b.size, b.size])
    solver, graph = DouglasRachfordSplitting(), Graph(b, variation, fit)
    state = solver.setup(graph, terms, planes.ravel(), tau=1.0, eta=RELAXATION)
    while True:
        yield graph.x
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
    splitting: dict[str, Solver] = {
        f"Douglas-Rachford with DCT, penalties {fit or 'none'} and {factor} mu": partial(
            pyproximal_splitting, mirrored, mu, factor * mu, fit and fit * mu**0.5
        )
        for fit in (None, 8, 16, 4)
        for factor in (9, 13, 6, 19, 4, 28)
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
        "PyProximal": fastest(splitting | primal_dual, minimiser),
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
