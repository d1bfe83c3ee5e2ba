//! Sorts a transcription's errors by register, velocity and kind.

use std::collections::BTreeMap;

use rollcall::internals::Note;

use super::scoring::match_onsets;

const REGISTERS: [(u8, &str); 6] =
    [(0, "A0-B1"), (36, "C2-B2"), (48, "C3-B3"), (60, "C4-B4"), (72, "C5-B5"), (84, "C6-C8")];
const VELOCITIES: [(u8, &str); 5] = [(0, "unknown"), (1, "1-39"), (40, "40-59"), (60, "60-79"), (80, "80-127")];

#[derive(Clone, Copy, Default)]
struct Tally {
    played: usize,
    missed: usize,
    invented: usize,
}

#[derive(Default)]
pub struct Mistakes {
    by_register: [Tally; REGISTERS.len()],
    by_velocity: [Tally; VELOCITIES.len()],
    by_kind: BTreeMap<&'static str, usize>,
    timing_errors_s: Vec<f64>,
}

impl Mistakes {
    pub fn add(&mut self, truth: &[Note], found: &[Note]) {
        let band = |bands: &[(u8, &str)], value: u8| bands.partition_point(|band| band.0 <= value) - 1;
        let pairs = match_onsets(truth, found);
        self.timing_errors_s.extend(pairs.iter().map(|&(a, b)| found[b].onset_s - truth[a].onset_s));
        for (index, note) in truth.iter().enumerate() {
            let missed = pairs.iter().all(|pair| pair.0 != index);
            for tally in [
                &mut self.by_register[band(&REGISTERS, note.key)],
                &mut self.by_velocity[band(&VELOCITIES, note.velocity)],
            ] {
                tally.played += 1;
                tally.missed += usize::from(missed);
            }
            if missed {
                *self.by_kind.entry(why_missed(note, truth, found)).or_default() += 1;
            }
        }
        for (_, note) in found.iter().enumerate().filter(|(index, _)| pairs.iter().all(|pair| pair.1 != *index)) {
            self.by_register[band(&REGISTERS, note.key)].invented += 1;
            *self.by_kind.entry(why_invented(note, truth)).or_default() += 1;
        }
    }
}

/// Whether one of `others` starts within `reach_s` of `note`, which lies one of `intervals` above it.
fn starts_with(note: &Note, others: &[Note], intervals: &[i32], reach_s: f64) -> bool {
    let fits = |other: &Note| intervals.contains(&(i32::from(note.key) - i32::from(other.key)));
    others.iter().any(|other| fits(other) && (other.onset_s - note.onset_s).abs() < reach_s)
}

fn was_sounding(note: &Note, truth: &[Note]) -> bool {
    truth.iter().any(|other| {
        other.key == note.key && other.onset_s < note.onset_s - 0.05 && other.offset_s > note.onset_s - 0.05
    })
}

fn why_missed(note: &Note, truth: &[Note], found: &[Note]) -> &'static str {
    match () {
        () if starts_with(note, found, &[0], 0.08) => "missed: found, but over 50 ms off",
        () if was_sounding(note, truth) => "missed: a repeat of a sounding key",
        () if starts_with(note, truth, &[12, 19, 24], 0.05) => "missed: on a partial of a lower note",
        () if starts_with(note, truth, &[-12], 0.05) => "missed: the lower note of an octave",
        () => "missed: other",
    }
}

fn why_invented(note: &Note, truth: &[Note]) -> &'static str {
    match () {
        () if starts_with(note, truth, &[0], 0.08) => "false: a true note, over 50 ms off or twice",
        () if was_sounding(note, truth) => "false: a held note struck again",
        () if starts_with(note, truth, &[12, 19, 24, 28], 0.06) => "false: a partial of a true note",
        () if starts_with(note, truth, &[-12, -19], 0.06) => "false: an octave or twelfth too low",
        () if starts_with(note, truth, &[-2, -1, 1, 2], 0.1) => "false: a neighbouring key",
        () => "false: other",
    }
}

impl std::fmt::Display for Mistakes {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let percent = |part: usize, tally: &Tally| 100.0 * part as f64 / tally.played.max(1) as f64;
        writeln!(f, "register   notes  missed %  false %")?;
        for ((_, name), tally) in REGISTERS.iter().zip(&self.by_register) {
            writeln!(
                f,
                "{name:9} {:6} {:9.1} {:8.1}",
                tally.played,
                percent(tally.missed, tally),
                percent(tally.invented, tally)
            )?;
        }
        writeln!(f, "\nvelocity   notes  missed %")?;
        for ((_, name), tally) in VELOCITIES.iter().zip(&self.by_velocity).filter(|(_, tally)| tally.played > 0) {
            writeln!(f, "{name:9} {:6} {:9.1}", tally.played, percent(tally.missed, tally))?;
        }
        writeln!(f)?;
        self.by_kind.iter().try_for_each(|(kind, count)| writeln!(f, "{kind:44} {count:6}"))?;
        let mut errors_s = self.timing_errors_s.clone();
        errors_s.sort_by(f64::total_cmp);
        let [low, median, high] =
            [1, 2, 3].map(|quarter| errors_s.get(errors_s.len() * quarter / 4).map_or(f64::NAN, |s| 1e3 * s));
        writeln!(f, "\nonset error in ms: median {median:.1}, quartiles {low:.1} and {high:.1}")
    }
}
