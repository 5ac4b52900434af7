//! From the ends of descents to a front: keep the best, fill the gaps, and pick evenly.

mod archive;
mod curve;
mod extremes;
mod fill;
pub mod indicators;
mod marks;
mod nearest;
mod result;
mod seeds;
mod selection;
mod single;

pub(crate) use archive::Archive;
#[cfg(feature = "cli")]
pub(crate) use archive::non_dominated;
pub(crate) use fill::{Effort, Filler};
pub use marks::{Coverage, Mark, MarkKind};
pub use result::Front;
pub(crate) use selection::thin_evenly;
