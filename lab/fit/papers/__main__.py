"""Fits the papers' systems, and writes their weights to lab/weights."""

import argparse
import copy
from collections.abc import Callable
from functools import partial
from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn import functional

from fit.papers import dbn
from fit.papers.acoustic_2016 import ConvNet, Dnn, Rnn
from fit.papers.birnn import Birnn
from fit.papers.common import best_threshold, crops, descend, gather, save
from fit.papers.hessian_free import HessianFree
from fit.papers.sequence import KEYS, Estimator, SequenceModel
from fit.papers.variety import onset_weights, varied

LAB = Path(__file__).resolve().parents[2]
Data = Callable[[str, int | None], list[Tensor]]


def _path(name: str) -> Path:
    return LAB / "weights" / f"{name}.safetensors"


def _counts(frames: Tensor) -> dict[str, Tensor]:
    """For each key, the chance that it is on: at all, after being off, and after being on."""
    before, after = frames[:, :-1].flatten(0, 1), frames[:, 1:].flatten(0, 1)
    conditions = {"on": torch.ones_like(before), "on_after_off": 1 - before, "on_after_on": before}
    return {name: ((given * after).sum(0) + 0.5) / (given.sum(0) + 1) for name, given in conditions.items()}


def _fit_acoustic(name: str, model: nn.Module, data: list[Tensor], steps: int, rate: float, *batch: int) -> None:
    spectra, frames = data
    mean = spectra.mean((0, 1))
    deviation = spectra.std((0, 1))
    # The ConvNet's window runs off the ends of a crop.
    scored = slice(3, -3) if isinstance(model, ConvNet) else slice(None)
    weights = onset_weights(frames)

    def loss() -> Tensor:
        x, y, weight = varied(*crops([spectra, frames, weights], *batch))
        log_odds = model((x - mean) / deviation)
        return KEYS * functional.binary_cross_entropy_with_logits(log_odds[:, scored], y[:, scored], weight[:, scored])

    descend(name, model.parameters(), steps, rate, loss)
    with torch.no_grad():
        threshold = best_threshold(model.eval()((spectra[:40] - mean) / deviation), frames[:40])
    save(_path(name), model.state_dict() | {"mean": mean, "deviation": deviation}, {"threshold": threshold})


def fit_2016(data: Data) -> None:
    clips = data("piano", 3_000)
    _fit_acoustic("dnn", Dnn(), clips, 8_000, 2e-3, 512, 1)
    _fit_acoustic("rnn", Rnn(), clips, 3_000, 1.5e-3, 24, 32)
    _fit_acoustic("convnet-2016", ConvNet(), clips, 10_000, 1.5e-3, 32, 14)
    language = SequenceModel("nade", 200, 150)
    descend("RNN-NADE", language.parameters(), 1_000, 4e-3, lambda: language.loss(*crops(clips[1:], 12, 40)))
    save(_path("language-2016"), language.state_dict() | _counts(clips[1]))


def _fit_language_2014(name: str, model: SequenceModel, rolls: Tensor) -> None:
    def first_order(steps: int, model: SequenceModel) -> None:
        descend(name, model.parameters(), steps, 6e-3, lambda: model.loss(*crops([rolls], 16, 48)))

    # Second-order steps are wasted on random weights, so both methods share a short start.
    first_order(300, model)
    second = copy.deepcopy(model)
    first_order(1_500, model)
    save(_path(f"{name}-first-order"), model.state_dict())
    optimiser = HessianFree(list(second.parameters()), second.log_odds)
    losses = [optimiser.step(crops([rolls], 256, 48)[0], 32, 20) for _ in range(40)]
    print(f"{name}, Hessian-free: loss {losses[0]:.3f} to {losses[-1]:.3f}", flush=True)
    save(_path(f"{name}-hessian-free"), second.state_dict())


