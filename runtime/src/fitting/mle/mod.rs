//! Maximum likelihood with nothing to choose.
//!
//! `density` integrates out all but the parameters, which leaves a `surface`. Each `search` `climb`s it from a
//! guess. The `shape` of the top gives the `quantities` their standard errors, `profile` walks away from it, and
//! `bias` checks an approximation there, all for the `report`. A model that has no such surface goes to the `filters`.
//! Monte Carlo `em` is another way, for those who ask.

mod bias;
mod climb;
mod em;
mod filters;
mod profile;
mod quantities;
mod report;
mod result;
mod search;
mod shape;
mod surface;

pub use em::Mcem;
pub use result::{MleFit, MleLikelihood, MleProfile, MleRow};

use super::driver::{mask, owned, positive};
use crate::density::Choices;
use crate::error::{Error, Result};
use crate::graph::Graph;
use crate::graph::tape::CellId;
use crate::model::{Model, Process};
use crate::random::Stream;
use crate::values::{Record, Values};
use search::Summit;

/// Maximum likelihood for any model, with standard errors and profiles.
///
/// It integrates out the states, the random effects (nodes whose priors read other unknowns), whatever is `latent`
/// and every discrete unknown. It maximises over the rest, whose priors give only the support and a first guess.
/// The likelihood is exact where it can be, and otherwise Laplace's approximation, which is checked by importance
/// sampling. Where neither serves, it runs [`If2`](crate::If2).
///
/// ```
/// use ssmc::prelude::*;
///
/// let text = "mu ~ dnorm(0, 0.01); sigma ~ dunif(0, 10); variance <- sigma^2
///     for (i in 1:n) { b[i] ~ dnorm(mu, sd = sigma); y[i] ~ dnorm(b[i], 1) }";
/// let model = ssmc::load(text, &Values::new().with("y", vec![-1.0, 1.0, 3.0, 5.0]))?;
/// let fit = Mle::default().profile(["sigma"]).run(&model, &Values::new())?;
/// let variance = fit.row("variance").unwrap();
/// assert!((variance.estimate - 4.0).abs() < 1e-6);
/// assert!((variance.standard_error - 12.5f64.sqrt()).abs() < 1e-4);
/// println!("AIC {}; sigma is below {:?}", fit.aic(), fit.profiles()[0].upper);
/// # Ok::<(), ssmc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Mle {
    searches: usize,
    seed: u64,
    fixed: Vec<String>,
    monitors: Vec<String>,
    profiles: Vec<String>,
    mcem: Option<Mcem>,
}

impl Default for Mle {
    fn default() -> Self {
        let (fixed, monitors, profiles) = Default::default();
        Self { searches: 4, seed: 0, fixed, monitors, profiles, mcem: None }
    }
}

/// The settings, checked against the model.
struct Problem<'a> {
    settings: &'a Mle,
    process: &'a dyn Process,
    graph: Graph,
    /// The cells, with the data and the starting values.
    start: Vec<f64>,
    /// With the fixed values.
    choices: Choices,
    monitored: Vec<CellId>,
    profiled: Vec<CellId>,
    stream: Stream,
}

impl Mle {
    /// The number of searches, each from its own guess, 4 by default.
    pub fn searches(mut self, searches: usize) -> Self {
        self.searches = searches;
        self
    }

    /// The seed of the guesses and of any sampling, 0 by default.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Holds these parameters, or elements such as `"b[2]"`, at their starting values.
    pub fn fixed(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.fixed.extend(owned(names));
        self
    }

    /// Also estimates these nodes: continuous states and random effects, and what is computed from them and the
    /// parameters. The scalars that are derived from parameters always have estimates.
    pub fn monitor(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.monitors.extend(owned(names));
        self
    }

    /// Profiles each element of these parameters, or of nodes that are computed from parameters alone.
    pub fn profile(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.profiles.extend(owned(names));
        self
    }

    /// Maximises by Monte Carlo EM, which needs no normal approximation. It makes one search, and gives no
    /// profiles and no monitored nodes. A model with nothing latent is maximised as usual.
    pub fn mcem(self, settings: Mcem) -> Self {
        Self { mcem: Some(settings), ..self }
    }

    /// Finds the maximum. `start` may give values to any of the unknowns, from which the searches then begin, or
    /// to none.
    pub fn run<M: Model>(&self, model: &M, start: &impl Record) -> Result<MleFit> {
        let start = start.to_values()?;
        let problem = Problem::new(self, model.process(), &start)?;
        if let Some(fit) = self.mcem.map_or(Ok(None), |mcem| mcem.run(&problem))? {
            return Ok(fit);
        }
        let obstacle = match Summit::find(&problem) {
            Ok(summit) => {
                let fit = summit.report(&problem)?;
                let Some(obstacle) = bias::breakdown(&fit) else { return Ok(fit) };
                obstacle
            }
            Err(obstacle) => obstacle,
        };
        filters::run(&problem, model, &start, obstacle)
    }
}

impl<'a> Problem<'a> {
    fn new(settings: &'a Mle, process: &'a dyn Process, values: &Values) -> Result<Self> {
        positive("searches", settings.searches)?;
        let graph = process.graph()?;
        let (tape, mut nodes) = (graph.tape(), graph.nodes());
        let observes = |&node: &u32| {
            let has_data = tape.targets(node).iter().any(|&cell| tape.given(cell).is_some());
            tape.role(node).is_some() && (has_data || tape.declaration(node).censored)
        };
        if !tape.order.iter().any(observes) {
            let problem =
                "has no likelihood to maximise, since the data give no random node a value";
            return Err(Error::value("model", problem));
        }
        nodes.assign(values)?;
        let start = (0..).zip(nodes.cells).map(|(cell, value)| tape.given(cell).unwrap_or(value));
        let (start, mut choices) = (Vec::from_iter(start), Choices::new(tape));
        let is_fixed = mask(process.parameters(), "fixed", &settings.fixed)?;
        for (cell, _) in tape.theta().zip(is_fixed).filter(|it| it.1) {
            if !start[cell as usize].is_finite() {
                return Err(Error::value(tape.element(cell), "is fixed, so it needs a value"));
            }
            choices.fixed.insert(cell, start[cell as usize]);
        }
        let cells = |setting: &str, names: &[String]| {
            let own = |name: &String| match graph.cells(name)? {
                cells if cells.is_empty() => {
                    Err(Error::setting(setting, format!("`{name}` is no node of the model")))
                }
                cells => Ok(cells),
            };
            names.iter().map(own).collect::<Result<Vec<_>>>().map(|all| all.concat())
        };
        let (monitored, profiled) =
            (cells("monitor", &settings.monitors)?, cells("profile", &settings.profiles)?);
        let stream = Stream::new(settings.seed).named("mle");
        Ok(Self { settings, process, graph, start, choices, monitored, profiled, stream })
    }
}
