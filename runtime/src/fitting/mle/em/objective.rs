//! Q: the joint log density of the data and the latent nodes, averaged over a sample of those.

use super::expectation::Sample;
use super::split::Split;
use crate::diagnostics::moments::mean;
use crate::distributions::atom::sum_without_atoms;
use crate::error::{Error, Result};
use crate::fitting::driver::unconstrained;
use crate::fitting::mle::Problem;
use crate::fitting::mle::climb::{ascend, bend, unit};
use crate::fitting::mle::surface::{Point, along};
use crate::graph::joint::{Joint, Mode};
use crate::linalg::{add_scaled, identity, symmetric_eigen};
use crate::model::Transform;
use crate::threads;

/// So many draws share a thread.
const BLOCK: usize = 256;
/// The draws that are enough to guide a search, and to find the edge of a support.
const FEW: usize = 50;
/// The step of a first difference, in standard errors.
const DIFFERENCE: f64 = 1e-3;
/// Among coordinates that each have a curvature of 1, a direction with less than this is level.
const LEVEL: f64 = 1e-5;

pub struct Objective<'a> {
    pub problem: &'a Problem<'a>,
    pub split: &'a Split,
    pub transform: Transform,
    terms: Joint,
    priors: Joint,
}

/// Independent directions, along each of which Q has a curvature of 1.
pub struct Axes {
    pub directions: Vec<Vec<f64>>,
    /// False if Q is level or curves upwards along one, which then has some other length.
    pub is_peak: bool,
}

impl<'a> Objective<'a> {
    #[inline]
    pub fn new(problem: &'a Problem<'a>, split: &'a Split) -> Result<Self> {
        let (tape, space) = (problem.graph.tape(), problem.process.parameters());
        let joint = |nodes: &[u32]| {
            let nodes = tape.with_helpers(nodes.to_vec(), &tape.ranks());
            Joint::new(tape, &nodes, Mode::Score, &mut |cell| cell)
        };
        let (terms, priors) = (joint(&split.terms), joint(&split.priors));
        Ok(Self { problem, split, transform: unconstrained(space, &split.moves)?, terms, priors })
    }

    /// Theta, in which what is latent or left out is NaN. `None` if it is on a bound.
    #[inline]
    pub fn theta(&self, position: &[f64]) -> Option<Vec<f64>> {
        let (space, mut theta) = (self.problem.process.parameters(), self.split.held.clone());
        self.transform.constrain(space, position, &mut theta).is_finite().then_some(theta)
    }

    /// The joint log density of each draw. `None` if the priors rule the parameters out.
    #[inline]
    fn log_densities(&self, position: &[f64], sample: &Sample) -> Option<Vec<f64>> {
        let mut nodes = self.problem.graph.nodes();
        nodes.set_theta(&self.theta(position)?);
        self.priors.log_density(&mut nodes.cells, sum_without_atoms).is_finite().then_some(())?;
        let blocks: Vec<_> = sample.values.chunks(BLOCK * sample.width).collect();
        let block = |at: usize| -> Vec<f64> {
            let mut cells = nodes.cells.clone();
            let score = |draw: &[f64]| {
                self.split.latent.iter().zip(draw).for_each(|(&cell, &x)| cells[cell as usize] = x);
                self.terms.log_density(&mut cells, sum_without_atoms)
            };
            blocks[at].chunks(sample.width).map(score).collect()
        };
        Some(threads::map(blocks.len(), &block).concat())
    }

    /// The change in each draw's log density from one point to another; `None` if one is not finite.
    #[inline]
    fn changes(&self, from: &[f64], to: &[f64], sample: &Sample) -> Option<Vec<f64>> {
        let mut changes = self.log_densities(to, sample)?;
        add_scaled(&mut changes, -1.0, &self.log_densities(from, sample)?);
        changes.iter().all(|it| it.is_finite()).then_some(changes)
    }

    /// Each draw's slope along a direction that is about one standard error long.
    #[inline]
    pub fn scores(&self, position: &[f64], direction: &[f64], sample: &Sample) -> Option<Vec<f64>> {
        let [from, to] = [-DIFFERENCE, DIFFERENCE].map(|step| along(position, step, direction));
        let changes = self.changes(&from, &to, sample)?;
        Some(changes.into_iter().map(|change| change / (2.0 * DIFFERENCE)).collect())
    }

    /// Q and its gradient. `scales` are the rough standard errors of the coordinates.
    #[inline]
    fn point(&self, position: Vec<f64>, scales: &[f64], sample: &Sample) -> Option<Point> {
        let height =
            Some(mean(&self.log_densities(&position, sample)?)).filter(|it| it.is_finite())?;
        let slope = |(axis, &scale): (usize, &f64)| {
            let direction = along(&vec![0.0; scales.len()], scale, &unit(scales.len(), axis));
            Some(mean(&self.scores(&position, &direction, sample)?) / scale)
        };
        let gradient = scales.iter().enumerate().map(slope).collect::<Option<_>>()?;
        Some(Point { position, height, gradient, ..Point::default() })
    }

