//! Draws whole clips: an act, where it is played, and what else is heard.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use rollcall::Instrument;
use rollcall::internals::{db_to_gain, gain_to_db};
use serde::Deserialize;

use super::instruments::{Family, Orchestra};
use super::library::{Library, stretch_of};
use super::music::{Corpus, lines};
use super::performer::{Act, Performer, Played};
use super::sound::singer::{Manner, sing};
use super::sound::{Biquad, Label, damage, mix, noise, peak, rms, room};
use super::{RATE_HZ, samples};
use crate::rng::Rng;

/// Where the training material is.
#[derive(clap::Args)]
pub struct Sources {
    /// SFZ or SF2 files, or folders of them
    #[arg(long, required = true, num_args = 1..)]
    pub instruments: Vec<PathBuf>,
    /// A folder of MIDI files, and of chorales as JSON
    #[arg(long)]
    pub music: PathBuf,
    /// A folder of guitar playing as MIDI, with a channel for each string
    #[arg(long)]
    pub guitar_parts: Option<PathBuf>,
    /// A folder of impulse responses
    #[arg(long)]
    pub rooms: Option<PathBuf>,
    /// A folder of recorded noise. A file with `speech` in its name is talk
    #[arg(long)]
    pub noise: Option<PathBuf>,
    #[arg(long, default_value_t = 1)]
    pub seed: u64,
}

/// How often each thing is rendered. It is part of the recipe.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Programme {
    pub acts: BTreeMap<Act, f32>,
    /// By the name of a folder of music.
    collections: BTreeMap<String, f32>,
    as_played: f32,
    sympathy: f32,
    recorded_rooms: f32,
}

pub struct Clip {
    pub audio: Vec<f32>,
    pub labels: Vec<Label>,
    pub pedal_s: Vec<(f32, f32)>,
    /// How sharp the instrument is, in semitones.
    pub detune: f32,
    pub act: Act,
    /// The setting that the network is told.
    pub setting: Instrument,
}

pub struct Renderer {
    performer: Performer,
    library: Library,
    acts: Vec<(f32, Act)>,
    recorded_rooms: f32,
}

impl Renderer {
    pub fn load(sources: &Sources, programme: &Programme) -> Result<Self> {
        ensure!(programme.acts.values().sum::<f32>() > 0.0, "the recipe has no acts");
        let performer = Performer {
            orchestra: Orchestra::load(&sources.instruments, sources.seed)?,
            corpus: Corpus::load(&sources.music, &programme.collections, sources.guitar_parts.as_deref())?,
            as_played: programme.as_played,
            sympathy: programme.sympathy,
        };
        Ok(Self {
            performer,
            library: Library::load(sources.rooms.as_deref(), sources.noise.as_deref())?,
            acts: programme.acts.iter().map(|(&act, &share)| (share, act)).collect(),
            recorded_rooms: programme.recorded_rooms,
        })
    }

    pub fn record(&self, rng: &mut Rng, length: usize) -> Clip {
        let act = rng.weighted(&self.acts);
        self.record_act(rng, act, length)
    }

    pub fn record_act(&self, rng: &mut Rng, act: Act, length: usize) -> Clip {
        // Users leave the setting on Piano, and an ensemble may have any instrument in it.
        let setting = match rng.uniform(0.0, 1.0) {
            ..0.05 => Instrument::Piano,
            ..0.06 => Instrument::Ensemble,
            _ => act.setting(rng),
        };
        let detune = match act {
            Act::Singer => rng.normal(0.04),
            _ if rng.chance(0.25) => rng.uniform(-0.47, 0.47),
            _ => rng.normal(0.06),
        };
        let mut clip = Clip { audio: Vec::new(), labels: Vec::new(), pedal_s: Vec::new(), detune, act, setting };
        if act == Act::NoMusic {
            clip.audio = self.no_music(rng, setting, length);
        } else {
            self.perform(rng, &mut clip, length);
            self.add_background(rng, &mut clip);
            damage::roughen(rng, &mut clip.audio);
            set_level(rng, &mut clip);
        }
        if rng.chance(0.6) {
            // The floor of 16 bits.
            let step = 2f32.powi(-15);
            clip.audio.iter_mut().for_each(|sample| *sample = (*sample / step).round() * step);
        }
        clip
    }

    fn perform(&self, rng: &mut Rng, clip: &mut Clip, length: usize) {
        // Most clips start in a quiet room. Some are cut from the middle of the music.
        let cut = if rng.chance(0.15) { samples(1.5) } else { 0 };
        let lead = if cut > 0 { 0 } else { samples(rng.log_uniform(0.02, 1.3)) };
        let mut audio = vec![0.0; cut + length];
        let Played { labels, pedal_s } = self.performer.play(rng, clip.act, clip.detune, &mut audio[lead..]);
        let is_direct = rng.chance(clip.act.directness());
        if lead > 0 && !is_direct && rng.chance(0.6) {
            // The pedal, the stool or a breath, while the peak follower has heard nothing louder.
            let gain = peak(&audio) * db_to_gain(rng.uniform(-50.0, -20.0));
            mix(&mut audio, rng.index(lead), &noise::thump(rng), gain);
        }
        if !is_direct {
            let halls = match clip.act {
                Act::Piano => 0.4,
                Act::Ensemble | Act::WindOrBow => 0.2,
                _ => 0.07,
            };
            // Most singers are close to the microphone.
            let nearer_db = if clip.act == Act::Singer { rng.uniform(0.0, 22.0) } else { 0.0 };
            room::convolve(&mut audio, &self.room(rng, halls, nearer_db));
        }
        clip.audio = audio.split_off(cut);
        let shift_s = (lead as f32 - cut as f32) / RATE_HZ;
        clip.pedal_s = pedal_s.into_iter().map(|(down_s, up_s)| (down_s + shift_s, up_s + shift_s)).collect();
        clip.labels = labels;
        for Label { note, .. } in &mut clip.labels {
            note.onset_s += shift_s;
            note.offset_s += shift_s;
        }
        clip.labels.retain(|label| label.note.offset_s > 0.0 && (21..=108).contains(&label.note.key));
    }

