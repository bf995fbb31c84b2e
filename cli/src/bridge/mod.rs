//! The command as the R and Python packages call it, so that all three give the same results.
//!
//! A request and its reply are each JSON with a block of doubles. `{"$array": [start, extents...]}` stands for
//! an array in that block, last index fastest. The Python package makes a [`Call`] in its own process. The R
//! package runs `ssmc __call FOLDER`, which `serve` answers, and so does Python for a run that only the end of its
//! process can stop. This is no public format: each package is built with the command that it calls.

mod arrays;
mod factors;
mod reply;
mod request;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};
use std::{fs, thread};

use anyhow::{Context, Result};
use clap::Parser;
use serde_json::{Value, json};
use signal_hook::consts::{SIGINT, SIGTERM};

use self::arrays::Block;
use self::request::Request;
use crate::args::Cli;
use crate::host::{self, Output, Program};
use crate::inputs::Mistakes;
use crate::{commands, console, remedies};

/// A shorter run shows no progress.
const BRIEF: Duration = Duration::from_secs(2);

/// A command on its way.
pub struct Call {
    output: Receiver<Output>,
    signal: Arc<AtomicUsize>,
    worker: Option<JoinHandle<Result<()>>>,
    request: Arc<Request>,
    printed: Option<String>,
    began: Instant,
}

impl Call {
    /// Starts it on a thread of its own. The error is for a request that no package should have made.
    pub fn start(request: &str, block: &[u8]) -> Result<Self> {
        let request = Arc::new(Request::parse(request, block)?);
        let ((sender, output), signal) = (mpsc::channel(), Arc::<AtomicUsize>::default());
        let (program, own) = (Program { output: sender, signal: signal.clone() }, request.clone());
        // The global pool would not survive a fork, which is how Python starts its workers.
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(request.threads())
            .stack_size(8 << 20)
            .build()?;
        let worker = thread::Builder::new().spawn(move || pool.install(|| run(&own, program)))?;
        Ok(Self {
            output,
            signal,
            worker: Some(worker),
            request,
            printed: None,
            began: Instant::now(),
        })
    }

    /// Asks it to stop, as Ctrl-C does.
    pub fn interrupt(&self) {
        self.signal.store(SIGINT as usize, Ordering::Relaxed);
    }

    /// Waits a tenth of a second at most. The message has a `note`, a `warning`, a share of `progress` or nothing;
    /// the last has a `result` or an `error`.
    pub fn wait(&mut self) -> (Value, Vec<u8>) {
        let message = match self.output.recv_timeout(Duration::from_millis(100)) {
            Ok(Output::Note(text)) => json!({ "note": self.request.tidy(&text) }),
            Ok(Output::Warning(text)) => json!({ "warning": self.request.tidy(&text) }),
            Ok(Output::Progress { done, total }) if self.began.elapsed() > BRIEF => {
                json!({ "progress": (done as f64 / total.max(1) as f64).min(1.0) })
            }
            Ok(Output::Result(text)) => {
                self.printed = Some(text);
                json!({})
            }
            Ok(Output::Progress { .. }) | Err(RecvTimeoutError::Timeout) => json!({}),
            Err(RecvTimeoutError::Disconnected) => {
                let mut block = Block::default();
                let message = self.finish(&mut block).map_or_else(
                    |error| self.failure(&error),
                    |result| json!({ "result": result }),
                );
                return (message, block.into_bytes());
            }
        };
        (message, Vec::new())
    }

    fn finish(&mut self, block: &mut Block) -> Result<Value> {
        let ended = self.worker.take().and_then(|worker| worker.join().ok());
        ended.context("the run ended unexpectedly; please report this")??;
        let printed = self.printed.take().context("the command gave no result")?;
        reply::build(serde_json::from_str(&printed)?, &self.request, block)
    }

    fn failure(&self, error: &anyhow::Error) -> Value {
        let mistakes = error.downcast_ref::<Mistakes>();
        let text =
            mistakes.map_or_else(|| remedies::reword(&format!("{error:#}")), |it| it.errors(false));
        json!({
            "error": self.request.tidy(text.trim_start_matches("error: ").trim_end()),
            "diagnostics": mistakes.map_or(Vec::new(), Mistakes::json),
        })
    }
}

impl Drop for Call {
    fn drop(&mut self) {
        self.interrupt();
    }
}

fn run(request: &Request, program: Program) -> Result<()> {
    /// Hangs up, even after a panic.
    struct Connected;
    impl Drop for Connected {
        fn drop(&mut self) {
            host::set(&[], None);
        }
    }
    let _connected = Connected;
    host::set(&[], Some(program.clone()));
    let arguments = request.arguments()?;
    host::set(&arguments, Some(program));
    let cli =
        Cli::try_parse_from(["ssmc".into()].into_iter().chain(arguments)).map_err(|error| {
            let text = error.render().to_string();
            anyhow::anyhow!(
                "{}",
                text.split("\n\nUsage:")
                    .next()
                    .unwrap_or_default()
                    .split("\n\nFor more")
                    .next()
                    .unwrap_or_default()
            )
        })?;
    commands::run(&cli.command, true)
}

/// Answers `request.json` and `request.bin` in a folder. It prints each message as a line, but for the last, which
/// goes to `reply.json` and `reply.bin`.
pub(crate) fn serve(folder: &Path) -> Result<()> {
    let request = fs::read_to_string(folder.join("request.json"))?;
    let mut call = Call::start(&request, &fs::read(folder.join("request.bin"))?)?;
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register_usize(signal, call.signal.clone(), signal as usize)?;
    }
    loop {
        match call.wait() {
            (message, block) if call.worker.is_none() => {
                fs::write(folder.join("reply.bin"), block)?;
                return Ok(fs::write(folder.join("reply.json"), message.to_string())?);
            }
            (message, _) if message == json!({}) => {}
            (message, _) => console::print(&message.to_string())?,
        }
    }
}
