//! The settings of a fit, checked against its model, and all that its chains share.

use std::sync::{Arc, Mutex, PoisonError};

use super::Settings;
use super::conditional::Schedule;
use super::moves::{Chosen, Moves};
use super::pilot::{Pilot, Region};
use super::record::{Completion, Monitor};
use crate::density::{Choices, Formulation};
use crate::error::{Error, Result};
use crate::fitting::driver::{Starts, mask, positive};
use crate::fitting::saved::Identity;
use crate::graph::tape::CellId;
use crate::graph::{Graph, Nodes};
use crate::model::Process;
use crate::random::Stream;
use crate::values::Values;

/// How a chain has had to change the first plan.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Variant {
    /// How many times the bound on summed counts has been widened.
    pub widenings: usize,
    /// Whether the field has its stiff form, although the first plan did not need that.
    pub is_stiffened: bool,
}

/// A plan with what goes with it.
pub struct Stage {
    pub plan: Formulation,
    pub moves: Moves,
    pub completion: Completion,
    /// Of one gradient.
    pub work: u64,
}

type Stages = Vec<(Variant, Option<Arc<Stage>>)>;

/// What is settled before any search for the posterior.
pub struct Question<'m> {
    pub process: &'m dyn Process,
    pub graph: Graph,
    pub monitor: Monitor,
    /// The data and the fixed values.
    pub known: Nodes,
    /// For each element of theta.
    pub fixed: Vec<bool>,
    pub moves: Vec<(Chosen, Vec<CellId>)>,
    pub choices: Choices,
    /// The cells with each set of starting values.
    pub starts: Vec<Vec<f64>>,
}

#[derive(Clone)]
pub struct Setup<'m> {
    pub process: &'m dyn Process,
    pub settings: Settings,
    pub identity: Identity,
    pub stream: Stream,
    pub monitor: Monitor,
    pub known: Nodes,
    pub fixed: Vec<bool>,
    pub regions: Vec<Region>,
    pub description: String,
    pub first: Arc<Stage>,
    /// The parameters at each iteration, if they are given and only the other nodes are drawn.
    pub schedule: Option<Arc<Schedule>>,
    graph: Graph,
    moves: Vec<(Chosen, Vec<CellId>)>,
    choices: Choices,
    /// The other stages, made as they are needed. `None` is one that would be too costly.
    others: Arc<Mutex<Stages>>,
}

impl Settings {
    fn check(&self) -> Result<()> {
        positive("chains", self.chains)?;
        positive("thin", self.thin)?;
        crate::particles::check_memory(
            "the chains",
            self.only.map_or(self.chains as u128, |_| 1) << 14,
        )?;
        positive("draws", self.draws.unwrap_or(1))?;
        if !(self.ess >= 1.0 && self.ess.is_finite()) {
            return Err(Error::setting("ess", format!("is {}; it must be at least 1", self.ess)));
        }
        match (self.only, &self.starts) {
            (Some(only), _) if !(1..=self.chains).contains(&only) => Err(Error::setting(
                "only",
                format!("is {only}; it must be from 1 to {}", self.chains),
            )),
            (Some(_), _) if self.draws.is_none() => Err(Error::setting(
                "only",
                "needs `draws`, since one chain cannot tell when all have enough",
            )),
            (_, Starts::Each(each)) if each.len() != self.chains => Err(Error::setting(
                "starts",
                format!("has {} sets of values, for {} chains", each.len(), self.chains),
            )),
            (_, Starts::Dispersed(_) | Starts::Prior) => Err(Error::setting(
                "starts",
                "can only give each chain its values, since the chains always start apart",
            )),
            _ => Ok(()),
        }
    }
}

