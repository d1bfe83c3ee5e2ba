"""What the 2016 models are taught besides the paper's plain loss. Arrays are `[clip, time, bin or key]`."""

import torch
from torch import Tensor
from torch.nn import functional

BINS_PER_KEY = 3
FURTHEST_KEYS = 2
EQUALISER_BANDS = 8
EQUALISER_DB = 4.2
#: A short clip is scaled by its own peak, and a whole piece by a higher one.
GAIN_DB = (-9.0, 3.0)
ONSET_WEIGHT = 3.0


def onset_weights(frames: Tensor) -> Tensor:
    """A note is judged by where it starts, so the frames on either side of that count for more."""
    starts = (frames[:, 1:] > frames[:, :-1]).float()
    return 1 + (ONSET_WEIGHT - 1) * (functional.pad(starts, (0, 0, 1, 0)) + functional.pad(starts, (0, 0, 0, 1)))


def varied(spectra: Tensor, frames: Tensor, weights: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """In another key, colour and level. Otherwise the dense layers learn the training clips by heart."""
    clips, _, bins = spectra.shape
    colour_db = functional.interpolate(EQUALISER_DB * torch.randn(clips, 1, EQUALISER_BANDS), bins, mode="linear")
    gain_db = torch.empty(clips, 1, 1).uniform_(*GAIN_DB)
    spectra = (spectra.expm1() * 10 ** ((colour_db + gain_db) / 20)).log1p()
    keys = int(torch.randint(-FURTHEST_KEYS, FURTHEST_KEYS + 1, ()))
    return (
        functional.pad(spectra, (BINS_PER_KEY * keys, -BINS_PER_KEY * keys), mode="replicate"),
        functional.pad(frames, (keys, -keys)),
        functional.pad(weights, (keys, -keys), value=1.0),
    )
