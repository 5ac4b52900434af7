//! `sfrcg metrics`

use std::path::PathBuf;

use clap::Args;
use ndarray::Array2;
use serde_json::{Map, Value, json};

use super::arguments::number;
use super::console;
use super::saved::{Saved, Senses};
use crate::error::{Error, Result};
use crate::front::{non_dominated, non_dominated_3d};
use crate::indicators;

#[derive(Args)]
pub struct Arguments {
    /// A CSV or .npy file whose first columns are the objectives
    front: PathBuf,
    /// The front to measure GD, IGD, IGD+ and purity against
    #[arg(long, value_name = "FILE")]
    reference: Option<PathBuf>,
    /// The corner that bounds the hypervolume [default: a tenth of the range past the worst values]
    #[arg(long, value_name = "A,B", value_parser = corner, allow_hyphen_values = true)]
    ref_point: Option<Box<[f64]>>,
    #[command(flatten)]
    senses: Senses,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

fn corner(text: &str) -> Result<Box<[f64]>, String> {
    match text.split(',').count() {
        2 | 3 => text.split(',').map(number).collect(),
        _ => Err("expected two numbers, such as 1.1,1.1, or three".into()),
    }
}

fn note_dominated(front: &Array2<f64>) {
    let rows = || front.outer_iter();
    let kept = match front.ncols() {
        2 => non_dominated(&Vec::from_iter(rows().map(|row| [row[0], row[1]]))).len(),
        _ => non_dominated_3d(
            &Vec::from_iter(rows().map(|row| [row[0], row[1], row[2]])),
            0.0,
        )
        .len(),
    };
    let (dominated, count) = (front.nrows() - kept, front.nrows());
    if 2 * dominated > count {
        console::say(&format!(
            "note: {dominated} of {count} points are dominated or repeated; check --maximize and --objectives"
        ));
    }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let given = arguments.ref_point.as_deref();
    let saved = Saved::read(&arguments.front, &arguments.senses, given.map(<[f64]>::len))?;
    let front = saved.minimised();
    note_dominated(&front);
    let reference = arguments
        .reference
        .as_deref()
        .map(|path| Saved::read_like(path, &saved));
    let reference = reference.transpose()?.map(|own| own.0.minimised());
    let flip = |point: &[f64]| {
        Vec::from_iter(
            point
                .iter()
                .zip(&saved.objectives)
                .map(|(value, own)| own.sign() * value),
        )
    };
    let (front, reference) = (front.view(), reference.as_ref().map(|own| own.view()));
    let corner = match (given, front.ncols()) {
        (Some(point), count) if point.len() != count => {
            return Err(Error::input(format!(
                "--ref-point needs a number for each of the {count} objectives"
            )));
        }
        (Some(point), _) => flip(point),
        (None, 2) => indicators::reference_point(reference.unwrap_or(front))?.to_vec(),
        (None, _) => indicators::reference_point_3d(reference.unwrap_or(front))?.to_vec(),
    };
    // The spread is that of a curve.
    let mut measures = match corner[..] {
        [a, b, c] => vec![("hypervolume", indicators::hypervolume_3d(front, [a, b, c])?)],
        _ => vec![
            (
                "hypervolume",
                indicators::hypervolume(front, [corner[0], corner[1]])?,
            ),
            ("spread", indicators::spread(front, reference)?),
        ],
    };
    if let Some(reference) = reference {
        measures.push(("gd", indicators::gd(front, reference)?));
        measures.push(("igd", indicators::igd(front, reference)?));
        measures.push(("igd_plus", indicators::igd_plus(front, reference)?));
        measures.push(("purity", indicators::purity(front, reference)?));
    }
    let corner = flip(&corner);
    if arguments.json {
        let mut object: Map<String, Value> = measures
            .into_iter()
            .map(|(name, value)| (name.to_owned(), value.into()))
            .collect();
        object.extend([
            ("points".into(), json!(front.nrows())),
            ("ref_point".into(), json!(corner)),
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
        vec![
            "reference point".into(),
            Vec::from_iter(corner.iter().map(|own| format!("{own:?}"))).join(",") + origin,
        ],
    ];
    rows.extend(
        measures
            .into_iter()
            .map(|(name, value)| vec![name.to_owned(), format!("{value:?}")]),
    );
    console::print(&console::table(&rows, 2))
}
