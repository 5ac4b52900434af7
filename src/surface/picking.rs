//! One design of three objectives, as a pick on one slice.

use super::search::{GoOn, Surface};
use super::slicer::{Slice, Slicer};
use crate::choice::{Goal, Pick, Picked, sign_of};
use crate::error::{Error, ErrorKind, Result};
use crate::problem::kept;
use crate::search::Verdict;

/// A limit is tightened by this share of its objective's usual change, which is a constraint's tolerance.
const MARGIN: f64 = 2e-10;

impl Slicer<'_> {
    /// `None` unless limits or weights are given.
    pub(super) fn pick(&mut self, go_on: GoOn) -> Result<Option<Surface>> {
        let objectives = self.problem.all_objectives();
        let (slice, held, pick) = match self
            .options
            .pick
            .as_ref()
            .map(|pick| pick.goal(&objectives))
            .transpose()?
        {
            None | Some(Goal::Knee) => return Ok(None),
            Some(Goal::Weights(weights)) => {
                // The objective of least weight is added to the one of most.
                let limited = (0..3)
                    .min_by(|&a, &b| weights[a].total_cmp(&weights[b]))
                    .unwrap_or(2);
                let own = kept(limited).map(|i| weights[i]);
                let mut held = [0.0; 3];
                held[1 + usize::from(own[1] > own[0])] = weights[limited] / own[0].max(own[1]);
                (
                    Slice {
                        limited,
                        limit: None,
                    },
                    held,
                    Pick::weights(own),
                )
            }
            Some(Goal::Limits(limits)) => {
                let [(limited, limit), (i, other)] = limits[..] else {
                    unreachable!("all but one have a limit")
                };
                let margin =
                    MARGIN * self.usual[limited] * f64::from(self.problem.domain().has_free());
                let text = format!(
                    "{} {} {}",
                    objectives[i].name(),
                    sign_of(&objectives[i]),
                    objectives[i].sign() * other
                );
                (
                    Slice {
                        limited,
                        limit: Some(limit),
                    },
                    [limit - margin, 0.0, 0.0],
                    Pick::within([text]),
                )
            }
        };
        let problem = self
            .problem
            .slice(slice.limited, slice.limit.is_some(), Some(held))?;
        let solution = match self.run(&problem, &self.options.for_slices().pick(pick), &mut || {
            go_on(false)
        }) {
            Err(error) if error.kind() == ErrorKind::NoResult => {
                return Err(self.explain(slice, error, go_on));
            }
            solution => solution?,
        };
        self.count(&solution);
        let summary = solution.summary();
        let verdict = Verdict {
            coverage: summary.coverage,
            notes: summary.notes.clone(),
            evidence: summary.evidence.clone(),
            ..Verdict::default()
        };
        Ok(Some(Surface {
            points: self.points_of(&solution)?,
            verdict,
            is_exhaustive: summary.exhaustive,
            outcome: Ok(()),
        }))
    }

    /// Says which limit is out of reach: the slice's own, or the other one within that.
    fn explain(&mut self, Slice { limited, limit }: Slice, error: Error, go_on: GoOn) -> Error {
        let (Some(limit), objectives) = (limit, self.problem.all_objectives()) else {
            return error;
        };
        let without_another = Slice {
            limited: kept(limited)[0],
            limit: None,
        };
        let Ok(Some(Ok(solution))) = self
            .fronts(&[without_another], self.usual, &mut || go_on(false))
            .map(|mut runs| runs.pop())
        else {
            return error;
        };
        let points = self.points_of(&solution).unwrap_or_default();
        let best = points
            .iter()
            .map(|point| point.value[limited])
            .fold(f64::INFINITY, f64::min);
        if best > limit {
            return Picked::OutOfReach(limited, [limit, best])
                .into_design(&objectives)
                .err()
                .unwrap_or(error);
        }
        let own = &objectives[limited];
        Error::new(
            ErrorKind::NoResult,
            format!(
                "with `{} {} {}`, {error}",
                own.name(),
                sign_of(own),
                own.sign() * limit
            ),
        )
    }
}
