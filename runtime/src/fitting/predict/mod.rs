//! What follows from a posterior: every node, forecasts, new data, and monitors that the fit did not keep.
//!
//! A draw has three parts. The parameters come from the posterior. The `latent` nodes, on which the data
//! depend, are drawn given those and the data. The `target` model then computes or draws all the rest.

mod extension;
mod latent;
mod monitor;
mod paths;
mod result;
mod target;

use std::fmt;
use std::ops::ControlFlow;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

pub(super) use latent::{Latent, Task};
pub use result::Predicted;

use super::driver::{owned, positive};
use super::mcmc::Posterior;
use crate::error::Result;
use crate::filters::Progress;
use crate::graph::Graph;
use crate::graph::tape::CellId;
use crate::model::{Model, Process};
use crate::random::Stream;
use latent::Source;

type ElementTest = dyn Fn(&str, &[usize]) -> bool + Send + Sync + RefUnwindSafe;
type Callback<'a> = &'a mut dyn FnMut(Progress) -> ControlFlow<()>;

/// Joint posterior draws of every node, made after a fit from its draws of the parameters.
///
/// It takes the [`Posterior`] of any sampler. The states come from the fit if it monitored them. Otherwise they
/// are drawn given each draw's parameters and the data: exactly if they are linear and normal or can be summed,
/// and else by MCMC or a particle filter. Those two are checked, and the result has a
/// [warning](Predicted::warnings) if the check fails.
///
/// ```
/// use ssmc::prelude::*;
///
/// ssm! {
///     struct Walk;
///     data y[T];
///     model {
///         sigma ~ dunif(0, 5)
///         x[1] ~ dnorm(0, 0.01)
///         for (t in 2:T) { x[t] ~ dnorm(x[t-1], sd = sigma) }
///         for (t in 1:T) { y[t] ~ dnorm(x[t], 1) }
///     }
/// }
///
/// let model = Walk::new(WalkData { y: vec![0.3, 1.9, 1.2, 3.4, 4.1] })?;
/// let fit = Fit::default().run(&model, &Values::new())?;
///
/// let states = Predict::default().run(&model, &fit)?;
/// let ahead = Predict::default().forecast(&model, &fit, &model.extend(2, &Values::new())?)?;
/// assert!(ahead.sd("y")?.values()[6] > states.sd("x")?.values()[4]);
///
/// let with_states = Predict::default().monitor(&model, &fit, ["x"])?;
/// println!("{}", with_states.summary());
/// # Ok::<(), ssmc::Error>(())
/// ```
#[derive(Clone)]
pub struct Predict {
    draws: usize,
    seed: u64,
    only: Option<Arc<ElementTest>>,
}

impl Default for Predict {
    fn default() -> Self {
        Self { draws: 1000, seed: 0, only: None }
    }
}

impl Predict {
    /// The number of draws, 1,000 by default. They are evenly spaced through the posterior's, which are used
    /// again if they are fewer.
    pub fn draws(self, draws: usize) -> Self {
        Self { draws, ..self }
    }

    /// The seed, 0 by default. One seed gives the same bits on any machine and thread count.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Keeps only the elements whose variable and index pass a test, which saves memory. The others are missing,
    /// except for the data.
    pub fn only(
        self,
        wanted: impl Fn(&str, &[usize]) -> bool + Send + Sync + RefUnwindSafe + 'static,
    ) -> Self {
        Self { only: Some(Arc::new(wanted)), ..self }
    }

    /// Draws every node of the model that was fitted: states, missing observations, replicates and derived nodes.
    pub fn run<M: Model>(&self, model: &M, posterior: &Posterior) -> Result<Predicted> {
        self.forecast(model, posterior, model)
    }

