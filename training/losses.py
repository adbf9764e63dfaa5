"""How far a round's results are from the truth."""

import torch
from episodes import Episode
from rounds import Frame, Outcome, gradient, roughness, transfer
from torch import Tensor
from torch.fft import fftfreq, irfft2, rfft2, rfftfreq
from torch.nn.functional import avg_pool2d, binary_cross_entropy_with_logits, max_pool2d, smooth_l1_loss

# The noise's variance over that of the scene's gradient.
NOISE = 0.01


def power(spectrum: Tensor) -> Tensor:
    return spectrum.real**2 + spectrum.imag**2


def phase(offsets: list[float], grid: tuple[int, int]) -> Tensor:
    """What moves a plane so far down and to the right."""
    down, across = (
        (-2j * torch.pi * offsets[0] * fftfreq(grid[0])).exp(),
        (-2j * torch.pi * offsets[1] * rfftfreq(grid[1])).exp(),
    )
    return down[:, None] * across


class Truth:
    """The true kernel's transfer function at the episode's level, on a grid that just holds the kernels."""

    def __init__(self, episode: Episode) -> None:
        scale, side = (
            2 ** (-episode.level / 2),
            16 * ((max(len(episode.kernel), int(len(episode.truth) * 2 ** (-episode.level / 2))) + 39) // 16),
        )
        self.grid, self.roughness = (side, side), roughness(side, side)
        turns = -2j * torch.pi * scale * (torch.arange(len(episode.truth)) - len(episode.truth) // 2)
        down, across = (fftfreq(side)[:, None] * turns).exp(), (turns[:, None] * rfftfreq(side)).exp()
        self.blur = down @ episode.truth.cfloat() @ across * (-0.04 * (1 - scale**2) * self.roughness).exp()
        self.bell = (-0.25 * self.roughness).exp()
        self.scene = self.bell / (self.roughness + 0.005)

    def offsets(self, blur: Tensor) -> list[float]:
        """From the true kernel to this one. No search can know where its centre is."""
        match, side = irfft2(blur.detach() * self.blur.conj() * self.bell**2).numpy(), self.grid[0]
        peak, offsets = divmod(int(match.argmax()), side), []
        for at, line in zip(peak, (match[:, peak[1]], match[peak[0]]), strict=True):
            before, here, after = (float(line[(at + step) % side]) for step in (-1, 0, 1))
            offsets.append(
                (at + side // 2) % side
                - side // 2
                + 0.5 * (after - before) / (2 * here - before - after + 1e-20)
            )
        return offsets

    def onto(self, blur: Tensor) -> Tensor:
        return self.blur * phase(self.offsets(blur), self.grid)

    def error(self, blur: Tensor, true: Tensor) -> Tensor:
        """The logarithm of what Wiener's filter for one kernel leaves, where the other is true."""
        gain = power(blur)
        inverse = 1 / (gain + NOISE / self.scene)
        return (self.scene * power(1 - blur.conj() * true * inverse) + NOISE * gain * inverse**2).mean().log()


def judge(episode: Episode, frame: Frame, answers: Tensor, outcome: Outcome) -> dict[str, Tensor]:
    truth, (sharp, overlay) = Truth(episode), answers
    blurs = [transfer(kernel, truth.grid) for kernel in outcome.kernels]
    offsets = truth.offsets(blurs[-1])
    true = truth.blur * phase(offsets, truth.grid)
    least = truth.error(true, true)
    excesses = [truth.error(blur, true) - least for blur in blurs]
    moved = [(irfft2((blur - true) * truth.bell).abs().sum() + 0.05).log() for blur in blurs]

    counted = frame.sound * (1 - overlay)
    wanted = (
        irfft2(rfft2(gradient(sharp) * frame.sound) * phase([-offset for offset in offsets], frame.grid))
        / outcome.unit
    )
    edges = (smooth_l1_loss(outcome.slopes, wanted, reduction="none") * counted).sum() / (counted.sum() + 1)
    # Nothing else keeps it from inventing edges in the margin.
    edges = edges + 0.1 * (outcome.change.square() * (1 - frame.known)).mean()

    start, point = transfer(episode.kernel, truth.grid), torch.ones_like(true)
    untouched = (truth.scene * power(1 - truth.onto(point)) + NOISE).mean().log()
    before = truth.error(start, truth.onto(start))
    decibels = 4.343 * torch.stack([untouched - before, before - least])
    opinion = smooth_l1_loss(outcome.opinion[:2], decibels.clamp(-8, 12) / 4, beta=0.3)
    is_telling = float(decibels[0] > 1.5)
    light = binary_cross_entropy_with_logits(outcome.opinion[2], torch.tensor(float(episode.light_is_right)))
    is_sharp = (avg_pool2d(max_pool2d(overlay[None], 2), 4)[0] > 0.3).float()
    seen = avg_pool2d(frame.known[None], 8)[0]
    sharpness = binary_cross_entropy_with_logits(outcome.sharpness, is_sharp, seen)
    return {
        "excess": excesses[-1] + 0.3 * excesses[0],
        "moved": moved[-1] + 0.3 * moved[0],
        "edges": (edges + 0.01).log(),
        "opinion": opinion,
        "light": is_telling * light,
        "sharpness": is_telling * sharpness,
        "shortfall": 4.343 * excesses[-1].detach(),
        "possible": 4.343 * (untouched - least),
    }
