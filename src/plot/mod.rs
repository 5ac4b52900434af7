//! Pictures.
//!
//! | stage | type | module |
//! | --- | --- | --- |
//! | fronts, and how to show them | [`Plot`], `Layer` | `fronts`, `layer` |
//! | axes and series | `Chart` | `chart`, `axis` |
//! | plain shapes | `Scene` | `scene` |
//! | a file | `Format` | `format`, `svg`, `png`, `fonts` |
//!
//! A page is drawn in the browser instead, by the scripts in `page/` on plotly.js, from the data that
//! `html` and `thinning` give them.

mod axis;
mod chart;
#[cfg(feature = "png")]
mod fonts;
mod format;
mod fronts;
mod html;
mod layer;
#[cfg(feature = "png")]
mod png;
mod scene;
mod svg;
mod thinning;

pub(crate) use axis::short_number;
pub use fronts::Plot;
#[cfg(feature = "cli")]
pub(crate) use {
    chart::{Axis, Chart, Series, Style},
    format::Format,
    layer::{Column, Layer, axis_label},
};

#[cfg(feature = "cli")]
impl Axis {
    pub fn of(objective: &crate::problem::Objective) -> Self {
        Self::linear(axis_label(objective))
    }
}
