//! The family tree of a set of particles, pruned as lineages die.

use super::{Path, check_memory};
use crate::error::Result;
use crate::model::Columns;

/// A tree of fewer particles than this is not worth pruning.
const SMALL: usize = 1 << 17;

/// Every generation's surviving particles, one generation after another.
#[derive(Clone, Debug, Default)]
pub(crate) struct Ancestry {
    generations: Vec<Generation>,
    /// Each generation's columns.
    values: Vec<f64>,
    /// Each particle's row in the generation before.
    parents: Vec<u32>,
    /// The size after the last pruning. Pruning only when it has doubled keeps the work linear in T.
    pruned_to: usize,
}

#[derive(Clone, Copy, Debug)]
struct Generation {
    first_particle: usize,
    first_value: usize,
    rows: usize,
    width: usize,
}

impl Ancestry {
    pub(crate) fn push(&mut self, particles: &Columns, ancestors: Option<&[u32]>) -> Result<()> {
        if self.parents.len() > SMALL.max(2 * self.pruned_to) {
            self.prune();
        }
        let (rows, width) = (particles.rows(), particles.width());
        if self.values.capacity() < self.values.len() + rows * width {
            let bytes = 8 * (self.values.len() + rows * width + self.parents.len() + rows) as u128;
            check_memory("the ancestry of the particles", bytes)?;
        }
        let (first_particle, first_value) = (self.parents.len(), self.values.len());
        self.generations.push(Generation { first_particle, first_value, rows, width });
        (0..width).for_each(|column| self.values.extend_from_slice(particles.column(column)));
        match ancestors {
            Some(ancestors) => self.parents.extend_from_slice(ancestors),
            None => self.parents.extend(0..rows as u32),
        }
        Ok(())
    }

    /// The path that ends in a row of the newest generation.
    pub(crate) fn trace(&self, mut row: usize) -> Path {
        let mut rows = vec![0; self.generations.len()];
        for (generation, slot) in self.generations.iter().zip(&mut rows).rev() {
            *slot = row;
            row = self.parents[generation.first_particle + row] as usize;
        }
        let mut path = Path::new();
        for (generation, row) in self.generations.iter().zip(rows) {
            let at = |column| generation.first_value + column * generation.rows + row;
            path.push((0..generation.width).map(|column| self.values[at(column)]));
        }
        path
    }

    /// Marks the particles that have a descendant in the newest generation.
    fn survivors(&self) -> Vec<bool> {
        let mut alive = vec![false; self.parents.len()];
        alive[self.generations.last().map_or(0, |newest| newest.first_particle)..].fill(true);
        for pair in self.generations.windows(2).rev() {
            for particle in pair[1].first_particle..pair[1].first_particle + pair[1].rows {
                alive[pair[0].first_particle + self.parents[particle] as usize] |= alive[particle];
            }
        }
        alive
    }

    fn prune(&mut self) {
        let alive = self.survivors();
        let (mut particles, mut values) = (0, 0);
        let (mut kept, mut new_row) = (Vec::new(), Vec::new());
        for generation in &mut self.generations {
            let old = *generation;
            kept.clear();
            kept.extend((0..old.rows).filter(|row| alive[old.first_particle + row]));
            *generation = Generation {
                first_particle: particles,
                first_value: values,
                rows: kept.len(),
                ..old
            };
            for row in &kept {
                let parent = self.parents[old.first_particle + row] as usize;
                self.parents[particles] = new_row.get(parent).copied().unwrap_or(0);
                particles += 1;
            }
            for column in 0..old.width {
                for row in &kept {
                    self.values[values] = self.values[old.first_value + column * old.rows + row];
                    values += 1;
                }
            }
            new_row.resize(old.rows, 0);
            kept.iter().enumerate().for_each(|(new, &row)| new_row[row] = new as u32);
        }
        self.parents.truncate(particles);
        self.values.truncate(values);
        self.pruned_to = particles;
    }
}
