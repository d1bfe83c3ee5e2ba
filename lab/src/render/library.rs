//! Recordings of rooms, noise, talk and drums, and captures of amplifiers.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use rollcall::internals::{HopResampler, read_mono};

use super::Sources;
use super::sound::amplifier::Amplifier;
use super::sound::between;
use crate::folders::files_with_extensions;
use crate::rng::Rng;

/// Audio is at the analysis rate. Any of the lists may be empty.
#[derive(Default)]
pub struct Library {
    pub rooms: Vec<Vec<f32>>,
    pub noises: Vec<Vec<f32>>,
    pub talk: Vec<Vec<f32>>,
    pub drums: Vec<Vec<f32>>,
    pub amplifiers: Vec<Amplifier>,
}

impl Library {
    /// A noise with `speech` in its name is talk.
    pub fn load(sources: &Sources) -> Result<Self> {
        let mut library = Self::default();
        for (folder, sounds) in [(&sources.rooms, &mut library.rooms), (&sources.drums, &mut library.drums)] {
            sounds.extend(folder.as_deref().map_or(Ok(Vec::new()), read_all)?.into_iter().map(|(_, audio)| audio));
        }
        for folder in &sources.noise {
            for (name, audio) in read_all(folder)? {
                if name.contains("speech") { &mut library.talk } else { &mut library.noises }.push(audio);
            }
        }
        if let Some(folder) = &sources.amplifiers {
            for path in files_with_extensions(folder, &["nam"])? {
                library.amplifiers.push(Amplifier::load(&path).with_context(|| path.display().to_string())?);
            }
            ensure!(!library.amplifiers.is_empty(), "{}: no NAM file", folder.display());
        }
        Ok(library)
    }
}

/// Each file's name in lower case, and its audio at the analysis rate.
pub fn read_all(folder: &Path) -> Result<Vec<(String, Vec<f32>)>> {
    let mut sounds = Vec::new();
    for path in files_with_extensions(folder, &["flac", "wav", "ogg", "opus"])? {
        let (audio, rate_hz) = read_mono(&path).with_context(|| path.display().to_string())?;
        // The resampler takes its first sample for an offset.
        let padded = [&[0.0; 64][..], &audio, &vec![0.0; rate_hz as usize / 30]].concat();
        let mut resampler = HopResampler::new(rate_hz);
        let mut rest = &padded[..];
        let resampled = std::iter::from_fn(|| resampler.next_hop(&mut rest).copied()).flatten().collect();
        sounds.push((path.file_name().unwrap_or_default().to_string_lossy().to_lowercase(), resampled));
    }
    ensure!(!sounds.is_empty(), "{}: no FLAC, WAV, Ogg or Opus file", folder.display());
    Ok(sounds)
}

/// A stretch of one of `sounds` at another speed, going round again if need be. `None` if there are none.
pub fn stretch_of(rng: &mut Rng, sounds: &[Vec<f32>], length: usize) -> Option<Vec<f32>> {
    let sound = (!sounds.is_empty()).then(|| rng.pick(sounds))?;
    let start = rng.index(sound.len()) as f64;
    let speed = f64::from(rng.log_uniform(0.78, 1.35));
    Some((0..length).map(|n| between(sound, (start + n as f64 * speed) % sound.len() as f64).unwrap_or(0.0)).collect())
}
