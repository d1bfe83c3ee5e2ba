//! Where outputs go, and what happens when they cannot.

use midly::{MetaMessage, MidiMessage, Smf, TrackEventKind};
use rollcall::internals::velocity_colour;
use rollcall::{Decoder, Instrument, Mode, Settings};

use crate::support::*;

#[test]
fn midi_keeps_the_audios_times_at_any_tempo() {
    let desk = Desk::with_audio(&["in.wav"]);
    assert!(desk.run(&["in.wav", "--tempo", "93", "--tsv", "--picture"]).status.success());
    assert_eq!(desk.list(""), ["in.mid", "in.png", "in.tsv", "in.wav"]);
    let bytes = std::fs::read(desk.at("in.mid")).unwrap();
    let mut tick = 0;
    let mut onsets = Vec::new();
    for event in &Smf::parse(&bytes).unwrap().tracks[0] {
        tick += event.delta.as_int();
        match event.kind {
            TrackEventKind::Meta(MetaMessage::Tempo(microseconds)) => assert_eq!(microseconds, 645_161),
            TrackEventKind::Midi { message: MidiMessage::NoteOn { key, .. }, .. } => {
                onsets.push((f64::from(tick) / 960.0 * 60.0 / 93.0, key))
            }
            _ => {}
        }
    }
    let table = read_tsv(&desk.at("in.tsv"));
    assert!(table.len() > 10 && table.len() == onsets.len());
    assert!(
        table.iter().zip(onsets).all(|(note, (onset_s, key))| (note.onset_s - onset_s).abs() < 1e-3 && key == note.key)
    );

    let mut picture =
        png::Decoder::new(std::io::Cursor::new(std::fs::read(desk.at("in.png")).unwrap())).read_info().unwrap();
    let mut pixels = vec![0; picture.output_buffer_size().unwrap()];
    picture.next_frame(&mut pixels).unwrap();
    assert!(table.iter().all(|note| pixels.as_chunks().0.contains(&velocity_colour(note.velocity))));
}

#[test]
fn auto_says_what_it_heard() {
    let desk = Desk::with_audio(&["in.wav"]);
    let said =
        |instrument| String::from_utf8(desk.run(&["in.wav", "--force", "--instrument", instrument]).stdout).unwrap();
    assert!(said("auto").trim_end().ends_with("notes in in.mid, mostly from a piano or keys"));
    assert!(said("piano").trim_end().ends_with("notes in in.mid"));
}

#[test]
fn each_flag_reaches_the_transcriber() {
    let flags = "in.wav --mode live --instrument guitar --decoder hmm --sensitivity 70 --gate -60 \
                 --lowest-key E4 --highest-key 76 --shortest-note 40 --tuning 442 --fixed-velocity 77 \
                 --transpose -12 --channel 2 --beam-width 3 --language-weight 20";
    let settings = settings(|s: &mut Settings| {
        s.mode = Mode::Live;
        s.instrument = Instrument::Guitar;
        s.decoder = Decoder::Hmm;
        s.sensitivity_percent = 70.0;
        s.gate_db = -60.0;
        s.lowest_key = 64;
        s.highest_key = 76;
        s.shortest_note_ms = 40;
        s.tuning_hz = 442.0;
        s.fixed_velocity = Some(77);
        s.transpose_semitones = -12;
    });
    let found = Desk::with_audio(&["in.wav"]).transcribe(&flags.split_whitespace().collect::<Vec<_>>()).0;
    assert_eq!(agreement(&found, &notes(&demo(3.0, DEMO_RATE_HZ), DEMO_RATE_HZ, settings), 1e-4), 100.0);
    assert!(found.iter().all(|note| note.velocity == 77));
}

#[test]
fn a_bad_file_gets_one_line_and_no_output() {
    let desk = Desk::with_audio(&["good.wav"]);
    std::fs::write(desk.at("empty.wav"), "").unwrap();
    std::fs::write(desk.at("words.wav"), "no audio here\n".repeat(99)).unwrap();
    std::fs::write(desk.at("stub.wav"), &std::fs::read(desk.at("good.wav")).unwrap()[..30]).unwrap();
    for (name, cause) in [
        ("missing.wav", "os error 2"),
        ("empty.wav", "empty"),
        ("words.wav", "not audio"),
        ("stub.wav", "header"),
        ("out", "folder"),
    ] {
        let line = desk.refusal(&[name, "--out-dir", "out"]);
        assert!(line.starts_with(&format!("rollcall: {name}: ")) && line.contains(cause), "{line}");
    }
    assert!(desk.list("out").is_empty());
    desk.refusal(&["empty.wav", "good.wav", "--out-dir", "out"]);
    assert_eq!(desk.list("out"), ["good.mid"]);
    assert!(desk.refusal(&["good.wav", "-o", "nowhere/out.mid"]).contains("cannot write nowhere/out.mid"));
    assert!(desk.refusal(&["good.wav", "--tuning", "300"]).contains("tuning must be from 415 to 466"));
}

