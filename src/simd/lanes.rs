//! A vector of f64 with one lane for each start, and its mask.

use std::ops::{Add, BitAnd, BitOr, Div, Index, IndexMut, Mul, Neg, Not, Sub};

use fearless_simd::prelude::*;
use fearless_simd::{f64x8, mask64x8, u64x8};

use crate::method::{Mask, Operand, Real};

pub const LANES: usize = 8;

#[derive(Clone, Copy)]
pub struct Lanes<S: Simd>(pub(super) f64x8<S>);

#[derive(Clone, Copy)]
pub struct Which<S: Simd>(mask64x8<S>);

/// The positions of the set bits.
#[inline(always)]
pub fn set_bits(mut bits: u8) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lane
    })
}

impl<S: Simd> Lanes<S> {
    /// How many of the processor's registers one of these takes.
    pub const REGISTERS: usize = LANES / S::f64s::LEN;

    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Self(f64x8::splat(simd, value))
    }

    #[inline(always)]
    pub fn from_array(simd: S, values: [f64; LANES]) -> Self {
        Self(f64x8::load_array(simd, values))
    }

    /// `self * factor + term`, fused where the processor can.
    #[inline(always)]
    pub fn mul_add(self, factor: impl Operand<Self>, term: impl Operand<Self>) -> Self {
        Self(self.0.mul_add(factor.like(self).0, term.like(self).0))
    }
}

impl<S: Simd> Index<usize> for Lanes<S> {
    type Output = f64;

    #[inline(always)]
    fn index(&self, lane: usize) -> &f64 {
        &self.0.as_array()[lane]
    }
}

impl<S: Simd> IndexMut<usize> for Lanes<S> {
    #[inline(always)]
    fn index_mut(&mut self, lane: usize) -> &mut f64 {
        &mut self.0.as_mut_array()[lane]
    }
}

macro_rules! arithmetic {
    ($($name:ident $method:ident),*) => {$(
        impl<S: Simd, T: Operand<Self>> $name<T> for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: T) -> Self {
                Self(self.0.$method(other.like(self).0))
            }
        }
    )*};
}
arithmetic!(Add add, Sub sub, Mul mul, Div div);

impl<S: Simd> Neg for Lanes<S> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

macro_rules! with_operand {
    ($($name:ident $method:ident -> $wrapper:ident),*) => {$(
        #[inline(always)]
        fn $name(self, other: impl Operand<Self>) -> $wrapper<S> {
            $wrapper(self.0.$method(other.like(self).0))
        }
    )*};
}

impl<S: Simd> Real for Lanes<S> {
    type Mask = Which<S>;

    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self::splat(self.0.simd, value)
    }

    #[inline(always)]
    fn never(self) -> Which<S> {
        Which::from_bits(self.0.simd, 0)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.sqrt())
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Self(self.0.abs())
    }

    #[inline(always)]
    fn is_finite(self) -> Which<S> {
        Which(self.0.is_finite())
    }

    /// With AVX2 the compiler would turn this into a masked store, which is slow on AMD's
    /// processors. Joining in a zero that it cannot foresee keeps the store plain.
    #[inline(always)]
    fn set(&mut self, mask: Which<S>, value: impl Operand<Self>) {
        *self = mask.pick(value, *self);
        if Self::REGISTERS == 2 {
            // SAFETY: the pointer comes from a reference to a constant.
            let zero = unsafe { std::ptr::read_volatile(&0u64) };
            self.0 = (self.0.bitcast::<u64x8<S>>() | zero).bitcast();
        }
    }

    #[cfg(target_arch = "x86_64")]
    with_operand!(min min -> Lanes, max max -> Lanes);

    /// As on x86-64, a NaN on either side gives `other`. NEON's own instruction would give NaN.
    #[cfg(not(target_arch = "x86_64"))]
    #[inline(always)]
    fn min(self, other: impl Operand<Self>) -> Self {
        let other = other.like(self);
        self.lt(other).pick(self, other)
    }

    #[cfg(not(target_arch = "x86_64"))]
    #[inline(always)]
    fn max(self, other: impl Operand<Self>) -> Self {
        let other = other.like(self);
        other.lt(self).pick(self, other)
    }

    with_operand!(lt simd_lt -> Which, le simd_le -> Which, eq simd_eq -> Which);
}

impl<S: Simd> Which<S> {
    /// Bit i is lane i.
    #[inline(always)]
    pub fn bits(self) -> u8 {
        self.0.to_bitmask() as u8
    }

    #[inline(always)]
    pub fn from_bits(simd: S, bits: u8) -> Self {
        Self(mask64x8::from_bitmask(simd, bits.into()))
    }
}

impl<S: Simd> Mask<Lanes<S>> for Which<S> {
    #[inline(always)]
    fn pick(self, yes: impl Operand<Lanes<S>>, no: impl Operand<Lanes<S>>) -> Lanes<S> {
        let any = Lanes::splat(self.0.token(), 0.0);
        Lanes(self.0.select(yes.like(any).0, no.like(any).0))
    }

    #[inline(always)]
    fn flag(self) -> Lanes<S> {
        self.pick(1.0, 0.0)
    }

    #[inline(always)]
    fn only_if(self, setting: bool) -> Self {
        if setting {
            self
        } else {
            Self::from_bits(self.0.token(), 0)
        }
    }
}

macro_rules! logic {
    ($($name:ident $method:ident $($other:ident)?),*) => {$(
        impl<S: Simd> $name for Which<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self $(, $other: Self)?) -> Self {
                Self(self.0.$method($($other.0)?))
            }
        }
    )*};
}
logic!(BitAnd bitand other, BitOr bitor other, Not not);
