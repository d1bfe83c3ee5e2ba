"""Fits the RNN-NADE to the lessons of `lab/src/teach/lessons`."""

from collections.abc import Sequence
from pathlib import Path

import torch

from fit.feed import Feed
from fit.loop import Run
from fit.rnn_nade import RnnNade

#: Far past any clip that the ConvNet has seen, so that its outputs here are as unsure as they are in use.
FIRST_CLIP = 1_000_000_000
CROPS = 6
CROP_FRAMES = 96
#: Notes that sound at the start of a crop were never struck, so its first frames are not scored.
UNSCORED_FRAMES = 6
PEAK_RATE = 8e-3


def fit(model: RnnNade, command: Sequence[str], checkpoint: Path, steps: int, seed: int) -> None:
    run = Run(model, checkpoint, 100, weight_decay=0.002)
    if run.step >= steps:
        return
    # A clip gives one record for each mode.
    feed = Feed(command, FIRST_CLIP)
    pool = [feed.read() for _ in range(steps)]
    feed.close()

    def backward(_: int) -> float:
        records = [pool[index] for index in torch.randint(steps, (CROPS,)).tolist()]
        starts = torch.randint(feed.shapes[1][0] - CROP_FRAMES, (CROPS,)).tolist()
        crops = torch.stack([record[1][at : at + CROP_FRAMES] for record, at in zip(records, starts, strict=True)], 1)
        settings = torch.cat([record[0] for record in records]).long()
        evidence, frames, changes = crops.float().split_with_sizes([5, 2, 2], -1)
        loss = -model(evidence, frames, changes, settings)[UNSCORED_FRAMES:].sum(2).mean()
        loss.backward()
        return float(loss.detach())

    run.fit(steps, PEAK_RATE, seed, backward)
