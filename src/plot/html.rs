//! A page on which to pick a point. The scripts are fixed; names enter only as escaped text and as JSON.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use super::chart::{COLOURS, Chart, DOUBT};
use super::layer::Layer;
use super::scene::{Scene, Shape};
use super::svg::{self, escape};
use super::thinning::{Kept, by_interest, thin};
use crate::front::{Coverage, Mark, MarkKind};

/// One script, in the order in which its parts need each other.
const SCRIPT: &str = concat!(
    include_str!("page/data.js"),
    include_str!("page/state.js"),
    include_str!("page/labels.js"),
    include_str!("page/traces.js"),
    include_str!("page/figure.js"),
    include_str!("page/profile.js"),
    include_str!("page/notes.js"),
    include_str!("page/table.js"),
    include_str!("page/pins.js"),
    include_str!("page/export.js"),
    include_str!("page/pointer.js"),
    include_str!("page/steps.js"),
    include_str!("page/limits.js"),
    include_str!("page/surface.js"),
    include_str!("page/start.js"),
);

/// `chart` gives the title and the axes, and stands in where scripts do not run.
pub fn render(layers: &[Layer], chart: &Chart) -> String {
    let logarithmic = chart.axes.each_ref().map(|axis| axis.logarithmic);
    let css = |colour| format!("#{colour:06x}");
    let mut data = json!({
        "objectives": layers[0].objectives,
        "labels": layers[0].labels,
        "maximized": layers[0].maximized,
        "logarithmic": logarithmic,
        "colours": COLOURS.map(css),
        "doubt": css(DOUBT),
        "fronts": Vec::from_iter(layers.iter().map(|layer| front(layer, layers.len(), logarithmic))),
    });
    data["checksum"] = crc32fast::hash(data["fronts"].to_string().as_bytes()).into();
    // Only `<` could end the script element, and in JSON it stands only within strings.
    let data = data.to_string().replace('<', "\\u003c");
    let title = escape(&chart.title);
    let verdict = verdict(layers, chart);
    let picture = svg::render(&still(chart));
    let library = library();
    // One pass over the template, so nothing inserted is ever searched for a marker.
    let style = include_str!("page/style.css");
    let mut inserts = [
        &title, style, &title, &verdict, &picture, &data, &library, SCRIPT,
    ]
    .into_iter();
    include_str!("page/page.html")
        .split("@@")
        .flat_map(|part| [part, inserts.next().unwrap_or_default()])
        .collect()
}

/// The warnings, then each run's reasons and remedies. It is plain HTML, to be read without scripts too.
fn verdict(layers: &[Layer], chart: &Chart) -> String {
    let mut html = String::new();
    for warning in &chart.warnings {
        html += &format!("<p><strong>{}</strong></p>", escape(warning));
    }
    for layer in layers {
        let colon = if layer.name.is_empty() { "" } else { ": " };
        for note in layer.caveat.iter().flat_map(|(_, notes)| *notes) {
            html += &format!("<p>{}{colon}{}</p>", escape(&layer.name), escape(note));
        }
    }
    html
}

/// The chart with few enough dots to add little to the page.
fn still(chart: &Chart) -> Scene {
    const MOST_DOTS: usize = 4_000;
    let mut scene = chart.scene();
    let dots = scene.iter_mut().filter_map(|shape| {
        if let Shape::Dots { points, .. } = shape {
            Some(points)
        } else {
            None
        }
    });
    let dots: Vec<_> = dots.collect();
    let stride = dots
        .iter()
        .map(|points| points.len())
        .sum::<usize>()
        .div_ceil(MOST_DOTS)
        .max(1);
    for points in dots {
        *points = points.iter().copied().step_by(stride).collect();
    }
    scene
}

/// The script element of plotly.js. The crate follows it with MathJax, which would read names as LaTeX.
fn library() -> String {
    let both = plotly::Plot::offline_js_sources();
    both.split_inclusive("</script>")
        .next()
        .unwrap_or_default()
        .to_owned()
}

fn front(layer: &Layer, layers: usize, logarithmic: [bool; 2]) -> Value {
    let changes = layer.changes();
    let Kept { rows, columns } = thin(layer, &changes, layers, logarithmic);
    let column = |&j: &usize| {
        let column = &layer.columns[j];
        let values = packed(rows.iter().map(|&row| column.values[row]));
        json!({ "name": column.name, "family": column.family(), "scale": changes[j].scale, "values": values, "labels": column.labels })
    };
    let interest = by_interest(layer, &changes)
        .into_iter()
        .filter_map(|j| columns.binary_search(&j).ok());
    json!({
        "name": layer.name,
        "allRows": layer.len(),
        "allColumns": layer.columns.len(),
        "rows": packed(rows.iter().map(|&row| row as f64)),
        "values": Vec::from_iter(layer.values.columns().into_iter().map(|values| packed(rows.iter().map(|&row| values[row])))),
        "columns": Vec::from_iter(columns.iter().map(column)),
        "interest": Vec::from_iter(interest),
        "knee": layer.knee.and_then(|knee| rows.binary_search(&knee).ok()),
        "isDoubtful": layer.is(Coverage::Doubtful),
        "marks": marks(layer.marks, &rows),
    })
}

/// Little-endian f64 in Base64: exact, and half as long as decimals.
fn packed(numbers: impl Iterator<Item = f64>) -> String {
    BASE64_STANDARD.encode(Vec::from_iter(numbers.flat_map(f64::to_le_bytes)))
}

/// The marks, widened to the `kept` rows around them, and joined where they then overlap.
fn marks(marks: &[Mark], kept: &[usize]) -> Vec<Value> {
    let mut joined: Vec<Mark> = Vec::new();
    for mark in marks {
        let mut first = kept.partition_point(|&row| row <= mark.rows[0]) - 1;
        let mut last = kept.partition_point(|&row| row < mark.rows[1]);
        // The rows around an assignment's stretch have other assignments.
        if let MarkKind::Assignment(_) = mark.kind {
            first += usize::from(kept[first] < mark.rows[0]);
            last -= usize::from(kept[last] > mark.rows[1]);
        }
        if first > last {
            continue;
        }
        match joined.last_mut() {
            Some(Mark { kind, rows })
                if *kind == mark.kind && (rows[0]..=rows[1]).contains(&first) =>
            {
                rows[1] = rows[1].max(last);
            }
            _ => joined.push(Mark {
                kind: mark.kind.clone(),
                rows: [first, last],
            }),
        }
    }
    let describe = |Mark { kind, rows }| match kind {
        MarkKind::Cut => json!({ "kind": "cut", "rows": rows }),
        MarkKind::Doubtful => json!({ "kind": "doubtful", "rows": rows }),
        MarkKind::Binds(name) => json!({ "kind": "binds", "rows": rows, "name": name }),
        MarkKind::Assignment(name) => json!({ "kind": "assignment", "rows": rows, "name": name }),
    };
    joined.into_iter().map(describe).collect()
}
