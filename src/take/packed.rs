//! A take's notes, pedal and marks as compact text. `docs/formats.md` describes it.

use anyhow::{Context, Result, ensure};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::{Deserialize, Serialize};

use super::{HostTime, Mark, SongPosition, Take};
use crate::notes::{BentNote, Note, Score};
use crate::rhythm::Metre;

/// Times are stored in these steps, and each from the one before, so that most take a byte or two.
const TICKS_PER_S: f64 = 10_000.0;
const STEPS_PER_SEMITONE: f32 = 200.0;

#[derive(Default, Serialize, Deserialize)]
struct Packed {
    notes: Vec<PackedNote>,
    /// The notes' contours, one after another: ticks and steps since the point before.
    bends: Vec<(u32, i32)>,
    /// Ticks since it last lifted, ticks down, and channel.
    pedal: Vec<(i64, u64, u8)>,
    marks: Vec<PackedMark>,
}

#[derive(Serialize, Deserialize)]
struct PackedNote {
    after_ticks: u64,
    length_ticks: u64,
    key: u8,
    velocity: u8,
    channel: u8,
    bends: u32,
}

#[derive(Serialize, Deserialize)]
struct PackedMark {
    after_ticks: i64,
    bpm: f64,
    metre: (u8, u8),
    /// The beat, how far that is into its bar, and the bar.
    song: Option<(f64, f32, i32)>,
}

/// Times count from its first note. What still sounds ends with the take.
pub fn to_text(take: &Take) -> String {
    let zero_s = take.first_note_s();
    let ticks = |time_s: f64| {
        ((if time_s.is_finite() { time_s } else { take.span_s.end } - zero_s) * TICKS_PER_S).round() as i64
    };
    let since = |last: &mut i64, now: i64| now - std::mem::replace(last, now);
    let mut packed = Packed::default();
    let mut last = 0;
    for BentNote { note: Note { onset_s, offset_s, key, velocity, channel }, contour } in &take.score.notes {
        packed.notes.push(PackedNote {
            after_ticks: since(&mut last, ticks(*onset_s)) as u64,
            length_ticks: (ticks(*offset_s) - last).max(0) as u64,
            key: *key,
            velocity: *velocity,
            channel: *channel,
            bends: contour.len() as u32,
        });
        let mut last_age = 0;
        let mut last_pitch = 0;
        for &(age_s, semitones) in contour {
            let age = since(&mut last_age, (f64::from(age_s) * TICKS_PER_S).round() as i64);
            packed.bends.push((
                age.max(0) as u32,
                since(&mut last_pitch, (semitones * STEPS_PER_SEMITONE).round() as i64) as i32,
            ));
        }
    }
    last = 0;
    for (span_s, channel) in &take.score.pedal {
        packed.pedal.push((
            since(&mut last, ticks(span_s.start)),
            since(&mut last, ticks(span_s.end).max(ticks(span_s.start))) as u64,
            *channel,
        ));
    }
    last = 0;
    let first_mark = take.marks.partition_point(|mark| mark.time_s <= zero_s).saturating_sub(1);
    for Mark { time_s, time: HostTime { bpm, metre, song, .. } } in &take.marks[first_mark..] {
        let song = song.map(|song| (song.beat, (song.beat - song.bar_start_beat) as f32, song.bar));
        packed.marks.push(PackedMark {
            after_ticks: since(&mut last, ticks(*time_s)),
            bpm: *bpm,
            metre: (metre.numerator, metre.denominator),
            song,
        });
    }
    let mut bytes = postcard::to_stdvec(&packed).expect("these types can be written");
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    STANDARD.encode(bytes)
}

/// The first note is put at `zero_s`.
pub fn from_text(text: &str, zero_s: f64) -> Result<(Score, Vec<Mark>)> {
    let mut score = Score::default();
    let mut marks = Vec::new();
    let bytes = STANDARD.decode(text).ok().context("its text cannot be read")?;
    let (body, checksum) = bytes.split_last_chunk().context("it is cut short")?;
    ensure!(crc32fast::hash(body).to_le_bytes() == *checksum, "its checksum is wrong");
    let packed: Packed = postcard::from_bytes(body).ok().context("its parts cannot be read")?;
    let advance = |clock: &mut f64, ticks: f64| {
        *clock += ticks;
        *clock / TICKS_PER_S
    };
    let mut bends = &packed.bends[..];
    let mut clock = 0.0;
    for PackedNote { after_ticks, length_ticks, key, velocity, channel, bends: count } in packed.notes {
        ensure!(key < 128 && (1..128).contains(&velocity) && (1..=16).contains(&channel), "a note is out of range");
        let onset_s = zero_s + advance(&mut clock, after_ticks as f64);
        let note = Note { onset_s, offset_s: onset_s + length_ticks as f64 / TICKS_PER_S, key, velocity, channel };
        let mut age = 0.0;
        let mut steps = 0.0;
        let point = |&(ticks, change): &(u32, i32)| {
            steps += change as f32;
            (advance(&mut age, ticks.into()) as f32, steps / STEPS_PER_SEMITONE)
        };
        let contour = bends.split_off(..count as usize).context("bends are missing")?.iter().map(point).collect();
        score.notes.push_back(BentNote { note, contour });
    }
    clock = 0.0;
    for (after_ticks, length_ticks, channel) in packed.pedal {
        ensure!((1..=16).contains(&channel), "the pedal is out of range");
        let [down_s, up_s] = [after_ticks as f64, length_ticks as f64].map(|ticks| zero_s + advance(&mut clock, ticks));
        score.pedal.push_back((down_s..up_s, channel));
    }
    clock = 0.0;
    for PackedMark { after_ticks, bpm, metre, song } in packed.marks {
        let is_sane =
            (1.0..=8_000.0).contains(&bpm) && song.is_none_or(|song| song.0.abs() < 1e8 && song.1.abs() < 1e8);
        let metre =
            Metre::new(metre.0.into(), metre.1.into()).filter(|_| is_sane).context("a tempo is out of range")?;
        let song = song.map(|(beat, in_bar, bar)| SongPosition { beat, bar_start_beat: beat - f64::from(in_bar), bar });
        marks.push(Mark {
            time_s: zero_s + advance(&mut clock, after_ticks as f64),
            time: HostTime { bpm, metre, song, loops: false },
        });
    }
    Ok((score, marks))
}