    /// Draws every node of `longer`, which is the fitted model with more times, units or rows, all unobserved.
    /// [`Compiled::extend`](crate::Compiled::extend) makes one, as do longer data that end in missing values.
    ///
    /// What is new, such as the effect of a future year, is drawn from its distribution given the rest. It is
    /// an error if `longer` has other observations, or gives a fitted node another distribution.
    pub fn forecast<M: Model>(
        &self,
        model: &M,
        posterior: &Posterior,
        longer: &M,
    ) -> Result<Predicted> {
        self.forecast_with(model, posterior, longer, |_| ControlFlow::Continue(()))
    }

    /// The same, calling back with the number of draws so far. If the callback breaks, the run ends in an error.
    pub fn forecast_with<M: Model>(
        &self,
        model: &M,
        posterior: &Posterior,
        longer: &M,
        mut progress: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Predicted> {
        self.onto(model.process(), posterior, longer.process(), &mut progress)
    }

    /// Draws a whole new data set at each draw of the parameters: new states, and every observation.
    pub fn simulate<M: Model>(&self, model: &M, posterior: &Posterior) -> Result<Predicted> {
        self.afresh(model.process(), posterior)
    }

    /// The posterior with these nodes too, in each of its draws, as if the fit had monitored them.
    ///
    /// If they cannot be computed from what the fit kept, its earlier monitors are drawn again with them, so that
    /// each row is still one joint draw. [`draws`](Self::draws) and [`only`](Self::only) have no effect.
    pub fn monitor<M: Model>(
        &self,
        model: &M,
        posterior: &Posterior,
        names: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<Posterior> {
        monitor::add(model.process(), posterior, &owned(names), self.stream())
    }

    fn stream(&self) -> Stream {
        Stream::new(self.seed).named("predict")
    }

    /// The cells to keep, among those that `is_open` passes.
    #[inline]
    fn wanted(&self, graph: &Graph, is_open: &dyn Fn(CellId) -> bool) -> Vec<CellId> {
        let tape = graph.tape();
        let is_wanted = |&cell: &CellId| {
            tape.cells[cell as usize].owner.is_some()
                && is_open(cell)
                && self.only.as_ref().is_none_or(|only| {
                    let element = tape.element(cell);
                    only(&element.variable, &element.index)
                })
        };
        (0..tape.cells.len() as CellId).filter(is_wanted).collect()
    }

    #[inline]
    fn onto(
        &self,
        process: &dyn Process,
        posterior: &Posterior,
        longer: &dyn Process,
        progress: Callback,
    ) -> Result<Predicted> {
        positive("draws", self.draws)?;
        let (source, graph) =
            (Source::new(process, posterior, Some(self.draws), self.stream())?, longer.graph()?);
        if longer.fingerprint() != process.fingerprint() {
            extension::check(&source, &graph, self.stream().named("check"))?;
        }
        let wanted = self.wanted(&graph, &|cell| graph.tape().given(cell).is_none());
        source.draw(graph, wanted, self.stream(), progress)
    }

    #[inline]
    fn afresh(&self, process: &dyn Process, posterior: &Posterior) -> Result<Predicted> {
        positive("draws", self.draws)?;
        let source = Source::new(process, posterior, Some(self.draws), self.stream())?;
        let (graph, stream) = (&source.graph, self.stream().named("simulate"));
        let cells = self.wanted(graph, &|_| true);
        result::check_memory(self.draws, cells.len())?;
        let row = |draw: usize| {
            let mut nodes = graph.nodes();
            nodes.set_theta(&source.thetas[draw]);
            nodes.simulate_data(&mut stream.child(draw as u64).generator())?;
            Ok(cells.iter().map(|&cell| nodes.cells[cell as usize]).collect())
        };
        let rows: Vec<Result<Vec<f64>>> = crate::threads::map(self.draws, &row);
        let rows = rows.into_iter().collect::<Result<_>>()?;
        Ok(Predicted::new(graph.clone(), cells, Latent::exact(rows, "drawn afresh")))
    }
}

impl fmt::Debug for Predict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Predict");
        fields.field("draws", &self.draws).field("seed", &self.seed).finish_non_exhaustive()
    }
}
