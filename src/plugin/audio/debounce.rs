//! Ignores what comes too often to be meant: each step of a slider, and a reset around every block.

use crate::settings::Settings;

/// A value has come to rest when it has not moved for this much audio.
const REST_S: f64 = 0.5;
/// Resets no further apart than this, in blocks or in audio, are routine.
const ROUTINE_BLOCKS: u32 = 2;
const ROUTINE_S: f64 = 0.03;
/// After a pause this long, a reset is always meant.
const PAUSE_S: f64 = 1.0;

/// Holds back the sliders whose every step would end the notes, until they rest.
pub struct SliderDebounce {
    rested: Settings,
    latest: Settings,
    still_s: f64,
}

fn slid(settings: &Settings) -> (u16, Option<u8>) {
    (settings.shortest_note_ms, settings.bend_range_semitones)
}

impl SliderDebounce {
    pub fn new(settings: Settings) -> Self {
        Self { rested: settings, latest: settings, still_s: 0.0 }
    }

    pub fn follow(&mut self, settings: Settings, block_s: f64) -> Settings {
        self.still_s = if slid(&settings) == slid(&self.latest) { self.still_s + block_s } else { 0.0 };
        self.latest = settings;
        if self.still_s >= REST_S {
            self.rested = settings;
        }
        let (shortest_note_ms, bend_range_semitones) = slid(&self.rested);
        Settings { shortest_note_ms, bend_range_semitones, ..settings }
    }
}

/// Some hosts reset a plugin, or stop and start its processing, around every block. Such resets are ignored.
pub struct ResetDebounce {
    blocks_since: u32,
    audio_since_s: f64,
    last_block_s: f64,
}

impl ResetDebounce {
    /// Activation counts as a reset.
    pub fn new() -> Self {
        Self { blocks_since: 0, audio_since_s: 0.0, last_block_s: 0.0 }
    }

    pub fn count_block(&mut self, now_s: f64, block_s: f64) {
        self.blocks_since = self.blocks_since.saturating_add(1);
        self.audio_since_s += block_s;
        self.last_block_s = now_s + block_s;
    }

    pub fn is_meant(&mut self, now_s: f64) -> bool {
        let is_routine = self.blocks_since <= ROUTINE_BLOCKS || self.audio_since_s <= ROUTINE_S;
        self.blocks_since = 0;
        self.audio_since_s = 0.0;
        !is_routine || now_s - self.last_block_s > PAUSE_S
    }
}
