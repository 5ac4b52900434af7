//! What takes the place of the starts where there are discrete variables.

use log::debug;

use super::Run;
use super::filling::POINTS_WITHOUT_STARTS;
use super::monitor::share;
use super::observer::Phase;
use crate::discrete::{Designs, Reach};
use crate::error::{Error, ErrorKind, Result};
use crate::front::{Front, Mark, MarkKind, NonDominated};
use crate::method::Status;
use crate::problem::Domain;
use crate::refine::{Counts, Refiner, Scalarization, Solved, Stragglers, Subproblem};
use crate::search::{Evidence, Verdict, thin_designs};
use crate::solver::Solver;

/// With continuous variables too: the random starts in a wave, and their steps. They need only be feasible.
const WAVE: usize = 24;
const STEPS: u32 = 400;
/// While none is, there are up to this many waves, each also with so many neighbours of the nearest.
const MOST_WAVES: f64 = 24.0;
const NEIGHBOURS: usize = 96;

impl Run<'_> {
    pub(super) fn find_discrete(&mut self, solver: &Solver, given: &[f64]) -> Result<()> {
        self.summary.starts = 0;
        if !solver.problem.domain().has_free() {
            let outcome = self.search_designs(solver, given);
            self.end_starts(solver);
            return outcome;
        }
        self.verdict = Verdict::unfinished();
        let outcome = self.start_assignments(solver, given);
        self.end_starts(solver);
        outcome?;
        if self.findings.unconverged.len() == 0 && !self.is_stopped() {
            return Err(self.lacks_design(solver, &self.findings.untested));
        }
        self.fill_with(
            solver,
            solver.options.points.unwrap_or(POINTS_WITHOUT_STARTS),
            Evidence::default(),
        )
    }

    /// Finds the front of a problem that has no continuous variable.
    fn search_designs(&mut self, solver: &Solver, given: &[f64]) -> Result<()> {
        let options = &solver.options;
        let designs = Designs::new(&solver.refiner()?)?;
        let is_enumerated = designs.can_enumerate(options.effort);
        let total = is_enumerated.then(|| solver.problem.domain().assignments() as u64);
        self.monitor.enter(Phase::Searching, share::ALL);
        self.monitor.report(0, total);
        let mut tick = |done| self.monitor.goes_on(done, total);
        let searched = match is_enumerated {
            true => designs.enumerate(&mut tick),
            false => designs.search(options, given, &mut tick),
        };
        self.count(designs.take_counts());
        let mut searched = searched?;
        self.summary.exhaustive = is_enumerated && searched.is_complete;
        self.verdict = Verdict::of_designs(&solver.problem, options, &searched, is_enumerated);
        if let (0, Some(nearest), false) =
            (searched.front.len(), &searched.nearest, self.is_stopped())
        {
            return Err(self.lacks_design(solver, &nearest.x));
        }
        thin_designs(&mut searched.front, &solver.problem, options);
        self.findings.converged = searched.front;
        self.is_concluded = true;
        Ok(())
    }

    /// Finds feasible points to search on from, for a problem that has continuous variables too.
    fn start_assignments(&mut self, solver: &Solver, given: &[f64]) -> Result<()> {
        let mut refiner = solver.refiner()?;
        let designs = Designs::new(&refiner)?;
        let (n, options) = (solver.settings.variables, &solver.options);
        let mut feasible = NonDominated::new(n, None);
        // The infeasible ends whose neighbours have not been tried, each with its violation.
        let mut nearest: Vec<(f64, Vec<f64>)> = Vec::new();
        let mut starts = Vec::from_iter(given.chunks(n).map(<[f64]>::to_vec));
        let mut drawn = 0;
        self.monitor.enter(Phase::Descending, share::STARTS[1]);
        for wave in 0..(MOST_WAVES * options.effort).ceil() as usize {
            let count = if wave == 0 {
                options.stated_starts().unwrap_or(WAVE)
            } else {
                WAVE
            };
            for index in drawn..drawn + count as u32 {
                starts.push(designs.random_start(options.seed, index)?);
            }
            drawn += count as u32;
            let mut allowed = Vec::new();
            for x in std::mem::take(&mut starts) {
                match designs.allows(&x)? {
                    true => allowed.push(x),
                    false => nearest.push((f64::MAX, x)),
                }
            }
            for own in self.solve_starts(&mut refiner, allowed)? {
                if own.is_feasible {
                    feasible.push(own.value, &own.x);
                } else if own.ended(Status::NotFinite) {
                    nearest.push((f64::INFINITY, own.x));
                } else {
                    nearest.push((designs.whole_violation(&own.x)?, own.x));
                }
            }
            debug!(
                "{} of {} starts are feasible",
                feasible.len(),
                self.summary.starts
            );
            if feasible.len() > 0 || self.is_stopped() {
                break;
            }
            nearest.sort_by(|a, b| b.0.total_cmp(&a.0));
            if let Some((_, x)) = nearest.pop() {
                starts = designs.neighbours(&x, Reach::Moves)?;
                starts.truncate(NEIGHBOURS);
                self.findings.untested.extend(x);
            }
        }
        self.count(designs.take_counts());
        self.count(refiner.counts);
        self.findings.unconverged.merge(&feasible);
        Ok(())
    }

    /// Each minimises another weighted sum.
    fn solve_starts(
        &mut self,
        refiner: &mut Refiner,
        starts: Vec<Vec<f64>>,
    ) -> Result<Vec<Solved>> {
        let count = starts.len();
        let subproblem = |(index, x): (usize, Vec<f64>)| {
            let weight = (index as f64 + 0.5) / count as f64;
            let weights = Scalarization::Weighted([weight, 1.0 - weight]);
            Subproblem {
                max_iterations: STEPS,
                ..Subproblem::new(x, weights, refiner.context.scales.objectives)
            }
        };
        let subproblems = starts.into_iter().enumerate().map(subproblem).collect();
        let before = self.summary.starts;
        self.summary.starts += count as u64;
        let total = Some(self.summary.starts);
        let solved = refiner.solve(subproblems, Stragglers::GoToCpu, &mut |done| {
            self.monitor.goes_on(before + done, total)
        })?;
        for own in &solved {
            self.summary.iterations += u64::from(own.iterations);
            own.status
                .into_iter()
                .for_each(|status| self.summary.add_status(status));
        }
        Ok(solved)
    }

    fn count(&mut self, counts: Counts) {
        self.summary.evaluations += counts.evaluations;
        self.summary.finish_evaluations += counts.finishing;
    }

    /// The error for a search whose `nearest` design is not feasible either.
    fn lacks_design(&self, solver: &Solver, nearest: &[f64]) -> Error {
        let (subject, advice) = match self.summary.exhaustive {
            true => ("every design was tried, and none is feasible", ""),
            false => (
                "no feasible design was found",
                ". If there is one, give it as a start, or raise effort",
            ),
        };
        let cause = match super::notes::misses(solver, nearest) {
            Ok(Some(missed)) => format!("the nearest misses {missed}"),
            Ok(None) => "the objectives or the constraints are not finite".to_owned(),
            Err(error) => return error,
        };
        Error::new(ErrorKind::NoResult, format!("{subject}: {cause}{advice}"))
    }
}

