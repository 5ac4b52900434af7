//! The search for one front. Its searches are asked in order, and the first that has a request is served.
//! Whatever is then admitted sends it back to the first, and it is finished when none has a request.

use log::debug;

use super::archive::Archive;
use super::axes::Axis;
use super::budget::Budget;
use super::dense::{Source, Stream, tighten};
use super::evidence::Evidence;
use super::request::{Cause, Doubt, Finding, Request, Search};
use super::settings::archive::*;
use super::settings::basins::{BEHIND, RESUMED_SHARE};
use super::settings::dense;
use super::strategies::{
    Anchors, Assignments, Basins, Branches, Candidates, Gaps, Polishing, Relaxation, Spacing,
};
use super::verdict::Verdict;
use crate::error::Result;
use crate::evaluate::Precision;
use crate::evaluate::Values;
use crate::front::{Curve, NonDominated, choose_evenly};
use crate::memory;
use crate::method::Status;
use crate::problem::Problem;
use crate::refine::{Refiner, Solved};
use crate::solver::Options;
use crate::threads::Tick;

/// What a search is for.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Stage {
    Anchors,
    Outline,
    Gaps,
    Candidates,
    Branches,
    Assignments,
    Relaxation,
    Basins,
    Polishing,
    Spacing,
}

pub struct FrontSearch<'a> {
    problem: &'a Problem,
    options: &'a Options,
    /// The points to report, those that the archive is to hold, and the parts that it is explored in.
    wanted: usize,
    count: usize,
    resolution: f64,
    archive: Archive<'a>,
    budget: Budget,
    searches: Vec<(Stage, Box<dyn Search>)>,
    /// The search to ask next, or whose request is out.
    turn: usize,
    /// For each subproblem that is out, whether it has an incumbent.
    has_incumbent: Vec<bool>,
    is_exploring: bool,
    has_axes: bool,
    /// Whether every subproblem goes to the cone solver, and so costs as much as any other.
    is_dear: bool,
    notes: Vec<String>,
}

impl<'a> FrontSearch<'a> {
    /// Searches for `wanted` points. `candidates` are the feasible ends of the starts.
    pub fn new(
        problem: &'a Problem,
        options: &'a Options,
        refiner: &Refiner<'a>,
        wanted: usize,
        candidates: NonDominated,
        evidence: Evidence,
    ) -> Result<Self> {
        let nodes = (wanted / dense::POINTS_PER_NODE).clamp(dense::NODES[0], dense::NODES[1]);
        let count = if wanted < dense::FEWEST_POINTS {
            wanted
        } else {
            nodes
        };
        let budget = Budget::new(refiner, options, count);
        let affordable = (RESOLUTION_WORK / budget.round_work).min(RESOLUTION[1]);
        let is_dear = refiner.cones.are_all();
        let resolution = match is_dear {
            true => CONE_RESOLUTION,
            false => (affordable * budget.effort.sqrt()).max(RESOLUTION[0]),
        };
        let is_convex = evidence.is_convex;
        require_memory(refiner, wanted, count + 2 * resolution as usize)?;
        let mut search = Self {
            problem,
            options,
            wanted,
            count,
            resolution,
            archive: Archive::new(refiner.context, candidates, evidence, resolution),
            budget,
            searches: vec![
                (Stage::Anchors, Box::new(Anchors::default())),
                (Stage::Outline, Box::new(Candidates::outline())),
                (Stage::Gaps, Box::new(Gaps::default())),
                (Stage::Candidates, Box::new(Candidates::default())),
                (Stage::Branches, Box::new(Branches::default())),
                (Stage::Assignments, Box::new(Assignments::new(options.seed))),
                (Stage::Relaxation, Box::new(Relaxation::default())),
                (Stage::Basins, Box::new(Basins::new(options.seed))),
                (Stage::Polishing, Box::new(Polishing::new(options.seed))),
                (Stage::Spacing, Box::new(Spacing::new(count, is_dear))),
            ],
            turn: 0,
            has_incumbent: vec![],
            is_exploring: true,
            has_axes: false,
            notes: vec![],
            is_dear,
        };
        let seeks_basins = |stage| {
            matches!(
                stage,
                Stage::Branches | Stage::Relaxation | Stage::Basins | Stage::Polishing
            )
        };
        search
            .searches
            .retain(|&(stage, _)| !(is_convex && seeks_basins(stage)));
        Ok(search)
    }

