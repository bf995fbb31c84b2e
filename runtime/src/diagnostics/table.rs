//! Results as plain text.

use std::fmt;

use crate::warning::Warning;

/// `x` to the place of the third digit of `spread`.
pub(crate) fn to_precision(x: f64, spread: f64) -> String {
    let magnitude =
        |x: f64| (x.is_finite() && x != 0.0).then(|| libm::log10(x.abs()).floor() as i32);
    if x.is_nan() {
        return "-".into();
    }
    let (own, unit) = (magnitude(x), magnitude(spread));
    let last = unit.map_or(own.unwrap_or(0) - 4, |unit| unit - 2);
    match own {
        Some(own) if last < -8 || own > 9 => format!("{x:.*e}", (own - last).clamp(0, 16) as usize),
        _ => format!("{x:.*}", (-last).clamp(0, 8) as usize),
    }
}

/// The first column is set to the left, and the others to the right. No line break follows.
pub(crate) fn table(
    f: &mut fmt::Formatter<'_>,
    header: &[&str],
    mut lines: Vec<Vec<String>>,
) -> fmt::Result {
    lines.insert(0, header.iter().map(|&name| name.to_owned()).collect());
    let widest = |column: usize| lines.iter().map(|line| line[column].chars().count()).max();
    // Padding to any more is a panic.
    let widths = (0..header.len()).filter_map(widest).map(|width| width.min(u16::MAX.into()));
    let widths = Vec::from_iter(widths);
    for (number, line) in lines.iter().enumerate() {
        write!(f, "{}{:<2$}", if number == 0 { "" } else { "\n" }, line[0], widths[0])?;
        for (cell, &width) in line.iter().zip(&widths).skip(1) {
            write!(f, "  {cell:>width$}")?;
        }
    }
    Ok(())
}

/// Each on a new line.
#[inline]
pub(crate) fn warnings(f: &mut fmt::Formatter<'_>, warnings: &[Warning]) -> fmt::Result {
    warnings.iter().try_for_each(|warning| write!(f, "\nwarning: {warning}"))
}

/// As in "1 chain" and "4 chains".
#[inline]
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
