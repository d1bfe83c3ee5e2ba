//! Every kind of audio file gives the notes of the clean one, at the same times.

use rand::RngExt;
use rollcall::Settings;
use rollcall::internals::Note;

use crate::support::*;

/// The fixtures hold this much of the demo.
const SECONDS: f64 = 1.5;

fn clean() -> Vec<Note> {
    notes(&demo(SECONDS, DEMO_RATE_HZ), DEMO_RATE_HZ, Settings::default())
}

fn fixtures() -> Vec<(String, Vec<u8>)> {
    let entries = path("tests/fixtures/audio").read_dir().unwrap().map(Result::unwrap);
    entries.map(|entry| (entry.file_name().into_string().unwrap(), std::fs::read(entry.path()).unwrap())).collect()
}

/// A WAV file of any sample format. Tag 1 is integers, and 3 is floats.
fn wav(tag: u16, bits: u16, channels: u16, rate_hz: u32, data: &[u8]) -> Vec<u8> {
    let frame_bytes = channels.wrapping_mul(bits / 8);
    let words = |a: u16, b: u16| u32::from(a) | u32::from(b) << 16;
    let format =
        [16, words(tag, channels), rate_hz, rate_hz.wrapping_mul(frame_bytes.into()), words(frame_bytes, bits)]
            .map(u32::to_le_bytes);
    let length = data.len() as u32;
    [
        b"RIFF",
        &(length + 36).to_le_bytes()[..],
        b"WAVEfmt ",
        format.as_flattened(),
        b"data",
        &length.to_le_bytes(),
        data,
    ]
    .concat()
}

fn transcribe(bytes: &[u8]) -> (Vec<Note>, String) {
    let desk = Desk::new();
    std::fs::write(desk.at("in.wrong"), bytes).unwrap();
    desk.transcribe(&["in.wrong"])
}

fn assert_clean(name: &str, bytes: &[u8]) {
    let (found, warnings) = transcribe(bytes);
    assert!(agreement(&clean(), &found, 0.006) == 100.0 && warnings.is_empty(), "{name}: {warnings} {found:?}");
}

#[test]
fn each_container_and_codec_is_read_by_content_without_its_delay() {
    let supported: Vec<_> = fixtures().into_iter().filter(|(name, _)| !name.starts_with("refused")).collect();
    assert!(supported.len() >= 10);
    supported.iter().for_each(|(name, bytes)| assert_clean(name, bytes));
}

#[test]
fn wav_of_every_width_is_read() {
    let audio = demo(SECONDS, DEMO_RATE_HZ);
    for (tag, bits) in [(1, 8), (1, 16), (1, 24), (1, 32), (3, 32), (3, 64)] {
        let encode = |&sample: &f32| match (tag, bits) {
            (1, 8) => vec![(sample * 128.0 + 128.5) as u8],
            (1, _) => ((sample * i32::MAX as f32) as i32).to_le_bytes()[4 - usize::from(bits / 8)..].to_vec(),
            (_, 32) => sample.to_le_bytes().to_vec(),
            _ => f64::from(sample).to_le_bytes().to_vec(),
        };
        assert_clean(
            &format!("{bits} bits"),
            &wav(tag, bits, 1, DEMO_RATE_HZ, &audio.iter().flat_map(encode).collect::<Vec<_>>()),
        );
    }
}

#[test]
fn any_channel_count_and_polarity_is_heard() {
    let one_of = |count: usize| (0..count).map(|channel| f32::from(channel == count - 1)).collect::<Vec<_>>();
    for gains in [vec![1.0, -1.0], one_of(2), one_of(6), one_of(40)] {
        let data: Vec<u8> = demo(SECONDS, DEMO_RATE_HZ)
            .iter()
            .flat_map(|sample| gains.iter().flat_map(move |gain| (gain * sample).to_le_bytes()))
            .collect();
        assert_clean(&format!("{gains:?}"), &wav(3, 32, gains.len() as u16, DEMO_RATE_HZ, &data));
    }
}

#[test]
fn a_truncated_file_gives_its_notes_so_far_and_a_warning() {
    for (name, bytes) in fixtures().iter().filter(|(name, _)| !name.starts_with("refused") && !name.starts_with("bare"))
    {
        let (found, warnings) = transcribe(&bytes[..bytes.len() * 4 / 5]);
        assert!(warnings.contains("warning: the file is truncated"), "{name}: {warnings}");
        assert!(!found.is_empty() && agreement(&clean()[..1], &found[..1], 0.006) == 100.0, "{name}");
    }
}

#[test]
fn what_cannot_be_read_is_refused_by_name() {
    let opus = std::fs::read(path("tests/fixtures/audio/refused.opus")).unwrap();
    for (bytes, cause) in [
        (opus, "Opus is not supported"),
        (wav(0x31, 16, 1, 8_000, &[0; 64]), "GSM"),
        (wav(1, 16, 1, 1, &[0; 64]), "sample rate in Hz must be from 8000 to 384000, not 1"),
        (wav(1, 16, 1, 2_000_000_000, &[0; 64]), "not 2000000000"),
        (wav(1, 16, 60_000, 48_000, &[0; 64]), "channel count must be from 1 to 256, not 60000"),
        (wav(1, 16, 1, 48_000, &[]), "no audio"),
    ] {
        let desk = Desk::new();
        std::fs::write(desk.at("in"), bytes).unwrap();
        assert!(desk.refusal(&["in"]).contains(cause), "{cause}");
    }
}

#[test]
fn random_damage_gives_notes_or_a_line_and_never_a_crash() {
    let desk = Desk::new();
    let mut rng = rng(4);
    let mut names = Vec::new();
    for ((name, mut bytes), round) in
        fixtures().into_iter().flat_map(|fixture| (0..4).map(move |round| (fixture.clone(), round)))
    {
        for _ in 0..6 {
            let at = rng.random_range(0..if round < 2 { 120 } else { bytes.len() });
            bytes[at] = rng.random();
        }
        names.push(format!("{round}-{}", name.replace('.', "-")));
        std::fs::write(desk.at(&names[names.len() - 1]), bytes).unwrap();
    }
    let output = desk.run(&names.iter().map(String::as_str).chain(["--out-dir", "out"]).collect::<Vec<_>>());
    let errors = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert_eq!(
        errors.lines().filter(|line| !line.contains(": warning: ")).count() + desk.list("out").len(),
        names.len()
    );
}
