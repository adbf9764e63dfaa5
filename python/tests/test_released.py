"""A program written against the released package, which every later release must keep passing.

It uses each public function, keyword and attribute, and must only ever grow. It leaves open what a release
may change: further keys and keywords, the default method, weights and iteration counts, the blur that is
found in a marginal picture, and the wording of messages. If a change breaks it, mend the change.
"""

import json
import subprocess
import sys
from importlib.resources import files

import dask.array as da
import nfb_gpu
import numpy as np
import pytest

# A release may find more to warn of.
pytestmark = pytest.mark.filterwarnings("ignore::nfb_gpu.RestorationWarning")

SIDE = 256
QUICK = {"device": "cpu", "tol": 0, "max_iter": 5}
REPORT = {
    str: "status device device_name method kernel found",
    int: "iterations width height channels tiles hot_pixels",
    float: "solve_seconds total_seconds noise tv_weight hessian_weight wavelet_weight chroma_weight clipped "
    "missing blank objective gap_bound tolerance residual",
    bool: "photon_noise sky_floor",
    list: "bounds warnings",
    dict: "stage_seconds",
    str | None: "kernel_note",
    int | None: "safeguard_at",
}


# The pictures are drawn here, so that no change to the other tests' helpers can move them.
def shapes():
    """Many sharp disks and boxes."""
    scene, (y, x) = np.full((SIDE, SIDE), 0.4), np.ogrid[:SIDE, :SIDE]
    for top, left, size, kind, level in np.random.RandomState(1).rand(150, 5):
        dy, dx = abs(y - SIDE * top), abs(x - SIDE * left)
        reach = np.hypot(dy, dx) if kind < 0.7 else np.maximum(dy, 2 * dx)
        scene[reach < 4 + 18 * size] = 0.15 + 0.65 * level
    return scene


def stars():
    scene = np.full((SIDE, SIDE), 0.05)
    scene[16::32, 16::32] = np.random.RandomState(2).uniform(4, 12, (8, 8))
    return scene