impl<'m> Question<'m> {
    pub fn new(process: &'m dyn Process, settings: &Settings, start: &Values) -> Result<Self> {
        settings.check()?;
        let (graph, space) = (process.graph()?, process.parameters());
        let (tape, mut known) = (graph.tape(), graph.nodes());
        let mut choices =
            Choices { has_filter: process.transition_density().is_ok(), ..Choices::new(tape) };
        let with = |sets: &[&Values]| {
            let mut nodes = graph.nodes();
            sets.iter().try_for_each(|values| nodes.assign(*values))?;
            // Starting values do not change the data.
            (0..)
                .zip(&mut nodes.cells)
                .for_each(|(cell, value)| *value = tape.given(cell).unwrap_or(*value));
            Ok(nodes.cells)
        };
        let starts = match &settings.starts {
            Starts::Each(each) => {
                each.iter().map(|own| with(&[start, own])).collect::<Result<_>>()?
            }
            _ => vec![with(&[start])?],
        };
        let fixed = mask(space, "fixed", &settings.fixed)?;
        for (cell, _) in tape.theta().zip(&fixed).filter(|it| *it.1) {
            let value = starts[0][cell as usize];
            if !value.is_finite() || starts.iter().any(|start| start[cell as usize] != value) {
                return Err(Error::value(
                    tape.element(cell),
                    "is fixed, so it needs one value for all the chains",
                ));
            }
            known.cells[cell as usize] = value;
            choices.fixed.insert(cell, value);
        }
        let monitor = Monitor::new(&graph, space, &settings.monitors, settings.pointwise)?;
        choices.kept = monitor.needs(&graph);
        let mut moves = Vec::new();
        for chosen in &settings.moves {
            let mut cells = Vec::new();
            for name in &chosen.names {
                let mut own = graph.cells(name)?;
                let is_random = |cell: CellId| {
                    tape.cells[cell as usize].owner.is_some_and(|node| tape.role(node).is_some())
                };
                own.retain(|&cell| {
                    is_random(cell) && known.cells[cell as usize].is_nan() && !cells.contains(&cell)
                });
                if own.is_empty() {
                    return Err(Error::value(
                        name,
                        "has no element that a move can change: it is observed, fixed, computed or named twice",
                    ));
                }
                cells.extend(own);
            }
            for node in cells.iter().filter_map(|&cell| tape.cells[cell as usize].owner) {
                choices.touched[node as usize] = true;
                choices.held[node as usize] |= chosen.replaces;
            }
            moves.push((chosen.clone(), cells));
        }
        Ok(Self { process, graph, monitor, known, fixed, moves, choices, starts })
    }
}

impl Stage {
    fn new(graph: &Graph, plan: Formulation, moves: &[(Chosen, Vec<CellId>)]) -> Arc<Self> {
        let (moves, completion) = (Moves::new(graph, &plan, moves), Completion::new(graph, &plan));
        Arc::new(Self {
            work: plan.gradient.work() + 30 * plan.moving as u64,
            plan,
            moves,
            completion,
        })
    }
}

impl<'m> Setup<'m> {
    pub fn new(question: Question<'m>, settings: &Settings, start: &Values, pilot: Pilot) -> Self {
        let Question { process, graph, monitor, known, fixed, moves, choices, .. } = question;
        let description = super::describe::plan(graph.tape(), &pilot.plan, &moves);
        let describe = |(it, _): &(Chosen, _)| {
            format!("{} {}: {}", it.replaces, it.names.join(" "), it.rule.describe())
        };
        let identity = Identity::new(process)
            .with("method", "fit")
            .with("chains", &settings.chains)
            .with("warmup", &settings.warmup)
            .with("thin", &settings.thin)
            .with("seed", &settings.seed)
            .with("fixed", &settings.fixed)
            .with("start", start)
            .with("starts", &settings.starts)
            .with("monitor", &settings.monitors)
            .with("pointwise", &settings.pointwise)
            .with("moves", &Vec::from_iter(moves.iter().map(describe)))
            .with_warnings(process);
        let (first, stream) =
            (Stage::new(&graph, pilot.plan, &moves), Stream::new(settings.seed).named("fit"));
        let (settings, regions, others) = (settings.clone(), pilot.regions, Arc::default());
        Self {
            process,
            settings,
            identity,
            stream,
            monitor,
            known,
            fixed,
            regions,
            description,
            first,
            schedule: None,
            graph,
            moves,
            choices,
            others,
        }
    }

    /// The same for chains with other settings and random numbers.
    pub fn for_trial(&self, settings: Settings) -> Self {
        Self { settings, stream: self.stream.named("trial"), ..self.clone() }
    }

    /// The stage of a variant, if that can be afforded.
    pub fn stage(&self, variant: Variant) -> Option<Arc<Stage>> {
        if variant == Variant::default() {
            return Some(self.first.clone());
        }
        let mut others = self.others.lock().unwrap_or_else(PoisonError::into_inner);
        if others.iter().all(|other| other.0 != variant) {
            let mut choices = self.choices.clone();
            (0..variant.widenings).for_each(|_| choices.slack *= 1.6);
            choices.is_stiff |= variant.is_stiffened;
            let plan = Formulation::new(self.graph.tape(), &mut choices).ok();
            let plan = plan.filter(|plan| plan.treatments == self.first.plan.treatments);
            others.push((variant, plan.map(|plan| Stage::new(&self.graph, plan, &self.moves))));
        }
        others.iter().find(|other| other.0 == variant)?.1.clone()
    }
}