    /// Carries on from the results of subproblems at an earlier front, and at random points. If those show no
    /// other basin, little is spent on looking for one.
    pub fn resume(&mut self, solved: Vec<Solved>) {
        let archive = &mut self.archive;
        let is_stuck = solved.iter().any(|own| own.ended(Status::Infeasible));
        let solved = Vec::from_iter(
            solved
                .into_iter()
                .filter(|own| own.is_critical() && own.is_feasible),
        );
        let values = Vec::from_iter(solved.iter().map(|own| own.value));
        archive.admit(solved);
        let has_other_basins =
            is_stuck || values.iter().any(|&value| archive.lead(value) < -BEHIND);
        archive.evidence.has_other_basins |= has_other_basins && !archive.evidence.is_convex;
        self.searches.retain(|(stage, _)| *stage != Stage::Outline);
        if self.is_dear {
            // The cone solver has found both anchor points.
            self.searches
                .retain(|(stage, _)| matches!(stage, Stage::Gaps | Stage::Spacing));
        } else if !archive.evidence.has_other_basins {
            self.budget.first_look = RESUMED_SHARE;
            self.resolution = (self.resolution * RESUMED_SHARE.sqrt()).max(RESOLUTION[0]);
            archive.spacing = USUAL_LENGTH / self.resolution;
        }
    }

    /// The archive's points, once the front is concluded.
    pub fn into_archive(self) -> Vec<Solved> {
        self.archive.points
    }

    pub(super) fn search_name(&self) -> String {
        format!("{:?}", self.searches[self.turn].0).to_lowercase()
    }

    pub(super) fn is_finished(&self) -> bool {
        self.turn == self.searches.len()
    }

    pub(super) fn stop_exploring(&mut self) {
        self.is_exploring = false;
        // If the gaps are not closed yet, they need be no finer than the points asked for.
        if !self.has_axes {
            self.archive.spacing = self.archive.spacing.max(USUAL_LENGTH / self.count as f64);
        }
    }

    pub(super) fn ask(&mut self) -> Option<Request> {
        while let Some((stage, search)) = self.searches.get_mut(self.turn) {
            let stage = *stage;
            // Even the least budget gives an outline, and the points that were asked for.
            let is_free = matches!(stage, Stage::Outline | Stage::Spacing)
                || stage
                    == if self.is_exploring {
                        Stage::Polishing
                    } else {
                        Stage::Gaps
                    };
            if stage == Stage::Polishing {
                self.archive.unconverged.settle();
            }
            let may_explore = self.is_exploring && !self.budget.is_spent();
            let request = (is_free || may_explore).then(|| search.ask(&self.archive, &self.budget));
            if let Some(mut request) = request.flatten() {
                if let Request::Subproblems(subproblems) = &mut request {
                    self.has_incumbent.clear();
                    for own in subproblems {
                        own.max_iterations = own.max_iterations.min(self.budget.most_steps);
                        self.has_incumbent.push(own.incumbent.is_some());
                    }
                }
                return Some(request);
            }
            self.archive.is_coarse &= stage != Stage::Basins;
            let may_refine = may_explore
                && !self.archive.is_coarse
                && matches!(stage, Stage::Gaps | Stage::Basins);
            let is_rescaled = (stage == Stage::Gaps && self.choose_axes())
                || (may_refine && self.refine_spacing());
            self.turn = if is_rescaled { 0 } else { self.turn + 1 };
        }
        None
    }

    /// `samples` are the points, if they may become candidates.
    pub(super) fn tell_values(&mut self, samples: Option<&Vec<f64>>, values: &Values) {
        self.budget.spent += values.objectives.len() as f64 * self.budget.value_work;
        let findings = self.searches[self.turn]
            .1
            .tell_values(&self.archive, values);
        self.carry_out(findings);
        let points = samples
            .iter()
            .flat_map(|x| x.chunks(self.problem.domain().len()));
        for (row, (x, &value)) in points.zip(&values.objectives).enumerate() {
            if self.archive.is_discovery(value)
                && self.archive.violation(values.outputs_of(row)) == 0.0
            {
                self.archive.candidates.push(value, x);
            }
        }
    }

