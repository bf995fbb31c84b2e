//! The struct of one particle, which with columns in place of numbers is a view of many.

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::quote;
use ssmc_ir::Definition;
use ssmc_ir::typed::{Field, Typing};

use super::names::{self, Namer};
use super::{Item, steps};
use crate::program::Program;

/// The name of each of a list of fields.
pub(super) fn idents(definition: &Definition, fields: &[Field]) -> Vec<Ident> {
    let names: Vec<_> = definition.variables.iter().map(|variable| &*variable.name).collect();
    let (names, mut namer) = (names::fields(&names), Namer::default());
    names.iter().for_each(|name| drop(namer.fresh(name)));
    let name = |field: &Field| match field.lag {
        0 => names[field.variable].clone(),
        lag => namer.fresh(&format!("{}_lag{lag}", names[field.variable])),
    };
    fields.iter().map(name).map(|name| Ident::new(&name, Span::call_site())).collect()
}

/// A value of a field's type, given how to make a cell and how to find an extent.
pub(super) fn filled(field: &Field, cell: TokenStream, extents: &TokenStream) -> TokenStream {
    field.axes.iter().rev().fold(cell, |inner, &(axis, extent)| {
        let (variable, axis) = (Literal::usize_unsuffixed(field.variable), Literal::usize_unsuffixed(axis));
        match extent.map(Literal::usize_unsuffixed) {
            Some(extent) => quote!([(); #extent].map(|()| #inner)),
            None => quote!((0..#extents.extent(#variable, #axis)).map(|_| #inner).collect::<::std::vec::Vec<_>>()),
        }
    })
}

fn field_type(field: &Field) -> TokenStream {
    field.axes.iter().rev().fold(quote!(T), |inner, (_, extent)| {
        match extent.map(Literal::usize_unsuffixed) {
            Some(extent) => quote!([#inner; #extent]),
            None => quote!(::std::vec::Vec<#inner>),
        }
    })
}

/// The struct is named only inside its block, so that it takes no name from the user.
pub(super) fn typed(item: &Item, program: &Program, definition: &Definition) -> TokenStream {
    let typing = Typing::new(definition);
    let (model, visibility, particle) = (&item.name, &item.visibility, item.companion("Particle"));
    let names = idents(definition, &typing.fields);
    let types = typing.fields.iter().map(field_type);
    let docs = typing.fields.iter().map(|field| {
        let name = &definition.variables[field.variable].name;
        match field.lag {
            0 => format!(" `{name}` at its latest time."),
            lag => format!(" `{name}` at lag {lag}."),
        }
    });
    let built =
        typing.fields.iter().map(|field| filled(field, quote!(__cells.take()), &quote!(__cells)));
    let visit = |borrow: TokenStream| {
        let each = typing.fields.iter().zip(&names).map(|(field, name)| {
            let body = field
                .axes
                .iter()
                .fold(quote!(__visit(__cell);), |inner, _| quote!(for __cell in __cell { #inner }));
            quote!(let __cell = #borrow self.#name; #body)
        });
        quote!(#(#each)*)
    };
    let (each, each_mut) = (visit(quote!(&)), visit(quote!(&mut)));
    let step = steps::function(program, definition, &typing);
    quote! {
        #[allow(clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction)]
        #[allow(non_snake_case, unnameable_types, unused)]
        const _: () = {
            use ::core::{clone::Clone as _, iter::Iterator as _};

            /// One particle; or, with a column for each number, a view of many.
            #[derive(::core::clone::Clone, ::core::fmt::Debug, ::core::cmp::PartialEq)]
            #visibility struct #particle<T> {
                #(#[doc = #docs] pub #names: #types,)*
                __rest: ::ssmc::__private::single::Rest<T>,
            }

            impl<T> ::ssmc::__private::single::Fields<T> for #particle<T> {
                fn build(__cells: &mut impl ::ssmc::__private::single::Cells<T>) -> Self {
                    Self { #(#names: #built,)* __rest: ::core::default::Default::default() }
                }

                #[inline(always)]
                fn each(&self, mut __visit: impl ::core::ops::FnMut(&T)) -> &::ssmc::__private::single::Rest<T> {
                    #each
                    &self.__rest
                }

                #[inline(always)]
                fn each_mut(&mut self, mut __visit: impl ::core::ops::FnMut(&mut T)) -> &mut ::ssmc::__private::single::Rest<T> {
                    #each_mut
                    &mut self.__rest
                }
            }

            impl ::ssmc::algorithm::Typed for #model {
                type Particle = #particle<f64>;
                type View<'a> = #particle<&'a [f64]>;
                type ViewMut<'a> = #particle<&'a mut [f64]>;

                #[inline]
                fn typing() -> &'static ::ssmc::__private::typed::Typing<'static> {
                    static __TYPING: ::std::sync::OnceLock<::ssmc::__private::typed::Typing<'static>> = ::std::sync::OnceLock::new();
                    __TYPING.get_or_init(|| ::ssmc::__private::typed::Typing::new(&__MODEL.definition))
                }

                #step
            }
        };
    }
}
