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

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(path("tests/fixtures/audio").join(name)).unwrap()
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

fn pcm_wav() -> Vec<u8> {
    let samples = demo(SECONDS, DEMO_RATE_HZ).into_iter().flat_map(|sample| ((sample * 32_767.0) as i16).to_le_bytes());
    wav(1, 16, 1, DEMO_RATE_HZ, &samples.collect::<Vec<_>>())
}

fn with_lengths(mut wav: Vec<u8>, whole_bytes: u32, data_bytes: u32) -> Vec<u8> {
    wav[4..8].copy_from_slice(&whole_bytes.to_le_bytes());
    wav[40..44].copy_from_slice(&data_bytes.to_le_bytes());
    wav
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
    assert!(supported.len() >= 25);
    supported.iter().for_each(|(name, bytes)| assert_clean(name, bytes));
}

#[test]
fn wav_of_every_width_is_read() {
    let audio = demo(SECONDS, DEMO_RATE_HZ);
    for (tag, bits) in [(1, 8), (1, 16), (1, 24), (1, 32), (1, 64), (3, 32), (3, 64)] {
        let encode = |&sample: &f32| match (tag, bits) {
            (1, 8) => vec![(sample * 128.0 + 128.5) as u8],
            (1, _) => ((sample * i64::MAX as f32) as i64).to_le_bytes()[8 - usize::from(bits / 8)..].to_vec(),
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
    let wav_inside = |mark: &[u8]| [mark, &[0; 40], &wav(1, 16, 1, 48_000, &[0; 64])].concat();
    for (bytes, cause) in [
        (fixture("refused.wv"), "WavPack"),
        (fixture("refused-255.opus"), "mapping family 255"),
        (fixture("refused.ts"), "transport stream"),
        (fixture("refused-dolby.mp4"), "Dolby"),
        (wav_inside(b"MAC "), "Monkey's Audio"),
        (wav_inside(b"tBaK"), "TAK"),
        (wav_inside(b"words"), "not audio"),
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
fn a_file_from_a_pipe_or_with_odd_chunks_and_tags_is_whole() {
    for length in [0, 0x7fff_f000, u32::MAX] {
        assert_clean("piped", &with_lengths(pcm_wav(), length.saturating_add(36), length));
    }
    let tag = [&b"TAG"[..], &[b' '; 125]].concat();
    for name in ["flac.flac", "piped.flac", "mp3.mp3", "extensible.wav"] {
        assert_clean(name, &[fixture(name), tag.clone()].concat());
    }
    for tail in [&b"ANNO\0\0\0\0"[..], b"ANNO\0\0\0\x01x\0"] {
        let mut aiff = [&fixture("pcm.aiff"), tail].concat();
        let length = aiff.len() as u32 - 8;
        aiff[4..8].copy_from_slice(&length.to_be_bytes());
        assert_clean("a last chunk", &aiff);
    }
}

#[test]
fn a_recorder_that_died_loses_nothing() {
    let (found, warnings) = transcribe(&with_lengths(pcm_wav(), 8_036, 8_000));
    assert!(agreement(&clean(), &found, 0.006) == 100.0 && warnings.contains("states less audio"), "{warnings}");
}

#[test]
fn joined_files_give_the_notes_of_each() {
    for names in [
        ["bare.mp3", "mp3.mp3"],
        ["mp3.mp3", "bare-16k.mp3"],
        ["bare.aac", "bare-22k.aac"],
        ["vorbis.ogg", "opus.opus"],
        ["opus.opus", "opus-speech.opus"],
        ["flac.flac", "piped.flac"],
    ] {
        let (found, warnings) = transcribe(&names.map(fixture).concat());
        let (first, second) = found.split_at(found.partition_point(|note| note.onset_s < SECONDS + 0.2));
        let later_s = second[0].onset_s - clean()[0].onset_s;
        let moved: Vec<_> = second.iter().map(|note| Note { onset_s: note.onset_s - later_s, ..*note }).collect();
        assert!((later_s - SECONDS).abs() < 0.15 && warnings.is_empty(), "{names:?}: {later_s} {warnings}");
        assert!(agreement(&clean(), first, 0.02).min(agreement(&clean(), &moved, 0.02)) > 85.0, "{names:?}: {found:?}");
    }
}

/// Each file's headers are given absurd numbers, or random bytes. One process reads them all, so a crash loses the rest.
#[test]
fn damaged_headers_give_notes_or_a_line_within_a_cap_on_memory_and_time() {
    const NUMBERS: [[u8; 4]; 5] =
        [[0xff; 4], [0; 4], [0x7f, 0xff, 0xff, 0xff], [0xff, 0xff, 0xff, 0x7f], [0x40, 0, 0, 0x40]];
    let desk = Desk::new();
    let mut rng = rng(4);
    let mut count = 0;
    std::fs::create_dir(desk.at("in")).unwrap();
    for (name, whole) in fixtures() {
        for round in 0..16 {
            let mut bytes = whole.clone();
            for _ in 0..rng.random_range(1..4) {
                let from_edge = rng.random_range(0..[64, 200, 900, 900][round % 4].min(bytes.len() - 4));
                let at = if round % 8 == 7 { bytes.len() - 4 - from_edge } else { from_edge };
                match NUMBERS.get(rng.random_range(0..8)) {
                    Some(number) => bytes[at..][..4].copy_from_slice(number),
                    None => bytes[at] = rng.random(),
                }
            }
            std::fs::write(desk.at(&format!("in/{round}-{name}.wav")), bytes).unwrap();
            count += 1;
        }
    }
    // Under this gate nothing is heard, so the time goes on reading.
    let mut command = desk.command(&["in", "--out-dir", "out", "--gate", "-20"]);
    #[cfg(target_os = "linux")]
    cap(command.env("MALLOC_ARENA_MAX", "1"));
    let output = command.output().unwrap();
    let errors = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(1), "{errors}");
    assert_eq!(errors.lines().filter(|line| !line.contains(": warning: ")).count() + desk.list("out").len(), count);
}

#[cfg(target_os = "linux")]
fn cap(command: &mut std::process::Command) {
    let threads = std::thread::available_parallelism().unwrap().get() as u64;
    let limits = [(libc::RLIMIT_DATA, (100 + 60 * threads) << 20), (libc::RLIMIT_CPU, 600)];
    let limit = move || {
        for (resource, most) in limits {
            // SAFETY: the pointer is to a local.
            unsafe { libc::setrlimit(resource, &libc::rlimit { rlim_cur: most, rlim_max: most }) };
        }
        Ok(())
    };
    // SAFETY: `setrlimit` may be called between a fork and an exec.
    unsafe { std::os::unix::process::CommandExt::pre_exec(command, limit) };
}
