//! Posterior draws, in the formats that R and Python read.

use std::collections::{BTreeSet, HashMap};

use anyhow::Result;
use serde_json::json;
use ssmc::Element;

use super::{Folder, Table, table};

pub struct Draws<'a> {
    pub elements: Vec<Element>,
    pub chains: Vec<Chain<'a>>,
    pub warmup: usize,
    pub seed: u64,
    pub seconds: f64,
}

pub struct Chain<'a> {
    pub number: usize,
    /// How many draws to write. The other tools demand the same of each chain.
    pub length: usize,
    /// The columns that lead a Stan file, with their names.
    pub diagnostics: Vec<(&'static str, Vec<f64>)>,
    /// For each element, its draws.
    pub columns: Vec<&'a [f64]>,
}

impl Draws<'_> {
    /// `draws.csv` is as R's `posterior` package lays out a `draws_df`.
    pub fn write(&self, folder: &Folder) -> Result<()> {
        let names = self.elements.iter().map(Element::to_string);
        let header = [".chain", ".iteration", ".draw"].map(String::from).into_iter().chain(names);
        let mut table = String::from_utf8(Table::new(header).csv()?)?;
        let columns = stan_columns(&self.elements);
        for (before, chain) in self.chains.iter().enumerate() {
            let mut stan = self.stan_header(chain, &columns);
            for at in 0..chain.length {
                table += &format!("{},{},{}", chain.number, at + 1, before * chain.length + at + 1);
                chain.push_row(at, &columns, &mut table, &mut stan);
            }
            stan += &format!("\n# \n#  Elapsed Time: {:.3} seconds (Total)\n# \n", self.seconds);
            let name = format!("chain_{}", chain.number);
            folder.write(&format!("stan/{name}.csv"), stan)?;
            folder.write(&format!("stan/{name}_config.json"), self.stan_config(chain, &name))?;
        }
        folder.write("draws.csv", table)
    }

    /// Readers of this format look for a step size and a metric unless the algorithm is `fixed_param`,
    /// and for the lines of timing to find the last draw.
    fn stan_header(&self, chain: &Chain, columns: &[(String, Option<usize>)]) -> String {
        let draws = chain.length;
        let mut text = format!(
            "# Written by ssmc {} in the layout of CmdStan\n\
             # stan_version_major = 2\n# stan_version_minor = 36\n# stan_version_patch = 0\n\
             # model = ssmc_model\n# method = sample\n#   num_samples = {draws}\n\
             #   num_warmup = {}\n#   save_warmup = 0\n#   thin = 1\n#   algorithm = fixed_param\n\
             # id = {}\n# seed = {}\n",
            env!("CARGO_PKG_VERSION"),
            self.warmup,
            chain.number,
            self.seed
        );
        text += &Vec::from_iter(chain.diagnostics.iter().map(|it| it.0)).join(",");
        text.extend(columns.iter().flat_map(|(name, _)| [",", name]));
        text
    }

    /// Version 2 of cmdstanpy reads the settings from this file, and not from the comments.
    fn stan_config(&self, chain: &Chain, name: &str) -> String {
        let sample = json!({
            "num_samples": chain.length,
            "num_warmup": self.warmup,
            "save_warmup": false,
            "thin": 1,
            "algorithm": { "value": "fixed_param" },
        });
        let config = json!({
            "stan_major_version": "2",
            "stan_minor_version": "36",
            "stan_patch_version": "0",
            "model_name": "ssmc_model",
            "method": { "value": "sample", "sample": sample },
            "id": chain.number,
            "output": { "file": format!("{name}.csv") },
        });
        format!("{config:#}\n")
    }
}

impl Chain<'_> {
    /// Adds a draw to both files. Finding a number's digits takes most of the time, so they share those.
    fn push_row(
        &self,
        at: usize,
        stan_columns: &[(String, Option<usize>)],
        table: &mut String,
        stan: &mut String,
    ) {
        let mut cells = Vec::with_capacity(self.columns.len());
        for column in &self.columns {
            let start = table.len();
            table.push(',');
            table::push_exact(table, column[at]);
            cells.push(start..table.len());
        }
        table.push('\n');
        for (place, (_, values)) in self.diagnostics.iter().enumerate() {
            stan.push(if place == 0 { '\n' } else { ',' });
            match values[at] {
                value if value.is_finite() => table::push_exact(stan, value),
                value => *stan += &value.to_string(),
            }
        }
        for (_, column) in stan_columns {
            match column.map(|column| (column, self.columns[column][at])) {
                Some((column, value)) if value.is_finite() => {
                    *stan += &table[cells[column].clone()]
                }
                Some((_, value)) => *stan += &format!(",{value}"),
                None => *stan += ",NaN",
            }
        }
    }
}

/// The name of each column of a Stan CSV file, with its place among `elements`.
///
/// Readers take a variable's shape from its last column and reshape, so each array is whole and has its
/// first index fastest. An element without draws, such as a fixed baseline, has no place.
fn stan_columns(elements: &[Element]) -> Vec<(String, Option<usize>)> {
    let places: HashMap<&Element, usize> = elements.iter().zip(0..).collect();
    let mut shapes: Vec<(&str, Vec<usize>)> = Vec::new();
    for Element { variable, index, .. } in elements {
        match shapes.iter_mut().find(|(name, _)| name == variable) {
            Some((_, shape)) => shape.iter_mut().zip(index).for_each(|(n, &i)| *n = i.max(*n)),
            None => shapes.push((variable, index.clone())),
        }
    }
    let mut taken: BTreeSet<String> = shapes.iter().map(|(name, _)| name.to_string()).collect();
    let mut columns = Vec::new();
    for (variable, shape) in shapes {
        let base = stan_name(variable, &mut taken);
        for at in 0..shape.iter().product() {
            let mut rest: usize = at;
            let mut index = shape.clone();
            for i in &mut index {
                (*i, rest) = (rest % *i + 1, rest / *i);
            }
            let name = index.iter().fold(base.clone(), |name, i| format!("{name}.{i}"));
            columns.push((name, places.get(&Element::new(variable, index)).copied()));
        }
    }
    columns
}

/// A dot would start an index, and two final underscores would mark a diagnostic.
fn stan_name(variable: &str, taken: &mut BTreeSet<String>) -> String {
    let plain = variable.replace('.', "_");
    if plain == variable && !plain.ends_with("__") {
        return plain;
    }
    let numbered = (2..).map(|number| format!("{plain}_{number}"));
    let mut names = std::iter::once(plain.clone()).chain(numbered);
    names.find(|name| !name.ends_with("__") && taken.insert(name.clone())).unwrap_or(plain)
}
