//! What a notation program or a General MIDI player finds in a file: the grid, the key and the instrument.

use std::collections::{BTreeMap, BTreeSet};

use midly::{MetaMessage, MidiMessage, Smf, TrackEventKind};
use rollcall::internals::Note;

use crate::support::*;
use crate::synth::*;

#[derive(Default)]
struct File {
    name: String,
    key: (i8, bool),
    /// By channel, from 0.
    programs: BTreeMap<u8, u8>,
    channels: BTreeSet<u8>,
    bpms: Vec<f64>,
    last_metre_tick: u32,
    /// In ticks, and in seconds.
    onsets: Vec<(u32, f64)>,
    said: String,
}

fn transcribed(notes: &[Note], flags: &str) -> File {
    let desk = Desk::new();
    write_wav(&desk.at("Riff.wav"), &play(notes, string, straight), RATE_HZ, 1);
    let output = desk.run(&flags.split_whitespace().chain(["Riff.wav", "-o", "-"]).collect::<Vec<_>>());
    let mut file = File { said: String::from_utf8_lossy(&output.stderr).into(), ..File::default() };
    let mut tick = 0;
    let mut time_s = 0.0;
    for event in &Smf::parse(&output.stdout).unwrap().tracks[0] {
        tick += event.delta.as_int();
        time_s += f64::from(event.delta.as_int()) / 960.0 * 60.0 / file.bpms.last().unwrap_or(&120.0);
        match event.kind {
            TrackEventKind::Meta(MetaMessage::TrackName(name)) => file.name = String::from_utf8_lossy(name).into(),
            TrackEventKind::Meta(MetaMessage::KeySignature(sharps, is_minor)) => file.key = (sharps, is_minor),
            TrackEventKind::Meta(MetaMessage::Tempo(beat_us)) => file.bpms.push(60e6 / f64::from(beat_us.as_int())),
            TrackEventKind::Meta(MetaMessage::TimeSignature(..)) => file.last_metre_tick = tick,
            TrackEventKind::Midi { channel, message } => {
                file.channels.insert(channel.as_int());
                match message {
                    MidiMessage::ProgramChange { program } => {
                        file.programs.extend([(channel.as_int(), program.as_int())])
                    }
                    MidiMessage::NoteOn { .. } => file.onsets.push((tick, time_s)),
                    _ => {}
                }
            }
            _ => {}
        }
    }
    file
}

/// Eighths in D major at 100 BPM, from a time that is on no line of a grid that starts at zero.
fn riff(semitones: i8) -> Vec<Note> {
    let keys = [62u8, 66, 69, 66, 62, 64, 67, 71, 57, 61, 64, 69, 62, 66, 69, 74].repeat(2);
    let note = |(key, index): (u8, u8)| {
        let onset_s = 0.975 + 0.3 * f64::from(index);
        Note { onset_s, offset_s: onset_s + 0.25, key: key.saturating_add_signed(semitones), velocity: 80, channel: 1 }
    };
    keys.into_iter().zip(0..).map(note).collect()
}

#[test]
fn even_notes_off_the_grid_stay_even_with_the_tempo_found_or_the_first_beat_given() {
    for flags in ["--tempo auto --quantise 1/16", "--tempo 100 --first-beat 0.975 --quantise 1/16"] {
        let file = transcribed(&riff(0), flags);
        assert_eq!(file.onsets.len(), 32);
        assert!(file.onsets.array_windows().all(|[a, b]| b.0 - a.0 == 480), "{flags}: {:?}", file.onsets);
        assert_eq!((file.onsets[0].0 - file.last_metre_tick) % 3_840, 0, "{flags}");
        assert!(file.bpms.len() <= 2 && (file.bpms[file.bpms.len() - 1] - 100.0).abs() < 0.01, "{:?}", file.bpms);
        assert!(file.onsets.iter().zip(riff(0)).all(|(found, note)| (found.1 - note.onset_s).abs() < 0.02));
    }
}

#[test]
fn with_no_pulse_it_says_so_and_leaves_the_notes_alone() {
    let notes = &riff(0)[..3];
    let file = transcribed(notes, "--tempo auto --quantise 1/4");
    assert!(file.said.contains("no clear pulse") && file.bpms == [120.0], "{}", file.said);
    assert_eq!(file.onsets, transcribed(notes, "").onsets);
}

#[test]
fn quantising_with_no_tempo_gets_a_warning() {
    for (flags, warns) in [("--quantise 1/8", true), ("--quantise 1/8 --bpm 120", false), ("", false)] {
        assert_eq!(transcribed(&riff(0)[..3], flags).said.contains("quantised at 120"), warns, "{flags}");
    }
}

#[test]
fn a_file_has_its_name_its_key_and_its_instrument_on_every_channel() {
    let piano = transcribed(&riff(0), "");
    assert_eq!((&piano.name[..], piano.key, piano.programs), ("Riff", (2, false), [(0, 0)].into()));
    let bass = transcribed(&riff(-24), "--instrument bass --scale Gm --channel 3");
    assert_eq!((bass.key, bass.programs), ((-2, true), [(2, 33)].into()));
    let guitar = transcribed(&riff(0), "--instrument guitar --bend mpe");
    assert!(guitar.channels.len() == 15 && !guitar.channels.contains(&9), "{:?}", guitar.channels);
    assert!(guitar.channels.iter().all(|channel| guitar.programs[channel] == 25));
}
