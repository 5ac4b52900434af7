//! A run's options, validated in one place for the library, the command and Python.

use std::fmt;
use std::ops::Range;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use ndarray::Array2;

use crate::choice::Pick;
use crate::error::{Error, Result, choose};
use crate::evaluate::Precision;
use crate::limits;
use crate::method::Method;
use crate::problem::Problem;

const DEFAULT_STARTS: u64 = 4000;
/// Problems with more variables get fewer starts by default, down to a tenth.
const DEFAULT_START_NUMBERS: u64 = 100_000;
/// A design is picked from a front of at least this many points.
const PICKING_POINTS: usize = 100;
/// The steps that a start may take without headway. Conjugate directions need a few for each variable.
const LINGERING_STEPS: f64 = 150.0;
const LINGERING_STEPS_PER_VARIABLE: f64 = 10.0;

/// Where the objectives are evaluated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backend {
    /// [`Gpu`](Self::Gpu) if the job's work repays a hardware adapter, else [`Cpu`](Self::Cpu).
    /// A checkpoint resumes on the back end that wrote it.
    #[default]
    Auto,
    /// The SIMD core, in f64.
    Cpu,
    /// Shaders evaluate in f32, and the host decides in lockstep.
    Gpu,
    /// Shaders evaluate and decide, many rounds per dispatch.
    GpuFused,
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(["auto", "cpu", "gpu", "gpu-fused"][*self as usize])
    }
}

impl FromStr for Backend {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        choose(
            "back end",
            name,
            &[Self::Auto, Self::Cpu, Self::Gpu, Self::GpuFused],
        )
    }
}

