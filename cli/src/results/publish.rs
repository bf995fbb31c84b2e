//! Printing a result, and writing it to a folder.

use anyhow::Result;
use serde_json::{Value, json};

use crate::output::{Folder, Run, Table, json};
use crate::report::Page;
use crate::{console, remedies};

/// The rows of a table that the terminal shows.
const ROWS: usize = 40;

pub type Facts = Vec<(&'static str, String)>;

pub trait Results {
    /// The members of the JSON object that are this result's own.
    fn json(&self, run: &Run) -> Value;
    /// The figures that head the text and the report.
    fn facts(&self) -> Facts;
    /// The table below them.
    fn table(&self, run: &Run) -> Option<Table>;
    fn warnings(&self, run: &Run) -> Vec<String>;
    fn write(&self, run: &Run, folder: &Folder) -> Result<()>;
    fn draw(&self, run: &Run, page: &mut Page) -> Result<()>;

    fn finished(&self) -> bool {
        true
    }

    /// What to print in place of the facts and the table.
    fn text(&self, _: &Run) -> Result<Option<String>> {
        Ok(None)
    }
}

pub fn aligned(facts: &[(&str, String)]) -> String {
    let width =
        facts.iter().map(|(name, _)| name.len()).max().unwrap_or(0).min(console::MAX_PADDING);
    let indent = format!("\n{:width$}  ", "");
    let line = |(name, value): &(&str, String)| {
        format!("{name:<width$}  {}\n", value.replace('\n', &indent))
    };
    facts.iter().map(line).collect()
}

/// Prints a result, and writes it to the folder if there is one.
pub fn publish(
    results: &dyn Results,
    run: &Run,
    folder: Option<&Folder>,
    as_json: bool,
) -> Result<()> {
    let record = &run.record;
    let own: Vec<_> = results.warnings(run).iter().map(|text| remedies::reword(text)).collect();
    own.iter().for_each(|warning| console::warn(warning));
    let warnings = [record.warnings.clone(), record.gaps.clone(), own].concat();

    let mut object = results.json(run);
    object["command"] = json!(record.command);
    object["seed"] = json!(record.seed);
    object["seconds"] = json!(record.seconds);
    object["finished"] = json!(results.finished());
    object["sizes"] = json!(record.sizes);
    object["indices"] = json!(record.indices);
    object["notes"] = json!(record.notes);
    object["warnings"] = json!(warnings);
    object["out"] = json!(folder.map(|folder| folder.path().display().to_string()));

    let mut facts = results.facts();
    let with_role =
        |role| record.variables.iter().filter(move |v| v.role == role).map(|v| &*v.name);
    let sizes = record.sizes.iter().map(|(size, value)| format!("{size} = {value}"));
    let observed = with_role(crate::inputs::Role::Observed).collect::<Vec<_>>().join(", ");
    facts.extend([("observed", observed), ("sizes", sizes.collect::<Vec<_>>().join(", "))]);
    facts
        .extend([("seed", record.seed.to_string()), ("seconds", format!("{:.3}", record.seconds))]);
    facts.retain(|(_, value)| !value.is_empty());
    let table = results.table(run).map(|table| record.indices.insert(table));

    // A full disk must not cost the user the answer too.
    let saved = folder.map_or(Ok(()), |folder| {
        run.write(folder)?;
        results.write(run, folder)?;
        folder.write("result.json", json::lines(&object))?;
        folder.write("report.html", report(results, run, &facts, &warnings, table.as_ref())?)
    });
    facts.extend(
        folder
            .filter(|_| saved.is_ok())
            .map(|f| ("report", f.file("report.html").display().to_string())),
    );
    if let Err(error) = &saved {
        object["error"] = json!(format!("{error:#}"));
    }
    let text = match as_json {
        true => object.to_string(),
        false => results.text(run)?.unwrap_or_else(|| {
            aligned(&facts)
                + &table.map_or(String::new(), |table| format!("\n{}", table.text(ROWS)))
        }),
    };
    console::print(&text)?;
    saved.map_err(|error| error.context(Printed))
}

/// Marks a failure that came after the result was printed, so that no second object follows it.
#[derive(Debug)]
pub struct Printed;

impl std::fmt::Display for Printed {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("the results are incomplete")
    }
}

fn report(
    results: &dyn Results,
    run: &Run,
    facts: &Facts,
    warnings: &[String],
    table: Option<&Table>,
) -> Result<String> {
    let (record, mut page) = (&run.record, Page::default());
    results.draw(run, &mut page)?;
    page.turn_to(crate::report::Part::Facts);
    page.warnings(warnings);
    page.heading("What was done");
    page.facts(facts);
    page.turn_to(crate::report::Part::Summary);
    if let Some(table) = table {
        page.heading("Summary");
        page.table(table);
    }
    page.turn_to(crate::report::Part::Pictures);
    page.heading("Model and settings");
    record.notes.iter().for_each(|note| page.paragraph(note));
    page.code(&run.model);
    page.facts(&[
        ("command", format!("ssmc {}", record.arguments.join(" "))),
        ("header", record.header.clone()),
        ("version", record.version.clone()),
    ]);
    let name = std::path::Path::new(&record.model).file_name().unwrap_or_default().display();
    Ok(page.html(&format!("ssmc {}: {name}", record.command)))
}
