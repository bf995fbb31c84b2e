//! One-step-ahead residuals: over time, and against the uniform distribution.

use anyhow::Result;
use ssmc::{Residual, Residuals};

use super::canvas::spaced;
use super::chart::{Layer, Point};
use super::page::{Figure, Frame, Page, Width};
use crate::output::Run;

const VARIABLES: usize = 4;

pub fn residuals(page: &mut Page, run: &Run, residuals: &Residuals) -> Result<()> {
    let variables = residuals.rows().chunk_by(|a, b| a.element.variable == b.element.variable);
    let has_any = |rows: &&[Residual]| rows.iter().any(|row| !row.normal.is_nan());
    for rows in variables.filter(has_any).take(VARIABLES) {
        let name = &rows[0].element.variable;
        let axis = run.record.time_axis(name);
        let known = || rows.iter().zip(1..).filter(|it| !it.0.normal.is_nan());
        let point = |(row, at): (&Residual, usize)| {
            (axis.map_or(at, |axis| row.element.index[axis]) as f64, row.normal)
        };
        let mut points: Vec<Point> = known().map(point).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let level = |y: f64| Layer::Dashed(vec![(points[0].0, y), (points[points.len() - 1].0, y)]);
        let layers = vec![level(-1.96), level(1.96), Layer::Dots(points)];
        let label = |at: i64| axis.map_or(at.to_string(), |_| run.record.time_text(at));
        let frame = Frame { width: Width::Half, label: Some(&label), from_zero: false };
        let caption = format!("{name}: 95% should lie between the lines");
        page.figure(frame, Figure { caption, layers })?;

        let mut uniforms: Vec<_> = known().map(|it| it.0.uniform).collect();
        uniforms.sort_by(f64::total_cmp);
        let count = uniforms.len() as f64;
        let point = |at: usize| ((at as f64 + 0.5) / count, uniforms[at]);
        // Kolmogorov's band, which holds the whole curve 19 times in 20.
        let reach = 1.358 / (count.sqrt() + 0.12 + 0.11 / count.sqrt());
        let edge = |x: f64| (x, (x - reach).max(0.0), (x + reach).min(1.0));
        let layers = vec![
            Layer::Band((0..=50).map(|at| edge(f64::from(at) / 50.0)).collect()),
            Layer::Line(spaced(uniforms.len(), 200).map(point).collect(), 1),
        ];
        let caption = format!("{name}: uniform residuals, sorted, should stay in the band");
        page.figure(Frame { label: None, ..frame }, Figure { caption, layers })?;
    }
    Ok(())
}
