//! SVG for the pictures that are many small marks, of which a chart would make too long a text.

use std::fmt::Write;

use super::page::escape;

/// Positions are rounded to this fraction of a pixel.
const ZOOM: f64 = 2.0;

/// Writing to a string cannot fail, so the results of `write!` are dropped.
pub struct Canvas(String);

/// Maps values to pixels.
#[derive(Clone, Copy)]
pub struct Axis {
    low: f64,
    high: f64,
    pixels: (f64, f64),
}

fn at(pixel: f64) -> i32 {
    (ZOOM * pixel).round() as i32
}

impl Axis {
    /// One that holds these values.
    pub fn new(values: impl Iterator<Item = f64>, pixels: (f64, f64)) -> Self {
        let range = super::chart::span(values.filter(|value| value.abs() < 1e150), 0.04);
        Self { low: range.start, high: range.end, pixels }
    }

    pub fn place(&self, value: f64) -> f64 {
        let share = ((value - self.low) / (self.high - self.low)).clamp(0.0, 1.0);
        self.pixels.0 + share * (self.pixels.1 - self.pixels.0)
    }

    /// At most so many round values, each as its pixel and its text.
    pub fn ticks(&self, most: usize) -> Vec<(f64, String)> {
        let least = (self.high - self.low) / most as f64;
        let unit = 10f64.powf(least.log10().floor());
        let step = [1.0, 2.0, 5.0].into_iter().find(|it| it * unit >= least).unwrap_or(10.0) * unit;
        let values = (0..=most).map(|at| ((self.low / step).ceil() + at as f64) * step);
        let tick = |value| (self.place(value), super::chart::tick(value, &(self.low..self.high)));
        values.filter(|&value| value <= self.high).map(tick).collect()
    }
}

impl Canvas {
    pub fn new(width: f64, height: f64) -> Self {
        Self(format!("<svg class=\"marks\" viewBox=\"0 0 {} {}\">", at(width), at(height)))
    }

    /// Each goes from its first two numbers to its last two. The class is one of `style.css`.
    pub fn lines(&mut self, class: &'static str, lines: impl IntoIterator<Item = [f64; 4]>) {
        self.0 += &format!("<path class=\"{class}\" d=\"");
        for line in lines.into_iter().filter(|line| line.iter().all(|it| it.is_finite())) {
            let [x, y, to_x, to_y] = line.map(at);
            let _ = match y == to_y {
                true => write!(self.0, "M{x} {y}h{}", to_x - x),
                false => write!(self.0, "M{x} {y}l{} {}", to_x - x, to_y - y),
            };
        }
        self.0 += "\"/>";
    }

    pub fn dots(&mut self, class: &'static str, dots: impl IntoIterator<Item = (f64, f64)>) {
        self.lines(class, dots.into_iter().map(|(x, y)| [x, y, x, y]));
    }

    /// `anchor` is `start`, `middle` or `end`.
    pub fn text(&mut self, (x, y): (f64, f64), anchor: &'static str, text: &str) {
        let (x, y, text) = (at(x), at(y + 4.0), escape(text));
        let _ = write!(self.0, "<text x=\"{x}\" y=\"{y}\" text-anchor=\"{anchor}\">{text}</text>");
    }

    pub fn svg(self) -> String {
        self.0 + "</svg>"
    }
}

/// At most so many characters.
pub fn shortened(text: &str, most: usize) -> String {
    match text.chars().count() > most {
        true => text.chars().take(most - 1).chain(['\u{2026}']).collect(),
        false => text.to_owned(),
    }
}

/// The places of at most so many evenly spaced items of `count`, the first and the last among them.
pub fn spaced(count: usize, most: usize) -> impl Iterator<Item = usize> + Clone {
    let taken = count.min(most);
    (0..taken).map(move |at| at * (count - 1) / (taken - 1).max(1))
}
