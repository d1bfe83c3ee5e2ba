//! Turns the pitches that are heard during one note into the bends that are worth sending.

use crate::settings::Instrument;

/// A keyboard's note is straight unless it stays this far from where it began, for this many frames.
const KEYBOARD_DEPARTURE_SEMITONES: f32 = 0.4;
const KEYBOARD_DEPARTURE_FRAMES: u8 = 3;
/// Any other note is straight until it is this far from its key.
const DEPARTURE_SEMITONES: f32 = 0.08;
const SMALLEST_STEP_SEMITONES: f32 = 0.02;
/// A pitch that has gone one way for this many frames is moving.
const MOVING_FRAMES: i8 = 4;
/// No more are counted, so that a long slide is soon at rest.
const LONGEST_TRAVEL_FRAMES: i8 = 14;

pub struct Bender {
    /// Where a keyboard's note began. However it is tuned, that is no bend.
    resting_semitones: Option<f32>,
    frames_away: u8,
    /// For how long it has been rising, or if negative falling. Rest wears this down.
    travel_frames: i8,
    pub sent_semitones: f32,
}

impl Bender {
    pub fn new(semitones: f32, instrument: Instrument) -> Self {
        let resting_semitones = (instrument == Instrument::Piano).then_some(semitones);
        let mut bender = Self { resting_semitones, frames_away: 0, travel_frames: 0, sent_semitones: 0.0 };
        bender.follow(semitones);
        bender
    }

    /// Takes a pitch, from the note's key. Returns whether `sent_semitones` has changed.
    pub fn follow(&mut self, semitones: f32) -> bool {
        let bend = semitones - self.resting_semitones.unwrap_or(0.0);
        let (departure, frames) = match self.resting_semitones {
            Some(_) => (KEYBOARD_DEPARTURE_SEMITONES, KEYBOARD_DEPARTURE_FRAMES),
            None => (DEPARTURE_SEMITONES, 1),
        };
        if self.frames_away < frames {
            self.frames_away = if bend.abs() > departure { self.frames_away + 1 } else { 0 };
        }
        let has_changed = self.frames_away >= frames && (bend - self.sent_semitones).abs() >= SMALLEST_STEP_SEMITONES;
        if has_changed {
            self.travel_frames = match bend > self.sent_semitones {
                true => (self.travel_frames.max(0) + 1).min(LONGEST_TRAVEL_FRAMES),
                false => (self.travel_frames.min(0) - 1).max(-LONGEST_TRAVEL_FRAMES),
            };
            self.sent_semitones = bend;
        } else {
            self.rest();
        }
        has_changed
    }

    /// For a frame in which the pitch is still, or is not heard.
    pub fn rest(&mut self) {
        self.travel_frames -= self.travel_frames.signum();
    }

    pub fn is_moving(&self) -> bool {
        self.way() != 0
    }

    /// 1 while it moves up, -1 while it moves down, and otherwise 0.
    pub fn way(&self) -> i8 {
        (self.travel_frames / MOVING_FRAMES).signum()
    }
}
