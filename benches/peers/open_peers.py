"""Time nfb-gpu beside SCICO and PyProximal on a crop of a photograph, whose scene continues past its edges.

All minimise |Tx - b|^2 / 2 + mu TV(x) over x >= 0, where b is 512x512 and x has a margin. Both peers get the
splitting that nfb-gpu uses, on a periodic grid and from an edge-extended start, as nothing else of theirs
comes near it. scikit-image has no solver that can run it. `peer_race.py` says how they are timed.
"""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import jax
import numpy as np
import pyproximal
import scico.functional
import scico.linop
import scico.loss
from peer_race import Array, Solver, begin, fastest, print_rows, race_ours
from pyproximal.optimization.cls_primal import DouglasRachfordSplitting
from scico.optimize.admm import ADMM, CircularConvolveSolver
from scipy import fft, ndimage, signal
from skimage import data

SIDE = 512
# (noise, mu)
CASES = ((0.003, 1.5e-4), (0.01, 1e-3))
RELAXATION = 1.85


def disk(radius: int) -> Array:
    side = 2 * radius + 1
    at = (np.arange(8 * side) + 0.5) / 8 - side / 2
    cover: Array = (np.hypot(at[:, None], at) <= radius).reshape(side, 8, side, 8).mean((1, 3))
    return cover


def shake(side: int) -> Array:
    """A smoothed random walk, stretched to touch all four sides."""
    path = ndimage.gaussian_filter1d(np.random.default_rng(1).standard_normal((2, 600)), 40).cumsum(1)
    path = (path - path.min(1, keepdims=True)) * (side - 1) / np.ptp(path, axis=1, keepdims=True)
    down, across = (1 - abs(np.arange(side)[:, None] - path[:, None])).clip(0)
    exposure: Array = down @ across.T
    return exposure


class Problem:
    """The observation and its masks on the periodic grid."""

    def __init__(self, b: Array, psf: Array, mu: float) -> None:
        self.psf, self.mu, self.reach = psf, mu, len(psf) // 2
        frame = SIDE + 2 * self.reach
        side = fft.next_fast_len(frame, real=True)
        self.seen = (slice(self.reach, self.reach + SIDE),) * 2
        self.start = np.pad(b, (self.reach, side - SIDE - self.reach), "edge")
        self.weight, self.counted = np.zeros((side, side), "f4"), np.zeros((2, side, side), "f4")
        self.weight[self.seen] = self.counted[0, : frame - 1, :frame] = self.counted[
            1, :frame, : frame - 1
        ] = 1


class MaskedVariation(scico.functional.L21Norm):  # type: ignore[misc]
    def __init__(self, counted: Array) -> None:
        super().__init__()
        self.counted = counted

    def prox(self, v: Array, lam: float = 1.0, **_: object) -> Array:
        shrunk: Array = super().prox(self.counted * v, lam) + (1 - self.counted) * v
        return shrunk


def scico_admm(problem: Problem, penalties: list[float]) -> Iterator[Array]:
    start, weight, psf = map(jax.numpy.asarray, (problem.start, problem.weight, problem.psf))
    solver = ADMM(
        f=None,
        g_list=[
            scico.loss.SquaredL2Loss(y=start, W=scico.linop.Diagonal(weight)),
            problem.mu * MaskedVariation(problem.counted),
            scico.functional.NonNegativeIndicator(),
        ],
        C_list=[
            scico.linop.CircularConvolve(psf, start.shape, h_center=(problem.reach,) * 2),
            scico.linop.FiniteDifference(start.shape, circular=True),
            scico.linop.Identity(start.shape),
        ],
        rho_list=penalties,
        alpha=RELAXATION,
        x0=start,
        subproblem_solver=CircularConvolveSolver(),
    )

    @jax.jit
    def step(x: Array, z: list[Array], u: list[Array]) -> tuple[Array, list[Array], list[Array]]:
        solver.x, solver.z_list, solver.u_list = x, z, u
        solver.step()
        return solver.x, solver.z_list, solver.u_list

    state = (start, [start, 0 * solver.z_list[1], start], solver.u_list)
    jax.block_until_ready(step(*state))
    while True:
        yield np.asarray(state[0])[problem.seen]
        state = step(*state)


