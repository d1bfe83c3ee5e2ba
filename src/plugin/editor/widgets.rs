//! The editor's own controls. They know nothing of parameters.

use egui::{
    Align, Button, Color32, DragValue, EventFilter, Key, Label, Layout, Rect, Response, RichText, Role, Sense, Stroke,
    StrokeKind, Ui, WidgetInfo, pos2, remap_clamp, vec2,
};

use super::theme;

pub const ROW_HEIGHT: f32 = 22.0;
const NAME_WIDTH: f32 = 92.0;
const KNOB_RADIUS: f32 = 6.0;

pub fn row_name(ui: &mut Ui, text: &str) -> Response {
    let label = ui.allocate_ui_with_layout(vec2(NAME_WIDTH, ROW_HEIGHT), Layout::left_to_right(Align::Center), |ui| {
        ui.set_min_width(NAME_WIDTH);
        ui.add(Label::new(text).selectable(false).extend().sense(Sense::CLICK))
    });
    label.inner
}

pub fn heading(ui: &mut Ui, text: &str) {
    ui.add_space(7.0);
    ui.label(RichText::new(text.to_uppercase()).small().extra_letter_spacing(1.2).color(theme::ACCENT));
}

pub fn faint(ui: &mut Ui, text: impl Into<String>) -> Response {
    ui.label(RichText::new(text).color(theme::FAINT))
}

/// A heading that hides what is under it until it is clicked.
pub fn fold(ui: &mut Ui, name: &str, starts_open: bool, content: impl FnOnce(&mut Ui)) {
    let fold = egui::CollapsingHeader::new(name).default_open(starts_open).show_unindented(ui, content);
    ui.ctx().accesskit_node_builder(fold.header_response.id, |node| node.set_expanded(fold.openness > 0.0));
}

/// One of a row of buttons, of which one is chosen.
pub fn segment(ui: &mut Ui, text: &str, is_chosen: bool, width: f32) -> Response {
    let button = ui.add_sized([width, ROW_HEIGHT], Button::new(text).selected(is_chosen));
    ui.ctx().accesskit_node_builder(button.id, |node| node.set_role(Role::RadioButton));
    button
}

pub fn toggle(ui: &mut Ui, name: &str, is_on: bool) -> Response {
    const PILL: egui::Vec2 = vec2(26.0, 14.0);
    let text = ui.painter().layout_no_wrap(name.to_owned(), theme::BODY, Color32::PLACEHOLDER);
    let (area, response) = ui.allocate_exact_size(vec2(PILL.x + 7.0 + text.size().x, ROW_HEIGHT), Sense::click());
    response.widget_info(|| WidgetInfo::selected(Role::CheckBox, ui.is_enabled(), is_on, name));
    let pill = Rect::from_min_size(pos2(area.left(), area.center().y - PILL.y / 2.0), PILL);
    let (fill, knob) = if is_on { (theme::ACCENT, theme::BRIGHT) } else { (theme::BACKGROUND, theme::FAINT) };
    let outline = if response.has_focus() {
        theme::BRIGHT
    } else if is_on {
        theme::ACCENT
    } else {
        theme::FAINT
    };
    let radius = PILL.y / 2.0;
    ui.painter().rect(pill, radius, fill, Stroke::new(1.0, outline), StrokeKind::Inside);
    let x = if is_on { pill.right() - radius } else { pill.left() + radius };
    ui.painter().circle_filled(pos2(x, pill.center().y), radius - 2.5, knob);
    let at = pos2(pill.right() + 7.0, area.center().y - text.size().y / 2.0);
    ui.painter().galley(at, text, if response.hovered() { theme::BRIGHT } else { theme::TEXT });
    response
}

/// What the user is doing to a rail.
pub struct Slide {
    pub response: Response,
    /// From 0 to 1, while the button is down on it.
    pub held_at: Option<f32>,
    /// How many steps the arrow keys ask for.
    pub steps: i32,
}

