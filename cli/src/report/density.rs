//! A posterior density beside its prior, for the eye.

use super::chart::{Layer, Point};

const GRID: usize = 120;
/// Whole numbers within this span are drawn as probabilities.
const FEW: f64 = 40.0;

/// `prior` holds evenly spaced quantiles, and is empty for an improper prior.
pub fn layers(draws: &[f64], prior: &[f64]) -> Vec<Layer> {
    let draws = sorted(draws.to_vec());
    let (Some(&least), Some(&most)) = (draws.first(), draws.last()) else { return Vec::new() };
    if least == most || most - least <= FEW && draws.iter().all(|draw| draw.fract() == 0.0) {
        let masses = |sample: &[f64]| {
            let share =
                |x| sample.iter().filter(|&&value| value == x).count() as f64 / sample.len() as f64;
            (0..=(most - least) as usize)
                .map(|at| least + at as f64)
                .map(|x| (x, share(x)))
                .collect()
        };
        return vec![Layer::Dashed(masses(prior)), Layer::Line(masses(&draws), 0)];
    }
    // Where the prior ends near the draws, that is a bound, and the curves end there too.
    let (from, to) = (quantile(&draws, 0.002), quantile(&draws, 0.998));
    let margin = (to - from) / 5.0;
    let low = (from - margin).max(prior.first().map_or(f64::NEG_INFINITY, |&end| end.min(least)));
    let high = (to + margin).min(prior.last().map_or(f64::INFINITY, |&end| end.max(most)));
    let grid = grid(low, high);
    let posterior = smooth(&draws, &grid);
    let peak = posterior.iter().map(|point| point.1).fold(0.0, f64::max);
    let prior = slopes(prior, &grid).into_iter().filter(|point| point.1 <= 2.0 * peak).collect();
    shaded_and_dashed(posterior, prior)
}

/// The densities of two samples that lie about zero.
pub fn pair(shaded: Vec<f64>, dashed: Vec<f64>) -> Vec<Layer> {
    let samples = [shaded, dashed].map(sorted);
    if samples.iter().any(|sample| sample.first() == sample.last()) {
        return Vec::new();
    }
    let ends = samples.iter().flat_map(|sample| [0.002, 0.998].map(|p| quantile(sample, p).abs()));
    let reach = 1.2 * ends.fold(0.0, f64::max);
    let [shaded, dashed] = samples.map(|sample| smooth(&sample, &grid(-reach, reach)));
    shaded_and_dashed(shaded, dashed)
}

fn shaded_and_dashed(shaded: Vec<Point>, dashed: Vec<Point>) -> Vec<Layer> {
    let area = shaded.iter().map(|&(x, y)| (x, 0.0, y)).collect();
    vec![Layer::Band(area), Layer::Line(shaded, 0), Layer::Dashed(dashed)]
}

fn sorted(mut draws: Vec<f64>) -> Vec<f64> {
    draws.retain(|draw| draw.is_finite());
    draws.sort_unstable_by(f64::total_cmp);
    draws
}

fn grid(low: f64, high: f64) -> Vec<f64> {
    (0..=GRID).map(|at| low + (high - low) * at as f64 / GRID as f64).collect()
}

fn quantile(sorted: &[f64], probability: f64) -> f64 {
    sorted[((sorted.len() - 1) as f64 * probability).round() as usize]
}

/// A kernel estimate, with the mass beyond the ends of the grid reflected back.
fn smooth(sorted: &[f64], grid: &[f64]) -> Vec<Point> {
    let (low, high, count) = (grid[0], grid[GRID], sorted.len() as f64);
    let spread = (quantile(sorted, 0.75) - quantile(sorted, 0.25)) / 1.34;
    // Silverman's rule, for a tenth as many draws, since neighbours in a chain are alike.
    let width = (0.9 * spread * (count / 10.0).max(1.0).powf(-0.2)).max((high - low) / GRID as f64);
    // Draws that are close on the kernel's scale count as so many at their mean.
    let cell = |draw: f64| (3.0 * (draw - low) / width).floor();
    let pooled =
        |draws: &[f64]| (draws.iter().sum::<f64>() / draws.len() as f64, draws.len() as f64);
    let pools: Vec<_> = sorted.chunk_by(|&a, &b| cell(a) == cell(b)).map(pooled).collect();
    let at = |x: f64| {
        let near = &pools[pools.partition_point(|pool| pool.0 < x - 4.0 * width)..];
        let near = near.iter().take_while(|pool| pool.0 <= x + 4.0 * width);
        near.map(|(mean, count)| count * (-0.5 * ((x - mean) / width).powi(2)).exp()).sum::<f64>()
    };
    let scale = count * width * std::f64::consts::TAU.sqrt();
    grid.iter().map(|&x| (x, (at(x) + at(2.0 * low - x) + at(2.0 * high - x)) / scale)).collect()
}

/// The density as the slope of the distribution function, over a few quantiles on either side.
fn slopes(quantiles: &[f64], grid: &[f64]) -> Vec<Point> {
    let Some(last) = quantiles.len().checked_sub(1) else { return Vec::new() };
    let slope = |at: usize| {
        let reach = (at.min(last - at) / 3).max(8).min(1 + last / 12);
        let (from, to) = (at.saturating_sub(reach), (at + reach).min(last));
        (to - from) as f64 / last as f64 / (quantiles[to] - quantiles[from])
    };
    let density = |x: f64| match quantiles.partition_point(|&quantile| quantile < x) {
        above if above == 0 || above > last => f64::NAN,
        above => {
            let share = (x - quantiles[above - 1]) / (quantiles[above] - quantiles[above - 1]);
            slope(above - 1) * (1.0 - share) + slope(above) * share
        }
    };
    grid.iter().map(|&x| (x, density(x))).collect()
}
