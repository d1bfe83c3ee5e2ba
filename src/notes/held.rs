//! A note that is sounding, and how it is followed when its pitch moves from key to key.

use std::ops::Range;

use super::Gesture;
use super::bender::Bender;
use crate::features::KEYS;
use crate::model::Evidence;
use crate::settings::Instrument;

const FURTHEST_GLIDE_KEYS: usize = 7;
/// How long a note waits, while its pitch is between keys, for the key that it is gliding to.
const GLIDE_WAIT_FRAMES: u8 = 5;
/// A fast bend may be heard as a strike. The string has then left its key by this much, and the pitches of the two
/// keys lean toward each other by as much.
const LEANING_SEMITONES: f32 = 0.55;
/// A slide may be heard as a strike of a key that its pitch is still this far short of. A step has arrived by then.
const UNREACHED_SEMITONES: f32 = 0.8;
/// A pitch heard on another key is this note's if it is this near.
const SAME_PITCH_SEMITONES: f32 = 0.6;

pub struct Held {
    pub start: Gesture,
    /// The key that it was first heard on, and where that key was then sent.
    pub origin: usize,
    pub route: (u8, u8),
    /// When it came to the key that it is on now. That key is the `index` of each method.
    pub since_hops: f64,
    pub is_early: bool,
    pub bender: Bender,
    pub waited_frames: u8,
}

impl Held {
    /// From its origin, if it is heard.
    pub fn pitch_semitones(&self, index: usize, evidence: &Evidence) -> Option<f32> {
        let sounding = &evidence.sounding;
        let pitch = |key: usize| key as f32 - self.origin as f32 + evidence.pitch_semitones[key];
        if sounding[index] >= -1.0 {
            return Some(pitch(index));
        }
        // Between keys, it may be heard better on another, with its pitch given from there. In a slide none is sure.
        let least_log_odds = if self.bender.is_moving() { -5.0 } else { 0.0 };
        let goes_on = |&key: &usize| {
            sounding[key] > least_log_odds && (pitch(key) - self.bender.sent_semitones).abs() < SAME_PITCH_SEMITONES
        };
        let other = within_a_glide(index).filter(goes_on).max_by(|&a, &b| sounding[a].total_cmp(&sounding[b]));
        other.or((sounding[index] > -2.0).then_some(index)).map(pitch)
    }

    /// Whether a strike of `struck` may be this note, bent or slid there.
    pub fn may_glide_to(&self, struck: usize, index: usize, evidence: &Evidence, instrument: Instrument) -> bool {
        let way = struck.cmp(&index) as i8;
        let left_semitones = self.origin as f32 + self.bender.sent_semitones - index as f32;
        let gap_semitones = evidence.pitch_semitones[index] - evidence.pitch_semitones[struck];
        let short_semitones = -f32::from(way) * evidence.pitch_semitones[struck];
        let is_on_its_way = match instrument {
            Instrument::Guitar => {
                [left_semitones, gap_semitones].iter().all(|by| f32::from(way) * by > LEANING_SEMITONES)
            }
            Instrument::Solo if way == 0 => self.bender.is_moving() && left_semitones.abs() > LEANING_SEMITONES,
            Instrument::Solo => way == self.bender.way() && short_semitones > UNREACHED_SEMITONES,
            _ => false,
        };
        let sure_log_odds = if instrument == Instrument::Piano { 2.0 } else { 0.0 };
        is_on_its_way || evidence.glide[struck] >= sure_log_odds
    }

    /// For a note whose key has gone quiet. `is_free` tells the keys that no note is on.
    pub fn waits_for_glide(&mut self, index: usize, evidence: &Evidence, is_free: [bool; KEYS]) -> bool {
        if self.bender.is_moving() && self.pitch_semitones(index, evidence).is_some() {
            return true;
        }
        let is_arriving = |key: usize| is_free[key] && evidence.glide[key] > 0.0 && evidence.onset[key] > -2.5;
        let is_gliding = within_a_glide(index).any(is_arriving);
        self.waited_frames = self.waited_frames.saturating_add(is_gliding.into());
        is_gliding && self.waited_frames <= GLIDE_WAIT_FRAMES
    }
}

pub fn within_a_glide(index: usize) -> Range<usize> {
    index.saturating_sub(FURTHEST_GLIDE_KEYS)..KEYS.min(index + FURTHEST_GLIDE_KEYS + 1)
}
