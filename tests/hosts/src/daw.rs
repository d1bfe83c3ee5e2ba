//! A CLAP on a track that runs in real time, and the commands that work it. Each is a line of JSON, and so is its answer.

use std::path::Path;
use std::time::Instant;

use clack_extensions::params::PluginParams;
use serde_json::{Value, json};

use crate::clap::Clap;
use crate::{BPM, Instance, Transport};

const RATE_HZ: u32 = 48_000;
const BLOCK: usize = 480;

pub struct Daw {
    pub clap: Clap,
    transport: Transport,
    started: Instant,
    idle_blocks: usize,
    position: u64,
    /// These three are since the last report.
    midi: Vec<(f64, [u8; 3])>,
    peak: f32,
    pub keys: Vec<String>,
}

impl Daw {
    pub fn new(bundle: &Path) -> Self {
        Self {
            clap: Clap::new(bundle, RATE_HZ, 1),
            transport: Transport::default(),
            started: Instant::now(),
            idle_blocks: 0,
            position: 0,
            midi: Vec::new(),
            peak: 0.0,
            keys: Vec::new(),
        }
    }

    /// Plays the silence that is due. After a hold-up it does not catch up.
    pub fn idle(&mut self) {
        let due = (self.started.elapsed().as_secs_f64() * f64::from(RATE_HZ)) as usize / BLOCK;
        for _ in 0..(due - std::mem::replace(&mut self.idle_blocks, due)).min(4) {
            self.process(&[0.0; BLOCK]);
        }
        self.clap.serve();
    }

    fn process(&mut self, audio: &[f32]) {
        let mut channels = [audio.to_vec()];
        for midi in self.clap.process(&mut channels, self.transport) {
            self.midi.push(((self.position + midi.sample) as f64 / f64::from(RATE_HZ), midi.bytes));
        }
        self.peak = channels[0].iter().fold(self.peak, |peak, sample| peak.max(sample.abs()));
        self.position += audio.len() as u64;
        if let Some(beat) = &mut self.transport.beat {
            *beat += audio.len() as f64 / f64::from(RATE_HZ) * BPM / 60.0;
        }
    }

    pub fn obey(&mut self, command: &Value) -> Value {
        let text = |name: &str| command[name].as_str().unwrap_or_default();
        match text("do") {
            "play" => command["passes"].as_array().into_iter().flatten().for_each(|pass| self.play(pass)),
            "set" => {
                self.clap.set(text("name"), command["value"].as_f64().unwrap());
                self.process(&[0.0; BLOCK]);
            }
            "save" => std::fs::write(text("path"), self.clap.save()).unwrap(),
            "load" => assert!(self.clap.load(&std::fs::read(text("path")).unwrap())),
            "fill" => {
                let state = crate::full_state::filled(&self.clap.save(), 1);
                assert!(self.clap.load(&state));
            }
            _ => return self.report(),
        }
        self.transport = Transport::default();
        Value::Null
    }

    /// Renders part of a file of plain floats, as fast as it can, from `beat` or with the transport stopped.
    fn play(&mut self, pass: &Value) {
        let bytes = std::fs::read(pass["path"].as_str().unwrap()).unwrap();
        let audio: Vec<f32> = bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect();
        let [from, to] = ["from_s", "to_s"].map(|end| (pass[end].as_f64().unwrap() * f64::from(RATE_HZ)) as usize);
        self.transport = Transport { beat: pass["beat"].as_f64(), loops: pass["loops"] == true, pickup_beats: 0.0 };
        self.clap.declare_render(true);
        audio[from..to].chunks(BLOCK).for_each(|block| self.process(block));
        self.clap.declare_render(false);
    }

    fn report(&mut self) -> Value {
        let infos = self.clap.parameter_infos();
        let params = self.clap.extension::<PluginParams>();
        let plugin = self.clap.instance.plugin_handle();
        let parameter = |(id, name, highest)| {
            let text = |share: f64| {
                let value = if highest > 1.0 { f64::round(share * highest) } else { share };
                String::from_utf8_lossy(params.value_to_text(&plugin, id, value, &mut [0; 64]).unwrap()).into_owned()
            };
            let value = params.get_value(&plugin, id).unwrap() / highest;
            (name, json!({ "value": value, "steps": highest, "text": text(value), "quarter": text(0.25) }))
        };
        let parameters: serde_json::Map<_, _> = infos.into_iter().map(parameter).collect();
        json!({
            "parameters": parameters,
            "edits": std::mem::take(&mut self.clap.edits),
            "is_dirty": self.clap.is_dirty(),
            "midi": std::mem::take(&mut self.midi),
            "peak": std::mem::take(&mut self.peak),
            "keys": std::mem::take(&mut self.keys),
        })
    }
}
