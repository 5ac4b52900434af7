//! A picture of one front, or of several together.

use std::path::Path;

use super::axis::short_number;
use super::chart::{Axis, COLOURS, Chart, Series, Style};
use super::format::Format;
use super::layer::Layer;
use super::{html, svg};
use crate::error::{Error, ErrorKind, Result};
use crate::front::{Coverage, Front, MarkKind};
use crate::io::Output;

/// A picture of fronts, with a title and log axes if wanted. [`Front::plot`] is the plain case.
///
/// ```
/// use sfrcg::{Options, Plot, Problem};
///
/// let problem = Problem::load("FF1")?;
/// let few = sfrcg::solve(&problem, &Options::new().points(10))?;
/// let many = sfrcg::solve(&problem, &Options::new().points(100))?;
/// let plot = Plot::new().front("few", few.front()).front("many", many.front()).title("Two runs");
/// assert!(plot.to_svg()?.contains("Two runs"));
/// # Ok::<(), sfrcg::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Plot<'a> {
    layers: Vec<Layer<'a>>,
    title: Option<String>,
    logarithmic: [bool; 2],
}

impl<'a> Plot<'a> {
    /// A picture of nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a front, under `name` in the legend unless that is empty. The first one names the axes.
    #[must_use]
    pub fn front(self, name: impl Into<String>, front: &'a Front) -> Self {
        self.layer(Layer::of(name.into(), front))
    }

    pub(crate) fn layer(mut self, layer: Layer<'a>) -> Self {
        self.layers.push(layer);
        self
    }

    /// Replaces the default title, which gives the number of points.
    #[must_use]
    pub fn title(self, title: impl Into<String>) -> Self {
        Self {
            title: Some(title.into()),
            ..self
        }
    }

    /// Which objectives have a logarithmic axis. It leaves out points that are not above zero.
    #[must_use]
    pub fn log_axes(self, logarithmic: [bool; 2]) -> Self {
        Self {
            logarithmic,
            ..self
        }
    }

    /// The text of an SVG file.
    pub fn to_svg(&self) -> Result<String> {
        self.check()?;
        Ok(svg::render(&self.chart().scene()))
    }

    /// The text of a self-contained page, on which to explore the fronts and compare points.
    pub fn to_html(&self) -> Result<String> {
        self.check()?;
        Ok(html::render(&self.layers, &self.chart()))
    }

    /// Saves it as `.svg`, `.png` (with the `png` feature) or `.html`. Returns notes for people on
    /// what the picture cannot show.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<Vec<String>> {
        let path = path.as_ref();
        let format = Format::of(path)?;
        let mut notes = Vec::from_iter(self.check()?);
        match format {
            Format::Html => {
                Output::save(path, html::render(&self.layers, &self.chart()).as_bytes())?
            }
            _ => notes.extend(self.chart().save(path)?),
        }
        Ok(notes)
    }

    /// Refuses a picture without points, and gives a note if it leaves some out.
    fn check(&self) -> Result<Option<String>> {
        if self.layers.is_empty() || self.layers.iter().any(|layer| layer.len() == 0) {
            return Err(Error::new(
                ErrorKind::NoResult,
                "the front is empty, so there is nothing to plot",
            ));
        }
        if self
            .layers
            .iter()
            .any(|layer| layer.objectives.len() != self.layers[0].objectives.len())
        {
            return Err(Error::input(
                "fronts of two objectives and of three cannot share a picture",
            ));
        }
        let points = || self.layers.iter().flat_map(Layer::points);
        let is_off_axis = |point: [f64; 2], i: usize| self.logarithmic[i] && point[i] <= 0.0;
        let axes = (0..2).filter(|&i| points().any(|point| is_off_axis(point, i)));
        let names = axes
            .map(|i| self.layers[0].objectives[i])
            .collect::<Vec<_>>()
            .join("` or `");
        let total = points().count();
        match points()
            .filter(|&point| is_off_axis(point, 0) || is_off_axis(point, 1))
            .count()
        {
            0 => Ok(None),
            hidden if hidden == total => Err(Error::input(format!(
                "a log axis can show no point, since `{names}` is not above zero"
            ))),
            hidden => Ok(Some(format!(
                "a log axis leaves out {hidden} of {total} points, where `{names}` is not above zero"
            ))),
        }
    }

    /// Dots only: a line would suggest points in the gaps.
    fn chart(&self) -> Chart {
        let mut series = self.doubtful_stretches();
        for layer in &self.layers {
            if self.layers.len() == 1 && layer.objectives.len() > 2 {
                series.extend(shades(layer));
                continue;
            }
            if self.layers.len() == 1 && layer.pieces().nth(1).is_some() {
                series.extend(pieces(layer));
                continue;
            }
            series.push(Series {
                name: layer.name.clone(),
                style: Style::Dots,
                points: layer.points().collect(),
            });
        }
        series.extend(self.callouts());
        let axis = |i: usize| Axis {
            label: self.layers[0].labels[i].clone(),
            logarithmic: self.logarithmic[i],
        };
        Chart {
            title: self.title.clone().unwrap_or_else(|| self.default_title()),
            warnings: self.warnings(),
            axes: [0, 1].map(axis),
            series,
        }
    }

    /// Marks alone would not do: a doubt may have no stretch, and a log axis may hide a cut.
    fn warnings(&self) -> Vec<String> {
        let meanings = [
            (
                Coverage::Doubtful,
                "part of it may be missing, or a better one may exist",
            ),
            (Coverage::Cut, "it goes on beyond the points that are drawn"),
        ];
        let warning = |(coverage, meaning): (Coverage, &str)| {
            let concerned = Vec::from_iter(self.layers.iter().filter(|layer| layer.is(coverage)));
            let names = concerned.iter().map(|layer| &*layer.name);
            let subject = match &Vec::from_iter(names.filter(|name| !name.is_empty()))[..] {
                [] => "The front".to_owned(),
                [name] => format!("The front {name}"),
                names => format!("Each of the fronts {}", names.join(", ")),
            };
            (!concerned.is_empty()).then(|| format!("{subject} is {coverage}: {meaning}."))
        };
        meanings.into_iter().filter_map(warning).collect()
    }

    fn default_title(&self) -> String {
        match &self.layers[..] {
            [layer] if layer.len() == 1 => "Pareto front, 1 point".into(),
            [layer] => format!("Pareto front, {} points", layer.len()),
            _ => "Pareto fronts".into(),
        }
    }

    /// The points of each mark of one kind.
    fn marked(&self, kind: MarkKind) -> Vec<Vec<[f64; 2]>> {
        let mut stretches = Vec::new();
        for layer in &self.layers {
            for mark in layer.marks.iter().filter(|mark| mark.kind == kind) {
                stretches.push(
                    (mark.rows[0]..=mark.rows[1])
                        .map(|row| layer.point(row))
                        .collect(),
                );
            }
        }
        stretches
    }

    fn doubtful_stretches(&self) -> Vec<Series> {
        // One entry in the legend serves them all.
        let names = ["doubtful"].into_iter().chain(std::iter::repeat(""));
        let stretches = self.marked(MarkKind::Doubtful).into_iter().zip(names);
        stretches
            .map(|(points, name)| Series {
                name: name.into(),
                style: Style::Highlight,
                points,
            })
            .collect()
    }

    fn callouts(&self) -> Vec<Series> {
        let [_, accent, .., grey] = COLOURS;
        let cuts = self.marked(MarkKind::Cut).concat();
        let mut callouts = vec![Series {
            name: "cut here".into(),
            style: Style::Callout(grey),
            points: cuts,
        }];
        if let [layer] = &self.layers[..] {
            let points = Vec::from_iter(layer.knee.map(|row| layer.point(row)));
            callouts.push(Series {
                name: "knee".into(),
                style: Style::Callout(accent),
                points,
            });
        }
        callouts
    }
}

