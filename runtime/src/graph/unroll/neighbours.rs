//! The lists of neighbours that the CAR distributions take.

use smallvec::smallvec;

use super::call::size;
use super::lower::whole;
use super::{Lowering, Value, problem};
use crate::graph::tape::{Constant, Operand};

/// A list in which each link appears from both ends, with the same weight.
pub(super) struct Neighbours {
    /// For each region, its neighbours with their weights.
    regions: Vec<Vec<(usize, f64)>>,
    varying: bool,
}

impl Neighbours {
    /// From (adj, weights, num).
    pub(super) fn new(args: &[Value]) -> Lowering<Self> {
        let mut varying = false;
        let mut numbers = |value: &Value| {
            let constants = value.cells.iter().map(|cell| cell.constant());
            let number =
                |it: Option<Constant>| it.inspect(|it| varying |= it.varying).map(|it| it.value);
            constants.map(number).collect::<Option<Vec<_>>>()
        };
        let (Some(adj), Some(weights), Some(num)) =
            (numbers(&args[0]), numbers(&args[1]), numbers(&args[2]))
        else {
            return problem("a list of neighbours and its weights must be known from the data");
        };
        let total: f64 = num.iter().sum();
        if total != adj.len() as f64 || weights.len() != adj.len() || num.is_empty() {
            return problem(format!(
                "`num` counts {total} neighbours, but `adj` lists {} and there are {} weights",
                adj.len(),
                weights.len()
            ));
        }
        let (mut regions, mut listed) = (Vec::new(), adj.iter().zip(weights));
        for (region, &count) in (1..).zip(&num) {
            let mut own = Vec::new();
            let count = size(whole(count, "a count in `num`")?, 1)?;
            for (&other, weight) in listed.by_ref().take(count) {
                let other = whole(other, "an element of `adj`")?;
                if other == region || !(1..=num.len() as i64).contains(&other) {
                    return problem(format!(
                        "region {region} has the neighbour {other}, which is not another of the {} regions",
                        num.len()
                    ));
                }
                own.push((other as usize - 1, weight));
            }
            regions.push(own);
        }
        let this = Self { regions, varying };
        this.check_symmetry().map(|()| this)
    }

    fn all(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let regions = self.regions.iter().enumerate();
        regions.flat_map(|(from, own)| own.iter().map(move |&(to, weight)| (from, to, weight)))
    }

    fn check_symmetry(&self) -> Lowering<()> {
        for (from, to, weight) in self.all() {
            let mut back = self.regions[to].iter().filter(|link| link.0 == from);
            let fault = match (back.next(), back.next()) {
                (None, _) => "does not list it",
                (_, Some(_)) => "lists it twice",
                (Some(back), _) if (back.1 - weight).abs() <= 1e-6 * weight.abs() => continue,
                _ => "gives it another weight; in a proper CAR, C[i, j] / M[i] must be symmetric",
            };
            let (from, to) = (from + 1, to + 1);
            return problem(format!("region {from} has the neighbour {to}, but that {fault}"));
        }
        Ok(())
    }

    fn number(&self, value: f64) -> Operand {
        Operand::Constant(Constant::new(value, self.varying))
    }

    pub(super) fn matrix(&self) -> Lowering<Value> {
        let order = self.regions.len();
        let mut cells = smallvec![self.number(0.0); size(order as i64, order)?];
        for (from, to, weight) in self.all().filter(|link| link.0 < link.1) {
            cells[from * order + to] = self.number(weight);
            cells[to * order + from] = self.number(weight);
        }
        Ok(Value { shape: smallvec![order, order], cells })
    }

    pub(super) fn links(&self, centred: &Value) -> Lowering<Value> {
        if centred.cells[0].constant().is_some_and(|it| it.value != 0.0)
            && let Some(alone) = self.regions.iter().position(Vec::is_empty)
        {
            return problem(format!(
                "region {} has no neighbour, so a zero mean would leave it free; \
                 leave it out of the list, and give it an effect of its own",
                alone + 1
            ));
        }
        let pairs = self.all().filter(|link| link.0 < link.1);
        let rows = pairs.flat_map(|(from, to, weight)| [from as f64, to as f64, weight]);
        let cells: Vec<_> = rows.map(|value| self.number(value)).collect();
        Ok(Value { shape: smallvec![cells.len() / 3, 3], cells: cells.into() })
    }

    pub(super) fn islands(&self) -> Value {
        let (mut seen, mut count) = (vec![false; self.regions.len()], 0.0);
        for first in 0..seen.len() {
            count += f64::from(!seen[first]);
            let mut pending = vec![first];
            while let Some(region) = pending.pop() {
                if !std::mem::replace(&mut seen[region], true) {
                    pending.extend(self.regions[region].iter().map(|link| link.0));
                }
            }
        }
        Value::scalar(self.number(count))
    }
}
