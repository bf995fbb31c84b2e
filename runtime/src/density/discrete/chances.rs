//! The probabilities of a discrete law's values, each worked out once.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use ssmc_ir::{Family, Law, Primitive};

use crate::calculus::{Expr, Store};
use crate::density::laws::{Term, log_density};
use crate::density::operations::select;
use crate::distributions::Support;

#[derive(Clone, Copy)]
pub enum Chance<'a> {
    Plain(Expr<'a>),
    Log(Expr<'a>),
}

/// Each possible value, with its probability.
pub type Outcomes<'a> = Rc<[(f64, Expr<'a>)]>;

#[derive(Default)]
pub struct Chances<'a> {
    of_values: FxHashMap<Term<'a>, Chance<'a>>,
    listed: FxHashMap<(Term<'a>, u64), Outcomes<'a>>,
}

/// One, or zero where any of these is negative.
fn unless_negative<'a>(store: &'a Store, values: impl Iterator<Item = Expr<'a>>) -> Expr<'a> {
    let doubtful = values.filter(|value| value.range().low < 0.0);
    doubtful.fold(store.number(1.0), |all, value| all * value.then(Primitive::Step)).frozen()
}

impl<'a> Chance<'a> {
    /// An invalid argument rules its case out, as it does a particle.
    pub fn is_nil(self) -> bool {
        match self {
            Self::Plain(chance) => chance.is_zero() || chance.scale.is_nan(),
            Self::Log(log) => !log.scale.is_finite(),
        }
    }

    fn new(store: &'a Store, term: &Term<'a>) -> Self {
        match (term.law.law, &term.value[..], &term.args[..]) {
            (Law::Plain(Family::Bernoulli), &[x], &[p])
                if matches!(x.constant(), Some(0.0 | 1.0)) =>
            {
                Self::Plain(
                    if x.is_zero() { 1.0 - p } else { p }
                        * unless_negative(store, [p, 1.0 - p].into_iter()),
                )
            }
            (Law::Plain(Family::Categorical), &[x], weights) => {
                let total = store.sum(weights.iter().copied());
                Self::Plain(
                    select(x, weights) / total * unless_negative(store, weights.iter().copied()),
                )
            }
            _ => Self::Log(log_density(store, term)),
        }
    }
}

impl<'a> Chances<'a> {
    pub fn of(&mut self, store: &'a Store, term: Term<'a>) -> Chance<'a> {
        *self.of_values.entry(term).or_insert_with_key(|term| Chance::new(store, term))
    }

    /// The least and the greatest value to list, where a count that has no bound stops at `bound`.
    pub fn span(term: &Term, bound: f64) -> Option<[f64; 2]> {
        let Support::Integers(low, high) = term.support() else { return None };
        let reach = match (term.family(), term.args.first().and_then(|rate| rate.constant())) {
            (Some(Family::Poisson), Some(rate)) => (rate + 5.0 * rate.sqrt()).ceil(),
            _ => 0.0,
        };
        let high = if high == f64::INFINITY { bound.max(reach).max(low + 10.0) } else { high };
        // An invalid size leaves no value.
        let is_known = term.args.iter().all(|arg| !arg.scale.is_nan());
        if is_known { (high - low).is_finite().then_some([low, high]) } else { Some([1.0, 0.0]) }
    }

    /// Each possible value within a span, with its probability.
    pub fn list(
        &mut self,
        store: &'a Store,
        term: Term<'a>,
        [low, high]: [f64; 2],
    ) -> Outcomes<'a> {
        let key = (term, high.to_bits().rotate_left(20));
        if let Some(known) = self.listed.get(&key) {
            return known.clone();
        }
        let possible = |value: f64| match self
            .of(store, Term::new(&key.0.law, &[store.number(value)], &key.0.args))
        {
            chance if chance.is_nil() => None,
            Chance::Plain(chance) => Some((value, chance)),
            Chance::Log(log) => Some((value, log.exp())).filter(|it| !it.1.is_zero()),
        };
        let list: Rc<[_]> =
            (low as i64..=high as i64).map(|value| value as f64).filter_map(possible).collect();
        self.listed.insert(key, list.clone());
        list
    }
}