def shot(scene, taps):
    (rows, columns), (height, width) = taps.shape, scene.shape
    padded = np.pad(scene, [(rows // 2,), (columns // 2,)], "edge")
    light = sum(tap * padded[y : y + height, x : x + width] for (y, x), tap in np.ndenumerate(np.flip(taps)))
    return np.random.RandomState(3).normal(light / taps.sum(), 0.003).astype(np.float32)


def rms(a, b):
    return np.sqrt(np.mean(np.square(np.subtract(a, b, dtype=float))))


def spread(taps):
    """The mean distance of a kernel's light from its centroid, which no shift changes."""
    y, x = (at - np.average(at, weights=taps) for at in np.indices(taps.shape))
    return np.average(np.hypot(y, x), weights=taps)


RADII = np.hypot(*np.ogrid[-8:9, -8:9])
DISK, BELL, STREAK = np.clip(4.5 - RADII, 0, 1), np.exp(-(RADII**2) / 8), np.ones((1, 13))
POINT, BOX = np.ones((1, 1)), np.ones((3, 3))

SCENE = shapes()
PHOTO, CRISP = shot(SCENE, DISK), shot(SCENE, POINT)
TRUTH = SCENE[:48, :64]
SMALL = shot(TRUTH, BOX)
COLOUR = np.dstack([SMALL, 0.8 * SMALL[::-1], 0.5 * SMALL])


def deblur(image, **keywords):
    return nfb_gpu.deblur(image, "avg3", **keywords)


def lazily(image, psf="avg3", **keywords):
    return nfb_gpu.dask.deblur(da.from_array(image), psf, **keywords).compute()


def pixels(outcome):
    return outcome.image if isinstance(outcome, nfb_gpu.Result) else outcome


EAGER = [deblur, nfb_gpu.denoise]
RESTORERS = [*EAGER, lazily]


def test_the_package_names_its_parts():
    names = {"DeviceError", "Progress", "RestorationWarning", "Result", "deblur", "denoise", "estimate_psf"}
    assert names <= set(nfb_gpu.__all__) and "deblur" in nfb_gpu.dask.__all__
    assert issubclass(nfb_gpu.RestorationWarning, UserWarning)
    assert issubclass(nfb_gpu.DeviceError, RuntimeError)
    assert files("nfb_gpu").joinpath("py.typed").is_file()


def test_the_package_holds_the_command():
    def run(line):
        command = [sys.executable, "-m", "nfb_gpu", *line.split()]
        return subprocess.run(command, capture_output=True, text=True, timeout=120)

    assert run("--version").stdout.split() == ["nfb-gpu", nfb_gpu.__version__]
    assert run("deblur --no-such-flag").returncode == 2


@pytest.mark.parametrize("restore", EAGER)
def test_a_result_accounts_for_the_solve(restore):
    result = restore(SMALL, **QUICK)
    assert isinstance(result, nfb_gpu.Result)
    assert (result.image.shape, result.image.dtype, result.psf.dtype) == (SMALL.shape, np.float32, np.float32)
    np.testing.assert_allclose(result.psf, BOX / 9 if restore is deblur else POINT, atol=1e-6)

    report = json.loads(json.dumps(result.report))
    for kind, keys in REPORT.items():
        for key in keys.split():
            assert isinstance(report[key], kind), key
    assert {"estimating", "solving", "certifying"} <= report["stage_seconds"].keys()
    assert [report[key] for key in ("height", "width", "channels", "iterations")] == [*SMALL.shape, 1, 5]
    assert (report["status"], report["device"]) == ("max_iterations", "cpu")
    assert report["kernel"] == ("avg3" if restore is deblur else "none")

    assert result.trace["iteration"].tolist() == [1, 2, 3, 4, 5]
    assert result.trace["tile"].tolist() == result.trace["page"].tolist() == [0] * 5
    assert result.trace["residual"][-1] > 0 and result.trace["relative_change"][-1] > 0


@pytest.mark.parametrize("dtype, scale", [("u1", 255), ("u2", 65535), ("i4", 1000), ("f4", 1), ("f8", 1000)])
def test_the_defaults_restore_an_array_in_its_own_units(dtype, scale):
    image = (scale * SMALL).astype(dtype)
    before, result = image.copy(), nfb_gpu.deblur(image=image, psf="avg3")
    assert result.report["status"] == "converged"
    assert rms(result.image, scale * TRUTH) < 0.8 * rms(image, scale * TRUTH)
    np.testing.assert_array_equal(image, before)


def test_denoise_removes_noise():
    noisy = np.random.RandomState(4).normal(TRUTH, 0.05)
    assert rms(nfb_gpu.denoise(image=noisy).image, TRUTH) < 0.8 * rms(noisy, TRUTH)


def test_a_psf_is_an_array_or_a_file(tmp_path):
    taps, path = np.array([[1.0, 2, 1], [4, 6, 2], [1, 2, 1]]) / 20, tmp_path / "psf.npy"
    np.save(path, taps)
    for psf in taps, (20 * taps).tolist(), path, str(path):
        np.testing.assert_allclose(nfb_gpu.deblur(SMALL, psf, tv_weight=0.002, **QUICK).psf, taps, atol=1e-6)


@pytest.mark.parametrize("restore", RESTORERS)
@pytest.mark.parametrize(
    "keyword, values, others",
    [
        ("strength", [0.5, 2], {}),
        ("linear_light", [False, True], {"tv_weight": 0.002}),
        ("preset", ["photo", "paper"], {}),
        ("noise", [0.01, 0.05], {}),
        ("tv_weight", [0.001, 0.01], {}),
        ("hessian_weight", [0, 0.01], {}),
        ("chroma_weight", [1, 3], {}),
        ("wavelet_weight", [0, 0.01], {}),
        ("huber_delta", [0.01, 0.1], {"wavelet_weight": 0.01}),
        ("tv", ["isotropic", "anisotropic"], {}),
        ("method", ["fpdhf", "accelerated", "douglas-rachford"], {}),
        ("schedule", ["none", "const", "alpha1", "alpha2", "alpha3", 0.05], {}),
        ("relax", [0.9, "0.9psi"], {}),
        ("kappa1", [0.2, 0.4], {}),
        ("kappa2", [0.5, 0.9], {}),
        ("step_scale", [0.5, 0.9], {}),
        ("max_iter", [2, 3], {}),
        ("tol", [0, 0.5], {"max_iter": 200}),
    ],
)
def test_each_value_changes_the_picture(restore, keyword, values, others):
    results = [restore(COLOUR, channel_axis=-1, **QUICK | others | {keyword: value}) for value in values]
    assert len({pixels(result).tobytes() for result in results}) == len(values)


@pytest.mark.parametrize("restore", RESTORERS)
@pytest.mark.parametrize(
    "keywords",
    [
        {"device": "auto", "adapter": None, "method": "auto", "fit": "auto", "boundary": "open"},
        {"device": "reference", "method": "condat-vu", "fit": "plain", "boundary": "symmetric"},
        {"device": "cpu", "threads": 1, "memory": "100M", "schedule": "auto"},
        {"device": "cpu", "threads": None, "memory": 100, "noise": None},
    ],
)
def test_the_other_keywords_are_taken(restore, keywords):
    assert 0 < rms(pixels(restore(SMALL, max_iter=20, **keywords)), SMALL) < 0.05


def test_the_boundary_and_the_fit_change_the_picture():
    hot = SMALL.copy()
    hot[20, 20] = 5
    for keyword, values in {"boundary": ["open", "symmetric"], "fit": ["auto", "plain"]}.items():
        assert not np.array_equal(*(deblur(hot, **QUICK, **{keyword: value}).image for value in values))


@pytest.mark.parametrize("restore", RESTORERS)
def test_channels_may_lie_on_any_axis(restore):
    last = pixels(restore(COLOUR, channel_axis=-1, **QUICK))
    first = pixels(restore(np.moveaxis(COLOUR, 2, 0), channel_axis=0, **QUICK))
    np.testing.assert_array_equal(np.moveaxis(first, 0, 2), last)
    assert pixels(restore(COLOUR[..., :2], channel_axis=2, **QUICK)).shape == (*SMALL.shape, 2)


@pytest.mark.parametrize("restore", EAGER)
def test_frames_share_their_weights(restore):
    result = restore(np.stack([SMALL, 0.5 * SMALL]), **QUICK)
    first, second = result.report["pages"]
    assert result.image.shape == (2, *SMALL.shape) and first["tv_weight"] == second["tv_weight"]
    assert result.report["iterations"] == 10 and result.trace["page"].tolist() == [0] * 5 + [1] * 5


@pytest.mark.parametrize("restore", RESTORERS)
def test_pixels_can_be_disregarded(restore):
    keep = np.ones(SMALL.shape, bool)
    keep[20, 20] = False
    wild = np.where(keep, SMALL, 5)
    masked, holed = (
        pixels(outcome) for outcome in (restore(wild, mask=keep), restore(np.where(keep, SMALL, np.nan)))
    )
    assert masked[20, 20] == pytest.approx(5)
    np.testing.assert_array_equal(np.isnan(holed), ~keep)
    for image in masked, holed, pixels(restore(np.ma.array(wild, mask=~keep))):
        assert rms(image[keep], TRUTH[keep]) < 0.05


@pytest.mark.parametrize("call", [*EAGER, nfb_gpu.estimate_psf])
def test_progress_is_told_and_can_end_a_call(call):
    seen = []
    call(PHOTO, device="cpu", progress=seen.append)
    fractions = [step.fraction for step in seen]
    assert fractions == sorted(fractions) and fractions[0] >= 0 and fractions[-1] == 1
    assert isinstance(seen[-1], nfb_gpu.Progress) and isinstance(seen[-1].residual, float)
    assert (seen[-1].iteration == 0) == (call is nfb_gpu.estimate_psf)
    with pytest.raises(ZeroDivisionError):
        call(PHOTO, device="cpu", progress=lambda _: 1 / 0)


def test_a_plain_blur_is_found_and_removed():
    result = nfb_gpu.deblur(PHOTO, device="cpu")
    assert spread(result.psf) == pytest.approx(spread(DISK), rel=0.3)
    assert rms(result.image, SCENE) < 0.9 * rms(PHOTO, SCENE)
    assert result.report["kernel"] != "none" and result.report["kernel_note"]
    assert nfb_gpu.deblur(PHOTO, "disk", **QUICK).report["kernel"].startswith("disk:")


@pytest.mark.parametrize(
    "family, scene, taps",
    [
        ("auto", shapes, DISK),
        ("gauss", shapes, BELL),
        ("disk", shapes, DISK),
        ("motion", shapes, STREAK),
        ("shake", shapes, STREAK),
        ("stars", stars, BELL),
    ],
)
def test_each_family_finds_its_own_kind(family, scene, taps):
    psf = nfb_gpu.estimate_psf(image=shot(scene(), taps), family=family)
    assert psf.dtype == np.float32 and psf.sum() == pytest.approx(1, abs=1e-4)
    assert psf.shape[0] % 2 == psf.shape[1] % 2 == 1
    assert spread(psf) == pytest.approx(spread(taps), rel=0.3)


def test_a_search_takes_its_keywords():
    both = np.dstack([np.vstack([CRISP, PHOTO])] * 3)
    keywords = {"channel_axis": -1, "mask": np.ones(both.shape[:2]), "device": "cpu", "threads": 1}
    keywords |= {"linear_light": False, "kernel_size": 31, "kernel_region": (0, SIDE, SIDE, SIDE)}
    for psf in nfb_gpu.estimate_psf(both, **keywords), nfb_gpu.deblur(both, max_iter=2, **keywords).psf:
        assert max(psf.shape) <= 31 and spread(psf) == pytest.approx(spread(DISK), rel=0.3)
    # The sharp half rings under this blur, so only rows far from it are judged.
    restored = lazily(both, None, **keywords)[-128:, :, 0]
    assert rms(restored, SCENE[-128:]) < 0.9 * rms(PHOTO[-128:], SCENE[-128:])


def test_a_sharp_picture_is_left_alone_with_a_warning():
    with pytest.warns(nfb_gpu.RestorationWarning):
        result = nfb_gpu.deblur(CRISP)
    np.testing.assert_array_equal(result.image, CRISP)
    assert result.psf.tolist() == [[1]] and result.report["warnings"]
    assert result.report["kernel"] == result.report["method"] == "none"
    with pytest.warns(nfb_gpu.RestorationWarning):
        assert nfb_gpu.estimate_psf(CRISP).tolist() == [[1]]
    with pytest.warns(nfb_gpu.RestorationWarning):
        np.testing.assert_array_equal(lazily(CRISP, None), CRISP)


@pytest.mark.parametrize("restore", RESTORERS)
@pytest.mark.parametrize(
    "error, keywords",
    [
        (ValueError, {"strength": -1}),
        (ValueError, {"method": "no-such-method"}),
        (ValueError, {"mask": np.ones((2, 2))}),
        (TypeError, {"no_such_keyword": 1}),
        (TypeError, {"noise": object()}),
        (nfb_gpu.DeviceError, {"device": "gpu", "adapter": "no-such-adapter"}),
        (nfb_gpu.DeviceError, {"device": "gpu", "adapter": 999}),
    ],
)
def test_a_failure_has_its_class(restore, error, keywords):
    with pytest.raises(error):
        restore(SMALL, **keywords)


@pytest.mark.parametrize("call", [nfb_gpu.deblur, nfb_gpu.estimate_psf, lazily])
def test_an_unknown_kernel_is_a_value_error(call):
    with pytest.raises(ValueError):
        call(PHOTO, "no-such-kernel")


@pytest.mark.parametrize("psf", ["disk:4", DISK, None], ids=["name", "array", "found"])
def test_dask_restores_chunk_by_chunk(psf):
    source = da.from_array(255 * PHOTO, chunks=128)
    lazy = nfb_gpu.dask.deblur(array=source, psf=psf, device="cpu")
    assert isinstance(lazy, da.Array) and (lazy.chunks, lazy.dtype) == (source.chunks, np.float32)
    assert rms(lazy.compute() / 255, SCENE) < 0.9 * rms(PHOTO, SCENE)
