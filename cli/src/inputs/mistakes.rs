//! A model's mistakes, as source snippets and as JSON.

use std::fmt;
use std::ops::Range;

use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Renderer, Snippet};
use serde_json::{Value, json};
use ssmc_compiler::{Diagnostic, Part, Span};

use super::sources::{Place, Sources};
use crate::remedies::reword;

const UNDEFINED: &str = "S006";
const STRAY_INDEX: &str = "S007";

/// What the compiler found wrong with a model.
#[derive(Debug)]
pub struct Mistakes {
    sources: Sources,
    /// What they mean for the model, such as that it cannot be compiled.
    verdict: &'static str,
    found: Vec<Mistake>,
}

#[derive(Debug)]
struct Mistake {
    code: &'static str,
    message: String,
    /// `None` in the header, which the user never sees.
    place: Option<Range<usize>>,
    related: Vec<(Range<usize>, String)>,
    help: Option<String>,
}

impl Mistakes {
    pub(super) fn new(sources: &Sources, found: Vec<Diagnostic>) -> Self {
        let place = |span: Span| (span.part() == Part::Body).then(|| span.bytes());
        let mistake = |found: Diagnostic| Mistake {
            code: found.code,
            message: reword(&found.message),
            place: place(found.span),
            related: found
                .related
                .into_iter()
                .filter_map(|(at, text)| Some((place(at)?, text)))
                .collect(),
            help: found.help.as_deref().map(reword),
        };
        let found = found.into_iter().map(mistake).collect();
        Self { sources: sources.clone(), verdict: "cannot be compiled", found }
    }

    /// What keeps every filter from running a valid model.
    pub(super) fn obstacles(sources: &Sources, found: Vec<Diagnostic>) -> Self {
        let verdict =
            "has no steps for a filter, but `ssmc fit` needs none, nor does `ssmc simulate`";
        Self { verdict, ..Self::new(sources, found) }
    }

    /// Gives a new cause and remedy to each use of a name that nothing defines. The compiler's own speak
    /// of the header.
    pub fn reword_undefined(mut self, cause: impl Fn(&str) -> Option<(String, String)>) -> Self {
        for mistake in self.found.iter_mut().filter(|mistake| mistake.code == UNDEFINED) {
            let name = mistake.place.clone().and_then(|place| self.sources.text.get(place));
            if let Some((message, help)) = name.and_then(&cause) {
                (mistake.message, mistake.help) = (message, Some(help));
            }
        }
        self
    }

    pub fn without_undefined(mut self) -> Self {
        self.found.retain(|mistake| mistake.code != UNDEFINED);
        self
    }

    /// Whether a loop's index is used outside it.
    pub fn has_stray_index(&self) -> bool {
        self.found.iter().any(|mistake| mistake.code == STRAY_INDEX)
    }

    pub fn errors(&self, colours: bool) -> String {
        self.render(Level::ERROR, colours)
    }

    pub fn warnings(&self, colours: bool) -> String {
        self.render(Level::WARNING, colours)
    }

    /// Each in one line, with its remedy.
    pub(super) fn lines(&self) -> impl Iterator<Item = String> {
        self.found.iter().map(|Mistake { code, message, help, .. }| {
            let help = help.as_ref().map_or(String::new(), |help| format!("; {help}"));
            format!("{}: {message}{help} [{code}]", self.sources.name())
        })
    }

    fn render(&self, level: Level, colours: bool) -> String {
        let renderer = if colours { Renderer::styled() } else { Renderer::plain() };
        let mut text = String::new();
        for mistake @ Mistake { code, message, help, .. } in &self.found {
            let group = Group::with_title(level.clone().primary_title(message).id(*code))
                .elements(self.snippets(mistake))
                .elements(help.iter().map(|help| Level::HELP.message(help)));
            text += &(renderer.render(&[group]) + "\n\n");
        }
        let code = self.found.first().map_or("CODE", |mistake| mistake.code);
        text + &format!("{} {}; `ssmc explain {code}` says more", self.sources.name(), self.verdict)
    }

    /// One for each file that plays a part, the one at fault first.
    fn snippets<'a>(&'a self, mistake: &'a Mistake) -> Vec<Snippet<'a, Annotation<'a>>> {
        let primary = mistake.place.iter().map(|at| (at, AnnotationKind::Primary, None));
        let context =
            mistake.related.iter().map(|(at, label)| (at, AnnotationKind::Context, Some(label)));
        let mut files: Vec<(Place, Vec<Annotation>)> = Vec::new();
        for (at, kind, label) in primary.chain(context) {
            let place = self.sources.place(at);
            let annotation = kind.span(place.bytes.clone()).label(label);
            match files.iter_mut().find(|(other, _)| other.file == place.file) {
                Some((_, annotations)) => annotations.push(annotation),
                None => files.push((place, vec![annotation])),
            }
        }
        let snippet = |(place, annotations): (Place<'a>, Vec<_>)| {
            Snippet::source(place.text).path(place.file).annotations(annotations)
        };
        files.into_iter().map(snippet).collect()
    }

    /// The file at fault, with the line and column if the mistake has a place.
    fn locate(&self, mistake: &Mistake) -> (&str, Option<(usize, usize)>) {
        let place = mistake.place.as_ref().map(|at| self.sources.place(at));
        place.map_or((self.sources.name(), None), |at| (at.file, Some(at.line_and_column())))
    }

    pub fn json(&self) -> Vec<Value> {
        let object = |mistake: &Mistake| {
            let (file, place) = self.locate(mistake);
            let (Mistake { code, message, help, .. }, (line, column)) = (mistake, place.unzip());
            json!({ "code": code, "message": message, "help": help, "file": file, "line": line, "column": column })
        };
        self.found.iter().map(object).collect()
    }
}

impl fmt::Display for Mistakes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = |mistake: &Mistake| {
            let (file, place) = self.locate(mistake);
            let place = place.map(|(line, column)| format!(":{line}:{column}"));
            format!("{file}{}: {}", place.unwrap_or_default(), mistake.message)
        };
        f.write_str(&self.found.iter().map(line).collect::<Vec<_>>().join("\n"))
    }
}

impl std::error::Error for Mistakes {}
