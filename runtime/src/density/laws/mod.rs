//! The distributions as formulas: their log densities, their supports, and the information that they carry.

mod arrays;
mod information;
mod scalars;

use smallvec::SmallVec;
use ssmc_ir::{Family, Law, Primitive};

pub use information::information;

use super::operations::{self, Exprs};
use crate::calculus::{Expr, Pace, Store};
use crate::distributions::Support;
use crate::distributions::atom::without_atoms;
use crate::evaluator::law::{Applied, Implementation};
use crate::evaluator::program::{Code, Program};

/// One use of a law.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Term<'a> {
    pub law: Applied,
    /// Empty for the probability of a censored node's interval.
    pub value: SmallVec<[Expr<'a>; 1]>,
    pub args: Exprs<'a>,
    /// Whether its value has coordinates that keep it within the support, so that it needs no check.
    pub is_enclosed: bool,
    /// Whether the held nodes can make it a point mass, which has no formula.
    pub has_atom: bool,
}

/// The log density `-weight * residual² / 2`, or the curvature of that.
#[derive(Clone, Copy)]
pub struct Square<'a> {
    pub weight: Expr<'a>,
    pub residual: Expr<'a>,
}

impl<'a> Square<'a> {
    pub fn log_density(self) -> Expr<'a> {
        -0.5 * self.weight * self.residual.square()
    }
}

/// A sum of log densities, in which those of normals keep their squares apart.
#[derive(Default)]
pub struct Parts<'a> {
    pub squares: Vec<Square<'a>>,
    pub rest: Vec<Expr<'a>>,
    /// Whether to stop a normal's sd at a size that is as good as zero, so that its precision stays finite.
    pub saturates: bool,
}

impl<'a> Term<'a> {
    pub fn new(law: &Applied, value: &[Expr<'a>], args: &[Expr<'a>]) -> Self {
        Self {
            law: law.clone(),
            value: value.into(),
            args: args.into(),
            is_enclosed: false,
            has_atom: false,
        }
    }

    pub fn inputs(&self) -> impl Iterator<Item = Expr<'a>> {
        self.value.iter().chain(&self.args).copied()
    }

    pub fn family(&self) -> Option<Family> {
        self.law.law.family()
    }

    pub fn is_truncated(&self) -> bool {
        matches!(self.law.law, Law::Truncated(_) | Law::Imported { truncated: true, .. })
    }

    /// The arguments without the bounds of a truncation.
    pub fn own_args(&self) -> &[Expr<'a>] {
        &self.args[..self.args.len() - 2 * usize::from(self.is_truncated())]
    }

    /// The same, but none for a uniform with a constant end, whose other end is then a mere bound too.
    pub fn shaping_args(&self) -> &[Expr<'a>] {
        let own = self.own_args();
        let has_fixed_end = own.iter().any(|arg| arg.constant().is_some());
        if self.family() == Some(Family::Uniform) && has_fixed_end { &[] } else { own }
    }

    /// Its support as far as the constant arguments show it.
    pub fn support(&self) -> Support {
        self.law.support(&Vec::from_iter(
            self.args.iter().map(|arg| arg.constant().unwrap_or(f64::NAN)),
        ))
    }

    /// The least and the greatest value of each element, which may be infinite; `None` if they are unknown.
    pub fn bounds(&self, store: &'a Store) -> Option<[Expr<'a>; 2]> {
        let (own, infinity) = (self.own_args(), store.number(f64::INFINITY));
        let mut known: Vec<_> = own.iter().map(|arg| arg.constant().unwrap_or(f64::NAN)).collect();
        known.extend(
            self.is_truncated().then_some([f64::NEG_INFINITY, f64::INFINITY]).into_iter().flatten(),
        );
        let [low, high] = match (self.family(), self.law.support(&known)) {
            (Some(Family::Uniform), _) => [own[0], own[1]],
            (Some(Family::Pareto), _) => [own[1], infinity],
            (_, Support::Reals(low, high) | Support::Integers(low, high)) if low <= high => {
                [store.number(low), store.number(high)]
            }
            _ => return None,
        };
        Some(match self.args[own.len()..] {
            [from, to] => [low.max(from), high.min(to)],
            _ => [low, high],
        })
    }
}

pub fn log_density<'a>(store: &'a Store, term: &Term<'a>) -> Expr<'a> {
    let mut parts = Parts::default();
    parts.add(store, term);
    store.sum(parts.squares.iter().map(|square| square.log_density()).chain(parts.rest))
}

