//! The beam's score (2016 paper, equation 14): the language model's log-probability plus the acoustic model's.
//!
//! The paper weighs the two equally and divides by a marginal. Here they share a total weight of one, and the
//! tuned thresholds and biases stand in for the marginal. Candidates come from both models' log-odds, not from
//! the acoustic model alone, so that a small `K` is enough.

use super::beam::BeamShape;
use super::enumerate::MostProbable;
use super::search::Scorer;
use crate::features::KEYS;
use crate::model::{Conditioned, Evidence, Frame, KeySet, NadeState, RnnNade, Thresholds};
use crate::settings::{Instrument, Settings};

pub struct Hybrid<'a> {
    language: &'a RnnNade,
    conditioned: Conditioned,
    language_weight: f32,
    /// Then a candidate strikes one key at most, and that ends the note before.
    is_one_line: bool,
    /// All that does not depend on the path: what a key scores by being struck, and by sounding.
    struck: [f32; KEYS],
    sounding: [f32; KEYS],
}

impl<'a> Hybrid<'a> {
    pub fn new(language: &'a RnnNade, settings: &Settings, thresholds: Thresholds, evidence: &Evidence) -> Self {
        let weight = settings.language_weight_percent / 100.0;
        let weigh = |log_odds: [f32; KEYS], threshold: f32| log_odds.map(|odds| (1.0 - weight) * (odds - threshold));
        let conditioned = language.condition(settings.instrument, settings.mode, evidence);
        Self {
            language,
            conditioned: conditioned.shifted(thresholds.onset_bias, -thresholds.sounding_bias),
            language_weight: weight,
            is_one_line: settings.instrument == Instrument::Solo,
            struck: weigh(evidence.onset, thresholds.onset_threshold),
            sounding: weigh(evidence.sounding, thresholds.sounding_threshold),
        }
    }
}

impl Scorer for Hybrid<'_> {
    type State = NadeState;

    fn candidates(&self, state: &NadeState, shape: BeamShape) -> Vec<(Frame, f32)> {
        let prediction = self.language.predict(state, &self.conditioned);
        // A bit for each strike, then one for each release. NaN is never set and never flipped.
        let mut log_odds = [f32::NAN; 2 * KEYS];
        for (key, language) in prediction.log_odds.iter().enumerate() {
            let [strike, release] = language.map(|log_odds| self.language_weight * log_odds);
            if state.last.sounding.contains(key) {
                log_odds[KEYS + key] = release - self.sounding[key];
                log_odds[key] = strike + self.struck[key];
            } else {
                log_odds[key] = strike + self.struck[key] + self.sounding[key];
            }
        }
        let mut candidates: Vec<(Frame, f32)> = Vec::new();
        for bits in MostProbable::new(&log_odds, shape.margin).take(shape.branching) {
            let (strikes, releases) = bits.split_at(bits.partition_point(|&bit| bit < KEYS));
            let released: KeySet = releases.iter().map(|bit| bit - KEYS).collect();
            let likeliest = strikes.iter().max_by(|&&a, &&b| log_odds[a].total_cmp(&log_odds[b]));
            let frame = match likeliest {
                Some(&key) if self.is_one_line => state.last.then(KeySet::only(key), KeySet::ALL),
                _ => state.last.then(strikes.iter().copied().collect(), released),
            };
            if candidates.iter().all(|candidate| candidate.0 != frame) {
                let acoustic = frame
                    .struck
                    .iter()
                    .map(|key| self.struck[key])
                    .chain(frame.sounding.iter().map(|key| self.sounding[key]));
                candidates
                    .push((frame, self.language_weight * prediction.log_probability(frame) + acoustic.sum::<f32>()));
            }
        }
        candidates
    }

    fn advance(&self, state: &NadeState, frame: Frame) -> NadeState {
        self.language.advance(state, &self.conditioned, frame)
    }
}
