//! Makes a recorded speaker sing, by overlapping the periods of their vowels at another pitch (PSOLA).
//!
//! Without it nearly every real voice that the network met would be talk, and it would take real singers for talk too.

use std::f32::consts::PI;
use std::ops::Range;

use rollcall::internals::key_hz;

use super::throat::{Aim, BLOCK, BLOCK_S};
use super::{between, rms};
use crate::render::RATE_HZ;
use crate::render::music::Note;
use crate::rng::Rng;

/// From 400 down to 70 Hz.
const PERIODS: Range<usize> = 40..230;
const WINDOW: usize = 320;
/// A period must match the next one this well.
const LEAST_CLARITY: f32 = 0.8;
const SHORTEST_VOWEL_SAMPLES: usize = 1_100;

/// One period of a vowel, around its pulse.
#[derive(Clone, Copy)]
struct Grain {
    centre: usize,
    period: usize,
}

pub struct Speaker<'a> {
    talk: &'a [f32],
    vowels: Vec<Vec<Grain>>,
}

impl<'a> Speaker<'a> {
    /// `None` if the talk has too few clear vowels.
    pub fn of(talk: &'a [f32]) -> Option<Self> {
        let least_level = 0.6 * rms(talk);
        let mut vowels = vec![Vec::<Grain>::new()];
        let mut at = PERIODS.end;
        while at + WINDOW + 2 * PERIODS.end < talk.len() {
            let vowel = vowels.last_mut().expect("it starts with one");
            let period =
                (rms(&talk[at..][..WINDOW]) > least_level).then(|| period_of(&talk[at - WINDOW / 2..])).flatten();
            match (period, vowel.last()) {
                (Some(period), None) => {
                    at = (at..at + period).max_by(|&a, &b| talk[a].abs().total_cmp(&talk[b].abs())).unwrap_or(at);
                    vowel.push(Grain { centre: at, period });
                }
                (Some(period), Some(last)) if 8 * period.abs_diff(last.period) < period => {
                    vowel.push(Grain { centre: at, period });
                }
                _ => vowels.push(Vec::new()),
            }
            at += period.unwrap_or(PERIODS.end);
        }
        vowels.retain(|vowel| vowel.iter().map(|grain| grain.period).sum::<usize>() >= SHORTEST_VOWEL_SAMPLES);
        (vowels.len() >= 4).then_some(Self { talk, vowels })
    }

    pub fn usual_key(&self) -> i32 {
        let mut periods: Vec<usize> = self.vowels.iter().flatten().map(|grain| grain.period).collect();
        periods.sort_unstable();
        (69.0 + 12.0 * (RATE_HZ / periods[periods.len() / 2] as f32 / 440.0).log2()) as i32
    }

    /// Each of the `syllables` draws out one vowel. The pitch and the level are those of the `aims`.
    pub fn sound(&self, rng: &mut Rng, syllables: &[Note], aims: &[Aim], audio: &mut [f32]) {
        let vowels: Vec<&[Grain]> = syllables.iter().map(|_| &rng.pick(&self.vowels)[..]).collect();
        let jitter = rng.log_uniform(0.02, 0.12);
        let mut voiced = vec![0.0; aims.len() * BLOCK];
        let mut pulse = 0.0;
        while let Some(aim) = aims.get(pulse as usize / BLOCK).filter(|_| !syllables.is_empty()) {
            let time_s = pulse as f32 / RATE_HZ;
            let index = syllables.partition_point(|note| note.offset_s + 0.02 < time_s).min(syllables.len() - 1);
            let progress = (time_s - syllables[index].onset_s) / syllables[index].length_s();
            let last = vowels[index].len() - 1;
            // Straying to a neighbour keeps the natural roughness.
            let grain = vowels[index][((progress * last as f32 + rng.normal(0.4)) as usize).min(last)];
            let period = RATE_HZ / key_hz(aim.pitch + rng.normal(jitter));
            self.add_grain(grain, (grain.period as f32).min(1.4 * period), pulse, &mut voiced);
            pulse += f64::from(period);
        }
        let mut gain = 0.0;
        for (block, aim) in aims.iter().enumerate() {
            let around = &voiced[block.saturating_sub(4) * BLOCK..((block + 5) * BLOCK).min(voiced.len())];
            let target = 0.25 * aim.gain / rms(around).max(1e-5);
            for n in block * BLOCK..(block + 1) * BLOCK {
                gain += (target - gain) / (3.0 * BLOCK_S * RATE_HZ);
                audio[n] += gain * voiced[n];
            }
        }
    }

    fn add_grain(&self, grain: Grain, reach: f32, pulse: f64, voiced: &mut [f32]) {
        let gain = rms(&self.talk[grain.centre - grain.period / 2..][..grain.period]).recip();
        let first = (pulse - f64::from(reach)).ceil() as usize;
        for (n, sample) in voiced.iter_mut().enumerate().take((pulse + f64::from(reach)) as usize + 1).skip(first) {
            let offset = n as f64 - pulse;
            let window = 0.5 + 0.5 * (PI * offset as f32 / reach).cos();
            *sample += gain * window * between(self.talk, grain.centre as f64 + offset).unwrap_or(0.0);
        }
    }
}

/// The shortest lag at which the start of `audio` repeats about as well as at any.
fn period_of(audio: &[f32]) -> Option<usize> {
    let start = &audio[..WINDOW];
    let level = rms(start);
    let clarity = |lag: usize| {
        let later = &audio[lag..][..WINDOW];
        start.iter().zip(later).map(|(a, b)| a * b).sum::<f32>() / (WINDOW as f32 * level * rms(later))
    };
    let clarities: Vec<f32> = PERIODS.map(clarity).collect();
    let least = (0.93 * clarities.iter().fold(0.0, |best, &clarity| f32::max(best, clarity))).max(LEAST_CLARITY);
    let peak = clarities.array_windows().position(|&[before, here, after]| here > least && here >= before.max(after));
    peak.map(|index| PERIODS.start + index + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_speaker_sings_at_the_pitch_that_is_aimed_at() {
        let pulse = |n: usize| (-((n % 128) as f32) / 30.0).exp() * (0.3 * (n % 128) as f32).sin();
        let talk: Vec<f32> = (0..40_000).map(|n| if n % 8_000 < 4_000 { pulse(n) } else { 0.0 }).collect();
        let speaker = Speaker::of(&talk).unwrap();
        assert_eq!(speaker.usual_key(), 47);
        let aims = [Aim { pitch: 55.35, gain: 1.0, formants_hz: [0.0; 4], muffling: 0.0 }; 250];
        let note = Note { key: 55, onset_s: 0.0, offset_s: 1.0, velocity: 64.0 };
        let mut audio = vec![0.0; 16_000];
        speaker.sound(&mut Rng::new(1, 1), &[note], &aims, &mut audio);
        assert_eq!(period_of(&audio[8_000..]), Some(80));
        assert!((rms(&audio[4_000..]) - 0.25).abs() < 0.02);
    }
}
