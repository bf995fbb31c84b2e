//! Every function of numbers and of arrays.

use ssmc::Values;

use super::{check_all, with_priors};

fn means(before: &str, formulas: &str) {
    let case = |formula: &str| {
        let text = format!("{before} y ~ dnorm({}, 0.5)", formula.trim());
        (with_priors(&text), Values::new().with("y", 0.3))
    };
    check_all(formulas.split(';').map(case));
}

const OF_NUMBERS: &str = "m + a; m - a; -m; m * a; m / a; ifelse(m > 0, a, m * b); min(m, a); max(m, a);
    pmin(m, a); pmax(m, a); abs(m); a * equals(m, 1); a * (m == 1); a * (m != 1); a * (m < p); a * (m <= p);
    a * (m > p); a * (m >= p); a * (m > 0 && p > 0.4); a * (m > 0 || p > 0.4); a * !(m > 0); a * step(m);
    a * sign(m); a * floor(m); a * ceiling(m); a * trunc(3 * m); a * round(m); a * dround(m / 7, 1); m %% a;
    m * (3 %/% a); sqrt(a); cube(m); pow(a, m); m^2; m^3; m^-2; a^0.5; a^-0.5; a^1.7; 2^m; pow(1 + m / 100, 70);
    pow(m - 3, round(a)); exp(m); expm1(m); log(a); log1p(a); log2(a); log10(a); logit(p); ilogit(m);
    probit(p); phi(m); cloglog(p); icloglog(m); sin(m); cos(m); tan(p); asin(p); acos(p); atan(m);
    atan2(m, a); sinh(m); cosh(m); tanh(m); asinh(m); acosh(1 + a); atanh(p); gamma(a); factorial(a);
    loggam(a); logfact(a); besselK(a, b, 0); log(a * b / c); log(ilogit(m)); log(1 - ilogit(m));
    log(phi(m)); sqrt(m * m); log(m * m); 1 / (1 / a); exp(log(a)); logit(ilogit(m)); log(-m * -m * a)";

#[test]
fn of_numbers() {
    means("", OF_NUMBERS);
    in_the_field(OF_NUMBERS);
}

/// There the second derivatives are checked too.
fn in_the_field(formulas: &str) {
    let case = |formula: &str| {
        let function = format!("f <- function(m, a, b, c, p) {}\n", formula.trim());
        let text = "s ~ dexp(1)
            for (i in 1:3) x[i] ~ dnorm(0, sd = s)
            y ~ dnorm(f(x[1], exp(x[2]), exp(x[3]), 2, ilogit(x[3])) + sum(x), 0.5)";
        (function + text, Values::new().with("y", 0.3))
    };
    check_all(formulas.split(';').map(case));
}

#[test]
fn of_distributions() {
    means(
        "",
        "logdensity.norm(m, p, a); logdensity.gamma(a, b, c); logdensity.pois(2, a); dbeta(p, a, b) + 0;
        logdensity.dirch(c(p, 1 - p), c(a, b)); pnorm(m, p, sd = a); pnorm(m, p, sd = a, log.p = TRUE);
        pnorm(m, p, sd = a, lower.tail = FALSE); qnorm(p, m, sd = a); qnorm(-a, m, sd = 1, log.p = TRUE);
        pgamma(a, b, c); qgamma(p, a, b); pbeta(p, a, b); ppois(2, a); pexp(a, b); qexp(p, a)",
    );
}

#[test]
fn of_vectors() {
    means(
        "v[1:3] <- c(m, a, p); w[1:3] <- c(1, -2, 0.5);",
        "sum(v); prod(v); min(v); max(v); mean(v); sd(v); var(v); inprod(v, v); v %*% w;
        inprod(cumsum(v), w); inprod(sort(v), w); inprod(rank(v), v); inprod(order(v), v); ranked(v, 2);
        a * any(v > 1); a * all(v > 0); inprod(stick_breaking(c(p, ilogit(m))), v); length(v) * sum(v);
        interp.lin(p, c(-1, 0.4, 1 + a), v); sum(rep(v, 2)); v[1 + step(m)] + sum(v);
        sum(asCol(v) %*% asRow(v)); sum(diag(v) %*% w); sum(matrix(c(v, v), 3, 2)); sum(exp(v) * w)",
    );
}

#[test]
fn of_matrices() {
    let formulas =
        "inprod(inverse(A) %*% w, w); det(A); logdet(A); inprod(solve(A, c(m, 1, 2)), w);
        sum(solve(A, t(A) + 1) %*% w); inprod(forwardsolve(A, w), w); inprod(backsolve(A, w), w);
        sum(forwardsolve(A, A) %*% w); sum(backsolve(A, A) %*% w); sum(t(A) %*% A %*% w);
        inprod(diag(A), w); sum(mexp(-A) %*% w); inprod(eigen(A)$values, w); inprod(svd(A)$d, w);
        sum(eigen(A)$vectors %*% w); sum(svd(A)$u %*% w); sum(svd(A)$v %*% w)";
    let matrix = |corner: &str| {
        format!(
            "w[1:3] <- c(1, -2, 0.5); A[1, 1:3] <- c(6 + a, p, 0.3); A[2, 1:3] <- c(p, 3, 0.2 * m);
            A[3, 1:3] <- c({corner}, 0.2 * m, 1 + p);"
        )
    };
    means(&matrix("0.3"), &format!("{formulas}; sum(chol(A) %*% w)"));
    means(&matrix("0.1 * a"), formulas);
    // Symmetric, with a first pivot that is zero only at the point, or always.
    means("A[1, 1:2] <- c(0, a); A[2, 1:2] <- c(a, m);", "det(A); sum(inverse(A))");
}

#[test]
fn written_in_the_text() {
    let text = "keep <- function(r, dt = 1) exp(-r * dt)
        shares <- function(v) {
            out <- numeric(length(v))
            for (i in 1:length(v)) {
                if (v[i] > 0) out[i] <- sqrt(v[i]) else out[i] <- keep(v[i])
            }
            return(out / sum(out))
        }
        m ~ dnorm(0, 1); s[1:3] <- shares(c(m, -m, 2)); y ~ dnorm(s[1], 1)";
    check_all([(text.to_owned(), Values::new().with("y", 0.3))]);
}

#[test]
fn a_branch_that_is_not_taken_may_be_invalid() {
    let formulas = "ifelse(m > 0, sqrt(m), m); ifelse(m > 0, log(m) * a, a); ifelse(m < 0, 0, m^a);
        ifelse(m > 0, ifelse(log(m) < -1, sqrt(m), a * log(m)), m * a);
        ifelse(m > 0, sqrt(m), 1) * ifelse(m > 0.3, a * sqrt(m), m)";
    means("", formulas);
    in_the_field(formulas);
}
