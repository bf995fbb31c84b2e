//! Saved files as trees, so that one part can be changed and the rest, with the checksum, kept right.

use std::sync::LazyLock;

use serde_json::{Map, Value, json};

/// Format 1. `n` is a whole number or a flag, `f` a double and `s` a string. Square brackets hold a list or
/// an option, round ones a struct, and angled ones the variants of an enum.
const PARTS: &str = "
    identity (model:n data:n settings:[(name:s text:s)])
    element (variable:s index:[n])
    site (node:s time:n)
    faults (invalid:n first_invalid:[site] impossible:[site])
    effort (particles:n correlation:f)
    rate (mean:f count:n)
    sampler (memory:[f] proposed:n accepted:n factor:[f] log_size:f independence:[(centre:[f] factor:[f])]
        ceiling:rate step_rate:rate independence_rate:rate rejections:n history:[(point:[f] accepted:n)]
        stuck:n longest:n)
    unit (log_likelihood:f faults:faults path:[[[n]]] normals:[f] resampled:[n])
    position (theta:[f] log_prior:f units:[unit] effort:effort noisy:n particle_steps:n)
    chain (number:n iteration:n position:[position] passes:[[sampler]] pairs:n successive:[f]
        independent:[f] invalid:[site] columns:[[f]] log_likelihood:[f] log_posterior:[f])
    draws (number:n finished:n columns:[[f]] log_likelihood:[f] log_posterior:[f] acceptance:[(name:s rate:f)]
        rejections:n effort:effort particle_steps:n noise:[(variance:f pairs:n)] invalid:[site])
    posterior (identity:identity method:s elements:[element] points:[element] fixed:[n] scalars:n seed:n
        chains:[draws])
    failure (iteration:n faults:faults)
    search (number:n swarm:[(start:[f] sds:[f] rows:n width:n values:[f])] trace:[(theta:[f] perturbed:f)]
        failure:[failure])
    searched (number:n finished:n start:[f] trace:[[f]] perturbed:[f] estimate:[(name:s shape:[n] values:[f])]
        log_likelihood:f standard_error:f faults:faults climbing:n fell:n failure:[failure])
    warmup (done:n start:n end:n is_last:n positions:[[f]] gradients:[[f]] cost:n centre:f shortfall:f mean:f)
    hamiltonian (number:n widenings:n is_stiffened:n iteration:n position:[f] slow:[f] dense:[f] diagonal:[f]
        step_size:f warmup:[warmup] memories:[[f]] work:n iterations:n totals:(a:f b:f c:f d:f) columns:[[f]]
        log_likelihood:[f] log_posterior:[f] energy:[f] divergences:[f] at_bound:[f])
    tally (resamplings:n sweeps:n proposed:n accepted:n least_ess:f correlation:f noise:f invalid:[site])
    member (theta:[f] streams:[(from:n high:n low:n)] steps:n log_likelihood:f settled:f latest:f)
    population (number:n particles:n stage:<() () (done:n origins:[[f]] share:f) () [[f]]> members:[member]
        log_weights:[f] log_evidence:f steps:n power:f progress:n tally:tally)
    contents <
        (identity:identity numbers:[n] tasks:[chain])
        posterior
        (identity:identity numbers:[n] tasks:[search])
        (identity:identity elements:[element] estimated:[n] profiled:[n] searches:[searched])
        (identity:identity draws:n chains:[hamiltonian])
        (identity:identity numbers:[n] tasks:[population])
        (layout:posterior runs:[(number:n particles:n log_evidence:[f] columns:[[f]] tally:tally)])
    >";

const START: &[u8] = b"ssmc-fit\x01\0\0\0";

#[derive(Clone)]
enum Layout {
    Whole,
    Double,
    Text,
    List(Box<Layout>),
    Struct(Vec<(String, Layout)>),
    Enum(Vec<Layout>),
}

