//! Lays a take on the bars of a MIDI file, so that each note keeps its place in the host's bar.
//!
//! A take that began while the host played keeps its place in the song. One that did not starts at its first
//! note. After a stop, a seek or a loop, the music goes on in the next bar that fits.

use super::transport::HostTime;
use crate::files::TempoMark;

/// The host's tempo is only read once a block, so its position may be this far behind what the last tempo predicts.
const SLACK_BEATS: f64 = 0.25;

/// What the host said at a time on the take's clock.
#[derive(Clone, Copy)]
pub struct Mark {
    pub time_s: f64,
    pub time: HostTime,
}

pub fn tempo_map(marks: impl Iterator<Item = Mark>, first_note_s: f64) -> Vec<TempoMark> {
    let (before, after): (Vec<_>, Vec<_>) = marks.partition(|mark| mark.time_s <= first_note_s);
    let Mark { time_s, time: HostTime { bpm, metre, song, .. } } =
        before.last().copied().unwrap_or(Mark { time_s: 0.0, time: HostTime::STOPPED });
    let mut last = TempoMark { time_s: first_note_s, beat: 0.0, bpm, metre };
    if let Some(song) = song {
        let bar = metre.bar_beats();
        last = TempoMark {
            time_s,
            beat: (song.bar_start_beat / bar).round() * bar + song.beat - song.bar_start_beat,
            ..last
        };
        // A count-in lies before the song's first bar.
        last.beat += bar * (-last.beat_at(first_note_s) / bar).ceil().max(0.0);
    }
    let mut map = vec![last];
    let mut bars_from_beat = 0.0;
    for Mark { time_s, time: HostTime { bpm, metre, song, .. } } in after {
        let mut mark = TempoMark { time_s, beat: last.beat_at(time_s), bpm, metre };
        let in_bar = song.map(|song| (song.beat - song.bar_start_beat).rem_euclid(metre.bar_beats()));
        if let Some(in_bar) = in_bar.or((metre != last.metre).then_some(0.0)) {
            let bars = ((mark.beat - in_bar - SLACK_BEATS - bars_from_beat) / last.metre.bar_beats()).ceil();
            let bar_line = bars_from_beat + bars * last.metre.bar_beats();
            mark.beat = bar_line + in_bar;
            if metre != last.metre {
                // A file's metre changes on a bar line, wherever in the bar the host first told of it.
                bars_from_beat = bar_line;
                let line_s = (time_s - in_bar * 60.0 / bpm).max(last.time_s);
                map.push(TempoMark { time_s: line_s, beat: bar_line, ..mark });
            }
        }
        map.push(mark);
        last = mark;
    }
    map
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::files::Metre;
    use crate::plugin::transport::SongPosition;

    fn playing(time_s: f64, numerator: u8, beat: f64, bar_start_beat: f64) -> Mark {
        let metre = Metre { numerator, denominator: 4 };
        let song = Some(SongPosition { beat, bar_start_beat });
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
    fn without_a_transport_the_file_starts_at_the_first_note() {
        assert_eq!(tempo_map([].into_iter(), 600.0)[0].beat_at(601.0), 2.0);
    }
}
