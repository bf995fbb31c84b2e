//! Paths: the other states from the ancestry, and the linear ones from the Kalman smoother along each.

use super::bank::{Bank, width};
use crate::error::Result;
use crate::model::{Columns, ConditionalStep};
use crate::particles::{Ancestry, Growth, Particles, Path};
use crate::random::Stream;

/// Paths are smoothed together, as many as fit in these bytes, up to this number.
const BYTES: usize = 32 << 20;
const TOGETHER: usize = 64;

#[derive(Default)]
pub(super) struct Lineages {
    /// Of each particle's columns, followed by its varying entries.
    ancestry: Ancestry,
    /// Each step without the rows of those.
    steps: Vec<ConditionalStep>,
    /// What the smoother needs for one path.
    bytes: usize,
    growth: Growth,
    joined: Columns,
}

impl Lineages {
    /// Records the step that the particles have just taken.
    #[inline]
    pub fn push(&mut self, particles: &Particles, step: &mut ConditionalStep) -> Result<()> {
        let parts = [particles.columns(), &step.varying];
        self.joined.reshape(particles.count(), parts[0].width() + parts[1].width());
        let columns = parts.iter().flat_map(|part| (0..part.width()).map(|at| part.column(at)));
        self.joined.columns_mut().zip(columns).for_each(|(to, from)| to.copy_from_slice(from));
        self.ancestry.push(&self.joined, particles.parents())?;

        let no_rows = Columns::new(0, step.varying.width());
        let varying = std::mem::replace(&mut step.varying, no_rows);
        self.steps.push(step.clone());
        step.varying = varying;
        let height = step.observed.len() + step.columns.len() + step.before;
        let bytes = 8 * height * (height + step.noise + 1);
        self.bytes += bytes;
        let entries = step.offset.len() + step.on_state.len() + step.on_noise.len();
        self.growth.add("the smoother's record", bytes + 40 * entries + 400)
    }

    /// A path that ends in each of these rows.
    #[inline]
    pub fn paths(&self, rows: &[u32], stream: Stream) -> Vec<Path> {
        let batches = rows.chunks((BYTES / self.bytes.max(1)).clamp(1, TOGETHER));
        batches.zip(0..).flat_map(|(rows, at)| self.smooth(rows, stream.child(at))).collect()
    }

    #[inline]
    fn smooth(&self, rows: &[u32], stream: Stream) -> Vec<Path> {
        let traced: Vec<_> = rows.iter().map(|&row| self.ancestry.trace(row as usize)).collect();
        let (lanes, mut laws, mut banks) = (rows.len(), Columns::default(), Vec::new());
        let (mut paths, mut starts) = (vec![Path::new(); lanes], vec![0]);
        for (index, step) in self.steps.iter().enumerate() {
            let (mut step, mut bank) = (step.clone(), Bank::default());
            step.varying.reshape(lanes, step.varying.width());
            let named = traced[0].step(index).len() - step.varying.width();
            for (lane, (traced, path)) in traced.iter().zip(&mut paths).enumerate() {
                let (columns, entries) = traced.step(index).split_at(named);
                path.push(columns.iter().copied());
                step.varying.columns_mut().zip(entries).for_each(|(to, &x)| to[lane] = x);
            }
            starts.push(starts[index] + named);
            bank.predict(&step, &laws, 0..lanes, true);
            bank.update(&step.observed, &mut [0.0; TOGETHER][..lanes]);
            laws.reshape(lanes, width(step.columns.len()));
            bank.store(&mut laws, 0..lanes);
            banks.push(bank);
        }

        // A step's first sources come from the step after it. Nothing later reveals the rest.
        let (rng, mut z, mut values) = (&mut stream.generator(), Vec::new(), vec![0.0; lanes]);
        for (index, (step, bank)) in self.steps.iter().zip(&banks).enumerate().rev() {
            let known = z.len();
            z.resize(bank.unknown() * lanes, 0.0);
            z[known..].fill_with(|| rng.normal());
            for (row, column) in step.columns.iter().enumerate() {
                bank.value(row, &z, &mut values);
                for (path, &value) in paths.iter_mut().zip(&values) {
                    path.values_mut()[starts[index] + column] = value;
                }
            }
            let mut earlier = vec![0.0; step.before * lanes];
            for (row, out) in (step.columns.len()..).zip(earlier.chunks_exact_mut(lanes)) {
                bank.value(row, &z, out);
            }
            z = earlier;
        }
        paths
    }
}
