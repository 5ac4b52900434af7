//! A page on which to pick a point. The script is fixed; names enter only as escaped text.

use super::chart::Chart;
use super::svg::{self, escape};
use crate::front::Front;
use crate::io::push_number;
use crate::problem::Objective;

pub fn render(front: &Front, chart: &Chart) -> String {
    let names = front.objectives().iter().map(Objective::name).chain(front.variable_names().iter().map(String::as_str));
    let rows: String = names.map(|name| format!("<tr><th>{}</th><td></td></tr>\n", escape(name))).collect();
    // Each point is its place in the picture, then its objectives and variables.
    let (frame, mut points) = (chart.frame(), String::new());
    for (value, x) in front.pairs().zip(front.variables().outer_iter()) {
        let [across, down] = frame.pixel(value);
        points.push_str(&format!("[{across:.3},{down:.3}"));
        for &number in value.iter().chain(&x) {
            points.push(',');
            push_number(&mut points, number);
        }
        points.push_str("],\n");
    }
    let (picture, knee) = (svg::render(&chart.scene()), front.knee().unwrap_or(0).to_string());
    // One pass over the template, so nothing inserted is ever searched for a marker.
    let mut inserts = [&picture, &rows, &points, &knee].into_iter();
    include_str!("page.html").split("@@").flat_map(|part| [part, inserts.next().map_or("", String::as_str)]).collect()
}
