//! The transcriber's contract, in every mode and with every decoder.

use rand::RngExt;
use rollcall::{Decoder, Instrument, Mode, Settings, Transcriber};

use crate::support::*;

fn configurations() -> impl Iterator<Item = (u32, Settings)> {
    let pairs = Mode::ALL
        .into_iter()
        .flat_map(|mode| [Decoder::Beam, Decoder::Hmm, Decoder::Threshold].map(|decoder| (mode, decoder)));
    let rates_hz = [8_000, 11_025, 16_000, 22_050, 44_100, 48_000, 96_000, 192_000, 384_000];
    rates_hz.into_iter().zip(pairs.map(|pair| settings(|settings| (settings.mode, settings.decoder) = pair)))
}

#[test]
fn every_configuration_finds_the_demos_notes_at_their_times() {
    for (rate_hz, settings) in configurations() {
        let found = agreement(&demo_score(5.9), &notes(&demo(5.9, rate_hz), rate_hz, settings), 0.035);
        assert!(found >= 90.0, "{found:.0} at {rate_hz} Hz with {settings:?}");
    }
}

#[test]
fn chunk_size_changes_nothing_and_a_finished_transcriber_is_as_new() {
    let mut rng = rng(1);
    for (rate_hz, settings) in configurations() {
        let mono = demo(2.0, rate_hz);
        let whole = events(&mono, rate_hz, settings);
        let stereo = mono.iter().flat_map(|&sample| [sample; 2]).collect::<Vec<_>>();
        let mut transcriber = Transcriber::new(rate_hz, 2, settings).unwrap();
        for longest in [3, 9_000] {
            let mut rest = &stereo[..];
            let mut chunked = Vec::new();
            while !rest.is_empty() {
                chunked
                    .extend(transcriber.push(rest.split_off(..rng.random_range(0..=longest.min(rest.len()))).unwrap()));
            }
            chunked.extend(transcriber.finish());
            assert!(!whole.is_empty() && chunked == whole, "{rate_hz} Hz with {settings:?}");
        }
    }
}

#[test]
fn a_prefix_of_the_audio_gives_a_prefix_of_the_events_within_the_latency() {
    for (index, (rate_hz, mut settings)) in configurations().enumerate() {
        settings.shortest_note_ms = [0, 70][index % 2];
        let audio = demo(3.0, rate_hz);
        let mut transcriber = Transcriber::new(rate_hz, 1, settings).unwrap();
        let whole = events(&audio, rate_hz, settings);
        let mut so_far = Vec::new();
        for (pushed, sample) in (1..).zip(audio.chunks(1)) {
            so_far.extend(transcriber.push(sample));
            let next = whole.get(so_far.len());
            assert!(next.is_none_or(|event| event.sample + u64::from(transcriber.latency_samples()) > pushed));
        }
        assert!(so_far.len() > 10 && whole.starts_with(&so_far));
    }
}

#[test]
fn any_audio_and_settings_give_ordered_and_paired_events() {
    let demo = demo(20.0, DEMO_RATE_HZ);
    let mut total = 0;
    for seed in 0..30 {
        let mut rng = rng(seed);
        let mut audio = Vec::new();
        for _ in 0..6 {
            let start = rng.random_range(0..300_000);
            let length = rng.random_range(1..8_000);
            let gain = rng.random_range(0.0..4.0f32);
            let noise = [0.0, 0.0, 0.3][rng.random_range(0..3)];
            audio.extend(
                demo[start..][..length].iter().map(|sample| gain * sample + noise * rng.random_range(-1.0..1.0)),
            );
        }
        let mut settings = configurations().nth(rng.random_range(0..9)).unwrap().1;
        settings.instrument = Instrument::ALL[rng.random_range(0..4)];
        settings.sensitivity_percent = rng.random_range(40.0..=100.0);
        settings.language_weight_percent = rng.random_range(0.0..=100.0);
        settings.shortest_note_ms = [0, rng.random_range(0..=250)][seed as usize % 2];
        settings.transpose_semitones = rng.random_range(-24..=24);
        let events = events(&audio, DEMO_RATE_HZ, settings);
        assert!(events.is_sorted_by_key(|event| event.sample), "seed {seed}");
        let mut down = std::collections::HashSet::new();
        for event in &events {
            assert!(if event.is_on() { down.insert(event.key) } else { down.remove(&event.key) }, "seed {seed}");
            assert!(event.sample <= audio.len() as u64 && event.key < 128 && event.velocity < 128);
            assert!(settings.instrument != Instrument::Solo || down.len() <= 1, "seed {seed}");
        }
        assert!(down.is_empty(), "seed {seed}");
        total += events.len();
    }
    assert!(total > 300);
}

#[test]
fn absurd_formats_are_refused_by_name() {
    for (rate_hz, channels, cause) in
        [(7_999, 1, "sample rate"), (384_001, 1, "sample rate"), (48_000, 0, "channel count")]
    {
        assert!(
            Transcriber::new(rate_hz, channels, Settings::default())
                .is_err_and(|error| error.to_string().contains(cause))
        );
    }
}