impl<'a> Parts<'a> {
    pub fn total(&self, store: &'a Store) -> Expr<'a> {
        let squares = self.squares.iter().map(|square| square.log_density());
        store.total(&Vec::from_iter(squares.chain(self.rest.iter().copied())))
    }

    pub fn add(&mut self, store: &'a Store, term: &Term<'a>) {
        let compiled = || store.compiled_density(&term.law, &term.value, &term.args);
        if term.inputs().all(|input| input.pace() == Pace::Constant) {
            return self.rest.push(store.number(without_atoms(compiled().scale)));
        }
        if term.law.is_mass() {
            return self.rest.push(log_mass(store, term));
        }
        let has_formula = match (term.family(), &term.law.code) {
            _ if term.has_atom => None,
            (Some(family), _) if family.has_arrays() => self.add_array(store, family, term),
            (Some(family), _) => self.add_scalar(store, family, term),
            (None, Implementation::Written(law)) if law.only_at.is_none() => {
                let found = law.density.as_ref().and_then(|program| run(store, program, term));
                found.map(|density| self.rest.push(density))
            }
            (None, _) => None,
        };
        match (has_formula, &term.args[term.own_args().len()..]) {
            (None, _) => self.rest.push(compiled()),
            (_, &[low, high]) => {
                self.rest.push(-log_mass(store, term));
                self.keep_between(term, low, high);
            }
            _ => {}
        }
    }

    /// Rules out a value that is beyond these bounds, unless its coordinates do.
    fn keep_between(&mut self, term: &Term<'a>, low: Expr<'a>, high: Expr<'a>) {
        let is_finite = |bound: &Expr| !bound.scale.is_infinite() && !term.is_enclosed;
        self.rest
            .extend(Some(low).filter(is_finite).map(|low| (term.value[0] - low).at_least_zero()));
        self.rest.extend(
            Some(high).filter(is_finite).map(|high| (high - term.value[0]).at_least_zero()),
        );
    }
}

/// `count * ln(x)`, which is zero for a count of zero whatever x is.
fn times_ln<'a>(count: Expr<'a>, x: Expr<'a>) -> Expr<'a> {
    match count.pace() {
        Pace::Constant if count.is_zero() => count,
        Pace::Slow if x.argument_of(Primitive::Exp).is_none() => {
            count * count.choose(x, x.store.number(1.0)).ln()
        }
        _ => count * x.ln(),
    }
}

/// Zero where the distribution's own code finds a density, and otherwise no finite value.
pub fn if_possible<'a>(store: &'a Store, term: &Term<'a>) -> Expr<'a> {
    let density = store.compiled_density(&term.law, &term.value, &term.args);
    density.with(Primitive::Greater, store.number(f64::NEG_INFINITY)).ln().frozen()
}

/// Zero at a whole number, and otherwise minus infinity.
fn if_whole(count: Expr) -> Expr {
    match count.constant() {
        Some(known) if known.fract() == 0.0 => count.store.number(0.0),
        _ => count.then(Primitive::Floor).with(Primitive::Equals, count).ln().frozen(),
    }
}

fn ln_factorial(count: Expr) -> Expr {
    count.then(Primitive::Logfact)
}

/// The log of the probability that a truncated law's inner one gives to its interval.
fn log_mass<'a>(store: &'a Store, term: &Term<'a>) -> Expr<'a> {
    let compiled = || match term.law.mass() {
        _ if term.law.is_mass() => store.compiled_density(&term.law, &[], &term.args),
        Some(mass) => store.compiled_density(&mass, &[], &term.args),
        None => store.number(0.0),
    };
    let is_constant = term.args.iter().all(|arg| arg.constant().is_some());
    let (Some(family @ (Family::Normal | Family::LogNormal)), &[mean, sd, low, high], false) =
        (term.family(), &term.args[..], is_constant)
    else {
        return compiled();
    };
    let score = |bound: Expr<'a>| {
        let bound =
            if family == Family::LogNormal { bound.max(store.number(0.0)).ln() } else { bound };
        bound.scale.is_finite().then(|| (bound - mean) / sd)
    };
    let ln_below = |score: Expr<'a>| score.then(Primitive::LogPhi);
    match (score(low), score(high)) {
        (None, None) => store.number(0.0),
        (Some(from), None) => ln_below(-from),
        (None, Some(to)) => ln_below(to),
        // Mirrored where that keeps the digits, and in logs, since a far tail underflows.
        (Some(from), Some(to)) => {
            let (most, least) = (ln_below(to.min(-from)), ln_below(from.min(-to)));
            most + (-(least - most).then(Primitive::Expm1)).ln()
        }
    }
}

/// The density of a law that the text defines.
fn run<'a>(store: &'a Store, program: &Program, term: &Term<'a>) -> Option<Expr<'a>> {
    let mut registers: Vec<_> = term.inputs().collect();
    registers.resize(program.registers.max(registers.len()), store.number(f64::NAN));
    for instruction in program.prelude.iter().chain(&program.body) {
        let inputs: Vec<_> =
            program.inputs(instruction).iter().map(|&at| registers[at as usize]).collect();
        let results = match &instruction.code {
            Code::Constant(bits) => Exprs::from_slice(&[store.number(f64::from_bits(*bits))]),
            Code::Compute(op) => {
                operations::apply(store, op, &inputs, instruction.outputs as usize)
            }
            _ => return None,
        };
        registers[instruction.written()].copy_from_slice(&results);
    }
    Some(registers[program.results[0] as usize])
}
