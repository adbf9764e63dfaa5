"""Compare the restoration of z-stacks with Richardson-Lucy and RedLionfish, and the PSF with psfmodels.

The peers get the true PSF, the camera's true offset, our margin, and the count of iterations that is best
for each stack. Everything runs on one thread of the CPU. An argument is the seed.
"""

import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import psfmodels
import stacks
from RedLionfishDeconv import doRLDeconvolutionFromNpArrays
from scipy import fft
from stacks import LENS, OFFSET, READ_NOISE, SPECIMEN, STACK, Array

# Each mode's grid, and its photons at the peak.
MODES = {"widefield": ((50, 120, 120), (200, 5000)), "confocal": ((40, 120, 108), (25, 500))}
MOST_ITERATIONS = 1000
WHOLE = (96, *SPECIMEN[1:])


def psnr(result: Array, truth: Array, *, fitted: bool = True) -> float:
    """After the best gain and offset, or as it is."""
    error = np.mean((result - truth) ** 2, dtype=np.float64)
    if fitted:
        error = truth.var() * (1 - np.corrcoef(result.ravel(), truth.ravel())[0, 1] ** 2)
    return float(10 * np.log10(truth.max() ** 2 / error))


def richardson_lucy(counts: Array, psf: Array) -> Iterator[Array]:
    """The margin has no data, so each voxel's step is divided by the share of its light that is seen."""
    transfer, seen = fft.rfftn(fft.ifftshift(psf)), tuple(slice(side) for side in counts.shape)

    def back(values: Array) -> Array:
        return fft.irfftn(fft.rfftn(values, psf.shape) * transfer.conj(), psf.shape)  # type: ignore[no-any-return]

    shares, estimate = back(np.ones_like(counts)), np.full_like(psf, counts.mean())
    steps = np.divide(1, shares, out=np.zeros_like(shares), where=shares > 0.01)
    while True:
        expected = fft.irfftn(fft.rfftn(estimate) * transfer, psf.shape)[seen]
        estimate *= steps * back(counts / expected.clip(1e-6))
        yield estimate[seen]


def best_richardson_lucy(counts: Array, psf: Array, truth: Array) -> tuple[float, float, float]:
    """Its best PSNR with and without the fit, and the seconds that it takes to reach the first."""
    best, plain, spent, iterates = (-np.inf, 0, 0.0), -np.inf, 0.0, richardson_lucy(counts, psf)
    for count in range(1, MOST_ITERATIONS + 1):
        started = time.process_time()
        estimate = next(iterates)
        spent += time.process_time() - started
        if count < 30 or count % 10 == 0:
            best = max(best, (psnr(estimate, truth), count, spent))
            plain = max(plain, psnr(estimate - READ_NOISE**2, truth, fitted=False))
            if count > 1.3 * best[1] + 5:
                break
    return best[0], plain, best[2]


