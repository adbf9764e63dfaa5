"""Types, axes, masks and frames."""

import nfb_gpu
import numpy as np
import pytest
from conftest import disk, rms, scene, shot


def restored(image, psf="disk:2", **keywords):
    return nfb_gpu.deblur(image, psf, **keywords).image


@pytest.mark.parametrize("dtype", ["u1", ">u2", "i2", "<i4", ">i8", "u8", "f2", ">f4", "f8", "g"])
def test_any_real_type_comes_back_in_its_units(grey, dtype):
    counts = np.round(200 * grey)
    typed = counts.astype(dtype)
    assert rms(restored(typed), restored(counts)) < 0.05
    np.testing.assert_array_equal(typed, counts)


def test_any_memory_layout_gives_one_result_and_is_left_alone(grey):
    expected, wide = restored(grey), np.repeat(grey, 2, axis=1)
    unaligned = np.frombuffer(b"\0" + grey.tobytes(), np.float32, offset=1).reshape(grey.shape)
    for view in [
        grey.copy(),
        np.asfortranarray(grey),
        wide[:, ::2],
        grey[::-1].copy()[::-1],
        unaligned,
        grey.tolist(),
    ]:
        np.testing.assert_array_equal(restored(view), expected)
        np.testing.assert_array_equal(view, grey)


def test_the_channels_may_be_on_any_axis(colour):
    expected = restored(colour, channel_axis=-1)
    for axis in (0, 1, -3):
        moved = restored(np.moveaxis(colour, -1, axis), channel_axis=axis)
        np.testing.assert_array_equal(np.moveaxis(moved, axis, -1), expected)


def test_other_numbers_of_channels_are_restored_apart_with_their_own_psfs(colour):
    psfs = np.stack([disk(2), np.pad(disk(1.5), 1)], axis=-1)
    result = nfb_gpu.deblur(colour[..., :2], psfs, channel_axis=2)
    for channel in range(2):
        np.testing.assert_array_equal(
            result.image[..., channel], restored(colour[..., channel], psfs[..., channel])
        )
    np.testing.assert_allclose(result.psf, psfs[1:-1, 1:-1], atol=1e-7)


def test_a_psf_is_the_picture_of_a_point(tmp_path):
    psf = np.zeros((5, 7))
    psf[[2, 2, 2, 1, 3], [3, 4, 2, 2, 3]] = [0.3, 0.25, 0.15, 0.1, 0.2]
    observed, sharp = shot(64, 64, psf, noise=0.001)
    result = nfb_gpu.deblur(observed, psf)
    assert rms(result.image, sharp) < 0.3 * rms(restored(observed, psf[::-1, ::-1]), sharp)
    np.save(tmp_path / "psf.npy", result.psf)
    assert rms(restored(observed, tmp_path / "psf.npy"), result.image) < 1e-5


def test_frames_share_a_plan():
    frames = np.stack([shot(48, 50, disk(2), seed, noise=0.003 * (1 + seed))[0] for seed in range(4)])
    frames[0] = 0
    result = nfb_gpu.deblur(frames.reshape(2, 2, 48, 50), "disk:2")
    assert result.image.shape == (2, 2, 48, 50) and set(result.trace["page"]) == {0, 1, 2, 3}
    assert len({page["tv_weight"] for page in result.report["pages"]}) == 1
    alone = [restored(frame) for frame in frames[1:]]
    assert any(
        np.array_equal(own, shared)
        for own, shared in zip(alone, result.image.reshape(4, 48, 50)[1:], strict=True)
    )


def test_what_is_masked_or_nan_is_disregarded_and_comes_back(grey):
    hole = np.zeros(grey.shape, bool)
    hole[30:34, 40:46] = True
    spoiled = np.where(hole, np.float32(50), grey)
    with_nan = restored(np.where(hole, np.nan, grey))
    masked = restored(np.ma.MaskedArray(np.where(hole, np.inf, grey), hole))
    assert (
        np.isnan(with_nan[hole]).all() and (masked.mask == hole).all() and np.isinf(masked.data[hole]).all()
    )
    np.testing.assert_array_equal(masked.data[~hole], with_nan[~hole])
    by_keyword = restored(spoiled, mask=~hole)
    assert (by_keyword[hole] == 50).all() and rms(by_keyword[~hole], with_nan[~hole]) < 1e-3


def test_a_sharp_picture_is_left_as_it_is_with_a_warning_at_the_callers_line():
    sharp = (255 * scene(128, 128) + np.random.default_rng(0).normal(0, 1.5, (128, 128))).astype(np.uint8)
    with pytest.warns(nfb_gpu.RestorationWarning, match="sharp") as caught:
        result = nfb_gpu.deblur(sharp)
    assert caught[0].filename == __file__ and result.report["kernel"] == "none" and result.psf.shape == (1, 1)
    np.testing.assert_allclose(result.image, sharp, atol=1e-4)


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"image": np.ones(9)}, ValueError, "rows and columns"),
        ({"image": np.ones((0, 9, 9))}, ValueError, "rows and columns"),
        ({"image": np.ones((9, 9, 3))}, ValueError, "channel_axis=-1"),
        ({"image": np.ones((9, 9), complex)}, TypeError, "real"),
        ({"image": ["photo.png"]}, TypeError, "real"),
        ({"image": "absent.png"}, FileNotFoundError, "absent.png"),
        ({"image": __file__}, ValueError, "not a PNG"),
        ({"image": np.full((9, 9), 1e300)}, ValueError, "finite"),
        ({"image": np.full((9, 9), np.nan)}, ValueError, "nothing to restore"),
        ({"channel_axis": 2}, ValueError, "no axis"),
        ({"mask": np.ones((2, 2))}, ValueError, "mask's shape"),
        ({"psf": np.zeros((3, 3))}, ValueError, "all zero"),
        ({"psf": np.ones((3, 3, 3))}, ValueError, "one by one"),
        ({"psf": np.ones((3, 3)), "kernel_size": 9}, ValueError, "this one is given"),
        ({"strenght": 2}, TypeError, "unexpected keyword"),
        ({"noise": [0.1]}, TypeError, "number"),
        ({"device": "tpu"}, ValueError, "auto, gpu, cpu"),
        ({"adapter": "no such adapter"}, nfb_gpu.DeviceError, "adapter"),
    ],
)
def test_bad_arguments_are_named(grey, change, error, words):
    with pytest.raises(error, match=words):
        nfb_gpu.deblur(**({"image": grey, "psf": "disk:2"} | change))
