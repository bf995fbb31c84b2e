//! Traces, the energy, and the course of a search.

use anyhow::Result;
use ssmc::If2Fit;

use super::chart::{Layer, Point};
use super::density;
use super::page::{Figure, Frame, Page, Width};
use crate::outcome::PICTURED;

/// The most chains or searches in one figure.
const LINES: usize = 12;
/// A trace shows at most this many evenly spaced draws.
const TRACED: usize = 400;

pub const COUNTED: Frame =
    Frame { width: Width::Half, label: Some(&|n| n.to_string()), from_zero: false };
const DENSITY: Frame = Frame { label: None, from_zero: true, ..COUNTED };

fn numbered(first: u32, values: impl Iterator<Item = f64>) -> impl Iterator<Item = Point> {
    (first..).map(f64::from).zip(values)
}

pub fn traces(chains: &[&[f64]]) -> Vec<Layer> {
    let trace = |(at, draws): (usize, &&[f64])| {
        let points =
            numbered(1, draws.iter().copied()).step_by(draws.len().div_ceil(TRACED).max(1));
        Layer::Trace(points.collect(), at)
    };
    chains.iter().take(LINES).enumerate().map(trace).collect()
}

/// `levels` are the energies less each chain's mean, and `changes` are from one draw to the next.
pub fn energy(
    page: &mut Page,
    chains: &[&[f64]],
    levels: Vec<f64>,
    changes: Vec<f64>,
) -> Result<()> {
    page.heading("Energy");
    page.paragraph(
        "The energy is shaded, and its change from one draw to the next is dashed. Where the change is \
         much the narrower, E-BFMI is below 0.3 and the chains reach the tails slowly.",
    );
    page.figure(COUNTED, Figure { caption: "Energy".to_owned(), layers: traces(chains) })?;
    let caption = "Energy about its mean, and its change".to_owned();
    page.figure(DENSITY, Figure { caption, layers: density::pair(levels, changes) })
}

pub fn searches(page: &mut Page, fit: &If2Fit) -> Result<()> {
    page.heading("Convergence");
    page.paragraph(
        "Each start has a line over the iterations, and all should level off together. The \
         log-likelihood here is that of the perturbed model, so it shows only progress.",
    );
    let searches = || fit.searches().iter().take(LINES).enumerate();
    let seen = |(at, search): (usize, &ssmc::SearchResult)| {
        Layer::Line(numbered(1, search.perturbed_log_likelihoods().iter().copied()).collect(), at)
    };
    let caption = "Log-likelihood of the perturbed model".to_owned();
    page.figure(COUNTED, Figure { caption, layers: searches().map(seen).collect() })?;
    let mut moved = fit.elements().iter().enumerate().filter(|(at, _)| fit.estimated()[*at]);
    for (column, element) in moved.by_ref().take(PICTURED) {
        let layers = searches().map(|(at, search)| {
            let thetas =
                [search.start()].into_iter().chain(search.trace().iter().map(Vec::as_slice));
            Layer::Line(
                numbered(0, thetas.filter_map(|theta| theta.get(column).copied())).collect(),
                at,
            )
        });
        page.figure(COUNTED, Figure { caption: element.to_string(), layers: layers.collect() })?;
    }
    page.left_out(moved.count());
    Ok(())
}
