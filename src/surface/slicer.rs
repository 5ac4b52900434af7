//! Solves slices of a problem of three objectives: whole fronts, or batches of single subproblems.

use std::ops::ControlFlow;

use super::settings::slicer::*;
use crate::discrete::Designs;
use crate::error::{ErrorKind, Result};
use crate::method::Status;
use crate::problem::{Domain, HELD, Problem, kept};
use crate::refine::{Counts, Scalarization, Stragglers, Subproblem, WarmStart};
use crate::run::{Progress, Solution};
use crate::solver::{Backend, Options, Solver};
use crate::threads;

#[derive(Clone)]
pub struct Point {
    /// As minimised.
    pub value: [f64; 3],
    pub x: Vec<f64>,
    /// The weights, in the objectives' own units, of a sum that is level on the surface here; zero if unknown.
    pub normal: [f64; 3],
    /// With the objective that its subproblem limited.
    warm_start: Option<(usize, WarmStart)>,
}

/// A subproblem: objective `limited` is at most its `target`, and the others lie on the reference line through theirs.
pub struct Task<'a> {
    pub target: [f64; 3],
    pub limited: usize,
    pub x: &'a [f64],
    pub from: Option<&'a Point>,
}

/// A whole front to solve for.
#[derive(Clone, Copy)]
pub struct Slice {
    pub limited: usize,
    pub limit: Option<f64>,
}

pub struct Slicer<'a> {
    pub problem: &'a Problem,
    pub options: &'a Options,
    threads: usize,
    /// For subproblems that limit each objective.
    pub solvers: Vec<Solver>,
    /// Each objective's usual change over the variables' ranges.
    pub usual: [f64; 3],
    pub counts: Counts,
    /// The subproblems that ended neither converged nor infeasible.
    pub failed: u64,
}

impl<'a> Slicer<'a> {
    pub fn new(solver: &'a Solver) -> Result<Self> {
        let mut slicer = Self {
            problem: &solver.problem,
            options: &solver.options,
            threads: solver.threads,
            solvers: vec![],
            usual: [1.0; 3],
            counts: Counts::default(),
            failed: 0,
        };
        slicer.compile(solver.problem.domain().clone(), solver.backend())?;
        for limited in [0, 2] {
            let scales = slicer.solvers[limited].refiner()?.context.scales.objectives;
            kept(limited)
                .into_iter()
                .zip(scales)
                .for_each(|(i, scale)| slicer.usual[i] = scale);
        }
        Ok(slicer)
    }

    pub fn compile(&mut self, domain: Domain, backend: Backend) -> Result<()> {
        let problem = self.problem.with_domain(domain);
        let options = self.options.for_slices().backend(backend);
        let solver =
            |limited| Solver::for_subproblems(&problem.slice(limited, true, None)?, &options);
        self.solvers = (0..3).map(solver).collect::<Result<_>>()?;
        Ok(())
    }

    /// The limit, and the shares of the limited objective in the others. Without continuous variables, filtering
    /// takes the place of those.
    fn held(&self, slice: Slice, ranges: [f64; 3]) -> [f64; HELD] {
        let share = AUGMENTATION * f64::from(self.problem.domain().has_free());
        let [first, second] =
            kept(slice.limited).map(|i| share * ranges[i] / ranges[slice.limited]);
        [slice.limit.unwrap_or(0.0), first, second]
    }

