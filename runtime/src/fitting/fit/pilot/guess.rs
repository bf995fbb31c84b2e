//! Guesses at the unknowns, made by simulating the model with its vague priors reined in.

use std::sync::OnceLock;

use crate::density::{Choices, Formulation, Treatment};
use crate::distributions::Support;
use crate::evaluator::law::Applied;
use crate::fitting::fit::moves::Repair;
use crate::graph::Graph;
use crate::graph::joint::{ABSENT, Joint, Mode, is_absent};
use crate::graph::tape::{NodeId, Tape};
use crate::lanes::BLOCK;
use crate::random::Generator;

pub struct Guesses<'a> {
    graph: &'a Graph,
    tape: &'a Tape,
    /// Only guesses for a plan are repaired.
    plan: Option<&'a Formulation>,
    treatments: &'a [Option<Treatment>],
    /// The cell after which each coordinate is named.
    names: &'a [u32],
    choices: &'a Choices,
    repair: OnceLock<Repair>,
    /// For each search in turn, the cells with the data and any starting values.
    starts: &'a [Vec<f64>],
    draws: Joint,
}

/// A number on the scale on which 0 is an unremarkable value for its support, and the log of its derivative.
fn from_origin(support: Support, z: f64) -> Option<(f64, f64)> {
    let Support::Reals(low, high) = support else { return None };
    match (low.is_finite(), high.is_finite()) {
        (false, false) => Some((z, 0.0)),
        (true, false) => Some((low + libm::exp(z), z)),
        (false, true) => Some((high - libm::exp(z), z)),
        (true, true) => None,
    }
}

/// A value from the middle of a distribution, or from near the origin if that is about as likely or `insists`.
fn moderate(
    law: &Applied,
    args: &[f64],
    (spread, insists): (f64, bool),
    rng: &mut Generator,
) -> f64 {
    let (support, mut z) = (law.support(args), spread * rng.normal());
    // A scale is mostly far below the bound of its uniform prior.
    if matches!(support, Support::Reals(0.0, high) if high > 1.0 && high.is_finite())
        && spread != 0.0
        && rng.uniform() < 0.5
    {
        z -= 1.7;
    }
    let mut draw =
        [law.scalar().and_then(|law| law.quantile_at_normal(z, args)).unwrap_or(f64::NAN)];
    if draw[0].is_nan() {
        law.sample(args, rng, &mut draw);
    }
    let [draw] = draw;
    let (Some((origin, ln_slope)), Support::Reals(low, high)) = (from_origin(support, z), support)
    else {
        return match support {
            Support::Reals(low, high) if insists || !(low < draw && draw < high) => {
                low + (high - low) / (1.0 + libm::exp(-z))
            }
            _ => draw,
        };
    };
    let own_slope =
        [draw - low, high - draw].into_iter().find(|gap| gap.is_finite()).map_or(0.0, libm::log);
    let is_near =
        if low.is_finite() || high.is_finite() { own_slope.abs() } else { draw.abs() } < 2.0;
    let is_likelier = law.log_density(&[draw], args) + own_slope
        > law.log_density(&[origin], args) + ln_slope + 1.0;
    if !insists && low < draw && draw < high && (is_near || is_likelier) { draw } else { origin }
}

impl<'a> Guesses<'a> {
    pub fn new(
        graph: &'a Graph,
        plan: &'a Formulation,
        choices: &'a Choices,
        starts: &'a [Vec<f64>],
    ) -> Self {
        let cells: Vec<_> = plan.cells.iter().chain(&plan.held).copied().collect();
        let all = Self::of(graph, &plan.treatments, (&plan.names, &cells), choices, starts);
        Self { plan: Some(plan), ..all }
    }

