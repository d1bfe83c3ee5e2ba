"""The ConvNet's forward and backward passes on the kernels in `lab/kernels`. They give what autograd gives, faster.

A gradient that is passed back has always been through the rectifier that made the layer's input, and so is zero
for an idle key.
"""

import ctypes
import math
from collections.abc import Callable
from ctypes import Structure, byref, c_bool, c_float, c_size_t, c_ssize_t, c_void_p
from pathlib import Path

import torch
from torch import Tensor
from torch.nn import functional

from fit.convnet import BUSY_KEYS, KEYS, LEAST_INTAKE, SEMITONES, Block, ConvNet, Layer, Memory, Prediction, State, Taps

#: The kernels work on this many channels at once.
WIDTH_MULTIPLE = 16
#: And on this many keys, at least twice over.
ROWS_MULTIPLE = 8
#: A memory's gate at which it takes in the least.
SHUT = -1e4

#: Gives the loss's gradients for a prediction's activity and its outputs.
GradientOf = Callable[[Prediction], tuple[Tensor, Tensor]]


class _Planes(Structure):
    _fields_ = (("data", c_void_p), ("frames", c_size_t), ("rows", c_size_t), ("channels", c_size_t))


class _Stream(Structure):
    _fields_ = (("now", _Planes), ("before", _Planes))


class _Convolution(Structure):
    _fields_ = (
        ("input", _Stream),
        *((name, _Planes) for name in ("output", "added", "mask")),
        *(("taps", c_void_p), ("tap_count", c_size_t), ("weights", c_void_p)),
        *(("bias", c_void_p), ("bias_frames", c_size_t), ("rectify", c_bool)),
    )


class Kernels:
    """The library's functions for one instruction set, which ends their names."""

    def __init__(self, library: ctypes.CDLL, ending: str) -> None:
        self.convolve = library["convolve" + ending]
        self.weight_gradient = library["weight_gradient" + ending]
        self.spread_keys = library["spread_keys" + ending]
        self.spread_gradient = library["spread_gradient" + ending]
        self.remember = library["remember" + ending]
        self.remember_gradient = library["remember_gradient" + ending]


def load_kernels(path: Path) -> list[Kernels]:
    """Those that this processor can run, the fastest first."""
    library = ctypes.CDLL(str(path))
    kernels = []
    for ending in ("", "_avx2"):
        if is_supported := getattr(library, "is_supported" + ending, None):
            is_supported.restype = c_bool
            if is_supported():
                kernels.append(Kernels(library, ending))
    return kernels


def _planes(x: Tensor | None) -> _Planes:
    if x is None:
        return _Planes(None, 0, 0, 0)
    assert x.is_contiguous() and x.dtype == torch.bfloat16
    return _Planes(x.data_ptr(), *x.shape)


def _stream(x: Tensor, before: Tensor | None = None) -> _Stream:
    return _Stream(_planes(x), _planes(before))


def _pointer(x: Tensor) -> c_void_p:
    return c_void_p(x.data_ptr())


def _taps(taps: Taps, sign: int) -> tuple[c_void_p, c_size_t]:
    values = (c_ssize_t * (2 * len(taps)))(*(sign * offset for tap in taps for offset in tap))
    return ctypes.cast(values, c_void_p), c_size_t(len(taps))


def _pad_channels(x: Tensor) -> Tensor:
    return functional.pad(x, (0, -x.shape[-1] % WIDTH_MULTIPLE)) if x.shape[-1] % WIDTH_MULTIPLE else x


class _Keys:
    """The keys that a stretch is computed for, which are at least those that are active at some time in it."""

    def __init__(self, is_active: Tensor | None = None) -> None:
        self.index = None
        if is_active is not None:
            is_needed = is_active.any(0)
            tiles = max(math.ceil(int(is_needed.sum()) / ROWS_MULTIPLE), 2)
            self.index = is_needed.argsort(descending=True)[: tiles * ROWS_MULTIPLE].sort().values
        self.is_active = None if is_active is None else self.gather(is_active)
        self._masks: dict[int, Tensor] = {}

    def gather(self, x: Tensor) -> Tensor:
        return x if self.index is None else x.index_select(1, self.index)

    def scatter(self, x: Tensor) -> Tensor:
        return x if self.index is None else x.new_zeros(len(x), KEYS, x.shape[2]).index_copy_(1, self.index, x)

    def mask(self, channels: int) -> Tensor | None:
        if self.is_active is not None and channels not in self._masks:
            self._masks[channels] = self.is_active[..., None].bfloat16().expand(-1, -1, channels).contiguous()
        return self._masks.get(channels)


_ALL_KEYS = _Keys()


