//! `sfrcg compare`: the paper's experiment, on any problems.

use std::path::{Path, PathBuf};

use clap::Args;
use ndarray::ArrayView2;

use super::arguments::{DeviceArguments, count};
use super::outputs::check_outputs;
use super::{console, profiles};
use crate::error::{Error, ErrorKind, Result};
use crate::front::non_dominated;
use crate::io::TableWriter;
use crate::plot::{Axis, Chart, Series, Style, short_number};
use crate::{Backend, EndPoint, Method, Observer, Options, Problem, Solver, Status, indicators};

const MEASURES: [&str; 6] = [
    "iterations",
    "evaluations",
    "seconds",
    "hypervolume",
    "purity",
    "gd",
];

#[derive(Args)]
pub struct Arguments {
    /// Built-in names or problem files [default: the eighteen built-in problems]
    #[arg(value_name = "PROBLEM")]
    problems: Vec<PathBuf>,
    /// The folder for results.csv and the pictures
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// How many starts each method gets
    #[arg(long, value_name = "N", default_value_t = 200, value_parser = count::<u64>)]
    starts: u64,
    /// The seed that starts are drawn with
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// The tolerance on the squared norm of the gradient combination
    #[arg(long, value_name = "T", default_value_t = 1e-6)]
    tol: f64,
    /// The most steps for each start
    #[arg(long, value_name = "K", default_value_t = Options::new().max_iterations, value_parser = count::<u32>)]
    max_iter: u32,
    /// cpu, gpu or auto
    #[arg(long, default_value_t = Backend::Cpu)]
    backend: Backend,
    #[command(flatten)]
    device: DeviceArguments,
}

/// One method on one problem.
#[derive(Default)]
struct Entry {
    /// The converged ends, with the user's signs.
    ends: Vec<[f64; 2]>,
    /// In the order of [`MEASURES`]; `None` where there is nothing to measure.
    measures: [Option<f64>; 6],
}

impl Observer for Entry {
    fn end(&mut self, end: &EndPoint) {
        self.ends
            .extend((end.status == Status::Converged).then_some(end.values));
    }
}

struct Contest {
    name: String,
    problem: Problem,
    entries: Vec<Entry>,
    /// The diagonal of the reference front.
    extent: f64,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let builtin: Vec<PathBuf> = Problem::builtin_names().map(PathBuf::from).collect();
    let paths = if arguments.problems.is_empty() {
        &builtin
    } else {
        &arguments.problems
    };
    let problems = paths
        .iter()
        .map(Problem::load)
        .collect::<Result<Vec<_>>>()?;
    let options = arguments
        .device
        .options(arguments.backend)
        .starts(arguments.starts)
        .seed(arguments.seed);
    let options = options
        .tolerance(arguments.tol)
        .max_iterations(arguments.max_iter);
    options
        .clone()
        .method(Method::Sd)
        .validate(&Problem::load(&builtin[0])?)?;
    let folder = &arguments.out;
    std::fs::create_dir_all(folder)
        .map_err(|cause| Error::input(format!("cannot create {}: {cause}", folder.display())))?;
    let names = distinct_names(&problems);
    let results = folder.join("results.csv");
    let profiles = MEASURES.map(|measure| profile_path(folder, measure));
    let fronts = Vec::from_iter(names.iter().map(|name| front_path(folder, name)));
    check_outputs(
        [&results].into_iter().chain(&profiles).chain(&fronts),
        problems.iter().flat_map(Problem::files),
    )?;

    let contests = names
        .into_iter()
        .zip(problems)
        .map(|(name, problem)| Contest::hold(name, problem, &options))
        .collect::<Result<Vec<_>>>()?;
    write_results(&contests, &results)?;
    draw(&contests, folder)?;
    console::print(&format!(
        "{}\n\nwrote results.csv and the pictures to {}",
        table(&contests),
        folder.display()
    ))
}

/// The problems' names, numbered where they repeat.
fn distinct_names(problems: &[Problem]) -> Vec<String> {
    let mut taken: Vec<String> = Vec::new();
    for problem in problems {
        let is_free = |name: &String| !taken.iter().any(|other| other.eq_ignore_ascii_case(name));
        let mut names = [problem.name().to_owned()]
            .into_iter()
            .chain((2..).map(|k| format!("{}-{k}", problem.name())));
        taken.push(names.find(is_free).expect("the names do not end"));
    }
    taken
}

fn profile_path(folder: &Path, measure: &str) -> PathBuf {
    folder.join(format!("profile_{measure}.svg"))
}

fn front_path(folder: &Path, name: &str) -> PathBuf {
    folder.join(format!("front_{name}.svg"))
}

