//! The model and data of an earlier fit, and what `--data` adds to them.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use ssmc::{Array, Values};
use ssmc_compiler::sizes;
use ssmc_data::Kind;

use super::indexing::Indexing;
use super::model::ModelFile;
use super::setup::{Gathered, Setup};
use super::{files, given};
use crate::args::Inputs;
use crate::console::{self, list};
use crate::grid;
use crate::output::{Record, Run, SavedFit, folder};

/// No label is looked for further past the data than this.
const FURTHEST: usize = 100_000;

impl Setup {
    /// All of it comes from the folder, so the files that the fit was given need not exist any more.
    pub fn saved(path: &Path, run: &Run) -> Result<Self> {
        let (file, header) = (ModelFile::read(&path.join(folder::MODEL), &[])?, &run.record.header);
        let model = file.analyse(header)?;
        let (summary, data) = (model.summary(), run.data.clone());
        let source = |(name, _): (&str, _)| (name.to_owned(), path.display().to_string());
        let given = Gathered {
            sources: data.iter().map(source).collect(),
            sizes: run.record.sizes.keys().map(|size| (size.clone(), String::new())).collect(),
            params: vec![Values::new()],
            data,
            ..Gathered::default()
        };
        Ok(Self { file, header: header.clone(), model, summary, given, assumed: Vec::new() })
    }

    /// Adds what `--data` and `--set` give. An array goes on from where the fit's ends, and a scalar replaces
    /// the fit's. The library then checks that the fit still holds.
    pub fn carry_on(&mut self, inputs: &Inputs, fit: &SavedFit) -> Result<()> {
        let (record, from) = (&fit.run.record, fit.path.display());
        if let Some(path) = &inputs.model {
            let text = ModelFile::read(path, &[])?.sources.text;
            ensure!(
                fit.run.model.starts_with(&text),
                "{} is not the model that was fitted in {from}; leave it out, or fit it",
                path.display()
            );
        }
        let axes = record.variables.iter().filter_map(|it| Some((it.name.clone(), it.time_axis?)));
        let mut indexing = Indexing::with_times(inputs, &self.file, axes.collect())?;
        indexing.layout.is_sequel = true;
        let mut future = Gathered { indexing, ..Gathered::default() };
        let settings = given::settings(inputs, &self.file)?;
        future.read_data(inputs, &self.file, &files::mappings(inputs, &self.file)?, |name| {
            settings.iter().any(|setting| setting.replaces(name))
        })?;
        future.read_params(inputs, &self.file, &settings)?;

        let (mut scalars, final_time) = (Vec::new(), self.final_time().ok());
        for (name, array) in future.data.iter().chain(future.params[0].iter()) {
            let source = &future.sources[name];
            let mut add = || {
                let past = fit.run.data.get(name).filter(|_| future.data.get(name).is_some());
                let past =
                    past.with_context(|| format!("`{name}` is not among the data of {from}"))?;
                match past.shape() {
                    [] => scalars.push((name, array.values()[0])),
                    _ => self.append(
                        name,
                        &relabelled(name, array, &future.indexing, record)?,
                        &future,
                        fit,
                    )?,
                }
                anyhow::Ok(())
            };
            add().context(source.clone())?;
            self.given.sources.insert(name.to_owned(), source.clone());
        }
        self.given.indexing = std::mem::take(&mut future.indexing);
        self.make_room_for_codes();
        for (name, value) in scalars {
            match &final_time {
                Some((Some(size), length)) if size == name => {
                    let source = &future.sources[name];
                    ensure!(
                        value >= *length,
                        "{source}: `{name}` counts the fitted times too, and those are {length}"
                    );
                    self.given.end = Some(value as usize);
                }
                _ => drop(self.given.data.insert(name, value)),
            }
        }
        self.fit_observations()?;

        let doubts = fit.warnings()?.into_iter();
        let doubts = doubts.map(|it| crate::remedies::reword(&format!("the fit in {from}: {it}")));
        self.given.warnings = [future.warnings, future.near_misses, doubts.collect()].concat();
        self.given.warnings.iter().for_each(|warning| console::warn(warning));
        Ok(())
    }

