//! Data files. The first two bytes of an input say what the reader is asked for, and how.

use ssmc_data::{Decimal, Dimension, Kind, Layout, Order, Reader, Step, parse_value};

use crate::{Target, sources};

/// It chooses only the seeds and the file's name, since the reader goes by the content.
#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    R,
    Table,
    Mark,
    Json,
}

/// The dimensions of `y`, among time, sites, visits and the records of a long table.
const AXES: [&[usize]; 7] = [&[0], &[1, 0], &[0, 1], &[1, 0, 2], &[3], &[1], &[1, 2]];

fn format(text: &str) -> Option<Format> {
    let has = |marks: &[&str]| marks.iter().any(|mark| text.contains(mark));
    match text.trim_start() {
        _ if has(&["~", "--"]) => None,
        start if start.starts_with(['{', '[']) && has(&[":", ","]) => Some(Format::Json),
        _ if has(&["<-", "list(", "c("]) => Some(Format::R),
        _ if has(&["1;", " ;"]) && has(&["01"]) => Some(Format::Mark),
        _ => has(&["\n"]).then_some(Format::Table),
    }
}

pub fn target(chosen: Format) -> Target {
    let seeds = move || {
        let endings = [".csv", ".inp", ".R", ".txt", "data.json"];
        let texts = sources::texts(&["cli/data/tests", "cli/tests", "tests/cases"], &endings);
        let texts = texts.iter().filter(|text| format(text) == Some(chosen));
        let asked = |text: &String| {
            (0..12).map(|first| [&[first, 0], text.as_bytes()].concat()).collect::<Vec<_>>()
        };
        texts.flat_map(asked).collect()
    };
    let name = if chosen == Format::Mark { "y.inp" } else { "y.txt" };
    let run = move |input: &[u8]| {
        let [shape, options, file @ ..] = input else { return };
        let reader = reader(usize::from(*shape), *options);
        let outcome = match shape >> 6 {
            1 => reader.parse_sets(name, file).map(drop),
            2 => parse_value(&String::from_utf8_lossy(file)).map(drop),
            _ => reader.parse(name, file).map(drop),
        };
        outcome.map_err(|error| error.to_string()).ok();
    };
    Target { run: Box::new(run), seeds: Box::new(seeds), words: "cli/data/src", has_trees: false }
}

fn reader(shape: usize, options: u8) -> Reader {
    let is_set = |bit: u8| options >> bit & 1 == 1;
    let (mut reader, mut layout) = (Reader::new(), Layout::default());
    let rank = match AXES.get(shape % 12) {
        Some(axes) => {
            let all =
                [("t", Kind::Time), ("i", Kind::Unit), ("j", Kind::Other), ("k", Kind::Other)];
            layout.dimensions = all.map(|(index, kind)| Dimension::new(index, kind)).into();
            layout.dimensions[0].size = Some("T".into());
            let others = [("effort", &axes[..]), ("f", &[1]), ("rain", &[0])];
            layout.axes.extend(
                others.into_iter().chain([("y", *axes)]).map(|it| (it.0.into(), it.1.into())),
            );
            if axes[0] == 3 {
                for (name, dimension) in [("year", 0), ("site", 1)] {
                    layout.axes.insert(name.into(), vec![3]);
                    layout.codes.insert(name.into(), dimension);
                    reader = reader.variable(name, 1);
                }
            }
            layout.observed.push("y".into());
            Some(axes.len())
        }
        None => (shape % 12 - AXES.len()).checked_sub(1),
    };
    layout.step = [None, Some(Step::Each), Some(Step::Of(1.0)), Some(Step::Of(0.5))]
        [usize::from(options & 3)];
    layout.histories.extend(is_set(2).then(|| "y".into()));
    reader =
        reader.variable("y", rank).variable("effort", rank).variable("f", 1).variable("rain", 1);
    reader =
        reader.variable("T", 0).variable("flow", 1).exact("a", None).exact("b", 1).exact("mu", 0);
    if is_set(3) {
        reader = reader.decimal(Decimal::Comma).order(Order::Rows);
    }
    if is_set(4) {
        reader = reader.groups(2);
    }
    if is_set(5) {
        reader = reader.label("year");
    }
    if is_set(6) {
        reader = reader.columns("y", ["a", "b"]);
    }
    if is_set(7) {
        layout.rows_along.insert("y".into(), 1);
    }
    reader.layout(layout)
}
