//! Who asked for the command that this thread is running: a terminal, or a program in R or Python.

use std::cell::RefCell;
use std::ffi::OsString;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::mpsc::Sender;

/// What a terminal would have shown.
pub enum Output {
    Note(String),
    Warning(String),
    Progress { done: u64, total: u64 },
    Result(String),
}

/// A program that takes the output, and stands in for the signals.
#[derive(Clone)]
pub struct Program {
    pub output: Sender<Output>,
    /// The number of a signal that the run has yet to see, or 0.
    pub signal: Arc<AtomicUsize>,
}

thread_local! {
    static HOST: RefCell<(Vec<OsString>, Option<Program>)> = RefCell::default();
}

pub fn set(arguments: &[OsString], program: Option<Program>) {
    HOST.set((arguments.to_vec(), program));
}

pub fn arguments() -> Vec<String> {
    HOST.with_borrow(|(arguments, _)| {
        arguments.iter().map(|text| text.display().to_string()).collect()
    })
}

pub fn program() -> Option<Program> {
    HOST.with_borrow(|(_, program)| program.clone())
}

/// False if there is no program, so that the terminal is to show it.
pub fn send(output: impl FnOnce() -> Output) -> bool {
    program().inspect(|program| drop(program.output.send(output()))).is_some()
}
