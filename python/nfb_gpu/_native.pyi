import os
from collections.abc import Callable, Sequence
from typing import Self, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "Device",
    "DeviceError",
    "Estimate",
    "File",
    "Options",
    "Picture",
    "Plan",
    "Restoration",
    "Stack",
    "Treatment",
    "VERSION",
    "jpeg_noise",
    "run_command",
]

_Callback: TypeAlias = Callable[[float, int, float], object] | None

VERSION: str

def run_command(args: Sequence[str]) -> int: ...
def jpeg_noise(table: Sequence[float]) -> float: ...

class DeviceError(RuntimeError): ...

@final
class Picture:
    def __new__(
        cls,
        planes: NDArray[np.float32],
        disregarded: NDArray[np.bool_] | None,
        corner: tuple[int, int],
        jpeg_noise: float,
    ) -> Self: ...

@final
class Options:
    @staticmethod
    def deblur(flags: Sequence[str], psf: NDArray[np.float64] | None) -> Options: ...
    @staticmethod
    def denoise(flags: Sequence[str]) -> Options: ...
    @property
    def seeks_blur(self) -> bool: ...
    def transparent(self, alpha: NDArray[np.float32]) -> NDArray[np.bool_] | None: ...

@final
class Estimate:
    @property
    def psf(self) -> NDArray[np.float32] | None: ...
    @property
    def explanation(self) -> str: ...
    @property
    def is_sharp(self) -> bool: ...
    @property
    def varies(self) -> bool: ...
    @property
    def caveats(self) -> list[str]: ...

@final
class Plan:
    def __new__(cls, bytes: bytes) -> Self: ...
    @property
    def overlap(self) -> tuple[int, int]: ...
    @property
    def warnings(self) -> list[str]: ...

@final
class Restoration:
    @property
    def image(self) -> NDArray[np.float32]: ...
    @property
    def psf(self) -> NDArray[np.float32]: ...
    @property
    def psf_name(self) -> str | None: ...
    @property
    def report(self) -> str: ...
    @property
    def warnings(self) -> list[str]: ...
    @property
    def trace(self) -> list[tuple[int, float, float, int]]: ...

@final
class Device:
    def __new__(cls, options: Options) -> Self: ...
    def serves(self, options: Options) -> bool: ...
    def decide(
        self,
        options: Options,
        stack: Stack,
        channel: int,
        size: tuple[int, int] | None,
        read: Callable[[list[tuple[int, Sequence[int] | None]]], list[Picture]],
        progress: _Callback,
    ) -> Treatment: ...
    def follow(self, picture: Picture, plan: Plan, progress: _Callback) -> Restoration: ...
    def restore(self, picture: Picture, treatment: Treatment, progress: _Callback) -> Restoration: ...

@final
class Stack:
    def __new__(cls, axes: Sequence[tuple[str, int]]) -> Self: ...
    @property
    def channels(self) -> int: ...
    def frames_of(self, channel: int) -> list[int]: ...

@final
class Treatment:
    @property
    def estimate(self) -> Estimate | None: ...
    @property
    def plan(self) -> Plan | None: ...
    @property
    def warnings(self) -> list[str]: ...

@final
class File:
    def __new__(cls, path: str | os.PathLike[str]) -> Self: ...
    @property
    def samples(self) -> NDArray[np.float32]: ...
    @property
    def alpha(self) -> NDArray[np.float32]: ...
    @property
    def axes(self) -> list[tuple[str, int]]: ...
    @property
    def shape(self) -> tuple[int, int, int]: ...
    @property
    def full_scale(self) -> float: ...
    @property
    def jpeg_noise(self) -> float: ...
    @property
    def warnings(self) -> list[str]: ...
