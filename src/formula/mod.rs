//! From a formula to a program that computes two objectives and their gradients.
//!
//! | stage | type | module |
//! | --- | --- | --- |
//! | text to postfix terms | `Term` | `lexer`, `parser` |
//! | names and shapes resolved | [`Value`] | `scope`, `functions`, `indexing` |
//! | shared, folded operations | [`Graph`] | `graph`, `operators` |
//! | with reverse-mode gradients | [`Program`] | `derivative`, `program` |
//!
//! The CPU core turns a [`Program`] into a tape, and the GPU engines into WGSL.

mod derivative;
mod functions;
mod graph;
mod indexing;
mod lexer;
mod operators;
mod parser;
mod program;
mod scope;

pub use graph::{Graph, Id, Matrix, Op, Slice};
pub use lexer::is_minus;
pub use operators::{Binary, Unary};
pub use program::{Program, Write};
pub use scope::{Link, Scope, Value};

use std::ops::Range;

/// A mistake in a formula, with the bytes of the formula that it concerns.
#[derive(Debug)]
pub struct Mistake {
    pub span: Range<usize>,
    pub message: String,
}

impl Mistake {
    fn new(span: Range<usize>, message: impl Into<String>) -> Self {
        Self { span, message: message.into() }
    }
}
