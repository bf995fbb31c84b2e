//! Deciding what each index of a variable runs along: the rows, the columns, or a column of labels.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};

use super::keys::{self, Candidate, Search};
use crate::error::{Ambiguity, Error, Result, quote};
use crate::join::Known;
use crate::layout::{Kind, Layout};
use crate::table::columns::{Chosen, Form};
use crate::table::header::fold;
use crate::table::{Table, codes, levels, times, words};

#[derive(Clone, Debug, PartialEq)]
pub(in crate::table) enum Along {
    /// The rows, in the order of the file.
    Rows,
    /// The same, each under the name that these columns give it.
    Named(Vec<usize>),
    /// The labels in these columns.
    Key(Vec<usize>),
    /// The rows that agree in every other index, in the order of the file.
    Count,
    /// The variable's columns, or the characters of its histories.
    Columns,
}

impl Along {
    pub fn key(&self) -> Option<&[usize]> {
        match self {
            Self::Named(columns) | Self::Key(columns) => Some(columns),
            Self::Rows | Self::Count | Self::Columns => None,
        }
    }
}

#[derive(Default)]
pub(in crate::table) struct Arrangement {
    pub variables: BTreeMap<String, Vec<Along>>,
    /// The dimensions that the rows stand for, unless they are simply times.
    pub rows: BTreeMap<usize, Along>,
    pub warning: Option<String>,
}

struct Planner<'a> {
    layout: &'a Layout,
    table: &'a Table,
    known: &'a Known,
    candidates: Vec<Candidate>,
    plan: Arrangement,
}

impl Arrangement {
    pub fn new(layout: &Layout, table: &Table, chosen: &[Chosen], known: &Known) -> Result<Self> {
        let axes = |it: &Chosen| {
            let axes =
                layout.axes.get(&it.wanted.name).filter(|axes| Some(axes.len()) == it.wanted.rank);
            axes.filter(|_| !matches!(it.form, Form::Slices(_)))
        };
        let mut indexed: Vec<_> = chosen.iter().filter_map(|it| Some((it, axes(it)?))).collect();
        indexed.sort_by_key(|(it, axes)| {
            (Reverse(axes.len()), !layout.observed.contains(&it.wanted.name))
        });
        if indexed.is_empty() {
            return Ok(Self::default());
        }
        let used: HashSet<usize> = chosen.iter().flat_map(|it| it.columns.clone()).collect();
        // Plain series need no keys, and a large table is not searched for them.
        let is_plain = indexed.iter().all(|(_, axes)| axes.len() == 1) && known.labels.is_empty();
        let is_spare = |at: &usize| {
            !used.contains(at) && (!is_plain || words::is_among(table.heading(*at), words::UNITS))
        };
        let spare: Vec<usize> = (0..table.width()).filter(is_spare).collect();
        let vectors = indexed.iter().filter(|(it, axes)| axes.len() == 1 && it.columns.len() == 1);
        let vectors: Vec<usize> =
            vectors.map(|(it, _)| it.columns[0]).filter(|_| !is_plain).collect();
        let candidates = keys::candidates(table, &spare, &vectors);
        let mut planner = Planner { layout, table, known, candidates, plan: Self::default() };
        for (it, axes) in indexed {
            let along = match axes[..] {
                _ if codes::is_only_key(layout, it, chosen) => continue,
                [_] if it.form == Form::Numbered => vec![Along::Columns],
                [_] if it.columns.len() > 1 => continue,
                [dimension] => vec![planner.vector(it, dimension, chosen)?],
                _ => planner.array(it, axes)?,
            };
            if along == [Along::Rows] {
                planner.check_series(it, axes[0]);
            } else {
                planner.plan.variables.insert(it.wanted.name.clone(), along);
            }
        }
        Ok(planner.plan)
    }
}

