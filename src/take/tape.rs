//! A live take's audio, as the analyser heard it: one channel at its rate, in hops.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use crate::features::{HOP, HOP_S, RATE_HZ};
use crate::pipeline::Mono;

/// Memory is taken and given back in chunks of this many hops, which is a second and 64 KiB.
const CHUNK_HOPS: usize = 64;
pub const CHUNK_S: f64 = CHUNK_HOPS as f64 * HOP_S;

pub type Hop = [f32; HOP];

/// The peak of each hop.
#[derive(Clone, Default)]
pub struct Waveform {
    pub start_s: f64,
    pub peaks: VecDeque<f32>,
}

impl Waveform {
    fn hop_at(&self, time_s: f64) -> usize {
        ((time_s - self.start_s) / HOP_S).round() as usize
    }

    pub fn peak_within(&self, span_s: Range<f64>) -> f32 {
        let first = self.hop_at(span_s.start);
        let count = (self.hop_at(span_s.end) - first).max(usize::from(span_s.start >= self.start_s));
        self.peaks.iter().skip(first).take(count).fold(0.0, |most, &peak| most.max(peak))
    }

    pub fn last_above_s(&self, level: f32) -> Option<f64> {
        Some(self.start_s + self.peaks.iter().rposition(|&peak| peak > level)? as f64 * HOP_S)
    }

    pub fn add(&mut self, mono: Mono) {
        let samples = (HOP_S * f64::from(mono.rate_hz) / 2.0) as usize;
        for (index, piece) in mono.samples.chunks(samples).enumerate() {
            let hop = self.hop_at(mono.time_s + (index * samples) as f64 / f64::from(mono.rate_hz));
            self.peaks.resize(self.peaks.len().max(hop + 1), 0.0);
            self.peaks[hop] = self.peaks[hop].max(peak(piece));
        }
    }
}

fn peak(samples: &[f32]) -> f32 {
    samples.iter().fold(0.0, |most, sample| most.max(sample.abs().min(1.0)))
}

/// A copy shares the audio.
#[derive(Clone, Default)]
pub struct Tape {
    pub waveform: Waveform,
    chunks: VecDeque<Arc<Vec<Hop>>>,
}

impl Tape {
    pub fn chunks(&self) -> usize {
        self.chunks.len()
    }

    /// A gap becomes silence, and a hop for a time that is already there is dropped.
    pub fn record(&mut self, time_s: f64, hop: &Hop) {
        if self.chunks.is_empty() {
            self.waveform.start_s = time_s;
        }
        let place = self.waveform.hop_at(time_s);
        for next in self.waveform.peaks.len()..=place {
            let hop = if next == place { hop } else { &[0.0; HOP] };
            if next.is_multiple_of(CHUNK_HOPS) {
                self.chunks.push_back(Arc::default());
            }
            let chunk = Arc::make_mut(self.chunks.back_mut().expect("there is room"));
            chunk.reserve_exact(CHUNK_HOPS - chunk.len());
            chunk.push(*hop);
            self.waveform.peaks.push_back(peak(hop));
        }
    }

    pub fn drop_oldest_chunk(&mut self) {
        let hops = self.chunks.pop_front().map_or(0, |chunk| chunk.len());
        self.waveform.peaks.drain(..hops);
        self.waveform.start_s += CHUNK_S;
    }

    pub fn end_at(&mut self, time_s: f64) {
        self.waveform.peaks.truncate(self.waveform.hop_at(time_s));
        let hops = self.waveform.peaks.len();
        self.chunks.truncate(hops.div_ceil(CHUNK_HOPS));
        if let Some(last) = self.chunks.get_mut(hops / CHUNK_HOPS) {
            Arc::make_mut(last).truncate(hops % CHUNK_HOPS);
        }
    }

    /// Each hop from a time on.
    pub fn hops(&self, from_s: f64) -> impl Iterator<Item = Mono<'_>> {
        (self.waveform.hop_at(from_s)..self.waveform.peaks.len()).map(|hop| Mono {
            time_s: self.waveform.start_s + hop as f64 * HOP_S,
            samples: &self.chunks[hop / CHUNK_HOPS][hop % CHUNK_HOPS],
            rate_hz: RATE_HZ,
            is_analysis_hops: true,
        })
    }
}
