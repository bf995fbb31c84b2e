//! What each family of random node adds to the statistics.

use ssmc_ir::Primitive::{Add, Equals, Exp, Log, Mul, Sub};
use ssmc_ir::{Family, Law};

use super::form::{Form, Forms, ONE, Obstacle, Power, Sum, Value, ZERO};
use super::layout::{Kind, Layout};
use super::update::{Linear, Slot, Source, Term, Update};
use crate::evaluator::program::Program;

type Read<T = ()> = Result<T, Obstacle>;

/// The terms so far, and the instructions that compute their numbers.
#[derive(Default)]
pub struct Terms {
    pub forms: Forms,
    terms: Vec<(usize, Term)>,
    site: usize,
}

/// A form as a sum, if each of its powers is allowed.
fn sum_of(form: &Form, allowed: impl Fn(&Power) -> bool) -> Read<&Sum> {
    let sum = form.as_sum()?;
    sum.powers.iter().find(|power| !allowed(power)).map_or(Ok(sum), |it| Err(it.element.into()))
}

/// Whether this is a power of something that has a gamma distribution.
fn is_gamma_to(exponent: f64, power: &Power, layout: &Layout) -> bool {
    match layout.kind(power.element) {
        Kind::Gamma => power.exponent == exponent,
        Kind::InverseGamma => power.exponent == -exponent,
        _ => false,
    }
}

impl Terms {
    /// Adds a random node. `site` names it if a particle proves it not to be conjugate.
    pub fn read(
        &mut self,
        layout: &mut Layout,
        site: usize,
        law: Law,
        args: &[Form],
        value: &[Form],
    ) -> Read {
        let Some(obstacle) = args.iter().chain(value).find_map(Form::obstacle) else {
            return Ok(());
        };
        let Law::Plain(family) = law else { return Err(obstacle) };
        self.site = site;
        match (family, args, value) {
            (Family::Normal, [mean, sd], [x]) => self.normal(layout, x, mean, sd),
            (Family::NormalLogSd, [mean, log_sd], [x]) => {
                let sd = self.forms.primitive(Exp, std::slice::from_ref(log_sd));
                self.normal(layout, x, mean, &sd)
            }
            (Family::LogNormal, [mean, sd], [_]) => {
                let log = self.forms.primitive(Log, value);
                self.normal(layout, &log, mean, sd)
            }
            (Family::MultiNormal, ..) => self.multi_normal(layout, value, args),
            (Family::Poisson, [mean], [count]) => {
                let mean = self.linear(sum_of(mean, |power| is_gamma_to(1.0, power, layout))?);
                let count = self.keep(count.value()?);
                self.terms.push((site, Term::Poisson { count, mean }));
                Ok(())
            }
            (Family::Bernoulli, [p], [x]) => self.binomial(layout, x.value()?, p, ONE),
            (Family::Binomial, [p, n], [x]) => self.binomial(layout, x.value()?, p, n.value()?),
            (Family::Categorical, _, [x]) => {
                let x = x.value()?;
                let is = |k| self.forms.apply(Equals, &[x, Value::Known(k as f64)]);
                let counts = Vec::from_iter((1..=args.len()).map(is));
                self.multinomial(layout, &counts, args)
            }
            (Family::Multinomial, [weights @ .., size], _) if weights.len() == value.len() => {
                size.value()?;
                let counts = value.iter().map(Form::value).collect::<Read<Vec<_>>>()?;
                self.multinomial(layout, &counts, weights)
            }
            _ => Err(obstacle),
        }
    }

    pub fn finish(self, sources: Vec<Source>) -> Update {
        Update { program: Program::new(&self.forms.draft), sources, terms: self.terms }
    }

    fn keep(&mut self, value: Value) -> Slot {
        let register = self.forms.register(value);
        self.forms.draft.results.push(register);
        self.forms.draft.results.len() - 1
    }

    fn linear(&mut self, sum: &Sum) -> Linear {
        let mut factors: Vec<_> =
            sum.powers.iter().map(|power| (power.element, self.keep(power.factor))).collect();
        crate::sorting::sort(&mut factors);
        Linear { factors, offset: self.keep(sum.offset) }
    }

