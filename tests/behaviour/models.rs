//! The networks against PyTorch and against arithmetic, and the file that holds them.

use rollcall::internals::*;
use rollcall::{Instrument, Mode, Model};

use crate::support::*;

const GOLDEN_FRAMES: usize = 64;
const VERSIONS: [&str; 3] = ["model-v1", "model-v2", "model-v3"];

/// `_pattern` of `lab/fit/export.py`.
fn pattern(index: usize) -> f32 {
    (index * index % 1_009) as f32 / 1_009.0
}

fn evidence(time: usize) -> Evidence {
    let column = |input: usize| std::array::from_fn(|key| 14.0 * pattern((time * KEYS + key) * 5 + input) - 12.0);
    Evidence {
        onset: column(0),
        sounding: column(1),
        second_onset: column(2),
        second_sounding: column(3),
        timing_hops: column(4),
        ..Evidence::SILENCE
    }
}

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(path(&format!("tests/fixtures/{name}.safetensors"))).unwrap()
}

fn built_in_bytes() -> Vec<u8> {
    std::fs::read(path("assets/rollcall.safetensors")).unwrap()
}

/// The built-in model, and a file of each version of the format, in floats and with what PyTorch made of each.
fn models() -> Vec<(Model, Vec<u8>)> {
    let files = VERSIONS.map(|name| (name, fixture(name))).into_iter().chain([("built-in", built_in_bytes())]);
    let load = |(name, bytes): (&str, Vec<u8>)| {
        (Model::with_arithmetic(&bytes, Arithmetic::Float).unwrap(), fixture(&format!("{name}.golden")))
    };
    files.map(load).collect()
}

#[test]
fn integers_give_the_notes_that_floats_do() {
    let audio = demo(12.0, DEMO_RATE_HZ);
    let [integer, float] = [Arithmetic::Quickest, Arithmetic::Float].map(|arithmetic| {
        let model = Model::with_arithmetic(&built_in_bytes(), arithmetic).unwrap();
        assert_eq!(model.parts().convnet.is_integer(), arithmetic == Arithmetic::Quickest);
        Stream::score_of(&model, &audio, DEMO_RATE_HZ, Default::default()).unwrap().plain_notes().collect::<Vec<_>>()
    });
    assert!(float.len() > 50 && agreement(&integer, &float, 0.01) >= 98.0);
}

/// Each list is what the release that shipped the model wrote for the demo. Other processors round a little differently.
#[test]
fn a_model_file_of_each_version_gives_the_notes_that_it_always_did() {
    let audio = read_mono(&path("assets/demo.ogg")).unwrap().0;
    for name in VERSIONS {
        let model = Model::from_bytes(&fixture(name)).unwrap();
        let score = Stream::score_of(&model, &audio, DEMO_RATE_HZ, Default::default()).unwrap();
        let found: Vec<_> = score.plain_notes().collect();
        let pinned = read_tsv(&path(&format!("tests/fixtures/{name}.tsv")));
        let is_same = |a: &Note, b: &Note| {
            let are_times_same = (a.onset_s - b.onset_s).abs() < 0.002 && (a.offset_s - b.offset_s).abs() < 0.02;
            a.key == b.key && are_times_same && a.velocity.abs_diff(b.velocity) <= 1
        };
        let same = pinned.iter().filter(|a| found.iter().any(|b| is_same(a, b))).count();
        assert!(pinned.len().max(found.len()) - same <= 2, "{name}: {same} of {} and {}", pinned.len(), found.len());
    }
}

#[test]
fn the_streamed_convnet_matches_training_on_every_instruction_set() {
    for ((model, golden), set) in
        models().iter().flat_map(|pair| InstructionSet::available().into_iter().map(move |set| (pair, set)))
    {
        let net = &model.parts().convnet;
        let golden = WeightFile::parse(golden).unwrap();
        let width = golden.shape("outputs").unwrap()[2];
        let mut stream = ConvNetStream::new(net, set);
        let mut found = Vec::new();
        let inputs = SEMITONES * model.parts().settings.features.channels();
        for time in 0..GOLDEN_FRAMES {
            let features: Vec<_> = (0..inputs).map(|index| 3.0 * pattern(time * inputs + index)).collect();
            let Heads { keys, values, stride, .. } = stream.push(net, Instrument::Guitar, &features);
            if [0, 5, GOLDEN_FRAMES - 1].contains(&time) {
                let row = |key| {
                    if keys.contains(key) {
                        values[keys.rank(key) * stride..][..width].to_vec()
                    } else {
                        vec![0.0; width]
                    }
                };
                found.extend((0..KEYS).flat_map(row));
            }
        }
        let expected = golden.tensor("outputs", &[3, KEYS, width]).unwrap();
        assert!(found.iter().zip(expected).all(|(a, b): (&f32, f32)| (a - b).abs() < 2e-3), "{}", set.name);
    }
}

