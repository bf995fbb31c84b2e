//! The parts of a model that decide which nodes exist, or their shapes, and so must follow from the data.

use ssmc_ir::{Function, Law};

use crate::expr::{Expr, Index, Reference};
use crate::procedure::Procedure;
use crate::program::{Declaration, Program, Scope};

/// What such a part is.
#[derive(Clone, Copy)]
pub(crate) enum Structure {
    Condition,
    LoopBound,
    LeftIndex,
    Range,
    Indices,
    Extent,
    Picked,
    Neighbours,
    Argument,
}

pub(crate) type Parts<'a> = Vec<(&'a Expr, Structure)>;

/// Those of a declaration.
pub(crate) fn structure<'a>(program: &'a Program, declaration: &'a Declaration) -> Parts<'a> {
    let mut parts = Vec::new();
    for scope in declaration.scopes.iter().map(|&at| &program.scopes[at]) {
        let kind = if matches!(scope, Scope::When(_)) {
            Structure::Condition
        } else {
            Structure::LoopBound
        };
        parts.extend(scope.parts().into_iter().map(|part| (part, kind)));
    }
    parts.extend(declaration.target.parts().map(|part| (part, Structure::LeftIndex)));
    declaration.arguments().iter().for_each(|argument| of_expression(argument, &mut parts));
    if let Some(law) = declaration.law() {
        of_law(&program.procedures, law, declaration.arguments(), &mut parts);
    }
    parts
}

pub(crate) fn of_expression<'a>(expr: &'a Expr, parts: &mut Parts<'a>) {
    expr.visit(&mut |expr| match expr {
        Expr::Read(Reference { indices, .. }) | Expr::Local(_, indices) => {
            for index in indices {
                match index {
                    Index::Range(..) => {
                        parts.extend(index.parts().map(|end| (end, Structure::Range)))
                    }
                    Index::At(at) if at.rank() > 0 => parts.push((at, Structure::Indices)),
                    _ => {}
                }
            }
        }
        Expr::Call(Function::Sequence, ends) => {
            parts.extend(ends.iter().map(|end| (end, Structure::Range)))
        }
        Expr::Call(Function::Rep | Function::Dim | Function::Matrix, arguments) => {
            parts.extend(arguments[1..].iter().map(|size| (size, Structure::Extent)));
        }
        Expr::Call(Function::Pick, arguments) => {
            parts.extend(arguments[1..].iter().map(|index| (index, Structure::Picked)));
        }
        Expr::Call(Function::Adjacency | Function::Links | Function::Islands, arguments) => {
            parts.extend(arguments.iter().map(|part| (part, Structure::Neighbours)));
        }
        Expr::Apply { structural, arguments, .. } => marked(*structural, arguments, parts),
        _ => {}
    });
}

/// The arguments on which the functions of a distribution depend in that way.
pub(crate) fn of_law<'a>(
    procedures: &[Procedure],
    law: Law,
    arguments: &'a [Expr],
    parts: &mut Parts<'a>,
) {
    if let Law::Written(written) = law {
        let of_draw = written.draw.map_or(0, |draw| procedures[draw].structural);
        let of_density = written.density.map_or(0, |density| procedures[density].structural);
        marked(of_density >> 1 | of_draw, arguments, parts);
    }
}

fn marked<'a>(bits: u64, arguments: &'a [Expr], parts: &mut Parts<'a>) {
    let marked = arguments.iter().enumerate().filter(|(at, _)| bits >> at & 1 == 1);
    parts.extend(marked.map(|(_, argument)| (argument, Structure::Argument)));
}