class _Layer:
    """One step's weights, packed for both directions, and the sums of their gradients."""

    def __init__(self, kernels: Kernels, layer: Layer, has_bias: bool = True) -> None:
        self._kernels = kernels
        self._layer = layer
        self._taps = _taps(layer.taps, 1), _taps(layer.taps, -1)
        # [tap, input, output]. Autograd takes the gradients from here back to the parameters.
        weight = _pad_channels(_pad_channels(layer.weight.view(len(layer.bias), len(layer.taps), -1)).permute(1, 2, 0))
        bias = _pad_channels(layer.bias)
        self._gradients = torch.zeros(weight.shape), torch.zeros(bias.shape)
        self.sums = [(weight, self._gradients[0]), (bias, self._gradients[1])][: 1 + has_bias]
        self.bias = bias.detach() * has_bias
        directions = weight.detach().bfloat16(), weight.detach().bfloat16().mT
        self._packed = [torch.unflatten(matrix, 1, (-1, 2)).mT.contiguous() for matrix in directions]
        self._input = torch.empty(0)
        self._before: Tensor | None = None

    def forward(
        self,
        x: Tensor,
        state: State,
        added: Tensor | None = None,
        rectify: bool = True,
        rows: int | None = None,
        bias: Tensor | None = None,
        keys: _Keys = _ALL_KEYS,
    ) -> Tensor:
        """A `bias` stands in for the layer's own, and may have a row for each frame."""
        self._input = x
        if reach := self._layer.reach_frames:
            before = _pad_channels(state[self._layer].bfloat16())
            self._before = keys.gather(before).contiguous()
            state[self._layer] = torch.cat([before, keys.scatter(x[-reach:])])[-reach:]
        bias = self.bias if bias is None else bias
        mask = keys.mask(len(self.bias))
        return self._convolve(0, _stream(x, self._before), rows or x.shape[1], bias, added, mask, rectify)

    def backward(self, gradient: Tensor, added: Tensor | None = None, bias: Tensor | None = None) -> Tensor:
        """`added` and `bias` are other gradients of the input. With a `bias`, that input had no rectifier."""
        self.accumulate(gradient)
        _, rows, channels = self._input.shape
        if bias is not None:
            return self._convolve(1, _stream(gradient), rows, bias, added, None, False)
        return self._convolve(1, _stream(gradient), rows, torch.zeros(channels), added, self._input, False)

    def accumulate(self, gradient: Tensor) -> None:
        streams = byref(_stream(self._input, self._before)), byref(_stream(gradient))
        self._kernels.weight_gradient(*streams, *self._taps[0], *map(_pointer, self._gradients))

    def _convolve(
        self, way: int, x: _Stream, rows: int, bias: Tensor, added: Tensor | None, mask: Tensor | None, rectify: bool
    ) -> Tensor:
        y = torch.empty(x.now.frames, rows, bias.shape[-1], dtype=torch.bfloat16)
        weights = *self._taps[way], _pointer(self._packed[way]), _pointer(bias), bias.numel() // bias.shape[-1]
        self._kernels.convolve(byref(_Convolution(x, *map(_planes, (y, added, mask)), *weights, rectify)))
        return y


class _Memory:
    def __init__(self, kernels: Kernels, memory: Memory) -> None:
        self._kernels = kernels
        self._memory = memory
        self._write = _Layer(kernels, memory.write)
        self._read = _Layer(kernels, memory.read)
        self._read_all = memory.read_all.detach()
        self._read_all_gradient = torch.zeros_like(self._read_all)
        self.sums = [*self._write.sums, *self._read.sums, (memory.read_all, self._read_all_gradient)]
        self._saved: tuple[Tensor, ...] = ()
        self._keys = _ALL_KEYS

    def forward(self, x: Tensor, state: State, keys: _Keys) -> Tensor:
        self._keys = keys
        written = self._write.forward(x, state, rectify=False, keys=keys)
        count = written.shape[2] // 2
        if keys.is_active is not None:
            written[..., :count].masked_fill_(~keys.is_active[..., None], SHUT)
        carried = keys.gather(state[self._memory][None]).clone()
        first = carried.bfloat16()
        units = first.new_empty(len(x), *first.shape[1:])
        self._kernels.remember(_planes(written), _planes(units), _pointer(carried))
        faded = state[self._memory] * (1 - LEAST_INTAKE) ** len(x)
        state[self._memory] = carried[0] if keys.index is None else faded.index_copy_(0, keys.index, carried[0])
        heard = self._masked(units)
        totals = heard.sum(1, dtype=torch.float32) / BUSY_KEYS
        self._saved = written, first, units, totals
        return self._read.forward(heard, state, x, bias=self._read.bias + totals @ self._read_all, keys=keys)

    def backward(self, gradient: Tensor) -> Tensor:
        written, first, units, totals = self._saved
        d_shared = gradient.sum(1, dtype=torch.float32)
        self._read_all_gradient += totals.T @ d_shared
        d_units = self._masked(self._read.backward(gradient, bias=d_shared @ self._read_all.T / BUSY_KEYS))
        d_written = torch.empty_like(written)
        self._kernels.remember_gradient(*map(_planes, (written, first, units, d_units, d_written)))
        return self._write.backward(d_written, gradient)

    def _masked(self, units: Tensor) -> Tensor:
        mask = self._keys.mask(units.shape[2])
        return units if mask is None else units * mask


