//! Finding the delimiter, the header and the columns that were asked for.

use std::cmp::Reverse;

use ssmc::algorithm::check_memory;

use super::numbers::is_number;
use super::records::{Record, SPACES, split};
use super::{Table, columns, elements, histories, levels};
use crate::error::{Ambiguity, Error, Result, quote, quote_all};
use crate::reader::{Matching, Reader, Wanted};

/// The header must be among this many lines.
const PREAMBLE: usize = 500;
/// The rows below a possible header that are looked at.
const SAMPLE: usize = 20;
/// A table of one column ties under all of them, and takes the first.
const DELIMITERS: [u8; 5] = [b'\t', b',', b';', b'|', SPACES];
/// What a row and its copy take beside their text, however short it is.
const ROW_BYTES: u128 = 400;

/// A name without regard to letter case, or to what joins its words.
pub(super) fn fold(name: &str) -> String {
    let joined = |c| if matches!(c, '.' | ' ' | '-' | '\u{A0}') { '_' } else { c };
    name.chars().flat_map(char::to_lowercase).map(joined).collect()
}

/// The name of a column, without the `#` that NumPy puts before it or the `[]` that WinBUGS appends.
pub(super) fn heading(header: &Record, column: usize) -> &str {
    let cell = header.cell(column);
    let cell = cell.strip_suffix("[]").unwrap_or(cell);
    cell.strip_prefix('#').filter(|_| column == 0).map_or(cell, str::trim_start)
}

pub(super) fn is_loose(wanted: &Wanted) -> bool {
    // A column `t` that counts the rows is not the series length `T`.
    wanted.is_series() && !matches!(wanted.matching, Matching::Exact)
}

/// How much a record looks like the header. The fields are in order of weight.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Score {
    has_series: bool,
    /// Its named columns hold a number in the next row, or nothing.
    heads_numbers: bool,
    /// It names a series, rather than only having times for headings.
    is_named: bool,
    /// Spaces may also stand beside another delimiter.
    delimited: bool,
    names: usize,
    /// No row below has more cells.
    spans_rows: bool,
    width: usize,
    earlier: Reverse<(usize, usize)>,
}

/// `takes_unnamed` says whether some variable can come from columns that do not name it.
fn score(
    reader: &Reader,
    records: &[Record],
    at: usize,
    delimiter: usize,
    takes_unnamed: bool,
) -> Option<Score> {
    let record = &records[at];
    let asked = |column: usize| {
        let cell = heading(record, column);
        reader.wanted.iter().find(|wanted| {
            let fits = |name: &String| {
                name == cell
                    || is_loose(wanted) && fold(name) == fold(cell)
                    || elements::element(cell, name, wanted.rank).is_some()
                    || elements::bracketed(cell, name).is_some()
                    || wanted.is_series() && columns::suffix(cell, name).is_some()
            };
            wanted.sources().iter().any(fits)
        })
    };
    let mut named: Vec<_> =
        (0..record.len()).filter_map(|c| Some((c, asked(c)?.is_series()))).collect();
    let is_named = named.iter().any(|&(_, is_series)| is_series);
    if takes_unnamed {
        let headings = || (0..record.len()).map(|column| heading(record, column));
        let mut found = columns::headed_by_times(headings());
        // Counts may look like years too, but do not stand alone in their row, and in order.
        let values: Vec<f64> = headings().filter_map(|cell| cell.parse().ok()).collect();
        let is_ordered = values.is_sorted_by(|a, b| a < b) || values.is_sorted_by(|a, b| a > b);
        if values.len() > found.len() || !is_ordered && at > 0 {
            found.clear();
        }
        found.extend(headings().position(histories::is_heading));
        named.extend(found.into_iter().map(|column| (column, true)));
    }
    let mut below = records[at + 1..].iter().filter(|row| row.filled() > 0).take(SAMPLE);
    let next = below.clone().find(|row| !row.cell(0).starts_with('#'));
    let is_value = |cell: &str| is_number(cell) || cell.starts_with(['0', '1', '.']);
    let heads = |&(column, _): &(usize, bool)| next.is_some_and(|row| is_value(row.cell(column)));
    // Split at its spaces, a title has words that may be names.
    let is_title = DELIMITERS[delimiter] == SPACES && next.is_none_or(|row| row.len() == 1);
    (!named.is_empty() && !is_title).then(|| Score {
        has_series: named.iter().any(|&(_, is_series)| is_series),
        heads_numbers: named.iter().any(heads)
            && next.is_some_and(|row| row.len() + 1 >= record.filled()),
        is_named,
        delimited: DELIMITERS[delimiter] != SPACES,
        names: named.len(),
        spans_rows: below.all(|row| row.filled() <= record.len()),
        width: record.filled(),
        earlier: Reverse((at, delimiter)),
    })
}

