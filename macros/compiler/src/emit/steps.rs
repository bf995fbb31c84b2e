//! A step of one particle as plain Rust, with a loop for each declaration.

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{ToTokens, quote};
use ssmc_ir::typed::{Line, Place, Scalar, Typing, Value};
use ssmc_ir::{Arithmetic, Definition, Expr, Family, Law, Primitive, Rule, Term};

use super::kernels::{self, Binding, Piece};
use super::names::Namer;
use super::{particle, table, users};
use crate::program::Program;

struct Printer<'a> {
    program: &'a Program,
    definition: &'a Definition,
    typing: &'a Typing<'a>,
    fields: Vec<Ident>,
    locals: Vec<Ident>,
    /// Of the line at hand.
    given: Vec<Ident>,
}

fn local(name: &str) -> Ident {
    Ident::new(name, Span::mixed_site())
}

/// `Typed::step`, whose visitor decides whether a random node is drawn, scored or left alone.
pub(super) fn function(program: &Program, definition: &Definition, typing: &Typing) -> TokenStream {
    let [given, before, now, visit] = ["given", "before", "now", "visit"].map(local);
    let body = typing.lines.as_ref().map(|lines| {
        let mut namer = Namer::default();
        for taken in ["given", "before", "now", "visit"] {
            namer.fresh(taken);
        }
        let name =
            |variable: usize| kernels::local_name(&mut namer, &definition.variables[variable].name);
        let locals = typing.locals.iter().map(|field| field.variable).map(name).collect();
        let fields = particle::idents(definition, &typing.fields);
        let mut printer =
            Printer { program, definition, typing, fields, locals, given: Vec::new() };
        let mut body = printer.opening();
        for (at, line) in lines.iter().enumerate() {
            printer.given = given_names(definition, line, namer.clone());
            let (names, at, work) =
                (&printer.given, Literal::usize_unsuffixed(at), printer.line(line));
            let width = Literal::usize_unsuffixed(line.width());
            let text = format!(" {}", definition.declarations[line.declaration].text);
            body.extend(
                quote!(#[doc = #text] for &[#(#names),*] in #given.line::<#width>(#at) { #work }),
            );
        }
        body
    });
    let mut cells =
        typing.lines.iter().flatten().flat_map(|line| &line.values).flat_map(|value| &value.cells);
    let fuses = cells.any(|cell| fuses(definition, cell));
    quote! {
        const FUSES: bool = #fuses;

        #[inline(always)]
        fn step(
            #given: &::ssmc::__private::single::Given<'_>,
            #before: &Self::Particle,
            #now: &mut Self::Particle,
            #visit: &mut impl ::ssmc::__private::single::Visitor,
        ) {
            use ::ssmc::__private::{laws, scalar, single};
            #body
        }
    }
}

/// Whether a formula has more than plain arithmetic.
fn fuses(definition: &Definition, scalar: &Scalar) -> bool {
    use Primitive::{Add, Div, Mul, Neg, Sub};
    match scalar {
        Scalar::Map(kernel, inputs) => {
            let is_plain = |term: &Term| matches!(term.0, Add | Sub | Mul | Div | Neg);
            matches!(&definition.kernels[*kernel].arithmetic, Arithmetic::Formula(terms) if !terms.iter().all(is_plain))
                || inputs.iter().any(|input| fuses(definition, input))
        }
        Scalar::Sum(terms) => terms.iter().flatten().any(|factor| fuses(definition, factor)),
        _ => false,
    }
}

fn given_names(definition: &Definition, line: &Line, mut namer: Namer) -> Vec<Ident> {
    let declaration = &definition.declarations[line.declaration];
    let variable = |at: usize| definition.variables[at].name.to_string();
    let mut parts = Vec::new();
    for given in &line.given {
        let mut first = None;
        given.expr.each_read(&mut |read| first = first.or(Some(read)));
        let name = match (given.expr, first) {
            _ if given.is_index => "index".to_owned(),
            (Expr::Read(read), _) => variable(read.variable),
            (_, Some(read)) => format!("of_{}", variable(read)),
            (_, None) => "value".to_owned(),
        };
        parts.push((name, given.shape.iter().product()));
    }
    parts.push(("inverse".to_owned(), line.scales.len()));
    parts.push(("log_scale".to_owned(), line.scales.len().min(1)));
    parts.push((variable(declaration.target.variable), line.count - line.targets.len()));
    let mut names = Vec::new();
    for (name, count) in parts {
        let numbered = |at| if count == 1 { name.clone() } else { format!("{name}_{at}") };
        names.extend((1..=count).map(|at| kernels::local_name(&mut namer, &numbered(at))));
    }
    names.resize_with(line.width(), || kernels::local_name(&mut namer, "nothing"));
    names
}

impl Printer<'_> {
    /// A state with no time is carried on. This holds the caller's value, for the step that draws it.
    fn offered(&self, variable: usize) -> Option<Ident> {
        let is_timeless = self.definition.variables[variable].time_axis.is_none();
        is_timeless.then(|| local(&format!("__offered_{variable}")))
    }

    /// Moves the lags on, and makes room for what the step computes and does not keep.
    fn opening(&self) -> TokenStream {
        let [given, before, now] = ["given", "before", "now"].map(local);
        let mut tokens = TokenStream::new();
        for (at, (field, name)) in self.typing.fields.iter().zip(&self.fields).enumerate() {
            if field.lag > 0 {
                let from = &self.fields[at - 1];
                tokens.extend(quote!(#now.#name.clone_from(&#before.#from);));
            } else if let Some(offered) = self.offered(field.variable) {
                tokens.extend(quote!(let #offered = ::core::mem::replace(&mut #now.#name, #before.#name.clone());));
            }
        }
        for (field, name) in self.typing.locals.iter().zip(&self.locals) {
            let missing = particle::filled(field, quote!(f64::NAN), &given.to_token_stream());
            tokens.extend(quote!(let mut #name = #missing;));
        }
        tokens
    }

    fn line(&self, line: &Line) -> TokenStream {
        let visit = local("visit");
        let targets: Vec<_> = line.targets.iter().map(|place| self.place(place)).collect();
        match self.definition.declarations[line.declaration].rule {
            Rule::Random(_, law, _) if targets.is_empty() => {
                let (law, observed) =
                    (self.law(law, line), &self.given[self.given.len() - line.count..]);
                quote!(#visit.observation(#law, [#(#observed),*]);)
            }
            Rule::Random(_, law, _) => {
                let law = self.law(law, line);
                let offered = line.targets.iter().map(|place| match self.offered(place.variable) {
                    Some(offered) => self.indexed(offered.into_token_stream(), place),
                    None => self.place(place),
                });
                quote!([#(#targets),*] = #visit.state(#law, [#(#offered),*]);)
            }
            _ => {
                let values = line.values[0].cells.iter().cycle().map(|cell| self.scalar(cell).0);
                targets
                    .iter()
                    .zip(values)
                    .map(|(target, value)| quote!(#target = #value;))
                    .collect()
            }
        }
    }

    fn law(&self, law: usize, line: &Line) -> TokenStream {
        let law = self.definition.laws[law];
        let cells =
            |value: &Value| value.cells.iter().map(|cell| self.scalar(cell).0).collect::<Vec<_>>();
        let args: Vec<_> = line.values.iter().map(cells).collect();
        let numbers = args.iter().flatten();
        let known = match line.scales[..] {
            [] => quote!(::core::option::Option::None),
            _ => {
                let last = self.given.len() - 1 - (line.count - line.targets.len());
                let (inverses, log) = (&self.given[last - line.count..last], &self.given[last]);
                quote!(::core::option::Option::Some(([#(#inverses),*], #log)))
            }
        };
        match (law, &args[..], table::law(self.program, law)) {
            (Law::Plain(Family::Normal), ..) => quote!(single::Normal(#(#numbers,)* #known)),
            (Law::Plain(Family::NormalLogSd), ..) => quote!(single::NormalLogSd(#(#numbers),*)),
            (Law::Plain(Family::MultiNormal), [mean, factor], _)
                if [mean.len(), factor.len()] == [line.count, line.count * line.count] =>
            {
                let rows = factor.chunks(line.count).map(|row| quote!([#(#row),*]));
                quote!(single::MultiNormal([#(#mean),*], [#(#rows),*], #known))
            }
            (.., Some((law, false))) => quote!(single::Scalar(#law, &[#(#numbers),*])),
            (.., law) => {
                let views = line.values.iter().zip(&args).map(|(value, cells)| {
                    let shape = value.shape.iter().copied().map(Literal::usize_unsuffixed);
                    quote!(single::view(&[#(#shape),*], &[#(#cells),*]))
                });
                let law = law.map(|(law, _)| law);
                quote!(single::Array(#law, &[#(#views),*]))
            }
        }
    }

    fn place(&self, place: &Place) -> TokenStream {
        let key = (place.variable, place.before.unwrap_or(0));
        let find = |fields: &[ssmc_ir::typed::Field]| {
            fields.iter().position(|it| (it.variable, it.lag) == key)
        };
        let whole = match find(&self.typing.fields) {
            Some(at) => {
                let (owner, field) = (
                    local(if place.before.is_some() { "before" } else { "now" }),
                    &self.fields[at],
                );
                quote!(#owner.#field)
            }
            None => find(&self.typing.locals).map(|at| &self.locals[at]).into_token_stream(),
        };
        self.indexed(whole, place)
    }

    fn indexed(&self, mut tokens: TokenStream, place: &Place) -> TokenStream {
        for index in &place.index {
            let at = match *index {
                Scalar::Number(at) => Literal::usize_unsuffixed(at as usize).into_token_stream(),
                _ => self.scalar(index).0.into_iter().chain(quote!(as usize)).collect(),
            };
            tokens.extend(quote!([#at]));
        }
        tokens
    }

    fn scalar(&self, scalar: &Scalar) -> Piece {
        let each =
            |scalars: &[Scalar]| scalars.iter().map(|it| self.scalar(it)).collect::<Vec<_>>();
        let join = |primitive, pieces: Vec<Piece>| {
            let joined = pieces.into_iter().reduce(|a, b| kernels::apply(primitive, vec![a, b]));
            joined.unwrap_or((kernels::number(0.0), Binding::Atom))
        };
        match scalar {
            Scalar::Number(value) => (kernels::number(*value), Binding::Sign),
            Scalar::Given(at) => (self.given[*at].to_token_stream(), Binding::Atom),
            Scalar::Read(place) => (self.place(place), Binding::Atom),
            Scalar::Sum(terms) => join(
                Primitive::Add,
                terms.iter().map(|factors| join(Primitive::Mul, each(factors))).collect(),
            ),
            Scalar::Map(kernel, inputs) => match &self.definition.kernels[*kernel].arithmetic {
                Arithmetic::Formula(terms) => kernels::formula(terms, &each(inputs)),
                Arithmetic::Import(import) => {
                    let (function, inputs) = (users::function(*import), each(inputs));
                    let inputs = inputs.iter().map(|(tokens, _)| tokens);
                    (quote!(#function(#(#inputs),*)), Binding::Atom)
                }
            },
        }
    }
}
