//! The strings, factors, dates and `dimnames` among the terms of an R file.

use jiff::SignedDuration;
use jiff::civil::{DateTime, Time};

use super::arrays::{argument, contents};
use super::frames::Text;
use super::syntax::{Item, Term, unquote};

/// A vector of strings, of which some may be missing.
pub(super) fn strings(term: &Term) -> Option<Vec<String>> {
    let string = |term: &Term| match term {
        Term::Text(token) if token.starts_with(['"', '\'']) => Some(unescaped(unquote(token))),
        Term::Text("NA_character_") => Some("NA".to_owned()),
        Term::Number(value) if value.is_nan() => Some("NA".to_owned()),
        _ => None,
    };
    match term {
        Term::Call("c", items) if items.iter().any(|item| matches!(item.term, Term::Text(_))) => {
            items.iter().map(|item| string(&item.term)).collect()
        }
        Term::Call("structure" | "I" | "as.Date", items) => strings(&contents(items)?.term),
        Term::Text(_) => string(term).map(|only| vec![only]),
        _ => None,
    }
}

fn unescaped(text: &str) -> String {
    let (mut out, mut chars) = (String::new(), text.chars());
    while let Some(c) = chars.next() {
        out.extend(match if c == '\\' { chars.next() } else { None } {
            Some('n' | 't' | 'r') => Some(' '),
            Some('u') => {
                let digits: String = chars.by_ref().take(4).collect();
                u32::from_str_radix(&digits, 16).ok().and_then(char::from_u32)
            }
            escaped => escaped.or(Some(c)),
        });
    }
    out
}

pub(super) fn has_class(term: &Term, class: &str) -> bool {
    let Term::Call("structure", items) = term else { return false };
    let classes = argument(items, &["class"]).and_then(|item| strings(&item.term));
    classes.is_some_and(|classes| classes.iter().any(|it| it == class))
}

/// `numbers` reads the values of a factor or of dates, given the length of each value's label.
pub(super) fn column(
    item: &Item,
    numbers: impl FnOnce(&Item, &dyn Fn(f64) -> usize) -> Option<Vec<f64>>,
) -> Option<Text> {
    let items = match &item.term {
        Term::Call("structure" | "factor" | "as.factor", items) => &items[..],
        _ => &[],
    };
    if argument(items, &["dim", ".Dim"]).is_some() {
        return None;
    }
    let levels = argument(items, &["levels", ".Label"]).and_then(|item| strings(&item.term));
    if let Term::Call("factor" | "as.factor", _) = item.term {
        let cells = strings(&contents(items)?.term)
            .filter(|_| items.len() == 1 + usize::from(levels.is_some()));
        return Some(Text { cells: cells?, levels, is_dates: false });
    } else if let Some(levels) = levels {
        let level = |code: f64| levels.get((code as usize).wrapping_sub(1)).map_or("NA", |it| it);
        let codes = numbers(contents(items)?, &|code| level(code).len())?;
        let cells = codes.into_iter().map(|code| level(code).to_owned());
        return Some(Text { cells: cells.collect(), levels: Some(levels), is_dates: false });
    }
    let units = [("Date", 86_400.0), ("POSIXct", 1.0)];
    match units.iter().find(|(class, _)| has_class(&item.term, class)) {
        Some((_, seconds)) => {
            let values = numbers(contents(items)?, &|_| "1970-01-01 00:00:00".len())?;
            let cells = values.into_iter().map(|value| date(value * seconds));
            let cells = cells.map(|date| date.unwrap_or_else(|| "NA".to_owned())).collect();
            Some(Text { cells, levels: None, is_dates: true })
        }
        None => strings(&item.term).map(|cells| Text { cells, ..Text::default() }),
    }
}

/// In UTC, from seconds since 1970.
fn date(seconds: f64) -> Option<String> {
    let since = SignedDuration::try_from_secs_f64(seconds.round()).ok()?;
    let moment = DateTime::constant(1970, 1, 1, 0, 0, 0, 0).checked_add(since).ok()?;
    let format = if moment.time() == Time::MIN { "%Y-%m-%d" } else { "%Y-%m-%d %H:%M:%S" };
    Some(moment.strftime(format).to_string())
}

/// For each index of an array, the name of its labels and the labels.
pub(super) fn dimnames(term: &Term) -> Vec<Option<(String, Vec<String>)>> {
    let Term::Call("structure" | "matrix" | "array", items) = term else { return Vec::new() };
    let lists = argument(items, &["dimnames", ".Dimnames"]).and_then(|item| item.term.elements());
    let labels =
        |item: &Item| Some((item.name.unwrap_or("label").to_owned(), strings(&item.term)?));
    lists.unwrap_or_default().iter().map(labels).collect()
}
