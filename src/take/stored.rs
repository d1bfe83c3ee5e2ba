//! A take as text, for the plugin's state. `docs/formats.md` describes it.

use anyhow::{Context, Result, ensure};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::{Deserialize, Serialize};

use super::{HostTime, SongPosition};
use super::{Mark, Take};
use crate::notes::{BentNote, Note};
use crate::rhythm::Metre;

/// Times are stored in these steps, and each from the one before, so that most take a byte or two.
const TICKS_PER_S: f64 = 10_000.0;
const STEPS_PER_SEMITONE: f32 = 200.0;

#[derive(Default, Serialize, Deserialize)]
struct Stored {
    notes: Vec<StoredNote>,
    /// The notes' contours, one after another: ticks and steps since the point before.
    bends: Vec<(u32, i32)>,
    /// Ticks since it last lifted, ticks down, and channel.
    pedal: Vec<(i64, u64, u8)>,
    marks: Vec<StoredMark>,
}

#[derive(Serialize, Deserialize)]
struct StoredNote {
    after_ticks: u64,
    length_ticks: u64,
    key: u8,
    velocity: u8,
    channel: u8,
    bends: u32,
}

#[derive(Serialize, Deserialize)]
struct StoredMark {
    after_ticks: i64,
    bpm: f64,
    metre: (u8, u8),
    /// The beat, how far that is into its bar, and the bar.
    song: Option<(f64, f32, i32)>,
}

/// The take must be closed. An empty one gives no text.
pub fn to_text(take: &Take) -> String {
    let Some(zero_s) = take.score.notes.front().map(|first| first.note.onset_s) else { return String::new() };
    let ticks = |time_s: f64| ((time_s - zero_s) * TICKS_PER_S).round() as i64;
    let since = |last: &mut i64, now: i64| now - std::mem::replace(last, now);
    let mut stored = Stored::default();
    let mut last = 0;
    for BentNote { note: Note { onset_s, offset_s, key, velocity, channel }, contour } in &take.score.notes {
        stored.notes.push(StoredNote {
            after_ticks: since(&mut last, ticks(*onset_s)) as u64,
            length_ticks: (ticks(*offset_s) - last) as u64,
            key: *key,
            velocity: *velocity,
            channel: *channel,
            bends: contour.len() as u32,
        });
        let mut last_age = 0;
        let mut last_pitch = 0;
        for &(age_s, semitones) in contour {
            let age = since(&mut last_age, (f64::from(age_s) * TICKS_PER_S).round() as i64);
            stored.bends.push((
                age.max(0) as u32,
                since(&mut last_pitch, (semitones * STEPS_PER_SEMITONE).round() as i64) as i32,
            ));
        }
    }
    last = 0;
    for (span_s, channel) in &take.score.pedal {
        stored.pedal.push((
            since(&mut last, ticks(span_s.start)),
            since(&mut last, ticks(span_s.end)) as u64,
            *channel,
        ));
    }
    last = 0;
    let first_mark = take.marks.partition_point(|mark| mark.time_s <= zero_s).saturating_sub(1);
    for Mark { time_s, time: HostTime { bpm, metre, song, .. } } in take.marks.range(first_mark..) {
        let song = song.map(|song| (song.beat, (song.beat - song.bar_start_beat) as f32, song.bar));
        stored.marks.push(StoredMark {
            after_ticks: since(&mut last, ticks(*time_s)),
            bpm: *bpm,
            metre: (metre.numerator, metre.denominator),
            song,
        });
    }
    let mut bytes = postcard::to_stdvec(&stored).expect("these types can be written");
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    STANDARD.encode(bytes)
}

