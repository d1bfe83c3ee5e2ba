"""Writes weight files, and the golden vectors that the Rust code must reproduce."""

import json
import os
import zlib
from collections.abc import Mapping
from pathlib import Path

import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import load, save
from torch import Tensor

from fit.convnet import KEYS, SEMITONES, ConvNet, Output
from fit.feed import Settings
from fit.rnn_nade import RnnNade, changes_in

VERSION = 3
GOLDEN_FRAMES = 64


def _checksum(settings: str, file: bytes) -> int:
    return zlib.crc32(settings.encode() + file[8 + int.from_bytes(file[:8], "little") :])


def write_weights(path: Path, tensors: Mapping[str, Tensor], settings: Settings) -> None:
    """The format is described in `docs/formats.md`."""
    plain = {name: tensor.detach().contiguous() for name, tensor in tensors.items()}
    text = json.dumps(settings)
    envelope = {"version": VERSION, "settings": text, "crc32": _checksum(text, save(plain))}
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial")
    partial.write_bytes(save(plain, {"rollcall": json.dumps(envelope)}))
    os.replace(partial, path)


def read_weights(path: Path) -> tuple[dict[str, Tensor], Settings]:
    try:
        with safe_open(path, "pt") as file:
            envelope = json.loads(file.metadata()["rollcall"])
        data = path.read_bytes()
    except (OSError, SafetensorError, TypeError, KeyError, ValueError) as error:
        raise SystemExit(f"{path}: not a Rollcall model file ({error})") from error
    if envelope["version"] > VERSION:
        raise SystemExit(f"{path}: the model file is version {envelope['version']}, newer than this release")
    if _checksum(envelope["settings"], data) != envelope["crc32"]:
        raise SystemExit(f"{path}: the model file is damaged: its checksum is wrong")
    return load(data), json.loads(envelope["settings"])


def convnet_tensors(tensors: Mapping[str, Tensor]) -> dict[str, Tensor]:
    return {f"convnet.{name}": tensor for name, tensor in tensors.items()}


def language_tensors(language: RnnNade) -> dict[str, Tensor]:
    return {f"rnn_nade.{name}": tensor for name, tensor in language.tensors().items()}


def write_model(path: Path, tensors: Mapping[str, Tensor], settings: Settings) -> None:
    write_weights(path, tensors, settings | {"head_outputs": len(Output)})


def _pattern(*shape: int) -> Tensor:
    """Values from 0 to 1 that the Rust test can make for itself, which keeps the golden file small."""
    return (torch.arange(torch.Size(shape).numel()) ** 2 % 1009 / 1009).view(shape)


@torch.no_grad()
def write_golden(path: Path, convnet: ConvNet, language: RnnNade) -> None:
    """Both networks' answers to a fixed input, as the guitar setting in the balanced mode."""
    _, is_active, rows = convnet(3 * _pattern(GOLDEN_FRAMES, SEMITONES, convnet.channels), 1, convnet.start(1))
    outputs = torch.zeros(GOLDEN_FRAMES, KEYS, rows.shape[1]).index_put_((is_active,), rows)
    evidence = 14 * _pattern(GOLDEN_FRAMES, 1, KEYS, 5) - 12
    frames = torch.zeros(GOLDEN_FRAMES, 1, KEYS, 2)
    for time, chance in enumerate(_pattern(GOLDEN_FRAMES, 1, KEYS)):
        frames[time, ..., 0] = chance > 0.98
        frames[time, ..., 1] = (chance > 0.98) | (frames[time - 1, ..., 1] * chance > 0.2)
    scores = language(evidence, frames, changes_in(frames), torch.tensor([4])).sum(2)[:, 0]
    write_weights(path, {"outputs": outputs[[0, 5, -1]], "log_probabilities": scores}, {})