#[test]
fn no_output_lands_on_another_file() {
    let names = ["a/take.wav", "b/Take.flac", "take-2.wav", "v1.2 ピアノ é.txt"];
    let desk = Desk::with_audio(&names);
    assert!(desk.run(&[&names[..], &["--out-dir", "out"]].concat()).status.success());
    assert_eq!(desk.list("out"), ["Take-3.mid", "take-2.mid", "take.mid", "v1.2 ピアノ é.mid"]);
    assert!(desk.refusal(&["take-2.wav", "-o", "./take-2.wav"]).contains("is an input"));
    std::fs::write(desk.at("take-2.mid"), "the user's own").unwrap();
    assert!(desk.refusal(&["take-2.wav"]).contains("exists"));
    assert!(desk.refusal(&["a/take.wav", "take-2.wav", "-o", "x.mid"]).contains("--out-dir"));
}

#[test]
fn an_output_replaces_only_its_own_kind_unless_forced() {
    let desk = Desk::with_audio(&["a.wav", "b.wav", "out/b.mid"]);
    let recording = std::fs::read(desk.at("a.wav")).unwrap();
    for arguments in [["-o", "a.wav", "b.wav"], ["--out-dir", "out", "b.wav"]] {
        assert!(desk.refusal(&arguments).contains("is not a MIDI file; give --force"));
    }
    assert!(["a.wav", "out/b.mid"].iter().all(|name| std::fs::read(desk.at(name)).unwrap() == recording));
    assert!(desk.run(&["b.wav", "--out-dir", "out", "--force"]).status.success());
    assert!(desk.run(&["b.wav", "--out-dir", "out"]).status.success());
    assert!(desk.refusal(&["b.wav", "-o", "b.wav", "--force"]).contains("is an input"));
}

#[test]
fn a_dash_is_standard_input_or_output_and_nothing_else_goes_there() {
    // A track is named after its file, and from standard input it is named so.
    let desk = Desk::with_audio(&["Rollcall.wav"]);
    desk.run(&["Rollcall.wav"]);
    let wanted = std::fs::read(desk.at("Rollcall.mid")).unwrap();
    for arguments in [&["-"][..], &["-", "-o", "-"], &["Rollcall.wav", "-o", "-"]] {
        let input = std::fs::File::open(desk.at("Rollcall.wav")).unwrap();
        let output = desk.command(arguments).stdin(input).output().unwrap();
        assert!(output.stdout == wanted && String::from_utf8_lossy(&output.stderr).contains("notes"), "{arguments:?}");
    }
}

#[test]
fn a_folder_stands_for_its_audio_files() {
    let desk = Desk::with_audio(&["in/a.wav", "in/b.unknown", "in/.hidden.wav", "in/deeper/c.wav"]);
    std::fs::write(desk.at("in/notes.txt"), "not audio").unwrap();
    assert!(desk.run(&["in", "--out-dir", "out"]).status.success());
    assert_eq!(desk.list("out"), ["a.mid", "b.mid"]);
}

#[test]
fn notes_keep_to_a_scale_and_a_grid() {
    let desk = Desk::with_audio(&["in.wav"]);
    let free = desk.transcribe(&["in.wav"]).0;
    let is_black = |note: &rollcall::internals::Note| [1, 3, 6, 8, 10].contains(&(note.key % 12));
    let scaled = desk.transcribe(&["in.wav", "--scale", "F# major pentatonic"]).0;
    assert!(!free.iter().all(is_black) && scaled.len() > 8 && scaled.iter().all(is_black));

    let gridded = desk.transcribe(&["in.wav", "--quantise", "1/16", "--tempo", "100", "--metre", "3/4"]).0;
    let off_grid_s = |onset_s: f64| (onset_s - 0.15 * (onset_s / 0.15).round()).abs();
    assert!(agreement(&free, &gridded, 0.076) == 100.0 && gridded.iter().all(|note| off_grid_s(note.onset_s) < 1e-3));
    let midi = desk.run(&["in.wav", "--metre", "6/8", "-o", "-"]).stdout;
    assert!(midi.windows(5).any(|bytes| bytes == [0xff, 0x58, 4, 6, 3]));
}

#[test]
fn values_are_taken_as_people_type_them() {
    let desk = Desk::with_audio(&["in.wav"]);
    let midi = |flags: &str| desk.run(&flags.split(',').chain(["in.wav", "-o", "-"]).collect::<Vec<_>>()).stdout;
    let typed = midi("--instrument,Voice,--mode,LIVE,--scale,F#m,--bend,MPE,--follow-tuning,False,--tempo,93 BPM");
    let formal = midi("--instrument,solo,--mode,live,--scale,F# minor,--bend,mpe,--follow-tuning,false,--tempo,93");
    assert!(typed.starts_with(b"MThd") && typed == formal);
}

#[test]
fn another_formats_ending_gets_midi_and_a_warning() {
    let desk = Desk::with_audio(&["in.wav"]);
    for (name, is_foreign) in
        [("a.MusicXML", true), ("a.pdf", true), ("a.MIDI", false), ("take 1.5", false), ("a", false)]
    {
        let output = desk.run(&["in.wav", "-o", name]);
        assert_eq!(String::from_utf8_lossy(&output.stderr).contains(".mid, .tsv and .png"), is_foreign, "{name}");
        assert!(output.status.success() && std::fs::read(desk.at(name)).unwrap().starts_with(b"MThd"));
    }
}

#[cfg(windows)]
#[test]
fn a_pattern_is_expanded_where_the_shell_does_not() {
    let desk = Desk::with_audio(&["a.wav", "ピアノ é.wav", "c.flac"]);
    assert!(desk.run(&["*.wav", "--out-dir", "out"]).status.success());
    assert_eq!(desk.list("out"), ["a.mid", "ピアノ é.mid"]);
}