    /// Runs a problem of two objectives on the CPU core.
    pub fn run(
        &self,
        problem: &Problem,
        options: &Options,
        go_on: &mut dyn FnMut() -> bool,
    ) -> Result<Solution> {
        let mut options = options.clone().backend(Backend::Cpu);
        options.adapter = None;
        let mut observer = |_: Progress| {
            if go_on() {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        };
        Solver::new(problem, &options)?.run_with(&mut observer)
    }

    /// Whether a slice's run is too short for a verdict. With discrete variables, no mesh makes up for that.
    pub fn is_brief(&self, slice: Slice) -> bool {
        slice.limit.is_some() && !self.problem.has_discrete_variables()
    }

    /// The run for each of the `slices`. One that has no feasible point has an error.
    pub fn fronts(
        &mut self,
        slices: &[Slice],
        ranges: [f64; 3],
        go_on: &mut dyn FnMut() -> bool,
    ) -> Result<Vec<Result<Solution>>> {
        let mut options = self
            .options
            .for_slices()
            .threads(self.threads.div_ceil(slices.len()));
        options.points = self.problem.domain().has_free().then_some(POINTS);
        let runs = threads::map(slices.len(), self.threads, go_on, |index, go_on| {
            let slice = slices[index];
            let problem = self.problem.slice(
                slice.limited,
                slice.limit.is_some(),
                Some(self.held(slice, ranges)),
            )?;
            let mut options = options.clone();
            if self.is_brief(slice) {
                options = options
                    .starts((LIMITED_STARTS * self.options.effort.max(1.0)) as u64)
                    .effort(LIMITED_EFFORT * self.options.effort);
            }
            match self.run(&problem, &options, go_on) {
                Err(error) if error.kind() != ErrorKind::NoResult => Err(error),
                run => Ok(run),
            }
        })?;
        let begun = runs
            .iter()
            .filter_map(|run| run.as_ref().map_or_else(|error| error.partial(), Some));
        begun.for_each(|solution| self.count(solution));
        Ok(runs)
    }

    /// If every design can be tried and some are feasible: those that none dominates, and whether `go_on` let it finish.
    pub fn enumerate(
        &mut self,
        go_on: &mut dyn FnMut() -> bool,
    ) -> Result<Option<(Vec<Point>, bool)>> {
        if self.problem.domain().has_free() {
            return Ok(None);
        }
        let mut designs = Designs::new(&self.solvers[2].refiner()?)?;
        if !designs.can_enumerate(self.options.effort) {
            return Ok(None);
        }
        let found = designs.enumerate_three(go_on);
        self.counts += designs.take_counts();
        let (designs, is_whole) = found?;
        let n = self.problem.domain().len();
        let point = |(value, mut x): ([f64; 3], Vec<f64>)| {
            x.truncate(n);
            Point {
                value,
                x,
                normal: [0.0; 3],
                warm_start: None,
            }
        };
        Ok((!designs.is_empty()).then(|| (designs.into_iter().map(point).collect(), is_whole)))
    }

    pub fn count(&mut self, solution: &Solution) {
        let evaluations = solution.summary().evaluations + solution.summary().fill_evaluations;
        self.counts.evaluations += evaluations;
        self.counts.finishing += self.solvers[0].gpu.as_ref().map_or(0, |_| evaluations);
    }

    /// The points of a slice's front.
    pub fn points_of(&mut self, solution: &Solution) -> Result<Vec<Point>> {
        let n = self.problem.domain().len();
        let rows = solution.front().variables();
        self.points_at(Vec::from_iter(
            rows.outer_iter()
                .map(|row| row.iter().take(n).copied().collect()),
        ))
    }

    /// With the three objectives as the user wrote them.
    pub fn points_at(&mut self, points: Vec<Vec<f64>>) -> Result<Vec<Point>> {
        let x = Vec::from_iter(
            points
                .iter()
                .flat_map(|x| x.iter().chain(&[0.0; HELD]))
                .copied(),
        );
        let mut refiner = self.solvers[2].refiner()?;
        let values = refiner
            .exact_values(&x, true, &mut |_| true)?
            .expect("nothing stops it");
        self.counts += refiner.counts;
        let point = |(row, x)| {
            let [first, second] = values.objectives[row];
            let third = values.outputs_of(row)[self.problem.constraint_count()];
            Point {
                value: [first, second, third],
                x,
                normal: [0.0; 3],
                warm_start: None,
            }
        };
        let all = points.into_iter().enumerate().map(point);
        Ok(all
            .filter(|own| own.value.iter().all(|value| value.is_finite()))
            .collect())
    }

    /// The solution of each of the `tasks`, if it converged. `least` and `ranges` are those of the objectives.
    pub fn solve(
        &mut self,
        tasks: &[Task],
        [least, ranges]: [[f64; 3]; 2],
        slack: f64,
        go_on: &mut dyn FnMut() -> bool,
    ) -> Result<Vec<Option<Point>>> {
        let n = self.problem.domain().len();
        let mut solved = Vec::from_iter(tasks.iter().map(|_| None));
        for limited in 0..3 {
            let rows =
                Vec::from_iter((0..tasks.len()).filter(|&row| tasks[row].limited == limited));
            let [_, shares @ ..] = self.held(
                Slice {
                    limited,
                    limit: None,
                },
                ranges,
            );
            let subproblem = |&row: &usize| {
                let Task {
                    target, x, from, ..
                } = tasks[row];
                let limit = target[limited].max(least[limited] + LEAST_LIMIT * ranges[limited]);
                let reference =
                    [0, 1].map(|place| target[kept(limited)[place]] + shares[place] * limit);
                let warm_start = from
                    .and_then(|own| own.warm_start.as_ref())
                    .filter(|own| own.0 == limited);
                Subproblem {
                    slack,
                    warm_start: warm_start.map(|own| own.1.clone()),
                    max_iterations: (STEPS[0] + STEPS[1] * n as u32)
                        .min(self.options.max_iterations),
                    ..Subproblem::new(
                        [x, &[limit], &shares].concat(),
                        Scalarization::Reference(reference),
                        kept(limited).map(|i| ranges[i]),
                    )
                }
            };
            let mut subproblems = Vec::from_iter(rows.iter().map(subproblem));
            let mut refiner = self.solvers[limited].refiner()?;
            // The refiner asks whether the subproblems so far were hard enough for a GPU.
            refiner.counts = self.counts;
            refiner.context.least_weight = AUGMENTATION;
            // With weak penalties, a subproblem could leave its limit for a plateau and never return.
            refiner.measure_slopes(&mut subproblems)?;
            let results = refiner.solve(subproblems, Stragglers::GoToCpu, &mut |_| go_on())?;
            self.counts = refiner.counts;
            let terms = refiner.context.terms;
            let (mut x, mut found) = (Vec::new(), Vec::new());
            for (row, mut own) in rows.into_iter().zip(results) {
                if !(own.is_critical() && own.is_feasible) {
                    self.failed += u64::from(
                        own.status.is_some()
                            && !own.ended(Status::Infeasible)
                            && (own.is_feasible || own.ended(Status::Stalled)),
                    );
                    continue;
                }
                let weights = own.warm_start.weights();
                let (multiplier, _) = own
                    .warm_start
                    .multipliers(terms)
                    .last()
                    .expect("the limit is the last constraint");
                let mut normal = [multiplier + crate::vector::mix(weights, shares); 3];
                kept(limited)
                    .into_iter()
                    .zip(weights)
                    .for_each(|(i, weight)| normal[i] = weight);
                own.x.truncate(n);
                x.push(own.x);
                found.push((row, normal, own.warm_start));
            }
            // What converged has finite objectives, so no point is dropped.
            for (point, (row, normal, warm_start)) in self.points_at(x)?.into_iter().zip(found) {
                solved[row] = Some(Point {
                    normal,
                    warm_start: Some((limited, warm_start)),
                    ..point
                });
            }
        }
        Ok(solved)
    }
}