    /// Joins more values to an array: along time if it has that, and else along its first index.
    fn append(
        &mut self,
        name: &str,
        more: &Array,
        future: &Gathered,
        fit: &SavedFit,
    ) -> Result<()> {
        let (layout, record) = (&future.indexing.layout, &fit.run.record);
        let (past, axes) =
            fit.run.data.get(name).zip(layout.axes.get(name)).with_context(|| {
                format!("the model reads `{name}` only as a whole, so it takes no further values")
            })?;
        ensure!(
            more.shape().len() == past.shape().len(),
            "`{name}` has another number of indices in the fit"
        );
        let time = axes.iter().position(|&at| layout.dimensions[at].kind == Kind::Time);
        let axis = time.unwrap_or(0);
        let (length, added) = (past.shape()[axis], more.shape()[axis]);
        let mut shape = more.shape().to_vec();
        shape[axis] = length;
        ensure!(
            shape == past.shape(),
            "`{name}` has the extents {:?}, and {:?} in the fit; they may differ only along index {}",
            more.shape(),
            past.shape(),
            axis + 1
        );
        let varies = past.values().windows(2).any(|pair| pair[0] != pair[1]);
        let only_new = "give only the values that come after those";
        ensure!(
            !(varies
                && added >= length
                && grid::same(past, &grid::window(more, axis, (1, length))?)),
            "`{name}` begins with the values that were fitted; {only_new}"
        );
        let labels = future.indexing.times().or(future.tabled.get(name).and_then(Option::as_ref));
        let first = labels.and_then(|labels| labels.text().first()).filter(|_| time.is_some());
        if let Some((first, next)) = first.zip(record.label(length as i64 + 1)) {
            ensure!(
                *first == next || first.parse::<f64>().is_ok_and(|it| next.parse() == Ok(it)),
                "`{name}` begins at {first}, but the fit's values go on at {next}"
            );
        }
        if let Some(first) = first.filter(|it| {
            record.labels.iter().any(|old| old.text[..length.min(old.text.len())].contains(it))
        }) {
            bail!("`{name}` begins at {first}, which the fit's data have; {only_new}");
        }

        if let (Some(first), None, Some(last)) =
            (first, record.label(length as i64 + 1), record.label(length as i64))
        {
            let doubt = format!(
                "{first} is taken as the very next step after {last}; if there are times between, add a row for each"
            );
            if !self.given.notes.contains(&doubt) {
                console::note(&doubt);
                self.given.notes.push(doubt);
            }
        }

        let moved = || {
            grid::cells(more).map(|(mut index, value)| {
                index[axis] += length;
                (index, value)
            })
        };
        if self.summary.observations.iter().any(|it| it.name == name)
            && let Some((index, _)) = moved().find(|(_, value)| !value.is_nan())
        {
            bail!(
                "`{}` is observed, but a fit cannot learn from further observations; leave it missing, or fit again",
                ssmc::Element::new(name, index)
            );
        }
        shape[axis] += added;
        self.given.data.insert(name, grid::scatter(shape, grid::cells(past).chain(moved()))?);
        if let (Some(_), Ok((_, end))) = (time, self.final_time()) {
            let end = end as usize + added;
            self.given.end = Some(self.given.end.map_or(end, |other| other.min(end)));
            return Ok(());
        }
        self.given.fitted_rows.insert(axes[axis], length);
        let all = sizes::axes(&self.file.names, &fit.run.data);
        let own = all.iter().filter(|it| it.variable.name == name && it.number == axis);
        for bound in own.flat_map(|it| it.bounds) {
            if bound.end(&fit.run.data) == Some(length as f64) {
                self.given
                    .data
                    .insert(&bound.size, ((length + added) as i64 - bound.offset) as f64);
            }
        }
        Ok(())
    }

