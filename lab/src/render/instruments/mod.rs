//! Sampled instruments, from SFZ files, SoundFonts, or a model of a string or a bar.

mod bars;
mod sf2;
mod sfz;
mod strings;

use std::ops::{Range, RangeInclusive};
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use realfft::RealFftPlanner;
use rollcall::internals::key_hz;

pub use sfz::load as load_sfz;

use super::sound::Biquad;
use crate::folders::files_with_extensions;
use crate::rng::Rng;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    Piano,
    /// Electric pianos, harpsichords and harps.
    OtherKeys,
    Guitar,
    Bass,
    /// Bars and bells.
    Mallets,
    Sustained,
    /// Strings and brass in sections, accordions and pads.
    Section,
    Drums,
}

pub struct Sample {
    pub audio: Vec<f32>,
    pub rate_hz: f32,
    pub looped: Option<Range<usize>>,
}

impl Sample {
    /// Band-limits for playing at the analysis rate, normalises, and cuts the silence before the attack.
    fn new(mut audio: Vec<f32>, rate_hz: f32, looped: Option<Range<usize>>) -> Self {
        if rate_hz > 18_000.0 {
            for q in [0.51, 0.6, 0.9, 2.56] {
                Biquad::low_pass(7_200.0 / rate_hz, q).process(&mut audio);
            }
        }
        let peak = audio.iter().fold(1e-9f32, |peak, sample| peak.max(sample.abs()));
        let attack = audio.iter().position(|sample| sample.abs() > 0.06 * peak).unwrap_or(0);
        let looped = looped.filter(|span| span.len() > 8 && span.end <= audio.len());
        let cut =
            attack.saturating_sub((0.003 * rate_hz) as usize).min(looped.as_ref().map_or(attack, |span| span.start));
        let mut audio: Vec<f32> = audio[cut..].iter().map(|sample| sample / peak).collect();
        let looped = looped.map(|span| span.start - cut..span.end - cut);
        match &looped {
            // The interpolator reads a few samples past the loop's end.
            Some(span) => {
                audio.truncate(span.end);
                audio.extend_from_within(span.start..span.start + 4);
            }
            None => {
                let fade = audio.len() / 6;
                audio.iter_mut().rev().take(fade).enumerate().for_each(|(n, sample)| *sample *= n as f32 / fade as f32);
            }
        }
        Self { audio, rate_hz, looped }
    }

    /// The fractional key of the strongest partial near `key`.
    fn measure_key(&self, key: f32) -> f32 {
        const LENGTH: usize = 16_384;
        let fft = RealFftPlanner::<f32>::new().plan_fft_forward(LENGTH);
        let mut input = fft.make_input_vec();
        let mut output = fft.make_output_vec();
        input.iter_mut().zip(self.audio.iter().skip(500)).for_each(|(to, from)| *to = *from);
        fft.process(&mut input, &mut output).expect("the plan made the buffers");
        let bin = |key: f32| ((key_hz(key) / self.rate_hz * LENGTH as f32) as usize).min(LENGTH / 2);
        let peak = (bin(key - 0.6)..bin(key + 1.4)).max_by(|&a, &b| output[a].norm().total_cmp(&output[b].norm()));
        peak.map_or(key, |bin| 69.0 + 12.0 * (bin as f32 * self.rate_hz / LENGTH as f32 / 440.0).log2())
    }
}

pub struct Zone {
    pub keys: RangeInclusive<i32>,
    pub velocities: RangeInclusive<i32>,
    /// The key that the sample sounds at its own rate.
    pub root_key: f32,
    /// What a looped sample needs in order to die away.
    pub decay_db_per_s: f32,
    pub sample: Arc<Sample>,
}

pub struct Instrument {
    pub family: Family,
    /// How often it is drawn, beside others of its family.
    weight: f32,
    pub range: (i32, i32),
    zones: Vec<Zone>,
}

impl Instrument {
    /// The zone for a key and velocity, or the nearest one.
    pub fn zone(&self, key: i32, velocity: i32) -> &Zone {
        let distance =
            |range: &RangeInclusive<i32>, value: i32| (range.start() - value).max(value - range.end()).max(0);
        let nearest =
            self.zones.iter().min_by_key(|zone| 20 * distance(&zone.keys, key) + distance(&zone.velocities, velocity));
        nearest.expect("an instrument has zones")
    }

    pub fn has_layers(&self) -> bool {
        !Arc::ptr_eq(&self.zone(60, 30).sample, &self.zone(60, 120).sample)
    }
}

pub struct Orchestra(Vec<Instrument>);

impl Orchestra {
    /// Loads every SFZ and SF2 file at or under `paths`, and adds modelled pianos, guitars and bars.
    pub fn load(paths: &[PathBuf], seed: u64) -> Result<Self> {
        let mut instruments = Vec::new();
        for root in paths {
            let files = files_with_extensions(root, &["sfz", "sf2"])?;
            ensure!(!files.is_empty(), "{}: no SFZ or SF2 file", root.display());
            for path in files {
                let is_sfz = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("sfz"));
                let loaded = if is_sfz { sfz::load(&path).map(|one| vec![one]) } else { sf2::load(&path) };
                instruments.extend(loaded.with_context(|| path.display().to_string())?);
            }
        }
        // Samples of the top keys are stretched by up to a semitone. The player adds a stretch of its own.
        for piano in instruments.iter_mut().filter(|instrument| instrument.family == Family::Piano) {
            for zone in piano.zones.iter_mut().filter(|zone| zone.root_key >= 84.0) {
                zone.root_key = zone.sample.measure_key(zone.root_key);
            }
        }
        let rng = &mut Rng::new(seed, u64::MAX);
        instruments.extend((0..16).map(|_| strings::model(rng, Family::Piano)));
        instruments.extend((0..10).map(|_| strings::model(rng, Family::Guitar)));
        instruments.extend((0..28).map(|number| bars::model(rng, number)));
        Ok(Self(instruments))
    }

    /// One of the family that can play `key`, if there is any.
    pub fn pick(&self, rng: &mut Rng, family: Family, key: Option<i32>) -> Option<&Instrument> {
        let fits = |one: &&Instrument| {
            one.family == family && key.is_none_or(|key| (one.range.0 + 4..one.range.1 - 3).contains(&key))
        };
        let choices: Vec<_> = self.0.iter().filter(fits).map(|instrument| (instrument.weight, instrument)).collect();
        (!choices.is_empty()).then(|| rng.weighted(&choices))
    }
}
