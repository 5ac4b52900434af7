//! The one place that judges a filled front, from what the searches know against it.

use super::found::Found;
use super::search::{Cause, Doubt};
use crate::front::{Coverage, MarkKind};
use crate::problem::Problem;

/// A feasible point must beat the front by this many scales to put it in doubt.
const BEATEN_BY: f64 = 1e-4;

#[derive(Default)]
pub struct Verdict {
    pub coverage: Option<Coverage>,
    pub notes: Vec<String>,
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

    /// `found` must not be empty. `count` points were asked for.
    pub(super) fn of(
        problem: &Problem,
        found: &Found,
        mut doubts: Vec<Doubt>,
        count: usize,
    ) -> Self {
        let mut verdict = Self::default();
        let objectives = problem.objectives();
        for (side, cut) in found.cuts().iter().enumerate() {
            let Some(cut) = cut else { continue };
            verdict
                .notes
                .push(cut.describe(&objectives[side], &objectives[1 - side]));
            verdict.marks.push((
                MarkKind::Cut,
                [found.points[found.index_from_end(side, 0)].value; 2],
            ));
        }
        let is_cut = !verdict.marks.is_empty();

        doubts.extend(refutations(found));
        doubts.sort_by_key(|doubt| doubt.cause);
        for alike in doubts.chunk_by(|a, b| a.cause == b.cause) {
            verdict.notes.push(describe(problem, alike));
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
        verdict.notes.extend(shortfall(
            found.len(),
            count,
            verdict.coverage == Some(Coverage::Settled),
        ));
        verdict
    }
}

fn refutations(found: &Found) -> impl Iterator<Item = Doubt> {
    [&found.setbacks, &found.witnesses]
        .into_iter()
        .flat_map(move |seen| {
            let refutes = move |&index: &usize| {
                found.is_refuted_by(seen.values[index], BEATEN_BY)
                    && !found.is_cut_off(seen.values[index], seen.point(index))
            };
            (0..seen.len()).filter(refutes).map(|index| Doubt {
                cause: Cause::Beaten,
                stretch: Some([seen.values[index]; 2]),
            })
        })
}

/// One sentence for doubts of one cause: what, where, and what to try.
fn describe(problem: &Problem, doubts: &[Doubt]) -> String {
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
    const UNCONVERGED: &str = "raise max-iter and effort, and look there for a jump or a corner made by `where`, or an edge of the formulas' domain";
    match doubts[0].cause {
        Cause::OpenEnd => format!("the front may go on past its end {place}, since the descent there did not converge; {UNCONVERGED}"),
        Cause::OpenGap => format!("part of the front may be missing {place}, since seeds there do not converge; {UNCONVERGED}"),
        Cause::UnexploredGap => format!("the budget ran out before the gaps {place} were explored; raise effort"),
        Cause::Beaten => format!("feasible points were seen that beat the front {place}, but did not lead to converged ones; {UNCONVERGED}"),
        Cause::StillPaying => "a better front may exist: the budget ran out before the search for other valleys had stopped paying; raise effort".to_owned(),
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