/// A mark for each stretch of one assignment, if there are continuous variables too. It leaves out the elements
/// of vectors that are zero, and gives only the name of one that is a yes.
pub fn assignment_marks(domain: &Domain, front: &Front) -> Vec<Mark> {
    if domain.discrete.is_empty()
        || !domain.has_free()
        || front.is_empty()
        || front.third_objective().is_some()
    {
        return vec![];
    }
    let x = front.variables();
    let is_element = |j: usize| domain.names[j].ends_with(']');
    let describe = |row: usize| {
        let shown = domain.discrete.iter().filter(|(j, levels)| {
            !is_element(*j) || levels.labels().is_some() || x[[row, *j]] != 0.0
        });
        let parts = shown.map(|(j, levels)| match levels.range() {
            [0.0, 1.0] if is_element(*j) && levels.count() == 2 && levels.labels().is_none() => {
                domain.names[*j].clone()
            }
            _ => format!("{} = {}", domain.names[*j], levels.show(x[[row, *j]])),
        });
        Some(Vec::from_iter(parts).join(", "))
            .filter(|text| !text.is_empty())
            .unwrap_or_else(|| "all zero".into())
    };
    let rows = Vec::from_iter(0..front.len());
    let is_same = |&a: &usize, &b: &usize| {
        domain
            .discrete
            .iter()
            .all(|own| x[[a, own.0]] == x[[b, own.0]])
    };
    let mark = |rows: &[usize]| Mark {
        kind: MarkKind::Assignment(describe(rows[0])),
        rows: [rows[0], rows[rows.len() - 1]],
    };
    rows.chunk_by(is_same).map(mark).collect()
}
