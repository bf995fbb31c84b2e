//! The compiler and the library give remedies in terms of a header and of Rust. This puts them in terms of
//! the command's options.

/// What they say, and what the command says. Each `{}` stands for one name.
const REWORDED: &[(&str, &str)] = &[
    // The compiler.
    ("name time in the header, as in `time t;`", "name the loop over time, as in --time t"),
    ("say which in the header: `time {};` or `time {};`", "say which with --time {} or --time {}"),
    ("a parameter: `param {};`", "a parameter with --param {}"),
    ("remove it from `param`, or add", "leave it out of --param, or add"),
    ("is both `latent` and `param`", "is given to both --latent and --param"),
    (
        "define it in the model's text, as in",
        "define it in the model or in a --functions file, as in",
    ),
    // Linking and filtering.
    ("declare `{}` as `latent`", "draw it for each particle with --latent {}"),
    ("use a smoother", "use `ssmc smooth`"),
    ("smooth by ancestry instead", "add --ancestry"),
    ("`Bootstrap` serves", "--method bootstrap serves"),
    ("use a particle filter", "use --method bootstrap"),
    ("or `fix` it", "or a value with --set"),
    (
        "hold it with `fix`, or learn it with `LiuWest` or `Fit`",
        "give it a value with --set, or learn it with --method liu-west or `ssmc fit`",
    ),
    ("for a long series use `Fit`", "for a long series use `ssmc fit`"),
    // Fitting.
    (
        "declare it `latent`, or hold one of the two fixed",
        "name it in --latent, or hold one of the two with --fix",
    ),
    ("Give starting values", "Give starting values with --params or --set"),
    ("give starting values under which", "give starting values (--params or --set) under which"),
    ("fix the number of draws to run for longer", "give --draws to run for longer"),
    ("resume it to finish", "the same command with --resume finishes it"),
    ("use smaller proposals or more particles", "lengthen --warmup, or use more particles"),
    ("use more particles or smaller proposals", "use more particles, or lengthen --warmup"),
    (
        "hold such a parameter fixed, or make it latent",
        "hold such a parameter with --fix, or name it in --latent",
    ),
    ("and a profile gives an interval", "and --profile gives an interval"),
    ("use smaller perturbations", "use smaller perturbations (--sd)"),
    (
        "search again from the estimate",
        "search again from the estimate, with its estimate.json as --params",
    ),
    (
        "fit again with every random state monitored",
        "fit again with every random state in --monitor",
    ),
    ("allow more simulations", "raise --simulations"),
    ("or the synthetic likelihood", "or --synthetic"),
    ("transform it, or use ABC", "transform it, or leave out --synthetic"),
    ("or fit by ABC", "or fit it with `ssmc abc`"),
    ("give it another, or declare it `latent`", "give it another, or name it in --latent"),
    ("allow more iterations", "raise --iterations"),
    ("allow more draws, or raise the tolerance", "raise --draws or --tolerance"),
    ("; lower the tolerance", "; lower --tolerance"),
    // Cross-validation.
    ("leave the future out instead", "use --leave-out future"),
    ("declare the units' random effects `latent`", "name the units' random effects in --latent"),
    ("fit more of the first times", "raise --first"),
    ("refit at a lower Pareto k", "lower --threshold"),
    // The index of errors.
    ("without a `time` line", "without --time"),
    (", or in a `use` line", ""),
    (
        "listed in `data`, or a size in the extents of `data`",
        "given by --data or --set, or a size that the length of the data shows",
    ),
    (
        "written in Rust and named in a `use` line",
        "written in the model's text, or in a --functions file",
    ),
    ("the header included", "the data included"),
    (" A Rust function that returns an array is a whole right side.", ""),
    ("neither a size from the header nor the index", "not the index"),
    ("the loop over time in the header", "the loop over time with --time"),
    ("name the variable in `param`", "name the variable in --param"),
    (
        " It weighs an observation, so that cannot have a distribution that is imported `without density`.",
        "",
    ),
];

/// Errors that `ssm!` explains in terms that the command does not have at all.
const EXPLAINED: [(&str, &str); 2] = [
    (
        "S004",
        "the model's file cannot be read\n\nOnly the library gives this error. The command names a file \
         that it cannot read, and why.",
    ),
    (
        "S005",
        "the options do not fit the model\n\n--latent and --param name random nodes, and no node is \
         given to both. --time names the index of a loop.",
    ),
];

