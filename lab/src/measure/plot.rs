//! Line plots as SVG, two panels to a row.

use std::path::Path;

use anyhow::Result;
use plotters::prelude::*;
use rollcall::internals::write_atomically;

/// Told apart without telling red from green.
const COLOURS: [RGBColor; 5] =
    [RGBColor(0, 114, 178), RGBColor(230, 159, 0), RGBColor(110, 190, 240), RGBColor(204, 121, 167), RGBColor(0, 0, 0)];

pub struct Panel {
    labels: [&'static str; 2],
    lines: Vec<(String, Vec<(f64, f64)>)>,
}

impl Panel {
    pub fn new(across: &'static str, up: &'static str) -> Self {
        Self { labels: [across, up], lines: Vec::new() }
    }

    pub fn line(&mut self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) {
        self.lines.push((name.to_owned(), points.into_iter().collect()));
    }

    /// The values on an axis, with a margin. The one under them leaves room for the legend.
    fn range(&self, axis: fn(&(f64, f64)) -> f64, margin_below: f64) -> std::ops::Range<f64> {
        let values = || self.lines.iter().flat_map(|line| &line.1).map(axis);
        let least = values().fold(f64::MAX, f64::min);
        let most = values().fold(f64::MIN, f64::max);
        let span = (most - least).max(1.0);
        least - margin_below * span..most + 0.05 * span
    }
}

pub fn write_plot(path: &Path, panels: &[Panel]) -> Result<()> {
    let mut svg = String::new();
    let rows = panels.len().div_ceil(2);
    let columns = panels.len().min(2);
    {
        let page = SVGBackend::with_string(&mut svg, (460 * columns as u32, 340 * rows as u32)).into_drawing_area();
        page.fill(&WHITE)?;
        for (index, (panel, area)) in panels.iter().zip(page.split_evenly((rows, columns))).enumerate() {
            let mut chart = ChartBuilder::on(&area);
            let ranges =
                (panel.range(|point| point.0, 0.04), panel.range(|point| point.1, if index == 0 { 0.3 } else { 0.05 }));
            let mut chart =
                chart.margin(14).x_label_area_size(40).y_label_area_size(50).build_cartesian_2d(ranges.0, ranges.1)?;
            let mut mesh = chart.configure_mesh();
            mesh.max_light_lines(0)
                .x_labels(7)
                .y_labels(7)
                .label_style(("sans-serif", 15))
                .x_desc(panel.labels[0])
                .y_desc(panel.labels[1])
                .draw()?;
            for ((name, points), colour) in panel.lines.iter().zip(COLOURS) {
                let line = chart
                    .draw_series(LineSeries::new(points.clone(), colour.filled().stroke_width(2)).point_size(3))?;
                line.label(name).legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], colour.stroke_width(3)));
            }
            if index == 0 {
                chart
                    .configure_series_labels()
                    .position(SeriesLabelPosition::LowerRight)
                    .background_style(WHITE)
                    .label_font(("sans-serif", 15))
                    .draw()?;
            }
        }
        page.present()?;
    }
    Ok(write_atomically(path, svg.as_bytes())?)
}
