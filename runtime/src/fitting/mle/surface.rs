//! The log-likelihood at given parameters, with the field's mode found by Newton's method.

use crate::calculus::Machine;
use crate::density::Marginal;

/// The slow inputs, with no damping.
pub const UNDAMPED: [f64; 2] = [1.0, 0.0];
const MOST_STEPS: usize = 200;
/// A pivot that keeps less of its diagonal element than this is mostly rounding.
const LEAST_SHARE: f64 = 1e-10;

#[derive(Clone, Default)]
pub struct Point {
    /// The parameters' coordinates.
    pub position: Vec<f64>,
    pub height: f64,
    pub gradient: Vec<f64>,
    /// Of the field.
    pub mode: Vec<f64>,
    /// The expected number of summed counts at their bound.
    pub at_bound: f64,
}

/// A function of the parameters' coordinates. It is given a point nearby, and is `None` where it is invalid.
pub type Height<'a> = dyn FnMut(Vec<f64>, &Point) -> Option<Point> + 'a;

pub fn along(from: &[f64], length: f64, direction: &[f64]) -> Vec<f64> {
    from.iter().zip(direction).map(|(x, step)| x + length * step).collect()
}

impl Point {
    /// Its position, moved along one axis.
    pub fn moved(&self, axis: usize, by: f64) -> Vec<f64> {
        let mut position = self.position.clone();
        position[axis] += by;
        position
    }

    /// The quick inputs of the programs.
    pub fn inputs(&self) -> Vec<f64> {
        [&self.position[..], &self.mode].concat()
    }
}

pub struct Surface {
    likelihood: Machine,
    newton: Option<Machine>,
}

struct Step {
    direction: Vec<f64>,
    rise: f64,
    height: f64,
    is_definite: bool,
}

impl Surface {
    pub fn new(marginal: &Marginal) -> Self {
        let newton = marginal.newton.as_ref().map(Machine::new);
        Self { likelihood: Machine::new(&marginal.likelihood), newton }
    }

    pub fn at(&mut self, position: Vec<f64>, near: &Point) -> Option<Point> {
        let mode = match &mut self.newton {
            Some(newton) => mode(newton, &position, near.mode.clone())?,
            None => Vec::new(),
        };
        let mut point = Point { position, mode, ..Point::default() };
        point.gradient = self.likelihood.evaluate(&UNDAMPED, &point.inputs());
        point.gradient.iter().all(|output| output.is_finite()).then_some(())?;
        (point.height, point.at_bound) = (point.gradient.pop()?, point.gradient.pop()?);
        Some(point)
    }
}

/// Where the Hessian is not definite it is damped, and a step that loses is shortened.
fn mode(newton: &mut Machine, position: &[f64], mut field: Vec<f64>) -> Option<Vec<f64>> {
    let mut step = |field: &[f64], damping: f64| {
        let mut direction = newton.evaluate(&[1.0, damping], &[position, field].concat());
        let rest = direction.split_off(field.len());
        let is_definite = rest[2] > LEAST_SHARE && rest[0].is_finite();
        Step { direction, rise: rest[0], height: rest[1], is_definite }
    };
    let (mut now, mut damping, mut length) = (step(&field, 0.0), 0.0f64, 1.0f64);
    for _ in 0..MOST_STEPS {
        (now.height.is_finite() && damping < 1e12 && length > 1e-15).then_some(())?;
        if !now.is_definite {
            damping = (8.0 * damping).max(1e-6);
            now = step(&field, damping);
            continue;
        }
        let next = along(&field, length, &now.direction);
        if now.rise < 1e-10 {
            // The error after this last step is the square of a small one.
            if damping == 0.0 {
                return Some(along(&field, 1.0, &now.direction));
            }
            (now, damping) = (Some(step(&field, 0.0)).filter(|it| it.is_definite)?, 0.0);
            continue;
        }
        let lighter = if damping > 1e-5 { damping / 16.0 } else { 0.0 };
        let then = step(&next, lighter);
        // Near the mode a gain is lost in the rounding of the height.
        let is_close = now.rise < 1e-5 && then.rise < now.rise && then.is_definite;
        if then.height.is_finite() && (then.height > now.height || is_close) {
            (field, now, damping, length) = (next, then, lighter, (4.0 * length).min(1.0));
        } else {
            length *= 0.25;
        }
    }
    None
}
