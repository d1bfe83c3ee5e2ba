//! Takes the samples of a General MIDI SoundFont's useful presets.

use std::collections::HashMap;
use std::fs::File;
use std::io::BufReader;
use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use rustysynth::{LoopMode, Preset, SoundFont};

use super::{Family, Instrument, Sample, Zone};

/// The family and playing range of a program. Those left out have no single clear pitch, or double it.
fn role(preset: &Preset) -> Option<(Family, (i32, i32))> {
    Some(match (preset.get_bank_number(), preset.get_patch_number()) {
        (128, 0 | 8 | 16 | 32 | 40) => (Family::Drums, (35, 81)),
        (1.., _) => return None,
        (_, 0) => (Family::Piano, (21, 108)),
        (_, 2 | 4..=7 | 45 | 46) => (Family::OtherKeys, (28, 100)),
        (_, 8..=10 | 13) => (Family::Mallets, (60, 103)),
        (_, 11 | 12 | 108) => (Family::Mallets, (45, 93)),
        (_, 21 | 44 | 48..=52 | 61..=63 | 89 | 90) => (Family::Section, (40, 90)),
        (_, 24..=28) => (Family::Guitar, (40, 86)),
        (_, 32..=39) => (Family::Bass, (28, 60)),
        (_, program) => (Family::Sustained, sustained_range(program)?),
    })
}

fn sustained_range(program: i32) -> Option<(i32, i32)> {
    Some(match program {
        40 => (55, 96),
        41 => (48, 84),
        42 => (36, 76),
        43 | 58 => (28, 57),
        20 => (36, 88),
        53 => (43, 80),
        56 | 59 | 64 | 69 => (53, 85),
        57 | 60 | 67 | 70 => (34, 72),
        65 => (49, 81),
        66 => (44, 76),
        68 | 22 => (58, 91),
        71 => (50, 89),
        73 | 74 => (60, 96),
        _ => return None,
    })
}

pub fn load(path: &Path) -> Result<Vec<Instrument>> {
    let font = SoundFont::new(&mut BufReader::new(File::open(path)?))?;
    let mut instruments = Vec::new();
    let mut samples = HashMap::new();
    for preset in font.get_presets() {
        let Some((family, range)) = role(preset) else { continue };
        let mut zones = Vec::new();
        for outer in preset.get_regions() {
            for region in font.get_instruments()[outer.get_instrument_id()].get_regions() {
                let keys = region.get_key_range_start().max(outer.get_key_range_start())
                    ..=region.get_key_range_end().min(outer.get_key_range_end());
                let velocities = region.get_velocity_range_start().max(outer.get_velocity_range_start())
                    ..=region.get_velocity_range_end().min(outer.get_velocity_range_end());
                let start = region.get_sample_start() as usize;
                let end = region.get_sample_end() as usize;
                let Some(wave) = font.get_wave_data().get(start..end) else { continue };
                if keys.is_empty() || velocities.is_empty() {
                    continue;
                }
                let within = |index: i32| (index as usize).saturating_sub(start);
                let looped = (region.get_sample_modes() != LoopMode::NoLoop)
                    .then(|| within(region.get_sample_start_loop())..within(region.get_sample_end_loop()));
                let header = &font.get_sample_headers()[region.get_sample_id()];
                let sample = samples.entry((start, looped.clone())).or_insert_with(|| {
                    let audio = wave.iter().map(|&sample| f32::from(sample)).collect();
                    Arc::new(Sample::new(audio, header.get_sample_rate() as f32, looped))
                });
                let cents = region.get_fine_tune() + outer.get_fine_tune();
                let semitones = region.get_coarse_tune() + outer.get_coarse_tune();
                let db_per_s = match family {
                    _ if sample.looped.is_none() => 0.0,
                    Family::Sustained | Family::Section => 0.0,
                    Family::Mallets => 10.0,
                    _ => 4.0,
                };
                zones.push(Zone {
                    root_key: (region.get_root_key() - semitones) as f32 - cents as f32 / 100.0,
                    decay_db_per_s: db_per_s * (*keys.start() as f32 / 24.0 - 2.0).exp2(),
                    sample: Arc::clone(sample),
                    keys,
                    velocities,
                });
            }
        }
        if !zones.is_empty() {
            // There is no violin among the sampled instruments.
            let weight = match (family, preset.get_patch_number()) {
                (Family::Guitar | Family::OtherKeys | Family::Bass, _) => 0.5,
                (_, 40) => 3.0,
                _ => 1.0,
            };
            instruments.push(Instrument { family, weight, range, zones });
        }
    }
    Ok(instruments)
}
