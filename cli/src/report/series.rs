//! States, data and the filter's health, over time.

use anyhow::Result;
use ssmc::Array;

use super::chart::{Layer, Point};
use super::page::{Figure, Frame, Page, Width};
use crate::grid::{self, Series};
use crate::inputs::Role;
use crate::outcome::Unit;
use crate::output::Run;

/// The most series of one variable that are drawn.
const SERIES: usize = 12;

/// A variable over time.
pub struct Band<'a> {
    pub name: &'a str,
    pub axis: usize,
    pub centre: &'a Array,
    pub edges: Option<[&'a Array; 2]>,
}

struct Panel<'a> {
    variable: &'a str,
    index: Vec<usize>,
    centre: Vec<Point>,
    figure: Figure,
}

fn panels<'a>(bands: &[Band<'a>], left_out: &mut usize) -> Vec<Panel<'a>> {
    let mut panels = Vec::new();
    for band in bands {
        let mut all = grid::series(band.name, band.centre, band.axis);
        for series in all.by_ref().take(SERIES) {
            let (centre, mut layers) = (series.points(band.centre), Vec::new());
            if let Some([lower, upper]) =
                band.edges.map(|edges| edges.map(|edge| series.points(edge)))
            {
                layers.push(Layer::Band(
                    lower.iter().zip(upper).map(|(a, b)| (a.0, a.1, b.1)).collect(),
                ));
            }
            layers.push(Layer::Line(centre.clone(), 0));
            let figure = Figure { caption: series.name, layers };
            panels.push(Panel { variable: band.name, index: series.index, centre, figure });
        }
        *left_out += all.count();
    }
    panels
}

/// The share of the data's variance that a curve leaves. Below 1, the two are on one scale.
fn unexplained(data: &[Point], curve: &[Point]) -> f64 {
    let pairs =
        data.iter().zip(curve).map(|(a, b)| (a.1, b.1)).filter(|(a, b)| (a + b).is_finite());
    let mean = pairs.clone().map(|(y, _)| y).sum::<f64>() / pairs.clone().count() as f64;
    let squares = |distance: &dyn Fn(f64, f64) -> f64| {
        pairs.clone().map(|(y, x)| distance(y, x).powi(2)).sum::<f64>()
    };
    squares(&|y, x| y - x) / squares(&|y, _| y - mean)
}

/// Lays the data over a state where the two are on one scale, and else gives them a panel of their own.
fn add_data(
    panels: &mut Vec<Panel>,
    variable: &str,
    series: Series,
    points: Vec<Point>,
) -> Option<Figure> {
    let own =
        panels.iter().position(|panel| panel.variable == variable && panel.index == series.index);
    let related =
        panels.iter().enumerate().filter(|(_, panel)| series.index.starts_with(&panel.index));
    let fits = related.map(|(at, panel)| (unexplained(&points, &panel.centre), at));
    let best = fits.filter(|(share, at)| *share < 1.0 && panels[*at].variable != variable);
    let best = best.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, at)| at);
    if let Some(at) = best {
        panels[at].figure.caption += &format!(" \u{2022} {}", series.name);
    }
    for at in own.into_iter().chain(best) {
        panels[at].figure.layers.push(Layer::Dots(points.clone()));
    }
    own.or(best).is_none().then(|| Figure {
        caption: format!("\u{2022} {}", series.name),
        layers: vec![Layer::Dots(points)],
    })
}

/// The mean of a panel's series at each time, which shows more than its first few do. Data that are all alike show nothing.
fn overall(name: &str, array: &Array, axis: usize) -> Option<Figure> {
    let mut given = array.values().iter().filter(|value| !value.is_nan());
    let first = given.next()?;
    given.find(|&value| value != first)?;
    let (mut sums, mut count) = (vec![(0.0, 0.0); array.shape()[axis]], 0);
    for series in grid::series(name, array, axis) {
        let values = sums.iter_mut().zip(series.places.map(|at| array.values()[at]));
        values.filter(|it| !it.1.is_nan()).for_each(|(sum, y)| *sum = (sum.0 + y, sum.1 + 1.0));
        count += 1;
    }
    let means = (1..).zip(sums).map(|(time, (sum, seen))| (f64::from(time), sum / seen)).collect();
    let caption = format!(
        "\u{2022} {name}: the mean of the {count} series, over those observed at each time"
    );
    Some(Figure { caption, layers: vec![Layer::Dots(means)] })
}

