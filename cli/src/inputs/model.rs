//! The model's text, parsed.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use ssmc_compiler::{Model, Name, Text};

use super::mistakes::Mistakes;
use super::sources::Sources;
use crate::console;

pub struct ModelFile {
    pub name: String,
    /// The model's file, and then each file of functions.
    pub sources: Sources,
    pub names: Vec<Name>,
    parsed: Text,
    /// The bytes of the text that came from files.
    length: usize,
}

impl ModelFile {
    pub fn read(path: &Path, functions: &[PathBuf]) -> Result<Self> {
        let alone = Sources::read(path, "model")?;
        let mut sources = alone.clone();
        for path in functions {
            let file = Sources::read(path, "functions")?;
            Text::check_functions(&file.text).map_err(|found| Mistakes::new(&file, found))?;
            sources.append(file);
        }
        let parsed = Text::parse(&sources.text).map_err(|found| {
            // A model that breaks off runs on into the functions, which would get the blame.
            let runs_on = found.iter().any(|found| found.span.bytes().end > alone.text.len());
            match Text::parse(&alone.text).err().filter(|_| runs_on) {
                Some(own) => Mistakes::new(&alone, own),
                None => Mistakes::new(&sources, found),
            }
        })?;
        let (name, length) = (path.display().to_string(), sources.text.len());
        Ok(Self { name, names: parsed.names(), sources, parsed, length })
    }

    /// Adds the declarations that `--summary` stands for.
    pub fn with_summaries(mut self, declarations: &str) -> Result<Self> {
        if declarations.is_empty() {
            return Ok(self);
        }
        self.sources.append(Sources::new("--summary".to_owned(), declarations.to_owned()));
        let parsed = Text::parse(&self.sources.text);
        self.parsed = parsed.map_err(|found| Mistakes::new(&self.sources, found))?;
        // How the model uses a variable decides how its data are read, and a summary must not change that.
        let own = |name: Name| self.find(&name.name).cloned().unwrap_or(name);
        let names = self.parsed.names().into_iter().map(own).collect();
        Ok(Self { names, ..self })
    }

    /// The model and its functions, without any summaries.
    pub fn own_text(&self) -> &str {
        &self.sources.text[..self.length]
    }

    pub fn analyse(&self, header: &str) -> Result<Model, Mistakes> {
        self.parsed.analyse(header).map_err(|found| Mistakes::new(&self.sources, found))
    }

    pub fn find(&self, name: &str) -> Option<&Name> {
        self.names.iter().find(|known| known.name == name)
    }

    /// The variable that an option or a file names.
    pub fn require(&self, name: &str) -> Result<&Name> {
        self.find(name).with_context(|| {
            let advice = console::suggest(name, self.names.iter().map(|known| &*known.name));
            format!("{} has no variable {}{advice}", self.name, console::list([name]))
        })
    }
}
