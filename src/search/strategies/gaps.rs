//! Closes each gap between neighbours, or shows that it is a jump between two pieces.
//!
//! A new gap gets subproblems between its edges. If that leaves it open, each edge's branch is continued
//! into it by steps of growing length. When those converge and yet the edges stay, the gap is a jump.

use crate::method::Status;
use crate::refine::{Solved, Subproblem};
use crate::search::archive::Archive;
use crate::search::budget::Budget;
use crate::search::request::{Cause, Doubt, Finding, Request, Search};
use crate::search::settings::gaps::*;

#[derive(Clone, Copy, PartialEq)]
enum State {
    Interpolated,
    Continued,
    /// The edges stayed, and subproblems beside them converged.
    Jump,
    /// The edges stayed, but subproblems beside them failed.
    Open,
}

#[derive(Clone)]
struct Gap {
    /// Their values. Past a cut end, both are that end.
    edges: [[f64; 2]; 2],
    state: State,
    /// For each edge, which of the last subproblems were its continuation steps.
    steps: [std::ops::Range<usize>; 2],
    has_failed: bool,
}

#[derive(Default)]
pub struct Gaps {
    /// In the order of the front.
    gaps: Vec<Gap>,
    past_cuts: [Option<Gap>; 2],
}

impl Search for Gaps {
    fn ask(&mut self, archive: &Archive, _: &Budget) -> Option<Request> {
        let mut subproblems = Vec::new();
        self.gaps = archive
            .long_gaps()
            .map(|index| self.work_on(archive, index, &mut subproblems))
            .collect();
        for side in (0..2).filter(|&side| archive.cuts()[side].is_some() && archive.len() > 0) {
            self.past_cuts[side] = Some(self.approach_cut(archive, side, &mut subproblems));
        }
        Request::to_solve(subproblems)
    }

    fn tell_solved(&mut self, archive: &Archive, solved: &[Solved]) -> Vec<Finding> {
        // Where constraints end a piece, a step past its edge has no multipliers to converge to. It comes to
        // rest outside them, or back on the front.
        let is_conclusive = |own: &&Solved| {
            let is_at_rest = own.ended(Status::Infeasible) || own.ended(Status::Stalled);
            own.is_critical()
                || (archive.is_constrained()
                    && is_at_rest
                    && !(own.is_feasible && archive.is_discovery(own.value)))
        };
        let fails = |steps: &[Solved]| 2 * steps.iter().filter(is_conclusive).count() < steps.len();
        for gap in self
            .gaps
            .iter_mut()
            .filter(|gap| gap.state == State::Continued)
        {
            gap.has_failed = gap.steps.iter().any(|steps| fails(&solved[steps.clone()]));
        }
        vec![]
    }

    fn doubts(&self, archive: &Archive) -> Vec<Doubt> {
        let doubt = |index: usize| {
            let edges = edges(archive, index);
            let known = self
                .enclosing(archive, index)
                .filter(|gap| has_stayed(archive, gap, edges, 1.0));
            let cause = match known.map(|gap| gap.state) {
                Some(State::Jump) => return None,
                Some(State::Open) => Cause::OpenGap,
                _ => Cause::UnexploredGap,
            };
            Some(Doubt {
                cause,
                stretch: Some(edges),
            })
        };
        archive.long_gaps().filter_map(doubt).collect()
    }
}

impl Gaps {
    /// The gap that the one after point `index` lay in when subproblems were last requested.
    fn enclosing(&self, archive: &Archive, index: usize) -> Option<&Gap> {
        let curve = archive.curve();
        let middle = 0.5 * curve.along(archive.coordinates[index], archive.coordinates[index + 1]);
        let position = |value: [f64; 2]| {
            curve.along(archive.coordinates[index], archive.coordinates_of(value))
        };
        let gap = self.gaps.get(
            self.gaps
                .partition_point(|gap| position(gap.edges[1]) < middle),
        )?;
        (position(gap.edges[0]) <= middle).then_some(gap)
    }

