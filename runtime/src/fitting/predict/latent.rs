//! The unknowns, other than the parameters, on which the data depend: which they are, and how they are drawn.

use std::cell::{Cell, RefCell};

use rustc_hash::FxHashMap;

use super::target::Target;
use super::{Callback, Predicted, paths, result};
use crate::density::needed;
use crate::error::{Error, Result};
use crate::filters::Progress;
use crate::fitting::fit::Conditional;
use crate::fitting::mcmc::Posterior;
use crate::graph::Graph;
use crate::graph::tape::CellId;
use crate::model::Process;
use crate::random::Stream;

/// Some draws of a posterior, with the model that it came from.
pub struct Source<'a> {
    process: &'a dyn Process,
    posterior: &'a Posterior,
    pub graph: Graph,
    /// The chain of each draw, and its place there.
    places: Vec<(usize, usize)>,
    pub thetas: Vec<Vec<f64>>,
    /// The posterior's column for each cell that it kept.
    pub columns: FxHashMap<CellId, usize>,
    pub latent: Vec<CellId>,
}

/// What a method is asked for: a joint draw of some latent cells at each theta.
pub struct Task<'a> {
    pub process: &'a dyn Process,
    pub graph: &'a Graph,
    pub thetas: &'a [Vec<f64>],
    /// For each element of theta, whether the fit held it.
    pub fixed: &'a [bool],
    pub cells: &'a [CellId],
    /// Every latent cell.
    pub all: &'a [CellId],
    pub stream: Stream,
    progress: &'a dyn Fn(Progress) -> bool,
}

/// What it gives.
pub struct Latent {
    pub rows: Vec<Vec<f64>>,
    /// Completes "the states are ...".
    pub method: String,
    pub is_exact: bool,
    /// What its check found wrong.
    pub doubt: Option<String>,
}

impl Latent {
    pub fn exact(rows: Vec<Vec<f64>>, method: &str) -> Self {
        Self { rows, method: method.to_owned(), is_exact: true, doubt: None }
    }
}

impl Task<'_> {
    /// Says how many draws are made. It is an error if the caller wants no more.
    pub fn report(&self, done: usize) -> Result<()> {
        match (self.progress)(Progress { done: done as u64, total: self.thetas.len() as u64 }) {
            true => Ok(()),
            false => {
                Err(Error::value("states", "could not be drawn, because the run was cancelled"))
            }
        }
    }
}

impl<'a> Source<'a> {
    /// So many evenly spaced draws from a random start, or else all.
    #[inline]
    pub fn new(
        process: &'a dyn Process,
        posterior: &'a Posterior,
        count: Option<usize>,
        stream: Stream,
    ) -> Result<Self> {
        posterior.check_model(process)?;
        let chains = posterior.chains.iter().enumerate();
        let all: Vec<_> = chains
            .flat_map(|(at, chain)| (0..chain.log_posterior.len()).map(move |draw| (at, draw)))
            .collect();
        if all.is_empty() {
            return Err(Error::value("posterior", "has no draws"));
        }
        let (count, size) = (count.unwrap_or(all.len()), posterior.fixed.len());
        result::check_memory(count, size)?;
        let offset = (stream.named("offset").uniform() * all.len() as f64) as usize % all.len();
        let places: Vec<_> =
            (0..count).map(|taken| all[(taken * all.len() + offset) / count]).collect();
        let theta = |&(chain, draw): &(usize, usize)| {
            posterior.chains[chain].columns[..size].iter().map(|column| column[draw]).collect()
        };
        let (thetas, graph) = (places.iter().map(theta).collect(), process.graph()?);

        let tape = graph.tape();
        let kept = posterior.elements.iter().zip(0..);
        let columns = kept.filter_map(|(element, at)| Some((tape.cell(element)?, at))).collect();
        let is_needed = needed(tape, &|cell| tape.given(cell).is_some(), &|_| false);
        let nodes = tape.order.iter().copied().filter(|&node| {
            is_needed[node as usize] && tape.role(node).is_some() && !tape.is_parameter(node)
        });
        let cells = nodes.flat_map(|node| tape.targets(node)).copied();
        let latent = cells.filter(|&cell| tape.given(cell).is_none()).collect();
        Ok(Self { process, posterior, graph, places, thetas, columns, latent })
    }

