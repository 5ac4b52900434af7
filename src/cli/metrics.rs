//! `sfrcg metrics`

use std::path::{Path, PathBuf};

use clap::Args;
use ndarray::{Array2, Axis, arr1};
use serde_json::{Map, Value, json};

use super::arguments::{maximized, number};
use super::console;
use crate::error::Result;
use crate::front::non_dominated;
use crate::indicators;
use crate::io::Table;

#[derive(Args)]
pub struct Arguments {
    /// A CSV or .npy file whose first two columns are the objectives
    front: PathBuf,
    /// The front to measure GD, IGD, IGD+ and purity against
    #[arg(long, value_name = "FILE")]
    reference: Option<PathBuf>,
    /// The corner that bounds the hypervolume [default: a tenth of the range past the worst values]
    #[arg(long, value_name = "A,B", value_parser = pair, allow_hyphen_values = true)]
    ref_point: Option<[f64; 2]>,
    /// The column of an objective that is maximised (f1 or f2 without a header); may be repeated
    #[arg(long, alias = "maximise", value_name = "NAME")]
    maximize: Vec<String>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

fn pair(text: &str) -> Result<[f64; 2], String> {
    let (first, second) = text
        .split_once(',')
        .ok_or("expected two numbers, such as 1.1,1.1")?;
    Ok([number(first)?, number(second)?])
}

fn read(path: &Path) -> Result<(Array2<f64>, [String; 2])> {
    Table::read(path, &[])?.front()
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let (front, names) = read(&arguments.front)?;
    let same = |a: &str, b: &str| a.to_lowercase() == b.to_lowercase();
    let signs = maximized(&names, &arguments.maximize)?.map(|is| if is { -1.0 } else { 1.0 });
    let front = front * arr1(&signs);
    let points: Vec<[f64; 2]> = front.outer_iter().map(|row| [row[0], row[1]]).collect();
    let dominated = points.len() - non_dominated(&points).len();
    if 2 * dominated > points.len() {
        let count = points.len();
        console::say(&format!(
            "note: {dominated} of {count} points are dominated or repeated; check --maximize"
        ));
    }
    let reference =
        arguments
            .reference
            .as_deref()
            .map(read)
            .transpose()?
            .map(|(reference, own)| {
                let swapped = same(&own[0], &names[1])
                    && same(&own[1], &names[0])
                    && !same(&own[0], &names[0]);
                reference.select(Axis(1), if swapped { &[1, 0] } else { &[0, 1] }) * arr1(&signs)
            });
    let flip = |point: [f64; 2]| [point[0] * signs[0], point[1] * signs[1]];
    let corner = match arguments.ref_point {
        Some(point) => flip(point),
        None => indicators::reference_point(reference.as_ref().unwrap_or(&front).view())?,
    };

    let front = front.view();
    let reference = reference.as_ref().map(|reference| reference.view());
    let mut measures = vec![
        ("hypervolume", indicators::hypervolume(front, corner)?),
        ("spread", indicators::spread(front, reference)?),
    ];
    if let Some(reference) = reference {
        measures.push(("gd", indicators::gd(front, reference)?));
        measures.push(("igd", indicators::igd(front, reference)?));
        measures.push(("igd_plus", indicators::igd_plus(front, reference)?));
        measures.push(("purity", indicators::purity(front, reference)?));
    }
    let [a, b] = flip(corner);
    if arguments.json {
        let mut object: Map<String, Value> = measures
            .into_iter()
            .map(|(name, value)| (name.to_owned(), value.into()))
            .collect();
        object.extend([
            ("points".into(), json!(front.nrows())),
            ("ref_point".into(), json!([a, b])),
        ]);
        return console::print(&Value::Object(object).to_string());
    }
    let origin = if arguments.ref_point.is_some() {
        ""
    } else {
        " (the default)"
    };
    let mut rows = vec![
        vec!["points".into(), front.nrows().to_string()],
        vec!["reference point".into(), format!("{a:?},{b:?}{origin}")],
    ];
    rows.extend(
        measures
            .into_iter()
            .map(|(name, value)| vec![name.to_owned(), format!("{value:?}")]),
    );
    console::print(&console::table(&rows, 2))
}
