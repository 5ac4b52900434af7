//! `sfrcg solve`

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::Args;
use indicatif::{ProgressBar, ProgressStyle};
use ndarray::{Array2, Axis, concatenate};

use super::arguments::{DeviceArguments, ProblemArguments, count};
use super::outputs::{check_outputs, require_csv};
use super::plot::Look;
use super::{console, report};
use crate::error::{Error, ErrorKind, Result};
use crate::io::TableWriter;
use crate::plot::Format;
use crate::{
    Backend, EndPoint, Front, Method, Objective, Observer, Options, Phase, Plot, Precision,
    Problem, Progress, Solver,
};

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Arguments {
    #[command(flatten)]
    problem: ProblemArguments,
    /// Return K points, spread evenly along the whole front
    #[arg(long, value_name = "K", value_parser = count::<usize>)]
    points: Option<usize>,
    /// Multiply what --points may spend on searching; raise it if the coverage is doubtful
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0)]
    effort: f64,
    /// Spread the points evenly on logarithmic axes: x for the first objective, y, or xy
    #[arg(long, value_name = "AXES", value_parser = axes, requires = "points")]
    log_spacing: Option<[bool; 2]>,
    /// Write the front, as CSV or .npy
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Draw the front, as .svg, .png or an interactive .html page; may be repeated
    #[arg(long, value_name = "FILE")]
    plot: Vec<PathBuf>,
    #[command(flatten)]
    look: Look,
    /// Write every start's end point, as CSV
    #[arg(long, value_name = "FILE")]
    all: Option<PathBuf>,
    /// Print the summary as one JSON object
    #[arg(long)]
    json: bool,
    /// How many uniform starts to draw [default: 4000, fewer for many variables; with --points, as many as pay]
    #[arg(long, value_name = "N", value_parser = count::<u64>)]
    starts: Option<u64>,
    /// Start from the rows of a CSV or .npy file; may be repeated
    #[arg(long, value_name = "FILE")]
    starts_from: Vec<PathBuf>,
    /// End by about then, with the best front so far
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    time_limit: Option<Duration>,
    /// Log each round of the run on standard error
    #[arg(long)]
    verbose: bool,
    /// The seed that starts are drawn with
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// sfrcg, classic (as printed in the paper), sd or fr
    #[arg(long, default_value_t)]
    method: Method,
    /// Converged when the squared norm of the gradient combination is under T [default: a test without units]
    #[arg(long, value_name = "T")]
    tol: Option<f64>,
    /// The most steps for each start
    #[arg(long, value_name = "K", default_value_t = Options::new().max_iterations, value_parser = count::<u32>)]
    max_iter: u32,
    /// auto, cpu, gpu or gpu-fused
    #[arg(long, default_value_t)]
    backend: Backend,
    /// double, or single to accept a GPU's values for a dense front, good to about 1e-5 of its span
    #[arg(long, default_value_t)]
    precision: Precision,
    #[command(flatten)]
    device: DeviceArguments,
    /// The most starts in progress in one batch [default: by the device]
    #[arg(long, value_name = "N", value_parser = count::<usize>)]
    batch: Option<usize>,
    /// Run only part I of N of the starts, counting from 1
    #[arg(long, value_name = "I/N", value_parser = shard, default_value = "1/1")]
    shard: (u64, u64),
    /// Save progress to this file, and resume from it if it exists
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,
}

fn axes(text: &str) -> Result<[bool; 2], String> {
    match text {
        "x" | "y" | "xy" => Ok([text.contains('x'), text.contains('y')]),
        _ => Err("expected x, y or xy".into()),
    }
}

fn seconds(text: &str) -> Result<Duration, String> {
    let limit = text
        .parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    limit.ok_or_else(|| "expected a number of seconds above 0, such as 2.5".into())
}

fn shard(text: &str) -> Result<(u64, u64), String> {
    let (index, total) = text.split_once('/').ok_or("expected I/N, such as 1/8")?;
    Ok((count(index)?, count(total)?))
}

impl Arguments {
    fn options(&self, problem: &Problem) -> Result<Options> {
        let mut options = self
            .device
            .options(self.backend)
            .seed(self.seed)
            .method(self.method);
        options = options
            .max_iterations(self.max_iter)
            .shard(self.shard.0, self.shard.1);
        options.points = self.points;
        options.tolerance = self.tol;
        options.batch = self.batch;
        options.precision = self.precision;
        options.time_limit = self.time_limit;
        options = options
            .effort(self.effort)
            .log_spacing(self.log_spacing.unwrap_or_default());
        options.checkpoint = self.checkpoint.clone();
        if let Some(count) = self.starts {
            options = options.starts(count);
        }
        let files = self
            .starts_from
            .iter()
            .map(|path| problem.read_points(path))
            .collect::<Result<Vec<Array2<f64>>>>()?;
        let files: Vec<_> = files.iter().map(|points| points.view()).collect();
        // The files have equal widths, so this fails only when there are none.
        Ok(match concatenate(Axis(0), &files) {
            Ok(points) => options.starts_from(points),
            Err(_) => options,
        })
    }

