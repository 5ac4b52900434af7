//! What `auto` chooses. It counts the job's work and never looks at the clock or the threads, so the
//! same job on the same machine gets the same back end. `docs/headless.md` states the rule.

use super::options::Options;
use crate::evaluate::Precision;
use crate::gpu::Kind;
use crate::method::Method;
use crate::refine::round_work;

/// The CPU core does this many operations in about the time that it takes to load a driver and
/// compile a shader.
const MOMENT: f64 = 1e10;
/// A GPU that shares the processor's memory needs a job this many times larger.
const INTEGRATED_FACTOR: f64 = 4.0;
/// A GPU must take over all but this share of the work.
const MOST_HOST_SHARE: f64 = 1.0 / 3.0;
/// Fewer descents than this at a time leave a GPU idle.
const FEWEST_DESCENTS: f64 = 256.0;
/// Rounding in f32 keeps most starts from a tighter tolerance.
const TIGHTEST_TOLERANCE: f64 = 1e-6;

/// The evaluations that a start is counted with, for the default method and for the paper's. They are at
/// the low end of what starts take, so that a GPU's gain is not overrated.
const START_EVALUATIONS: f64 = 10.0;
const PAPER_EVALUATIONS: f64 = 100.0;
/// With constraints or kinks: those of a start's first stage, and of the subproblem that finishes it.
const FIRST_STAGE_EVALUATIONS: f64 = 50.0;
const SUBPROBLEM_EVALUATIONS: f64 = 50.0;
/// With `points`, a GPU back end finishes this many of those starts, and about this share of the rest.
const UNPRUNED_STARTS: f64 = 1024.0;
const UNPRUNED_SHARE: f64 = 0.05;
/// A limit on steps is taken to allow this many evaluations for each.
const STEP_EVALUATIONS: f64 = 10.0;
/// The most evaluations that the search is expected to take: for each unit of effort, and for each point.
/// Its batches are small and its points are evaluated in f64, so all of that stays on the host,
/// unless single precision is asked for.
const EXPLORING_EVALUATIONS: f64 = 20_000.0;
const POINT_EVALUATIONS: f64 = 1.5;
/// Starts that are drawn in waves seldom come to more than this.
const WAVE_STARTS: f64 = 256.0;
/// What the host spends on a round of a start in lockstep: its decisions, and some 100 bytes of traffic.
const LOCKSTEP_WORK: f64 = 400.0;
/// What it spends on taking in an end, besides evaluating that in f64.
const END_WORK: f64 = 400.0;
/// The CPU core finishes a GPU's subproblems, with up to this share of their evaluations.
const FINISHING_SHARE: f64 = 0.25;

/// The operations that a problem's rounds cost on the CPU core.
pub struct Costs {
    pub variables: usize,
    pub evaluation: f64,
    /// An evaluation in a start's descent, with its decisions.
    pub start: f64,
    /// Whether the starts end in subproblems, as with constraints or kinks.
    pub refines_starts: bool,
}

#[derive(Debug)]
pub struct Workload {
    /// The operations on the CPU core, and those of them that stay on the host with each GPU engine.
    total: f64,
    beside_lockstep: f64,
    beside_fused: f64,
    /// How many descents can run at once.
    descents: f64,
    fits_f32: bool,
}

impl Workload {
    pub fn new(costs: &Costs, options: &Options) -> Self {
        let range = options.range(costs.variables);
        let most_starts = if options.draws_in_waves() {
            WAVE_STARTS
        } else {
            f64::INFINITY
        };
        let starts = most_starts.min((range.end - range.start) as f64);
        let each = match options.method {
            _ if costs.refines_starts => FIRST_STAGE_EVALUATIONS,
            Method::Sfrcg => START_EVALUATIONS,
            _ => PAPER_EVALUATIONS,
        };
        let rounds = starts * each.min(1.0 + STEP_EVALUATIONS * f64::from(options.max_iterations));
        let deciding = round_work(0.0, costs.variables);
        let round = costs.evaluation + deciding;
        let exploring = options
            .points
            .map_or(0.0, |_| EXPLORING_EVALUATIONS * options.effort * round);
        let points = options.points.unwrap_or(0) as f64;
        let placed_on_gpu = if options.precision == Precision::Single {
            points
        } else {
            0.0
        };
        let searching = exploring + POINT_EVALUATIONS * points * round;
        let placing_saved =
            POINT_EVALUATIONS * placed_on_gpu * (1.0 - FINISHING_SHARE) * costs.evaluation;
        let finished = if costs.refines_starts { starts } else { 0.0 };
        let unpruned = match options.points {
            Some(_) => finished.min(UNPRUNED_STARTS + UNPRUNED_SHARE * finished),
            None => finished,
        };
        let on_host = searching - placing_saved
            + starts * (END_WORK + costs.evaluation)
            + unpruned * SUBPROBLEM_EVALUATIONS * (deciding + FINISHING_SHARE * costs.evaluation);
        let can_fuse = matches!(options.method, Method::Sfrcg | Method::Classic);
        Self {
            total: searching
                + starts * END_WORK
                + rounds * costs.start
                + finished * SUBPROBLEM_EVALUATIONS * (deciding + costs.evaluation),
            beside_lockstep: on_host + rounds * LOCKSTEP_WORK,
            beside_fused: if can_fuse { on_host } else { f64::INFINITY },
            descents: starts.max(placed_on_gpu),
            fits_f32: options
                .tolerance
                .is_none_or(|tolerance| tolerance >= TIGHTEST_TOLERANCE),
        }
    }

