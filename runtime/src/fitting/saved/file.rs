//! Files that hold a run or its result, bit for bit.
//!
//! A file is `MAGIC`, the format version, the CRC-32 of the rest (both 4 bytes, little-endian), a byte
//! for the kind of contents, and the contents in the postcard encoding.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Error, Result};

const MAGIC: &[u8; 8] = b"ssmc-fit";
const VERSION: u32 = 1;

#[derive(Clone, Copy)]
pub(crate) enum Contents {
    Sampling = 0,
    Posterior = 1,
    Search = 2,
    If2Fit = 3,
    Fit = 4,
    Populations = 5,
    Smc2Fit = 6,
}

const DESCRIPTIONS: [&str; 7] = [
    "a checkpoint of Markov chains",
    "posterior draws",
    "a checkpoint of IF2",
    "a result of IF2",
    "a checkpoint of `fit`",
    "a checkpoint of SMC²",
    "a result of SMC²",
];

pub(crate) fn refuse(path: &Path, problem: impl Into<String>) -> Error {
    Error::File { path: path.to_owned(), problem: problem.into() }
}

/// For a checkpoint that has the settings of its run, but not the sizes.
pub(crate) fn misfit(path: &Path) -> Error {
    let problem = "holds a state that does not fit this run: it is damaged, or comes from a release that \
                   arranges the model otherwise; start the run again";
    refuse(path, problem)
}

/// Replaces the file in one move, so that a reader or a crash finds the old contents or the new.
pub(crate) fn write(path: &Path, contents: Contents, value: &impl Serialize) -> Result<()> {
    static WRITES: AtomicU64 = AtomicU64::new(0);
    let unwritable =
        |cause: &dyn std::fmt::Display| refuse(path, format!("cannot be written: {cause}"));
    let body = postcard::to_extend(value, vec![contents as u8]).map_err(|e| unwritable(&e))?;
    let mut partial = path.as_os_str().to_owned();
    partial.push(format!(
        ".{}-{}.partial",
        std::process::id(),
        WRITES.fetch_add(1, Ordering::Relaxed)
    ));
    let replace = || -> io::Result<()> {
        let mut file = File::create(&partial)?;
        for part in
            [&MAGIC[..], &VERSION.to_le_bytes(), &crc32fast::hash(&body).to_le_bytes(), &body]
        {
            file.write_all(part)?;
        }
        file.sync_all()?;
        fs::rename(&partial, path)
    };
    replace().map_err(|cause| {
        // The failure to report is the first one.
        let _ = fs::remove_file(&partial);
        unwritable(&cause)
    })
}

pub(crate) fn read<T: DeserializeOwned>(path: &Path, contents: Contents) -> Result<T> {
    let bytes = fs::read(path).map_err(|cause| refuse(path, format!("cannot be read: {cause}")))?;
    let damaged = || refuse(path, "is damaged: it was cut short or changed after it was written");
    let Some(rest) = bytes.strip_prefix(MAGIC) else {
        let foreign = || refuse(path, "is not a saved run of ssmc, or is damaged at its start");
        return Err(if MAGIC.starts_with(&bytes) { damaged() } else { foreign() });
    };
    let (version, rest) = rest.split_first_chunk().ok_or_else(damaged)?;
    let version = u32::from_le_bytes(*version);
    if version != VERSION {
        let problem = format!(
            "has format version {version}, and this release reads version {VERSION}; open it with the \
             release that wrote it"
        );
        return Err(refuse(path, problem));
    }
    let (checksum, body) = rest.split_first_chunk().ok_or_else(damaged)?;
    let intact = crc32fast::hash(body) == u32::from_le_bytes(*checksum);
    let (&kind, body) = body.split_first().filter(|_| intact).ok_or_else(damaged)?;
    if kind != contents as u8 {
        let found = DESCRIPTIONS.get(usize::from(kind)).ok_or_else(damaged)?;
        return Err(refuse(
            path,
            format!("holds {found}, not {}", DESCRIPTIONS[contents as usize]),
        ));
    }
    postcard::from_bytes(body).map_err(|_| damaged())
}
