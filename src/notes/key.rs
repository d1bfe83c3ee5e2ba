//! Finds the key, as Krumhansl and Schmuckler do: by how well the time on each pitch class matches a key's profile.

use super::Score;
use crate::settings::Scale;

/// How often each degree sounds in a major key and in a minor one, as Temperley counted in the Kostka-Payne corpus.
const PROFILES: [[f64; 12]; 2] = [
    [0.748, 0.060, 0.488, 0.082, 0.670, 0.460, 0.096, 0.715, 0.104, 0.366, 0.057, 0.400],
    [0.712, 0.084, 0.474, 0.618, 0.049, 0.460, 0.105, 0.747, 0.404, 0.067, 0.133, 0.330],
];

/// `None` if there are no notes.
pub fn find_key(score: &Score) -> Option<Scale> {
    let mut sounding_s = [0.0; 12];
    for note in score.plain_notes() {
        sounding_s[usize::from(note.key % 12)] += (note.offset_s - note.onset_s).clamp(0.1, 1.5);
    }
    // The root keeps a drone from outweighing the degrees that tell the keys apart.
    let weights = sounding_s.map(f64::sqrt);
    let fit = |scale: &Scale| {
        let profile = PROFILES[scale.kind];
        let mean = profile.iter().sum::<f64>() / 12.0;
        let spread = profile.iter().map(|share| (share - mean).powi(2)).sum::<f64>().sqrt();
        (0..12).map(|degree| weights[(usize::from(scale.tonic) + degree) % 12] * (profile[degree] - mean)).sum::<f64>()
            / spread
    };
    let keys = (0..12).flat_map(|tonic| [0, 1].map(|kind| Scale { tonic, kind }));
    keys.max_by(|a, b| fit(a).total_cmp(&fit(b))).filter(|_| !score.notes.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::notes::Note;

    #[test]
    fn a_cadence_gives_its_key_in_every_transposition() {
        let major = [0, 4, 7, 5, 9, 12, 7, 11, 14, 0, 4, 7];
        let minor = [0, 3, 7, 5, 8, 12, 7, 11, 14, 0, 3, 7];
        for (tonic, (kind, degrees)) in (0..12).flat_map(|tonic| [(tonic, (0, major)), (tonic, (1, minor))]) {
            let note =
                |degree: u8| Note { onset_s: 0.0, offset_s: 1.0, key: 48 + tonic + degree, velocity: 64, channel: 1 };
            assert_eq!(find_key(&Score::of_notes(degrees.map(note))), Some(Scale { tonic, kind }));
        }
    }
}