static CONTENTS: LazyLock<Layout> = LazyLock::new(|| {
    let spaced =
        "[]()<>".chars().fold(PARTS.replace(':', " "), |it, c| it.replace(c, &format!(" {c} ")));
    let (mut words, mut known) = (spaced.split_whitespace(), Vec::new());
    while let Some(name) = words.next() {
        let layout = Layout::parse(&mut words, &known).unwrap();
        known.push((name, layout));
    }
    known.pop().unwrap().1
});

/// The tree of a file that a run wrote.
pub fn decode(file: &[u8]) -> Value {
    let tree = CONTENTS.read(&mut &file[START.len() + 4..]);
    assert!(encode(&tree) == file, "the layout is not that of the file");
    tree
}

/// The file of any tree. A part of the wrong type is written as zero, NaN or empty.
pub fn encode(tree: &Value) -> Vec<u8> {
    let mut body = Vec::new();
    CONTENTS.write(tree, &mut body);
    [START, &crc32fast::hash(&body).to_le_bytes(), &body].concat()
}

fn take<T: serde::de::DeserializeOwned>(bytes: &mut &[u8]) -> T {
    let value;
    (value, *bytes) = postcard::take_from_bytes(bytes).unwrap();
    value
}

fn put(value: impl serde::Serialize, out: &mut Vec<u8>) {
    *out = postcard::to_extend(&value, std::mem::take(out)).unwrap();
}

impl Layout {
    /// `None` at a closing bracket.
    fn parse(words: &mut std::str::SplitWhitespace, known: &[(&str, Self)]) -> Option<Self> {
        Some(match words.next()? {
            "n" => Self::Whole,
            "f" => Self::Double,
            "s" => Self::Text,
            "[" => Self::List(std::iter::from_fn(|| Self::parse(words, known)).last()?.into()),
            "<" => Self::Enum(std::iter::from_fn(|| Self::parse(words, known)).collect()),
            "(" => {
                let field = || {
                    let name = words.next().filter(|&name| name != ")")?;
                    Some((name.to_owned(), Self::parse(words, known)?))
                };
                Self::Struct(std::iter::from_fn(field).collect())
            }
            name => known.iter().find(|it| it.0 == name)?.1.clone(),
        })
    }

    fn read(&self, bytes: &mut &[u8]) -> Value {
        match self {
            Self::Whole => json!(take::<u64>(bytes)),
            Self::Double => match take::<f64>(bytes) {
                x if x.is_nan() => json!(if x.is_sign_negative() { "-NaN" } else { "NaN" }),
                x if x.is_infinite() => json!(x.to_string()),
                x => json!(x),
            },
            Self::Text => json!(take::<String>(bytes)),
            Self::List(item) => (0..take::<u64>(bytes)).map(|_| item.read(bytes)).collect(),
            Self::Struct(fields) => {
                Map::from_iter(fields.iter().map(|(name, it)| (name.clone(), it.read(bytes))))
                    .into()
            }
            Self::Enum(variants) => {
                let variant: usize = take(bytes);
                json!({ "variant": variant, "of": variants[variant].read(bytes) })
            }
        }
    }

    fn write(&self, tree: &Value, out: &mut Vec<u8>) {
        match self {
            Self::Whole => put(tree.as_u64().unwrap_or(0), out),
            Self::Double => {
                put(tree.as_f64().or_else(|| tree.as_str()?.parse().ok()).unwrap_or(f64::NAN), out)
            }
            Self::Text => put(tree.as_str().unwrap_or(""), out),
            Self::List(item) => {
                let items = tree.as_array().map_or(&[][..], Vec::as_slice);
                put(items.len(), out);
                items.iter().for_each(|it| item.write(it, out));
            }
            Self::Struct(fields) => fields.iter().for_each(|(name, it)| it.write(&tree[name], out)),
            Self::Enum(variants) => {
                let variant = tree["variant"].as_u64().unwrap_or(0);
                put(variant, out);
                variants.get(variant as usize).iter().for_each(|it| it.write(&tree["of"], out));
            }
        }
    }
}
