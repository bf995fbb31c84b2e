//! The data with the band of the fitted model.

use std::collections::BTreeMap;
use std::ops::Range;

use anyhow::Result;
use ssmc::ReplicatedData;

use super::canvas::spaced;
use super::chart::Layer;
use super::page::{Figure, Frame, Page, Width};
use crate::output::Run;

const VARIABLES: usize = 6;
/// The series of one variable that are not folded away.
const OPEN: usize = 6;
/// The most observations that are drawn of a variable without time.
const DOTS: usize = 250;

/// One place along a chart: the observation, and its replicates and fitted values.
type Slice<'a> = (f64, f64, &'a [f64], &'a [f64]);

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// NaN if any value is.
pub fn quantiles<const N: usize>(values: &[f64], probabilities: [f64; N]) -> [f64; N] {
    if values.is_empty() || values.iter().any(|value| value.is_nan()) {
        return [f64::NAN; N];
    }
    let mut values = values.to_vec();
    probabilities.map(|probability| {
        let at = ((values.len() as f64 * probability) as usize).min(values.len() - 1);
        *values.select_nth_unstable_by(at, f64::total_cmp).1
    })
}

fn layers<'a>(slices: impl Iterator<Item = Slice<'a>>) -> Vec<Layer> {
    let (mut outer, mut inner, mut line, mut dots) = (vec![], vec![], vec![], vec![]);
    for (x, observed, replicates, fitted) in slices {
        for (band, values) in [(&mut outer, replicates), (&mut inner, fitted)] {
            let [low, high] = quantiles(values, [0.05, 0.95]);
            band.push((x, low, high));
        }
        let centre = Some(mean(fitted)).filter(|it| it.is_finite());
        line.push((x, centre.unwrap_or_else(|| quantiles(replicates, [0.5])[0])));
        dots.push((x, observed));
    }
    vec![Layer::Band(outer), Layer::Band(inner), Layer::Line(line, 0), Layer::Dots(dots)]
}

fn slice(data: &ReplicatedData, x: usize, row: usize) -> Slice<'_> {
    (x as f64, data.observed()[row], data.replicates(row), data.fitted(row))
}

/// The mean of the series that were observed at each time, and of their replicates.
fn overall(data: &ReplicatedData, rows: Range<usize>, axis: usize) -> Vec<Layer> {
    let mut times = BTreeMap::<usize, Vec<usize>>::new();
    for row in rows.filter(|&row| !data.observed()[row].is_nan()) {
        times.entry(data.elements()[row].index[axis]).or_default().push(row);
    }
    let average = |rows: &[usize], read: fn(&ReplicatedData, usize) -> &[f64]| {
        let (mut means, share) = (vec![0.0; read(data, rows[0]).len()], 1.0 / rows.len() as f64);
        for &row in rows {
            means.iter_mut().zip(read(data, row)).for_each(|(mean, value)| *mean += share * value);
        }
        means
    };
    let at_time = |(&time, rows): (&usize, &Vec<usize>)| {
        let observed = average(rows, |data, row| &data.observed()[row..=row])[0];
        let draws = [ReplicatedData::replicates, ReplicatedData::fitted];
        (time as f64, observed, draws.map(|read| average(rows, read)))
    };
    let means: Vec<_> = times.iter().map(at_time).collect();
    layers(means.iter().map(|(x, y, [replicates, fitted])| (*x, *y, &replicates[..], &fitted[..])))
}

/// The sum of the observations' squared distances from their replicates, in sds, scaled by what chance would give.
fn misfit(data: &ReplicatedData, rows: &[usize]) -> f64 {
    let square = |&row: &usize| {
        let (values, centre) = (data.replicates(row), mean(data.replicates(row)));
        let variance =
            values.iter().map(|it| (it - centre).powi(2)).sum::<f64>() / values.len() as f64;
        Some((data.observed()[row] - centre).powi(2) / variance).filter(|it| !it.is_nan())
    };
    let squares: Vec<_> = rows.iter().filter_map(square).collect();
    ((mean(&squares) - 1.0) * (squares.len() as f64).sqrt()).max(f64::MIN)
}

