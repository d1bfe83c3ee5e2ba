//! Keeps the notes that are sounding, and applies the controls that filter and move them.
//!
//! Gestures come out in order of time. With Send early they come as soon as they are known, and only those of one key
//! are in order.

use super::bender::Bender;
use super::dynamics::{Dynamics, keys_into_treble};
use super::held::{Held, within_a_glide};
use super::outbox::{Outbox, cut_off};
use super::pedal::Pedal;
use super::{Action, Gesture};
use crate::features::{HOP, KEYS, LOWEST_KEY, RATE_HZ};
use crate::model::{Evidence, Frame, KeySet, Version1};
use crate::settings::{Bend, Instrument, Settings};

/// No key repeats this fast, so a second strike within these frames is the first one heard twice.
const REFRACTORY_FRAMES: f64 = 3.0;
/// Heads of different ages place one strike no further apart than this.
const SAME_STRIKE_HOPS: f64 = 4.0;
/// A young head is trusted to end a note when its log-odds of sounding are under this.
const SURELY_SILENT: f32 = -2.0;
/// A note that a young head began is not judged by an older one until it is this many hops old.
const NEWBORN_HOPS: f64 = 2.0;
/// A glide to a key that was struck within these hops is that note arriving.
const ARRIVING_HOPS: f64 = 10.0;

/// Where the hops that are committed lie in the input.
#[derive(Clone, Copy)]
pub struct Clock {
    pub rate_hz: u32,
    /// Where the first begins. It is negative: the first frames speak of the time before the audio.
    pub first_sample: f64,
}

impl Clock {
    fn sample(&self, hops: f64) -> u64 {
        (self.first_sample + hops * HOP as f64 * f64::from(self.rate_hz) / f64::from(RATE_HZ)).round() as u64
    }
}

/// Frames for which gestures are held back, to see whether a note lasts `shortest_note_ms`.
pub fn holding_frames(settings: &Settings) -> usize {
    (usize::from(settings.shortest_note_ms) * RATE_HZ as usize / 1_000).div_ceil(HOP)
}

/// Evidence about the hop that starts `hops_ahead` after the one being committed.
#[derive(Clone, Copy)]
pub struct Moment<'a> {
    pub evidence: &'a Evidence,
    pub hops_ahead: f64,
}

/// When a key was last struck, and whether by a young head.
#[derive(Clone, Copy)]
struct Strike {
    hops: f64,
    is_early: bool,
}

pub struct NoteTracker {
    clock: Clock,
    frame: u64,
    held: [Option<Held>; KEYS],
    strikes: [Strike; KEYS],
    /// For each MIDI key, and last for the pedal, the time of its latest gesture.
    latest_samples: [u64; 129],
    pedal: Pedal,
    /// The channel that the pedal is down on.
    pedal_channel: Option<u8>,
    /// `None` for a version 1 model.
    dynamics: Option<Dynamics>,
    outbox: Outbox,
}

impl NoteTracker {
    pub fn new(clock: Clock, is_version_1: bool) -> Self {
        Self {
            clock,
            frame: 0,
            held: [const { None }; KEYS],
            strikes: [Strike { hops: f64::NEG_INFINITY, is_early: false }; KEYS],
            latest_samples: [0; 129],
            pedal: Pedal::default(),
            pedal_channel: None,
            dynamics: (!is_version_1).then(Dynamics::default),
            outbox: Outbox::default(),
        }
    }

