//! The input meter, and how the worker is doing, in plain words.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use egui::{Align, Label, Layout, Rect, RichText, Sense, Stroke, Ui, remap_clamp, vec2};

use super::meter::{FLOOR_DB, Meter};
use super::theme;
use super::widgets::faint;
use crate::features::gain_to_db;
use crate::plugin::shared::params::Controls;
use crate::plugin::shared::session::Session;

/// The load is not shown afresh for a smaller change.
const LOAD_STEP: f32 = 0.015;

pub struct Status {
    meter: Meter,
    polled: Instant,
    /// How many blocks the host had processed, and since when.
    blocks: (u32, Instant),
    shown: Shown,
}

#[derive(Default, PartialEq)]
struct Shown {
    level_db: f32,
    /// With whether they are a warning.
    words: (&'static str, bool),
    delay: Option<(String, &'static str)>,
    load: f32,
    late_notes: u32,
    skips: u32,
}

impl Status {
    pub fn new(session: &Session) -> Self {
        // This has been gathering since the editor was last open.
        session.peak.store(0.0, Relaxed);
        Self { meter: Meter::default(), polled: Instant::now(), blocks: (0, Instant::now()), shown: Shown::default() }
    }

    /// Returns whether there is anything new to show.
    pub fn poll(&mut self, session: &Session, controls: &Controls) -> bool {
        let step_s = std::mem::replace(&mut self.polled, Instant::now()).elapsed().as_secs_f32();
        self.meter.hear(gain_to_db(session.peak.swap(0.0, Relaxed)), step_s);
        let blocks = session.blocks.load(Relaxed);
        if blocks != self.blocks.0 {
            self.blocks = (blocks, self.polled);
        }
        let load = session.load.load(Relaxed);
        let shown = Shown {
            level_db: self.meter.shown_db,
            words: if controls.bypass { ("Bypassed", true) } else { self.meter.words(controls.settings.gate_db) },
            delay: delay_words(session, controls),
            load: if (load - self.shown.load).abs() > LOAD_STEP { load } else { self.shown.load },
            late_notes: session.late_notes.load(Relaxed),
            skips: session.skips.load(Relaxed),
        };
        std::mem::replace(&mut self.shown, shown) != self.shown
    }

    pub fn has_run_within(&self, time: Duration) -> bool {
        self.blocks.1.elapsed() < time
    }

    pub fn show(&self, ui: &mut Ui, session: &Session, gate_db: f32) {
        let Shown { words: (words, is_warning), ref delay, load, late_notes, skips, .. } = self.shown;
        let tint = |is_warning| if is_warning { theme::WARNING } else { theme::TEXT };
        faint(ui, "Input");
        self.meter(ui, gate_db, is_warning);
        ui.label(RichText::new(words).color(tint(is_warning)));
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            ui.add_space(4.0);
            let timing = match (late_notes, skips) {
                (0, 0) => "No late notes".to_owned(),
                (_, 0) => format!("Late notes: {late_notes}"),
                _ => format!("Overloaded: skipped ahead {skips}×, {late_notes} late"),
            };
            let timing = Label::new(RichText::new(timing).color(tint(late_notes + skips > 0))).sense(Sense::click());
            let tip = "Notes come late when the computer is too busy. Click to count afresh.";
            if ui.add(timing).on_hover_text(tip).clicked() {
                [&session.late_notes, &session.skips].into_iter().for_each(|count| count.store(0, Relaxed));
            }
            ui.separator();
            ui.label(format!("Load {:.0}% of a core", 100.0 * load));
            if let Some((text, tip)) = delay {
                ui.separator();
                ui.label(text).on_hover_text(*tip);
            }
        });
    }

    fn meter(&self, ui: &mut Ui, gate_db: f32, is_warning: bool) {
        let (bar, response) = ui.allocate_exact_size(vec2(130.0, 8.0), Sense::hover());
        let x = |db: f32| remap_clamp(db, FLOOR_DB..=0.0, bar.x_range());
        let painter = ui.painter();
        painter.rect_filled(bar, 4.0, theme::BACKGROUND);
        let colour = if is_warning { theme::WARNING } else { theme::ACCENT };
        painter.rect_filled(Rect::from_x_y_ranges(bar.left()..=x(self.shown.level_db), bar.y_range()), 4.0, colour);
        painter.vline(x(gate_db), bar.y_range().expand(3.0), Stroke::new(1.0, theme::TEXT));
        response.on_hover_text(format!("Peak {:.0} dB. The mark is the gate.", self.meter.held_db));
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
