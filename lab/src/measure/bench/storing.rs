//! How long the CLAP takes to load and to save a project whose list of takes is full.

use std::path::Path;
use std::time::Instant;

use anyhow::{Result, ensure};
use rollcall_hosts::{Api, Track, full_state};

use super::host::HOST_RATE_HZ;
use super::percentile;

const TRIES: usize = 7;

pub fn run(bundles: &Path, takes: u32) -> Result<()> {
    let new_plugin = || Track::new(bundles, Api::Clap, HOST_RATE_HZ, 2).plugin;
    let state = full_state::filled(&new_plugin().save(), takes);
    let mut loads_s = [0.0; TRIES];
    let mut saves_s = [0.0; TRIES];
    for (load_s, save_s) in loads_s.iter_mut().zip(&mut saves_s) {
        let mut plugin = new_plugin();
        let began = Instant::now();
        ensure!(plugin.load(&state), "the state was refused");
        *load_s = began.elapsed().as_secs_f64();
        let began = Instant::now();
        ensure!(plugin.save().len() > state.len() / 2, "the take was not kept");
        *save_s = began.elapsed().as_secs_f64();
    }
    let [load_ms, save_ms] = [loads_s, saves_s].map(|mut times_s| 1e3 * percentile(&mut times_s, 0.5).unwrap_or(0.0));
    println!(
        "A full state of {:.1} MB, in takes that number {takes}, loads in {load_ms:.0} ms, and saves in {save_ms:.0} ms\n",
        1e-6 * state.len() as f64
    );
    Ok(())
}
