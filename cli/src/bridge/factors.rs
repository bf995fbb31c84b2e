//! Factors travel as the numbers of their levels. Those of a forecast's data must be the fit's numbers.

use std::collections::BTreeMap;

use anyhow::{Context, Result, bail};
use serde::Deserialize;
use serde_json::Value;

use crate::console::list;

/// The labels of each factor, in the order of their numbers.
type Levels = BTreeMap<String, Vec<String>>;

#[derive(Deserialize)]
pub struct Factors {
    /// Of the request's own data.
    given: Levels,
    /// Of the data of the fit that it starts from, if it does.
    fitted: Option<Levels>,
}

impl Factors {
    /// What a fit is to remember.
    pub fn levels(&self) -> &Levels {
        self.fitted.as_ref().unwrap_or(&self.given)
    }

    /// Gives each cell of a variable the number that its label had in the fit.
    pub fn recode(&self, name: &str, cells: &mut Value) -> Result<()> {
        let Some(fitted) = &self.fitted else { return Ok(()) };
        let (own, quoted) = (self.given.get(name), || list([name]));
        let Some(fitted) = fitted.get(name) else {
            if own.is_some() {
                bail!(
                    "{} is a factor here, and was none in the fit; give it as it was given there",
                    quoted()
                );
            }
            return Ok(());
        };
        let label = match (&mut *cells, own) {
            (Value::Array(items), _) => {
                return items.iter_mut().try_for_each(|item| self.recode(name, item));
            }
            (Value::String(label), _) => Some(&*label),
            (number, Some(own)) => {
                number.as_f64().and_then(|code| own.get((code as usize).checked_sub(1)?))
            }
            _ => None,
        };
        let Some(label) = label else { return Ok(()) };
        let place = fitted.iter().position(|level| level == label).with_context(|| {
            format!(
                "{} is no level of {} in the fit, which has {}; to add one, give the levels' numbers",
                list([label]),
                quoted(),
                list(fitted)
            )
        })?;
        *cells = (place + 1).into();
        Ok(())
    }
}
