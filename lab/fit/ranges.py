"""Finds the range of each layer's input, which lets the shipped code run it on integers."""

from collections import defaultdict
from collections.abc import Iterable
from functools import partial

import torch
from torch import Tensor, nn

from fit.convnet import ConvNet, Layer

#: A channel's range holds its extremes in this share of the stretches. The rest are clipped.
COVERED = 0.9
STRETCH_FRAMES = 192


@torch.no_grad()
def input_ranges(model: ConvNet, records: Iterable[list[Tensor]]) -> dict[str, Tensor]:
    """For each layer, `[channel, 2]` of low and high."""
    extremes: dict[str, list[Tensor]] = defaultdict(list)

    def note(name: str, _: nn.Module, arguments: tuple[Tensor, ...]) -> None:
        if len(arguments[0]) > 1:
            extremes[name].append(torch.stack([-arguments[0].amin((0, 1)), arguments[0].amax((0, 1))], 1))

    layers = [(name, layer) for name, layer in model.named_modules() if isinstance(layer, Layer)]
    hooks = [layer.register_forward_pre_hook(partial(note, name)) for name, layer in layers]
    for instrument, features, *_ in records:
        state = model.start(int(instrument))
        for stretch in features[: 2 * STRETCH_FRAMES].chunk(2):
            model(stretch.float(), int(instrument), state)
    for hook in hooks:
        hook.remove()
    ranges = {}
    for name, seen in extremes.items():
        reaches = torch.stack(seen).clamp(min=0)
        # A channel that only rare sounds wake must not be cut off.
        reach = torch.maximum(reaches.quantile(COVERED, 0), 0.7 * reaches.amax(0))
        ranges[f"{name}.ranges"] = reach * torch.tensor([-1.0, 1.0])
    return ranges
