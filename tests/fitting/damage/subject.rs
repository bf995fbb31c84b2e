//! Something that is saved, and the ways in which it can be damaged.

use serde_json::{Value, json};

type Open = dyn Fn(&Value) -> Result<(), Box<dyn std::error::Error>>;

pub struct Subject {
    pub name: &'static str,
    /// As they were saved.
    pub samples: Vec<Value>,
    /// Reads one, and uses all that it read.
    pub open: Box<Open>,
}

/// What may stand in the place of a part.
pub fn edits(part: &Value) -> Vec<Value> {
    match part {
        Value::Number(number) if let Some(n) = number.as_u64() => {
            let edges = [0, n.wrapping_sub(1), n.wrapping_add(1), 1 << 59, u64::MAX];
            edges.into_iter().filter(|&edge| edge != n).map(Value::from).collect()
        }
        Value::Number(number) if number.is_i64() => vec![json!(i64::MIN), json!(i64::MAX)],
        Value::Number(_) => {
            vec![json!(0.0), json!(-1e308), json!("inf"), json!("-inf"), Value::Null]
        }
        Value::Null => vec![json!(0), json!(1.5)],
        Value::Bool(flag) => vec![json!(!flag)],
        Value::String(_) => vec![json!(""), json!("é[1]")],
        Value::Array(items) => match items.split_last() {
            Some((last, rest)) => {
                vec![json!([]), rest.into(), items.iter().chain([last]).cloned().collect()]
            }
            None => vec![json!([1])],
        },
        Value::Object(_) => Vec::new(),
    }
}
