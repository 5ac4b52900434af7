//! One front as a plot sees it, whether it comes from a run or from a file.

use std::collections::HashMap;

use ndarray::{ArrayView1, ArrayView2};

use crate::choice::is_price;
use crate::front::{Coverage, Front, Mark, MarkKind};
use crate::problem::Objective;

/// A variable or an output, along the front.
#[derive(Clone, Debug)]
pub struct Column<'a> {
    pub name: &'a str,
    pub values: ArrayView1<'a, f64>,
    pub is_output: bool,
    /// For a choice, what its values are positions among.
    pub labels: &'a [String],
}

#[derive(Clone, Debug)]
pub struct Layer<'a> {
    /// For the legend; empty for a front that is drawn alone.
    pub name: String,
    pub objectives: Vec<&'a str>,
    pub maximized: Vec<bool>,
    /// What the axes are called.
    pub labels: Vec<String>,
    /// Points by objectives, sorted by the first objective.
    pub values: ArrayView2<'a, f64>,
    pub columns: Vec<Column<'a>>,
    pub marks: &'a [Mark],
    /// A coverage that is not settled, with its reasons and remedies.
    pub caveat: Option<(Coverage, &'a [String])>,
    pub knee: Option<usize>,
}

pub fn axis_label(objective: &Objective) -> String {
    let sense = if objective.is_maximized() {
        "maximised"
    } else {
        "minimised"
    };
    format!("{} ({sense})", objective.name())
}

impl<'a> Column<'a> {
    pub fn all(
        names: &'a [String],
        table: ArrayView2<'a, f64>,
        is_output: bool,
    ) -> impl Iterator<Item = Self> {
        let column = move |j| table.index_axis_move(ndarray::Axis(1), j);
        names.iter().enumerate().map(move |(j, name)| Self {
            name,
            values: column(j),
            is_output,
            labels: &[],
        })
    }

    /// The name of the vector that it is an element of, or else its own.
    pub fn family(&self) -> &'a str {
        let vector = self.name.split_once('[').filter(|_| !is_price(self.name));
        vector.map_or(self.name, |(vector, _)| vector)
    }

    /// The least and the greatest finite value.
    fn range(&self) -> [f64; 2] {
        let finite = self.values.iter().filter(|value| value.is_finite());
        finite.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], &value| {
            [low.min(value), high.max(value)]
        })
    }
}

/// How much a column changes along the front, free of its units.
pub struct Change {
    /// The largest size in the column's family, whose elements are taken to share a unit.
    pub scale: f64,
    /// The column's range over that scale.
    pub share: f64,
}

impl<'a> Layer<'a> {
    pub fn of(name: String, front: &'a Front) -> Self {
        let variables = Column::all(front.variable_names(), front.variables(), false);
        let variables = variables.enumerate().map(|(j, column)| Column {
            labels: front.choices(j).unwrap_or_default(),
            ..column
        });
        let outputs = Column::all(front.output_names(), front.outputs(), true);
        Self {
            name,
            objectives: front.all_objectives().map(Objective::name).collect(),
            maximized: front
                .all_objectives()
                .map(Objective::is_maximized)
                .collect(),
            labels: front.all_objectives().map(axis_label).collect(),
            values: front.values(),
            columns: variables.chain(outputs).collect(),
            marks: front.marks(),
            caveat: front.caveat(),
            knee: front.knee().filter(|_| front.len() > 2),
        }
    }

    /// Whether its verdict is `coverage`, or one of its marks says as much.
    pub fn is(&self, coverage: Coverage) -> bool {
        let implies = |mark: &Mark| match mark.kind {
            MarkKind::Cut => coverage == Coverage::Cut,
            MarkKind::Doubtful => coverage == Coverage::Doubtful,
            MarkKind::Binds(_) | MarkKind::Assignment(_) => false,
        };
        self.caveat.is_some_and(|(own, _)| own == coverage) || self.marks.iter().any(implies)
    }

    /// The stretches of one assignment each, with its text.
    pub fn pieces(&self) -> impl Iterator<Item = (&'a str, [usize; 2])> {
        self.marks.iter().filter_map(|mark| match &mark.kind {
            MarkKind::Assignment(text) => Some((&text[..], mark.rows)),
            _ => None,
        })
    }

    pub fn len(&self) -> usize {
        self.values.nrows()
    }

    pub fn point(&self, row: usize) -> [f64; 2] {
        [self.values[[row, 0]], self.values[[row, 1]]]
    }

    pub fn points(&self) -> impl Iterator<Item = [f64; 2]> {
        (0..self.len()).map(|row| self.point(row))
    }

    /// One for each column.
    pub fn changes(&self) -> Vec<Change> {
        let ranges: Vec<_> = self.columns.iter().map(Column::range).collect();
        let mut scales: HashMap<&str, f64> = HashMap::new();
        for (column, &[low, high]) in self.columns.iter().zip(&ranges) {
            let scale = scales.entry(column.family()).or_insert(f64::MIN_POSITIVE);
            *scale = scale.max(high).max(-low);
        }
        /// A vector this small beside the largest is most likely zero, but for the solver's error.
        const NOISE: f64 = 1e-8;
        let largest = scales.values().copied().fold(0.0, f64::max);
        let change = |(column, [low, high]): (&Column, [f64; 2])| {
            let scale = scales[column.family()];
            let is_noise = column.family() != column.name && scale < NOISE * largest;
            Change {
                scale,
                share: if is_noise {
                    0.0
                } else {
                    (high / scale - low / scale).max(0.0)
                },
            }
        };
        self.columns.iter().zip(ranges).map(change).collect()
    }
}
