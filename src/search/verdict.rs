//! The one place that judges a filled front, from what the searches know against it.

use super::archive::Archive;
use super::dense::Source;
use super::request::{Cause, Doubt};
use super::settings::archive::{BEATEN_BY, LEAST_RANGE};
use crate::discrete::Searched;
use crate::front::{Coverage, MarkKind};
use crate::limits;
use crate::problem::Problem;
use crate::solver::Options;

#[derive(Default)]
pub struct Verdict {
    pub coverage: Option<Coverage>,
    pub notes: Vec<String>,
    /// How often the front was reached.
    pub evidence: Option<String>,
    pub has_other_basins: bool,
    pub source: Source,
    /// Each with the minimised values at the ends of its stretch.
    pub marks: Vec<(MarkKind, [[f64; 2]; 2])>,
}

impl Verdict {
    /// For a run that was stopped early, or found nothing to fill from.
    pub fn unfinished() -> Self {
        Self {
            coverage: Some(Coverage::Doubtful),
            ..Self::default()
        }
    }

    /// So many points are `reported`, and so many of those are not known to have converged.
    pub(super) fn of(
        problem: &Problem,
        options: &Options,
        archive: &Archive,
        mut doubts: Vec<Doubt>,
        reported: usize,
        inexact: usize,
    ) -> Self {
        let mut verdict = Self {
            evidence: Some(archive.describe_evidence()),
            has_other_basins: archive.evidence.has_other_basins,
            ..Self::default()
        };
        let objectives = problem.objectives();
        for (side, cut) in archive.cuts().iter().enumerate() {
            let Some(cut) = cut else { continue };
            verdict
                .notes
                .push(cut.describe(&objectives[side], &objectives[1 - side]));
            verdict
                .marks
                .push((MarkKind::Cut, [archive.points[archive.end(side)].value; 2]));
        }
        let is_cut = !verdict.marks.is_empty();

        doubts.extend(refutations(archive));
        doubts.sort_by_key(|doubt| doubt.cause);
        for alike in doubts.chunk_by(|a, b| a.cause == b.cause) {
            verdict.notes.push(describe(problem, options, alike));
        }
        verdict.marks.extend(
            doubts
                .iter()
                .filter_map(|doubt| Some((MarkKind::Doubtful, doubt.stretch?))),
        );
        verdict.coverage = Some(match (doubts.is_empty(), is_cut) {
            (false, _) => Coverage::Doubtful,
            (true, true) => Coverage::Cut,
            (true, false) => Coverage::Settled,
        });
        if archive.is_collapsed {
            verdict.notes.push(format!(
                "the points found differ by under {LEAST_RANGE:e} of the variables' ranges, and are reported as one; if the front is really that small, narrow the bounds"
            ));
        }
        // A front of lone designs is expected to have few.
        let wanted = options.points.filter(|_| {
            reported == 1 || (problem.domain().discrete.is_empty() && options.pick.is_none())
        });
        verdict.notes.extend(shortfall(
            reported,
            wanted.unwrap_or(0),
            verdict.coverage == Some(Coverage::Settled) && !archive.is_collapsed,
        ));
        if inexact > 0 && options.tolerance.is_some() {
            verdict.notes.push(format!(
                "{inexact} of the {} points could not be improved, but do not meet the tolerance; use a larger tol, or none",
                reported
            ));
        }
        verdict
    }

    /// For a problem that has no continuous variable.
    pub fn of_designs(
        problem: &Problem,
        options: &Options,
        searched: &Searched,
        is_enumerated: bool,
    ) -> Self {
        let count = searched.front.len();
        let mut verdict = Self {
            coverage: Some(Coverage::Settled),
            ..Self::default()
        };
        if !is_enumerated {
            let reached = Vec::from_iter(searched.reached.iter().map(usize::to_string));
            verdict.evidence = Some(format!(
                "of the front's {count} designs, independent local searches found {}",
                reached.join(", ")
            ));
        } else if searched.is_complete {
            let all = problem.domain().assignments();
            verdict.evidence = Some(format!(
                "all {all} designs were tried, so the front is proved"
            ));
        }
        if !searched.is_complete {
            let more = more_search(options);
            verdict.doubt(format!("better designs may exist: the search ended before it had stopped finding them; {more}"));
        }
        verdict
    }

