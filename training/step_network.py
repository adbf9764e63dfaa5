"""The three learned steps. `src/model/learned` describes them, and reads their weights in this order.

Tensors are (batch, channel, row, column). A picture has luminance and two colour differences, which are
zero for grey.
"""

import math
from itertools import product
from typing import NamedTuple

import torch
from networks import unfolded
from torch import Tensor, nn
from torch.fft import irfft2, rfft2
from torch.nn.functional import avg_pool2d, conv2d, pixel_shuffle, pixel_unshuffle

STEPS, NOTES = 3, 13
RESPONSES, STATE, DEEP = 64, 32, 48
# Of the powers of |∇|², for luminance and for colour, at a level of zero; and how they follow the level.
USUAL_DAMPING = torch.tensor([0.015, 0.02, 0.0025]) * torch.tensor([[1.0], [12.0]])
USUAL_SLOPE = 1.6


class Patches(NamedTuple):
    pilot: Tensor
    # The data step from the pilot under the usual damping, which was taken on the whole picture.
    pull: Tensor
    # For each block of 2x2 pixels: the log of its relative precision, and the share that has no data.
    ground: Tensor
    # The blur's squared gain at each frequency.
    power: Tensor
    notes: Tensor
    level: Tensor
    # 1 for a plane that the picture has.
    present: Tensor


def roughness(height: int, width: int) -> Tensor:
    down, across = torch.fft.fftfreq(height)[:, None], torch.fft.rfftfreq(width)
    return 4 - 2 * (2 * math.pi * down).cos() - 2 * (2 * math.pi * across).cos()


def damping(factors: Tensor, height: int, width: int) -> Tensor:
    """For each of the three planes, from the factors for luminance and for colour."""
    rough = roughness(height, width)
    return torch.tensordot(factors, torch.stack([rough**0, rough, rough**2]), 1)[..., [0, 1, 1], :, :]


def cosine_bank() -> Tensor:
    """The lowest waves of 6x6 pixels on the picture's planes and the data step's, as taps on blocks."""
    phases = (torch.arange(6) + 0.5) * torch.arange(6)[:, None] * math.pi / 6
    cosines = phases.cos() / phases.cos().norm(dim=1, keepdim=True)
    waves = sorted(product(range(6), repeat=2), key=lambda wave: math.hypot(*wave))
    chosen = [waves[1:23], waves[1:4], waves[1:4], waves[:28], waves[:4], waves[:4]]
    bank = torch.zeros(RESPONSES, 6, 6, 6)
    for taps, (plane, (down, across)) in zip(
        bank, ((plane, wave) for plane, own in enumerate(chosen) for wave in own), strict=True
    ):
        taps[plane] = cosines[down, :, None] * cosines[across]
    return pixel_unshuffle(bank, 2).permute(0, 2, 3, 1)