    fn normal(&mut self, layout: &mut Layout, x: &Form, mean: &Form, sd: &Form) -> Read {
        let residual = self.forms.primitive(Sub, &[x.clone(), mean.clone()]);
        let is_linear =
            |it: &Power| it.exponent == 1.0 && *layout.kind(it.element) == Kind::Coefficient;
        let residual = self.linear(sum_of(&residual, is_linear)?);
        let exclusive = sd.as_sum()?.exclusive;
        let sd = sum_of(sd, |power| exclusive && is_gamma_to(-0.5, power, layout))?;

        let coefficients = Vec::from_iter(residual.factors.iter().map(|&(element, _)| element));
        let known = (sd.offset != ZERO && !coefficients.is_empty()).then_some((None, sd.offset));
        let scales = sd.powers.iter().map(|it| (Some(it.element), it.factor)).chain(known);
        let scales = scales
            .map(|(precision, sd)| (layout.regression(&coefficients, precision), self.keep(sd)))
            .collect();
        self.terms.push((self.site, Term::Normal { residual, scales }));
        Ok(())
    }

    /// Each element is normal given those before it. The Cholesky factor follows the means in `args`.
    fn multi_normal(&mut self, layout: &mut Layout, x: &[Form], args: &[Form]) -> Read {
        let (means, factor) = args.split_at(x.len());
        factor.iter().find_map(Form::obstacle).map_or(Ok(()), Err)?;
        let mut normals = Vec::<Form>::new();
        for ((x, mean), row) in x.iter().zip(means).zip(factor.chunks(x.len())) {
            let mut mean = mean.clone();
            for (normal, entry) in normals.iter().zip(row) {
                let shift = self.forms.primitive(Mul, &[normal.clone(), entry.clone()]);
                mean = self.forms.primitive(Add, &[mean, shift]);
            }
            let sd = &row[normals.len()];
            self.normal(layout, x, &mean, sd)?;
            let residual = self.forms.primitive(Sub, &[x.clone(), mean]);
            let inverse = Form::free(self.forms.raise_part(sd.value()?, -1.0));
            normals.push(self.forms.primitive(Mul, &[residual, inverse]));
        }
        Ok(())
    }

    fn binomial(&mut self, layout: &Layout, count: Value, p: &Form, size: Value) -> Read {
        let failures = self.forms.apply(Sub, &[size, count]);
        let complement = self.forms.primitive(Sub, &[Form::free(ONE), p.clone()]);
        self.outcome(layout, count, p)?;
        self.outcome(layout, failures, &complement)
    }

    /// The weights are divided by their total, which therefore must not depend on the parameters.
    fn multinomial(&mut self, layout: &Layout, counts: &[Value], weights: &[Form]) -> Read {
        let mut total = Form::free(ZERO);
        for (&count, weight) in counts.iter().zip(weights) {
            self.outcome(layout, count, weight)?;
            total = self.forms.primitive(Add, &[total, weight.clone()]);
        }
        let powers = &total.as_sum()?.powers;
        let factor =
            |element| powers.iter().find(|it| it.element == element).map_or(ZERO, |it| it.factor);
        for power in powers {
            // The shares of a Dirichlet sum to 1, so each needs the same factor as the next.
            let wanted = match layout.kind(power.element) {
                Kind::Dirichlet(shares) if power.element + 1 == shares.end => factor(shares.start),
                Kind::Dirichlet(_) => factor(power.element + 1),
                _ => ZERO,
            };
            let factors = [power.factor, wanted].map(|factor| self.keep(factor));
            self.terms.push((self.site, Term::Alike { element: power.element, factors }));
        }
        Ok(())
    }

    fn outcome(&mut self, layout: &Layout, count: Value, weight: &Form) -> Read {
        let is_share = |it: &Power| {
            it.exponent == 1.0 && matches!(layout.kind(it.element), Kind::Beta | Kind::Dirichlet(_))
        };
        let (weight, count) = (self.linear(sum_of(weight, is_share)?), self.keep(count));
        self.terms.push((self.site, Term::Outcome { count, weight }));
        Ok(())
    }
}
