//! A problem compiled for a back end.

use std::fmt;
use std::time::{Duration, Instant};

use ndarray::{Array2, Array3, ArrayView2};

use super::auto::{Choice, Costs, Workload};
use super::evaluation::Evaluation;
use super::options::{Backend, Options};
use super::points::check_points;
use super::relaxed::Relaxed;
use super::work;
use crate::cpu::Core;
use crate::engine::Visit;
use crate::error::{Error, Result};
use crate::gpu::{self, Adapter, Gpu};
use crate::method::{Method, Settings};
use crate::problem::{Evaluator, Problem};
use crate::{relax, simd};

/// The paper's stopping tolerance, which its methods keep by default.
const PAPER_TOLERANCE: f64 = 1e-6;

/// A problem compiled for a back end. It can be run any number of times.
pub struct Solver {
    pub(crate) problem: Problem,
    pub(crate) options: Options,
    pub(crate) settings: Settings,
    pub(crate) gpu: Option<Gpu>,
    /// The objectives as the user wrote them. Beside a GPU, its core finishes the results in f64.
    pub(super) exact: Evaluation,
    /// For a problem with constraints or kinks: its relaxation, and the core that starts descend on.
    pub(super) relaxed: Option<Relaxed>,
    pub(super) relaxed_core: Option<Core>,
    pub(crate) threads: usize,
    pub(crate) setup: Duration,
    /// Why `auto` chose the CPU, for a job that a GPU might have shortened.
    pub(crate) fallback: Option<String>,
}

impl Solver {
    /// Checks the options, opens the device and compiles the problem.
    pub fn new(problem: &Problem, options: &Options) -> Result<Self> {
        let began = Instant::now();
        options.validate(problem)?;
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
        let exact = Evaluation::new(relax::without_constraints(problem)?)?;
        let relaxed = measure_relaxation(problem, &exact, settings, options)?;
        let first_settings = relaxed
            .as_ref()
            .filter(|_| options.method == Method::Sfrcg)
            .map(Relaxed::first_settings);
        let descended = first_settings
            .map(|settings| relax::with_settings(problem, &settings))
            .transpose()?;
        let relaxed_core = descended.as_ref().map(Core::new).transpose()?.flatten();
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let mut solver = Self {
            problem: problem.clone(),
            options: options.clone(),
            settings,
            gpu: None,
            exact,
            relaxed,
            relaxed_core,
            threads: options.threads.unwrap_or(cores),
            setup: Duration::ZERO,
            fallback: None,
        };
        solver.open_device(descended.as_ref().unwrap_or(problem))?;
        solver.settings.single = solver.gpu.is_some() || options.noisy_model;
        solver.setup = began.elapsed();
        Ok(solver)
    }

    /// Compiles `descended` for a GPU, if the options or `auto` ask for one.
    fn open_device(&mut self, descended: &Problem) -> Result<()> {
        let adapter = self.options.adapter.as_deref();
        let open = |backend| {
            Gpu::new(
                descended,
                self.settings,
                gpu::choose(adapter)?,
                backend == Backend::GpuFused,
            )
        };
        let is_free = self.options.backend == Backend::Auto;
        let has_core = self.exact.core.is_some();
        let written = is_free.then(|| self.checkpoint_backend()).flatten();
        match written.unwrap_or(self.options.backend) {
            Backend::Cpu if !has_core => {
                return Err(Error::input(
                    "a WGSL model runs on `gpu` or `gpu-fused` only",
                ));
            }
            Backend::Cpu => {}
            Backend::Auto if has_core && adapter.is_none() => match self.automatic_choice() {
                Choice::Cpu(why) => self.fallback = why.map(String::from),
                Choice::Gpu => match open(Backend::Gpu) {
                    Ok(gpu) => self.gpu = Some(gpu),
                    Err(error) => self.fallback = Some(error.to_string()),
                },
            },
            backend => self.gpu = Some(open(backend)?),
        }
        Ok(())
    }

