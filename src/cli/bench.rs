//! `sfrcg bench`: throughput on this machine, with each GPU engine checked against the CPU core.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use ndarray::Array2;

use super::arguments::{DeviceArguments, check_outputs, count, require_csv};
use super::{console, devices};
use crate::error::{Error, ErrorKind, Result};
use crate::io::TableWriter;
use crate::plot::{Axis, Chart, Format, Series, Style};
use crate::{Backend, EndPoint, Method, Observer, Options, Problem, Solver, Status, gpu};

const TOLERANCE: f64 = 1e-6;
/// How many starts are compared between back ends.
const CHECKED_STARTS: u64 = 1000;
/// A larger population is not tried once a run takes this long.
const LONG_RUN: Duration = Duration::from_secs(2);
/// Shorter runs are repeated, and the fastest counts.
const SHORT_RUN: Duration = Duration::from_millis(300);
const COLUMNS: [&str; 7] =
    ["backend", "starts", "converged", "seconds", "converged_per_second", "evaluations_per_start", "bytes_per_start"];

#[derive(Args)]
pub struct Arguments {
    /// A built-in name, or the path of a problem file
    #[arg(default_value = "FF1")]
    problem: PathBuf,
    /// sfrcg or classic
    #[arg(long, default_value_t)]
    method: Method,
    /// The largest population; sizes grow tenfold from 1000, and stop once a run takes 2 s
    #[arg(long, value_name = "N", default_value_t = 10_000_000, value_parser = count::<u64>)]
    max_starts: u64,
    /// Draw throughput against population size, as .svg or .png
    #[arg(long, value_name = "FILE", default_value = "sfrcg-bench.svg")]
    plot: PathBuf,
    /// Also write the table as CSV
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    device: DeviceArguments,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let problem = Problem::load(&arguments.problem)?;
    if Format::of(&arguments.plot)? == Format::Html {
        return Err(Error::input("the benchmark plots to .svg or .png"));
    }
    arguments.out.iter().try_for_each(|path| require_csv("--out", path))?;
    check_outputs(
        &arguments.out.iter().chain([&arguments.plot]).map(PathBuf::as_path).collect::<Vec<_>>(),
        &[&arguments.problem],
    )?;
    let options = |backend| {
        let mut options = arguments.device.options(backend).method(arguments.method).tolerance(TOLERANCE);
        options.adapter.take_if(|_| backend == Backend::Cpu);
        options
    };
    options(Backend::GpuFused).starts(arguments.max_starts).validate(&problem)?;
    console::print(&format!(
        "{}, method {}, tol {TOLERANCE:e}\ncpu: {}",
        problem.name(),
        arguments.method,
        devices::processor()
    ))?;
    let (mut backends, mut software) = (vec![Backend::Cpu], false);
    match gpu::choose(arguments.device.adapter.as_deref()) {
        Ok(adapter) => {
            software = adapter.is_software();
            let caveat = if software { " (a software adapter: these timings are not a GPU's)" } else { "" };
            console::print(&format!("gpu: {}{caveat}", adapter.name()))?;
            backends.extend([Backend::Gpu, Backend::GpuFused]);
        }
        Err(error) if arguments.device.adapter.is_none() => console::say(&format!("note: {error}")),
        Err(error) => return Err(error),
    }
    for &backend in &backends[1..] {
        console::print(&agreement(&problem, &options(Backend::Cpu), &options(backend))?)?;
    }

    let (mut rows, mut series) = (Vec::new(), Vec::new());
    for backend in backends {
        let own = measure(&problem, &options(backend), arguments.max_starts)?;
        let name = format!("{backend}{}", if software && backend != Backend::Cpu { " (software)" } else { "" });
        series.push(Series { name, style: Style::Line, points: own.iter().map(|row| [row[0], row[3]]).collect() });
        rows.extend(own.into_iter().map(|row| (backend, row)));
    }
    let axes = ["starts", "converged starts per second"].map(|label| Axis { label: label.into(), logarithmic: true });
    Chart { title: format!("{}, {}", problem.name(), arguments.method), axes, series }.save(&arguments.plot)?;
    report(&rows, arguments)
}

