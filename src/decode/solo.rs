//! Decodes one line.
//!
//! A singer between two keys shares each probability between them, and neither may be sure. So where a note starts
//! is heard from neighbouring keys together, and only then is it asked which key the note has.

use crate::features::KEYS;
use crate::model::{Evidence, Frame, KeySet, Thresholds, sigmoid};

/// A second start this soon, on or beside the same key, is the first one heard twice.
const SETTLING_FRAMES: u32 = 7;
/// So is a start on any key this soon.
const SHORTEST_FRAMES: u32 = 3;
/// A key that is clearly heard for this long takes the line with no strike, if the line's own key is not heard.
const TAKEOVER_FRAMES: u32 = 4;
const CLEAR_CHANCE: f32 = 0.75;
/// A start is taken in the frame that it lies in, when the most has been heard of it.
const DUE_HOPS: f32 = 0.6;
/// A bow, a reed or a voice starts about this long before the network hears its pitch.
const SPEAKING_HOPS: f32 = 0.6;
/// A scoop is known only by where it ends. So a note whose key has less than this share may start a little late.
const SURE_SHARE: f32 = 0.95;
const LONGEST_WAIT_FRAMES: u8 = 2;
/// The length of a usual note, and how long the keys that were sung are remembered.
const NOTE_FRAMES: f32 = 25.0;
const MEMORY_FRAMES: f32 = 1_000.0;

/// A start that has been heard, whose key is still in doubt.
#[derive(Clone, Copy)]
struct Unnamed {
    near_key: usize,
    timing_hops: f32,
    waited_frames: u8,
}

pub struct Monophonic {
    playing: Option<usize>,
    unnamed: Option<Unnamed>,
    /// The latest note's key, and how many frames ago it started.
    latest: (usize, u32),
    /// A key that is clearly heard but not played, and for how many frames.
    rival: (usize, u32),
    /// The level of the latest likely strike, for a note that takes the line without one.
    level_db: f32,
    /// About how many recent notes each key has had. A singer between two keys more likely means the one sung before.
    familiar: [f32; KEYS],
}

impl Default for Monophonic {
    fn default() -> Self {
        Self {
            playing: None,
            unnamed: None,
            latest: (0, u32::MAX),
            rival: (0, 0),
            level_db: -20.0,
            familiar: [0.0; KEYS],
        }
    }
}

/// The chance of a key or either neighbour.
fn pooled(chances: &[f32; KEYS], key: usize) -> f32 {
    chances[key.saturating_sub(1)..KEYS.min(key + 2)].iter().sum()
}

fn best(merit: impl Fn(usize) -> f32) -> usize {
    (0..KEYS).map(|key| (key, merit(key))).max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |best| best.0)
}

impl Monophonic {
    /// `latest` is the newest evidence, from as far ahead as the decoder's lag. It also fills in the level and timing
    /// of a note that had no strike.
    pub fn choose(&mut self, evidence: &mut Evidence, latest: &Evidence, thresholds: Thresholds) -> Frame {
        let onsets = evidence.onset.map(sigmoid);
        let sounding = evidence.sounding.map(sigmoid);
        let later = latest.second_sounding.map(sigmoid);
        self.latest.1 = self.latest.1.saturating_add(1);

        let likeliest = best(|key| onsets[key]);
        if onsets[likeliest] > 0.05 {
            self.level_db = evidence.level_db[likeliest];
        }
        for (notes, chance) in self.familiar.iter_mut().zip(sounding) {
            *notes += chance / NOTE_FRAMES - *notes / MEMORY_FRAMES;
        }
        let is_heard = pooled(&onsets, likeliest) > sigmoid(thresholds.onset_threshold);
        let timing_hops = evidence.timing_hops[likeliest] - SPEAKING_HOPS;
        let is_now = timing_hops < DUE_HOPS;
        let rest_frames = if likeliest.abs_diff(self.latest.0) <= 1 { SETTLING_FRAMES } else { SHORTEST_FRAMES };
        if self.unnamed.is_none() && is_heard && is_now && self.latest.1 >= rest_frames {
            self.unnamed = Some(Unnamed { near_key: likeliest, timing_hops, waited_frames: 0 });
        }
        if let Some(unnamed) = self.unnamed.take() {
            let (key, share) = self.name(unnamed.near_key, latest);
            if share > SURE_SHARE || unnamed.waited_frames == LONGEST_WAIT_FRAMES {
                evidence.timing_hops[key] = unnamed.timing_hops - f32::from(unnamed.waited_frames);
                return self.start(key, evidence);
            }
            self.unnamed = Some(Unnamed { waited_frames: unnamed.waited_frames + 1, ..unnamed });
        }

        let holds = |key: &usize| {
            self.latest.1 < SHORTEST_FRAMES
                || pooled(&sounding, *key).max(pooled(&later, *key)) > sigmoid(thresholds.sounding_threshold)
        };
        self.playing = self.playing.filter(holds);
        let rival = best(|key| sounding[key]);
        let is_clear =
            pooled(&sounding, rival) > CLEAR_CHANCE && self.playing.is_none_or(|key| key.abs_diff(rival) > 1);
        let frames_before = if rival.abs_diff(self.rival.0) <= 1 { self.rival.1 } else { 0 };
        self.rival = (rival, if is_clear { frames_before + 1 } else { 0 });
        if self.rival.1 >= TAKEOVER_FRAMES {
            evidence.timing_hops[rival] = -0.5;
            return self.start(rival, evidence);
        }
        Frame { struck: KeySet::EMPTY, sounding: self.playing.into_iter().collect() }
    }

