//! From the files and options to a header, data and parameters.

mod files;
mod given;
mod header;
mod indexing;
mod made;
mod mistakes;
mod model;
mod rows;
mod saved;
mod setup;
mod sizes;
mod sources;
mod subscripts;
mod unread;

use std::collections::BTreeSet;

use anyhow::{Context, Result, bail, ensure};
use ssmc::Values;
use ssmc_compiler::{Definition, Name};
use ssmc_data::Labels;

pub use self::mistakes::Mistakes;
use self::model::ModelFile;
pub use self::rows::FutureRows;
use self::setup::Gathered;
pub use self::setup::{Role, Setup};
use crate::args::Inputs;
use crate::console::{self, list};

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// Without data, it assumes what they would hold.
    Check,
    /// It needs no observations.
    Simulate,
    Filter,
    Fit,
    /// A fit that looks only at the graph, so that the model need not be Markov.
    FitWithoutSteps,
    /// The same, where the states take no starting values.
    FitBySimulation,
}

impl Setup {
    pub fn new(inputs: &Inputs, purpose: Purpose) -> Result<Self> {
        Self::with_summaries(inputs, purpose, "")
    }

    /// `summaries` are declarations to add to the model.
    pub fn with_summaries(inputs: &Inputs, purpose: Purpose, summaries: &str) -> Result<Self> {
        let file = ModelFile::read(
            inputs.model.as_deref().context("name a BUGS file")?,
            &inputs.functions,
        )?
        .with_summaries(summaries)?;
        let mut given = Gathered::default();
        let settings = given::settings(inputs, &file)?;
        let mappings = files::mappings(inputs, &file)?;
        given.read_data(inputs, &file, &mappings, |name| {
            settings.iter().any(|setting| setting.replaces(name))
        })?;
        given.read_params(inputs, &file, &settings)?;
        given.count_labels(&file);
        let assume = purpose == Purpose::Check && inputs.data.is_empty();
        let (header, model, assumed) = header::settle(inputs, &file, &mut given, assume)?;
        let mut setup = Self { summary: model.summary(), file, header, model, given, assumed };
        let needs_steps = matches!(purpose, Purpose::Filter | Purpose::Fit);
        if let Some(obstacles) = setup.obstacles().filter(|_| needs_steps) {
            return Err(obstacles.into());
        }
        setup.settle_sizes()?;
        if purpose == Purpose::Simulate {
            setup.fit_observations()?;
        }
        setup.note_text();
        setup.check_alignment();
        setup.given.check_lengths();
        setup.keep_parameters(purpose)?;
        if matches!(purpose, Purpose::Fit | Purpose::FitWithoutSteps | Purpose::FitBySimulation) {
            setup.note_constants(inputs);
        }
        setup.check_observations(inputs, purpose)?;
        setup.given.warnings.iter().for_each(|warning| console::warn(warning));
        Ok(setup)
    }

    /// What is valid in the model's text, but may well not be what was meant.
    fn note_text(&mut self) {
        let found = Mistakes::new(&self.file.sources, self.summary.warnings.clone());
        self.given.warnings.extend(found.lines());
    }

    /// Each variable whose time runs along the rows of a labelled table, observations first.
    fn labelled(&self) -> impl Iterator<Item = (&str, &Labels)> {
        let timed = self.entries().filter(|(_, entry)| entry.time_axis.is_some());
        timed.filter_map(|(_, entry)| {
            Some((&*entry.name, self.given.tabled.get(&entry.name)?.as_ref()?))
        })
    }

    pub fn labels(&self) -> Option<&Labels> {
        self.given.indexing.times().or(self.labelled().next().map(|(_, labels)| labels))
    }

    /// Tables are joined by row, so their years should agree.
    fn check_alignment(&mut self) {
        let Some((name, first)) = self.labelled().next() else { return };
        let differs = self.labelled().find_map(|(other, labels)| {
            let (row, (a, b)) =
                (1..).zip(first.text().iter().zip(labels.text())).find(|(_, (a, b))| a != b)?;
            let [first, second] = [name, other].map(|name| &self.given.sources[name]);
            let [a, b] = [a, b].map(|label| list([label]));
            Some(format!(
                "tables are joined by row, but row {row} is {a} in {first} and {b} in {second}"
            ))
        });
        self.given.warnings.extend(differs);
    }

