//! Small random models with two continuous parameters, `p` and `m`, and a few discrete nodes.

use ssmc::algorithm::Generator;

/// How the discrete nodes give a signal `s[t]` that is never negative.
pub struct Structure {
    pub name: &'static str,
    pub times: usize,
    /// Each `C` becomes a random probability.
    text: &'static str,
    /// Each discrete variable, with its least and greatest value.
    pub ranges: &'static [(&'static str, u8, u8)],
}

pub const STRUCTURES: [Structure; 8] = [
    Structure {
        name: "a chain",
        times: 5,
        text: "z[1] ~ dbern(C)
            for (t in 2:T) z[t] ~ dbern(p * z[t-1] + C * (1 - z[t-1]))
            for (t in 1:T) s[t] <- 2 * z[t]",
        ranges: &[("z", 0, 1)],
    },
    Structure {
        name: "a chain of classes",
        times: 4,
        text: "for (i in 1:3) for (j in 1:3) P[i, j] <- equals(i, j) * p + (1 - p) * j / 6
            z[1] ~ dcat(P[2, 1:3])
            for (t in 2:T) z[t] ~ dcat(P[z[t-1], 1:3])
            for (t in 1:T) s[t] <- z[t] - 1",
        ranges: &[("z", 1, 3)],
    },
    Structure {
        name: "coupled states",
        times: 3,
        text: "z[1] ~ dbern(p)
            for (t in 2:T) z[t] ~ dbern(ilogit(C * m + 2 * w[t-1] - z[t-1]))
            for (t in 1:T) { w[t] ~ dbern(0.1 + 0.8 * p * z[t]); s[t] <- z[t] + w[t] }",
        ranges: &[("z", 0, 1), ("w", 0, 1)],
    },
    Structure {
        name: "a class above the states",
        times: 4,
        text: "q[1] <- C; q[2] <- C; q[3] <- p
            w[1] ~ dcat(q[1:3])
            for (t in 1:T) { z[t] ~ dbern(q[w[1]]); s[t] <- z[t] * w[1] / 2 }",
        ranges: &[("z", 0, 1), ("w", 1, 3)],
    },
    Structure {
        name: "a mixture",
        times: 4,
        text: "q[1] <- p; q[2] <- (1 - p) / 4; q[3] <- 3 * (1 - p) / 4
            centre[1] <- 0; centre[2] <- C; centre[3] <- 2 + C
            for (t in 1:T) { z[t] ~ dcat(q[1:3]); s[t] <- centre[z[t]] }",
        ranges: &[("z", 1, 3)],
    },
    Structure {
        name: "sums of counts",
        times: 3,
        text: "z[1] ~ dbern(C)
            for (t in 2:T) z[t] ~ dbin(p, s[t-1])
            for (t in 1:T) { w[t] ~ dbern(C); s[t] <- z[t] + w[t] }",
        ranges: &[("z", 0, 3), ("w", 0, 1)],
    },
    Structure {
        name: "a running product",
        times: 5,
        text: "for (t in 1:T) { z[t] ~ dbern(0.5 + p / 2); s[t] <- 2 * prod(z[1:t]) }",
        ranges: &[("z", 0, 1)],
    },
    Structure {
        name: "observed totals",
        times: 3,
        text: "for (t in 1:T) {
                z[t] ~ dbin(p, 2); w[t] ~ dbin(ilogit(C * m), 2)
                total[t] ~ dsum(z[t], w[t]); s[t] <- z[t]
            }",
        ranges: &[("z", 0, 2), ("w", 0, 2)],
    },
];

const OBSERVATIONS: [&str; 5] = [
    "dnorm(m + 2 * s[t], sd = 1.5)",
    "dnorm(m, sd = 1.2 + s[t])",
    "dbin(ilogit(m / 2 + s[t] - 1), 3)",
    "dpois(exp(m / 4) * (s[t] + C))",
    "dbern(ilogit(1 + m) * min(s[t], 1))",
];

pub fn pick<T: Copy>(items: &[T], rng: &mut Generator) -> T {
    items[(rng.uniform() * items.len() as f64) as usize]
}

impl Structure {
    pub fn text(&self, rng: &mut Generator) -> String {
        let text = format!(
            "p ~ dbeta({}, {}); m ~ dnorm(0, 1)\n{}\nfor (t in 1:T) y[t] ~ {}",
            pick(&[1, 2, 3], rng),
            pick(&[1, 2], rng),
            self.text,
            pick(&OBSERVATIONS, rng)
        );
        let fill =
            |c: char| if c == 'C' { format!("{:.2}", 0.2 + 0.6 * rng.uniform()) } else { c.into() };
        text.chars().map(fill).collect::<String>()
    }
}
