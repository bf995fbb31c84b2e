//! The step in which each declaration should run, as far as the text shows.

use super::fields::States;
use crate::{Definition, Expr, Index, Primitive, Reference};

/// A time index: so many times after some expression, or after 0.
#[derive(Clone, Copy)]
struct Time<'d>(Option<&'d Expr>, i64);

pub(super) struct Timing<'d> {
    definition: &'d Definition,
    /// For each variable, how long after its own time an element is computed.
    shifts: Vec<Option<i64>>,
    /// For each declaration, its step.
    steps: Vec<Option<Time<'d>>>,
    /// For each variable, the most steps back that any declaration reads it.
    pub oldest: Vec<usize>,
}

fn time<'d>(definition: &Definition, reference: &'d Reference) -> Option<Time<'d>> {
    let axis = definition.variables[reference.variable].time_axis?;
    let Index::At(index) = &reference.indices[axis] else { return None };
    let is_whole = |offset: f64| offset.abs() < 1e9 && offset.fract() == 0.0;
    Some(match index {
        Expr::Number(value) if is_whole(*value) => Time(None, *value as i64),
        Expr::Map(kernel, args) if let [base] = &args[..] => {
            // A multiple of the base, and a number.
            let apply = |(): &mut (), primitive, operands: &[Option<(i64, f64)>]| match (
                primitive, operands,
            ) {
                (Primitive::Add, &[Some(a), Some(b)]) => Some((a.0 + b.0, a.1 + b.1)),
                (Primitive::Sub, &[Some(a), Some(b)]) => Some((a.0 - b.0, a.1 - b.1)),
                _ => None,
            };
            let number = |(): &mut (), value| Some((0, value));
            match definition.kernels[*kernel].fold(&[Some((1, 0.0))], &mut (), number, apply) {
                Some(Some((1, offset))) if is_whole(offset) => Time(Some(base), offset as i64),
                _ => Time(Some(index), 0),
            }
        }
        _ => Time(Some(index), 0),
    })
}

impl<'d> Timing<'d> {
    /// A state runs at its own time, an observation with its latest parent, and anything else with its first reader.
    pub fn new(states: &States<'d>) -> Self {
        let definition = states.definition;
        let variables = &definition.variables;
        let shifts =
            (0..variables.len()).map(|at| states.is_state(at).then_some(variables[at].delay));
        let steps = vec![None; definition.declarations.len()];
        let mut this =
            Self { definition, shifts: shifts.collect(), steps, oldest: vec![0; variables.len()] };
        let fixed = this.shifts.clone();
        // A chain of computed variables is no longer than this.
        let rounds = fixed
            .iter()
            .zip(&states.live)
            .filter(|(shift, live)| shift.is_none() && **live)
            .count()
            + 1;

        for _ in 0..rounds {
            for (at, reads) in &states.declarations {
                let target = &definition.declarations[*at].target;
                let latest =
                    reads.iter().filter_map(|read| this.step_of(read)).max_by_key(|time| time.1);
                this.steps[*at] = latest;
                if let (None, Some(latest), Some(own)) =
                    (fixed[target.variable], latest, time(definition, target))
                {
                    this.shifts[target.variable] =
                        this.shifts[target.variable].max(Some(latest.1 - own.1));
                }
            }
        }
        this.shifts.clone_from(&fixed);
        for _ in 0..rounds {
            for (at, reads) in &states.declarations {
                let target = &definition.declarations[*at].target;
                if states.live[target.variable] {
                    this.steps[*at] = this.step_of(target);
                }
                for read in reads.iter().filter(|read| fixed[read.variable].is_none()) {
                    if let (Some(step), Some(own)) = (this.steps[*at], time(definition, read)) {
                        let shift = &mut this.shifts[read.variable];
                        *shift = Some(shift.unwrap_or(i64::MAX).min(step.1 - own.1));
                    }
                }
            }
        }
        for (at, reads) in &states.declarations {
            for read in reads {
                this.oldest[read.variable] =
                    this.oldest[read.variable].max(this.age(*at, read).unwrap_or(0));
            }
        }
        this
    }

    fn step_of(&self, reference: &'d Reference) -> Option<Time<'d>> {
        let Time(base, offset) = time(self.definition, reference)?;
        Some(Time(base, offset + self.shifts[reference.variable]?))
    }

    /// How many steps back a declaration reads this. What has no time is always at hand.
    pub fn age(&self, declaration: usize, read: &'d Reference) -> Option<usize> {
        if self.definition.variables[read.variable].time_axis.is_none() {
            return Some(0);
        }
        let (now, then) = (self.steps[declaration]?, self.step_of(read)?);
        (now.0 == then.0).then(|| usize::try_from(now.1 - then.1).ok())?
    }
}