/// Its first note is at time zero.
pub fn from_text(text: &str) -> Result<Take> {
    let mut take = Take::default();
    if text.is_empty() {
        return Ok(take);
    }
    let bytes = STANDARD.decode(text).ok().context("its text cannot be read")?;
    let (body, checksum) = bytes.split_last_chunk().context("it is cut short")?;
    ensure!(crc32fast::hash(body).to_le_bytes() == *checksum, "its checksum is wrong");
    let stored: Stored = postcard::from_bytes(body).ok().context("its parts cannot be read")?;
    let advance = |clock: &mut f64, ticks: f64| {
        *clock += ticks;
        *clock / TICKS_PER_S
    };
    let mut bends = &stored.bends[..];
    let mut clock = 0.0;
    for StoredNote { after_ticks, length_ticks, key, velocity, channel, bends: count } in stored.notes {
        ensure!(key < 128 && (1..128).contains(&velocity) && (1..=16).contains(&channel), "a note is out of range");
        let onset_s = advance(&mut clock, after_ticks as f64);
        let note = Note { onset_s, offset_s: onset_s + length_ticks as f64 / TICKS_PER_S, key, velocity, channel };
        let mut age = 0.0;
        let mut steps = 0.0;
        let point = |&(ticks, change): &(u32, i32)| {
            steps += change as f32;
            (advance(&mut age, ticks.into()) as f32, steps / STEPS_PER_SEMITONE)
        };
        let contour = bends.split_off(..count as usize).context("bends are missing")?.iter().map(point).collect();
        take.score.notes.push_back(BentNote { note, contour });
    }
    clock = 0.0;
    for (after_ticks, length_ticks, channel) in stored.pedal {
        ensure!((1..=16).contains(&channel), "the pedal is out of range");
        take.score
            .pedal
            .push_back((advance(&mut clock, after_ticks as f64)..advance(&mut clock, length_ticks as f64), channel));
    }
    clock = 0.0;
    for StoredMark { after_ticks, bpm, metre, song } in stored.marks {
        let is_sane =
            (1.0..=8_000.0).contains(&bpm) && song.is_none_or(|song| song.0.abs() < 1e8 && song.1.abs() < 1e8);
        let metre =
            Metre::new(metre.0.into(), metre.1.into()).filter(|_| is_sane).context("a tempo is out of range")?;
        let song = song.map(|(beat, in_bar, bar)| SongPosition { beat, bar_start_beat: beat - f64::from(in_bar), bar });
        take.marks.push_back(Mark {
            time_s: advance(&mut clock, after_ticks as f64),
            time: HostTime { bpm, metre, song, loops: false },
        });
    }
    Ok(take)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::take::tests::overfull;

    #[test]
    fn a_full_take_comes_back_as_it_was_from_a_few_megabytes() {
        let take = overfull().closed();
        let text = to_text(&take);
        assert!(text.len() < 8_000_000, "{}", text.len());
        let loaded = from_text(&text).unwrap();
        let zero_s = take.span_s().unwrap().start;
        let [before, after] = [take.score.gestures(zero_s), loaded.score.gestures(0.0)];
        assert!(
            before.len() == after.len()
                && before.iter().zip(after).all(|(a, b)| a.sample == b.sample && a.action.key() == b.action.key())
        );
        assert_eq!((loaded.marks.len(), to_text(&loaded) == text), (take.marks.len(), true));
    }

    #[test]
    fn the_take_of_state_version_2_opens_whole() {
        let state: serde_json::Value =
            serde_json::from_str(include_str!("../../tests/fixtures/state-v2.json")).unwrap();
        let text: String = serde_json::from_str(state["fields"]["take"].as_str().unwrap()).unwrap();
        let bent = |onset_s: f64, key, contour: &[(f32, f32)]| BentNote {
            note: Note { onset_s, offset_s: onset_s + 0.5, key, velocity: key + 30, channel: 2 },
            contour: contour.to_vec(),
        };
        let mark = |time_s, bpm, song| Mark {
            time_s,
            time: HostTime { bpm, metre: Metre { numerator: 3, denominator: 4 }, song, loops: false },
        };
        let mut take = Take::default();
        take.score.notes.extend([
            bent(0.0, 60, &[]),
            bent(0.25, 64, &[(0.0, -0.5), (0.125, 0.25)]),
            bent(2.0, 31, &[]),
        ]);
        take.score.pedal.push_back((0.125..1.5, 2));
        take.marks.extend([
            mark(-1.0, 93.0, Some(SongPosition { beat: 13.0, bar_start_beat: 12.0, bar: 4 })),
            mark(1.0, 140.0, None),
        ]);
        assert_eq!(from_text(&text).unwrap(), take);
    }

    #[test]
    fn any_damage_is_noticed() {
        let mut takes = super::super::Takes::default();
        crate::take::tests::play(&mut takes, 3.0, 60, 4);
        let text = to_text(&takes.closed());
        for at in 1..text.len() {
            let other = if &text[at..=at] == "A" { "g" } else { "A" };
            assert!(
                from_text(&text[..at]).is_err() && from_text(&[&text[..at], other, &text[at + 1..]].concat()).is_err()
            );
        }
    }
}
