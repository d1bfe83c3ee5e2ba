"""The seeded, resumable loop that fits every model."""

import copy
import os
import time
from collections.abc import Callable
from pathlib import Path

import torch
from torch import nn

from fit.soap import Soap

WARM_UP_STEPS = 100
#: The averaged weights look back over about this share of the steps so far.
AVERAGED_SHARE = 0.01


def learning_rate(step: int, steps: int, peak: float) -> float:
    """Flat, then falling to nothing over the second half. A run in its flat part can be made longer."""
    return peak * min((step + 1) / WARM_UP_STEPS, 1.0, 2 * (steps - step) / steps)


class Run:
    """A model and its optimiser, restored from `checkpoint` if that exists. If not, the run begins at `first_step`."""

    def __init__(
        self, model: nn.Module, checkpoint: Path, saving_steps: int, weight_decay: float = 0.02, first_step: int = 0
    ) -> None:
        self._model = model
        self._checkpoint = checkpoint
        self._saving_steps = saving_steps
        self._optimiser = Soap(model.parameters(), weight_decay)
        self._first_step = first_step
        self.step = first_step
        #: While the rate is high, these weights are much the better.
        self.averaged = copy.deepcopy(model)
        if checkpoint.exists():
            saved = torch.load(checkpoint)
            model.load_state_dict(saved["model"])
            self.averaged.load_state_dict(saved["averaged"])
            self._optimiser.state = saved["optimiser"]
            self._first_step = saved["first_step"]
            self.step = saved["step"]

    def fit(
        self,
        steps: int,
        peak_rate: float,
        seed: int,
        backward: Callable[[int], float],
        after_saving: Callable[[], None] = lambda: None,
    ) -> None:
        """`backward` fills the gradients for a step and returns its loss. Its random numbers depend on the step."""
        losses = []
        started = time.monotonic()
        while self.step < steps:
            torch.manual_seed(seed * 1_000_003 + self.step)
            losses.append(backward(self.step))
            self._descend(learning_rate(self.step, steps, peak_rate))
            if self.step % self._saving_steps == 0 or self.step == steps:
                self._save()
                after_saving()
                seconds = time.monotonic() - started
                print(f"step {self.step}/{steps}  loss {sum(losses) / len(losses):.4f}  {seconds:.0f} s", flush=True)
                losses.clear()

    @torch.no_grad()
    def _descend(self, rate: float) -> None:
        nn.utils.clip_grad_norm_(self._model.parameters(), 1.0, error_if_nonfinite=True)
        taken = self.step - self._first_step
        # A new optimiser knows nothing yet, wherever in the run it begins.
        self._optimiser.step(taken, rate * min((taken + 1) / WARM_UP_STEPS, 1.0) if self._first_step else rate)
        self.step += 1
        for average, weights in zip(self.averaged.parameters(), self._model.parameters(), strict=True):
            average.lerp_(weights, 1 / (1 + AVERAGED_SHARE * taken))

    def _save(self) -> None:
        self._checkpoint.parent.mkdir(parents=True, exist_ok=True)
        partial = self._checkpoint.with_suffix(".partial")
        weights = {"model": self._model.state_dict(), "averaged": self.averaged.state_dict()}
        progress = {"optimiser": self._optimiser.state, "first_step": self._first_step, "step": self.step}
        torch.save(weights | progress, partial)
        os.replace(partial, self._checkpoint)
