//! The `sfrcg` command: one file for each subcommand.

mod arguments;
mod bench;
mod compare;
mod console;
mod devices;
mod eval;
mod landmarks;
mod metrics;
mod outputs;
mod pick;
mod plot;
mod problems;
mod profiles;
mod report;
mod saved;
mod solve;
mod sweep;
mod watcher;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::error::ErrorKind;

/// Finds the trade-off curve (Pareto front) between two objectives.
#[derive(Parser)]
#[command(
    name = "sfrcg",
    version,
    after_help = "Try: sfrcg solve FF1 --points 1000 --out front.csv --plot front.html"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Approximate the Pareto front
    Solve(Box<solve::Arguments>),
    /// Solve for one design: within a limit, for weights, or at the knee
    Pick(Box<pick::Arguments>),
    /// Compute the objectives and their gradients at given points
    Eval(eval::Arguments),
    /// Draw saved fronts, one over another
    Plot(plot::Arguments),
    /// List the built-in problems, or print one as a problem file
    Problems(problems::Arguments),
    /// List the adapters, their limits, and what `auto` would choose
    Devices,
    /// Measure a front: hypervolume, spread, and distances to a reference
    Metrics(metrics::Arguments),
    /// Run all four methods from the same starts, and draw performance profiles
    Compare(compare::Arguments),
    /// Measure each back end's throughput against population size
    Bench(bench::Arguments),
}

const FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;

/// Runs the command with the process's arguments.
pub fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Solve(arguments) => solve::run(&arguments, None),
        Command::Pick(arguments) => pick::run(&arguments),
        Command::Eval(arguments) => eval::run(&arguments),
        Command::Plot(arguments) => plot::run(&arguments),
        Command::Problems(arguments) => problems::run(&arguments),
        Command::Devices => devices::run(),
        Command::Metrics(arguments) => metrics::run(&arguments),
        Command::Compare(arguments) => compare::run(&arguments),
        Command::Bench(arguments) => bench::run(&arguments),
    };
    if let Err(error) = &outcome {
        console::say(&format!("error: {error}"));
    }
    ExitCode::from(match outcome {
        _ if console::was_interrupted() => console::INTERRUPTED_STATUS,
        Ok(()) => 0,
        Err(error) if error.kind() == ErrorKind::Input => BAD_INPUT,
        Err(_) => FAILED,
    })
}
