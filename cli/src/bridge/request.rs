//! From a request to files and a command line.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::path::{MAIN_SEPARATOR, PathBuf};

use anyhow::{Context, Result};
use serde::Deserialize;
use serde_json::Value;
use ssmc_compiler::Text;

use super::arrays::Block;
use super::factors::Factors;
use crate::console;

#[derive(Deserialize)]
pub struct Request {
    command: String,
    /// For the inputs, and for a fit's results unless an option names another place.
    folder: PathBuf,
    model: Option<Source>,
    data: Vec<Source>,
    params: Option<Source>,
    pub factors: Factors,
    /// The folders that `summary` or `compare` reads, each with the name by which the user knows it.
    #[serde(default)]
    pub fits: Vec<(String, PathBuf)>,
    /// Monitors that are passed over with a warning if the model lacks them, as JAGS does.
    #[serde(default)]
    wishes: Vec<String>,
    /// By the command's names, with `_` for `-`. A list repeats its option.
    options: BTreeMap<String, Value>,
}

#[derive(Clone, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Source {
    Path(PathBuf),
    Text(String),
    /// An object of arrays, or a list of those.
    Values(Value),
    /// Named columns of numbers or of text.
    Table(Vec<(String, Vec<Value>)>),
}

fn text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Null => "NA".to_owned(),
        // A count must not end in `.0`.
        Value::Number(number) if number.is_f64() => number.as_f64().unwrap_or_default().to_string(),
        other => other.to_string(),
    }
}

impl Request {
    pub fn parse(json: &str, block: &[u8]) -> Result<Self> {
        let mut request: Value = serde_json::from_str(json)?;
        Block::from_bytes(block).unpack(&mut request)?;
        Ok(serde_json::from_value(request)?)
    }

    /// Zero for every core. The command itself refuses what is out of range.
    pub fn threads(&self) -> usize {
        self.options
            .get("threads")
            .and_then(|threads| text(threads).parse().ok())
            .filter(|&n| n <= 1024)
            .unwrap_or(0)
    }

    /// A message without the folders, which the user never chose.
    pub fn tidy(&self, message: &str) -> String {
        let mut fits = Vec::from_iter(&self.fits);
        // One folder's path may begin another's.
        fits.sort_by_key(|(_, path)| Reverse(path.as_os_str().len()));
        let message = message.replace(&format!("{}{MAIN_SEPARATOR}", self.folder.display()), "");
        fits.iter().fold(message, |text, (name, path)| text.replace(&*path.to_string_lossy(), name))
    }

    fn recoded(&self, source: &Source) -> Result<Source> {
        let mut source = source.clone();
        match &mut source {
            Source::Values(Value::Object(values)) => {
                values.iter_mut().try_for_each(|(name, cells)| self.factors.recode(name, cells))?
            }
            Source::Table(columns) => columns.iter_mut().try_for_each(|(name, cells)| {
                cells.iter_mut().try_for_each(|cell| self.factors.recode(name, cell))
            })?,
            _ => {}
        }
        Ok(source)
    }

    /// Writes the inputs out. Each value is joined to its option, so that none can pass for another option.
    pub fn arguments(&self) -> Result<Vec<OsString>> {
        let option = |name: &str, value: &std::ffi::OsStr| {
            OsString::from_iter([format!("--{name}=").as_ref(), value])
        };
        let mut arguments = vec![OsString::from(&self.command)];
        for (source, number) in self.data.iter().zip(1..) {
            let name = if number == 1 { "data".to_owned() } else { format!("data-{number}") };
            arguments.push(option("data", self.file(&self.recoded(source)?, &name)?.as_ref()));
        }
        if let Some(source) = &self.params {
            arguments.push(option("params", self.file(source, "params")?.as_ref()));
        }
        for (name, value) in &self.options {
            let name = name.replace(['_', '.'], "-");
            for value in value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice) {
                match value {
                    Value::Null | Value::Bool(false) => {}
                    Value::Bool(true) => arguments.push(format!("--{name}").into()),
                    _ => arguments.push(option(&name, text(value).as_ref())),
                }
            }
        }
        let makes_fit = matches!(&*self.command, "fit" | "summary");
        if makes_fit && self.options.get("out").is_none_or(Value::is_null) {
            arguments.push(option("out", self.folder.join("fit").as_ref()));
        }
        if let Some(source) = &self.model {
            let path = self.file(source, "model")?;
            arguments.extend(self.granted(&path).map(|name| option("monitor", name.as_ref())));
            arguments.extend(["--".into(), path.into()]);
        } else if !self.fits.is_empty() {
            arguments.push("--".into());
            arguments.extend(self.fits.iter().map(|(_, path)| path.into()));
        }
        Ok(arguments)
    }

    /// The wishes that the model has. If it cannot be read, the command will say why.
    fn granted(&self, model: &PathBuf) -> impl Iterator<Item = &String> {
        let text = fs::read_to_string(model).ok().filter(|_| !self.wishes.is_empty());
        let names = text.and_then(|text| Some(Text::parse(&text).ok()?.names()));
        self.wishes.iter().filter(move |wish| {
            let variable = wish.split('[').next().unwrap_or_default().trim();
            let is_node =
                |name: &ssmc_compiler::Name| name.name == variable && name.definition.is_some();
            let is_known = names.as_ref().is_none_or(|names| names.iter().any(is_node));
            if !is_known {
                console::warn(&format!(
                    "{} is no node of the model, so it is not saved",
                    console::list([wish])
                ));
            }
            is_known
        })
    }

    fn file(&self, source: &Source, name: &str) -> Result<PathBuf> {
        let (extension, content) = match source {
            Source::Path(path) => return Ok(path.clone()),
            Source::Text(text) => ("bug", text.clone().into_bytes()),
            Source::Values(values) => ("json", values.to_string().into_bytes()),
            Source::Table(columns) => {
                let mut writer = csv::Writer::from_writer(Vec::new());
                writer.write_record(columns.iter().map(|(name, _)| name))?;
                for row in 0..columns.first().map_or(0, |(_, cells)| cells.len()) {
                    writer.write_record(
                        columns
                            .iter()
                            .map(|(_, cells)| text(cells.get(row).unwrap_or(&Value::Null))),
                    )?;
                }
                ("csv", writer.into_inner()?)
            }
        };
        let path = self.folder.join(name).with_extension(extension);
        fs::write(&path, content).with_context(|| format!("cannot write {}", path.display()))?;
        Ok(path)
    }
}
