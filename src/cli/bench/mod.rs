//! `sfrcg bench`: throughput on this machine, with each GPU engine checked against the CPU core.
//!
//! What it prints is plain text, to be pasted into a bug report. A failed check does not end it.

mod agreement;
mod functions;
mod jobs;
mod throughput;

use std::path::PathBuf;

use clap::Args;

use super::arguments::{DeviceArguments, count};
use super::outputs::{check_outputs, require_csv};
use super::{console, devices};
use crate::error::{Error, ErrorKind, Result};
use crate::plot::{Axis, Chart, Format, Series, Style};
use crate::{Adapter, Backend, Method, Options, Problem, gpu};
use throughput::Row;

const TOLERANCE: f64 = 1e-6;
/// The cheap problem that is measured unless the user names one. A dear one follows it.
const USUAL_PROBLEM: &str = "FF1";
const LEAST_SQUARES: &str = include_str!("least_squares.toml");
/// The dear problem has this many times fewer starts.
const DEAR_FACTOR: u64 = 10;
const FIRST_STARTS: u64 = 1000;
const WELDED_BEAM: &str = include_str!("../../../examples/beam.toml");
/// The points of the dense front, and the starts of the constrained problem, unless `--max-starts` is less.
/// The CPU core takes about a second for either.
const JOB_SIZE: u64 = 20_000;
const CONSTRAINED_POINTS: usize = 100;
/// The variables that change what runs, and so belong in a bug report.
const SETTINGS: [&str; 5] = [
    "WGPU_BACKEND",
    "SFRCG_SIMD",
    "SFRCG_SUBGROUPS",
    "SFRCG_TILE",
    "SFRCG_FAULT",
];

#[derive(Args)]
pub struct Arguments {
    /// A built-in name, or the path of a problem file [default: FF1, and then least squares with a data matrix, its dense front, and a constrained problem]
    problem: Option<PathBuf>,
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
    let path = arguments.problem.clone().unwrap_or(USUAL_PROBLEM.into());
    let problem = Problem::load(&path)?;
    if Format::of(&arguments.plot)? == Format::Html {
        return Err(Error::input("the benchmark plots to .svg or .png"));
    }
    arguments
        .out
        .iter()
        .try_for_each(|path| require_csv("--out", path))?;
    let outputs = arguments.out.iter().chain([&arguments.plot]);
    check_outputs(outputs, problem.files())?;
    arguments
        .options(Backend::GpuFused)
        .starts(arguments.max_starts)
        .validate(&problem)?;

    let mut bench = Bench {
        arguments,
        adapter: arguments.adapter()?,
        failures: vec![],
    };
    console::print(&describe_machine(bench.adapter))?;
    if bench.adapter.is_some() {
        let checked = functions::check(
            &arguments.options(Backend::Cpu),
            &arguments.options(Backend::Gpu),
        );
        bench.tell(checked)?;
    }
    let rows = bench.problem(problem.name(), &problem, FIRST_STARTS, arguments.max_starts)?;
    if arguments.problem.is_none() {
        let most = arguments.max_starts.div_ceil(DEAR_FACTOR);
        let name = "least squares with 1,500 rows and 120 weights";
        let dear = Problem::parse(LEAST_SQUARES)?;
        bench.problem(name, &dear, FIRST_STARTS / DEAR_FACTOR, most)?;
        let size = arguments.max_starts.clamp(2, JOB_SIZE);
        let shown = console::grouped(size);
        bench.job(
            &format!("a dense front of it, {shown} points"),
            &dear,
            |options| options.points(size as usize),
        )?;
        bench.job(
            &format!("a welded beam with four constraints, {shown} starts"),
            &Problem::parse(WELDED_BEAM)?,
            |options| options.starts(size).points(CONSTRAINED_POINTS),
        )?;
    }
    bench.plot(&problem, &rows)?;
    arguments
        .out
        .iter()
        .try_for_each(|path| throughput::save(path, &rows))?;
    console::print(&format!("\nwrote {}", arguments.plot.display()))?;
    match bench.failures.first() {
        Some(first) => Err(Error::new(ErrorKind::Device, first)),
        None => Ok(()),
    }
}

impl Arguments {
    fn options(&self, backend: Backend) -> Options {
        self.defaults(backend)
            .method(self.method)
            .tolerance(TOLERANCE)
    }

    fn defaults(&self, backend: Backend) -> Options {
        let mut options = self.device.options(backend);
        options.adapter.take_if(|_| backend == Backend::Cpu);
        options
    }

