//! What a run gives, whether it ends well or not.

use super::summary::Summary;
use crate::error::Error;
use crate::front::Front;

/// What a run gives.
#[derive(Clone, Debug)]
pub struct Solution {
    pub(super) front: Front,
    pub(super) summary: Summary,
}

impl Solution {
    /// The converged, non-dominated points.
    pub fn front(&self) -> &Front {
        &self.front
    }

    /// What ran, and how the starts ended.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }
}

impl Error {
    /// What a run had finished when it failed, if it had begun.
    pub fn partial(&self) -> Option<&Solution> {
        self.partial.as_ref()?.downcast_ref()
    }
}
