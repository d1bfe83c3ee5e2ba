//! Plays notes on a sampled instrument, with a touch, tuning and timbre drawn afresh for each clip.

use std::f32::consts::TAU;

use rollcall::internals::{db_to_gain, key_hz};

use super::{Biquad, Label, rms};
use crate::dice::Dice;
use crate::render::instruments::{Family, Instrument, Zone};
use crate::render::music::Note;
use crate::render::{RATE_HZ, samples};

/// Pitch and gain are updated this often.
const BLOCK: usize = 32;
/// A piano has no dampers from about here up.
const FIRST_UNDAMPED_KEY: i32 = 90;

/// One sounding note.
pub struct Voice<'a> {
    zone: &'a Zone,
    note: Note,
    pitch: f32,
    gain: f32,
    skip_s: f32,
    attack_s: f32,
    decay_db_per_s: f32,
    release_db_per_s: f32,
    /// Depth in semitones, and rate.
    vibrato: (f32, f32),
    /// Depth in dB, and rate.
    swell: (f32, f32),
    /// How far off the pitch starts.
    scoop_semitones: f32,
    filters: [Biquad; 2],
}

impl<'a> Voice<'a> {
    /// The sample as it is.
    pub fn plain(zone: &'a Zone, note: Note, gain: f32) -> Self {
        Self {
            zone,
            note,
            pitch: note.key as f32,
            gain,
            skip_s: 0.0,
            attack_s: 0.001,
            decay_db_per_s: zone.decay_db_per_s,
            release_db_per_s: 200.0,
            vibrato: (0.0, 0.0),
            swell: (0.0, 0.0),
            scoop_semitones: 0.0,
            filters: [Biquad::bell(0.1, 1.0, 0.0); 2],
        }
    }

    /// Returns the note, cut short if the sample ran out.
    pub fn play(mut self, audio: &mut [f32]) -> Note {
        let sample = &self.zone.sample;
        let held_s = self.note.offset_s - self.note.onset_s;
        let mut position = f64::from(self.skip_s * sample.rate_hz) + 1.0;
        let mut gain = 0.0;
        let start = samples(self.note.onset_s).min(audio.len());
        for (index, block) in audio[start..].chunks_mut(BLOCK).enumerate() {
            let age_s = ((index + 1) * BLOCK) as f32 / RATE_HZ;
            let fall_db = self.decay_db_per_s * age_s + self.release_db_per_s * (age_s - held_s).max(0.0);
            if fall_db > 66.0 {
                break;
            }
            let swell_db = self.swell.0 * (TAU * self.swell.1 * age_s).sin();
            let target = self.gain * db_to_gain(swell_db - fall_db) * (age_s / self.attack_s).min(1.0);
            let vibrato = self.vibrato.0 * (age_s / 0.25).min(1.0) * (TAU * self.vibrato.1 * age_s).sin();
            let pitch = self.pitch + vibrato + self.scoop_semitones * (1.0 - age_s / 0.08).max(0.0);
            let step = f64::from(((pitch - self.zone.root_key) / 12.0).exp2() * sample.rate_hz / RATE_HZ);
            let slope = (target - gain) / BLOCK as f32;
            for output in block {
                if let Some(span) = &sample.looped {
                    while position >= (span.end + 1) as f64 {
                        position -= span.len() as f64;
                    }
                }
                let whole = position as i64;
                let Some(&[a, b, c, d]) = sample.audio.get(whole as usize - 1..whole as usize + 3) else {
                    return Note { offset_s: self.note.offset_s.min(self.note.onset_s + age_s), ..self.note };
                };
                let t = (position - whole as f64) as f32;
                let cubic = b + 0.5 * t * (c - a + t * (2.0 * a - 5.0 * b + 4.0 * c - d + t * (3.0 * (b - c) + d - a)));
                let [first, second] = &mut self.filters;
                gain += slope;
                *output += gain * second.tick(first.tick(cubic));
                position += step;
            }
        }
        self.note
    }
}

/// What makes one key of an instrument unlike its neighbours.
struct KeyCharacter {
    /// Which key's sample is borrowed. Re-pitching moves the body's resonances and the string's stiffness.
    borrowed: i32,
    pitch: f32,
    gain_db: f32,
    partial: Biquad,
    release_db_per_s: f32,
}

