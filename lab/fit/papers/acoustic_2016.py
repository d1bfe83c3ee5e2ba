"""The 2016 paper's acoustic models (equations 1 to 3), at the sizes of its Table IV.

Each maps `[clip, time, 252]` to `[clip, time, 88]`.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

BINS = 252
KEYS = 88
#: The paper drops 0.3 and 0.5. `variety.py` does that job here, in fewer steps.
DROPOUT = 0.05


def _output(inputs: int) -> nn.Linear:
    layer = nn.Linear(inputs, KEYS)
    nn.init.constant_(layer.bias, -3.0)
    return layer


class Dnn(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.hidden = nn.ModuleList(nn.Linear(inputs, 125) for inputs in (BINS, 125, 125))
        self.output = _output(125)

    def forward(self, x: Tensor) -> Tensor:
        for layer in self.hidden:
            x = layer(functional.dropout(x, DROPOUT, self.training)).relu()
        return functional.linear(x, self.output.weight, self.output.bias)


class Rnn(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.rnn = nn.RNN(BINS, 200, num_layers=2, batch_first=True)
        self.output = _output(200)

    def forward(self, x: Tensor) -> Tensor:
        return functional.linear(self.rnn(x)[0], self.output.weight, self.output.bias)


class ConvNet(nn.Module):
    """Its window is seven frames. Neighbouring windows share their convolutions, which changes no output."""

    def __init__(self) -> None:
        super().__init__()
        # Stored as [filter, time, frequency, channel].
        self.filters = nn.ModuleList([nn.Linear(5 * 25, 50), nn.Linear(3 * 5 * 50, 50)])
        self.hidden = nn.ModuleList([nn.Linear(24 * 50, 1000), nn.Linear(1000, 200)])
        self.output = _output(200)

    def forward(self, x: Tensor) -> Tensor:
        with torch.autocast("cpu", enabled=torch.ops.mkldnn._is_mkldnn_bf16_supported()):
            x = functional.pad(x, (0, 0, 3, 3))[..., None].permute(0, 3, 1, 2)
            for layer, shape in zip(self.filters, [(5, 25), (3, 5)], strict=True):
                assert isinstance(layer, nn.Linear)
                weight = layer.weight.view(50, *shape, -1).permute(0, 3, 1, 2)
                x = functional.conv2d(x, weight, layer.bias).contiguous(memory_format=torch.channels_last)
                x = functional.max_pool2d(x, (1, 3)).tanh()
            x = x.permute(0, 2, 3, 1).flatten(2)
            for layer in self.hidden:
                # This is the logistic function, less a half so that the next layer's input is centred.
                x = layer(x).sigmoid() - 0.5
            return functional.linear(x, self.output.weight, self.output.bias).float()
