//! How long the CLAP takes to load and to save a project with a full take, written as `docs/formats.md` says.

use std::path::Path;
use std::time::Instant;

use anyhow::{Result, ensure};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use rollcall_hosts::{Api, Track};

use super::host::HOST_RATE_HZ;
use super::percentile;

const TRIES: usize = 7;

fn full_take() -> Result<String> {
    let notes: Vec<_> = (0..200_000u32)
        .map(|n| (180u64, 5_000u64, 21 + (n % 88) as u8, 80u8, 1u8, 2 + u32::from(n % 4 == 0)))
        .collect();
    let bends = vec![(160u32, 10i32); 450_000];
    let pedal = vec![(200i64, 500u64, 1u8); 50_000];
    let marks: Vec<_> = (0..72_000)
        .map(|n| (499i64, 120.0 + 1e-4 * f64::from(n), (4u8, 4u8), Some((0.1 * f64::from(n), 0.5f32, n / 40))))
        .collect();
    let mut bytes = postcard::to_stdvec(&(notes, bends, pedal, marks))?;
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    Ok(STANDARD.encode(bytes))
}

pub fn run(bundles: &Path) -> Result<()> {
    let plugin = &mut Track::new(bundles, Api::Clap, HOST_RATE_HZ, 2).plugin;
    let take = full_take()?;
    let mut json: serde_json::Value = serde_json::from_slice(&plugin.save()[8..])?;
    json["fields"]["take"] = serde_json::to_string(&take)?.into();
    let json = serde_json::to_vec(&json)?;
    let state = [&(json.len() as u64).to_le_bytes()[..], &json].concat();
    let mut loads_s = [0.0; TRIES];
    let mut saves_s = [0.0; TRIES];
    for (load_s, save_s) in loads_s.iter_mut().zip(&mut saves_s) {
        let began = Instant::now();
        ensure!(plugin.load(&state), "the state was refused");
        *load_s = began.elapsed().as_secs_f64();
        let began = Instant::now();
        ensure!(plugin.save().len() > take.len(), "the take was not kept");
        *save_s = began.elapsed().as_secs_f64();
    }
    let [load_ms, save_ms] = [loads_s, saves_s].map(|mut times_s| 1e3 * percentile(&mut times_s, 0.5).unwrap_or(0.0));
    println!(
        "A full take of {:.1} MB loads in {load_ms:.0} ms, and saves in {save_ms:.0} ms\n",
        1e-6 * take.len() as f64
    );
    Ok(())
}
