//! Fuses scalar arithmetic into loops over columns.

use std::collections::BTreeMap;

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{format_ident, quote};

use super::Context;
use super::formula::{Formula, INPUTS};
use super::names::Namer;
use crate::analysis::Level;
use crate::expr::Expr;
use crate::program::Loop;

/// The kernels of a model, each once.
#[derive(Default)]
pub(super) struct Kernels {
    known: BTreeMap<String, Ident>,
    pub statics: TokenStream,
}

impl Kernels {
    /// The kernel for an operation and all below it at the same level, and the kernel's inputs.
    pub fn fuse<'e>(
        &mut self,
        context: Context,
        loops: &[&Loop],
        expr: &'e Expr,
    ) -> (Ident, Vec<&'e Expr>) {
        let level = context.level(expr);
        let mut cutter = Cutter { context, level, inputs: Vec::new() };
        let formula = cutter.fuse(expr, INPUTS);
        let inputs = cutter.inputs;
        let (next, statics) = (self.known.len(), &mut self.statics);
        let key = format!("{} {formula:?}", level == Level::Data);
        let name = self.known.entry(key).or_insert_with(|| {
            let name = format_ident!("KERNEL_{next}");
            statics.extend(kernel(&name, &formula, level, &input_names(context, loops, &inputs)));
            name
        });
        (name.clone(), inputs)
    }
}

struct Cutter<'a, 'e> {
    context: Context<'a>,
    level: Level,
    inputs: Vec<&'e Expr>,
}

impl<'e> Cutter<'_, 'e> {
    /// Takes an expression into the kernel, which may then have at most `room` inputs.
    fn fuse(&mut self, expr: &'e Expr, room: usize) -> Formula {
        let Expr::Op(op, operands) = expr else { return self.input(expr) };
        // A kernel takes its shape from its inputs, so it needs one.
        let literals = operands.iter().all(|operand| operand.number().is_some());
        let mut formulas = Vec::new();
        for (at, operand) in operands.iter().enumerate() {
            let room = room.saturating_sub(operands.len() - 1 - at);
            formulas.push(match operand {
                Expr::Number(value) if !(literals && self.inputs.is_empty()) => {
                    Formula::Number(*value)
                }
                Expr::Op(_, inner)
                    if self.inputs.len() + inner.len() <= room
                        && self.context.level(operand) == self.level =>
                {
                    self.fuse(operand, room)
                }
                _ => self.input(operand),
            });
        }
        Formula::Apply(*op, formulas)
    }

    fn input(&mut self, expr: &'e Expr) -> Formula {
        Formula::Input(self.inputs.iter().position(|known| *known == expr).unwrap_or_else(|| {
            self.inputs.push(expr);
            self.inputs.len() - 1
        }))
    }
}

/// In lower case, since a pattern cannot reuse the name of a constant that is in scope.
fn input_names(context: Context, loops: &[&Loop], inputs: &[&Expr]) -> Vec<Ident> {
    let variable = |at: usize| context.program.variables[at].name.as_str();
    let mut namer = Namer::default();
    let name = |input: &&Expr| {
        let name = match input {
            Expr::Read(read) => variable(read.variable).to_owned(),
            Expr::Loop(depth) => loops[*depth].index.clone(),
            _ => input
                .reads()
                .first()
                .map_or("value".to_owned(), |read| format!("of_{}", variable(read.variable))),
        };
        let name = name.to_ascii_lowercase();
        let plain = name.is_ascii() && name.starts_with(|first: char| first.is_ascii_alphabetic());
        Ident::new(&namer.fresh(if plain { &name } else { "value" }), Span::mixed_site())
    };
    inputs.iter().map(name).collect()
}

fn kernel(name: &Ident, formula: &Formula, level: Level, inputs: &[Ident]) -> TokenStream {
    let mut curvature = vec![0; inputs.len()];
    formula.curve(&mut curvature);
    let curvature = curvature.into_iter().map(Literal::u32_unsuffixed);
    let body = formula.rust(inputs);
    let run = match level {
        Level::Data => quote!(::ssmc::__private::map_once!(inputs, out, |[#(#inputs),*]| #body)),
        _ => quote!(::ssmc::__private::map!(inputs, out, |[#(#inputs),*]| #body)),
    };
    quote! {
        static #name: Kernel = Kernel { run: |inputs, out| #run, curvature: &[#(#curvature),*] };
    }
}
