"""The ConvNet's forward and backward passes on the kernels in `lab/kernels`. They give what autograd gives, faster."""

import ctypes
from collections.abc import Callable, Sequence
from ctypes import Structure, c_bool, c_float, c_size_t, c_ssize_t, c_void_p
from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn import functional

from fit.convnet import HARMONIC_TAPS, KEYS, MIX_TAPS, Block, ConvNet

Taps = Sequence[tuple[int, int]]
HERE = [(0, 0)]


class _Planes(Structure):
    _fields_ = (("data", c_void_p), ("frames", c_size_t), ("rows", c_size_t), ("channels", c_size_t))


class _Convolution(Structure):
    _fields_ = (
        *((name, _Planes) for name in ("input", "output", "added", "mask")),
        *(("taps", c_void_p), ("tap_count", c_size_t), ("weights", c_void_p), ("bias", c_void_p), ("rectify", c_bool)),
    )


def load_kernels(path: Path) -> ctypes.CDLL | None:
    """The library, if this processor can run it."""
    library = ctypes.CDLL(str(path))
    if not hasattr(library, "is_supported"):
        return None
    library.is_supported.restype = c_bool
    return library if library.is_supported() else None


def _planes(x: Tensor | None) -> _Planes:
    if x is None:
        return _Planes(None, 0, 0, 0)
    assert x.is_contiguous() and x.dtype == torch.bfloat16
    return _Planes(x.data_ptr(), *x.shape)


def _pointer(x: Tensor) -> c_void_p:
    return c_void_p(x.data_ptr())


def _taps(taps: Taps, sign: int) -> tuple[c_void_p, c_size_t]:
    values = (c_ssize_t * (2 * len(taps)))(*(sign * offset for tap in taps for offset in tap))
    return ctypes.cast(values, c_void_p), c_size_t(len(taps))


def _pad_channels(x: Tensor) -> Tensor:
    return functional.pad(x, (0, -x.shape[-1] % 16))


class _Layer:
    """One step's weights, packed for both directions, and the sums of their gradients."""

    def __init__(self, kernels: ctypes.CDLL, weight: Tensor, bias: Tensor, taps: Taps) -> None:
        self._kernels = kernels
        self._taps = _taps(taps, 1), _taps(taps, -1)
        # [tap, input, output]. Autograd takes the gradients from here back to the parameters.
        self.weight = _pad_channels(_pad_channels(weight.view(len(weight), len(taps), -1)).permute(1, 2, 0))
        self.bias = _pad_channels(bias)
        self.gradients = torch.zeros(self.weight.shape), torch.zeros(self.bias.shape)
        directions = self.weight.detach().bfloat16(), self.weight.detach().bfloat16().mT
        self._packed = [torch.unflatten(w, 1, (-1, 2)).mT.contiguous() for w in directions]

    def forward(self, x: Tensor, rows: int, added: Tensor | None = None, rectify: bool = True) -> Tensor:
        return self._convolve(0, x, rows, self.bias, added, None, rectify)

    def backward(self, x: Tensor, gradient: Tensor, added: Tensor | None = None) -> Tensor:
        """From the gradient before this layer's rectifier to that before the rectifier that made `x`."""
        self.accumulate(x, gradient)
        return self._convolve(1, gradient, x.shape[1], torch.zeros(x.shape[2]), added, x, False)

    def accumulate(self, x: Tensor, gradient: Tensor) -> None:
        self._kernels.weight_gradient(_planes(x), _planes(gradient), *self._taps[0], *map(_pointer, self.gradients))

    def _convolve(
        self, way: int, x: Tensor, rows: int, bias: Tensor, added: Tensor | None, mask: Tensor | None, rectify: bool
    ) -> Tensor:
        y = x.new_empty(len(x), rows, len(bias))
        planes = map(_planes, (x, y, added, mask))
        work = _Convolution(*planes, *self._taps[way], _pointer(self._packed[way]), _pointer(bias), rectify)
        self._kernels.convolve(ctypes.byref(work))
        return y


