//! The model's own struct and its traits.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::records::SUFFIXES;
use super::{Context, Item};
use crate::analysis::CAPABILITIES;
use ssmc_ir::Capability;

const BOOTSTRAP: &str = "the bootstrap filter works with every model";

/// The struct, and its implementations.
pub(super) fn model(item: &Item, context: Context) -> (TokenStream, TokenStream) {
    let Item { attributes, visibility, name } = item;
    let [data, params, state, nodes, constants, row] =
        SUFFIXES.map(|suffix| item.companion(suffix));
    let doc = attributes.is_empty().then(|| quote!(#[doc = " A state-space model with its data."]));
    let declaration = quote! {
        #doc
        #attributes
        #[derive(::core::clone::Clone, ::core::fmt::Debug)]
        #[allow(dead_code)]
        #visibility struct #name(::ssmc::Linked);
    };
    let capabilities = CAPABILITIES.map(|capability| supports(item, context, capability));
    let implementations = quote! {
        impl #name {
            /// Joins the model to its data.
            ///
            /// # Errors
            ///
            /// Names the variable or the declaration that the data do not fit.
            #[allow(dead_code)]
            #visibility fn new(data: #data) -> ::ssmc::Result<Self> {
                let __values = ::ssmc::Record::to_values(&data)?;
                <Self as ::ssmc::Compiled>::blueprint().build(&__values).map(Self)
            }
        }

        impl ::ssmc::Model for #name {
            type Params = #params;
            type State = #state;

            fn process(&self) -> &dyn ::ssmc::algorithm::Process {
                ::ssmc::Model::process(&self.0)
            }
        }

        impl ::ssmc::Compiled for #name {
            type Data = #data;
            type Nodes = #nodes;
            type Constants = #constants;
            type Row = #row;

            fn blueprint() -> ::ssmc::Blueprint {
                ::ssmc::__private::blueprint(&__MODEL)
            }

            fn linked(&self) -> &::ssmc::Linked {
                &self.0
            }

            fn from_linked(__linked: ::ssmc::Linked) -> Self {
                Self(__linked)
            }
        }

        #(#capabilities)*
    };
    (declaration, implementations)
}

/// A capability that the model lacks is implemented under a bound that cannot hold, whose error
/// message is the reason. The lifetime keeps rustc from checking the bound before it is asked for,
/// and with a bound on the model itself rustc would show the message of `Supports` instead.
fn supports(item: &Item, context: Context, capability: Capability) -> TokenStream {
    let (name, feature) = (&item.name, format_ident!("{capability:?}"));
    let marker = match capability {
        Capability::FiniteMemory | Capability::Markov | Capability::Laplace => {
            return TokenStream::new();
        }
        Capability::Online => quote!(::ssmc::Feed),
        Capability::Guided => quote!(dyn ::ssmc::algorithm::GuidedProposal),
        _ => quote!(dyn ::ssmc::algorithm::#feature),
    };
    let Some((_, reason)) = context.facts.lacks.iter().find(|(lacking, _)| *lacking == capability)
    else {
        return quote!(impl ::ssmc::Supports<#marker> for #name {});
    };
    let (absence, note) = match capability {
        _ if !context.facts.obstacles.is_empty() => (
            Capability::Markov.absence(),
            "its graph still simulates it, and gives its joint density",
        ),
        Capability::Online => {
            (capability.absence(), "give the whole series to `new`, and run the filter on that")
        }
        Capability::FiniteState => ("does not have a finite state", BOOTSTRAP),
        Capability::Guided => ("has no state for which a proposal can be derived", BOOTSTRAP),
        _ => (capability.absence(), BOOTSTRAP),
    };
    let message = format!("`{name}` {absence}: {reason}");
    let bound = format_ident!("__{feature}");
    quote! {
        #[diagnostic::on_unimplemented(
            message = #message,
            label = "this method needs what the model lacks",
            note = #note
        )]
        #[allow(dead_code)]
        trait #bound {}
        impl ::ssmc::Supports<#marker> for #name where for<'a> &'a (): #bound {}
    }
}
