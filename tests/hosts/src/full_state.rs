//! A project with as many notes as it can hold, written as `docs/formats.md` says.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};

/// An hour in all, with bends, the pedal, and a tempo that never rests.
const NOTES: u32 = 200_000;

fn packed_notes(takes: u32) -> String {
    let note = |n: u32| {
        (180u64, 5_000u64, 21 + (n * 7 % 88) as u8, 30 + (n % 90) as u8, 1u8, 2 + u32::from(n.is_multiple_of(4)))
    };
    let notes: Vec<_> = (0..NOTES / takes).map(note).collect();
    let bends = vec![(160u32, 10i32); 450_000 / takes as usize];
    let pedal = vec![(200i64, 500u64, 1u8); 50_000 / takes as usize];
    let mark = |n: i32| {
        (499i64, 120.0 + 1e-6 * f64::from(n), (4u8, 4u8), Some((0.1 * f64::from(n), 0.1 * (n % 40) as f32, n / 40)))
    };
    let marks: Vec<_> = (0..72_000 / takes as i32).map(mark).collect();
    let mut bytes = postcard::to_stdvec(&(notes, bends, pedal, marks)).unwrap();
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    STANDARD.encode(bytes)
}

/// From what a CLAP has saved. The notes are shared among this many takes.
pub fn filled(state: &[u8], takes: u32) -> Vec<u8> {
    let mut json: Value = serde_json::from_slice(&state[8..]).unwrap();
    let notes = packed_notes(takes);
    let take = |id: u32| json!({ "id": id, "origin": "song", "notes": notes });
    json["fields"]["takes"] = Value::from_iter((1..=takes).map(take)).to_string().into();
    let json = serde_json::to_vec(&json).unwrap();
    [&(json.len() as u64).to_le_bytes()[..], &json].concat()
}
