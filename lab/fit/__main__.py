"""Trains Rollcall's model from start to end. Run it again to resume."""

import argparse
import json
import sys
from pathlib import Path

import torch
from torch import Tensor

from fit import acoustic, export, language, start
from fit.convnet import ConvNet, Widths
from fit.feed import Feed, Settings
from fit.fused import load_kernels
from fit.loop import Run
from fit.ranges import input_ranges
from fit.recipe import read as read_recipe
from fit.rnn_nade import RnnNade

LAB = Path(__file__).resolve().parent.parent
BUILT = LAB.parent / "target" / "release"
#: Clips that the ConvNet never trains on.
FIRST_CLIP_FOR_RANGES = 900_000_000
CLIPS_FOR_RANGES = 64


def _options() -> tuple[argparse.Namespace, list[str]]:
    parser = argparse.ArgumentParser(prog="lab/train", description=__doc__, allow_abbrev=False)
    parser.add_argument("--recipe", type=Path, default=LAB / "recipe.json", help="what to render, and what to fit")
    parser.add_argument("--run", type=Path, default=LAB / "runs", help="the folder for checkpoints and results")
    parser.add_argument("--from", dest="source", type=Path, metavar="FILE", help="begin with this model's weights")
    parser.add_argument("--rounds", type=int, help="of the ConvNet, if not the recipe's")
    parser.add_argument("--rate", type=float, help="its peak learning rate, if not the recipe's")
    parser.add_argument("--language-steps", type=int, default=2_400, help="0 keeps that of --from, or makes none")
    parser.add_argument("--plain", action="store_true", help="fit the plain language model, not the input/output one")
    parser.add_argument("--threads", type=int, default=1, help="more change the ConvNet only by rounding")
    parser.add_argument("--seed", type=int, default=1)
    parser.epilog = "The other options name the training material, as for `rollcall-lab feed`."
    return parser.parse_known_args()


def _first_convnet(source: tuple[dict[str, Tensor], Settings] | None, recipe: Settings) -> tuple[ConvNet, int]:
    """With the rounds that it has had, if it is from a run that is not finished. It puts its shape in the recipe."""
    widths = Widths(**recipe["widths"])
    if source is None:
        return start.random_convnet(recipe["model"], widths), 0
    tensors, settings = source
    # A version 1 file leaves out that its local layers are two.
    shape = recipe["model"]["convnet"] | {"local_dilations": [0, 0]} | settings["convnet"]
    recipe["model"] |= {"features": settings["features"], "convnet": shape}
    done, planned = settings.get("unfinished_rounds", (0, 0))
    convnet = start.convnet_from(recipe["model"], widths, tensors, settings)
    return convnet, done if planned == recipe["fitting"]["rounds"] else 0


def main() -> None:
    options, material = _options()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(options.seed)

    run: Path = options.run
    recipe = read_recipe(options.recipe, {"rounds": options.rounds, "peak_rate": options.rate})
    source = export.read_weights(options.source) if options.source else None
    convnet, first_round = _first_convnet(source, recipe)
    run.mkdir(parents=True, exist_ok=True)
    (run / "rendering.json").write_text(json.dumps(recipe))
    feed = [str(BUILT / "rollcall-lab"), "feed", "--recipe", str(run / "rendering.json"), "--seed", str(options.seed)]
    feed += material
    settings = recipe["model"] | json.loads((LAB / "decoding.json").read_text())
    fitting = acoustic.Fitting(**recipe["fitting"])
    untrained_language = export.language_tensors(RnnNade(hears=False))

    def write_unfinished(progress: Run, rounds: int) -> None:
        tensors = export.convnet_tensors(progress.averaged.state_dict()) | untrained_language
        export.write_model(
            run / "unfinished.safetensors", tensors, settings | {"unfinished_rounds": [rounds, fitting.rounds]}
        )

    kernels = load_kernels(BUILT / f"librollcall_fit_kernels.{'dylib' if sys.platform == 'darwin' else 'so'}")
    ages = settings["head_ages_samples"]
    teacher = acoustic.Teacher(convnet, fitting, ages, kernels[0] if kernels else None, options.threads)
    acoustic.fit(teacher, feed, run / "convnet.pt", options.seed, first_round, write_unfinished)

    clips = Feed(feed, FIRST_CLIP_FOR_RANGES)
    ranges = input_ranges(convnet, (clips.read() for _ in range(CLIPS_FOR_RANGES)))
    clips.close()
    tensors = export.convnet_tensors(convnet.state_dict() | ranges)
    # The language model learns from the ConvNet as it ships, so that goes through the Rust code first.
    export.write_model(run / "acoustic.safetensors", tensors | untrained_language, settings)
    hears = not options.plain
    rnn_nade = start.language_from(source[0], hears) if source else None
    if rnn_nade is None and not options.language_steps:
        return
    torch.manual_seed(options.seed)
    rnn_nade = rnn_nade or RnnNade(hears)
    name = "rollcall" if hears else "plain"
    checkpoint = run / f"{name}-language-{options.language_steps}.pt"
    feed += ["--heard-by", str(run / "acoustic.safetensors")]
    language.fit(rnn_nade, feed, checkpoint, options.language_steps, options.seed)
    export.write_model(run / f"{name}.safetensors", tensors | export.language_tensors(rnn_nade), settings)
    export.write_golden(run / f"{name}.golden.safetensors", convnet, rnn_nade)
    print(f"wrote {run / name}.safetensors")


if __name__ == "__main__":
    main()
