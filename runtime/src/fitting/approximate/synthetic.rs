//! The synthetic likelihood (Wood 2010), alone and in Markov chains.

use super::abc::Abc;
use super::checks::{non_normal, unmatched};
use super::estimator::Synthetic;
use super::experiment::Experiment;
use super::summaries::Summaries;
use crate::error::{Error, Result};
use crate::fitting::driver::{Starts, owned};
use crate::fitting::mcmc::{ChainSettings, Effort, EstimatorTraits, Posterior, Sampling};
use crate::model::{Model, Process};
use crate::particles::check_memory;
use crate::random::Stream;
use crate::values::{Record, Values};
use crate::warning::Warning;

/// The simulations by which the summaries are judged.
const JUDGED: usize = 4000;
/// The particles and the tolerance of the rough ABC that finds starting values. Halving gives a tolerance near
/// 0.7 in every round while the particles are still far wider than the posterior, so this must be well below that.
const PILOT: (usize, f64) = (200, 0.3);

/// The synthetic likelihood: the density of the real summaries under a normal that is fitted to simulated ones.
///
/// It needs what [`Abc`] needs, but no tolerance and no proper priors, and it copes with more summaries. They must
/// be nearly normal, as averages over many observations are.
///
/// ```
/// use ssmc::prelude::*;
///
/// let text = "mu ~ dflat(); for (i in 1:n) y[i] ~ dnorm(mu, 1); s <- mean(y)";
/// let model = ssmc::load(text, &Values::new().with("y", vec![1.0, 4.0, 2.0, 3.0]))?;
/// let method = SyntheticLikelihood::new(Summaries::nodes(["s"])).warmup(300).draws(500);
/// let posterior = method.run(&model, &Values::new())?;
/// assert!((posterior.summary().get("mu").unwrap().mean - 2.5).abs() < 0.15);
/// assert_eq!(method.warnings(&model, &posterior)?, []);
/// # Ok::<(), ssmc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SyntheticLikelihood {
    summaries: Summaries,
    simulations: usize,
    settings: ChainSettings,
}

impl SyntheticLikelihood {
    /// The likelihood of these summaries.
    pub fn new(summaries: Summaries) -> Self {
        Self { summaries, simulations: 100, settings: ChainSettings::default() }
    }

    /// The number of simulations for each estimate of the likelihood, 100 by default.
    pub fn simulations(self, simulations: usize) -> Self {
        Self { simulations, ..self }
    }

    /// The number of chains, 4 by default. They run in parallel.
    pub fn chains(mut self, chains: usize) -> Self {
        self.settings.chains = chains;
        self
    }

    /// Runs just this one of the chains, which are numbered from 1.
    pub fn only(mut self, chain: usize) -> Self {
        self.settings.only = Some(chain);
        self
    }

    /// The number of iterations in which each chain adapts and keeps no draw, 2000 by default.
    pub fn warmup(mut self, iterations: usize) -> Self {
        self.settings.warmup = iterations;
        self
    }

    /// The number of draws that each chain keeps, 5000 by default.
    pub fn draws(mut self, draws: usize) -> Self {
        self.settings.draws = draws;
        self
    }

    /// The number of iterations for each draw that is kept, 1 by default.
    pub fn thin(mut self, iterations: usize) -> Self {
        self.settings.thin = iterations;
        self
    }

    /// The seed, 0 by default. One seed gives the same bits on any machine and thread count.
    pub fn seed(mut self, seed: u64) -> Self {
        self.settings.seed = seed;
        self
    }

    /// Holds these parameters, or elements such as `"b[2]"`, at their starting values.
    pub fn fixed(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.settings.fixed.extend(owned(names));
        self
    }

    /// Where the chains start. By default, values that are not given come from a short run of [`Abc`].
    pub fn starts(mut self, starts: Starts) -> Self {
        self.settings.starts = starts;
        self
    }

    /// One estimate of the synthetic log-likelihood; minus infinity if the summaries' covariance is singular.
    /// Every call uses the same random numbers, which suits an optimiser.
    pub fn log_likelihood<M: Model>(&self, model: &M, params: &impl Record) -> Result<f64> {
        let (process, space) = (model.process(), model.process().parameters());
        let theta = space.flatten(&params.to_values()?)?;
        if let Some(at) = theta.iter().position(|value| !value.is_finite()) {
            return Err(Error::value(
                &space.elements()[at],
                "is a parameter and has no finite value",
            ));
        }
        self.bind(process)?.log_likelihood(&theta, self.stream("likelihood"))
    }

    /// Draws from the approximate posterior. `start` may give values to any of the parameters, or to none.
    pub fn run<M: Model>(&self, model: &M, start: &impl Record) -> Result<Posterior> {
        self.start(model, start)?.finish()
    }

