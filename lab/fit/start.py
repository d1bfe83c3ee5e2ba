"""Makes the networks that a run begins with: random ones, or those of a model file of any version."""

import torch
from torch import Tensor

from fit.convnet import ConvNet, Output, Shape, Widths
from fit.feed import Settings
from fit.rnn_nade import RnnNade

BINS_PER_SEMITONE = 3
MEASURES = 3
PERIOD_CHANNELS = 2


def _channels(features: Settings) -> int:
    transforms = len(features["resolutions"]) + len(features.get("fine_windows", []))
    others = (features.get("faint_below_db") is not None) + PERIOD_CHANNELS * bool(features.get("periods"))
    return transforms * MEASURES * BINS_PER_SEMITONE + others


def random_convnet(settings: Settings, widths: Widths) -> ConvNet:
    heads = len(settings["head_ages_samples"])
    return ConvNet(Shape(**settings["convnet"]), widths, _channels(settings["features"]), heads)


def convnet_from(settings: Settings, tensors: dict[str, Tensor], ages_in_file: list[int]) -> ConvNet:
    """Each head begins as the file's nearest in age. Outputs that the file lacks begin as in a random network."""
    stored = {name.removeprefix("convnet."): tensor for name, tensor in tensors.items()}
    model = random_convnet(settings, Widths.of(stored, Shape(**settings["convnet"])))
    weights = model.state_dict()
    ages = torch.tensor(settings["head_ages_samples"])
    nearest = (ages[:, None] - torch.tensor(ages_in_file)).abs().argmin(1)
    for name in ("head.weight", "head.bias"):
        old = torch.unflatten(stored.pop(name), 0, (len(ages_in_file), -1))
        torch.unflatten(weights[name], 0, (-1, len(Output)))[:, : old.shape[1]] = old[nearest]
    model.load_state_dict({name: stored.get(name, tensor) for name, tensor in weights.items()})
    return model


def language_from(tensors: dict[str, Tensor], hears: bool) -> RnnNade | None:
    """`None` if the file's language model is of another kind or size."""
    prefix = "rnn_nade."
    stored = {name.removeprefix(prefix): tensor for name, tensor in tensors.items() if name.startswith(prefix)}
    model = RnnNade(hears)
    wanted = {name: tensor.shape for name, tensor in model.tensors().items()}
    if wanted != {name: tensor.shape for name, tensor in stored.items()}:
        return None
    model.take(stored)
    return model