class Taps(nn.Module):
    """A side of 3 keeps the resolution, 2 halves it, and 1 mixes channels. There is no bias."""

    def __init__(self, inputs: int, outputs: int, side: int) -> None:
        super().__init__()
        self.side = side
        self.taps = nn.Parameter(0.7 * torch.randn(outputs, side * side * inputs) / (side * inputs**0.5))

    def forward(self, planes: Tensor) -> Tensor:
        taps = self.taps.to(planes.dtype).view(len(self.taps), self.side, self.side, -1).permute(0, 3, 1, 2)
        return conv2d(planes, taps, None, 2 if self.side == 2 else 1, self.side // 3)


class Step(nn.Module):
    def __init__(self, index: int) -> None:
        super().__init__()
        self.base = nn.Parameter(USUAL_DAMPING.log() + 0.8 * (index - 1))
        self.slope = nn.Parameter(torch.full((2, 3), USUAL_SLOPE))
        self.tuning = nn.Parameter(torch.zeros(2 * RESPONSES + STATE, NOTES))
        self.situate = nn.Parameter(torch.zeros(STATE, 2))
        self.analyse, self.mix = Taps(24, RESPONSES, 3), Taps(RESPONSES, STATE, 1)
        self.down, self.first, self.second = Taps(STATE, DEEP, 2), Taps(DEEP, DEEP, 3), Taps(DEEP, DEEP, 3)
        self.up, self.blend = Taps(DEEP, 4 * STATE, 1), Taps(STATE, STATE, 3)
        self.gate, self.rebuild = Taps(STATE, RESPONSES, 1), Taps(RESPONSES, 12, 3)

        # At first an open gate adds the data step's wave, or takes half of the picture's away.
        bank = cosine_bank()
        inverse = (bank[..., 12:] - bank[..., :12] / 2).flip(1, 2).transpose(0, 3) / 9
        self.analyse.taps.data, self.rebuild.taps.data = bank.flatten(1), inverse.flatten(1).contiguous()
        self.tuning.data[RESPONSES:, 0] = torch.tensor([-0.2] * STATE + [-1.0] * RESPONSES)

    def forward(
        self, picture: Tensor, pull: Tensor, state: Tensor, ground: Tensor, notes: Tensor
    ) -> tuple[Tensor, Tensor]:
        """The change to the picture, and the next state."""
        kind = state.dtype
        scale, bias, shift = (notes @ self.tuning.T)[..., None, None].split([RESPONSES, STATE, RESPONSES], 1)
        # The last note is the log of the noise that the data step passes.
        scale = (scale - notes[:, -1, None, None, None] / 0.3).exp() / 2
        responses = self.analyse(blocks(picture, pull, kind))
        sizes = (responses.abs() * scale.to(kind) * ground[:, :1].exp().to(kind)).log1p()
        situation = ground[:, :1] * self.situate[:, :1, None] + ground[:, 1:] * self.situate[:, 1:, None]
        state = state + self.mix(sizes) + (bias + situation).to(kind)
        deep = self.down(state.relu())
        deep = deep + self.second(self.first(deep.relu()).relu())
        state = state + unfolded(self.up(deep.relu()))
        state = state + self.blend(state.relu())
        gates = (self.gate(state.relu()) + shift.to(kind)).sigmoid()
        return pixel_shuffle(self.rebuild(responses * gates).float(), 2).contiguous(), state


class Steps(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.steps = nn.ModuleList(Step(index) for index in range(STEPS))

    def forward(self, patches: Patches) -> Tensor:
        """The change to the pilot. Both are in units of the noise."""
        pilot, pull, ground, power, notes, level, present = patches
        (count, _, height, width), kind = pilot.shape, torch.bfloat16 if self.training else torch.float32
        level = level[:, None, None]
        usual = damping(USUAL_DAMPING * (USUAL_SLOPE * level).exp(), height, width)
        gradient, change = rfft2(pull) * (power + usual), torch.zeros_like(pilot)
        state = torch.zeros(count, STATE, height // 2, width // 2).to(kind, memory_format=torch.channels_last)
        for index, step in enumerate(self.steps):
            left = gradient - power * rfft2(change) if index else gradient
            pull = irfft2(
                left * (power + damping((step.base + step.slope * level).exp(), height, width)) ** -1
            )
            more, state = step(pilot + change, pull, state, ground, notes)
            change = change + present * more
        return change


def blocks(picture: Tensor, pull: Tensor, kind: torch.dtype) -> Tensor:
    """Each block of 2x2 pixels as one: the picture less its mean over 6x6 pixels, and the data step."""
    means = avg_pool2d(picture, 2)
    for _ in range(2):
        rows = torch.cat([means[:, :, :1], means, means[:, :, -1:]], 2)
        means = ((rows[:, :, :-2] + rows[:, :, 1:-1] + rows[:, :, 2:]) / 3).mT
    both = torch.cat(
        [pixel_unshuffle(picture, 2) - means.repeat_interleave(4, 1), pixel_unshuffle(pull, 2)], 1
    )
    return both.to(kind, memory_format=torch.channels_last)
