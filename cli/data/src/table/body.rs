//! Deciding which rows are times. A row dropped or kept by mistake would shift the series.

use super::numbers::is_number;
use super::records::{Record, SPACES};
use super::{Table, labels};
use crate::error::{Error, Result, quote};

const SUMMARIES: [&str; 10] = [
    "total",
    "totals",
    "grand total",
    "subtotal",
    "sum",
    "summe",
    "gesamt",
    "mean",
    "average",
    "median",
];

/// Removes comments and whatever trails the data, and checks the length of each row.
pub(super) fn trim(table: &mut Table, used: &[usize], warnings: &mut Vec<String>) -> Result<()> {
    if let Some(row) = table.rows.iter().chain([&table.header]).find(|row| row.unclosed) {
        return Err(Error::at(row.line, "a quotation mark opens here and is not closed"));
    }
    let width = table.width();
    table.rows.retain(|row| !is_comment(row, width));
    while let Some(last) = table.rows.last() {
        if is_footnote(last, width, used) {
            let text = quote(last.cell(0));
            warnings.push(format!("line {}: ignored {text} below the table", last.line));
        } else if !is_padding(last, width) {
            break;
        }
        table.rows.pop();
    }
    if table.rows.is_empty() {
        return Err(Error::at(table.header.line, "there are no rows below the header"));
    }
    let marked = |row: &&Record| row.cell(0).starts_with('#') && !is_number(row.cell(0));
    if let Some(row) = table.rows.iter().find(marked).filter(|_| !used.contains(&0))
        && !table.rows.iter().all(|row| marked(&row) || row.filled() == 0)
    {
        let problem = "the row may be a time or a comment; write NA for its values, or delete it";
        return Err(Error::at(row.line, problem));
    }
    check_lengths(table, used, warnings)?;
    refuse_summaries(table, used)
}

/// For a table whose rows are not times, so that an empty one stands for nothing.
pub(super) fn drop_empty_rows(table: &mut Table) -> Result<()> {
    table.rows.retain(|row| row.filled() > 0);
    match table.rows.is_empty() {
        true => Err(Error::at(table.header.line, "every row below the header is empty")),
        false => Ok(()),
    }
}

fn is_comment(row: &Record, width: usize) -> bool {
    let rest = row.cell(0).strip_prefix('#').filter(|_| !row.quoted);
    // `#N/A` and `#3` may be cells, and `# not sure` is none.
    rest.is_some_and(|rest| {
        rest.starts_with(' ') || rest.is_empty() || row.len() < width && !is_number(row.cell(0))
    })
}

fn is_footnote(row: &Record, width: usize, used: &[usize]) -> bool {
    let text = row.cell(0);
    let is_prose = text.starts_with(char::is_alphabetic) && !is_number(text);
    // A lone word in a row of full length may be the label of a time without values.
    let stands_out = row.len() < width || text.contains(':') && !used.contains(&0);
    is_prose && row.filled() == 1 && stands_out
}

fn is_padding(row: &Record, width: usize) -> bool {
    // In a table of one column, pandas writes a missing value as `""`.
    row.filled() == 0 && !(width == 1 && row.quoted)
}

fn check_lengths(table: &Table, used: &[usize], warnings: &mut Vec<String>) -> Result<()> {
    let named = table.header.filled();
    let lengths = |row: &Record| format!("the row has {} cells and the header {named}", row.len());
    // A cell under no heading is a remark, unless it is the rest of a number that a comma split.
    let overflows = |row: &&Record| {
        let spills = table.delimiter == b',' && !row.cell(named).is_empty();
        row.filled() > table.width() || spills && is_number(row.cell(named))
    };
    if let Some(row) = table.rows.iter().find(overflows) {
        let advice = match table.delimiter {
            b',' => "; a number with a comma in it needs quotation marks",
            _ => "",
        };
        return Err(Error::at(row.line, lengths(row) + advice));
    }
    let needed = match table.delimiter {
        SPACES => named,
        _ => used.iter().max().map_or(0, |last| last + 1),
    };
    match table.rows.iter().find(|row| row.filled() > 0 && row.len() < needed) {
        Some(row) if table.delimiter == SPACES || !is_number(row.cell(0)) => {
            return Err(Error::at(row.line, lengths(row) + "; write NA for a missing value"));
        }
        Some(row) => {
            warnings.push(format!("line {}: {}; the rest are missing", row.line, lengths(row)));
        }
        None => {}
    }
    Ok(())
}

fn refuse_summaries(table: &Table, used: &[usize]) -> Result<()> {
    let is_summary = |row: &Record, column| {
        SUMMARIES
            .iter()
            .any(|word| row.cell(column).trim_end_matches(':').eq_ignore_ascii_case(word))
    };
    for column in (0..table.width()).filter(|column| !used.contains(column)) {
        // A column that says "total" from its first row on describes the values.
        let first = table.rows.iter().position(|row| is_summary(row, column));
        if let Some(row) = first.filter(|&at| at > 0).map(|at| &table.rows[at]) {
            let word = quote(row.cell(column));
            let problem = format!("the row {word} sums up others and is no time; delete it");
            return Err(Error::at(row.line, problem));
        }
    }
    Ok(())
}

/// Drops each empty row within the table that is a spacer, and keeps each that is a time.
pub(super) fn settle_gaps(
    table: &mut Table,
    label: Option<usize>,
    warnings: &mut Vec<String>,
) -> Result<()> {
    let one_column = table.width() == 1;
    let is_spacer = |row: &Record| !one_column && row.filled() == 0 && row.len() <= 1;
    let blank = table.rows.iter().find(|row| is_spacer(row)).map(|row| row.line);
    table.rows.retain(|row| !is_spacer(row));
    let empty = |row: &Record| is_padding(row, if one_column { 1 } else { 2 });
    let Some(column) = label else {
        warnings.extend(blank.map(|line| {
            format!("line {line}: skipped a blank line; write NA in each cell if it is a time")
        }));
        warnings.extend(table.rows.iter().find(|row| empty(row)).map(|row| {
            format!("line {}: took an empty row for a time whose values are missing", row.line)
        }));
        return Ok(());
    };
    let gaps: Vec<usize> = table.rows.iter().filter(|row| empty(row)).map(|row| row.line).collect();
    table.rows.retain(|row| !empty(row));
    let steps = labels::Steps::of(table, column);
    for line in gaps {
        let next = table.rows.partition_point(|row| row.line < line);
        if next > 0 && !steps.as_ref().is_some_and(|steps| steps.follows(next)) {
            let name = quote(table.heading(column));
            let problem = format!(
                "this empty row may be a spacer or a time without values; \
                 delete it, or fill in its {name}"
            );
            return Err(Error::at(line, problem));
        }
    }
    Ok(())
}
