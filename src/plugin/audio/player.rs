//! Plays a take's cues: its audio, and its notes on the built-in voice or to the host. If they run dry, it waits.

use std::sync::atomic::Ordering::Relaxed;

use super::active_notes::{ActiveNotes, Sink};
use super::synth::Synth;
use crate::midi::MidiEvent;
use crate::plugin::shared::playback::{CUE_SAMPLES, Cue, Cues, Playback, VOICE_WIRING};
use crate::plugin::shared::rings::Format;

/// A change of balance, and a break in the audio, are smoothed over this long.
const FADE_S: f32 = 0.005;
const SILENT: f32 = 1e-6;

pub struct Player {
    cues: Cues,
    /// Which playing it is.
    number: u32,
    /// How many samples of the next cue have been played.
    used: usize,
    has_sent_notes: bool,
    synth: Synth,
    /// This block's, and how much of it there is. Allocated for the longest block.
    audio: Vec<f32>,
    filled: usize,
    last_sample: f32,
    gain: f32,
    fade: f32,
}

impl Player {
    pub fn new(playback: &Playback, format: Format) -> Self {
        Self {
            cues: playback.connect(format),
            number: playback.number(),
            used: 0,
            has_sent_notes: false,
            synth: Synth::new(format.rate_hz, format.longest_block),
            audio: vec![0.0; format.longest_block],
            filled: 0,
            last_sample: 0.0,
            gain: 0.0,
            fade: 1.0 / (FADE_S * format.rate_hz as f32),
        }
    }

    /// Begins a block. Returns the sample of the last event that it sent.
    pub fn play(
        &mut self,
        length: usize,
        playback: &Playback,
        active_notes: &mut ActiveNotes,
        send: &mut impl Sink,
    ) -> u64 {
        let number = playback.number();
        if std::mem::replace(&mut self.number, number) != number {
            self.used = 0;
            self.gain = 0.0;
            self.synth.release_all();
            if std::mem::take(&mut self.has_sent_notes) {
                active_notes.release_all();
                active_notes.forget_bends();
            }
        }
        let mut last_event = 0;
        self.filled = 0;
        while let Ok(&(of, cue)) = self.cues.peek() {
            let room = length.min(self.audio.len()) - self.filled;
            let sample = self.filled as u64;
            match cue {
                _ if of != number && of != playback.number() => {}
                _ if of != number || room == 0 => break,
                Cue::Audio(samples, time_s) => {
                    let count = room.min(CUE_SAMPLES - self.used);
                    self.audio[self.filled..][..count].copy_from_slice(&samples[self.used..][..count]);
                    self.filled += count;
                    self.used = (self.used + count) % CUE_SAMPLES;
                    playback.set_playhead(time_s);
                    if self.used > 0 {
                        break;
                    }
                }
                Cue::ForVoice(event) => self.synth.play(MidiEvent { sample, ..event }, VOICE_WIRING.range_semitones),
                Cue::ForHost(event) => {
                    active_notes.play(MidiEvent { sample, ..event }, send);
                    self.has_sent_notes = true;
                    last_event = sample;
                }
                Cue::End => playback.end(number),
            }
            let _ = self.cues.pop();
        }
        last_event
    }

    /// Ends the block. While nothing is played, the audio is not touched.
    pub fn add_to(&mut self, channels: &mut [&mut [f32]], playback: &Playback, voice_gain: f32) {
        let balance = playback.balance.load(Relaxed);
        self.synth.add_to(channels, voice_gain * (2.0 * balance).min(1.0));
        if self.filled == 0 && self.last_sample.abs() < SILENT {
            return;
        }
        let gain = (2.0 - 2.0 * balance).min(1.0);
        let length = channels.first().map_or(0, |samples| samples.len());
        for (index, sample) in self.audio.iter_mut().take(length).enumerate() {
            self.gain += self.fade * (gain - self.gain);
            self.last_sample =
                if index < self.filled { self.gain * *sample } else { (1.0 - self.fade) * self.last_sample };
            *sample = self.last_sample;
        }
        for samples in channels {
            samples.iter_mut().zip(&self.audio).for_each(|(sample, added)| *sample += added);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::midi::Message;

    #[test]
    fn a_stop_ends_the_notes_that_were_sent_and_makes_no_click() {
        let playback = Playback::default();
        let mut player = Player::new(&playback, Format { rate_hz: 48_000, channels: 1, longest_block: 1_000 });
        let note =
            Cue::ForHost(MidiEvent { sample: 0, channel: 1, message: Message::NoteOn { key: 60, velocity: 90 } });
        let audio = [Cue::Audio([0.5; CUE_SAMPLES], 0.0); 100];
        assert!(audio[..2].iter().chain([&note]).chain(&audio).all(|&cue| playback.offer(playback.number(), cue)));
        let mut active_notes = ActiveNotes::default();
        let mut sent = Vec::new();
        let mut heard = vec![0.0; 9_000];
        for (index, block) in heard.chunks_mut(1_000).enumerate() {
            let send = &mut |event: MidiEvent| {
                sent.push((event.sample, event.message));
                true
            };
            active_notes.settle(0, send);
            player.play(block.len(), &playback, &mut active_notes, send);
            player.add_to(&mut [block], &playback, 1.0);
            if index == 0 {
                playback.stop();
            }
        }
        assert_eq!(sent, [(32, Message::NoteOn { key: 60, velocity: 90 }), (0, Message::NoteOff { key: 60 })]);
        assert!(heard[999] > 0.45 && heard[8_999] == 0.0 && heard.array_windows().all(|[a, b]| (a - b).abs() < 0.003));
    }
}
