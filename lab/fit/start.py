"""Makes the networks that a run begins with: random ones, or those of a model file of any version."""

from dataclasses import replace

import torch
from torch import Tensor
from torch.nn import functional

from fit.convnet import SOUNDS, ConvNet, Layer, Output, Shape, Widths
from fit.feed import Settings
from fit.rnn_nade import INPUTS, RnnNade

BINS_PER_SEMITONE = 3
MEASURES = 3
PERIOD_CHANNELS = 2
ENSEMBLE = 2


def _channels(features: Settings) -> int:
    transforms = len(features["resolutions"]) + len(features.get("fine_windows", []))
    others = (features.get("faint_below_db") is not None) + PERIOD_CHANNELS * bool(features.get("periods"))
    return transforms * MEASURES * BINS_PER_SEMITONE + others


def random_convnet(settings: Settings, widths: Widths) -> ConvNet:
    heads = len(settings["head_ages_samples"])
    return ConvNet(Shape(**settings["convnet"]), widths, _channels(settings["features"]), heads)


def convnet_from(settings: Settings, least: Widths, tensors: dict[str, Tensor], in_file: Settings) -> ConvNet:
    """It gives the outputs that the file's network gave, though its later blocks may be widened to `least`.

    Each head begins as the file's nearest in age, and Auto as Ensemble. What the file lacks begins at random.
    """
    stored = {name.removeprefix("convnet."): tensor for name, tensor in tensors.items()}
    widths = Widths.of(stored, Shape(**settings["convnet"]))
    keys = max(widths.active_keys, least.active_keys)
    mix = max(widths.active_mix, least.active_mix)
    model = random_convnet(settings, replace(widths, active_keys=keys, active_mix=mix))
    weights = model.state_dict()
    weights["instrument_bias"][:] = stored["instrument_bias"][ENSEMBLE]
    for name in ("head.weight", "head.bias"):
        stored[name] = _heads_like(weights[name], stored[name], settings["head_ages_samples"], in_file)
    for name, tensor in weights.items():
        owner = model.get_submodule(name.rpartition(".")[0])
        if name in stored and isinstance(owner, Layer) and tensor.dim() == 2:
            new, old = (torch.unflatten(matrix, 1, (len(owner.taps), -1)) for matrix in (tensor, stored[name]))
            new[: len(old)] = 0
            _corner(new, old).copy_(old)
        elif name in stored:
            _corner(tensor, stored[name]).copy_(stored[name])
    return model


def _corner(new: Tensor, old: Tensor) -> Tensor:
    return new[tuple(slice(size) for size in old.shape)]


def _heads_like(new: Tensor, old: Tensor, ages_samples: list[int], in_file: Settings) -> Tensor:
    """The old rows of the last layer, in the places that the new one has them."""
    ages_in_file = torch.tensor(in_file["head_ages_samples"])
    nearest = (torch.tensor(ages_samples)[:, None] - ages_in_file).abs().argmin(1)
    outputs = in_file.get("head_outputs", 4)
    heads, sounds = old.tensor_split([len(ages_in_file) * outputs])
    rows = new[(slice(None), *map(slice, old.shape[1:]))].clone()
    torch.unflatten(rows[:-SOUNDS], 0, (-1, len(Output)))[:, :outputs] = torch.unflatten(heads, 0, (-1, outputs))[
        nearest
    ]
    rows[len(rows) - len(sounds) :] = sounds
    return rows


def language_from(tensors: dict[str, Tensor], hears: bool) -> RnnNade | None:
    """`None` if the file's language model is of another kind or size."""
    prefix = "rnn_nade."
    stored = {name.removeprefix(prefix): tensor for name, tensor in tensors.items() if name.startswith(prefix)}
    # An older one hears nothing of a key's neighbours.
    for name in stored.keys() & {"input_to_nade", "input_to_state"}:
        stored[name] = functional.pad(stored[name], (0, INPUTS - stored[name].shape[1]))
    model = RnnNade(hears)
    wanted = {name: tensor.shape for name, tensor in model.tensors().items()}
    if wanted != {name: tensor.shape for name, tensor in stored.items()}:
        return None
    model.take(stored)
    return model
