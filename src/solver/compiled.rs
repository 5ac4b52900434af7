//! A problem compiled for a back end.

use std::fmt;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use ndarray::{Array2, Array3, ArrayView2};

use super::auto::{Choice, Costs, Workload};
use super::loose::loose_variables;
use super::options::{Backend, Options};
use super::points::{check_levels, check_points};
use super::three::with_held;
use crate::convex::Convex;
use crate::error::{Error, Result};
use crate::evaluate::{Device, Evaluator, Functions, Precision};
use crate::gpu::{self, Adapter, Gpu};
use crate::method::{Method, Settings};
use crate::problem::{Domain, Problem};
use crate::refine::{self, Cones, Context, Refiner, Scales};
use crate::simd::{self, LANES};
use crate::verify::Verifier;

/// Deciding a round of a start, which shares its instructions with seven others, takes this many
/// operations, and this many for each variable.
const START_WORK: [f64; 2] = [100.0, 30.0];
/// The front without constraints only supplies starts, so it gets this share of the effort.
const UNCONSTRAINED_EFFORT: f64 = 0.5;
/// The paper's stopping tolerance, which its methods keep by default.
const PAPER_TOLERANCE: f64 = 1e-6;

/// A problem compiled for a back end. It can be run any number of times.
pub struct Solver {
    pub(crate) problem: Problem,
    pub(crate) options: Options,
    pub(crate) settings: Settings,
    pub(crate) gpu: Option<Gpu>,
    pub(crate) functions: Functions,
    /// The proof that the problem is convex, if there is one.
    pub(crate) convex: Option<Convex>,
    /// Measured when they are first needed.
    scales: OnceLock<Scales>,
    /// What the starts descend on, for a problem with constraints or kinks.
    first_lagrangian: Option<Evaluator>,
    /// The variables whose bounds may be loose. If there are any, a run begins by making another solver.
    pub(crate) loose: Vec<usize>,
    pub(crate) threads: usize,
    pub(crate) setup: Duration,
    /// Why `auto` chose the CPU, for a job that a GPU might have shortened.
    pub(crate) fallback: Option<String>,
}

impl Solver {
    /// Checks the options, opens the device and compiles the problem.
    pub fn new(problem: &Problem, options: &Options) -> Result<Self> {
        options.validate(problem)?;
        let options = &options.for_picking(problem);
        // The paper's methods run as published.
        let is_scaled = options.method == Method::Sfrcg;
        let loose = if is_scaled {
            loose_variables(problem.domain())
        } else {
            vec![]
        };
        Self::compile(problem, options, Functions::new, loose)
    }

    /// One that is never run, and so compiles nothing for starts.
    pub(crate) fn for_subproblems(problem: &Problem, options: &Options) -> Result<Self> {
        let mut options = options.clone();
        options.has_starts = false;
        Self::compile(problem, &options, Functions::new, vec![])
    }

    /// A solver for the same back end, with other start ranges and variable scales.
    pub(crate) fn with_domain(&self, domain: Domain) -> Result<Self> {
        let options = self.options.clone().backend(self.backend());
        let functions = |problem: &Problem| self.functions.with_domain(problem.domain().clone());
        Self::compile(
            &self.problem.with_domain(domain),
            &options,
            functions,
            vec![],
        )
    }

    /// A solver for `count` points of the objectives alone, on the CPU core; `None` for a model in WGSL.
    pub(crate) fn without_constraints(&self, count: usize) -> Result<Option<Self>> {
        let exact = &self.functions.exact;
        let mut options = Options::new()
            .backend(Backend::Cpu)
            .points(count)
            .seed(self.options.seed);
        options.effort = UNCONSTRAINED_EFFORT * self.options.effort;
        options.threads = Some(self.threads);
        options.batch = Some(self.batch());
        options.max_iterations = self.options.max_iterations;
        options.noisy_model = self.options.noisy_model;
        let compile = |_| Self::compile(&exact.problem, &options, Functions::new, vec![]);
        exact.core.as_ref().map(compile).transpose()
    }

