//! The headline ratios, as Markdown tables. Times are nanoseconds for each particle and step.

use ssmc::__private::InstructionSet::{self, Avx2, Avx512};

use ssmc::Model;

use crate::plain;
use crate::timing::{Contender, Runs, pool, race};
use crate::workloads::Workload;

/// Prints the named parts, or all of them. False if two contenders give different answers.
pub fn run(parts: &[&str]) -> bool {
    const PARTS: [&str; 5] = ["plain", "loaded", "panel", "threads", "scaling"];
    if let Some(part) = parts.iter().find(|part| !PARTS.contains(part)) {
        eprintln!("no table is called `{part}`; there are {}", PARTS.join(", "));
        return false;
    }
    let wanted = |part| parts.is_empty() || parts.contains(&part);
    let mut agreed = !wanted("plain") || pool(1).install(against_plain);
    agreed &= !wanted("loaded") || pool(1).install(loaded);
    agreed &= !wanted("panel") || pool(1).install(crate::panel::run);
    if wanted("threads") {
        threads();
    }
    if wanted("scaling") {
        pool(1).install(scaling);
    }
    agreed
}

/// Short runs get many rounds, so that each contender is likely to meet a quiet moment.
fn rounds(particle_steps: usize) -> u64 {
    (100_000_000 / particle_steps).clamp(25, 1000) as u64
}

/// Enough runs that a round takes some milliseconds.
fn repeats(particle_steps: usize) -> u64 {
    (1_000_000 / particle_steps).max(1) as u64
}

fn against_plain() -> bool {
    println!(
        "\n| Workload | Particles | Plain Rust | AVX-512 | Ratio | AVX2 | Ratio | Result | Plain result |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|--:|");
    let mut agreed = true;
    for workload in Workload::NAMES.into_iter().filter_map(Workload::named) {
        let Workload { name, data, params, steps, .. } = &workload;
        if *name == "nile" {
            let plain = |seed| plain::nile_if2(data, params, 1000, 100, seed);
            agreed &=
                row("nile, IF2", 1000, 100 * steps, &plain, &|seed| workload.if2(1000, 100, seed));
            continue;
        }
        for particles in [100, 10_000] {
            let ours = |seed| workload.filter(particles, seed);
            agreed &= row(name, particles, *steps, &|seed| workload.plain(particles, seed), &ours);
            if *name == "volatility" {
                let plain = |seed| plain::volatility_simplified(data, params, particles, seed);
                agreed &=
                    row("volatility, loop simplified by hand", particles, *steps, &plain, &ours);
            }
        }
    }
    agreed
}

fn row(name: &str, particles: usize, steps: usize, plain: Contender, ours: Contender) -> bool {
    let capped = |set: InstructionSet| {
        move |seed| {
            set.cap();
            ours(seed)
        }
    };
    let [plain, narrow, wide] =
        race(rounds(particles * steps), 1, [plain, &capped(Avx2), &capped(Avx512)]);
    let each = |runs: &Runs| runs.best / (particles * steps) as f64;
    let cells = |set, runs: &Runs| match InstructionSet::available().contains(&set) {
        true => format!("{:.2} | {:.1}×", each(runs), plain.best / runs.best),
        false => "absent | ".to_owned(),
    };
    let agreed = wide.agrees_with(&plain) && wide.results == narrow.results;
    println!(
        "| {name} | {particles} | {:.1} | {} | {} | {:.2} | {:.2}{} |",
        each(&plain),
        cells(Avx512, &wide),
        cells(Avx2, &narrow),
        wide.mean().0,
        plain.mean().0,
        if agreed { "" } else { " DISAGREES" },
    );
    agreed
}

/// False unless a model loaded at run time gives the macro's bits.
fn loaded() -> bool {
    println!("\n| Workload | Particles | Macro | Loaded | Ratio |\n|---|--:|--:|--:|--:|");
    let mut agreed = true;
    for compiled in Workload::NAMES.into_iter().filter_map(Workload::named) {
        let (loaded, name) = (compiled.loaded(), compiled.name);
        for particles in [100, 10_000] {
            let size = particles * compiled.steps;
            let [first, second] =
                [&compiled, &loaded].map(|it| move |seed| it.filter(particles, seed));
            let [first, second] = race(rounds(size), 1, [&first, &second]);
            agreed &= first.results == second.results;
            let [first, second] = [first, second].map(|runs| runs.best / size as f64);
            println!(
                "| {name} | {particles} | {first:.2} | {second:.2} | {:.2}× |",
                second / first
            );
        }
    }
    agreed
}