    /// Checks the settings, and gives chains that have yet to take a step.
    pub fn start<'m, M: Model>(&self, model: &'m M, start: &impl Record) -> Result<Sampling<'m>> {
        self.begin(model.process(), &start.to_values()?)
    }

    /// Reasons to doubt the approximation, from simulations at the best draw. [`Posterior::warnings`] judges the
    /// chains; where it asks for more particles, give more simulations.
    pub fn warnings<M: Model>(&self, model: &M, posterior: &Posterior) -> Result<Vec<Warning>> {
        self.judge(model.process(), posterior)
    }

    fn stream(&self, purpose: &str) -> Stream {
        Stream::new(self.settings.seed).named("synthetic").named(purpose)
    }

    #[inline]
    fn bind(&self, process: &dyn Process) -> Result<Synthetic> {
        let (experiment, simulations) =
            (Experiment::new(process, &self.summaries)?, self.simulations);
        let count = experiment.names.len();
        if simulations < 2 * count + 8 {
            let least = 2 * count + 8;
            let problem =
                format!("is {simulations}; the summaries' covariance needs at least {least}");
            return Err(Error::setting("simulations", problem));
        }
        check_memory("the simulations", 8 * simulations as u128 * (count as u128 + 8))?;
        Ok(Synthetic { experiment, simulations })
    }

    #[inline]
    fn begin<'m>(&self, process: &'m dyn Process, start: &Values) -> Result<Sampling<'m>> {
        let (synthetic, mut settings) = (self.bind(process)?, self.settings.clone());
        let space = process.parameters();
        let given = space.flatten(start)?;
        let pilot = given.iter().any(|it| it.is_nan()).then(|| self.pilot(process, start, &given));
        let points = pilot.flatten().unwrap_or_default();
        if settings.starts == Starts::Given && !points.is_empty() {
            check_memory("the chains", (settings.chains as u128) << 14)?;
            let point = |chain: usize| &points[chain * points.len() / settings.chains];
            let each = (0..settings.chains).map(|chain| space.values(point(chain)));
            settings.starts = Starts::Each(each.collect());
        }
        synthetic.check_covariance(process, &given, &points, self.stream("check"))?;

        // The real summaries tell a checkpoint that a function has changed.
        let observed = synthetic.experiment.observed.iter().map(|it| format!("{it:.4e}"));
        let traits = EstimatorTraits {
            description: format!(
                "synthetic likelihood of the summaries ({}) from {} simulations; the posterior is approximate",
                Vec::from_iter(observed).join(", "),
                self.simulations
            ),
            effort: Effort { particles: 0, correlation: 0.0 },
            target_variance: None,
            tune_correlation: false,
            // A lucky estimate far from the posterior would hold a chain for good.
            renew: true,
            passes: 0,
        };
        Sampling::new(process, (Box::new(synthetic), traits), &settings, start)
    }

    /// Ways to complete `given` near the posterior, where the estimates are far less noisy than out in the prior.
    /// There are none if ABC cannot serve.
    #[inline]
    fn pilot(&self, process: &dyn Process, start: &Values, given: &[f64]) -> Option<Vec<Vec<f64>>> {
        let abc = Abc::new(self.summaries.clone()).draws(PILOT.0).tolerance(PILOT.1);
        let abc = abc.simulations(200 * PILOT.0).seed(self.settings.seed);
        let fit = abc.fixed(&self.settings.fixed).sample(process, start).ok()?;
        let columns = &fit.posterior().chains()[0].columns;
        let point = |draw: usize| -> Vec<f64> {
            let own = given.iter().zip(columns);
            own.map(|(&given, column)| if given.is_nan() { column[draw] } else { given }).collect()
        };
        let is_possible = |theta: &Vec<f64>| process.parameters().log_prior(theta).is_finite();
        Some((0..PILOT.0).map(point).filter(is_possible).collect())
    }

    #[inline]
    fn judge(&self, process: &dyn Process, posterior: &Posterior) -> Result<Vec<Warning>> {
        if let Some(difference) = posterior.identity.other_model(process.fingerprint()) {
            return Err(Error::value("posterior", format!("was made with {difference}")));
        }
        let synthetic = Synthetic { simulations: JUDGED, ..self.bind(process)? };
        let (experiment, size) = (&synthetic.experiment, posterior.fixed.len());
        let mut warnings = Vec::from_iter(experiment.warning.clone());
        if let Some((chain, draw)) = posterior.best_draw() {
            let theta: Vec<_> = chain.columns[..size].iter().map(|column| column[draw]).collect();
            let deviations = synthetic.simulate(&theta, self.stream("judge"))?;
            warnings.extend(unmatched(&deviations, experiment));
            warnings.extend(non_normal(&deviations, experiment));
        }
        Ok(warnings)
    }
}
