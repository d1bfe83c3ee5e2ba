"""The acoustic model, over many frames at once. `src/model/convnet.rs` is the same, a frame at a time.

Activations are `[time, key, channel]`. A stream's `State` carries it from one stretch of frames to the next.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum

import torch
from torch import Tensor, nn
from torch.nn import functional

KEYS = 88
SEMITONES = 99
INSTRUMENTS = 4
LEAST_INTAKE = 1 / 256
BUSY_KEYS = 16

State = dict[nn.Module, Tensor]
#: Frames later, and rows higher.
Taps = list[tuple[int, int]]
HERE: Taps = [(0, 0)]


class Output(IntEnum):
    """As in `src/model/heads.rs`."""

    ONSET = 0
    SOUNDING = 1
    LEVEL = 2
    TIMING = 3
    DOWN = 4
    PITCH = 5
    GLIDE = 6
    PEDAL = 7


@dataclass
class Shape:
    """What a model file's settings say."""

    harmonic_taps: list[int]
    mix_taps: list[int]
    dilations: list[int]
    local_dilations: tuple[int, ...] = (0, 0)


@dataclass
class Widths:
    """What only its tensors say."""

    local: list[int]
    keys: int
    mix: int
    #: For each block. Zero is none.
    memory: list[int]
    time_taps: int

    @staticmethod
    def of(tensors: Mapping[str, Tensor], shape: Shape) -> "Widths":
        keys = len(tensors["harmonic.bias"])
        return Widths(
            local=[len(tensors[f"local.{index}.bias"]) for index in range(len(shape.local_dilations))],
            keys=keys,
            mix=len(tensors["blocks.0.across"]),
            memory=[len(tensors.get(f"blocks.{index}.memory.read_all", ())) for index in range(len(shape.dilations))],
            time_taps=tensors["blocks.0.time.weight"].shape[1] // keys,
        )


def _in_time(count: int, dilation: int) -> Taps:
    return [(-back * dilation, 0) for back in reversed(range(count))]


def _across(rows: list[int]) -> Taps:
    return [(0, row) for row in rows]


class Layer(nn.Module):
    """A convolution. Beyond the input's rows there are zeros, and a new stream's first frame has gone on for ever."""

    def __init__(self, taps: Taps, inputs: int, outputs: int, gain: float) -> None:
        super().__init__()
        self.taps = taps
        self.reach_frames = -taps[0][0]
        self.weight = nn.Parameter(torch.randn(outputs, len(taps) * inputs) * gain / (len(taps) * inputs) ** 0.5)
        self.bias = nn.Parameter(torch.zeros(outputs))

    def forward(self, x: Tensor, state: State, rows: int = KEYS) -> Tensor:
        frames = len(x)
        if self.reach_frames:
            x = torch.cat([state.get(self, x[:1].expand(self.reach_frames, -1, -1)), x])
            state[self] = x[frames:].detach()
        below = -min(0, self.taps[0][1])
        x = functional.pad(x, (0, 0, below, max(0, self.taps[-1][1])))
        taps = [x[self.reach_frames + later :][:frames, below + higher :][:, :rows] for later, higher in self.taps]
        return functional.linear(torch.cat(taps, 2), self.weight, self.bias)


class Memory(nn.Module):
    """A gated running mean for each key. Their sum is heard by all keys."""

    def __init__(self, width: int, units: int) -> None:
        super().__init__()
        self.write = Layer(HERE, width, 2 * units, 0.7)
        # From a few seconds to a few frames.
        self.write.bias.data[:units] = torch.linspace(-6, 0, units)
        self.read = Layer(HERE, units, width, 0.2)
        self.read_all = nn.Parameter(torch.zeros(units, width))

    def forward(self, x: Tensor, state: State) -> Tensor:
        gates, values = self.write(x, state).chunk(2, -1)
        intakes = LEAST_INTAKE + (1 - LEAST_INTAKE) * (0.5 + 0.5 * gates * (1 + gates * gates).rsqrt())
        frames = [state.get(self, torch.zeros_like(values[0]))]
        for intake, value in zip(intakes, values.relu(), strict=True):
            frames.append(frames[-1].lerp(value, intake))
        state[self] = frames[-1].detach()
        units = torch.stack(frames[1:])
        return torch.relu(x + self.read(units, state) + units.sum(1, keepdim=True) / BUSY_KEYS @ self.read_all)


