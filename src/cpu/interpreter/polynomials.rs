//! `exp`, `sin` and `cos`, a stage at a time over many arguments.

use super::operands::{ActiveFrames, MOST_GROUPS};
use crate::cpu::tape::Instruction;
use crate::method::Real;
use crate::simd::math::{Reduced, Staged};
use crate::simd::{Lanes, Packed, Simd};

/// The arguments that go through a stage together. There is room for a scalar of every frame.
const CHUNK: usize = MOST_GROUPS;

/// Where the arguments wait between the stages. It is kept, since clearing it would cost as much as a stage.
pub struct Room<S: Simd> {
    x: [Lanes<S>; CHUNK],
    reduced: [Reduced<S>; CHUNK],
}

impl<S: Simd> Room<S> {
    pub fn new(simd: S) -> Self {
        let zero = Lanes::splat(simd, 0.0);
        let reduced = Reduced {
            rounded: zero,
            rest: zero,
        };
        Self {
            x: [zero; CHUNK],
            reduced: [reduced; CHUNK],
        }
    }
}

impl<S: Simd> ActiveFrames<'_, S> {
    /// `F` of the product of the first two operands.
    #[inline(never)]
    pub(super) fn of_product<F: Staged>(self, i: &Instruction, room: &mut Room<S>) {
        let i = *i;
        self.simd.vectorize(
            #[inline(always)]
            move || {
                if i.len == 1 {
                    let places = self.groups.iter().map(|&group| (group, 0));
                    return self.chunk::<F>(&i, room, places);
                }
                for &group in self.groups {
                    for first in (0..i.len).step_by(CHUNK) {
                        let elements = first..i.len.min(first + CHUNK);
                        self.chunk::<F>(&i, room, elements.map(|k| (group, k)));
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn chunk<F: Staged>(self, i: &Instruction, room: &mut Room<S>, places: impl Places) {
        let mut usual = Lanes::mask(self.simd, u8::MAX);
        for (x, (group, k)) in room.x.iter_mut().zip(places.clone()) {
            let (_, [a, b, ..]) = self.cursors(group, i);
            *x = a.get(k) * b.get(k);
            usual = usual & x.abs().lt(F::RANGE);
        }
        if usual.bits() == u8::MAX {
            self.stages::<F, true>(i, room, places);
        } else {
            self.stages::<F, false>(i, room, places);
        }
    }

    #[inline(always)]
    fn stages<F: Staged, const USUAL: bool>(
        self,
        i: &Instruction,
        room: &mut Room<S>,
        places: impl Places,
    ) {
        for (reduced, &x) in room.reduced.iter_mut().zip(&room.x).take(places.len()) {
            *reduced = F::reduce::<S, USUAL>(x);
        }
        for ((&reduced, &x), (group, k)) in room.reduced.iter().zip(&room.x).zip(places) {
            self.cursors(group, i)
                .0
                .set(k, F::finish::<S, USUAL>(x, reduced));
        }
    }
}

/// At most [`CHUNK`] frames, each with an element.
trait Places: ExactSizeIterator<Item = (usize, usize)> + Clone {}

impl<T: ExactSizeIterator<Item = (usize, usize)> + Clone> Places for T {}
