"""The networks. `src/simd/hourglass.rs` and `src/estimate/blind/refiner` read their weights, in order."""

import torch
from torch import Tensor, nn
from torch.nn.functional import conv2d


class Layer(nn.Module):
    """A side of 3 keeps the resolution, 2 halves it, and 1 mixes channels. Taps are stored channels last."""

    def __init__(self, inputs: int, outputs: int, side: int, gain: float = 1) -> None:
        super().__init__()
        self.side = side
        self.taps = nn.Parameter(torch.randn(outputs, side * side * inputs) * gain / (side * inputs**0.5))
        self.bias = nn.Parameter(torch.zeros(outputs))

    def forward(self, planes: Tensor) -> Tensor:
        taps = self.taps.to(planes.dtype).view(len(self.taps), self.side, self.side, -1).permute(0, 3, 1, 2)
        return conv2d(planes, taps, self.bias.to(planes.dtype), 2 if self.side == 2 else 1, self.side // 3)


def folded(planes: Tensor) -> Tensor:
    """Each block of 2x2 pixels as one, with their channels in reading order."""
    _, channels, height, width = planes.shape
    blocks = planes.view(channels, height // 2, 2, width // 2, 2).permute(1, 3, 2, 4, 0)
    return blocks.reshape(1, height // 2, width // 2, 4 * channels).permute(0, 3, 1, 2)


def unfolded(planes: Tensor) -> Tensor:
    count, channels, height, width = planes.shape
    rows = planes.permute(0, 2, 3, 1).reshape(count * height, width, 2, channels // 2).transpose(1, 2)
    return rows.reshape(count, 2 * height, 2 * width, channels // 4).permute(0, 3, 1, 2)


class Hourglass(nn.Module):
    """Down to a quarter of the resolution and up again."""

    def __init__(self, inputs: int, widths: tuple[int, int, int], outputs: int) -> None:
        super().__init__()
        top, middle, bottom = widths
        self.enter = Layer(inputs, top, 3, 1.4)
        self.down, self.descend = Layer(top, middle, 2, 1.4), Layer(middle, middle, 3, 0.5)
        self.further = Layer(middle, bottom, 2, 1.4)
        self.first, self.second = Layer(bottom, bottom, 3, 1.4), Layer(bottom, bottom, 3, 0.5)
        self.back, self.ascend = Layer(bottom, 4 * middle, 1, 0.5), Layer(middle, middle, 3, 0.5)
        self.up, self.blend = Layer(middle, 4 * top, 1, 0.5), Layer(top, top, 3, 0.5)
        self.leave = Layer(top, outputs, 3, 0.05)

    def forward(self, planes: Tensor) -> tuple[Tensor, Tensor]:
        """The outputs, and the features at the lowest resolution."""
        kind = torch.bfloat16 if self.training else torch.float32
        top = self.enter(planes.to(kind, memory_format=torch.channels_last)).relu_()
        middle = self.down(top).relu_()
        middle = self.descend(middle).add_(middle).relu_()
        bottom = self.further(middle).relu_()
        bottom = self.second(self.first(bottom).relu_()).add_(bottom).relu_()
        middle = (unfolded(self.back(bottom)) + middle).relu_()
        middle = self.ascend(middle).add_(middle).relu_()
        top = (unfolded(self.up(middle)) + top).relu_()
        return self.leave(self.blend(top).add_(top).relu_()), bottom.float()


class Networks(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.edges = Hourglass(4 * 8, (32, 48, 64), 4 * 4)
        self.taps = Hourglass(8, (16, 32, 32), 2)
        self.sharpness = Layer(64, 1, 3, 0.1)
        self.ponder, self.opine = Layer(64 + 4, 64, 1, 1.4), Layer(64, 3, 1, 0.1)
