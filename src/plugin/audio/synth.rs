//! Listen: a plain voice that plays MIDI. It never allocates, and every change of level or pitch is a ramp.

use std::f32::consts::TAU;

use crate::features::key_hz;
use crate::midi::{FULL_BEND, Message, MidiEvent, SUSTAIN_PEDAL};

/// Beyond half of these, the oldest note fades quickly to make room.
const VOICES: usize = 64;
const ATTACK_S: f32 = 0.003;
const RELEASE_S: f32 = 0.04;
const STOLEN_S: f32 = 0.004;
/// A note falls to a share of its first level, and stays there. One that only the pedal holds goes on falling.
const DECAY_S: f32 = 0.6;
const SUSTAIN: f32 = 0.35;
const PEDAL_DECAY_S: f32 = 2.5;
const GLIDE_S: f32 = 0.008;
const SILENT: f32 = 1e-5;
/// Of the second, third and fourth partials, which let a bass note be heard on small speakers.
const OVERTONES: [f32; 3] = [0.45, 0.25, 0.1];

#[derive(Clone, Copy, Default, PartialEq)]
enum Stage {
    #[default]
    Free,
    Held,
    Pedalled,
    Released,
    Stolen,
}

#[derive(Clone, Copy, Default)]
struct Voice {
    stage: Stage,
    channel: u8,
    key: u8,
    number: u64,
    loudness: f32,
    /// The level follows the envelope, and the step follows its target, smoothly.
    envelope: f32,
    level: f32,
    target_step: f32,
    step: f32,
    phase: f32,
}

pub struct Synth {
    rate_hz: f32,
    voices: [Voice; VOICES],
    started: u64,
    bends_semitones: [f32; 16],
    has_pedal: bool,
    /// This block's sound, and how much of it has been made. Allocated for the longest block.
    sound: Vec<f32>,
    made: usize,
    gain: f32,
}

impl Synth {
    pub fn new(rate_hz: u32, longest_block: usize) -> Self {
        let voices = [Voice::default(); VOICES];
        Self {
            rate_hz: rate_hz as f32,
            voices,
            started: 0,
            bends_semitones: [0.0; 16],
            has_pedal: false,
            sound: vec![0.0; longest_block],
            made: 0,
            gain: 0.0,
        }
    }

    /// Takes a block's events in order. Their samples count from its start.
    pub fn play(&mut self, MidiEvent { sample, channel, message }: MidiEvent, bend_range_semitones: u8) {
        self.make(sample as usize);
        let channel = channel.wrapping_sub(1) & 15;
        match message {
            Message::NoteOn { key, velocity } => self.start(channel, key, velocity),
            Message::NoteOff { key } => {
                let stage = if self.has_pedal { Stage::Pedalled } else { Stage::Released };
                self.change(|voice| (voice.stage, voice.channel, voice.key) == (Stage::Held, channel, key), stage);
            }
            Message::PitchBend { amount } => {
                self.bends_semitones[usize::from(channel)] =
                    f32::from(amount) / f32::from(FULL_BEND) * f32::from(bend_range_semitones);
                for index in 0..VOICES {
                    let Voice { stage, channel, key, .. } = self.voices[index];
                    if stage == Stage::Held {
                        self.voices[index].target_step = self.step(channel, key);
                    }
                }
            }
            Message::Controller { number: SUSTAIN_PEDAL, value } => {
                self.has_pedal = value >= 64;
                self.change(|voice| voice.stage == Stage::Pedalled && value < 64, Stage::Released);
            }
            Message::Controller { .. } => {}
        }
    }

    pub fn release_all(&mut self) {
        self.change(|voice| matches!(voice.stage, Stage::Held | Stage::Pedalled), Stage::Released);
        self.bends_semitones = [0.0; 16];
        self.has_pedal = false;
    }

    /// Ends the block. While nothing sounds, the audio is not touched.
    pub fn add_to(&mut self, channels: &mut [&mut [f32]], gain: f32) {
        self.make(channels.first().map_or(0, |samples| samples.len()));
        let sound = &mut self.sound[..std::mem::take(&mut self.made)];
        if sound.iter().all(|&sample| sample == 0.0) {
            self.gain = gain;
            return;
        }
        for sample in sound.iter_mut() {
            self.gain += (gain - self.gain) / (RELEASE_S * self.rate_hz);
            // However many notes there are, it stays under full scale.
            *sample *= self.gain / (1.0 + *sample * *sample).sqrt();
        }
        for samples in channels {
            samples.iter_mut().zip(&*sound).for_each(|(sample, added)| *sample += added);
        }
        sound.fill(0.0);
    }

    fn step(&self, channel: u8, key: u8) -> f32 {
        key_hz(f32::from(key) + self.bends_semitones[usize::from(channel)]) / self.rate_hz
    }

    fn change(&mut self, is_chosen: impl Fn(&Voice) -> bool, stage: Stage) {
        self.voices.iter_mut().filter(|voice| is_chosen(voice)).for_each(|voice| voice.stage = stage);
    }

