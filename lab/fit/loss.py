"""The ConvNet's loss. Targets are `[time, key, head, output]`; see `lab/src/teach/targets.rs`."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional

from fit.convnet import SOUNDS, Output, Prediction

ONSET_WEIGHT = 3.0
ONSET_POSITIVE_WEIGHT = 2.0
LEVEL_WEIGHT = 16.0
#: What matters is a note's level beside the others of its clip, so most of the error that they all share is let go.
SHARED_LEVEL_FORGIVEN = 0.85
DOWN_WEIGHT = 0.3
PITCH_WEIGHT = 3.0
PEDAL_WEIGHT = 0.5
SOUND_WEIGHT = 1.5
ACTIVITY_WEIGHT = 3.0
#: A clip with fewer notes than this counts for more, up to a limit. One wrong note among few is the more noticed.
USUAL_NOTES = 110
MOST_CLIP_WEIGHT = 3.0
#: A note this far under the peak follower, in the level output's units, is as soft as any.
SOFTEST_LEVEL = -2.0


class Targets(NamedTuple):
    keys: Tensor
    #: `[time, head]`
    pedal: Tensor
    #: `[time]` of the kind of sound, or -1 where there is no music.
    sound: Tensor


@dataclass
class LevelError:
    """The mean over a clip's notes so far."""

    total: float = 0.0
    weight: float = 1e-6

    def including(self, errors: Tensor, weights: Tensor) -> float:
        self.total += float((weights * errors).sum())
        self.weight += float(weights.sum())
        return self.total / self.weight


@dataclass
class Loss:
    head_weights: Tensor
    #: Multiplies the onset's loss on a key that sounds already, whether it is struck again or not.
    repeat_weight: float
    #: Multiplies the loss of missing the softest notes.
    soft_weight: float

    def of_keys(self, outputs: Tensor, targets: Tensor, was_sounding: Tensor, level_error: LevelError) -> Tensor:
        """For any `[row, head, output]`, and `[row]` of whether each key has been sounding."""
        said = outputs.unbind(-1)
        wanted = targets.unbind(-1)
        onset = wanted[Output.ONSET]

        def entropy(output: Output, positive_weight: Tensor | None = None) -> Tensor:
            return functional.binary_cross_entropy_with_logits(
                said[output], wanted[output], pos_weight=positive_weight, reduction="none"
            )

        def huber(output: Output, delta: float, offset: float = 0.0) -> Tensor:
            return functional.huber_loss(said[output], wanted[output] + offset, reduction="none", delta=delta)

        softness = (wanted[Output.LEVEL] / SOFTEST_LEVEL).clamp(0, 1)
        onset_loss = entropy(Output.ONSET, ONSET_POSITIVE_WEIGHT * (1 + (self.soft_weight - 1) * softness))
        shared_error = level_error.including(said[Output.LEVEL].detach() - wanted[Output.LEVEL], onset)
        at_onsets = LEVEL_WEIGHT * huber(Output.LEVEL, 0.4, SHARED_LEVEL_FORGIVEN * shared_error)
        at_onsets = at_onsets + huber(Output.TIMING, 0.4) + entropy(Output.GLIDE)
        total = ONSET_WEIGHT * (1 + (self.repeat_weight - 1) * was_sounding[:, None]) * onset_loss
        total = total + entropy(Output.SOUNDING) + onset * at_onsets
        total = total + DOWN_WEIGHT * wanted[Output.SOUNDING] * entropy(Output.DOWN)
        # In the targets, the pedal's place holds how much the pitch counts.
        total = total + PITCH_WEIGHT * wanted[Output.PEDAL] * huber(Output.PITCH, 0.15)
        return total.sum(0) @ self.head_weights

    def of_frames(self, means: Tensor, pedal: Tensor, sound: Tensor) -> Tensor:
        """What all active keys say together, by the mean of their rows."""
        log_odds = means[:, Output.PEDAL : -SOUNDS : len(Output)]
        entropy = functional.binary_cross_entropy_with_logits(log_odds, pedal.float(), reduction="none")
        of_sound = functional.cross_entropy(means[:, -SOUNDS:], sound.long(), ignore_index=-1, reduction="sum")
        return PEDAL_WEIGHT * entropy.sum(0) @ self.head_weights + SOUND_WEIGHT * of_sound

    def of(self, prediction: Prediction, targets: Targets, level_error: LevelError) -> Tensor:
        activity, is_active, outputs = prediction
        is_busy = targets.keys[..., [Output.ONSET, Output.SOUNDING]].flatten(2).amax(2) > 0.5
        of_activity = functional.binary_cross_entropy_with_logits(activity, is_busy.float(), reduction="sum")
        said = torch.unflatten(outputs[:, :-SOUNDS], 1, (-1, len(Output)))
        wanted = targets.keys[is_active].float()
        of_keys = self.of_keys(said, wanted, was_sounding(wanted), level_error)
        counts = is_active.sum(1)
        sums = torch.zeros(len(counts), outputs.shape[1]).index_add(0, is_active.nonzero()[:, 0], outputs)
        heard = counts > 0
        of_frames = self.of_frames(sums[heard] / counts[heard, None], targets.pedal[heard], targets.sound[heard])
        return ACTIVITY_WEIGHT * of_activity + of_keys + of_frames


def clip_weight(targets: Tensor) -> float:
    oldest = targets[:, :, -1]
    notes = int(((oldest[..., Output.ONSET] == 1) & (oldest[..., Output.TIMING].abs() < 0.5)).sum())
    return min(max(math.sqrt(USUAL_NOTES / max(notes, 1)), 1.0), MOST_CLIP_WEIGHT)


def was_sounding(targets: Tensor) -> Tensor:
    """By the oldest head, which lags the others."""
    return targets[:, -1, Output.SOUNDING] * (targets[:, -1, Output.ONSET] == 0)
