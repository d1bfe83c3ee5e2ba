//! Plays a line on a sampled wind, brass or bowed instrument, or a sampled voice.

use rollcall::internals::{db_to_gain, key_hz};

use super::voice::Damping;
use super::{Biquad, Label, Voice, rms};
use crate::render::RATE_HZ;
use crate::render::instruments::Instrument;
use crate::render::music::{Contour, Note, ease, vibrato};
use crate::rng::Rng;

/// One sample is bent no further than this, and for no longer.
const FURTHEST_SLUR_KEYS: i32 = 7;
const LONGEST_SLUR_S: f32 = 1.4;

/// One player's style.
struct Player<'a> {
    instrument: &'a Instrument,
    detune: f32,
    freedom: f32,
    /// Which key's sample is borrowed.
    shift: i32,
    layer: i32,
    vibrato_semitones: f32,
    cutoff_hz: f32,
    intonation: f32,
    /// How long the pitch takes from one slurred note to the next, and how far the sound dips there.
    slur_s: f32,
    dip_db: f32,
}

/// `freedom`, from 0 to 1, is how much the player scoops, slides and falls.
pub fn play(
    rng: &mut Rng,
    instrument: &Instrument,
    notes: &[Note],
    detune: f32,
    freedom: f32,
    audio: &mut [f32],
) -> Vec<Label> {
    let player = Player {
        instrument,
        detune,
        freedom,
        shift: rng.int(-3, 3),
        layer: rng.int(40, 120),
        vibrato_semitones: if rng.chance(0.5) { rng.log_uniform(0.06, 0.5) } else { 0.0 },
        cutoff_hz: rng.log_uniform(1500.0, 9000.0),
        intonation: rng.uniform(0.02, 0.14),
        slur_s: rng.log_uniform(0.008, 0.04),
        dip_db: if rng.chance(0.5) { rng.uniform(1.0, 9.0) } else { 0.0 },
    };
    // A note that is joined to the last either bends its sample, or fades from it to a new one.
    let bending = if rng.chance(0.55) { rng.uniform(0.6, 1.2) } else { 0.0 };
    let mut labels = Vec::new();
    let mut first = 0;
    for next in 1..=notes.len() {
        let is_near = |note: &Note| {
            (note.key - notes[first].key).abs() <= FURTHEST_SLUR_KEYS
                && note.offset_s - notes[first].onset_s < LONGEST_SLUR_S
        };
        if notes.get(next).is_some_and(|note| are_joined(&notes[next - 1], note) && is_near(note))
            && rng.chance(bending)
        {
            continue;
        }
        let before = notes[..first].last().filter(|before| are_joined(before, &notes[first]));
        labels.extend(player.slur(rng, before, &notes[first..next], audio));
        first = next;
    }
    labels
}

fn are_joined(before: &Note, note: &Note) -> bool {
    (note.onset_s - before.offset_s).abs() < 0.015
}