    pub(super) fn tell_points(&mut self, front: &NonDominated) {
        if front.len() > 1 {
            self.archive.expect_span(Curve::new(&front.values).span);
        }
        self.searches[self.turn]
            .1
            .tell_points(&self.archive, &front.x);
    }

    pub(super) fn tell_neighbours(&mut self, lists: &[Vec<Vec<f64>>]) {
        (self.searches[self.turn].1).tell_neighbours(&self.archive, lists);
    }

    pub(super) fn tell_solved(&mut self, solved: Vec<Solved>) {
        let work =
            |own: &Solved| f64::from(own.evaluations) * self.budget.round_work + own.matrix_work;
        self.budget.spent += solved.iter().map(work).sum::<f64>();
        self.budget.count_round();
        // A batch that was stopped proves nothing, but its points are as good as any.
        let is_whole = solved.iter().all(|own| own.status.is_some());
        let findings = is_whole.then(|| {
            self.searches[self.turn]
                .1
                .tell_solved(&self.archive, &solved)
        });
        let unproved = self.carry_out(findings.unwrap_or_default());
        let archive = &mut self.archive;
        let mut admitted = Vec::new();
        for (row, (own, &has_incumbent)) in solved.into_iter().zip(&self.has_incumbent).enumerate()
        {
            if !own.is_feasible || (has_incumbent && !archive.is_won_by(own.value, &own.x)) {
                continue;
            }
            if own.is_critical() || unproved.contains(&row) {
                admitted.push(own);
            } else if has_incumbent {
                archive.candidates.push(own.value, &own.x);
            } else {
                archive.unconverged.push(own.value, &own.x);
            }
        }
        archive.admit(admitted);
        debug!(
            "  the archive has {} points, {} long gaps and {} candidates; {:.0}% of the budget is spent",
            archive.len(),
            archive.long_gaps().count(),
            archive.candidates.len(),
            100.0 * self.budget.spent / self.budget.allowance(),
        );
        self.turn = 0;
    }

    /// Returns the rows to admit whether they converged or not.
    fn carry_out(&mut self, findings: Vec<Finding>) -> Vec<usize> {
        let mut rows = Vec::new();
        for finding in findings {
            match finding {
                Finding::Cut(side, cut) => self.archive.cut(side, cut),
                Finding::Independent(value) => self.archive.evidence.searches.push(value),
                Finding::OtherBasin => self.archive.evidence.has_other_basins = true,
                Finding::Assignments(count) => self.archive.evidence.assignments = count,
                Finding::Spent(work) => self.budget.spent += work,
                Finding::Admit(row) => rows.push(row),
                Finding::Spacing(spacing) => {
                    self.archive.spacing = self.archive.spacing.min(spacing)
                }
                Finding::Unexplained(index) => {
                    let Archive {
                        candidates,
                        unconverged,
                        ..
                    } = &mut self.archive;
                    unconverged.push(candidates.values[index], candidates.point(index));
                }
                Finding::Tried(tried) => {
                    let all = 0..self.archive.candidates.len();
                    let rest = all.filter(|index| tried.binary_search(index).is_err());
                    self.archive.candidates.keep(&Vec::from_iter(rest));
                }
            }
        }
        rows
    }

    /// Adapts the spacing to the front's length. Returns whether it changed.
    fn refine_spacing(&mut self) -> bool {
        let wanted = self.archive.length() / self.resolution;
        let is_coarse = wanted < REFINEMENT * self.archive.spacing;
        if is_coarse {
            self.archive.spacing = wanted;
        }
        is_coarse
    }

