//! `sfrcg solve`

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::Args;
use ndarray::{Array2, Axis, concatenate, s};

use super::arguments::{DeviceArguments, ProblemArguments, count};
use super::outputs::{check_outputs, require_csv};
use super::plot::Look;
use super::watcher::Watcher;
use super::{console, report, sweep};
use crate::error::{Error, ErrorKind, Result};
use crate::io::TableWriter;
use crate::plot::Format;
use crate::{Backend, Front, Method, Options, Pick, Plot, Precision, Problem, Solver};

#[derive(Args)]
#[command(allow_negative_numbers = true)]
#[group(skip)]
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
    pub out: Option<PathBuf>,
    /// Add columns for the front's slope and for each constraint's shadow price
    #[arg(long)]
    prices: bool,
    /// Solve at each of these values of a parameter, which becomes the last column
    #[arg(long, value_name = "NAME=A,B,C", value_parser = sweep::values, conflicts_with = "all")]
    sweep: Option<sweep::Values>,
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
    pub json: bool,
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
    fn options(&self, problem: &Problem, pick: Option<Pick>) -> Result<Options> {
        let mut options = self
            .device
            .options(self.backend)
            .seed(self.seed)
            .method(self.method);
        options = options
            .max_iterations(self.max_iter)
            .shard(self.shard.0, self.shard.1);
        options.points = self.points;
        // A picked design is always printed with its prices, if it has any.
        options.prices = self.prices
            || (pick.is_some()
                && problem.domain().has_free()
                && problem.third_objective().is_none());
        options.pick = pick;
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
        if self.all.is_some() && problem.third_objective().is_some() {
            return Err(Error::input(
                "--all lists where the starts end, and a surface is made of slices, not of starts; use --out",
            ));
        }
        if self.all.is_some() && problem.has_discrete_variables() {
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
        saved.and(self.draw(Plot::new().front("", front), front))
    }

    /// `first` is the front that chooses the axes.
    pub fn draw(&self, plot: Plot, first: &Front) -> Result<()> {
        self.look
            .spaced(self.log_spacing, first)
            .save(plot, &self.plot)
    }

    /// Without prices that were not asked for.
    pub fn to_write<'a>(&self, problem: &Problem, front: &'a Front) -> Cow<'a, Front> {
        let count = problem.output_names().len();
        if self.prices || front.output_names().len() == count {
            return Cow::Borrowed(front);
        }
        let outputs = front.outputs().slice(s![.., ..count]).to_owned();
        let plain = front
            .clone()
            .with_outputs(front.output_names()[..count].to_vec(), outputs);
        Cow::Owned(plain.expect("the shapes agree"))
    }

    /// A table that is sent to standard output must stay a clean table.
    pub fn print(&self, text: &str) -> Result<()> {
        if self
            .out
            .iter()
            .chain(&self.all)
            .any(|path| path == Path::new("/dev/stdout"))
        {
            console::say(text);
            return Ok(());
        }
        console::print(text)
    }
}

pub fn run(arguments: &Arguments, pick: Option<Pick>) -> Result<()> {
    let began = Instant::now();
    if arguments.verbose {
        console::log_rounds();
    }
    let problem = arguments.problem.load()?;
    arguments.check_outputs(&problem)?;
    let options = arguments
        .options(&problem, pick)?
        .lists_ends(arguments.all.is_some());
    if let Some(values) = &arguments.sweep {
        return sweep::run(arguments, &problem, &options, values);
    }
    let mut solver = Solver::new(&problem, &options)?;
    solver.setup = began.elapsed();
    console::catch_interrupts();
    let mut watcher = Watcher::new(&problem, arguments.all.as_deref())?;
    let outcome = solver.run_with(&mut watcher);
    let listed = watcher.finish();
    // A front is no answer to a request for one design.
    let is_picked = options.pick.is_some();
    let solution = match &outcome {
        Ok(solution) => solution,
        Err(error) => (error.partial().filter(|_| !is_picked)).ok_or_else(|| error.clone())?,
    };

    let front = solution.front();
    let saved = arguments.save(&arguments.to_write(&problem, front));
    let mut summary = solution.summary().clone();
    summary.total = began.elapsed();
    (summary.notes.iter()).for_each(|note| console::say(&format!("note: {note}")));
    let text = match (arguments.json, is_picked) {
        (true, false) => report::json(&problem, front, &summary).to_string(),
        (true, true) => report::json_with_design(&problem, front, &summary).to_string(),
        (false, false) => report::text(&problem, front, &summary),
        (false, true) => report::design(&problem, front, &summary),
    };
    let printed = arguments.print(&text);
    outcome.map(drop).and(listed).and(saved).and(printed)
}
