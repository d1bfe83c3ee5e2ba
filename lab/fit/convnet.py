"""The acoustic model, over a whole clip at once. `src/model/convnet.rs` is the same, a frame at a time.

Activations are `[time, key, channel]`.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

KEYS = 88
INSTRUMENTS = 4
WIDTH = 48
MIX_WIDTH = 32
HARMONIC_TAPS = [-24, -19, -12, 0, 7, 12, 19, 24, 28, 31, 34, 36, 38, 40]
MIX_TAPS = [-36, -34, -31, -28, -24, -19, -16, -12, -9, -7, -5, -2, -1, 0, 1, 2, 5, 7, 12, 19, 24, 28, 31, 36]
DILATIONS = [1, 2, 4, 12, 6, 2]
SHAPE = {"harmonic_taps": HARMONIC_TAPS, "mix_taps": MIX_TAPS, "dilations": DILATIONS}


def _linear(inputs: int, outputs: int, gain: float) -> nn.Linear:
    layer = nn.Linear(inputs, outputs)
    nn.init.normal_(layer.weight, std=gain / inputs**0.5)
    nn.init.zeros_(layer.bias)
    return layer


def _rows(x: Tensor, taps: list[int], count: int) -> list[Tensor]:
    """For each tap, `count` rows from that far up. Outside `x` there are zeros."""
    padded = functional.pad(x, (0, 0, -taps[0], taps[-1]))
    return [padded[:, tap - taps[0] : tap - taps[0] + count] for tap in taps]


class Block(nn.Module):
    """A residual convolution in time, then a residual mix between keys at musical intervals."""

    def __init__(self, dilation: int) -> None:
        super().__init__()
        self.dilation = dilation
        self.time = _linear(3 * WIDTH, WIDTH, 0.3)
        self.down = _linear(WIDTH, MIX_WIDTH, 1.0)
        self.across = nn.Parameter(torch.randn(MIX_WIDTH, len(MIX_TAPS)) * 0.12)
        self.across.data[:, MIX_TAPS.index(0)] += 0.7
        self.up = _linear(MIX_WIDTH, WIDTH, 0.3)
        distance = torch.arange(KEYS) - torch.arange(KEYS)[:, None]
        self._intervals = (distance == torch.tensor(MIX_TAPS)[:, None, None]).float()

    def forward(self, x: Tensor) -> Tensor:
        padded = functional.pad(x, (0, 0, 0, 0, 2 * self.dilation, 0))
        x = (x + self.time(torch.cat([padded[tap * self.dilation :][: len(x)] for tap in range(3)], 2))).relu()
        across = torch.einsum("cn,nij->cij", self.across, self._intervals)
        mixed = torch.einsum("cij,tjc->tic", across, functional.linear(x, self.down.weight)) + self.down.bias
        return torch.relu(x + self.up(mixed.relu()))


class ConvNet(nn.Module):
    def __init__(self, channels: int, outputs: int) -> None:
        super().__init__()
        self.local = nn.ModuleList([_linear(3 * channels, 32, 0.6), _linear(3 * 32, 16, 1.4)])
        self.harmonic = _linear(len(HARMONIC_TAPS) * 16, WIDTH, 1.2)
        self.key_bias = nn.Parameter(torch.zeros(KEYS, WIDTH))
        self.instrument_bias = nn.Parameter(torch.zeros(INSTRUMENTS, WIDTH))
        self.blocks = nn.ModuleList(Block(dilation) for dilation in DILATIONS)
        self.head = _linear(WIDTH, outputs, 0.1)
        self.head.bias.data.view(-1, 4)[:, :2] = torch.tensor([-5.0, -3.0])

    def forward(self, features: Tensor, instrument: int) -> Tensor:
        """From `[time, semitone, channel]` to `[time, key, output]`."""
        x = features
        for layer in self.local:
            x = layer(torch.cat(_rows(x, [-1, 0, 1], x.shape[1]), 2)).relu()
        x = self.harmonic(torch.cat(_rows(x, HARMONIC_TAPS, KEYS), 2))
        x = (x + self.key_bias + self.instrument_bias[instrument]).relu()
        for block in self.blocks:
            x = block(x)
        outputs: Tensor = self.head(x)
        return outputs
