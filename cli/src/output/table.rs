//! A table that is written in full as CSV, and rounded for reading.

use anyhow::Result;

use crate::console::MAX_PADDING;

#[derive(Clone)]
pub enum Cell {
    Number(f64),
    Text(String),
}

impl From<f64> for Cell {
    fn from(value: f64) -> Self {
        Self::Number(value)
    }
}

impl Cell {
    pub fn text(text: impl ToString) -> Self {
        Self::Text(text.to_string())
    }

    fn exact(&self) -> String {
        match self {
            Self::Number(value) => exact(*value),
            // A spreadsheet would run it as a formula.
            Self::Text(text)
                if text.starts_with(['=', '+', '-', '@', '\t', '\r'])
                    && text.parse::<f64>().is_err() =>
            {
                format!("'{text}")
            }
            Self::Text(text) => text.clone(),
        }
    }

    pub fn rounded(&self) -> String {
        match self {
            Self::Number(value) => rounded(*value),
            Self::Text(text) => text.replace(char::is_control, " "),
        }
    }
}

/// The shortest text that reads back as the same number, in R and in Python.
pub fn exact(value: f64) -> String {
    let mut text = String::new();
    push_exact(&mut text, value);
    text
}

pub fn push_exact(text: &mut String, value: f64) {
    match value {
        f64::INFINITY => *text += "Inf",
        f64::NEG_INFINITY => *text += "-Inf",
        _ if value.is_nan() => *text += "NA",
        // This is several times as quick as the standard library, but writes exponents in another way.
        _ if value == 0.0 || (1e-4..1e15).contains(&value.abs()) => {
            let mut buffer = zmij::Buffer::new();
            let digits = buffer.format_finite(value);
            *text += digits.strip_suffix(".0").unwrap_or(digits);
        }
        _ => *text += format!("{value:?}").trim_end_matches(".0"),
    }
}

/// At least four significant digits.
pub fn rounded(value: f64) -> String {
    match value.abs() {
        1e-3..1e9 if value.fract() != 0.0 => {
            let decimals = 3 - value.abs().log10().floor() as i32;
            format!("{value:.*}", decimals.max(0) as usize)
        }
        0.0 | 1e-3..1e9 => exact(value),
        _ if value.is_finite() => format!("{value:.3e}"),
        _ => exact(value),
    }
}

#[derive(Clone)]
pub struct Table {
    pub header: Vec<String>,
    pub rows: Vec<Vec<Cell>>,
}

impl Table {
    pub fn new<S: ToString>(header: impl IntoIterator<Item = S>) -> Self {
        Self { header: header.into_iter().map(|name| name.to_string()).collect(), rows: Vec::new() }
    }

    pub fn push(
        &mut self,
        text: impl IntoIterator<Item = Cell>,
        numbers: impl IntoIterator<Item = f64>,
    ) {
        self.rows.push(text.into_iter().chain(numbers.into_iter().map(Cell::Number)).collect());
    }

    pub fn csv(&self) -> Result<Vec<u8>> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(self.header.iter().map(|name| Cell::text(name).exact()))?;
        for row in &self.rows {
            writer.write_record(row.iter().map(Cell::exact))?;
        }
        Ok(writer.into_inner()?)
    }

    /// In aligned columns, with at most `limit` rows.
    pub fn text(&self, limit: usize) -> String {
        let header = self.header.iter().map(|name| Cell::text(name).rounded()).collect();
        let rows = self.rows.iter().take(limit).map(|row| row.iter().map(Cell::rounded).collect());
        let lines: Vec<Vec<String>> = std::iter::once(header).chain(rows).collect();
        let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max();
        let widths = (0..self.header.len()).filter_map(width).map(|width| width.min(MAX_PADDING));
        let widths = Vec::from_iter(widths);
        let mut text = String::new();
        for line in &lines {
            for (column, (cell, &width)) in line.iter().zip(&widths).enumerate() {
                text += &if column == 0 {
                    format!("{cell:<width$}")
                } else {
                    format!("  {cell:>width$}")
                };
            }
            text.push('\n');
        }
        if self.rows.len() > limit {
            text += &format!("and {} more rows\n", self.rows.len() - limit);
        }
        text
    }
}
