//! The macro's side: from its tokens to its expansion, or to errors that rustc shows.

mod input;
mod tokens;

use std::path::Path;

use proc_macro2::{Span, TokenStream};
use quote::quote;

use crate::diagnostic::{Code, Diagnostic, Part};
use crate::source::{Source, decode};
use crate::{analysis, emit, limits, resolve, syntax};
use input::{Body, Input};
use tokens::Tokens;
pub use tokens::{Locate, Location};

/// Expands `ssm!`. A model file's path starts from `root`.
pub fn expand(input: TokenStream, root: &Path, locate: Locate) -> TokenStream {
    let input = match input::parse(input) {
        Ok(input) => input,
        Err(error) => return error.to_compile_error(),
    };
    let mut tracking = TokenStream::new();
    let expansion = Texts::read(&input, root, locate, &mut tracking)
        .and_then(|texts| texts.compile(&input.item));
    let expansion = expansion.unwrap_or_else(|errors| {
        let mut errors = errors.iter().map(syn::Error::to_compile_error);
        let stub = emit::stub(&input.item, &errors.next().unwrap_or_default());
        quote!(#stub #(#errors)*)
    });
    quote!(#expansion #tracking)
}

/// Where a body came from, which decides how its errors are shown.
enum Form {
    Tokens(Tokens),
    /// A string or a file: its text, the literal that gave it, its file and its first column.
    Quoted {
        source: Source,
        literal: Span,
        file: String,
        indent: usize,
    },
}

struct Texts {
    header: Tokens,
    body: Form,
}

fn error(span: Span, code: Code, message: &str, help: &str) -> syn::Error {
    syn::Error::new(span, format!("[{}] {message}\nhelp: {help}", code.as_str()))
}

/// On stable Rust a macro can warn only by using something deprecated. The struct's own `allow`s apply.
fn warning(found: &syn::Error, attributes: &TokenStream) -> TokenStream {
    let (note, name) = (found.to_string(), proc_macro2::Ident::new("model", found.span()));
    let attributes = syn::parse::Parser::parse2(syn::Attribute::parse_outer, attributes.clone())
        .unwrap_or_default();
    let allowed = attributes.iter().filter(|attribute| attribute.path().is_ident("allow"));
    quote! {
        #(#allowed)*
        const _: () = {
            #[deprecated(note = #note)]
            const fn #name() {}
            #name()
        };
    }
}

impl Texts {
    fn read(
        input: &Input,
        root: &Path,
        locate: Locate,
        tracking: &mut TokenStream,
    ) -> Result<Self, Vec<syn::Error>> {
        let header = Tokens::new(input.header.clone(), input.item.name.span(), locate)?;
        let body = match &input.body {
            Body::Tokens(tokens, braces) => {
                Form::Tokens(Tokens::new(tokens.clone(), *braces, locate)?)
            }
            Body::Text(literal) => {
                let Location { file, line, column, .. } =
                    locate(literal.span()).unwrap_or_default();
                let opening = literal.token().to_string().find('"').unwrap_or(0) + 1;
                let source = Source::new(&literal.value(), line.max(1));
                Form::Quoted {
                    source,
                    literal: literal.span(),
                    file,
                    indent: column.max(1) - 1 + opening,
                }
            }
            Body::File(literal) => {
                let path = root.join(literal.value());
                let bytes = read_file(&path).map_err(|cause| {
                    let message = format!("cannot read `{}`: {cause}", literal.value());
                    vec![error(
                        literal.span(),
                        Code::Unreadable,
                        &message,
                        "the path starts from the folder that holds Cargo.toml",
                    )]
                })?;
                let path = path.to_string_lossy();
                tracking.extend(quote!(
                    const _: &[u8] = ::core::include_bytes!(#path);
                ));
                Form::Quoted {
                    source: Source::new(&decode(&bytes), 1),
                    literal: literal.span(),
                    file: literal.value(),
                    indent: 0,
                }
            }
        };
        Ok(Self { header, body })
    }

    fn source(&self) -> &Source {
        match &self.body {
            Form::Tokens(tokens) => &tokens.source,
            Form::Quoted { source, .. } => source,
        }
    }

    fn compile(&self, item: &emit::Item) -> Result<TokenStream, Vec<syn::Error>> {
        let compile = || {
            let body = syntax::parse(&self.source().text);
            let header = syntax::header::parse(
                &self.header.source.text,
                body.as_ref().map_or(0, |body| body.fingerprint),
            );
            let (header, body) = match (header, body) {
                (Ok(header), Ok(body)) => (header, body),
                (header, body) => {
                    return Err(header.err().into_iter().chain(body.err()).flatten().collect());
                }
            };
            let mut program = resolve::resolve(&header, &body, self.source())?;
            let facts = analysis::analyse(&mut program, self.source())?;
            let paths: Vec<_> =
                program.imports.iter().map(|import| self.header.within(import.path)).collect();
            let mut expansion = emit::model(item, &program, &facts, &paths);
            expansion.extend(
                facts.warnings.iter().map(|found| warning(&self.render(found), &item.attributes)),
            );
            Ok(expansion)
        };
        compile().map_err(|errors: Vec<Diagnostic>| {
            errors.iter().map(|error| self.render(error)).collect()
        })
    }

    fn render(&self, error: &Diagnostic) -> syn::Error {
        let mut message = error.to_string();
        let tokens = match (error.span.part, &self.body) {
            (Part::Header, _) => Ok(&self.header),
            (Part::Body, Form::Tokens(tokens)) => Ok(tokens),
            (Part::Body, Form::Quoted { literal, .. }) => Err(*literal),
        };
        if tokens.is_err() {
            message += &format!("\n{}", self.excerpt(error.span));
        }
        for (span, label) in &error.related {
            message += &format!("\nnote: {label}\n{}", self.excerpt(*span));
        }
        if let Some(help) = &error.help {
            message += &format!("\nhelp: {help}");
        }
        match tokens {
            Ok(tokens) => syn::Error::new_spanned(tokens.around(error.span), message),
            Err(literal) => syn::Error::new(literal, message),
        }
    }

    /// The place and the line of a span, with the span underlined.
    fn excerpt(&self, span: crate::Span) -> String {
        /// Characters shown on either side of the start.
        const REACH: usize = 100;
        let source = if span.part == Part::Header { &self.header.source } else { self.source() };
        let (line, (before, after)) = (source.line(span.start), source.split_line(span.start));
        let place = match &self.body {
            Form::Quoted { file, indent, .. } if span.part == Part::Body => {
                let indent = if line == source.line(0) { *indent } else { 0 };
                format!("at {file}:{line}:{}\n", indent + before.chars().count() + 1)
            }
            _ => String::new(),
        };
        let visible = |c: char| if c.is_control() { ' ' } else { c };
        let before = before.trim_start().chars();
        let before: String =
            before.clone().skip(before.count().saturating_sub(REACH)).map(visible).collect();
        let marks =
            after.char_indices().take(REACH).take_while(|&(at, _)| at < span.bytes().len()).count();
        let after: String = after.chars().take(REACH).map(visible).collect();
        let margin = " ".repeat(line.to_string().len());
        let underline = " ".repeat(before.chars().count()) + &"^".repeat(marks.max(1));
        format!("{place}{line} | {before}{after}\n{margin} | {underline}")
    }
}

/// Reads no more than it takes to show that a file is too large, in any encoding.
fn read_file(path: &Path) -> std::io::Result<Vec<u8>> {
    use std::io::Read;
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(4 * limits::TEXT as u64).read_to_end(&mut bytes)?;
    Ok(bytes)
}
