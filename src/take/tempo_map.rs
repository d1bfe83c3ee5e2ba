//! Lays a take on the bars of a MIDI file, so that each note keeps its place in the host's bar.
//!
//! A take that began while the host played keeps its place in the song. One that did not starts at its first
//! note. A take from a release that kept only one may have seeks in it, and then goes on in the next bar that fits.

use super::{EARLY_BEATS, HostTime, SongPosition};
use crate::rhythm::{Metre, TempoMark};

/// The host's tempo is only read once a block, so its position may be this far behind what the last tempo predicts.
const SLACK_BEATS: f64 = 0.25;
/// Positions this close are the same.
const NEAR_BEATS: f64 = 1e-3;

/// What the host said at a time on the take's clock.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mark {
    pub time_s: f64,
    pub time: HostTime,
}

impl Mark {
    /// What it would have said at another time, had nothing changed.
    pub fn moved_to(self, time_s: f64) -> Self {
        let moved = |song: SongPosition| {
            let beat = song.beat + (time_s - self.time_s) * self.time.bpm / 60.0;
            let bars = ((beat - song.bar_start_beat) / self.time.metre.bar_beats()).floor();
            SongPosition {
                beat,
                bar_start_beat: song.bar_start_beat + bars * self.time.metre.bar_beats(),
                bar: song.bar + bars as i32,
            }
        };
        Self { time_s, time: HostTime { song: self.time.song.map(moved), ..self.time } }
    }
}

pub fn tempo_map(marks: impl Iterator<Item = Mark>, first_note_s: f64) -> Vec<TempoMark> {
    let mut marks = marks.peekable();
    let mut first = marks.next().unwrap_or(Mark { time_s: 0.0, time: HostTime::STOPPED });
    while let Some(later) = marks.next_if(|mark| mark.time_s <= first_note_s) {
        first = later;
    }
    let mut map = opening(first, first_note_s);
    for Mark { time_s, time: HostTime { bpm, metre, song, .. } } in marks {
        let last = map[map.len() - 1];
        let mut mark = TempoMark { time_s: time_s.max(last.time_s), beat: last.beat_at(time_s), bpm, metre, ..last };
        let in_bar = song.map(|song| (song.beat - song.bar_start_beat).rem_euclid(metre.bar_beats()));
        if let Some(in_bar) = in_bar.or((metre != last.metre).then_some(0.0)) {
            let bars = ((mark.beat - in_bar - SLACK_BEATS - last.bar_line_beat) / last.metre.bar_beats()).ceil();
            let bar_line = last.bar_line_beat + bars * last.metre.bar_beats();
            mark.beat = bar_line + in_bar;
            if metre != last.metre {
                // A file's metre changes on a bar line, wherever in the bar the host first told of it.
                mark.bar_line_beat = bar_line;
                let line_s = (time_s - in_bar * 60.0 / bpm).max(last.time_s);
                map.push(TempoMark { time_s: line_s, beat: bar_line, ..mark });
            }
        }
        map.push(mark);
    }
    map
}

/// After a pickup or an earlier change of metre, the song's bar lines are not a whole number of bars from its start.
/// The file then opens with one short bar, so that notes keep both their beat in the song and their place in the bar.
fn opening(Mark { time_s, time: HostTime { bpm, metre, song, .. } }: Mark, first_note_s: f64) -> Vec<TempoMark> {
    let steady = TempoMark::steady(bpm, metre);
    let Some(song) = song else { return vec![TempoMark { time_s: first_note_s, ..steady }] };
    let bar = metre.bar_beats();
    let mut mark = TempoMark { time_s, beat: song.beat, ..steady };
    // A count-in lies before the song's first bar.
    mark.beat += bar * ((-mark.beat_at(first_note_s) - EARLY_BEATS) / bar).ceil().max(0.0);
    let short_beats = (song.bar_start_beat + NEAR_BEATS).rem_euclid(bar) - NEAR_BEATS;
    let Some(short) = Metre::lasting(short_beats) else { return vec![mark] };
    let at = |beat: f64, metre| TempoMark {
        time_s: time_s + (beat - mark.beat) * 60.0 / bpm,
        beat,
        bpm,
        metre,
        bar_line_beat: beat,
    };
    vec![at(0.0, short), at(short.bar_beats(), metre)]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rhythm::mark_at;

    fn playing(time_s: f64, numerator: u8, beat: f64, bar_start_beat: f64) -> Mark {
        let metre = Metre { numerator, denominator: 4 };
        let song = Some(SongPosition { beat, bar_start_beat, bar: 0 });
        Mark { time_s, time: HostTime { bpm: 60.0, metre, song, loops: false } }
    }

    fn beats(marks: &[Mark], first_note_s: f64) -> Vec<f64> {
        tempo_map(marks.iter().copied(), first_note_s).iter().map(|mark| mark.beat).collect()
    }

    #[test]
    fn after_a_seek_the_music_goes_on_at_the_same_place_in_a_later_bar() {
        assert_eq!(beats(&[playing(0.0, 4, 8.0, 8.0), playing(6.0, 4, 1.0, 0.0)], 0.5), [8.0, 17.0]);
    }

    #[test]
    fn a_new_metre_starts_on_its_bar_line() {
        assert_eq!(
            beats(&[playing(0.0, 4, 0.0, 0.0), playing(8.125, 3, 8.125, 8.0), playing(12.0, 3, 0.0, 0.0)], 0.5),
            [0.0, 8.0, 8.125, 14.0]
        );
    }

    #[test]
    fn after_a_pickup_notes_keep_their_beat_and_the_file_opens_with_a_short_bar() {
        let map = tempo_map([playing(10.0, 4, 9.5, 9.0)].into_iter(), 11.0);
        let metres: Vec<_> = map.iter().map(|mark| (mark.beat, mark.metre.to_string())).collect();
        assert_eq!(metres, [(0.0, "1/4".to_owned()), (1.0, "4/4".to_owned())]);
        assert_eq!(mark_at(&map, 11.0).beat_at(11.0), 10.5);
    }

    #[test]
    fn without_a_transport_the_file_starts_at_the_first_note() {
        assert_eq!(tempo_map([].into_iter(), 600.0)[0].beat_at(601.0), 2.0);
    }
}
