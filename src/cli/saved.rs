//! A front as a file holds it, which does not say how many objectives there are, or which are maximised.

use std::path::Path;

use clap::Args;
use ndarray::{Array2, ArrayView2, Axis, s};

use super::arguments::maximized;
use super::console;
use crate::Objective;
use crate::error::{Error, Result};
use crate::front::{non_dominated, non_dominated_3d};
use crate::io::Table;

#[derive(Args)]
pub struct Senses {
    /// The column of an objective that is maximised (f1, f2 or f3 without a header); may be repeated
    #[arg(long, alias = "maximise", value_name = "NAME")]
    maximize: Vec<String>,
    /// How many of the first columns are objectives [default: 3 if the rows are a front only in three, else 2]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(2..=3))]
    objectives: Option<u8>,
}

pub struct Saved {
    pub names: Vec<String>,
    /// For each column, the labels that its values are positions among, if any.
    pub labels: Vec<Vec<String>>,
    pub table: Array2<f64>,
    pub objectives: Vec<Objective>,
}

fn is_same(a: &str, b: &str) -> bool {
    a.to_lowercase() == b.to_lowercase()
}

impl Saved {
    /// `count` is the number of objectives, if something else has shown it.
    pub fn read(path: &Path, senses: &Senses, count: Option<usize>) -> Result<Self> {
        let mut saved = Self::of_file(path)?;
        let count = senses.objectives.map(usize::from).or(count).unwrap_or_else(|| {
            let is_surface = saved.is_surface(senses);
            if is_surface {
                console::say(&format!("note: the first three columns of {} are taken as objectives; --objectives says otherwise", path.display()));
            }
            2 + usize::from(is_surface)
        });
        saved.take_objectives(path, count)?;
        let maximized = maximized(&saved.names[..count], &senses.maximize)?;
        let objective = |(name, is_maximized)| {
            if is_maximized {
                Objective::maximize(name)
            } else {
                Objective::minimize(name)
            }
        };
        saved.objectives = saved.names.iter().zip(maximized).map(objective).collect();
        Ok(saved)
    }

    /// With the objectives of `first`, and in their order if it has their names. Returns whether it has those, or none.
    pub fn read_like(path: &Path, first: &Self) -> Result<(Self, bool)> {
        let (mut saved, count) = (Self::of_file(path)?, first.objectives.len());
        saved.take_objectives(path, count)?;
        let place = |name: &String| {
            saved.names[..count]
                .iter()
                .position(|own| is_same(own, name))
        };
        let order = first.names[..count]
            .iter()
            .map(place)
            .collect::<Option<Vec<_>>>();
        let order = order.filter(|order| (0..count).all(|column| order.contains(&column)));
        if let Some(order) = &order {
            let values = saved.table.select(Axis(1), order);
            saved.table.slice_mut(s![.., ..count]).assign(&values);
            saved.names[..count].clone_from_slice(&first.names[..count]);
        }
        saved.objectives = first.objectives.clone();
        let is_alike = order.is_some() || saved.names[..2] == ["f1", "f2"];
        Ok((saved, is_alike))
    }

    fn of_file(path: &Path) -> Result<Self> {
        let (table, names, labels) = Table::read(path, &[])?.front_with_columns()?;
        Ok(Self {
            names,
            labels,
            table,
            objectives: vec![],
        })
    }

    fn take_objectives(&mut self, path: &Path, count: usize) -> Result<()> {
        if self.names.len() < count || !self.labels[count - 1].is_empty() {
            return Err(Error::input(format!(
                "{}: a front of three objectives needs three columns of numbers",
                path.display()
            )));
        }
        if count == 3 && self.names[..3] == ["f1", "f2", "x[0]"] {
            let elements = (0..self.names.len() - 3).map(|j| format!("x[{j}]"));
            self.names = ["f1", "f2", "f3"]
                .map(String::from)
                .into_iter()
                .chain(elements)
                .collect();
        }
        Ok(())
    }

    /// Whether the rows are all non-dominated in three columns, and mostly dominated in two, whatever their senses.
    fn is_surface(&self, senses: &Senses) -> bool {
        /// Fewer rows may be so by chance.
        const FEWEST_ROWS: usize = 8;
        let count = self.table.nrows();
        let three = self.names.get(..3).filter(|_| {
            count >= FEWEST_ROWS && self.table.column(2).iter().all(|own| own.is_finite())
        });
        let Some(Ok(maximized)) = three.map(|names| maximized(names, &senses.maximize)) else {
            return false;
        };
        let is_curve = [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]]
            .iter()
            .any(|signs: &[f64; 2]| {
                let pairs = Vec::from_iter(
                    self.table
                        .outer_iter()
                        .map(|row| [0, 1].map(|i| signs[i] * row[i])),
                );
                2 * non_dominated(&pairs).len() > count
            });
        let triples = || {
            Vec::from_iter(
                self.table
                    .outer_iter()
                    .map(|row| [0, 1, 2].map(|i| if maximized[i] { -row[i] } else { row[i] })),
            )
        };
        !is_curve && non_dominated_3d(&triples(), 0.0).len() == count
    }

    pub fn values(&self) -> ArrayView2<'_, f64> {
        self.table.slice(s![.., ..self.objectives.len()])
    }

    pub fn minimised(&self) -> Array2<f64> {
        &self.values() * &ndarray::Array1::from_iter(self.objectives.iter().map(Objective::sign))
    }
}