    fn work_on(&self, archive: &Archive, index: usize, subproblems: &mut Vec<Subproblem>) -> Gap {
        let edges = edges(archive, index);
        let length = archive.curve().gap(index);
        let before = self.enclosing(archive, index);
        let mut gap = Gap {
            edges,
            state: State::Interpolated,
            steps: [0..0, 0..0],
            has_failed: false,
        };
        match before {
            Some(before)
                if before.state != State::Interpolated
                    && has_stayed(archive, before, edges, FIRST_STEP) =>
            {
                return Gap {
                    state: if before.has_failed {
                        State::Open
                    } else {
                        State::Jump
                    },
                    ..before.clone()
                };
            }
            Some(before) if length > UNCLOSED * span_of(archive, before) => {
                gap.state = State::Continued;
                gap.steps = [
                    continue_from(archive, index, 1, length, subproblems),
                    continue_from(archive, index + 1, 0, length, subproblems),
                ];
                divide(
                    archive,
                    index,
                    if off!("inner_parts") { 1 } else { INNER_PARTS },
                    subproblems,
                );
            }
            _ => divide(
                archive,
                index,
                ((PART_MARGIN * length / archive.spacing).ceil() as usize).min(PARTS),
                subproblems,
            ),
        }
        gap
    }

    /// Continues a cut end, for as long as that brings it nearer to the cut.
    fn approach_cut(
        &self,
        archive: &Archive,
        side: usize,
        subproblems: &mut Vec<Subproblem>,
    ) -> Gap {
        let index = archive.end(side);
        let edges = [archive.points[index].value; 2];
        if let Some(before) = self.past_cuts[side]
            .as_ref()
            .filter(|before| has_stayed(archive, before, edges, ARRIVED))
        {
            return before.clone();
        }
        continue_from(archive, index, side, PAST_CUT, subproblems);
        Gap {
            edges,
            state: State::Continued,
            steps: [0..0, 0..0],
            has_failed: false,
        }
    }
}

fn edges(archive: &Archive, index: usize) -> [[f64; 2]; 2] {
    [archive.points[index].value, archive.points[index + 1].value]
}

fn distance(archive: &Archive, a: [f64; 2], b: [f64; 2]) -> f64 {
    archive
        .curve()
        .distance(archive.coordinates_of(a), archive.coordinates_of(b))
}

fn span_of(archive: &Archive, gap: &Gap) -> f64 {
    distance(archive, gap.edges[0], gap.edges[1])
}

fn has_stayed(archive: &Archive, gap: &Gap, edges: [[f64; 2]; 2], spacings: f64) -> bool {
    (0..2).all(|edge| {
        distance(archive, gap.edges[edge], edges[edge]) < 2.0 * spacings * archive.spacing
    })
}

fn divide(archive: &Archive, index: usize, parts: usize, subproblems: &mut Vec<Subproblem>) {
    subproblems
        .extend((1..parts).map(|part| archive.interpolated(index, part as f64 / parts as f64)));
}

/// Adds subproblems on the branch of point `index`, towards less of objective `side`, up to `furthest` from
/// it. Returns which they are.
fn continue_from(
    archive: &Archive,
    index: usize,
    side: usize,
    furthest: f64,
    subproblems: &mut Vec<Subproblem>,
) -> std::ops::Range<usize> {
    let first = subproblems.len();
    let curve = archive.curve();
    let distances = std::iter::successors(Some(FIRST_STEP * archive.spacing), |distance| {
        Some(STEP_RATIO * distance)
    });
    for distance in distances.take_while(|&distance| distance < furthest) {
        let place = curve.moved_along(
            archive.coordinates[index],
            if side == 1 { distance } else { -distance },
        );
        subproblems.push(archive.extrapolated(index, place));
    }
    first..subproblems.len()
}
