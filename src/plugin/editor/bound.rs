//! Controls bound to host parameters. Each has a tooltip, and can be reset.

use std::cell::Cell;
use std::time::{Duration, Instant};

use egui::{ComboBox, Direction, DragValue, Layout, Popup, Response, Ui, vec2};
use nice_plug::prelude::{BoolParam, Param, ParamPtr, ParamSetter};

use super::widgets::{ROW_HEIGHT, field, rail, row_name, segment, toggle};
use crate::plugin::shared::params::RollcallParams;

const HOSTS_PATIENCE: Duration = Duration::from_secs(2);
const VALUE_WIDTH: f32 = 62.0;
const SEGMENT_GAP: f32 = 2.0;

pub struct Binder<'a> {
    setter: &'a ParamSetter<'a>,
    /// The latest that the user has made through it. Automation never comes this way.
    pub setting: Cell<Option<Setting>>,
}

/// A value that the user has given a parameter. The host applies it a little later.
#[derive(Clone, Copy)]
pub struct Setting {
    pub parameter: ParamPtr,
    normalized: f32,
    made: Instant,
}

impl Setting {
    /// Whether the host has applied it, or never will. The parameter is one of `_params`.
    pub fn is_settled(&self, _params: &RollcallParams) -> bool {
        // SAFETY: the parameters are alive.
        let applied = unsafe { self.parameter.unmodulated_normalized_value() };
        (applied - self.normalized).abs() < 1e-4 || self.made.elapsed() > HOSTS_PATIENCE
    }
}

fn values(param: &impl Param) -> impl Iterator<Item = f32> {
    let steps = param.step_count().unwrap_or(1);
    (0..=steps).map(move |step| step as f32 / steps as f32)
}

impl<'a> Binder<'a> {
    pub fn new(setter: &'a ParamSetter<'a>) -> Self {
        Self { setter, setting: None.into() }
    }

    /// One whole gesture.
    pub fn set(&self, param: &impl Param, normalized: f32) {
        self.setter.begin_set_parameter(param);
        self.move_to(param, normalized);
        self.setter.end_set_parameter(param);
    }

    fn move_to(&self, param: &impl Param, normalized: f32) {
        let normalized = param.preview_normalized(param.preview_plain(normalized));
        self.setter.set_parameter_normalized(param, normalized);
        self.setting.set(Some(Setting { parameter: param.as_ptr(), normalized, made: Instant::now() }));
    }

    /// One gesture for as long as a control is held.
    fn follow(&self, response: &Response, param: &impl Param, held_at: Option<f32>) {
        let id = response.id.with("held at");
        let before = response.ctx.data_mut(|data| std::mem::replace(data.get_temp_mut_or_default(id), held_at));
        if before.is_none() && held_at.is_some() {
            self.setter.begin_set_parameter(param);
        }
        if let Some(value) = held_at.filter(|_| held_at != before) {
            self.move_to(param, value);
        }
        if before.is_some() && held_at.is_none() {
            self.setter.end_set_parameter(param);
        }
    }

    pub fn reset(&self, param: &impl Param) {
        self.set(param, param.default_normalized_value());
    }

    pub fn explain(&self, response: Response, param: &impl Param, tip: &str) -> Response {
        let default = || param.normalized_value_to_string(param.default_normalized_value(), true);
        explain_with_reset(response, param.name(), tip, default, || self.reset(param))
    }

    fn name(&self, ui: &mut Ui, param: &impl Param, tip: &str) -> Response {
        let label = row_name(ui, param.name());
        if is_double_clicked(&label) {
            self.reset(param);
        }
        self.explain(label, param, tip)
    }

