//! What is wrong with a formula, and where.

use std::ops::Range;

/// A mistake in a formula, with the bytes of the formula that it concerns.
#[derive(Debug)]
pub struct Mistake {
    pub span: Range<usize>,
    pub message: String,
}

impl Mistake {
    pub(super) fn new(span: Range<usize>, message: impl Into<String>) -> Self {
        Self {
            span,
            message: message.into(),
        }
    }
}
