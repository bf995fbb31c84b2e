//! One Gibbs sweep over the parameters of each particle, given its statistics.

use std::ops::Range;

use super::layout::{Kind, Layout, Parameter, Regression};
use super::triangle::{add_row, cell, cells};
use crate::distributions::{ArrayDistribution, Distribution, laws};
use crate::lanes::{ArrayLanes, BLOCK, Lanes};
use crate::model::Columns;
use crate::random::{Generator, Stream};
use crate::sorting::sort;

/// The most coefficients of different regressions that are drawn together, since the work is cubic.
const MAX_GROUP: usize = 16;

/// Coefficients that are drawn together, given all others.
pub struct Group {
    elements: Vec<usize>,
    regressions: Vec<usize>,
}

/// Joins the coefficients that share a mean. Any grouping is right, but larger groups mix better.
pub fn groups(layout: &Layout) -> Vec<Group> {
    let mut leaders = Vec::from_iter(0..layout.parameters.len());
    let mut members = Vec::from_iter(leaders.iter().map(|&element| vec![element]));
    // The priors' regressions came first, and matter least.
    for Regression { coefficients, .. } in layout.regressions.iter().rev() {
        for pair in coefficients.windows(2) {
            let (a, b) = (leaders[pair[0]], leaders[pair[1]]);
            if a != b && members[a].len() + members[b].len() <= MAX_GROUP.max(coefficients.len()) {
                let joining = std::mem::take(&mut members[b]);
                joining.iter().for_each(|&element| leaders[element] = a);
                members[a].extend(joining);
            }
        }
    }
    members.retain(|it| it.first().is_some_and(|&at| *layout.kind(at) == Kind::Coefficient));
    let group = |elements: Vec<usize>| {
        let regressions = elements.iter().flat_map(|&at| &layout.parameters[at].regressions);
        let mut regressions = Vec::from_iter(regressions.copied());
        sort(&mut regressions);
        regressions.dedup();
        Group { elements, regressions }
    };
    members.into_iter().map(group).collect()
}

pub fn sweep(
    layout: &Layout,
    groups: &[Group],
    statistics: &Columns,
    thetas: &mut Columns,
    stream: Stream,
) {
    for start in (0..thetas.rows()).step_by(BLOCK) {
        let rows = start..thetas.rows().min(start + BLOCK);
        let rng = stream.child((start / BLOCK) as u64).generator();
        let mut block = Block { layout, statistics, thetas, rows, rng };
        groups.iter().for_each(|group| block.coefficients(group));
        for (element, parameter) in layout.parameters.iter().enumerate() {
            match &parameter.kind {
                Kind::Gamma => block.scale(element, &laws::Gamma),
                Kind::InverseGamma => block.scale(element, &laws::InverseGamma),
                Kind::Beta => block.probability(element),
                Kind::Dirichlet(shares) if shares.start == element => block.shares(shares),
                Kind::Dirichlet(_) | Kind::Coefficient | Kind::Fixed => {}
            }
        }
    }
}

struct Block<'a> {
    layout: &'a Layout<'a>,
    statistics: &'a Columns,
    thetas: &'a mut Columns,
    rows: Range<usize>,
    rng: Generator,
}

