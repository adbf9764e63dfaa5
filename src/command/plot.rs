//! Convergence curves as SVG.

use plotters::prelude::*;

use crate::command::failure::Failure;

/// More points than a page has pixels only make the file larger.
const MAX_POINTS: usize = 2000;

/// The colour-blind-safe palette of Okabe and Ito.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(0, 0, 0),
];

pub struct Curve {
    pub label: String,
    /// (iteration, value)
    pub points: Vec<(usize, f64)>,
}

/// Draws curves on a logarithmic scale, which leaves out values that are zero or not finite.
pub fn svg(title: &str, quantity: &str, curves: &[Curve]) -> Result<String, Failure> {
    let mut svg = String::new();
    draw(&mut svg, title, quantity, curves)
        .map_err(|error| Failure::Failed(format!("the plot could not be drawn: {error}")))?;
    Ok(svg)
}

fn draw(
    svg: &mut String,
    title: &str,
    quantity: &str,
    curves: &[Curve],
) -> Result<(), Box<dyn std::error::Error>> {
    let visible = |curve: &Curve| -> Vec<(usize, f64)> {
        let thinned = curve.points.iter().rev().step_by(curve.points.len().div_ceil(MAX_POINTS).max(1)).rev();
        thinned.copied().filter(|(_, value)| (1e-30..1e30).contains(value)).collect()
    };
    let lines: Vec<Vec<(usize, f64)>> = curves.iter().map(visible).collect();
    let values = || lines.iter().flatten().map(|(_, value)| *value);
    let (low, high) = (values().reduce(f64::min).unwrap_or(1.0), values().reduce(f64::max).unwrap_or(1.0));
    let last = lines.iter().flatten().map(|(iteration, _)| *iteration).max().unwrap_or(1);

    let area = SVGBackend::with_string(svg, (800, 500)).into_drawing_area();
    area.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&area)
        .caption(title, ("sans-serif", 20))
        .margin(20)
        .x_label_area_size(45)
        .y_label_area_size(70)
        .build_cartesian_2d(0..last, (low / 2.0..high * 2.0).log_scale())?;
    chart
        .configure_mesh()
        .x_desc("iteration")
        .y_desc(quantity)
        .y_label_formatter(&|value| format!("{value:.0e}"))
        .label_style(("sans-serif", 15))
        .light_line_style(TRANSPARENT)
        .max_light_lines(1)
        .draw()?;
    for (index, (curve, line)) in curves.iter().zip(lines).enumerate() {
        let style = COLOURS[index % COLOURS.len()].stroke_width(2);
        let series = chart.draw_series(LineSeries::new(line, style))?;
        if index < COLOURS.len() {
            series.label(&curve.label).legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
        }
    }
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::UpperRight)
        .label_font(("sans-serif", 15))
        .background_style(WHITE)
        .draw()?;
    Ok(area.present()?)
}
