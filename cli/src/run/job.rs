//! One run of a model, and what it tells the thread that watches it.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use ssmc::{Blueprint, Values};

use crate::inputs::FutureRows;
use crate::outcome::Outcome;
use crate::task::Task;

pub struct Job {
    pub blueprint: Blueprint,
    pub data: Values,
    /// What all the `starts` agree on.
    pub params: Values,
    /// One set of values, or one for each chain.
    pub starts: Vec<Values>,
    pub seed: u64,
    pub threads: Option<usize>,
    pub task: Task,
    pub forecast: Option<Forecast>,
    /// What `--from` gave.
    pub fitted: Option<super::Fitted>,
    /// Every fit has one, and no other run.
    pub checkpoint: Option<Checkpoint>,
}

#[derive(Clone)]
pub struct Forecast {
    /// The first time ahead.
    pub first: usize,
    /// Of each variable that has one.
    pub time_axes: BTreeMap<String, usize>,
    pub rows: FutureRows,
    /// Whether a report will picture the earlier times too.
    pub is_pictured: bool,
}

impl Forecast {
    /// Whether an element belongs to a time ahead.
    pub fn covers(&self, variable: &str, index: &[usize]) -> bool {
        self.time_axes.get(variable).is_some_and(|&axis| index.get(axis) >= Some(&self.first))
            || self.rows.covers(variable, index)
    }
}

pub struct Checkpoint {
    pub path: PathBuf,
    pub seconds: u64,
    pub resume: bool,
}

pub enum Event {
    Note(String),
    /// A fit has passed its checks, and is about to write its first checkpoint.
    Started,
    Progress {
        done: u64,
        total: u64,
    },
    /// With the seconds that the computation took.
    Ended(ssmc::Result<(Box<Outcome>, f64)>),
}

/// The computation's end of the line to the thread that watches it.
pub struct Reporter {
    events: Sender<Event>,
    stop: Arc<AtomicBool>,
}

impl Reporter {
    pub fn new(events: Sender<Event>, stop: Arc<AtomicBool>) -> Self {
        Self { events, stop }
    }

    /// If nothing listens any more, the process is about to end.
    pub fn send(&self, event: Event) {
        self.events.send(event).ok();
    }

    pub fn note(&self, note: String) {
        self.send(Event::Note(note));
    }

    /// A callback that moves the bar, and breaks once a stop has been asked for.
    pub fn progress(&self) -> impl FnMut(ssmc::Progress) -> ControlFlow<()> + Send {
        let mut sent = Instant::now();
        move |at| {
            if sent.elapsed() > Duration::from_millis(100) {
                self.send(Event::Progress { done: at.done, total: at.total });
                sent = Instant::now();
            }
            match self.stop.load(Ordering::Relaxed) {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            }
        }
    }
}
