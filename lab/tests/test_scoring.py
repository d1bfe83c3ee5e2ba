"""`rollcall-lab evaluate` against mir_eval, on transcriptions with every kind of error."""

import shutil
import subprocess
from pathlib import Path

import mir_eval
import numpy as np
import pretty_midi
import pytest

ROOT = Path(__file__).parents[2]


def reference_scores(true, found):
    true_hz, found_hz = (mir_eval.util.midi_to_hz(notes[:, 2]) for notes in (true, found))
    match = mir_eval.transcription.precision_recall_f1_overlap
    pair = true[:, :2], true_hz, found[:, :2], found_hz
    with_velocity = mir_eval.transcription_velocity.precision_recall_f1_overlap(
        *pair[:2], true[:, 3], *pair[2:], found[:, 3], offset_ratio=None
    )
    a, b = (
        {(frame, key) for on, off, key, _ in notes for frame in range(round(100 * on), round(100 * off))}
        for notes in (true, found)
    )
    frames = 2 * len(a & b) / (len(a) + len(b)), len(a & b) / len(a | b)
    return 100 * np.array([*match(*pair, offset_ratio=None)[:3], match(*pair)[2], with_velocity[2], *frames])


@pytest.mark.parametrize("seed", range(3))
def test_the_scores_are_mir_evals(tmp_path, seed):
    labels, estimates = tmp_path / "set", tmp_path / "found/set"
    labels.mkdir()
    estimates.mkdir(parents=True)
    shutil.copy(ROOT / "assets/demo.ogg", labels)
    true = np.loadtxt(shutil.copy(ROOT / "tests/fixtures/demo.tsv", labels), skiprows=1)

    random, midi = np.random.default_rng(seed), pretty_midi.PrettyMIDI(resolution=960)
    midi.instruments.append(pretty_midi.Instrument(0))
    for on, off, key, velocity in true[random.random(len(true)) < 0.9]:
        start = on + np.clip(random.normal(0, 0.03), -0.07, 0.07)
        end = start + (off - on) * random.uniform(0.5, 0.9)
        wrong = int(velocity * random.uniform(0.9, 1.1)), int(key) + 36 * (random.random() < 0.1)
        midi.instruments[0].notes.append(pretty_midi.Note(*wrong, start, end))
    midi.write(str(estimates / "demo.mid"))
    notes = pretty_midi.PrettyMIDI(str(estimates / "demo.mid")).instruments[0].notes
    found = np.array([(note.start, note.end, note.pitch, note.velocity) for note in notes])

    command = [ROOT / "target/debug/rollcall-lab", "evaluate", labels, "--transcriptions", estimates.parent]
    row = subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()[1]
    assert [float(word) for word in row.split()[1:]] == pytest.approx(reference_scores(true, found), abs=0.11)
