//! Seeds and words from the project's own files.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use proc_macro2::{TokenStream, TokenTree};
use ssmc::algorithm::{Generator, Stream};

use crate::trees::below;

/// A longer seed would slow the search more than it helps.
pub const LONGEST: usize = 3000;
const EDGES: [&str; 13] = [
    "0",
    "-1",
    "0.5",
    "NA",
    "Inf",
    "1e12",
    "1e308",
    "2147483648",
    "4294967296",
    "9223372036854775807",
    "18446744073709551615",
    "é",
    "\"\"",
];

/// The files below a folder of the project whose names have one of these endings.
pub fn files(folder: impl AsRef<Path>, endings: &[&str]) -> Vec<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(folder);
    let mut found = Vec::new();
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            found.extend(files(path, endings));
        } else if endings.iter().any(|ending| path.to_string_lossy().ends_with(ending)) {
            found.push(path);
        }
    }
    found
}

/// The text of those files, and the string literals of the Rust beside them.
pub fn texts(folders: &[&str], endings: &[&str]) -> BTreeSet<String> {
    let mut found = BTreeSet::new();
    for folder in folders {
        found.extend(files(folder, endings).iter().flat_map(fs::read_to_string));
        for source in files(folder, &[".rs"]).iter().flat_map(fs::read_to_string) {
            literals(source.parse().unwrap_or_default(), &mut found);
        }
    }
    found.retain(|text| text.len() <= LONGEST);
    found
}

fn literals(tokens: TokenStream, found: &mut BTreeSet<String>) {
    for token in tokens {
        match token {
            TokenTree::Group(group) => literals(group.stream(), found),
            TokenTree::Literal(literal)
                if let syn::Lit::Str(text) = syn::Lit::new(literal.clone()) =>
            {
                found.insert(text.value());
            }
            _ => {}
        }
    }
}

/// The short strings of some source, as libFuzzer reads them.
pub fn dictionary(folder: &str) -> String {
    let texts = texts(&[folder], &[]);
    let words = texts.iter().map(String::as_str).filter(|it| (1..20).contains(&it.len()));
    let escaped = |word: &str| String::from_iter(word.bytes().map(|byte| format!("\\x{byte:02x}")));
    words.chain(EDGES).map(|word| format!("\"{}\"\n", escaped(word))).collect()
}

/// A change that most often leaves the syntax whole. `None` leaves the bytes to libFuzzer.
pub fn mutate(input: &[u8], seed: u32) -> Option<Vec<u8>> {
    let rng = &mut Stream::new(seed.into()).generator();
    match below(8, rng) {
        0..4 => swap_word(input, rng),
        4 => Some(move_lines(input, rng)),
        _ => None,
    }
}

fn swap_word(input: &[u8], rng: &mut Generator) -> Option<Vec<u8>> {
    let is_word = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'.';
    let mut pieces = Vec::from_iter(input.chunk_by(|a, b| is_word(a) == is_word(b)));
    let words = Vec::from_iter((0..pieces.len()).filter(|&at| is_word(&pieces[at][0])));
    let (at, other) = (*words.get(below(words.len(), rng))?, words[below(words.len(), rng)]);
    let is_extreme = rng.uniform() < 0.4;
    pieces[at] = if is_extreme { EDGES[below(EDGES.len(), rng)].as_bytes() } else { pieces[other] };
    Some(pieces.concat())
}

fn move_lines(input: &[u8], rng: &mut Generator) -> Vec<u8> {
    let mut lines = Vec::from_iter(input.split(|&byte| byte == b'\n'));
    let (at, other) = (below(lines.len(), rng), below(lines.len(), rng));
    match below(4, rng) {
        0 => lines.truncate(at + 1),
        1 => _ = lines.remove(at),
        2 => lines.insert(at, lines[other]),
        _ => lines.swap(at, other),
    }
    lines.join(&b'\n')
}