    fn compile(
        problem: &Problem,
        options: &Options,
        functions: impl FnOnce(&Problem) -> Result<Functions>,
        loose: Vec<usize>,
    ) -> Result<Self> {
        let began = Instant::now();
        let domain = problem.domain();
        let settings = Settings {
            method: options.method,
            tolerance: options
                .tolerance
                .or((options.method != Method::Sfrcg).then_some(PAPER_TOLERANCE)),
            single: true,
            variables: domain.len(),
            bounded: domain.is_bounded(),
            lingering_limit: options.lingering_limit(domain.len()),
            common_width: Some(domain.width[0])
                .filter(|first| domain.width.iter().all(|width| width == first)),
        };
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let mut solver = Self {
            problem: problem.clone(),
            options: options.clone(),
            settings,
            gpu: None,
            functions: functions(problem)?,
            convex: (options.method == Method::Sfrcg)
                .then(|| Convex::new(problem))
                .flatten(),
            scales: OnceLock::new(),
            first_lagrangian: None,
            loose,
            threads: options.threads.unwrap_or(cores),
            setup: Duration::ZERO,
            fallback: None,
        };
        solver.open_device()?;
        solver.settings.single = solver.gpu.is_some() || options.noisy_model;
        solver.setup = began.elapsed();
        Ok(solver)
    }

    /// Compiles what the starts descend on: for a GPU, if the options or `auto` ask for one.
    fn open_device(&mut self) -> Result<()> {
        let is_free = self.options.backend == Backend::Auto;
        let has_core = self.functions.exact.core.is_some();
        let written = is_free.then(|| self.checkpoint_backend()).flatten();
        match written.unwrap_or(self.options.backend) {
            Backend::Cpu if !has_core => Err(Error::input(
                "a WGSL model runs on `gpu` or `gpu-fused` only",
            )),
            Backend::Auto if has_core && self.options.adapter.is_none() => {
                self.fallback = match self.automatic_choice() {
                    Choice::Cpu(why) => why.map(String::from),
                    Choice::Gpu => match self.prepare(Backend::Gpu) {
                        Ok(()) => return Ok(()),
                        Err(error) => Some(error.to_string()),
                    },
                };
                self.prepare(Backend::Cpu)
            }
            backend => self.prepare(backend),
        }
    }

    fn prepare(&mut self, backend: Backend) -> Result<()> {
        self.gpu = None;
        if backend != Backend::Cpu {
            if self.problem.is_model() {
                return Err(Error::input(
                    "a model given as a function runs on the `cpu` back end only",
                ));
            }
            let adapter = gpu::choose(self.options.adapter.as_deref())?;
            self.gpu = Some(Gpu::open(
                self.settings,
                adapter,
                backend == Backend::GpuFused,
            )?);
        }
        let has_starts = self.options.has_starts
            && !self.problem.has_discrete_variables()
            && self.problem.third_objective().is_none();
        if !self.loose.is_empty() || !has_starts {
            return Ok(());
        }
        if self.refines_starts() {
            let parameters = self.scales()?.first_parameters(&self.functions.terms);
            self.first_lagrangian = Some(self.functions.lagrangian_at(&parameters)?);
        }
        let descended = self.descended().problem.clone();
        self.gpu
            .as_mut()
            .map_or(Ok(()), |gpu| gpu.compile_descent(&descended))
    }

    fn automatic_choice(&self) -> Choice {
        // With discrete variables the host writes every point, which costs what most evaluations do.
        // A surface's batches are too easy and too many for round trips to pay.
        if self.problem.is_model()
            || self.is_plan()
            || self.problem.has_discrete_variables()
            || self.problem.third_objective().is_some()
        {
            return Choice::Cpu(None);
        }
        Workload::new(&self.costs(), &self.options)
            .choose(|| gpu::adapters().iter().map(Adapter::kind).collect())
    }

