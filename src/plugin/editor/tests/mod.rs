//! Uses the editor as a person would, without a window. `cargo xtask editor` uses it with one.

mod controls;
mod roll;
mod takes;

use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;

use egui::accesskit::Role;
use egui::{Key, Modifiers};
use egui_kittest::Harness;
use egui_kittest::kittest::{NodeT, Queryable};
use nice_plug::prelude::{Param, ParamSetter};

use super::*;
use crate::files::{AudioFile, transcribe};
use crate::model::Model;
use crate::notes::Score;
use crate::plugin::audio::{ActiveNotes, Block, Engine};
use crate::plugin::shared::params::Place;
use crate::plugin::shared::rings::Format;
use crate::settings::{Instrument, Mode, Settings};
use crate::take::{HostTime, Player};

const CLIP: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/audio/flac.flac");

struct Editor(Harness<'static, View>);

impl Editor {
    fn open() -> Self {
        let session = Arc::<Session>::default();
        Self::showing(Arc::new(RollcallParams::new(Place::Host, session.clone())), session)
    }

    fn showing(params: Arc<RollcallParams>, session: Arc<Session>) -> Self {
        let view = View::new(params, session, None);
        let harness =
            Harness::builder().with_size([1040.0, 1100.0]).with_step_dt(0.05).with_os(egui::os::OperatingSystem::Nix);
        let frame = |ui: &mut Ui, view: &mut View| {
            view.poll();
            view.ui(ui, &ParamSetter::new(&NoHost));
        };
        let mut harness = harness.build_ui_state(frame, view);
        theme::apply(&harness.ctx);
        harness.run_steps(2);
        Self(harness)
    }

    /// A note a second, for a minute.
    fn with_a_take() -> Self {
        let mut editor = Self::open();
        let mut player = Player::default();
        (40..100).for_each(|key| player.note(key, 1.0));
        editor.session().shared().takes = player.takes;
        editor.0.run_steps(10);
        editor
    }

    fn with_a_file() -> Self {
        let mut editor = Self::open();
        editor.drop_file(CLIP);
        editor.finish_jobs();
        editor
    }

    fn score(&self) -> Score {
        self.session().shared().takes.get(self.0.state().summary.id).unwrap().score.clone()
    }

    fn session(&self) -> &Session {
        &self.0.state().session
    }

    fn settings(&self) -> Settings {
        self.0.state().params.controls().settings
    }

    fn shows(&self, text: &str) -> bool {
        self.0.query_all_by_label_contains(text).next().is_some()
    }

    fn click(&mut self, label: &str) {
        let rank = |role| (role == Role::Button, role != Role::Label);
        self.0.get_all_by_label(label).max_by_key(|node| rank(node.accesskit_node().role())).unwrap().click();
        self.0.run_steps(8);
    }

    fn click_roll(&mut self) {
        self.drag(&[[700.0, 170.0]]);
    }

    fn drag(&mut self, points: &[[f32; 2]]) {
        let button = |at: [f32; 2], pressed| egui::Event::PointerButton {
            pos: at.into(),
            button: egui::PointerButton::Primary,
            pressed,
            modifiers: Modifiers::NONE,
        };
        self.0.hover_at(points[0].into());
        self.0.event(button(points[0], true));
        points.iter().for_each(|&at| self.0.hover_at(at.into()));
        self.0.event(button(points[points.len() - 1], false));
        self.0.run_steps(8);
    }

    fn press(&mut self, modifiers: Modifiers, key: Key) {
        self.0.key_press_modifiers(modifiers, key);
        self.0.run_steps(3);
    }

    fn enter(&mut self, name: &str, text: &str) {
        self.type_in(name, text, Key::Enter);
    }

    fn type_in(&mut self, name: &str, text: &str, last: Key) {
        self.0.get_by_role_and_label(Role::SpinButton, name).click();
        self.0.run_steps(3);
        self.0.event(egui::Event::Text(text.to_owned()));
        self.press(Modifiers::NONE, last);
    }

    fn save_in(&mut self, folder: &Path) {
        let dialogs = &mut self.0.state_mut().jobs.dialogs;
        dialogs.where_to_save = |_| window::dialogs::Answer::NoDialog;
        dialogs.folder = folder.to_owned();
        self.0.get_by_label("Save MIDI").focus();
        self.press(Modifiers::NONE, Key::Enter);
        self.finish_jobs();
    }

    fn drop_file(&mut self, name: &str) {
        assert!(self.0.state_mut().offer_files(&[Path::new(env!("CARGO_MANIFEST_DIR")).join(name)], true));
    }

    fn finish_jobs(&mut self) {
        let is_busy = |jobs: &Jobs| {
            jobs.is_in_dialog || !jobs.imports.is_empty() || jobs.again.is_some() || jobs.finding.is_some()
        };
        while is_busy(&self.0.state().jobs) {
            std::thread::sleep(Duration::from_millis(5));
            self.0.step();
        }
        self.0.run_steps(8);
    }

    /// The key and the tick of each note in the file that a drag or a save would give.
    fn clip(&self) -> Vec<(u8, u32)> {
        let bytes = self.0.state().midi().unwrap();
        let mut tick = 0;
        let note = |event: &midly::TrackEvent| {
            tick += event.delta.as_int();
            match event.kind {
                midly::TrackEventKind::Midi { message: midly::MidiMessage::NoteOn { key, .. }, .. } => {
                    Some((key.as_int(), tick))
                }
                _ => None,
            }
        };
        midly::Smf::parse(&bytes).unwrap().tracks[0].iter().filter_map(note).collect()
    }
}