/// For each population, the numbers of [`COLUMNS`].
fn measure(problem: &Problem, options: &Options, most: u64) -> Result<Vec<[f64; 6]>> {
    let mut rows = Vec::new();
    let sizes =
        std::iter::successors(Some(1000u64), |size| Some(size * 10)).take_while(|&size| size < most).chain([most]);
    for starts in sizes {
        let mut solver = Solver::new(problem, &options.clone().starts(starts))?;
        // With points, memory stays small; filling comes after the time that is measured.
        solver.options.points = (starts > 1_000_000).then_some(2);
        let mut best = solver.run()?.summary().clone();
        for _ in 0..if best.solve < SHORT_RUN { 3 } else { 0 } {
            best.solve = best.solve.min(solver.run()?.summary().solve);
        }
        let (converged, seconds, starts) =
            (best.count(Status::Converged) as f64, best.solve.as_secs_f64(), starts as f64);
        rows.push([
            starts,
            converged,
            seconds,
            converged / seconds,
            best.evaluations as f64 / starts,
            best.bytes_moved as f64 / starts,
        ]);
        if best.solve > LONG_RUN {
            break;
        }
    }
    Ok(rows)
}

fn report(rows: &[(Backend, [f64; 6])], arguments: &Arguments) -> Result<()> {
    let mut lines = vec![COLUMNS.map(|name| name.replace('_', " ")).to_vec()];
    for (backend, [starts, converged, seconds, rate, evaluations, bytes]) in rows {
        let [starts, converged, rate, bytes] =
            [starts, converged, rate, bytes].map(|number| console::grouped(number.round() as u64));
        lines.push(vec![
            backend.to_string(),
            starts,
            converged,
            format!("{seconds:.4}"),
            rate,
            format!("{evaluations:.1}"),
            bytes,
        ]);
    }
    console::print(&format!("\n{}\n\nwrote {}", console::table(&lines, 1), arguments.plot.display()))?;
    let Some(path) = &arguments.out else { return Ok(()) };
    let mut table = TableWriter::create(path, COLUMNS, 0)?;
    for (backend, numbers) in rows {
        table.text(&backend.to_string());
        table.numbers(*numbers)?;
        table.end_row()?;
    }
    table.commit()
}

/// Every start's end point, one after another.
struct Positions(Vec<f64>);

impl Observer for Positions {
    fn end(&mut self, end: &EndPoint) {
        self.0.extend(end.variables);
    }
}

/// Whole descents part ways through rounding, so the comparison is of the first steps, and of the
/// objectives and gradients at the starts.
fn agreement(problem: &Problem, cpu: &Options, gpu: &Options) -> Result<String> {
    let (domain, n) = (problem.domain(), problem.domain().len());
    let after = |options: &Options, steps| -> Result<(Solver, Vec<f64>)> {
        let (solver, mut positions) =
            (Solver::new(problem, &options.clone().starts(CHECKED_STARTS).max_iterations(steps))?, Positions(vec![]));
        solver.run_with(&mut positions)?;
        Ok((solver, positions.0))
    };
    let ((exact, ours), (solver, theirs)) = (after(cpu, 2)?, after(gpu, 2)?);
    let alike = ours.chunks(n).zip(theirs.chunks(n)).filter(|(a, b)| domain.distance(a, b) < 1e-3).count();
    let share = alike as f64 / CHECKED_STARTS as f64;

    let starts = Array2::from_shape_vec((CHECKED_STARTS as usize, n), after(gpu, 0)?.1).expect("every start ended");
    let ((values, gradients), (single_values, single_gradients)) =
        (exact.evaluate(starts.view())?, solver.evaluate(starts.view())?);
    let pairs = [(values.into_dyn(), single_values.into_dyn()), (gradients.into_dyn(), single_gradients.into_dyn())];
    let errors = pairs.iter().map(|(exact, single)| {
        let finite = || exact.iter().zip(single).filter(|(exact, _)| exact.is_finite());
        let size = finite().map(|(exact, _)| exact.abs()).fold(f64::MIN_POSITIVE, f64::max);
        finite().map(|(exact, single)| (exact - single).abs() / size).max_by(f64::total_cmp).unwrap_or(0.0)
    });
    let error = errors.max_by(f64::total_cmp).unwrap_or(0.0);
    let finding = format!(
        "relative error {error:.0e} in values and gradients; {:.1}% of starts at the same point after 2 steps",
        100.0 * share
    );
    match error < 1e-3 && share >= 0.8 {
        true => Ok(format!("{} agrees with the CPU core: {finding}", solver.backend())),
        false => {
            Err(Error::new(ErrorKind::Device, format!("{} disagrees with the CPU core: {finding}", solver.backend())))
        }
    }
}