fn threads() {
    println!("\n| Work on volatility | One thread | Two threads | Speed-up |\n|---|--:|--:|--:|");
    let (workload, pools) = (Workload::volatility(), [pool(1), pool(2)]);
    let row = |name, particles: usize, work: Contender| {
        let [on_one, on_two] = pools.each_ref().map(|pool| move |seed| pool.install(|| work(seed)));
        let size = particles * workload.steps;
        let [one, two] =
            race(rounds(size), 1, [&on_one, &on_two]).map(|runs| runs.best / size as f64);
        println!("| {name} | {one:.2} | {two:.2} | {:.2}× |", one / two);
    };
    row("A filter of 100 particles", 100, &|seed| workload.filter(100, seed));
    row("A filter of 100,000 particles", 100_000, &|seed| workload.filter(100_000, seed));
    row("Two PMMH chains of 100 particles", 2 * 500 * 100, &|seed| {
        workload.pmmh(2, 500, seed).chains()[0].log_likelihood()[0]
    });
    row("Four chains of `fit`, for each draw and step", 4 * 1000, &|seed| {
        let fit =
            ssmc::Fit::default().draws(1000).seed(seed).run(&workload.model, &ssmc::Values::new());
        fit.expect("the fit runs").summary().rows()[0].mean
    });
    // These share nothing, so their speed-up is what the machine's second core is worth.
    row("Two plain loops, as a control", 2 * 2000, &|seed| {
        let half = |half| workload.plain(2000, 2 * seed + half);
        let (first, second) = rayon::join(|| half(0), || half(1));
        first + second
    });
}

fn scaling() {
    println!("\n| Volatility | From | To | Growth |\n|---|--:|--:|--:|");
    let row = |name, sizes: [(usize, usize); 2]| {
        let [small, large] = sizes.map(|(particles, steps)| {
            let workload = Workload::volatility_of_length(steps);
            // The small case is repeated, so that both are timed over as long a stretch.
            let runs = (sizes[1].0 * sizes[1].1 / (particles * steps)) as u64;
            move |seed| (0..runs).map(|run| workload.filter(particles, seed * runs + run)).sum()
        });
        let [small, large] =
            race(5, 1, [&small, &large]).map(|runs| runs.best / (sizes[1].0 * sizes[1].1) as f64);
        println!("| {name} | {small:.2} | {large:.2} | {:.2}× |", large / small);
    };
    row("10,000 to 1,000,000 particles, 100 steps", [(10_000, 100), (1_000_000, 100)]);
    row("1000 to 100,000 steps, 1000 particles", [(1000, 1000), (1000, 100_000)]);

    println!("\n| Linking volatility | Nanoseconds for each step |\n|---|--:|");
    for steps in [1000, 100_000] {
        let Workload { model, data, .. } = Workload::volatility_of_length(steps);
        let link =
            |_| model.blueprint().build(&data).map_or(f64::NAN, |it| it.process().steps(0) as f64);
        let [runs] = race(rounds(50 * steps), 1, [&link]);
        println!("| {steps} steps | {:.0} |", runs.best / runs.mean().0);
    }
}

/// Times one filter on one thread and prints JSON, for the comparison with peers and for a profiler.
pub fn time_one(settings: &[&str]) -> bool {
    let parse = || match *settings {
        [name, particles, rounds] => {
            let workload = Workload::named(if name == "if2" { "nile" } else { name })?;
            Some((
                name == "if2",
                workload,
                particles.parse::<usize>().ok().filter(|&count| count > 0)?,
                rounds.parse().ok()?,
            ))
        }
        _ => None,
    };
    let Some((fit, workload, particles, rounds)) = parse() else {
        eprintln!("usage: time <{}|if2> <particles> <rounds>", Workload::NAMES.join("|"));
        return false;
    };
    let size = particles * workload.steps * if fit { 100 } else { 1 };
    let work = |seed| {
        if fit { workload.if2(particles, 100, seed) } else { workload.filter(particles, seed) }
    };
    let [runs] = pool(1).install(|| race(rounds, repeats(size), [&work]));
    println!("{}", serde_json::json!({ "ns": runs.best / size as f64, "results": runs.results }));
    true
}
