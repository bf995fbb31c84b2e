//! The static table that the runtime links to the data.

use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, format_ident, quote};

use super::formula::number;
use super::kernels::Kernels;
use super::{Context, Item, scale, users};
use crate::expr::{Expr, Index, Reference};
use crate::program::{Extent, Law, Loop, Origin, Program, Rule, Scope};
use crate::tables::distributions::Family;

pub(super) fn definition(item: &Item, context: Context) -> TokenStream {
    let Context { program, facts } = context;
    let mut writer = Writer { context, kernels: Kernels::default(), loops: Vec::new() };
    let variables: Vec<_> = (0..program.variables.len()).map(|at| writer.variable(at)).collect();
    let declarations: Vec<_> =
        (0..program.declarations.len()).map(|at| writer.declaration(at)).collect();
    let (name, fingerprint) = (item.name.to_string(), Literal::u64_unsuffixed(program.fingerprint));
    let (kernels, final_time) = (writer.kernels.statics, optional(facts.final_time));
    let lacks = facts.lacks.iter().map(|(capability, reason)| {
        let capability = format_ident!("{capability:?}");
        quote!((Capability::#capability, #reason))
    });
    quote! {
        #[allow(clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction, non_snake_case, unused_imports)]
        static __DEFINITION: ::ssmc::__private::Definition = {
            use ::core::option::Option::{None, Some};
            use ::ssmc::__private::*;

            #kernels

            Definition {
                name: #name,
                fingerprint: #fingerprint,
                variables: &[#(#variables),*],
                declarations: &[#(#declarations),*],
                final_time: #final_time,
                lacks: &[#(#lacks),*],
            }
        };
    }
}

fn whole(value: usize) -> Literal {
    Literal::usize_unsuffixed(value)
}

fn optional(value: Option<usize>) -> TokenStream {
    value.map(whole).map_or(quote!(None), |value| quote!(Some(#value)))
}

fn extent(extent: &Extent) -> TokenStream {
    match *extent {
        Extent::Any => quote!(Extent::Any),
        Extent::Fixed(n) => {
            let n = whole(n);
            quote!(Extent::Fixed(#n))
        }
        Extent::Named(size, offset) => {
            let (size, offset) = (whole(size), Literal::i64_unsuffixed(offset));
            quote!(Extent::Named(#size, #offset))
        }
    }
}

fn law(program: &Program, law: Law) -> TokenStream {
    let (inner, arrays) = match law {
        Law::Plain(Family::Normal) => return quote!(Law::Normal),
        Law::Plain(Family::MultiNormal) => return quote!(Law::MultiNormal),
        Law::Plain(family) | Law::Truncated(family) => {
            let name = format_ident!("{family:?}");
            (quote!(&laws::#name), family.has_arrays())
        }
        Law::User { import, .. } => {
            (users::law(import).into_token_stream(), !program.imports[import].is_scalar())
        }
    };
    match law {
        Law::Truncated(_) | Law::User { truncated: true, .. } => {
            quote!(Law::Scalar(&laws::Truncated(#inner)))
        }
        _ if arrays => quote!(Law::Array(#inner)),
        _ => quote!(Law::Scalar(#inner)),
    }
}

struct Writer<'a> {
    context: Context<'a>,
    kernels: Kernels,
    /// Those of the declaration being written.
    loops: Vec<&'a Loop>,
}

impl Writer<'_> {
    fn variable(&mut self, at: usize) -> TokenStream {
        let Context { program, facts } = self.context;
        let variable = &program.variables[at];
        let source = match (&variable.origin, variable.shape()) {
            (Origin::Data(extents), _) => {
                let extents = extents.iter().map(extent);
                quote!(Source::Data(&[#(#extents),*]))
            }
            (Origin::Size, _) => quote!(Source::Size),
            (_, None) => quote!(Source::Declared(None)),
            (_, Some(shape)) => {
                let shape = self.list(shape);
                quote!(Source::Declared(Some(#shape)))
            }
        };
        let (name, rank, time_axis) =
            (&variable.name, whole(variable.rank), optional(facts.time_axis[at]));
        let (state, delay) = (facts.state[at], Literal::i64_unsuffixed(facts.delay[at]));
        quote! {
            Variable {
                name: #name,
                rank: #rank,
                source: #source,
                time_axis: #time_axis,
                state: #state,
                delay: #delay,
            }
        }
    }

    fn declaration(&mut self, at: usize) -> TokenStream {
        let Context { program, facts } = self.context;
        let declaration = &program.declarations[at];
        self.loops = program.loops(declaration);
        let scopes: Vec<_> =
            declaration.scopes.iter().map(|&scope| self.scope(&program.scopes[scope])).collect();
        let (target, rule) =
            (self.reference(&declaration.target), self.rule(at, &declaration.rule));
        let (text, line) = (&declaration.text, Literal::u32_unsuffixed(declaration.line));
        let (time_loop, filtered) = (optional(facts.time_loop[at]), facts.filtered[at]);
        quote! {
            Declaration {
                text: #text,
                line: #line,
                scopes: &[#(#scopes),*],
                time_loop: #time_loop,
                target: #target,
                rule: #rule,
                filtered: #filtered,
            }
        }
    }

    fn scope(&mut self, scope: &Scope) -> TokenStream {
        match scope {
            Scope::Loop(Loop { index, from, to, .. }) => {
                let (from, to) = (self.expression(from), self.expression(to));
                quote!(Scope::Loop(#index, #from, #to))
            }
            Scope::When(condition) => self.variant(&quote!(Scope::When), condition),
        }
    }

    fn rule(&mut self, at: usize, rule: &Rule) -> TokenStream {
        let (written, arguments) = match rule {
            Rule::Data(value) => return self.variant(&quote!(Rule::Data), value),
            Rule::Computed(value) => return self.variant(&quote!(Rule::Computed), value),
            Rule::Random(law, arguments) => (*law, arguments),
        };
        let role = self.context.facts.role[at].map(|role| format_ident!("{role:?}"));
        let log_sd = (written == Law::Plain(Family::Normal))
            .then(|| scale::log_sd(self.context, at, &arguments[1]));
        let (law, arguments) = match log_sd.flatten() {
            Some(log_sd) => (quote!(Law::NormalLogSd), self.list([&arguments[0], &log_sd])),
            None => (law(self.context.program, written), self.list(arguments)),
        };
        quote!(Rule::Random(Role::#role, #law, #arguments))
    }

    fn variant(&mut self, path: &TokenStream, value: &Expr) -> TokenStream {
        let value = self.expression(value);
        quote!(#path(#value))
    }

    fn list<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> TokenStream {
        let mut items = Vec::new();
        for expr in exprs {
            items.push(self.expression(expr));
        }
        quote!(&[#(#items),*])
    }

    fn reference(&mut self, reference: &Reference) -> TokenStream {
        let indices = reference.indices.iter().map(|index| match index {
            Index::At(at) => self.variant(&quote!(Index::At), at),
            Index::Range(from, to) => {
                let (from, to) = (self.expression(from), self.expression(to));
                quote!(Index::Range(#from, #to))
            }
            Index::All => quote!(Index::All),
        });
        let variable = whole(reference.variable);
        quote!(Reference { variable: #variable, indices: &[#(#indices),*] })
    }

    fn expression(&mut self, expr: &Expr) -> TokenStream {
        let (variant, first, rest) = match expr {
            Expr::Number(value) => (quote!(Number), number(*value), None),
            Expr::Loop(depth) => (quote!(Loop), whole(*depth).into_token_stream(), None),
            Expr::Read(read) => (quote!(Read), self.reference(read), None),
            Expr::Op(..) => {
                let (kernel, inputs) = self.kernels.fuse(self.context, &self.loops, expr);
                (quote!(Map), quote!(&#kernel), Some(self.list(inputs)))
            }
            Expr::Call(function, arguments) => {
                let function = format_ident!("{function:?}");
                (quote!(Call), quote!(Function::#function), Some(self.list(arguments)))
            }
            Expr::User { import, rank, arguments } => {
                let (call, array, arguments) =
                    (users::function(*import), *rank > 0, self.list(arguments));
                return quote!(Expr::User { call: #call, array: #array, args: #arguments });
            }
        };
        let rest = rest.into_iter();
        quote!(Expr::#variant(#first #(, #rest)*))
    }
}
