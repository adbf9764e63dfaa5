"""Pictures whose blur is not the same everywhere."""

import dask.array as da
import nfb_gpu
import nfb_gpu.dask
import numpy as np
import pytest
from conftest import disk, rms, scene


@pytest.fixture(scope="module")
def tilted():
    """Defocus that grows from top to bottom, and the sharp picture."""
    sharp = scene(400, 320)
    padded, bands = np.pad(sharp, 8, "symmetric"), []
    for top, radius in zip(range(0, 400, 10), np.linspace(2, 6, 40), strict=True):
        taps = np.pad(disk(radius), 8 - int(radius + 1))
        bands.append(sum(tap * padded[top + y :, x:][:10, :320] for (y, x), tap in np.ndenumerate(taps)))
    return np.vstack(bands) + np.random.default_rng(0).normal(0, 0.004, sharp.shape), sharp


def test_stacks_and_chunks_follow_a_field(tilted):
    observed, sharp = tilted
    stack = nfb_gpu.deblur(np.stack([observed, observed]))
    chunked = nfb_gpu.dask.deblur(da.from_array(observed, 130)).compute()
    one_kernel = nfb_gpu.deblur(observed, stack.psf, uniform=True).image
    assert "from place to place" in stack.report["kernel_note"]
    assert rms(stack.image[1], sharp) < 0.75 * min(rms(observed, sharp), rms(one_kernel, sharp))
    assert rms(chunked, sharp) < 1.1 * rms(stack.image[1], sharp)
    with pytest.warns(nfb_gpu.RestorationWarning, match="at its centre"):
        nfb_gpu.estimate_psf(observed)