class _Block:
    def __init__(self, kernels: Kernels, block: Block) -> None:
        self._kernels = kernels
        self._time = _Layer(kernels, block.time)
        self._memory = _Memory(kernels, block.memory) if block.memory else None
        self._down = _Layer(kernels, block.down, has_bias=False)
        self._up = _Layer(kernels, block.up)
        self._across = block.across.T.contiguous(), block.down.bias
        self._gradients = [torch.zeros(tensor.shape) for tensor in self._across]
        self._taps = [_taps(block.mix_taps, sign) for sign in (1, -1)]
        self.sums = [*zip(self._across, self._gradients, strict=True)]
        self.sums += [pair for part in (self._time, self._memory, self._down, self._up) if part for pair in part.sums]
        self._narrow = torch.empty(0)
        self._keys = _ALL_KEYS

    def forward(self, x: Tensor, state: State, keys: _Keys) -> Tensor:
        self._keys = keys
        x = self._time.forward(x, state, x, keys=keys)
        if self._memory:
            x = self._memory.forward(x, state, keys)
        self._narrow = keys.scatter(self._down.forward(x, state, rectify=False))
        return self._up.forward(self._spread(0, self._narrow, self._across[1], 0.0), state, x, keys=keys)

    def backward(self, gradient: Tensor) -> Tensor:
        d_mixed = self._keys.scatter(self._up.backward(gradient))
        planes = _planes(self._narrow), _planes(d_mixed)
        self._kernels.spread_gradient(*planes, *self._taps[0], *map(_pointer, self._gradients))
        gradient = self._down.backward(self._spread(1, d_mixed, self._down.bias, -torch.inf), gradient)
        if self._memory:
            gradient = self._memory.backward(gradient)
        return self._time.backward(gradient, gradient)

    def _spread(self, way: int, x: Tensor, bias: Tensor, floor: float) -> Tensor:
        y = torch.empty_like(x)
        weights = _pointer(self._across[0]), _pointer(bias)
        self._kernels.spread_keys(_planes(x), _planes(y), *self._taps[way], *weights, c_float(floor))
        return self._keys.gather(y)


class FusedStep:
    """Gathers the gradients of any number of stretches. `finish` hands them to the model's parameters."""

    def __init__(self, kernels: Kernels, model: ConvNet) -> None:
        self._kernels = kernels
        self._model = model
        self._local = [_Layer(kernels, layer) for layer in model.local if isinstance(layer, Layer)]
        self._harmonic = _Layer(kernels, model.harmonic)
        blocks = [_Block(kernels, block) for block in model.blocks if isinstance(block, Block)]
        self._dense = blocks[: model.shape.dense_blocks]
        self._activity = _Layer(kernels, model.activity)
        self._sparse = blocks[model.shape.dense_blocks :]
        self._head = _Layer(kernels, model.head)

    def add(self, features: Tensor, instrument: int, state: State, gradient_of: GradientOf) -> None:
        x = _pad_channels(features.bfloat16())
        added: Tensor | None = self._model.semitone_bias.detach().bfloat16()[None]
        for layer in self._local:
            x = layer.forward(x, state, added, rows=SEMITONES)
            added = None
        bias = self._model.key_bias + self._model.instrument_bias[instrument]
        x = self._harmonic.forward(x, state, bias.detach().bfloat16()[None], rows=KEYS)
        for block in self._dense:
            x = block.forward(x, state, _ALL_KEYS)
        gradient = self._through_active_keys(x, state, gradient_of)
        for block in reversed(self._dense):
            gradient = block.backward(gradient)
        torch.autograd.backward(bias, gradient.sum(0).float())
        for layer in (self._harmonic, *reversed(self._local[1:])):
            gradient = layer.backward(gradient)
        self._local[0].accumulate(gradient)
        torch.autograd.backward(self._model.semitone_bias, gradient.sum(0).float())

    def _through_active_keys(self, dense: Tensor, state: State, gradient_of: GradientOf) -> Tensor:
        """Goes on to the loss and back, and returns the gradient of `dense`."""
        columns, width = self._model.head.weight.shape
        activity = self._activity.forward(dense, state, rectify=False)[..., 0].float()
        is_active = self._model.hold_active(activity, state)
        keys = _Keys(is_active)
        chosen = keys.gather(is_active)
        x = functional.pad(keys.gather(dense) * chosen[..., None], (0, width - dense.shape[2]))
        for block in self._sparse:
            x = block.forward(x, state, keys)
        outputs = self._head.forward(x, state, rectify=False)

        d_activity, d_outputs = gradient_of(Prediction(activity, is_active, outputs[chosen][:, :columns].float()))
        gradient = torch.zeros_like(outputs)
        gradient[chosen] = _pad_channels(d_outputs.bfloat16())
        gradient = self._head.backward(gradient)
        for block in reversed(self._sparse):
            gradient = block.backward(gradient)
        gradient = keys.scatter(gradient[..., : dense.shape[2]]).contiguous()
        return self._activity.backward(_pad_channels(d_activity[..., None].bfloat16()), gradient)

    def finish(self) -> None:
        parts: list[_Layer | _Block] = [*self._local, self._harmonic, self._activity, self._head]
        parts += self._dense + self._sparse
        tensors, gradients = zip(*(pair for part in parts for pair in part.sums), strict=True)
        torch.autograd.backward(tensors, gradients)