impl Contest {
    fn hold(name: String, problem: Problem, options: &Options) -> Result<Self> {
        let mut entries = Vec::new();
        for method in Method::ALL {
            let mut entry = Entry::default();
            if problem.domain().is_bounded() && method != Method::Sfrcg {
                console::say(&format!(
                    "note: `{method}` cannot keep to the bounds of {name}, and counts as failed"
                ));
            } else {
                match Solver::new(&problem, &options.clone().method(method))?.run_with(&mut entry) {
                    Ok(solution) => {
                        let summary = solution.summary();
                        let mean = |total: u64| Some(total as f64 / summary.starts as f64);
                        entry.measures[..3].copy_from_slice(&[
                            mean(summary.iterations),
                            mean(summary.evaluations),
                            Some(summary.solve.as_secs_f64()),
                        ]);
                    }
                    Err(error) if error.kind() == ErrorKind::NoResult => {
                        console::say(&format!("note: {name}, `{method}`: {error}"))
                    }
                    Err(error) => return Err(error),
                }
            }
            entries.push(entry);
        }

        let signs = problem.signs();
        let minimised = |entry: &Entry| {
            entry
                .ends
                .iter()
                .map(|f| [signs[0] * f[0], signs[1] * f[1]])
                .collect::<Vec<_>>()
        };
        let union: Vec<[f64; 2]> = entries.iter().flat_map(minimised).collect();
        let reference: Vec<[f64; 2]> = non_dominated(&union)
            .into_iter()
            .map(|index| union[index])
            .collect();
        for entry in entries.iter_mut().filter(|entry| !entry.ends.is_empty()) {
            let own = minimised(entry);
            let own = ArrayView2::from(&own[..]);
            let reference = ArrayView2::from(&reference[..]);
            let hypervolume =
                indicators::hypervolume(own, indicators::reference_point(reference)?)?;
            entry.measures[3..].copy_from_slice(
                &[
                    hypervolume,
                    indicators::purity(own, reference)?,
                    indicators::gd(own, reference)?,
                ]
                .map(Some),
            );
        }
        let extent = reference
            .first()
            .zip(reference.last())
            .map_or(0.0, |(a, b)| (a[0] - b[0]).hypot(a[1] - b[1]));
        Ok(Self {
            name,
            problem,
            entries,
            extent,
        })
    }

    /// A method with no converged start has failed, however little it spent.
    fn ratios(&self, measure: usize) -> Vec<f64> {
        let scores = self
            .entries
            .iter()
            .map(|entry| entry.measures[measure].filter(|_| !entry.ends.is_empty()));
        let name = MEASURES[measure];
        let scores = scores.collect::<Vec<_>>();
        if name == "gd" {
            // Distances this small beside the front are noise, and count as ties.
            let floor = 1e-6 * if self.extent > 0.0 { self.extent } else { 1.0 };
            return profiles::ratios(
                &scores
                    .iter()
                    .map(|gd| gd.map(|gd| gd.max(floor)))
                    .collect::<Vec<_>>(),
                false,
                floor,
            );
        }
        profiles::ratios(&scores, ["hypervolume", "purity"].contains(&name), 1.0)
    }
}

fn rows(contests: &[Contest]) -> impl Iterator<Item = (&str, Method, &Entry)> {
    contests.iter().flat_map(|contest| {
        Method::ALL
            .into_iter()
            .zip(&contest.entries)
            .map(|(method, entry)| (&*contest.name, method, entry))
    })
}

fn header() -> impl Iterator<Item = &'static str> {
    ["problem", "method", "converged"]
        .into_iter()
        .chain(MEASURES)
}

fn write_results(contests: &[Contest], path: &Path) -> Result<()> {
    let mut table = TableWriter::create(path, header(), 0)?;
    for (name, method, entry) in rows(contests) {
        table.text(name);
        table.text(&method.to_string());
        table.count(entry.ends.len() as u64);
        for measure in entry.measures {
            match measure {
                Some(value) => table.numbers([value])?,
                None => table.word(""),
            }
        }
        table.end_row()?;
    }
    table.commit()
}

fn table(contests: &[Contest]) -> String {
    let lines = rows(contests).map(|(name, method, entry)| {
        let measures = entry
            .measures
            .map(|measure| measure.map_or("-".into(), short_number));
        [
            name.to_owned(),
            method.to_string(),
            entry.ends.len().to_string(),
        ]
        .into_iter()
        .chain(measures)
        .collect()
    });
    console::table(
        &[header().map(String::from).collect()]
            .into_iter()
            .chain(lines)
            .collect::<Vec<_>>(),
        2,
    )
}

fn draw(contests: &[Contest], folder: &Path) -> Result<()> {
    let methods = Method::ALL.map(|method| method.to_string());
    for (index, measure) in MEASURES.into_iter().enumerate() {
        let ratios: Vec<_> = contests
            .iter()
            .map(|contest| contest.ratios(index))
            .collect();
        profiles::chart(measure, &methods, &ratios).save(&profile_path(folder, measure))?;
    }
    for contest in contests {
        let signs = contest.problem.signs();
        let series = methods.iter().zip(&contest.entries).map(|(name, entry)| {
            let minimised: Vec<_> = entry
                .ends
                .iter()
                .map(|f| [signs[0] * f[0], signs[1] * f[1]])
                .collect();
            let points = non_dominated(&minimised)
                .into_iter()
                .map(|index| entry.ends[index])
                .collect();
            Series {
                name: name.clone(),
                style: Style::Dots,
                points,
            }
        });
        let axes = contest.problem.objectives().each_ref().map(Axis::of);
        Chart {
            title: contest.name.clone(),
            warnings: vec![],
            axes,
            series: series.collect(),
        }
        .save(&front_path(folder, &contest.name))?;
    }
    Ok(())
}
