//! Names constraints that cannot hold together.

use super::curvature::Convex;
use super::expression::Expression;
use super::rows::{Answer, Selection};
use crate::error::{Error, ErrorKind, listed};
use crate::method::Status;

/// Each constraint is left out in turn, up to this many. Those after them stay in the set.
const MOST_TESTED: usize = 64;

impl Convex {
    /// The error for a problem that is proved infeasible. It names constraints of which none can be spared.
    pub fn conflict(&self) -> Option<Error> {
        let constraints = self.problem.constraints();
        let mut kept = vec![true; constraints.len()];
        let mut proof = self.disprove(&kept)?;
        for k in (0..kept.len()).rev().take(MOST_TESTED) {
            kept[k] = false;
            match self.disprove(&kept) {
                Some(shorter) => proof = shorter,
                None => kept[k] = true,
            }
        }
        let named = Vec::from_iter((0..kept.len()).filter(|&k| kept[k]));
        let labels = Vec::from_iter(named.iter().map(|&k| constraints[k].label()));
        let together = if named.len() > 1 { " together" } else { "" };
        let mut message = format!(
            "the problem is convex, and is proved infeasible: {} cannot hold{together} within the bounds",
            listed(&labels)
        );
        // The proof is exact only to the solver's tolerance, in widths.
        let domain = self.problem.domain();
        if (domain.lower.iter().chain(&domain.upper)).any(|bound| bound.is_infinite()) {
            message += ", or only millions of times as far out as the start ranges";
        }
        // Of a vector's values, the one that weighs most in the proof.
        let heaviest = named
            .iter()
            .filter(|&&k| constraints[k].len() > 1)
            .filter_map(|&k| {
                let own = &proof.multipliers[usize::from(!constraints[k].is_equality())]
                    [self.canonical().constraints[k].clone()];
                let element =
                    (0..own.len()).max_by(|&a, &b| own[a].abs().total_cmp(&own[b].abs()))?;
                Some(constraints[k].columns().swap_remove(element))
            });
        let heaviest = Vec::from_iter(heaviest);
        if !heaviest.is_empty() {
            message += &format!("; the proof rests most on {}", listed(&heaviest));
        }
        Some(Error::new(ErrorKind::NoResult, message))
    }

    /// The proof that the constraints that are `kept` cannot hold, if there is one.
    fn disprove(&self, kept: &[bool]) -> Option<Answer> {
        let program = self.canonical();
        // A row that always holds takes the place of one that is left out, so that the others keep theirs.
        let [equal, slack] = [0.0, -1.0].map(Expression::constant);
        let mut selection = Selection::default();
        selection.add(&program.rows);
        let kinds = self.problem.constraints().iter().zip(&program.constraints);
        for ((kind, rows), _) in kinds.zip(kept).filter(|own| !own.1) {
            match kind.is_equality() {
                true => selection.equalities[rows.clone()].fill(&equal),
                false => selection.inequalities[rows.clone()].fill(&slack),
            }
        }
        Some(selection.solve(&program.variables.scales, &equal, 0))
            .filter(|answer| answer.status == Status::Infeasible)
    }
}
