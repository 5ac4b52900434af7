//! A scene as PNG, with its text drawn as outlines.

use tiny_skia::{Color, FillRule, Paint, PathBuilder, Pixmap, Stroke, Transform};
use ttf_parser::{Face, OutlineBuilder};

use super::fonts::Fonts;
use super::scene::{Anchor, Colour, HEIGHT, Scene, Shape, Text, WIDTH};

/// Pixels of the file for each pixel of the scene.
const ZOOM: f32 = 2.0;

pub fn render(scene: &Scene, fonts: &Fonts) -> Result<Vec<u8>, String> {
    let faces = fonts.faces()?;
    let mut image = Pixmap::new((WIDTH as f32 * ZOOM) as u32, (HEIGHT as f32 * ZOOM) as u32)
        .ok_or("no room for the image")?;
    image.fill(Color::WHITE);
    let zoom = Transform::from_scale(ZOOM, ZOOM);
    for shape in scene {
        match shape {
            Shape::Line {
                points,
                width,
                colour,
            } => {
                let mut path = PathBuilder::new();
                for &[x, y] in points {
                    if path.is_empty() {
                        path.move_to(x as f32, y as f32)
                    } else {
                        path.line_to(x as f32, y as f32)
                    }
                }
                let stroke = Stroke {
                    width: *width as f32,
                    ..Stroke::default()
                };
                path.finish()
                    .inspect(|path| image.stroke_path(path, &paint(*colour), &stroke, zoom, None));
            }
            Shape::Dots {
                points,
                radius,
                colour,
            } => {
                for dot in points.iter().filter_map(|&[x, y]| {
                    PathBuilder::from_circle(x as f32, y as f32, *radius as f32)
                }) {
                    image.fill_path(&dot, &paint(*colour), FillRule::Winding, zoom, None);
                }
            }
            Shape::Text(text) => draw_text(&mut image, &faces, text, zoom),
        }
    }
    image.encode_png().map_err(|cause| cause.to_string())
}

fn paint(colour: Colour) -> Paint<'static> {
    let [_, red, green, blue] = colour.to_be_bytes();
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, 255);
    paint
}

fn draw_text(image: &mut Pixmap, faces: &[Face], text: &Text, zoom: Transform) {
    let mut pen = Pen {
        path: PathBuilder::new(),
        advance: 0.0,
        unit: 1.0,
    };
    for character in text.text.chars() {
        let face = faces
            .iter()
            .find(|face| face.glyph_index(character).is_some())
            .unwrap_or(&faces[0]);
        let glyph = face.glyph_index(character).unwrap_or_default();
        pen.unit = 1.0 / f32::from(face.units_per_em());
        face.outline_glyph(glyph, &mut pen);
        pen.advance += pen.unit * f32::from(face.glyph_hor_advance(glyph).unwrap_or(0));
    }
    let before = match text.anchor {
        Anchor::Start => 0.0,
        Anchor::Middle => pen.advance / 2.0,
        Anchor::End => pen.advance,
    };
    let scale = text.size as f32;
    let place = zoom
        .pre_translate(text.at[0] as f32, text.at[1] as f32)
        .pre_rotate(if text.upright { -90.0 } else { 0.0 })
        .pre_scale(scale, -scale)
        .pre_translate(-before, 0.0);
    pen.path
        .finish()
        .inspect(|path| image.fill_path(path, &paint(text.colour), FillRule::Winding, place, None));
}

/// Collects the outlines of a line of glyphs, in ems.
struct Pen {
    path: PathBuilder,
    advance: f32,
    /// The current font's unit, in ems.
    unit: f32,
}

impl Pen {
    fn across(&self, x: f32) -> f32 {
        self.advance + self.unit * x
    }

    fn up(&self, y: f32) -> f32 {
        self.unit * y
    }
}

impl OutlineBuilder for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        self.path.move_to(self.across(x), self.up(y));
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.path.line_to(self.across(x), self.up(y));
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.path
            .quad_to(self.across(x1), self.up(y1), self.across(x), self.up(y));
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.path.cubic_to(
            self.across(x1),
            self.up(y1),
            self.across(x2),
            self.up(y2),
            self.across(x),
            self.up(y),
        );
    }

    fn close(&mut self) {
        self.path.close();
    }
}
