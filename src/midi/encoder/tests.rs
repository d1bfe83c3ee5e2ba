use std::collections::{BTreeMap, BTreeSet};

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use super::*;

/// What a synth would make of the messages.
#[derive(Default)]
struct Synth {
    notes: BTreeSet<(u8, u8)>,
    amounts: BTreeMap<u8, i16>,
    ranges: BTreeMap<u8, u8>,
    parameters: BTreeMap<u8, u8>,
    members: u8,
    note_ons: usize,
}

impl Synth {
    fn hear(&mut self, events: Vec<MidiEvent>) {
        for MidiEvent { channel, message, .. } in events {
            match message {
                Message::NoteOn { key, .. } => {
                    assert!(self.notes.insert((channel, key)));
                    self.note_ons += 1;
                }
                Message::NoteOff { key } => assert!(self.notes.remove(&(channel, key))),
                Message::PitchBend { amount } => drop(self.amounts.insert(channel, amount)),
                Message::Controller { number: 100, value } => drop(self.parameters.insert(channel, value)),
                Message::Controller { number: 6, value } if self.parameters[&channel] == 6 => self.members = value,
                Message::Controller { number: 6, value } => drop(self.ranges.insert(channel, value)),
                Message::Controller { .. } => {}
            }
        }
    }

    /// In cents, lowest first.
    fn pitches(&self) -> Vec<i32> {
        let cents = |channel: &u8| {
            self.amounts.get(channel).map_or(0.0, |&amount| f32::from(amount) / 81.92 * f32::from(self.ranges[channel]))
        };
        let mut pitches: Vec<_> =
            self.notes.iter().map(|(channel, key)| 100 * i32::from(*key) + cents(channel).round() as i32).collect();
        pitches.sort();
        pitches
    }
}

struct Rig {
    encoder: Encoder,
    synth: Synth,
    sample: u64,
}

impl Rig {
    fn new(bend: Bend, range_semitones: u8) -> Self {
        Self { encoder: Encoder::new(Wiring { bend, range_semitones }, 1_000), synth: Synth::default(), sample: 0 }
    }

    fn after(&mut self, milliseconds: u64, action: Action) -> Vec<i32> {
        self.sample += milliseconds;
        self.synth.hear(self.encoder.encode(&[Gesture { sample: self.sample, channel: 3, action }]));
        self.synth.pitches()
    }
}

fn start(key: u8, semitones: f32) -> Action {
    Action::Start { key, velocity: 64, semitones }
}

fn bend(key: u8, semitones: f32) -> Action {
    Action::Bend { key, semitones }
}

#[test]
fn one_line_is_one_note_until_it_leaves_the_range() {
    let mut rig = Rig::new(Bend::Channel, 2);
    assert_eq!(rig.after(0, start(60, -0.5)), [5_950]);
    assert_eq!(rig.after(16, bend(60, 2.3)), [6_200]);
    assert_eq!(rig.synth.note_ons, 1);
    assert_eq!(rig.after(16, bend(60, 3.2)), [6_320]);
    assert_eq!(rig.synth.note_ons, 2);
}

#[test]
fn on_one_channel_a_chord_stays_in_tune_and_its_moving_note_steps() {
    let mut rig = Rig::new(Bend::Channel, 2);
    rig.after(0, start(60, 0.0));
    rig.after(10, start(65, 0.0));
    assert_eq!(rig.after(200, bend(65, 0.5)), [6_000, 6_500]);
    assert_eq!(rig.after(16, bend(65, 1.9)), [6_000, 6_700]);
}

#[test]
fn on_one_channel_a_bent_melody_note_ends_what_rings_behind_it() {
    let mut rig = Rig::new(Bend::Channel, 2);
    rig.after(0, start(50, 0.0));
    rig.after(500, start(65, 0.0));
    assert_eq!(rig.after(200, bend(65, 0.5)), [6_550]);
}

#[test]
fn mpe_is_announced_and_bends_each_note_alone() {
    let mut rig = Rig::new(Bend::Mpe, 48);
    rig.after(0, start(60, 0.0));
    rig.after(0, start(64, -0.25));
    assert_eq!(rig.after(16, bend(60, 12.0)), [6_375, 7_200]);
    assert!(rig.synth.members == 15 && rig.synth.note_ons == 2 && rig.synth.notes.iter().all(|note| note.0 > 1));
}

#[test]
fn any_gestures_leave_no_note_on_and_no_bend() {
    for seed in 0..60 {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut rig = Rig::new([Bend::Off, Bend::Channel, Bend::Mpe][seed as usize % 3], rng.random_range(1..=48));
        let keys = [0, 50, 107][seed as usize / 20]..=[20, 70, 127][seed as usize / 20];
        for _ in 0..400 {
            let key = rng.random_range(keys.clone());
            let actions = [
                start(key, rng.random_range(-1.0..1.0)),
                start(key, 0.0),
                bend(key, rng.random_range(-5.0..5.0)),
                Action::End { key },
            ];
            rig.after(rng.random_range(0..40), actions[rng.random_range(0..4)]);
        }
        keys.for_each(|key| drop(rig.after(0, Action::End { key })));
        assert!(rig.synth.notes.is_empty() && rig.synth.amounts.values().all(|&amount| amount == 0), "seed {seed}");
    }
}
