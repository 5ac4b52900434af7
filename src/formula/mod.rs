//! From a formula to a program that computes two objectives and their gradients.
//!
//! | stage | type | module |
//! | --- | --- | --- |
//! | text to postfix terms | `Term` | `lexer`, `parser` |
//! | names, shapes and labels resolved | [`Value`] | `scope`, `functions`, `indexing`, `lookup`, `truths`, `value`, `labels` |
//! | shared, folded operations | [`Graph`] | `graph`, `operators`, `recurrence` |
//! | with reverse-mode gradients | [`Program`] | `derivative`, `program` |
//!
//! The CPU core turns a [`Program`] into a tape, and the GPU engines into WGSL.

mod derivative;
mod functions;
mod graph;
mod indexing;
mod labels;
mod lexer;
mod lookup;
mod mistake;
mod operators;
mod parser;
mod program;
mod recurrence;
mod scope;
mod truths;
mod value;

pub use graph::{Graph, Id, Matrix, Op, Recurrence, Slice, System, rising, tile};
pub use labels::Labels;
pub use lexer::is_minus;
pub use lookup::DiscreteInput;
pub use mistake::Mistake;
pub use operators::{Binary, Unary};
pub use program::{Program, Write};
pub use recurrence::{State, step_through};
pub use scope::{Link, Scope};
pub use value::Value;
