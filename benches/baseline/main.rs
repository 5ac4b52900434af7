//! Converged starts per second, beside a hand-written scalar solver, in one run.
//!
//! `cargo bench --bench baseline` runs it all; `-- cpu` keeps the rows of one back end.

mod problems;
mod scalar;

use std::time::Instant;

use problems::{Far1, Ff1, Mmr5, Objectives, Slc2};
use sfrcg::{Backend, Error, Method, Options, Problem, Solver, Status};

/// A population grows until a run takes this many seconds. Then the best of `REPEATS` runs counts.
const SECONDS: f64 = 1.0;
const REPEATS: usize = 3;
const CONFIGURATIONS: [(Backend, Method); 6] = [
    (Backend::Cpu, Method::Classic),
    (Backend::Cpu, Method::Sfrcg),
    (Backend::Gpu, Method::Classic),
    (Backend::Gpu, Method::Sfrcg),
    (Backend::GpuFused, Method::Classic),
    (Backend::GpuFused, Method::Sfrcg),
];

#[derive(Default)]
struct Measurement {
    starts: u64,
    converged: u64,
    evaluations: u64,
    seconds: f64,
    bytes: u64,
    round_trips: u64,
}

impl Measurement {
    fn rate(&self) -> f64 {
        self.converged as f64 / self.seconds
    }

    fn print(&self, problem: &str, solver: &str, baseline: f64) {
        let starts = self.starts;
        let rate = self.rate();
        let trips = self.round_trips;
        let [evaluations, bytes] =
            [self.evaluations, self.bytes].map(|total| total as f64 / starts as f64);
        println!(
            "| {problem} | {solver} | {starts} | {rate:.0} | {:.2} | {evaluations:.1} | {bytes:.0} | {trips} |",
            rate / baseline
        );
    }
}

fn measure(
    least: u64,
    mut run: impl FnMut(u64) -> Result<Measurement, Error>,
) -> Result<Measurement, Error> {
    let mut best = run(least)?;
    while best.seconds < SECONDS {
        best = run(best.starts * if best.seconds < SECONDS / 8.0 { 8 } else { 2 })?;
    }
    for _ in 1..REPEATS {
        best.seconds = best.seconds.min(run(best.starts)?.seconds);
    }
    Ok(best)
}

/// Each configuration's rate over the baseline's. No population is smaller than `least`, so that
/// the few slowest starts do not decide the figure.
fn contest<const N: usize, P: Objectives<N>>(
    least: u64,
    configurations: &[(Backend, Method)],
) -> Result<Vec<f64>, Error> {
    let baseline = measure(least, |starts| {
        let began = Instant::now();
        let (converged, evaluations) = scalar::run::<N, P>(starts);
        Ok(Measurement {
            starts,
            converged,
            evaluations,
            seconds: began.elapsed().as_secs_f64(),
            ..Default::default()
        })
    })?;
    baseline.print(P::NAME, "scalar baseline", baseline.rate());
    let problem = Problem::load(P::NAME)?;
    let ratio = |&(backend, method): &(Backend, Method)| {
        let ours = measure(least, |starts| {
            // With `points`, memory stays small; the filling comes after the time that counts.
            let options = Options::new()
                .backend(backend)
                .method(method)
                .tolerance(scalar::TOLERANCE)
                .starts(starts);
            let summary = Solver::new(&problem, &options.points(2))?
                .run_with(&mut SkipFilling)?
                .summary()
                .clone();
            let converged = summary.count(Status::Converged);
            let evaluations = summary.evaluations;
            let seconds = summary.solve.as_secs_f64();
            Ok(Measurement {
                starts,
                converged,
                evaluations,
                seconds,
                bytes: summary.bytes_moved,
                round_trips: summary.round_trips,
            })
        })?;
        ours.print(P::NAME, &format!("{backend}, {method}"), baseline.rate());
        Ok(ours.rate() / baseline.rate())
    };
    configurations.iter().map(ratio).collect()
}

struct SkipFilling;

impl sfrcg::Observer for SkipFilling {
    fn progress(&mut self, progress: sfrcg::Progress) -> std::ops::ControlFlow<()> {
        match progress.phase {
            sfrcg::Phase::Filling => std::ops::ControlFlow::Break(()),
            _ => std::ops::ControlFlow::Continue(()),
        }
    }
}

fn main() -> Result<(), Error> {
    let only = std::env::args()
        .skip(1)
        .find(|argument| !argument.starts_with('-'))
        .map(|name| name.parse())
        .transpose()?;
    let chosen: Vec<_> = CONFIGURATIONS
        .into_iter()
        .filter(|(backend, _)| only.is_none_or(|only: Backend| only == *backend))
        .collect();
    if let Some(adapter) = sfrcg::adapters().first() {
        println!(
            "adapter: {}{}\n",
            adapter.name(),
            if adapter.is_software() {
                " (software, not a GPU)"
            } else {
                ""
            }
        );
    }
    println!(
        "| problem | solver | starts | converged per second | over baseline | evaluations per start | bytes per start | round trips |"
    );
    let ratios = [
        contest::<2, Ff1>(200_000, &chosen)?,
        contest::<2, Far1>(200_000, &chosen)?,
        contest::<100, Slc2>(4000, &chosen)?,
        contest::<100, Mmr5>(256, &chosen)?,
    ];
    println!("\ngeometric means over the baseline:");
    for (index, (backend, method)) in chosen.iter().enumerate() {
        println!(
            "{backend}, {method}: {:.2}",
            ratios
                .iter()
                .map(|row| row[index])
                .product::<f64>()
                .powf(0.25)
        );
    }
    Ok(())
}
