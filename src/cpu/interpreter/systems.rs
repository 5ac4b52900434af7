//! Factorisations and substitutions, with a system in each lane.

use super::operands::{ActiveFrames, Cursor};
use crate::cpu::tape::Instruction;
use crate::formula::System;
use crate::matrix::Number;
use crate::method::Real;
use crate::simd::{Lanes, Simd};

impl<S: Simd> Number for Lanes<S> {
    const ALL: u8 = u8::MAX;

    #[inline(always)]
    fn filled(self, value: f64) -> Self {
        self.constant(value)
    }

    #[inline(always)]
    fn lane(&mut self, lane: usize) -> &mut f64 {
        &mut self[lane]
    }

    #[inline(always)]
    fn size(self) -> Self {
        self.abs()
    }

    #[inline(always)]
    fn larger(self, other: Self) -> Self {
        self.max(other)
    }

    #[inline(always)]
    fn below(self, other: Self) -> u8 {
        self.lt(other).bits()
    }

    #[inline(always)]
    fn equals(self, value: f64) -> u8 {
        self.eq(value).bits()
    }

    #[inline(always)]
    fn less_product(self, a: Self, b: Self) -> Self {
        (-a).mul_add(b, self)
    }
}

/// Runs `fill` on the `len` elements of an instruction's result.
#[inline(always)]
fn with_result<S: Simd>(out: Cursor<S>, len: usize, fill: impl FnOnce(&mut [Lanes<S>])) {
    assert_eq!(out.step, 1);
    // SAFETY: `Tape::verify` checked that `len` elements from here lie in the frame. These kernels
    // never share a register with an operand (`Step::may_overwrite`), so nothing else reaches them.
    fill(unsafe { std::slice::from_raw_parts_mut(out.first, len) });
}

impl<S: Simd> ActiveFrames<'_, S> {
    #[inline(never)]
    pub(super) fn factor(self, i: &Instruction, system: &System) {
        assert_eq!(system.places.len(), i.len);
        let band = system.band;
        self.simd.vectorize(
            #[inline(always)]
            || {
                for &group in self.groups {
                    let (out, [values, ..]) = self.cursors(group, i);
                    with_result(
                        out,
                        band.len(),
                        #[inline(always)]
                        |factors| {
                            band.factor(
                                &system.places,
                                #[inline(always)]
                                |k| values.get(k),
                                factors,
                            )
                        },
                    );
                }
            },
        );
    }

    #[inline(never)]
    pub(super) fn solve(self, i: &Instruction, system: &System, transposed: bool) {
        assert_eq!(system.band.side, i.len);
        self.simd.vectorize(
            #[inline(always)]
            || {
                for &group in self.groups {
                    let (out, [right, factors, ..]) = self.cursors(group, i);
                    for k in 0..i.len {
                        out.set(k, right.get(k));
                    }
                    with_result(
                        out,
                        i.len,
                        #[inline(always)]
                        |x| match &system.fixed {
                            Some(fixed) => system.band.solve(
                                #[inline(always)]
                                |at| Lanes::splat(self.simd, fixed[at]),
                                transposed,
                                x,
                            ),
                            None => system.band.solve(
                                #[inline(always)]
                                |at| factors.get(at),
                                transposed,
                                x,
                            ),
                        },
                    );
                }
            },
        );
    }
}