    /// The best of a key and its neighbours, and its share of their merit.
    fn name(&self, near_key: usize, latest: &Evidence) -> (usize, f32) {
        let merits: [f32; KEYS] = std::array::from_fn(|key| match key.abs_diff(near_key) {
            0 | 1 => (latest.lasting[key] + 0.01) * (self.familiar[key] + 0.5).sqrt(),
            _ => 0.0,
        });
        let key = best(|key| merits[key]);
        (key, merits[key] / pooled(&merits, near_key))
    }

    fn start(&mut self, key: usize, evidence: &mut Evidence) -> Frame {
        evidence.level_db[key] = self.level_db;
        self.playing = Some(key);
        self.latest = (key, 0);
        self.rival.1 = 0;
        self.unnamed = None;
        Frame { struck: KeySet::only(key), sounding: KeySet::only(key) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const THRESHOLDS: Thresholds =
        Thresholds { onset_threshold: 0.0, sounding_threshold: 0.0, onset_bias: 0.0, sounding_bias: 0.0 };

    /// A start on key 40 in the first frame. Returns the frame in which a key is struck, and that key.
    fn first_strike(shares_of_41: [f32; 4]) -> Option<(usize, usize)> {
        let mut decoder = Monophonic::default();
        shares_of_41.into_iter().enumerate().find_map(|(frame, share)| {
            let mut evidence = Evidence::SILENCE;
            evidence.onset[40] = if frame == 0 { 3.0 } else { -9.0 };
            evidence.lasting[40] = 1.0 - share;
            evidence.lasting[41] = share;
            let struck = decoder.choose(&mut evidence.clone(), &evidence, THRESHOLDS).struck;
            struck.iter().next().map(|key| (frame, key))
        })
    }

    #[test]
    fn a_clear_note_starts_at_once_and_a_scoop_waits_two_frames_at_most_for_its_key() {
        assert_eq!(first_strike([0.0; 4]), Some((0, 40)));
        assert_eq!(first_strike([0.3, 1.0, 1.0, 1.0]), Some((1, 41)));
        assert_eq!(first_strike([0.3, 0.4, 0.6, 0.0]), Some((2, 41)));
    }

    #[test]
    fn a_note_is_placed_about_10_ms_before_its_pitch_is_heard() {
        let mut heard = Evidence::SILENCE;
        heard.onset[40] = 3.0;
        heard.lasting[40] = 1.0;
        heard.timing_hops[40] = 0.25;
        let mut placed = heard.clone();
        let frame = Monophonic::default().choose(&mut placed, &heard, THRESHOLDS);
        assert!(frame.struck.contains(40));
        let lead_ms = 16.0 * (heard.timing_hops[40] - placed.timing_hops[40]);
        assert!((8.0..12.0).contains(&lead_ms), "{lead_ms}");
    }
}
