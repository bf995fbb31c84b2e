//! The linear constraints on the held cells, and the directions in which those can move together.

use rustc_hash::FxHashMap;
use ssmc_ir::Family;

use super::translate::Formulas;
use crate::calculus::Expr;
use crate::distributions::Support;
use crate::graph::tape::CellId;

/// A number for each of some cells, in order of cell.
pub type Direction = Vec<(CellId, f64)>;

/// Each sum of multiples of held cells that cannot change: a multinomial's total, or an observed `dsum`.
#[derive(Default)]
pub struct Constraints(Vec<Direction>);

/// `a * x + b * y`, divided by the greatest common factor if its numbers are whole.
fn combine(a: f64, x: &Direction, b: f64, y: &Direction) -> Direction {
    let mut sum: Direction =
        x.iter().map(|it| (it.0, a * it.1)).chain(y.iter().map(|it| (it.0, b * it.1))).collect();
    sum.sort_by_key(|it| it.0);
    sum.dedup_by(|later, first| {
        later.0 == first.0 && {
            first.1 += later.1;
            true
        }
    });
    sum.retain(|it| it.1.abs() > 1e-12);
    if sum.iter().all(|it| it.1.fract() == 0.0) {
        let common = |a: f64, b: f64| {
            std::iter::successors(Some((a, b)), |&(a, b)| (b != 0.0).then(|| (b, a % b)))
                .last()
                .map_or(1.0, |it| it.0)
        };
        let factor = sum.iter().fold(0.0, |factor, it| common(it.1.abs(), factor));
        sum.iter_mut().for_each(|it| it.1 /= factor);
    }
    sum
}

impl Constraints {
    pub fn new(formulas: &Formulas) -> Self {
        let (store, mut sums) = (formulas.store, Vec::<Expr>::new());
        if formulas.held.is_empty() {
            return Self::default();
        }
        for term in formulas.factors.iter().map(|factor| &factor.term) {
            match term.family() {
                Some(Family::Sum) => sums.extend(&term.args),
                _ if term.value.len() > 1
                    && matches!(
                        term.support(),
                        Support::Counts(_) | Support::Simplex | Support::ZeroSum
                    ) =>
                {
                    sums.push(store.sum(term.value.iter().copied()))
                }
                // The size of a multinomial that is held is the sum of its counts, so they move together.
                _ => {}
            }
            if let (Some(Family::Multinomial), Some(&size), Some(last)) =
                (term.family(), term.args.last(), sums.last_mut())
            {
                *last = *last - size;
            }
        }
        let inputs: Vec<_> = formulas.held.iter().map(|it| it.1).collect();
        let row = |slopes: crate::calculus::Slopes| {
            let row = slopes
                .iter()
                .map(|&(at, slope)| Some((formulas.held[at as usize].0, slope.constant()?)));
            row.collect::<Option<Direction>>().filter(|row| !row.is_empty())
        };
        Self(
            store
                .jacobian(&sums, &inputs, usize::MAX)
                .into_iter()
                .flatten()
                .filter_map(row)
                .collect(),
        )
    }

    /// Directions for these cells that keep every constraint, and between them span all that do.
    pub fn directions(&self, cells: &[CellId]) -> Vec<Direction> {
        let mut directions: Vec<Direction> = cells.iter().map(|&cell| vec![(cell, 1.0)]).collect();
        let mut holders: FxHashMap<CellId, Vec<usize>> =
            cells.iter().zip(0..).map(|(&cell, at)| (cell, vec![at])).collect();
        let mut spare = Vec::new();
        for row in &self.0 {
            let slopes: FxHashMap<_, _> = row.iter().copied().collect();
            let change = |direction: &Direction| {
                direction.iter().map(|it| it.1 * slopes.get(&it.0).unwrap_or(&0.0)).sum::<f64>()
            };
            let mut breaking: Vec<_> =
                row.iter().filter_map(|it| holders.get(&it.0)).flatten().copied().collect();
            breaking.sort_unstable();
            breaking.dedup();
            breaking.retain(|&at| change(&directions[at]).abs() > 1e-12);
            let offset = |a: &Direction, b: &Direction| combine(change(b), a, -change(a), b);
            // Each is set against its neighbour. That is enough to span them, but not to pass a count that is stuck at zero.
            spare.retain(|direction| change(direction).abs() <= 1e-12);
            for (place, &a) in breaking.iter().enumerate() {
                spare.extend(
                    breaking
                        .iter()
                        .skip(place + 2)
                        .take(6)
                        .map(|&b| offset(&directions[a], &directions[b])),
                );
            }
            for (place, &at) in breaking.iter().enumerate() {
                directions[at] = breaking
                    .get(place + 1)
                    .map_or(Vec::new(), |&next| offset(&directions[at], &directions[next]));
                directions[at].iter().for_each(|it| holders.entry(it.0).or_default().push(at));
            }
        }
        directions.into_iter().chain(spare).filter(|direction| !direction.is_empty()).collect()
    }
}
