//! `rollcall-lab feed-papers`: training examples for `lab/fit/papers`.

use anyhow::Result;

use super::common::records::Supplies;
use super::of_2013::dbn::Dbn;
use super::{of_2013, of_2014, of_2016};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Kind {
    /// 2016: spectra and rolls of the shipped model's training piano
    Piano,
    /// 2014: stretches of the Nottingham tunes
    Tunes,
    /// 2014: the same tunes in any key and tempo, at the frame rate of PLCA
    Frames,
    /// 2014: spectra of isolated notes
    Notes,
    /// 2016: the same, of sampled pianos
    PianoNotes,
    /// 2013: spectra and rolls of the four sets, a third of them with noise
    Rolls,
    /// 2013: the same, with the fitted DBN's features for the spectra
    Features,
}

#[derive(clap::Args)]
pub struct Options {
    kind: Kind,
    #[command(flatten)]
    supplies: Supplies,
}

pub fn run(Options { kind, supplies }: &Options) -> Result<()> {
    match kind {
        Kind::Piano => of_2016::feed::piano(supplies),
        Kind::Tunes => of_2014::feed::tunes(supplies, true),
        Kind::Frames => of_2014::feed::tunes(supplies, false),
        Kind::Notes => of_2014::feed::notes(supplies),
        Kind::PianoNotes => of_2014::feed::piano_notes(supplies),
        Kind::Rolls => of_2013::feed::rolls(supplies, None),
        Kind::Features => of_2013::feed::rolls(supplies, Some(Dbn::load()?)),
    }
}
