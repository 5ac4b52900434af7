//! A scene as SVG.

use super::scene::{Anchor, HEIGHT, Scene, Shape, Text, WIDTH};

/// `text` as character data of XML or HTML.
pub fn escape(text: &str) -> String {
    let allowed = text.replace(
        |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'),
        "\u{fffd}",
    );
    allowed
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

pub fn render(scene: &Scene) -> String {
    let shapes: String = scene.iter().map(element).collect();
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{HEIGHT}\" viewBox=\"0 0 {WIDTH} {HEIGHT}\" \
         font-family=\"DejaVu Sans, Verdana, sans-serif\">\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{shapes}</svg>\n"
    )
}

fn element(shape: &Shape) -> String {
    match shape {
        Shape::Line {
            points,
            width,
            colour,
        } => {
            let points: Vec<_> = points
                .iter()
                .map(|[x, y]| format!("{x:.1},{y:.1}"))
                .collect();
            let points = points.join(" ");
            format!(
                "<polyline points=\"{points}\" fill=\"none\" stroke=\"#{colour:06x}\" stroke-width=\"{width:.1}\"/>\n"
            )
        }
        Shape::Dots {
            points,
            radius,
            colour,
        } => {
            let dots: String = points
                .iter()
                .map(|[x, y]| format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius:.1}\"/>"))
                .collect();
            format!("<g fill=\"#{colour:06x}\">{dots}</g>\n")
        }
        Shape::Text(Text {
            text,
            at: [x, y],
            size,
            anchor,
            upright,
            colour,
        }) => {
            let anchor = match anchor {
                Anchor::Start => "start",
                Anchor::Middle => "middle",
                Anchor::End => "end",
            };
            let turn = if *upright {
                format!(" transform=\"rotate(-90 {x:.1} {y:.1})\"")
            } else {
                String::new()
            };
            format!(
                "<text x=\"{x:.1}\" y=\"{y:.1}\" font-size=\"{size:.1}\" text-anchor=\"{anchor}\" fill=\"#{colour:06x}\"{turn}>{}</text>\n",
                escape(text)
            )
        }
    }
}
