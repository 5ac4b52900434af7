//! Dear instructions in a group with few live lanes. The lanes then run along the vector instead of
//! across the starts, so that none is idle. Each element is computed as it would be in a full group.

use std::ptr::NonNull;

use super::operands::Cursor;
use super::products::{MOST_POINTS, run_starts, times_few};
use super::{Frames, Room};
use crate::cpu::kernels::Kernel;
use crate::cpu::tape::{Block, Instruction, Place};
use crate::formula::Graph;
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

impl<S: Simd> Frames<'_, S> {
    /// Carries out an instruction that [`packs`](Instruction::packs), in some `lanes` of one frame.
    #[inline(never)]
    pub(super) fn execute_packed(
        self,
        i: &Instruction,
        graph: &Graph,
        group: usize,
        lanes: &[usize],
    ) {
        let (out, operands) = self.cursors(group, i);
        if let Kernel::MatVec(index) = i.kernel {
            let transpose = graph
                .transpose_of(index)
                .expect("only such a product packs");
            let x = self.pack(operands[0], i.len, lanes);
            let product = times_few(self.simd, transpose, &x);
            self.unpack(&product, out, transpose.ncols(), lanes);
        } else {
            let mut frame = self.pack(operands[0], i.len, lanes);
            let len = frame.len();
            if !matches!(i.kernel, Kernel::Unary(_)) {
                frame.extend(self.pack(operands[1], i.len, lanes));
            }
            self.map_in_place(i, graph, &mut frame, len);
            self.unpack(&frame[..len], out, i.len, lanes);
        }
    }

    /// Runs the kernel of `i` on the first and the last `len` elements of `frame`, into the first.
    fn map_in_place(self, i: &Instruction, graph: &Graph, frame: &mut [Lanes<S>], len: usize) {
        let [first, last] = [0, frame.len() - len].map(|start| Place::new(start, 1, false));
        let instruction = Instruction {
            len,
            out: first,
            operands: [first, last, first, first],
            ..*i
        };
        let block = Block {
            turns: 1,
            instructions: vec![instruction],
        };
        let frames = Frames {
            simd: self.simd,
            memory: NonNull::from(frame).cast(),
            groups: &[0],
        };
        frames.run(
            &[block],
            graph,
            &Occupancy::default(),
            &mut Room::new(self.simd),
        );
    }

    /// The first run of `vector` in each of `lanes`, then the second, and so on.
    fn pack(self, vector: Cursor<S>, len: usize, lanes: &[usize]) -> Vec<Lanes<S>> {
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
    fn unpack(self, packed: &[Lanes<S>], vector: Cursor<S>, len: usize, lanes: &[usize]) {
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
