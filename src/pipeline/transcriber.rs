//! The library's face: samples in, MIDI out.

use super::stream::Stream;
use crate::error::Error;
use crate::midi::{Encoder, MidiEvent, NoteEvent, Wiring};
use crate::model::Model;
use crate::settings::Settings;

/// Samples in, note events out.
///
/// The events do not depend on how the audio is cut into chunks, and none is ever taken back. It allocates as it
/// works, so give it a thread of its own if the audio is live.
pub struct Transcriber {
    stream: Stream,
    encoder: Encoder,
}

impl Transcriber {
    /// A transcriber with the built-in model, for 8 to 384 kHz and 1 to 256 channels.
    pub fn new(sample_rate_hz: u32, channels: usize, settings: Settings) -> Result<Self, Error> {
        Self::with_model(&Model::built_in(), sample_rate_hz, channels, settings)
    }

    /// The same with other weights.
    pub fn with_model(model: &Model, sample_rate_hz: u32, channels: usize, settings: Settings) -> Result<Self, Error> {
        let stream = Stream::new(model, sample_rate_hz, channels, settings)?;
        Ok(Self { stream, encoder: Encoder::new(Wiring::of(&settings), sample_rate_hz) })
    }

    /// An event at sample `n` has been returned once `n + latency_samples()` samples have been pushed.
    pub fn latency_samples(&self) -> u32 {
        self.stream.latency_samples()
    }

    /// Takes interleaved samples, and returns the events that they settle, in order of time. With
    /// [`Settings::early`] they come in the order that they became known, which is the order to play them in.
    pub fn push(&mut self, interleaved: &[f32]) -> Vec<NoteEvent> {
        self.push_midi(interleaved).iter().filter_map(MidiEvent::note).collect()
    }

    /// Ends the stream: returns the events still owed, with a note-off for every note. The transcriber is then as new.
    pub fn finish(&mut self) -> Vec<NoteEvent> {
        self.finish_midi().iter().filter_map(MidiEvent::note).collect()
    }

    /// As [`push`](Self::push), with the bends and the pedal that the settings ask for.
    pub fn push_midi(&mut self, interleaved: &[f32]) -> Vec<MidiEvent> {
        self.encoder.encode(&self.stream.push(interleaved))
    }

    /// As [`finish`](Self::finish). It also centres every bend, and lifts the pedal.
    pub fn finish_midi(&mut self) -> Vec<MidiEvent> {
        let events = self.encoder.encode(&self.stream.finish());
        self.encoder.start_over();
        events
    }
}
