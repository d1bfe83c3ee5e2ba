//! Turns hops into the ConvNet's input: spectra that are levelled, compressed, and set beside their change.

use pulp::Arch;
use realfft::num_complex::Complex32;
use serde::{Deserialize, Serialize};

use super::fine::{FineSpectrum, FineWindow};
use super::partials::{Partials, ln};
use super::periods::{Period, Periods, SPAN_SAMPLES};
use super::{BINS, BINS_PER_SEMITONE, Cqt, HOP, Resolution, SEMITONES, gain_to_db};
use crate::simd::inlined;

const RESOLUTIONS: usize = 2;
/// Magnitude, its change, and surprise.
const MEASURES: usize = 3;
const MOST_FINE_WINDOWS: usize = 4;
/// The faintness channel counts in these steps.
const FAINTNESS_UNIT_DB: f32 = 15.0;
/// How near a period is to the key, and to which side.
const PERIOD_CHANNELS: usize = 2;
/// Brings a clear period to the size of a loud partial.
const PERIOD_SCALE: f32 = 5.0;

/// What a network was trained on. A model file carries these.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FeatureSettings {
    /// One for pitch and one for time.
    pub resolutions: [Resolution; RESOLUTIONS],
    #[serde(default)]
    pub fine_windows: Vec<FineWindow>,
    /// The peak follower's factor for each frame.
    pub release: f32,
    /// The factor while the audio is under `fast_release_below` times the follower, so a bang does not deafen it.
    pub fast_release: f32,
    pub fast_release_below: f32,
    /// The follower's lowest value.
    pub floor: f32,
    /// The `c` of `ln(1 + c x)`.
    pub compression: f32,
    /// If given, a channel says how far the follower is under this level. Nothing else depends on gain.
    #[serde(default)]
    pub faint_below_db: Option<f32>,
    /// Whether the network is told the periods at which the audio repeats.
    #[serde(default)]
    pub periods: bool,
}

impl FeatureSettings {
    pub fn is_valid(&self) -> bool {
        let fractions = [self.release, self.fast_release, self.fast_release_below, self.floor];
        let longest_samples = self.resolutions[0].longest_samples;
        self.resolutions.iter().all(Resolution::is_valid)
            && self.fine_windows.len() <= MOST_FINE_WINDOWS
            && self.fine_windows.iter().all(|window| window.is_valid(longest_samples))
            && fractions.iter().all(|value| (1e-9..=1.0).contains(value))
            && (1.0..=1e6).contains(&self.compression)
            && self.faint_below_db.is_none_or(|db| db.abs() <= 200.0)
            && (!self.periods || longest_samples >= SPAN_SAMPLES)
    }

    /// For each semitone, ordered by transform, then measure, then bin. Faintness follows, then the periods.
    pub fn channels(&self) -> usize {
        let spectra = self.transforms() * MEASURES * BINS_PER_SEMITONE;
        spectra + usize::from(self.faint_below_db.is_some()) + PERIOD_CHANNELS * usize::from(self.periods)
    }

    fn transforms(&self) -> usize {
        RESOLUTIONS + self.fine_windows.len()
    }
}

/// Streams hops into feature frames.
pub struct Extractor {
    settings: FeatureSettings,
    arch: Arch,
    cqt: Cqt,
    bins: Vec<Complex32>,
    partials: Partials,
    fine: Vec<FineSpectrum>,
    periods: Periods,
    tuning_hz: f32,
    /// For each transform.
    planes: Vec<[[f32; BINS]; MEASURES]>,
    peak: f32,
    level: f32,
    frame: Vec<f32>,
}

impl Extractor {
    pub fn new(settings: &FeatureSettings, tuning_hz: f32) -> Self {
        Self {
            settings: settings.clone(),
            arch: Arch::new(),
            cqt: Cqt::new(&settings.resolutions, tuning_hz),
            bins: vec![Complex32::ZERO; RESOLUTIONS * BINS],
            partials: Partials::new(RESOLUTIONS * BINS),
            fine: settings.fine_windows.iter().map(|&window| FineSpectrum::new(window, tuning_hz)).collect(),
            periods: Periods::default(),
            tuning_hz,
            planes: vec![[[0.0; BINS]; MEASURES]; settings.transforms()],
            peak: 0.0,
            level: settings.floor,
            frame: vec![0.0; SEMITONES * settings.channels()],
        }
    }

