//! Whole fronts on the CPU core: how long they take, and the memory that they need.
//!
//! `cargo bench --bench fronts -- [dense] [growth] [times] [verification]` prints a table for each.

mod verification;

use std::time::Instant;

use sfrcg::{Backend, Error, Options, Parameters, Problem, Summary};

/// Each time is the median over this many seeds.
const SEEDS: u64 = 5;
const FOLDER: &str = "benches/fronts/problems";

fn main() -> Result<(), Error> {
    let named: Vec<String> = std::env::args()
        .skip(1)
        .filter(|word| !word.starts_with('-'))
        .collect();
    let is_wanted = |table: &str| named.is_empty() || named.iter().any(|name| name == table);
    if is_wanted("dense") {
        dense()?;
    }
    if is_wanted("growth") {
        growth()?;
    }
    if is_wanted("times") {
        times()?;
    }
    if is_wanted("verification") {
        verification::table()?;
    }
    Ok(())
}

fn run(problem: &Problem, options: Options) -> Result<(f64, Summary), Error> {
    let began = Instant::now();
    let solution = sfrcg::solve(problem, &options.backend(Backend::Cpu))?;
    Ok((began.elapsed().as_secs_f64(), solution.summary().clone()))
}

fn times() -> Result<(), Error> {
    let own = |name: &str| format!("{FOLDER}/{name}.toml");
    let dense = Problem::builtin_names()
        .map(String::from)
        .chain(["examples/zdt3.toml".to_owned(), own("zdt4")]);
    let examples = ["beam", "portfolio", "lasso"].map(|name| format!("examples/{name}.toml"));
    let relaxed = [
        "osy",
        "ramp",
        "sphere",
        "srn",
        "tnk",
        "corner",
        "kursawe",
        "minimax",
        "two_bars",
        "variation",
        "vessel",
    ];
    let relaxed = examples.into_iter().chain(relaxed.map(own));

    println!("| problem | points | seconds (range) | evaluations | coverage |");
    for (name, points) in dense
        .map(|name| (name, 1000))
        .chain(relaxed.map(|name| (name, 500)))
    {
        let problem = Problem::load(name)?;
        let runs = (0..SEEDS).map(|seed| run(&problem, Options::new().seed(seed).points(points)));
        let mut runs = runs.collect::<Result<Vec<_>, _>>()?;
        runs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (median, summary) = &runs[runs.len() / 2];
        let range = format!("{:.3} to {:.3}", runs[0].0, runs[runs.len() - 1].0);
        let evaluations = summary.evaluations + summary.fill_evaluations;
        let coverage = summary.coverage.expect("points were asked for");
        println!(
            "| {} | {points} | {median:.3} ({range}) | {evaluations} | {coverage} |",
            problem.name()
        );
    }
    Ok(())
}

/// The points come first, so that the first peak of memory is theirs. Ask for this table alone.
fn dense() -> Result<(), Error> {
    println!("| FF1 | seconds (range) | peak MiB so far |");
    let problem = Problem::load("FF1")?;
    for (name, options) in [
        ("A million points", Options::new().points(1_000_000)),
        (
            "A million starts",
            Options::new().points(100).starts(1_000_000),
        ),
        ("Ten million points", Options::new().points(10_000_000)),
    ] {
        let runs = (0..SEEDS).map(|seed| Ok(run(&problem, options.clone().seed(seed))?.0));
        let mut seconds = runs.collect::<Result<Vec<_>, Error>>()?;
        seconds.sort_by(f64::total_cmp);
        let [least, median, most] =
            [0, seconds.len() / 2, seconds.len() - 1].map(|rank| seconds[rank]);
        println!(
            "| {name} | {median:.2} ({least:.2} to {most:.2}) | {} |",
            peak_mebibytes().unwrap_or(0)
        );
    }
    Ok(())
}

/// The sizes rise, so that the process's peak memory is always that of the last run.
fn growth() -> Result<(), Error> {
    println!(
        "| variables | constraints | seconds | evaluations | ns for each evaluation and variable | peak MiB |"
    );
    for n in [50.0, 500.0, 5000.0] {
        let problem = Problem::load_with(
            format!("{FOLDER}/ramp.toml"),
            &Parameters::new().number("n", n),
        )?;
        let (seconds, summary) = run(&problem, Options::new().points(500))?;
        let evaluations = summary.evaluations + summary.fill_evaluations;
        let each = 1e9 * seconds / (evaluations as f64 * n);
        let constraints = problem.constraint_names().len();
        let peak = peak_mebibytes().map_or("unknown".to_owned(), |peak| peak.to_string());
        println!("| {n} | {constraints} | {seconds:.2} | {evaluations} | {each:.0} | {peak} |");
    }
    Ok(())
}

/// Only Linux tells.
fn peak_mebibytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.split_whitespace().next()?.parse::<u64>().ok()? / 1024)
}
