//! One self-contained HTML page. All text enters it through [`escape`].

use anyhow::Result;

use super::chart::{Chart, Layer};
use crate::output::{Cell, Table};

/// A page shows at most this many rows of a table.
const ROWS: usize = 200;
/// A longer table is folded away, but for its rows of single numbers.
const OPEN_ROWS: usize = 40;

#[derive(Clone, Copy)]
pub enum Width {
    Full,
    Half,
    Third,
}

pub struct Figure {
    pub caption: String,
    pub layers: Vec<Layer>,
}

/// How the figures of a section are drawn.
#[derive(Clone, Copy)]
pub struct Frame<'a> {
    pub width: Width,
    pub label: Option<&'a dyn Fn(i64) -> String>,
    pub from_zero: bool,
}

/// The parts of a page, in the order in which they are read. They can be written in any.
#[derive(Clone, Copy, Default)]
pub enum Part {
    Verdict,
    Facts,
    Data,
    Summary,
    #[default]
    Pictures,
}

/// What a reason says for a fit.
#[derive(Clone, Copy, PartialEq)]
pub enum Mark {
    Good,
    Bad,
    Note,
    /// It was not looked into.
    Open,
}

#[derive(Default)]
pub struct Page {
    parts: [String; 5],
    part: Part,
    is_folded: bool,
    /// What the verdict says, and need not be said again.
    reasons: Vec<String>,
}

pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// Sets what is between backticks as code.
fn prose(text: &str) -> String {
    if text.matches('`').count() % 2 == 1 {
        return escape(text);
    }
    let piece = |(at, piece)| if at % 2 == 1 { tag("code", piece) } else { escape(piece) };
    text.split('`').enumerate().map(piece).collect()
}

fn tag(name: &str, text: &str) -> String {
    format!("<{name}>{}</{name}>", escape(text))
}

impl Page {
    /// What follows is added to this part.
    pub fn turn_to(&mut self, part: Part) {
        self.part = part;
    }

    /// Sets something beside what came before, if there is room.
    fn add(&mut self, html: &str) {
        self.parts[self.part as usize] += html;
    }

    /// Sets something below what came before.
    fn block(&mut self, html: &str) {
        self.add(&format!("</section>{html}\n<section>"));
    }

    pub fn heading(&mut self, text: &str) {
        self.block(&tag("h2", text));
    }

    pub fn paragraph(&mut self, text: &str) {
        self.block(&format!("<p>{}</p>", prose(text)));
    }

    /// Hides what follows behind this line, until [`unfold`](Self::unfold).
    pub fn fold(&mut self, line: &str) {
        self.block(&format!("<details>{}", tag("summary", line)));
        self.is_folded = true;
    }

    pub fn unfold(&mut self) {
        if std::mem::take(&mut self.is_folded) {
            self.block("</details>");
        }
    }

    pub fn verdict(&mut self, title: &str, reasons: Vec<(Mark, String)>) {
        let has = |mark: Mark| reasons.iter().any(|reason| reason.0 == mark);
        let class = match () {
            () if has(Mark::Bad) => " doubted",
            () if has(Mark::Note) => " mixed",
            () => "",
        };
        let item = |(mark, text): &(Mark, String)| {
            let class = ["good", "bad", "note", "open"][*mark as usize];
            format!("<li class=\"{class}\">{}.</li>", prose(text))
        };
        let (title, items) = (tag("h2", title), reasons.iter().map(item).collect::<String>());
        self.add(&format!("<div class=\"verdict{class}\">{title}<ul>{items}</ul></div>\n"));
        self.reasons = reasons.into_iter().map(|reason| reason.1).collect();
    }

    pub fn facts(&mut self, facts: &[(&str, String)]) {
        let rows = facts.iter().map(|(name, value)| tag("dt", name) + &tag("dd", value));
        self.add(&format!("<dl>{}</dl>\n", rows.collect::<String>()));
    }

    pub fn warnings(&mut self, warnings: &[String]) {
        let new = warnings.iter().filter(|warning| !self.reasons.contains(warning));
        let items: String = new.map(|warning| tag("li", warning)).collect();
        if !items.is_empty() {
            self.heading("Warnings");
            self.block(&format!("<ul>{items}</ul>"));
        }
    }

    pub fn code(&mut self, text: &str) {
        self.block(&tag("pre", text));
    }

    fn rows<'a>(&mut self, header: &[String], rows: impl Iterator<Item = &'a Vec<Cell>>) {
        let header: String = header.iter().map(|name| tag("th", name)).collect();
        self.add(&format!("<div class=\"table\"><table>\n<tr>{header}</tr>\n"));
        for row in rows {
            let cells: String =
                row.iter().map(Cell::rounded).map(|cell| tag("td", &cell)).collect();
            self.add(&format!("<tr>{cells}</tr>\n"));
        }
        self.add("</table></div>\n");
    }

    pub fn table(&mut self, table: &Table) {
        if table.rows.len() > OPEN_ROWS {
            let is_single = |row: &&Vec<Cell>| !row[0].rounded().contains('[');
            let mut open: Vec<_> = table.rows.iter().filter(is_single).take(OPEN_ROWS).collect();
            if open.is_empty() {
                open.extend(&table.rows[..OPEN_ROWS / 4]);
            }
            self.rows(&table.header, open.into_iter());
            self.fold(&format!("The whole table, of {} rows", table.rows.len()));
        }
        self.rows(&table.header, table.rows.iter().take(ROWS));
        self.left_out(table.rows.len().saturating_sub(ROWS));
        self.unfold();
    }

    pub fn left_out(&mut self, count: usize) {
        if count > 0 {
            self.paragraph(&format!(
                "{count} more are not shown here. The CSV files hold them all."
            ));
        }
    }

    pub fn figure(&mut self, frame: Frame, Figure { caption, layers }: Figure) -> Result<()> {
        let size = [(960, 240), (480, 170), (320, 140)][frame.width as usize];
        let svg = Chart { size, layers, label: frame.label, from_zero: frame.from_zero }.svg()?;
        self.picture(frame.width, &caption, &svg);
        Ok(())
    }

    /// Whoever made `svg` has escaped its text.
    pub(super) fn picture(&mut self, width: Width, caption: &str, svg: &str) {
        let (class, caption) =
            (["full", "half", "third"][width as usize], tag("figcaption", caption));
        self.add(&format!("<figure class=\"{class}\">{caption}\n{svg}</figure>\n"));
    }

    pub fn html(&self, title: &str) -> String {
        format!(
            "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             {}\n<style>\n{}</style>\n{}\n<section>{}</section>\n</html>\n",
            tag("title", title),
            include_str!("style.css"),
            tag("h1", title),
            self.parts.concat()
        )
    }
}
