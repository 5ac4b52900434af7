//! Fronts for several values of one parameter.

use std::time::{Duration, Instant};

use super::observer::{Observer, Silent};
use super::solution::Solution;
use crate::error::{Error, ErrorKind, Result};
use crate::front::Coverage;
use crate::problem::Problem;
use crate::solver::{Options, Solver};

/// The time that a run gets if the limit has passed.
const LEAST_TIME: Duration = Duration::from_millis(1);

/// A problem at several values of one of its parameters. Each front starts from the one before.
///
/// ```
/// use sfrcg::{Options, Problem, Sweep};
///
/// let problem = Problem::parse(r#"
///     [parameters]
///     apart = 1
///     [variables]
///     x = { bounds = [-5, 5] }
///     [objectives]
///     near = "x^2"
///     far = "(x - apart)^2"
/// "#)?;
/// let solutions = Sweep::new(&problem, "apart", &[1.0, 2.0, 3.0])?.run(&Options::new().points(50))?;
/// let last = solutions[2].as_ref().unwrap().front();
/// assert!((last.values()[[0, 1]] - 9.0).abs() < 1e-3);
/// # Ok::<(), sfrcg::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Sweep {
    pub(crate) problems: Vec<Problem>,
}

impl Sweep {
    /// The problem must be made of formulas, and be valid at every value.
    pub fn new(problem: &Problem, parameter: &str, values: &[f64]) -> Result<Self> {
        if values.is_empty() {
            return Err(Error::input(format!(
                "a sweep needs at least one value of `{parameter}`"
            )));
        }
        let at = |&value: &f64| {
            let own = problem.with_parameter(parameter, value);
            own.map_err(|error| Error::input(format!("with {parameter} = {value}: {error}")))
        };
        Ok(Self {
            problems: values.iter().map(at).collect::<Result<_>>()?,
        })
    }

    /// One result for each value, in order. A value that has no front has an error of the kind
    /// [`NoResult`](ErrorKind::NoResult), and the sweep goes on. A time limit is for all values together.
    pub fn run(&self, options: &Options) -> Result<Vec<Result<Solution>>> {
        self.run_with(options, &mut Silent)
    }

    /// Like [`run`](Self::run), reporting to `observer`. If that cancels, the later values have no result.
    pub fn run_with(
        &self,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> Result<Vec<Result<Solution>>> {
        if options.checkpoint.is_some() || options.is_sharded() {
            return Err(Error::input(
                "a checkpoint or a shard belongs to one front, so a sweep takes neither; divide the values between runs",
            ));
        }
        let began = Instant::now();
        let mut results: Vec<Result<Solution>> = Vec::new();
        for (index, problem) in self.problems.iter().enumerate() {
            let mut run = |options: &Options| {
                let mut options = options.clone();
                let share = |limit: Duration| {
                    limit.saturating_sub(began.elapsed()) / (self.problems.len() - index) as u32
                };
                options.time_limit = options.time_limit.map(|limit| share(limit).max(LEAST_TIME));
                Solver::new(problem, &options)?.run_with(observer)
            };
            let neighbour = results.iter().rev().flatten().next();
            let continued = neighbour
                .and_then(|own| continuing(own, problem, options))
                .map(|options| run(&options));
            let result = match continued {
                Some(Ok(own))
                    if own.summary.interrupted
                        || own.summary.coverage != Some(Coverage::Doubtful) =>
                {
                    Ok(own)
                }
                _ => run(options),
            };
            let is_last = match &result {
                Ok(own) => own.summary.interrupted,
                Err(error) if error.kind() == ErrorKind::NoResult => false,
                Err(error) => return Err(error.clone()),
            };
            results.push(result);
            if is_last {
                break;
            }
        }
        Ok(results)
    }
}

/// The options for starting from a neighbour's front. Among several basins another may now be the best, so
/// then there are none.
fn continuing(neighbour: &Solution, problem: &Problem, options: &Options) -> Option<Options> {
    let Solution { front, summary } = neighbour;
    let is_reliable = summary.coverage == Some(Coverage::Settled) && !summary.other_basins;
    let fits = front.variable_names() == problem.variable_names()
        && front.len() >= super::resuming::FEWEST_POINTS;
    (is_reliable && fits).then(|| options.clone().starts_from(front.variables().to_owned()))
}
