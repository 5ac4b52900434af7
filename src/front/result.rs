//! The front that users get.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use ndarray::{Array2, ArrayView2, Axis};

use super::curve::Curve;
use super::indicators::points;
use super::marks::{Coverage, Mark};
use super::non_dominated::{NonDominated, non_dominated};
use crate::error::{Error, Result};
use crate::io::TableWriter;
use crate::problem::{Objective, Problem};

/// Distinct, non-dominated points, sorted by the first objective. Values have the user's signs.
#[derive(Clone, Debug, PartialEq)]
pub struct Front {
    pub(super) objectives: [Objective; 2],
    pub(super) third: Option<Objective>,
    variable_names: Vec<String>,
    /// The variables that are choices, by their places, with their labels.
    choices: BTreeMap<usize, Arc<[String]>>,
    pub(super) values: Array2<f64>,
    pub(super) variables: Array2<f64>,
    output_names: Vec<String>,
    outputs: Array2<f64>,
    marks: Vec<Mark>,
    /// A coverage that is not settled, with the reasons and remedies that the run gave.
    caveat: Option<(Coverage, Vec<String>)>,
}

impl Front {
    /// The front among points found elsewhere, such as the rows of several fronts together.
    pub fn new(
        objectives: [Objective; 2],
        variable_names: Vec<String>,
        values: ArrayView2<f64>,
        variables: ArrayView2<f64>,
    ) -> Result<Self> {
        let found = variables.dim();
        let wanted = (values.nrows(), variable_names.len());
        if found != wanted {
            return Err(Error::input(format!(
                "the variables have the shape {found:?}, but need {wanted:?}"
            )));
        }
        let mut minimised = if values.dim() == (0, 2) {
            vec![]
        } else {
            points(values, "set of values")?
        };
        minimised
            .iter_mut()
            .for_each(|f| *f = [0, 1].map(|i| objectives[i].sign() * f[i]));
        let mut rows = non_dominated(&minimised);
        if objectives[0].is_maximized() {
            rows.reverse();
        }
        Ok(Self {
            objectives,
            third: None,
            variable_names,
            choices: BTreeMap::new(),
            values: values.select(Axis(0), &rows),
            variables: variables.select(Axis(0), &rows),
            output_names: vec![],
            outputs: Array2::zeros((rows.len(), 0)),
            marks: vec![],
            caveat: None,
        })
    }

    /// The same front with further columns, one row of `outputs` for each of its points.
    pub fn with_outputs(self, names: Vec<String>, outputs: Array2<f64>) -> Result<Self> {
        let found = outputs.dim();
        let wanted = (self.len(), names.len());
        if found != wanted {
            return Err(Error::input(format!(
                "the outputs have the shape {found:?}, but need {wanted:?}"
            )));
        }
        Ok(Self {
            output_names: names,
            outputs,
            ..self
        })
    }

    /// The same front with `labels` for a variable whose values are positions among them.
    pub fn with_choices(mut self, variable: usize, labels: Vec<String>) -> Result<Self> {
        let is_position =
            |value: &f64| value.fract() == 0.0 && (0.0..labels.len() as f64).contains(value);
        if variable >= self.variable_names.len()
            || !self.variables.column(variable).iter().all(is_position)
        {
            return Err(Error::input(format!(
                "the front has no variable {variable} whose values are positions among {} labels",
                labels.len()
            )));
        }
        self.choices.insert(variable, labels.into());
        Ok(self)
    }

    /// The same front with these marks, which plots show.
    pub fn with_marks(self, marks: Vec<Mark>) -> Result<Self> {
        let is_outside = |&[first, last]: &[usize; 2]| first > last || last >= self.len();
        if let Some([first, last]) = marks.iter().map(|mark| mark.rows).find(is_outside) {
            return Err(Error::input(format!(
                "a front of {} points has no rows {first} to {last}",
                self.len()
            )));
        }
        Ok(Self { marks, ..self })
    }

    /// Records the run's verdict, for plots to show. For the Python package; not part of the library's interface.
    #[doc(hidden)]
    pub fn set_verdict(&mut self, coverage: Option<Coverage>, notes: &[String]) {
        let unsettled = coverage.filter(|&coverage| coverage != Coverage::Settled);
        self.caveat = unsettled.map(|coverage| (coverage, notes.to_vec()));
    }

    pub(crate) fn caveat(&self) -> Option<(Coverage, &[String])> {
        let (coverage, notes) = self.caveat.as_ref()?;
        Some((*coverage, notes))
    }

    /// `archive` must be settled.
    pub(crate) fn of(problem: &Problem, mut archive: NonDominated) -> Self {
        let count = archive.len();
        let signs = problem.signs();
        let source = |row: usize| if signs[0] < 0.0 { count - 1 - row } else { row };
        let n = problem.domain().len();
        if signs[0] < 0.0 {
            archive.x.reverse();
            archive.x.chunks_mut(n).for_each(<[f64]>::reverse);
        }
        Self {
            objectives: problem.objectives().clone(),
            third: None,
            variable_names: problem.variable_names().to_vec(),
            choices: (problem.domain().discrete.iter())
                .filter_map(|(j, levels)| Some((*j, levels.labels()?.clone())))
                .collect(),
            values: Array2::from_shape_fn((count, 2), |(row, i)| {
                signs[i] * archive.values[source(row)][i] + 0.0
            }),
            variables: Array2::from_shape_vec((count, n), archive.x)
                .expect("each point has its variables"),
            output_names: vec![],
            outputs: Array2::zeros((count, 0)),
            marks: vec![],
            caveat: None,
        }
    }

