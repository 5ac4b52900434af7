//! Fronts as sets of points: keep the best, measure them, and pick evenly.

mod curve;
pub mod indicators;
mod marks;
mod nearest;
mod non_dominated;
mod result;
mod selection;
mod three;
mod tree;

pub(crate) use curve::Curve;
pub use marks::{Coverage, Mark, MarkKind};
pub(crate) use non_dominated::{NonDominated, non_dominated, ordered_bits};
pub use result::Front;
pub(crate) use selection::{Place, choose_evenly, even_places};
pub(crate) use three::knee_3d;
pub(crate) use tree::{Tree, non_dominated_3d};