    fn adapter(&self) -> Result<Option<&'static Adapter>> {
        match gpu::choose(self.device.adapter.as_deref()) {
            Err(error) if self.device.adapter.is_none() => {
                console::say(&format!("note: {error}"));
                Ok(None)
            }
            chosen => chosen.map(Some),
        }
    }
}

fn describe_machine(adapter: Option<&Adapter>) -> String {
    use std::env::consts::{ARCH, OS};
    let mut lines = vec![format!(
        "sfrcg {} on {OS} {ARCH}",
        env!("CARGO_PKG_VERSION")
    )];
    lines.push(format!("cpu: {}", devices::processor()));
    if let Some(adapter) = adapter {
        let caveat = if adapter.is_software() {
            " (a software adapter: these timings are not a GPU's)"
        } else {
            ""
        };
        lines.push(format!("gpu: {}{caveat}", adapter.name()));
        lines.extend(
            adapter
                .facts()
                .map(|(label, fact)| format!("  {label}: {fact}")),
        );
    }
    lines.extend(
        SETTINGS
            .into_iter()
            .filter_map(|name| Some(format!("{name}={}", std::env::var(name).ok()?))),
    );
    lines.join("\n")
}

struct Bench<'a> {
    arguments: &'a Arguments,
    adapter: Option<&'static Adapter>,
    failures: Vec<String>,
}

impl Bench<'_> {
    /// Prints what a check found, and returns whether it passed. A device's failure is kept for the end.
    fn tell(&mut self, outcome: Result<String>) -> Result<bool> {
        match outcome {
            Ok(finding) => console::print(&finding).map(|()| true),
            Err(error) if error.kind() == ErrorKind::Device => {
                self.failures.push(error.to_string());
                console::print(&format!("FAILED: {error}")).map(|()| false)
            }
            Err(error) => Err(error),
        }
    }

    /// Checks each back end, and measures those that pass with `first` to `most` starts.
    fn problem(
        &mut self,
        name: &str,
        problem: &Problem,
        first: u64,
        most: u64,
    ) -> Result<Vec<Row>> {
        let arguments = self.arguments;
        console::print(&format!(
            "\n{name}, method {}, tol {TOLERANCE:e}",
            arguments.method
        ))?;
        let exact = arguments.options(Backend::Cpu);
        let mut rows = throughput::measure(problem, &exact, first, most, &[])?;
        let on_cpu = rows.len();
        for &backend in self.gpu_backends() {
            let options = arguments.options(backend);
            if self.tell(agreement::check(problem, &exact, &options, first))? {
                match throughput::measure(problem, &options, first, most, &rows[..on_cpu]) {
                    Ok(own) => rows.extend(own),
                    Err(error) => drop(self.tell(Err(error))?),
                }
            }
        }
        console::print(&format!("\n{}", throughput::table(&rows)))?;
        Ok(rows)
    }

    /// Times one whole run on each back end, with the default method and what `job` adds.
    fn job(
        &mut self,
        name: &str,
        problem: &Problem,
        job: impl Fn(Options) -> Options,
    ) -> Result<()> {
        console::print(&format!("\n{name}"))?;
        let mut timings = vec![jobs::measure(
            problem,
            &job(self.arguments.defaults(Backend::Cpu)),
        )?];
        for &backend in self.gpu_backends() {
            match jobs::measure(problem, &job(self.arguments.defaults(backend))) {
                Ok(timing) => timings.push(timing),
                Err(error) => drop(self.tell(Err(error))?),
            }
        }
        console::print(&format!("\n{}", jobs::table(&timings)))
    }

    fn gpu_backends(&self) -> &'static [Backend] {
        self.adapter
            .map_or(&[], |_| &[Backend::Gpu, Backend::GpuFused])
    }

    fn plot(&self, problem: &Problem, rows: &[Row]) -> Result<()> {
        let arguments = self.arguments;
        let is_software = self.adapter.is_some_and(Adapter::is_software);
        let mut series = Vec::new();
        for own in rows.chunk_by(|a, b| a.backend == b.backend) {
            let backend = own[0].backend;
            let name = format!(
                "{backend}{}",
                if is_software && backend != Backend::Cpu {
                    " (software)"
                } else {
                    ""
                }
            );
            series.push(Series {
                name,
                style: Style::Line,
                points: own.iter().map(|row| [row.starts, row.rate()]).collect(),
            });
        }
        let axes = ["starts", "converged starts per second"].map(|label| Axis {
            label: label.into(),
            logarithmic: true,
        });
        Chart {
            title: format!("{}, {}", problem.name(), arguments.method),
            warnings: vec![],
            axes,
            series,
        }
        .save(&arguments.plot)
        .map(drop)
    }
}
