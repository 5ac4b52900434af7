//! Closes each gap between neighbours, or shows that it is a jump between two pieces.
//!
//! A new gap is seeded between its edges. If that leaves it open, each edge's branch is carried into
//! it by a ladder of distances. When those seeds converge and yet the edges stay, the gap is a jump.

use crate::aim::{Landing, Seed};
use crate::error::Result;
use crate::fill::budget::Budget;
use crate::fill::found::Found;
use crate::fill::search::{Cause, Doubt, Search};
use crate::front::Curve;
use crate::method::Status;

/// The most parts that a gap is divided into at once, and how much shorter than need be they are.
const PARTS: usize = 16;
const PART_MARGIN: f64 = 1.3;
/// The parts that a gap is also divided into beside its ladders, in case a piece lies inside.
const INNER_PARTS: usize = 4;
/// A gap that is still this share of the one before has not been closed by interpolation.
const STUBBORN: f64 = 0.6;
/// The first rung of a ladder, in spacings, and the ratio between rungs. An edge that moves by less
/// than the first rung has stayed.
const FIRST_RUNG: f64 = 0.04;
const RUNG_RATIO: f64 = 2.5;
/// How far past a cut end the ladder reaches, in scales.
const PAST_END: f64 = 3.0;
/// A cut end that moves by less than this has arrived: another round would gain no more.
const ARRIVED: f64 = 4.0 * FIRST_RUNG;

#[derive(Clone, Copy, PartialEq)]
enum State {
    Interpolated,
    Climbed,
    /// The edges stayed, and seeds beside them converged.
    Jump,
    /// The edges stayed, but seeds beside them failed.
    Open,
}

#[derive(Clone)]
struct Gap {
    /// Their values. Past a cut end, both are that end.
    edges: [[f64; 2]; 2],
    state: State,
    /// For each edge, which of the last seeds were its ladder.
    ladders: [std::ops::Range<usize>; 2],
    has_failed: bool,
}

#[derive(Default)]
pub struct Gaps {
    /// In the order of the front.
    gaps: Vec<Gap>,
    past_cuts: [Option<Gap>; 2],
}

impl Search for Gaps {
    fn propose(&mut self, found: &mut Found, _: &mut Budget) -> Result<Vec<Seed>> {
        let mut seeds = Vec::new();
        self.gaps = found
            .long_gaps()
            .map(|index| self.work_on(found, index, &mut seeds))
            .collect();
        for side in (0..2).filter(|&side| found.cuts()[side].is_some() && found.len() > 0) {
            self.past_cuts[side] = Some(self.approach_cut(found, side, &mut seeds));
        }
        Ok(seeds)
    }

    fn learn(&mut self, _: &mut Found, _: &mut Budget, landings: &mut [Landing]) -> Result<()> {
        let fails = |ladder: &[Landing]| {
            let converged = ladder
                .iter()
                .filter(|landing| landing.status == Status::Converged)
                .count();
            2 * converged < ladder.len()
        };
        for gap in self
            .gaps
            .iter_mut()
            .filter(|gap| gap.state == State::Climbed)
        {
            gap.has_failed = gap
                .ladders
                .iter()
                .any(|ladder| fails(&landings[ladder.clone()]));
        }
        Ok(())
    }

    fn doubts(&self, found: &Found) -> Vec<Doubt> {
        let doubt = |index: usize| {
            let edges = edges(found, index);
            let known = self
                .enclosing(found, index)
                .filter(|gap| has_stayed(found, gap, edges, 1.0));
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
        found.long_gaps().filter_map(doubt).collect()
    }
}

impl Gaps {
    /// The gap that the one after point `index` lay in when seeds were last proposed.
    fn enclosing(&self, found: &Found, index: usize) -> Option<&Gap> {
        let curve = found.curve();
        let middle = 0.5 * curve.along(found.coordinates[index], found.coordinates[index + 1]);
        let position =
            |value: [f64; 2]| curve.along(found.coordinates[index], found.coordinates_of(value));
        let gap = self.gaps.get(
            self.gaps
                .partition_point(|gap| position(gap.edges[1]) < middle),
        )?;
        (position(gap.edges[0]) <= middle).then_some(gap)
    }

    fn work_on(&self, found: &Found, index: usize, seeds: &mut Vec<Seed>) -> Gap {
        let edges = edges(found, index);
        let length = found.curve().gap(index);
        let before = self.enclosing(found, index);
        let mut gap = Gap {
            edges,
            state: State::Interpolated,
            ladders: [0..0, 0..0],
            has_failed: false,
        };
        match before {
            Some(before)
                if before.state != State::Interpolated
                    && has_stayed(found, before, edges, FIRST_RUNG) =>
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
            Some(before) if length > STUBBORN * span_of(found, before) => {
                gap.state = State::Climbed;
                gap.ladders = [
                    climb(found, index, 1, length, seeds),
                    climb(found, index + 1, 0, length, seeds),
                ];
                divide(found, index, INNER_PARTS, seeds);
            }
            _ => divide(
                found,
                index,
                ((PART_MARGIN * length / found.spacing).ceil() as usize).min(PARTS),
                seeds,
            ),
        }
        gap
    }

    /// Carries a cut end on, for as long as that brings it nearer to the cut.
    fn approach_cut(&self, found: &Found, side: usize, seeds: &mut Vec<Seed>) -> Gap {
        let index = found.index_from_end(side, 0);
        let edges = [found.points[index].value; 2];
        if let Some(before) = self.past_cuts[side]
            .as_ref()
            .filter(|before| has_stayed(found, before, edges, ARRIVED))
        {
            return before.clone();
        }
        climb(found, index, side, PAST_END, seeds);
        Gap {
            edges,
            state: State::Climbed,
            ladders: [0..0, 0..0],
            has_failed: false,
        }
    }
}

fn edges(found: &Found, index: usize) -> [[f64; 2]; 2] {
    [found.points[index].value, found.points[index + 1].value]
}

fn distance(found: &Found, a: [f64; 2], b: [f64; 2]) -> f64 {
    found
        .curve()
        .distance(found.coordinates_of(a), found.coordinates_of(b))
}

fn span_of(found: &Found, gap: &Gap) -> f64 {
    distance(found, gap.edges[0], gap.edges[1])
}

fn has_stayed(found: &Found, gap: &Gap, edges: [[f64; 2]; 2], spacings: f64) -> bool {
    (0..2)
        .all(|edge| distance(found, gap.edges[edge], edges[edge]) < 2.0 * spacings * found.spacing)
}

fn divide(found: &Found, index: usize, parts: usize, seeds: &mut Vec<Seed>) {
    seeds.extend((1..parts).map(|part| found.seed_between(index, part as f64 / parts as f64)));
}

/// Adds seeds on the branch of point `index`, towards less of objective `side`, up to `furthest` from
/// it. Returns which they are.
fn climb(
    found: &Found,
    index: usize,
    side: usize,
    furthest: f64,
    seeds: &mut Vec<Seed>,
) -> std::ops::Range<usize> {
    let first = seeds.len();
    let curve: Curve = found.curve();
    let rungs = std::iter::successors(Some(FIRST_RUNG * found.spacing), |distance| {
        Some(RUNG_RATIO * distance)
    });
    for distance in rungs.take_while(|&distance| distance < furthest) {
        let place = curve.moved_along(
            found.coordinates[index],
            if side == 1 { distance } else { -distance },
        );
        seeds.push(found.seed_along_branch(index, place));
    }
    first..seeds.len()
}
