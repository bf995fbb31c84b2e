//! The result of a smoother, to and from its saved layout.

use std::borrow::Cow::Borrowed;

use super::Smoothed;
use super::draws::{Draws, Variable};
use crate::error::{Error, Result};
use crate::filters::results::saved;
use crate::memory::check_memory;
use crate::values::{Version, damaged, serde_as};

serde_as!(Smoothed, saved::Smoothed<'_>);

impl<'a> From<&'a Smoothed> for saved::Smoothed<'a> {
    #[inline]
    fn from(it: &'a Smoothed) -> Self {
        let variable = |(name, variable): &'a (String, Variable)| saved::Variable {
            name: name.clone(),
            given: Borrowed(&variable.given),
            kept: Borrowed(&variable.kept),
            values: Borrowed(&variable.values),
        };
        Self {
            version: Version,
            filtered: Borrowed(&it.filtered),
            paths: Borrowed(&it.paths),
            draws: it.draws.count,
            variables: it.draws.variables.iter().map(variable).collect(),
            exact: (&it.exact).into(),
        }
    }
}

impl TryFrom<saved::Smoothed<'_>> for Smoothed {
    type Error = Error;

    #[inline]
    fn try_from(it: saved::Smoothed<'_>) -> Result<Self> {
        let count = it.draws;
        // A variable that never varies is saved once, so the file's size does not bound the count.
        check_memory(format_args!("{count} saved draws"), 16 * count as u128)?;
        let variable = |saved::Variable { name, given, kept, values }| {
            let lengths = [count.min(1), count].map(|draws| draws.saturating_mul(kept.len()));
            let fits = lengths.contains(&values.len())
                && kept.is_sorted()
                && kept.last().is_none_or(|&last| last < given.values().len());
            damaged(!fits, "the draws of a variable do not fit its shape")?;
            Ok((
                name,
                Variable { given: given.into_owned(), kept: kept.into(), values: values.into() },
            ))
        };
        let variables = it.variables.into_iter().map(variable).collect::<Result<_>>()?;
        Ok(Self {
            filtered: it.filtered.into_owned(),
            paths: it.paths.into(),
            draws: Draws { wanted: count, count, variables },
            exact: it.exact.try_into()?,
        })
    }
}