    /// A row that names a new site, or the like, raises the number of those.
    fn make_room_for_codes(&mut self) {
        let Gathered { indexing, data, .. } = &mut self.given;
        for (code, &at) in &indexing.layout.codes {
            let is_time = indexing.layout.dimensions[at].kind == Kind::Time;
            let Some((bound, code)) = indexing.bound(at).zip(data.get(code)) else { continue };
            let last = code.values().iter().copied().fold(0.0, f64::max);
            if !is_time && bound.end(data).is_some_and(|end| end < last) {
                data.insert(&bound.size, last - bound.offset as f64);
            }
        }
    }
}

/// The index that the fit gave to a label of a dimension, or that a later time would have had.
fn position(label: &str, at: usize, indexing: &Indexing, record: &Record) -> Result<usize> {
    let places = indexing.layout.axes.iter().flat_map(|(name, axes)| {
        axes.iter().enumerate().filter(move |it| *it.1 == at).map(move |it| (name, it.0))
    });
    let known = places.into_iter().find_map(|(name, axis)| record.indices.labels(name, axis));
    let (dimension, number) =
        (&indexing.layout.dimensions[at], label.parse().ok().filter(|&n| n > 0));
    let Some(known) = known else {
        return number.filter(|&n| n <= FURTHEST).with_context(|| {
            format!(
                "the fit had no labels for `{}`, so {} must be an index",
                dimension.index,
                list([label])
            )
        });
    };
    let later =
        (known.len() + 1..known.len() + FURTHEST).take_while(|_| dimension.kind == Kind::Time);
    let mut later = later.map_while(|time| Some((time, record.label(time as i64)?)));
    let found = known.iter().position(|it| it == label).map(|at| at + 1);
    let is_text = known.iter().any(|it| it.parse::<f64>().is_err());
    let found =
        found.or_else(|| Some(later.find(|it| it.1 == label)?.0)).or(number.filter(|_| is_text));
    found.with_context(|| {
        format!(
            "{} is no label of `{}` in the fit, whose {} labels run from {} to {}{}",
            list([label]),
            dimension.index,
            known.len(),
            list(known.first()),
            list(known.last()),
            if is_text { "; give a new one as its index" } else { "" }
        )
    })
}

/// An array with the fit's index for each label, in place of the one that its own file gave.
fn relabelled(name: &str, array: &Array, indexing: &Indexing, record: &Record) -> Result<Array> {
    let (layout, mut array) = (&indexing.layout, array.clone());
    let labels = |at: &usize| indexing.labels.get(at).map(|labels| labels.text());
    if let Some(at) = layout.codes.get(name) {
        for code in array.values_mut().iter_mut().filter(|code| !code.is_nan()) {
            let label = labels(at).and_then(|all| all.get((*code as usize).checked_sub(1)?));
            let label = label.cloned().unwrap_or_else(|| code.to_string());
            *code = position(&label, *at, indexing, record)? as f64;
        }
    }
    // Only a panel has an index besides that along which it grows.
    let axes = layout.axes.get(name).map_or(&[][..], Vec::as_slice);
    let is_time = |at: &usize| layout.dimensions[*at].kind == Kind::Time;
    let grows = axes.iter().position(is_time).unwrap_or(0);
    for (axis, at) in axes.iter().enumerate().filter(|it| it.0 != grows) {
        let Some(labels) = labels(at).filter(|it| array.shape().get(axis) == Some(&it.len()))
        else {
            continue;
        };
        let places = labels.iter().map(|label| position(label, *at, indexing, record));
        let (places, mut shape) = (places.collect::<Result<Vec<_>>>()?, array.shape().to_vec());
        shape[axis] = places.iter().copied().max().unwrap_or(0);
        let moved = grid::cells(&array).map(|(mut index, value)| {
            index[axis] = places[index[axis] - 1];
            (index, value)
        });
        array = grid::scatter(shape, moved)?;
    }
    Ok(array)
}
