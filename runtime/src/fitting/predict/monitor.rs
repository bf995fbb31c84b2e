//! Adds nodes to a posterior after its run.

use std::ops::ControlFlow;

use rustc_hash::FxHashSet;

use super::latent::Source;
use super::result::{check_memory, or_missing};
use super::target::Target;
use crate::error::{Error, Result};
use crate::fitting::mcmc::Posterior;
use crate::graph::tape::CellId;
use crate::model::Process;
use crate::random::Stream;

/// The cells with these names that the posterior lacks.
#[inline]
fn lacking(source: &Source, names: &[String]) -> Result<Vec<CellId>> {
    let (mut seen, mut cells) = (FxHashSet::from_iter(source.columns.keys().copied()), Vec::new());
    for name in names {
        let own =
            source.graph.cells(name).map_err(|it| Error::setting("monitor", it.to_string()))?;
        if own.is_empty() {
            let problem =
                format!("`{name}` is no node of the model; name a whole variable, or one element");
            return Err(Error::setting("monitor", problem));
        }
        cells.extend(own.into_iter().filter(|&cell| seen.insert(cell)));
    }
    Ok(cells)
}

#[inline]
pub fn add(
    process: &dyn Process,
    posterior: &Posterior,
    names: &[String],
    stream: Stream,
) -> Result<Posterior> {
    let source = Source::new(process, posterior, None, stream)?;
    let (graph, cells, old) = (&source.graph, lacking(&source, names)?, posterior.elements.len());
    if cells.is_empty() {
        return Ok(posterior.clone());
    }
    check_memory(source.thetas.len(), 2 * (old + cells.len()))?;
    let computed = Target::new(graph, source.columns.keys().copied(), graph, &cells);
    let (first, rows, warnings) = if computed.is_random() {
        let earlier = posterior.elements[posterior.scalars..].iter();
        let wanted = earlier.filter_map(|it| graph.tape().cell(it)).chain(cells.iter().copied());
        let carry_on = &mut |_| ControlFlow::Continue(());
        let drawn = source.draw(graph.clone(), wanted.collect(), stream, carry_on)?;
        (posterior.scalars, drawn.rows, drawn.warnings)
    } else {
        let row =
            |draw| computed.complete(&|cell| source.kept(cell, draw), &mut stream.generator());
        (old, crate::threads::map(source.thetas.len(), &row), Vec::new())
    };

    let (mut result, mut done) = (posterior.clone(), 0);
    result.identity = result.identity.with_late(first, &warnings);
    result.elements.extend(cells.iter().map(|&cell| graph.tape().element(cell)));
    for chain in &mut result.chains {
        let own = &rows[done..][..chain.log_posterior.len()];
        let column = |at: usize| own.iter().map(|row| or_missing(row[at])).collect();
        chain.columns.splice(first..old, (0..old - first + cells.len()).map(column));
        done += own.len();
    }
    Ok(result)
}
