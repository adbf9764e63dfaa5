"""Restoring Dask arrays, chunk by chunk. This needs the package's `dask` extra."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

try:
    import dask.array as da
    from dask.base import compute
except ImportError as error:
    raise ImportError("nfb_gpu.dask needs Dask; install it with: pip install 'dask[array]'") from error

from . import _devices
from ._arrays import Layout, in_units_of, to_fractions, to_picture
from ._frames import Frames
from ._keywords import DeblurKeywords, DeviceName, OpticsLike, PsfLike, deblur_options, flags
from ._native import Blur, Options, Plan, VolumePlan
from ._results import caveats, warn
from ._sources import ImageLike, Source, known_source
from ._volumes import Stacks, blurs_of, optics_flags, to_volume, volume_options

__all__ = ["deblur"]

# Parts that start on multiples of this have the same wavelet blocks as the whole picture.
_BLOCK = 8

# A wider margin would make each task too large for a worker.
_MOST_DEPTH = 1024

# None for channels in which no blur was found.
_Plans = list[tuple[slice, Plan | None]]


def deblur(
    array: ImageLike,
    psf: PsfLike = None,
    *,
    channel_axis: int | None = None,
    z_axis: int | None = None,
    optics: OpticsLike = None,
    mask: ArrayLike | None = None,
    strength: float = 1.0,
    device: DeviceName = "auto",
    **settings: Unpack[DeblurKeywords],
) -> da.Array:
    """Removes blur and noise from a picture or stack of any size.

    The call computes windows of up to seven frames until it has seen enough content, and makes one plan.
    All the rest is lazy. The arguments are those of `nfb_gpu.deblur`, except that each task takes one thread
    unless `threads` is given, as Dask runs tasks side by side. With `z_axis`, each task holds all the planes
    of some rows and columns.

    Returns:
        A float32 Dask array with the input's shape, units and chunks.
    """
    source = known_source(array) or Source(array, channel_axis)
    source = replace(source, array=_lazy(source.array))
    if np.isnan(source.array.shape).any():
        raise ValueError("the array's chunk sizes are unknown; call its compute_chunk_sizes() first")
    layout = Layout(source)

    # What the workers would refuse is refused now. The caller's machine needs no GPU to make a plan.
    theirs = flags(settings, DeblurKeywords, strength=strength, device=device)
    ours = flags({**settings, "adapter": None}, DeblurKeywords, strength=strength, device="cpu")
    own = {key: settings.get(key) for key in ("adapter", "memory")} | {
        "threads": settings.get("threads") or 1
    }
    hardware = flags(own, DeblurKeywords, device=device)
    if z_axis is not None:
        volume_options(theirs, psf)
        stacks, shared = Stacks(source, layout, z_axis), volume_options(ours + optics_flags(optics), psf)
        if (blurs := blurs_of(source, stacks, shared)) and shared:
            restored = _restore_volumes(stacks, mask, shared, blurs, hardware)
            return source.completed(stacks.unviewed(restored).rechunk(source.array.chunks))  # type: ignore[no-any-return]
    elif optics is not None:
        raise ValueError("the optics are for a z-stack; pass z_axis too")
    deblur_options(theirs, psf, layout)
    options = deblur_options(ours, psf, layout)
    frames = Frames(
        source, layout, None if mask is None else _lazy(mask), options[0], lambda parts: compute(parts)[0]
    )
    planes, disregarded = frames.planes, None if frames.disregarded is None else _lazy(frames.disregarded)
    if frames.stack().channels > len(layout.groups):
        raise ValueError("this file has two axes of channels; restore it with nfb_gpu.deblur")
    plans = [(group, _plan(frames, channel, options[channel])) for channel, group in enumerate(layout.groups)]

    overlaps = np.max([(0, 0) if plan is None else plan.overlap for _, plan in plans], axis=0)
    depths = [min(int(overlap + -overlap % _BLOCK), _MOST_DEPTH) for overlap in overlaps]
    sides = list(map(_workable, planes.chunks[-2:], depths))
    if any(len(cuts) > 1 and overlap > _MOST_DEPTH for cuts, overlap in zip(sides, overlaps, strict=True)):
        warn(["the chunks overlap less than this blur reaches, so their cuts may show; raise the strength"])
    chunks = (*planes.chunks[:-3], -1, *sides)
    # Where each block starts, with its margin.
    starts = [
        [max(0, cut - depth) for cut in itertools.accumulate(lengths[:-1], initial=0)]
        for lengths, depth in zip(sides, depths, strict=True)
    ]
    restored = da.map_overlap(
        _restore_block,
        *[part.rechunk(chunks) for part in (planes, disregarded) if part is not None],
        depth={planes.ndim - 2 + axis: depths[axis] * (len(sides[axis]) > 1) for axis in (0, 1)},
        boundary="none",
        align_arrays=False,
        meta=planes._meta.astype(np.float32),
        plans=plans,
        starts=starts,
        hardware=hardware,
    )
    return source.completed(layout.from_planes(restored).rechunk(source.array.chunks))  # type: ignore[no-any-return]


def _lazy(array: ArrayLike) -> da.Array:
    """A Zarr or HDF5 array is cut into chunks, which `da.asarray` would leave whole."""
    is_stored = hasattr(array, "shape") and not isinstance(array, da.Array) and not hasattr(array, "dims")
    return da.from_array(array, asarray=False) if is_stored else da.asanyarray(array)  # type: ignore[no-any-return]


def _plan(frames: Frames, channel: int, options: Options) -> Plan | None:
    with _devices.borrowed(options) as device:
        treatment = device.decide(
            options, frames.stack(), channel, frames.planes.shape[-2:], frames.read, None
        )
    plan = treatment.plan
    warn(treatment.warnings + caveats(treatment.estimate) + ([] if plan is None else plan.warnings))
    return plan


def _workable(chunks: Sequence[int], depth: int) -> tuple[int, ...]:
    """Chunks cut near the given ones, on whole blocks, and long enough to be worth their overlap."""
    cuts, length, least = [0], sum(chunks), max(2 * depth, _BLOCK)
    for end in itertools.accumulate(chunks):
        cut = end - end % _BLOCK
        if cut - cuts[-1] >= least and length - cut >= max(depth, _BLOCK):
            cuts.append(cut)
    return tuple(end - start for start, end in itertools.pairwise([*cuts, length]))


def _restore_block(
    planes: NDArray[Any],
    disregarded: NDArray[np.bool_] | None = None,
    *,
    plans: _Plans,
    starts: list[list[int]],
    hardware: list[str],
    block_id: tuple[int, ...],
) -> NDArray[np.float32]:
    restored = np.empty(planes.shape, np.float32)
    corner = (starts[0][block_id[-2]], starts[1][block_id[-1]])
    with _devices.borrowed(Options.denoise(hardware)) as device:
        for frame, (group, plan) in itertools.product(np.ndindex(planes.shape[:-3]), plans):
            if plan is None:
                restored[frame][group] = to_fractions(planes[frame][group])
                continue
            picture = to_picture(
                planes[frame][group], None if disregarded is None else disregarded[frame], corner
            )
            restoration = device.follow(picture, plan, None)
            restored[frame][group] = restoration.image
            warn(message for message in restoration.warnings if message not in plan.warnings)
    return in_units_of(planes, restored)


def _restore_volumes(
    stacks: Stacks, mask: ArrayLike | None, options: Options, blurs: Sequence[Blur], hardware: list[str]
) -> da.Array:
    samples, plans = stacks.samples, []
    parts = [samples] if mask is None else [samples, _lazy(stacks.disregarded(_lazy(mask)))]
    with _devices.borrowed(options) as device:
        for channel, blur in enumerate(blurs):
            at = stacks.telling_part(channel, lambda windows: compute(windows)[0])
            telling, *marks = compute(*(part[at] for part in parts))
            plans.append(
                device.plan_volume(options, to_volume(telling, next(iter(marks), None), blur), blur, None)
            )
    depth = max(plan.overlap for plan in plans)
    sides = [_workable(chunks, depth) for chunks in samples.chunks[-2:]]
    return da.map_overlap(  # type: ignore[no-any-return]
        _restore_volume,
        *[part.rechunk((*[1] * (samples.ndim - 3), -1, *sides)) for part in parts],
        depth={samples.ndim - 2 + axis: depth * (len(sides[axis]) > 1) for axis in (0, 1)},
        boundary="none",
        align_arrays=False,
        meta=samples._meta.astype(np.float32),
        plans=plans,
        hardware=hardware,
    )


def _restore_volume(
    samples: NDArray[Any],
    disregarded: NDArray[np.bool_] | None = None,
    *,
    plans: Sequence[VolumePlan],
    hardware: list[str],
    block_id: tuple[int, ...],
) -> NDArray[np.float32]:
    only = (0,) * (samples.ndim - 3)
    volume = to_volume(samples[only], None if disregarded is None else disregarded[only])
    with _devices.borrowed(Options.denoise(hardware)) as device:
        restoration = device.restore_volume(volume, plans[block_id[-4]], None)
    warn(restoration.warnings)
    return in_units_of(samples, restoration.image.reshape(samples.shape))
