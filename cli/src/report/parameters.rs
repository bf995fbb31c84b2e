//! What the data say of the parameters: intervals side by side, and each posterior against its prior.

use anyhow::Result;
use ssmc::{Posterior, SummaryRow, Values};

use super::canvas::{Axis, Canvas, shortened, spaced};
use super::density;
use super::page::{Figure, Frame, Page, Width};
use crate::outcome::PICTURED;
use crate::output::{Cell, Run, Table};

/// The most variables whose intervals are drawn, and the most elements of one that are named, or drawn.
const VARIABLES: usize = 12;
const NAMED: usize = 30;
const DRAWN: usize = 300;
/// The densities that are not folded away.
const OPEN: usize = 9;

/// Each element's name with its labels.
fn names<'a>(run: &Run, rows: impl Iterator<Item = &'a SummaryRow>) -> Vec<String> {
    let mut table = Table::new(["variable"]);
    rows.for_each(|row| table.push([Cell::text(&row.element)], []));
    let join = |row: &Vec<Cell>| Vec::from_iter(row.iter().map(Cell::rounded)).join(" ");
    run.record.indices.insert(table).rows.iter().map(join).collect()
}

fn ends<'a>(rows: &'a [&SummaryRow]) -> impl Iterator<Item = f64> + 'a {
    rows.iter().flat_map(|row| [row.lower, row.upper])
}

/// A row for each element.
fn named(run: &Run, rows: &[&SummaryRow]) -> Canvas {
    let names: Vec<_> =
        names(run, rows.iter().copied()).iter().map(|name| shortened(name, 24)).collect();
    let left = 14.0 + 7.5 * names.iter().map(|name| name.chars().count()).max().unwrap_or(0) as f64;
    let (y, bottom) = (|at: usize| 12.0 + 16.0 * at as f64, 8.0 + 16.0 * rows.len() as f64);
    let (mut canvas, axis) =
        (Canvas::new(480.0, bottom + 22.0), Axis::new(ends(rows), (left, 450.0)));
    for (x, text) in axis.ticks(6) {
        canvas.lines(if text == "0" { "rule" } else { "grid" }, [[x, 2.0, x, bottom]]);
        canvas.text((x, bottom + 11.0), "middle", &text);
    }
    let each = || rows.iter().enumerate().map(|(at, row)| (y(at), row));
    canvas
        .lines("span", each().map(|(y, row)| [axis.place(row.lower), y, axis.place(row.upper), y]));
    canvas.dots("centre", each().map(|(y, row)| (axis.place(row.median), y)));
    names.iter().enumerate().for_each(|(at, name)| canvas.text((left - 8.0, y(at)), "end", name));
    canvas
}

/// Upright, with only the first and the last named.
fn crowded(run: &Run, rows: &[&SummaryRow]) -> Canvas {
    let rows: Vec<_> = spaced(rows.len(), DRAWN).map(|at| rows[at]).collect();
    let (mut canvas, axis) = (Canvas::new(960.0, 220.0), Axis::new(ends(&rows), (196.0, 6.0)));
    for (y, text) in axis.ticks(6) {
        canvas.lines(if text == "0" { "rule" } else { "grid" }, [[56.0, y, 930.0, y]]);
        canvas.text((50.0, y), "end", &text);
    }
    let width = 874.0 / rows.len() as f64;
    let each = || rows.iter().enumerate().map(|(at, row)| (56.0 + width * (at as f64 + 0.5), row));
    canvas
        .lines("span", each().map(|(x, row)| [x, axis.place(row.lower), x, axis.place(row.upper)]));
    let class = if rows.len() > 120 { "centre small" } else { "centre" };
    canvas.dots(class, each().map(|(x, row)| (x, axis.place(row.median))));
    let names = names(run, [rows[0], rows[rows.len() - 1]].into_iter());
    canvas.text((56.0, 208.0), "start", &shortened(&names[0], 50));
    canvas.text((930.0, 208.0), "end", &shortened(&names[1], 50));
    canvas
}

/// The variables that have several elements.
pub fn intervals(page: &mut Page, run: &Run, rows: &[&SummaryRow]) {
    let mut variables: Vec<Vec<&SummaryRow>> = Vec::new();
    for &row in rows.iter().filter(|row| !row.element.index.is_empty()) {
        match variables.iter_mut().find(|own| own[0].element.variable == row.element.variable) {
            Some(own) => own.push(row),
            None => variables.push(vec![row]),
        }
    }
    variables.retain(|own| own.len() > 2);
    if !variables.is_empty() {
        page.paragraph("Each dot below is a median, and each line a central 95% interval.");
    }
    for own in variables.iter_mut().take(VARIABLES) {
        let name = own[0].element.variable.clone();
        own.sort_by(|a, b| a.element.index.cmp(&b.element.index));
        if own.len() <= NAMED {
            page.picture(Width::Half, &name, &named(run, own).svg());
            continue;
        }
        let mut caption = format!("{name}: {} elements", own.len());
        if run.record.time_axis(&name).is_none() {
            own.sort_by(|a, b| a.median.total_cmp(&b.median));
            caption += ", in order of median";
        }
        if own.len() > DRAWN {
            caption += &format!(", of which {DRAWN} are drawn");
        }
        page.picture(Width::Full, &caption, &crowded(run, own).svg());
    }
    page.left_out(variables.len().saturating_sub(VARIABLES));
}

/// `prior` has evenly spaced quantiles.
pub fn priors(
    page: &mut Page,
    posterior: &Posterior,
    rows: &[&SummaryRow],
    prior: &Values,
) -> Result<()> {
    if rows.is_empty() {
        return Ok(());
    }
    page.heading("Prior against posterior");
    page.paragraph(
        "The posterior is shaded, and the prior dashed. A vague prior lies along the bottom. Where the two \
         are alike, the data say little and the answer rests on the prior.",
    );
    let mut rows = rows.to_vec();
    rows.sort_by_key(|row| !row.element.index.is_empty());
    for (at, row) in rows.iter().take(PICTURED).enumerate() {
        if at == OPEN {
            page.fold(&format!("{} more parameters", rows.len().min(PICTURED) - OPEN));
        }
        let mut caption = row.element.to_string();
        let prior = prior.get(&caption).map_or(&[][..], |prior| prior.values());
        let layers = density::layers(&posterior.draws(&caption)?.concat(), prior);
        let tail = prior.len() / 40;
        if let (Some(&low), Some(&high)) = (prior.get(tail), prior.iter().nth_back(tail))
            && row.upper.min(high) - row.lower.max(low) > 0.8 * (high - low)
        {
            caption += " (close to its prior)";
        }
        let frame = Frame { width: Width::Third, label: None, from_zero: true };
        page.figure(frame, Figure { caption, layers })?;
    }
    page.left_out(rows.len().saturating_sub(PICTURED));
    page.unfold();
    Ok(())
}