def fit_2014(kind: str, data: Data) -> None:
    """`kind` is "tunes" for steps of an eighth note, or "frames" for those of PLCA."""
    (rolls,) = data(kind, 4_000)
    for name, model in [("rnn", SequenceModel("independent", 150)), ("rnn-nade", SequenceModel("nade", 100, 150))]:
        if kind == "frames":
            model.start_by_repeating()
        _fit_language_2014(f"{kind}-{name}", model, rolls)


def fit_plca(data: Data) -> None:
    """With one component, PLCA's template is the note's spectrum, summed over time and normalised."""
    for name, kind in [("plca", "notes"), ("plca-piano", "piano-notes")]:
        keys, spectra = data(kind, None)
        templates = spectra.sum(1)
        save(_path(name), {"keys": keys[:, 0], "templates": templates / templates.sum(1, keepdim=True)})


def _fit_transducer(name: str, estimator: Estimator, start: dict[str, Tensor], data: list[Tensor]) -> dict[str, Tensor]:
    model = SequenceModel(estimator, 150, 100, dbn.HIDDEN)
    model.load_state_dict(start, strict=False)

    def loss() -> Tensor:
        inputs, frames = crops(data, 16, 32)
        # Noise on the history, against teacher forcing (section 2.3).
        history = (frames - (torch.rand_like(frames) < 0.005 + 0.15 * frames).float()).abs()
        return model.loss(frames, inputs, history)

    descend(name, model.parameters(), 1_500, 3e-3, loss)
    save(_path(name), model.state_dict())
    return model.state_dict()


def fit_2013(data: Data) -> None:
    spectra, frames = data("rolls", 1_600)
    layers, hidden = dbn.fit(spectra.flatten(0, 1), frames.flatten(0, 1), 9_000)
    with torch.no_grad():
        threshold = best_threshold(layers["output"](hidden), frames.flatten(0, 1))
    save(_path("dbn"), layers.state_dict() | _counts(frames), {"threshold": threshold})
    # Each starts from the one before: the RNN from the DBN's own output layer, and the other two from the RNN.
    output = layers["output"].state_dict()
    start = {"visible_bias.weight": functional.pad(output["weight"], (150, 0)), "visible_bias.bias": output["bias"]}
    clips = [hidden.view(*frames.shape[:2], -1), frames]
    start = _fit_transducer("io-rnn", "independent", start, clips)
    _fit_transducer("io-rnn-nade", "nade", start, clips)
    _fit_transducer("io-rnn-rbm", "rbm", start, clips)


def fit_birnn(data: Data) -> None:
    features, frames = clips = data("features", 1_600)
    model = Birnn(dbn.HIDDEN, 150)

    def loss() -> Tensor:
        x, y = crops(clips, 16, 48)
        return KEYS * functional.binary_cross_entropy_with_logits(model(x), y)

    descend("bidirectional RNN", model.parameters(), 4_000, 6e-3, loss)
    with torch.no_grad():
        threshold = best_threshold(model(features[:200]), frames[:200])
    save(_path("birnn"), model.state_dict(), {"threshold": threshold})


def main() -> None:
    parts: dict[str, Callable[[Data], None]] = {
        "2016": fit_2016,
        "tunes": partial(fit_2014, "tunes"),
        "frames": partial(fit_2014, "frames"),
        "plca": fit_plca,
        "2013": fit_2013,
        "birnn": fit_birnn,
    }
    parser = argparse.ArgumentParser(prog="lab/train papers", description=__doc__)
    parser.add_argument("--only", choices=list(parts), nargs="+", default=list(parts))
    parser.epilog = "The other options are those of `rollcall-lab feed-papers`."
    options, sources = parser.parse_known_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    program = str(LAB.parent / "target" / "release" / "rollcall-lab")
    for part in options.only:
        torch.manual_seed(1)
        parts[part](lambda kind, count: gather([program, "feed-papers", kind, *sources], count))


if __name__ == "__main__":
    main()