    /// A rail, and beside it the value, which can be dragged, or clicked and typed.
    pub fn slider(&self, ui: &mut Ui, param: &impl Param, tip: &str) {
        ui.horizontal(|ui| {
            let label = self.name(ui, param, tip);
            let mut value = param.unmodulated_normalized_value();
            let step = param.next_normalized_step(0.0, true);
            let slide = rail(ui, param.name(), value, ui.available_width() - VALUE_WIDTH - ui.spacing().item_spacing.x);
            self.follow(&slide.response, param, slide.held_at);
            if slide.steps != 0 {
                self.set(param, value + slide.steps as f32 * step);
            }
            self.explain(slide.response, param, tip);

            ui.spacing_mut().button_padding.x = 2.0;
            let entry = DragValue::new(&mut value)
                .range(0.0..=1.0)
                .speed(step / 2.0)
                .max_decimals(6)
                .custom_formatter(|value, _| param.normalized_value_to_string(value as f32, true))
                .custom_parser(|text| param.string_to_normalized_value(text).map(f64::from));
            let size = vec2(VALUE_WIDTH, ROW_HEIGHT);
            let filling = Layout::centered_and_justified(Direction::LeftToRight);
            let (entry, is_changed) = ui.allocate_ui_with_layout(size, filling, |ui| field(ui, entry)).inner;
            self.follow(&entry, param, entry.dragged().then_some(value));
            if is_changed && !entry.dragged() {
                self.set(param, value);
            }
            self.explain(entry.labelled_by(label.id), param, tip);
        });
    }

    /// A row of buttons, one for each value.
    pub fn choice(&self, ui: &mut Ui, param: &impl Param, tip: &str) {
        ui.horizontal(|ui| {
            self.name(ui, param, tip);
            let texts: Vec<_> = values(param).map(|value| param.normalized_value_to_string(value, false)).collect();
            for ((value, text), width) in values(param).zip(&texts).zip(segment_widths(ui, &texts)) {
                let is_chosen = (param.unmodulated_normalized_value() - value).abs() < 0.01;
                if self.explain(segment(ui, text, is_chosen, width), param, tip).clicked() {
                    self.set(param, value);
                }
            }
        });
    }

    /// For more values than a row of buttons could show.
    pub fn menu(&self, ui: &mut Ui, param: &impl Param, tip: &str) {
        ui.horizontal(|ui| {
            let label = self.name(ui, param, tip);
            let chosen = param.normalized_value_to_string(param.unmodulated_normalized_value(), true);
            let menu = ComboBox::from_id_salt(param.name()).width(ui.available_width()).height(400.0);
            let menu = menu.selected_text(&chosen).show_ui(ui, |ui| {
                ui.spacing_mut().item_spacing.y = 0.0;
                for value in values(param) {
                    let text = param.normalized_value_to_string(value, true);
                    if ui.selectable_label(text == chosen, text).clicked() {
                        self.set(param, value);
                    }
                }
            });
            self.explain(menu.response.labelled_by(label.id), param, tip);
        });
    }

    pub fn switch(&self, ui: &mut Ui, param: &BoolParam, tip: &str) {
        let response = self.explain(toggle(ui, param.name(), param.value()), param, tip);
        if response.clicked() {
            response.request_focus();
            self.set(param, f32::from(!param.value()));
        }
    }
}

/// `name` is that of the parameter which the control sets.
pub fn explain_with_reset(
    response: Response,
    name: &str,
    tip: &str,
    default: impl Fn() -> String,
    reset: impl Fn(),
) -> Response {
    response.ctx.accesskit_node_builder(response.id, |node| node.set_author_id(name));
    // By default it would share its place with a menu's own list, and close that.
    Popup::context_menu(&response).id(response.id.with("reset")).show(|ui| {
        if ui.button(format!("Reset to {}", default())).clicked() {
            reset();
        }
    });
    response.on_hover_ui(|ui| drop(ui.label(format!("{tip}\n\nRight-click for Reset to {}.", default()))))
}

/// After a click nearby, egui counts a double click as a triple one.
pub fn is_double_clicked(response: &Response) -> bool {
    response.double_clicked() || response.triple_clicked()
}

/// Shares the rest of a row among buttons, by the length of their words.
pub fn segment_widths(ui: &mut Ui, texts: &[impl AsRef<str>]) -> Vec<f32> {
    ui.spacing_mut().item_spacing.x = SEGMENT_GAP;
    ui.spacing_mut().button_padding.x = 1.0;
    let share = |text: &dyn AsRef<str>| text.as_ref().len() as f32 + 3.0;
    let room = ui.available_width() - SEGMENT_GAP * (texts.len() - 1) as f32;
    let whole: f32 = texts.iter().map(|text| share(text)).sum();
    texts.iter().map(|text| (room * share(text) / whole).floor()).collect()
}
