//! The input files of Program MARK: a history, a frequency for each group, covariates, and `;`.

use crate::error::{Ambiguity, Error, Result, quote};
use crate::reader::{Decimal, Reader};
use crate::table::Table;

struct Statement<'a> {
    line: usize,
    history: &'a str,
    numbers: Vec<f64>,
}

pub(crate) fn is_input(name: &str, text: &str) -> bool {
    let text = without_comments(text.get(..text.floor_char_boundary(1 << 16)).unwrap_or(text));
    let first = text.split_once(';').map(|(first, _)| first.trim()).unwrap_or_default();
    let words: Vec<&str> = first.split_whitespace().collect();
    let has_frequency = words.len() > 1
        && !first.contains('\n')
        && words[0].len() > 1
        && words[0].chars().all(|c| c.is_ascii_alphanumeric() || c == '.')
        && words[0].contains(['0', '1'])
        && words[1..].iter().all(|word| word.parse::<f64>().is_ok());
    // A title of that form, above a table of semicolons, is followed by no other.
    let lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
    let is_regular = lines.take(3).all(|line| line.contains(char::is_whitespace));
    let is_named = name.to_lowercase().ends_with(".inp") && !first.contains([',', '(', '{']);
    has_frequency && is_regular || is_named && !first.is_empty()
}

/// A file of nothing but histories, one on each line.
pub(crate) fn bare_histories(text: &str) -> Option<Table> {
    let lines = (1..).zip(text.lines().map(|line| line.trim().trim_matches('"')));
    let lines = lines.filter(|(_, line)| !line.is_empty());
    let length = lines.clone().next()?.1.len();
    let is_history =
        |line: &str| line.len() == length && line.chars().all(|c| c.is_ascii_digit() || c == '.');
    let has_zero = |line: &str| line.starts_with("00") || line.starts_with("01");
    let fits =
        lines.clone().all(|(_, it)| is_history(it)) && lines.clone().any(|(_, it)| has_zero(it));
    let rows = lines.map(|(line, history)| (line, vec![history.to_owned()]));
    (fits && length > 2).then(|| Table::of_cells(vec!["ch".to_owned()], rows.collect()))
}

/// Keeps the line ends, and an opening mark that is never closed.
fn without_comments(mut text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    while let Some((before, rest)) = text.split_once("/*")
        && let Some((comment, after)) = rest.split_once("*/")
    {
        out.extend([before, " "]);
        out.extend(comment.matches('\n'));
        text = after;
    }
    out + text
}

fn statements(text: &str) -> Result<Vec<Statement<'_>>> {
    let (mut found, mut next) = (Vec::<Statement>::new(), 1);
    for raw in text.split_inclusive(';') {
        let line = next + raw[..raw.len() - raw.trim_start().len()].matches('\n').count();
        next += raw.matches('\n').count();
        let refuse = |problem: &str| Err(Error::at(line, problem));
        let mut words = raw.trim_end_matches(';').split_whitespace();
        let Some(history) = words.next() else { continue };
        match history.to_lowercase().as_str() {
            word if word.starts_with("glabel") => continue,
            "recovery" | "known" | "nest" | "proc" => {
                return refuse("only encounter histories are read, and not MARK's summaries");
            }
            _ if raw.contains("/*") => return refuse("a comment opens here and is not closed"),
            _ if !raw.ends_with(';') => return refuse("the history does not end with `;`"),
            _ => {}
        }
        let number = |word: &str| match word.parse::<f64>() {
            Ok(value) if value.is_finite() => Ok(value),
            _ if word == "." || word == "NA" => Ok(ssmc::MISSING),
            _ => Err(Error::at(line, format!("{} is no frequency or covariate", quote(word)))),
        };
        let numbers = words.map(number).collect::<Result<Vec<_>>>()?;
        let (count, usual) = (numbers.len(), found.first().map(|first| first.numbers.len()));
        if count == 0 {
            return refuse("the history has no frequency");
        } else if let Some(usual) = usual.filter(|&usual| usual != count) {
            return refuse(&format!(
                "the history has {count} numbers after it and the first has {usual}; is a `;` lost?"
            ));
        }
        found.push(Statement { line, history, numbers });
    }
    Ok(found)
}

/// How many of the numbers after each history are frequencies. MARK itself has to be told.
fn groups(reader: &Reader, statements: &[Statement]) -> Result<usize> {
    let (line, width) = (statements[0].line, statements[0].numbers.len());
    if let Some(groups) = reader.groups {
        let problem = format!("there are {width} numbers after a history, for {groups} groups");
        return (1..=width).contains(&groups).then_some(groups).ok_or(Error::at(line, problem));
    }
    let is_whole = |column: &usize| statements.iter().all(|it| it.numbers[*column].fract() == 0.0);
    let most = (0..width).take_while(is_whole).count().max(1);
    // A history that no animal has would not be listed.
    let first_animal = |it: &Statement| it.numbers[..most].iter().position(|&count| count != 0.0);
    let least = statements.iter().filter_map(first_animal).max().unwrap_or(0) + 1;
    let is_one_animal =
        |it: &Statement| it.numbers[..least].iter().map(|count| count.abs()).sum::<f64>() == 1.0;
    // Beside groups that mark out one animal in each row, the rest describes that animal.
    if least == most || least > 1 && statements.iter().all(is_one_animal) {
        return Ok(least);
    }
    let problem = format!(
        "from {least} to {most} of the numbers after a history could be the frequencies of groups, \
         and the rest covariates"
    );
    Err(Error::at(line, problem).asking(Ambiguity::Groups))
}

/// A row for each history and group, under the headings `ch`, `freq`, `group`, `cov1` and so on.
pub(crate) fn table(reader: &Reader, text: &str) -> Result<Table> {
    let text = without_comments(text);
    let statements = statements(&text)?;
    if statements.is_empty() {
        return Err(Error::new("the file holds no history"));
    }
    let groups = groups(reader, &statements)?;
    let covariates = statements[0].numbers.len() - groups;
    let mut header = vec!["ch".to_owned(), "freq".to_owned(), "group".to_owned()];
    header.extend((1..=covariates).map(|number| format!("cov{number}")));
    let cells: usize = statements.iter().map(|it| it.history.len() + header.len()).sum();
    if cells.saturating_mul(groups) > crate::MAX_VALUES {
        return Err(Error::new(format!("the file stands for over {} values", crate::MAX_VALUES)));
    }
    let mut rows = Vec::new();
    for Statement { line, history, numbers } in &statements {
        for (&count, group) in numbers[..groups].iter().zip(1u32..).filter(|(n, _)| **n != 0.0) {
            let values = [count, group.into()].into_iter().chain(numbers[groups..].iter().copied());
            let cells = values.map(|value| value.to_string());
            rows.push((*line, std::iter::once(history.to_string()).chain(cells).collect()));
        }
    }
    let mut table = Table::of_cells(header, rows).with_decimal(Decimal::Point);
    if groups + covariates > 1 {
        table.notes.push(format!(
            "read the numbers after each history as {groups} for the frequencies in each `group` \
             and {covariates} for covariates (`cov1` and so on)"
        ));
    }
    Ok(table)
}
