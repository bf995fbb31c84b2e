//! Tables: CSV, TSV and their kin, with a column for each series.

mod arrange;
mod body;
pub(crate) mod codes;
mod columns;
mod elements;
mod header;
mod histories;
mod labels;
pub(crate) mod levels;
mod numbers;
mod records;
pub(crate) mod sets;
mod source;
pub(crate) mod times;
mod words;

use std::borrow::Cow;
use std::collections::BTreeMap;

use ssmc::Array;

use self::arrange::{Along, Arrangement, Arranger};
use self::columns::{Chosen, Form};
use self::histories::Histories;
use self::numbers::Numbers;
use self::records::Record;
pub(crate) use self::source::Table;
use crate::data::{Data, Labels};
use crate::error::{Ambiguity, Error, Result, quote};
use crate::join::Known;
use crate::reader::{Matching, Reader, Wanted};

pub(crate) fn read(reader: &Reader, mut table: Table, known: &Known) -> Result<Data> {
    let mut chosen = columns::assign(reader, &table)?;
    let mut used: Vec<usize> = chosen.iter().flat_map(|it| &it.columns).copied().collect();
    let notes = std::mem::take(&mut table.notes);
    let mut data = Data { table: !table.is_listed, notes, ..Data::default() };

    body::trim(&mut table, &used, &mut data.warnings)?;
    let mut frequency = None;
    if find_histories(reader, &table, &mut chosen)? {
        body::drop_empty_rows(&mut table)?;
        frequency = histories::expand(&mut table, &used, &mut data)?;
    }
    let plan = Arrangement::new(&reader.layout, &without_empty_rows(&table), &chosen, known)?;
    let has_histories = chosen.iter().any(|it| it.form == Form::Histories);
    let has_codes = chosen.iter().any(|it| codes::dimension(&reader.layout, it).is_some());
    if plan.rows.is_empty() && !has_histories {
        settle_times(reader, &mut table, &used, has_codes, &mut data)?;
        // Times that rise from row to row are one series, whatever else changes.
        let is_series = data.labels.is_some() && data.warnings.is_empty();
        data.warnings.extend(plan.warning.clone().filter(|_| !is_series));
    } else {
        body::drop_empty_rows(&mut table)?;
    }

    let numbers = Numbers { table: &table, decimal: table.decimal.or(reader.decimal) };
    let histories = Histories { reader, table: &table, known, frequency };
    let (layout, keyed) = (&reader.layout, BTreeMap::new());
    let mut arranger = Arranger { layout, table: &table, known, data: &mut data, keyed };
    let mut codes = codes::read(&mut arranger, &chosen)?;
    // Arrays first, since their indices are those of the vectors beside them.
    chosen.sort_by_key(|it| (!layout.observed.contains(&it.wanted.name), it.wanted.rank < Some(2)));
    for it in chosen.iter().filter(|it| !codes::is_only_key(layout, it, &chosen)) {
        let (name, data) = (&it.wanted.name, &mut *arranger.data);
        let mut series = match codes.remove(name) {
            Some(indices) => vec![indices],
            None if it.form == Form::Histories => histories.read(it.wanted, it.columns[0], data)?,
            None => numbers.columns(&it.columns, it.form == Form::Numbered, &mut data.warnings)?,
        };
        if let (Matching::Loose, &[column], Form::Plain) =
            (&it.wanted.matching, &it.columns[..], &it.form)
            && table.heading(column) != name
        {
            let [heading, name] = [table.heading(column), name].map(quote);
            data.notes.push(format!("read the column {heading} as {name}"));
        }
        if frequency == Some(it.columns[0]) {
            series[0].iter_mut().for_each(|count| *count = count.abs());
        }
        let array = match (&it.form, plan.variables.get(name)) {
            (Form::Slices(slices), _) => elements::stack(name, it.wanted.rank, slices, &series)?,
            (_, Some(along)) => arranger.array(it, along, &series)?,
            (_, None) => shape(it.wanted, &series, &table)?,
        };
        arranger.data.values.insert(name, array);
    }
    used.extend(plan.rows.values().filter_map(Along::key).flatten().chain(&frequency));
    let unused = (0..table.width()).filter(|column| !used.contains(column));
    let unused = unused.map(|column| table.heading(column).to_owned());
    data.unused = unused.filter(|name| !name.is_empty()).collect();
    Ok(data)
}

/// Marks the variables that are capture histories, and says whether there are any.
fn find_histories(reader: &Reader, table: &Table, chosen: &mut [Chosen]) -> Result<bool> {
    for it in chosen.iter_mut().filter(|it| it.form == Form::Plain) {
        let [column] = it.columns[..] else { continue };
        if it.wanted.rank == Some(2) && histories::fill(reader, table, it.wanted, column)? {
            it.form = Form::Histories;
        } else if codes::dimension(&reader.layout, it).is_none() {
            histories::refuse_as_numbers(table, it.wanted, column)?;
        }
    }
    Ok(chosen.iter().any(|it| it.form == Form::Histories))
}

fn without_empty_rows(table: &Table) -> Cow<'_, Table> {
    let mut table = Cow::Borrowed(table);
    if table.rows.iter().any(|row| row.filled() == 0) {
        table.to_mut().rows.retain(|row| row.filled() > 0);
    }
    table
}

/// Labels and checks rows that are times in the order of the file. Rows that carry their own indices
/// may come in any order.
fn settle_times(
    reader: &Reader,
    table: &mut Table,
    used: &[usize],
    has_codes: bool,
    data: &mut Data,
) -> Result<()> {
    let label = labels::choose(reader, table, used)?;
    let label =
        label.filter(|&at| !has_codes || reader.label.is_some() || labels::rises(table, at));
    body::settle_gaps(table, label, &mut data.warnings)?;
    if let Some(column) = label {
        data.warnings.extend(labels::check(table, column));
        let text = table.rows.iter().map(|row| row.cell(column).to_owned()).collect();
        data.labels = Some(Labels { name: table.heading(column).to_owned(), text });
    }
    Ok(())
}

fn shape(wanted: &Wanted, series: &[Vec<f64>], table: &Table) -> Result<Array> {
    let name = quote(&wanted.name);
    let refuse = |problem: String| Error::at(table.header.line, problem);
    let natural = match series {
        [column] => usize::from(column[1..].iter().any(|value| !value.is_nan())),
        _ => 2,
    };
    match (wanted.rank.unwrap_or(natural), series) {
        (0, [column]) => constant(column).map(Array::from).ok_or_else(|| {
            refuse(format!(
                "{name} is a single number, but its column holds several; rename the column"
            ))
        }),
        (1, [column]) => Ok(column.clone().into()),
        (2, _) => {
            let rows = table.rows.len();
            let cells = (0..rows).flat_map(|row| series.iter().map(move |column| column[row]));
            Array::new(vec![rows, series.len()], cells.collect()).map_err(|e| refuse(e.to_string()))
        }
        (0 | 1, _) => Err(refuse(format!("{name} is no matrix, so it takes only one column"))
            .asking(Ambiguity::Columns)),
        (rank, _) => Err(refuse(format!(
            "{name} has {rank} indices, and nothing says which columns they are; use JSON or R's dump()"
        ))),
    }
}

/// The one value of a column that gives it once, or repeats it.
fn constant(column: &[f64]) -> Option<f64> {
    let mut present = column.iter().copied().filter(|value| !value.is_nan());
    let first = present.next().unwrap_or(ssmc::MISSING);
    present.all(|value| value == first).then_some(first)
}
