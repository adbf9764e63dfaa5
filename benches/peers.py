"""Time nfb-gpu's CPU engine beside SCICO, PyProximal and scikit-image: peers.py [SHARP_512_PICTURE].

All minimise |Tx - b|^2 / 2 + mu TV(x) at 512x512, with a 9x9 box and isotropic TV, in float32 on the same
cores, and are timed to RMS 1e-3 from the minimiser. Each peer's parameters are swept, and its best run is
timed again without the checks and after any compilation. SCICO's fast solver needs a periodic boundary, so
it gets a periodic observation and is measured against its own minimiser.
"""

import json
import subprocess
import sys
import tempfile
import time
from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass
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
from numpy.typing import NDArray
from PIL import Image
from pyproximal.optimization.cls_primaldual import PrimalDual
from scico.optimize.admm import ADMM, CircularConvolveSolver
from scipy import fft, ndimage
from skimage.restoration import denoise_tv_chambolle

Array = NDArray[np.float32]
# Yields the start once it is set up, and then each iterate.
Solver = Callable[[], Iterator[Array]]

ROOT = Path(__file__).parent.parent
BOX = 9
TARGET = 1e-3
PATIENCE_SECONDS = 15.0
# (noise, mu): the paper's pair, and one of a good photograph.
CASES = ((1e-3**0.5, 1e-2), (0.003, 1.5e-4))


@dataclass
class Finish:
    setting: str
    iterations: int
    seconds: float


def distance(a: Array, b: Array) -> float:
    return float(np.sqrt(np.mean((np.asarray(a) - b) ** 2)))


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


def timed(solver: Solver, iterations: int) -> float:
    iterates = solver()
    next(iterates)
    started = time.perf_counter()
    for _ in islice(iterates, iterations):
        pass
    return time.perf_counter() - started


def fastest(candidates: dict[str, Solver], minimiser: Array) -> Finish | None:
    best, patience = None, PATIENCE_SECONDS
    for setting, solver in candidates.items():
        iterates = solver()
        next(iterates)
        started = time.perf_counter()
        for iterations, x in enumerate(iterates, 1):
            elapsed = time.perf_counter() - started
            if distance(x, minimiser) <= TARGET:
                seconds = min(timed(solver, iterations) for _ in range(2))
                if best is None or seconds < best.seconds:
                    best, patience = Finish(setting, iterations, seconds), 1.2 * elapsed
                break
            if elapsed > patience:
                break
    return best


def ours(folder: Path, mu: float, iterations: int) -> tuple[Array, float]:
    flags = f"-k avg{BOX} --boundary symmetric --device cpu --tv-weight {mu} --tol 0 --max-iter {iterations}"
    command = [str(ROOT / "target/release/nfb-gpu"), "deblur", "b.npy", *flags.split()]
    report = subprocess.check_output([*command, "-q", "-o", "x.npy", "--report", "-"], cwd=folder)
    return np.load(folder / "x.npy"), json.loads(report)["solve_seconds"]


def compare(sharp: Array, noise: float, mu: float, folder: Path) -> None:
    draw = noise * np.random.default_rng(0).standard_normal(sharp.shape)
    mirrored, periodic = (
        (ndimage.uniform_filter(sharp, BOX, mode=mode) + draw).astype(np.float32)
        for mode in ("reflect", "wrap")
    )
    np.save(folder / "b.npy", mirrored)
    minimiser, _ = ours(folder, mu, 10_000)
    count = bisect_left(
        range(2048), True, lo=1, key=lambda n: distance(ours(folder, mu, n)[0], minimiser) <= TARGET
    )
    own = Finish("defaults", count, min(ours(folder, mu, count)[1] for _ in range(2)))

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
        "nfb-gpu": own,
        "SCICO": fastest(admm, periodic_minimiser),
        "PyProximal": fastest(primal_dual, minimiser),
        "scikit-image": fastest(fista, minimiser),
    }
    for name, finish in finishes.items():
        outcome = f"not reached | | over {PATIENCE_SECONDS:.0f} |"
        if finish is not None:
            ratio = finish.seconds / own.seconds
            outcome = f"{finish.setting} | {finish.iterations} | {finish.seconds:.3f} | {ratio:.1f}"
        print(f"| {noise:.3f} | {name} | {outcome} |", flush=True)


def main(picture: Path) -> None:
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)
    sharp = np.asarray(Image.open(picture).convert("L"), dtype=np.float32) / np.float32(255)
    if sharp.shape != (512, 512):
        sys.exit(f"{picture} is not 512x512; crop it")
    print("| noise | solver | best setting | iterations | seconds | times ours |\n|---|---|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for noise, mu in CASES:
            compare(sharp, noise, mu, Path(folder))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "assets/scene.png")
