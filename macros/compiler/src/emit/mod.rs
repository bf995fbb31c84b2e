//! From the analysed model to Rust.

mod api;
mod kernels;
mod literal;
mod names;
mod particle;
mod records;
mod steps;
mod table;
mod users;

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use crate::analysis::Facts;
use crate::lower::{self, Context};
use crate::program::Program;

/// The struct that the user asked for.
pub(crate) struct Item {
    pub attributes: TokenStream,
    pub visibility: TokenStream,
    pub name: Ident,
}

impl Item {
    /// The name of one of the model's records.
    fn companion(&self, suffix: &str) -> Ident {
        format_ident!("{}{suffix}", self.name, span = self.name.span())
    }
}

/// The whole expansion. `paths` has the Rust path of each import.
pub(crate) fn model(
    item: &Item,
    program: &Program,
    facts: &Facts,
    paths: &[TokenStream],
) -> TokenStream {
    let context = Context { program, facts };
    let (records, conversions) = records::records(item, context);
    let (declaration, implementations) = api::model(item, context);
    let (definition, notes) = lower::definition(&item.name.to_string(), context);
    let adapters = users::adapters(program, &definition.laws, paths);
    let table = table::unlinked(program, &definition, &notes);
    let typed = particle::typed(item, program, &definition);
    quote! {
        #declaration
        #records
        const _: () = {
            #implementations
            #conversions
            #adapters
            #typed
            #table
        };
    }
}

/// Stands in for a model with errors. A projection from the error is a type that rustc knows to be
/// in error, and about whose uses it says nothing.
pub(crate) fn stub(item: &Item, error: &TokenStream) -> TokenStream {
    let Item { visibility, name, .. } = item;
    let companions = records::SUFFIXES.map(|suffix| item.companion(suffix));
    quote! {
        #[allow(dead_code, missing_docs)]
        #visibility type #name = <[(); #error] as ::core::ops::Deref>::Target;
        #(#[allow(dead_code, missing_docs)] #visibility type #companions = #name;)*
    }
}
