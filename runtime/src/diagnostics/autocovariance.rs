//! Autocovariances: directly at the short lags that mostly serve, and else by the fast Fourier transform.
//!
//! The transform is written out because the FFT crates choose their kernel by CPU, and with it their
//! rounding.

use std::f64::consts::TAU;

use super::moments::mean;

/// The real and the imaginary part.
type Complex = (f64, f64);

/// Up to this lag, sums of products are quicker than the transform.
const DIRECT: usize = 256;

/// With divisor n, averaged over chains of one length n.
pub(super) struct Autocovariances {
    centred: Vec<Vec<f64>>,
    every: Option<Vec<f64>>,
}

impl Autocovariances {
    pub fn new(chains: &[Vec<f64>]) -> Self {
        let centred = |chain: &Vec<f64>| {
            let centre = mean(chain);
            chain.iter().map(|x| x - centre).collect()
        };
        Self { centred: chains.iter().map(centred).collect(), every: None }
    }

    pub fn at(&mut self, lag: usize) -> f64 {
        let (chains, n) = (&self.centred, self.centred[0].len());
        if lag > DIRECT {
            return self.every.get_or_insert_with(|| at_every_lag(chains))[lag];
        }
        let products =
            chains.iter().map(|chain| crate::linalg::long_dot(&chain[lag..], &chain[..n - lag]));
        products.sum::<f64>() / (n * chains.len()) as f64
    }
}

fn at_every_lag(chains: &[Vec<f64>]) -> Vec<f64> {
    let n = chains[0].len();
    // Twice the length keeps the end of a chain from wrapping round to its start.
    let size = (2 * n).next_power_of_two();
    let roots: Vec<_> = (0..size / 2)
        .map(|k| libm::sincos(-TAU * k as f64 / size as f64))
        .map(|(sin, cos)| (cos, sin))
        .collect();
    let mut power = vec![(0.0, 0.0); size];
    for chain in chains {
        let mut series: Vec<_> = chain.iter().map(|&x| (x, 0.0)).collect();
        series.resize(size, (0.0, 0.0));
        fourier(&mut series, &roots);
        power.iter_mut().zip(&series).for_each(|(sum, (re, im))| sum.0 += re * re + im * im);
    }
    // The power is real and even, so the inverse transform is the forward one over `size`.
    fourier(&mut power, &roots);
    let divisor = size as f64 * n as f64 * chains.len() as f64;
    power[..n].iter().map(|z| z.0 / divisor).collect()
}

fn fourier(series: &mut [Complex], roots: &[Complex]) {
    let bits = series.len().ilog2();
    for i in 0..series.len() {
        let mirror = i.reverse_bits() >> (usize::BITS - bits);
        if i < mirror {
            series.swap(i, mirror);
        }
    }
    for half in (0..bits).map(|level| 1 << level) {
        for block in series.chunks_exact_mut(2 * half) {
            let (even, odd) = block.split_at_mut(half);
            for ((a, b), root) in
                even.iter_mut().zip(odd).zip(roots.iter().step_by(roots.len() / half))
            {
                let turned = (b.0 * root.0 - b.1 * root.1, b.0 * root.1 + b.1 * root.0);
                *b = (a.0 - turned.0, a.1 - turned.1);
                *a = (a.0 + turned.0, a.1 + turned.1);
            }
        }
    }
}
