//! Measures a back end on growing populations.

use std::path::Path;
use std::time::Duration;

use crate::cli::console;
use crate::error::Result;
use crate::io::TableWriter;
use crate::threads::processor_time;
use crate::{Backend, Options, Problem, Solver, Status};

/// A larger population is not tried once a run takes this long.
const LONG_RUN: Duration = Duration::from_secs(2);
/// Shorter runs are repeated this often, and the fastest counts.
const SHORT_RUN: Duration = Duration::from_millis(300);
const REPEATS: usize = 3;
/// Past this many starts, the whole front would take much memory.
const MOST_KEPT: u64 = 1_000_000;
const COLUMNS: [&str; 9] = [
    "backend",
    "starts",
    "converged",
    "seconds",
    "converged_per_second",
    "evaluations_per_start",
    "bytes_per_start",
    "evaluations_per_second",
    "host_share",
];

pub struct Row {
    pub backend: Backend,
    pub starts: f64,
    converged: f64,
    seconds: f64,
    evaluations: f64,
    bytes: f64,
    /// The processor time of the host, and its share of what the CPU core takes for as many starts.
    host_seconds: f64,
    host_share: f64,
}

impl Row {
    pub fn rate(&self) -> f64 {
        self.converged / self.seconds
    }

    /// In the order of [`COLUMNS`], each with the decimals to print.
    fn numbers(&self) -> [(f64, usize); 8] {
        [
            (self.starts, 0),
            (self.converged, 0),
            (self.seconds, 4),
            (self.rate(), 0),
            (self.evaluations / self.starts, 1),
            (self.bytes / self.starts, 0),
            (self.evaluations / self.seconds, 0),
            (self.host_share, 2),
        ]
    }
}

/// Populations grow tenfold from `first`, up to `most`. `on_cpu` has the CPU core's rows, unless these are they.
pub fn measure(
    problem: &Problem,
    options: &Options,
    first: u64,
    most: u64,
    on_cpu: &[Row],
) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    let sizes =
        std::iter::successors(Some(first), |size| Some(size * 10)).take_while(|&size| size < most);
    for starts in sizes.chain([most]) {
        let mut solver = Solver::new(problem, &options.clone().starts(starts))?;
        // With points, memory stays small; filling comes after the time that is measured.
        solver.options.points = (starts > MOST_KEPT).then_some(2);
        let run = || -> Result<_> {
            let before = processor_time();
            let summary = solver.run()?.summary().clone();
            Ok((summary, (processor_time() - before).as_secs_f64()))
        };
        let (mut best, mut host_seconds) = run()?;
        for _ in 0..if best.solve < SHORT_RUN { REPEATS } else { 0 } {
            let (again, host_again) = run()?;
            best.solve = best.solve.min(again.solve);
            host_seconds = host_seconds.min(host_again);
        }
        // Past the CPU core's largest population, its time is taken to grow in proportion.
        let alike = on_cpu.get(rows.len()).or(on_cpu.last());
        let whole = alike.map_or(host_seconds, |row| {
            row.host_seconds * starts as f64 / row.starts
        });
        rows.push(Row {
            backend: solver.backend(),
            starts: starts as f64,
            converged: best.count(Status::Converged) as f64,
            seconds: best.solve.as_secs_f64(),
            evaluations: best.evaluations as f64,
            bytes: best.bytes_moved as f64,
            host_seconds,
            host_share: host_seconds / whole,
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