impl<'a> Block<'a> {
    fn statistic(&self, column: usize) -> &'a [f64] {
        &self.statistics.column(column)[self.rows.clone()]
    }

    fn theta(&self, element: usize) -> &[f64] {
        &self.thetas.column(element)[self.rows.clone()]
    }

    /// Writes row `i` of R (β, 1) as a factor for each of `unknown`, and last the sum of all the rest.
    fn residual(&self, regression: &Regression, i: usize, unknown: &[usize], row: &mut Columns) {
        let order = regression.coefficients.len() + 1;
        let entry = |j| self.statistic(regression.column + cell(order, i, j));
        row.reshape(self.rows.len(), unknown.len() + 1);
        row.columns_mut().for_each(|column| column.fill(0.0));
        row.column_mut(unknown.len()).copy_from_slice(entry(order - 1));
        for (j, element) in regression.coefficients.iter().enumerate().skip(i) {
            if let Some(at) = unknown.iter().position(|it| it == element) {
                row.column_mut(at).copy_from_slice(entry(j));
            } else {
                let products = entry(j).iter().zip(self.theta(*element));
                let sums = row.column_mut(unknown.len()).iter_mut();
                sums.zip(products).for_each(|(sum, (r, beta))| *sum += r * beta);
            }
        }
    }

    /// Stacks √τ R of every regression into one triangle (U, u). Then U β + u is standard normal.
    fn coefficients(&mut self, Group { elements, regressions }: &Group) {
        let (live, order) = (self.rows.len(), elements.len() + 1);
        let (mut whole, mut row) = (Columns::new(live, cells(order)), Columns::default());
        for regression in regressions.iter().map(|&at| &self.layout.regressions[at]) {
            let mut roots = [1.0; BLOCK];
            if let Some(precision) = regression.precision {
                let is_variance = *self.layout.kind(precision) == Kind::InverseGamma;
                for (root, x) in roots.iter_mut().zip(self.theta(precision)) {
                    *root = if is_variance { 1.0 / x.sqrt() } else { x.sqrt() };
                }
            }
            for i in 0..regression.coefficients.len() {
                self.residual(regression, i, elements, &mut row);
                for column in row.columns_mut() {
                    column.iter_mut().zip(&roots).for_each(|(entry, root)| *entry *= root);
                }
                add_row(&mut whole, 0, 0..live, &mut row);
            }
        }
        let beta = &mut [0.0; BLOCK][..live];
        for (i, &element) in elements.iter().enumerate().rev() {
            let entry = |j| whole.column(cell(order, i, j));
            self.rng.fill_normal(beta);
            beta.iter_mut().zip(entry(order - 1)).for_each(|(z, u)| *z -= u);
            for (j, &later) in elements.iter().enumerate().skip(i + 1) {
                let products = entry(j).iter().zip(self.theta(later));
                beta.iter_mut().zip(products).for_each(|(z, (u, later))| *z -= u * later);
            }
            beta.iter_mut().zip(entry(i)).for_each(|(z, pivot)| *z /= pivot);
            self.thetas.column_mut(element)[self.rows.clone()].copy_from_slice(beta);
        }
    }

    /// A gamma or its reciprocal. Half of each squared residual adds to the rate.
    fn scale(&mut self, element: usize, law: &dyn Distribution) {
        let Parameter { column, regressions, .. } = &self.layout.parameters[element];
        let (mut rates, mut row) = (self.statistic(column + 1).to_vec(), Columns::default());
        for regression in regressions.iter().map(|&at| &self.layout.regressions[at]) {
            for i in 0..=regression.coefficients.len() {
                self.residual(regression, i, &[], &mut row);
                rates.iter_mut().zip(row.column(0)).for_each(|(rate, e)| *rate += 0.5 * e * e);
            }
        }
        let args = [Lanes::Each(self.statistic(*column)), Lanes::Each(&rates)];
        let out = &mut self.thetas.column_mut(element)[self.rows.clone()];
        law.sample_block(&args, &mut self.rng, out);
    }

    fn probability(&mut self, element: usize) {
        let column = self.layout.parameters[element].column;
        let shapes = [column, column + 1].map(|column| Lanes::Each(self.statistic(column)));
        let out = &mut self.thetas.column_mut(element)[self.rows.clone()];
        laws::Beta.sample_block(&shapes, &mut self.rng, out);
    }

    fn shares(&mut self, elements: &Range<usize>) {
        let own = self.layout.parameters[elements.clone()].iter();
        let shapes = Vec::from_iter(own.map(|it| Lanes::Each(self.statistic(it.column))));
        let columns = self.thetas.columns_mut().take(elements.end).skip(elements.start);
        let mut out = Vec::from_iter(columns.map(|column| &mut column[self.rows.clone()]));
        let args = [ArrayLanes { shape: &[shapes.len()], cells: &shapes }];
        laws::Dirichlet.sample_block(&args, &mut self.rng, &mut out);
    }
}