    pub fn tune(&mut self, tuning_hz: f32) {
        self.tuning_hz = tuning_hz;
        self.cqt.tune(tuning_hz);
        self.fine.iter_mut().for_each(|spectrum| spectrum.tune(tuning_hz));
    }

    pub fn reset(&mut self) {
        self.cqt.reset();
        self.partials.reset();
        self.fine.iter_mut().for_each(FineSpectrum::reset);
        self.planes.fill([[0.0; BINS]; MEASURES]);
        self.level = self.settings.floor;
    }

    /// The greatest amplitude in the latest frame.
    pub fn peak(&self) -> f32 {
        self.peak
    }

    /// The amplitude that the latest frame was divided by.
    pub fn level(&self) -> f32 {
        self.level
    }

    pub fn lower_level(&mut self, ceiling: f32) {
        self.level = self.level.min(ceiling);
    }

    /// The latest frame at the first resolution, before any shift.
    pub fn log_magnitudes(&self) -> &[f32; BINS] {
        &self.planes[0][0]
    }

    /// One of those, from 0 to 1.
    pub fn brightness(&self, bin: usize) -> f32 {
        self.log_magnitudes()[bin] / self.settings.compression.ln_1p()
    }

    /// Takes a hop that is too quiet to be worth a frame.
    pub fn skip(&mut self, hop: &[f32; HOP]) {
        self.cqt.push(hop);
        self.follow(0.0);
    }

    /// Returns the frame that ends with `hop`, as `[SEMITONES][channels]`. Each semitone is read `shift_bins` higher,
    /// which follows an instrument's tuning at no cost, and without disturbing the measures of change.
    pub fn push(&mut self, hop: &[f32; HOP], shift_bins: isize) -> &[f32] {
        self.cqt.push(hop);
        self.cqt.transform(&mut self.bins);
        self.arch.dispatch(inlined(
            #[inline(always)]
            || self.measure(),
        ));
        let faintness =
            self.settings.faint_below_db.map(|db| (db - gain_to_db(self.level)).max(0.0) / FAINTNESS_UNIT_DB);
        for (semitone, row) in self.frame.chunks_exact_mut(self.settings.channels()).enumerate() {
            let first = (semitone * BINS_PER_SEMITONE).saturating_add_signed(shift_bins).min(BINS - BINS_PER_SEMITONE);
            let (spectra, rest) = row.split_at_mut(self.planes.len() * MEASURES * BINS_PER_SEMITONE);
            let triples = spectra.as_chunks_mut::<BINS_PER_SEMITONE>().0;
            for (triple, plane) in triples.iter_mut().zip(self.planes.as_flattened()) {
                triple.copy_from_slice(&plane[first..][..BINS_PER_SEMITONE]);
            }
            rest.iter_mut().zip(faintness).for_each(|(channel, faintness)| *channel = faintness);
        }
        if self.settings.periods {
            self.write_periods(shift_bins as f32 / BINS_PER_SEMITONE as f32);
        }
        &self.frame
    }

    /// Those of the audio that ended this long ago. There are none if it is no longer held.
    pub fn periods(&mut self, age_samples: usize) -> &[Period] {
        let audio = self.cqt.audio();
        match audio[..audio.len().saturating_sub(age_samples)].last_chunk() {
            Some(span) => self.periods.of(span, self.level / self.settings.compression, self.tuning_hz),
            None => &[],
        }
    }

    /// Each period is told to the semitones on either side of it, and each semitone keeps the clearest.
    fn write_periods(&mut self, shift_semitones: f32) {
        let mut clearest = [(0.0, 0.0); SEMITONES];
        for period in self.periods(0) {
            let position = period.semitones - shift_semitones;
            for semitone in [position.floor(), position.ceil()].into_iter().filter(|&semitone| semitone >= 0.0) {
                if let Some(best) = clearest.get_mut(semitone as usize).filter(|best| period.clarity > best.0) {
                    *best = (period.clarity, position - semitone);
                }
            }
        }
        let channels = self.settings.channels();
        for (row, (clarity, offset)) in self.frame.chunks_exact_mut(channels).zip(clearest) {
            let strength = PERIOD_SCALE * clarity.powi(3);
            row[channels - PERIOD_CHANNELS..].copy_from_slice(&[strength * (1.0 - offset.abs()), strength * offset]);
        }
    }

