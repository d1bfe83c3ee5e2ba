//! A take as JSON, for the plugin's state and the standalone's files. `docs/formats.md` describes it.

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{HostTime, Mark, Origin, Take, TakeId, packed};
use crate::model::Sound;
use crate::rhythm::Pulse;

/// No take is longer, nor is any time on its clock later.
const LATEST_S: f64 = 1e9;

/// Only the notes must be there.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Stored {
    id: Option<TakeId>,
    number: u32,
    name: Option<String>,
    origin: Origin,
    span_s: Option<[f64; 2]>,
    first_note_s: f64,
    is_edited: bool,
    /// The metre, and the times and beats between which the tempo is steady.
    pulse: Option<(String, Vec<[f64; 2]>)>,
    fits_song: bool,
    sounds: [u32; Sound::ALL.len()],
    notes: String,
}

pub fn to_json(take: &Take) -> Value {
    json!(Stored {
        id: Some(take.id),
        number: take.number,
        name: take.name.clone(),
        origin: take.origin.clone(),
        span_s: Some([take.span_s.start, take.span_s.end]),
        first_note_s: take.first_note_s(),
        is_edited: take.is_edited,
        pulse: take.pulse.as_ref().map(|pulse| (pulse.metre.to_string(), pulse.anchors())),
        fits_song: take.fits_song,
        sounds: take.score.sounds,
        notes: packed::to_text(take),
    })
}

pub fn from_json(json: Value) -> Result<Take> {
    let stored: Stored = serde_json::from_value(json).ok().context("its description cannot be read")?;
    let (mut score, marks) = packed::from_text(&stored.notes, stored.first_note_s)?;
    score.sounds = stored.sounds;
    let pulse = |(metre, anchors): (String, Vec<_>)| Pulse::of_anchors(&anchors, metre.parse().ok()?);
    let mut take = Take {
        // The same notes make the same take, however often they are loaded.
        id: stored.id.unwrap_or_else(|| TakeId(crc32fast::hash(stored.notes.as_bytes()).into())),
        number: stored.number,
        name: stored.name,
        score,
        marks,
        pulse: stored.pulse.map(|stored| pulse(stored).context("its tempo is out of range")).transpose()?,
        fits_song: stored.fits_song,
        is_edited: stored.is_edited,
        ..Take::new(stored.origin, Mark { time_s: stored.first_note_s, time: HostTime::STOPPED })
    };
    take.span_s = stored.span_s.map_or(take.first_note_s()..take.last_note_s(), |[start_s, end_s]| start_s..end_s);
    let times_s = [take.span_s.start, take.span_s.end, take.first_note_s(), take.last_note_s()];
    ensure!(
        times_s.iter().all(|time_s| time_s.abs() < LATEST_S) && times_s[0] <= times_s[1],
        "its times are out of range"
    );
    Ok(take)
}

/// The one take of plugin state 2, or of the standalone's `last-take.txt`. Its name keeps it from ever making room.
pub fn of_only_take(text: &str) -> Value {
    json!({ "name": "Earlier take", "notes": text })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::notes::{BentNote, Note};
    use crate::rhythm::Metre;
    use crate::take::{Player, SongPosition};

    fn field_of(state: &str, name: &str) -> Value {
        serde_json::from_str(serde_json::from_str::<Value>(state).unwrap()["fields"][name].as_str().unwrap()).unwrap()
    }

    fn assert_has_the_fixtures_notes(take: &Take, zero_s: f64) {
        let bent = |after_s: f64, key, contour: &[(f32, f32)]| BentNote {
            note: Note {
                onset_s: zero_s + after_s,
                offset_s: zero_s + after_s + 0.5,
                key,
                velocity: key + 30,
                channel: 2,
            },
            contour: contour.to_vec(),
        };
        let mark = |after_s: f64, bpm, song| Mark {
            time_s: zero_s + after_s,
            time: HostTime { bpm, metre: Metre { numerator: 3, denominator: 4 }, song, loops: false },
        };
        assert_eq!(
            take.score.notes,
            [bent(0.0, 60, &[]), bent(0.25, 64, &[(0.0, -0.5), (0.125, 0.25)]), bent(2.0, 31, &[])]
        );
        assert_eq!(take.score.pedal, [(zero_s + 0.125..zero_s + 1.5, 2)]);
        let song = Some(SongPosition { beat: 13.0, bar_start_beat: 12.0, bar: 4 });
        assert_eq!(take.marks, [mark(-1.0, 93.0, song), mark(1.0, 140.0, None)]);
    }

    #[test]
    fn the_take_of_state_version_2_opens_whole() {
        let text = field_of(include_str!("../../tests/fixtures/state-v2.json"), "take");
        assert_has_the_fixtures_notes(&from_json(of_only_take(text.as_str().unwrap())).unwrap(), 0.0);
    }

    #[test]
    fn the_takes_of_state_version_3_open_whole_and_are_saved_as_they_were() {
        let Value::Array(stored) = field_of(include_str!("../../tests/fixtures/state-v3.json"), "takes") else {
            panic!()
        };
        let takes: Vec<_> = stored.iter().map(|json| from_json(json.clone()).unwrap()).collect();
        assert_eq!(takes.iter().map(to_json).collect::<Vec<_>>(), stored);
        takes.iter().for_each(|take| assert_has_the_fixtures_notes(take, 8.0));
        assert_eq!(takes.iter().map(Take::title).collect::<Vec<_>>(), ["Take 1", "Étude", "idea"]);
        assert_eq!([&takes[0].origin, &takes[1].origin], [&Origin::Song, &Origin::Clock(1_798_000_000)]);
        assert_eq!(takes[1].pulse, Some(Pulse::steady(96.0, "6/8".parse().unwrap(), 8.0)));
        assert!(takes[1].is_edited && takes[1].fits_song && takes[1].score.sound() == Sound::Guitar);
    }

    #[test]
    fn a_long_take_comes_back_as_it_was_from_a_few_bytes_a_note() {
        let mut player = Player::default();
        (0..20_000).for_each(|index| player.bend(21 + (index % 88) as u8, 0.3, 2));
        let take = player.takes.live();
        let json = to_json(take);
        assert!(json.to_string().len() < 25 * 20_000);
        let loaded = from_json(serde_json::from_str(&json.to_string()).unwrap()).unwrap();
        let [before, after] = [take, &loaded].map(|take| take.score.gestures(0.0));
        assert_eq!(before.len(), after.len());
        assert!(
            before
                .iter()
                .zip(after)
                .all(|(a, b)| a.sample.abs_diff(b.sample) < 120 && a.action.key() == b.action.key())
        );
        assert_eq!(to_json(&loaded), json);
    }

    #[test]
    fn any_damage_to_the_notes_is_noticed() {
        let mut player = Player::default();
        player.bend(60, 0.5, 4);
        let text = packed::to_text(player.takes.live());
        for at in 1..text.len() {
            let other = if &text[at..=at] == "A" { "g" } else { "A" };
            for damaged in [&text[..at], &[&text[..at], other, &text[at + 1..]].concat()] {
                assert!(from_json(of_only_take(damaged)).is_err());
            }
        }
    }
}