    #[inline]
    fn scales(&self, position: &[f64], sample: &Sample) -> Option<Vec<f64>> {
        let rough: Vec<_> = position.iter().map(|z| 0.01 * z.abs().max(0.1)).collect();
        let point = self.point(position.to_vec(), &rough, sample)?;
        let height = &mut |position, _: &Point| self.point(position, &rough, sample);
        let scale = |axis: usize| {
            let widest = 1e3 * position[axis].abs().max(1.0);
            bend(height, &point, axis).abs().sqrt().recip().min(widest)
        };
        Some((0..position.len()).map(scale).collect())
    }

    /// The axes of Q's curvature, which is the information that the latent nodes and the data would hold together.
    #[inline]
    pub fn axes(&self, position: &[f64], sample: &Sample) -> Option<Axes> {
        let (size, scales) = (position.len(), self.scales(position, &sample.thinned(FEW))?);
        let height = |steps: &[(usize, f64)]| {
            let mut moved = position.to_vec();
            steps.iter().for_each(|&(axis, sign)| moved[axis] += sign * 0.01 * scales[axis]);
            Some(mean(&self.log_densities(&moved, sample)?)).filter(|it| it.is_finite())
        };
        let (centre, mut curvature) = (height(&[])?, vec![0.0; size * size]);
        let bent = |steps: &[(usize, f64)]| {
            let back: Vec<_> = steps.iter().map(|&(axis, sign)| (axis, -sign)).collect();
            Some((2.0 * centre - height(steps)? - height(&back)?) / 1e-4)
        };
        for i in 0..size {
            curvature[i * size + i] = bent(&[(i, 1.0)])?;
            for j in 0..i {
                let own = curvature[i * size + i] + curvature[j * size + j];
                curvature[i * size + j] = 0.5 * (bent(&[(i, 1.0), (j, 1.0)])? - own);
                curvature[j * size + i] = curvature[i * size + j];
            }
        }
        let (bends, vectors) =
            symmetric_eigen(&curvature).unwrap_or((vec![0.0; size], identity(size)));
        let direction = |(column, bend): (usize, &f64)| {
            let length = bend.abs().max(LEVEL).sqrt().recip();
            (0..size).map(|at| length * scales[at] * vectors[at * size + column]).collect()
        };
        let directions = bends.iter().enumerate().map(direction).collect();
        Some(Axes { directions, is_peak: bends.iter().all(|&bend| bend > LEVEL) })
    }

    /// The maximum of Q, and by how much each draw's log density is higher there.
    #[inline]
    pub fn maximise(&self, position: &[f64], sample: &Sample) -> Result<(Vec<f64>, Vec<f64>)> {
        let found = || {
            let (size, few) = (position.len(), sample.thinned(FEW));
            let mut inverse = vec![0.0; size * size];
            for direction in self.axes(position, &few)?.directions {
                let rows = inverse.chunks_mut(size).zip(&direction);
                rows.for_each(|(row, &by)| add_scaled(row, by, &direction));
            }
            let scales = self.scales(position, &few)?;
            let start = self.point(position.to_vec(), &scales, sample)?;
            let height = &mut |position, _: &Point| self.point(position, &scales, sample);
            let top = ascend(height, start, inverse).position;
            let gains = self.changes(position, &top, sample)?;
            Some((top, gains))
        };
        found().ok_or_else(|| {
            let problem = "gives the latent nodes no density once the parameters move a little, so EM \
                           cannot climb; start away from the edge of a support, write a node that has \
                           no noise with `<-`, or use the default method";
            Error::value("model", problem)
        })
    }

    /// EM cannot cross a value at which a draw becomes impossible, and would stop short of the maximum unawares.
    #[inline]
    pub fn check_support(&self, position: &[f64], sample: &Sample) -> Result<()> {
        let (few, space) = (sample.thinned(FEW), self.problem.process.parameters());
        for (axis, &element) in self.transform.elements().iter().enumerate() {
            for sign in [-1.0, 1.0] {
                let mut step = 0.5 * sign;
                // Where every draw is impossible, the fault may be the parameters' alone, so look nearer.
                for _ in 0..20 {
                    let moved = along(position, step, &unit(position.len(), axis));
                    let densities = self.log_densities(&moved, &few).unwrap_or_default();
                    match densities.iter().filter(|it| it.is_finite()).count() {
                        0 => step *= 0.5,
                        possible if possible == few.len() => break,
                        _ => {
                            let problem = "limits the values that the latent nodes can take, so EM \
                                           cannot find its maximum; use the default method, or IF2";
                            return Err(Error::value(&space.elements()[element], problem));
                        }
                    }
                }
            }
        }
        Ok(())
    }
}
