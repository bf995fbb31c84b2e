//! A short switching linear model, solved by conditioning one joint normal for each path of its regimes.

use nalgebra::{DMatrix, DVector};
use ssmc::{Array, Linked, MISSING, Values, load};

pub const T: usize = 6;
const Y: [[f64; 2]; T] =
    [[0.3, -0.4], [1.4, 0.2], [2.6, MISSING], [MISSING, MISSING], [0.1, 1.5], [-0.7, 0.4]];
const COUNTS: [f64; T] = [1.0, 3.0, MISSING, 2.0, 0.0, 1.0];
const NOISE: [[f64; 2]; 2] = [[0.5, 0.2], [0.2, 0.8]];

/// Each number is its first element plus the regime, which is 0 or 1, times its second.
#[derive(Clone, Copy, Debug)]
pub struct Switching {
    pub shift: [f64; 2],
    pub slope: [f64; 2],
    pub sd: [f64; 2],
    /// Of the second observation on the state before.
    pub loading: [f64; 2],
}

impl Switching {
    pub fn model(&self) -> Linked {
        let [shift, slope, sd, loading] =
            [self.shift, self.slope, self.sd, self.loading].map(|[a, b]| match b {
                0.0 => format!("({a})"),
                _ => format!("({a} + {b} * s[t])"),
            });
        let text = format!(
            "s[1] ~ dbern(0.4); for (t in 2:T) s[t] ~ dbern(0.2 + 0.5 * s[t-1])
            for (t in 1:2) x[t] ~ dnorm({shift}, sd = 2)
            for (t in 3:T) x[t] ~ dnorm({shift} + {slope} * x[t-1] - 0.3 * x[t-2], sd = {sd})
            mu[1, 2] <- 0; for (t in 2:T) mu[t, 2] <- {loading} * x[t-1]
            for (t in 1:T) {{
                mu[t, 1] <- x[t]
                y[t, 1:2] ~ dmnorm(mu[t, 1:2], cov = S[1:2, 1:2])
                k[t] ~ dpois(1 + s[t])
            }}"
        );
        let data = Values::new()
            .with("y", Array::new(vec![T, 2], Y.concat()).unwrap())
            .with("k", COUNTS.to_vec());
        load(&text, &data.with("S", Array::new(vec![2, 2], NOISE.concat()).unwrap())).unwrap()
    }

    /// The density of the regimes and of the data of so many times, and the states' law given both.
    fn given(&self, s: &[f64], times: usize) -> (f64, DVector<f64>, DMatrix<f64>) {
        let at = |[a, b]: [f64; 2], t: usize| a + b * s[t];
        let (mut lags, mut density) = (DMatrix::<f64>::identity(T, T), 1.0);
        for t in 0..T {
            let chance = if t == 0 { 0.4 } else { 0.2 + 0.5 * s[t - 1] };
            density *= if s[t] == 1.0 { chance } else { 1.0 - chance };
            if t < times && !COUNTS[t].is_nan() {
                let factorial = (1..=COUNTS[t] as u32).product::<u32>();
                density *=
                    (1.0 + s[t]).powf(COUNTS[t]) * (-1.0 - s[t]).exp() / f64::from(factorial);
            }
            if t >= 2 {
                (lags[(t, t - 1)], lags[(t, t - 2)]) = (-at(self.slope, t), 0.3);
            }
        }
        let response = lags.try_inverse().unwrap();
        let mean = &response * DVector::from_fn(T, |t, _| at(self.shift, t));
        let sds = DVector::from_fn(T, |t, _| if t < 2 { 2.0 } else { at(self.sd, t) });
        let root = response * DMatrix::from_diagonal(&sds);
        let prior = &root * root.transpose();

        let cells = (0..times).flat_map(|t| [(t, 0), (t, 1)]);
        let seen = Vec::from_iter(cells.filter(|&(t, i)| !Y[t][i].is_nan()));
        let design = DMatrix::from_fn(seen.len(), T, |row, state| match seen[row] {
            (t, 0) if state == t => 1.0,
            (t, 1) if state + 1 == t => at(self.loading, t),
            _ => 0.0,
        });
        let noise = DMatrix::from_fn(seen.len(), seen.len(), |a, b| {
            if seen[a].0 == seen[b].0 { NOISE[seen[a].1][seen[b].1] } else { 0.0 }
        });
        let error =
            DVector::from_fn(seen.len(), |row, _| Y[seen[row].0][seen[row].1]) - &design * &mean;
        let precision = (&design * &prior * design.transpose() + noise).try_inverse().unwrap();
        density *= (-0.5 * error.dot(&(&precision * &error))).exp()
            * (&precision / std::f64::consts::TAU).determinant().sqrt();
        let gain = &prior * design.transpose() * precision;
        (density, mean + &gain * error, &prior - gain * design * &prior)
    }

    /// The likelihood of so many times, and given those the mean of each of [`products`] at each time.
    pub fn exact(&self, times: usize) -> (f64, [[f64; 5]; T]) {
        let (mut total, mut sums) = (0.0, [[0.0; 5]; T]);
        for path in 0..1 << T {
            let s = Vec::from_iter((0..T).map(|t| f64::from(path >> t & 1)));
            let (density, mean, covariance) = self.given(&s, times);
            total += density;
            for (t, sums) in sums.iter_mut().enumerate() {
                let spread = [0.0, covariance[(t, t)], 0.0, 0.0, covariance[(t, (t + 1) % T)]];
                let values = products(mean.as_slice(), &s, t);
                (0..5).for_each(|at| sums[at] += density * (values[at] + spread[at]));
            }
        }
        (total, sums.map(|sums| sums.map(|sum| sum / total)))
    }
}

/// The state, its square, the regime, and the state times the regime and times the next state.
pub fn products(x: &[f64], s: &[f64], t: usize) -> [f64; 5] {
    [x[t], x[t] * x[t], s[t], x[t] * s[t], x[t] * x[(t + 1) % T]]
}