    /// Guesses at these cells, whatever will be done with them.
    pub fn of(
        graph: &'a Graph,
        treatments: &'a [Option<Treatment>],
        (names, cells): (&'a [u32], &[u32]),
        choices: &'a Choices,
        starts: &'a [Vec<f64>],
    ) -> Self {
        let (tape, repair) = (graph.tape(), OnceLock::new());
        let draws = Joint::new(tape, &ancestors(tape, cells), Mode::Draw, &mut |cell| cell);
        Self { graph, tape, plan: None, treatments, names, choices, repair, starts, draws }
    }

    /// Later attempts range more widely. In every other one the field is at the origin, in case its path explodes.
    pub fn make(&self, search: usize, attempt: usize, rng: &mut Generator) -> Vec<f64> {
        // Starting values that have failed for long are given up, but for those that are fixed.
        let mut cells = if attempt < 24 {
            self.starts[search % self.starts.len()].clone()
        } else {
            self.graph.nodes().cells
        };
        for cell in self.tape.theta().filter(|_| self.choices.is_conditional) {
            cells[cell as usize] = self.starts[search % self.starts.len()][cell as usize];
        }
        self.choices.fixed.iter().for_each(|(&cell, &value)| cells[cell as usize] = value);
        // Two searches share their random numbers with opposite signs, so that a mode's mirror image is found too.
        let spread = [1.0, -1.0][search % 2]
            * match attempt {
                0..2 if search < 2 => 0.0,
                0..8 if search >= 4 => 1.0,
                0..8 => 0.4,
                _ => [0.1, 0.5, 1.0, 2.0][attempt / 4 % 4],
            };
        self.draws.run(&mut cells, &mut |terms, cells| {
            for lane in terms
                .pick(cells, &|_, value| is_absent(value))
                .into_iter()
                .map(|lane| lane as usize)
            {
                let treatment = self.treatments[terms.nodes[lane] as usize];
                let is_field =
                    matches!(treatment, Some(Treatment::Standardised | Treatment::Integrated));
                let manner = match treatment {
                    Some(Treatment::Driving) => (0.0, false),
                    // Later searches look for other modes of the field too.
                    _ if is_field && search >= 4 && search % 4 >= 2 && attempt < 4 => {
                        (spread, false)
                    }
                    _ if is_field => (if attempt < 8 { 0.0 } else { spread }, attempt % 2 == 1),
                    _ => (spread, false),
                };
                let (args, mut value) =
                    (terms.arguments(lane), vec![f64::NAN; terms.slots(lane).count()]);
                if terms.law.scalar().is_some() {
                    value[0] = moderate(terms.law, &args, manner, rng);
                } else {
                    array(terms.law, &args, attempt < 8, rng, &mut value);
                }
                for (slot, value) in terms.slots(lane).zip(value) {
                    let cell = &mut cells[slot as usize];
                    *cell = if is_absent(*cell) { value } else { *cell };
                }
            }
            true
        });
        let Some(plan) = self.plan else { return cells };
        // Counts that fit the data are seldom found by chance. Anything else is repaired only when chance has failed.
        if if plan.movable.is_empty() {
            attempt >= 40 && attempt.is_multiple_of(16)
        } else {
            attempt < 8 || attempt.is_multiple_of(8)
        } {
            let movable = if plan.movable.is_empty() { &plan.cells } else { &plan.movable };
            let repair = self.repair.get_or_init(|| Repair::new(self.graph, plan, movable.clone()));
            repair.run(&mut cells, rng);
        }
        cells
    }

    /// A value that is beyond a bound gets the coordinate 0. In every other attempt, the states that innovations
    /// drive all stay at the first one's coordinate.
    pub fn steady(&self, attempt: usize, coordinates: &mut [f64]) {
        coordinates.iter_mut().filter(|z| !z.is_finite()).for_each(|z| *z = 0.0);
        let mut firsts = vec![None; self.tape.layouts.len()];
        for (z, &cell) in coordinates.iter_mut().zip(self.names).filter(|_| attempt % 2 == 1) {
            let first = *firsts[self.tape.locate(cell).0].get_or_insert(*z);
            let is_computed = self.tape.cells[cell as usize]
                .owner
                .is_some_and(|node| self.tape.role(node).is_none());
            *z = if is_computed { first } else { *z };
        }
    }

    /// Why no guess was possible: the node that most often had no density.
    pub fn explain(&self, stream: crate::random::Stream) -> String {
        let tape = self.tape;
        let (scores, mut faults) = (
            Joint::new(tape, &tape.order, Mode::Score, &mut |cell| cell),
            vec![(0, String::new()); tape.nodes.len()],
        );
        let rest = Joint::new(tape, &tape.order, Mode::Draw, &mut |cell| cell);
        for attempt in 0..20 {
            let rng = &mut stream.named("explain").child(attempt as u64).generator();
            let mut cells = self.make(attempt, attempt, rng);
            rest.run(&mut cells, &mut |terms, cells| {
                terms.draw(
                    &terms.pick(cells, &|_, value| value.to_bits() == ABSENT.to_bits()),
                    rng,
                    cells,
                );
                true
            });
            scores.run(&mut cells, &mut |terms, cells| {
                let mut densities = [0.0; BLOCK];
                for (lane, density) in terms
                    .log_densities(cells, &mut densities)
                    .0
                    .iter()
                    .enumerate()
                    .filter(|it| !it.1.is_finite())
                {
                    let value: Vec<_> =
                        terms.slots(lane).map(|slot| cells[slot as usize]).collect();
                    let fault = &mut faults[terms.nodes[lane] as usize];
                    *fault = (
                        fault.0 + 1,
                        reason(terms.law, &value, &terms.arguments(lane), density.is_nan()),
                    );
                }
                true
            });
        }
        let worst = tape
            .order
            .iter()
            .rev()
            .max_by_key(|&&node| faults[node as usize].0)
            .filter(|&&node| faults[node as usize].0 > 0);
        let advice =
            "If the model and the data are right, give starting values under which it is possible";
        worst.map_or(format!("no values were found at which the density is finite. {advice}"), |&node| {
            let (declaration, reason) = (tape.declaration(node), &faults[node as usize].1);
            format!("no values were found under which `{}` is possible: {reason} (line {}, `{}`). {advice}", tape.name(node), declaration.line, declaration.text)
        })
    }
}

fn reason(law: &Applied, value: &[f64], args: &[f64], is_invalid: bool) -> String {
    match (law.support(args), value) {
        _ if is_invalid => "an argument of its distribution was invalid, such as a negative scale or a probability above 1".to_owned(),
        (Support::Reals(low, high) | Support::Integers(low, high), [x]) if !(low..=high).contains(x) => {
            format!("it is {x}, and in the last try its distribution gave only values from {low} to {high}")
        }
        (_, [x]) => format!("its distribution gave its value, {x}, no probability"),
        _ => "its distribution gave its value no probability".to_owned(),
    }
}

/// The mean of an array if that is one of its values, and otherwise a draw, or zeros.
fn array(law: &Applied, args: &[f64], prefers_mean: bool, rng: &mut Generator, value: &mut [f64]) {
    let is_discrete = matches!(law.support(args), Support::Integers(..) | Support::Counts(_));
    if prefers_mean && !is_discrete {
        let lanes: Vec<_> = args.iter().map(|&arg| crate::lanes::Lanes::Same(arg)).collect();
        law.mean_block(&lanes, &mut Vec::from_iter(value.chunks_mut(1)));
    }
    if !value.iter().all(|x| x.is_finite()) {
        law.sample(args, rng, value);
    }
    if let (false, Support::Reals(low, high)) =
        (value.iter().all(|x| x.is_finite()), law.support(args))
    {
        let z = if prefers_mean { 0.0 } else { rng.normal() };
        value.fill(
            from_origin(Support::Reals(low, high), z)
                .map_or(low + (high - low) / (1.0 + libm::exp(-z)), |it| it.0),
        );
    } else if !value.iter().all(|x| x.is_finite()) {
        value.fill(0.0);
    }
}

/// The nodes of these cells and all that they descend from, as far as the data, in order.
fn ancestors(tape: &Tape, cells: &[u32]) -> Vec<NodeId> {
    let mut is_wanted = vec![false; tape.nodes.len()];
    cells
        .iter()
        .filter_map(|&cell| tape.cells[cell as usize].owner)
        .for_each(|node| is_wanted[node as usize] = true);
    for &node in tape.order.iter().rev() {
        if is_wanted[node as usize] {
            tape.reads(node)
                .filter(|it| tape.given(it.0).is_none())
                .for_each(|it| is_wanted[it.1 as usize] = true);
        }
    }
    tape.order.iter().copied().filter(|&node| is_wanted[node as usize]).collect()
}
