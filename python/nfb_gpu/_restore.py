"""Restoring arrays that fit in memory."""

import json
import time
from collections.abc import Callable, Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _devices
from ._arrays import Layout, in_units_of, stacked_psfs
from ._frames import Frames
from ._keywords import (
    DeblurKeywords,
    DenoiseKeywords,
    DeviceName,
    OpticsLike,
    PsfLike,
    SearchKeywords,
    deblur_options,
    flags,
    kernel_text,
)
from ._native import Blur, Options
from ._results import TRACE, Progress, Result, caveats, combined, warn
from ._sources import ImageLike, Source, known_source
from ._volumes import Stacks, blurs_of, optics_flags, to_volume, volume_options

Observer = Callable[[Progress], object] | None

# The search for the blur counts as this many frames of progress.
_SEARCH_WORK = 0.5


def deblur(
    image: ImageLike,
    psf: PsfLike = None,
    *,
    channel_axis: int | None = None,
    z_axis: int | None = None,
    optics: OpticsLike = None,
    mask: ArrayLike | None = None,
    strength: float = 1.0,
    device: DeviceName = "auto",
    progress: Observer = None,
    **settings: Unpack[DeblurKeywords],
) -> Result:
    """Removes blur and noise.

    Args:
        image: An array of any real type. Its last two axes, the channels aside, are rows and columns. Any
            before them are frames, which all get the same treatment. NaN and masked samples are missing.
            It may also be a Pillow image or a file's path. Those say where their channels are, and what
            is transparent or compressed. Their colours and any alpha come last in the result.
        psf: The blur: the picture of a point, centred at index n // 2; a kernel such as "disk:4" or
            "gauss:1.5"; a family to look for, such as "motion" or "stars"; or a PSF file. By default it is
            found in the picture, which is left as it is, with a warning, if there is none to trust.
        channel_axis: The axis of an array's channels, if any. Three are RGB. Others are restored one by one.
        z_axis: The axis of a microscope's planes, to restore each channel in three dimensions. The blur
            then comes from the optics, or is a `psf` of planes, rows and columns, after any channels.
        optics: The keys of `--optics`, such as `{"na": 1.4, "emission": [460, 520], "immersion": "oil",
            "pixel": 0.08, "spacing": 0.2}`. They add to what an OME-TIFF says.
        mask: Zero or False at the pixels to disregard and leave as they are.
        strength: A factor on the automatic weights: 2 is smoother, 0.5 sharper.
        device: "auto", "gpu", "cpu", or "reference" for slow float64.
        progress: Called in this thread with a `Progress`. An exception from it ends the call.
        **settings: The other flags of `nfb-gpu deblur --help`, such as `preset="paper"`, `schedule="alpha2"`
            or `max_iter=100`. The noise and the weights are fractions of full scale for 8 and 16-bit
            integers, and otherwise in the image's units. `linear_light` is True or False to say whether the
            blur came before a tone curve; by default the picture decides. The blur may differ across the
            picture, and sharp parts are left alone, unless `uniform` is True.

    Raises:
        ValueError, TypeError: An argument is not valid.
        OSError: A file cannot be read.
        DeviceError: The device is missing, too small, or failed.
    """
    source = _source(image, channel_axis)
    layout, given = Layout(source), flags(settings, DeblurKeywords, strength=strength, device=device)
    if z_axis is not None:
        stacks, options = Stacks(source, layout, z_axis), volume_options(given + optics_flags(optics), psf)
        if (blurs := blurs_of(source, stacks, options)) and options:
            return _restore_volumes(source, stacks, mask, options, blurs, kernel_text(psf), progress)
    elif optics is not None:
        raise ValueError("the optics are for a z-stack; pass z_axis too")
    return _restore(source, layout, mask, deblur_options(given, psf, layout), kernel_text(psf), progress)


