//! The rows of buttons around the roll. A button that cannot be used is dim, and keeps its place.

mod header;
mod notes;
mod tempo;
mod transport;

use egui::{Button, Ui};

use crate::rhythm::Metre;

/// What the rows remember.
#[derive(Default)]
pub struct Toolbars {
    pub loops: bool,
    pub sends_midi: bool,
    /// The name that is being typed.
    name: Option<String>,
    /// One that the user has chosen, which Find then keeps to.
    metre: Option<Metre>,
    /// On the window's clock.
    taps_s: Vec<f64>,
}

impl Toolbars {
    pub fn forget_take(&mut self) {
        self.name = None;
        self.metre = None;
    }
}

/// Returns whether it was clicked.
fn button(ui: &mut Ui, name: &str, is_enabled: bool, tip: &str) -> bool {
    ui.add_enabled(is_enabled, Button::new(name)).on_hover_text(tip).on_disabled_hover_text(tip).clicked()
}