#[test]
fn the_rnn_nade_matches_training() {
    for (model, golden) in models() {
        let nade = &model.parts().rnn_nade;
        let expected = WeightFile::parse(&golden).unwrap().tensor("log_probabilities", &[GOLDEN_FRAMES]);
        let mut state = nade.start();
        for (time, expected) in expected.unwrap().into_iter().enumerate() {
            let keys = |chosen: fn(f32) -> bool| (0..KEYS).filter(|key| chosen(pattern(time * KEYS + key))).collect();
            let frame = state.last.then(keys(|chance| chance > 0.98), keys(|chance| chance <= 0.2));
            let conditioned = nade.condition(Instrument::Guitar, Mode::Balanced, &evidence(time));
            let found = nade.predict(&state, &conditioned).log_probability(frame);
            assert!((found - expected).abs() < 0.01 + 1e-4 * expected.abs(), "frame {time}: {found} for {expected}");
            state = nade.advance(&state, &conditioned, frame);
        }
    }
}

#[test]
fn the_nades_probabilities_sum_to_one() {
    // Six keys are in doubt, and three of them sound. To these weights, the evidence rules out all the others.
    let model = Model::from_bytes(&fixture("model-v2")).unwrap();
    let doubtful = [30, 34, 37, 42, 49, 54];
    let nade = &model.parts().rnn_nade;
    let mut evidence = Evidence::SILENCE;
    for key in doubtful {
        evidence.onset[key] = 0.5;
        evidence.sounding[key] = -1.0;
        evidence.second_onset[key] = 0.0;
        evidence.second_sounding[key] = -1.0;
    }
    let conditioned = nade.condition(Instrument::Piano, Mode::Balanced, &evidence);
    let chord = Frame::default().then(doubtful[..3].iter().copied().collect(), KeySet::EMPTY);
    let struck = nade.advance(&nade.start(), &conditioned, chord);
    let state = nade.advance(&struck, &conditioned, chord.then(KeySet::EMPTY, KeySet::EMPTY));
    let subset = |mask: usize| (0..6).filter(|bit| mask >> bit & 1 == 1).map(|bit| doubtful[bit]).collect();
    let mut frames = Vec::new();
    for frame in (0..1 << 9).map(|mask| state.last.then(subset(mask & 63), subset(mask >> 6))) {
        if !frames.contains(&frame) {
            frames.push(frame);
        }
    }
    let prediction = nade.predict(&state, &conditioned);
    let probabilities: Vec<f32> = frames.into_iter().map(|frame| prediction.log_probability(frame).exp()).collect();
    assert!(probabilities.iter().all(|&probability| probability < 0.95), "{probabilities:?}");
    assert!((probabilities.iter().sum::<f32>() - 1.0).abs() < 2e-3, "{}", probabilities.iter().sum::<f32>());
}

#[test]
fn a_damaged_or_newer_file_is_refused_with_the_reason() {
    let desk = Desk::with_audio(&["in.wav"]);
    let good = fixture("model-v1");
    let edited = |at: usize, byte: u8| [&good[..at], &[byte], &good[at + 1..]].concat();
    let after =
        |text: &str| good.windows(text.len()).position(|window| window == text.as_bytes()).unwrap() + text.len();
    for (bytes, reason) in [
        (edited(good.len() - 9, !good[good.len() - 9]), "checksum"),
        (edited(after(r#"head_ages_samples\\\": ["#), b'7'), "checksum"),
        (edited(after(r#"version\": "#), b'4'), "version 4, newer"),
        (good[..good.len() / 2].to_vec(), "damaged"),
        (b"just some words".to_vec(), "not a Rollcall model"),
        (Vec::new(), "not a Rollcall model"),
    ] {
        std::fs::write(desk.at("model"), bytes).unwrap();
        let line = desk.refusal(&["in.wav", "--model", "model"]);
        assert!(line.starts_with("rollcall: model: ") && line.contains(reason), "{line}");
    }
    std::fs::write(desk.at("model"), good).unwrap();
    let other = desk.transcribe(&["in.wav", "--model", "model"]).0;
    let built_in = desk.transcribe(&["in.wav"]).0;
    assert!(other != built_in && agreement(&other, &built_in, 0.03) > 80.0);
}
