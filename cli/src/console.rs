//! What the user sees while a command runs. Standard output carries only its result.

use std::io::{self, IsTerminal, Write};

use indicatif::{ProgressBar, ProgressStyle};

use crate::host::{self, Output};

/// `format!` panics if it is asked to pad to more.
pub const MAX_PADDING: usize = u16::MAX as usize;

pub fn note(text: &str) {
    if !host::send(|| Output::Note(text.to_owned())) {
        tell(&format!("note: {text}"));
    }
}

pub fn warn(text: &str) {
    if !host::send(|| Output::Warning(text.to_owned())) {
        tell(&format!("warning: {text}"));
    }
}

/// Writes to standard error, which may have closed with its terminal.
pub fn tell(text: &str) {
    writeln!(io::stderr(), "{text}").ok();
}

/// Writes the result. A reader that has seen enough, such as `head`, is no failure.
pub fn print(text: &str) -> io::Result<()> {
    if host::send(|| Output::Result(text.to_owned())) {
        return Ok(());
    }
    match writeln!(io::stdout(), "{}", text.trim_end()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        other => other,
    }
}

pub fn colours() -> bool {
    io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

/// A bar on standard error, hidden unless that is a terminal.
pub fn bar() -> ProgressBar {
    if host::program().is_some() {
        return ProgressBar::hidden();
    }
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {elapsed}, {eta} left ");
    let bar = ProgressBar::no_length().with_finish(indicatif::ProgressFinish::AndClear);
    bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}

/// Names in a sentence.
pub fn list<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> String {
    let quoted = |name: S| format!("`{}`", name.as_ref().replace(char::is_control, " "));
    let mut names: Vec<_> = names.into_iter().map(quoted).collect();
    if names.len() > 20 {
        names[19] = format!("and {} more", names.len() - 19);
        names.truncate(20);
    }
    if names.is_empty() { "none".to_owned() } else { names.join(", ") }
}

/// The remedy for a name that is not among `known`, if one is near it.
pub fn suggest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let distance = |other: &str| strsim::osa_distance(&name.to_lowercase(), &other.to_lowercase());
    let nearest = known.into_iter().map(|other| (distance(other), other)).min();
    let near = nearest.filter(|&(distance, _)| distance <= name.len().min(9) / 3);
    near.map_or(String::new(), |(_, other)| format!("; did you mean `{other}`?"))
}
