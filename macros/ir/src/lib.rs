//! The one description of a model: what the compiler makes, and the runtime links to data.
//!
//! The compiler decides all that the text shows. What depends on sizes or data (which declaration
//! defines which element, the order within a step, what is carried, the units) is left to the runtime.
//! Nothing here is part of ssmc's public API, but for [`Capability`].

mod capability;
mod definition;
mod derivative;
mod expression;
mod function;
mod law;
mod linearity;
mod primitive;
mod procedure;
pub mod typed;

pub use capability::Capability;
pub use definition::{Declaration, Definition, Extent, Role, Rule, Scope, Source, Variable};
pub use derivative::Algebra;
pub use expression::{Arithmetic, Columnwise, Expr, Index, Kernel, Operand, Reference, Term};
pub use function::{Function, Query, Routine};
pub use law::{Family, Law, Written};
pub use linearity::{Degree, Linearity};
pub use primitive::Primitive;
pub use procedure::{Action, Procedure, Statement};

/// Owned in a model that was loaded, and borrowed in the static that `ssm!` prints.
pub type List<T> = std::borrow::Cow<'static, [T]>;

/// A [`List`] of characters.
pub type Text = std::borrow::Cow<'static, str>;