    /// Takes the next committed frame, with the evidence about that same hop.
    pub fn commit(&mut self, frame: Frame, evidence: &Evidence, settings: &Settings) {
        let moment = Moment { evidence, hops_ahead: 0.0 };
        let now_hops = self.hops(moment);
        let gliding: KeySet =
            frame.struck.iter().filter_map(|index| self.glides_from(index, evidence, settings)).collect();
        for index in 0..KEYS {
            let Some(held) = &self.held[index] else { continue };
            let goes_on = frame.sounding.contains(index)
                || gliding.contains(index)
                || held.is_early
                    && (now_hops < held.since_hops + NEWBORN_HOPS || self.is_heard(index, evidence, settings));
            // A change of range, transposition or channel ends the notes that it would have sent otherwise.
            if route(held.origin, settings) != Some(held.route)
                || !goes_on && !self.waits_for_glide(index, evidence, settings)
            {
                self.release(index, self.clock.sample(now_hops), settings);
            }
        }
        for index in frame.struck.iter() {
            let onset_hops = now_hops + 0.5 + f64::from(evidence.timing_hops[index]).clamp(-0.5, 1.49);
            let last = self.strikes[index];
            let rest_hops = if evidence.glide[index] > 0.0 { ARRIVING_HOPS } else { REFRACTORY_FRAMES };
            let is_echo = self.held[index].is_some() && now_hops < last.hops + rest_hops;
            if !is_echo && !self.was_struck_early(index, onset_hops, settings) {
                self.strike(index, onset_hops, evidence, settings, false);
                self.strikes[index].hops = now_hops;
            }
        }
    }

    /// For Send early: acts on what a young head is sure of.
    pub fn send_early(&mut self, moment: Moment, onset_threshold: f32, may_end_notes: bool, settings: &Settings) {
        let Evidence { onset, sounding, timing_hops, .. } = moment.evidence;
        let now_hops = self.hops(moment);
        for index in (0..KEYS).filter(|&index| onset[index] > onset_threshold) {
            let onset_hops = now_hops + 0.5 + f64::from(timing_hops[index]).clamp(-1.5, 1.5);
            let is_outranked =
                settings.instrument == Instrument::Solo && onset.iter().any(|&other| other > onset[index]);
            let is_new = onset_hops > self.strikes[index].hops + SAME_STRIKE_HOPS;
            if is_new && !is_outranked && !self.was_struck_early(index, onset_hops, settings) {
                self.strike(index, onset_hops, moment.evidence, settings, true);
            }
        }
        for index in (0..KEYS).filter(|&index| may_end_notes && sounding[index] < SURELY_SILENT) {
            let is_old = self.held[index].as_ref().is_some_and(|held| now_hops > held.since_hops + NEWBORN_HOPS);
            if is_old
                && !self.is_heard(index, moment.evidence, settings)
                && !self.waits_for_glide(index, moment.evidence, settings)
            {
                self.release(index, self.clock.sample(now_hops), settings);
            }
        }
    }

    /// Ends the frame: follows pitches and the pedal as of `present`, and hands over the gestures that are settled.
    pub fn advance(&mut self, present: Moment, settings: &Settings, gestures: &mut Vec<Gesture>) {
        self.follow_pedal(present, settings);
        if settings.bend != Bend::Off {
            self.follow_pitches(present);
        }
        self.frame += 1;
        let holding_frames = holding_frames(settings);
        let settled = self.clock.sample(self.hops(present) - holding_frames as f64);
        self.outbox.settle(if settings.early && holding_frames == 0 { u64::MAX } else { settled }, gestures);
    }

    /// Ends everything by `end_sample`. What had not begun by then is dropped.
    pub fn finish(&mut self, end_sample: u64, settings: &Settings, gestures: &mut Vec<Gesture>) {
        (0..KEYS).for_each(|index| self.release(index, end_sample, settings));
        self.set_pedal(None, end_sample);
        self.outbox.settle(u64::MAX, gestures);
        cut_off(gestures, end_sample);
    }

    fn hops(&self, moment: Moment) -> f64 {
        self.frame as f64 + moment.hops_ahead
    }

    /// In one line, a young head and an old one may give a note to neighbouring keys.
    fn same_note(index: usize, settings: &Settings) -> std::ops::Range<usize> {
        let reach = usize::from(settings.instrument == Instrument::Solo);
        index.saturating_sub(reach)..KEYS.min(index + reach + 1)
    }

