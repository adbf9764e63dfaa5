"""Progress, interruption, threads, processes and the GPU."""

import io
import multiprocessing
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import nfb_gpu
import numpy as np
import pytest
from conftest import rms
from nfb_gpu import _devices
from tqdm import tqdm

ENDLESS = {"tol": 0, "max_iter": 10**9}

on_any_adapter = pytest.mark.filterwarnings("ignore:.*software adapter")


def restored(image, device="auto"):
    return nfb_gpu.deblur(image, "disk:2", device=device).image


def test_progress_fills_a_bar(grey):
    seen = []
    with tqdm(total=1.0, file=io.StringIO()) as bar:
        nfb_gpu.deblur(
            np.stack([grey, grey]),
            "disk:2",
            progress=lambda now: (seen.append(now), bar.update(now.fraction - bar.n)),
        )
        assert bar.n == pytest.approx(1)
    fractions = [now.fraction for now in seen]
    assert fractions == sorted(fractions) and any(0.5 < fraction < 1 for fraction in fractions)
    assert seen[0].iteration == 1 and seen[-1].residual > 0


def test_an_exception_in_the_callback_ends_the_call(grey):
    with pytest.raises(ZeroDivisionError):
        nfb_gpu.deblur(grey, "disk:2", progress=lambda now: 1 / 0, **ENDLESS)


def test_other_threads_run_and_ctrl_c_ends_the_call(grey):
    expected = restored(grey)
    # The timer's thread can only raise the signal if the call has let go of the interpreter.
    threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        nfb_gpu.deblur(grey, "disk:2", **ENDLESS)
    np.testing.assert_array_equal(restored(grey), expected)


def test_a_callback_may_call_again(grey):
    inner = []
    nfb_gpu.denoise(grey, progress=lambda now: inner or inner.append(restored(grey)))
    np.testing.assert_array_equal(inner[0], restored(grey))


def test_threads_get_the_same_picture(grey):
    with ThreadPoolExecutor(4) as pool:
        for result in pool.map(restored, [grey] * 12, timeout=120):
            np.testing.assert_array_equal(result, restored(grey))


@on_any_adapter
def test_the_gpu_agrees_with_the_cpu_and_stays_open(grey, gpu):
    assert nfb_gpu.deblur(grey, "disk:2", device="gpu").report["device"] == "gpu"
    opened = set(_devices._idle)
    # A software adapter is warned of once, as it opens.
    assert (
        nfb_gpu.deblur(grey, "disk:2", device="gpu").report["warnings"] == []
        and set(_devices._idle) == opened
    )
    with ThreadPoolExecutor(3) as pool:
        for result in pool.map(restored, [grey] * 3, ["gpu"] * 3, timeout=120):
            assert rms(result, restored(grey, "cpu")) < 1e-4


@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods()[:2])
@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
def test_child_processes_work_or_say_why_not(grey, method):
    frames = np.stack([grey, grey])
    expected = restored(frames)
    with multiprocessing.get_context(method).Pool(1) as pool:
        np.testing.assert_array_equal(pool.apply_async(restored, [frames]).get(120), expected)
        if method == "fork":
            with pytest.raises(nfb_gpu.DeviceError, match="spawn"):
                pool.apply_async(restored, [grey, "gpu"]).get(120)
