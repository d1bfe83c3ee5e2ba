"""SOAP: Adam in the eigenbasis of each weight matrix's gradient covariance.

The matrices here are so small that the rotations cost next to nothing beside a step.
"""

from collections.abc import Iterable

import torch
from torch import Tensor

MOMENTUM = 0.95
SMOOTHING = 0.99
STEPS_BETWEEN_BASES = 20


class Soap:
    def __init__(self, parameters: Iterable[Tensor], weight_decay: float) -> None:
        self._parameters = list(parameters)
        self._weight_decay = weight_decay
        self.state: list[dict[str, Tensor]] = [{} for _ in self._parameters]

    @torch.no_grad()
    def step(self, index: int, rate: float) -> None:
        """Takes step number `index`, from 0, and clears the gradients."""
        correction = (1 - SMOOTHING ** (index + 1)) ** 0.5 / (1 - MOMENTUM ** (index + 1))
        for parameter, state in zip(self._parameters, self.state, strict=True):
            if parameter.grad is None:
                continue
            gradient = parameter.grad.reshape(len(parameter), -1)
            parameter.grad = None
            if not state:
                state.update(mean=torch.zeros_like(gradient), square=torch.zeros_like(gradient))
            state["mean"].lerp_(gradient, 1 - MOMENTUM)
            if parameter.dim() == 1:
                state["square"].lerp_(gradient.square(), 1 - SMOOTHING)
                update = state["mean"] / (state["square"].sqrt() + 1e-12)
            else:
                left = _basis(state, "left", gradient @ gradient.T, index)
                right = _basis(state, "right", gradient.T @ gradient, index)
                state["square"].lerp_((left.T @ gradient @ right).square(), 1 - SMOOTHING)
                scaled = (left.T @ state["mean"] @ right) / (state["square"].sqrt() + 1e-12)
                update = left @ scaled.clamp(-3, 3) @ right.T
                parameter.mul_(1 - rate * self._weight_decay)
            parameter.sub_(update.view_as(parameter), alpha=rate * correction)


def _basis(state: dict[str, Tensor], side: str, covariance: Tensor, index: int) -> Tensor:
    average = state.setdefault(f"{side}_covariance", covariance.clone()).lerp_(covariance, 1 - SMOOTHING)
    if side not in state or index % STEPS_BETWEEN_BASES == 0:
        # Eigenvalues come sorted, so each second moment stays with a direction of about its own size.
        state[side] = torch.linalg.eigh(average.double())[1].float()
    return state[side]
