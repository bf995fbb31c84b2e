//! Writes a kernel's formula as one loop of Rust.

use proc_macro2::{Ident, Literal, Punct, Spacing, Span, TokenStream};
use quote::{ToTokens, TokenStreamExt, format_ident, quote};
use ssmc_ir::{Arithmetic, Operand, Primitive, Term};

use super::names::Namer;
use super::users;
use crate::lower::KernelNote;

/// How tightly a piece of Rust binds.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Binding {
    Block,
    Sum,
    Product,
    Sign,
    Atom,
}

pub(super) type Piece = (TokenStream, Binding);

pub(super) fn number(value: f64) -> TokenStream {
    let magnitude = match value.abs() {
        size if size.is_finite() => Literal::f64_unsuffixed(size).into_token_stream(),
        size if size.is_nan() => quote!(f64::NAN),
        _ => quote!(f64::INFINITY),
    };
    if value.is_sign_negative() { quote!(-#magnitude) } else { magnitude }
}

/// The kernel's `native` field.
pub(super) fn native(arithmetic: &Arithmetic, note: &KernelNote) -> TokenStream {
    if !note.repeated {
        return quote!(None);
    }
    let mut namer = Namer::default();
    let inputs: Vec<_> = note.inputs.iter().map(|name| local_name(&mut namer, name)).collect();
    let body = match arithmetic {
        Arithmetic::Formula(terms) => {
            let inputs = inputs.iter().map(|name| (name.to_token_stream(), Binding::Atom));
            formula(terms, &inputs.collect::<Vec<_>>()).0
        }
        Arithmetic::Import(import) => {
            let function = users::function(*import);
            quote!(#function(#(#inputs),*))
        }
    };
    quote!(Some(|inputs, out| ::ssmc::__private::map!(inputs, out, |[#(#inputs),*]| #body)))
}

/// In lower case, since a pattern cannot reuse the name of a constant that is in scope.
pub(super) fn local_name(namer: &mut Namer, name: &str) -> Ident {
    let name = name.to_ascii_lowercase();
    let plain = name.is_ascii() && name.starts_with(|first: char| first.is_ascii_alphabetic());
    Ident::new(&namer.fresh(if plain { &name } else { "value" }), Span::mixed_site())
}

/// One expression, after a `let` for each term that is read more than once.
pub(super) fn formula(terms: &[Term], inputs: &[Piece]) -> Piece {
    let mut uses = vec![0; terms.len()];
    for operand in terms.iter().flat_map(|Term(_, operands)| operands.iter()) {
        if let Operand::Term(at) = *operand {
            uses[at] += 1;
        }
    }
    let (mut pieces, mut shared) = (Vec::<Piece>::new(), TokenStream::new());
    for (at, Term(primitive, operands)) in terms.iter().enumerate() {
        let piece = |operand: &Operand| match *operand {
            Operand::Input(at) => inputs[at].clone(),
            Operand::Term(at) => pieces[at].clone(),
            Operand::Number(value) => (number(value), Binding::Sign),
        };
        let (mut tokens, mut binding) = apply(*primitive, operands.iter().map(piece).collect());
        if uses[at] > 1 {
            let name = format_ident!("__term_{at}");
            shared.extend(quote!(let #name = #tokens;));
            (tokens, binding) = (name.into_token_stream(), Binding::Atom);
        }
        pieces.push((tokens, binding));
    }
    let (value, binding) = pieces.pop().unwrap_or((TokenStream::new(), Binding::Atom));
    if shared.is_empty() { (value, binding) } else { (quote!({ #shared #value }), Binding::Block) }
}

pub(super) fn apply(primitive: Primitive, operands: Vec<Piece>) -> Piece {
    use Binding::{Atom, Product, Sign, Sum};
    let (sign, own, right) = match primitive {
        Primitive::Neg => return (join(TokenStream::new(), '-', bound(&operands[0], Atom)), Sign),
        Primitive::Add => ('+', Sum, Product),
        Primitive::Sub => ('-', Sum, Product),
        Primitive::Mul => ('*', Product, Sign),
        Primitive::Div => ('/', Product, Sign),
        _ => {
            let name = Ident::new(primitive.name(), Span::call_site());
            let operands = operands.iter().map(|(tokens, _)| tokens);
            return (quote!(scalar::#name(#(#operands),*)), Atom);
        }
    };
    (join(bound(&operands[0], own), sign, bound(&operands[1], right)), own)
}

/// In brackets, unless it binds at least so tightly.
fn bound((tokens, binding): &Piece, least: Binding) -> TokenStream {
    if *binding >= least { tokens.clone() } else { quote!((#tokens)) }
}

fn join(mut left: TokenStream, sign: char, right: TokenStream) -> TokenStream {
    left.append(Punct::new(sign, Spacing::Alone));
    left.extend(right);
    left
}