class _Block:
    def __init__(self, kernels: ctypes.CDLL, block: Block) -> None:
        self._kernels = kernels
        width = len(block.time.bias)
        # The skip connection rides on the newest tap.
        weight = block.time.weight + functional.pad(torch.eye(width), (2 * width, 0))
        self.time = _Layer(kernels, weight, block.time.bias, [(-2 * block.dilation, 0), (-block.dilation, 0), (0, 0)])
        self.down = _Layer(kernels, block.down.weight, torch.zeros_like(block.down.bias, requires_grad=True), HERE)
        self.up = _Layer(kernels, block.up.weight, block.up.bias, HERE)
        self.weight, self.bias = block.across.T.contiguous(), block.down.bias
        self.gradients = torch.zeros(self.weight.shape), torch.zeros(self.bias.shape)
        self._taps = [_taps([(0, tap) for tap in MIX_TAPS], sign) for sign in (1, -1)]
        self._saved: tuple[Tensor, ...] = ()

    def forward(self, x: Tensor) -> Tensor:
        timed = self.time.forward(x, KEYS)
        narrow = self.down.forward(timed, KEYS, rectify=False)
        mixed = self._spread(0, narrow, self.bias, 0.0)
        self._saved = x, timed, narrow, mixed
        return self.up.forward(mixed, KEYS, timed)

    def backward(self, gradient: Tensor) -> Tensor:
        x, timed, narrow, mixed = self._saved
        d_mixed = self.up.backward(mixed, gradient)
        self._kernels.spread_gradient(_planes(narrow), _planes(d_mixed), *self._taps[0], *map(_pointer, self.gradients))
        d_narrow = self._spread(1, d_mixed, torch.zeros_like(self.bias), -torch.inf)
        return self.time.backward(x, self.down.backward(timed, d_narrow, gradient))

    def _spread(self, way: int, x: Tensor, bias: Tensor, floor: float) -> Tensor:
        y = torch.empty_like(x)
        weights = _pointer(self.weight), _pointer(bias)
        self._kernels.spread_keys(_planes(x), _planes(y), *self._taps[way], *weights, c_float(floor))
        return y


class FusedStep:
    """Gathers the gradients of any number of crops. `finish` hands them to the model's parameters."""

    def __init__(self, kernels: ctypes.CDLL, model: ConvNet) -> None:
        def layer(linear: nn.Module, rows: list[int]) -> _Layer:
            assert isinstance(linear, nn.Linear)
            return _Layer(kernels, linear.weight, linear.bias, [(0, row) for row in rows])

        self._model = model
        self._local = [layer(linear, [-1, 0, 1]) for linear in model.local]
        self._harmonic = layer(model.harmonic, HARMONIC_TAPS)
        self._blocks = [_Block(kernels, block) for block in model.blocks if isinstance(block, Block)]
        self._head = layer(model.head, [0])

    def add_crop(self, features: Tensor, instrument: int, gradient_of: Callable[[Tensor], Tensor]) -> None:
        stem = [_pad_channels(features.bfloat16())]
        for layer in self._local:
            stem.append(layer.forward(stem[-1], features.shape[1]))
        bias = self._model.key_bias + self._model.instrument_bias[instrument]
        x = self._harmonic.forward(stem[2], KEYS, bias.detach().bfloat16()[None])
        for block in self._blocks:
            x = block.forward(x)
        outputs = self._head.forward(x, KEYS, rectify=False)[..., : self._model.head.out_features]

        gradient = self._head.backward(x, _pad_channels(gradient_of(outputs).bfloat16()))
        for block in reversed(self._blocks):
            gradient = block.backward(gradient)
        torch.autograd.backward(bias, gradient.sum(0).float())
        self._local[0].accumulate(stem[0], self._local[1].backward(stem[1], self._harmonic.backward(stem[2], gradient)))

    def finish(self) -> None:
        layers: list[_Layer | _Block] = [*self._local, self._harmonic, self._head]
        for block in self._blocks:
            layers += [block.time, block.down, block, block.up]
        tensors = [tensor for layer in layers for tensor in (layer.weight, layer.bias)]
        torch.autograd.backward(tensors, [gradient for layer in layers for gradient in layer.gradients])
