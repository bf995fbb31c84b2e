//! The settings of a normal random walk.

use super::adaptive::{AdaptiveMetropolis, CovarianceSource};
use crate::error::{Error, Result};
use crate::fitting::driver::{atoms, by_element, find, owned};
use crate::fitting::mcmc::target::{Block, Target};
use crate::fitting::saved::Setting;
use crate::linalg::{cholesky, is_symmetric};
use crate::model::Scale;

/// A normal random walk for some of the parameters, on the unconstrained scale unless told otherwise.
///
/// It learns its size and covariance during the warm-up, and then keeps them.
#[derive(Clone, Debug)]
pub struct RandomWalk {
    names: Vec<String>,
    together: bool,
    scales: Vec<(String, Scale)>,
    size: Option<Size>,
    adapt: bool,
}

#[derive(Clone, Debug)]
enum Size {
    Sds(Vec<f64>),
    Covariance(Vec<Vec<f64>>),
}

impl Size {
    fn covariance(&self, i: usize, j: usize) -> f64 {
        match self {
            Self::Sds(sds) if i == j => sds[i] * sds[i],
            Self::Sds(_) => 0.0,
            Self::Covariance(rows) => rows[i][j],
        }
    }
}

impl RandomWalk {
    /// Moves these parameters together. A name is a whole variable, or an element such as `"b[2]"`.
    pub fn block(names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        Self { names: owned(names), together: true, scales: Vec::new(), size: None, adapt: true }
    }

    /// Moves each element of these parameters in turn. A simplex or a positive definite matrix moves as
    /// a whole.
    pub fn scalars(names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        Self { together: false, ..Self::block(names) }
    }

    /// The scale on which one of the parameters moves.
    pub fn scale(mut self, name: &str, scale: Scale) -> Self {
        self.scales.push((name.to_owned(), scale));
        self
    }

    /// The sds of independent steps, in the order of the names, with the last index of an array fastest.
    /// The last element of a simplex and the upper triangle of a positive definite matrix take none.
    pub fn sds(self, sds: impl Into<Vec<f64>>) -> Self {
        Self { size: Some(Size::Sds(sds.into())), ..self }
    }

    /// The covariance of a step, row by row, in the order of [`sds`](Self::sds).
    pub fn covariance(self, rows: impl IntoIterator<Item = impl AsRef<[f64]>>) -> Self {
        let rows = rows.into_iter().map(|row| row.as_ref().to_vec()).collect();
        Self { size: Some(Size::Covariance(rows)), ..self }
    }

    /// Whether the warm-up adapts the walk, as it does by default. If not, its size must be given.
    pub fn adapt(self, adapt: bool) -> Self {
        Self { adapt, ..self }
    }

    pub(crate) fn resolve(&self, target: &Target<'_>) -> Result<Vec<AdaptiveMetropolis>> {
        let space = target.process.parameters();
        let refuse = |problem: String| Err(Error::setting("sampler", problem));
        let (mut named, mut is_named) = (Vec::new(), vec![false; target.fixed.len()]);
        for name in &self.names {
            let mut elements = find(space, "sampler", name)?;
            elements.retain(|&at| !target.fixed[at]);
            if elements.is_empty() {
                return refuse(format!("`{name}` is held fixed, so no sampler can move it"));
            }
            if elements.iter().any(|&at| std::mem::replace(&mut is_named[at], true)) {
                return refuse(format!("one random walk names `{name}` twice"));
            }
            named.extend(elements);
        }
        if named.is_empty() {
            return refuse("a random walk needs at least one parameter".into());
        }
        let scales = by_element(space, "scale", &self.scales)?;
        for (name, _) in &self.scales {
            if !find(space, "scale", name)?.iter().any(|&at| is_named[at]) {
                return Err(Error::setting(
                    "scale",
                    format!("this random walk does not move `{name}`"),
                ));
            }
        }
        let scale = |at: usize| scales[at];

        // Each element's place among the coordinates, which are in the order of the names.
        let (mut places, mut order) = (vec![None; scales.len()], 0);
        Block::transform(target, &named, &scale)?
            .elements()
            .iter()
            .for_each(|&at| places[at] = Some(0));
        for &at in &named {
            if let Some(place) = &mut places[at] {
                (*place, order) = (order, order + 1);
            }
        }
        self.check_size(order)?;
        let mut groups = if self.together { vec![named] } else { atoms(space) };
        groups.iter_mut().for_each(|group| group.retain(|&at| is_named[at]));
        groups.retain(|group| !group.is_empty());
        let walk = |group: Vec<usize>| {
            let block = Block::new(target, group, &scale)?;
            let places =
                Vec::from_iter(block.transform.elements().iter().filter_map(|&at| places[at]));
            let part = self.size.as_ref().map(|size| {
                places
                    .iter()
                    .flat_map(|&i| places.iter().map(move |&j| size.covariance(i, j)))
                    .collect()
            });
            let source = match part {
                Some(given) if !self.adapt => CovarianceSource::Fixed(given),
                part => CovarianceSource::Adapted(part),
            };
            Ok(AdaptiveMetropolis::new(block, source))
        };
        groups.into_iter().map(walk).collect()
    }

    fn check_size(&self, order: usize) -> Result<()> {
        match &self.size {
            None if self.adapt => Ok(()),
            None => Err(Error::setting(
                "adapt",
                "a random walk that does not adapt needs `sds` or a `covariance`",
            )),
            Some(Size::Sds(sds)) => {
                if sds.len() != order || sds.iter().any(|sd| *sd <= 0.0 || !(sd * sd).is_normal()) {
                    return Err(Error::setting(
                        "sds",
                        format!("must be {order} positive numbers, not {sds:?}"),
                    ));
                }
                Ok(())
            }
            Some(Size::Covariance(rows)) => {
                let matrix = rows.concat();
                let valid = rows.len() == order
                    && rows.iter().all(|row| row.len() == order)
                    && is_symmetric(&matrix, 1e-9)
                    && cholesky(&matrix, order).iter().all(|x| x.is_finite());
                let problem =
                    format!("must be a symmetric positive definite {order} by {order} matrix");
                valid.then_some(()).ok_or_else(|| Error::setting("covariance", problem))
            }
        }
    }
}

impl Setting for RandomWalk {
    fn text(&self) -> String {
        let Self { names, together, scales, size, adapt } = self;
        let (names, scales, size) = (names.text(), scales.text(), size.text());
        format!(
            "RandomWalk {{ names: {names}, together: {together}, scales: {scales}, size: {size}, \
             adapt: {adapt} }}"
        )
    }
}

impl Setting for Size {
    fn text(&self) -> String {
        match self {
            Self::Sds(sds) => format!("Sds({})", sds.text()),
            Self::Covariance(rows) => format!("Covariance({})", rows.text()),
        }
    }
}