    fn automatic_choice(&self) -> Choice {
        if matches!(self.problem.evaluator(), Evaluator::Rust(_)) {
            return Choice::Cpu(None);
        }
        Workload::new(&self.costs(), &self.options)
            .choose(|| gpu::adapters().iter().map(Adapter::kind).collect())
    }

    pub(super) fn costs(&self) -> Costs {
        Costs {
            variables: self.settings.variables,
            evaluation: self.evaluation_work(),
            start: self.start_work(),
            aims_starts: self.relaxes_starts(),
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
    /// `points`, as this back end computes them.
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
        let (count, n) = points.dim();
        let signs = self.problem.signs();
        let mut values = Array2::zeros((count, 2));
        let mut gradients = Array3::zeros((count, 2, n));
        let x: Vec<f64> = points.iter().copied().collect();
        self.visit(&x, self.gpu.is_none(), true, &mut |row, value, both| {
            for i in 0..2 {
                values[[row, i]] = signs[i] * value[i];
                (0..n).for_each(|j| gradients[[row, i, j]] = signs[i] * both[i * n + j]);
            }
        })?;
        Ok((values, gradients))
    }

    /// Evaluates the points in `x`; with `exactly`, in f64 if the problem allows it.
    pub(crate) fn visit(
        &self,
        x: &[f64],
        exactly: bool,
        gradients: bool,
        visit: Visit,
    ) -> Result<()> {
        if exactly {
            self.exact
                .visit_exactly(self.gpu.as_ref(), x, gradients, visit)
        } else {
            self.exact.visit(self.gpu.as_ref(), x, gradients, visit)
        }
    }

    /// Whether starts descend on the relaxed problem. The paper's methods stay as published.
    pub(crate) fn relaxes_starts(&self) -> bool {
        self.relaxed.is_some() && self.settings.method == Method::Sfrcg
    }

    /// Whether results are finished in f64, as they are for all but a model in WGSL.
    pub(crate) fn computes_in_f64(&self) -> bool {
        self.exact.core.is_some()
    }

    /// Roughly the operations that one evaluation of a start costs, with its decisions.
    pub(crate) fn start_work(&self) -> f64 {
        let n = self.settings.variables as f64;
        let decisions = if self.relaxes_starts() {
            work::round_overhead(n)
        } else {
            work::start_overhead(n)
        };
        self.evaluation_work() + decisions
    }

    /// Roughly the operations in one evaluation with both gradients.
    pub(crate) fn evaluation_work(&self) -> f64 {
        work::of(self.aimed_evaluation())
    }

    /// What aimed descents evaluate: the relaxation, if there is one.
    pub(super) fn aimed_evaluation(&self) -> &Evaluation {
        self.relaxed
            .as_ref()
            .map_or(&self.exact, |relaxed| &relaxed.evaluation)
    }

    pub(super) fn descent_core(&self) -> Option<&Core> {
        self.relaxed_core.as_ref().or(self.exact.core.as_ref())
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

fn measure_relaxation(
    problem: &Problem,
    exact: &Evaluation,
    settings: Settings,
    options: &Options,
) -> Result<Option<Relaxed>> {
    let Some(relaxation) = relax::relax(problem)? else {
        return Ok(None);
    };
    if exact.core.is_some() {
        return Relaxed::new(relaxation, exact, None).map(Some);
    }
    if options.backend == Backend::Cpu {
        return Ok(None);
    }
    // The shader that starts descend on needs the scales, and only a GPU can measure this model's.
    let gpu = Gpu::new(
        &exact.problem,
        settings,
        gpu::choose(options.adapter.as_deref())?,
        false,
    )?;
    let mut relaxed = Relaxed::new(
        relaxation,
        &Evaluation::new(exact.problem.clone())?,
        Some(&gpu),
    )?;
    relaxed.evaluation = Evaluation::new(relaxed.evaluation.problem)?;
    Ok(Some(relaxed))
}
