//! Dear instructions in a group with few live lanes. The lanes then run along the vector instead of
//! across the starts, so that none is idle. Each element is computed as it would be in a full group.

use super::operands::{ActiveFrames, Cursor};
use super::products::{MOST_POINTS, run_starts};
use crate::simd::{LANES, Lanes, Simd, set_bits};

/// The groups of one run of a tape, by how many of their lanes are live.
#[derive(Default)]
pub struct Occupancy {
    /// Where each frame begins, in bytes.
    pub full: Vec<usize>,
    /// The same, with the live lanes.
    pub sparse: Vec<(usize, Vec<usize>)>,
}

impl Occupancy {
    /// From where each frame begins, and a bit for each of its live lanes. It is empty, and allocates
    /// nothing, if no group is sparse.
    pub fn of(groups: impl Iterator<Item = (usize, u8)> + Clone) -> Self {
        let is_sparse =
            |&(_, live): &(usize, u8)| (1..=MOST_POINTS).contains(&(live.count_ones() as usize));
        let sparse: Vec<_> = groups
            .clone()
            .filter(is_sparse)
            .map(|(offset, live)| (offset, set_bits(live).collect()))
            .collect();
        if sparse.is_empty() {
            return Self::default();
        }
        let full = groups.filter(|group| !is_sparse(group));
        Self {
            full: full.map(|(offset, _)| offset).collect(),
            sparse,
        }
    }
}

impl<S: Simd> ActiveFrames<'_, S> {
    /// The first run of `vector` in each of `lanes`, then the second, and so on.
    pub(super) fn pack(self, vector: Cursor<S>, len: usize, lanes: &[usize]) -> Vec<Lanes<S>> {
        let mut packed = Vec::with_capacity(run_starts(len).len() * lanes.len());
        self.simd.vectorize(
            #[inline(always)]
            || {
                for first in run_starts(len) {
                    for &lane in lanes {
                        let run = std::array::from_fn(|k| vector.lane(first + k, lane));
                        packed.push(Lanes::from_array(self.simd, run));
                    }
                }
            },
        );
        packed
    }

    /// The other lanes get zeros, since stale numbers could decay into slow, subnormal ones.
    pub(super) fn unpack(
        self,
        packed: &[Lanes<S>],
        vector: Cursor<S>,
        len: usize,
        lanes: &[usize],
    ) {
        self.simd.vectorize(
            #[inline(always)]
            move || {
                for (first, runs) in run_starts(len).zip(packed.chunks(lanes.len())) {
                    for k in 0..LANES {
                        vector.set(first + k, Lanes::splat(self.simd, 0.0));
                    }
                    for (&lane, run) in lanes.iter().zip(runs) {
                        for k in 0..LANES {
                            vector.set_lane(first + k, lane, run[k]);
                        }
                    }
                }
            },
        );
    }
}
