//! `sfrcg eval`

use std::path::PathBuf;

use clap::Args;

use super::arguments::{DeviceArguments, ProblemArguments};
use super::console;
use super::outputs::check_outputs;
use crate::error::Result;
use crate::io::TableWriter;
use crate::{Backend, Solver};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    problem: ProblemArguments,
    /// The points, one per row of a CSV or .npy file
    #[arg(long, value_name = "FILE")]
    at: PathBuf,
    /// Write both objectives, both gradients and any constraints' values, as CSV or .npy
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// auto, cpu or gpu; a GPU computes in f32
    #[arg(long, default_value_t)]
    backend: Backend,
    #[command(flatten)]
    device: DeviceArguments,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let problem = arguments.problem.load()?;
    let inputs = problem.files().iter().chain([&arguments.at]);
    check_outputs([&arguments.out], inputs)?;
    let points = problem.read_points(&arguments.at)?;
    let solver = Solver::new(&problem, &arguments.device.options(arguments.backend))?;
    let (values, gradients) = solver.evaluate(points.view())?;
    let constraints = solver.constraints(points.view())?;

    let objectives = problem.all_objectives();
    let objectives = Vec::from_iter(objectives.iter().map(|objective| objective.name()));
    let derivatives = objectives.iter().flat_map(|f| {
        problem
            .variable_names()
            .iter()
            .map(move |x| format!("d({f})/d({x})"))
    });
    let names: Vec<String> = objectives
        .iter()
        .map(|&name| name.to_owned())
        .chain(derivatives)
        .chain(problem.constraint_names())
        .collect();
    let mut table = TableWriter::create(
        &arguments.out,
        names.iter().map(String::as_str),
        points.nrows(),
    )?;
    for (row, gradient) in gradients.outer_iter().enumerate() {
        table.numbers(
            values
                .row(row)
                .iter()
                .chain(&gradient)
                .chain(constraints.row(row))
                .copied(),
        )?;
        table.end_row()?;
    }
    table.commit()?;
    console::say(&format!(
        "evaluated {} points on {} ({})",
        points.nrows(),
        solver.backend(),
        solver.device_name()
    ));
    Ok(())
}
