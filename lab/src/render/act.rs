//! The kinds of clip, and what a user would set for each.

use rollcall::Instrument as Setting;
use rollcall::internals::Sound;
use serde::Deserialize;

use crate::rng::Rng;

const AUTO_SHARE: f32 = 0.42;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Act {
    Piano,
    ElectricPiano,
    Synth,
    Mallets,
    Guitar,
    DistortedGuitar,
    GuitarTake,
    Ensemble,
    Band,
    Accompanied,
    Singer,
    SungTake,
    WindOrBow,
    PluckedLine,
    SynthLine,
    NoMusic,
}

impl Act {
    /// Users also leave it on Piano, and an ensemble may have any instrument in it.
    pub fn setting(self, rng: &mut Rng) -> Setting {
        if rng.chance(AUTO_SHARE) {
            return Setting::Auto;
        }
        let chosen = self.right_setting(rng);
        rng.weighted(&[(0.94, chosen), (0.04, Setting::Piano), (0.02, Setting::Ensemble)])
    }

    fn right_setting(self, rng: &mut Rng) -> Setting {
        match self {
            Self::Piano | Self::ElectricPiano => Setting::Piano,
            Self::Synth | Self::Mallets => rng.weighted(&[(0.85, Setting::Piano), (0.15, Setting::Ensemble)]),
            Self::Guitar | Self::DistortedGuitar | Self::GuitarTake => Setting::Guitar,
            Self::Ensemble | Self::Band => Setting::Ensemble,
            Self::Accompanied => rng.weighted(&[(0.85, Setting::Solo), (0.15, Setting::Ensemble)]),
            Self::Singer | Self::SungTake | Self::WindOrBow | Self::SynthLine => Setting::Solo,
            Self::PluckedLine => rng.weighted(&[(0.5, Setting::Solo), (0.5, Setting::Guitar)]),
            Self::NoMusic => rng.weighted(&[
                (0.45, Setting::Piano),
                (0.2, Setting::Guitar),
                (0.1, Setting::Ensemble),
                (0.25, Setting::Solo),
            ]),
        }
    }

    /// What the network should say that it is.
    pub fn sound(self, setting: Setting) -> Option<Sound> {
        match self {
            Self::Piano | Self::ElectricPiano | Self::Synth | Self::SynthLine | Self::Mallets => Some(Sound::Keys),
            Self::Guitar | Self::DistortedGuitar | Self::GuitarTake | Self::PluckedLine => Some(Sound::Guitar),
            Self::Accompanied if setting == Setting::Solo => None,
            Self::Ensemble | Self::Band | Self::Accompanied => Some(Sound::Ensemble),
            Self::Singer | Self::SungTake => Some(Sound::Voice),
            Self::WindOrBow => Some(Sound::Line),
            Self::NoMusic => None,
        }
    }

    /// The chance that it is recorded through a cable, or with only the room that it has already.
    pub fn directness(self) -> f32 {
        match self {
            Self::Synth | Self::SynthLine | Self::GuitarTake => 0.6,
            Self::ElectricPiano | Self::DistortedGuitar | Self::PluckedLine | Self::Band => 0.45,
            Self::Guitar | Self::Mallets | Self::SungTake => 0.25,
            _ => 0.04,
        }
    }
}
