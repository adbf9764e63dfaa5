"""One round of the refiner, as `src/estimate/blind/refiner` runs it.

A kernel is a square of even side, centred on index side / 2.
"""

from dataclasses import dataclass
from functools import cache

import torch
from networks import Networks, folded, unfolded
from torch import Tensor
from torch.fft import fftfreq, irfft2, rfft2, rfftfreq
from torch.nn.functional import pad

# The sparse pilot's steps: the least edge in units of the local contrast, and the coupling to it.
PILOT_STEPS = (2.4, 0.02), (1.6, 0.05), (1.0, 0.15)
KERNEL_STEPS = 2


@cache
def roughness(height: int, width: int) -> Tensor:
    return 4 * (torch.pi * fftfreq(height)[:, None]).sin() ** 2 + 4 * (torch.pi * rfftfreq(width)).sin() ** 2


@cache
def lag_window(height: int, width: int, sigma: float) -> Tensor:
    down, across = ((-0.5 * (fftfreq(n) * n / sigma) ** 2).exp() for n in (height, width))
    return down[:, None] * across


def gradient(plane: Tensor) -> Tensor:
    return torch.stack([plane.roll(-1, 1), plane.roll(-1, 0)]) - plane


def transfer(kernel: Tensor, grid: tuple[int, ...]) -> Tensor:
    side = len(kernel)
    return rfft2(pad(kernel, (0, grid[1] - side, 0, grid[0] - side)).roll((-(side // 2),) * 2, (0, 1)))


def around_origin(plane: Tensor, side: int) -> Tensor:
    return plane.roll((side // 2,) * 2, (-2, -1))[..., :side, :side]


def softened(values: Tensor) -> Tensor:
    return values * (1 + values * values / 16).rsqrt()


class Frame:
    """A view in the corner of a periodic grid, and its contrast from place to place."""

    def __init__(self, grey: Tensor, clipped: Tensor, grid: tuple[int, int], side: int) -> None:
        (height, width), self.grid = grey.shape, grid
        margin = (0, grid[1] - width, 0, grid[0] - height)
        across, down = (torch.arange(1, n + 1) / (n + 1) for n in margin[1::2])
        wide = torch.cat([grey, torch.lerp(grey[:, -1:], grey[:, :1], across)], 1)
        self.observed = torch.cat([wide, torch.lerp(wide[-1:], wide[:1], down[:, None])])
        self.known, self.clipped = pad(torch.ones_like(grey), margin), pad(clipped, margin)
        self.sound = self.known * self.known.roll(-1, 0) * self.known.roll(-1, 1)
        self.roughness, self.slopes = roughness(*grid), gradient(self.observed) * self.sound

        energy, count = (self.slopes**2).sum(0), self.sound.sum()
        bell = (-0.5 * (6 + side / 4) ** 2 * self.roughness).exp()
        near, share = irfft2(rfft2(torch.stack([energy, self.sound])) * bell)
        local = (near.clamp(0) / share.clamp(1e-3)).sqrt()
        self.contrast = local + 0.3 * (local * self.sound).sum() / count + 1e-6
        self.noise = grey.diff(dim=0).diff(dim=1)[::2, ::2].abs().median() / 1.349
        self.damping = 0.003 + 0.3 * self.noise**2 / (energy.sum() / count + 1e-12)

    def pilots(self, blur: Tensor, price: float) -> tuple[Tensor, Tensor, Tensor]:
        """The gradients of a linear restoration and of a sparse one, and their usual size in each place."""
        gain = blur.real**2 + blur.imag**2
        back, inverse = blur.conj().resolve_conj(), 1 / (gain + self.damping * self.roughness)
        data = back * rfft2(self.observed)
        for _ in range(2):
            excess = irfft2(data * blur * inverse) - self.observed
            data = back * rfft2(self.observed + (1 - self.known) * excess + self.clipped * excess.clamp(0))
        linear = sparse = gradient(irfft2(data * inverse))
        power = ((linear**2).sum(0) / self.contrast**2 * self.sound).sum() / self.sound.sum()
        unit = self.contrast * (power.sqrt() + 1e-3)
        for least, coupling in PILOT_STEPS:
            odds = ((sparse**2).sum(0) / (least * price * unit) ** 2) ** 2
            kept, weight = sparse * (odds / (1 + odds)), coupling + self.damping
            pull = rfft2(kept[0].roll(1, 1) + kept[1].roll(1, 0) - kept.sum(0))
            sparse = gradient(irfft2((data + weight * pull) * (1 / (gain + weight * self.roughness))))
        return linear, sparse, unit


@dataclass
class Outcome:
    kernels: list[Tensor]
    # The sharp gradient over `unit`, before it is gated, and the network's part in it.
    slopes: Tensor
    change: Tensor
    unit: Tensor
    # Log odds that each block of 8x8 pixels is sharp already.
    sharpness: Tensor
    # Of the kernel that went in: its gain and its loss to the true one, in units of 4 dB, and the log
    # odds that the view is in the light in which the blur happened.
    opinion: Tensor


def refine(networks: Networks, frame: Frame, kernel: Tensor, price: float) -> Outcome:
    side, start = len(kernel), transfer(kernel, frame.grid)
    linear, sparse, unit = frame.pilots(start, price)
    seen = softened(torch.cat([frame.slopes / frame.contrast, linear / unit, sparse / unit]))
    notes = torch.stack([1 - frame.known - frame.clipped, 2 * frame.noise / frame.contrast]).clamp(max=2)
    outputs, features = networks.edges(folded(torch.cat([seen, notes])[None]))
    change, gate, trust = (
        unfolded(outputs)[0].to(torch.float32, memory_format=torch.contiguous_format).split([2, 1, 1])
    )
    slopes = sparse / unit + 2 * change
    edges = slopes * (gate.sigmoid() * unit)

    # A Gauss-Newton step on the weighted misfit, with the edges' smoothed power for its curvature.
    misfit = (frame.slopes - irfft2(rfft2(edges) * start)) * (
        trust.sigmoid() * (2 * frame.sound / frame.contrast)
    )
    source = rfft2(edges / frame.contrast)
    pull, power = (source.conj() * rfft2(misfit)).sum(0), (source.real**2 + source.imag**2).sum(0)
    lags = irfft2(power)
    energy = lags[0, 0] + 1e-3
    inverse = 1 / (rfft2(lags * lag_window(*frame.grid, side / 4)).real + 0.05 * energy)
    unexplained = (misfit**2).sum() / frame.sound.sum()

    kernels, first_step = [], torch.zeros(())
    for index in range(KERNEL_STEPS):
        left = pull - power * (transfer(kernel, frame.grid) - start) if index else pull
        step, slope = around_origin(irfft2(torch.stack([left * inverse, left / energy])), side)
        typical = (kernel**2).sum().detach()
        spread = (unexplained / energy + 1e-12).sqrt().detach() / typical
        constants = torch.stack(
            [0.3 * typical.log() + 1, 0.5 * (spread + 0.01).log() + 1, torch.tensor(index - 0.5)]
        )
        planes = softened(torch.stack([kernel, kernel + step, step, slope]) / typical)
        inputs = torch.cat(
            [planes, (kernel / typical + 1e-3).sqrt()[None], constants[:, None, None].expand(3, side, side)]
        )
        more, kept = networks.taps(inputs[None])[0][0].float()
        taps = ((kernel + step) / typical + more).relu() * (4 * kept + 1).sigmoid() + 1e-9 * kernel
        first_step = first_step if index else (step**2).sum() / typical
        kernels.append(kernel := taps / taps.sum())

    sizes = torch.stack([(start.abs() ** 2).mean(), first_step, unexplained, frame.damping]).detach()
    summary = torch.cat([features.mean((0, 2, 3)), 0.4 * (sizes + 1e-4).log() + 1])
    opinion = networks.opine(networks.ponder(summary[None, :, None, None]).relu()).flatten()
    return Outcome(kernels, slopes, change, unit, networks.sharpness(features)[0, 0] - 3, opinion)
