//! The pipeline, for use outside the macro.

use crate::analysis::{self, Facts};
use crate::diagnostic::Diagnostic;
use crate::lower::{self, Context};
use crate::outline::{self, Name};
use crate::program::Program;
use crate::source::Source;
use crate::summary::Summary;
use crate::syntax::tree::Body;
use crate::{resolve, syntax};

/// A BUGS text that has been parsed.
#[derive(Clone, Debug)]
pub struct Text {
    source: Source,
    body: Body,
}

impl Text {
    /// Parses a model, or gives all its errors of syntax. [`decode`](crate::decode) reads a file's bytes.
    pub fn parse(text: &str) -> Result<Self, Vec<Diagnostic>> {
        Ok(Self { body: syntax::parse(text)?, source: Source::new(text, 1) })
    }

    /// Every variable that the text reads or defines, from which a header can be worked out.
    pub fn names(&self) -> Vec<Name> {
        outline::names(&self.body)
    }

    /// Analyses the model under a header such as `data y[T]; latent x0;`, or gives all the errors of
    /// the first phase that finds any.
    pub fn analyse(&self, header: &str) -> Result<Model, Vec<Diagnostic>> {
        let lines = syntax::header::parse(header, self.body.fingerprint)?;
        let mut program = resolve::resolve(&lines, &self.body, &self.source)?;
        let paths = lines.imports.iter().map(|import| header[import.path.bytes()].to_owned());
        Ok(Model {
            facts: analysis::analyse(&mut program, &self.source)?,
            program,
            paths: paths.collect(),
        })
    }

    /// Checks the syntax of a text that holds only functions, before it is added to the end of a model's.
    pub fn check_functions(text: &str) -> Result<(), Vec<Diagnostic>> {
        syntax::check_functions(text)
    }

    /// One of its diagnostics as a line of text: the code, the place, the cause and the remedy.
    pub fn describe(text: &str, diagnostic: &Diagnostic) -> String {
        diagnostic.in_one_line(&Source::new(text, 1))
    }
}

/// A model that has passed every check of the compiler.
#[derive(Debug)]
pub struct Model {
    pub(crate) program: Program,
    pub(crate) facts: Facts,
    /// The Rust path of each import.
    paths: Vec<String>,
}

impl Model {
    /// Its variables by role, and what it offers.
    pub fn summary(&self) -> Summary {
        Summary::new(&self.program, &self.facts)
    }

    /// The Rust paths that its header imports.
    pub fn imports(&self) -> &[String] {
        &self.paths
    }

    /// The description that the runtime links to data.
    pub fn definition(&self, name: &str) -> ssmc_ir::Definition {
        lower::definition(name, Context { program: &self.program, facts: &self.facts }).0
    }

    /// What `ssm!` generates for `pub struct name;`, or `None` if that or an import is not Rust.
    #[cfg(feature = "rust")]
    pub fn rust(&self, name: &str) -> Option<proc_macro2::TokenStream> {
        use quote::quote;

        let path = |path: &String| syn::parse_str::<syn::Path>(path).ok().map(|path| quote!(#path));
        let paths: Vec<_> = self.paths.iter().map(path).collect::<Option<_>>()?;
        let name = syn::parse_str(name).ok()?;
        let item = crate::emit::Item { attributes: quote!(), visibility: quote!(pub), name };
        Some(crate::emit::model(&item, &self.program, &self.facts, &paths))
    }
}
