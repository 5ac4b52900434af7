//! Vectors with one lane for each start, and their masks: of f64, and of f32 for what a GPU reports.

use std::ops::{Add, BitAnd, BitOr, Div, Index, IndexMut, Mul, Neg, Not, Sub};

use fearless_simd::prelude::*;
use fearless_simd::{f32x8, f64x8, mask32x8, mask64x8, u32x8, u64x8};

use crate::method::{Mask, Operand, Real};

pub const LANES: usize = 8;

#[derive(Clone, Copy)]
pub struct Lanes<S: Simd>(pub(super) f64x8<S>);

#[derive(Clone, Copy)]
pub struct Which<S: Simd>(mask64x8<S>);

#[derive(Clone, Copy)]
pub struct Singles<S: Simd>(f32x8<S>);

#[derive(Clone, Copy)]
pub struct WhichSingles<S: Simd>(mask32x8<S>);

/// Numbers whose lanes the host can read and write one by one.
pub trait Packed: Real {
    type Simd: Simd;

    fn filled(simd: Self::Simd, value: f64) -> Self;
    fn get(&self, lane: usize) -> f64;
    fn put(&mut self, lane: usize, value: f64);
    /// Bit i is lane i.
    fn bits(mask: Self::Mask) -> u8;
    fn mask(simd: Self::Simd, bits: u8) -> Self::Mask;
}

impl<S: Simd> Singles<S> {
    #[inline(always)]
    pub fn from_words(simd: S, words: &[u32; LANES]) -> Self {
        Self(u32x8::load_array(simd, *words).bitcast())
    }

    #[inline(always)]
    pub fn words(self) -> [u32; LANES] {
        *self.0.bitcast::<u32x8<S>>().as_array()
    }
}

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
    ($lanes:ident: $($name:ident $method:ident),*) => {$(
        impl<S: Simd, T: Operand<Self>> $name<T> for $lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: T) -> Self {
                Self(self.0.$method(other.like(self).0))
            }
        }
    )*};
}

macro_rules! logic {
    ($which:ident: $($name:ident $method:ident $($other:ident)?),*) => {$(
        impl<S: Simd> $name for $which<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self $(, $other: Self)?) -> Self {
                Self(self.0.$method($($other.0)?))
            }
        }
    )*};
}

macro_rules! with_operand {
    ($($name:ident $method:ident -> $wrapper:ident),*) => {$(
        #[inline(always)]
        fn $name(self, other: impl Operand<Self>) -> $wrapper<S> {
            $wrapper(self.0.$method(other.like(self).0))
        }
    )*};
}

/// Makes a vector and its mask numbers that decisions can be written in.
macro_rules! real {
    ($lanes:ident $which:ident: $float:ident $floats:ident $mask:ident $word:ident $words:ident) => {
        arithmetic!($lanes: Add add, Sub sub, Mul mul, Div div);
        logic!($which: BitAnd bitand other, BitOr bitor other, Not not);

        impl<S: Simd> Neg for $lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn neg(self) -> Self {
                Self(-self.0)
            }
        }

        impl<S: Simd> Real for $lanes<S> {
            type Mask = $which<S>;

            #[inline(always)]
            fn constant(self, value: f64) -> Self {
                Self::filled(self.0.simd, value)
            }

            #[inline(always)]
            fn never(self) -> $which<S> {
                Self::mask(self.0.simd, 0)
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
            fn is_finite(self) -> $which<S> {
                $which(self.0.is_finite())
            }

            /// With AVX2 the compiler would turn this into a masked store, which is slow on AMD's
            /// processors. Joining in a zero that it cannot foresee keeps the store plain.
            #[inline(always)]
            fn set(&mut self, mask: $which<S>, value: impl Operand<Self>) {
                *self = mask.pick(value, *self);
                if Lanes::<S>::REGISTERS == 2 {
                    // SAFETY: the pointer comes from a reference to a constant.
                    let zero: $word = unsafe { std::ptr::read_volatile(&0) };
                    self.0 = (self.0.bitcast::<$words<S>>() | zero).bitcast();
                }
            }

            #[cfg(target_arch = "x86_64")]
            with_operand!(min min -> $lanes, max max -> $lanes);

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

            with_operand!(lt simd_lt -> $which, le simd_le -> $which, eq simd_eq -> $which);
        }

        impl<S: Simd> Packed for $lanes<S> {
            type Simd = S;

            #[inline(always)]
            fn filled(simd: S, value: f64) -> Self {
                Self($floats::splat(simd, value as $float))
            }

            #[inline(always)]
            fn get(&self, lane: usize) -> f64 {
                self.0.as_array()[lane].into()
            }

            #[inline(always)]
            fn put(&mut self, lane: usize, value: f64) {
                self.0.as_mut_array()[lane] = value as $float;
            }

            #[inline(always)]
            fn bits(mask: $which<S>) -> u8 {
                mask.0.to_bitmask() as u8
            }

            #[inline(always)]
            fn mask(simd: S, bits: u8) -> $which<S> {
                $which($mask::from_bitmask(simd, bits.into()))
            }
        }

        impl<S: Simd> Mask<$lanes<S>> for $which<S> {
            #[inline(always)]
            fn pick(self, yes: impl Operand<$lanes<S>>, no: impl Operand<$lanes<S>>) -> $lanes<S> {
                let any = $lanes::filled(self.0.token(), 0.0);
                $lanes(self.0.select(yes.like(any).0, no.like(any).0))
            }

            #[inline(always)]
            fn flag(self) -> $lanes<S> {
                self.pick(1.0, 0.0)
            }

            #[inline(always)]
            fn only_if(self, setting: bool) -> Self {
                if setting { self } else { $lanes::mask(self.0.token(), 0) }
            }
        }
    };
}
real!(Lanes Which: f64 f64x8 mask64x8 u64 u64x8);
real!(Singles WhichSingles: f32 f32x8 mask32x8 u32 u32x8);

impl<S: Simd> Which<S> {
    /// Bit i is lane i.
    #[inline(always)]
    pub fn bits(self) -> u8 {
        Lanes::bits(self)
    }
}
