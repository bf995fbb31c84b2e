//! Writes the tape out as formulas, with a placeholder for each continuous unknown.

use smallvec::SmallVec;
use ssmc_ir::{Family, Role};

use super::choices::Choices;
use super::discrete::{Network, Value};
use super::idioms::{self, Information};
use super::laws::Term;
use super::operations::{self, Exprs};
use super::treatment::Treatment;
use crate::calculus::{Expr, Pace, Range, Store};
use crate::distributions::Support;
use crate::error::{Error, Result};
use crate::evaluator::law::Applied;
use crate::graph::tape::{Action, CellId, NodeId, Operand, Tape};

/// A term of the log density.
#[derive(Clone)]
pub struct Factor<'a> {
    pub node: NodeId,
    pub term: Term<'a>,
    /// The cells of its value if they are continuous unknowns, and otherwise none.
    pub unknowns: SmallVec<[CellId; 1]>,
    /// Whether the true term is among the sums, and this is it for one typical case.
    pub is_typical: bool,
    /// The same for a second case, if that has another scale.
    pub other_case: Option<Exprs<'a>>,
    /// Whether the case decides its location.
    pub is_shifted: bool,
    /// If so, and it is a measurement, its location in the second case.
    pub other_location: Option<Expr<'a>>,
    pub information: Information,
}

