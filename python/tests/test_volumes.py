"""Z-stacks, as arrays, as files, and from Zarr to Zarr."""

import subprocess
import sys

import dask.array as da
import nfb_gpu
import nfb_gpu.dask
import numpy as np
import pytest
import tifffile
from astropy.io import fits

OPTICS = {"mode": "confocal", "na": 1.4, "emission": 520, "immersion": "oil", "pixel": 0.08, "spacing": 0.2}


@pytest.fixture(scope="module")
def psf():
    return nfb_gpu.deblur(np.random.default_rng(0).random((9, 16, 16)), z_axis=0, optics=OPTICS).psf


def recorded(psf, shape=(9, 48, 48), seed=0):
    rng, truth = np.random.default_rng(seed), np.zeros(shape)
    truth[3:6, 5::12, 5::12] = rng.random(truth[3:6, 5::12, 5::12].shape) * 2e4
    grid = np.add(shape, psf.shape)
    spectrum = np.fft.rfftn(truth, grid, (0, 1, 2)) * np.fft.rfftn(psf, grid, (0, 1, 2))
    light = np.fft.irfftn(spectrum, grid, (0, 1, 2))[
        tuple(slice(n // 2, n // 2 + m) for n, m in zip(psf.shape, shape, strict=True))
    ]
    return (rng.poisson(light.clip(0) + 10) + 100).astype("u2"), truth


def test_optics_and_their_psf_restore_alike_and_as_the_command_does(psf, tmp_path):
    counts, truth = recorded(psf)
    result = nfb_gpu.deblur(counts, z_axis=0, optics=OPTICS)
    assert result.image.max() > 3 * counts.max()
    cells = result.image.reshape(9, 4, 12, 4, 12)
    spots = cells[:, :, 3:8, :, 3:8] - cells[:, :, 10:, :, 10:].mean()
    assert spots.sum() == pytest.approx(truth.sum(), rel=0.05)
    assert (result.report["kernel"], result.report["planes"], len(result.trace)) == ("optics", 9, 20)
    assert "emission=520" in result.report["optics"]
    by_psf = nfb_gpu.deblur(counts, result.psf, z_axis=0).image
    assert np.abs(by_psf - result.image).max() < 0.02 * truth.max()

    sizes = {"PhysicalSizeX": 0.08, "PhysicalSizeY": 0.08, "PhysicalSizeZ": 0.2}
    channel = {"EmissionWavelength": 520, "AcquisitionMode": "SpinningDiskConfocal"}
    tifffile.imwrite(tmp_path / "in.ome.tif", counts, metadata={"axes": "ZYX", "Channel": channel, **sizes})
    line = "deblur in.ome.tif --optics na=1.4,immersion=oil --depth float -q -o out.ome.tif"
    subprocess.run([sys.executable, "-m", "nfb_gpu", *line.split()], cwd=tmp_path, check=True)
    from_file = nfb_gpu.deblur(tmp_path / "in.ome.tif", z_axis=0, optics={"na": 1.4, "immersion": "oil"})
    for image in tifffile.imread(tmp_path / "out.ome.tif"), from_file.image:
        np.testing.assert_allclose(image, result.image, rtol=1e-3, atol=0.5)


def test_any_order_of_axes_with_channels_times_and_a_mask(psf):
    counts, mask = recorded(psf)[0], np.ones((48, 48), bool)
    mask[20:24, 30:] = False
    alone = [
        nfb_gpu.deblur(counts, z_axis=0, optics=OPTICS | {"emission": own}, mask=mask) for own in (460, 600)
    ]
    assert (alone[0].image[:, ~mask].round() == counts[:, ~mask]).all()
    # Times, rows, columns, planes and channels.
    array = np.broadcast_to(counts.transpose(1, 2, 0)[None, ..., None], (2, 48, 48, 9, 2))
    result = nfb_gpu.deblur(
        array, z_axis=3, channel_axis=-1, optics=OPTICS | {"emission": [460, 600]}, mask=mask
    )
    assert result.psf.ndim == 4 and len(result.report["pages"]) == 4
    for time, channel in np.ndindex(2, 2):
        np.testing.assert_array_equal(
            result.image[time, ..., channel].transpose(2, 0, 1), alone[channel].image
        )


def test_what_is_missing_or_wrong_is_named(psf):
    counts = recorded(psf, (9, 24, 24))[0]
    with pytest.warns(nfb_gpu.RestorationWarning) as caught:
        sliced = nfb_gpu.deblur(counts, z_axis=0, optics={"na": 1.4, "emission": 520, "immersion": "oil"})
    assert sliced.report["planes"] == 1
    assert any("pixel=MICROMETRES,spacing=MICROMETRES" in str(own.message) for own in caught)
    assert nfb_gpu.deblur(counts, "gauss:1", z_axis=0).report["planes"] == 1
    for words, keywords in [
        ("pass z_axis", {"optics": OPTICS}),
        ("pass z_axis", {"psf": psf}),
        ("no axis", {"z_axis": 3, "optics": OPTICS}),
        ("check z_axis", {"z_axis": 0, "channel_axis": 1, "optics": OPTICS}),
        ("check its unit", {"z_axis": 0, "optics": OPTICS | {"emission": 0.52}}),
        ("leave one out", {"z_axis": 0, "optics": OPTICS, "psf": psf}),
    ]:
        with pytest.raises(ValueError, match=words):
            nfb_gpu.deblur(counts, **keywords)


def test_from_zarr_to_zarr_without_a_seam(psf, tmp_path):
    counts = np.stack([recorded(psf, (9, 200, 40), seed)[0] for seed in (1, 2)])
    da.from_array(counts, chunks=(1, 4, 64, 40)).to_zarr(tmp_path / "in.zarr")
    lazy = nfb_gpu.dask.deblur(da.from_zarr(tmp_path / "in.zarr"), z_axis=1, channel_axis=0, optics=OPTICS)
    assert lazy.chunksize == (1, 4, 64, 40)
    lazy.to_zarr(tmp_path / "out.zarr")
    whole = nfb_gpu.deblur(counts, z_axis=1, channel_axis=0, optics=OPTICS).image
    assert np.abs(da.from_zarr(tmp_path / "out.zarr").compute() - whole).max() < 0.02 * whole.max()


def test_a_fits_file_of_four_axes_is_several_stacks(psf, tmp_path):
    counts = recorded(psf)[0].astype("f4")
    fits.writeto(tmp_path / "in.fits", np.stack([counts, counts]))
    keys = ",".join(f"{key}={value}" for key, value in OPTICS.items())
    line = f"deblur in.fits --optics {keys} -q -o out.fits"
    subprocess.run([sys.executable, "-m", "nfb_gpu", *line.split()], cwd=tmp_path, check=True)
    first, second = fits.getdata(tmp_path / "out.fits")
    assert first.max() > 3 * counts.max()
    assert np.array_equal(first, second)
