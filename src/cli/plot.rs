//! `sfrcg plot`, and the options of pictures that `solve` shares.

use std::path::PathBuf;

use clap::Args;
use ndarray::{Axis, s};

use super::console;
use super::outputs::check_outputs;
use super::saved::{Saved, Senses};
use crate::error::Result;
use crate::front::ordered_bits;
use crate::plot::{Column, Format, Layer, axis_label};
use crate::{Front, Objective, Plot};

#[derive(Args)]
pub struct Arguments {
    /// CSV or .npy files whose first columns are the objectives
    #[arg(required = true, value_name = "FRONT")]
    fronts: Vec<PathBuf>,
    /// The picture, as .svg, .png or an interactive .html page; may be repeated
    #[arg(long, value_name = "FILE", required = true)]
    out: Vec<PathBuf>,
    #[command(flatten)]
    senses: Senses,
    #[command(flatten)]
    look: Look,
}

#[derive(Args)]
pub struct Look {
    /// The picture's title
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
    /// Draw the first objective on a log axis
    #[arg(long)]
    log_x: bool,
    /// Draw the second objective on a log axis
    #[arg(long)]
    log_y: bool,
}

impl Look {
    /// With log axes also where the points of `front` were spaced on them, unless some are below zero.
    pub fn spaced(&self, log_spacing: Option<[bool; 2]>, front: &Front) -> Self {
        let is_spaced = |i: usize| {
            log_spacing.is_some_and(|axes| axes[i])
                && front.values().column(i).iter().all(|&value| value >= 0.0)
        };
        Self {
            title: self.title.clone(),
            log_x: self.log_x || is_spaced(0),
            log_y: self.log_y || is_spaced(1),
        }
    }

    /// Tries every path, so that one failure does not lose the others.
    pub fn save(&self, mut plot: Plot, paths: &[PathBuf]) -> Result<()> {
        plot = plot.log_axes([self.log_x, self.log_y]);
        if let Some(title) = &self.title {
            plot = plot.title(title);
        }
        let mut notes = Vec::new();
        let saved = paths
            .iter()
            .map(|path| plot.save(path).map(|own| notes.extend(own)))
            .fold(Ok(()), Result::and);
        notes.sort();
        notes.dedup();
        notes
            .iter()
            .for_each(|note| console::say(&format!("note: {note}")));
        saved
    }
}

/// Every row is drawn. There is a knee only if the rows are a front under the senses that are given.
fn layer(saved: &Saved, name: String) -> Result<Layer<'_>> {
    let (objectives, count) = (&saved.objectives, saved.objectives.len());
    let (values, others) = saved.table.view().split_at(Axis(1), count);
    let none = values.slice(s![.., ..0]);
    let best = match &objectives[..] {
        [a, b, c] => {
            Front::with_three_objectives([a, b, c].map(Objective::clone), vec![], values, none)?
        }
        _ => Front::new([0, 1].map(|i| objectives[i].clone()), vec![], values, none)?,
    };
    let are_senses_given = objectives.iter().any(Objective::is_maximized);
    let label = |objective: &Objective| {
        if are_senses_given {
            axis_label(objective)
        } else {
            objective.name().to_owned()
        }
    };
    let columns = Column::all(&saved.names[count..], others, false).zip(&saved.labels[count..]);
    Ok(Layer {
        name,
        objectives: saved.names[..count].iter().map(String::as_str).collect(),
        maximized: objectives.iter().map(Objective::is_maximized).collect(),
        labels: objectives.iter().map(label).collect(),
        values,
        columns: columns
            .map(|(column, labels)| Column { labels, ..column })
            .collect(),
        marks: &[],
        caveat: None,
        knee: best
            .knee()
            .filter(|_| best.len() == values.nrows() && best.len() > 2),
    })
}

/// The files' stems, or their whole paths if the stems do not tell them apart. One front needs no name.
fn legend(paths: &[PathBuf]) -> Vec<String> {
    let stem = |path: &PathBuf| {
        path.file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    };
    let stems: Vec<String> = paths.iter().map(stem).collect();
    match stems.len() {
        1 => vec![String::new()],
        count if (1..count).any(|i| stems[..i].contains(&stems[i])) => paths
            .iter()
            .map(|path| path.display().to_string())
            .collect(),
        _ => stems,
    }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    arguments
        .out
        .iter()
        .try_for_each(|path| Format::of(path).map(drop))?;
    check_outputs(&arguments.out, &arguments.fronts)?;
    let mut fronts = vec![Saved::read(&arguments.fronts[0], &arguments.senses, None)?];
    for path in &arguments.fronts[1..] {
        let (front, is_alike) = Saved::read_like(path, &fronts[0])?;
        if !is_alike {
            let [own, axes] = [&front, &fronts[0]]
                .map(|front| format!("`{}` and `{}`", front.names[0], front.names[1]));
            console::say(&format!(
                "note: {own} of {} are drawn on the axes of {axes}",
                path.display()
            ));
        }
        fronts.push(front);
    }
    for front in &mut fronts {
        let values = front.values();
        let mut rows = Vec::from_iter(0..values.nrows());
        let key = |row: usize| {
            values
                .row(row)
                .into_iter()
                .map(|&value| ordered_bits(value))
        };
        rows.sort_by(|&a, &b| key(a).cmp(key(b)));
        front.table = front.table.select(Axis(0), &rows);
    }
    let mut plot = Plot::new();
    for (front, name) in fronts.iter().zip(legend(&arguments.fronts)) {
        plot = plot.layer(layer(front, name)?);
    }
    arguments.look.save(plot, &arguments.out)
}
