//! Sharpens the pitch of one line or string. The network knows which period is the note's, and the waveform knows it exactly.

use crate::features::{Extractor, HOP, Period, Periods};
use crate::model::Evidence;
use crate::settings::Instrument;

/// A period is believed if it is this clear. A guitar's is that clear only when one string drowns the rest.
const LINE_CLARITY: f32 = 0.5;
const STRING_CLARITY: f32 = 0.9;
/// It must also be this near the network's pitch.
const REACH_SEMITONES: f32 = 1.2;
const AUDIBLE_LOG_ODDS: f32 = -5.0;

/// `age_samples` is that of the head which gave the evidence.
pub fn sharpen(evidence: &mut Evidence, extractor: &mut Extractor, age_samples: isize, instrument: Instrument) {
    let least_clarity = match instrument {
        Instrument::Solo => LINE_CLARITY,
        Instrument::Guitar => STRING_CLARITY,
        _ => return,
    };
    let middle_age_samples = (HOP / 2).saturating_add_signed(age_samples);
    let periods = extractor.periods(middle_age_samples.saturating_sub(Periods::AGE_SAMPLES));
    let audible = evidence.sounding.iter().map(|&log_odds| log_odds > AUDIBLE_LOG_ODDS);
    for ((key, pitch), _) in evidence.pitch_semitones.iter_mut().enumerate().zip(audible).filter(|pair| pair.1) {
        let is_near = |period: &&Period| (period.semitones - key as f32 - *pitch).abs() < REACH_SEMITONES;
        let clearest = periods.iter().filter(is_near).max_by(|a, b| a.clarity.total_cmp(&b.clarity));
        if let Some(period) = clearest.filter(|period| period.clarity > least_clarity) {
            *pitch = period.semitones - key as f32;
        }
    }
}
