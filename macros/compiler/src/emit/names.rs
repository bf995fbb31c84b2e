//! Rust names for the model's own.

use std::collections::BTreeSet;

const KEYWORDS: &str = "_ Self abstract as async await become box break const continue crate do \
    dyn else enum extern false final fn for gen if impl in let loop macro match mod move mut \
    override priv pub ref return self static struct super trait true try type typeof unsafe \
    unsized use virtual where while yield";

/// Hands out identifiers, each once.
#[derive(Clone, Default)]
pub(super) struct Namer(BTreeSet<String>);

impl Namer {
    /// Replaces each `.` by `_`, then appends `_` until the result is neither a keyword nor taken.
    pub fn fresh(&mut self, name: &str) -> String {
        let mut name = name.replace('.', "_");
        while is_keyword(&name) || !self.0.insert(name.clone()) {
            name.push('_');
        }
        name
    }
}

fn is_keyword(name: &str) -> bool {
    KEYWORDS.split(' ').any(|keyword| keyword == name)
}

/// The field for each variable. Names that Rust takes as they are choose first, and the rest go in
/// alphabetical order, so that the order of the text plays no part.
pub(super) fn fields(names: &[&str]) -> Vec<String> {
    let mut order: Vec<_> = (0..names.len()).collect();
    order.sort_by_key(|&at| (names[at].contains('.') || is_keyword(names[at]), names[at]));
    let (mut namer, mut fields) = (Namer::default(), vec![String::new(); names.len()]);
    for at in order {
        fields[at] = namer.fresh(names[at]);
    }
    fields
}