class Block(nn.Module):
    """A convolution in time, perhaps a memory, then a mix between keys at musical intervals. Each is residual."""

    def __init__(self, widths: Widths, dilation: int, memory_units: int, mix_taps: list[int]) -> None:
        super().__init__()
        self.mix_taps = _across(mix_taps)
        self.time = Layer(_in_time(widths.time_taps, dilation), widths.keys, widths.keys, 0.3)
        self.memory = Memory(widths.keys, memory_units) if memory_units else None
        self.down = Layer(HERE, widths.keys, widths.mix, 1.0)
        self.across = nn.Parameter(torch.randn(widths.mix, len(mix_taps)) * 0.12)
        self.across.data[:, mix_taps.index(0)] += 0.7
        self.up = Layer(HERE, widths.mix, widths.keys, 0.3)
        distance = torch.arange(KEYS) - torch.arange(KEYS)[:, None]
        self._intervals = (distance == torch.tensor(mix_taps)[:, None, None]).float()

    def forward(self, x: Tensor, state: State) -> Tensor:
        x = (x + self.time(x, state)).relu()
        if self.memory is not None:
            x = self.memory(x, state)
        across = torch.einsum("cn,nij->cij", self.across, self._intervals)
        # The bias of `down` comes after the mix, where the rectifier is.
        mixed = torch.einsum("cij,tjc->tic", across, self.down(x, state) - self.down.bias) + self.down.bias
        return torch.relu(x + self.up(mixed.relu(), state))


class ConvNet(nn.Module):
    def __init__(self, shape: Shape, widths: Widths, channels: int, heads: int) -> None:
        super().__init__()
        self.channels = channels
        local: list[Layer] = []
        for dilation, inputs, outputs in zip(
            shape.local_dilations, [channels, *widths.local], widths.local, strict=False
        ):
            taps = _in_time(3, dilation) if dilation else _across([-1, 0, 1])
            local.append(Layer(taps, inputs, outputs, 1.4 if local else 0.5))
        self.local = nn.ModuleList(local)
        self.semitone_bias = nn.Parameter(torch.zeros(SEMITONES, widths.local[0]))
        self.harmonic = Layer(_across(shape.harmonic_taps), widths.local[-1], widths.keys, 1.2)
        self.key_bias = nn.Parameter(torch.zeros(KEYS, widths.keys))
        self.instrument_bias = nn.Parameter(torch.zeros(INSTRUMENTS, widths.keys))
        plans = zip(shape.dilations, widths.memory, strict=True)
        self.blocks = nn.ModuleList(Block(widths, dilation, units, shape.mix_taps) for dilation, units in plans)
        self.head = Layer(HERE, widths.keys, heads * len(Output), 0.1)
        biases = self.head.bias.data.view(heads, -1)
        biases[:, [Output.ONSET, Output.SOUNDING, Output.GLIDE]] = torch.tensor([-5.0, -3.0, -3.0])

    def forward(self, features: Tensor, instrument: int, state: State) -> Tensor:
        """From `[time, semitone, channel]` to `[time, key, head, output]`."""
        x = features
        for index, layer in enumerate(self.local):
            x = (layer(x, state, SEMITONES) + (0 if index else self.semitone_bias)).relu()
        x = (self.harmonic(x, state) + self.key_bias + self.instrument_bias[instrument]).relu()
        for block in self.blocks:
            x = block(x, state)
        return torch.unflatten(self.head(x, state), -1, (-1, len(Output)))

    @torch.no_grad()
    def start(self, instrument: int) -> State:
        """The state after an endless digital silence."""
        state: State = {}
        self(torch.zeros(1, SEMITONES, self.channels), instrument, state)
        return state
