//! The time of each stage, and of the ConvNet on each instruction set beside that set's peak.

use pulp::{Simd, WithSimd};
use rollcall::internals::*;
use rollcall::{Decoder, Instrument, Model, Settings};

use super::host::HOST_RATE_HZ;
use super::timed;

/// Independent fused multiply-adds on registers alone. Gives how many it did.
struct Peak;

impl WithSimd for Peak {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        const ROUNDS: usize = 20_000_000;
        let (mut sums, [a, b]) = std::hint::black_box(([simd.splat_f32s(1.0); 12], [simd.splat_f32s(1e-3); 2]));
        for _ in 0..ROUNDS {
            for sum in &mut sums {
                *sum = simd.mul_add_e_f32s(a, b, *sum);
            }
        }
        std::hint::black_box(sums.map(|sum| simd.reduce_sum_f32s(sum)));
        (ROUNDS * sums.len() * S::F32_LANES) as f64
    }
}

pub fn run(audio: &[f32]) {
    let model = Model::built_in();
    let mut settings = Settings::default();
    let parts = model.parts();
    let mut resampler = HopResampler::new(HOST_RATE_HZ);
    let mut rest = audio;
    let (hops, resample_s) =
        timed(|| std::iter::from_fn(|| resampler.next_hop(&mut rest).copied()).collect::<Vec<_>>());
    let audio_s = (hops.len() * HOP) as f64 / f64::from(RATE_HZ);
    let row = |name: &str, cpu_s: f64, more: &str| {
        println!("| {name} | {:.0} | {:.2} | {more} |", 1e6 * cpu_s / hops.len() as f64, 100.0 * cpu_s / audio_s);
    };
    println!(
        "\n| Stage | µs a frame | % of a core | Billion operations a second, and the peak in floats |\n|---|---|---|---|"
    );
    row("Resampling from 48 kHz", resample_s, "");

    let mut extractor = Extractor::new(&parts.settings.features, 440.0);
    row("CQT and features", timed(|| hops.iter().map(|hop| extractor.push(hop, 0)[0]).sum::<f32>()).1, "");
    let frames: Vec<_> = hops.iter().map(|hop| extractor.push(hop, 0).to_vec()).collect();
    let sets = InstructionSet::available();
    for (index, &set) in sets.iter().enumerate() {
        let mut stream = ConvNetStream::new(&parts.convnet, set);
        let mut work = |frame: &Vec<f32>| {
            parts.convnet.multiply_adds(stream.push(&parts.convnet, Instrument::Piano, frame).keys.len())
        };
        let (multiply_adds, cpu_s) = timed(|| frames.iter().map(&mut work).sum::<usize>());
        let gflops = 2e-9 * multiply_adds as f64 / cpu_s;
        // The portable kernels use no fused multiply-add, so they have no peak of their own.
        let peak = (index + 1 < sets.len()).then(|| {
            (0..5).map(|_| timed(|| set.dispatch(Peak))).map(|(count, s)| 2e-9 * count / s).fold(0.0, f64::max)
        });
        let share = peak.map_or(String::new(), |peak| format!(", {peak:.0}"));
        row(&format!("ConvNet, {}", set.name), cpu_s, &format!("{gflops:.0}{share}"));
    }

    let mut analyser = Analyser::new(&model, &settings);
    let analysis: Vec<_> = hops.iter().map(|hop| analyser.push(hop, &settings)).collect();
    for decoder in [Decoder::Beam, Decoder::Hmm, Decoder::Threshold] {
        settings.decoder = decoder;
        let mut notes = NoteDecoder::new(&model, &settings, HOST_RATE_HZ);
        let mut events = Vec::new();
        let cpu_s = timed(|| analysis.iter().for_each(|analysis| notes.push(analysis, &settings, &mut events))).1;
        row(&format!("Decoding, {decoder:?}"), cpu_s, "");
    }
}
