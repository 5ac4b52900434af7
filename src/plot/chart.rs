//! Lays out axes, series and a legend.

use std::collections::HashSet;

use unicode_width::UnicodeWidthStr;

use super::axis::Scale;
use super::scene::{Anchor, Colour, HEIGHT, Point, Scene, Shape, Text, WIDTH};

/// From the palette of Okabe and Ito, which colour-blind readers can tell apart.
pub const COLOURS: [Colour; 7] = [
    0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0x56b4e9, 0xe69f00, 0x555555,
];
/// Pale, since it lies under the points.
pub const DOUBT: Colour = 0xffd97a;
const INK: Colour = 0x222222;
/// Dark enough to read as text.
const WARNING: Colour = 0xa84300;
const GRID: Colour = 0xe6e6e6;
/// About the width of a narrow character, in ems.
const CHARACTER: f64 = 0.6;
const LABEL_SIZE: f64 = 13.0;
const TITLE_SIZE: f64 = 15.0;
const TITLE_LINE: f64 = 34.0;
const LEGEND_LINE_HEIGHT: f64 = 18.0;
/// A longer legend would leave no room for the plot.
const MOST_LEGEND_LINES: f64 = 10.0;
const RIGHT: f64 = WIDTH - 28.0;
const BOTTOM: f64 = HEIGHT - 60.0;

pub struct Axis {
    pub label: String,
    pub logarithmic: bool,
}

