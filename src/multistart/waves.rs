//! Draws the default starts in waves, and stops when more would find nothing new.
//!
//! It sees each start's end in order, whether that is computed or replayed from a checkpoint, so a
//! resumed run stops where an unbroken one would.

use crate::front::non_dominated;
use crate::method::Status;
use crate::population::End;
use crate::search::Evidence;

/// The first wave has as many starts as this many operations pay for, at this many evaluations each,
/// but at least one SIMD group for each of two cores.
const FIRST_WORK: f64 = 3e7;
const EXPECTED_EVALUATIONS: f64 = 200.0;
const FIRST_WAVE: [f64; 2] = [16.0, 256.0];
/// Each later wave brings the count to this many times what it was.
const GROWTH: u64 = 4;
/// A further wave is drawn if the starts would then have cost less than this: where they all end on
/// one front, and where they do not.
const WORK: [f64; 2] = [2e7, 1.5e9];
/// An end this far behind another in both objectives, as a share of their extent, is on a worse front.
const BEHIND: f64 = 1e-3;
/// The most ends that are kept to judge by.
const SAMPLE: usize = 4096;
/// The ends whose variables are kept, to search on from.
const KEPT_ENDS: usize = 32;
/// On a front of one point, ends that differ by less than this share of their value are alike.
const ALIKE: f64 = 1e-9;

pub struct Waves {
    /// The count of starts at which the present wave ends.
    pub end: u64,
    seen: u64,
    evaluations: u64,
    evaluation_work: f64,
    effort: f64,
    /// Of the first starts.
    evidence: Evidence,
}

impl Waves {
    /// `evaluation_work` is the operations that one evaluation of a start costs.
    pub fn new(evaluation_work: f64, effort: f64) -> Self {
        let affordable = FIRST_WORK / (EXPECTED_EVALUATIONS * evaluation_work);
        let first = (effort * affordable.min(FIRST_WAVE[1])).max(FIRST_WAVE[0]) as u64;
        Self {
            end: first.next_multiple_of(16),
            seen: 0,
            evaluations: 0,
            evaluation_work,
            effort,
            evidence: Evidence::default(),
        }
    }

    pub fn see(&mut self, status: Status, end: &End, x: &[f64]) {
        self.seen += 1;
        self.evaluations += u64::from(end.evaluations);
        let evidence = &mut self.evidence;
        // Where a pruned start would have ended is not known.
        if evidence.starts < SAMPLE && status != Status::Pruned {
            evidence.starts += 1;
            evidence
                .converged
                .extend((status == Status::Converged).then_some(end.value));
            evidence.has_other_basins |= status == Status::Infeasible;
            if evidence.ends.len() < KEPT_ENDS
                && !matches!(status, Status::NotFinite | Status::Diverged)
            {
                evidence.ends.push(x.to_vec());
            }
        }
        if self.seen == self.end && self.is_worth_more() {
            self.end *= GROWTH;
        }
    }

    fn is_worth_more(&self) -> bool {
        let next_cost = (GROWTH * self.evaluations) as f64 * self.evaluation_work;
        // A feasible region may be hard to find, and nothing can be filled without it.
        let is_promising = self.evidence.converged.is_empty() || self.has_local_fronts();
        next_cost < self.effort * WORK[usize::from(is_promising)]
    }

    /// What the starts show about the problem's basins.
    pub fn take_evidence(&mut self) -> Evidence {
        self.evidence.has_other_basins |=
            self.has_local_fronts() || self.evidence.converged.is_empty();
        std::mem::take(&mut self.evidence)
    }

    /// Whether some starts converged well behind others.
    fn has_local_fronts(&self) -> bool {
        let front: Vec<[f64; 2]> = non_dominated(&self.evidence.converged)
            .into_iter()
            .map(|index| self.evidence.converged[index])
            .collect();
        let (Some(first), Some(last)) = (front.first(), front.last()) else {
            return false;
        };
        let margin = [0, 1].map(|i| BEHIND * (first[i] - last[i]).abs() + ALIKE * first[i].abs());
        self.evidence.converged.iter().any(|value| {
            let better = &front[..front.partition_point(|other| other[0] < value[0] - margin[0])];
            better
                .last()
                .is_some_and(|other| other[1] < value[1] - margin[1])
        })
    }
}
