//! Files that other tools read.

pub mod draws;
mod fit;
mod fitted;
pub mod folder;
mod indices;
pub mod json;
mod record;
pub mod table;

pub use fit::{SAMPLERS, SavedFit};
pub use fitted::Fitted;
pub use folder::Folder;
pub use indices::Indices;
pub use record::{Record, Run};
pub use table::{Cell, Table};