    fn is_heard(&self, index: usize, evidence: &Evidence, settings: &Settings) -> bool {
        evidence.sounding[Self::same_note(index, settings)].iter().any(|&log_odds| log_odds > 0.0)
    }

    /// Whether a young head has told of this strike already, or of a later one that it would cut short.
    fn was_struck_early(&self, index: usize, onset_hops: f64, settings: &Settings) -> bool {
        let is_solo = settings.instrument == Instrument::Solo;
        let covers = |strike: &Strike, hops: f64| strike.is_early && onset_hops < strike.hops + hops;
        let same_hops = if is_solo { 2.0 * SAME_STRIKE_HOPS } else { SAME_STRIKE_HOPS };
        self.strikes[Self::same_note(index, settings)].iter().any(|strike| covers(strike, same_hops))
            || is_solo && self.strikes.iter().any(|strike| covers(strike, NEWBORN_HOPS))
    }

    /// The key of the note that has been bent or slid to `index`, if that is what its strike means.
    fn glides_from(&self, index: usize, evidence: &Evidence, settings: &Settings) -> Option<usize> {
        if settings.bend == Bend::Off {
            return None;
        }
        let may_glide = |&key: &usize| {
            self.held[key].as_ref().is_some_and(|held| held.may_glide_to(index, key, evidence, settings.instrument))
        };
        // The one that moved is near, and has left its own key.
        let unlikeliness = |key: &usize| evidence.sounding[*key].max(-1.0) + 0.5 * key.abs_diff(index) as f32;
        within_a_glide(index).filter(may_glide).min_by(|a, b| unlikeliness(a).total_cmp(&unlikeliness(b)))
    }

    fn waits_for_glide(&mut self, index: usize, evidence: &Evidence, settings: &Settings) -> bool {
        if settings.bend == Bend::Off {
            return false;
        }
        let is_free = self.held.each_ref().map(Option::is_none);
        self.held[index].as_mut().is_some_and(|held| held.waits_for_glide(index, evidence, is_free))
    }

    fn strike(&mut self, index: usize, onset_hops: f64, evidence: &Evidence, settings: &Settings, is_early: bool) {
        self.strikes[index] = Strike { hops: onset_hops, is_early };
        let mut sample = self.clock.sample(onset_hops);
        if let Some(mut held) = self.glides_from(index, evidence, settings).and_then(|from| self.held[from].take()) {
            self.release(index, sample, settings);
            held.since_hops = onset_hops;
            held.is_early = is_early;
            held.waited_frames = 0;
            self.held[index] = Some(held);
            return;
        }
        let Some(route) = route(index, settings) else { return };
        let pitch_semitones = evidence.pitch_semitones[index];
        let key = settings.scale.map_or(route.0, |scale| scale.nearest(route.0, pitch_semitones));
        let is_solo = settings.instrument == Instrument::Solo;
        let rivals = if is_solo { &self.latest_samples[..128] } else { &self.latest_samples[usize::from(key)..][..1] };
        sample = rivals.iter().copied().fold(sample, u64::max);
        for other in 0..KEYS {
            let Some(held) = &self.held[other] else { continue };
            let shares_key = held.start.action.key() == Some(key);
            // A scale may bring two notes of a chord to one key.
            if shares_key && other != index && onset_hops < held.since_hops + REFRACTORY_FRAMES {
                return;
            }
            if is_solo || shares_key || other == index {
                self.release(other, sample, settings);
            }
        }
        let level_db = evidence.level_db[index];
        let treble_keys = keys_into_treble(index, settings.instrument);
        let velocity = match &mut self.dynamics {
            Some(dynamics) => dynamics.velocity(level_db, treble_keys, self.frame),
            None => Version1::velocity(level_db, treble_keys),
        };
        let bender = Bender::new(pitch_semitones, settings.instrument);
        let semitones = if settings.bend == Bend::Off { 0.0 } else { bender.sent_semitones };
        let action = Action::Start { key, velocity: settings.fixed_velocity.unwrap_or(velocity), semitones };
        let start = self.send(Gesture { sample, channel: route.1, action });
        self.held[index] =
            Some(Held { start, origin: index, route, since_hops: onset_hops, is_early, bender, waited_frames: 0 });
    }

