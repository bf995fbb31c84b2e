//! The syntax that R's `dump()` and `dput()` and WinBUGS share. Nothing in it is executed.

use super::word;
use crate::error::{Error, Result, quote};

const MAX_DEPTH: usize = 32;

pub(super) enum Term<'a> {
    Number(f64),
    /// With the suffix `L`, which only R writes.
    Integer(f64),
    Range(f64, f64),
    /// A string, or a word that is no number.
    Text(&'a str),
    Call(&'a str, Vec<Item<'a>>),
}

/// An argument or an assignment.
pub(super) struct Item<'a> {
    pub line: usize,
    pub name: Option<&'a str>,
    pub term: Term<'a>,
}

impl<'a> Term<'a> {
    /// The elements of a list or a data frame.
    pub fn elements(&self) -> Option<&[Item<'a>]> {
        match self {
            Self::Call("list" | "data.frame" | "data.table" | "tibble", items) => Some(items),
            Self::Call("structure", items) => items.first()?.term.elements(),
            _ => None,
        }
    }

    /// The same, if each has a name.
    pub fn members(&self) -> Option<&[Item<'a>]> {
        self.elements().filter(|items| items.iter().all(|item| item.name.is_some()))
    }
}

pub(super) fn parse(text: &str) -> Result<Vec<Item<'_>>> {
    Parser { rest: text, line: 1 }.file()
}

/// Before version 4, R wrote the names of a list after it, as `.Names`.
fn apply_names<'a>(items: &mut [Item<'a>]) {
    let [Item { term: Term::Call("list", members), .. }, attributes @ ..] = items else { return };
    let names = attributes.iter().find(|item| matches!(item.name, Some(".Names" | "names")));
    let names = match names {
        Some(Item { term: Term::Call("c", names), .. }) => &names[..],
        other => other.map_or(&[][..], std::slice::from_ref),
    };
    for (member, name) in members.iter_mut().zip(names) {
        if let Term::Text(name) = name.term {
            member.name = Some(unquote(name));
        }
    }
}

struct Parser<'a> {
    rest: &'a str,
    line: usize,
}

