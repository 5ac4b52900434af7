//! What is to be solved: variables, two objectives, and the means to evaluate them.

pub(crate) mod builtin;
mod constraints;
mod data;
mod data_file;
mod declarations;
mod definition;
mod document;
mod file;
mod levels;
mod loading;
mod model;
mod objective;
mod parameters;
mod reader;
mod slices;
mod steps;
mod variables;

pub use constraints::{Constraint, ConstraintModel};
pub use definition::Problem;
pub(crate) use definition::{Code, Readouts, Signature, Third};
pub(crate) use model::{Call, Operator};
pub use model::{Model, ModelError};
pub use objective::Objective;
pub use parameters::Parameters;
pub(crate) use slices::{HELD, kept};
pub(crate) use variables::Domain;
pub use variables::Variable;