    fn release(&mut self, index: usize, sample: u64, settings: &Settings) {
        let Some(Held { start, .. }) = self.held[index].take() else { return };
        let shortest = u64::from(settings.shortest_note_ms) * u64::from(self.clock.rate_hz) / 1_000;
        let is_cancelled = sample.saturating_sub(start.sample) < shortest.max(1) && self.outbox.cancel(start);
        if let Some(key) = start.action.key().filter(|_| !is_cancelled) {
            self.send(Gesture { sample, action: Action::End { key }, ..start });
        }
    }

    /// Returns the gesture, which is never earlier than the last one of its key.
    fn send(&mut self, mut gesture: Gesture) -> Gesture {
        let latest = &mut self.latest_samples[gesture.action.key().map_or(128, usize::from)];
        gesture.sample = gesture.sample.max(*latest);
        *latest = gesture.sample;
        self.outbox.hold(gesture);
        gesture
    }

    fn follow_pitches(&mut self, present: Moment) {
        // A bend holds until the next, so it is sent as the hop that it describes begins.
        let sample = self.clock.sample(self.hops(present));
        let half_hop = self.clock.sample(self.hops(present) + 0.5) - sample;
        for index in 0..KEYS {
            let Some(held) = self.held[index].as_mut().filter(|held| sample > held.start.sample + half_hop) else {
                continue;
            };
            let Some(semitones) = held.pitch_semitones(index, present.evidence) else {
                held.bender.rest();
                continue;
            };
            if let Some(key) = held.start.action.key().filter(|_| held.bender.follow(semitones)) {
                let bend = Gesture {
                    sample,
                    action: Action::Bend { key, semitones: held.bender.sent_semitones },
                    ..held.start
                };
                self.send(bend);
            }
        }
    }

    fn follow_pedal(&mut self, present: Moment, settings: &Settings) {
        let now_hops = self.hops(present);
        let sample = self.clock.sample(now_hops);
        if !settings.pedal || settings.instrument != Instrument::Piano {
            self.pedal = Pedal::default();
            return self.set_pedal(None, sample);
        }
        let held = (0..KEYS).filter(|&index| self.held[index].is_some()).collect();
        let is_down = self.pedal.follow(present.evidence, held);
        self.set_pedal(is_down.then_some(settings.channel), sample);
        // With the pedal up, a note that still sounds must still be held.
        for index in (0..KEYS).filter(|&index| is_down && present.evidence.down[index] < 0.0) {
            if self.held[index].as_ref().is_some_and(|held| now_hops > held.since_hops + NEWBORN_HOPS) {
                self.release(index, sample, settings);
            }
        }
    }

    fn set_pedal(&mut self, channel: Option<u8>, sample: u64) {
        let before = std::mem::replace(&mut self.pedal_channel, channel);
        if before != channel {
            for (channel, is_down) in [(before, false), (channel, true)] {
                if let Some(channel) = channel {
                    self.send(Gesture { sample, channel, action: Action::Pedal { is_down } });
                }
            }
        }
    }
}

/// The MIDI key, before any scale, and the channel that a key is sent on, if any.
fn route(index: usize, settings: &Settings) -> Option<(u8, u8)> {
    let played = LOWEST_KEY + index as u8;
    let sent = played.checked_add_signed(settings.transpose_semitones).filter(|&key| key < 128)?;
    (settings.lowest_key..=settings.highest_key).contains(&played).then_some((sent, settings.channel))
}