    #[inline(always)]
    fn measure(&mut self) {
        self.partials.push(&self.bins);
        // Positive floats are ordered as their bits are, and integers vectorise.
        let peak = self.partials.magnitudes.iter().fold(0, |peak, magnitude| magnitude.to_bits().max(peak));
        self.follow(f32::from_bits(peak));
        let gain = self.settings.compression / self.level;
        let (constant_q, fine) = self.planes.split_at_mut(RESOLUTIONS);
        for (index, [magnitudes, changes, surprises]) in constant_q.iter_mut().enumerate() {
            let raw_magnitudes = &self.partials.magnitudes[index * BINS..][..BINS];
            let raw_surprises = &self.partials.surprises[index * BINS..][..BINS];
            for bin in 0..BINS {
                let magnitude = ln(1.0 + gain * raw_magnitudes[bin]);
                changes[bin] = magnitude - magnitudes[bin];
                magnitudes[bin] = magnitude;
                surprises[bin] = ln(1.0 + gain * raw_surprises[bin]);
            }
        }
        for (spectrum, planes) in self.fine.iter_mut().zip(fine) {
            spectrum.push(self.cqt.audio(), gain, planes);
        }
    }

    fn follow(&mut self, peak: f32) {
        self.peak = peak;
        let FeatureSettings { release, fast_release, fast_release_below, floor, .. } = self.settings;
        let factor = if peak < self.level * fast_release_below { fast_release } else { release };
        self.level = (self.level * factor).max(peak).max(floor);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CHANNELS: usize = 30;
    const FINE: usize = 18;
    const FAINTNESS: usize = 27;

    fn settings() -> FeatureSettings {
        FeatureSettings {
            resolutions: [
                Resolution { q: 51.0, shortest_samples: 256, longest_samples: 4096 },
                Resolution { q: 17.0, shortest_samples: 128, longest_samples: 1024 },
            ],
            fine_windows: vec![FineWindow { samples: 2048, fall: 0.5 }],
            release: 0.997,
            fast_release: 0.985,
            fast_release_below: 0.05,
            floor: 1e-5,
            compression: 1000.0,
            faint_below_db: Some(-40.0),
            periods: true,
        }
    }

    fn sine(hz: f64, sample: usize) -> f32 {
        (std::f64::consts::TAU * hz * sample as f64 / 16e3).sin() as f32
    }

    fn last_frame(shift_bins: isize, signal: impl Fn(usize) -> f32) -> Vec<[f32; CHANNELS]> {
        let audio: Vec<f32> = (0..HOP * 30).map(signal).collect();
        let mut extractor = Extractor::new(&settings(), 440.0);
        audio.as_chunks().0.iter().map(|hop| extractor.push(hop, shift_bins).as_chunks().0.to_vec()).last().unwrap()
    }

    #[test]
    fn a_steady_tone_is_loud_on_its_key_and_no_surprise() {
        let frame = last_frame(0, |n| 0.5 * sine(440.0, n));
        for a4 in [&frame[48][..], &frame[48][FINE..]] {
            assert!(a4[1] > 6.8 && a4[1] > a4[0] && a4[1] > a4[2], "{a4:?}");
            assert!(a4[4].abs() < 0.01 && a4[7] < 0.5, "{a4:?}");
        }
    }

    #[test]
    fn gain_changes_only_the_faintness() {
        let loud = last_frame(0, |n| sine(440.0, n));
        let soft = last_frame(0, |n| sine(440.0, n) / 1024.0);
        for (loud, soft) in loud.iter().zip(soft) {
            assert!((0..CHANNELS).all(|channel| channel == FAINTNESS || (loud[channel] - soft[channel]).abs() < 1e-3));
            assert!(loud[FAINTNESS] == 0.0 && (soft[FAINTNESS] - 20.0 / FAINTNESS_UNIT_DB).abs() < 0.05);
        }
    }

    #[test]
    fn a_shift_centres_a_flat_tone() {
        let a4 = last_frame(-1, |n| sine(431.6, n))[48];
        assert!(a4[1] > a4[0] && a4[1] > a4[2], "{a4:?}");
        assert!(a4[CHANNELS - 2] > 0.95 * PERIOD_SCALE && a4[CHANNELS - 1].abs() < 0.1, "{a4:?}");
    }

    #[test]
    fn only_the_fine_spectrum_sees_a_soft_partial_rise_beside_a_loud_one() {
        let a7 = last_frame(0, |n| sine(3_497.0, n) + if n > HOP * 26 { 0.05 * sine(3_545.0, n) } else { 0.0 })[84];
        assert!(a7[4].abs() < 0.1 && a7[FINE + 4] > 1.0, "{a7:?}");
    }
}
