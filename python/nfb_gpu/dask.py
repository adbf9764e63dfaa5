"""Restoring Dask arrays, chunk by chunk. This needs the package's `dask` extra."""

import itertools
from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

try:
    import dask.array as da
except ImportError as error:
    raise ImportError("nfb_gpu.dask needs Dask; install it with: pip install 'dask[array]'") from error

from . import _devices
from ._arrays import Layout, in_units_of, to_fractions, to_picture
from ._keywords import DeblurKeywords, DeviceName, PsfLike, deblur_options, flags
from ._native import Options, Plan
from ._results import caveats, warn
from ._sample import Sample

__all__ = ["deblur"]

# Parts that start on multiples of this have the same wavelet blocks as the whole picture.
_BLOCK = 8

# None for channels in which no blur was found.
_Plans = list[tuple[slice, Plan | None]]


def deblur(
    array: ArrayLike,
    psf: PsfLike = None,
    *,
    channel_axis: int | None = None,
    mask: ArrayLike | None = None,
    strength: float = 1.0,
    device: DeviceName = "auto",
    **settings: Unpack[DeblurKeywords],
) -> da.Array:
    """Removes blur and noise from a picture or stack of any size.

    The call reads a sample of at most 2048×2048 pixels from each of up to seven frames, and makes one plan
    from it. All the rest is lazy. The arguments are those of `nfb_gpu.deblur`, except that each task takes
    one thread unless `threads` is given, as Dask runs tasks side by side.

    Returns:
        A float32 Dask array with the input's shape, units and chunks.
    """
    source = da.asanyarray(array)
    if np.isnan(source.shape).any():
        raise ValueError("the array's chunk sizes are unknown; call its compute_chunk_sizes() first")
    layout = Layout(source.shape, source.dtype, channel_axis)
    planes = layout.to_planes(source)
    disregarded = None if mask is None else layout.disregarded(da.asarray(mask))

    given = flags(settings, DeblurKeywords, strength=strength, device=device)
    deblur_options(given, psf, layout.channel_place, layout.channels)
    # The caller's machine needs no GPU to make a plan, and a region is cut out before the search.
    local = [flag for flag in given if not flag.startswith(("--device=", "--adapter=", "--kernel-region="))]
    options = deblur_options([*local, "--device=cpu"], psf, layout.channel_place, layout.channels)
    regions = [flag.partition("=")[2] for flag in given if flag.startswith("--kernel-region=")]
    region = [int(number) for number in regions[0].split(",")] if regions else None
    plans = [
        (group, _plan(Sample(planes[..., group, :, :], disregarded, layout.sampled_frames()), own, region))
        for group, own in zip(layout.groups, options, strict=True)
    ]

    overlaps = np.max([(0, 0) if plan is None else plan.overlap for _, plan in plans], axis=0)
    depths = [int(overlap + -overlap % _BLOCK) for overlap in overlaps]
    sides = list(map(_workable, planes.chunks[-2:], depths))
    chunks = (*planes.chunks[:-3], -1, *sides)
    hardware = [flag for flag in given if flag.startswith(("--device=", "--adapter=", "--memory="))]
    restored = da.map_overlap(
        _restore_block,
        *[part.rechunk(chunks) for part in (planes, disregarded) if part is not None],
        depth={planes.ndim - 2 + axis: depths[axis] * (len(sides[axis]) > 1) for axis in (0, 1)},
        boundary="none",
        align_arrays=False,
        meta=planes._meta.astype(np.float32),
        plans=plans,
        hardware=[*hardware, *flags({}, DeblurKeywords, threads=settings.get("threads") or 1)],
    )
    return layout.from_planes(restored).rechunk(source.chunks)  # type: ignore[no-any-return]


def _plan(sample: Sample, options: Options, region: list[int] | None) -> Plan | None:
    with _devices.borrowed(options) as device:
        estimate = device.estimate(sample.searched(region), options, None) if options.seeks_blur else None
        has_work = estimate is None or estimate.psf is not None
        plan = device.plan(sample.sheet(), options, estimate) if has_work else None
    warn(caveats(estimate) + ([] if plan is None else plan.warnings))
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
    planes: NDArray[Any], disregarded: NDArray[np.bool_] | None = None, *, plans: _Plans, hardware: list[str]
) -> NDArray[np.float32]:
    restored = np.empty(planes.shape, np.float32)
    with _devices.borrowed(Options.denoise(hardware)) as device:
        for frame, (group, plan) in itertools.product(np.ndindex(planes.shape[:-3]), plans):
            if plan is None:
                restored[frame][group] = to_fractions(planes[frame][group])
                continue
            picture = to_picture(planes[frame][group], None if disregarded is None else disregarded[frame])
            restoration = device.follow(picture, plan, None)
            restored[frame][group] = restoration.image
            warn(message for message in restoration.warnings if message not in plan.warnings)
    return in_units_of(planes, restored)