/// `value` is from 0 to 1.
pub fn rail(ui: &mut Ui, name: &str, value: f32, width: f32) -> Slide {
    let (area, response) = ui.allocate_exact_size(vec2(width, ROW_HEIGHT), Sense::click_and_drag());
    response.widget_info(|| WidgetInfo::slider(ui.is_enabled(), value.into(), name));
    let travel = area.x_range().shrink(KNOB_RADIUS);
    let is_held = response.is_pointer_button_down_on() && ui.input(|input| input.pointer.primary_down());
    let pointer_x = response.interact_pointer_pos().filter(|_| is_held).map(|at| at.x);
    let held_x = held_knob_x(&response, pointer_x, egui::lerp(travel, value));
    let held_at = held_x.map(|x| remap_clamp(x, travel, 0.0..=1.0));
    if is_held {
        response.request_focus();
    }
    let mut steps = 0;
    if response.has_focus() {
        let filter = EventFilter { horizontal_arrows: true, vertical_arrows: true, ..EventFilter::default() };
        ui.memory_mut(|memory| memory.set_focus_lock_filter(response.id, filter));
        let presses = |key| ui.input(|input| input.num_presses(key)) as i32;
        steps = presses(Key::ArrowRight) + presses(Key::ArrowUp) - presses(Key::ArrowLeft) - presses(Key::ArrowDown);
    }
    let knob = pos2(egui::lerp(travel, held_at.unwrap_or(value)), area.center().y);
    let track = area.shrink2(vec2(2.0, ROW_HEIGHT / 2.0 - 2.0));
    ui.painter().rect_filled(track, 2.0, theme::LINE);
    ui.painter().rect_filled(track.with_max_x(knob.x), 2.0, theme::ACCENT);
    let is_lit = response.hovered() || response.has_focus();
    ui.painter().circle_filled(knob, KNOB_RADIUS, if is_lit { theme::BRIGHT } else { theme::TEXT });
    Slide { response, held_at, steps }
}

/// A press on the rail brings the knob to the pointer. A press on the knob leaves it where it is.
fn held_knob_x(rail: &Response, pointer_x: Option<f32>, knob_x: f32) -> Option<f32> {
    let id = rail.id.with("grip");
    let grip_before = rail.ctx.data_mut(|data| data.remove_temp::<f32>(id));
    let from_knob = pointer_x? - knob_x;
    let grip = grip_before.unwrap_or(if from_knob.abs() <= KNOB_RADIUS { from_knob } else { 0.0 });
    rail.ctx.data_mut(|data| data.insert_temp(id, grip));
    Some(pointer_x? - grip)
}

/// A number that can be dragged, or clicked and typed, and whether its value is now to be taken.
pub fn field(ui: &mut Ui, number: DragValue) -> (Response, bool) {
    let response = ui.add(number.update_while_editing(false));
    let is_changed = !is_escaped(&response) && response.changed();
    (response, is_changed)
}

/// A field that gives its new value once, when the drag or the typing ends.
pub fn settled_value(
    ui: &mut Ui,
    name: &str,
    value: f64,
    shape: impl FnOnce(&mut f64) -> DragValue,
) -> (Response, Option<f64>) {
    let id = ui.scope_id().with(name);
    let dragged = ui.data_mut(|data| data.remove_temp::<f64>(id));
    let mut edited = dragged.unwrap_or(value);
    let (response, is_changed) = field(ui, shape(&mut edited));
    if response.dragged() {
        ui.data_mut(|data| data.insert_temp(id, edited));
    }
    let is_settled = !response.dragged() && (is_changed || dragged.is_some());
    (response, (is_settled && edited != value).then_some(edited))
}

/// Whether the user has just left a field with Escape. egui would take the text all the same, a frame later.
fn is_escaped(field: &Response) -> bool {
    let has_left = field.lost_focus();
    let is_pressed = field.ctx.input(|input| input.key_pressed(Key::Escape));
    field.ctx.data_mut(|data| {
        let is_escaped = data.get_temp_mut_or_default::<bool>(field.id.with("escaped"));
        *is_escaped = has_left && (is_pressed || *is_escaped);
        *is_escaped
    })
}
