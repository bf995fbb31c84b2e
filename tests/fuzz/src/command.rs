//! The command: `check` on a model with its data, and what reads the folder of a run.

use std::fs;
use std::path::Path;

use serde_json::{Map, Value};

use crate::subject::Subject;
use crate::{Target, layout, sources, trees};

const FILES: [&str; 7] = [
    "run.json",
    "result.json",
    "prior.json",
    "inputs/data.json",
    "inputs/params.json",
    "fit.ssmc",
    "runs.ssmc",
];
const MODEL: &str = "model {
    phi ~ dunif(-1, 1)
    for (i in 1:n) {
        x[i, 1] ~ dnorm(0, 1)
        for (t in 2:T) { x[i, t] ~ dnorm(phi * x[i, t-1], 1) }
        for (t in 1:T) { y[i, t] ~ dnorm(x[i, t], 2) }
    }
}";
const DATA: &str = "site,year,y\nA,2001,0.3\nA,2002,1.2\nB,2001,-0.4\nB,2002,0.1\n";
const RUNS: [&str; 5] = [
    "fit --chains 2 --warmup 20 --draws 12 --monitor x",
    "pmmh --chains 1 --warmup 10 --draws 12",
    "if2 --particles 4 --iterations 2 --starts 2",
    "smc2 --runs 2 --draws 20",
    "filter --set phi=0.5",
];

/// Whether it succeeded.
fn ssmc(line: &str) -> bool {
    ssmc_cli::main(line.split(' ').map(Into::into).collect()) == 0
}

/// An input is a model, a zero byte and a data file.
pub fn check() -> Target {
    let seeds = || {
        let folders = ["tests/cases", "cli/tests/fixtures/data"];
        let mut seeds = Vec::new();
        for model in folders.iter().flat_map(|folder| sources::files(folder, &[".bug"])) {
            let endings = ["data.json", ".csv", ".inp", ".R", ".txt"];
            for data in sources::files(model.parent().unwrap(), &endings) {
                seeds.push([&model, &data].map(|path| fs::read(path).unwrap()).join(&0));
            }
        }
        seeds.retain(|seed| seed.len() <= sources::LONGEST);
        seeds
    };
    let run = |input: &[u8]| {
        let mut parts = input.splitn(2, |&byte| byte == 0);
        for name in ["model.bug", "data"] {
            fs::write(name, parts.next().unwrap_or_default()).unwrap();
        }
        ssmc("check model.bug --data data");
    };
    let words = "macros/compiler/src/tables";
    Target { run: Box::new(run), seeds: Box::new(seeds), words, has_trees: false }
}

/// A tree has a member for each file of a folder.
pub fn folders() -> Target {
    let open = |tree: &Value| {
        fs::remove_dir_all("in").ok();
        fs::create_dir_all("in/inputs")?;
        fs::write("in/inputs/model.bug", MODEL)?;
        for (name, tree) in FILES.iter().filter_map(|name| Some((name, tree.get(name)?))) {
            let is_json = name.ends_with(".json");
            let file = if is_json { tree.to_string().into_bytes() } else { layout::encode(tree) };
            fs::write(Path::new("in").join(name), file)?;
        }
        ssmc("summary in");
        ssmc("summary in --out out --overwrite --json");
        ssmc("forecast --from in --horizon 1 --paths 2 --seed 1 --threads 1");
        Ok(())
    };
    let subject = Subject { name: "folder", samples: Vec::new(), open: Box::new(open) };
    let seeds = || RUNS.map(|run| trees::input("folder", &folder(run))).into();
    Target { seeds: Box::new(seeds), ..trees::target(vec![subject]) }
}

fn folder(run: &str) -> Value {
    fs::write("model.bug", MODEL).and(fs::write("data.csv", DATA)).unwrap();
    assert!(ssmc(&format!(
        "{run} model.bug --data data.csv --seed 1 --threads 1 --out out --overwrite"
    )));
    let tree = |name: &str| {
        let file = fs::read(Path::new("out").join(name)).ok()?;
        let mut tree = trees::parse(&file).unwrap_or_else(|| layout::decode(&file));
        if name == "prior.json" {
            let draws = tree.as_object_mut()?.values_mut().filter_map(Value::as_array_mut);
            draws.for_each(|draws| draws.truncate(20));
        }
        Some((name.to_owned(), tree))
    };
    Map::from_iter(FILES.into_iter().filter_map(tree)).into()
}
