"""Trains Rollcall's model from start to end. Run it again to resume."""

import argparse
import json
import sys
from pathlib import Path

import torch

from fit import acoustic, export, language
from fit.rnn_nade import RnnNade

LAB = Path(__file__).resolve().parent.parent
BUILT = LAB.parent / "target" / "release"


def main() -> None:
    parser = argparse.ArgumentParser(prog="lab/train", description=__doc__)
    parser.add_argument("--instruments", nargs="+", required=True, help="SFZ or SF2 files, or folders of them")
    parser.add_argument("--music", required=True, help="a folder of MIDI files, and of chorales as JSON")
    parser.add_argument("--run", type=Path, default=LAB / "runs", help="the folder for checkpoints and results")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--steps", type=int, default=22_000, help="for the ConvNet")
    parser.add_argument("--language-steps", type=int, default=2_400)
    parser.add_argument("--plain", action="store_true", help="fit the plain language model, not the input/output one")
    options = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)

    run: Path = options.run
    feed = [str(BUILT / "rollcall-lab"), "feed", "--seed", str(options.seed), "--music", options.music]
    feed += ["--instruments", *options.instruments]
    kernels = BUILT / f"librollcall_fit_kernels.{'dylib' if sys.platform == 'darwin' else 'so'}"
    convnet, settings = acoustic.fit(feed, kernels, run / "convnet.pt", options.steps, options.seed)
    settings |= json.loads((LAB / "decoding.json").read_text())

    # The language model learns from the ConvNet as it ships, so that goes through the Rust code first.
    export.write_model(run / "acoustic.safetensors", convnet, RnnNade(hears=False), settings)
    name = "plain" if options.plain else "rollcall"
    checkpoint = run / f"{name}-language-{options.steps}.pt"
    feed += ["--heard-by", str(run / "acoustic.safetensors")]
    rnn_nade = language.fit(feed, checkpoint, options.language_steps, options.seed, hears=not options.plain)
    export.write_model(run / f"{name}.safetensors", convnet, rnn_nade, settings)
    export.write_golden(run / f"{name}.golden.safetensors", convnet, rnn_nade)
    print(f"wrote {run / name}.safetensors")


if __name__ == "__main__":
    main()
