//! Plays a line on a sampled wind, brass or bowed instrument, or a sampled voice.

use rollcall::internals::{db_to_gain, key_hz};

use super::voice::Damping;
use super::{Biquad, Label, Voice, rms};
use crate::render::RATE_HZ;
use crate::render::instruments::Instrument;
use crate::render::music::{Contour, Note, ease, vibrato};
use crate::rng::Rng;

/// `freedom`, from 0 to 1, is how much the player scoops, slides and falls.
pub fn play(
    rng: &mut Rng,
    instrument: &Instrument,
    notes: &[Note],
    detune: f32,
    freedom: f32,
    audio: &mut [f32],
) -> Vec<Label> {
    let shift = rng.int(-3, 3);
    let layer = rng.int(40, 120);
    let usual_depth = if rng.chance(0.5) { rng.log_uniform(0.06, 0.5) } else { 0.0 };
    let cutoff_hz = rng.log_uniform(1500.0, 9000.0);
    let intonation = rng.uniform(0.02, 0.14);
    let mut labels = Vec::new();
    for (index, &note) in notes.iter().enumerate() {
        let slurred_from = notes[..index].last().filter(|before| note.onset_s - before.offset_s < 0.015);
        let zone = instrument.zone(note.key + shift, layer);
        let level_db = 30.0 * (note.velocity / 100.0).log10();
        let body = &zone.sample.audio[..zone.sample.audio.len().min(zone.sample.rate_hz as usize)];
        let loudness = rms(body);
        let mut voice = Voice::plain(zone, note, 0.25 * db_to_gain(level_db) / loudness);
        // Slow samples would lag far behind their labels, so they start where they have begun to speak.
        let spoken_s =
            body.iter().position(|sample| sample.abs() > 0.8 * loudness).unwrap_or(0) as f32 / zone.sample.rate_hz;
        voice.skip_s = match slurred_from {
            Some(_) => spoken_s + rng.uniform(0.0, 0.15),
            None => (spoken_s - rng.uniform(0.01, 0.05)).max(0.0),
        };
        voice.attack_s = rng.log_uniform(0.01, 0.06);
        voice.dampings = vec![Damping::from_age(note.length_s(), rng.log_uniform(200.0, 900.0))];
        voice.swell = (rng.normal(2.5), rng.log_uniform(0.2, 1.5));
        let partial_hz = key_hz(note.key as f32) * rng.int(1, 4) as f32;
        voice.filters =
            [Biquad::bell(partial_hz / RATE_HZ, 2.5, rng.normal(5.0)), Biquad::low_pass(cutoff_hz / RATE_HZ, 0.6)];

        let centre = detune + rng.normal(intonation);
        let depth = usual_depth * rng.uniform(0.5, 1.2);
        let rate_hz = rng.uniform(4.8, 7.0);
        let delay_s = rng.uniform(-0.2, 0.2);
        let scoop = match slurred_from {
            Some(before) if rng.chance(0.3 * freedom) => (0.5 * (before.key - note.key) as f32).clamp(-2.0, 2.0),
            _ if rng.chance(0.3 * freedom) => -rng.uniform(0.3, 1.5),
            _ => rng.normal(0.18),
        };
        let scoop_s = rng.uniform(0.04, 0.14).min(0.5 * note.length_s());
        let fall = if rng.chance(0.15 * freedom) { -rng.uniform(0.3, 2.0) } else { 0.0 };
        voice.pitch = Contour::sampled(note.length_s() + 0.05, |age_s| {
            let ends = scoop * (1.0 - ease(age_s / scoop_s)) + fall * ease((age_s - note.length_s() + 0.06) / 0.12);
            centre + depth * vibrato(age_s, delay_s, rate_hz) + ends
        });

        let played = voice.play(audio);
        // A note is heard to begin halfway up its attack.
        let onset_s = note.onset_s + voice.attack_s / 2.0;
        let heard = Note { onset_s, offset_s: played.offset_s.max(onset_s + 0.02), ..played };
        labels.push(Label {
            is_vague: true,
            ..Label::new(heard, level_db, voice.pitch.seen_from(voice.attack_s / 2.0, 0.0))
        });
    }
    labels
}
