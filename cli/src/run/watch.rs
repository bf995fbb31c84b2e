//! Watching a run, and stopping it in good order.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use signal_hook::consts::{SIGINT, SIGTERM};

use super::compute::compute;
use super::job::{Event, Job, Reporter};
use crate::console;
use crate::host::{self, Output};
use crate::outcome::Outcome;

/// A signal ended the run early.
#[derive(Debug)]
pub struct Stopped {
    pub signal: usize,
    /// The folder to resume in, if the results so far were printed and saved.
    pub resume: Option<PathBuf>,
}

impl Stopped {
    fn new(signal: usize) -> Self {
        Self { signal, resume: None }
    }

    pub fn exit_code(&self) -> u8 {
        128 + self.signal as u8
    }
}

impl fmt::Display for Stopped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the run was stopped")?;
        self.resume.iter().try_for_each(|out| {
            write!(f, "; the same command with `--out {} --resume` finishes it", out.display())
        })
    }
}

impl std::error::Error for Stopped {}

pub struct Finished {
    pub outcome: Outcome,
    pub seconds: f64,
    pub notes: Vec<String>,
    /// What asked for a stop, if anything did.
    pub signal: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Stage {
    /// A fit has passed its checks.
    Started,
    /// Some work is done.
    Advanced,
}

/// Holds the number of the latest signal.
fn signals() -> Result<Arc<AtomicUsize>> {
    let received = Arc::new(AtomicUsize::new(0));
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register_usize(signal, received.clone(), signal as usize)?;
    }
    Ok(received)
}

/// Runs a job. At a signal a fit stops at its next iteration and saves itself, and any other run is given
/// up. The threads of a run that is given up end when they next report progress, or with the process.
pub fn watch(job: Job, mut reached: impl FnMut(Stage) -> Result<()>) -> Result<Finished> {
    let received = host::program().map_or_else(signals, |program| Ok(program.signal))?;
    let is_fit = job.checkpoint.is_some();
    let ((sender, events), stop) = (mpsc::channel(), Arc::new(AtomicBool::new(false)));
    let reporter = Reporter::new(sender, stop.clone());
    std::thread::Builder::new()
        .spawn(move || reporter.send(Event::Ended(compute(&job, &reporter))))
        .context("cannot start a thread")?;

    let (bar, mut notes) = (console::bar(), Vec::new());
    let mut stopping: Option<(usize, Instant)> = None;
    loop {
        let event = events.recv_timeout(Duration::from_millis(50));
        match (received.swap(0, Ordering::Relaxed), stopping) {
            (0, _) => {}
            (signal, _) if !is_fit => {
                stop.store(true, Ordering::Relaxed);
                return Err(Stopped::new(signal).into());
            }
            (signal, None) => {
                stop.store(true, Ordering::Relaxed);
                stopping = Some((signal, Instant::now()));
                bar.suspend(|| console::note("saving the run; Ctrl-C again gives that up"));
            }
            // Some tools send one signal twice, to the process and to its group.
            (signal, Some((_, since)))
                if signal == SIGINT as usize && since.elapsed().as_secs() > 0 =>
            {
                return Err(Stopped::new(signal).into());
            }
            _ => {}
        }
        match event {
            Ok(Event::Note(note)) => {
                bar.suspend(|| console::note(&note));
                notes.push(note);
            }
            Ok(Event::Started) => reached(Stage::Started)?,
            Ok(Event::Progress { done, total }) => {
                if done > 0 {
                    reached(Stage::Advanced)?;
                }
                host::send(|| Output::Progress { done, total });
                bar.set_length(total);
                bar.set_position(done);
            }
            Ok(Event::Ended(ended)) => {
                let (outcome, seconds) = ended?;
                let signal = stopping.map_or(SIGTERM as usize, |(signal, _)| signal);
                return Ok(Finished { outcome: *outcome, seconds, notes, signal });
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                bail!("the run ended unexpectedly; please report this, with the message above")
            }
        }
    }
}
