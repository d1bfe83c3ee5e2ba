//! How long eight instances keep a live host waiting while all their workers are held up.

use std::path::Path;
use std::time::Duration;

use rollcall_hosts::hold_up_workers;

use super::host::{INSTANCES, Pace, blocks, open, period_s, play};

const STALL: Duration = Duration::from_millis(80);
const STALLS: usize = 8;

pub fn run(bundles: &Path, audio: &[f32]) {
    println!(
        "\n| Workers held up for 80 ms: the longest period's callbacks | Playing | Just after a bounce |\n|---|---|---|"
    );
    for block in [32, 128, 512, 1_024, 2_048] {
        let mut tracks = open(bundles);
        let [playing, bounced] = [Pace::Live, Pace::Bounce].map(|before| {
            let mut shares = [(); STALLS].map(|()| {
                play(&mut tracks, blocks(audio, block, 0.8), before);
                hold_up_workers(STALL);
                let callbacks_s = play(&mut tracks, blocks(audio, block, 0.15), Pace::Live).callbacks_s;
                let periods_s = callbacks_s.chunks(INSTANCES).map(|callbacks_s| callbacks_s.iter().sum());
                periods_s.fold(0.0, f64::max) / period_s(block)
            });
            shares.sort_by(f64::total_cmp);
            format!("{:.0}%, at worst {:.0}%", 100.0 * shares[STALLS / 2], 100.0 * shares[STALLS - 1])
        });
        println!("| {block} samples | {playing} | {bounced} |");
    }
}
