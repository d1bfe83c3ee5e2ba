//! Training records: the four sets as they sound, a third of them with noise, and their rolls.

use anyhow::Result;
use rollcall::internals::{KEYS, KeySet};
use serde_json::json;

use super::dbn::{self, Dbn};
use super::distortion::Distortion;
use super::player::{self, Player, SETS};
use crate::papers::common::records::{Supplies, flat, header, stretch, values};
use crate::papers::common::sets::load_rolls;
use crate::rng::Rng;
use crate::teach::feed::stream;

/// With a DBN, its features stand in for the spectra.
pub fn rolls(supplies: &Supplies, dbn: Option<Dbn>) -> Result<()> {
    const STEPS: usize = 24;
    let sets =
        SETS.iter().map(|(set, _)| load_rolls(&supplies.piano_rolls, set, "train")).collect::<Result<Vec<_>>>()?;
    let player = Player::load(&supplies.soundfont)?;
    let width = if dbn.is_some() { dbn::FEATURES } else { dbn::BINS };
    let frames = player::frames(&[KeySet::EMPTY; STEPS]).len();
    let record = |mut rng: Rng| {
        let set = rng.index(SETS.len());
        let noise = *rng.pick(&Distortion::ALL);
        let steps = stretch(&mut rng, &sets[set], STEPS);
        let amounts = noise.scale().1;
        let audio = match rng.chance(1.0 / 3.0).then(|| rng.uniform(amounts[0], amounts[2])) {
            Some(amount) => noise.render(&mut rng, amount, &player, &steps, SETS[set].1),
            None => player.play(&steps, SETS[set].1, || 0.0),
        };
        let heard = dbn.as_ref().map_or_else(|| dbn::spectra(&audio), |dbn| dbn.features(&audio));
        vec![values(heard.view()), flat(player::frames(&steps))]
    };
    stream(&header(json!([[frames, width], [frames, KEYS]])), supplies.rng().map(record))
}