def denoise(
    image: ImageLike,
    *,
    channel_axis: int | None = None,
    mask: ArrayLike | None = None,
    strength: float = 1.0,
    device: DeviceName = "auto",
    progress: Observer = None,
    **settings: Unpack[DenoiseKeywords],
) -> Result:
    """Removes noise. The arguments are those of `deblur`."""
    source = _source(image, channel_axis)
    layout, given = Layout(source), flags(settings, DenoiseKeywords, strength=strength, device=device)
    return _restore(source, layout, mask, [Options.denoise(given)] * len(layout.groups), "none", progress)


def estimate_psf(
    image: ImageLike,
    family: str = "auto",
    *,
    channel_axis: int | None = None,
    mask: ArrayLike | None = None,
    device: DeviceName = "auto",
    progress: Observer = None,
    **settings: Unpack[SearchKeywords],
) -> NDArray[np.float32]:
    """Finds the blur, and returns it as `Result.psf` would hold it.

    If the picture is sharp, or no estimate can be trusted, this warns and returns a single point. The search
    runs on the CPU whatever the device, so every machine finds the same blur.

    Args:
        family: "auto", "gauss", "disk", "motion", "shake" or "stars".
        **settings: `kernel_size`, the largest side to look for; `kernel_region`, where to look, as left,
            top, width and height; `linear_light`; `uniform`; and `threads`. The other arguments are those of
            `deblur`.
    """
    source = _source(image, channel_axis)
    layout = Layout(source)
    # A wrong name is refused here too.
    Options.denoise(flags({}, SearchKeywords, device=device))
    options = Options.deblur(flags(settings, SearchKeywords, kernel=family, device="cpu"), None)
    if not options.seeks_blur:
        raise ValueError(
            f"{family!r} is no family of blurs; choose auto, gauss, disk, motion, shake or stars"
        )
    frames = Frames(source, layout, None if mask is None else np.asarray(mask), options)
    stack, meter = frames.stack(share_weights=False), _Meter(progress, len(layout.groups))
    with _devices.borrowed(options) as opened:
        channels = range(len(layout.groups))
        decided = [opened.decide(options, stack, own, None, frames.read, meter.next(1)) for own in channels]
    estimates = [estimate for treatment in decided if (estimate := treatment.estimate) is not None]
    meter.finish()
    warn(
        message
        for found in estimates
        for message in (found.caveats if found.psf is not None else [found.explanation])
    )
    if any(estimate.varies for estimate in estimates):
        warn(["the blur differs across the picture, and this is only the kernel at its centre"])
    point = np.ones((1, 1, 1), np.float32)
    return layout.psf([point if (psf := estimate.psf) is None else psf for estimate in estimates])


def _source(image: ImageLike, channel_axis: int | None) -> Source:
    return known_source(image) or Source(
        image if isinstance(image, np.ma.MaskedArray) else np.asarray(image), channel_axis
    )


class _Meter:
    """Turns the progress of each part of a call into that of the whole."""

    def __init__(self, observer: Observer, total: float) -> None:
        self._observer, self._total, self._done = observer, total, 0.0
        self._last = Progress(fraction=0.0, iteration=0, residual=0.0)

    def next(self, work: float) -> Callable[[float, int, float], None] | None:
        start, self._done = self._done, self._done + work

        def report(fraction: float, iteration: int, residual: float) -> None:
            self._tell((start + work * fraction) / self._total, iteration, residual)

        return None if self._observer is None else report

    def finish(self) -> None:
        self._tell(1.0, self._last.iteration, self._last.residual)

    def _tell(self, fraction: float, iteration: int, residual: float) -> None:
        self._last = Progress(
            fraction=max(fraction, self._last.fraction), iteration=iteration, residual=residual
        )
        if self._observer is not None:
            self._observer(self._last)


