"""An array's frames, as the library's planner numbers them and asks for them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ._arrays import Frame, Layout, to_picture
from ._native import Options, Picture, Stack
from ._sources import Source

# A frame's number, and the left, top, width and height of the part that is wanted.
Window = tuple[int, Sequence[int] | None]


class Frames:
    """Each group of channels that is restored together counts as one channel, along a last axis.

    The mask is an array of the source's kind, or None. `compute` turns lists of such arrays into NumPy's.
    """

    def __init__(
        self,
        source: Source,
        layout: Layout,
        mask: Any,  # noqa: ANN401
        options: Options,
        compute: Callable[[list[Any]], list[Any]] = list,
    ) -> None:
        self._source, self._layout, self._compute = source, layout, compute
        self.planes = layout.to_planes(source.array)
        self.disregarded = None if mask is None else layout.disregarded(mask)
        if source.alpha is not None:
            hidden = options.transparent(np.ascontiguousarray(source.alpha, np.float32).ravel())
            if hidden is not None:
                marks = layout.disregarded(~hidden.reshape(source.alpha.shape))
                self.disregarded = marks if self.disregarded is None else self.disregarded | marks

    def stack(self, *, share_weights: bool = True) -> Stack:
        kinds = self._source.kinds or ["frame"] * len(self._layout.frames)
        named = [kind if share_weights or kind == "channel" else "page" for kind in kinds]
        return Stack([*zip(named, self._layout.frames, strict=True), ("channel", len(self._layout.groups))])

    def place(self, number: int) -> tuple[Frame, slice]:
        *frame, group = map(int, np.unravel_index(number, (*self._layout.frames, len(self._layout.groups))))
        return tuple(frame), self._layout.groups[group]

    def read(self, windows: Sequence[Window]) -> list[Picture]:
        parts = []
        for number, region in windows:
            (frame, group), (left, top, width, height) = self.place(number), region or self._whole()
            inside = slice(top, top + height), slice(left, left + width)
            marks = None if self.disregarded is None else self.disregarded[*frame, :, *inside]
            parts.append([self.planes[*frame, group, *inside], marks])
        noise = self._source.jpeg_noise
        return [to_picture(planes, marks, jpeg_noise=noise) for planes, marks in self._compute(parts)]

    def _whole(self) -> Sequence[int]:
        return 0, 0, self.planes.shape[-1], self.planes.shape[-2]