fn show(page: &mut Page, figures: Vec<Figure>, label: &dyn Fn(i64) -> String) -> Result<()> {
    let width = if figures.len() > 3 { Width::Half } else { Width::Full };
    let frame = Frame { width, label: Some(label), from_zero: false };
    figures.into_iter().try_for_each(|figure| page.figure(frame, figure))
}

/// `present` is the time after which a forecast starts.
pub fn states(page: &mut Page, run: &Run, bands: &[Band], present: Option<usize>) -> Result<()> {
    let (mut left_out, mut alone) = (0, Vec::new());
    let mut panels = panels(bands, &mut left_out);
    for panel in &mut panels {
        let axis = run.record.time_axis(panel.variable).unwrap_or(0);
        panel.figure.caption += &run.record.indices.caption(panel.variable, &panel.index, axis);
    }
    if let Some(present) = present {
        panels.iter_mut().for_each(|panel| panel.figure.layers.push(Layer::Rule(present as f64)));
    }
    for variable in run.record.variables.iter().filter(|variable| variable.role == Role::Observed) {
        let Some((array, axis)) = run.data.get(&variable.name).zip(variable.time_axis) else {
            continue;
        };
        let (mut all, first) = (grid::series(&variable.name, array, axis), alone.len());
        for series in all.by_ref().take(SERIES) {
            let points = series.points(array);
            let labels = run.record.indices.caption(&variable.name, &series.index, axis);
            let figure = add_data(&mut panels, &variable.name, series, points);
            alone.extend(figure.map(|it| Figure { caption: it.caption + &labels, ..it }));
        }
        let rest = all.count();
        if rest > 0 && alone.len() == first + SERIES {
            alone.splice(first.., overall(&variable.name, array, axis));
        } else {
            left_out += rest;
        }
    }
    let figures = panels.into_iter().map(|panel| panel.figure).chain(alone).collect();
    show(page, figures, &|time| run.record.time_text(time))?;
    page.left_out(left_out);
    Ok(())
}

/// Bands over the number of the step.
pub fn bands(page: &mut Page, bands: &[Band]) -> Result<()> {
    let mut left_out = 0;
    let figures = panels(bands, &mut left_out).into_iter().map(|panel| panel.figure).collect();
    show(page, figures, &|step| step.to_string())?;
    page.left_out(left_out);
    Ok(())
}

pub fn steps(page: &mut Page, run: &Run, units: &[Unit]) -> Result<()> {
    let lines = |read: fn(&Unit) -> &[f64]| -> Vec<Layer> {
        let line = |(at, unit): (usize, &Unit)| {
            Layer::Line(
                unit.times
                    .iter()
                    .zip(read(unit)) // Only a step without observations gives exactly zero.
                    .map(|(&time, &y)| (time as f64, if y == 0.0 { f64::NAN } else { y }))
                    .collect(),
                at,
            )
        };
        units
            .iter()
            .take(SERIES)
            .enumerate()
            .filter(|(_, unit)| !read(unit).is_empty())
            .map(line)
            .collect()
    };
    let figures = [
        ("Effective sample size (ESS)", lines(|unit| &unit.ess), true),
        ("Log-likelihood of each step", lines(|unit| &unit.increments), false),
    ];
    let figures: Vec<_> = figures.into_iter().filter(|(_, layers, _)| !layers.is_empty()).collect();
    if !figures.is_empty() {
        page.heading("The filter, step by step");
        page.paragraph("A dip marks an observation that the model did not expect. Each independent series has a line.");
    }
    let label = |time| run.record.time_text(time);
    let width = if figures.len() > 1 { Width::Half } else { Width::Full };
    for (caption, layers, from_zero) in figures {
        page.figure(
            Frame { width, label: Some(&label), from_zero },
            Figure { caption: caption.into(), layers },
        )?;
    }
    page.left_out(units.len().saturating_sub(SERIES));
    Ok(())
}
