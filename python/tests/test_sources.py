"""Pillow's images and paths give what the command gives."""

import nfb_gpu
import numpy as np
import pytest
import tifffile
from conftest import disk, run_command, shot
from PIL import Image


def by_the_command(path):
    done = run_command("deblur", path, "--kernel=disk:2", "-o", path.with_suffix(".npy"))
    assert done.returncode == 0, done.stderr
    return 255 * np.load(path.with_suffix(".npy"))


@pytest.mark.parametrize(
    ("mode", "extension"), [("RGB", "jpg"), ("L", "jpg"), ("P", "png"), ("RGBA", "png"), ("LA", "png")]
)
def test_what_a_file_says_is_taken(tmp_path, colour, mode, extension):
    picture, path = Image.fromarray((255 * colour).astype("u1")).convert(mode), tmp_path / f"in.{extension}"
    if "A" in mode:
        picture.paste((255,) * (len(mode) - 1) + (0,), (20, 20, 30, 28))
    picture.save(path)
    expected = by_the_command(path)
    with Image.open(path) as opened:
        results = [nfb_gpu.deblur(source, "disk:2") for source in (path, str(path), opened)]
        chunked = nfb_gpu.dask.deblur(opened, "disk:2").compute()
    np.testing.assert_allclose(results[0].image, expected, atol=0.01)
    np.testing.assert_array_equal(results[1].image, results[0].image)
    np.testing.assert_allclose(chunked, results[2].image, atol=0.01)
    # Pillow decodes a JPEG's colours a little differently.
    assert np.abs(results[2].image - expected).mean() < (1.5 if extension == "jpg" else 0.01)
    assert results[2].report["noise"] == pytest.approx(results[0].report["noise"], rel=0.02)


def test_a_files_channels_are_dyes_and_its_counts_are_kept(tmp_path):
    frames = np.stack([shot(48, 50, disk(2), seed)[0] for seed in range(6)]).reshape(2, 3, 48, 50)
    counts = (frames * [[[30_000]], [[3000]], [[600]]]).astype("u2")
    tifffile.imwrite(tmp_path / "in.tif", counts, imagej=True, metadata={"axes": "TCYX"})
    result = nfb_gpu.deblur(tmp_path / "in.tif", "disk:2")
    for channel in range(3):
        expected = nfb_gpu.deblur(counts[:, channel], "disk:2").image
        np.testing.assert_allclose(result.image[:, channel], expected, atol=1e-3 * expected.max())


def test_hues_are_refused():
    with pytest.raises(ValueError, match="convert the image to RGB"):
        nfb_gpu.denoise(Image.new("HSV", (9, 9)))
