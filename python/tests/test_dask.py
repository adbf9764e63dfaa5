"""Chunks come out as the whole picture does."""

import os
import signal
import time

import dask
import dask.array as da
import nfb_gpu
import numpy as np
import pytest
import zarr
from conftest import disk, rms, shot
from distributed import Client, LocalCluster, futures_of, wait


@pytest.fixture(scope="module")
def picture():
    return shot(620, 700, disk(2))[0]


@pytest.fixture(scope="module")
def whole(picture):
    return nfb_gpu.deblur(picture, "disk:2").image


@pytest.fixture
def client():
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client:
        yield client


def assert_seamless(chunked, whole):
    """A seam would be a row or a column along which the difference steps."""
    difference = np.asarray(chunked) - whole
    assert rms(difference, 0) < 1e-3
    for axis in (-1, -2):
        steps = np.abs(np.diff(difference, axis=axis))
        assert steps.mean(axis=-3 - axis).max() < 0.5 / 255


def test_any_chunks_give_the_whole_picture_on_a_cluster(client, picture, whole):
    for chunks in [256, ((301, 7, 312), (13, 350, 337)), 31]:
        source = da.from_array(picture, chunks)
        result = nfb_gpu.dask.deblur(source, "disk:2")
        assert (result.chunks, result.dtype) == (source.chunks, np.float32)
        assert_seamless(result, whole)


def test_it_finishes_when_a_worker_is_killed(client, picture, whole):
    def slowly(block):
        time.sleep(0.1)
        return block

    result = nfb_gpu.dask.deblur(da.from_array(picture, 160), "disk:2").map_blocks(slowly, meta=picture)
    victim = min(client.run(os.getpid).values())
    result = client.persist(result)
    wait(futures_of(result), timeout=120, return_when="FIRST_COMPLETED")
    assert not all(future.done() for future in futures_of(result))
    os.kill(victim, signal.SIGKILL)
    assert_seamless(client.compute(result).result(120), whole)


def test_a_large_picture_is_planned_from_a_sample_and_stays_lazy():
    (strip, sharp), read = shot(128, 1000, disk(2)), set()
    strip = np.concatenate([strip, strip[:, ::-1]] * 3, axis=1)

    def noted(block, block_id):
        read.add(block_id)
        return block

    source = da.tile(da.from_array(strip, (128, 1000)), 40).map_blocks(noted, meta=strip)
    result = nfb_gpu.dask.deblur(source, "disk:2")
    assert 0 < len(read) < source.npartitions / 2
    # The sample gives weights of its own, which must be as good.
    chunked, whole = result[:, :1000].compute(), nfb_gpu.deblur(strip, "disk:2").image[:, :1000]
    assert rms(chunked, sharp) < 1.05 * rms(whole, sharp)


def test_an_error_in_reading_reaches_the_caller():
    broken = da.ones((64, 64)).map_blocks(lambda _: 1 / 0, meta=np.ones((0, 0)))
    with pytest.raises(ZeroDivisionError):
        nfb_gpu.dask.deblur(broken, "disk:2")


def test_the_blur_is_found_once_for_all_chunks():
    observed = shot(300, 420, disk(3))[0]
    for keywords in [{}, {"kernel_region": (40, 20, 256, 256)}]:
        chunked = nfb_gpu.dask.deblur(da.from_array(observed, 210), **keywords)
        assert_seamless(chunked, nfb_gpu.deblur(observed, **keywords).image)


def test_frames_channels_and_masks_are_as_in_memory():
    colour = np.stack([shot(64, 420, disk(2), seed)[0] for seed in range(3)], axis=-1)
    stack = np.ma.MaskedArray((60_000 * np.stack([colour, colour[::-1]])).astype(">u2"), False)
    stack[1, 40:44, 205:212, 0], mask = np.ma.masked, np.ones((64, 420), bool)
    mask[20:24, 204:214] = False
    keywords = {"psf": disk(2), "channel_axis": -1, "mask": mask}
    chunked = nfb_gpu.dask.deblur(da.from_array(stack, (1, 16, 208, 1), asarray=False), **keywords).compute()
    expected = nfb_gpu.deblur(stack, **keywords).image
    np.testing.assert_array_equal(chunked.mask, stack.mask)
    np.testing.assert_allclose(chunked.data[:, ~mask], stack.data[:, ~mask], rtol=1e-6)
    assert_seamless(np.moveaxis(chunked.data, -1, 1) / 65535, np.moveaxis(expected.data, -1, 1) / 65535)


def test_a_stored_mosaic_is_planned_from_its_content(picture, whole):
    mosaic = zarr.create_array({}, shape=(9000, 9000), chunks=(1000, 1000), dtype="f4", fill_value=np.nan)
    content = np.s_[1150:1770, 4100:4800]
    mosaic[content] = picture
    with dask.config.set({"array.chunk-size": "4MB"}):
        result = nfb_gpu.dask.deblur(mosaic, "disk:2")
    assert result.npartitions > 16
    assert rms(result[content][40:-40, 40:-40], whole[40:-40, 40:-40]) < 2e-3


def test_a_border_that_fills_most_of_a_chunk_is_still_blank(picture):
    framed = np.pad(picture[:200, :300], [(0, 0), (330, 0)])
    chunked = nfb_gpu.dask.deblur(da.from_array(framed, (200, (280, 350))), "disk:2")
    assert_seamless(chunked, nfb_gpu.deblur(framed, "disk:2").image)


def test_the_papers_wavelets_keep_their_blocks(picture):
    keywords = {"psf": "avg3", "preset": "paper", "tol": 0, "max_iter": 60}
    chunked = nfb_gpu.dask.deblur(da.from_array(picture[:200, :300], 101), **keywords)
    assert rms(chunked, nfb_gpu.deblur(picture[:200, :300], **keywords).image) < 1e-5