def best_red_lionfish(counts: Array, psf: Array, truth: Array) -> float:
    """It takes a stack to be periodic, so the margin is filled with mirror images."""
    margins = [((n - m) // 2, n - m - (n - m) // 2) for n, m in zip(psf.shape, counts.shape, strict=True)]
    padded = np.pad(counts, margins, "symmetric")
    inner = tuple(slice(start, start + side) for (start, _), side in zip(margins, counts.shape, strict=True))
    scores: list[float] = []
    for count in 2, 4, 7, 12, 20, 35, 60, 100, 170:
        scores.append(
            psnr(doRLDeconvolutionFromNpArrays(padded, psf, niter=count, method="cpu")[inner], truth)
        )
        if scores[-1] < max(scores):
            break
    return max(scores)


def seconds_to_pass(goal: float, score: Callable[[int], tuple[float, list[float]]]) -> list[float]:
    passing = (seconds for own, seconds in map(score, (1, 2, 3, 4, 6, 8, 11, 15, 20)) if own >= goal)
    return next(passing, [np.inf] * 2)


def compare(mode: str, scene: Array, peak: float, rng: np.random.Generator, folder: Path) -> list[float]:
    optics = f"mode={mode},depth=0,{LENS}"
    whole = stacks.point_spread(optics, WHOLE, folder)
    psf = stacks.middle(whole, MODES[mode][0])
    counts, truth = stacks.recorded(scene, whole, peak, rng)
    # No method can know of the light that falls beyond its PSF.
    path, truth = stacks.save(folder / "stack.ome.tif", counts), truth * psf.sum() + 0.02 * peak
    shifted, psf = (counts + (READ_NOISE**2 - OFFSET)).clip(0).astype(np.float32), psf / psf.sum()
    lucy, plain_lucy, lucy_seconds = best_richardson_lucy(shifted, psf, truth)

    def score(limit: int) -> tuple[float, list[float]]:
        restored, report = stacks.restore(path, "--optics", optics, "--threads", 1, "--max-iter", limit)
        return psnr(restored, truth), [report["solve_seconds"], report["total_seconds"]]

    ours = stacks.restore(path, "--optics", optics)[0] - OFFSET
    own, lionfish = psnr(ours, truth), best_red_lionfish(shifted, psf, truth)
    plain_lead = psnr(ours, truth, fitted=False) - plain_lucy
    return [
        own,
        own - lucy,
        own - lionfish,
        plain_lead,
        *np.divide(lucy_seconds, seconds_to_pass(lucy, score)),
    ]


def light_of_spots(mode: str, peak: float, rng: np.random.Generator, folder: Path) -> Array:
    """The share of its light that each of some lone spots has around it afterwards."""
    optics = f"mode={mode},depth=0,{LENS}"
    whole = stacks.point_spread(optics, WHOLE, folder)
    places = np.array([(rng.integers(10, 24), y, x) for y in range(14, 90, 17) for x in range(14, 90, 17)])
    corner = np.array(SPECIMEN) // 2 - np.array(STACK) // 2
    counts, truth = stacks.recorded(
        stacks.dots(places + corner, np.ones(len(places)), 0.075), whole, peak, rng
    )
    ours = stacks.restore(stacks.save(folder / "stack.ome.tif", counts), "--optics", optics)[0]
    truth *= stacks.middle(whole, MODES[mode][0]).sum()
    boxes = [(slice(z - 5, z + 6), slice(y - 6, y + 7), slice(x - 6, x + 7)) for z, y, x in places]
    between = np.ones(STACK, bool)
    for box in boxes:
        between[box] = False
    return np.array([(ours[box] - ours[between].mean()).sum() / truth[box].sum() for box in boxes])


def distance_from_psfmodels(sample: float, depth: float, folder: Path) -> float:
    """In L1, at the best shift along the axis, as each program finds the focus in its own way."""
    optics = f"na=1.4,emission=520,immersion=1.515,sample={sample},depth={depth},pixel=0.04,spacing=0.1"
    ours, heights = stacks.point_spread(optics, (41, 65, 65), folder), 0.1 * np.arange(-20, 21)

    def distance(focus: float) -> float:
        lens = {"NA": 1.4, "ns": sample, "sf": 3}
        theirs = psfmodels.vectorial_psf(focus + heights, nx=65, dxy=0.04, pz=depth, wvl=0.52, params=lens)
        return min(float(np.abs(ours - own / own.sum()).sum()) for own in (theirs, theirs[::-1]))

    trials = depth + np.arange(-200, 200) * (0.002 + depth / 800)
    lens = {"NA": 1.4, "ns": sample}
    on_axis = psfmodels.vectorial_psf(trials, nx=3, dxy=0.01, pz=depth, wvl=0.52, params=lens)[:, 1, 1]
    return min(distance(trials[on_axis.argmax()] + shift) for shift in (-0.005, 0, 0.005))


def main(seed: int, folder: Path) -> None:
    stacks.build()
    rng = np.random.default_rng(seed)
    for sample, depth in (1.515, 0), (1.42, 8), (1.333, 2):
        distance = distance_from_psfmodels(sample, depth, folder)
        print(f"{depth} µm deep at an index of {sample}: {100 * distance:.2f}% in L1 from psfmodels")
    for mode, (_, peaks) in MODES.items():
        for peak in peaks:
            shares = light_of_spots(mode, peak, rng, folder)
            print(f"{mode}, {peak} photons: spots keep {np.median(shares):.3f} ± {shares.std():.3f}")
    print(
        "\n| stack | ours (dB) | lead on Richardson-Lucy | on RedLionfish | on the first, unfitted", end=" "
    )
    print("| times sooner | with our whole command |\n|---|--:|--:|--:|--:|--:|--:|")
    for mode, (_, peaks) in MODES.items():
        rows = []
        for draw in stacks.SCENES:
            for peak in peaks:
                rows.append(compare(mode, draw(rng), peak, rng, folder))
                print(
                    f"| {mode}, {draw.__name__}, {peak} |", *(f"{own:.1f} |" for own in rows[-1]), flush=True
                )
        summary = [*np.mean(rows, 0)[:-2], *np.median(rows, 0)[-2:]]
        print(f"| **{mode}**, mean, or median of the times |", *(f"{own:.2f} |" for own in summary))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(int(sys.argv[1]) if len(sys.argv) > 1 else 0, Path(scratch))
