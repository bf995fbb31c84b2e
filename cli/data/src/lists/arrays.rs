//! Arrays from the terms of an R or WinBUGS file, the right way round.

use ssmc::Array;

use super::syntax::{Item, Term};
use super::{Entry, text};
use crate::error::{Ambiguity, Error, Result, quote};
use crate::reader::{MAX_VALUES, Order};

/// The most indices of an array. The work on each element grows with them.
const MAX_RANK: usize = 32;

/// Where in its file a variable stands.
#[derive(Clone, Copy)]
pub(super) enum Origin {
    /// `y <- ...`, which only R reads.
    Assignment,
    /// `data <- list(y = ...)`
    AssignedList,
    /// `list(y = ...)`
    BareList,
}

pub(super) struct Builder {
    order: Option<Order>,
    /// How many more numbers ranges and repetitions may make.
    allowance: usize,
    name: String,
}

impl Builder {
    pub fn new(order: Option<Order>) -> Self {
        Self { order, allowance: MAX_VALUES, name: String::new() }
    }

    pub fn entry(&mut self, item: &Item, origin: Origin) -> Result<Entry> {
        let name = item.name.ok_or_else(|| Error::at(item.line, "a value has no name"))?;
        self.name = quote(name);
        // A label takes the room of several numbers.
        let text = text::column(item, |item, length| {
            let values = self.vector(item).ok()?;
            let rooms = values.iter().map(|&value| 8.max(length(value) / 8));
            self.spend(item, rooms.fold(0, usize::saturating_add)).ok().map(|()| values)
        });
        let entry = Entry::new(name, item.line, self.array(item, origin));
        Ok(Entry { text, dimnames: text::dimnames(&item.term), ..entry })
    }

    fn refuse(&self, item: &Item, problem: &str) -> Error {
        Error::at(item.line, format!("{} {problem}", self.name))
    }

    fn array(&mut self, item: &Item, origin: Origin) -> Result<Array> {
        let (shape, values, order) = match &item.term {
            Term::Number(value) | Term::Integer(value) => return Ok((*value).into()),
            Term::Call("structure", args) if !args.is_empty() => {
                if argument(args, &["levels", ".Label"]).is_some() {
                    return Err(self.refuse(item, "is a factor; convert it to numbers in R"));
                }
                let mut values = self.vector(contents(args).unwrap_or(&args[0]))?;
                // bit64, which data.table uses for large counts, keeps an integer in a double's bits.
                if text::has_class(&item.term, "integer64") {
                    for value in &mut values {
                        let bits = value.to_bits() as i64;
                        *value = if bits == i64::MIN || value.is_nan() {
                            ssmc::MISSING
                        } else {
                            bits as f64
                        };
                    }
                }
                let Some(dim) = argument(args, &["dim", ".Dim"]) else { return Ok(values.into()) };
                let shape = self.counts(dim)?;
                let is_line = shape.contains(&values.len());
                let is_from_r = argument(args, &["dimnames", ".Dimnames", "class"]).is_some();
                let order = if is_line { Order::Rows } else { self.order(dim, origin, is_from_r)? };
                (shape, values, order)
            }
            Term::Call("array", args) if args.len() > 1 => {
                let dim = argument(args, &["dim"]).unwrap_or(&args[1]);
                (self.counts(dim)?, self.vector(&args[0])?, Order::Columns)
            }
            Term::Call("matrix", args) if !args.is_empty() => self.matrix(item, args)?,
            _ => return Ok(self.vector(item)?.into()),
        };
        let count = values.len();
        let array = Array::new(shape.clone(), values).map_err(|_| {
            self.refuse(
                item,
                &format!("has {count} values, which do not fill the extents {shape:?}"),
            )
        })?;
        Ok(if order == Order::Columns { by_rows(array) } else { array })
    }

    /// R's `dput()` of a list looks like a WinBUGS file, and lists arrays the other way round.
    fn order(&self, dim: &Item, origin: Origin, is_from_r: bool) -> Result<Order> {
        let plain = |item: &Item| matches!(item.term, Term::Number(_));
        let winbugs_reads = matches!(&dim.term, Term::Call("c", items) if items.iter().all(plain));
        match (self.order, origin, winbugs_reads) {
            (Some(order), ..) => Ok(order),
            _ if dim.name == Some("dim") || is_from_r => Ok(Order::Columns),
            (_, Origin::Assignment, _) | (_, Origin::AssignedList, false) => Ok(Order::Columns),
            (_, Origin::BareList, true) => Ok(Order::Rows),
            _ => {
                let problem = "could be listed by columns, as R does, or by rows, as WinBUGS does";
                Err(self.refuse(dim, problem).asking(Ambiguity::Order))
            }
        }
    }

