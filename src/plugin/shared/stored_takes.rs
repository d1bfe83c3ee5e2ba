//! Lets the framework store the takes as one field of the plugin's state. Hosts do that off the audio thread.

use std::sync::Arc;

use nice_plug::params::persist::PersistentField;
use serde_json::Value;

use super::session::Session;
use crate::settings::Settings;
use crate::take::stored::{from_json, to_json};
use crate::take::{HostTime, Notice, Quantising, Selection};

pub struct StoredTakes(pub Arc<Session>);

impl PersistentField<'_, Vec<Value>> for StoredTakes {
    fn set(&self, stored: Vec<Value>) {
        let mut damage = None;
        let sound = stored.into_iter().filter_map(|json| from_json(json).map_err(|cause| damage = Some(cause)).ok());
        let sound = sound.collect();
        let takes = &mut self.0.shared().takes;
        takes.restore(sound);
        self.0.unsaved.note_saved(takes.stored_revision);
        if let Some(cause) = damage {
            takes.notice =
                Some(Notice::warning(format!("A take in this project was damaged, and has been left out: {cause}.")));
        }
    }

    fn map<F: Fn(&Vec<Value>) -> R, R>(&self, read: F) -> R {
        let shared = self.0.shared();
        self.0.unsaved.note_saved(shared.takes.stored_revision);
        let stored = shared.takes.iter().map(to_json).collect();
        drop(shared);
        read(&stored)
    }
}

/// A stored take's clip, for test hosts that cannot reach the editor.
pub fn stored_take_as_midi(json: Value) -> Option<Vec<u8>> {
    from_json(json).ok()?.midi(&Selection::default(), Quantising::default(), Settings::default(), HostTime::STOPPED.bpm)
}
