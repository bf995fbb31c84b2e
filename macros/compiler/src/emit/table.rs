//! The static that the runtime links to the data: the description, and the compiled code for it.

use std::collections::BTreeSet;

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};
use ssmc_ir::{Definition, Function, Law};

use super::literal::Print;
use super::{kernels, users};
use crate::expr::Expr;
use crate::lower::KernelNote;
use crate::program::Program;

pub(super) fn unlinked(
    program: &Program,
    definition: &Definition,
    notes: &[KernelNote],
) -> TokenStream {
    let Definition {
        name,
        fingerprint,
        variables,
        declarations,
        kernels,
        laws,
        procedures,
        final_time,
        linear,
        lacks,
        unread,
    } = definition;
    let kernels = kernels.iter().zip(notes).map(|(kernel, note)| {
        let (arithmetic, native) =
            (kernel.arithmetic.print(), kernels::native(&kernel.arithmetic, note));
        quote!(Kernel { arithmetic: #arithmetic, native: #native })
    });
    let natives = laws.iter().map(|&law| native_law(program, law));
    let used = users::functions(program);
    let functions = program.imports.iter().enumerate().map(|(at, import)| {
        let function = users::function(at);
        if used.contains(&at) && !import.is_scalar() {
            quote!(Some(#function))
        } else {
            quote!(None)
        }
    });
    let (routines, linear) = (routines(program), linear.print());
    let parts: [&dyn Print; _] =
        [name, fingerprint, variables, declarations, laws, procedures, final_time, lacks, unread];
    let [name, fingerprint, variables, declarations, laws, procedures, final_time, lacks, unread] =
        parts.map(Print::print);
    quote! {
        #[allow(clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction, non_snake_case, unused_imports)]
        static __MODEL: ::ssmc::__private::Unlinked = {
            use ::core::option::Option::{None, Some};
            use ::ssmc::__private::*;
            use ::std::borrow::Cow::Borrowed;
            Unlinked {
                definition: Definition {
                    name: #name,
                    fingerprint: #fingerprint,
                    variables: #variables,
                    declarations: #declarations,
                    kernels: Borrowed(&[#(#kernels),*]),
                    laws: #laws,
                    procedures: #procedures,
                    final_time: #final_time,
                    linear: #linear,
                    lacks: #lacks,
                    unread: #unread,
                },
                native_laws: &[#(#natives),*],
                native_functions: &[#(#functions),*],
                routines: &[#(#routines),*],
            }
        };
    }
}

/// The long methods that it calls, so that a program compiles no others.
fn routines(program: &Program) -> impl Iterator<Item = TokenStream> {
    let routine = |expr: &Expr| match *expr {
        Expr::Call(Function::Routine(routine), _) => Some(routine),
        _ => None,
    };
    let called: BTreeSet<_> = users::expressions(program).filter_map(routine).collect();
    called.into_iter().map(|routine| {
        let name = format_ident!("{routine:?}");
        quote!((Routine::#name, routines::#name::apply))
    })
}

/// The model names each law that it uses, so that a program compiles no others.
fn native_law(program: &Program, which: Law) -> TokenStream {
    match law(program, which) {
        None => quote!(None),
        Some((law, true)) => quote!(Some(NativeLaw::Array(#law))),
        Some((law, false)) => quote!(Some(NativeLaw::Scalar(#law))),
    }
}

/// A reference to a law's compiled code, and whether that takes arrays.
pub(super) fn law(program: &Program, law: Law) -> Option<(TokenStream, bool)> {
    let (inner, arrays) = match law {
        Law::Plain(family) | Law::Truncated(family) => {
            let name = format_ident!("{family:?}");
            (quote!(&laws::#name), family.has_arrays())
        }
        Law::Imported { import, .. } => {
            (users::law(import).into_token_stream(), !program.imports[import].is_scalar())
        }
        Law::Written(_) => return None,
    };
    Some(match law {
        Law::Truncated(_) | Law::Imported { truncated: true, .. } => {
            (quote!(&laws::Truncated(#inner)), false)
        }
        _ => (inner, arrays),
    })
}
