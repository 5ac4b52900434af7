//! `exp`, `sin` and `cos`, on several arguments at once, so that their polynomials overlap.

use super::Frames;
use crate::cpu::tape::Instruction;
use crate::simd::{Lanes, Simd, math};

/// The functions of `Kernel::OfProduct`, as constants that give each a loop of its own.
pub const EXP: u8 = 0;
pub const SIN: u8 = 1;
pub const COS: u8 = 2;

impl<S: Simd> Frames<'_, S> {
    /// Takes the elements of a vector, or the frames of a scalar, four registers at a time.
    #[inline(never)]
    pub(super) fn of_product<const F: u8>(self, i: &Instruction) {
        let i = *i;
        self.simd.vectorize(
            #[inline(always)]
            move || {
                if Lanes::<S>::REGISTERS == 1 {
                    self.in_blocks::<F, 4>(&i)
                } else {
                    self.in_blocks::<F, 2>(&i)
                }
            },
        );
    }

    #[inline(always)]
    fn in_blocks<const F: u8, const WIDE: usize>(self, i: &Instruction) {
        if i.len == 1 {
            let (whole, rest) = self.groups.as_chunks::<WIDE>();
            for groups in whole {
                self.several::<F, WIDE>(i, groups.map(|group| (group, 0)));
            }
            for &group in rest {
                self.several::<F, 1>(i, [(group, 0)]);
            }
            return;
        }
        for &group in self.groups {
            for first in (0..i.len / WIDE).map(|block| block * WIDE) {
                self.several::<F, WIDE>(i, std::array::from_fn(|k| (group, first + k)));
            }
            for k in i.len / WIDE * WIDE..i.len {
                self.several::<F, 1>(i, [(group, k)]);
            }
        }
    }

    /// `places` are frames, each with an element.
    #[inline(always)]
    fn several<const F: u8, const K: usize>(self, i: &Instruction, places: [(usize, usize); K]) {
        let mut x = [Lanes::splat(self.simd, 0.0); K];
        for (x, (group, k)) in x.iter_mut().zip(places) {
            let (_, [a, b, ..]) = self.cursors(group, i);
            *x = a.get(k) * b.get(k);
        }
        let results = match F {
            SIN => math::sine::<S, K, false>(x),
            COS => math::sine::<S, K, true>(x),
            _ => math::exp(x),
        };
        for (result, (group, k)) in results.into_iter().zip(places) {
            self.cursors(group, i).0.set(k, result);
        }
    }
}
