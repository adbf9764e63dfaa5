"""Arrays, Pillow's images and files, as an array and what is known of it."""

import os
import sys
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._native import File, Stack, jpeg_noise
from ._results import warn

ImageLike: TypeAlias = ArrayLike | str | os.PathLike[str]


@dataclass(frozen=True)
class Source:
    # A NumPy or a Dask array.
    array: Any
    channel_axis: int | None
    # Whether the channels are known to be no colours, however many they are.
    are_dyes: bool = False
    # What each axis of the frames is, if that is known.
    kinds: tuple[str, ...] | None = None
    # In the shape of the pixels, and the array's units.
    alpha: NDArray[Any] | None = None
    # What turns the array's units into the caller's.
    scale: float = 1
    jpeg_noise: float = 0
    # What a file says of its voxels and its microscope.
    described: Stack | None = None

    def completed(self, restored: Any) -> Any:  # noqa: ANN401
        """In the caller's units, with any alpha as a last channel."""
        if self.alpha is not None:
            colours = restored if restored.ndim > self.alpha.ndim else restored[..., None]
            restored = np.concatenate([colours, self.alpha[..., None].astype(np.float32)], -1)
        return restored if self.scale == 1 else restored * np.float32(self.scale)


def known_source(image: object) -> Source | None:
    """None for an array, whose caller says which axis has the channels."""
    if isinstance(image, str | os.PathLike):
        return _from_file(File(image))
    # Whoever has one of Pillow's images has imported it.
    pillow = sys.modules.get("PIL.Image")
    return _from_pillow(image) if pillow and isinstance(image, pillow.Image) else None


def _from_file(file: File) -> Source:
    warn(file.warnings)
    lengths = [length for _, length in file.axes if length > 1]
    array = np.moveaxis(file.samples.reshape(*lengths, *file.shape), -3, -1)
    alpha = file.alpha.reshape(array.shape[:-1]) if file.alpha.size else None
    names, channel_axis = [name for name, length in file.axes if length > 1], None
    if file.shape[0] == 3:
        channel_axis = -1
    else:
        array = array[..., 0]
        if alpha is None and "channel" in names:
            channel_axis = names.index("channel")
            del names[channel_axis]
    are_dyes = file.shape[0] == 1
    return Source(
        array, channel_axis, are_dyes, tuple(names), alpha, file.full_scale, file.jpeg_noise, file.stack
    )


def _from_pillow(image: Any) -> Source:  # noqa: ANN401
    table = (getattr(image, "quantization", None) or {}).get(0)
    if image.mode in ("HSV", "LAB"):
        raise ValueError(f"a blur does not act on the channels of {image.mode}; convert the image to RGB")
    # A palette's indices are no brightnesses, and premultiplied colours are not what was blurred.
    if image.mode in ("P", "PA", "RGBa"):
        image = image.convert("RGBA" if image.mode != "P" or "transparency" in image.info else "RGB")
    array, alpha = np.asarray(image), None
    if image.mode in ("RGBA", "RGBX", "LA", "La"):
        array, alpha = array[..., :3] if array.shape[-1] == 4 else array[..., 0], array[..., -1]
    channel_axis, noise = -1 if array.ndim == 3 else None, jpeg_noise(list(table)) if table else 0
    return Source(array, channel_axis, image.mode == "CMYK", (), alpha, jpeg_noise=noise)