    /// Once the outline is known, turns to any logarithmic axes. Returns whether it did so now.
    fn choose_axes(&mut self) -> bool {
        let is_first = !std::mem::replace(&mut self.has_axes, true);
        let ([first, .., last], true) = (&self.archive.points[..], is_first) else {
            return false;
        };
        let mut axes = [Axis::Plain; 2];
        for i in (0..2).filter(|&i| self.options.log_spacing[i]) {
            let objective = &self.problem.objectives()[i];
            match Axis::logarithmic(objective.sign(), [first.value[i], last.value[i]]) {
                Some(axis) => axes[i] = axis,
                None => self.notes.push(format!(
                    "`{}` goes below zero, so it is spaced plainly",
                    objective.name()
                )),
            }
        }
        self.archive.set_axes(axes);
        self.options.log_spacing.contains(&true)
    }

    /// The converged points, and the variables of the other feasible ones, for a search that was cut short.
    pub fn into_points(mut self) -> (NonDominated, Vec<f64>) {
        let mut points = NonDominated::new(self.problem.domain().len(), None);
        let rows = self
            .archive
            .points
            .iter()
            .map(|point| (point.value, &point.x[..]));
        points.extend_sorted(self.archive.len(), rows);
        self.archive.unconverged.merge(&self.archive.candidates);
        self.archive.unconverged.settle();
        (points, self.archive.unconverged.x)
    }

    /// Whether any subproblem converged.
    pub fn has_points(&self) -> bool {
        self.archive.len() > 0
    }

    /// The evenly spaced points, and the verdict on them. There must be some.
    pub fn conclude(
        &mut self,
        refiner: &mut Refiner<'a>,
        tick: Tick,
    ) -> Result<(NonDominated, Verdict)> {
        let mut is_stopped = !self.is_finished();
        let archive = &mut self.archive;
        archive.unconverged.settle();
        archive.candidates.settle();
        let mut doubts = Vec::from_iter(
            self.searches
                .iter()
                .flat_map(|(_, search)| search.doubts(archive)),
        );
        // However few points are reported, merging must not open gaps that look like jumps.
        let spacing = archive.spacing.min(archive.length() / self.count as f64);
        archive.merge_duplicates(DUPLICATE_DISTANCE * spacing);
        let is_dense = self.wanted > self.count
            && !is_stopped
            && archive.long_gaps().count() + 1 < archive.len();
        let mut points = NonDominated::new(self.problem.domain().len(), None);
        let (inexact, source);
        if is_dense {
            let is_single =
                self.options.precision == Precision::Single && refiner.device.gpu.is_some();
            // The test in f32 is no stricter than the one that the archive's points have passed.
            if !is_single {
                tighten(archive, refiner, &mut |_| tick(0))?;
            }
            let mut stream = Stream::new(archive, refiner, is_single);
            points = stream.place(self.wanted, tick)?;
            (inexact, is_stopped, source) = (stream.inexact, stream.is_stopped, stream.source);
        } else {
            source = Source::Solver;
            let chosen = choose_evenly(&archive.curve(), self.wanted, archive.spacing);
            let chosen = chosen.iter().map(|&index| &archive.points[index]);
            inexact = chosen
                .clone()
                .filter(|point| !point.ended(Status::Converged))
                .count();
            points.extend_sorted(
                chosen.len(),
                chosen.map(|point| (point.value, &point.x[..])),
            );
        }
        doubts.extend(is_stopped.then_some(Doubt {
            cause: Cause::Stopped,
            stretch: None,
        }));
        let mut verdict = Verdict::of(
            self.problem,
            self.options,
            archive,
            doubts,
            points.len(),
            inexact,
        );
        verdict.source = source;
        verdict.notes.append(&mut self.notes);
        Ok((points, verdict))
    }
}

/// Each point of the archive holds its variables and its warm start. Each that is reported holds its
/// variables, and a few numbers while it is placed and sorted.
fn require_memory(refiner: &Refiner, reported: usize, archived: usize) -> Result<()> {
    const ARCHIVED_BYTES: usize = 400;
    const REPORTED_NUMBERS: usize = 8;
    let n = refiner.context.domain.len();
    let numbers =
        archived * (2 * n + refiner.context.terms.parameters()) + reported * (n + REPORTED_NUMBERS);
    let bytes = archived * ARCHIVED_BYTES + numbers * size_of::<f64>() + refiner.bytes();
    let purpose = format!("filling the front with {reported} points of {n} variables");
    memory::require(bytes, &purpose, "ask for fewer points, or fewer threads")
}