    pub(super) fn costs(&self) -> Costs {
        Costs {
            variables: self.settings.variables,
            evaluation: self.functions.smooth().work,
            start: self.descent_work(),
            refines_starts: self.refines_starts(),
        }
    }

    /// The back end in use; never [`Backend::Auto`].
    pub fn backend(&self) -> Backend {
        match &self.gpu {
            Some(gpu) if gpu.is_fused() => Backend::GpuFused,
            Some(_) => Backend::Gpu,
            None => Backend::Cpu,
        }
    }

    /// The device, named for people.
    pub(crate) fn device_name(&self) -> String {
        match self.gpu.as_ref().map(Gpu::adapter) {
            Some(adapter) if adapter.is_software() => {
                format!("{}, a software adapter", adapter.name())
            }
            Some(adapter) => adapter.name().to_owned(),
            None => format!(
                "CPU with {}, {} thread{}",
                simd::name(),
                self.threads,
                if self.threads == 1 { "" } else { "s" }
            ),
        }
    }

    /// The objectives (points by 2) and their gradients (points by 2 by variables) at the rows of
    /// `points`, as this back end computes them. With three objectives, each 2 is a 3.
    ///
    /// ```
    /// use sfrcg::ndarray::array;
    /// use sfrcg::{Backend, Options, Problem, Solver};
    ///
    /// let solver = Solver::new(&Problem::load("SP1")?, &Options::new().backend(Backend::Cpu))?;
    /// let (values, gradients) = solver.evaluate(array![[1.0, 1.0]].view())?;
    /// assert_eq!(values, array![[0.0, 4.0]]);
    /// assert_eq!(gradients[[0, 1, 1]], -4.0);
    /// # Ok::<(), sfrcg::Error>(())
    /// ```
    pub fn evaluate(&self, points: ArrayView2<f64>) -> Result<(Array2<f64>, Array3<f64>)> {
        check_points("points", points, &self.problem)?;
        check_levels(points, &self.problem)?;
        if self.problem.third_objective().is_some() {
            return self.evaluate_three(points);
        }
        let (count, n) = points.dim();
        let signs = self.problem.signs();
        let x = Vec::from_iter(points.iter().copied());
        let found = self
            .functions
            .exact
            .evaluate(self.device(), &x, &[], true)?;
        let values =
            Array2::from_shape_fn((count, 2), |(row, i)| signs[i] * found.objectives[row][i]);
        let slope = |(row, i, j)| signs[i] * found.gradients[(2 * row + i) * n + j];
        Ok((
            values,
            Array3::from_shape_fn((count, 2, n), |at: (usize, usize, usize)| slope(at)),
        ))
    }

    /// The constraints (points by [`Problem::constraint_names`](crate::Problem::constraint_names)) at
    /// the rows of `points`. Each is met where its value is at most zero, or for an equality zero: so
    /// `a <= b` and `a == b` give `a - b`, and `a >= b` gives `b - a`.
    pub fn constraints(&self, points: ArrayView2<f64>) -> Result<Array2<f64>> {
        check_points("points", points, &self.problem)?;
        check_levels(points, &self.problem)?;
        if self.problem.third_objective().is_some() {
            return self.sliced(2, false)?.constraints(with_held(points).view());
        }
        let shape = (points.nrows(), self.problem.constraint_count());
        let x = Vec::from_iter(points.iter().copied().filter(|_| shape.1 > 0));
        let exact = &self.functions.exact;
        let found = exact.evaluate(exact.precise(self.device()), &x, &[], false)?;
        Ok(Array2::from_shape_fn(shape, |(row, k)| {
            found.outputs_of(row)[k]
        }))
    }

