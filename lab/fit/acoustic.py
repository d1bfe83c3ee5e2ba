"""Fits the ConvNet."""

from collections.abc import Callable, Sequence
from pathlib import Path

import torch
from torch import Tensor

from fit.convnet import ConvNet
from fit.feed import Feed, Settings
from fit.fused import FusedStep, load_kernels
from fit.loop import Run

CROPS = 3
CROP_FRAMES = 176
#: The start of a crop has no history, so it is not scored.
UNSCORED_FRAMES = 16
POOL_CLIPS = 400
#: Each frame that is rendered is seen about twice, which keeps rendering to a small part of the time.
STEPS_PER_CLIP = 2
PEAK_RATE = 3e-3
ONSET_WEIGHT = 3.0
ONSET_POSITIVE_WEIGHT = 2.0
LEVEL_WEIGHT = 8.0
#: What matters is a note's level beside its neighbours', so most of the error that a whole crop shares is let go.
SHARED_LEVEL_FORGIVEN = 0.85
TIMING_WEIGHT = 1.0


def loss_gradient(outputs: Tensor, targets: Tensor) -> Tensor:
    """The gradient of cross-entropy for onset and sounding, and of a Huber loss for level and timing at onsets."""
    outputs, targets = outputs.float().contiguous(), targets.float()
    gradient = outputs.sigmoid() - targets
    # Onsets are rare, so the few frames near one are corrected by index.
    near = targets.view(-1, 4)[:, 0].nonzero()[:, 0]
    said, wanted = outputs.view(-1, 4)[near], targets.view(-1, 4)[near]
    onset = wanted[:, :1]
    onset_error = said[:, :1].sigmoid() * (1 + (ONSET_POSITIVE_WEIGHT - 1) * onset) - ONSET_POSITIVE_WEIGHT * onset
    gradient *= torch.tensor([ONSET_WEIGHT, 1, 0, 0]).repeat(outputs.shape[-1] // 4)
    gradient.view(-1, 4)[near, :1] = ONSET_WEIGHT * onset_error
    error = said[:, 2:] - wanted[:, 2:]
    error[:, 0] -= SHARED_LEVEL_FORGIVEN * (onset[:, 0] @ error[:, 0]) / onset.sum().clamp(min=1e-6)
    huber = error.clamp(-0.4, 0.4)
    gradient.view(-1, 4)[near, 2:] = torch.tensor([LEVEL_WEIGHT, TIMING_WEIGHT]) * onset * huber
    return gradient


class AutogradStep:
    """Stands in for `FusedStep` on any processor."""

    def __init__(self, model: ConvNet) -> None:
        self._model = model

    def add_crop(self, features: Tensor, instrument: int, gradient_of: Callable[[Tensor], Tensor]) -> None:
        outputs = self._model(features.float(), instrument)
        outputs.backward(gradient_of(outputs.detach()))

    def finish(self) -> None:
        """The gradients are in place already."""


def _add_crop(step: AutogradStep | FusedStep, record: list[Tensor]) -> float:
    """Returns the weighted squared error for each frame, as a sign of progress."""
    instrument, features, targets = record
    start = max(0, int(torch.randint(-20, len(features) - CROP_FRAMES + 1, ())))
    crop = slice(start, start + CROP_FRAMES)
    errors = []

    def gradient_of(outputs: Tensor) -> Tensor:
        gradient = loss_gradient(outputs, targets[crop])
        gradient[:UNSCORED_FRAMES] = 0
        errors.append(float(gradient.flatten() @ gradient.flatten()) / CROP_FRAMES)
        return gradient.mul_(0.1 / (CROPS * CROP_FRAMES))

    step.add_crop(features[crop], int(instrument), gradient_of)
    return errors[0]


def fit(
    command: Sequence[str], kernels_path: Path, checkpoint: Path, steps: int, seed: int
) -> tuple[ConvNet, Settings]:
    """Returns the network, and the settings of the features that it was fitted to."""
    first = torch.load(checkpoint)["step"] // STEPS_PER_CLIP if checkpoint.exists() else 0
    feed = Feed(command, first, POOL_CLIPS)
    kernels = load_kernels(kernels_path)
    torch.manual_seed(seed)
    model = ConvNet(feed.shapes[1][-1], feed.shapes[2][-1])

    def backward(index: int) -> float:
        feed.advance_to(index // STEPS_PER_CLIP + POOL_CLIPS)
        step = FusedStep(kernels, model) if kernels else AutogradStep(model)
        error = sum(_add_crop(step, feed.pool[clip]) for clip in torch.randint(POOL_CLIPS, (CROPS,)).tolist())
        step.finish()
        return error / CROPS

    Run(model, checkpoint).fit(steps, PEAK_RATE, seed, backward)
    feed.close()
    return model, feed.settings
