//! Instructions whose lanes may each need another element: sorting, gathering and scattering.

use super::operands::ActiveFrames;
use crate::cpu::tape::Instruction;
use crate::formula::rising;
use crate::method::Real;
use crate::simd::{LANES, Lanes, Simd};

/// A position within `len` elements. An idle lane may hold any number.
#[inline(always)]
fn within(position: f64, len: usize) -> usize {
    (position as usize).min(len - 1)
}

#[inline(always)]
fn is_uniform<S: Simd>(positions: Lanes<S>) -> bool {
    positions.eq(positions[0]).bits() == u8::MAX
}

impl<S: Simd> ActiveFrames<'_, S> {
    #[inline(never)]
    pub(super) fn order(self, i: &Instruction) {
        let mut keyed = Vec::with_capacity(i.len);
        for &group in self.groups {
            let (out, [a, ..]) = self.cursors(group, i);
            for lane in 0..LANES {
                keyed.clear();
                keyed.extend((0..i.len).map(|k| (a.lane(k, lane), k)));
                keyed.sort_unstable_by(|a, b| rising(a.0, b.0));
                for (k, &(_, position)) in keyed.iter().enumerate() {
                    out.set_lane(k, lane, position as f64);
                }
            }
        }
    }

    /// The first operand has `len` elements.
    #[inline(always)]
    pub(super) fn gather(self, i: &Instruction, len: usize) {
        for &group in self.groups {
            let (out, [a, positions, ..]) = self.cursors(group, i);
            for k in 0..i.len {
                let at = positions.get(k);
                if is_uniform(at) {
                    out.set(k, a.get(within(at[0], len)));
                    continue;
                }
                for lane in 0..LANES {
                    out.set_lane(k, lane, a.lane(within(at[lane], len), lane));
                }
            }
        }
    }

    /// The result has `len` elements.
    #[inline(always)]
    pub(super) fn scatter(self, i: &Instruction, len: usize) {
        for &group in self.groups {
            let (out, [a, positions, ..]) = self.cursors(group, i);
            for k in 0..len {
                out.set(k, Lanes::splat(self.simd, 0.0));
            }
            for k in 0..i.len {
                let at = positions.get(k);
                if is_uniform(at) {
                    let place = within(at[0], len);
                    out.set(place, out.get(place) + a.get(k));
                    continue;
                }
                for lane in 0..LANES {
                    let place = within(at[lane], len);
                    out.set_lane(place, lane, out.lane(place, lane) + a.lane(k, lane));
                }
            }
        }
    }
}