/// How to solve. [`Solver::new`](crate::Solver::new) checks the values.
#[derive(Clone, Debug)]
#[must_use]
pub struct Options {
    starts: Option<u64>,
    pub(crate) given: Option<Arc<Array2<f64>>>,
    pub(crate) seed: u64,
    pub(crate) backend: Backend,
    pub(crate) adapter: Option<String>,
    pub(crate) threads: Option<usize>,
    pub(crate) batch: Option<usize>,
    pub(crate) method: Method,
    pub(crate) tolerance: Option<f64>,
    pub(crate) max_iterations: u32,
    pub(crate) points: Option<usize>,
    pub(crate) effort: f64,
    pub(crate) log_spacing: [bool; 2],
    shard: (u64, u64),
    pub(crate) noisy_model: bool,
    pub(crate) lists_ends: bool,
    pub(crate) checkpoint: Option<PathBuf>,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) precision: Precision,
    pub(crate) pick: Option<Pick>,
    pub(crate) prices: bool,
    /// Whether the solver is to be run, and not only asked for subproblems.
    pub(crate) has_starts: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            starts: None,
            given: None,
            seed: 0,
            backend: Backend::Auto,
            adapter: None,
            threads: None,
            batch: None,
            method: Method::Sfrcg,
            tolerance: None,
            max_iterations: 5000,
            points: None,
            effort: 1.0,
            log_spacing: [false; 2],
            shard: (1, 1),
            checkpoint: None,
            time_limit: None,
            precision: Precision::Double,
            noisy_model: false,
            lists_ends: false,
            pick: None,
            prices: false,
            has_starts: true,
        }
    }
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Draws this many uniform starts. The default is 4,000, falling to 400 for many variables,
    /// or none if starts are given. With [`points`](Self::points), the default stops sooner if more
    /// starts would find nothing new.
    pub fn starts(self, count: u64) -> Self {
        Self {
            starts: Some(count),
            ..self
        }
    }

    /// Starts from these points, one per row, ahead of any drawn ones. A point outside the bounds
    /// is moved inside, with a note in the summary.
    pub fn starts_from(self, points: Array2<f64>) -> Self {
        Self {
            given: Some(Arc::new(points)),
            ..self
        }
    }

    /// Start i depends on the seed and on i alone. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// A back end asked for by name never falls back to another.
    pub fn backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// Uses the adapter whose name contains this, in any letter case, or whose index among
    /// [`adapters`](crate::adapters) this is.
    pub fn adapter(self, name: impl Into<String>) -> Self {
        Self {
            adapter: Some(name.into()),
            ..self
        }
    }

    /// Caps the working threads. Results do not depend on it.
    pub fn threads(self, count: usize) -> Self {
        Self {
            threads: Some(count),
            ..self
        }
    }

    /// Caps the starts in progress in one batch. Results do not depend on it.
    pub fn batch(self, starts: usize) -> Self {
        Self {
            batch: Some(starts),
            ..self
        }
    }

    /// The default is [`Method::Sfrcg`], the only one that takes bounds.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// A start has converged when the squared norm of the gradient combination is under this, in
    /// the problem's own units. Without it the default method uses a test that does not depend on
    /// units, and the others use 1e-6.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self {
            tolerance: Some(tolerance),
            ..self
        }
    }

    /// The most steps for each start. The default is 5,000, and 0 is allowed.
    pub fn max_iterations(self, steps: u32) -> Self {
        Self {
            max_iterations: steps,
            ..self
        }
    }

    /// Returns this many points, spread evenly along the whole front.
    pub fn points(self, count: usize) -> Self {
        Self {
            points: Some(count),
            ..self
        }
    }

    /// Multiplies what [`points`](Self::points) may spend on searching. The default is 1; raise it
    /// when the coverage is [`Doubtful`](crate::Coverage::Doubtful).
    pub fn effort(self, effort: f64) -> Self {
        Self { effort, ..self }
    }

    /// For each objective, whether [`points`](Self::points) are spread evenly on a logarithmic axis.
    pub fn log_spacing(self, log_spacing: [bool; 2]) -> Self {
        Self {
            log_spacing,
            ..self
        }
    }

    /// Judges convergence as in f32, for a model whose values are no finer. For the Python package's finite
    /// differences; not part of the library's interface.
    #[doc(hidden)]
    pub fn noisy_model(self, noisy_model: bool) -> Self {
        Self {
            noisy_model,
            ..self
        }
    }

    /// Draws starts even where the cone solver needs none, since their ends are wanted. For the Python package;
    /// not part of the library's interface.
    #[doc(hidden)]
    pub fn lists_ends(self, lists_ends: bool) -> Self {
        Self { lists_ends, ..self }
    }

    /// Ends the run by about then, counting the setup, with the best front so far. A note in the summary
    /// says if that cut it short. It is the only option under which results depend on the clock.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self {
            time_limit: Some(limit),
            ..self
        }
    }

    /// With [`Precision::Single`], a GPU places the points of a dense front by itself, and their values are
    /// good to about 1e-5 of the front's span. It changes nothing on the CPU core.
    pub fn precision(self, precision: Precision) -> Self {
        Self { precision, ..self }
    }

    /// Solves for one design, and returns a front of that one row. If the [given starts](Self::starts_from) are
    /// a front of this problem, the design is solved from them without a search.
    pub fn pick(self, pick: Pick) -> Self {
        Self {
            pick: Some(pick),
            ..self
        }
    }

    /// Appends to the front's [outputs](crate::Front::outputs) its slope, and each constraint's shadow price: the
    /// change in the second objective for each unit added to the constraint's right side, with the first held.
    /// A price that is not unique, as at an end or a corner, is NaN.
    pub fn prices(self, prices: bool) -> Self {
        Self { prices, ..self }
    }

    /// Runs only part `index` of `count` consecutive parts of the starts, counting from 1.
    pub fn shard(self, index: u64, count: u64) -> Self {
        Self {
            shard: (index, count),
            ..self
        }
    }

    /// Saves every finished start to this file, and resumes from it if it exists.
    pub fn checkpoint(self, path: impl Into<PathBuf>) -> Self {
        Self {
            checkpoint: Some(path.into()),
            ..self
        }
    }

    pub(crate) fn given_count(&self) -> u64 {
        self.given.as_ref().map_or(0, |given| given.nrows() as u64)
    }

    /// With the points that a pick needs. It chooses among all the designs of a discrete front.
    pub(crate) fn for_picking(&self, problem: &Problem) -> Self {
        let mut options = self.clone();
        if self.pick.is_some() {
            let enough = self.points.unwrap_or(0).max(PICKING_POINTS);
            options.points = problem.domain().has_free().then_some(enough);
        }
        options
    }

    pub(crate) fn has_usual_stopping(&self) -> bool {
        self.tolerance.is_none() && self.max_iterations >= Self::default().max_iterations
    }

    /// What a slice of three objectives inherits.
    pub(crate) fn for_slices(&self) -> Self {
        Self {
            given: None,
            points: None,
            pick: None,
            time_limit: None,
            starts: self.starts.filter(|&count| count > 0),
            ..self.clone()
        }
    }

    /// How many starts to draw, if the user said.
    pub(crate) fn stated_starts(&self) -> Option<usize> {
        self.starts.map(|count| count as usize)
    }

    fn drawn_count(&self, variables: usize) -> u64 {
        let default =
            (DEFAULT_START_NUMBERS / variables as u64).clamp(DEFAULT_STARTS / 10, DEFAULT_STARTS);
        self.starts
            .unwrap_or(if self.given.is_some() { 0 } else { default })
    }

    /// With `points` a start need only show the way, since the search carries on from where it stops.
    pub(crate) fn lingering_limit(&self, variables: usize) -> Option<f64> {
        let steps = LINGERING_STEPS + LINGERING_STEPS_PER_VARIABLE * variables as f64;
        self.points.map(|_| steps * self.effort.max(1.0))
    }

    /// Whether the starts are drawn in waves, of which [`range`](Self::range) is only the most.
    pub(crate) fn draws_in_waves(&self) -> bool {
        self.points.is_some() && self.starts.is_none() && self.given.is_none() && !self.is_sharded()
    }

    pub(crate) fn is_sharded(&self) -> bool {
        self.shard.1 > 1
    }

    /// The starts of this shard, counting the given ones first.
    pub(crate) fn range(&self, variables: usize) -> Range<u64> {
        let total = self.given_count() + self.drawn_count(variables);
        let (index, count) = self.shard;
        let boundary =
            |part: u64| (u128::from(total) * u128::from(part) / u128::from(count)) as u64;
        boundary(index - 1)..boundary(index)
    }

    pub(crate) fn validate(&self, problem: &Problem) -> Result<()> {
        let n = problem.domain().len();
        let wide = |count: Option<usize>| count.map(|count| count as u64);
        within(
            "starts",
            self.starts,
            u64::from(self.given.is_none()),
            limits::STARTS,
        )?;
        within(
            "points",
            wide(self.points),
            1,
            limits::POINTS.min(limits::FRONT_NUMBERS / n) as u64,
        )?;
        within("threads", wide(self.threads), 1, limits::THREADS as u64)?;
        within("batch", wide(self.batch), 1, limits::STARTS)?;
        within(
            "max-iter",
            Some(self.max_iterations.into()),
            0,
            limits::ITERATIONS.into(),
        )?;
        if let Some(tolerance) = self
            .tolerance
            .filter(|&tolerance| !(tolerance > 0.0 && tolerance.is_finite()))
        {
            return Err(Error::input(format!(
                "tol must be a positive, finite number, not {tolerance}"
            )));
        }
        if !(self.effort > 0.0 && self.effort <= limits::EFFORT) {
            let most = limits::EFFORT;
            let effort = self.effort;
            return Err(Error::input(format!(
                "effort must be above 0 and at most {most}, not {effort}"
            )));
        }
        if self.time_limit == Some(Duration::ZERO) {
            return Err(Error::input("the time limit must be above 0 seconds"));
        }
        if let Some(given) = &self.given {
            super::points::check_points("starts", given.view(), problem)?;
        }
        let total = self.given_count() + self.drawn_count(n);
        let (index, count) = self.shard;
        if index == 0 || index > count || count > total {
            return Err(Error::input(format!(
                "shard {index}/{count} does not exist: shards count from 1 to N, and N is at most the {total} starts"
            )));
        }
        self.validate_for_three(problem)?;
        self.validate_for_discrete(problem)?;
        if let Some(pick) = &self.pick {
            pick.goal(&problem.all_objectives())?;
            if self.is_sharded() {
                return Err(Error::input(
                    "a shard sees part of the starts, so it cannot pick; start a pick from all the shards' fronts",
                ));
            }
        }
        if self.prices && !problem.domain().has_free() {
            return Err(Error::input(
                "prices are derivatives, and this problem has no continuous variable; compare the fronts of a sweep",
            ));
        }
        if !problem.constraints().is_empty() && self.method != Method::Sfrcg {
            let method = self.method;
            return Err(Error::input(format!(
                "the method `{method}` runs as published, without constraints; use the method `sfrcg`"
            )));
        }
        if problem.domain().is_bounded() && self.method != Method::Sfrcg {
            let method = self.method;
            return Err(Error::input(format!(
                "the method `{method}` cannot keep to bounds; use the method `sfrcg`"
            )));
        }
        if self.backend == Backend::GpuFused && matches!(self.method, Method::Sd | Method::Fr) {
            let method = self.method;
            return Err(Error::input(format!(
                "`gpu-fused` runs `sfrcg` and `classic`; use `gpu` or `cpu` for `{method}`"
            )));
        }
        if self.backend == Backend::Cpu && self.adapter.is_some() {
            return Err(Error::input(
                "an adapter was named, but the `cpu` back end uses none",
            ));
        }
        Ok(())
    }

    fn validate_for_three(&self, problem: &Problem) -> Result<()> {
        const AS_LIMIT: &str =
            "make the third a constraint with a parameter as its limit, and sweep that";
        let (what, advice) = match self.method {
            _ if problem.third_objective().is_none() => return Ok(()),
            _ if self.checkpoint.is_some() => (
                "a checkpoint".to_owned(),
                "set a time limit, and start a later run from the saved front",
            ),
            _ if self.is_sharded() => (
                "shards".to_owned(),
                "run it with several seeds, and start a last run from all their fronts",
            ),
            _ if self.prices => ("prices".to_owned(), AS_LIMIT),
            _ if self.log_spacing.contains(&true) => (
                "logarithmic spacing".to_owned(),
                "write the objective's logarithm as the objective",
            ),
            Method::Sfrcg => return Ok(()),
            method => (
                format!("the method `{method}`, which is published for two"),
                "use the method `sfrcg`",
            ),
        };
        Err(Error::input(format!(
            "a problem of three objectives cannot use {what}; {advice}"
        )))
    }

    /// Checkpoints and shards divide the starts, and a search over discrete variables is not made of those.
    fn validate_for_discrete(&self, problem: &Problem) -> Result<()> {
        let Some(&(j, _)) = problem.domain().discrete.first() else {
            return Ok(());
        };
        let (what, advice) = match self.method {
            _ if self.checkpoint.is_some() => (
                "a checkpoint".to_owned(),
                "set a time limit, and start a later run from the saved front",
            ),
            _ if self.is_sharded() => (
                "shards".to_owned(),
                "run it with several seeds, and start a last run from all their fronts",
            ),
            Method::Sfrcg => return Ok(()),
            method => (format!("the method `{method}`"), "use the method `sfrcg`"),
        };
        let name = &problem.variable_names()[j];
        Err(Error::input(format!(
            "a problem with discrete variables, such as `{name}`, cannot use {what}; {advice}"
        )))
    }
}

fn within(name: &str, value: Option<u64>, least: u64, most: u64) -> Result<()> {
    match value {
        Some(value) if value < least => Err(Error::input(format!(
            "{name} must be at least {least}, not {value}"
        ))),
        Some(value) if value > most => Err(Error::input(format!(
            "{name} is {value}, which passes the limit of {most}"
        ))),
        _ => Ok(()),
    }
}