    fn start(&mut self, channel: u8, key: u8, velocity: u8) {
        self.change(|voice| voice.stage == Stage::Pedalled && voice.key == key, Stage::Released);
        let is_busy = |voice: &&mut Voice| !matches!(voice.stage, Stage::Free | Stage::Stolen);
        if self.voices.iter_mut().filter(is_busy).count() >= VOICES / 2
            && let Some(oldest) =
                self.voices.iter_mut().filter(is_busy).min_by_key(|voice| (voice.stage == Stage::Held, voice.number))
        {
            oldest.stage = Stage::Stolen;
        }
        self.started += 1;
        let step = self.step(channel, key);
        let loudness = 0.3 * (f32::from(velocity) / 127.0).powf(1.5);
        if let Some(voice) = self.voices.iter_mut().find(|voice| voice.stage == Stage::Free) {
            let number = self.started;
            *voice = Voice {
                stage: Stage::Held,
                channel,
                key,
                number,
                loudness,
                envelope: loudness,
                target_step: step,
                step,
                ..Voice::default()
            };
        }
    }

    fn make(&mut self, until: usize) {
        let until = until.clamp(self.made, self.sound.len());
        let sound = &mut self.sound[std::mem::replace(&mut self.made, until)..until];
        for voice in self.voices.iter_mut().filter(|voice| voice.stage != Stage::Free) {
            voice.add_to(sound, self.rate_hz);
        }
    }
}

impl Voice {
    fn add_to(&mut self, sound: &mut [f32], rate_hz: f32) {
        let (resting, seconds) = match self.stage {
            Stage::Held => (SUSTAIN * self.loudness, DECAY_S),
            Stage::Pedalled => (0.0, PEDAL_DECAY_S),
            Stage::Released => (0.0, RELEASE_S),
            Stage::Stolen | Stage::Free => (0.0, STOLEN_S),
        };
        let [decay, attack, glide] = [seconds, ATTACK_S, GLIDE_S].map(|seconds| 1.0 / (seconds * rate_hz));
        // Partials fade out before they would alias.
        let audible =
            |partial: usize| (10.0 * (0.5 - partial as f32 * self.target_step.max(self.step))).clamp(0.0, 1.0);
        let first = audible(1);
        let [second, third, fourth] = [2, 3, 4].map(|partial| OVERTONES[partial - 2] * audible(partial));
        for sample in sound {
            self.envelope += decay * (resting - self.envelope);
            self.level += attack * (self.envelope - self.level);
            self.step += glide * (self.target_step - self.step);
            self.phase = (self.phase + self.step).fract();
            let (sin, cos) = (TAU * self.phase).sin_cos();
            let twice = 2.0 * cos;
            *sample += self.level
                * sin
                * (first + second * twice + third * (twice * twice - 1.0) + fourth * twice * (twice * twice - 2.0));
        }
        if self.envelope.max(self.level) < SILENT {
            self.stage = Stage::Free;
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    use super::*;

    const RATE_HZ: usize = 48_000;

    fn after(synth: &mut Synth, messages: &[Message], samples: usize) -> Vec<f32> {
        messages.iter().for_each(|&message| synth.play(MidiEvent { sample: 0, channel: 1, message }, 2));
        let mut sound = vec![0.0; samples];
        synth.add_to(&mut [&mut sound], 1.0);
        sound
    }

    fn started_synth() -> Synth {
        let mut synth = Synth::new(RATE_HZ as u32, RATE_HZ);
        after(&mut synth, &[], 1);
        synth
    }

    fn cycles(sound: &[f32]) -> usize {
        sound.array_windows().filter(|[a, b]| *a < 0.0 && *b >= 0.0).count()
    }

    #[test]
    fn it_plays_the_bent_pitch_until_the_pedal_lifts() {
        let synth = &mut started_synth();
        let pedal = |value| Message::Controller { number: SUSTAIN_PEDAL, value };
        assert!(cycles(&after(synth, &[Message::NoteOn { key: 69, velocity: 90 }], RATE_HZ)).abs_diff(440) <= 1);
        assert!(cycles(&after(synth, &[Message::PitchBend { amount: -FULL_BEND }], RATE_HZ)).abs_diff(392) <= 1);
        assert!(cycles(&after(synth, &[pedal(127), Message::NoteOff { key: 69 }], RATE_HZ)).abs_diff(392) <= 1);
        after(synth, &[pedal(0)], RATE_HZ);
        assert_eq!(after(synth, &[], 100), [0.0; 100]);
    }

    #[test]
    fn nothing_makes_it_click_or_clip() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(8);
        let synth = &mut started_synth();
        let mut sound = Vec::new();
        for step in 0..600 {
            let key = rng.random_range(21..45);
            let on = Message::NoteOn { key, velocity: rng.random_range(1..128) };
            let messages = [
                on,
                on,
                Message::NoteOff { key },
                Message::PitchBend { amount: rng.random_range(-FULL_BEND..FULL_BEND) },
            ];
            sound.extend(after(synth, &[messages[rng.random_range(0..4)]], rng.random_range(1..300)));
            if step % 200 == 199 {
                synth.release_all();
            }
        }
        // These notes are low, so a smooth sound hardly curves from one sample to the next.
        assert!(sound.array_windows().all(|[a, b, c]| (a - 2.0 * b + c).abs() < 0.005 && b.abs() < 1.0));
        assert!(sound.iter().any(|sample| sample.abs() > 0.5));
    }
}
