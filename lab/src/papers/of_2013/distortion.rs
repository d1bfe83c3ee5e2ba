//! The four kinds of noise of the 2013 paper's Figure 2.

use realfft::RealFftPlanner;
use rollcall::internals::{KeySet, db_to_gain};

use super::player::Player;
use crate::render::samples;
use crate::render::sound::{mix, noise, rms};
use crate::rng::Rng;

const MEAN_MASK_S: f32 = 0.4;

#[derive(Clone, Copy)]
pub enum Distortion {
    White,
    Pink,
    Masking,
    PitchShift,
}

impl Distortion {
    pub const ALL: [Self; 4] = [Self::White, Self::Pink, Self::Masking, Self::PitchShift];

    /// What its amount measures, and amounts from mild to severe.
    pub fn scale(self) -> (&'static str, [f32; 4]) {
        match self {
            Self::White => ("White noise, signal-to-noise ratio in dB", [20.0, 10.0, 0.0, -10.0]),
            Self::Pink => ("Pink noise, signal-to-noise ratio in dB", [20.0, 10.0, 0.0, -10.0]),
            Self::Masking => ("Masking, % of the audio destroyed", [0.0, 15.0, 30.0, 50.0]),
            Self::PitchShift => ("Pitch shift, deviation in semitones", [0.0, 0.2, 0.4, 0.8]),
        }
    }

    pub fn render(self, rng: &mut Rng, amount: f32, player: &Player, steps: &[KeySet], program: i32) -> Vec<f32> {
        let mut audio =
            player.play(steps, program, || if matches!(self, Self::PitchShift) { rng.normal(amount) } else { 0.0 });
        match self {
            Self::White | Self::Pink => {
                let noise =
                    if matches!(self, Self::Pink) { pink(rng, audio.len()) } else { noise::white(rng, audio.len()) };
                let gain = rms(&audio) / rms(&noise) * db_to_gain(-amount);
                mix(&mut audio, 0, &noise, gain);
            }
            Self::Masking => {
                let mut rest = &mut audio[..];
                while !rest.is_empty() {
                    let length = samples(-MEAN_MASK_S * rng.uniform(1e-6, 1.0).ln()).min(rest.len());
                    let part = rest.split_off_mut(..length).expect("within the audio");
                    if rng.chance(amount / 100.0) {
                        part.fill(0.0);
                    }
                }
            }
            Self::PitchShift => {}
        }
        audio
    }
}

/// Equal power in each octave, from 20 Hz.
fn pink(rng: &mut Rng, length: usize) -> Vec<f32> {
    let inverse = RealFftPlanner::<f32>::new().plan_fft_inverse(length.next_power_of_two());
    let mut spectrum = inverse.make_input_vec();
    let mut audio = inverse.make_output_vec();
    let nyquist = spectrum.len() - 1;
    for (index, bin) in spectrum.iter_mut().enumerate().take(nyquist).skip(nyquist / 400 + 1) {
        bin.re = rng.normal((index as f32).powf(-0.5));
        bin.im = rng.normal((index as f32).powf(-0.5));
    }
    inverse.process(&mut spectrum, &mut audio).expect("the ends of the spectrum are zero");
    audio.truncate(length);
    audio
}
