"""The seeded, resumable loop that fits every model."""

import os
import time
from collections.abc import Callable
from pathlib import Path

import torch
from torch import nn

from fit.soap import Soap

WARM_UP_STEPS = 100
STEPS_BETWEEN_CHECKPOINTS = 100


def learning_rate(step: int, steps: int, peak: float) -> float:
    """Flat, then falling to nothing over the second half. A run in its flat part can be made longer."""
    return peak * min((step + 1) / WARM_UP_STEPS, 1.0, 2 * (steps - step) / steps)


class Run:
    """A model and its optimiser, restored from `checkpoint` if that exists."""

    def __init__(self, model: nn.Module, checkpoint: Path, weight_decay: float = 0.02) -> None:
        self._model = model
        self._checkpoint = checkpoint
        self._optimiser = Soap(model.parameters(), weight_decay)
        self.step = 0
        if checkpoint.exists():
            saved = torch.load(checkpoint)
            model.load_state_dict(saved["model"])
            self._optimiser.state, self.step = saved["optimiser"], saved["step"]

    def fit(self, steps: int, peak_rate: float, seed: int, backward: Callable[[int], float]) -> None:
        """`backward` fills the gradients for a step and returns its loss. Its random numbers depend on the step."""
        losses, started = [], time.monotonic()
        while self.step < steps:
            torch.manual_seed(seed * 1_000_003 + self.step)
            losses.append(backward(self.step))
            nn.utils.clip_grad_norm_(self._model.parameters(), 1.0, error_if_nonfinite=True)
            self._optimiser.step(self.step, learning_rate(self.step, steps, peak_rate))
            self.step += 1
            if self.step % STEPS_BETWEEN_CHECKPOINTS == 0 or self.step == steps:
                self._save()
                seconds = time.monotonic() - started
                print(f"step {self.step}/{steps}  loss {sum(losses) / len(losses):.4f}  {seconds:.0f} s", flush=True)
                losses.clear()

    def _save(self) -> None:
        self._checkpoint.parent.mkdir(parents=True, exist_ok=True)
        partial = self._checkpoint.with_suffix(".partial")
        torch.save({"model": self._model.state_dict(), "optimiser": self._optimiser.state, "step": self.step}, partial)
        os.replace(partial, self._checkpoint)
