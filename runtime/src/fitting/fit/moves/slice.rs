//! The last resort, which needs only the density.

use super::{NodeMove, NodeUpdate};
use crate::distributions::Support;
use crate::error::Result;

/// A class with no more values than this is always drawn from its conditional distribution. More are likely to be
/// counts or times, which a slice serves at less cost, so they are drawn in that way only now and then.
const FEW_CLASSES: f64 = 8.0;
/// The most widths by which a slice is stepped out.
const MOST_STEPS: f64 = 32.0;

/// Slice sampling (Neal 2003) of one element at a time, with a width for each that the warm-up tunes.
///
/// It serves counts too. A class, whose numbers have no order, is drawn from its conditional distribution.
/// Elements that must keep a total, as under `dmulti` or an observed `dsum`, move together.
#[derive(Clone, Copy, Debug, Default)]
pub struct Slice;

/// The density along one direction from the present values.
struct Line<'a, 'b> {
    update: &'a mut NodeUpdate<'b>,
    direction: usize,
    origin: smallvec::SmallVec<[f64; 4]>,
}

impl Line<'_, '_> {
    fn go(&mut self, distance: f64) -> f64 {
        let (own, cells) = (self.update.own, &mut self.update.nodes.cells);
        for (&(cell, slope), origin) in own.directions[self.direction].iter().zip(&self.origin) {
            cells[cell as usize] = origin + slope * distance;
        }
        self.update.work += own.along(self.direction).work;
        own.along(self.direction).log_density(cells)
    }

    /// The support of the first element, and whether it is a class.
    fn support(&mut self) -> (Support, bool) {
        let mut found = (Support::Reals(f64::NEG_INFINITY, f64::INFINITY), false);
        self.update.own.prior(self.direction).run(&mut self.update.nodes.cells, &mut |terms, _| {
            found = (
                terms.law.support(&terms.arguments(0)),
                terms.law.law.family() == Some(ssmc_ir::Family::Categorical),
            );
            true
        });
        found
    }

    fn draw_from(&mut self, distances: std::ops::RangeInclusive<i64>) {
        let logs: Vec<_> = distances.clone().map(|distance| self.go(distance as f64)).collect();
        let top = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let weights = logs.iter().map(|log| libm::exp(log - top));
        let mut left = self.update.rng.uniform() * weights.clone().sum::<f64>();
        let chosen = distances.zip(weights).find(|(_, weight)| {
            left -= weight;
            left <= 0.0
        });
        self.go(chosen.map_or(0.0, |it| it.0 as f64));
    }

    /// Gives the distance moved. A whole number stands for the interval from it to the next.
    fn slice(&mut self, width: f64, is_whole: bool) -> f64 {
        let level = self.go(0.0) + libm::log(self.update.rng.uniform());
        let start = if is_whole { self.update.rng.uniform() } else { 0.0 };
        let rounded = |x: f64| if is_whole { x.floor() } else { x };
        let low = start - width * self.update.rng.uniform();
        let below = (MOST_STEPS * self.update.rng.uniform()).floor();
        let mut ends = [low, low + width];
        for (end, (step, steps)) in
            ends.iter_mut().zip([(-width, below), (width, MOST_STEPS - 1.0 - below)])
        {
            for _ in 0..steps as usize {
                if rounded(*end) != 0.0 && self.go(rounded(*end)) <= level {
                    break;
                }
                *end += step;
            }
        }
        for _ in 0..200 {
            let next = ends[0] + (ends[1] - ends[0]) * self.update.rng.uniform();
            if self.go(rounded(next)) > level {
                return next - start;
            }
            ends[usize::from(next > start)] = next;
        }
        self.go(0.0);
        0.0
    }
}

impl NodeMove for Slice {
    fn describe(&self) -> String {
        "slice moves".to_owned()
    }

    fn apply(&self, update: &mut NodeUpdate) -> Result<()> {
        let own = update.own;
        update.memory.resize(own.directions.len(), 2.0);
        for (direction, cells) in own.directions.iter().enumerate() {
            let origin = cells.iter().map(|it| update.nodes.cells[it.0 as usize]).collect();
            let mut line = Line { update, direction, origin };
            let classes =
                if line.update.rng.uniform() < 0.01 { f64::INFINITY } else { FEW_CLASSES };
            match line.support() {
                (Support::Integers(low, high), is_class)
                    if cells.len() == 1 && high - low < if is_class { classes } else { 4.0 } =>
                {
                    line.draw_from((low - line.origin[0]) as i64..=(high - line.origin[0]) as i64)
                }
                (support, _) => {
                    let (width, is_whole) = (
                        line.update.memory[direction],
                        matches!(support, Support::Integers(..) | Support::Counts(_)),
                    );
                    let moved = line.slice(width, is_whole).abs();
                    if update.is_warming_up {
                        update.memory[direction] =
                            (0.85 * width + 0.15 * 3.0 * moved).max(f64::from(is_whole) * 2.0);
                    }
                }
            }
        }
        Ok(())
    }
}