    /// `adapters` gives the kinds of this machine's, the most capable first. Finding them loads the
    /// drivers, so it is called only for a job that a GPU could shorten.
    pub fn choose(&self, adapters: impl FnOnce() -> Vec<Kind>) -> Choice {
        let is_repaid = |on_host: f64| {
            on_host <= MOST_HOST_SHARE * self.total && self.total - on_host >= MOMENT
        };
        let suits_a_gpu = is_repaid(self.beside_lockstep) || is_repaid(self.beside_fused);
        if self.descents < FEWEST_DESCENTS || !self.fits_f32 || !suits_a_gpu {
            return Choice::Cpu(None);
        }
        match adapters().first() {
            None | Some(Kind::Software) => Choice::Cpu(Some("no hardware GPU was found")),
            Some(Kind::Integrated) if self.total < INTEGRATED_FACTOR * MOMENT => Choice::Cpu(None),
            Some(_) if is_repaid(self.beside_lockstep) => Choice::Gpu,
            Some(_) => Choice::Cpu(Some(
                "the objectives are too cheap for `gpu`, but `gpu-fused` may well be faster",
            )),
        }
    }
}

#[derive(Debug, PartialEq)]
pub enum Choice {
    /// With what to tell the user, if another choice might have paid.
    Cpu(Option<&'static str>),
    /// The lockstep engine, on the first adapter.
    Gpu,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Backend, Problem, Solver};

    const LEAST_SQUARES: &str = "[parameters]\nA = 'sin(outer(arange(1500), arange(120)))'\n\
                                 [variables]\nx = { size = 120, start = [-1, 1] }\n\
                                 [objectives]\nmisfit = 'mean((A @ x - 1)^2)'\nsize = 'x @ x'";

    fn workload(problem: &Problem, options: Options) -> Workload {
        Workload::new(
            &Solver::new(problem, &options.clone().backend(Backend::Cpu))
                .unwrap()
                .costs(),
            &options,
        )
    }

    #[test]
    fn a_job_that_no_gpu_would_shorten_never_looks_for_one() {
        let dear = Problem::parse(LEAST_SQUARES).unwrap();
        let mut jobs = vec![
            workload(&dear, Options::new().starts(100).method(Method::Classic)),
            workload(&dear, Options::new().starts(100_000).tolerance(1e-9)),
            workload(&dear, Options::new().points(100)),
            workload(&dear, Options::new().points(1_000_000)),
            workload(&dear, Options::new().starts(10_000).points(1_000_000)),
        ];
        for problem in Problem::builtin_names().map(|name| Problem::load(name).unwrap()) {
            jobs.extend(
                [Options::new(), Options::new().points(1000)]
                    .map(|options| workload(&problem, options)),
            );
        }
        for job in jobs {
            assert_eq!(
                job.choose(|| panic!("{job:?} loads the drivers")),
                Choice::Cpu(None)
            );
        }
    }

    #[test]
    fn dear_objectives_go_to_hardware_that_repays_them() {
        let problem = Problem::parse(LEAST_SQUARES).unwrap();
        let choose = |starts, kinds: &[Kind]| {
            workload(&problem, Options::new().starts(starts)).choose(|| kinds.to_vec())
        };
        assert_eq!(
            choose(12_000, &[Kind::Discrete, Kind::Software]),
            Choice::Gpu
        );
        assert_eq!(choose(12_000, &[Kind::Integrated]), Choice::Cpu(None));
        assert_eq!(choose(60_000, &[Kind::Integrated]), Choice::Gpu);
        for kinds in [&[][..], &[Kind::Software]] {
            assert_eq!(
                choose(12_000, kinds),
                Choice::Cpu(Some("no hardware GPU was found"))
            );
        }
    }

    #[test]
    fn a_dense_dear_front_goes_to_a_gpu_in_single_precision() {
        let problem = Problem::parse(LEAST_SQUARES).unwrap();
        let options = Options::new()
            .points(1_000_000)
            .precision(Precision::Single);
        assert_eq!(
            workload(&problem, options).choose(|| vec![Kind::Discrete]),
            Choice::Gpu
        );
    }

    #[test]
    fn cheap_constrained_starts_repay_a_gpu_only_if_they_are_pruned() {
        let problem = Problem::load("examples/beam.toml").unwrap();
        let choose = |options: Options| {
            workload(&problem, options.starts(1_000_000)).choose(|| vec![Kind::Discrete])
        };
        assert_eq!(choose(Options::new()), Choice::Cpu(None));
        assert_ne!(choose(Options::new().points(100)), Choice::Cpu(None));
    }

    #[test]
    fn many_cheap_starts_are_pointed_to_the_fused_engine_if_it_runs_their_method() {
        let problem = Problem::load("FF1").unwrap();
        let choose = |method| {
            workload(&problem, Options::new().starts(10_000_000).method(method))
                .choose(|| vec![Kind::Discrete])
        };
        assert!(
            matches!(choose(Method::Sfrcg), Choice::Cpu(Some(note)) if note.contains("gpu-fused"))
        );
        assert_eq!(choose(Method::Fr), Choice::Cpu(None));
    }
}
