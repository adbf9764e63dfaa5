"""An array's z-stacks, as the library takes them."""

import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array, Layout, require_real, to_fractions
from ._keywords import OpticsLike, PsfLike, kernel_text
from ._native import Blur, Options, Stack, Volume
from ._results import warn
from ._sources import Source

# What the weights of a vast stack are chosen from: so many windows of this side are compared, and one that is
# twice as wide is taken around the liveliest.
_WINDOWS, _SIDE = 16, 192
_MOST_TIMES = 5


class Stacks:
    """Views with any frames, and then channels, planes, rows and columns, in that order."""

    def __init__(self, source: Source, layout: Layout, z_axis: int) -> None:
        shape, self._channel_axis = source.array.shape, layout.channel_axis
        if not -len(shape) <= operator.index(z_axis) < len(shape):
            raise ValueError(f"z_axis={z_axis} is no axis of the shape {shape}")
        self._z_axis, self._pixels = z_axis % len(shape), layout.pixels
        if self._z_axis == self._channel_axis or len(layout.pixels) < 3:
            raise ValueError(
                f"a z-stack needs planes, rows and columns beside any channels, but the shape is {shape};"
                " check z_axis and channel_axis"
            )
        # The same axis in a mask, which has no channels.
        self._z_place = self._z_axis - (self._channel_axis is not None and self._channel_axis < self._z_axis)
        self.has_whole_planes = self._z_place < len(layout.frames)
        self.samples = self.view(source.array)

    def view(self, array: Array) -> Array:
        if self._channel_axis is None:
            return np.moveaxis(array, self._z_axis, -3)[..., None, :, :, :]  # type: ignore[no-any-return]
        return np.moveaxis(array, (self._channel_axis, self._z_axis), (-4, -3))

    def unviewed(self, view: Array) -> Array:
        if self._channel_axis is None:
            return np.moveaxis(view[..., 0, :, :, :], -3, self._z_axis)  # type: ignore[no-any-return]
        return np.moveaxis(view, (-4, -3), (self._channel_axis, self._z_axis))

    def disregarded(self, mask: Array) -> Array:
        """True where the mask is zero, in the shape of the samples."""
        require_real("mask", mask.dtype)
        if mask.shape == self._pixels:
            mask = np.moveaxis(mask, self._z_place, -3)[..., None, :, :, :]
        elif mask.shape != self.samples.shape[-2:]:
            raise ValueError(f"the mask's shape is {mask.shape}; give one of {self._pixels}, or of one plane")
        return np.broadcast_to(mask == 0, self.samples.shape)  # type: ignore[return-value]

    def telling_part(self, channel: int, compute: Callable[[list[Any]], list[Any]]) -> tuple[Any, ...]:
        """The index of a part that has much to see, as the first time point is often dark."""
        *frames, _, depth, height, width = self.samples.shape
        count = int(np.prod(frames))
        times = [np.unravel_index(n, frames) for n in range(0, count, -(-count // _MOST_TIMES))]
        steps = [max(_SIDE, -(-length // int(_WINDOWS**0.5))) for length in (height, width)]
        places = [
            (t, y, x) for t in times for y in range(0, height, steps[0]) for x in range(0, width, steps[1])
        ]
        planes = slice(depth // 4, depth, max(1, depth // 4))
        windows = compute(
            [self.samples[*t, channel, planes, y : y + _SIDE, x : x + _SIDE] for t, y, x in places]
        )
        time, *corner = places[int(np.argmax([_detail(window) for window in windows]))]
        starts = [
            max(0, min(at - _SIDE // 2, n - 2 * _SIDE)) for at, n in zip(corner, (height, width), strict=True)
        ]
        return *time, channel, slice(None), *(slice(start, start + 2 * _SIDE) for start in starts)


def _detail(planes: NDArray[Any]) -> float:
    """Each step along a row times the one below it, to which noise adds nothing."""
    fractions = to_fractions(planes).astype(np.float64)
    with np.errstate(invalid="ignore"):
        steps = fractions[..., 2:] - fractions[..., :-2]
        return float(np.nansum(steps[:, 1:] * steps[:, :-1]))


def to_volume(
    samples: NDArray[Any], disregarded: NDArray[np.bool_] | None, blur: Blur | None = None
) -> Volume:
    marks = None if disregarded is None else np.ascontiguousarray(disregarded)
    return Volume(np.ascontiguousarray(to_fractions(samples)), marks, blur)


def optics_flags(optics: OpticsLike) -> list[str]:
    if optics is None:
        return []
    if not isinstance(optics, Mapping):
        raise TypeError("optics must be a dict, such as {'na': 1.4, 'emission': 520, 'immersion': 'oil'}")
    pairs = (f"{key}={'/'.join(map(str, np.ravel(own)))}" for key, own in optics.items() if own is not None)
    return [f"--optics={','.join(pairs)}"]


def volume_options(given: list[str], psf: PsfLike) -> Options | None:
    """None for an array of one plane, which means slice by slice."""
    if (text := kernel_text(psf)) is not None:
        return Options.deblur([*given, f"--kernel={text}"], None)
    values = np.asarray(np.ma.filled(psf, 0))  # type: ignore[arg-type]
    require_real("PSF", values.dtype)
    if values.ndim < 3:
        return None
    if values.ndim > 4:
        raise ValueError(
            f"the PSF's shape is {values.shape}; give planes, rows and columns, after any channels"
        )
    scaled = values.reshape(-1, *values.shape[-3:]) / max(float(np.abs(values).max(initial=0)), 1e-300)
    return Options.deblur_volumes(given, [to_volume(own, None) for own in scaled])


def blurs_of(source: Source, stacks: Stacks, options: Options | None) -> list[Blur] | None:
    """One for each channel, or None if the planes are to be restored one by one."""
    channels, described = stacks.samples.shape[-4], source.described or Stack([])
    answers = [
        None if options is None else options.volume_blur(described, n, channels) for n in range(channels)
    ]
    blurs = [blur for blur in answers if isinstance(blur, Blur)]
    if len(blurs) == channels:
        return blurs
    advice = [answer.replace("--optics", "the optics") for answer in answers if isinstance(answer, str)]
    if not stacks.has_whole_planes:
        raise ValueError(
            "; ".join(["the planes can be restored one by one only if z comes before rows", *advice[:1]])
        )
    warn(f"the z-slices are restored one by one; {own}" for own in advice)
    return None
