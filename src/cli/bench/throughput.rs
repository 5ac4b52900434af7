//! Measures a back end on growing populations.

use std::path::Path;
use std::time::Duration;

use crate::cli::console;
use crate::error::Result;
use crate::io::TableWriter;
use crate::{Backend, Options, Problem, Solver, Status};

/// A larger population is not tried once a run takes this long.
const LONG_RUN: Duration = Duration::from_secs(2);
/// Shorter runs are repeated this often, and the fastest counts.
const SHORT_RUN: Duration = Duration::from_millis(300);
const REPEATS: usize = 3;
/// Past this many starts, the whole front would take much memory.
const MOST_KEPT: u64 = 1_000_000;
const COLUMNS: [&str; 8] = [
    "backend",
    "starts",
    "converged",
    "seconds",
    "converged_per_second",
    "evaluations_per_start",
    "bytes_per_start",
    "evaluations_per_second",
];

pub struct Row {
    pub backend: Backend,
    pub starts: f64,
    converged: f64,
    seconds: f64,
    evaluations: f64,
    bytes: f64,
}

impl Row {
    pub fn rate(&self) -> f64 {
        self.converged / self.seconds
    }

    /// In the order of [`COLUMNS`], each with the decimals to print.
    fn numbers(&self) -> [(f64, usize); 7] {
        [
            (self.starts, 0),
            (self.converged, 0),
            (self.seconds, 4),
            (self.rate(), 0),
            (self.evaluations / self.starts, 1),
            (self.bytes / self.starts, 0),
            (self.evaluations / self.seconds, 0),
        ]
    }
}

/// Populations grow tenfold from `first`, up to `most`.
pub fn measure(problem: &Problem, options: &Options, first: u64, most: u64) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    let sizes =
        std::iter::successors(Some(first), |size| Some(size * 10)).take_while(|&size| size < most);
    for starts in sizes.chain([most]) {
        let mut solver = Solver::new(problem, &options.clone().starts(starts))?;
        // With points, memory stays small; filling comes after the time that is measured.
        solver.options.points = (starts > MOST_KEPT).then_some(2);
        let mut best = solver.run()?.summary().clone();
        for _ in 0..if best.solve < SHORT_RUN { REPEATS } else { 0 } {
            best.solve = best.solve.min(solver.run()?.summary().solve);
        }
        rows.push(Row {
            backend: solver.backend(),
            starts: starts as f64,
            converged: best.count(Status::Converged) as f64,
            seconds: best.solve.as_secs_f64(),
            evaluations: best.evaluations as f64,
            bytes: best.bytes_moved as f64,
        });
        if best.solve > LONG_RUN {
            break;
        }
    }
    Ok(rows)
}

pub fn table(rows: &[Row]) -> String {
    let shown = |(number, decimals): (f64, usize)| match decimals {
        0 => console::grouped(number.round() as u64),
        _ => format!("{number:.decimals$}"),
    };
    let mut lines = vec![COLUMNS.map(|name| name.replace("_per_", "/")).to_vec()];
    lines.extend(
        rows.iter()
            .map(|row| [&[row.backend.to_string()][..], &row.numbers().map(shown)].concat()),
    );
    console::table(&lines, 1)
}

pub fn save(path: &Path, rows: &[Row]) -> Result<()> {
    let mut table = TableWriter::create(path, COLUMNS, 0)?;
    for row in rows {
        table.text(&row.backend.to_string());
        table.numbers(row.numbers().map(|(number, _)| number))?;
        table.end_row()?;
    }
    table.commit()
}
