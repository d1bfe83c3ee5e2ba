"""The bidirectional RNN that the 2013 paper compares with (section 4)."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from fit.papers.sequence import KEYS


class Birnn(nn.Module):
    """As in the paper's own models, the output reads the frame's input as well as the state."""

    def __init__(self, inputs: int, state: int) -> None:
        super().__init__()
        self.rnn = nn.RNN(inputs, state, batch_first=True, bidirectional=True)
        self.output = nn.Linear(2 * state + inputs, KEYS)
        nn.init.constant_(self.output.bias, -3.0)

    def forward(self, x: Tensor) -> Tensor:
        return functional.linear(torch.cat([self.rnn(x)[0], x], -1), self.output.weight, self.output.bias)
