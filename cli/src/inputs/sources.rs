//! Several files as one text, and the way back from a place in it to its file.

use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use ssmc_compiler::decode;

/// More than the compiler takes, in any encoding.
const MAX_BYTES: u64 = 4 << 20;

#[derive(Clone, Debug)]
pub struct Sources {
    pub text: String,
    /// The name of each file, and its bytes in the text.
    files: Vec<(String, Range<usize>)>,
}

/// A stretch of one file.
pub struct Place<'a> {
    pub file: &'a str,
    /// Of the whole file.
    pub text: &'a str,
    pub bytes: Range<usize>,
}

impl Sources {
    /// `what` the file holds is for messages.
    pub fn read(path: &Path, what: &str) -> Result<Self> {
        let (name, mut bytes) = (path.display().to_string(), Vec::new());
        let read = File::open(path).and_then(|file| file.take(MAX_BYTES).read_to_end(&mut bytes));
        let length = read.with_context(|| format!("{name}: cannot read the {what}"))?;
        ensure!((length as u64) < MAX_BYTES, "{name}: the file is far too large for a model");
        let text = decode(&bytes).replace("\r\n", "\n").replace('\r', "\n");
        Ok(Self::new(name, text))
    }

    pub fn new(name: String, text: String) -> Self {
        Self { files: vec![(name, 0..text.len())], text }
    }

    /// Adds files to the end, on a new line.
    pub fn append(&mut self, more: Self) {
        self.text.push('\n');
        let start = self.text.len();
        self.text += &more.text;
        let moved = |(name, at): (_, Range<usize>)| (name, start + at.start..start + at.end);
        self.files.extend(more.files.into_iter().map(moved));
    }

    /// The name of the first file.
    pub fn name(&self) -> &str {
        &self.files[0].0
    }

    /// Bytes of the text, as far as they lie in the file where they start.
    pub fn place(&self, bytes: &Range<usize>) -> Place<'_> {
        let after = self.files.partition_point(|(_, file)| file.start <= bytes.start);
        let (file, whole) = &self.files[after - 1];
        let [start, end] = [bytes.start, bytes.end].map(|at| at.min(whole.end) - whole.start);
        Place { file, text: &self.text[whole.clone()], bytes: start..end }
    }

    /// The file that holds a line of the text, and the line's number there.
    pub fn line(&self, line: usize) -> (&str, usize) {
        let before = self.text.split_inclusive('\n').take(line.saturating_sub(1));
        let start = before.map(str::len).sum();
        let place = self.place(&(start..start));
        (place.file, place.line_and_column().0)
    }
}

impl Place<'_> {
    /// Where it starts, counting from 1.
    pub fn line_and_column(&self) -> (usize, usize) {
        let before = self.text.get(..self.bytes.start).unwrap_or_default();
        let last = before.rsplit('\n').next().unwrap_or_default();
        (before.split('\n').count(), last.chars().count() + 1)
    }
}