    /// A starting value for a name without a prior would otherwise seem to be fitted.
    fn note_constants(&self, inputs: &Inputs) {
        let file = inputs.params.as_ref().map(|path| path.display().to_string());
        let names = self.summary.constants.iter().map(|entry| &entry.name);
        for name in
            names.filter(|name| file.is_some() && self.given.sources.get(*name) == file.as_ref())
        {
            console::note(&format!("`{name}` has no prior, so it is a constant and is not fitted"));
        }
    }

    fn check_observations(&mut self, inputs: &Inputs, purpose: Purpose) -> Result<()> {
        let is_absent = |name: &&Name| {
            name.definition == Some(Definition::Random)
                && !name.read
                && self.entry(&name.name).is_some_and(|(role, _)| role == Role::Replicate)
        };
        let absent: Vec<_> =
            self.file.names.iter().filter(is_absent).map(|name| &name.name).collect();
        let (unused, file) = (&self.given.unused, &self.file.name);
        let near = std::mem::take(&mut self.given.near_misses);
        let besides =
            format!("the data also hold {}, and --column NAME=COLUMN maps a name", list(unused));
        if self.summary.observations.is_empty() && purpose != Purpose::Simulate {
            let such = if absent.is_empty() {
                String::new()
            } else {
                format!(", such as {}", list(absent))
            };
            let remedy = if unused.is_empty() { "give them with --data" } else { &besides };
            let problem =
                format!("{file}: the data give none of the random variables{such}; {remedy}");
            ensure!(purpose == Purpose::Check, [vec![problem], near].concat().join("\n"));
            self.given.warnings.push(problem);
        } else if !unused.is_empty() && near.is_empty() && purpose != Purpose::Simulate {
            let absent: Vec<_> = absent.iter().filter(|name| !unread::is_replicate(name)).collect();
            let warning = format!("no data were found for {}; {besides}", list(&absent));
            self.given.warnings.extend((!absent.is_empty()).then_some(warning));
        }
        self.given.warnings.extend(near);
        if !self.assumed.is_empty() {
            return Ok(());
        }
        for entry in &self.summary.observations {
            let (name, Some(source)) = (&entry.name, self.given.sources.get(&entry.name)) else {
                continue;
            };
            if !self.file.find(name).is_some_and(|name| name.read) {
                continue;
            }
            match header::role_without_data(inputs, &self.file, &self.given, name) {
                Some(Role::Parameter) if entry.rank == 0 => self.given.warnings.push(format!(
                    "{source}: `{name}` counts as an observation, whose prior density is part of the \
                     likelihood; to make it a parameter, move it to --params"
                )),
                Some(Role::State) if self.given.tabled.contains_key(name) => console::note(&format!(
                    "{source}: `{name}` is a column, so it is observed; `--latent {name}` ignores the column"
                )),
                _ => {}
            }
        }
        Ok(())
    }

    /// Keeps the values that are for parameters. A file of starting values for BUGS also has states.
    fn keep_parameters(&mut self, purpose: Purpose) -> Result<()> {
        let states = self.summary.states.iter().filter(|entry| {
            let is_random = self
                .file
                .find(&entry.name)
                .is_some_and(|name| name.definition == Some(Definition::Random));
            purpose == Purpose::FitWithoutSteps && is_random
        });
        let parameters: Vec<_> =
            self.summary.parameters.iter().chain(states).map(|entry| &entry.name).collect();
        let others =
            self.given.params.iter().flat_map(Values::iter).map(|(name, _)| name.to_owned());
        for name in others.filter(|name| !parameters.contains(&name)).collect::<BTreeSet<_>>() {
            let what = match self.entry(&name).map(|(role, _)| role) {
                Some(Role::State) => "a state, which the filter draws",
                Some(Role::Replicate) => "random, but no observation depends on it",
                _ => "computed by the model",
            };
            let source = &self.given.sources[&name];
            if source.starts_with("--set") {
                bail!("{source}: `{name}` is {what}; the parameters are {}", list(parameters));
            }
            self.given.warnings.push(format!("{source}: ignored `{name}`, because it is {what}"));
            self.given.params.iter_mut().for_each(|set| drop(set.remove(&name)));
        }
        Ok(())
    }
}
