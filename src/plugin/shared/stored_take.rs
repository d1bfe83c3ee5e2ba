//! Lets the framework store the take as one field of the plugin's state. Hosts do that off the audio thread.

use std::sync::Arc;

use nice_plug::params::persist::PersistentField;

use super::session::Session;
use crate::files::midi_bytes;
use crate::settings::Settings;
use crate::take::Quantising;
use crate::take::stored::{from_text, to_text};

pub struct StoredTake(pub Arc<Session>);

impl PersistentField<'_, String> for StoredTake {
    /// A preset with no take leaves the present one alone. Any other can be undone.
    fn set(&self, text: String) {
        match from_text(&text) {
            Ok(take) if take.is_empty() => {}
            Ok(take) => self.0.shared().takes.replace(take),
            Err(cause) => {
                let notice = format!(
                    "The take in this project was damaged, and has been left out: {cause}. The settings are as they were."
                );
                self.0.shared().notice = Some(notice);
            }
        }
    }

    fn map<F: Fn(&String) -> R, R>(&self, read: F) -> R {
        self.0.unsaved.note_saved();
        let take = self.0.shared().takes.closed();
        read(&to_text(&take))
    }
}

/// A stored take's clip, without bends, for test hosts that cannot reach the editor.
pub fn stored_take_as_midi(text: &str) -> Option<Vec<u8>> {
    let (score, marks) = from_text(text).ok()?.clip(None, Quantising::default())?;
    Some(midi_bytes("Rollcall", &score, &Settings::default(), &marks))
}
