//! Real playing and singing that came without labels. A model labels it, so it is model-labelled, and a little wrong.

use std::path::Path;

use anyhow::Result;
use rollcall::internals::{BentNote, RATE_HZ as ANALYSIS_RATE_HZ, Stream};
use rollcall::{Bend, Instrument, Mode, Model, Settings};

use super::library::read_all;
use super::music::{Contour, Note};
use super::sound::{Label, between, peak};
use super::{RATE_HZ, Stem, samples};
use crate::rng::Rng;

/// A sung note that is shorter is more often a scoop or a consonant.
const SHORTEST_SUNG_S: f64 = 0.09;

struct Take {
    audio: Vec<f32>,
    notes: Vec<BentNote>,
}

#[derive(Default)]
pub struct Takes {
    takes: Vec<Take>,
    are_sung: bool,
}

impl Takes {
    /// A guitar take with `bass` in its name is one line.
    pub fn load(folder: &Path, model: &Model, are_sung: bool) -> Result<Self> {
        let mut takes = Vec::new();
        for (name, mut audio) in read_all(folder)? {
            let gain = 0.5 / peak(&audio);
            audio.iter_mut().for_each(|sample| *sample *= gain);
            let mut settings = Settings::default();
            settings.mode = Mode::Accurate;
            settings.bend = Bend::Mpe;
            settings.instrument = if are_sung || name.contains("bass") { Instrument::Solo } else { Instrument::Guitar };
            let mut notes = Vec::from(Stream::score_of(model, &audio, ANALYSIS_RATE_HZ, settings)?.notes);
            notes.retain(|bent| !are_sung || bent.note.offset_s - bent.note.onset_s >= SHORTEST_SUNG_S);
            takes.extend((!notes.is_empty()).then_some(Take { audio, notes }));
        }
        Ok(Self { takes, are_sung })
    }

    pub fn is_empty(&self) -> bool {
        self.takes.is_empty()
    }

    /// Stretches of one take, each at another speed and pitch.
    pub fn play(&self, rng: &mut Rng, detune: f32, length: usize) -> Stem {
        let choices: Vec<_> = self.takes.iter().map(|take| ((take.audio.len() as f32).sqrt(), take)).collect();
        let take = rng.weighted(&choices);
        let mut stem = Stem::default();
        while stem.audio.len() < length {
            let semitones = if self.are_sung { rng.uniform(-4.5, 4.5) } else { rng.int(-2, 4) as f32 + detune };
            stem.append(self.stretch(rng, take, semitones, detune, length - stem.audio.len()));
        }
        stem
    }

    fn stretch(&self, rng: &mut Rng, take: &Take, semitones: f32, detune: f32, most_samples: usize) -> Stem {
        let speed = (semitones / 12.0).exp2();
        let first = &take.notes[rng.index(take.notes.len() * 3 / 4 + 1).min(take.notes.len() - 1)];
        let start = samples(first.note.onset_s as f32 - 0.06) + 1;
        let sample = |n: usize| {
            let faded_in = (n as f32 / 160.0).min(1.0);
            Some(faded_in * between(&take.audio, start as f64 + n as f64 * f64::from(speed))?)
        };
        let time_s = |at_s: f64| (at_s as f32 - start as f32 / RATE_HZ) / speed;
        let mut labels = Vec::new();
        for BentNote { note, contour } in take.notes.iter().filter(|bent| time_s(bent.note.offset_s) > 0.03) {
            let heard = Contour(contour.clone());
            let onset_s = time_s(note.onset_s);
            let offset_s = time_s(note.offset_s);
            let pitch = Contour::sampled(offset_s - onset_s, |age_s| heard.at(age_s * speed) + semitones);
            let velocity = f32::from(note.velocity);
            let moved = Note { key: note.key.into(), onset_s, offset_s, velocity };
            // The reverse of the transcriber's scale of velocity.
            let label = Label::new(moved, (velocity - 100.0) / 2.25 - 6.0, pitch);
            labels.extend(if self.are_sung {
                vec![named_by_median(label, detune)]
            } else {
                label.split_at_glides(detune)
            });
        }
        Stem { audio: (0..most_samples).map_while(sample).collect(), labels, pedal_s: Vec::new() }
    }
}

/// A listener names a sung note when it is over, which a live model cannot.
fn named_by_median(label: Label, detune: f32) -> Label {
    let mut pitches: Vec<f32> = label.pitch.0.iter().map(|point| point.1).collect();
    pitches.sort_by(f32::total_cmp);
    let step = (pitches[pitches.len() / 2] - detune + 0.05).round();
    let note = Note { key: label.note.key + step as i32, ..label.note };
    Label { is_vague: true, ..Label::new(note, label.level_db, label.pitch.seen_from(0.0, step)) }
}