fn over_time(
    page: &mut Page,
    (run, data): (&Run, &ReplicatedData),
    (rows, axis): (Range<usize>, usize),
    most: usize,
) -> Result<()> {
    let name = &data.elements()[rows.start].variable;
    let mut series = BTreeMap::<Vec<usize>, Vec<usize>>::new();
    for row in rows.clone() {
        let mut index = data.elements()[row].index.clone();
        index.remove(axis);
        series.entry(index).or_default().push(row);
    }
    let mut series = Vec::from_iter(series);
    let (count, label) = (series.len(), |time| run.record.time_text(time));
    let mut frame = Frame { width: Width::Full, label: Some(&label), from_zero: false };
    if count > OPEN + 2 {
        let caption =
            format!("{name}: the mean of the {count} series, over those observed at each time");
        page.figure(frame, Figure { caption, layers: overall(data, rows.clone(), axis) })?;
        // One series of zeros and ones shows nothing.
        if data.observed()[rows].iter().all(|&it| it.is_nan() || it == 0.0 || it == 1.0) {
            return Ok(());
        }
        page.paragraph(&format!("The series of {name} that the model fits worst:"));
        let mut ranked = Vec::from_iter(series.into_iter().map(|it| (misfit(data, &it.1), it)));
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        series = ranked.into_iter().take(most).map(|it| it.1).collect();
    }
    frame.width = if count > 2 { Width::Half } else { Width::Full };
    for (at, (index, rows)) in series.iter().enumerate() {
        if at == OPEN && count > OPEN + 2 {
            page.fold(&format!("The next {}", series.len() - OPEN));
        }
        let mut shown: Vec<_> = index.iter().map(usize::to_string).collect();
        shown.insert(axis, String::new());
        let brackets =
            if index.is_empty() { String::new() } else { format!("[{}]", shown.join(",")) };
        let caption = format!("{name}{brackets}{}", run.record.indices.caption(name, index, axis));
        let slices = rows.iter().map(|&row| slice(data, data.elements()[row].index[axis], row));
        page.figure(frame, Figure { caption, layers: layers(slices) })?;
    }
    if count > series.len() {
        page.paragraph(&format!("{} more series are not shown.", count - series.len()));
    }
    page.unfold();
    Ok(())
}

fn in_order_of_fit(page: &mut Page, data: &ReplicatedData, rows: Range<usize>) -> Result<()> {
    let name = &data.elements()[rows.start].variable;
    let centre = |row| {
        Some(mean(data.fitted(row)))
            .filter(|it| it.is_finite())
            .unwrap_or(mean(data.replicates(row)))
    };
    let given = rows.filter(|&row| !data.observed()[row].is_nan());
    let mut rows: Vec<_> = given.map(|row| (centre(row), row)).collect();
    rows.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut caption = format!("{name}, in order of fitted value");
    if rows.len() > DOTS {
        caption += &format!(" ({DOTS} of the {} observations)", rows.len());
    }
    let mut slices: Vec<_> =
        spaced(rows.len(), DOTS).map(|at| slice(data, at + 1, rows[at].1)).collect();
    // A band needs some width.
    if let [(_, y, replicates, fitted)] = slices[..] {
        slices = Vec::from(
            [(0.5, f64::NAN), (1.0, y), (1.5, f64::NAN)].map(|(x, y)| (x, y, replicates, fitted)),
        );
    }
    let frame = Frame { width: Width::Full, label: Some(&|at| at.to_string()), from_zero: false };
    page.figure(frame, Figure { caption, layers: layers(slices.into_iter()) })
}

/// `most` is the most series to draw of one variable.
pub fn fitted(page: &mut Page, run: &Run, data: &ReplicatedData, most: usize) -> Result<()> {
    page.paragraph(&format!(
        "Dots are data. The line is the fitted mean, and the dark band its 90% interval. The light band holds 90% \
         of {} replicates of each observation, so it should hold about as many of the dots.",
        data.count()
    ));
    let (mut variables, mut first) = (data.elements().chunk_by(|a, b| a.variable == b.variable), 0);
    for elements in variables.by_ref().take(VARIABLES) {
        let rows = first..first + elements.len();
        first = rows.end;
        let varies =
            |&axis: &usize| elements.iter().any(|it| it.index[axis] != elements[0].index[axis]);
        match run.record.time_axis(&elements[0].variable).filter(varies) {
            Some(axis) => over_time(page, (run, data), (rows, axis), most)?,
            None => in_order_of_fit(page, data, rows)?,
        }
    }
    let rest = variables.count();
    if rest > 0 {
        page.paragraph(&format!("{rest} more variables are not shown."));
    }
    Ok(())
}
