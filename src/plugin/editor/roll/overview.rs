//! The whole take as a waveform, with a window to scroll by.

use egui::{Align2, Rect, Role, Sense, Stroke, StrokeKind, Ui, WidgetInfo, pos2, remap, vec2};

use super::Scene;
use super::timeline::Timeline;
use crate::plugin::editor::theme;

pub const HEIGHT: f32 = 40.0;
/// Without a waveform, no more notes than this are drawn.
const MOST_NOTES: usize = 1_500;

pub fn show(ui: &mut Ui, area: Rect, scene: &Scene, timeline: &mut Timeline) {
    let response = ui.interact(area, ui.scope_id().with("overview"), Sense::CLICK | Sense::DRAG);
    response.widget_info(|| WidgetInfo::labeled(Role::ScrollBar, true, "Overview"));
    let painter = ui.painter_at(area);
    painter.rect_filled(area, 0.0, theme::BACKGROUND);
    let whole_s = scene.take.span_s.start..=scene.take.span_s.end.max(scene.take.span_s.start + 1.0);
    let across = f64::from(area.left())..=f64::from(area.right());
    let x = |time_s: f64| remap(time_s, whole_s.clone(), across.clone()) as f32;
    let time_s = |x: f32| remap(x.into(), across.clone(), whole_s.clone());
    if scene.summary.is_live && scene.summary.notes == 0 {
        return;
    }

    match &scene.waveform {
        Ok(waveform) => {
            let columns = (0..area.width() as usize / 2).map(|column| area.left() + 2.0 * column as f32);
            let peaks: Vec<_> =
                columns.map(|left| (left, waveform.peak_within(time_s(left)..time_s(left + 2.0)))).collect();
            let loudest = peaks.iter().fold(1e-4, |most, (_, peak)| peak.max(most));
            for (left, peak) in peaks {
                let size = vec2(1.4, ((HEIGHT - 6.0) * peak / loudest).max(0.6));
                painter.rect_filled(Rect::from_center_size(pos2(left + 1.0, area.center().y), size), 0.0, theme::WAVE);
            }
        }
        Err(_) => {
            for note in scene.score.plain_notes().step_by(1 + scene.score.notes.len() / MOST_NOTES) {
                let y = remap(note.key.into(), 15.0..=112.0, area.bottom()..=area.top());
                painter.rect_filled(Rect::from_min_size(pos2(x(note.onset_s), y), vec2(2.0, 1.5)), 0.0, theme::WAVE);
            }
        }
    }
    let visible_s = timeline.visible_s();
    let left = x(visible_s.start).clamp(area.left(), area.right() - 6.0);
    let window = Rect::from_x_y_ranges(left..=x(visible_s.end).clamp(left + 6.0, area.right()), area.y_range());
    painter.rect(
        window,
        3.0,
        theme::ACCENT.gamma_multiply(0.08),
        Stroke::new(1.0, theme::SELECTED),
        StrokeKind::Inside,
    );
    if let Some(playhead_s) = scene.playhead_s {
        painter.vline(x(playhead_s), area.y_range(), Stroke::new(1.0, theme::BRIGHT));
    }
    if let Some(progress) = scene.progress {
        let done = Rect::from_min_size(area.left_bottom() - vec2(0.0, 3.0), vec2(progress * area.width(), 3.0));
        painter.rect_filled(done, 0.0, theme::WARNING);
    }
    if let Err(why) = &scene.waveform {
        let text = painter.layout_no_wrap(why.clone(), theme::TINY, theme::TEXT);
        let place = Align2::CENTER_CENTER.anchor_size(area.center(), text.size());
        painter.rect_filled(place.expand(if why.is_empty() { 0.0 } else { 4.0 }), 4.0, theme::BACKGROUND);
        painter.galley(place.min, text, theme::TEXT);
        ui.ctx().accesskit_node_builder(response.id, |node| node.set_value(why.as_str()));
    }

    if let Some(at) = response.interact_pointer_pos().filter(|_| response.is_pointer_button_down_on()) {
        if ui.input(|input| input.pointer.any_pressed()) && !window.x_range().contains(at.x) {
            timeline.end_at(time_s(at.x) + timeline.span_s / 2.0);
        } else if ui.input(|input| input.pointer.delta().x != 0.0 && !input.pointer.any_pressed()) {
            timeline.scroll(time_s(at.x) - time_s(at.x - ui.input(|input| input.pointer.delta().x)));
        }
        ui.ctx().request_repaint();
    }
}