class Graph(pyproximal.ProxOperator):  # type: ignore[misc]
    """The projection onto the planes (Tx, the two differences, x), in the metric of the penalties."""

    def __init__(self, problem: Problem, penalties: list[float]) -> None:
        super().__init__(None, False)
        self.penalties, self.shape, self.x = penalties, problem.start.shape, problem.start
        point = np.roll(np.pad(problem.psf, (0, self.shape[0] - len(problem.psf))), -problem.reach, (0, 1))
        self.transfer = fft.rfft2(point)
        down, across = (4 * np.sin(np.pi * at(self.shape[0])) ** 2 for at in (fft.fftfreq, fft.rfftfreq))
        metric = (
            penalties[0] * abs(self.transfer) ** 2 + penalties[1] * (down[:, None] + across) + penalties[2]
        )
        self.inverse, self.adjoint = (1 / metric).astype("f4"), penalties[0] * self.transfer.conj()

    def __call__(self, _: Array) -> float:
        return 0.0

    def prox(self, planes: Array, _: float) -> Array:
        blurred, down, across, x = planes.reshape(4, *self.shape)
        divergence = np.roll(down, 1, 0) - down + np.roll(across, 1, 1) - across
        spectra = fft.rfft2(
            np.stack([blurred, self.penalties[1] * divergence + self.penalties[2] * x]), workers=-1
        )
        spectrum = (self.adjoint * spectra[0] + spectra[1]) * self.inverse
        blurred, self.x = fft.irfft2(np.stack([self.transfer * spectrum, spectrum]), self.shape, workers=-1)
        return np.ravel([blurred, np.roll(self.x, -1, 0) - self.x, np.roll(self.x, -1, 1) - self.x, self.x])


class Terms(pyproximal.ProxOperator):  # type: ignore[misc]
    def __init__(self, problem: Problem, penalties: list[float]) -> None:
        super().__init__(None, False)
        self.problem, self.share = problem, problem.weight / (1 + penalties[0])
        self.variation = pyproximal.L21(ndim=2, sigma=problem.mu / penalties[1])

    def __call__(self, _: Array) -> float:
        return 0.0

    def prox(self, planes: Array, _: float) -> Array:
        out = planes.reshape(4, *self.share.shape).copy()
        counted = np.ravel(self.problem.counted * out[1:3])
        out[0] += self.share * (self.problem.start - out[0])
        out[1:3] += (self.variation.prox(counted, 1.0) - counted).reshape(out[1:3].shape)
        out[3] = out[3].clip(0)
        return out.ravel()


def pyproximal_splitting(problem: Problem, penalties: list[float]) -> Iterator[Array]:
    solver, graph, start = DouglasRachfordSplitting(), Graph(problem, penalties), problem.start
    planes = np.ravel([start, 0 * start, 0 * start, start])
    state = solver.setup(graph, Terms(problem, penalties), planes, tau=1.0, eta=RELAXATION)
    while True:
        yield graph.x[problem.seen]
        state = solver.step(*state)


def compare(name: str, psf: Array, noise: float, mu: float, folder: Path) -> None:
    scene = data.stereo_motorcycle()[0][..., 1]
    psf, side = (psf / psf.sum()).astype("f4"), SIDE + len(psf) - 1
    scene = np.pad(scene, ((0, side), (0, 0)), "symmetric")[:side, :side] / 255
    blurred = signal.fftconvolve(scene, psf, "valid")
    b = np.random.default_rng(0).normal(blurred, noise).clip(0).astype("f4")
    np.save(folder / "psf.npy", psf)
    minimiser, own = race_ours(b, f"-k psf.npy --tv-weight {mu}", folder)

    problem = Problem(b, psf, mu)
    sweep = {
        f"penalties {fit} sqrt(mu) and {variation} mu": [fit * mu**0.5, variation * mu, mu]
        for variation in (13, 9, 19, 6, 27)
        for fit in (4, 8, 2, 16)
    }
    peers = {}
    for peer, method in ("SCICO", scico_admm), ("PyProximal", pyproximal_splitting):
        solvers: dict[str, Solver] = {key: partial(method, problem, value) for key, value in sweep.items()}
        peers[peer] = fastest(solvers, minimiser)
    print_rows(f"{name}, noise {noise}", own, peers)


if __name__ == "__main__":
    begin()
    with tempfile.TemporaryDirectory() as scratch:
        for kernel, taps in ("disk", disk(4)), ("shake", shake(19)):
            for case in CASES:
                compare(kernel, taps, *case, Path(scratch))