impl Planner<'_> {
    /// What an earlier variable or the caller has settled.
    fn settled(&self, dimension: usize) -> Option<Along> {
        let asked = &self.layout.dimensions[dimension].columns;
        let find = |name: &String| {
            let all = 0..self.table.width();
            let exact = all.clone().find(|&at| self.table.heading(at) == name);
            exact.or_else(|| all.clone().find(|&at| fold(self.table.heading(at)) == fold(name)))
        };
        let columns: Option<Vec<usize>> = asked.iter().map(find).collect();
        self.plan.rows.get(&dimension).cloned().or(match columns {
            None if *asked == ["rows"] => Some(Along::Count),
            columns => columns.filter(|columns| !columns.is_empty()).map(Along::Key),
        })
    }

    /// The column that has the labels which another table gave a dimension.
    fn shared(&self, dimension: usize) -> Option<Along> {
        let known = self.known.labels.get(&dimension)?;
        let labels: HashSet<&String> = known.labels.text.iter().collect();
        let is_time = self.layout.dimensions[dimension].kind == Kind::Time;
        let weight = |it: &Candidate| {
            let common = it.labels.iter().filter(|label| labels.contains(label)).count();
            let is_same = fold(&it.heading) == fold(&known.labels.name);
            let suits = if is_time { it.names_times() } else { it.names_units() || it.is_text() };
            (is_same || suits && common > 0).then_some((common, is_same))
        };
        let best = self.candidates.iter().rev().filter(|it| weight(it).is_some());
        let best = best.max_by_key(|it| weight(it))?;
        let shares = weight(best).is_some_and(|(common, _)| common > 0);
        Some(if shares { Along::Key } else { Along::Named }(best.columns.clone()))
    }

    fn vector(&mut self, it: &Chosen, dimension: usize, chosen: &[Chosen]) -> Result<Along> {
        let values = || self.table.rows.iter().map(|row| row.cell(it.columns[0]));
        let is_missing = |cell: &&str| crate::lists::word(cell).is_some_and(f64::is_nan);
        // A short vector may be pasted beside the others, at the top of its column.
        let filled = values().take_while(|cell| !is_missing(cell)).count();
        let is_short =
            filled < self.table.rows.len() && values().skip(filled).all(|it| is_missing(&it));
        let is_code =
            |other: &&Chosen| self.layout.codes.get(&other.wanted.name) == Some(&dimension);
        let code = chosen.iter().find(is_code).filter(|code| code.wanted.name != it.wanted.name);
        if let Some(along) = self.settled(dimension) {
            if along != Along::Count {
                self.plan.rows.insert(dimension, along.clone());
            }
            return Ok(along);
        } else if let Some(code) = code {
            let is_own =
                is_short || self.layout.axes.get(&code.wanted.name) == Some(&vec![dimension]);
            return Ok(if is_own { Along::Rows } else { Along::Key(code.columns.clone()) });
        }
        let has_codes = chosen.iter().any(|other| codes::dimension(self.layout, other).is_some());
        let is_long = self.plan.rows.values().any(|along| matches!(along, Along::Key(_)));
        let shared = self.shared(dimension).filter(|along| {
            let is_unique =
                |columns: &[usize]| Candidate::new(self.table, columns.to_vec(), false).is_unique();
            !has_codes || along.key().is_some_and(is_unique)
        });
        match shared {
            Some(along) => {
                self.plan.rows.insert(dimension, along.clone());
                Ok(along)
            }
            None if is_long && !is_short && self.plan.rows.len() > 1 => {
                let variable = self.layout.spell(&it.wanted.name);
                let problem = format!("no column of this long table is known to index {variable}");
                Err(Error::at(self.table.header.line, problem).asking(Ambiguity::Index))
            }
            None => Ok(Along::Rows),
        }
    }

    /// Warns of a long table for a model that has only one series.
    fn check_series(&mut self, it: &Chosen, dimension: usize) {
        let is_series =
            self.layout.time() == Some(dimension) && self.layout.observed.contains(&it.wanted.name);
        let units = self.candidates.iter().find(|it| it.names_units() && it.could_be_key());
        if let Some(units) = units.filter(|_| is_series) {
            self.plan.warning = Some(format!(
                "line {}: {} has {} values, but {} has no index for it, so all the rows are one series",
                self.table.header.line,
                quote(&units.heading),
                units.labels.len(),
                self.layout.spell(&it.wanted.name)
            ));
        }
    }

    fn array(&mut self, it: &Chosen, axes: &[usize]) -> Result<Vec<Along>> {
        let time = axes.iter().position(|&at| Some(at) == self.layout.time());
        let across = match self.layout.rows_along.get(&it.wanted.name) {
            Some(rows) if axes.len() == 2 => Some(1 - rows),
            _ if it.form == Form::Histories => Some(time.unwrap_or(1)),
            _ if it.columns.len() > 1 => Some(self.across(it, axes, time)?),
            _ if axes.len() > 2 || self.is_long(axes) => None,
            _ => Some(1 - time.unwrap_or(0)),
        };
        let down: Vec<usize> = (0..axes.len()).filter(|&axis| Some(axis) != across).collect();
        let mut along = vec![Along::Columns; axes.len()];
        if let [axis] = down[..] {
            along[axis] = self.rows(axes[axis]);
        } else {
            let (known, open): (Vec<usize>, Vec<usize>) =
                down.iter().partition(|&&axis| self.settled(axes[axis]).is_some());
            for &axis in &known {
                along[axis] = self.settled(axes[axis]).unwrap_or(Along::Count);
            }
            let (layout, table, candidates) = (self.layout, self.table, &self.candidates[..]);
            let search = Search { layout, table, candidates, variable: &it.wanted.name };
            let dimensions: Vec<usize> = open.iter().map(|&axis| axes[axis]).collect();
            for (&axis, key) in open.iter().zip(search.keys(&dimensions, &along)?) {
                along[axis] = key;
            }
        }
        for axis in down {
            let is_plain = along[axis] == Along::Rows && (time.is_none() || time == Some(axis));
            // A matrix over one dimension twice, such as distances, has a column for each index.
            let is_square = axes.iter().filter(|&&at| at == axes[axis]).count() > 1;
            if !is_plain && !is_square {
                self.plan.rows.insert(axes[axis], along[axis].clone());
            }
        }
        Ok(along)
    }

    /// The rows as the only index that they give.
    fn rows(&self, dimension: usize) -> Along {
        let is_time = self.layout.dimensions[dimension].kind == Kind::Time;
        let named = || {
            let unique = self.candidates.iter().filter(|it| it.is_unique() && !it.names_times());
            let weight = |it: &&Candidate| {
                (it.is_named_by(&self.layout.dimensions[dimension]), it.names_units(), it.is_text())
            };
            let best =
                unique.rev().max_by_key(weight).filter(|it| weight(it) != (false, false, false));
            best.filter(|it| it.labels.iter().all(|label| !label.is_empty()))
        };
        match self.settled(dimension) {
            Some(Along::Count) => Along::Rows,
            Some(along) => along,
            None if is_time => self.shared(dimension).unwrap_or(Along::Rows),
            None => named().map_or(Along::Rows, |it| Along::Named(it.columns.clone())),
        }
    }

    /// Whether the one column of a matrix holds several series, one below the other.
    fn is_long(&self, axes: &[usize]) -> bool {
        let others = || axes.iter().filter(|&&at| Some(at) != self.layout.time());
        let is_unit = |it: &Candidate| {
            it.names_units() && (!it.is_unique() || it.is_text())
                || others().any(|&at| it.is_named_by(&self.layout.dimensions[at]))
        };
        let times: Vec<_> = self.candidates.iter().filter(|it| it.names_times()).collect();
        let has_series = times.iter().any(|it| it.is_unique());
        others().any(|&at| self.settled(at).is_some())
            || self
                .candidates
                .iter()
                .any(|it| is_unit(it) && (!times.is_empty() || it.labels.len() > 1))
            || !has_series && !times.is_empty()
            || !has_series && keys::has_pair(&self.candidates, self.table.rows.len())
            || !has_series && self.candidates.iter().any(|it| it.is_text() && it.could_be_key())
    }

    /// The index that a variable's columns run along.
    fn across(&self, it: &Chosen, axes: &[usize], time: Option<usize>) -> Result<usize> {
        let Some(time) = time else { return Ok(axes.len() - 1) };
        let kind = |axis: &usize| self.layout.dimensions[axes[*axis]].kind;
        let free =
            (0..axes.len()).filter(|&axis| axis != time && self.settled(axes[axis]).is_none());
        let Some(other) = free.max_by_key(kind) else { return Ok(time) };
        if self.settled(axes[time]).is_some() {
            return Ok(other);
        }
        let labels = levels::distinct(it.labels(self.table).iter().map(String::as_str));
        let is_key = |it: &&Candidate| axes.len() > 2 || it.is_unique();
        let keys = || self.candidates.iter().filter(is_key);
        let has_times = keys().any(Candidate::names_times);
        // An `id` may only number the rows.
        let is_counter = |it: &Candidate| fold(&it.heading) == "id" && !it.is_text();
        let has_units =
            keys().any(|it| it.names_units() && (!is_counter(it) || times::have_order(&labels)));
        let has_names = keys().any(Candidate::is_text) && times::have_order(&labels);
        // Beside a column of years, visits are repeats within the year.
        let are_repeats = has_times && axes.len() > 2 && labels[0].starts_with(char::is_alphabetic);
        let are_years = times::are_evident(&labels) && !are_repeats;
        match (are_years, has_times) {
            (true, false) => Ok(time),
            (false, true) => Ok(other),
            (false, false) if has_units || has_names => Ok(time),
            (false, false) if it.form != Form::Numbered => Ok(other),
            _ => {
                let (name, first) =
                    (quote(&it.wanted.name), quote(self.table.heading(it.columns[0])));
                let problem =
                    format!("the times of {name} could be the rows, or columns such as {first}");
                Err(Error::at(self.table.header.line, problem).asking(Ambiguity::Rows))
            }
        }
    }
}