#[cfg(feature = "cli")]
impl Axis {
    pub fn linear(label: impl Into<String>) -> Self {
        Self {
            label: label.into(),
            logarithmic: false,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    Dots,
    /// Dots of one piece of a front that has so many in all.
    Piece(Colour, usize),
    #[cfg(feature = "cli")]
    Line,
    /// Marked points with the name beside them.
    Callout(Colour),
    /// A broad band through the points, under the series that follow.
    Highlight,
}

pub struct Series {
    /// A series without a name has no entry in the legend.
    pub name: String,
    pub style: Style,
    pub points: Vec<[f64; 2]>,
}

pub struct Chart {
    pub title: String,
    /// Lines above the plot, which stay whatever the title is.
    pub warnings: Vec<String>,
    pub axes: [Axis; 2],
    pub series: Vec<Series>,
}

/// The plotting area.
struct Frame {
    scales: [Scale; 2],
    left: f64,
    top: f64,
}

impl Frame {
    fn across(&self, value: f64) -> f64 {
        self.left + self.scales[0].share(value) * (RIGHT - self.left)
    }

    fn down(&self, value: f64) -> f64 {
        BOTTOM - self.scales[1].share(value) * (BOTTOM - self.top)
    }

    /// Points within half a pixel look the same, and would only bloat the file.
    fn distinct_pixels(&self, points: &[[f64; 2]]) -> Vec<Point> {
        let mut taken = HashSet::new();
        self.pixels(points)
            .filter(|at| taken.insert(at.map(|v| (2.0 * v) as i64)))
            .collect()
    }

    fn pixels(&self, points: &[[f64; 2]]) -> impl Iterator<Item = Point> {
        let all = points
            .iter()
            .map(|&[first, second]| [self.across(first), self.down(second)]);
        all.filter(|at| at[0].is_finite() && at[1].is_finite())
    }
}

fn text(text: &str, at: Point, size: f64, anchor: Anchor) -> Text {
    Text {
        text: text.to_owned(),
        at,
        size,
        anchor,
        upright: false,
        colour: INK,
    }
}

/// A Chinese or Japanese character counts twice.
fn width_of(text: &str, size: f64) -> f64 {
    CHARACTER * size * text.width() as f64
}

/// A long text is set smaller, so that it stays within the picture.
fn size_within(text: &str, size: f64, room: f64) -> f64 {
    size.min(room / width_of(text, 1.0))
}

fn dot_radius(count: usize) -> f64 {
    match count {
        ..=60 => 3.0,
        61..=300 => 2.2,
        _ => 1.6,
    }
}

impl Chart {
    pub(super) fn scene(&self) -> Scene {
        let all = || self.series.iter().flat_map(|series| &series.points);
        let scales =
            [0, 1].map(|i| Scale::covering(all().map(|point| point[i]), self.axes[i].logarithmic));
        let widest = scales[1]
            .ticks()
            .iter()
            .map(|(_, label)| width_of(label, LABEL_SIZE))
            .fold(0.0, f64::max);
        let left = 48.0 + widest;
        let colours = self.colours();
        let mut scene = Scene::new();
        let mut last_line = self.draw_legend(left, &colours, &mut scene);
        for warning in &self.warnings {
            last_line += LEGEND_LINE_HEIGHT;
            let size = size_within(warning, LABEL_SIZE, RIGHT - left);
            scene.push(Shape::Text(Text {
                colour: WARNING,
                ..text(warning, [left, last_line], size, Anchor::Start)
            }));
        }
        let frame = Frame {
            scales,
            left,
            top: last_line + 14.0,
        };
        self.draw_axes(&frame, &mut scene);
        for (index, &colour) in colours.iter().enumerate() {
            self.draw_series(&frame, index, colour, &mut scene);
        }
        scene
    }

    fn colours(&self) -> Vec<Colour> {
        let mut palette = COLOURS.into_iter().cycle();
        let colour = |series: &Series| match series.style {
            Style::Callout(colour) | Style::Piece(colour, _) => colour,
            Style::Highlight => DOUBT,
            _ => palette.next().unwrap_or(INK),
        };
        self.series.iter().map(colour).collect()
    }

    /// Beside the title if there is room, and else under it. Returns the last baseline used.
    fn draw_legend(&self, left: f64, colours: &[Colour], scene: &mut Scene) -> f64 {
        let is_listed =
            |series: &Series| !series.name.is_empty() && !matches!(series.style, Style::Callout(_));
        let entries = || {
            self.series
                .iter()
                .zip(colours)
                .filter(|(series, _)| is_listed(series))
        };
        let entry_width = |series: &Series| 34.0 + width_of(&series.name, LABEL_SIZE);
        let mut across = RIGHT + 16.0
            - entries()
                .map(|(series, _)| entry_width(series))
                .sum::<f64>();
        let mut line = TITLE_LINE;
        let mut needs_line = across < left + width_of(&self.title, TITLE_SIZE);
        for (series, &colour) in entries() {
            if needs_line || across + entry_width(series) > WIDTH {
                if line >= TITLE_LINE + MOST_LEGEND_LINES * LEGEND_LINE_HEIGHT {
                    break;
                }
                line += LEGEND_LINE_HEIGHT;
                across = left;
                needs_line = false;
            }
            let size = size_within(&series.name, LABEL_SIZE, RIGHT - across);
            scene.push(Shape::Dots {
                points: vec![[across + 5.0, line - 4.0]],
                radius: 5.0,
                colour,
            });
            scene.push(Shape::Text(text(
                &series.name,
                [across + 15.0, line],
                size,
                Anchor::Start,
            )));
            across += entry_width(series);
        }
        line
    }

    fn draw_series(&self, frame: &Frame, index: usize, colour: Colour, scene: &mut Scene) {
        /// Earlier series are drawn larger, so that up to this many later ones do not hide them.
        const MOST_STEPS: usize = 3;
        const BAND_RADIUS: f64 = 8.0;
        let series = &self.series[index];
        let later = self.series[index + 1..]
            .iter()
            .filter(|later| later.style == series.style);
        let steps = later.take(MOST_STEPS).count() as f64;
        match series.style {
            Style::Dots => {
                let points = frame.distinct_pixels(&series.points);
                scene.push(Shape::Dots {
                    radius: dot_radius(points.len()) + 1.2 * steps,
                    points,
                    colour,
                });
            }
            Style::Piece(_, count) => scene.push(Shape::Dots {
                points: frame.distinct_pixels(&series.points),
                radius: dot_radius(count),
                colour,
            }),
            #[cfg(feature = "cli")]
            Style::Line => {
                let points = frame.pixels(&series.points).collect();
                scene.push(Shape::Line {
                    points,
                    width: 1.6 + 0.7 * steps,
                    colour,
                });
            }
            Style::Highlight => {
                let points = frame.distinct_pixels(&series.points);
                scene.push(Shape::Line {
                    points: points.clone(),
                    width: 2.0 * BAND_RADIUS,
                    colour,
                });
                scene.push(Shape::Dots {
                    points,
                    radius: BAND_RADIUS,
                    colour,
                });
            }
            Style::Callout(_) => {
                frame
                    .pixels(&series.points)
                    .for_each(|at| self.draw_callout(&series.name, at, colour, scene));
            }
        }
    }

    /// The name goes across the slope of the dots, where it covers none of them.
    fn draw_callout(&self, name: &str, at: Point, colour: Colour, scene: &mut Scene) {
        let is_front = |series: &&Series| {
            matches!(series.style, Style::Dots | Style::Piece(..)) && series.points.len() > 1
        };
        let dots = self
            .series
            .iter()
            .find(is_front)
            .map(|series| &series.points[..]);
        let rises = matches!(dots, Some([first, .., last]) if last[1] > first[1]);
        let is_at_edge = at[0] + 10.0 + width_of(name, LABEL_SIZE) > WIDTH;
        let (beside, anchor) = match (is_at_edge, rises) {
            (false, false) => ([at[0] + 10.0, at[1] - 9.0], Anchor::Start),
            (false, true) => ([at[0] + 10.0, at[1] + 18.0], Anchor::Start),
            (true, false) => ([at[0] + 20.0, at[1] - 14.0], Anchor::End),
            (true, true) => ([at[0] + 20.0, at[1] + 24.0], Anchor::End),
        };
        scene.push(Shape::Dots {
            points: vec![at],
            radius: 5.0,
            colour,
        });
        scene.push(Shape::Text(Text {
            colour,
            ..text(name, beside, LABEL_SIZE, anchor)
        }));
    }

    fn draw_axes(&self, frame: &Frame, scene: &mut Scene) {
        let left = frame.left;
        let rule = |points: &[Point], colour| Shape::Line {
            points: points.to_vec(),
            width: 1.0,
            colour,
        };
        for (value, label) in frame.scales[0].ticks() {
            let x = frame.across(value);
            scene.extend([
                rule(&[[x, frame.top], [x, BOTTOM]], GRID),
                Shape::Text(text(&label, [x, BOTTOM + 19.0], 12.0, Anchor::Middle)),
            ]);
        }
        for (value, label) in frame.scales[1].ticks() {
            let y = frame.down(value);
            scene.extend([
                rule(&[[left, y], [RIGHT, y]], GRID),
                Shape::Text(text(&label, [left - 8.0, y + 4.0], 12.0, Anchor::End)),
            ]);
        }
        let fitted =
            |label: &str, at, room| text(label, at, size_within(label, 14.0, room), Anchor::Middle);
        let title_size = size_within(&self.title, TITLE_SIZE, RIGHT - left);
        scene.extend([
            rule(
                &[[left, frame.top], [left, BOTTOM], [RIGHT, BOTTOM]],
                0x666666,
            ),
            Shape::Text(text(
                &self.title,
                [left, TITLE_LINE],
                title_size,
                Anchor::Start,
            )),
            Shape::Text(fitted(
                &self.axes[0].label,
                [(left + RIGHT) / 2.0, HEIGHT - 16.0],
                RIGHT - left,
            )),
            Shape::Text(Text {
                upright: true,
                ..fitted(
                    &self.axes[1].label,
                    [24.0, (frame.top + BOTTOM) / 2.0],
                    BOTTOM - frame.top,
                )
            }),
        ]);
    }
}
