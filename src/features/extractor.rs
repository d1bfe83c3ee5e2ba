//! Turns CQT frames into the ConvNet's input: levelled, compressed, and set beside their change.

use realfft::num_complex::Complex32;
use serde::{Deserialize, Serialize};

use super::{BINS, BINS_PER_SEMITONE, Cqt, HOP, Resolution, SEMITONES};

const RESOLUTIONS: usize = 2;
/// Magnitude, its change since the last frame, and surprise.
const MEASURES: usize = 3;
/// Input channels for each semitone, ordered by resolution, then measure, then bin.
pub const CHANNELS: usize = RESOLUTIONS * MEASURES * BINS_PER_SEMITONE;

/// What a network was trained on. A model file carries these.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FeatureSettings {
    /// One for pitch and one for time.
    pub resolutions: [Resolution; RESOLUTIONS],
    /// The peak follower's factor for each frame.
    pub release: f32,
    /// The factor while the audio is under `fast_release_below` times the follower, so a bang does not deafen it.
    pub fast_release: f32,
    pub fast_release_below: f32,
    /// The follower's lowest value.
    pub floor: f32,
    /// The `c` of `ln(1 + c x)`.
    pub compression: f32,
}

impl Default for FeatureSettings {
    fn default() -> Self {
        Self {
            resolutions: [
                Resolution { q: 51.0, shortest_samples: 256, longest_samples: 4096 },
                Resolution { q: 17.0, shortest_samples: 128, longest_samples: 1024 },
            ],
            release: 0.997,
            fast_release: 0.985,
            fast_release_below: 0.05,
            floor: 1e-4,
            compression: 1000.0,
        }
    }
}

impl FeatureSettings {
    pub fn is_valid(&self) -> bool {
        let fractions = [self.release, self.fast_release, self.fast_release_below, self.floor];
        self.resolutions.iter().all(Resolution::is_valid)
            && fractions.iter().all(|value| (1e-9..=1.0).contains(value))
            && (1.0..=1e6).contains(&self.compression)
    }
}

/// Streams hops into feature frames that do not depend on the input's gain.
pub struct Extractor {
    settings: FeatureSettings,
    cqt: Cqt,
    bins: Vec<Complex32>,
    tracks: Vec<BinTrack>,
    level: f32,
    frame: Vec<f32>,
}

/// What is remembered of one bin.
#[derive(Clone, Copy, Default)]
struct BinTrack {
    magnitude: f32,
    compressed: f32,
    direction: Complex32,
    /// The next value, if amplitude and frequency hold.
    predicted: Complex32,
}

impl Extractor {
    pub fn new(settings: &FeatureSettings, tuning_hz: f32) -> Self {
        Self {
            settings: settings.clone(),
            cqt: Cqt::new(&settings.resolutions, tuning_hz),
            bins: vec![Complex32::ZERO; RESOLUTIONS * BINS],
            tracks: vec![BinTrack::default(); RESOLUTIONS * BINS],
            level: settings.floor,
            frame: vec![0.0; SEMITONES * CHANNELS],
        }
    }

    pub fn tune(&mut self, tuning_hz: f32) {
        self.cqt.tune(tuning_hz);
    }

    pub fn reset(&mut self) {
        self.cqt.reset();
        self.tracks.fill(BinTrack::default());
        self.level = self.settings.floor;
        self.frame.fill(0.0);
    }

    /// The amplitude that the latest frame was divided by.
    pub fn level(&self) -> f32 {
        self.level
    }

    /// The latest frame's compressed magnitude at a bin of the finer resolution, from 0 to 1.
    pub fn brightness(&self, bin: usize) -> f32 {
        self.tracks[bin].compressed / self.settings.compression.ln_1p()
    }

    /// Takes a hop that is too quiet to be worth a frame.
    pub fn skip(&mut self, hop: &[f32; HOP]) {
        self.cqt.push(hop);
        self.follow(0.0);
    }

    /// Returns the frame that ends with `hop`, as `[SEMITONES][CHANNELS]`.
    pub fn push(&mut self, hop: &[f32; HOP]) -> &[f32] {
        self.cqt.push(hop);
        self.cqt.transform(&mut self.bins);
        let mut peak = 0f32;
        for (track, bin) in self.tracks.iter_mut().zip(&self.bins) {
            track.magnitude = bin.norm_sqr().sqrt();
            peak = peak.max(track.magnitude);
        }
        self.follow(peak);

        let gain = self.settings.compression / self.level;
        for (index, (track, &bin)) in self.tracks.iter_mut().zip(&self.bins).enumerate() {
            let compressed = (1.0 + gain * track.magnitude).ln();
            // A key struck again may leave its partials as loud as they were, but it breaks their phase.
            let surprise = (1.0 + gain * (bin - track.predicted).norm_sqr().sqrt()).ln();
            let resolution = index / BINS;
            let semitone = index % BINS / BINS_PER_SEMITONE;
            let at = semitone * CHANNELS + resolution * MEASURES * BINS_PER_SEMITONE + index % BINS_PER_SEMITONE;
            self.frame[at] = compressed;
            self.frame[at + BINS_PER_SEMITONE] = compressed - track.compressed;
            self.frame[at + 2 * BINS_PER_SEMITONE] = surprise;

            let direction = bin / track.magnitude.max(1e-12);
            track.predicted = bin * direction * track.direction.conj();
            track.compressed = compressed;
            track.direction = direction;
        }
        &self.frame
    }

    fn follow(&mut self, peak: f32) {
        let FeatureSettings { release, fast_release, fast_release_below, floor, .. } = self.settings;
        let factor = if peak < self.level * fast_release_below { fast_release } else { release };
        self.level = (self.level * factor).max(peak).max(floor);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn last_frame_of_a4(gain: f32) -> Vec<f32> {
        let tone: Vec<f32> =
            (0..HOP * 30).map(|n| gain * (std::f64::consts::TAU * 440.0 * n as f64 / 16e3).sin() as f32).collect();
        let mut extractor = Extractor::new(&FeatureSettings::default(), 440.0);
        tone.as_chunks().0.iter().map(|hop| extractor.push(hop).to_vec()).last().unwrap()
    }

    #[test]
    fn a_steady_tone_is_loud_on_its_key_and_no_surprise() {
        let a4 = &last_frame_of_a4(0.5)[48 * CHANNELS..];
        assert!(a4[1] > 6.8 && a4[1] > a4[0] && a4[1] > a4[2], "{:?}", &a4[..9]);
        assert!(a4[4].abs() < 0.01 && a4[7] < 0.5, "{:?}", &a4[..9]);
    }

    #[test]
    fn gain_changes_nothing() {
        for (loud, soft) in last_frame_of_a4(1.0).into_iter().zip(last_frame_of_a4(1.0 / 64.0)) {
            assert!((loud - soft).abs() < 1e-3);
        }
    }
}
