//! How long eight instances keep a live host waiting while all their workers are held up.

use std::path::Path;
use std::time::{Duration, Instant};

use rollcall_hosts::{Track, hold_up_workers};

use super::hosted::{HOST_RATE_HZ, open};

const STALL: Duration = Duration::from_millis(80);
const STALLS: usize = 8;

pub fn run(bundles: &Path, audio: &[f32]) {
    println!(
        "\n| Workers held up for 80 ms: the longest period's callbacks | Playing | Just after a bounce |\n|---|---|---|"
    );
    for block in [32, 128, 512, 1_024, 2_048] {
        let mut tracks = open(bundles);
        let mut blocks = audio.chunks_exact(block).cycle();
        let period_s = block as f64 / f64::from(HOST_RATE_HZ);
        // Returns the greatest share of a period that the callbacks took.
        let mut play = |seconds: f64, is_paced: bool| {
            let start = Instant::now();
            let mut buffers = [vec![0.0; block], vec![0.0; block]];
            let period = |(index, samples): (usize, &[f32])| {
                let due = start + Duration::from_secs_f64(f64::from(is_paced) * (index + 1) as f64 * period_s);
                std::thread::sleep(due.saturating_duration_since(Instant::now()));
                let began = Instant::now();
                tracks.iter_mut().for_each(|track: &mut Track| {
                    buffers.iter_mut().for_each(|buffer| buffer.copy_from_slice(samples));
                    track.process(&mut buffers);
                });
                began.elapsed().as_secs_f64() / period_s
            };
            blocks.by_ref().take((seconds / period_s).ceil() as usize).enumerate().map(period).fold(0.0, f64::max)
        };
        let [playing, bounced] = [true, false].map(|is_paced| {
            let mut shares = [(); STALLS].map(|()| {
                play(0.6, is_paced);
                hold_up_workers(STALL);
                play(0.15, true)
            });
            shares.sort_by(f64::total_cmp);
            format!("{:.0}%, at worst {:.0}%", 100.0 * shares[STALLS / 2], 100.0 * shares[STALLS - 1])
        });
        println!("| {block} samples | {playing} | {bounced} |");
    }
}