    /// The value that the fit kept of a cell in one of the draws.
    pub fn kept(&self, cell: CellId, draw: usize) -> f64 {
        let (chain, draw) = self.places[draw];
        self.posterior.chains[chain].columns[self.columns[&cell]][draw]
    }

    /// The cells whose values a draw of the posterior decides.
    pub fn settled(&self) -> impl Iterator<Item = CellId> {
        self.graph.tape().theta().chain(self.latent.iter().copied())
    }

    /// Joint draws of the `wanted` cells of `graph`, which is the fitted one or extends it.
    #[inline]
    pub fn draw(
        &self,
        graph: Graph,
        wanted: Vec<CellId>,
        stream: Stream,
        progress: Callback,
    ) -> Result<Predicted> {
        let target = Target::new(&self.graph, self.settled(), &graph, &wanted);
        target.check()?;
        let theta: FxHashMap<_, _> = self.graph.tape().theta().zip(0..).collect();
        let cells: Vec<_> = target.inherited().filter(|cell| !theta.contains_key(cell)).collect();
        result::check_memory(self.thetas.len(), wanted.len() + 2 * cells.len())?;

        let mut latent = self.states(&cells, stream, progress)?;
        let place: FxHashMap<_, _> = cells.iter().zip(0..).collect();
        crate::threads::for_each(&mut latent.rows, &|draw, row| {
            let value = |cell: CellId| -> f64 {
                theta
                    .get(&cell)
                    .map_or_else(|| row[place[&cell]], |&at: &usize| self.thetas[draw][at])
            };
            let rng = &mut stream.named("rest").child(draw as u64).generator();
            *row = target.complete(&value, rng);
        });
        Ok(Predicted::new(graph.clone(), wanted.clone(), latent))
    }

    /// By the first method that passes its check, or else the first that runs.
    #[inline]
    fn states(&self, cells: &[CellId], stream: Stream, progress: Callback) -> Result<Latent> {
        if cells.iter().all(|cell| self.columns.contains_key(cell)) {
            let row = |draw| cells.iter().map(|&cell| self.kept(cell, draw)).collect();
            return Ok(Latent::exact(
                (0..self.thetas.len()).map(row).collect(),
                "taken from the fit",
            ));
        }
        let (progress, goes_on) = (RefCell::new(progress), Cell::new(true));
        let task = Task {
            process: self.process,
            graph: &self.graph,
            thetas: &self.thetas,
            fixed: &self.posterior.fixed,
            cells,
            all: &self.latent,
            stream,
            progress: &|at| {
                goes_on.set(progress.borrow_mut()(at).is_continue());
                goes_on.get()
            },
        };
        let by_chains: fn(&Task) -> Result<Latent> = |task| Conditional::new(task)?.draw();
        // What served the fit goes first. A fit turns to particles where the states have many modes.
        let had_particles =
            self.posterior.energy().is_none() || self.posterior.method.contains("conditional SMC");
        let methods = match self.process.markov() {
            Err(_) => vec![by_chains],
            _ if had_particles || self.process.linear_gaussian().is_ok() => {
                vec![paths::draw, by_chains]
            }
            _ => vec![by_chains, paths::draw],
        };
        let mut outcomes = Vec::new();
        for method in methods {
            match method(&task) {
                Ok(latent) if latent.doubt.is_none() => return Ok(latent),
                Err(error) if !goes_on.get() => return Err(error),
                outcome => outcomes.push(outcome),
            }
        }
        outcomes.swap_remove(outcomes.iter().position(Result::is_ok).unwrap_or(0))
    }
}
