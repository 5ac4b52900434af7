//! `sfrcg plot`, and the options of pictures that `solve` shares.

use std::path::{Path, PathBuf};

use clap::Args;
use ndarray::{Array2, Axis, s};

use super::arguments::maximized;
use super::console;
use super::outputs::check_outputs;
use crate::error::Result;
use crate::io::Table;
use crate::plot::{Column, Format, Layer, axis_label};
use crate::{Front, Objective, Plot};

#[derive(Args)]
pub struct Arguments {
    /// CSV or .npy files whose first two columns are the objectives
    #[arg(required = true, value_name = "FRONT")]
    fronts: Vec<PathBuf>,
    /// The picture, as .svg, .png or an interactive .html page; may be repeated
    #[arg(long, value_name = "FILE", required = true)]
    out: Vec<PathBuf>,
    /// The column of an objective that is maximised (f1 or f2 without a header); may be repeated
    #[arg(long, alias = "maximise", value_name = "NAME")]
    maximize: Vec<String>,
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

/// A front as a file holds it, which does not say what is maximised.
struct Saved {
    names: Vec<String>,
    /// For each column, the labels that its values are positions among, if any.
    labels: Vec<Vec<String>>,
    /// Sorted by the first column.
    table: Array2<f64>,
}

fn is_same(a: &str, b: &str) -> bool {
    a.to_lowercase() == b.to_lowercase()
}

impl Saved {
    /// `first` is the front that names the axes.
    fn read(path: &Path, first: Option<&Self>) -> Result<Self> {
        let (mut table, mut names, labels) = Table::read(path, &[])?.front_with_columns()?;
        if let Some([across, up, ..]) = first.map(|first| &first.names[..])
            && !(is_same(&names[0], across) && is_same(&names[1], up))
        {
            if is_same(&names[0], up) && is_same(&names[1], across) {
                names.swap(0, 1);
                table
                    .slice_mut(s![.., ..2])
                    .outer_iter_mut()
                    .for_each(|mut row| row.swap(0, 1));
            } else if names[..2] != ["f1", "f2"] {
                let own = format!("`{}` and `{}` of {}", names[0], names[1], path.display());
                console::say(&format!(
                    "note: {own} are drawn on the axes of `{across}` and `{up}`"
                ));
            }
        }
        let mut rows = Vec::from_iter(0..table.nrows());
        rows.sort_by(|&a, &b| table[[a, 0]].total_cmp(&table[[b, 0]]));
        Ok(Self {
            names,
            labels,
            table: table.select(Axis(0), &rows),
        })
    }

    fn objectives(&self, maximize: &[String]) -> Result<[Objective; 2]> {
        let senses = maximized(&self.names[..2], maximize)?;
        Ok([0, 1].map(|i| match senses[i] {
            true => Objective::maximize(&self.names[i]),
            false => Objective::minimize(&self.names[i]),
        }))
    }

    /// Every row is drawn. There is a knee only if the rows are a front under the senses of `objectives`.
    fn layer(&self, name: String, objectives: &[Objective; 2]) -> Result<Layer<'_>> {
        let (values, others) = self.table.view().split_at(Axis(1), 2);
        let best = Front::new(
            objectives.clone(),
            vec![],
            values,
            values.slice(s![.., ..0]),
        )?;
        let are_senses_given = objectives.iter().any(Objective::is_maximized);
        let label = |objective: &Objective| {
            if are_senses_given {
                axis_label(objective)
            } else {
                objective.name().to_owned()
            }
        };
        Ok(Layer {
            name,
            objectives: [&self.names[0], &self.names[1]],
            labels: objectives.each_ref().map(label),
            values,
            columns: (Column::all(&self.names[2..], others, false).zip(&self.labels[2..]))
                .map(|(column, labels)| Column { labels, ..column })
                .collect(),
            marks: &[],
            caveat: None,
            knee: best
                .knee()
                .filter(|_| best.len() == values.nrows() && best.len() > 2),
        })
    }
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
    let mut fronts: Vec<Saved> = Vec::new();
    for path in &arguments.fronts {
        fronts.push(Saved::read(path, fronts.first())?);
    }
    let objectives = fronts[0].objectives(&arguments.maximize)?;
    let mut plot = Plot::new();
    for (front, name) in fronts.iter().zip(legend(&arguments.fronts)) {
        plot = plot.layer(front.layer(name, &objectives)?);
    }
    arguments.look.save(plot, &arguments.out)
}
