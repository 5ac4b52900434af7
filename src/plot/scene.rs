//! A picture as plain shapes, in pixels from the top left.

pub const WIDTH: f64 = 760.0;
pub const HEIGHT: f64 = 500.0;

pub type Point = [f64; 2];
/// 0xRRGGBB
pub type Colour = u32;

#[derive(Clone, Copy, PartialEq)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

pub struct Text {
    pub text: String,
    /// On the baseline.
    pub at: Point,
    pub size: f64,
    pub anchor: Anchor,
    /// Reads from the bottom to the top.
    pub upright: bool,
    pub colour: Colour,
}

pub enum Shape {
    Line {
        points: Vec<Point>,
        width: f64,
        colour: Colour,
    },
    Dots {
        points: Vec<Point>,
        radius: f64,
        colour: Colour,
    },
    Text(Text),
}

/// Later shapes lie on top.
pub type Scene = Vec<Shape>;
