"""Fits the ConvNet.

A round renders new clips and goes through them once, a stretch at a time and in a shuffled order. Each clip's state
is carried from stretch to stretch, so the network learns to use a memory longer than its gradients reach.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import torch
from torch import Tensor

from fit.convnet import ConvNet, Prediction, State
from fit.feed import Feed
from fit.fused import FusedStep, GradientOf, Kernels
from fit.loop import Run
from fit.loss import LevelError, Loss, Targets, clip_weight

ROUND_CLIPS = 48
STRETCHES = 8
#: Heads younger than this only hurry a note, so they count for half.
YOUNG_SAMPLES = 640


@dataclass
class Fitting:
    rounds: int
    clips_in_step: int
    peak_rate: float
    repeat_weight: float
    soft_weight: float


class AutogradStep:
    """Stands in for `FusedStep` on any processor."""

    def __init__(self, model: ConvNet) -> None:
        self._model = model

    def add(self, features: Tensor, instrument: int, state: State, gradient_of: GradientOf) -> None:
        activity, is_active, outputs = self._model(features.float(), instrument, state)
        gradients = gradient_of(Prediction(activity.detach(), is_active, outputs.detach()))
        torch.autograd.backward((activity, outputs), gradients)

    def finish(self) -> None:
        """The gradients are in place already."""


class _Clip:
    def __init__(self, record: list[Tensor]) -> None:
        self._instrument = int(record[0])
        self._stretches = zip(*(array.chunk(STRETCHES) for array in record[1:]), strict=True)
        self._state: State = {}
        self._weight = clip_weight(record[2])
        self._level_error = LevelError()

    def teach(self, step: AutogradStep | FusedStep, model: ConvNet, loss: Loss, share: float) -> float:
        """Adds the gradient of its next stretch, and returns the loss for each frame."""
        features, *targets = next(self._stretches)
        values = []

        def gradient_of(prediction: Prediction) -> tuple[Tensor, Tensor]:
            inputs = prediction.activity.requires_grad_(), prediction.outputs.requires_grad_()
            value = loss.of(prediction, Targets(*targets), self._level_error)
            values.append(float(value.detach()))
            d_activity, d_outputs = torch.autograd.grad(value * (0.05 * share * self._weight / len(features)), inputs)
            return d_activity, d_outputs

        self._state = self._state or model.start(self._instrument)
        step.add(features, self._instrument, self._state, gradient_of)
        return values[0] / len(features)


class Teacher:
    """Fills the gradients of one step."""

    def __init__(
        self, model: ConvNet, fitting: Fitting, ages_samples: Sequence[int], kernels: Kernels | None, threads: int
    ) -> None:
        self.model = model
        self.fitting = fitting
        head_weights = torch.tensor([0.5 if age < YOUNG_SAMPLES else 1.0 for age in ages_samples])
        self._loss = Loss(head_weights, fitting.repeat_weight, fitting.soft_weight)
        self._kernels = kernels
        self._threads = threads
        self._pool = ThreadPoolExecutor(threads, initializer=torch.set_flush_denormal, initargs=(True,))

    def teach(self, clips: list[_Clip]) -> float:
        """Returns the loss for each frame."""
        lanes: list[list[_Clip]] = [[] for _ in range(self._threads)]
        # A clip's stretches must come in order, so one thread takes them all.
        for clip, count in Counter(clips).most_common():
            min(lanes, key=len).extend([clip] * count)
        steps, totals = zip(*self._pool.map(self._teach_lane, filter(None, lanes)), strict=True)
        for step in steps:
            step.finish()
        return float(sum(totals)) / len(clips)

    def _teach_lane(self, clips: list[_Clip]) -> tuple[AutogradStep | FusedStep, float]:
        step = FusedStep(self._kernels, self.model) if self._kernels else AutogradStep(self.model)
        return step, sum(clip.teach(step, self.model, self._loss, 1 / self.fitting.clips_in_step) for clip in clips)


def fit(
    teacher: Teacher,
    command: Sequence[str],
    checkpoint: Path,
    seed: int,
    first_round: int,
    after_round: Callable[[Run, int], None],
) -> None:
    """`first_round` counts only where there is no checkpoint."""
    fitting = teacher.fitting
    round_steps = ROUND_CLIPS * STRETCHES // fitting.clips_in_step
    steps = fitting.rounds * round_steps
    run = Run(teacher.model, checkpoint, round_steps, first_step=first_round * round_steps)
    if run.step >= steps:
        return
    feed = Feed(command, run.step // round_steps * ROUND_CLIPS)
    queue: list[_Clip] = []

    def read_round() -> list[list[Tensor]]:
        return [feed.read() for _ in range(ROUND_CLIPS)]

    # A second core renders the next round while this one is fitted.
    reader = ThreadPoolExecutor(1)
    rounds = [reader.submit(read_round)]

    def backward(_: int) -> float:
        if not queue:
            clips = [_Clip(record) for record in rounds.pop().result()]
            rounds.append(reader.submit(read_round))
            queue.extend(clips[index % ROUND_CLIPS] for index in torch.randperm(ROUND_CLIPS * STRETCHES).tolist())
        return teacher.teach([queue.pop() for _ in range(fitting.clips_in_step)])

    run.fit(steps, fitting.peak_rate, seed, backward, lambda: after_round(run, run.step // round_steps))
    rounds.pop().result()
    feed.close()
