//! The engine, as a backend's audio thread drives it.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU16, AtomicU64};

use anyhow::Result;

use crate::plugin::audio::{ActiveNotes, Block, Engine, Sink};
use crate::plugin::shared::params::{Controls, RollcallParams};
use crate::plugin::shared::rings::Format;
use crate::plugin::shared::session::Session;
use crate::rhythm::Metre;
use crate::take::HostTime;

/// Longer blocks are cut up.
pub const LONGEST_BLOCK: usize = 8_192;

/// What every backend shares with the window.
pub struct Instance {
    pub params: Arc<RollcallParams>,
    pub session: Arc<Session>,
    bpm_bits: AtomicU64,
    metre: AtomicU16,
}

impl Instance {
    pub fn new(params: Arc<RollcallParams>, session: Arc<Session>) -> Self {
        let instance = Self { params, session, bpm_bits: 0.into(), metre: 0.into() };
        instance.set_time(HostTime::STOPPED);
        instance
    }

    pub fn set_time(&self, time: HostTime) {
        self.bpm_bits.store(time.bpm.to_bits(), Relaxed);
        self.metre.store(u16::from_le_bytes([time.metre.numerator, time.metre.denominator]), Relaxed);
    }

    fn time(&self) -> HostTime {
        let [numerator, denominator] = self.metre.load(Relaxed).to_le_bytes();
        HostTime {
            bpm: f64::from_bits(self.bpm_bits.load(Relaxed)),
            metre: Metre { numerator, denominator },
            ..HostTime::STOPPED
        }
    }
}

pub struct Chain {
    instance: Arc<Instance>,
    engine: Engine,
    active_notes: ActiveNotes,
}

impl Chain {
    pub fn new(instance: Arc<Instance>, rate_hz: u32, channels: usize) -> Result<Self> {
        let format = Format { rate_hz, channels, longest_block: LONGEST_BLOCK };
        let engine = Engine::new(format, &instance.params.controls(), instance.session.clone())?;
        Ok(Self { instance, engine, active_notes: ActiveNotes::default() })
    }

    /// `input_latency_s` is how old the block's first sample is. While `is_closing`, everything is released.
    pub fn process(
        &mut self,
        channels: &mut [&mut [f32]],
        transport: Option<HostTime>,
        input_latency_s: f32,
        is_closing: bool,
        send: &mut impl Sink,
    ) {
        self.instance.session.input_latency_s.store(input_latency_s, Relaxed);
        let mut controls: Controls = self.instance.params.controls();
        controls.bypass = is_closing;
        let block = Block { time: transport.unwrap_or_else(|| self.instance.time()), is_render: false };
        self.engine.process(channels, &controls, block, &mut self.active_notes, send);
        if is_closing {
            // Bypass lets the dry audio through, and that may be a microphone beside the speakers.
            channels.iter_mut().for_each(|samples| samples.fill(0.0));
        }
    }
}
