//! `rollcall-lab render`: a fixed set of labelled clips that training never draws, for `rollcall-lab evaluate`.

use std::path::Path;

use anyhow::Result;
use rollcall::Instrument;
use rollcall::internals::{RATE_HZ, tsv_bytes, write_atomically};

use super::music::Note;
use super::{Act, Programme, Renderer, samples};
use crate::rng::Rng;

/// Far past any clip that training reaches.
const FIRST_CLIP: u64 = 2_000_000_000;
const CLIP_S: f32 = 12.0;

/// Writes a folder for each act.
pub fn write_set(renderer: &Renderer, programme: &Programme, seed: u64, clips: u64, folder: &Path) -> Result<()> {
    for &act in programme.acts.keys().filter(|&&act| act != Act::NoMusic) {
        let folder = folder.join(format!("{act:?}").to_lowercase());
        std::fs::create_dir_all(&folder)?;
        for index in 0..clips {
            let rng = &mut Rng::new(seed, FIRST_CLIP + 1_000 * index + act as u64);
            let clip = renderer.record_act(rng, act, Instrument::Auto, samples(CLIP_S)).stem;
            let notes = clip.labels.iter().map(|label| label.note).filter(|note| note.onset_s < CLIP_S - 0.05);
            let within =
                |note: Note| Note { onset_s: note.onset_s.max(0.0), offset_s: note.offset_s.min(CLIP_S), ..note };
            write_labelled(&folder.join(format!("{index:03}.wav")), &clip.audio, notes.map(within))?;
        }
    }
    Ok(())
}

/// Writes a WAV file, and its notes beside it as TSV.
pub fn write_labelled(path: &Path, audio: &[f32], notes: impl IntoIterator<Item = Note>) -> Result<()> {
    let spec = hound::WavSpec {
        channels: 1,
        sample_rate: RATE_HZ,
        bits_per_sample: 32,
        sample_format: hound::SampleFormat::Float,
    };
    let mut bytes = std::io::Cursor::new(Vec::new());
    let mut writer = hound::WavWriter::new(&mut bytes, spec)?;
    audio.iter().try_for_each(|&sample| writer.write_sample(sample))?;
    writer.finalize()?;
    write_atomically(path, bytes.get_ref())?;
    let notes: Vec<_> = notes.into_iter().map(Into::into).collect();
    Ok(write_atomically(&path.with_extension("tsv"), &tsv_bytes(&notes))?)
}
