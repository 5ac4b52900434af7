//! Times whole runs that do more than descend starts: a dense front, and a problem with constraints.

use crate::cli::console;
use crate::error::Result;
use crate::threads::processor_time;
use crate::{Backend, Options, Problem, Solver};

const COLUMNS: [&str; 5] = ["backend", "points", "seconds", "host_seconds", "host_share"];

pub struct Timing {
    backend: Backend,
    points: usize,
    seconds: f64,
    host_seconds: f64,
}

/// The setup counts, since a user waits for it too.
pub fn measure(problem: &Problem, options: &Options) -> Result<Timing> {
    let before = processor_time();
    let solution = Solver::new(problem, options)?.run()?;
    let summary = solution.summary();
    Ok(Timing {
        backend: summary.backend,
        points: summary.front_points,
        seconds: summary.total.as_secs_f64(),
        host_seconds: (processor_time() - before).as_secs_f64(),
    })
}

/// The first of `timings` is the CPU core's.
pub fn table(timings: &[Timing]) -> String {
    let mut lines = vec![COLUMNS.map(String::from).to_vec()];
    lines.extend(timings.iter().map(|own| {
        vec![
            own.backend.to_string(),
            console::grouped(own.points as u64),
            format!("{:.4}", own.seconds),
            format!("{:.4}", own.host_seconds),
            format!("{:.2}", own.host_seconds / timings[0].host_seconds),
        ]
    }));
    console::table(&lines, 1)
}