impl Player<'_> {
    /// Plays one sample through all of `notes`. `before` is a note that leads into them.
    fn slur(&self, rng: &mut Rng, before: Option<&Note>, notes: &[Note], audio: &mut [f32]) -> Vec<Label> {
        let whole = Note { offset_s: notes[notes.len() - 1].offset_s, ..notes[0] };
        let zone = self.instrument.zone(whole.key + self.shift, self.layer);
        let level_db = 30.0 * (whole.velocity / 100.0).log10();
        let body = &zone.sample.audio[..zone.sample.audio.len().min(zone.sample.rate_hz as usize)];
        let loudness = rms(body);
        let mut voice = Voice::plain(zone, whole, 0.25 * db_to_gain(level_db) / loudness);
        // Slow samples would lag far behind their labels, so they start where they have begun to speak.
        let spoken_s =
            body.iter().position(|sample| sample.abs() > 0.8 * loudness).unwrap_or(0) as f32 / zone.sample.rate_hz;
        voice.skip_s = match before {
            Some(_) => spoken_s + rng.uniform(0.0, 0.15),
            None => (spoken_s - rng.uniform(0.01, 0.05)).max(0.0),
        };
        voice.attack_s = rng.log_uniform(0.01, 0.06).min(0.35 * notes[0].length_s());
        let slowest_release = if notes[notes.len() - 1].length_s() < 0.15 { 400.0 } else { 200.0 };
        voice.dampings = vec![Damping::from_age(whole.length_s(), rng.log_uniform(slowest_release, 1_000.0))];
        for note in &notes[1..] {
            let age_s = note.onset_s - whole.onset_s;
            let length_s = self.slur_s.max(0.012);
            let db_per_s = self.dip_db * rng.uniform(0.3, 1.0) / length_s;
            voice.dampings.push(Damping { age_s: age_s - length_s, length_s, db_per_s });
            voice.dampings.push(Damping { age_s, length_s, db_per_s: -db_per_s });
        }
        voice.swell = (rng.normal(2.5), rng.log_uniform(0.2, 1.5));
        let partial_hz = key_hz(whole.key as f32) * rng.int(1, 4) as f32;
        voice.filters =
            [Biquad::bell(partial_hz / RATE_HZ, 2.5, rng.normal(5.0)), Biquad::low_pass(self.cutoff_hz / RATE_HZ, 0.6)];
        voice.pitch = self.pitch(rng, before, notes);

        let end_s = voice.play(audio).offset_s;
        let label = |note: &Note| {
            // A note is heard to begin halfway up its attack.
            let onset_s = note.onset_s.max(whole.onset_s + voice.attack_s / 2.0);
            let heard = Note { onset_s, offset_s: note.offset_s.min(end_s).max(onset_s + 0.02), ..*note };
            let pitch = voice.pitch.seen_from(onset_s - whole.onset_s, (note.key - whole.key) as f32);
            Label { is_vague: true, ..Label::new(heard, level_db, pitch) }
        };
        notes.iter().filter(|note| note.onset_s < end_s).map(label).collect()
    }

    /// From the first note's key.
    fn pitch(&self, rng: &mut Rng, before: Option<&Note>, notes: &[Note]) -> Contour {
        let first = notes[0];
        let length_s = notes[notes.len() - 1].offset_s - first.onset_s;
        let centres: Vec<f32> = notes
            .iter()
            .map(|note| (note.key - first.key) as f32 + self.detune + rng.normal(self.intonation))
            .collect();
        let depth = self.vibrato_semitones * rng.uniform(0.5, 1.2);
        let rate_hz = rng.uniform(4.8, 7.0);
        let delay_s = rng.uniform(-0.2, 0.2);
        let freedom = if first.length_s() < 0.15 { 0.0 } else { self.freedom };
        let scoop = match before {
            Some(before) if rng.chance(0.3 * freedom) => (0.5 * (before.key - first.key) as f32).clamp(-2.0, 2.0),
            _ if rng.chance(0.3 * freedom) => -rng.uniform(0.3, 1.5),
            _ => rng.normal(0.18),
        };
        let scoop_s = rng.uniform(0.04, 0.14).min(0.5 * first.length_s());
        let fall = if rng.chance(0.15 * freedom) { -rng.uniform(0.3, 2.0) } else { 0.0 };
        Contour::sampled(length_s + 0.05, |age_s| {
            let step = |(note, &[from, to]): (&Note, &[f32; 2])| {
                (to - from) * ease((first.onset_s + age_s - note.onset_s) / self.slur_s + 0.5)
            };
            let centre = centres[0] + notes[1..].iter().zip(centres.array_windows()).map(step).sum::<f32>();
            let ends = scoop * (1.0 - ease(age_s / scoop_s)) + fall * ease((age_s - length_s + 0.06) / 0.12);
            centre + depth * vibrato(age_s, delay_s, rate_hz) + ends
        })
    }
}
