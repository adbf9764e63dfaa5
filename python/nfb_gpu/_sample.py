"""The little of a large array that a plan is made from."""

import itertools
from collections.abc import Sequence
from typing import Any

import dask.array as da
import numpy as np
from dask.base import compute
from numpy.typing import NDArray

from ._arrays import Frame, to_fractions, to_picture
from ._native import Picture
from ._results import warn

# An axis up to this long is read whole. A longer one gives windows that add up to it, both ends included.
_READ = 2048

# How many. The finer net is for a mosaic whose content the coarse one misses.
_COUNTS = (4, 16)

# Missing pixels between the windows keep their cuts from passing for sharp edges.
_GUTTER = 8

# The blur is sought in one piece of this side, around the window with the most detail.
_SEARCHED = 1536

Window = tuple[slice, slice]
# Planes, and the pixels to disregard.
Part = tuple[NDArray[Any], NDArray[np.bool_] | None]


class Sample:
    """Windows from the most detailed of some frames."""

    def __init__(self, planes: da.Array, disregarded: da.Array | None, frames: list[Frame]) -> None:
        self._planes, self._disregarded = planes, disregarded
        for count in _COUNTS:
            rows, columns = (_spans(length, count) for length in planes.shape[-2:])
            self._windows, self._across = list(itertools.product(rows, columns)), len(columns)
            read = ((frame, self._read(frame, self._windows)) for frame in frames)
            rated = ((frame, parts, _details(parts)) for frame, parts in read)
            self._frame, self._parts, self._details = max(rated, key=lambda each: max(each[2]))
            if len(self._parts) == 1 or max(self._details) > 0:
                return
        warn(["the sample that the weights are chosen from is blank; crop the array to its content"])

    def _read(self, frame: Frame, windows: list[Window]) -> list[Part]:
        arrays = (self._planes, self._disregarded)
        parts = [
            [None if array is None else array[*frame, :, *window] for array in arrays] for window in windows
        ]
        return [(planes, disregarded) for planes, disregarded in compute(*parts)]

    def sheet(self) -> Picture:
        """All the windows side by side, or one piece if it holds all that they show, and so shows more."""
        if len(self._parts) == 1:
            return to_picture(*self._parts[0])
        piece = self._liveliest()
        shown = list(itertools.compress(self._windows, np.isfinite(self._details)))
        if shown and all(all(map(_holds, piece, window)) for window in shown):
            return self._picture(piece)
        tiles = []
        for planes, disregarded in self._parts:
            tile = np.where(False if disregarded is None else disregarded, np.nan, to_fractions(planes))
            tiles.append(np.pad(tile, [(0, 0), (0, _GUTTER), (0, _GUTTER)], constant_values=np.nan))
        sheet = np.block(
            [tiles[first : first + self._across] for first in range(0, len(tiles), self._across)]
        )
        return to_picture(sheet[:, :-_GUTTER, :-_GUTTER], None)

    def searched(self, piece: Window | None) -> Picture:
        """The piece to seek the blur in, unless one is given."""
        if piece is None and len(self._parts) == 1:
            return self.sheet()
        return self._picture(piece or self._liveliest())

    def _picture(self, window: Window) -> Picture:
        return to_picture(*self._read(self._frame, [window])[0], (window[0].start, window[1].start))

    def _liveliest(self) -> Window:
        best = self._windows[np.argmax(self._details)]
        rows, columns = map(_around, best, self._planes.shape[-2:])
        return rows, columns


def piece_around(region: Sequence[int], shape: Sequence[int]) -> tuple[Window, tuple[int, ...]]:
    """A piece that holds a region, given as left, top, width and height, and that region within it."""
    left, top, width, height = map(int, region)
    if top + height > shape[0] or left + width > shape[1]:
        raise ValueError("kernel_region does not lie within the picture; move it or make it smaller")
    spans = slice(top, top + height), slice(left, left + width)
    rows, columns = (
        slice(min(own.start, near.start), max(own.stop, near.stop))
        for own, near in zip(spans, map(_around, spans, shape), strict=True)
    )
    return (rows, columns), (left - columns.start, top - rows.start, width, height)


def _holds(outer: slice, inner: slice) -> bool:
    return bool(outer.start <= inner.start and inner.stop <= outer.stop)


def _details(parts: list[Part]) -> list[float]:
    return [to_picture(*part).detail() for part in parts]


def _spans(length: int, count: int) -> list[slice]:
    if length <= _READ:
        return [slice(0, length)]
    side = _READ // count
    # On the grid of a JPEG's blocks, by which its compression is known.
    starts = [(length - side) * number // (count - 1) // 8 * 8 for number in range(count)]
    return [slice(start, start + side) for start in starts]


def _around(span: slice, length: int) -> slice:
    start = max(0, min((span.start + span.stop - _SEARCHED) // 2, length - _SEARCHED)) // 8 * 8
    return slice(start, start + _SEARCHED)