pub(super) fn locate(reader: &Reader, title: &str, text: &str, only: Option<u8>) -> Result<Table> {
    let room = ROW_BYTES * text.lines().count() as u128 + 4 * text.len() as u128;
    check_memory("the rows of the table", room).map_err(|error| Error::new(error.to_string()))?;
    let declared = text.lines().next().and_then(|line| line.trim_matches('"').strip_prefix("sep="));
    let only = only.map(Some).or(declared.map(|mark| mark.bytes().next()));
    let allowed = |delimiter: u8| only.is_none_or(|only| only == Some(delimiter));
    let takes_unnamed = columns::unnamed(reader, title).is_some();
    let mut best = None;
    for (rank, &delimiter) in DELIMITERS.iter().enumerate().filter(|&(_, &d)| allowed(d)) {
        let records = split(text, delimiter, PREAMBLE + SAMPLE);
        let places = 0..records.len().min(PREAMBLE);
        best = best
            .max(places.filter_map(|at| score(reader, &records, at, rank, takes_unnamed)).max());
    }
    let Some(Score { earlier: Reverse((at, rank)), .. }) = best else {
        return Err(no_header(reader, text));
    };
    let delimiter = DELIMITERS[rank];
    let mut rows = split(text, delimiter, usize::MAX);
    let mut header = rows.drain(..=at).next_back().unwrap_or_default();
    if delimiter == SPACES && header.cell(0) == "#" {
        header.drop_first_cell();
    }
    let mut notes = Vec::new();
    if has_row_names(&header, &rows, delimiter) {
        header.add_first_cell();
        notes.extend(
            (!header.quoted).then(|| "took the first cell of each row for its name".to_owned()),
        );
    }
    Ok(Table { delimiter, header, rows, notes, title: title.to_owned(), ..Table::default() })
}

/// R gives the row names no heading, so that each row is one cell longer than the header.
fn has_row_names(header: &Record, rows: &[Record], delimiter: u8) -> bool {
    let rows = || {
        rows.iter().filter(|row| row.filled() > 0 && (row.quoted || !row.cell(0).starts_with('#')))
    };
    let names = || rows().map(|row| row.cell(0));
    let are_counted = || names().zip(1usize..).all(|(name, at)| name.parse() == Ok(at));
    let are_words =
        || !names().any(is_number) && levels::distinct(names()).len() == names().count();
    // A comma may have split a number instead.
    let is_unquoted = || {
        delimiter != b','
            && rows().all(|row| row.filled() > header.len())
            && (are_counted() || are_words())
    };
    rows().next().is_some()
        && rows().all(|row| row.len() == header.len() + 1)
        && (header.quoted && rows().all(|row| row.quoted) || is_unquoted())
}

fn no_header(reader: &Reader, text: &str) -> Error {
    let mut sought: Vec<&Wanted> = reader.wanted.iter().filter(|w| is_loose(w)).collect();
    if sought.is_empty() {
        sought = reader.wanted.iter().collect();
    }
    let sought = quote_all(sought.into_iter().flat_map(Wanted::sources).map(String::as_str));
    // The likely header is the last line of words above the first line with a number.
    let likely = DELIMITERS[..4].iter().rev().filter_map(|&delimiter| {
        let records = split(text, delimiter, PREAMBLE);
        let is_value = |cell: &str| cell.starts_with(|c: char| c.is_ascii_digit() || c == '-');
        let words = |row: &Record| !row.cells().any(is_value);
        let is_dated = |row: &&Record| !columns::headed_by_times(row.cells()).is_empty();
        let dated = records.iter().find(|row| !words(row)).filter(is_dated).cloned();
        dated
            .or_else(|| records.into_iter().take_while(words).filter(|row| row.filled() > 0).last())
    });
    let error = match likely.max_by_key(Record::filled) {
        Some(row) => {
            let found = quote_all(row.cells().filter(|cell| !cell.is_empty()));
            Error::at(row.line, format!("no column is headed {sought}; the headings are {found}"))
        }
        None => Error::new(format!("the table has no header; add a first row that names {sought}")),
    };
    error.asking(Ambiguity::Columns)
}

pub(super) fn find(
    reader: &Reader,
    table: &Table,
    wanted: &Wanted,
    name: &str,
) -> Result<Option<usize>> {
    let columns = |fits: &dyn Fn(&str) -> bool| -> Vec<usize> {
        (0..table.width()).filter(|&column| fits(table.heading(column))).collect()
    };
    let refuse = |problem| Err(Error::at(table.header.line, problem).asking(Ambiguity::Columns));
    let mut found = columns(&|cell| cell == name);
    if found.is_empty() && is_loose(wanted) {
        let claims = |cell: &str, other: &Wanted| {
            other.name == cell && wanted.matching == Matching::Loose
                || other.sources().iter().any(|source| source == cell)
        };
        let free = |cell: &str| !reader.wanted.iter().any(|other| claims(cell, other));
        found = columns(&|cell| fold(cell) == fold(name) && free(cell));
        let rival = reader.wanted.iter().find(|other| {
            let absent = || columns(&|cell| cell == other.name).is_empty();
            let alike = other.name != name && fold(&other.name) == fold(name);
            alike && other.matching == Matching::Loose && other.is_series() && absent()
        });
        if let (Some(&column), Some(rival)) = (found.first(), rival) {
            let (cell, rival) = (quote(table.heading(column)), quote(&rival.name));
            return refuse(format!("the column {cell} could be {} or {rival}", quote(name)));
        }
    }
    match found[..] {
        [first, second, ..] => refuse(format!(
            "columns {} and {} could both be {}; rename one",
            first + 1,
            second + 1,
            quote(name)
        )),
        _ => Ok(found.first().copied()),
    }
}
