"""Time the CPU's FFT beside FFTW: two real planes in float32, there and back, on one thread.

FFTW gets the better of two forms, each planned patiently: one complex plane, or two real ones.
"""

import subprocess
import timeit
from pathlib import Path

import pyfftw

ROOT = Path(__file__).parent.parent
SIZES = ((270, 288), (512, 512), (540, 576), (750, 800), (1080, 1080))


def fftw(plane: tuple[tuple[int, ...], str], spectrum_shape: tuple[int, ...]) -> float:
    samples, spectrum = pyfftw.zeros_aligned(*plane), pyfftw.zeros_aligned(spectrum_shape, "complex64")
    options = {"axes": (-2, -1), "flags": ("FFTW_PATIENT", "FFTW_DESTROY_INPUT"), "planning_timelimit": 5}
    there = pyfftw.FFTW(samples, spectrum, **options)
    back = pyfftw.FFTW(spectrum, samples, direction="FFTW_BACKWARD", **options)
    samples[:] = 0
    return 1e3 * min(timeit.repeat(lambda: (there.execute(), back.execute()), number=1, repeat=50))


def ours(width: int, height: int) -> float:
    command = ["cargo", "bench", "--quiet", "--bench", "transform", "--", f"{width}x{height}"]
    return float(subprocess.check_output(command, cwd=ROOT).split()[1])


def main() -> None:
    print("| grid | ours (ms) | FFTW, complex | FFTW, real | our lead |\n|---|--:|--:|--:|--:|")
    for width, height in SIZES:
        own = ours(width, height)
        packed = fftw(((height, width), "complex64"), (height, width))
        real = fftw(((2, height, width), "float32"), (2, height, width // 2 + 1))
        lead = min(packed, real) / own
        print(f"| {width}x{height} | {own:.2f} | {packed:.2f} | {real:.2f} | {lead:.2f} |", flush=True)


if __name__ == "__main__":
    main()
