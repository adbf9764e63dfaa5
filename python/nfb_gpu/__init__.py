"""Restores blurred, noisy images on any GPU or on the CPU.

    sharp = nfb_gpu.deblur(photo, channel_axis=-1).image

`nfb_gpu.dask.deblur` does the same for Dask arrays.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from ._native import VERSION, DeviceError
from ._restore import deblur, denoise, estimate_psf
from ._results import Progress, RestorationWarning, Result

__all__ = ["DeviceError", "Progress", "RestorationWarning", "Result", "deblur", "denoise", "estimate_psf"]
__version__ = VERSION

if TYPE_CHECKING:
    from . import dask as dask
else:

    def __getattr__(name: str) -> ModuleType:
        # Dask is optional and slow to import.
        if name == "dask":
            return importlib.import_module(".dask", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
