//! Lays out axes, series and a legend.

use std::collections::HashSet;

use super::axis::Scale;
use super::scene::{Anchor, Colour, HEIGHT, Point, Scene, Shape, Text, WIDTH};

/// From the palette of Okabe and Ito, which colour-blind readers can tell apart.
const COLOURS: [Colour; 4] = [0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7];
const INK: Colour = 0x222222;
const GRID: Colour = 0xe6e6e6;
/// About the width of a character of a label.
const CHARACTER: f64 = 7.7;

pub struct Axis {
    pub label: String,
    pub logarithmic: bool,
}

impl Axis {
    pub fn linear(label: impl Into<String>) -> Self {
        Self { label: label.into(), logarithmic: false }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    Dots,
    #[cfg(feature = "cli")]
    Line,
    /// A marked point with its name beside it.
    Callout,
}

pub struct Series {
    /// A series without a name has no entry in the legend.
    pub name: String,
    pub style: Style,
    pub points: Vec<[f64; 2]>,
}

pub struct Chart {
    pub title: String,
    pub axes: [Axis; 2],
    pub series: Vec<Series>,
}

/// The plotting area.
pub struct Frame {
    scales: [Scale; 2],
    left: f64,
}

const RIGHT: f64 = WIDTH - 28.0;
const TOP: f64 = 48.0;
const BOTTOM: f64 = HEIGHT - 60.0;

impl Frame {
    fn across(&self, value: f64) -> f64 {
        self.left + self.scales[0].share(value) * (RIGHT - self.left)
    }

    fn down(&self, value: f64) -> f64 {
        BOTTOM - self.scales[1].share(value) * (BOTTOM - TOP)
    }

    pub fn pixel(&self, [first, second]: [f64; 2]) -> Point {
        [self.across(first), self.down(second)]
    }
}

fn text(text: &str, at: Point, size: f64, anchor: Anchor) -> Text {
    Text { text: text.to_owned(), at, size, anchor, upright: false, colour: INK }
}

impl Chart {
    pub(super) fn frame(&self) -> Frame {
        let all = || self.series.iter().flat_map(|series| &series.points);
        let scales = [0, 1].map(|i| Scale::covering(all().map(|point| point[i]), self.axes[i].logarithmic));
        let longest = scales[1].ticks().iter().map(|(_, label)| label.len()).max().unwrap_or(0);
        Frame { scales, left: 48.0 + CHARACTER * longest as f64 }
    }

    pub(super) fn scene(&self) -> Scene {
        let (frame, mut scene) = (self.frame(), Scene::new());
        self.draw_axes(&frame, &mut scene);
        let listed = |series: &Series| !series.name.is_empty() && series.style != Style::Callout;
        let entry_width = |series: &Series| 34.0 + CHARACTER * series.name.chars().count() as f64;
        let mut legend =
            RIGHT + 16.0 - self.series.iter().filter(|series| listed(series)).map(entry_width).sum::<f64>();
        for (index, series) in self.series.iter().enumerate() {
            let colour = COLOURS[index % COLOURS.len()];
            // Earlier series are drawn larger, so that later ones do not hide them.
            let size = self.series[index + 1..].iter().filter(|later| later.style == series.style).count() as f64;
            let pixels = series
                .points
                .iter()
                .map(|&point| frame.pixel(point))
                .filter(|at| at[0].is_finite() && at[1].is_finite());
            match series.style {
                Style::Dots => {
                    // Dots within half a pixel look the same, and would only bloat the file.
                    let mut taken = HashSet::new();
                    let points: Vec<_> = pixels.filter(|at| taken.insert(at.map(|v| (2.0 * v) as i64))).collect();
                    let radius = if points.len() > 300 {
                        1.6
                    } else if points.len() > 60 {
                        2.2
                    } else {
                        3.0
                    };
                    scene.push(Shape::Dots { points, radius: radius + 1.2 * size, colour });
                }
                #[cfg(feature = "cli")]
                Style::Line => scene.push(Shape::Line { points: pixels.collect(), width: 1.6 + 0.7 * size, colour }),
                Style::Callout => pixels.for_each(|at| self.draw_callout(&frame, series, at, colour, &mut scene)),
            }
            if listed(series) {
                scene.push(Shape::Dots { points: vec![[legend + 5.0, TOP - 18.0]], radius: 5.0, colour });
                scene.push(Shape::Text(text(&series.name, [legend + 15.0, TOP - 14.0], 13.0, Anchor::Start)));
                legend += entry_width(series);
            }
        }
        scene
    }

    /// The name goes across the first series' slope, where it covers no point.
    fn draw_callout(&self, frame: &Frame, series: &Series, at: Point, colour: Colour, scene: &mut Scene) {
        let under = &self.series[0].points;
        let rises = frame.down(under[under.len() - 1][1]) < frame.down(under[0][1]);
        let beside = [at[0] + 10.0, at[1] + if rises { 18.0 } else { -9.0 }];
        scene.push(Shape::Dots { points: vec![at], radius: 5.0, colour });
        scene.push(Shape::Text(Text { colour, ..text(&series.name, beside, 13.0, Anchor::Start) }));
    }

    fn draw_axes(&self, frame: &Frame, scene: &mut Scene) {
        let left = frame.left;
        let rule = |points: &[Point], colour| Shape::Line { points: points.to_vec(), width: 1.0, colour };
        for (value, label) in frame.scales[0].ticks() {
            let x = frame.across(value);
            scene.extend([
                rule(&[[x, TOP], [x, BOTTOM]], GRID),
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
        // A long name is set smaller, so that it stays within the picture.
        let fitted = |label: &str, at, room: f64| {
            text(label, at, (1.6 * room / label.chars().count() as f64).min(14.0), Anchor::Middle)
        };
        scene.extend([
            rule(&[[left, TOP], [left, BOTTOM], [RIGHT, BOTTOM]], 0x666666),
            Shape::Text(text(&self.title, [left, TOP - 14.0], 15.0, Anchor::Start)),
            Shape::Text(fitted(&self.axes[0].label, [(left + RIGHT) / 2.0, HEIGHT - 16.0], RIGHT - left)),
            Shape::Text(Text {
                upright: true,
                ..fitted(&self.axes[1].label, [24.0, (TOP + BOTTOM) / 2.0], BOTTOM - TOP)
            }),
        ]);
    }
}