/// A series for each band of the third objective, from dark for its least value to light. The legend is the scale.
fn shades(layer: &Layer) -> Vec<Series> {
    /// The colour map viridis, at even steps.
    const STOPS: [u32; 5] = [0x440154, 0x3b528b, 0x21918c, 0x5ec962, 0xfde725];
    const BANDS_PER_STOP: usize = 8;
    let third = layer.values.column(2);
    let least = third.iter().copied().fold(f64::INFINITY, f64::min);
    let range = third.iter().copied().fold(least, f64::max) - least;
    let last = if range > 0.0 {
        BANDS_PER_STOP * (STOPS.len() - 1)
    } else {
        0
    };
    let band = |band: usize| {
        let (stop, share) = (
            band / BANDS_PER_STOP,
            (band % BANDS_PER_STOP) as f64 / BANDS_PER_STOP as f64,
        );
        let [from, to] = [stop, (stop + 1).min(STOPS.len() - 1)]
            .map(|own| STOPS[own].to_be_bytes().map(f64::from));
        let colour =
            u32::from_be_bytes([0, 1, 2, 3].map(|k| (from[k] + share * (to[k] - from[k])) as u8));
        let value = least + range * band as f64 / last.max(1) as f64;
        // Three digits of the range, however large the values are beside it.
        let unit = 10f64.powf(range.log10().floor() - 2.0);
        let shown = match value.abs() / unit {
            1e6..1e15 => format!("{value:.*}", (-unit.log10()).round().max(0.0) as usize),
            ..1e6 => short_number((value / unit).round() * unit),
            _ => short_number(value),
        };
        Series {
            name: match (band, share) {
                (0, _) => format!("{} {shown}", layer.labels[2]),
                (_, 0.0) => shown,
                _ => String::new(),
            },
            style: Style::Piece(colour, layer.len()),
            points: vec![],
        }
    };
    let mut series = Vec::from_iter((0..=last).map(band));
    for (point, value) in layer.points().zip(third) {
        series[((value - least) / range * last as f64).round() as usize]
            .points
            .push(point);
    }
    series
}

/// A series for each stretch of one assignment. Neighbours differ in colour, and the legend names them all if
/// there are colours enough.
fn pieces(layer: &Layer) -> Vec<Series> {
    let mut names: Vec<&str> = Vec::new();
    for (name, _) in layer.pieces() {
        if names.len() <= COLOURS.len() && !names.contains(&name) {
            names.push(name);
        }
    }
    let has_legend = names.len() <= COLOURS.len();
    let mut listed = 0;
    let series = |(place, (name, [first, last])): (usize, (&str, [usize; 2]))| {
        let known = names
            .iter()
            .position(|&own| own == name)
            .filter(|_| has_legend);
        let is_new = known == Some(listed);
        listed += usize::from(is_new);
        Series {
            name: if is_new {
                name.to_owned()
            } else {
                String::new()
            },
            style: Style::Piece(COLOURS[known.unwrap_or(place) % COLOURS.len()], layer.len()),
            points: (first..=last).map(|row| layer.point(row)).collect(),
        }
    };
    layer.pieces().enumerate().map(series).collect()
}

impl Front {
    /// A picture of the front, as the text of an SVG file.
    pub fn to_svg(&self) -> String {
        svg::render(&Plot::new().front("", self).chart().scene())
    }

    /// Saves a picture as `.svg`, as `.png` (with the `png` feature), or as a self-contained
    /// `.html` page on which to explore the front. [`Plot`] offers more.
    pub fn plot(&self, path: impl AsRef<Path>) -> Result<()> {
        Plot::new().front("", self).save(path).map(drop)
    }
}
