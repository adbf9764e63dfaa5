"""From a caller's axes and types to the library's planes, and back."""

import operator
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ._native import Picture
from ._results import warn
from ._sources import Source

# A NumPy or a Dask array.
Array = TypeVar("Array", bound=Any)
Frame = tuple[int, ...]


class Layout:
    """Which of an array's axes are frames, channels, rows and columns."""

    def __init__(self, source: Source) -> None:
        shape, dtype, channel_axis = source.array.shape, source.array.dtype, source.channel_axis
        is_bare = source.kinds is None
        require_real("image", dtype)
        rest = list(shape)
        self.channel_axis = None if channel_axis is None else _axis(channel_axis, shape)
        self.channels = 1 if self.channel_axis is None else rest.pop(self.channel_axis)
        if len(rest) < 2 or 0 in shape:
            raise ValueError(f"an image needs rows and columns, but this one has the shape {shape}")
        if is_bare and channel_axis is None and len(shape) > 2 and shape[-1] in (3, 4):
            raise ValueError(f"the shape {shape} looks like that of a colour picture; pass channel_axis=-1")
        if is_bare and dtype == np.uint8 and self.channel_axis == len(shape) - 1 and self.channels == 4:
            warn(["four channels are restored one by one; if they are RGBA, pass image[..., :3] instead"])
        self.pixels = tuple(rest)
        self.frames = self.pixels[:-2]
        # Three channels are RGB. Any other number are restored one by one.
        size = 3 if self.channels == 3 and not source.are_dyes else 1
        self.groups = [slice(first, first + size) for first in range(0, self.channels, size)]
        # Where a PSF has its channels: among the last three axes as the image does, or else first.
        self.channel_place = None if self.channel_axis is None else max(0, self.channel_axis - len(shape) + 3)

    def to_planes(self, array: Array) -> Array:
        """A view with frames, channels, rows and columns, in that order."""
        if self.channel_axis is None:
            return array[..., None, :, :]  # type: ignore[no-any-return]
        return np.moveaxis(array, self.channel_axis, -3)

    def from_planes(self, planes: Array) -> Array:
        if self.channel_axis is None:
            return planes[..., 0, :, :]  # type: ignore[no-any-return]
        return np.moveaxis(planes, -3, self.channel_axis)

    def disregarded(self, mask: Array) -> Array:
        """True where the mask is zero, in the shape of one channel's planes."""
        require_real("mask", mask.dtype)
        if mask.shape not in (self.pixels, self.pixels[-2:]):
            raise ValueError(
                f"the mask's shape is {mask.shape}; give one of {self.pixels}, as the image's pixels"
            )
        return np.broadcast_to(mask == 0, self.pixels)[..., None, :, :]  # type: ignore[return-value]

    def psf(self, groups: Sequence[NDArray[np.float32]]) -> NDArray[np.float32]:
        """The groups' PSFs as one array."""
        planes = [plane for group in groups for plane in group]
        is_shared = all(np.array_equal(plane, planes[0]) for plane in planes)
        if not is_shared and (self.channel_place is None or len(planes) != self.channels):
            return self.psf([np.mean(group, axis=0, keepdims=True) for group in groups])
        return stacked_psfs(planes, self.channel_place or 0)


def stacked_psfs(psfs: Sequence[NDArray[np.float32]], axis: int) -> NDArray[np.float32]:
    """Around one centre, along a new axis. If all are alike, it is only that one."""
    if all(np.array_equal(psf, psfs[0]) for psf in psfs):
        return psfs[0]
    size = np.max([psf.shape for psf in psfs], axis=0)
    stacked = np.zeros((len(psfs), *size), np.float32)
    for room, psf in zip(stacked, psfs, strict=True):
        room[
            tuple(slice(n // 2 - m // 2, n // 2 - m // 2 + m) for n, m in zip(size, psf.shape, strict=True))
        ] = psf
    return np.moveaxis(stacked, 0, axis)


def _axis(channel_axis: int, shape: tuple[int, ...]) -> int:
    if not -len(shape) <= operator.index(channel_axis) < len(shape):
        raise ValueError(f"channel_axis={channel_axis} is no axis of the shape {shape}")
    return channel_axis % len(shape)


def require_real(name: str, dtype: np.dtype[Any]) -> None:
    if dtype.kind not in "buif":
        raise TypeError(f"the {name} must be an array of real numbers, not of {dtype}")


def full_scale(dtype: np.dtype[Any]) -> np.float32:
    """The value that stands for white. Wider integers are counts, which have none."""
    return np.float32(np.iinfo(dtype).max if dtype.kind in "ui" and dtype.itemsize <= 2 else 1)


def to_fractions(planes: NDArray[Any]) -> NDArray[np.float32]:
    """Of full scale, contiguous, and NaN where masked. This may be the input itself."""
    # What float32 cannot hold becomes infinite, which the library refuses in its own words.
    with np.errstate(over="ignore"):
        fractions = np.require(np.ma.getdata(planes), np.float32, ["C", "A", "E"])
    if (scale := full_scale(planes.dtype)) != 1:
        fractions /= scale
    return np.where(planes.mask, np.float32("nan"), fractions) if np.ma.is_masked(planes) else fractions  # type: ignore[attr-defined]


def to_picture(
    planes: NDArray[Any],
    disregarded: NDArray[np.bool_] | None,
    corner: tuple[int, int] = (0, 0),
    jpeg_noise: float = 0,
) -> Picture:
    """The corner is its first row and column, if it is part of a larger picture."""
    marks = None if disregarded is None else np.ascontiguousarray(disregarded[0])
    return Picture(np.ascontiguousarray(to_fractions(planes)), marks, corner, jpeg_noise)


def in_units_of(original: NDArray[Any], restored: NDArray[np.float32]) -> NDArray[np.float32]:
    """Scales `restored` in place. A masked array keeps its mask, and the values under it."""
    if (scale := full_scale(original.dtype)) != 1:
        restored *= scale
    if not isinstance(original, np.ma.MaskedArray):
        return restored
    mask = np.ma.getmaskarray(original).copy()
    with np.errstate(over="ignore"):
        np.copyto(restored, original.data, casting="unsafe", where=mask)
    return np.ma.MaskedArray(restored, mask)


def psf_planes(psf: object, channel_place: int | None, channels: int) -> NDArray[np.float64]:
    """One plane, or one for each channel."""
    values = np.asarray(np.ma.filled(psf, 0))  # type: ignore[call-overload]
    require_real("PSF", values.dtype)
    if values.ndim == 3 and channel_place is not None and values.shape[channel_place] == channels:
        values = np.moveaxis(values, channel_place, 0)
    elif values.ndim not in (1, 2):
        raise ValueError(
            f"the PSF's shape is {values.shape}; give rows and columns, with channels only as the image"
            " has them (frames are restored one by one; for a PSF of several planes, pass z_axis)"
        )
    return np.require(values[(None,) * (3 - values.ndim)], np.float64, ["C", "A"])
