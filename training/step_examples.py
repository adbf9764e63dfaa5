"""The examples that `benches/fitting/fit_steps.rs` writes, and random patches of them."""

import json
import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from step_network import USUAL_DAMPING, USUAL_SLOPE, Patches, damping
from torch import Tensor
from torch.fft import irfft2, rfft2
from torch.nn.functional import avg_pool2d, pad

PATCH = 80
# A picture's edge is a small part of it, and a patch's would be a large one.
RIM = pad(torch.ones(PATCH - 6, PATCH - 6), (3,) * 4, value=0.15)
OPPONENT = torch.nn.functional.normalize(torch.tensor([[1.0, 1, 1], [1, 0, -1], [1, -2, 1]]), dim=1)
KNEE, HEADROOM = 0.45, 1.6
rng = np.random.default_rng()


class Answers(NamedTuple):
    sharp: Tensor
    # Each sample's share in the patch's error.
    shares: Tensor
    # For each patch: the matrix from the planes to light, and whether there is a curve, and a shoulder.
    to_light: Tensor
    has_curve: Tensor
    bend: Tensor
    # The pilot's squared error over the whole picture.
    usual_error: Tensor


def transfer(kernel: Tensor, height: int, width: int) -> Tensor:
    """Of the blur whose picture of a point is this centred kernel, which may be larger than the grid."""
    rows, columns = (
        (torch.arange(side) - side // 2) % length
        for side, length in zip(kernel.shape, (height, width), strict=True)
    )
    return rfft2(torch.zeros(height, width).index_put_((rows[:, None], columns), kernel, accumulate=True))


def notes_on(power: Tensor, level: float, is_colour: bool, guidance: dict[str, Any]) -> Tensor:
    """What the steps are told about a whole picture. The last six are the noise that the data step
    passes: by direction, in colour and in luminance."""
    passed = power / (power + damping(USUAL_DAMPING * math.exp(USUAL_SLOPE * level), PATCH, PATCH)) ** 2
    down, across = torch.meshgrid(torch.fft.fftfreq(PATCH), torch.fft.rfftfreq(PATCH), indexing="ij")
    waves = 1 - (2 * math.pi * torch.stack([down, across, down + across, down - across])).cos()
    # The half of the spectrum that is left out mirrors all columns but two.
    counts = torch.tensor([1.0] + [2.0] * (PATCH // 2 - 1) + [1.0]) / PATCH**2
    gains = (torch.cat([passed[0] * waves, passed[[1, 0]]]) * counts).sum((1, 2)).sqrt()
    own = [1, is_colour - 0.5, 0.3 * level, 0.4 * math.log(guidance["allowance"])]
    own += [0.3 * math.log(guidance["compression"] + 0.3), guidance["is_psf_measured"], guidance["is_relit"]]
    return torch.cat([torch.tensor(own), 0.3 * (gains + 0.01).log()])


def to_planes(samples: Tensor) -> Tensor:
    return torch.einsum("pc,cyx->pyx", OPPONENT, samples) if len(samples) == 3 else samples


def shown(planes: Tensor, answers: Answers) -> Tensor:
    """As a screen shows them, with a little of what lies beyond its range."""
    light = torch.einsum("ncp,npyx->ncyx", answers.to_light, planes)
    over = light.clamp(KNEE, HEADROOM) - KNEE
    light = light - over + over / (1 + answers.bend * over)
    coded = torch.where(
        light <= 0.0031308, 12.92 * light, 1.055 * light.clamp(0.0031308) ** (1 / 2.4) - 0.055
    )
    values = torch.where(answers.has_curve, coded, light)
    return values.clamp(0, 1) + 0.05 * (values.clamp(-0.2, 1.05) - values.clamp(0, 1))


class Example:
    """Its planes lie on the pilot's frame, in units of the noise. The transforms' grid has some slack."""

    def __init__(self, path: Path, slack: int = 16) -> None:
        line, body = path.read_bytes().split(b"\n", 1)
        header, numbers = json.loads(line), torch.from_numpy(np.frombuffer(body, "<f4").copy())
        (channels, height, width), (top, left) = header["shape"], header["corner"]
        taps, samples = math.prod(header["kernel"]), channels * height * width
        kernel, pilot, *rest = numbers.split([taps, len(numbers) - taps - 3 * samples] + [samples] * 3)
        frame = header["frame"]
        margins = left, frame[1] - width - left, top, frame[0] - height - top
        observed, weights = (pad(planes.view(header["shape"]), margins) for planes in rest[:2])
        sharp = pad(rest[2].view(header["shape"]), margins, value=math.nan)
        self.kernel, self.guidance, self.tone = (
            kernel.view(header["kernel"]).clone(),
            header["guidance"],
            header["tone"],
        )
        noise, (tv_weight, hessian_weight) = self.guidance["noise"], header["prior"]
        self.level = min(max(math.log((tv_weight + 2 * hessian_weight) / (0.055 * noise)), -2.5), 3)

        pilot = pilot.view(channels, *frame)
        grid = [-(-(length + slack) // 8) * 8 for length in frame]
        blur, inner = transfer(self.kernel, *grid), (..., slice(frame[0]), slice(frame[1]))
        residual = observed - irfft2(blur * rfft2(pilot, grid))[inner]
        roots = weights.abs().sqrt()
        reach = header["threshold"] / (roots + 1e-20)
        residual = residual.clamp(-reach * (weights > 0), reach) * roots.clamp(max=1)
        usual = damping(USUAL_DAMPING * math.exp(USUAL_SLOPE * self.level), *grid)[:channels]
        pull = irfft2(rfft2(to_planes(residual), grid) * blur.conj() / (blur.abs() ** 2 + usual))[inner]
        precision = torch.where(weights == 0, 1, weights.abs() if self.guidance["is_relit"] else roots)
        self.pilot = to_planes(pilot) / noise
        self.ground = torch.stack([precision.mean(0), (weights <= 0).float().mean(0)]).half()
        self.pull = (pull / noise).clamp(-6e4, 6e4).half()
        self.sharp = sharp.clamp(0, 1).masked_fill(weights == 0, math.nan).half()

        whole = self.answers(self.sharp, 0)
        batch = Answers(*(part[None] for part in whole))
        errors = (shown(widened(self.pilot)[None], batch)[0] - whole.sharp) ** 2
        self.error = float((errors * whole.shares).sum())

    def answers(self, sharp: Tensor, usual_error: float) -> Answers:
        sharp, curve = sharp.float().expand(3, -1, -1), self.tone["curve"]
        is_known = ~sharp.isnan()
        mixing = OPPONENT.T if len(self.pilot) == 3 else torch.tensor([1.0, 0, 0]).expand(3, 3)
        bend = 1 / (1 - KNEE) - 1 / (HEADROOM - KNEE) if curve == "Camera" else 0.0
        return Answers(
            sharp.nan_to_num(),
            is_known / (is_known.sum() + 1),
            mixing * self.guidance["noise"] * self.tone["unit"],
            torch.tensor([[[curve != "None"]]]),
            torch.tensor([[[bend]]]),
            torch.tensor(usual_error),
        )

    def patch(self) -> tuple[Patches, Answers]:
        """Mostly the busier of two, turned and mirrored at random."""
        corners = rng.integers(np.array(self.pilot.shape[1:]) - PATCH + 1, size=(1 + (rng.random() < 0.6), 2))
        windows = [(..., slice(y, y + PATCH), slice(x, x + PATCH)) for y, x in corners]
        window = max(windows, key=lambda window: float(self.sharp[window][0, ::4, ::4].diff().abs().nansum()))
        flips, is_turned = [axis for axis in (-1, -2) if rng.random() < 0.5], rng.random() < 0.5

        def turned(planes: Tensor) -> Tensor:
            return (planes.mT if is_turned else planes).flip(flips)

        pilot, pull, ground, sharp = (
            turned(planes[window]).float() for planes in (self.pilot, self.pull, self.ground, self.sharp)
        )
        if len(pilot) == 3 and rng.random() < 0.4:
            order = torch.from_numpy(rng.permutation(3))
            swap = OPPONENT @ OPPONENT.T[order]
            pilot, pull, sharp = (
                *(torch.einsum("pq,qyx->pyx", swap, own) for own in (pilot, pull)),
                sharp[order],
            )
        answers = self.answers(sharp, self.error)
        inputs = self.inputs(pilot, pull, ground, turned(self.kernel))
        return inputs, answers._replace(shares=answers.shares * RIM)

    def inputs(self, pilot: Tensor, pull: Tensor, ground: Tensor, kernel: Tensor) -> Patches:
        power, (precision, unsure) = transfer(kernel, PATCH, PATCH).abs() ** 2, avg_pool2d(ground, 2)
        return Patches(
            widened(pilot),
            widened(pull),
            torch.stack([(precision + 0.01).log(), unsure]),
            (power if pilot.shape[1:] == (PATCH, PATCH) else transfer(kernel, *pilot.shape[1:]).abs() ** 2)[
                None
            ],
            notes_on(power, self.level, len(pilot) == 3, self.guidance),
            torch.tensor(self.level, dtype=torch.float32),
            widened(torch.ones(len(pilot), 1, 1)),
        )


def widened(planes: Tensor) -> Tensor:
    """With zeros for the colour differences that a grey picture lacks."""
    return pad(planes, (0, 0, 0, 0, 0, 3 - len(planes)))


class Examples:
    """A folder of them, which may still be growing."""

    def __init__(self, folder: Path, shares: dict[str, float]) -> None:
        self.folder, self.shares, self.read = folder, shares, set[Path]()
        self.kinds: dict[str, list[Example]] = {kind: [] for kind in shares}

    def catch_up(self) -> None:
        for kind, examples in self.kinds.items():
            paths = set(self.folder.glob(f"*.{kind}")) - self.read
            examples.extend(Example(path) for path in paths)
            self.read |= paths

    def batch(self, count: int) -> tuple[Patches, Answers, list[str]]:
        kinds = [str(kind) for kind in rng.choice(list(self.shares), count, p=list(self.shares.values()))]
        chosen = (self.kinds[kind][rng.integers(len(self.kinds[kind]))] for kind in kinds)
        patches, answers = zip(*(example.patch() for example in chosen), strict=True)
        stacked = (map(torch.stack, zip(*parts, strict=True)) for parts in (patches, answers))
        return Patches(*next(stacked)), Answers(*next(stacked)), kinds
