"""Keywords as the command's flags, so that both are read and checked by the same code."""

import numbers
import os
from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Layout, psf_planes
from ._native import Options

PsfLike: TypeAlias = ArrayLike | str | os.PathLike[str] | None
OpticsLike: TypeAlias = Mapping[str, str | ArrayLike | None] | None
DeviceName: TypeAlias = Literal["auto", "gpu", "cpu", "reference"]


class CommonKeywords(TypedDict, total=False):
    linear_light: bool | None
    no_linear_light: bool | None
    threads: int | None


class SearchKeywords(CommonKeywords, total=False):
    kernel_size: int | None
    kernel_region: Sequence[int] | None
    uniform: bool | None


class DenoiseKeywords(CommonKeywords, total=False):
    preset: Literal["photo", "paper"] | None
    refine: Literal["auto", "on", "off"] | None
    noise: float | None
    tv_weight: float | None
    hessian_weight: float | None
    chroma_weight: float | None
    fit: Literal["auto", "plain"] | None
    wavelet_weight: float | None
    huber_delta: float | None
    tv: Literal["isotropic", "anisotropic"] | None
    boundary: Literal["open", "symmetric"] | None
    method: Literal["auto", "fpdhf", "condat-vu", "accelerated", "douglas-rachford"] | None
    schedule: str | float | None
    relax: str | float | None
    kappa1: float | None
    kappa2: float | None
    step_scale: float | None
    tol: float | None
    max_iter: int | None
    adapter: str | int | None
    memory: str | float | None


class DeblurKeywords(DenoiseKeywords, SearchKeywords, total=False):
    kernel_scale: float | None


def flags(keywords: Mapping[str, object], known: type, **own: object) -> list[str]:
    """`own` are the parameters that a function names in its signature."""
    for name in keywords.keys() - known.__annotations__.keys():
        fix = "give it as psf" if name == "kernel" else f"choose from {', '.join(known.__annotations__)}"
        raise TypeError(f"unexpected keyword {name!r}; {fix}")
    given = {name: value for name, value in {**keywords, **own}.items() if value is not None}
    # The library warns of a strength that has nothing to act on, which the default must not cause.
    if np.array_equal(given.get("strength"), 1):  # type: ignore[arg-type]
        del given["strength"]
    switches = {
        name: given.pop(name) for name in ("linear_light", "no_linear_light", "uniform") if name in given
    }
    for name, is_on in switches.items():
        if not isinstance(is_on, bool | np.bool_):
            raise TypeError(f"{name} must be True, False or None, not {is_on!r}")
    if not switches.get("linear_light", True):
        switches["no_linear_light"] = True
    valued = [f"--{name.replace('_', '-')}={_text(name, value)}" for name, value in given.items()]
    return valued + [f"--{name.replace('_', '-')}" for name, is_on in switches.items() if is_on]


def _text(name: str, value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return repr(float(value)).removesuffix(".0")
    if name == "kernel_region" and isinstance(value, Sequence | np.ndarray):
        return ",".join(_text(name, number) for number in value)
    raise TypeError(f"{name} must be a number or a string, not {type(value).__name__}")


def kernel_text(psf: PsfLike) -> str | None:
    """What `--kernel` would be given, unless this is an array."""
    if isinstance(psf, os.PathLike):
        # A bare name could pass for a kernel's.
        return os.path.join(os.curdir, psf)
    return "auto" if psf is None else psf if isinstance(psf, str) else None


def deblur_options(given: list[str], psf: PsfLike, layout: Layout) -> list[Options]:
    """Those for each group of channels that is restored together."""
    groups = len(layout.groups)
    if (text := kernel_text(psf)) is not None:
        options = Options.deblur([*given, f"--kernel={text}"], None)
        if options.asks_for_depth:
            raise ValueError("the PSF has several planes; pass z_axis, to say where the image has its own")
        return [options] * groups
    planes = psf_planes(psf, layout.channel_place, layout.channels)
    if len(planes) == 1 or groups == 1:
        return [Options.deblur(given, planes)] * groups
    return [Options.deblur(given, plane[None]) for plane in planes]
