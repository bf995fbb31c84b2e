//! What a model's indices run over, which says how its tables are to be read.

use std::collections::BTreeMap;

/// How a model indexes its variables. With it a [`Reader`](crate::Reader) takes long and wide
/// tables, and turns labels into indices.
///
/// ```
/// use ssmc_data::{Dimension, Kind, Layout, Reader};
///
/// let mut layout = Layout::default();
/// layout.dimensions = vec![Dimension::new("i", Kind::Unit), Dimension::new("t", Kind::Time)];
/// layout.axes.insert("y".into(), vec![0, 1]);
/// let file = b"year,site,y\n2003,B,4\n2001,A,1\n2001,B,3\n2002,A,2\n";
/// let data = Reader::new().variable("y", 2).layout(layout).parse("counts.csv", file)?;
///
/// assert_eq!(data.values().get("y").unwrap().get(&[2, 3]), Some(4.0));
/// assert_eq!(data.dimension(0).unwrap().text(), ["A", "B"]);
/// # Ok::<(), ssmc_data::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Layout {
    /// What the indices run over. The other fields refer to these by position.
    pub dimensions: Vec<Dimension>,
    /// The dimension of each index of a variable.
    pub axes: BTreeMap<String, Vec<usize>>,
    /// Each variable that is itself an index, as `site` is in `x[site[k]]`, with its dimension.
    pub codes: BTreeMap<String, usize>,
    /// The index of a matrix, 0 or 1, that a table's rows run along. By default the table shows it.
    pub rows_along: BTreeMap<String, usize>,
    /// The variables whose cells are capture histories even if they could be numbers.
    pub histories: Vec<String>,
    /// The variables that a table may hold without naming them, as one headed by years does.
    pub observed: Vec<String>,
    /// Whether the observations were read earlier, so that every matrix must tell its own labels.
    pub is_sequel: bool,
    /// The distance between times. By default their labels must show it.
    pub step: Option<Step>,
}

/// What an index runs over, such as sites or years.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Dimension {
    /// The model's name for the index, such as `i`.
    pub index: String,
    /// Its part in the model.
    pub kind: Kind,
    /// The constant at which its loops end, such as `n.sites`.
    pub size: Option<String>,
    /// The number at which they end, if that is known before any file is read.
    pub extent: Option<usize>,
    /// The columns that together label it; `rows` counts the rows that agree in every other index.
    /// By default the table must show them.
    pub columns: Vec<String>,
}

impl Dimension {
    /// A dimension of which nothing more is known.
    pub fn new(index: impl Into<String>, kind: Kind) -> Self {
        Self { index: index.into(), kind, size: None, extent: None, columns: Vec::new() }
    }
}

/// The part that a [`Dimension`] plays.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// The model's time. Its labels are put in order, and the times between them are filled in.
    Time,
    /// What has states of its own, such as a site or an animal.
    Unit,
    /// Anything else, such as repeated visits.
    Other,
}

/// The distance between the times of a long or wide table.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    /// So much of the labels' own unit: for dates, days, or months if all fall on one day of the month.
    Of(f64),
    /// Each label is one step after the one before, however far apart they are.
    Each,
}

impl Layout {
    pub(crate) fn time(&self) -> Option<usize> {
        self.dimensions.iter().position(|dimension| dimension.kind == Kind::Time)
    }

    /// Forgets whatever refers to a dimension or an index that does not exist.
    pub(crate) fn checked(mut self) -> Self {
        let count = self.dimensions.len();
        self.axes.retain(|_, axes| !axes.is_empty() && axes.iter().all(|&at| at < count));
        self.codes.retain(|_, at| *at < count);
        self.rows_along.retain(|_, axis| *axis < 2);
        self
    }

    /// Such as `y[i,t]`.
    pub(crate) fn spell(&self, name: &str) -> String {
        let axes = self.axes.get(name).into_iter().flatten();
        let indices: Vec<&str> = axes.map(|&at| &*self.dimensions[at].index).collect();
        format!("`{name}[{}]`", indices.join(","))
    }
}
