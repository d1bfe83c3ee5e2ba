//! The lines of bars, beats and the quantising grid, and above them the bars' numbers and the clock.

use egui::{Align2, Color32, Painter, Rect, Stroke, pos2};

use super::plot::Plot;
use crate::plugin::editor::summary::clock;
use crate::plugin::editor::theme;
use crate::rhythm::Grid;
use crate::take::Bars;

pub const HEIGHT: f32 = 30.0;
/// Lines, numbers and times that would be closer than this many points are left out.
const CLOSEST_LINES: f64 = 9.0;
const CLOSEST_NUMBERS: f64 = 40.0;
const CLOSEST_TIMES: f64 = 70.0;
const CLOCK_STEPS_S: [f64; 9] = [1.0, 2.0, 5.0, 10.0, 30.0, 60.0, 120.0, 300.0, 600.0];
const GRID_LINE: Color32 = Color32::from_rgb(32, 52, 68);

/// Returns the bars that it numbered, each with its place in the ruler.
pub fn paint(painter: &Painter, ruler: Rect, plot: &Plot, bars: &Bars, grid: Option<Grid>) -> Vec<(i64, Rect)> {
    let line = |beat: f64, top: f32, colour| {
        painter.vline(plot.x(bars.time_s(beat)), top..=plot.area.bottom(), Stroke::new(1.0, colour));
    };
    let mut numbered = Vec::new();
    let mut bar = bars.bar_at(bars.beat_at(plot.visible_s.start));
    // However odd the tempo map, there are no more lines than points.
    for _ in 0..plot.area.width() as usize {
        let start_s = bars.time_s(bar.start_beat);
        if start_s > plot.visible_s.end {
            break;
        }
        let beat_points = 60.0 / bars.at(start_s).bpm * plot.points_per_s();
        let length = bar.metre.bar_beats();
        let every = ((CLOSEST_NUMBERS / (length * beat_points)).ceil() as u64).max(1).next_power_of_two() as i64;
        for (step, colour) in
            grid.map(|grid| (grid.beats(), GRID_LINE)).into_iter().chain([(bar.metre.pulse_beats(), theme::WELL)])
        {
            let count = if step * beat_points > CLOSEST_LINES { (length / step - 1e-6).ceil() as usize } else { 0 };
            (1..count).for_each(|index| line(bar.start_beat + index as f64 * step, plot.area.top(), colour));
        }
        let to_next = every - (bar.number - 1).rem_euclid(every);
        let next = bars.bar_at(bar.start_beat + to_next as f64 * length + 0.01);
        if to_next == every {
            line(bar.start_beat, ruler.center().y, theme::LINE);
            let across = plot.x(start_s)..=plot.x(bars.time_s(next.start_beat));
            // A number that has lost its first digit would be read as another.
            if bar.number > 0 && across.start() + 4.0 >= ruler.left() {
                painter.text(
                    pos2(across.start() + 4.0, ruler.bottom()),
                    Align2::LEFT_BOTTOM,
                    bar.number,
                    theme::SMALL,
                    theme::TEXT,
                );
            }
            numbered.push((bar.number, Rect::from_x_y_ranges(across, ruler.y_range())));
        }
        bar = next;
    }
    numbered
}

/// It counts from the start of the take.
pub fn paint_clock(painter: &Painter, ruler: Rect, plot: &Plot, start_s: f64) {
    let least_s = CLOSEST_TIMES / plot.points_per_s();
    let step_s =
        CLOCK_STEPS_S.into_iter().find(|&step_s| step_s >= least_s).unwrap_or(1_800.0 * (least_s / 1_800.0).ceil());
    let [first, last] = [plot.visible_s.start, plot.visible_s.end].map(|time_s| ((time_s - start_s) / step_s) as u64);
    for time_s in (first..=last).map(|step| step as f64 * step_s) {
        let x = plot.x(start_s + time_s);
        if x + 4.0 < ruler.left() {
            continue;
        }
        painter.vline(x, ruler.top() + 3.0..=ruler.top() + 11.0, Stroke::new(1.0, theme::LINE));
        painter.text(pos2(x + 4.0, ruler.top() + 1.0), Align2::LEFT_TOP, clock(time_s), theme::TINY, theme::FAINT);
    }
}
