//! What `auto` chooses. It counts the job's work and never looks at the clock or the threads, so the
//! same job on the same machine gets the same back end. `docs/headless.md` states the rule.

use super::options::Options;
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

/// The evaluations that a start is expected to take, with the default method and with the paper's.
const START_EVALUATIONS: f64 = 50.0;
const PAPER_EVALUATIONS: f64 = 400.0;
/// A limit on steps is taken to allow this many evaluations for each.
const STEP_EVALUATIONS: f64 = 10.0;
/// The evaluations that filling is expected to take: for each unit of effort, and for each point.
const EXPLORING_EVALUATIONS: f64 = 20_000.0;
const POINT_EVALUATIONS: f64 = 30.0;
/// Starts that are drawn in waves seldom come to more than this.
const WAVE_STARTS: f64 = 256.0;
/// What the host spends on a round of a start in lockstep: its decisions, and some 100 bytes of traffic.
const LOCKSTEP_WORK: f64 = 400.0;
/// The CPU core finishes a GPU's subproblems, with up to this share of their evaluations.
const FINISHING_SHARE: f64 = 0.25;

/// The operations that a problem's rounds cost on the CPU core.
pub struct Costs {
    pub variables: usize,
    pub evaluation: f64,
    /// An evaluation of a start, with its decisions.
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
        let each = if options.method == Method::Sfrcg {
            START_EVALUATIONS
        } else {
            PAPER_EVALUATIONS
        };
        let of_starts =
            starts * each.min(1.0 + STEP_EVALUATIONS * f64::from(options.max_iterations));
        let points = options.points.map(|points| points as f64);
        let of_filling = points.map_or(0.0, |points| {
            EXPLORING_EVALUATIONS * options.effort + POINT_EVALUATIONS * points
        });
        let (plain, refined) = if costs.refines_starts {
            (0.0, of_starts + of_filling)
        } else {
            (of_starts, of_filling)
        };

        let deciding = round_work(0.0, costs.variables);
        let refining = refined * (deciding + FINISHING_SHARE * costs.evaluation);
        let can_fuse = matches!(options.method, Method::Sfrcg | Method::Classic);
        Self {
            total: plain * costs.start + refined * (costs.evaluation + deciding),
            beside_lockstep: refining + plain * LOCKSTEP_WORK,
            beside_fused: if can_fuse { refining } else { f64::INFINITY },
            descents: starts.max(points.unwrap_or(0.0)),
            fits_f32: options
                .tolerance
                .is_none_or(|tolerance| tolerance >= TIGHTEST_TOLERANCE),
        }
    }

    /// `adapters` gives the kinds of this machine's, the most capable first. Finding them loads the
    /// drivers, so it is called only for a job that a GPU could shorten.
    pub fn choose(&self, adapters: impl FnOnce() -> Vec<Kind>) -> Choice {
        let is_repaid = |on_host: f64| on_host <= MOST_HOST_SHARE * self.total;
        let suits_a_gpu = is_repaid(self.beside_lockstep) || is_repaid(self.beside_fused);
        if self.total < MOMENT || self.descents < FEWEST_DESCENTS || !self.fits_f32 || !suits_a_gpu
        {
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
        assert_eq!(choose(3000, &[Kind::Discrete, Kind::Software]), Choice::Gpu);
        assert_eq!(choose(3000, &[Kind::Integrated]), Choice::Cpu(None));
        assert_eq!(choose(30_000, &[Kind::Integrated]), Choice::Gpu);
        for kinds in [&[][..], &[Kind::Software]] {
            assert_eq!(
                choose(3000, kinds),
                Choice::Cpu(Some("no hardware GPU was found"))
            );
        }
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