    fn check_outputs(&self, problem: &Problem) -> Result<()> {
        self.plot
            .iter()
            .try_for_each(|path| Format::of(path).map(drop))?;
        if self.all.is_some() && !problem.domain().discrete.is_empty() {
            return Err(Error::input(
                "--all lists where the starts end, and a search over discrete variables is not made of starts; use --out without --points for every design of the front",
            ));
        }
        self.all
            .iter()
            .try_for_each(|path| require_csv("--all", path))?;
        self.out
            .iter()
            .try_for_each(|path| TableWriter::check_name(path))?;
        let outputs = self
            .out
            .iter()
            .chain(&self.all)
            .chain(&self.plot)
            .chain(&self.checkpoint);
        check_outputs(outputs, problem.files().iter().chain(&self.starts_from))
    }

    /// Tries every output, so that one failure does not lose the others.
    fn save(&self, front: &Front) -> Result<()> {
        if front.is_empty() && (self.out.is_some() || !self.plot.is_empty()) {
            return Err(Error::new(
                ErrorKind::NoResult,
                "no start converged, so the front is empty and was not written",
            ));
        }
        let saved = self.out.iter().try_for_each(|path| front.save(path));
        saved.and(
            self.look
                .spaced(self.log_spacing, front)
                .save(Plot::new().front("", front), &self.plot),
        )
    }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let began = Instant::now();
    if arguments.verbose {
        console::log_rounds();
    }
    let problem = arguments.problem.load()?;
    arguments.check_outputs(&problem)?;
    let mut solver = Solver::new(&problem, &arguments.options(&problem)?)?;
    solver.setup = began.elapsed();
    console::catch_interrupts();
    let mut watcher = Watcher::new(&problem, arguments.all.as_deref())?;
    let outcome = solver.run_with(&mut watcher);
    watcher.bar.finish_and_clear();
    let solution = match &outcome {
        Ok(solution) => solution,
        Err(error) => error.partial().ok_or_else(|| error.clone())?,
    };

    let saved = arguments.save(solution.front());
    let listed = watcher
        .all
        .and_then(|all| all.map_or(Ok(()), TableWriter::commit));
    let mut summary = solution.summary().clone();
    summary.total = began.elapsed();
    summary
        .notes
        .iter()
        .for_each(|note| console::say(&format!("note: {note}")));
    let text = if arguments.json {
        report::json(&problem, solution.front(), &summary)
    } else {
        report::text(&problem, solution.front(), &summary)
    };
    // A table sent to standard output must stay a clean table.
    let printed = match arguments
        .out
        .iter()
        .chain(&arguments.all)
        .any(|path| path == Path::new("/dev/stdout"))
    {
        true => {
            console::say(&text);
            Ok(())
        }
        false => console::print(&text),
    };
    outcome.map(drop).and(listed).and(saved).and(printed)
}

/// Draws the progress bar, and streams `--all` to its file.
struct Watcher {
    bar: ProgressBar,
    phase: Option<Phase>,
    all: Result<Option<TableWriter>>,
}

impl Watcher {
    fn new(problem: &Problem, all: Option<&Path>) -> Result<Self> {
        let names = problem
            .objectives()
            .iter()
            .map(Objective::name)
            .chain(problem.variable_names().iter().map(String::as_str));
        let names = names.chain(["status", "iterations", "evaluations"]);
        let all = all
            .map(|path| TableWriter::create(path, names, 0))
            .transpose()?;
        Ok(Self {
            // A bar would tear the lines of the log.
            bar: if log::log_enabled!(log::Level::Debug) {
                ProgressBar::hidden()
            } else {
                ProgressBar::no_length()
            },
            phase: None,
            all: Ok(all),
        })
    }
}

impl Observer for Watcher {
    fn progress(&mut self, progress: Progress) -> ControlFlow<()> {
        if self.phase.replace(progress.phase) != Some(progress.phase) {
            let template = match progress.phase {
                Phase::Descending => {
                    "descending {spinner} {wide_bar} {human_pos} of {human_len} starts, {eta} left"
                }
                Phase::Filling => "filling the front {spinner} {human_pos} points",
                Phase::Scaling => "finding the front's scale {spinner} {human_pos} evaluations",
                Phase::Searching => "trying designs {spinner} {human_pos}",
                Phase::Verifying => {
                    "verifying {spinner} {wide_bar} {human_pos} of {human_len} rows"
                }
            };
            self.bar
                .set_style(ProgressStyle::with_template(template).expect("the template is valid"));
            self.bar.set_length(progress.total.unwrap_or(u64::MAX));
        }
        self.bar.set_position(progress.done);
        self.bar.tick();
        if console::was_interrupted() || self.all.is_err() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn end(&mut self, end: &EndPoint) {
        let Ok(Some(table)) = &mut self.all else {
            return;
        };
        let written = table
            .numbers(end.values.into_iter().chain(end.variables.iter().copied()))
            .and_then(|()| {
                table.word(end.status.name());
                table.count(end.iterations.into());
                table.count(end.evaluations.into());
                table.end_row()
            });
        if let Err(error) = written {
            self.all = Err(error);
        }
    }
}
