//! Lets up to four chains share each run of a program.
//!
//! A chain is written as if it were alone, and awaits each evaluation. Once all are waiting, the program runs
//! with one of them in each lane. So no chain waits for another's trajectory to end.

use std::cell::{Cell, RefCell};
use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use crate::calculus::{LANES, Machine};
use crate::density::Formulation;

/// Beyond this growth of its rounding errors a density could be anything, so the point counts as invalid. A chain
/// that comes near it changes to the stiff form of the field, which has no such errors.
const MOST_LOSS: f64 = 1e13;

/// The programs of a [`Formulation`]. When chains wait for different ones, the first goes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Request {
    Gradient,
    Values,
    Unconstrain,
    Standardise,
}

#[derive(Clone)]
pub struct Machines(Vec<Machine>);

pub struct Lane<'a> {
    machines: &'a RefCell<&'a mut Machines>,
    waiting: &'a Cell<Option<Request>>,
    pub number: usize,
}

pub type Job<'a> = Pin<Box<dyn Future<Output = ()> + 'a>>;

impl Machines {
    pub fn new(plan: &Formulation) -> Self {
        let programs =
            [&plan.gradient, &plan.values, &plan.unconstrain].into_iter().chain(&plan.standardise);
        Self(programs.map(Machine::new).collect())
    }

    /// Runs `job` on each of at most [`LANES`] items, side by side.
    pub fn together<T>(&mut self, items: &mut [T], job: impl AsyncFn(&Lane, &mut T)) {
        let (machines, waiting) = (RefCell::new(self), [const { Cell::new(None) }; LANES]);
        let lanes: Vec<_> = waiting
            .iter()
            .zip(0..)
            .map(|(waiting, number)| Lane { machines: &machines, waiting, number })
            .collect();
        let jobs =
            lanes.iter().zip(items).map(|(lane, item)| Some(Box::pin(job(lane, item)) as Job));
        drive(&lanes, jobs.collect());
    }
}

fn drive(lanes: &[Lane], mut jobs: Vec<Option<Job>>) {
    let mut context = Context::from_waker(Waker::noop());
    loop {
        for (job, _) in jobs.iter_mut().zip(lanes).filter(|it| it.1.waiting.get().is_none()) {
            job.take_if(|job| job.as_mut().poll(&mut context).is_ready());
        }
        let Some(request) = lanes.iter().filter_map(|lane| lane.waiting.get()).min() else {
            return;
        };
        lanes[0].machines.borrow_mut().0[request as usize].run();
        lanes
            .iter()
            .filter(|lane| lane.waiting.get() == Some(request))
            .for_each(|lane| lane.waiting.set(None));
    }
}

impl Lane<'_> {
    /// Sets the slow inputs of every program.
    pub fn prepare(&self, inputs: &[f64]) {
        self.machines
            .borrow_mut()
            .0
            .iter_mut()
            .for_each(|machine| machine.prepare(self.number, inputs));
    }

    pub async fn run(&self, request: Request, inputs: &[f64]) -> Vec<f64> {
        self.machines.borrow_mut().0[request as usize].set(self.number, inputs);
        self.waiting.set(Some(request));
        poll_fn(|_| if self.waiting.get().is_some() { Poll::Pending } else { Poll::Ready(()) })
            .await;
        let mut outputs = Vec::new();
        self.machines.borrow().0[request as usize].read(self.number, &mut outputs);
        outputs
    }

    /// The log density and its gradient at the moving coordinates.
    pub async fn evaluate(&self, position: Vec<f64>) -> Point {
        let mut gradient = self.run(Request::Gradient, &position).await;
        let [at_bound, log_density, loss] = std::array::from_fn(|at| gradient[position.len() + at]);
        gradient.truncate(position.len());
        // A branch that is not taken can leave a NaN. Any force that depends on the position alone is sound.
        gradient.iter_mut().for_each(|slope| *slope = if slope.is_finite() { *slope } else { 0.0 });
        let log_density = if log_density.is_finite() && loss.abs() < MOST_LOSS {
            log_density
        } else {
            f64::NEG_INFINITY
        };
        Point { position, log_density, gradient, at_bound, is_strained: loss > MOST_LOSS / 100.0 }
    }
}

#[derive(Clone)]
pub struct Point {
    pub position: Vec<f64>,
    /// Minus infinity where anything is invalid.
    pub log_density: f64,
    pub gradient: Vec<f64>,
    /// The expected number of summed counts that are at their bound.
    pub at_bound: f64,
    /// Whether it is near the limit on rounding errors.
    pub is_strained: bool,
}

impl Point {
    pub fn is_valid(&self) -> bool {
        self.log_density.is_finite()
    }
}
