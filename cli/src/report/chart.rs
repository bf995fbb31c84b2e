//! A chart as SVG.

use std::ops::Range;

use anyhow::Result;
use plotters::prelude::*;

/// Plotters rounds to whole pixels, so charts are drawn larger than they are shown.
const ZOOM: u32 = 3;
/// A longer line keeps the extremes of each of this many stretches.
const STRETCHES: usize = 500;
/// Okabe and Ito's colours, which stay distinct under colour blindness.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];
const INK: RGBColor = RGBColor(50, 55, 60);

pub type Point = (f64, f64);

pub enum Layer {
    /// For each x, the lower and upper edge.
    Band(Vec<(f64, f64, f64)>),
    /// With the number of its colour.
    Line(Vec<Point>, usize),
    /// A thin line, for many that overlap.
    Trace(Vec<Point>, usize),
    Dashed(Vec<Point>),
    Dots(Vec<Point>),
    /// An upright dashed line.
    Rule(f64),
}

pub struct Chart<'a> {
    /// As shown, in pixels.
    pub size: (u32, u32),
    pub layers: Vec<Layer>,
    /// The text at a whole number of the horizontal axis, where it counts times or iterations.
    pub label: Option<&'a dyn Fn(i64) -> String>,
    /// Whether the vertical axis starts at zero.
    pub from_zero: bool,
}

impl Layer {
    fn points(&self) -> Vec<Point> {
        match self {
            Self::Band(band) => band.iter().flat_map(|&(x, a, b)| [(x, a), (x, b)]).collect(),
            Self::Line(points, _)
            | Self::Trace(points, _)
            | Self::Dashed(points)
            | Self::Dots(points) => points.clone(),
            Self::Rule(_) => Vec::new(),
        }
    }
}

impl Chart<'_> {
    pub fn svg(&self) -> Result<String> {
        let points: Vec<_> =
            self.layers.iter().flat_map(Layer::points).filter(is_drawable).collect();
        let across = span(points.iter().map(|point| point.0), 0.01);
        let mut up = span(points.iter().map(|p| p.1).chain(self.from_zero.then_some(0.0)), 0.04);
        if self.from_zero {
            up.start = 0.0;
        }
        let mut svg = String::new();
        {
            let size = (self.size.0 * ZOOM, self.size.1 * ZOOM);
            let area = SVGBackend::with_string(&mut svg, size).into_drawing_area();
            let mut chart = ChartBuilder::on(&area)
                .margin_top(8 * ZOOM)
                .margin_right(30 * ZOOM)
                .x_label_area_size(22 * ZOOM)
                .y_label_area_size(56 * ZOOM)
                .build_cartesian_2d(across.clone(), up.clone())?;
            let x_label = |&x: &f64| match self.label {
                Some(label) if x.fract() == 0.0 => label(x as i64),
                Some(_) => String::new(),
                None => tick(x, &across),
            };
            chart
                .configure_mesh()
                .max_light_lines(0)
                .bold_line_style(INK.mix(0.08).stroke_width(ZOOM))
                .axis_style(INK.mix(0.4).stroke_width(ZOOM))
                .set_all_tick_mark_size(3 * ZOOM)
                .label_style(("sans-serif", 14 * ZOOM).into_font().color(&INK))
                .x_labels(self.size.0 as usize / 110 + 3)
                .y_labels(6)
                .x_label_formatter(&x_label)
                .y_label_formatter(&|&y| tick(y, &up))
                .draw()?;
            for layer in &self.layers {
                match layer {
                    Layer::Band(band) => {
                        let whole = |&(x, a, b): &_| is_drawable(&(x, a)) && is_drawable(&(x, b));
                        let parts = band.split(|edge| !whole(edge));
                        chart.draw_series(
                            parts.map(|p| Polygon::new(outline(p), COLOURS[0].mix(0.22))),
                        )?
                    }
                    Layer::Rule(x) => {
                        let ends = [(*x, up.start), (*x, up.end)];
                        chart.draw_series(DashedLineSeries::new(
                            ends,
                            4 * ZOOM,
                            4 * ZOOM,
                            INK.stroke_width(ZOOM),
                        ))?
                    }
                    Layer::Line(points, colour) | Layer::Trace(points, colour) => {
                        let (opacity, width) = if matches!(layer, Layer::Line(..)) {
                            (0.9, ZOOM + 2)
                        } else {
                            (0.6, ZOOM - 1)
                        };
                        let style =
                            COLOURS[colour % COLOURS.len()].mix(opacity).stroke_width(width);
                        let parts = points.split(|point| !is_drawable(point));
                        let lone = parts.clone().filter(|part| part.len() == 1);
                        chart.draw_series(
                            lone.map(|p| Circle::new(p[0], 2 * ZOOM, style.filled())),
                        )?;
                        chart.draw_series(
                            parts.map(|part| PathElement::new(extremes(part), style)),
                        )?
                    }
                    Layer::Dashed(points) => {
                        let points: Vec<_> = points.iter().copied().filter(is_drawable).collect();
                        let style = INK.stroke_width(ZOOM + 1);
                        chart.draw_series(DashedLineSeries::new(
                            points,
                            5 * ZOOM,
                            4 * ZOOM,
                            style,
                        ))?
                    }
                    Layer::Dots(points) => {
                        let points: Vec<_> = points.iter().copied().filter(is_drawable).collect();
                        let radius = if points.len() > 300 { ZOOM + 1 } else { 2 * ZOOM };
                        let dot = |point| Circle::new(point, radius, INK.mix(0.8).filled());
                        chart.draw_series(extremes(&points).into_iter().map(dot))?
                    }
                };
            }
            area.present()?;
        }
        Ok(svg)
    }
}

/// Plotters cannot place what is not finite, nor scale a range that overflows.
fn is_drawable(&(x, y): &Point) -> bool {
    x.abs() < 1e150 && y.abs() < 1e150
}

pub fn span(values: impl Iterator<Item = f64>, margin: f64) -> Range<f64> {
    let ends = values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
    let (low, high) = ends.unwrap_or((0.0, 1.0));
    let size = low.abs().max(high.abs());
    let pad = if high - low > 1e-9 * size + 1e-100 {
        margin * (high - low)
    } else {
        size.max(1.0) / 10.0
    };
    low - pad..high + pad
}

pub fn tick(value: f64, axis: &Range<f64>) -> String {
    // Rounding removes the error that adding up steps leaves.
    let value: f64 = format!("{value:.9e}").parse().unwrap_or(value);
    match value.abs() {
        size if size < 1e-9 * (axis.end - axis.start) => "0".to_owned(),
        1e-4..1e6 => value.to_string(),
        _ => format!("{value:e}"),
    }
}

fn extremes(points: &[Point]) -> Vec<Point> {
    if points.len() <= 2 * STRETCHES {
        return points.to_vec();
    }
    let stretches = points.chunks(points.len().div_ceil(STRETCHES));
    let ends = stretches.flat_map(|stretch| {
        let low = stretch.iter().fold(stretch[0], |a, &b| if b.1 < a.1 { b } else { a });
        let high = stretch.iter().fold(stretch[0], |a, &b| if b.1 > a.1 { b } else { a });
        if low.0 < high.0 { [low, high] } else { [high, low] }
    });
    ends.collect()
}

fn outline(band: &[(f64, f64, f64)]) -> Vec<Point> {
    let lower: Vec<_> = band.iter().map(|&(x, lower, _)| (x, lower)).collect();
    let upper: Vec<_> = band.iter().map(|&(x, _, upper)| (x, upper)).collect();
    extremes(&lower).into_iter().chain(extremes(&upper).into_iter().rev()).collect()
}