    /// Adds a reason for doubt.
    pub fn doubt(&mut self, note: String) {
        self.coverage = self.coverage.map(|_| Coverage::Doubtful);
        self.notes.push(note);
    }
}

fn refutations(archive: &Archive) -> impl Iterator<Item = Doubt> {
    [&archive.unconverged, &archive.candidates]
        .into_iter()
        .flat_map(move |seen| {
            let refutes = move |&index: &usize| {
                archive.is_refuted_by(seen.values[index], BEATEN_BY)
                    && !archive.is_cut_off(seen.values[index], seen.point(index))
            };
            (0..seen.len()).filter(refutes).map(|index| Doubt {
                cause: Cause::Beaten,
                stretch: Some([seen.values[index]; 2]),
            })
        })
}

/// How to search for longer.
pub fn more_search(options: &Options) -> String {
    match (
        options.time_limit,
        (10.0 * options.effort).clamp(1.0, limits::EFFORT),
    ) {
        (Some(_), _) => "raise the time limit, or effort".to_owned(),
        (None, effort) if effort > options.effort => format!("raise effort to {effort}"),
        _ => "give more starts".to_owned(),
    }
}

/// One sentence for doubts of one cause: what, where, and what to try.
fn describe(problem: &Problem, options: &Options, doubts: &[Doubt]) -> String {
    let first = &problem.objectives()[0];
    let values = || {
        doubts
            .iter()
            .flat_map(|doubt| doubt.stretch)
            .flatten()
            .map(|value| first.sign() * value[0])
    };
    let least = values().fold(f64::INFINITY, f64::min);
    let most = values().fold(f64::NEG_INFINITY, f64::max);
    let place = match (format!("{least:.4e}"), format!("{most:.4e}")) {
        (least, most) if least == most => format!("where `{}` is {least}", first.name()),
        (least, most) => format!("where `{}` is from {least} to {most}", first.name()),
    };
    let more = more_search(options);
    let unconverged = format!(
        "look there for a jump, a corner made by `where`, or an edge of the formulas' domain, or else {more}"
    );
    match doubts[0].cause {
        Cause::OpenEnd => format!("the front may go on past its end {place}, since the search there did not converge; {unconverged}"),
        Cause::OpenGap => format!("part of the front may be missing {place}, since subproblems there do not converge; {unconverged}"),
        Cause::UnexploredGap => format!("the budget ran out before the gaps {place} were explored; {more}"),
        Cause::Beaten => format!("feasible points were seen that beat the front {place}, but did not lead to converged ones; {unconverged}"),
        Cause::Polished => format!("the points {place} were found from values alone, since subproblems there do not converge; they are feasible, but may not be the best; {unconverged}"),
        Cause::Stopped => "the points may be uneven, since time ran out while they were placed; raise the time limit".to_owned(),
        Cause::Unconfirmed => format!("a better front may exist: there are several basins, and this one was seldom reached again; {more}"),
        Cause::UntriedAssignments => format!("a better front may exist: the budget ran out before all assignments near those of this one were tried; {more}"),
        Cause::Unfinished => format!("a better front may exist: the budget ran out during the search for other basins; {more}"),
    }
}

fn shortfall(found: usize, wanted: usize, is_settled: bool) -> Option<String> {
    match (found, is_settled) {
        _ if found >= wanted => None,
        (1, true) => {
            Some("the front is a single point: the objectives do not conflict, so one point is best in both".into())
        }
        (_, true) => {
            Some(format!("the front has only {found} points that can be told apart, of the {wanted} asked for"))
        }
        (_, false) => Some(format!("only {found} of the {wanted} points asked for were found")),
    }
}
