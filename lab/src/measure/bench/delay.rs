//! The delay of Send early, from each true onset to its event, in a host that is paced like a sound card.

use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::Result;
use rollcall::internals::Note;
use rollcall_hosts::{Api, Track};

use super::host::{BLOCK, HOST_RATE_HZ, Pace, play, to_host_rate};
use super::percentile;
use crate::measure::recordings::Recording;
use crate::measure::scoring::{Scores, match_onsets};

const REGISTERS: [(&str, Range<u8>); 4] =
    [("All", 0..128), ("Under C3", 0..48), ("C3 to B4", 48..72), ("From C5", 72..128)];
/// An event is a true note's if it has its key, and comes within this of its onset.
const HEARD_S: Range<f64> = -0.05..0.2;

/// A set whose name has `guitar` in it is played as Guitar, and any other as Piano.
pub fn run(bundles: &Path, sets: &[PathBuf]) -> Result<()> {
    let headings = REGISTERS.map(|(name, _)| format!(" {name} |")).concat();
    println!("\n| Send early, Live: median and 90th percentile in ms | Note F1 |{headings}\n|---|---|---|---|---|---|");
    for folder in sets {
        let name = folder.file_name().unwrap_or_default().to_string_lossy();
        let mut delays_s = Vec::new();
        let mut scores = Vec::new();
        for recording in Recording::load_all(folder)? {
            let sent = events(bundles, &recording, name.contains("guitar"));
            let pairs = pair(&recording.truth, &sent);
            let mut own_s: Vec<f64> = pairs.iter().map(|pair| pair.1).collect();
            // The events are scored as they were sent, less their median delay.
            let median_s = percentile(&mut own_s, 0.5).unwrap_or(0.0);
            let moved: Vec<_> = sent.iter().map(|note| Note { onset_s: note.onset_s - median_s, ..*note }).collect();
            scores.push(Scores::of(&recording.truth, &moved));
            delays_s.extend(pairs);
        }
        let cell = |keys: Range<u8>| {
            let mut within: Vec<f64> =
                delays_s.iter().filter(|pair| keys.contains(&pair.0)).map(|pair| pair.1).collect();
            let figures = percentile(&mut within, 0.5).zip(percentile(&mut within, 0.9));
            figures
                .map_or(" |".to_owned(), |(median_s, most_s)| format!(" {:.0}, {:.0} |", 1e3 * median_s, 1e3 * most_s))
        };
        println!("| {name} | {:.1} |{}", Scores::mean(&scores).note_f1, REGISTERS.map(|(_, keys)| cell(keys)).concat());
    }
    Ok(())
}

/// Each note-on, at the time that it was sent.
fn events(bundles: &Path, recording: &Recording, is_guitar: bool) -> Vec<Note> {
    let mut track = Track::new(bundles, Api::Clap, HOST_RATE_HZ, 2);
    for (name, value) in [
        ("Mode", 0.0),
        ("Latency compensation", 0.0),
        ("Send early", 1.0),
        ("Detect instrument", 0.0),
        ("Instrument", f64::from(is_guitar) / 3.0),
    ] {
        track.plugin.set(name, value);
    }
    track.process(&mut [vec![0.0; BLOCK], vec![0.0; BLOCK]]);
    track.plugin.reactivate(false);
    let start = track.position;
    let mut audio = to_host_rate(&recording.audio, recording.rate_hz);
    audio.resize(audio.len() + HOST_RATE_HZ as usize / 4, 0.0);
    play(std::slice::from_mut(&mut track), audio.chunks_exact(BLOCK), Pace::Live);
    let note = |event: &rollcall_hosts::Event| {
        let onset_s = (event.sample - start) as f64 / f64::from(HOST_RATE_HZ);
        Note { onset_s, offset_s: onset_s, key: event.key, velocity: event.velocity, channel: event.channel }
    };
    track.events.iter().filter(|event| event.velocity > 0).map(note).collect()
}

/// The key and the delay of each true note that was sent. The scorer's window is slid across `HEARD_S`.
fn pair(truth: &[Note], sent: &[Note]) -> Vec<(u8, f64)> {
    let mut truth = truth.to_vec();
    let mut sent = sent.to_vec();
    let mut delays_s = Vec::new();
    for middle_s in [0.05, HEARD_S.start + 0.05, HEARD_S.end - 0.05] {
        let moved: Vec<_> = truth.iter().map(|note| Note { onset_s: note.onset_s + middle_s, ..*note }).collect();
        let pairs = match_onsets(&moved, &sent);
        delays_s.extend(pairs.iter().map(|&(a, b)| (truth[a].key, sent[b].onset_s - truth[a].onset_s)));
        let rest = |notes: &[Note], taken: Vec<usize>| {
            (0..notes.len()).filter(|index| !taken.contains(index)).map(|index| notes[index]).collect()
        };
        truth = rest(&truth, pairs.iter().map(|pair| pair.0).collect());
        sent = rest(&sent, pairs.iter().map(|pair| pair.1).collect());
    }
    delays_s
}
