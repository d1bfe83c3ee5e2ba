//! The input meter, and how the worker is doing, in plain words.

use std::sync::atomic::Ordering::Relaxed;

use egui::{Align, Layout, Rect, RichText, Sense, Stroke, Ui, remap_clamp, vec2};

use super::theme;
use crate::features::gain_to_db;
use crate::plugin::shared::params::Controls;
use crate::plugin::shared::session::Session;

const FLOOR_DB: f32 = -90.0;
const QUIET_DB: f32 = -55.0;
const CLIPPING_DB: f32 = -0.05;
const FALL_DB_PER_S: f32 = 30.0;
/// The words describe the loudest moment in this long, so that they do not flicker between notes.
const HOLD_S: f64 = 2.5;

pub struct Status {
    level_db: f32,
    held_db: f32,
    held_since_s: f64,
}

impl Status {
    pub fn new(session: &Session) -> Self {
        // This has been gathering since the editor was last open.
        session.peak.store(0.0, Relaxed);
        Self { level_db: FLOOR_DB, held_db: FLOOR_DB, held_since_s: 0.0 }
    }

    pub fn show(&mut self, ui: &mut Ui, session: &Session, controls: &Controls) {
        let (now_s, step_s) = ui.input(|input| (input.time, input.unstable_dt));
        self.level_db = gain_to_db(session.peak.swap(0.0, Relaxed))
            .max(self.level_db - FALL_DB_PER_S * step_s)
            .clamp(FLOOR_DB, 0.0);
        if self.level_db >= self.held_db || now_s - self.held_since_s > HOLD_S {
            self.held_db = self.level_db;
            self.held_since_s = now_s;
        }
        let (words, is_warning) = match self.held_db {
            _ if controls.bypass => ("Bypassed", true),
            CLIPPING_DB.. => ("Clipping: turn it down", true),
            ..=FLOOR_DB => ("No signal", false),
            level if level < controls.settings.gate_db => ("Under the gate", true),
            ..QUIET_DB => ("Too quiet: turn it up", true),
            _ => ("Good level", false),
        };
        let tint = |is_warning| if is_warning { theme::WARNING } else { theme::TEXT };
        ui.horizontal(|ui| {
            ui.label(RichText::new("Input").color(theme::FAINT));
            self.meter(ui, controls.settings.gate_db, is_warning);
            ui.label(RichText::new(words).color(tint(is_warning)));
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                let late = session.late_notes.load(Relaxed);
                let skips = session.skips.load(Relaxed);
                let timing = match (late, skips) {
                    (0, 0) => "No late notes".to_owned(),
                    (_, 0) => format!("Late notes: {late}"),
                    _ => format!("Overloaded: skipped ahead {skips}×, {late} late"),
                };
                let timing = egui::Label::new(RichText::new(timing).color(tint(late + skips > 0)))
                    .selectable(false)
                    .sense(Sense::click());
                if ui
                    .add(timing)
                    .on_hover_text("Notes come late when the computer is too busy. Click to count afresh.")
                    .clicked()
                {
                    [&session.late_notes, &session.skips].into_iter().for_each(|count| count.store(0, Relaxed));
                }
                ui.separator();
                ui.label(format!("Load {:.0}% of a core", 100.0 * session.load.load(Relaxed)));
                if let Some((text, tip)) = delay_words(session, controls) {
                    ui.separator();
                    ui.label(text).on_hover_text(tip);
                }
            });
        });
    }

    fn meter(&self, ui: &mut Ui, gate_db: f32, is_warning: bool) {
        let (bar, response) = ui.allocate_exact_size(vec2(130.0, 10.0), Sense::hover());
        let x = |db: f32| remap_clamp(db, FLOOR_DB..=0.0, bar.x_range());
        let painter = ui.painter();
        painter.rect_filled(bar, 2.0, theme::BACKGROUND);
        let colour = if is_warning { theme::WARNING } else { theme::ACCENT };
        painter.rect_filled(Rect::from_x_y_ranges(bar.left()..=x(self.level_db), bar.y_range()), 2.0, colour);
        painter.vline(x(self.held_db), bar.y_range(), Stroke::new(1.5, colour));
        painter.vline(x(gate_db), bar.y_range().expand(3.0), Stroke::new(1.0, theme::TEXT));
        response.on_hover_text(format!("Peak {:.0} dB. The tall mark is the gate.", self.held_db));
    }
}

/// With their tip. There are none until the first block has told the latency.
fn delay_words(session: &Session, controls: &Controls) -> Option<(String, &'static str)> {
    let ms = |seconds: f32| 1e3 * (seconds + session.input_latency_s.load(Relaxed));
    let latency_ms = Some(session.latency_s.load(Relaxed)).filter(|&seconds| seconds > 0.0).map(ms)?;
    Some(match (session.median_delay_s().map(ms), controls.settings.early, controls.latency_compensation) {
        (Some(delay_ms), true, _) => {
            (format!("Delay {delay_ms:.0} ms"), "The median, for the latest notes, from playing one to sending it.")
        }
        (None, true, _) => {
            (format!("Delay under {latency_ms:.0} ms"), "Each note is sent as soon as Rollcall is sure of it.")
        }
        (.., true) => (
            format!("Latency {latency_ms:.0} ms"),
            "From playing a note to sending it. The host is told, and lines the notes up.",
        ),
        _ => (
            format!("Latency {latency_ms:.0} ms"),
            "From playing a note to sending it. The host is not told, so recorded notes are this late.",
        ),
    })
}
