//! Pictures. A [`Chart`] is laid out as a [`Scene`](scene::Scene) of plain shapes, which is then
//! written as SVG, PNG or HTML.

mod axis;
mod chart;
mod html;
#[cfg(feature = "png")]
mod png;
mod scene;
mod svg;

use std::path::Path;

#[cfg(feature = "cli")]
pub(crate) use axis::short_number;
pub(crate) use chart::{Axis, Chart, Series, Style};

use crate::error::{Error, ErrorKind, Result};
use crate::front::Front;
use crate::io::{Output, extension};
use crate::problem::Objective;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Format {
    Svg,
    #[cfg(feature = "png")]
    Png,
    Html,
}

impl Format {
    pub fn of(path: &Path) -> Result<Self> {
        match extension(path).as_str() {
            "svg" => Ok(Self::Svg),
            #[cfg(feature = "png")]
            "png" => Ok(Self::Png),
            #[cfg(not(feature = "png"))]
            "png" => Err(Error::input("PNG plots need the crate's `png` feature")),
            "html" | "htm" => Ok(Self::Html),
            _ => Err(Error::input(format!(
                "cannot plot to {}: the name must end in .svg, .png or .html",
                path.display()
            ))),
        }
    }
}

impl Chart {
    pub fn save(&self, path: &Path) -> Result<()> {
        let bytes = match Format::of(path)? {
            #[cfg(feature = "png")]
            Format::Png => png::render(&self.scene()).map_err(|cause| Error::writing(path, cause))?,
            _ => svg::render(&self.scene()).into_bytes(),
        };
        Output::save(path, &bytes)
    }
}

impl Axis {
    pub fn of(objective: &Objective) -> Self {
        let sense = if objective.is_maximized() { "maximised" } else { "minimised" };
        Self::linear(format!("{} ({sense})", objective.name()))
    }
}

impl Front {
    /// Dots only: a line would suggest points in the gaps.
    fn chart(&self) -> Chart {
        let mut series = vec![Series { name: String::new(), style: Style::Dots, points: self.pairs().collect() }];
        if let Some(knee) = self.knee().filter(|_| self.len() > 2) {
            series.push(Series { name: "knee".into(), style: Style::Callout, points: vec![series[0].points[knee]] });
        }
        let title = format!("Pareto front, {} point{}", self.len(), if self.len() == 1 { "" } else { "s" });
        Chart { title, axes: self.objectives().each_ref().map(Axis::of), series }
    }

    /// A picture of the front, as the text of an SVG file.
    pub fn to_svg(&self) -> String {
        svg::render(&self.chart().scene())
    }

    /// Saves a picture as `.svg`, as `.png` (with the `png` feature), or as a self-contained
    /// `.html` page that shows the variables of the point under the pointer.
    pub fn plot(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        match Format::of(path)? {
            _ if self.is_empty() => {
                Err(Error::new(ErrorKind::NoResult, "the front is empty, so there is nothing to plot"))
            }
            Format::Html => Output::save(path, html::render(self, &self.chart()).as_bytes()),
            _ => self.chart().save(path),
        }
    }
}