impl<'a> Parser<'a> {
    fn file(&mut self) -> Result<Vec<Item<'a>>> {
        let mut items = Vec::new();
        loop {
            while self.eat(";") {}
            if self.rest.is_empty() {
                return Ok(items);
            }
            let item = self.item(0)?;
            if item.name.is_none() && !items.is_empty() && item.term.members().is_none() {
                return Err(Error::at(
                    item.line,
                    "expected `name <- value`; arithmetic is not read",
                ));
            }
            items.push(item);
        }
    }

    fn item(&mut self, depth: usize) -> Result<Item<'a>> {
        self.skip();
        let (start, line) = (self.rest, self.line);
        let name = self.token().ok().filter(|_| self.eat("<-") || self.eat("="));
        if name.is_none() {
            (self.rest, self.line) = (start, line);
        }
        Ok(Item { line, name: name.map(unquote), term: self.term(depth)? })
    }

    fn term(&mut self, depth: usize) -> Result<Term<'a>> {
        if depth > MAX_DEPTH {
            return Err(Error::at(self.line, format!("brackets nest more than {MAX_DEPTH} deep")));
        }
        let token = if self.eat("~") { "~" } else { self.token()? };
        if token == "~" || token == "function" || self.eat("~") {
            self.skip_code(token == "function", depth == 0)?;
            return Ok(Term::Call(if token == "function" { token } else { "~" }, Vec::new()));
        }
        if self.eat("(") {
            let mut items = Vec::new();
            while !self.eat(")") {
                if !items.is_empty() && !self.eat(",") {
                    return Err(self.expected("`,` or `)`"));
                }
                items.push(self.item(depth + 1)?);
            }
            if token == "structure" {
                apply_names(&mut items);
            }
            return Ok(Term::Call(token, items));
        }
        let Some(value) = number(token) else { return Ok(Term::Text(token)) };
        if self.eat(":") {
            let to = number(self.token()?).ok_or_else(|| self.expected("the end of a range"))?;
            return Ok(Term::Range(value, to));
        }
        Ok(if token.ends_with('L') { Term::Integer(value) } else { Term::Number(value) })
    }

    /// Passes over the rest of a formula or a function, which a dump may hold beside the data.
    fn skip_code(&mut self, mut awaits_body: bool, ends_with_line: bool) -> Result<()> {
        let mut depth = 0usize;
        while let Some(c) = self.rest.chars().next() {
            match c {
                ',' | ')' if depth == 0 => break,
                '\n' | ';' if depth == 0 && ends_with_line => break,
                '"' | '\'' | '`' => {
                    self.token()?;
                    continue;
                }
                '(' | '[' | '{' => depth += 1,
                ')' | ']' | '}' => depth = depth.saturating_sub(1),
                _ => {}
            }
            let comment = (c == '#').then(|| self.rest.find('\n').unwrap_or(self.rest.len()));
            self.take(comment.unwrap_or(c.len_utf8()));
            if c == ')' && depth == 0 && std::mem::take(&mut awaits_body) {
                self.skip();
            }
        }
        Ok(())
    }

    /// A string with its quotation marks, or a name or number with its sign.
    fn token(&mut self) -> Result<&'a str> {
        self.skip();
        let mut last = ' ';
        let length = match self.rest.chars().next() {
            Some(mark @ ('"' | '\'' | '`')) => self.rest[1..]
                .find(|c| {
                    let escaped = last == '\\';
                    last = if escaped { ' ' } else { c };
                    c == mark && !escaped
                })
                .map_or(0, |end| end + 2),
            // What R cannot write out, such as data.table's `<pointer: 0x0>`.
            Some('<') if self.rest[1..].starts_with(char::is_alphabetic) => {
                self.rest.find(['>', '\n']).map_or(0, |end| end + 1)
            }
            _ => self
                .rest
                .find(|c: char| {
                    let signed = matches!(c, '+' | '-') && matches!(last, ' ' | 'e' | 'E' | 'p');
                    last = c;
                    !(c.is_alphanumeric() || c == '.' || c == '_' || signed)
                })
                .unwrap_or(self.rest.len()),
        };
        if length == 0 {
            return Err(self.expected("a value"));
        }
        Ok(self.take(length))
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        (self.rest, self.line) = (rest, self.line + taken.matches('\n').count());
        taken
    }

    fn skip(&mut self) {
        loop {
            self.take(self.rest.len() - self.rest.trim_start().len());
            if !self.rest.starts_with('#') {
                return;
            }
            self.take(self.rest.find('\n').unwrap_or(self.rest.len()));
        }
    }

    fn eat(&mut self, mark: &str) -> bool {
        self.skip();
        self.rest.starts_with(mark) && !self.take(mark.len()).is_empty()
    }

    fn expected(&self, what: &str) -> Error {
        let next = self.rest.chars().take(20).take_while(|&c| c != '\n').collect::<String>();
        let found = if next.is_empty() { "the end of the file".to_owned() } else { quote(&next) };
        Error::at(self.line, format!("expected {what}, but found {found}"))
    }
}

pub(super) fn unquote(token: &str) -> &str {
    if token.starts_with(['"', '\'', '`']) { &token[1..token.len() - 1] } else { token }
}

fn number(token: &str) -> Option<f64> {
    let digits = || token.strip_suffix('L').unwrap_or(token).parse().ok();
    digits()
        .or_else(|| hexadecimal(token))
        .filter(|value: &f64| value.is_finite())
        .or_else(|| word(token))
}

/// Such as `0x1.ap+2`, which `dput` writes when it is asked to be exact.
fn hexadecimal(token: &str) -> Option<f64> {
    let digits = token.trim_start_matches(['-', '+']).strip_prefix("0x")?;
    let (digits, power) = digits.split_once('p').unwrap_or((digits, "0"));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let mantissa = u64::from_str_radix(&[whole, fraction].concat(), 16).ok()? as f64;
    let power = i32::from(power.parse::<i16>().ok()?) - 4 * fraction.len().min(1000) as i32;
    // In two steps, since the smallest numbers need a power that is itself too small to hold.
    let value = mantissa * 2f64.powi(power / 2) * 2f64.powi(power - power / 2);
    Some(if token.starts_with('-') { -value } else { value })
}
