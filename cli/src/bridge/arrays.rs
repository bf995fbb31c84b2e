//! Arrays that travel as doubles beside the JSON, so that no digit is lost.

use anyhow::{Context, Result};
use serde_json::{Value, json};
use ssmc::{Array, MISSING};

use crate::output::json;

const MARK: &str = "$array";

#[derive(Default)]
pub struct Block(Vec<f64>);

impl Block {
    pub fn from_bytes(bytes: &[u8]) -> Self {
        Self(bytes.as_chunks().0.iter().copied().map(f64::from_le_bytes).collect())
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.0.into_iter().flat_map(f64::to_le_bytes).collect()
    }

    /// Adds an array, and gives what stands for it.
    pub fn push(&mut self, shape: &[usize], values: impl IntoIterator<Item = f64>) -> Value {
        let mark = json!({ MARK: ([&[self.0.len()], shape].concat()) });
        self.0.extend(values);
        mark
    }

    /// Replaces whatever stands for an array by nested lists.
    pub fn unpack(&self, value: &mut Value) -> Result<()> {
        if let Some(mark) = value.get(MARK) {
            let mark: Vec<usize> = serde_json::from_value(mark.clone())?;
            let (&start, shape) = mark.split_first().context("an array has no start")?;
            let count = shape.iter().try_fold(1usize, |count, &extent| count.checked_mul(extent));
            let values = self.0.get(start..).zip(count).and_then(|(rest, count)| rest.get(..count));
            *value = json::array(&Array::new(
                shape.to_vec(),
                values.context("an array is cut short")?.to_vec(),
            )?);
            return Ok(());
        }
        members(value).try_for_each(|member| self.unpack(member))
    }

    /// The inverse. An infinity, which JSON has as a string, becomes an array with no extents.
    pub fn pack(&mut self, value: &mut Value) {
        let lists = std::iter::successors(value.as_array(), |list| list.first()?.as_array());
        let (shape, mut values): (Vec<_>, _) = (lists.map(Vec::len).collect(), Vec::new());
        if (value.is_string() || value.is_array())
            && flatten(value, &shape, &mut values)
            && !values.is_empty()
        {
            *value = self.push(&shape, values);
        } else if value.get(MARK).is_none() {
            members(value).for_each(|member| self.pack(member));
        }
    }
}

fn members(value: &mut Value) -> Box<dyn Iterator<Item = &mut Value> + '_> {
    match value {
        Value::Array(items) => Box::new(items.iter_mut()),
        Value::Object(members) => Box::new(members.values_mut()),
        _ => Box::new(std::iter::empty()),
    }
}

/// False unless it is numbers of this shape.
fn flatten(value: &Value, shape: &[usize], out: &mut Vec<f64>) -> bool {
    let number = match (value, shape) {
        (Value::Array(items), [extent, inner @ ..]) => {
            return items.len() == *extent && items.iter().all(|item| flatten(item, inner, out));
        }
        (Value::Null, []) => Some(MISSING),
        (Value::String(text), []) if text == "inf" || text == "-inf" => text.parse().ok(),
        (_, []) => value.as_f64(),
        _ => None,
    };
    out.extend(number);
    number.is_some()
}
