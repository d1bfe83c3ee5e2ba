"""The language model, over a whole clip at once. `src/model/rnn_nade.rs` is the same, a frame at a time."""

from collections.abc import Mapping

import torch
from torch import Tensor, nn
from torch.nn import functional

KEYS = 88
STATE = 32
HIDDEN = 14
BIASES = HIDDEN + 2
INPUTS = 11
#: The log-odds of a key beyond the keyboard, as in `src/model/evidence.rs`.
NEVER = -20.0
#: Each instrument in each mode.
SETTINGS = 12
#: The weights between keys learn more slowly by these factors.
OTHERS_SCALE = 0.2
LOWER_SCALE = 0.4


def _squash(x: Tensor) -> Tensor:
    return x * (1 + x * x).rsqrt()


def _random(*shape: int, deviation: float) -> nn.Parameter:
    return nn.Parameter(torch.randn(shape) * deviation)


def _by_interval(visible: Tensor, weights: Tensor) -> Tensor:
    """Sends `[..., key, 2]` to every key through `[2, interval, unit]`, whose intervals run from -87 to 87."""
    interval = torch.arange(KEYS) - torch.arange(KEYS)[:, None] + KEYS - 1
    matrix = weights.index_select(1, interval.flatten()).view(2 * KEYS, -1)
    return torch.unflatten(visible.mT.flatten(-2) @ matrix, -1, (KEYS, -1))


def _inputs(evidence: Tensor) -> Tensor:
    log_odds, timing = evidence.split_with_sizes([4, 1], -1)
    padded = functional.pad(log_odds[..., :2], (0, 0, 1, 1), value=NEVER)
    neighbours = torch.maximum(padded[..., :-2, :], padded[..., 2:, :])
    heard = _squash(log_odds / 2) + 1
    timed = heard[..., :1] * timing.clamp(-2, 2)
    return torch.cat([heard, log_odds.clamp(-12, 12) / 4 + 2, timed, _squash(neighbours / 2) + 1], -1)


def changes_in(frames: Tensor) -> Tensor:
    """The strikes and releases that make these frames."""
    released = (functional.pad(frames[:-1, ..., 1], (0, 0, 0, 0, 1, 0)) - frames[..., 1]).clamp(min=0)
    return torch.stack([frames[..., 0], released], -1)


class RnnNade(nn.Module):
    def __init__(self, hears: bool) -> None:
        """With `hears`, it is the input/output RNN-NADE. Without, it is the plain language model."""
        super().__init__()
        self.input_to_nade = _random(BIASES, INPUTS, deviation=0.3) if hears else None
        self.input_to_state = _random(STATE, INPUTS, deviation=0.3) if hears else None
        self.key_bias = nn.Parameter(torch.zeros(KEYS, BIASES + STATE))
        self.setting_bias = nn.Parameter(torch.zeros(SETTINGS, BIASES + STATE))
        self.setting_bias.data[:, HIDDEN:BIASES] = torch.tensor([-8.0, -2.0])
        self.predict = _random(BIASES, STATE, deviation=0.15)
        self.recur = _random(STATE, STATE, deviation=0.1)
        self.leak_log_odds = nn.Parameter(torch.linspace(-3.5, 4.0, STATE))
        # What a key hears of itself matters far more than the rest, so it has weights of its own scale.
        self.own_to_state = _random(2, STATE, deviation=1.0)
        self.others_to_state = nn.Parameter(torch.zeros(2 * (2 * KEYS - 1), STATE))
        self.lower_to_hidden = nn.Parameter(torch.zeros(2 * (KEYS - 1), BIASES))
        self.hidden_to_visible = _random(2, HIDDEN, deviation=0.3)
        if self.input_to_nade is not None:
            self.input_to_nade.data[HIDDEN:] = 0
            self.input_to_nade.data[HIDDEN:, 4:6] = torch.tensor([[4.0, 0.0], [0.0, -1.0]])

    def tensors(self) -> dict[str, Tensor]:
        """The weights as the model file holds them."""
        own = functional.pad(self.own_to_state[:, None], (0, 0, KEYS - 1, KEYS - 1))
        names = "input_to_nade", "input_to_state", "key_bias", "setting_bias", "predict", "recur", "hidden_to_visible"
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None} | {
            "leak": self.leak_log_odds.sigmoid(),
            "visible_to_state": own + OTHERS_SCALE * self.others_to_state.view(2, -1, STATE),
            "visible_to_hidden": LOWER_SCALE * self.lower_to_hidden.view(2, -1, BIASES),
        }

    @torch.no_grad()
    def take(self, tensors: Mapping[str, Tensor]) -> None:
        """The reverse of `tensors`."""
        others = tensors["visible_to_state"].clone()
        own = others[:, KEYS - 1].clone()
        others[:, KEYS - 1] = 0
        weights = {
            "leak_log_odds": tensors["leak"].logit(1e-7),
            "own_to_state": own,
            "others_to_state": others.flatten(0, 1) / OTHERS_SCALE,
            "lower_to_hidden": tensors["visible_to_hidden"].flatten(0, 1) / LOWER_SCALE,
        }
        for name, parameter in self.named_parameters():
            parameter.copy_(weights[name] if name in weights else tensors[name])

    def forward(self, evidence: Tensor, frames: Tensor, changes: Tensor, settings: Tensor) -> Tensor:
        """The log-probability of each key's changes, as `[time, clip, key]`.

        `evidence` is `[time, clip, key, 5]`: four log-odds and a timing. `settings` is `[clip]`. The history
        `frames`, of struck and sounding, and the `changes`, of strikes and releases, are `[time, clip, key, 2]`.
        """
        weights = self.tensors()
        bias = self.key_bias + self.setting_bias[settings, None]
        nade = bias[..., :BIASES] + _by_interval(changes, functional.pad(weights["visible_to_hidden"], (0, 0, KEYS, 0)))
        drive = bias[..., BIASES:] + _by_interval(frames, weights["visible_to_state"])
        if self.input_to_nade is not None and self.input_to_state is not None:
            inputs = _inputs(evidence)
            nade, drive = nade + inputs @ self.input_to_nade.T, drive + inputs @ self.input_to_state.T

        states = [torch.zeros_like(drive[0])]
        for step in drive.unbind()[:-1]:
            states.append(states[-1].lerp(_squash(step + states[-1] @ self.recur.T), weights["leak"]))
        nade = nade + torch.stack(states) @ self.predict.T
        log_odds = nade[..., HIDDEN:] + nade[..., :HIDDEN].relu() @ self.hidden_to_visible.T
        surprise = functional.binary_cross_entropy_with_logits(log_odds, changes, reduction="none")
        may_release = functional.pad(frames[:-1, ..., 1], (0, 0, 0, 0, 1, 0)) * (1 - changes[..., 0])
        return -surprise[..., 0] - may_release * surprise[..., 1]
