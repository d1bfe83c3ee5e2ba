//! What no host can bring about from outside, and what only the editor would see.

use midly::{MetaMessage, MidiMessage, Smf, TrackEventKind};

use super::*;
use crate::files::read_mono;
use crate::midi::NoteEvent;
use crate::plugin::shared::params::{Place, RollcallParams};
use crate::rhythm::Metre;
use crate::take::{Quantising, Selection, SongPosition};

const BLOCK: usize = 400;

struct Fixture {
    engine: Engine,
    active_notes: ActiveNotes,
    events: Vec<NoteEvent>,
    demo: Vec<f32>,
    is_render: bool,
}

impl Fixture {
    fn new() -> Self {
        let (demo, rate_hz) = read_mono(concat!(env!("CARGO_MANIFEST_DIR"), "/assets/demo.ogg").as_ref()).unwrap();
        let format = Format { rate_hz, channels: 1, longest_block: BLOCK };
        let controls = RollcallParams::new(Place::Host, Arc::default()).controls();
        let engine = Engine::new(format, &controls, Arc::default()).unwrap();
        Self { engine, active_notes: ActiveNotes::default(), events: Vec::new(), demo, is_render: true }
    }

    /// Plays on in the demo, and returns the dry audio.
    fn play(&mut self, seconds: f64, time: impl Fn(f64) -> HostTime) -> Vec<f32> {
        let start = self.engine.position as usize;
        let controls = self.engine.controls;
        let mut audio = self.demo[start..][..(seconds * f64::from(self.engine.format.rate_hz)) as usize].to_vec();
        for block in audio.chunks_mut(BLOCK) {
            let position = self.engine.position;
            let time = time(self.engine.format.seconds(self.engine.position));
            let told = Block { time, is_render: self.is_render };
            self.engine.process(&mut [block], &controls, told, &mut self.active_notes, &mut |event: MidiEvent| {
                self.events.extend(MidiEvent { sample: position + event.sample, ..event }.note());
                true
            });
        }
        audio
    }

    fn notes_down(&self) -> isize {
        self.events.iter().map(|event| if event.is_on() { 1 } else { -1 }).sum()
    }
}

#[test]
fn instances_share_one_copy_of_the_weights() {
    let [first, second] = [Fixture::new(), Fixture::new()];
    assert!(std::ptr::eq(first.engine.model.parts(), second.engine.model.parts()));
}

#[test]
fn a_panic_in_the_worker_ends_its_notes_passes_audio_on_and_says_so() {
    let mut fixture = Fixture::new();
    let mut dry = fixture.play(2.0, |_| HostTime::STOPPED);
    assert!(fixture.notes_down() > 0);
    fixture.engine.incoming.progress.sabotage.store(true, SeqCst);
    dry.extend(fixture.play(2.0, |_| HostTime::STOPPED));
    assert_eq!(fixture.notes_down(), 0);
    let delayed = &dry[fixture.engine.reported_latency_samples() as usize..];
    assert!(fixture.demo.starts_with(delayed));
    assert!(fixture.engine.session.fault().unwrap().contains("sabotage"));
}

#[test]
fn a_worker_that_is_kept_from_its_audio_is_reported_as_skipping() {
    let mut fixture = Fixture::new();
    fixture.play(2.0, |_| HostTime::STOPPED);
    fixture.is_render = false;
    fixture.engine.incoming.progress.stop.store(true, SeqCst);
    fixture.play(3.0, |_| HostTime::STOPPED);
    assert_eq!(fixture.notes_down(), 0);
    assert!(fixture.engine.session.skips.load(Relaxed) > 0);
}