    pub(crate) fn annotate(
        &mut self,
        output_names: &[String],
        outputs: Array2<f64>,
        marks: Vec<Mark>,
    ) {
        self.output_names = output_names.to_vec();
        self.outputs = outputs;
        self.marks = marks;
    }

    /// The nearest rows that enclose a stretch between two minimised values.
    pub(crate) fn rows_around(&self, stretch: [[f64; 2]; 2]) -> [usize; 2] {
        let [a, b] = stretch.map(|value| self.objectives[0].sign() * value[0]);
        let first = self.values.column(0);
        let up_to_start = first.iter().filter(|&&value| value <= a.min(b)).count();
        let before_end = first.iter().filter(|&&value| value < a.max(b)).count();
        [
            up_to_start.saturating_sub(1),
            before_end.min(self.len() - 1),
        ]
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.values.nrows()
    }

    /// Whether there are no points, as when no start converged.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The objectives' values: points by 2, or by 3 if there is a [third](Self::third_objective).
    pub fn values(&self) -> ArrayView2<'_, f64> {
        self.values.view()
    }

    /// The variables: points by variables.
    pub fn variables(&self) -> ArrayView2<'_, f64> {
        self.variables.view()
    }

    /// The first two objectives, in the order of the columns of [`values`](Self::values).
    pub fn objectives(&self) -> &[Objective; 2] {
        &self.objectives
    }

    /// The objective of the third column of [`values`](Self::values), if there are three.
    pub fn third_objective(&self) -> Option<&Objective> {
        self.third.as_ref()
    }

    pub(crate) fn all_objectives(&self) -> impl Iterator<Item = &Objective> {
        self.objectives.iter().chain(&self.third)
    }

    /// The names of the columns of [`variables`](Self::variables).
    pub fn variable_names(&self) -> &[String] {
        &self.variable_names
    }

    /// The labels of a variable that is a choice, by its column. Its values are positions among them.
    pub fn choices(&self, variable: usize) -> Option<&[String]> {
        self.choices.get(&variable).map(|labels| &labels[..])
    }

    /// The formulas under `[outputs]`, and then any [prices](crate::Options::prices): points by their elements.
    pub fn outputs(&self) -> ArrayView2<'_, f64> {
        self.outputs.view()
    }

    /// The names of the columns of [`outputs`](Self::outputs).
    pub fn output_names(&self) -> &[String] {
        &self.output_names
    }

    /// Where the front was cut, where it is doubtful, and where each constraint binds.
    pub fn marks(&self) -> &[Mark] {
        &self.marks
    }

    /// The row of the knee: with the objectives scaled to the front's extent, the point that
    /// bulges furthest towards the ideal. On a straight or concave front it is the most balanced
    /// point. `None` if the front is empty.
    pub fn knee(&self) -> Option<usize> {
        if self.third.is_some() {
            return super::knee_3d(&self.minimised_3d());
        }
        let mut minimised: Vec<_> = self
            .pairs()
            .map(|f| [0, 1].map(|i| self.objectives[i].sign() * f[i]))
            .collect();
        let last = self.len().checked_sub(1)?;
        if self.objectives[0].is_maximized() {
            minimised.reverse();
            return Some(last - Curve::new(&minimised).knee());
        }
        Some(Curve::new(&minimised).knee())
    }

    pub(crate) fn pairs(&self) -> impl Iterator<Item = [f64; 2]> {
        self.values.outer_iter().map(|row| [row[0], row[1]])
    }

    /// Writes the objectives, the variables and the outputs, as `.npy` if `path` ends so and else as CSV.
    /// CSV has the label of a choice, and `.npy` its position.
    /// An existing file is replaced only once the new one is complete.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let mut table = TableWriter::create(path.as_ref(), self.column_names(), self.len())?;
        self.write_rows(&mut table, &[])?;
        table.commit()
    }

    pub(crate) fn column_names(&self) -> impl Iterator<Item = &str> {
        let others = self.variable_names.iter().chain(&self.output_names);
        self.all_objectives()
            .map(Objective::name)
            .chain(others.map(String::as_str))
    }

    /// Each row ends with the `same` numbers.
    pub(crate) fn write_rows(&self, table: &mut TableWriter, same: &[f64]) -> Result<()> {
        for (row, value) in self.values.outer_iter().enumerate() {
            table.numbers(value.iter().copied())?;
            for (j, &value) in self.variables.row(row).into_iter().enumerate() {
                table.number_or_label(value, self.choices(j))?;
            }
            table.numbers(self.outputs.row(row).into_iter().chain(same).copied())?;
            table.end_row()?;
        }
        Ok(())
    }
}