def _restore(
    source: Source,
    layout: Layout,
    mask: ArrayLike | None,
    options: Sequence[Options],
    kernel: str | None,
    progress: Observer,
) -> Result:
    """There are options for each group of channels."""
    started = time.perf_counter()
    frames = Frames(source, layout, None if mask is None else np.asarray(mask), options[0])
    stack, image = frames.stack(), np.empty(source.array.shape, np.float32)
    search_work = _SEARCH_WORK * options[0].seeks_blur
    meter = _Meter(progress, stack.channels * (len(stack.frames_of(0)) + search_work))
    pages: list[dict[str, Any]] = []
    psfs, trace, messages = {}, [], []
    with _devices.borrowed(options[0]) as device:
        for channel in range(stack.channels):
            own = options[channel % len(options)]
            treatment = device.decide(own, stack, channel, None, frames.read, meter.next(search_work))
            estimate = treatment.estimate
            messages += treatment.warnings + caveats(estimate)
            for number in stack.frames_of(channel):
                restoration = device.restore(frames.read([(number, None)])[0], treatment, meter.next(1))
                frame, group = frames.place(number)
                layout.to_planes(image)[frame][group] = restoration.image
                psfs[group.start] = restoration.psf
                trace += [(*step, len(pages)) for step in restoration.trace]
                messages += restoration.warnings
                found = {"kernel": kernel, "kernel_note": None}
                if estimate is not None:
                    found = {"kernel": restoration.psf_name, "kernel_note": estimate.explanation}
                shape = dict(zip(("channels", "height", "width"), restoration.image.shape, strict=True))
                pages.append(json.loads(restoration.report) | shape | found | {"planes": 1})
    meter.finish()
    return _result(source, image, layout.psf(list(psfs.values())), pages, trace, messages, started)


def _restore_volumes(
    source: Source,
    stacks: Stacks,
    mask: ArrayLike | None,
    options: Options,
    blurs: Sequence[Blur],
    kernel: str | None,
    progress: Observer,
) -> Result:
    started, samples, image = time.perf_counter(), stacks.samples, np.empty(source.array.shape, np.float32)
    marks = None if mask is None else stacks.disregarded(np.asarray(mask))
    times = list(np.ndindex(samples.shape[:-4]))
    meter = _Meter(progress, len(blurs) * (len(times) + _SEARCH_WORK))
    pages: list[dict[str, Any]] = []
    psfs, trace, messages = {}, [], []
    with _devices.borrowed(options) as device:
        for channel, blur in enumerate(blurs):
            at = stacks.telling_part(channel, list)[:-3]
            telling = to_volume(samples[at], None if marks is None else marks[at], blur)
            plan = device.plan_volume(options, telling, blur, meter.next(_SEARCH_WORK))
            del telling
            for at in ((*moment, channel) for moment in times):
                volume = to_volume(samples[at], None if marks is None else marks[at])
                restoration = device.restore_volume(volume, plan, meter.next(1))
                stacks.view(image)[at], psfs[channel] = restoration.image, restoration.psf
                trace += [(*step, len(pages)) for step in restoration.trace]
                messages += restoration.warnings
                shape = dict(zip(("planes", "height", "width"), restoration.image.shape, strict=True))
                found = {"channels": 1, "kernel": restoration.psf_name or kernel, "kernel_note": None}
                pages.append(json.loads(restoration.report) | shape | found)
    meter.finish()
    return _result(source, image, stacked_psfs(list(psfs.values()), 0), pages, trace, messages, started)


def _result(
    source: Source,
    image: NDArray[np.float32],
    psf: NDArray[np.float32],
    pages: Sequence[dict[str, Any]],
    trace: Sequence[tuple[int, float, float, int, int]],
    messages: Sequence[str],
    started: float,
) -> Result:
    warn(messages)
    overall = {"warnings": list(dict.fromkeys(messages)), "total_seconds": time.perf_counter() - started}
    return Result(
        image=source.completed(in_units_of(source.array, image)),
        psf=psf,
        report=combined(pages) | overall,
        trace=np.array(trace, TRACE),
    )
