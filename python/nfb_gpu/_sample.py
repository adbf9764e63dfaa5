"""The little of a large array that a plan is made from."""

from typing import Any

import dask.array as da
import numpy as np
from dask.base import compute
from numpy.typing import NDArray

from ._arrays import Frame, to_fractions, to_picture
from ._native import Picture

# An axis up to _COUNT * _SIDE long is read whole. A longer one gives that many windows, both ends included.
_COUNT = 4
_SIDE = 512

# Missing pixels between the windows keep their cuts from passing for sharp edges.
_GUTTER = 8

# The blur is sought in one piece of this side, around the window with the most detail.
_SEARCHED = 1536

Window = tuple[slice, slice]


class Sample:
    """Windows from the most detailed of some frames."""

    def __init__(self, planes: da.Array, disregarded: da.Array | None, frames: list[Frame]) -> None:
        self._planes, self._disregarded = planes, disregarded
        rows, columns = map(_spans, planes.shape[-2:])
        self._windows = [(row, column) for row in rows for column in columns]
        read = ((frame, self._read(frame, self._windows)) for frame in frames)
        self._frame, self._parts = max(
            read, key=lambda pair: sum(to_picture(*part).detail() for part in pair[1])
        )
        self._across = len(columns)

    def _read(
        self, frame: Frame, windows: list[Window]
    ) -> list[tuple[NDArray[Any], NDArray[np.bool_] | None]]:
        arrays = (self._planes, self._disregarded)
        parts = [
            [None if array is None else array[*frame, :, *window] for array in arrays] for window in windows
        ]
        return [(planes, disregarded) for planes, disregarded in compute(*parts)]

    def sheet(self) -> Picture:
        """All the windows side by side."""
        if len(self._parts) == 1:
            return to_picture(*self._parts[0])
        tiles = []
        for planes, disregarded in self._parts:
            tile = np.where(False if disregarded is None else disregarded, np.nan, to_fractions(planes))
            tiles.append(np.pad(tile, [(0, 0), (0, _GUTTER), (0, _GUTTER)], constant_values=np.nan))
        sheet = np.block(
            [tiles[first : first + self._across] for first in range(0, len(tiles), self._across)]
        )
        return to_picture(sheet[:, :-_GUTTER, :-_GUTTER], None)

    def searched(self, region: list[int] | None) -> Picture:
        """The piece to seek the blur in, unless a region is given as left, top, width and height."""
        if region is not None:
            left, top, width, height = region
            if top + height > self._planes.shape[-2] or left + width > self._planes.shape[-1]:
                raise ValueError("kernel_region does not lie within the picture; move it or make it smaller")
            window = (slice(top, top + height), slice(left, left + width))
        elif len(self._parts) == 1:
            return self.sheet()
        else:
            details = [to_picture(*part).detail() for part in self._parts]
            rows, columns = map(_around, self._windows[np.argmax(details)], self._planes.shape[-2:])
            window = (rows, columns)
        return to_picture(*self._read(self._frame, [window])[0])


def _spans(length: int) -> list[slice]:
    if length <= _COUNT * _SIDE:
        return [slice(0, length)]
    starts = [(length - _SIDE) * number // (_COUNT - 1) for number in range(_COUNT)]
    return [slice(start, start + _SIDE) for start in starts]


def _around(span: slice, length: int) -> slice:
    start = max(0, min((span.start + span.stop - _SEARCHED) // 2, length - _SEARCHED))
    return slice(start, start + _SEARCHED)
