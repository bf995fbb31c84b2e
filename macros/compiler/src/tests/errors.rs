use super::{WALK, analyse, error, model, obstacle};
use crate::{Part, codes, expand, explain};

/// The codes of what only a filter cannot do.
const FILTERS_ONLY: [&str; 4] = ["S019", "S020", "S021", "S022"];

/// Checks the code, the text pointed at, and a part of the message or the help.
#[track_caller]
pub(super) fn check(header: &str, body: &str, code: &str, culprit: &str, words: &str) {
    let error =
        if FILTERS_ONLY.contains(&code) { obstacle(header, body) } else { error(header, body) };
    let text = if error.span.part() == Part::Header { header } else { body };
    assert_eq!((error.code, &text[error.span.bytes()]), (code, culprit), "{error:#?}");
    let all = format!("{} {}", error.message, error.help.as_deref().unwrap_or_default());
    assert!(all.contains(words), "{error:#?}");
}

#[test]
fn each_example_of_the_index_gives_its_code_and_each_repair_compiles() {
    assert_eq!(include_str!("../errors.md").matches("\n## ").count(), codes().count());
    for code in codes() {
        let examples = explain(code).unwrap().split("```bugs").skip(1);
        let found: Vec<Vec<_>> = examples
            .map(|block| {
                let input = format!("struct M; {}", block.split("```").next().unwrap());
                let output = expand(input.parse().unwrap(), "".as_ref(), &|_| None).to_string();
                assert_eq!(output.contains("compile_error"), !output.contains("Definition"));
                assert!(!(FILTERS_ONLY.contains(&code) && output.contains("compile_error")));
                codes().filter(|code| output.contains(&format!("[{code}]"))).collect()
            })
            .collect();
        assert_eq!(found, [vec![code], vec![]]);
    }
    assert_eq!(explain("s006"), explain("S006"));
    assert_eq!(explain("S0"), None);
}

#[test]
fn syntax() {
    check("", "a ~ dnorm(0, 1\nb <- 2", "S001", "b", "expected `,` or `)`");
    check("", "model { a <- 1", "S001", "{", "never closed");
    check("", "a <- 1 }", "S001", "}", "a declaration");
    check("", "a <- 2b", "S001", "b", "`*`");
    check("", "a <- 1 − 2", "S001", "−", "word processor");
    check("", "a <- step(b<-1)", "S001", "<-", "`< -`");
    check("", "a <- 0 < b < 1", "S001", "<", "chained");
    check("", "a ~ dflat", "S001", "dflat", "arguments of `dflat`");
    check("", "a <- 1 /* open", "S001", "/", "never closed");
    check("", "# nothing", "S001", "", "empty");
    check("data v;", "for (i in v) a[i] <- 1", "S011", "v", "`1:n`");
    check("data y[n * 2];", "a <- 1", "S001", "*", "`]`");
    check("", "model { a <- 1 }\nlist(N = 3)", "S012", "list", "files of their own");
}

#[test]
fn a_range_beside_arithmetic_needs_brackets() {
    check("", "for (t in 1:T-1) x[t] <- 0", "S002", "1:T-1", "`1:(T - 1)`");
    check("", "y <- sum(x[a+1:4])", "S002", "a+1:4", "`(a + 1):4`");
    check("", "y <- sum(x[1:2*n])", "S002", "1:2*n", "`(1:2) * n`");
    model("data w[_];", "y <- sum(w[(1:3) + 1])");
}

#[test]
fn names_and_calls() {
    check("", "tau.y ~ dexp(1); a <- tau_y + tau_y", "S006", "tau_y", "did you mean `tau.y`");
    check("", "a <- rain[1, 2]", "S006", "rain", "`data rain[_, _];`");
    check("", "a <- 2 * pi", "S006", "pi", "3.14159");
    check("", "for (t in 1:3) a[t] <- 1\n b[t] <- t", "S007", "t", "braces");
    check("", "a ~ dnrom(0, 1)", "S008", "dnrom", "`dnorm`");
    check("", "a ~ exp(1)", "S008", "exp", "`<-`");
    check("", "a <- dnorm(0, 1)", "S008", "dnorm", "`~`");
    check("", "a <- pnorm(0, 1, 2)", "S009", "pnorm(0, 1, 2)", "`pnorm(q, mean = .., sd = ..)`");
    check("data v[2];", "a <- v(1)", "S008", "v", "square brackets");
    for call in [
        "dnorm(0)",
        "dnorm(0, sd = 1, var = 1)",
        "dnorm(sd = 1, sd = 1)",
        "dnorm(0, )",
        "dnorm(0, sigma = 1)",
    ] {
        check(
            "",
            &format!("a ~ {call}"),
            "S009",
            call,
            "`dnorm(mean, tau)` or `dnorm(mean, sd = ..)`",
        );
    }
    check("", "a ~ dgamma(2, sd = 1)", "S009", "dgamma(2, sd = 1)", "`dgamma(mean = .., sd = ..)`");
    check("", "a <- log(8, 2)", "S009", "log(8, 2)", "`log(x)`");
    check("use f(u, v);", "a <- f(1)", "S009", "f(1)", "`f(u, v)`");
    check(
        "data m[2], U[2, 2], k;",
        "a ~ dmnorm(m, cholesky = U, prec_param = k)",
        "S009",
        "k",
        "0 or 1",
    );
}