/// Plays struck or plucked strings.
pub fn strike(dice: &mut Dice, instrument: &Instrument, notes: &[Note], detune: f32, audio: &mut [f32]) -> Vec<Label> {
    let is_piano = instrument.family == Family::Piano;
    let shift = if dice.chance(0.6) { dice.int(-4, 4) } else { 0 };
    let scatter = dice.int(0, 2);
    let stretch = if is_piano { dice.uniform(0.1, 0.55) } else { 0.0 };
    let mistuning = dice.uniform(0.0, 0.06);
    let tilt_db_per_octave = dice.normal(1.0);
    let unevenness_db = dice.uniform(0.3, 1.8);
    let colour_db = dice.uniform(1.0, 7.0);
    let release_db_per_s = dice.log_uniform(110.0, 520.0);
    let keys: Vec<_> = (0..128)
        .map(|key| {
            let octaves = (key - 64) as f32 / 12.0;
            // In the bass, one high partial or a longitudinal mode can ring out like a note of its own.
            let partial = match key < 48 && dice.chance(0.35) {
                true => Biquad::bell(
                    key_hz(key as f32) * dice.log_uniform(3.0, 20.0) / RATE_HZ,
                    10.0,
                    dice.uniform(4.0, 17.0),
                ),
                false => {
                    let hz = key_hz(key as f32) * dice.pick(&[1.0, 1.0, 2.0, 2.0, 3.0, 4.0]);
                    Biquad::bell(hz / RATE_HZ, 2.5, dice.normal(colour_db).clamp(-14.0, 10.0))
                }
            };
            // At one velocity, a piano's treble is softer than its tenor.
            let treble_db = if is_piano { -3.6 * (octaves + 0.7).max(0.0) } else { 0.0 };
            let undamped = is_piano && key >= FIRST_UNDAMPED_KEY;
            KeyCharacter {
                borrowed: key + shift + dice.int(-scatter, scatter),
                pitch: key as f32 + detune + stretch * (octaves / 3.7).powi(3) + dice.normal(mistuning),
                gain_db: tilt_db_per_octave * octaves + treble_db + dice.normal(unevenness_db),
                partial,
                release_db_per_s: if undamped {
                    20.0
                } else {
                    release_db_per_s * (0.2 * octaves + dice.normal(0.25)).exp2()
                },
            }
        })
        .collect();
    let db_per_decade = dice.uniform(26.0, 44.0);
    let layer_offset = dice.normal(14.0);
    let darkening = if instrument.has_layers() { dice.log_uniform(1.5, 12.0) } else { dice.log_uniform(0.8, 4.0) };
    let extra_decay_db_per_s = if dice.chance(0.5) { dice.uniform(-2.0, 7.0) } else { 0.0 };
    let unison_semitones = if is_piano && dice.chance(0.1) { dice.uniform(0.02, 0.12) } else { 0.0 };
    let buzz_db = dice.chance(0.5).then(|| dice.uniform(-34.0, -16.0));

    let mut labels = Vec::new();
    for (index, &note) in notes.iter().enumerate() {
        let key = &keys[note.key as usize];
        let level_db = db_per_decade * (note.velocity / 100.0).log10();
        let zone = instrument.zone(key.borrowed, (note.velocity + layer_offset + dice.normal(6.0)) as i32);
        let cutoff_hz = darkening * (300.0 + 1.2 * key_hz(note.key as f32)) * (note.velocity / 40.0).exp2();
        let struck_again = notes[index + 1..].iter().any(|next| next.key == note.key && next.onset_s <= note.offset_s);
        let fretted = !is_piano && instrument.family != Family::OtherKeys;
        let strings: &[(f32, f32)] =
            if unison_semitones > 0.0 { &[(0.0, 0.7), (unison_semitones, 0.35)] } else { &[(0.0, 1.0)] };
        let mut played = note;
        for (semitones, share) in strings {
            let mut voice = Voice::plain(zone, note, share * db_to_gain(level_db + key.gain_db));
            voice.pitch = key.pitch + semitones;
            voice.decay_db_per_s += extra_decay_db_per_s;
            voice.release_db_per_s = if struck_again { dice.log_uniform(60.0, 900.0) } else { key.release_db_per_s };
            voice.filters = [key.partial, Biquad::low_pass(cutoff_hz / RATE_HZ, 0.55)];
            if fretted {
                voice.vibrato = (if dice.chance(0.1) { dice.uniform(0.05, 0.3) } else { 0.0 }, dice.uniform(4.0, 6.5));
                voice.scoop_semitones = dice.uniform(0.0, 0.15);
                // A hammer-on has no pluck.
                (voice.skip_s, voice.attack_s) = if dice.chance(0.06) { (0.04, 0.008) } else { (0.0, 0.001) };
            }
            played = voice.play(audio);
        }
        // A damper or a finger makes the string speak for an instant as it lands.
        if let Some(buzz_db) = buzz_db.filter(|_| !struck_again) {
            let onset_s = note.offset_s + dice.uniform(0.0, 0.03);
            let faded_db = 5.0 * (note.offset_s - note.onset_s);
            let gain = db_to_gain(level_db + key.gain_db + buzz_db - faded_db + dice.normal(3.0));
            let mut buzz = Voice::plain(zone, Note { onset_s, offset_s: onset_s, ..note }, gain);
            buzz.pitch = key.pitch + dice.normal(0.2);
            buzz.release_db_per_s = dice.log_uniform(350.0, 1200.0);
            buzz.play(audio);
        }
        labels.push(Label { note: played, level_db });
    }
    labels
}

