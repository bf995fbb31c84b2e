//! What each index of a model runs over, so that its tables can be read to suit it.

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};
use ssmc_compiler::header::{self, Ranks};
use ssmc_compiler::{Bound, Definition, Name};
use ssmc_data::{Dimension, Kind, Labels, Layout};

use super::model::ModelFile;
use super::setup::Gathered;
use super::subscripts::{self, Index, Subscript};
use crate::args::Inputs;
use crate::console::list;

/// Indices with the same identity run over the same things.
#[derive(Clone, Copy, PartialEq)]
enum Identity<'a> {
    Time,
    Size(&'a str),
    Letter(&'a str),
    Code(&'a str),
    Alone(&'a str, usize),
}

#[derive(Default)]
pub struct Indexing {
    pub layout: Layout,
    /// The labels that the data gave each dimension.
    pub labels: BTreeMap<usize, Labels>,
    /// Every name by which the model knows each dimension.
    names: Vec<Vec<String>>,
    /// The one size at which each dimension ends.
    bounds: Vec<Option<Bound>>,
}

/// Whether it is random and nothing reads it, as is usual for an observation.
pub fn is_leaf(name: &Name) -> bool {
    name.definition == Some(Definition::Random) && !name.read
}

/// Which index of each variable is time. The header waits for the data, so this assumes one.
fn time_axes(inputs: &Inputs, file: &ModelFile, uses: &[Subscript]) -> BTreeMap<String, usize> {
    let is_said =
        |name: &Name| inputs.latent.iter().chain(&inputs.param).any(|it| *it == name.name);
    let data =
        file.names.iter().filter(|it| it.definition.is_none() || is_leaf(it) && !is_said(it));
    let ranks: Ranks = data.map(|name| (&*name.name, name.rank.unwrap_or(0))).collect();
    let header = header::write(&ranks, &inputs.latent, &inputs.param, inputs.time.as_deref());
    if let Ok(model) = file.analyse(&header) {
        let it = model.summary();
        let lists =
            [it.observations, it.states, it.parameters, it.replicates, it.derived, it.constants];
        return lists
            .into_iter()
            .flatten()
            .filter_map(|it| Some((it.name, it.time_axis?)))
            .collect();
    }
    // An array that is used whole has no rank yet. Time is then the index of a recurrence.
    let is_defined = |name| file.find(name).is_some_and(|name| name.definition.is_some());
    let lagged = uses.iter().find_map(|it| match it.index {
        Index::Loop { name, shifted: true, .. } if is_defined(it.variable) => Some(name),
        _ => None,
    });
    let time = inputs.time.as_deref().or(lagged);
    let timed =
        uses.iter().filter(|it| matches!(it.index, Index::Loop { name, .. } if Some(name) == time));
    timed.map(|it| (it.variable.to_owned(), it.axis)).collect()
}

impl Indexing {
    pub fn new(inputs: &Inputs, file: &ModelFile) -> Result<Self> {
        Self::with_times(
            inputs,
            file,
            time_axes(inputs, file, &subscripts::scan(&file.sources.text)),
        )
    }

    /// `times` has the index of each variable that is time.
    pub fn with_times<'a>(
        inputs: &Inputs,
        file: &'a ModelFile,
        times: BTreeMap<String, usize>,
    ) -> Result<Self> {
        let uses = subscripts::scan(&file.sources.text);
        let mut on_axis = BTreeMap::<_, Vec<&Index>>::new();
        uses.iter()
            .for_each(|it| on_axis.entry((it.variable, it.axis)).or_default().push(&it.index));
        let indices =
            |name: &Name, axis| on_axis.get(&(&*name.name, axis)).cloned().unwrap_or_default();
        let own = |name, axis| identity(name, axis, &indices(name, axis));
        let timed = file.names.iter().filter_map(|name| Some((name, *times.get(&name.name)?)));
        let of_time: Vec<Identity> = timed.map(|(name, axis)| own(name, axis)).collect();

        let placed = |name: &'a Name, axis| match (times.get(&name.name), own(name, axis)) {
            (Some(&time), _) if time == axis => Identity::Time,
            (None, own) if name.rank == Some(1) && of_time.contains(&own) => Identity::Time,
            (_, own) => own,
        };
        // `elev[site[k]]` runs over whatever else `site` points into.
        let mut targets = BTreeMap::new();
        for it in &uses {
            if let (Index::Code(code), Some(name)) = (&it.index, file.find(it.variable))
                && !matches!(placed(name, it.axis), Identity::Code(_))
            {
                targets.entry(*code).or_insert(placed(name, it.axis));
            }
        }

        let (mut indexing, mut identities) = (Self::default(), Vec::new());
        for name in &file.names {
            let mut axes = Vec::new();
            for axis in 0..name.rank.unwrap_or(0) {
                let identity = match placed(name, axis) {
                    Identity::Code(code) => *targets.get(code).unwrap_or(&Identity::Code(code)),
                    identity => identity,
                };
                let is_time = identity == Identity::Time;
                let at =
                    identities.iter().position(|&other| other == identity).unwrap_or_else(|| {
                        identities.push(identity);
                        indexing.add(if is_time { Kind::Time } else { Kind::Other })
                    });
                indexing.describe(at, file, name, axis, &indices(name, axis));
                let dimension = &mut indexing.layout.dimensions[at];
                if !is_time
                    && times.contains_key(&name.name)
                    && name.definition.is_some()
                    && name.read
                {
                    let is_random = name.definition == Some(Definition::Random);
                    dimension.kind = if is_random { Kind::Unit } else { dimension.kind };
                }
                axes.push(at);
            }
            indexing.layout.axes.insert(name.name.clone(), axes);
        }
        indexing.apply_options(inputs)?;
        Ok(indexing)
    }

    fn add(&mut self, kind: Kind) -> usize {
        self.layout.dimensions.push(Dimension::new("", kind));
        self.names.push(Vec::new());
        self.bounds.push(None);
        self.names.len() - 1
    }

    /// Adds what one axis of a variable shows of its dimension.
    fn describe(
        &mut self,
        at: usize,
        file: &ModelFile,
        name: &Name,
        axis: usize,
        indices: &[&Index],
    ) {
        let is_given = |name: &str| file.find(name).filter(|name| name.definition.is_none());
        let (dimension, names) = (&mut self.layout.dimensions[at], &mut self.names[at]);
        for index in indices {
            match **index {
                Index::Loop { name, end, .. } => {
                    dimension.extent = dimension.extent.max(end);
                    if dimension.index.is_empty() {
                        dimension.index = name.to_owned();
                    }
                    names.push(name.to_owned());
                }
                Index::Code(code) if is_given(code).is_some_and(|code| code.rank == Some(1)) => {
                    self.layout.codes.entry(code.to_owned()).or_insert(at);
                }
                Index::Code(_) => {}
            }
        }
        if let Some([bound]) = name.bounds.get(axis).map(Vec::as_slice)
            && is_given(&bound.size).is_some()
            && self.bounds[at]
                .as_ref()
                .is_none_or(|old| old.size == bound.size && old.offset < bound.offset)
        {
            names.push(bound.size.clone());
            (dimension.size, self.bounds[at]) = (Some(bound.size.clone()), Some(bound.clone()));
        }
    }

    fn apply_options(&mut self, inputs: &Inputs) -> Result<()> {
        for (at, dimension) in self.layout.dimensions.iter_mut().enumerate() {
            let code = self.layout.codes.iter().find(|(_, to)| **to == at).map(|(code, _)| code);
            if dimension.index.is_empty() {
                let name = dimension.size.as_ref().or(code).cloned();
                dimension.index = name.unwrap_or_else(|| format!("index{}", at + 1));
                self.names[at].push(dimension.index.clone());
            }
            let settings = inputs.set.iter().filter_map(|text| text.split_once('='));
            let mut sizes =
                settings.filter(|(name, _)| Some(name.trim()) == dimension.size.as_deref());
            let given = sizes.next_back().and_then(|(_, value)| value.trim().parse().ok());
            dimension.extent = given.or(dimension.extent.filter(|_| dimension.size.is_none()));
        }
        for text in &inputs.index {
            self.index_option(text).with_context(|| format!("--index {text}"))?;
        }
        Ok(())
    }

    fn index_option(&mut self, text: &str) -> Result<()> {
        let (index, columns) =
            text.split_once('=').context("write INDEX=COLUMN, such as i=site")?;
        ensure!(!columns.contains('='), "give --index once for each index");
        let (columns, mut is_known) = (super::files::headings(columns)?, false);
        for (dimension, names) in self.layout.dimensions.iter_mut().zip(&self.names) {
            if names.iter().any(|name| name == index.trim()) {
                (dimension.columns, is_known) = (columns.clone(), true);
            }
        }
        let all = self.layout.dimensions.iter().map(|dimension| &dimension.index);
        let all = std::collections::BTreeSet::from_iter(all);
        ensure!(is_known, "the model has no index {}; it has {}", list([index]), list(all));
        Ok(())
    }

    /// The one size at which a dimension ends.
    pub fn bound(&self, dimension: usize) -> Option<&Bound> {
        self.bounds[dimension].as_ref()
    }

    /// The labels of the model's time.
    pub fn times(&self) -> Option<&Labels> {
        let is_time = |(at, _): &(&usize, _)| self.layout.dimensions[**at].kind == Kind::Time;
        self.labels.iter().find(is_time).map(|(_, labels)| labels)
    }
}

fn identity<'a>(name: &'a Name, axis: usize, indices: &[&Index<'a>]) -> Identity<'a> {
    let letter = indices.iter().find_map(|index| match **index {
        Index::Loop { name, .. } => Some(Identity::Letter(name)),
        Index::Code(_) => None,
    });
    let code = indices.iter().find_map(|index| match **index {
        Index::Code(code) => Some(Identity::Code(code)),
        Index::Loop { .. } => None,
    });
    let size = name.bounds.get(axis).and_then(|bounds| bounds.last());
    let size = size.map(|bound| Identity::Size(&bound.size));
    size.or(letter).or(code).unwrap_or(Identity::Alone(&name.name, axis))
}

impl Gathered {
    /// An array without labels is read by position, which fails if it has a place for a unit that the
    /// table lacks.
    pub(super) fn check_lengths(&mut self) {
        let Indexing { layout, labels, .. } = &self.indexing;
        for (name, axes) in &layout.axes {
            let shape = self.data.get(name).map_or(&[][..], |array| array.shape());
            for (at, &length) in axes.iter().zip(shape) {
                let Some(known) =
                    labels.get(at).filter(|_| layout.dimensions[*at].kind != Kind::Time)
                else {
                    continue;
                };
                let text = known.text();
                let is_counted = text.iter().zip(1..).all(|(label, n)| label.parse() == Ok(n));
                if length > text.len() && !is_counted {
                    self.warnings.push(format!(
                        "`{name}` has {length} values along `{}`, but {} has only {} labels, which take its first \
                         values in turn; give `{name}` in a table with that column, or add a row for each absent label",
                        layout.dimensions[*at].index, list([known.name()]), text.len()
                    ));
                }
            }
        }
    }

    /// A model written for long data has sizes that no array shows: the number of sites is the last
    /// index that `site` holds.
    pub(super) fn count_labels(&mut self, file: &ModelFile) {
        let Indexing { layout, labels, bounds, .. } = &self.indexing;
        for (code, at) in &layout.codes {
            let Some(Bound { size, offset, .. }) = &bounds[*at] else { continue };
            let is_shown = header::ranks(&file.names, &self.data).contains_key(&**size);
            if is_shown || self.data.get(code).is_none() {
                continue;
            }
            let codes = layout.codes.iter().filter(|(_, other)| *other == at);
            let values =
                codes.filter_map(|(code, _)| self.data.get(code)).flat_map(|it| it.values());
            let last = values.copied().fold(0.0, f64::max);
            let last = labels.get(at).map_or(last, |labels| labels.text().len() as f64);
            self.data.insert(size, last - *offset as f64);
            self.sizes.insert(size.clone(), code.clone());
            self.sources.insert(size.clone(), self.sources[code].clone());
        }
    }
}