    fn room(&self, rng: &mut Rng, halls: f32, nearer_db: f32) -> Vec<f32> {
        let rooms = &self.library.rooms;
        let recorded = (!rooms.is_empty() && rng.chance(self.recorded_rooms)).then(|| &rng.pick(rooms)[..]);
        room::random_response(rng, halls, nearer_db, recorded)
    }

    fn add_background(&self, rng: &mut Rng, clip: &mut Clip) {
        let music = rms(&clip.audio);
        let length = clip.audio.len();
        let mut add = |noise: Vec<f32>, under_db: f32| {
            mix(&mut clip.audio, 0, &noise, music / rms(&noise) * db_to_gain(-under_db))
        };
        if rng.chance(0.8 * clip.act.directness()) {
            return;
        }
        let under_db = if rng.chance(0.12) { rng.uniform(8.0, 25.0) } else { rng.uniform(25.0, 62.0) };
        add(noise::coloured(rng, length), under_db);
        if rng.chance(0.13) {
            add(noise::hum(rng, length), rng.uniform(20.0, 50.0));
        }
        if rng.chance(0.09) {
            add(self.intrusion(rng, clip.setting, length), rng.uniform(8.0, 32.0));
        }
    }

    fn no_music(&self, rng: &mut Rng, setting: Instrument, length: usize) -> Vec<f32> {
        // A steady low tone that is loud is a synth.
        let (mut audio, loudest_db) = match rng.uniform(0.0, 1.0) {
            ..0.06 => (noise::coloured(rng, length), -6.0),
            ..0.22 => (noise::hum(rng, length), -30.0),
            ..0.45 => {
                let mut fidgets = noise::fidgets(rng, length);
                room::convolve(&mut fidgets, &self.room(rng, 0.1, 0.0));
                (fidgets, -20.0)
            }
            _ => (self.intrusion(rng, setting, length), -1.0),
        };
        if rng.chance(0.5) {
            let hiss = noise::coloured(rng, length);
            let gain = rms(&audio) / rms(&hiss) * db_to_gain(rng.uniform(-50.0, -5.0));
            mix(&mut audio, 0, &hiss, gain);
        }
        // It stops and starts, since the starts are what gets mistaken for notes.
        for _ in 0..rng.int(0, 4) {
            let start = rng.index(length);
            audio[start..].iter_mut().take(samples(rng.uniform(0.4, 1.5))).for_each(|sample| *sample = 0.0);
        }
        let gain = db_to_gain(loudest_db - rng.uniform(0.0, 42.0)) / peak(&audio);
        audio.into_iter().map(|sample| sample * gain).collect()
    }

    /// Talk, recorded noise, drums or clicks. Talk is only noise to a setting that does not listen for voices.
    fn intrusion(&self, rng: &mut Rng, setting: Instrument, length: usize) -> Vec<f32> {
        let sound = match rng.uniform(0.0, 1.0) {
            ..0.58 if matches!(setting, Instrument::Piano | Instrument::Guitar) => Some(self.talk(rng, length)),
            ..0.74 => stretch_of(rng, &self.library.noises, length),
            ..0.85 => self.performer.orchestra.pick(rng, Family::Drums, None).map(|kit| noise::drums(rng, kit, length)),
            _ => None,
        };
        let mut audio = sound.unwrap_or_else(|| noise::clicks(rng, length));
        if rng.chance(0.5) {
            room::convolve(&mut audio, &self.room(rng, 0.1, 0.0));
        }
        audio
    }

    fn talk(&self, rng: &mut Rng, length: usize) -> Vec<f32> {
        let mut talk = stretch_of(rng, &self.library.talk, length).filter(|_| rng.chance(0.75)).unwrap_or_else(|| {
            let mut talk = vec![0.0; length];
            let lowest_key = rng.int(41, 58);
            let mut syllables = lines::melody(rng, (lowest_key, lowest_key + 6), 0.13, length as f32 / RATE_HZ);
            syllables.iter_mut().for_each(|note| note.offset_s = note.offset_s.min(note.onset_s + 0.25));
            sing(rng, Manner::Spoken, &syllables, 0.0, &mut talk);
            talk
        });
        // A few readers must stand for everyone.
        if rng.chance(0.3) {
            talk.reverse();
        }
        for _ in 0..rng.int(0, 4) {
            let hz = rng.log_uniform(90.0, 5_000.0);
            Biquad::bell(hz / RATE_HZ, rng.log_uniform(0.3, 2.0), rng.normal(9.0)).process(&mut talk);
        }
        talk
    }
}

fn set_level(rng: &mut Rng, clip: &mut Clip) {
    let peak_db = match clip.act {
        Act::Synth | Act::SynthLine => rng.uniform(-34.0, 0.0),
        _ if rng.chance(0.15) => rng.uniform(-64.0, -38.0),
        _ => rng.uniform(-38.0, 0.0),
    };
    let gain = db_to_gain(peak_db) / peak(&clip.audio);
    clip.audio.iter_mut().for_each(|sample| *sample *= gain);
    clip.labels.iter_mut().for_each(|label| label.level_db += gain_to_db(gain));
}