/// A message, a remedy or a warning, as the command gives it.
pub fn reword(text: &str) -> String {
    let text = REWORDED.iter().fold(text.to_owned(), |text, (from, to)| {
        replace(&text, from, |names| {
            names.iter().fold((*to).to_owned(), |to, name| to.replacen("{}", name, 1))
        })
    });
    replace(&text, "another setting of `{}`", |names| match names[0] {
        "start" | "starts" => "other starting values (--params, --set or --disperse)".to_owned(),
        "sampler" | "method" => "another method".to_owned(),
        setting => format!("another setting of {}", option(setting)),
    })
}

/// A space in the pattern also matches the end of a line.
fn replace(text: &str, pattern: &str, with: impl Fn(&[&str]) -> String) -> String {
    let flat = text.replace('\n', " ");
    let first = pattern.split("{}").next().unwrap_or_default();
    let (mut result, mut done) = (String::new(), 0);
    for (start, _) in flat.match_indices(first) {
        let Some((names, length)) = matched(&flat[start..], pattern).filter(|_| start >= done)
        else {
            continue;
        };
        result += &text[done..start];
        result += &with(&names);
        done = start + length;
    }
    result + &text[done..]
}

/// The names in the pattern's gaps, and the length of the match, if the text starts with one.
fn matched<'a>(text: &'a str, pattern: &str) -> Option<(Vec<&'a str>, usize)> {
    let mut parts = pattern.split("{}");
    let (mut rest, mut names) = (text.strip_prefix(parts.next()?)?, Vec::new());
    for part in parts {
        let (name, after) = rest.split_once(part).filter(|(name, _)| !name.contains('`'))?;
        names.push(name);
        rest = after;
    }
    Some((names, text.len() - rest.len()))
}

/// What an error code means. The header of each example becomes comments that give the options.
pub fn explanation(code: &str) -> Option<String> {
    if let Some((code, text)) = EXPLAINED.iter().find(|(known, _)| known.eq_ignore_ascii_case(code))
    {
        return Some(format!("## {code}: {text}"));
    }
    let line = |line: &str| match line.strip_suffix(';').and_then(|line| line.split_once(' ')) {
        Some(("data", names)) => format!("# with data for {names}\n"),
        Some((option @ ("latent" | "param" | "time"), names)) => {
            format!("# with --{option} {}\n", names.replace(' ', ""))
        }
        _ => format!("{line}\n"),
    };
    let text: String = reword(ssmc_compiler::explain(code)?).lines().map(line).collect();
    Some(text.trim_end().to_owned())
}

/// The option that stands for a setting of the library.
pub fn option(setting: &str) -> String {
    let name = match setting {
        "members" => "particles",
        "fixed" => "fix",
        "only" => "task",
        "searches" => "starts",
        "starts" => "disperse",
        "initial_values" => "initial-value",
        "initial_sd" => "sd",
        "filter" => "method",
        same => same,
    };
    format!("--{name}")
}

/// The options that shrink what the library found too large for the memory.
pub fn smaller(what: &str, command: &str) -> &'static str {
    let has = |word| what.contains(word);
    match command {
        "simulate" => "lower --replicates",
        "abc" if has("ABC") => "lower --draws",
        "abc" if has("simulations") => "lower --simulations",
        "smc2" => "lower --draws, --runs or --particles",
        _ if has("replicates") => "lower --replicates",
        _ if has("never resampled") => "lower --particles, or raise --threshold",
        _ if has("swarms") => "lower --particles, --iterations or --starts",
        _ if what == "the chains" => "lower --chains",
        "smooth" | "forecast" if what == "the draws" => "lower --paths",
        _ if what == "the draws" => {
            "lower --draws or --chains, or --monitor less; --thin spans the same iterations with fewer draws"
        }
        "forecast" if has("paths") || has("moves") => "lower --paths or --horizon",
        "forecast" if has("history") => "lower --particles or --horizon",
        _ if has("paths") || has("moves") => "lower --paths",
        _ => "lower --particles",
    }
}