#[test]
fn the_header() {
    check("data y, y;", "a <- y", "S005", "y", "twice");
    check("data n[3], y[n];", "a <- 1", "S005", "n", "is an array");
    check("latent levl;", "level ~ dexp(1)", "S005", "levl", "`level`");
    check("data y; param y;", "y ~ dexp(1)", "S005", "y", "is data");
    check("latent a; param a;", "a ~ dexp(1)", "S005", "a", "both");
    check("time s;", "for (t in 1:3) a[t] <- 1", "S005", "s", "not the index");
    check("use a::f(x); use b::f(x);", "a <- 1", "S005", "f", "twice");
    check("data y[n];", "n <- 3", "S012", "n", "is a size");
}

#[test]
fn ranks_and_shapes() {
    check("", "x[1] <- 1; a <- x[1, 1]", "S010", "x[1, 1]", "2 indices");
    check("data N;", "a <- N[1]", "S010", "N[1]", "a scalar");
    check("data t[3];", "for (t in 1:3) a[t] <- t[1]", "S010", "t[1]", "rename");
    check("", "for (t in 1:3) t <- 1", "S012", "t", "index of a loop");
    check("data v[3];", "a ~ dnorm(v, 1)", "S011", "v", "`mean` of `dnorm`");
    check("data v[3];", "a[1] <- 2 * v[]", "S011", "a[1]", "a vector");
    check("data v[3];", "a[1] ~ ddirch(v[])", "S011", "a[1]", "`ddirch` gives a vector");
    check("data v[3]; use f(v[]) -> [];", "a <- sum(f(v))", "S011", "f(v)", "whole right side");
    check("data v[3];", "a ~ dcat(v) T(1, 2)", "S013", "T(1, 2)", "cannot be truncated");
    check("", "a ~ dexp(1) T(2, 1)", "S013", "T(2, 1)", "lower bound comes first");
}

#[test]
fn structure_must_follow_from_the_data() {
    let prior = "k ~ dpois(2); n <- k + 1;";
    for (rest, words) in [
        ("for (i in 1:n) a[i] <- 1", "bound of a loop"),
        ("if (n > 1) a <- 1", "`ifelse("),
        ("a[n] <- 1", "on the left"),
        ("a <- sum(w[1:n])", "a range"),
        ("a <- sum(w[c(1, n)])", "vector of indices"),
        ("a <- rep(1, n)", "an extent"),
        ("var a[n]; a[1] <- 1", "an extent"),
    ] {
        check("data w[9];", &format!("{prior} {rest}"), "S015", "n", words);
    }
    model("data k, w[9];", &format!("{prior} for (i in 1:n) a[i] <- sum(w[1:n])"));
    model("", "for (i in 1:3) p[i] ~ dexp(1); for (i in 1:length(p)) a[i] <- p[i]");
    check("", "data { a ~ dflat() } model { b <- a }", "S014", "dflat", "cannot be drawn");
}

#[test]
fn repeated_circular_and_absent_elements() {
    check("data x[3];", "for (t in 1:3) { m <- x[t] }", "S016", "m", "each value of `t`");
    check(
        "data y[T];",
        "for (t in 1:T) { s ~ dexp(1); y[t] ~ dpois(s) }",
        "S016",
        "s",
        "out of the loop",
    );
    check("data T;", "x[1] <- 0; for (t in 1:T) x[t] <- 1", "S016", "x[t]", "`x[1]`");
    check("data T;", "for (t in 1:T) x[t] <- 1; x[T] <- 0", "S016", "x[T]", "`x[T]`");
    check(
        "data n, T;",
        "for (i in 1:n) { x[i, 1] <- 0; for (t in 1:T) x[i, t] <- 1 }",
        "S016",
        "x[i, t]",
        "`x[1, 1]`",
    );
    check("", "a <- 1; a ~ dexp(1)", "S016", "a", "twice");
    check("", "m ~ dexp(1); a <- 2 * m; a ~ dexp(m)", "S016", "a", "twice");
    check(
        "data T;",
        "m ~ dexp(1); x[1] <- 1; for (t in 1:T) x[t] ~ dexp(m)",
        "S016",
        "x[t]",
        "`x[1]`",
    );
    check("data T;", "for (t in 1:T) a[t] <- 2 * a[t]", "S017", "a[t]", "itself");
    check("", "a ~ dnorm(b, 1); b <- a", "S017", "b", "itself");
    check("data T;", "for (t in 1:T) x[t] ~ dnorm(x[t-1], 1)", "S018", "x[t-1]", "`x[0]`");
    check("data T;", "for (t in 2:T) x[t] ~ dnorm(x[t-1], 1)", "S018", "x[t-1]", "`x[1]`");
    check("data T;", "for (t in 1:T) x[t] <- t; a <- x[T+1]", "S018", "x[T+1]", "`x[T+1]`");
    check("data v[3];", "a <- v[4]", "S018", "v[4]", "extent");
    check("", "x[0] <- 1", "S018", "x[0]", "from 1");
}