pub struct Formulas<'a> {
    pub store: &'a Store,
    pub tape: &'a Tape,
    /// In order of dependency.
    pub factors: Vec<Factor<'a>>,
    pub network: Network<'a>,
    /// The slow inputs that stand for the cells which other moves update.
    pub held: Vec<(CellId, Expr<'a>)>,
    /// The marked cells of variables that are computed from their own past, in order of dependency.
    pub carried: Vec<(CellId, Expr<'a>)>,
    /// For each node that is random and not given.
    pub treatments: Vec<Option<Treatment>>,
    /// For each node, whether its density is among the sums and a factor has a typical case of it.
    pub(super) has_typical: Vec<bool>,
    cells: Vec<Option<Value<'a>>>,
}

/// For each node, whether the posterior of the others needs its value.
pub fn needed(
    tape: &Tape,
    known: &dyn Fn(CellId) -> bool,
    is_wanted: &dyn Fn(NodeId) -> bool,
) -> Vec<bool> {
    let mut needed = vec![false; tape.nodes.len()];
    for &node in tape.order.iter().rev() {
        let mut weighs = false;
        for instruction in tape.instructions(node) {
            if let Action::Random(law, targets) = &instruction.action {
                let cells = &tape.targets[targets.range()];
                weighs |= law.is_mass() || cells.iter().any(|&cell| known(cell));
                needed[node as usize] |= !law.law.has_draw() || is_wanted(node);
            }
        }
        if weighs || needed[node as usize] {
            for (_, parent) in tape.reads(node).filter(|&(cell, _)| !known(cell)) {
                needed[parent as usize] = true;
            }
        }
    }
    needed
}

impl<'a> Formulas<'a> {
    pub fn new(store: &'a Store, tape: &'a Tape, choices: &Choices) -> Result<Self> {
        let given = |cell: CellId| tape.given(cell).or_else(|| choices.fixed.get(&cell).copied());
        let needed =
            needed(tape, &|cell| given(cell).is_some(), &|node| choices.touched[node as usize]);
        let cells = (0..tape.cells.len() as CellId)
            .map(|cell| given(cell).map(|x| Value::Plain(store.number(x))));
        let mut formulas = Self {
            store,
            tape,
            factors: Vec::new(),
            network: Network::default(),
            held: Vec::new(),
            carried: Vec::new(),
            treatments: vec![None; tape.nodes.len()],
            has_typical: vec![false; tape.nodes.len()],
            cells: cells.collect(),
        };
        let carried = super::field::carried_variables(tape);
        for &node in &tape.order {
            let is_carried = carried[tape.declaration(node).target.variable];
            formulas.add_node(
                node,
                needed[node as usize],
                is_carried,
                choices.held[node as usize],
            )?;
        }
        formulas
            .factors
            .iter_mut()
            .for_each(|factor| factor.term.has_atom = choices.atoms[factor.node as usize]);
        idioms::mark_tricks(&mut formulas);
        Ok(formulas)
    }

    /// The formula of a cell that no summed node affects.
    pub fn cell(&self, cell: CellId) -> Option<Expr<'a>> {
        self.cells[cell as usize]?.plain()
    }

    fn add_node(
        &mut self,
        node: NodeId,
        is_needed: bool,
        is_carried: bool,
        is_held: bool,
    ) -> Result<()> {
        let (store, tape) = (self.store, self.tape);
        let is_known = |cell: &CellId| self.cells[*cell as usize].is_some();
        let weighs = tape.role(node).is_some()
            && (tape.declaration(node).censored || tape.targets(node).iter().any(is_known));
        if tape.role(node).is_some() && !tape.targets(node).iter().all(is_known) {
            self.treatments[node as usize] = Some(Treatment::Drawn);
        }
        if !is_needed && !weighs {
            return self.check_proper(node);
        }
        let mut temps = SmallVec::<[Value; 4]>::new();
        let read =
            |cells: &[Option<Value<'a>>], temps: &[Value<'a>], operand: &Operand| match *operand {
                Operand::Constant(constant) => Value::Plain(store.number(constant.value)),
                Operand::Cell(cell) => {
                    cells[cell as usize].unwrap_or(Value::Plain(store.number(f64::NAN)))
                }
                Operand::Temp(temp) => temps[temp as usize],
            };
        for instruction in tape.instructions(node) {
            let operands = tape.operands[instruction.inputs.range()].iter();
            let inputs: SmallVec<[_; 4]> =
                operands.map(|it| read(&self.cells, &temps, it)).collect();
            match &instruction.action {
                Action::Compute(op, results) => match Value::all_plain(&inputs) {
                    Some(inputs) => temps.extend(
                        operations::apply(store, op, &inputs, *results as usize)
                            .into_iter()
                            .map(Value::Plain),
                    ),
                    None => temps
                        .extend(self.network.compute(node, op, &inputs, *results).map(Value::Case)),
                },
                Action::Random(law, targets) => {
                    let cells = &tape.targets[targets.range()];
                    if is_needed
                        || law.is_mass()
                        || cells.iter().any(|&cell| self.cells[cell as usize].is_some())
                    {
                        self.add_random(node, law, cells, &inputs, is_held)?;
                    }
                }
            }
        }
        if tape.role(node).is_none() {
            for (&cell, result) in tape.targets(node).iter().zip(tape.results(node)) {
                let mut value = read(&self.cells, &temps, result);
                if let Some(expr) =
                    value.plain().filter(|it| is_carried && it.pace() == Pace::Placeholder)
                {
                    self.carried.push((cell, expr.marked()));
                    value = Value::Plain(self.carried[self.carried.len() - 1].1);
                }
                self.cells[cell as usize] = Some(value);
            }
        }
        Ok(())
    }

    fn check_proper(&self, node: NodeId) -> Result<()> {
        let is_improper = |action: &Action| matches!(action, Action::Random(law, _) if matches!(law.law, ssmc_ir::Law::Plain(family) if family.is_improper() && *family != Family::ZeroSumCar));
        match self.tape.instructions(node).iter().any(|it| is_improper(&it.action)) {
            false => Ok(()),
            true => Err(Error::value(
                self.tape.name(node),
                "has an improper prior and no observation depends on it, so it has no posterior; give it a proper prior",
            )),
        }
    }

    fn add_random(
        &mut self,
        node: NodeId,
        law: &Applied,
        cells: &[CellId],
        args: &[Value<'a>],
        is_held: bool,
    ) -> Result<()> {
        let (store, plain) = (self.store, Value::all_plain(args));
        if !law.law.has_density() {
            let problem = "has a distribution that can only be drawn from, and this method needs its density; \
                           give the distribution a `log_density`, or fit by PMMH";
            return Err(Error::value(self.tape.name(node), problem));
        }
        let is_unknown = |cell: &CellId| self.cells[*cell as usize].is_none();
        let mut unknowns: SmallVec<[CellId; 1]> =
            cells.iter().copied().filter(is_unknown).collect();
        let mut term = Term::new(law, &[], plain.as_deref().unwrap_or_default());
        if !unknowns.is_empty() {
            if plain.is_none() {
                // An argument that depends on the case is as good as unknown.
                term.args = args
                    .iter()
                    .map(|it| {
                        it.plain().unwrap_or_else(|| store.input(Pace::Placeholder, Range::ALL))
                    })
                    .collect();
            }
            let is_discrete = matches!(term.support(), Support::Integers(..) | Support::Counts(_));
            let bounds = term.bounds(store);
            let range = match term.support() {
                Support::Simplex => Range::UNIT,
                Support::Counts(_) => Range::POSITIVE,
                _ => bounds.map_or(Range::ALL, |[low, high]| {
                    Range::new(low.range().low, high.range().high)
                }),
            };
            let is_tied =
                unknowns.len() < cells.len() && !matches!(term.support(), Support::Reals(..));
            let treatment = match is_discrete {
                _ if plain.is_some() && self.is_certain(&term, cells) => return Ok(()),
                _ if is_held || is_tied => Treatment::Held,
                true if cells.len() > 1 => Treatment::Held,
                true => Treatment::Summed,
                false => Treatment::Free,
            };
            self.treatments[node as usize] = Some(treatment);
            for cell in std::mem::take(&mut unknowns) {
                let value = match treatment {
                    Treatment::Summed => Value::Case(self.network.branch(node, law, args, cell)),
                    Treatment::Held => {
                        self.held.push((cell, store.input(Pace::Slow, range)));
                        Value::Plain(self.held[self.held.len() - 1].1)
                    }
                    _ => {
                        unknowns.push(cell);
                        Value::Plain(store.input(Pace::Placeholder, range))
                    }
                };
                self.cells[cell as usize] = Some(value);
            }
            if treatment == Treatment::Summed {
                return Ok(());
            }
            term.is_enclosed =
                plain.is_some() && (bounds.is_some() || treatment == Treatment::Held);
        }
        term.value = cells.iter().filter_map(|&cell| self.cell(cell)).collect();
        let (mut other_case, mut other_location, is_shifted) =
            (None, None, args.first().is_some_and(|location| location.plain().is_none()));
        if plain.is_none() {
            // A yes or a no says so little that a typical case would overstate it.
            let is_count =
                matches!(term.family(), Some(Family::Poisson | Family::NegativeBinomial));
            let is_measure =
                term.family().is_some_and(|family| !family.is_discrete() && !family.is_exact());
            let has_typical = !unknowns.is_empty() || is_count || is_measure && !law.is_mass();
            self.network.score(node, law, &term.value, args);
            self.has_typical[node as usize] = has_typical;

            if !has_typical {
                return Ok(());
            }
            let mut case = |case| {
                args.iter().map(|&arg| self.network.typical(store, arg, case)).collect::<Exprs>()
            };
            term.args = case(0);
            let other = Some(case(1)).filter(|_| is_measure);
            other_location =
                other.as_ref().filter(|_| is_shifted && unknowns.is_empty()).map(|it| it[0]);
            other_case = other.filter(|other| other.last() != term.args.last());
        }
        self.factors.push(Factor {
            node,
            term,
            unknowns,
            is_typical: plain.is_none(),
            other_case,
            is_shifted,
            other_location,
            information: Information::Fisher,
        });
        Ok(())
    }

    /// Gives a node whose scale is always zero the value of its location, and says whether it is one.
    fn is_certain(&mut self, term: &Term<'a>, cells: &[CellId]) -> bool {
        use Family::*;
        let value = match (term.family(), &term.args[..]) {
            (Some(Normal | StudentT | Laplace | Logistic), &[location, scale, ..])
                if scale.is_zero() =>
            {
                location
            }
            (Some(LogNormal), &[location, scale, ..]) if scale.is_zero() => location.exp(),
            (Some(Uniform), &[low, high]) if low == high => low,
            _ => return false,
        };
        self.cells[cells[0] as usize] = Some(Value::Plain(value));
        true
    }

    /// The formulas that the sums read, other than for a density of which a factor has a typical case.
    pub fn hidden_inputs(&self) -> Vec<Expr<'a>> {
        self.network.inputs_of(&|node| !self.has_typical[node as usize])
    }

    /// Whether a factor is the prior of a parameter.
    pub fn is_prior(&self, factor: &Factor) -> bool {
        self.tape.role(factor.node) == Some(Role::Parameter)
    }
}
