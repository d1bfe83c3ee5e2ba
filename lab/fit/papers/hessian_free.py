"""Hessian-free optimisation, as the 2013 and 2014 papers use it, for models with Bernoulli outputs.

Each step solves a damped Gauss-Newton system by conjugate gradients, and needs only products with the matrix.
"""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor
from torch.nn import functional
from torch.nn.utils import parameters_to_vector, vector_to_parameters

Product = Callable[[Tensor], Tensor]


def _flat(parts: Sequence[Tensor]) -> Tensor:
    return torch.cat([part.flatten() for part in parts])


def curvature(log_odds: Tensor, parameters: Sequence[Tensor]) -> Product:
    """`v -> J' H J v`, where `H` is that of the cross-entropy for each frame."""
    probe = torch.zeros_like(log_odds, requires_grad=True)
    # `J' u` is linear in `u`, so its derivative by `u` along `v` is `J v`.
    transposed = _flat(torch.autograd.grad(log_odds, parameters, probe, create_graph=True))
    probability = log_odds.detach().sigmoid()
    hessian = probability * (1 - probability) / log_odds[..., 0].numel()

    def product(vector: Tensor) -> Tensor:
        forward = torch.autograd.grad(transposed, probe, vector, retain_graph=True)[0]
        return _flat(torch.autograd.grad(log_odds, parameters, hessian * forward, retain_graph=True))

    return product


def conjugate_gradients(product: Product, target: Tensor, start: Tensor, iterations: int) -> Tensor:
    solution, residual = start, target - product(start)
    direction = residual
    for _ in range(iterations):
        along, size = product(direction), residual @ residual
        length = size / (direction @ along)
        solution, residual = solution + length * direction, residual - length * along
        direction = residual + (residual @ residual) / size * direction
    return solution


class HessianFree:
    def __init__(self, parameters: Sequence[Tensor], log_odds_of: Callable[[Tensor], Tensor]) -> None:
        self._parameters = parameters
        self._log_odds_of = log_odds_of
        self._damping = 0.3
        self._last = torch.zeros_like(parameters_to_vector(parameters))

    def _loss(self, frames: Tensor) -> Tensor:
        return frames.shape[-1] * functional.binary_cross_entropy_with_logits(self._log_odds_of(frames), frames)

    def step(self, frames: Tensor, curvature_clips: int, iterations: int) -> float:
        """The gradient is from all of `frames`, and the curvature from its first clips. Returns the loss before."""
        loss = self._loss(frames)
        gradient, before = _flat(torch.autograd.grad(loss, self._parameters)), float(loss.detach())
        product = curvature(self._log_odds_of(frames[:curvature_clips]), self._parameters)
        step = conjugate_gradients(lambda v: product(v) + self._damping * v, -gradient, 0.7 * self._last, iterations)
        promised = float(gradient @ step + step @ product(step) / 2)
        with torch.no_grad():
            start, gains = parameters_to_vector(self._parameters), []
            # Back off until the step gains. The last length leaves the weights as they were.
            for length in (1.0, 0.5, 0.25, 0.0):
                vector_to_parameters(start + length * step, self._parameters)
                gains.append(before - float(self._loss(frames)))
                if gains[-1] > 0:
                    break
        # Levenberg-Marquardt: trust the quadratic model more when it was right.
        agreement = gains[0] / -promised
        self._damping *= 1.5 if agreement < 0.25 else 2 / 3 if agreement > 0.5 else 1.0
        self._last = length * step
        return before