#[test]
fn what_is_only_unusual_is_accepted() {
    for body in [
        "for (i in 1:flag) a <- 1; for (i in 1:(1 - flag)) a <- 2",
        "for (i in 1:n) a[i] <- 1; for (i in 1:flag) a[i] <- 2",
        "if (flag) { a <- b; b <- 1 } else { b <- a; a <- 1 }",
        "for (t in 1:n) if (t == 1) x[t] <- 0 else x[t] <- x[t-1]",
        "for (i in 1:n) for (j in w[i]:(w[i+1] - 1)) a[j] <- i",
        "for (t in 1:n) for (k in 1:(t-1)) a[t, k] <- w[t-1]",
        "for (t in 1:n) a[t] <- sum(w[1:(t-1)])",
        "for (i in 1:n) { a[2 * i] <- 1; a[2 * i - 1] <- 0 }",
        "for (i in 1:3) a[i, i] <- 1; a[1, 2] <- 0",
        "for (i in 2:1) a[i] <- w[i - 2]",
        "for (n in 1:n) a[n] <- n",
        "w[1] <- 0",
        "data { z <- log(n) } model { z ~ dnorm(0, 1) }",
    ] {
        model("data flag, n, w[_];", body);
    }
}

#[test]
fn a_model_that_is_not_markov_names_the_read_and_the_way_out() {
    for (rest, culprit, words) in [
        ("for (t in 1:T) y[t] ~ dnorm(x[t] - mean(x[]), 1)", "x[]", "grows"),
        ("for (t in 1:T) y[t] ~ dnorm(x[t] - mean(x[1:T]), 1)", "x[1:T]", "grows"),
        ("for (t in 1:T) y[t] ~ dnorm(sum(x[t:T]), 1)", "x[t:T]", "grows"),
        ("for (t in 1:T) y[t] ~ dnorm(sum(x[1:t]), 1)", "x[1:t]", "running total"),
        ("y[1] ~ dnorm(sum(x), 1)", "x", "`param x;`"),
        ("k ~ dpois(1); for (t in 5:T) y[t] ~ dnorm(x[t-k], 1)", "x[t-k]", "`k` chooses"),
        (
            "m[1:T] <- 2 * x[1:T]; for (t in 1:T) y[t] ~ dnorm(m[t] + x[t], 1)",
            "m[1:T]",
            "in a loop",
        ),
    ] {
        check("data y[T];", &format!("{WALK} {rest}"), "S020", culprit, words);
        model("data y[T]; param x;", &format!("{WALK} {rest}"));
    }
    let backward = "x[T] ~ dexp(1); for (t in 1:(T-1)) x[t] ~ dexp(x[t+1]); y ~ dexp(x[1])";
    check("data T, y;", backward, "S020", "x[t+1]", "own future");
    let convolution = "x[1] ~ dexp(1); for (t in 2:T) { for (k in 1:(t-1)) c[t, k] <- x[t-k]; x[t] ~ dexp(sum(c[t, 1:(t-1)])) }";
    check("data T;", convolution, "S020", "x[t-k]", "grows");
}

#[test]
fn bounded_reads_are_markov() {
    for mean in [
        "x[1] + x[T]",
        "sum(x[1:3]) + sum(x[(T-2):T]) + sum(x[1:lag])",
        "x[w[t]] + x[t - lag] + x[t - w[t]] + x[t+1]",
        "sum(x[(t-lag):t]) + sum(x[max(1, t-3):t]) + sum(x[w[t]:t])",
        "x[t] / length(x[]) + sum(w[]) + sum(y[1:(t-1)])",
    ] {
        model(
            "data y[T], w[T], lag;",
            &format!("{WALK} for (t in 5:(T-1)) y[t] ~ dnorm({mean}, 1)"),
        );
    }
}

#[test]
fn a_phase_reports_all_its_errors_and_no_more() {
    let codes =
        |body| analyse("", body).unwrap_err().iter().map(|error| error.code).collect::<Vec<_>>();
    assert_eq!(
        codes("a <- 1 +* 2\nfor (t in 1:T-1) { b[t] <- 1 }\nc ~ 3\nd <- e"),
        ["S001", "S002", "S001"]
    );
    assert_eq!(
        codes("a ~ dnrom(u, 1); b ~ dnorm(a); c[1:2] <- u; d <- c[1, 1]"),
        ["S008", "S006", "S009", "S010"]
    );
}
