"""A search from coarse to fine on one of the simulated camera's shots, a round at a time."""

import json
import math
from functools import cache
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont
from rounds import Frame
from torch import Tensor
from torch.nn.functional import pad

LUMA = torch.tensor([0.299, 0.587, 0.114])
SIDES = 16, 24, 32, 48, 64, 80
rng = np.random.default_rng()


def between(low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def tone_table(headroom: float | None) -> Tensor:
    """From a file's values to light, under a shoulder that reaches white at `headroom`."""
    values = torch.arange(256) / 255
    if headroom is None:
        return values
    light = torch.where(values <= 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)
    over = (light - 0.45).clamp(0)
    return light.clamp(max=0.45) + over / (1 - (1 / 0.55 - 1 / (headroom - 0.45)) * over)


@cache
def reduction(length: int, level: int) -> Tensor:
    scale = 2 ** (-level / 2)
    if level == 0:
        return torch.eye(length)
    middles = (torch.arange(int(length * scale))[:, None] + 0.5) / scale - 0.5
    weights = (-0.5 * (torch.arange(length) - middles) ** 2 / (0.16 * (scale**-2 - 1) + 1 / 6)).exp()
    weights = weights * (weights > 1e-3)
    return weights / weights.sum(1, keepdim=True)


def centred(kernel: Tensor, factor: float) -> Tensor:
    """Magnified about its centroid, with room to grow. A factor of 1 moves it by whole pixels."""
    kernel = kernel * (kernel > 0.01 * (kernel**2).sum())
    places, profiles = torch.arange(len(kernel)), (kernel.sum(1), kernel.sum(0))
    middles = [float((profile * places).sum() / profile.sum()) for profile in profiles]
    middles = middles if factor != 1 else [round(middle) for middle in middles]
    extent = max(float((places[p > 0] - m).abs().max()) for p, m in zip(profiles, middles, strict=True))
    side = next((side for side in SIDES if side >= 2.3 * factor * extent + 9), SIDES[-1])
    offsets = (torch.arange(side)[:, None] - side // 2) / factor
    down, across = ((1 - (offsets + middle - places).abs() * min(factor, 1)).clamp(0) for middle in middles)
    kernel = down @ kernel @ across.T + 1e-20
    return kernel / kernel.sum()


class Shots:
    def __init__(self, folder: Path) -> None:
        self.folder, self.sharp_files = folder, list[str]()
        self.notes = sorted(folder.glob("*.json"))

    def draw(self) -> tuple[NDArray[np.uint8], NDArray[np.uint8], Tensor, bool]:
        """The file's pixels, the sharp ones, the kernel, and whether a tone curve followed the blur."""
        while (notes := json.loads((path := self.notes[rng.integers(len(self.notes))]).read_text()))[
            "has_sharp_subject"
        ]:
            pass
        kernel = torch.tensor(notes["kernel"])
        if kernel.max() == 1:
            self.sharp_files.append(notes["file"])
            if rng.random() < 0.5:
                return self.draw()
        pictures = self.folder / notes["file"], path.with_suffix(".sharp.png")
        seen, sharp = (np.array(Image.open(picture)) for picture in pictures)
        return seen, sharp, kernel.view(math.isqrt(len(kernel)), -1), notes["has_curve"]

    def overlay(self, seen: NDArray[np.uint8]) -> Tensor:
        """Puts something sharp on a picture, and returns where: a subject from another shot, or a caption."""
        size, mask = seen.shape[1::-1], Image.new("L", seen.shape[1::-1])
        draw, (x, y) = ImageDraw.Draw(mask), rng.uniform(0.1, 0.9, 2) * size
        if rng.random() < 0.3 or not self.sharp_files:
            words = "".join(map(chr, rng.integers(48, 91, rng.integers(4, 24))))
            draw.text((x - size[0] / 4, y), words, 255, ImageFont.load_default(between(11, 40)))
            front = Image.new("RGB", size, (255, int(rng.choice([255, 160])), int(rng.choice([255, 255, 0]))))
        else:
            across, down = (size[0] * between(0.07, 0.35) for _ in range(2))
            (draw.ellipse if rng.random() < 0.7 else draw.rectangle)(
                (x - across, y - down, x + across, y + down), 255
            )
            other = np.array(Image.open(self.folder / self.sharp_files[rng.integers(len(self.sharp_files))]))
            front = Image.fromarray(
                np.pad(other, ((0, 256), (0, 256), (0, 0)), "reflect")[: size[1], : size[0]]
            )
        seen[:] = np.array(Image.composite(front, Image.fromarray(seen), mask))
        return torch.from_numpy(np.array(mask) / np.float32(255))


class Episode:
    def __init__(self, shots: Shots) -> None:
        seen, sharp, truth, has_curve = shots.draw()
        self.has_overlay = float(truth.max()) < 0.15 and rng.random() < 0.12
        overlay = shots.overlay(seen) if self.has_overlay else torch.zeros(seen.shape[:2])
        self.light_is_right = rng.random() < 0.78
        table = tone_table(float(rng.choice([1, 1.6, 1.6])) if has_curve == self.light_is_right else None)
        clipped = (torch.arange(256) >= rng.integers(240, 256)).float()
        pixels, originals = (torch.from_numpy(picture).int() for picture in (seen, sharp))
        planes = torch.stack([table[pixels] @ LUMA, clipped[pixels] @ LUMA, table[originals] @ LUMA, overlay])
        for _ in range(rng.integers(4)):
            planes, truth = planes.flip(-1).mT, truth.flip(-1).mT
        if rng.random() < 0.5:
            planes, truth = planes.mT, truth.mT
        self.planes, self.truth = planes.contiguous(), truth

        span = max(
            int((truth.sum(axis) > 0.003).nonzero().max() - (truth.sum(axis) > 0.003).nonzero().min())
            for axis in (0, 1)
        )
        coarsest = int(2 * math.log2(len(seen) / 44))
        self.level = int(np.clip(round(2 * math.log2(max(span, 4) / between(2.5, 13))), 0, coarsest))
        self.kernel, self.price = centred(torch.ones(1, 1), 1), between(0.5, 2)
        if rng.random() < 0.2:
            self.level = int(rng.integers(self.level // 2 + 1))
            self.kernel = self.proposal(shots)
        self.enter_level()

    def proposal(self, shots: Shots | None = None) -> Tensor:
        """The true kernel as another proposer might offer it, or another shot's."""
        kernel, scale = self.truth, 2 ** (-self.level / 2)
        if shots and rng.random() < 0.2:
            kernel = shots.draw()[2]
        elif shots and rng.random() < 0.4:
            return centred(kernel, scale * float(rng.choice([1, between(0.8, 1.25)])))
        kernel = pad(kernel, (4,) * 4)
        places = torch.arange(len(kernel))
        bell = (-0.5 * ((places[:, None] - places) * scale / between(0.3, 1.3)) ** 2).exp()
        kernel = bell @ kernel @ bell
        kernel = (kernel / kernel.max() - between(0.01, 0.3)).clamp(0, between(0.2, 2))
        return centred(kernel / kernel.sum(), scale)

    def enter_level(self) -> None:
        shrink = reduction(self.planes.shape[1], self.level)
        self.view = shrink @ self.planes @ shrink.T if self.level else self.planes
        self.rounds_left = int(rng.integers(1, 4)) + (self.level == 0) * int(rng.integers(3))

    def frame(self) -> tuple[Frame, Tensor]:
        """A busy part of the level, and on the same grid the sharp picture and the overlay."""
        side, whole = len(self.kernel), self.view.shape[1]
        margin = 3 * side // 4
        grid = max(
            int(rng.choice([128, 160, 192, 256], p=[0.35, 0.35, 0.22, 0.08])), -(-4 * side // 32) * 32 - 32
        )
        grid = min(grid, max(-(-(whole + margin) // 32) * 32, 96))
        size = min(whole, grid - margin)
        crops = [
            self.view[:, y : y + size, x : x + size] for y, x in rng.integers(whole - size + 1, size=(2, 2))
        ]
        crop = max(crops, key=lambda crop: float(crop[0, ::4, ::4].sqrt().diff().abs().sum()))
        return Frame(crop[0], crop[1], (grid, grid), side), pad(crop[2:], (0, grid - size) * 2)

    def advance(self, kernel: Tensor, is_lost: bool) -> bool:
        """Whether there is another round."""
        self.rounds_left -= 1
        self.kernel = centred(kernel, 1 if self.rounds_left else 2**0.5)
        if self.rounds_left:
            return True
        self.level -= 1
        if self.level < 0 or len(self.kernel) == SIDES[-1]:
            return False
        if is_lost and rng.random() < 0.5:
            self.kernel = self.proposal()
        self.enter_level()
        return True