    pub(crate) fn device(&self) -> Device<'_> {
        Device {
            gpu: self.gpu.as_ref(),
            threads: self.threads,
        }
    }

    /// The most starts or subproblems that a thread has in progress. A call of a model cannot be stopped,
    /// so under a time limit it gets few points.
    pub(crate) fn batch(&self) -> usize {
        let is_hurried = self.options.time_limit.is_some() && self.problem.is_model();
        self.options
            .batch
            .unwrap_or(if is_hurried { LANES } else { usize::MAX })
    }

    /// Whether each start ends in a subproblem, as it does with constraints or kinks. The paper's methods
    /// stay as published.
    pub(crate) fn refines_starts(&self) -> bool {
        !self.functions.terms.is_empty() && self.settings.method == Method::Sfrcg
    }

    /// What the starts descend on.
    pub(crate) fn descended(&self) -> &Evaluator {
        self.first_lagrangian
            .as_ref()
            .unwrap_or(&self.functions.exact)
    }

    /// Roughly the operations that one evaluation of a start costs, with its decisions.
    pub(crate) fn start_work(&self) -> f64 {
        if self.refines_starts() {
            return refine::round_work(self.functions.smooth().work, self.settings.variables);
        }
        self.descent_work()
    }

    /// The same, before any subproblem.
    fn descent_work(&self) -> f64 {
        self.functions.smooth().work
            + START_WORK[0]
            + START_WORK[1] * self.settings.variables as f64
    }

    /// That in which results are finished.
    fn precision(&self) -> Precision {
        if self.options.noisy_model {
            return Precision::Single;
        }
        self.functions.exact.precision()
    }

    fn scales(&self) -> Result<&Scales> {
        if let Some(scales) = self.scales.get() {
            return Ok(scales);
        }
        let measured = Scales::measure(&self.functions, self.device())?;
        Ok(self.scales.get_or_init(|| measured))
    }

    pub(crate) fn refiner(&self) -> Result<Refiner<'_>> {
        Ok(self.refiner_of(&self.functions, self.scales()?))
    }

    /// One that may use the cone solver. That has no test for the user's tolerance, and takes no limit on steps.
    pub(crate) fn refiner_with_cones(&self) -> Result<Refiner<'_>> {
        let may_retry = !self.functions.terms.is_empty() && self.options.has_usual_stopping();
        let cones = match &self.convex {
            Some(convex) if convex.is_large => Cones::All(convex),
            Some(convex) if may_retry => Cones::Failures(convex),
            _ => Cones::None,
        };
        Ok(Refiner {
            cones,
            ..self.refiner()?
        })
    }

    /// Whether it is so large a convex problem that no starts are drawn, unless the user counts on them.
    pub(crate) fn is_plan(&self) -> bool {
        let options = &self.options;
        let counts_on_starts = options.stated_starts().is_some()
            || options.lists_ends
            || options.is_sharded()
            || options.checkpoint.is_some();
        self.convex.as_ref().is_some_and(|own| own.is_large)
            && !counts_on_starts
            && (options.points.is_some() || options.given.is_none())
    }

    pub(super) fn refiner_of<'a>(
        &'a self,
        functions: &'a Functions,
        scales: &'a Scales,
    ) -> Refiner<'a> {
        Refiner {
            functions,
            context: Context {
                domain: functions.exact.problem.domain(),
                terms: &functions.terms,
                scales,
                precision: self.precision(),
                tolerance: self.settings.tolerance,
                is_strict: false,
                least_weight: refine::LEAST_WEIGHT,
            },
            device: self.device(),
            batch: self.batch(),
            cones: Cones::None,
            counts: Default::default(),
        }
    }

    pub(crate) fn verifier(&self) -> Verifier<'_> {
        self.verifier_of(&self.functions)
    }

    pub(super) fn verifier_of<'a>(&'a self, functions: &'a Functions) -> Verifier<'a> {
        Verifier::new(functions, self.device(), self.precision())
    }
}

impl fmt::Debug for Solver {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Solver")
            .field("problem", &self.problem)
            .field("backend", &self.backend())
            .finish()
    }
}
