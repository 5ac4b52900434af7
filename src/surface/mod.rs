//! The front of three objectives, as a layer over the solver for two.
//!
//! Whole fronts of a few slices find the patches. A mesh then grows over each by continuation, with one
//! subproblem for each of its points, and the points to report are chosen among those.
//!
//! | job | module |
//! | --- | --- |
//! | the stages, and the verdict | `search` |
//! | fronts of slices, and batches of their subproblems | `slicer` |
//! | the points so far, and their growth | `mesh` |
//! | the points to report | `spreading` |
//! | one design | `picking` |

mod mesh;
mod picking;
mod search;
mod settings;
mod slicer;
mod spreading;

pub use search::{Surface, find};
pub use slicer::Slicer;