/// Plays a line on a wind, brass or bowed instrument.
pub fn blow(dice: &mut Dice, instrument: &Instrument, notes: &[Note], detune: f32, audio: &mut [f32]) -> Vec<Label> {
    let shift = dice.int(-3, 3);
    let layer = dice.int(40, 120);
    let vibrato_semitones = if dice.chance(0.45) { dice.log_uniform(0.06, 0.45) } else { 0.0 };
    let cutoff_hz = dice.log_uniform(1500.0, 9000.0);
    let intonation = dice.uniform(0.02, 0.13);
    let mut labels = Vec::new();
    let mut last_offset_s = -1.0;
    for &note in notes {
        let zone = instrument.zone(note.key + shift, layer);
        let level_db = 30.0 * (note.velocity / 100.0).log10();
        let body = &zone.sample.audio[..zone.sample.audio.len().min(zone.sample.rate_hz as usize)];
        let loudness = rms(body);
        let mut voice = Voice::plain(zone, note, 0.25 * db_to_gain(level_db) / loudness);
        // Slow samples would lag far behind their labels, so they start where they have begun to speak.
        let spoken =
            body.iter().position(|sample| sample.abs() > 0.8 * loudness).unwrap_or(0) as f32 / zone.sample.rate_hz;
        let slurred = note.onset_s - last_offset_s < 0.015;
        voice.skip_s =
            if slurred { spoken + dice.uniform(0.0, 0.15) } else { (spoken - dice.uniform(0.01, 0.04)).max(0.0) };
        voice.attack_s = dice.log_uniform(0.01, 0.06);
        voice.pitch += detune + dice.normal(intonation);
        voice.release_db_per_s = dice.log_uniform(250.0, 900.0);
        voice.vibrato = (vibrato_semitones * dice.uniform(0.5, 1.2), dice.uniform(4.8, 7.0));
        voice.swell = (dice.normal(2.2), dice.log_uniform(0.2, 1.5));
        voice.scoop_semitones = dice.normal(0.18);
        let partial_hz = key_hz(note.key as f32) * dice.int(1, 4) as f32;
        voice.filters =
            [Biquad::bell(partial_hz / RATE_HZ, 2.5, dice.normal(5.0)), Biquad::low_pass(cutoff_hz / RATE_HZ, 0.6)];
        // A note is heard to begin halfway up its attack.
        let onset_s = note.onset_s + voice.attack_s / 2.0;
        let played = voice.play(audio);
        labels
            .push(Label { note: Note { onset_s, offset_s: played.offset_s.max(onset_s + 0.02), ..played }, level_db });
        last_offset_s = note.offset_s;
    }
    labels
}
