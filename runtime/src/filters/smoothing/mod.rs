//! Smoothing: the states given all the observations.

mod backward;
mod draws;
mod history;
mod paths;
mod saved;
mod smoothed;

pub use smoothed::Smoothed;

use std::ops::ControlFlow;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use self::draws::Selection;
use self::paths::PathSettings;
use super::driver::{Filter, Likelihood, Progress};
use crate::engine::Compiled;
use crate::error::Result;
use crate::model::{Model, Supports, TransitionDensity};
use crate::values::Values;

/// Draws whole paths given all the observations, and evaluates derived and replicate nodes on them.
///
/// With an exact filter the paths are exact, and so are the states' means, variances and quantiles. With
/// a particle filter they are traced through its ancestry. That serves every model, but far from the end
/// of a long series the paths share a few ancestors; [`BackwardSampler`] does not have that fault.
#[derive(Clone, Debug)]
pub struct Smoother<F> {
    filter: F,
    settings: PathSettings,
}

/// Draws paths from a particle filter's history, choosing each earlier state afresh by how well it leads
/// to the path's future.
///
/// It takes time linear in the number of particles and in the length of the series. Of a long series it
/// keeps the particles only at checkpoints, and filters the steps between them a second time.
/// It refuses a model in which a deterministic state carries the past for ever; use [`Smoother`]
/// there.
#[derive(Clone, Debug)]
pub struct BackwardSampler<F> {
    filter: F,
    settings: PathSettings,
}

impl<F> Smoother<F> {
    /// A smoother that runs this filter first.
    pub fn new(filter: F) -> Self {
        Self { filter, settings: PathSettings::default() }
    }

    /// Keeps the draws only of the elements whose variable and index pass a test. A forecast from a long
    /// series then needs memory for the times ahead, and not for whole paths.
    ///
    /// The result has no [`paths`](Smoothed::paths). Its other elements are missing, except for the data and,
    /// after an exact filter, the statistics of the states.
    ///
    /// ```
    /// use ssmc::prelude::*;
    ///
    /// ssm! {
    ///     struct Walk;
    ///     data y[T];
    ///     model {
    ///         x[1] ~ dnorm(0, 1)
    ///         for (t in 2:T) { x[t] ~ dnorm(x[t-1], 1) }
    ///         for (t in 1:T) { y[t] ~ dnorm(x[t], 1) }
    ///     }
    /// }
    ///
    /// let model = Walk::new(WalkData { y: vec![0.0; 100] })?.extend(2, &Values::new())?;
    /// let ahead = Smoother::new(Bootstrap::new(1000)).only(|_, index| index.first() > Some(&100));
    /// let sd = ahead.run(model.linked(), &Values::new())?.sd("x")?;
    /// assert!(sd.values()[99].is_nan() && sd.values()[100] > 1.0);
    /// # Ok::<(), ssmc::Error>(())
    /// ```
    pub fn only(
        mut self,
        wanted: impl Fn(&str, &[usize]) -> bool + Send + Sync + RefUnwindSafe + 'static,
    ) -> Self {
        self.settings.only = Some(Selection(Arc::new(wanted)));
        self
    }

    /// Draws paths that go on for so many times past the data, with the observations of those times.
    /// `future` holds each covariate's values for those times. See [`Compiled::extend`].
    pub fn forecast<M: Compiled>(
        &self,
        model: &M,
        params: &M::Params,
        times: usize,
        future: &Values,
    ) -> Result<Smoothed>
    where
        F: Filter<M> + Likelihood<M>,
    {
        self.run(&model.extend(times, future)?, params)
    }
}

impl<F> BackwardSampler<F> {
    /// A smoother that runs this filter first.
    pub fn new(filter: F) -> Self {
        Self { filter, settings: PathSettings { moves: Some(8), ..PathSettings::default() } }
    }

    /// The Metropolis steps that each path takes at each time, from its recorded ancestor; 8 by default.
    /// Any number is valid. More make the paths more varied where the transition is narrow.
    pub fn moves(mut self, moves: usize) -> Self {
        self.settings.moves = Some(moves);
        self
    }
}

macro_rules! smoother {
    ($name:ident, $($bound:tt)+) => {
        impl<F> $name<F> {
            /// The number of paths, 1000 by default.
            pub fn paths(mut self, paths: usize) -> Self {
                self.settings.paths = paths;
                self
            }

            /// The seed, in place of the filter's own.
            pub fn seed(mut self, seed: u64) -> Self {
                self.settings.seed = Some(seed);
                self
            }

            /// Filters and smooths every unit.
            pub fn run<M: $($bound)+>(&self, model: &M, params: &M::Params) -> Result<Smoothed>
            where
                F: Filter<M> + Likelihood<M>,
            {
                self.run_with(model, params, |_| ControlFlow::Continue(()))
            }

            /// The same, calling `progress` after each step. If it breaks, the result has no paths.
            pub fn run_with<M: $($bound)+>(
                &self,
                model: &M,
                params: &M::Params,
                mut progress: impl FnMut(Progress) -> ControlFlow<()> + Send,
            ) -> Result<Smoothed>
            where
                F: Filter<M> + Likelihood<M>,
            {
                self.settings.smooth(&self.filter, model.process(), &model.theta(params)?, &mut progress)
            }
        }
    };
}

smoother!(Smoother, Model);
smoother!(BackwardSampler, Supports<dyn TransitionDensity>);
