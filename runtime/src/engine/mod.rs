//! Links a compiled model to its data, and runs it.
//!
//! `definition` (from the macro) + `data` -> `unroll` -> `tape` -> `plan` -> `run`.

mod arrays;
mod data;
pub mod definition;
mod extend;
mod feed;
mod fold;
mod graph;
mod kernel;
mod law;
mod linked;
mod methods;
mod op;
mod plan;
mod prior;
mod run;
mod steps;
mod tape;
mod unroll;

pub use feed::{Feed, SavedFeed};
pub use graph::{Graph, NodeRole, NodeSet, Nodes};
pub use linked::{Blueprint, Compiled, Linked, blueprint};
