//! Saved files and results. An input is a subject's name and a tree, as JSON.

use serde_json::{Value, json};
use ssmc::algorithm::{Generator, Stream};

use crate::Target;
use crate::subject::{Subject, edits};

pub fn target(subjects: Vec<Subject>) -> Target {
    let seeds = subjects.iter().flat_map(|it| it.samples.iter().map(|tree| input(it.name, tree)));
    let seeds = Vec::from_iter(seeds);
    let run = move |input: &[u8]| {
        let Some(input) = parse(input) else { return };
        for subject in subjects.iter().filter(|it| input[0] == it.name) {
            (subject.open)(&input[1]).map_err(|error| error.to_string()).ok();
        }
    };
    let seeds = Box::new(move || seeds.clone());
    Target { run: Box::new(run), seeds, words: "runtime/src/fitting/saved", has_trees: true }
}

pub fn input(name: &str, tree: &Value) -> Vec<u8> {
    json!([name, tree]).to_string().into_bytes()
}

pub fn parse(input: &[u8]) -> Option<Value> {
    str::from_utf8(input).ok()?.parse().ok()
}

pub fn below(count: usize, rng: &mut Generator) -> usize {
    (rng.uniform() * count as f64) as usize
}

/// Changes one part of the tree, if it has picked one that can change.
pub fn mutate(input: &[u8], seed: u32) -> Option<Vec<u8>> {
    let rng = &mut Stream::new(seed.into()).generator();
    let mut input = parse(input)?;
    let tree = input.get_mut(1)?;
    let other = pick(tree, rng).clone();
    let part = pick(tree, rng);
    let mut choices = edits(part);
    if std::mem::discriminant(part) == std::mem::discriminant(&other) {
        choices.push(other);
    }
    if part.is_u64() {
        choices.extend([json!(below(50, rng)), json!(i64::MAX), json!(1u64 << 32)]);
    }
    choices.extend(
        part.is_f64().then(|| [json!(1e308), json!(5e-324), json!(-1.0)]).into_iter().flatten(),
    );
    *part = choices.get(below(choices.len(), rng))?.clone();
    Some(input.to_string().into_bytes())
}

/// Goes down from the root, so that a long list is chosen no more often than a count beside it.
fn pick<'a>(tree: &'a mut Value, rng: &mut Generator) -> &'a mut Value {
    let count = match tree {
        Value::Array(items) if rng.uniform() < 0.7 => items.len(),
        Value::Object(fields) => fields.len(),
        _ => 0,
    };
    if count == 0 {
        return tree;
    }
    let part = match tree {
        Value::Object(fields) => fields.values_mut().nth(below(count, rng)).unwrap(),
        items => &mut items[below(count, rng)],
    };
    pick(part, rng)
}
