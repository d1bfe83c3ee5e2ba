"""Reads a recipe. The renderer checks its programme and its features."""

import json
from pathlib import Path

from fit.acoustic import ROUND_CLIPS, Fitting
from fit.convnet import Shape, Widths
from fit.feed import Settings
from fit.fused import WIDTH_MULTIPLE


def _check(recipe: Settings) -> None:
    fitting = Fitting(**recipe["fitting"])
    widths = Widths(**recipe["widths"])
    shape = Shape(**recipe["model"]["convnet"])
    if not all(isinstance(count, int) and count >= 0 for count in (fitting.rounds, fitting.clips_in_step)):
        raise ValueError("rounds and clips_in_step must be whole numbers")
    if not fitting.clips_in_step or ROUND_CLIPS % fitting.clips_in_step:
        raise ValueError(f"clips_in_step must divide {ROUND_CLIPS}")
    if not min(fitting.peak_rate, fitting.repeat_weight, fitting.soft_weight) > 0:
        raise ValueError("the rate and the weights must be over zero")
    later = widths.active_keys, widths.active_mix, *widths.memory
    if any(width % WIDTH_MULTIPLE for width in (*widths.local, widths.keys, widths.mix, *later)):
        raise ValueError(f"each width must be a multiple of {WIDTH_MULTIPLE}")
    if len(widths.local) != len(shape.local_dilations) or len(widths.memory) != len(shape.dilations):
        raise ValueError("each local layer needs a width, and each block a memory")
    if not 0 < shape.dense_blocks < len(shape.dilations) or widths.active_keys < widths.keys:
        raise ValueError("some blocks must be dense, and the rest no narrower")
    heads = range(len(recipe["model"]["head_ages_samples"]))
    if not all(mode["head"] in heads and mode["second_head"] in heads for mode in recipe["model"]["modes"]):
        raise ValueError("a mode names a head that there is not")


def read(path: Path, fitting: Settings) -> Settings:
    """What `fitting` gives replaces the recipe's own."""
    try:
        recipe: Settings = json.loads(path.read_bytes())
        recipe["fitting"] |= {name: value for name, value in fitting.items() if value is not None}
        _check(recipe)
    except KeyError as error:
        raise SystemExit(f"{path}: {error} is missing") from error
    except (OSError, TypeError, ValueError) as error:
        raise SystemExit(f"{path}: {error}") from error
    return recipe