    fn matrix(&mut self, item: &Item, args: &[Item]) -> Result<(Vec<usize>, Vec<f64>, Order)> {
        let values = self.vector(&args[0])?;
        let known = |name| ["nrow", "ncol", "byrow", "dimnames"].contains(&name);
        let mut unnamed = args[1..].iter().filter(|arg| arg.name.is_none());
        let [rows, columns, byrow] = ["nrow", "ncol", "byrow"].map(|name| {
            let arg = argument(args, &[name]).or_else(|| unnamed.next());
            arg.map(|arg| self.count(arg)).transpose()
        });
        let shape = match (rows?, columns?) {
            _ if !args[1..].iter().all(|arg| arg.name.is_none_or(known)) => None,
            (Some(rows), Some(columns)) => Some(vec![rows, columns]),
            (Some(rows @ 1..), None) => Some(vec![rows, values.len() / rows]),
            (None, Some(columns @ 1..)) => Some(vec![values.len() / columns, columns]),
            _ => None,
        };
        let shape =
            shape.ok_or_else(|| self.refuse(item, "needs `matrix(x, nrow, ncol, byrow)`"))?;
        Ok((shape, values, if byrow?.unwrap_or(0) > 0 { Order::Rows } else { Order::Columns }))
    }

    fn counts(&mut self, item: &Item) -> Result<Vec<usize>> {
        let count = |value: f64| (value >= 0.0 && value.fract() == 0.0).then_some(value as usize);
        let values = self.vector(item)?;
        if values.len() > MAX_RANK {
            return Err(self.refuse(item, &format!("has more than {MAX_RANK} sizes")));
        }
        let counts = values.into_iter().map(count).collect::<Option<_>>();
        counts.ok_or_else(|| self.refuse(item, "has a size that is no whole number"))
    }

    fn count(&mut self, item: &Item) -> Result<usize> {
        match self.counts(item)?[..] {
            [count] => Ok(count),
            _ => Err(self.refuse(item, "has several numbers where one size is expected")),
        }
    }

    fn spend(&mut self, item: &Item, count: usize) -> Result<()> {
        let over = || self.refuse(item, &format!("takes the file beyond {MAX_VALUES} numbers"));
        self.allowance = self.allowance.checked_sub(count).ok_or_else(over)?;
        Ok(())
    }

    fn vector(&mut self, item: &Item) -> Result<Vec<f64>> {
        match &item.term {
            Term::Number(value) | Term::Integer(value) => Ok(vec![*value]),
            Term::Text("T") => Ok(vec![1.0]),
            Term::Text("F") => Ok(vec![0.0]),
            &Term::Range(from, to) if !(to - from).is_nan() => {
                let count = ((to - from).abs() as usize).saturating_add(1);
                self.spend(item, count)?;
                Ok((0..count).map(|at| from + (at as f64).copysign(to - from)).collect())
            }
            Term::Call("c" | "as.integer" | "as.double" | "as.numeric", args) => {
                let mut values = Vec::with_capacity(args.len());
                for arg in args {
                    values.extend(self.vector(arg)?);
                }
                Ok(values)
            }
            Term::Call("integer" | "numeric" | "double" | "logical", args) if args.len() == 1 => {
                let count = self.count(&args[0])?;
                self.spend(item, count).map(|()| vec![0.0; count])
            }
            Term::Call("rep", args)
                if args.len() == 2 && args[1].name.is_none_or(|name| name == "times") =>
            {
                let (values, times) = (self.vector(&args[0])?, self.count(&args[1])?);
                self.spend(item, values.len().saturating_mul(times)).map(|()| values.repeat(times))
            }
            Term::Call(function, _) => Err(self.refuse(
                item,
                &format!(
                    "calls {}, which is not run; write the values with dump()",
                    quote(function)
                ),
            )),
            Term::Text(text) => {
                Err(self.refuse(item, &format!("holds {}, which is no number", quote(text))))
            }
            Term::Range(..) => Err(self.refuse(item, "has a range without an end")),
        }
    }
}

/// What `structure` gives attributes to.
pub(super) fn contents<'t, 'a>(args: &'t [Item<'a>]) -> Option<&'t Item<'a>> {
    argument(args, &[".Data"]).or(args.first())
}

pub(super) fn argument<'t, 'a>(args: &'t [Item<'a>], names: &[&str]) -> Option<&'t Item<'a>> {
    args.iter().find(|arg| arg.name.is_some_and(|name| names.contains(&name)))
}

/// Reorders elements that were listed with the first index fastest.
fn by_rows(listed: Array) -> Array {
    let mut array = listed.clone();
    for (at, value) in array.values_mut().iter_mut().enumerate() {
        let (mut rest, mut source) = (at, 0);
        for &extent in listed.shape().iter().rev() {
            (rest, source) = (rest / extent, source * extent + rest % extent);
        }
        *value = listed.values()[source];
    }
    array
}
