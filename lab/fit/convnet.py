"""The acoustic model, over many frames at once. `src/model/convnet.rs` is the same, a frame at a time.

Activations are `[time, key, channel]`. A stream's `State` carries it from one stretch of frames to the next. After the
first blocks, a key that is plainly idle is zero in every layer, so that nothing need be computed for it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

KEYS = 88
SEMITONES = 99
#: The four instruments, then Auto.
SETTINGS = 5
#: As `Sound` in `src/model/heads.rs`.
SOUNDS = 5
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
    #: How many blocks hear every key. The rest hear the active ones.
    dense_blocks: int
    #: A key is active while it has passed this in the latest frame, or in as many before it.
    active_log_odds: float
    hold_frames: int
    local_dilations: tuple[int, ...] = (0, 0)


@dataclass
class Widths:
    """What only its tensors say."""

    local: list[int]
    keys: int
    mix: int
    #: The same two in the blocks that hear only the active keys.
    active_keys: int
    active_mix: int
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
            active_keys=tensors["head.weight"].shape[1],
            active_mix=len(tensors[f"blocks.{len(shape.dilations) - 1}.across"]),
            memory=[len(tensors.get(f"blocks.{index}.memory.read_all", ())) for index in range(len(shape.dilations))],
            time_taps=tensors["blocks.0.time.weight"].shape[1] // keys,
        )


class Prediction(NamedTuple):
    #: `[time, key]` of log-odds that a head has something to say, and of whether the heads were asked.
    activity: Tensor
    is_active: Tensor
    #: A row for each active key of each frame, in that order: `[head][output]`, then log-odds for each kind of sound.
    outputs: Tensor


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

    def forward(self, x: Tensor, state: State, mask: Tensor) -> Tensor:
        gates, values = self.write(x, state).chunk(2, -1)
        intakes = LEAST_INTAKE + (1 - LEAST_INTAKE) * mask * (0.5 + 0.5 * gates * (1 + gates * gates).rsqrt())
        frames = [state.get(self, torch.zeros_like(values[0]))]
        for intake, value in zip(intakes, mask * values.relu(), strict=True):
            frames.append(frames[-1].lerp(value, intake))
        state[self] = frames[-1].detach()
        units = mask * torch.stack(frames[1:])
        return mask * torch.relu(x + self.read(units, state) + units.sum(1, keepdim=True) / BUSY_KEYS @ self.read_all)


class Block(nn.Module):
    """A convolution in time, perhaps a memory, then a mix between keys at musical intervals. Each is residual."""

    def __init__(self, time_taps: Taps, mix_taps: list[int], width: int, mix: int, memory_units: int) -> None:
        super().__init__()
        self.mix_taps = _across(mix_taps)
        self.time = Layer(time_taps, width, width, 0.3)
        self.memory = Memory(width, memory_units) if memory_units else None
        self.down = Layer(HERE, width, mix, 1.0)
        self.across = nn.Parameter(torch.randn(mix, len(mix_taps)) * 0.12)
        self.across.data[:, mix_taps.index(0)] += 0.7
        self.up = Layer(HERE, mix, width, 0.3)
        distance = torch.arange(KEYS) - torch.arange(KEYS)[:, None]
        self._intervals = (distance == torch.tensor(mix_taps)[:, None, None]).float()

    def forward(self, x: Tensor, state: State, mask: Tensor) -> Tensor:
        """`mask` is 1 for an active key and 0 for an idle one."""
        x = mask * (x + self.time(x, state)).relu()
        if self.memory is not None:
            x = self.memory(x, state, mask)
        across = torch.einsum("cn,nij->cij", self.across, self._intervals)
        # The bias of `down` comes after the mix, where the rectifier is.
        mixed = torch.einsum("cij,tjc->tic", across, self.down(x, state) - self.down.bias) + self.down.bias
        return mask * torch.relu(x + self.up(mixed.relu(), state))


class ConvNet(nn.Module):
    def __init__(self, shape: Shape, widths: Widths, channels: int, heads: int) -> None:
        super().__init__()
        self.shape = shape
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
        self.instrument_bias = nn.Parameter(torch.zeros(SETTINGS, widths.keys))
        self.blocks = nn.ModuleList()
        for index, (dilation, units) in enumerate(zip(shape.dilations, widths.memory, strict=True)):
            is_dense = index < shape.dense_blocks
            width, mix = (widths.keys, widths.mix) if is_dense else (widths.active_keys, widths.active_mix)
            self.blocks.append(Block(_in_time(widths.time_taps, dilation), shape.mix_taps, width, mix, units))
        # Every key begins active.
        self.activity = Layer(HERE, widths.keys, 1, 0.0)
        self.head = Layer(HERE, widths.active_keys, heads * len(Output) + SOUNDS, 0.1)
        biases = self.head.bias.data[:-SOUNDS].view(heads, -1)
        biases[:, [Output.ONSET, Output.SOUNDING, Output.GLIDE]] = torch.tensor([-5.0, -3.0, -3.0])

    def forward(self, features: Tensor, instrument: int, state: State) -> Prediction:
        """From `[time, semitone, channel]`."""
        x = features
        for index, layer in enumerate(self.local):
            x = (layer(x, state, SEMITONES) + (0 if index else self.semitone_bias)).relu()
        x = (self.harmonic(x, state) + self.key_bias + self.instrument_bias[instrument]).relu()
        blocks = list(self.blocks)
        for block in blocks[: self.shape.dense_blocks]:
            x = block(x, state, torch.ones(1))
        activity = self.activity(x, state)[..., 0]
        is_active = self.hold_active(activity, state)
        mask = is_active[..., None].float()
        x = mask * functional.pad(x, (0, self.head.weight.shape[1] - x.shape[-1]))
        for block in blocks[self.shape.dense_blocks :]:
            x = block(x, state, mask)
        return Prediction(activity, is_active, self.head(x, state)[is_active])

    def hold_active(self, activity: Tensor, state: State) -> Tensor:
        before = state.get(self, torch.zeros(self.shape.hold_frames, KEYS, dtype=torch.bool))
        passes = torch.cat([before, activity > self.shape.active_log_odds])
        state[self] = passes[len(activity) :]
        return passes.unfold(0, len(before) + 1, 1).any(-1)

    @torch.no_grad()
    def start(self, instrument: int) -> State:
        """The state after an endless digital silence."""
        state: State = {}
        self(torch.zeros(1, SEMITONES, self.channels), instrument, state)
        return state
