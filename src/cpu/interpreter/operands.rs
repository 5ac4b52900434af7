//! How an instruction reaches its operands and its result, in the frames.

use std::ptr::NonNull;

use crate::cpu::tape::{Instruction, Place};
use crate::simd::{Lanes, Simd};

/// The most frames that a tape runs on at once.
pub const MOST_GROUPS: usize = 16;

/// The frames that an instruction acts on.
#[derive(Clone, Copy)]
pub struct ActiveFrames<'a, S: Simd> {
    pub simd: S,
    pub memory: NonNull<Lanes<S>>,
    /// Where each group's frame begins, in bytes.
    pub groups: &'a [usize],
}

impl<S: Simd> ActiveFrames<'_, S> {
    #[inline(always)]
    fn cursor(self, group: usize, place: Place) -> Cursor<S> {
        let first = self
            .memory
            .as_ptr()
            .wrapping_add(place.start)
            .wrapping_byte_add(group & place.own);
        Cursor {
            first,
            step: place.step,
        }
    }

    #[inline(always)]
    pub fn cursors(self, group: usize, i: &Instruction) -> (Cursor<S>, [Cursor<S>; 4]) {
        let [a, b, c, d] = i.operands;
        let out = self.cursor(
            group,
            Place {
                own: usize::MAX,
                ..i.out
            },
        );
        (
            out,
            [
                self.cursor(group, a),
                self.cursor(group, b),
                self.cursor(group, c),
                self.cursor(group, d),
            ],
        )
    }
}

/// A place of an instruction within one frame.
#[derive(Clone, Copy)]
pub struct Cursor<S: Simd> {
    pub first: *mut Lanes<S>,
    pub step: isize,
}

impl<S: Simd> Cursor<S> {
    #[inline(always)]
    pub fn get(self, i: usize) -> Lanes<S> {
        // SAFETY: callers keep `i` within the instruction's length. `Tape::verify` checked that
        // those elements lie in a frame, and `run` that the frame lies in the memory it borrows.
        // `map_in_place` sizes its own frame by the instruction that it makes.
        unsafe { self.first.offset(self.step * i as isize).read() }
    }

    #[inline(always)]
    pub fn set(self, i: usize, value: Lanes<S>) {
        // SAFETY: as in `get`; the borrow is exclusive, and no reference into it is held.
        unsafe { self.first.offset(self.step * i as isize).write(value) }
    }

    #[inline(always)]
    pub fn lane(self, i: usize, lane: usize) -> f64 {
        // SAFETY: as in `get`; the reference ends with this expression.
        unsafe { (&*self.first.offset(self.step * i as isize))[lane] }
    }

    #[inline(always)]
    pub fn set_lane(self, i: usize, lane: usize, value: f64) {
        // SAFETY: as in `set`; the reference ends with this statement.
        unsafe { (&mut *self.first.offset(self.step * i as isize))[lane] = value }
    }
}

/// What a kernel gives: a number, or a pair of factors, which a sum takes in with one instruction.
pub trait Term<S: Simd> {
    fn value(self) -> Lanes<S>;
    fn plus(self, sum: Lanes<S>) -> Lanes<S>;
}

impl<S: Simd> Term<S> for Lanes<S> {
    #[inline(always)]
    fn value(self) -> Self {
        self
    }

    #[inline(always)]
    fn plus(self, sum: Self) -> Self {
        sum + self
    }
}

impl<S: Simd> Term<S> for (Lanes<S>, Lanes<S>) {
    #[inline(always)]
    fn value(self) -> Lanes<S> {
        self.0 * self.1
    }

    #[inline(always)]
    fn plus(self, sum: Lanes<S>) -> Lanes<S> {
        self.0.mul_add(self.1, sum)
    }
}

/// Element `i` of each operand. The loads of those that a kernel ignores are optimised away.
#[inline(always)]
pub fn operands<S: Simd>([a, b, c, d]: [Cursor<S>; 4], i: usize) -> [Lanes<S>; 4] {
    [a.get(i), b.get(i), c.get(i), d.get(i)]
}

/// Whether the first operand is a plain vector and the rest are scalars.
#[inline(always)]
pub fn has_one_vector(i: &Instruction) -> bool {
    let [a, b, c, d] = &i.operands;
    a.step == 1 && (b.step | c.step | d.step) == 0
}

/// The operands of a loop. With `ONE`, [`has_one_vector`] holds, and the scalars stay in registers.
#[derive(Clone, Copy)]
pub struct Operands<S: Simd, const ONE: bool>([Cursor<S>; 4], [Lanes<S>; 4]);

impl<S: Simd, const ONE: bool> Operands<S, ONE> {
    #[inline(always)]
    pub fn new(all: [Cursor<S>; 4]) -> Self {
        Self(all, operands(all, 0))
    }

    #[inline(always)]
    pub fn at(self, i: usize) -> [Lanes<S>; 4] {
        let Self(all, [_, b, c, d]) = self;
        if ONE {
            [Cursor { step: 1, ..all[0] }.get(i), b, c, d]
        } else {
            operands(all, i)
        }
    }
}
