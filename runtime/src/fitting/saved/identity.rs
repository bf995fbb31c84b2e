//! Tells whether two files, or a file and a run, belong to one fit.

use serde::{Deserialize, Serialize};

use super::Setting;
use crate::error::{Error, Result};
use crate::model::Process;
use crate::sorting::sort_by;
use crate::warning::Warning;

const NO_OBSERVATION: &str = "no observation";
const GOAL: &str = "ess";
const POPULATION: &str = "population";
const LATE: &str = "monitored later";
const APPROXIMATE: &str = "approximate states";

/// All that decides a run's numbers, apart from its length.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Identity {
    fingerprint: [u64; 2],
    settings: Vec<(String, String)>,
}

impl Identity {
    pub fn new(process: &dyn Process) -> Self {
        Self { fingerprint: process.fingerprint(), settings: Vec::new() }
    }

    pub fn with(mut self, name: &str, setting: &(impl Setting + ?Sized)) -> Self {
        self.settings.push((name.to_owned(), setting.text()));
        self
    }

    /// Ends the settings with what the run warns of, so that a saved result still does. Only as many settings
    /// are compared as both runs have.
    pub fn with_warnings(mut self, process: &dyn Process) -> Self {
        for warning in crate::model::warnings(process) {
            if let Warning::NoObservation { unread } = warning {
                self.settings.push((NO_OBSERVATION.to_owned(), unread.join("\n")));
            }
        }
        self
    }

    /// Ends the settings of a result with the ESS that its run was to reach, if it had one.
    pub fn with_goal(self, ess: Option<f64>) -> Self {
        ess.into_iter().fold(self, |identity, ess| identity.with(GOAL, &ess))
    }

    /// Says that the draws are the members of a population, and no Markov chain.
    pub fn of_population(self) -> Self {
        self.with(POPULATION, &true)
    }

    pub fn is_population(&self) -> bool {
        self.settings.iter().any(|(name, _)| name == POPULATION)
    }

    pub fn goal(&self) -> Option<f64> {
        self.settings.iter().find(|(name, _)| name == GOAL)?.1.parse().ok()
    }

    /// Ends the settings of a result whose elements from `first` on were drawn after its run, with any doubt
    /// about them.
    pub fn with_late(mut self, first: usize, warnings: &[Warning]) -> Self {
        self.settings.push((LATE.to_owned(), first.to_string()));
        for warning in warnings {
            if let Warning::ApproximateStates { reason } = warning {
                self.settings.push((APPROXIMATE.to_owned(), reason.clone()));
            }
        }
        self
    }

    pub fn first_late(&self) -> Option<usize> {
        let notes = self.settings.iter().filter(|(name, _)| name == LATE);
        notes.filter_map(|(_, text)| text.parse().ok()).min()
    }

    pub fn warnings(&self) -> Vec<Warning> {
        let warning = |(name, text): &(String, String)| match &**name {
            NO_OBSERVATION => {
                Some(Warning::NoObservation { unread: text.lines().map(str::to_owned).collect() })
            }
            APPROXIMATE => Some(Warning::ApproximateStates { reason: text.clone() }),
            _ => None,
        };
        self.settings.iter().filter_map(warning).collect()
    }

    /// Completes "it was made with ...", if `saved` is of another run.
    pub fn difference(&self, saved: &Self) -> Option<String> {
        self.other_model(saved.fingerprint).or_else(|| {
            let ((name, now), (_, then)) =
                self.settings.iter().zip(&saved.settings).find(|(a, b)| a != b)?;
            Some(match now.len() + then.len() {
                ..200 => format!("another setting of `{name}` ({then}, not {now})"),
                _ => format!("another setting of `{name}`"),
            })
        })
    }

    pub fn other_model(&self, fingerprint: [u64; 2]) -> Option<String> {
        let part = self.fingerprint.iter().zip(fingerprint).position(|(a, b)| *a != b)?;
        Some(["another model", "other data"][part].to_owned())
    }
}

/// Joins the numbered items of several results of one run, in order of number.
pub(crate) fn merge<T>(
    parts: impl IntoIterator<Item = (Identity, Vec<T>)>,
    item: &str,
    number: impl Fn(&T) -> usize,
) -> Result<Vec<T>> {
    let refuse = |problem: String| Err(Error::Merge { problem });
    let mut parts = parts.into_iter();
    let Some((identity, mut items)) = parts.next() else { return refuse("there are none".into()) };
    for (at, (other, more)) in parts.enumerate() {
        if let Some(difference) = identity.difference(&other) {
            return refuse(format!(
                "unlike the first, result {} was made with {difference}",
                at + 2
            ));
        }
        items.extend(more);
    }
    sort_by(&mut items, |a, b| number(a).cmp(&number(b)));
    match items.windows(2).find(|pair| number(&pair[0]) == number(&pair[1])) {
        Some(pair) => refuse(format!("{item} {} is in more than one", number(&pair[0]))),
        None => Ok(items),
    }
}
