"""First-order descent, and weight files small enough to commit."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

import torch
from torch import Tensor

from fit.export import write_weights
from fit.feed import Feed, Settings
from fit.loop import learning_rate

#: Larger matrices are stored in 8 bits, with a scale for each row.
LARGEST_UNQUANTISED = 20_000


def gather(command: Sequence[str], count: int | None) -> list[Tensor]:
    """Each array of the first `count` records, or of all that there are, stacked."""
    feed = Feed(command, 0)
    records = [feed.read() for _ in range(count or feed.settings["count"])]
    feed.close()
    return [torch.stack(arrays).float() for arrays in zip(*records, strict=True)]


def crops(arrays: Sequence[Tensor], count: int, frames: int) -> list[Tensor]:
    """The same random stretches of each `[clip, time, ...]`."""
    clips, length = arrays[0].shape[:2]
    clip = torch.randint(clips, (count, 1))
    time = torch.randint(length - frames + 1, (count, 1)) + torch.arange(frames)
    return [array[clip, time] for array in arrays]


def descend(name: str, parameters: Iterable[Tensor], steps: int, rate: float, loss_of: Callable[[], Tensor]) -> None:
    """Adam. The papers use SGD and ADADELTA, which need far longer."""
    parameters = list(parameters)
    optimiser, recent = torch.optim.AdamW(parameters, rate, fused=True), 0.0
    for step in range(steps):
        optimiser.param_groups[0]["lr"] = learning_rate(step, steps, rate)
        optimiser.zero_grad()
        loss = loss_of()
        torch.autograd.backward(loss)
        torch.nn.utils.clip_grad_norm_(parameters, 5.0)
        optimiser.step()
        recent += (float(loss.detach()) - recent) / min(step + 1, 50)
    print(f"{name}: loss {recent:.3f} after {steps} steps", flush=True)


def best_threshold(log_odds: Tensor, truth: Tensor) -> float:
    """The log-odds that give the best frame F1 on training data."""

    def f1(threshold: float) -> float:
        found = log_odds > threshold
        return float(2 * (found * truth).sum() / (found.sum() + truth.sum()))

    return max((step / 4 for step in range(-12, 5)), key=f1)


def save(path: Path, tensors: Mapping[str, Tensor], settings: Settings | None = None) -> None:
    stored: dict[str, Tensor] = {}
    for name, tensor in tensors.items():
        rows = tensor.detach().flatten(1) if tensor.dim() > 1 else tensor.detach()
        if rows.numel() > LARGEST_UNQUANTISED:
            scale = rows.abs().amax(1).clamp(min=1e-12) / 127
            stored |= {name: (rows / scale[:, None]).round().to(torch.int8), f"{name}.scale": scale}
        else:
            stored[name] = rows
    write_weights(path, stored, settings or {})
