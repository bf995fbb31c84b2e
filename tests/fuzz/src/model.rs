//! A model's text, through every stage of the compiler. A header may follow a zero byte.

use ssmc_compiler::{Diagnostic, Text, decode, header};

use crate::{Target, sources};

pub fn target() -> Target {
    let seeds = || {
        let folders =
            ["macros/compiler/src/tests", "tests/cases", "tests/manuals", "tests/language"];
        let texts = sources::texts(&folders, &[".bug"]).into_iter();
        let texts = texts.filter(|text| text.contains('~') || text.contains("<-"));
        let headed = "x[1] ~ dexp(a); for (t in 2:T) { x[t] ~ dexp(f(x[t-1])); y[t] ~ dpois(x[t]) }; a ~ dexp(1)\0\
                      data y[T]; param a; latent x; time t; use f(x);";
        texts.chain([headed.to_owned()]).map(String::into_bytes).collect()
    };
    let run = |input: &[u8]| {
        let mut parts = input.splitn(2, |&byte| byte == 0).map(decode);
        let body = parts.next().unwrap_or_default();
        for mistake in compile(&body, parts.next()).err().unwrap_or_default() {
            Text::describe(&body, &mistake);
        }
    };
    let words = "macros/compiler/src";
    Target { run: Box::new(run), seeds: Box::new(seeds), words, has_trees: false }
}

fn compile(body: &str, header: Option<String>) -> Result<(), Vec<Diagnostic>> {
    let text = Text::parse(body)?;
    let names = text.names();
    let data = names.iter().filter(|it| it.definition.is_none() || it.name.starts_with('y'));
    let ranks = data.map(|it| (&*it.name, it.rank.unwrap_or(0))).collect();
    let model = text.analyse(&header.unwrap_or_else(|| header::write(&ranks, &[], &[], None)))?;
    model.summary();
    model.rust("Model");
    Ok(())
}
