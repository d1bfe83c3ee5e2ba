//! Training records: spectra and rolls of the shipped model's training piano.

use anyhow::Result;
use rollcall::Instrument;
use rollcall::internals::{KEYS, KeySet, LOWEST_KEY};
use serde_json::json;

use super::networks;
use crate::papers::common::records::{Supplies, flat, header, values};
use crate::recipe::Recipe;
use crate::render::{Act, RATE_HZ, Renderer};
use crate::rng::Rng;
use crate::teach::feed::stream;

pub fn piano(supplies: &Supplies) -> Result<()> {
    const FRAMES: usize = 256;
    const HOP_S: f32 = networks::CQT.hop as f32 / RATE_HZ;
    let renderer = Renderer::load(&supplies.sources, &Recipe::load(None)?.programme)?;
    let record = |mut rng: Rng| {
        let mut clip =
            renderer.record_act(&mut rng, Act::Piano, Instrument::Piano, FRAMES * networks::CQT.hop - 1).stem;
        let mut roll = [KeySet::EMPTY; FRAMES];
        clip.labels.sort_by(|a, b| a.note.onset_s.total_cmp(&b.note.onset_s));
        for note in clip.labels.iter().map(|label| label.note) {
            let key = KeySet::only(note.key as usize - usize::from(LOWEST_KEY));
            let [first, end] =
                [note.onset_s, note.offset_s].map(|time_s| ((time_s / HOP_S).ceil() as usize).min(FRAMES));
            roll[first..end.max(first)].iter_mut().for_each(|keys| *keys = *keys | key);
            // A roll can show that a key is struck again only by a gap.
            if (1..FRAMES).contains(&first) {
                roll[first - 1] = roll[first - 1] - key;
            }
        }
        vec![values(networks::features(&clip.audio).view()), flat(roll)]
    };
    stream(&header(json!([[FRAMES, networks::CQT.bins], [FRAMES, KEYS]])), supplies.rng().map(record))
}