#[test]
fn a_saved_take_lies_on_the_hosts_bars_through_a_tempo_change() {
    const FIRST_BEAT: f64 = 13.0;
    const CHANGE_S: f64 = 5.0 * 60.0 / 93.0;
    let beat =
        |seconds: f64| FIRST_BEAT + (seconds.min(CHANGE_S) * 93.0 + (seconds - CHANGE_S).max(0.0) * 140.0) / 60.0;
    let mut fixture = Fixture::new();
    fixture.play(7.0, |seconds| HostTime {
        bpm: if seconds < CHANGE_S { 93.0 } else { 140.0 },
        metre: Metre { numerator: 3, denominator: 4 },
        song: Some(SongPosition {
            beat: beat(seconds),
            bar_start_beat: (beat(seconds) / 3.0).floor() * 3.0,
            bar: beat(seconds) as i32 / 3,
        }),
        loops: false,
    });
    let session = fixture.engine.session.clone();
    let format = fixture.engine.format;
    let latency = fixture.engine.latency_samples();
    drop(fixture.engine);

    let take = session.shared().takes.newest().clone();
    let bytes = take.midi(&Selection::default(), Quantising::default(), Settings::default(), 120.0).unwrap();
    let mut tick = 0;
    let mut onsets = Vec::new();
    let mut metas = Vec::new();
    for event in &Smf::parse(&bytes).unwrap().tracks[0] {
        tick += event.delta.as_int();
        match event.kind {
            TrackEventKind::Midi { message: MidiMessage::NoteOn { .. }, .. } => onsets.push(f64::from(tick) / 960.0),
            TrackEventKind::Meta(MetaMessage::Tempo(us)) => {
                metas.push(format!("{:.0} at {:.0}", 60e6 / f64::from(us.as_int()), f64::from(tick) / 960.0))
            }
            TrackEventKind::Meta(MetaMessage::TimeSignature(top, bottom, ..)) => {
                metas.push(format!("{top}/{}", 1 << bottom))
            }
            _ => {}
        }
    }
    assert_eq!(metas, ["3/4", "93 at 0", "140 at 18"]);
    let sent: Vec<_> = fixture.events.iter().filter(|event| event.is_on()).collect();
    assert!(sent.len() > 15 && onsets.len() >= sent.len());
    for (event, found) in sent.into_iter().zip(onsets) {
        let expected = beat(format.seconds(event.sample - u64::from(latency)));
        assert!((found - expected).abs() < 0.015, "beat {found} for {expected}");
    }
}

#[test]
fn a_live_take_transcribed_again_has_the_notes_that_its_audio_gives_as_a_file() {
    let mut fixture = Fixture::new();
    let song = |seconds: f64| Some(SongPosition { beat: 2.0 * seconds, bar_start_beat: 0.0, bar: 0 });
    fixture.play(14.0, |seconds| HostTime { song: song(seconds), ..HostTime::STOPPED });
    let session = fixture.engine.session.clone();
    let rate_hz = fixture.engine.format.rate_hz;
    drop(fixture.engine);
    let takes = &session.shared().takes;
    let take = takes.newest();

    let settings =
        Settings { mode: Mode::Accurate, sensitivity_percent: 80.0, transpose_semitones: 3, ..Settings::default() };
    let mut drafts = Vec::new();
    let note_draft = |_, draft: Option<&crate::notes::Score>| {
        drafts.extend(draft.cloned());
        true
    };
    let again =
        takes.source(take.id).unwrap().transcribe_again(take, settings, 9.0..12.0, note_draft).unwrap().unwrap();
    let of_file =
        Stream::score_of(&Model::built_in(), &fixture.demo[..14 * rate_hz as usize], rate_hz, settings).unwrap();
    let settled = |note: &crate::notes::Note| note.onset_s < 13.0;
    assert_eq!(again.plain_notes().filter(settled).count(), of_file.plain_notes().filter(settled).count());
    for (found, wanted) in again.plain_notes().zip(of_file.plain_notes().filter(settled)) {
        assert!(
            (found.key, found.velocity) == (wanted.key, wanted.velocity)
                && (found.onset_s - wanted.onset_s).abs() < 3e-4
        );
    }
    let [before, in_view] =
        [0.0..8.0, 9.0..12.0].map(|span_s| drafts[0].within(&span_s).notes == take.score.within(&span_s).notes);
    assert!(before && !in_view, "the first draft changes what is in view, and only that");
}
