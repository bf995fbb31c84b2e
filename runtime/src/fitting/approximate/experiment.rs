//! Draws a data set like the real one at given parameters, and summarises it.

use std::sync::Arc;

use ssmc_ir::{Family, Role};

use super::summaries::{Function, Source, Summaries};
use crate::error::{Error, Result};
use crate::graph::Graph;
use crate::graph::joint::{Joint, Mode};
use crate::graph::tape::{Action, CellId, NodeId, Tape};
use crate::model::Process;
use crate::random::Generator;
use crate::values::{Element, Values};
use crate::warning::Warning;

pub struct Experiment {
    /// Of each summary.
    pub names: Vec<String>,
    /// The summaries of the real data.
    pub observed: Vec<f64>,
    /// That some of the data have no say, if so.
    pub warning: Option<Warning>,
    theta: Vec<CellId>,
    draws: Joint,
    reading: Reading,
    blank: Scratch,
}

enum Reading {
    Cells(Vec<CellId>),
    /// With each observed variable, and the position and the cell of each element that the data give.
    Function(Arc<Function>, Vec<(&'static str, Vec<(usize, CellId)>)>),
}

/// The room for one simulation at a time.
#[derive(Clone)]
pub struct Scratch {
    cells: Vec<f64>,
    data: Values,
}

impl Experiment {
    #[inline]
    pub fn new(process: &dyn Process, summaries: &Summaries) -> Result<Self> {
        let graph = process.graph()?;
        let (tape, nodes) = (graph.tape(), graph.nodes());
        let observations = observations(tape)?;
        let (mut data, mut ignored) = (Values::new(), Vec::new());
        let mut cells = nodes.cells.clone();
        let (reading, wanted) = match &summaries.0 {
            Source::Function(function) => {
                let variables = by_variable(tape, &observations);
                for (name, _) in &variables {
                    data.insert(*name, nodes.get(name)?);
                }
                (Reading::Function(function.clone(), variables), observations)
            }
            Source::Nodes(names) => {
                let (own, read) = summary_cells(&graph, names)?;
                let computed = owners(tape, &own).filter(|&node| tape.role(node).is_none());
                let computed = tape.ancestors(computed, &|node| tape.role(node).is_none());
                Joint::new(tape, &computed, Mode::Score, &mut |cell| cell)
                    .run(&mut cells, &mut |_, _| true);
                let read = by_variable(tape, &read);
                let unread = by_variable(tape, &observations).into_iter().map(|it| it.0);
                let unread = unread.filter(|name| read.iter().all(|it| it.0 != *name));
                ignored.extend(unread.map(|name| Element::new(name, Vec::new())));
                (Reading::Cells(own.clone()), own)
            }
        };
        let drawn = tape.ancestors(owners(tape, &wanted), &|node| !tape.is_parameter(node));
        drawn.iter().try_for_each(|&node| check_draw(tape, node))?;

        let (observed, names): (Vec<f64>, Vec<String>) = match &reading {
            Reading::Cells(own) => {
                own.iter().map(|&it| (cells[it as usize], tape.element(it).to_string())).unzip()
            }
            Reading::Function(function, _) => {
                (1..).zip(function(&data)).map(|(at, it)| (it, format!("summary[{at}]"))).unzip()
            }
        };
        if observed.is_empty() {
            return Err(Error::setting("summary", "there must be at least one"));
        }
        if let Some(at) = observed.iter().position(|value| !value.is_finite()) {
            let problem = format!(
                "`{}` is {} for the real data; it must be a finite number, so leave out missing \
                 observations, and keep a log or a ratio away from zero",
                names[at], observed[at]
            );
            return Err(Error::setting("summary", problem));
        }
        Ok(Self {
            names,
            observed,
            warning: (!ignored.is_empty()).then_some(Warning::NotSummarised { elements: ignored }),
            theta: tape.theta().collect(),
            draws: Joint::new(tape, &drawn, Mode::Draw, &mut |cell| cell),
            reading,
            blank: Scratch { cells, data },
        })
    }

    #[inline]
    pub fn scratch(&self) -> Scratch {
        self.blank.clone()
    }

    /// The summaries of a new data set, less those of the real one; `None` if one is not finite.
    #[inline]
    pub fn deviations(
        &self,
        theta: &[f64],
        Scratch { cells, data }: &mut Scratch,
        rng: &mut Generator,
    ) -> Result<Option<Vec<f64>>> {
        self.theta.iter().zip(theta).for_each(|(&cell, &value)| cells[cell as usize] = value);
        self.draws.draw_all(cells, rng);
        let mut summaries = match &self.reading {
            Reading::Cells(own) => own.iter().map(|&cell| cells[cell as usize]).collect(),
            Reading::Function(function, variables) => {
                for (name, given) in variables {
                    let Some(array) = data.get_mut(name) else { continue };
                    for &(position, cell) in given {
                        // An invalid draw would pass for a missing one.
                        if cells[cell as usize].is_nan() {
                            return Ok(None);
                        }
                        array.values_mut()[position] = cells[cell as usize];
                    }
                }
                function(data)
            }
        };
        if summaries.len() != self.observed.len() {
            let problem = format!(
                "gives {} numbers for the real data, but {} for a simulation; the count must not change",
                self.observed.len(),
                summaries.len()
            );
            return Err(Error::setting("summary", problem));
        }
        summaries.iter_mut().zip(&self.observed).for_each(|(own, observed)| *own -= observed);
        Ok(summaries.iter().all(|it| it.is_finite()).then_some(summaries))
    }
}

#[inline]
fn owners<'a>(tape: &'a Tape, cells: &'a [CellId]) -> impl Iterator<Item = NodeId> + 'a {
    cells.iter().filter_map(|&cell| tape.cells[cell as usize].owner)
}

/// The random cells that the data give.
#[inline]
fn observations(tape: &Tape) -> Result<Vec<CellId>> {
    if let Some(&node) = tape.order.iter().find(|&&node| tape.declaration(node).censored) {
        let problem = "is censored, which a simulation cannot imitate; draw it without bounds, and \
                       observe its interval with `dinterval`";
        return Err(Error::value(tape.name(node), problem));
    }
    let observed = tape.order.iter().filter(|&&node| tape.role(node) == Some(Role::Observed));
    let mut cells: Vec<_> = observed.flat_map(|&node| tape.targets(node)).copied().collect();
    cells.retain(|&cell| tape.given(cell).is_some());
    if cells.is_empty() {
        let problem = "has nothing to summarise, since the data give no random node a value";
        return Err(Error::value("model", problem));
    }
    Ok(cells)
}

#[inline]
fn by_variable(tape: &Tape, cells: &[CellId]) -> Vec<(&'static str, Vec<(usize, CellId)>)> {
    let variables = tape.definition.variables.iter();
    let mut all: Vec<_> = variables.map(|variable| (&*variable.name, Vec::new())).collect();
    for &cell in cells {
        let (variable, position) = tape.locate(cell);
        all[variable].1.push((position, cell));
    }
    all.retain(|variable| !variable.1.is_empty());
    all
}

/// The cells that the names stand for, and the observations that they read.
#[inline]
fn summary_cells(graph: &Graph, names: &[String]) -> Result<(Vec<CellId>, Vec<CellId>)> {
    let (tape, mut all, mut read) = (graph.tape(), Vec::new(), Vec::new());
    let role = |cell: CellId| tape.role(tape.cells[cell as usize].owner?);
    let refuse = |problem: String| Err(Error::setting("summary", problem));
    for name in names {
        let mut own = graph.cells(name).unwrap_or_default();
        if own.is_empty() {
            return refuse(format!(
                "`{name}` is no node of the model; a function must be applied to the data, as in `f(y)`"
            ));
        }
        own.retain(|&cell| role(cell) != Some(Role::Observed) || tape.given(cell).is_some());
        let computed = tape.ancestors(owners(tape, &own), &|node| tape.role(node).is_none());
        let inputs = computed.iter().flat_map(|&node| tape.reads(node)).map(|it| it.0);
        let random: Vec<_> = inputs.chain(own.clone()).filter(|&it| role(it).is_some()).collect();
        if let Some(&cell) = random.iter().find(|&&cell| tape.given(cell).is_none()) {
            let element = tape.element(cell);
            return refuse(match role(cell) {
                Some(Role::Observed) => format!(
                    "`{name}` reads `{element}`, which is missing; give the positions that were \
                     observed as data, and summarise those, as in `mean({}[seen])`",
                    element.variable
                ),
                _ => format!(
                    "`{name}` reads `{element}`, which is not observed; a summary is computed from \
                     the data alone"
                ),
            });
        }
        if random.is_empty() {
            return refuse(format!(
                "`{name}` is the same in every simulation; compute it from a variable that is on the \
                 left of `~` and in the data"
            ));
        }
        all.extend(own);
        read.extend(random);
    }
    Ok((all, read))
}

#[inline]
pub fn laws(tape: &Tape, node: NodeId) -> impl Iterator<Item = ssmc_ir::Law> {
    let is_random = tape.role(node).is_some();
    tape.instructions(node).iter().filter_map(move |instruction| match &instruction.action {
        Action::Random(applied, _) if is_random => Some(*applied.law),
        _ => None,
    })
}

#[inline]
pub fn check_draw(tape: &Tape, node: NodeId) -> Result<()> {
    let problem = if laws(tape, node).any(|law| !law.has_draw()) {
        "cannot be drawn, since its distribution is only a density; write a function that draws \
         from it, with `r` in place of the `d` of its name"
    } else if laws(tape, node).any(|law| law.family().is_some_and(Family::is_improper)) {
        "cannot be drawn from an improper distribution; give it a proper one"
    } else {
        return Ok(());
    };
    Err(Error::value(tape.name(node), problem))
}
