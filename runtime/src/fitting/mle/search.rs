//! The searches of the surface, each from its own guess.

use super::Problem;
use super::climb::climb;
use super::surface::{Point, Surface};
use crate::calculus::Machine;
use crate::density::{Choices, Marginal};
use crate::error::{Error, Result};
use crate::fitting::fit::Guesses;
use crate::threads;

/// So many guesses compete in each of at most so many rounds.
const GUESSES: (usize, usize) = (4, 25);
/// How many summed counts may be at their bound, on average. It is about the error in the log-likelihood.
pub const MOST_AT_BOUND: f64 = 1e-5;

pub struct Summit {
    pub marginal: Marginal,
    pub top: Point,
    /// The height at which each ended.
    pub searches: Vec<f64>,
}

/// One search, from the best of a round of guesses; `None` if no guess is possible.
fn search(
    problem: &Problem,
    marginal: &Marginal,
    guesses: &Guesses,
    number: usize,
) -> Option<Point> {
    let (mut surface, maps) = (Surface::new(marginal), &marginal.maps);
    let (mut unconstrain, stream) =
        (Machine::new(&maps.unconstrain), problem.stream.child(number as u64));
    let mut guess = |attempt: usize| {
        let cells = guesses.make(number, attempt, &mut stream.child(attempt as u64).generator());
        let values = Vec::from_iter(maps.cells.iter().map(|&cell| cells[cell as usize]));
        let mut position = unconstrain.evaluate(&[], &values);
        guesses.steady(attempt, &mut position);
        position.iter_mut().filter(|z| !z.is_finite()).for_each(|z| *z = 0.0);
        let near = Point { mode: position.split_off(marginal.parameters), ..Point::default() };
        surface.at(position, &near)
    };
    let start = (0..GUESSES.1).find_map(|round| {
        let attempts = round * GUESSES.0..(round + 1) * GUESSES.0;
        attempts.filter_map(&mut guess).max_by(|a, b| a.height.total_cmp(&b.height))
    })?;
    Some(climb(&mut |position, near| surface.at(position, near), start))
}

impl Summit {
    /// An error says why the model has no surface, or why no search could start.
    pub fn find(problem: &Problem) -> Result<Self> {
        let mut choices = problem.choices.clone();
        let mut summit = Self::with(problem, &mut choices)?;
        // A likelihood that rises for ever with the counts would widen their bound for ever.
        for _ in 0..5 {
            if summit.top.at_bound <= MOST_AT_BOUND {
                break;
            }
            choices.slack *= if summit.top.at_bound > 0.01 { 2.0 } else { 1.5 };
            let Ok(wider) = Self::with(problem, &mut choices) else { break };
            summit = wider;
        }
        Ok(summit)
    }

    fn with(problem: &Problem, choices: &mut Choices) -> Result<Self> {
        let (graph, starts) = (&problem.graph, std::slice::from_ref(&problem.start));
        let marginal = Marginal::new(graph.tape(), choices)?;
        let cells = (&marginal.maps.names[..], &marginal.maps.cells[..]);
        let guesses = Guesses::of(graph, &marginal.treatments, cells, choices, starts);
        let ends =
            threads::map(problem.settings.searches, &|it| search(problem, &marginal, &guesses, it));
        let height = |end: &Option<Point>| end.as_ref().map_or(f64::NEG_INFINITY, |it| it.height);
        let searches = ends.iter().map(height).collect();
        match ends.into_iter().flatten().max_by(|a, b| a.height.total_cmp(&b.height)) {
            Some(top) => Ok(Self { marginal, top, searches }),
            None => Err(Error::Start { problem: guesses.explain(problem.stream), site: None }),
        }
    }
}
