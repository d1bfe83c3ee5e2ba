//! Controls bound to host parameters. Each has a tooltip, and a double click on its name resets it.

use egui::{Align, Button, ComboBox, DragValue, Label, Layout, Response, Sense, Slider, Ui, vec2};
use nice_plug::prelude::{BoolParam, Param, ParamSetter};

const NAME_WIDTH: f32 = 92.0;
const VALUE_WIDTH: f32 = 66.0;

/// One whole gesture.
pub fn set(setter: &ParamSetter, param: &impl Param, normalized: f32) {
    setter.begin_set_parameter(param);
    setter.set_parameter_normalized(param, normalized);
    setter.end_set_parameter(param);
}

fn explain(response: Response, setter: &ParamSetter, param: &impl Param, tip: &str) -> Response {
    let default = param.normalized_value_to_string(param.default_normalized_value(), true);
    response.context_menu(|ui| {
        if ui.button(format!("Reset to {default}")).clicked() {
            set(setter, param, param.default_normalized_value());
        }
    });
    response.on_hover_text(format!("{tip}\n\nRight-click, or double-click the name, to reset to {default}."))
}

pub fn row_name(ui: &mut Ui, text: &str) -> Response {
    let label = ui.allocate_ui_with_layout(vec2(NAME_WIDTH, 22.0), Layout::left_to_right(Align::Center), |ui| {
        ui.set_min_width(NAME_WIDTH);
        ui.add(Label::new(text).selectable(false).extend().sense(Sense::CLICK))
    });
    label.inner
}

fn name(ui: &mut Ui, setter: &ParamSetter, param: &impl Param, tip: &str) -> Response {
    let label = row_name(ui, param.name());
    if label.double_clicked() {
        set(setter, param, param.default_normalized_value());
    }
    explain(label, setter, param, tip)
}

/// A slider, and beside it the value, which can be clicked and typed.
pub fn slider(ui: &mut Ui, setter: &ParamSetter, param: &impl Param, tip: &str) {
    ui.horizontal(|ui| {
        let label = name(ui, setter, param, tip);
        let mut value = param.unmodulated_normalized_value();
        let step = param.next_normalized_step(0.0, true);
        ui.spacing_mut().slider_width = ui.available_width() - VALUE_WIDTH - ui.spacing().item_spacing.x;
        ui.spacing_mut().button_padding.x = 2.0;
        let slider = ui.add(
            Slider::new(&mut value, 0.0..=1.0)
                .show_value(false)
                .smart_aim(false)
                .step_by(step.into())
                .clamping(egui::SliderClamping::Edits),
        );
        let entry = DragValue::new(&mut value)
            .range(0.0..=1.0)
            .speed(step / 2.0)
            .max_decimals(6)
            .update_while_editing(false)
            .custom_formatter(|value, _| param.normalized_value_to_string(value as f32, true))
            .custom_parser(|text| {
                param.string_to_normalized_value(text).filter(|value| value.is_finite()).map(f64::from)
            });
        let entry = ui.add_sized([VALUE_WIDTH, 22.0], entry);
        // A slider only senses drags, and would move for the right click that is meant for its menu.
        let is_menu_click = ui.input(|input| input.pointer.secondary_down() || input.pointer.secondary_released());
        // `interact` gives a fresh response, which knows of no change.
        for response in [slider.interact(Sense::CLICK) | slider, entry] {
            if response.drag_started() {
                setter.begin_set_parameter(param);
            }
            match (response.changed() && !is_menu_click, response.dragged() || response.drag_stopped()) {
                (true, true) => setter.set_parameter_normalized(param, value),
                (true, false) => set(setter, param, value),
                _ => {}
            }
            if response.drag_stopped() {
                setter.end_set_parameter(param);
            }
            explain(response.labelled_by(label.id), setter, param, tip);
        }
    });
}

/// A row of buttons, one for each value. Where they need the whole width, the name goes above them.
pub fn choice(ui: &mut Ui, setter: &ParamSetter, param: &impl Param, tip: &str) {
    let steps = param.step_count().unwrap_or(1);
    let text = |step: usize| param.normalized_value_to_string(step as f32 / steps as f32, false);
    let is_wide = (0..=steps).map(|step| text(step).len()).sum::<usize>() > 14;
    if is_wide {
        name(ui, setter, param, tip);
    }
    ui.horizontal(|ui| {
        if !is_wide {
            name(ui, setter, param, tip);
        }
        ui.spacing_mut().item_spacing.x = 2.0;
        ui.spacing_mut().button_padding.x = 2.0;
        let width = (ui.available_width() - 2.0 * steps as f32) / (steps + 1) as f32;
        for value in (0..=steps).map(|step| step as f32 / steps as f32) {
            let is_chosen = (param.unmodulated_normalized_value() - value).abs() < 0.01;
            let button = Button::new(param.normalized_value_to_string(value, false)).selected(is_chosen);
            if explain(ui.add_sized([width, 22.0], button), setter, param, tip).clicked() {
                set(setter, param, value);
            }
        }
    });
}

/// For more values than a row of buttons could show.
pub fn menu(ui: &mut Ui, setter: &ParamSetter, param: &impl Param, tip: &str) {
    ui.horizontal(|ui| {
        let label = name(ui, setter, param, tip);
        let steps = param.step_count().unwrap_or(1);
        let chosen = param.normalized_value_to_string(param.unmodulated_normalized_value(), true);
        let menu = ComboBox::from_id_salt(param.name())
            .width(ui.available_width())
            .height(400.0)
            .selected_text(&chosen)
            .show_ui(ui, |ui| {
                for value in (0..=steps).map(|step| step as f32 / steps as f32) {
                    let text = param.normalized_value_to_string(value, true);
                    if ui.selectable_label(text == chosen, text).clicked() {
                        set(setter, param, value);
                    }
                }
            });
        explain(menu.response.labelled_by(label.id), setter, param, tip);
    });
}

pub fn switch(ui: &mut Ui, setter: &ParamSetter, param: &BoolParam, tip: &str) {
    let mut is_on = param.value();
    if explain(ui.checkbox(&mut is_on, param.name()), setter, param, tip).changed() {
        set(setter, param, is_on.into());
    }
}
