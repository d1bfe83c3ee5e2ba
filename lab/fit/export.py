"""Writes weight files, and the golden vectors that the Rust code must reproduce."""

import json
import os
import zlib
from collections.abc import Mapping
from pathlib import Path

import torch
from safetensors.torch import save
from torch import Tensor

from fit.convnet import KEYS, SHAPE, ConvNet
from fit.feed import Settings
from fit.rnn_nade import RnnNade, changes_in

VERSION = 1
GOLDEN_FRAMES = 64


def write_weights(path: Path, tensors: Mapping[str, Tensor], settings: Settings) -> None:
    """The format is described in `docs/formats.md`."""
    plain = {name: tensor.detach().contiguous() for name, tensor in tensors.items()}
    bare, text = save(plain), json.dumps(settings)
    data = bare[8 + int.from_bytes(bare[:8], "little") :]
    envelope = {"version": VERSION, "settings": text, "crc32": zlib.crc32(text.encode() + data)}
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial")
    partial.write_bytes(save(plain, {"rollcall": json.dumps(envelope)}))
    os.replace(partial, path)


def language_tensors(language: RnnNade) -> dict[str, Tensor]:
    return {f"rnn_nade.{name}": tensor for name, tensor in language.tensors().items()}


def write_model(path: Path, convnet: ConvNet, language: RnnNade, settings: Settings) -> None:
    tensors = {f"convnet.{name}": tensor for name, tensor in convnet.state_dict().items()}
    write_weights(path, tensors | language_tensors(language), settings | {"convnet": SHAPE})


def _pattern(*shape: int) -> Tensor:
    """Values from 0 to 1 that the Rust test can make for itself, which keeps the golden file small."""
    return (torch.arange(torch.Size(shape).numel()) ** 2 % 1009 / 1009).view(shape)


@torch.no_grad()
def write_golden(path: Path, convnet: ConvNet, language: RnnNade) -> None:
    """Both networks' answers to a fixed input, as the guitar setting in the balanced mode."""
    features = torch.cat([torch.zeros(GOLDEN_FRAMES, 99, 18), 3 * _pattern(GOLDEN_FRAMES, 99, 18)])
    outputs = convnet(features, 1)[GOLDEN_FRAMES:]
    evidence = 14 * _pattern(GOLDEN_FRAMES, 1, KEYS, 5) - 12
    frames = torch.zeros(GOLDEN_FRAMES, 1, KEYS, 2)
    for time, chance in enumerate(_pattern(GOLDEN_FRAMES, 1, KEYS)):
        frames[time, ..., 0] = chance > 0.98
        frames[time, ..., 1] = (chance > 0.98) | (frames[time - 1, ..., 1] * chance > 0.2)
    scores = language(evidence, frames, changes_in(frames), torch.tensor([4])).sum(2)[:, 0]
    write_weights(path, {"outputs": outputs[[0, 5, -1]], "log_probabilities": scores}, {})
