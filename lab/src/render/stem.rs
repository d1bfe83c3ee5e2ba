//! Audio with its labels, which stay true to it however it is moved, cut or mixed.

use rollcall::internals::gain_to_db;

use super::sound::{Biquad, Label, mix, rms};
use super::{RATE_HZ, samples};

#[derive(Default)]
pub struct Stem {
    pub audio: Vec<f32>,
    pub labels: Vec<Label>,
    /// When the pedal goes down and up.
    pub pedal_s: Vec<(f32, f32)>,
}

impl Stem {
    pub fn unlabelled(audio: Vec<f32>) -> Self {
        Self { audio, ..Self::default() }
    }

    pub fn played(length: usize, play: impl FnOnce(&mut [f32]) -> Vec<Label>) -> Self {
        let mut audio = vec![0.0; length];
        Self { labels: play(&mut audio), audio, pedal_s: Vec::new() }
    }

    pub fn delay(&mut self, length: usize) {
        self.audio.splice(..0, vec![0.0; length]);
        self.move_labels(length as f32 / RATE_HZ);
    }

    pub fn drop_start(&mut self, length: usize) {
        self.audio.drain(..length);
        self.move_labels(-(length as f32) / RATE_HZ);
    }

    pub fn scale(&mut self, gain: f32) {
        self.audio.iter_mut().for_each(|sample| *sample *= gain);
        self.labels.iter_mut().for_each(|label| label.level_db += gain_to_db(gain));
    }

    /// Mixes in another that is no longer.
    pub fn add(&mut self, other: Self) {
        mix(&mut self.audio, 0, &other.audio, 1.0);
        self.labels.extend(other.labels);
        self.pedal_s.extend(other.pedal_s);
    }

    /// Fades out, and goes on with another.
    pub fn append(&mut self, mut next: Self) {
        let fade = samples(0.04);
        self.audio.iter_mut().rev().take(fade).enumerate().for_each(|(n, sample)| *sample *= n as f32 / fade as f32);
        let end_s = self.audio.len() as f32 / RATE_HZ - 0.02;
        self.labels.retain(|label| label.note.onset_s < end_s - 0.02);
        self.labels.iter_mut().for_each(|label| label.note.offset_s = label.note.offset_s.min(end_s));
        self.pedal_s.iter_mut().for_each(|span_s| span_s.1 = span_s.1.min(end_s));
        next.labels.iter_mut().for_each(|label| label.note.onset_s = label.note.onset_s.max(0.0));
        next.pedal_s.iter_mut().for_each(|span_s| span_s.0 = span_s.0.max(0.0));
        next.delay(self.audio.len());
        self.audio.resize(next.audio.len(), 0.0);
        self.add(next);
    }

    /// Much as a meter would have it: deep bass counts for less, and rests for nothing.
    pub fn loudness(&self) -> f32 {
        let mut weighted = self.audio.clone();
        Biquad::high_pass(50.0 / RATE_HZ, 0.5).process(&mut weighted);
        let gate = 0.3 * rms(&weighted);
        let levels: Vec<f32> = weighted.chunks(samples(0.4)).map(rms).filter(|&level| level >= gate).collect();
        rms(&levels)
    }

    fn move_labels(&mut self, later_s: f32) {
        for Label { note, .. } in &mut self.labels {
            note.onset_s += later_s;
            note.offset_s += later_s;
        }
        self.labels.retain(|label| label.note.offset_s > 0.0);
        self.pedal_s.iter_mut().for_each(|span_s| *span_s = (span_s.0 + later_s, span_s.1 + later_s));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::render::music::{Contour, Note};

    fn click_at(onset_s: f32) -> Stem {
        Stem::played(samples(1.0), |audio| {
            audio[samples(onset_s)] = 1.0;
            vec![Label::new(Note { key: 60, onset_s, offset_s: 2.0, velocity: 64.0 }, 0.0, Contour::default())]
        })
    }

    #[test]
    fn labels_keep_to_their_audio() {
        let mut stem = click_at(0.5);
        stem.drop_start(samples(0.25));
        let mut next = click_at(0.125);
        next.scale(0.1);
        stem.append(next);
        stem.delay(samples(2.0));
        let clicks = stem.audio.iter().enumerate().filter(|(_, sample)| **sample != 0.0);
        let heard: Vec<_> = clicks.map(|(n, &sample)| (n as f32 / RATE_HZ, gain_to_db(sample))).collect();
        let labelled: Vec<_> = stem.labels.iter().map(|label| (label.note.onset_s, label.level_db)).collect();
        assert_eq!(heard, labelled);
        assert!(stem.labels[0].note.offset_s < 2.75);
    }
}
