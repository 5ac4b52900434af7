//! Keeps mid-sized vectors in registers, by dealing their elements round a few lanes of a subgroup.
//!
//! Member m holds variable `m + k * TEAM` in place k of each vector.

use super::schedule::{Loop, Schedule, Stage};
use crate::formula::{Op, Program, Slice};

/// The places that a member should have, and the most that it may: the cap on unrolling.
const USUAL_PLACES: usize = 8;
const MOST_PLACES: usize = 16;
/// The most operations that writing out the objectives' loops may give.
const UNROLLED_OPERATIONS: usize = 1500;
/// Every member computes every scalar. Past this many in all for each variable, storage is cheaper.
const SCALARS_PER_VARIABLE: usize = 400;

/// The size of the team, if the program suits one. A subgroup has at least `lanes` lanes.
pub fn team(
    program: &Program,
    schedule: &Schedule,
    variables: usize,
    lanes: usize,
) -> Option<usize> {
    let team = variables
        .div_ceil(USUAL_PLACES)
        .next_power_of_two()
        .max(2)
        .min(lanes);
    let places = variables.div_ceil(team);
    let mut unrolled = 0;
    let mut scalars = 0;
    for stage in &schedule.stages {
        match stage {
            Stage::Scalars(ids) => scalars += ids.len(),
            Stage::Loop(stage) if slices(program, stage).any(|slice| slice.step != 1) => {
                return None;
            }
            Stage::Loop(stage) if origin(program, stage).is_some() => {
                unrolled += stage.body.len() * places
            }
            _ => {}
        }
    }
    let small = places <= MOST_PLACES && unrolled <= UNROLLED_OPERATIONS;
    (team > 1
        && small
        && scalars * team <= SCALARS_PER_VARIABLE * variables
        && schedule.stored.is_empty())
    .then_some(team)
}

/// The slices of the gradients and of the variables that a loop touches.
fn slices(program: &Program, stage: &Loop) -> impl Iterator<Item = Slice> {
    let read = stage
        .body
        .iter()
        .filter_map(|&id| match program.graph.op(id) {
            Op::Input(slice) if program.as_parameter(slice).is_none() => Some(slice),
            _ => None,
        });
    stage.writes.iter().map(|write| write.slice).chain(read)
}

/// The variable whose holder computes the loop's first element, unless the loop is over data alone.
/// Writes come first, so a member writes only its own places.
pub fn origin(program: &Program, stage: &Loop) -> Option<usize> {
    slices(program, stage).next().map(|slice| slice.start)
}

/// One copy of an unrolled loop's body: each member of `size` serves its variable at `place`.
#[derive(Clone, Copy)]
pub struct Turn {
    pub size: usize,
    pub place: usize,
    pub origin: usize,
}

impl Turn {
    /// The WGSL for this member's element of `slice`, which a neighbour may hold.
    pub fn input(self, slice: Slice) -> String {
        // Counting from one place before TRIAL keeps this from going below zero.
        let first = (self.place + 1) * self.size + slice.start - self.origin;
        match (first / self.size, first % self.size) {
            (place, 0) => format!("load(TRIAL + {place}u - 1u)"),
            (place, shift) => format!("shifted(TRIAL + {place}u - 1u, {shift}u)"),
        }
    }
}

/// The WGSL for one variable, fetched from its holder.
pub fn scalar_input(slice: Slice, size: usize) -> String {
    format!(
        "from_member(load(TRIAL + {}u), {}u)",
        slice.start / size,
        slice.start % size
    )
}
