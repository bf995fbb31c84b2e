//! The vector loops, each run on one block of particles.

use std::hint::black_box;

use ssmc::__private::laws::*;
use ssmc::__private::{Lanes, map, scalar};
use ssmc::algorithm::{Generator, Stream, Weights};
use ssmc::distribution::Distribution;

pub const BLOCK: usize = 256;

pub struct Kernel {
    pub name: &'static str,
    /// The most that a lane may cost, counted in calls of the standard library's `exp`: about twice its
    /// cost with AVX2, and well below its cost without vectors.
    pub budget: f64,
    pub run: Box<dyn FnMut()>,
}

fn kernel(
    name: &'static str,
    budget: f64,
    mut run: impl FnMut(&mut Generator, &mut [f64]) + 'static,
) -> Kernel {
    let (mut rng, mut out) = (Stream::new(1).generator(), vec![0.0; BLOCK]);
    Kernel { name, budget, run: Box::new(move || run(&mut rng, black_box(&mut out))) }
}

/// Numbers spread over a range in no order.
fn column(from: f64, to: f64) -> &'static mut [f64] {
    let mut rng = Stream::new(2).child(to.to_bits()).generator();
    (0..BLOCK).map(|_| from + (to - from) * rng.uniform()).collect::<Vec<_>>().leak()
}

fn each(from: f64, to: f64) -> Lanes<'static> {
    Lanes::Each(column(from, to))
}

fn draws(
    name: &'static str,
    budget: f64,
    law: &'static dyn Distribution,
    args: Vec<Lanes<'static>>,
) -> Kernel {
    kernel(name, budget, move |rng, out| law.sample_block(&args, rng, out))
}

fn densities(
    name: &'static str,
    budget: f64,
    law: &'static dyn Distribution,
    args: Vec<Lanes<'static>>,
) -> Kernel {
    kernel(name, budget, move |_, out| law.log_density_block(Lanes::Same(3.0), &args, out))
}

/// A function in the loop that `ssm!` generates for arithmetic.
macro_rules! function {
    ($name:ident, $budget:expr) => {{
        let x = &*column(0.01, 0.99);
        kernel(stringify!($name), $budget, move |_, out| map!(&[x], out, |[x]| scalar::$name(x)))
    }};
}

/// What the budgets are counted in.
pub fn yardstick() -> Kernel {
    let x = &*column(-5.0, 5.0);
    kernel("the standard library's exp", f64::INFINITY, move |_, out| {
        out.iter_mut().zip(x).for_each(|(out, x)| *out = x.exp());
    })
}

pub fn all() -> Vec<Kernel> {
    use Lanes::Same;
    let (log_weights, mut weights) = (&*column(-10.0, 0.0), Weights::new(BLOCK));
    let [a, b, c] = [1.0, 2.0, 3.0].map(|to| &*column(0.0, to));
    vec![
        function!(exp, 0.45),
        function!(log, 0.7),
        function!(log1p, 0.75),
        function!(expm1, 0.55),
        function!(loggam, 3.0),
        function!(phi, 1.5),
        function!(probit, 3.6),
        kernel("arithmetic on three inputs", 0.5, move |_, out| {
            map!(&[a, b, c], out, |[a, b, c]| a * scalar::exp(b * c));
        }),
        kernel("weights", 0.65, move |_, _| {
            black_box(weights.update(|log| log.copy_from_slice(log_weights)));
        }),
        kernel("uniform draws", 0.18, Generator::fill_uniform),
        draws("normal draws", 0.65, &Normal, vec![each(-1.0, 1.0), Same(0.5)]),
        draws("gamma draws", 3.7, &Gamma, vec![each(1.0, 20.0), Same(1.0)]),
        draws("binomial draws", 1.9, &Binomial, vec![each(0.01, 0.05), Same(5000.0)]),
        draws("Poisson draws, small rates", 2.5, &Poisson, vec![each(0.5, 3.0)]),
        draws("Poisson draws, large rates", 1.8, &Poisson, vec![each(50.0, 500.0)]),
        draws(
            "truncated normal draws",
            28.0,
            &Truncated(&Normal),
            vec![each(-1.0, 1.0), Same(1.0), Same(5.0), Same(f64::INFINITY)],
        ),
        densities("normal densities", 0.18, &Normal, vec![each(-1.0, 1.0), Same(0.5)]),
        densities(
            "normal densities, own log sd",
            0.75,
            &NormalLogSd,
            vec![Same(0.0), each(-1.0, 1.0)],
        ),
        densities("t densities", 2.2, &StudentT, vec![each(-1.0, 1.0), Same(1.0), Same(4.0)]),
        densities("Poisson densities", 1.2, &Poisson, vec![each(0.5, 30.0)]),
        densities("binomial densities", 2.4, &Binomial, vec![each(0.1, 0.9), Same(20.0)]),
        densities(
            "negative binomial densities",
            2.4,
            &NegativeBinomial,
            vec![each(0.1, 0.9), Same(2.5)],
        ),
    ]
}
