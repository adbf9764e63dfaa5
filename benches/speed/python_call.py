"""Time a call from Python beside the library's own time for it, and the wait after Ctrl-C.

Run it where the package is installed.
"""

import signal
import statistics
import threading
import time
from pathlib import Path

import nfb_gpu
import numpy as np
from PIL import Image

SAMPLE = Path(__file__).parents[2] / "assets/blurred.png"


def main() -> None:
    sample = np.asarray(Image.open(SAMPLE))
    for dtype in (np.uint8, np.float32, np.float64):
        array, ratios = sample.astype(dtype), []
        for _ in range(30):
            started = time.perf_counter()
            report = nfb_gpu.deblur(array, "avg9", device="cpu").report
            ratios.append((time.perf_counter() - started) / sum(report["stage_seconds"].values()))
        print(f"512² {array.dtype}: {statistics.median(ratios):.3f} times the library's time")

    large, waits = np.stack([np.pad(sample, [(0, 3488), (0, 5488)], "symmetric")] * 3, axis=-1), []
    for delay in (0.1, 0.5, 1.0, 2.0, 4.0):
        threading.Timer(delay, signal.raise_signal, [signal.SIGINT]).start()
        started = time.perf_counter()
        try:
            nfb_gpu.deblur(large, "avg9", channel_axis=-1)
        except KeyboardInterrupt:
            waits.append(time.perf_counter() - started - delay)
        time.sleep(3)
    print(f"24 megapixels of colour: Ctrl-C is answered within {max(waits):.2f} s")


if __name__ == "__main__":
    main()
