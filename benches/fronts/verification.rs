//! The share of a run that its last verification takes, read off the library's log.

use std::sync::Mutex;
use std::time::Instant;

use sfrcg::{Error, Options, Problem};

use crate::{SEEDS, run};

/// When the last run began to verify its rows, and when it had done so.
struct Stopwatch(Mutex<[Option<Instant>; 2]>);

impl log::Log for Stopwatch {
    fn enabled(&self, _: &log::Metadata) -> bool {
        true
    }

    fn log(&self, record: &log::Record) {
        let line = record.args().to_string();
        if let Some(event) = ["verifying", "verification"]
            .iter()
            .position(|word| line.contains(word))
        {
            self.0.lock().unwrap()[event] = Some(Instant::now());
        }
    }

    fn flush(&self) {}
}

pub fn table() -> Result<(), Error> {
    static STOPWATCH: Stopwatch = Stopwatch(Mutex::new([None; 2]));
    log::set_logger(&STOPWATCH).expect("there is no other logger");
    log::set_max_level(log::LevelFilter::Debug);
    println!("| problem | points | share of the run (range) |");
    let examples = ["beam", "frontier", "lasso", "regression"]
        .map(|name| (format!("examples/{name}.toml"), 1000));
    for (name, points) in [("FF1".to_owned(), 1000), ("FF1".to_owned(), 1_000_000)]
        .into_iter()
        .chain(examples)
    {
        let problem = Problem::load(name)?;
        let mut shares = Vec::new();
        for seed in 0..SEEDS {
            let (seconds, _) = run(&problem, Options::new().seed(seed).points(points))?;
            let [began, ended] = STOPWATCH
                .0
                .lock()
                .unwrap()
                .map(|at| at.expect("a run logs both"));
            shares.push(100.0 * (ended - began).as_secs_f64() / seconds);
        }
        shares.sort_by(f64::total_cmp);
        let [least, median, most] =
            [0, shares.len() / 2, shares.len() - 1].map(|rank| shares[rank]);
        println!(
            "| {} | {points} | {median:.1}% ({least:.1} to {most:.1}) |",
            problem.name()
        );
    }
    log::set_max_level(log::LevelFilter::Off);
    Ok(())
}
