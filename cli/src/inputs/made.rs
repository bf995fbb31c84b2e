//! Observations that a `data` block makes, as in `y[t] <- log(count[t])`. A forecast must know where they end.

use anyhow::Result;
use ssmc::{Array, Blueprint, Model};

use super::setup::Setup;
use crate::grid;

impl Setup {
    /// An observed variable, whether it was given or [made](Self::make_observations).
    pub(super) fn observation(&self, name: &str) -> Option<&Array> {
        self.given.data.get(name).or_else(|| self.given.made.get(name))
    }

    /// Pads the series that the block may read to where the loops now end, and runs it. A padded series that is
    /// a covariate is then refused as missing.
    pub(super) fn make_observations(&mut self) -> Result<()> {
        let Self { file, header, summary, given, .. } = self;
        let names = summary.observations.iter().map(|entry| &entry.name);
        let names: Vec<_> = names.filter(|name| given.data.get(name).is_none()).collect();
        if names.is_empty() {
            return Ok(());
        }
        for entry in &summary.constants {
            let Some((array, axis)) = given.data.get(&entry.name).zip(entry.time_axis) else {
                continue;
            };
            let bounds = file.find(&entry.name).and_then(|name| name.bounds.get(axis));
            let ends = bounds.into_iter().flatten().filter_map(|bound| bound.end(&given.data));
            let mut shape = array.shape().to_vec();
            shape[axis] = ends.fold(shape[axis] as f64, f64::max) as usize;
            given.data.insert(&entry.name, grid::scatter(shape, grid::cells(array))?);
        }
        let mut data = given.data.clone();
        if summary.draws_data {
            data.insert(ssmc_compiler::SEED, 0.0);
        }
        let link = || Blueprint::load(header, &file.sources.text)?.build_with_graph(&data)?.graph();
        // If that fails, the run will too, and will say why.
        let Ok(nodes) = link().map(|graph| graph.nodes()) else { return Ok(()) };
        for name in names {
            given.made.insert(name, nodes.get(name)?);
        }
        Ok(())
    }
}
