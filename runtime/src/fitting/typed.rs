//! Draws and estimates as the model's own structs, and as vectors and matrices.

use super::{If2Fit, Maximum, MleFit, Posterior, SearchResult};
use crate::diagnostics::moments::{mean, quantile, sorted, variance};
use crate::diagnostics::{Moments, pick};
use crate::error::{Error, Result};
use crate::values::{MISSING, Record, Values, check_fields};

impl Posterior {
    /// The posterior means over all the chains, as the model's `Params` type. As `Values` they are those of
    /// everything that was kept.
    ///
    /// ```
    /// use ssmc::prelude::*;
    ///
    /// ssm! {
    ///     struct Coin;
    ///     data heads;
    ///     model { p ~ dbeta(1, 1); heads ~ dbin(p, 10) }
    /// }
    ///
    /// let fit = Fit::default().seed(1).run(&Coin::new(CoinData { heads: 8.0 })?, &Values::new())?;
    /// assert!((fit.mean::<CoinParams>()?.p - 0.75).abs() < 0.03);
    /// assert!(fit.draws_as::<CoinParams>()?.all(|draw| draw.p < 1.0));
    /// # Ok::<(), ssmc::Error>(())
    /// ```
    pub fn mean<Params: Record>(&self) -> Result<Params> {
        self.statistic(&|draws| mean(&draws))
    }

    /// The posterior standard deviations, laid out as the [`mean`](Self::mean) is.
    pub fn sd<Params: Record>(&self) -> Result<Params> {
        self.statistic(&|draws| variance(&draws).sqrt())
    }

    /// A quantile of each element, as the [`summary`](Self::summary) finds them.
    pub fn quantile<Params: Record>(&self, probability: f64) -> Result<Params> {
        if !(0.0..=1.0).contains(&probability) {
            let problem = format!("must be between 0 and 1, not {probability}");
            return Err(Error::value("probability", problem));
        }
        self.statistic(&|draws| match draws.iter().any(|value| value.is_nan()) {
            true => MISSING,
            false => quantile(&sorted(draws), probability),
        })
    }

    /// Each draw as the model's `Params` type, one chain after another.
    pub fn draws_as<Params: Record>(&self) -> Result<impl Iterator<Item = Params>> {
        let places = self.places::<Params>()?;
        let draw = move |(chain, draw): (usize, usize)| {
            let columns = &self.chains[chain].columns;
            Values::gather(places.iter().map(|&at| (&self.elements[at], columns[at][draw])))
        };
        let lengths = self.chains.iter().map(|chain| chain.log_posterior.len()).enumerate();
        let all = lengths.flat_map(|(chain, length)| (0..length).map(move |draw| (chain, draw)));
        let mut draws = all.map(draw).peekable();
        // All have one shape, so only the first can fail to fit the type.
        draws.peek().map(Params::from_values).transpose()?;
        Ok(draws.map_while(|values| Params::from_values(&values).ok()))
    }

    /// The posterior means and covariances of these variables or elements, such as `"b"` or `"x[3]"`.
    pub fn moments(&self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Moments> {
        let count = self.count()?;
        let places = pick(&Vec::from_iter(&self.elements), names)?;
        let columns: Vec<_> = places.iter().map(|&at| self.column(at).concat()).collect();
        let elements = places.iter().map(|&at| self.elements[at].clone()).collect();
        let moments = Moments::weighted(elements, &columns, &vec![1.0; count])?;
        Ok(moments.scaled(count as f64 / (count - 1) as f64))
    }

    #[inline]
    fn count(&self) -> Result<usize> {
        match self.chains.iter().map(|chain| chain.log_posterior.len()).sum() {
            0 => Err(Error::value("posterior", "has no draws; let the run finish its warm-up")),
            count => Ok(count),
        }
    }

    /// The elements that a type holds.
    fn places<R: Record>(&self) -> Result<Vec<usize>> {
        let holds =
            |count: usize, name: &str| self.elements[..count].iter().any(|it| it.variable == name);
        check_fields::<R>("kept variable", |name| holds(self.elements.len(), name))?;
        // A method refuses parameters that give a value to an element which is none, as a monitor may.
        let is_theta =
            !R::FIELDS.is_empty() && R::FIELDS.iter().all(|name| holds(self.fixed.len(), name));
        let count = if is_theta { self.fixed.len() } else { self.elements.len() };
        let is_field =
            |&at: &usize| R::FIELDS.is_empty() || R::FIELDS.contains(&&*self.elements[at].variable);
        Ok((0..count).filter(is_field).collect())
    }

    fn statistic<R: Record>(&self, of: &dyn Fn(Vec<f64>) -> f64) -> Result<R> {
        self.count()?;
        let cell = |at: usize| (&self.elements[at], of(self.column(at).concat()));
        R::from_values(&Values::gather(self.places::<R>()?.into_iter().map(cell)))
    }
}

impl SearchResult {
    /// The [`estimate`](Self::estimate) as the model's `Params` type. It is an error if the search failed or did no
    /// iteration.
    pub fn estimate_as<Params: Record>(&self) -> Result<Params> {
        self.failure().map_or(Ok(()), Err)?;
        if self.trace().is_empty() {
            return Err(Error::value("search", "has no estimate, since it did no iteration"));
        }
        self.estimate().to()
    }
}

impl If2Fit {
    /// The best search's [`estimate_as`](SearchResult::estimate_as).
    pub fn estimate_as<Params: Record>(&self) -> Result<Params> {
        self.searches()[0].estimate_as()
    }
}

impl Maximum {
    /// The [`estimate`](Self::estimate) as the model's `Params` type.
    pub fn estimate_as<Params: Record>(&self) -> Result<Params> {
        self.estimate().to()
    }
}

impl MleFit {
    /// The [`estimate`](Self::estimate) as the model's `Params` type.
    pub fn estimate_as<Params: Record>(&self) -> Result<Params> {
        self.estimate().to()
    }

    /// The standard errors, laid out in the same way. What has none in [`rows`](Self::rows) is missing.
    pub fn standard_error_as<Params: Record>(&self) -> Result<Params> {
        let mut errors = Values::new();
        for (name, estimate) in self.estimate().iter() {
            let mut array = crate::Array::filled(estimate.shape().to_vec(), MISSING);
            for row in self.rows().iter().filter(|row| row.element.variable == name) {
                array
                    .get_mut(&row.element.index)
                    .into_iter()
                    .for_each(|it| *it = row.standard_error);
            }
            errors.insert(name, array);
        }
        errors.to()
    }
}
