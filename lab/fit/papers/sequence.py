"""The input/output RNN, RNN-NADE and RNN-RBM (2013, equations 2, 4 to 6, and 10 to 14).

With no input they are the language models of 2014 (equations 7 to 9) and 2016 (equations 4 to 8).
"""

from typing import Literal

import torch
from torch import Tensor, nn
from torch.nn import functional

KEYS = 88
Estimator = Literal["independent", "nade", "rbm"]


def free_energy(visible: Tensor, weights: Tensor, visible_bias: Tensor, hidden_bias: Tensor) -> Tensor:
    """Equation 2."""
    return -(visible * visible_bias).sum(-1) - functional.softplus(hidden_bias + visible @ weights.T).sum(-1)


def nade_log_odds(visible: Tensor, weights: Tensor, outputs: Tensor, hidden_bias: Tensor) -> Tensor:
    """Equations 5 and 6, less the visible bias. The hidden layer only changes after a key that is on."""
    below = (visible.cumsum(-1) - visible).long()
    prefixes = visible[..., None, :] * (below[..., None, :] < torch.arange(int(below.max()) + 1)[:, None])
    hidden = (hidden_bias[..., None, :] + prefixes @ weights.T).sigmoid()
    return (hidden @ outputs.T).gather(-2, below[..., None, :]).squeeze(-2)


class SequenceModel(nn.Module):
    def __init__(self, estimator: Estimator, state: int, hidden: int = 0, inputs: int = 0) -> None:
        super().__init__()
        self.estimator = estimator
        self.rnn = nn.RNN(KEYS + inputs, state, batch_first=True)
        self.visible_bias = nn.Linear(state + inputs, KEYS)
        nn.init.constant_(self.visible_bias.bias, -3.0)
        if estimator != "independent":
            self.hidden_bias = nn.Linear(state + inputs, hidden)
            self.weights = nn.Parameter(0.02 * torch.randn(hidden, KEYS))
        if estimator == "nade":
            self.outputs = nn.Parameter(0.02 * torch.randn(KEYS, hidden))

    def start_by_repeating(self) -> None:
        """Gives each key a unit that carries it to the next frame, since most short frames repeat the last."""
        rnn = dict(self.rnn.named_parameters())
        with torch.no_grad():
            for weights in rnn.values():
                weights[:KEYS] = 0
            rnn["weight_ih_l0"][:KEYS, :KEYS] = 2 * torch.eye(KEYS)
            self.visible_bias.weight[:, :KEYS] = 9 * torch.eye(KEYS)
            self.visible_bias.bias.fill_(-6.0)

    def _context(self, history: Tensor, inputs: Tensor | None) -> Tensor:
        """Equation 13, and what equations 11 and 12 read: the last state, and this frame's input."""
        given = [] if inputs is None else [inputs]
        states = self.rnn(torch.cat([history, *given], -1))[0]
        return torch.cat([functional.pad(states[:, :-1], (0, 0, 1, 0)), *given], -1)

    def log_odds(self, frames: Tensor, inputs: Tensor | None = None, history: Tensor | None = None) -> Tensor:
        """Of each key of `[clip, time, key]`, given the past and, in a NADE, the keys under it."""
        context = self._context(frames if history is None else history, inputs)
        log_odds: Tensor = self.visible_bias(context)
        if self.estimator == "nade":
            return log_odds + nade_log_odds(frames, self.weights, self.outputs, self.hidden_bias(context))
        return log_odds

    def loss(self, frames: Tensor, inputs: Tensor | None = None, history: Tensor | None = None) -> Tensor:
        if self.estimator != "rbm":
            log_odds = self.log_odds(frames, inputs, history)
            return KEYS * functional.binary_cross_entropy_with_logits(log_odds, frames)
        context = self._context(frames if history is None else history, inputs)
        rbm = self.weights, self.visible_bias(context), self.hidden_bias(context)
        return contrastive_divergence(frames, *rbm, steps=3)


def contrastive_divergence(
    visible: Tensor, weights: Tensor, visible_bias: Tensor, hidden_bias: Tensor, steps: int
) -> Tensor:
    """Equation 4 is this value's gradient."""
    sample = visible
    with torch.no_grad():
        for _ in range(steps):
            hidden = (hidden_bias + sample @ weights.T).sigmoid().bernoulli()
            sample = (visible_bias + hidden @ weights).sigmoid().bernoulli()
    rbm = weights, visible_bias, hidden_bias
    return (free_energy(visible, *rbm) - free_energy(sample, *rbm)).mean()
