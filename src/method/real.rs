//! The numbers that decisions are written in.
//!
//! Decisions have no branches: both sides are computed and a mask picks one. So the same code
//! runs on SIMD lanes, and can be recorded as WGSL for the fused engine.

use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

/// One number for each of several starts. No decision may depend on what NaN does in `min`, `max`
/// or a comparison, since GPUs promise nothing there.
pub trait Real:
    Copy
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
{
    type Mask: Mask<Self>;

    /// `value`, as the same kind of number as `self`.
    fn constant(self, value: f64) -> Self;
    /// The mask that holds for no start.
    fn never(self) -> Self::Mask;
    fn sqrt(self) -> Self;
    fn abs(self) -> Self;
    fn is_finite(self) -> Self::Mask;
    fn min(self, other: impl Operand<Self>) -> Self;
    fn max(self, other: impl Operand<Self>) -> Self;
    fn lt(self, other: impl Operand<Self>) -> Self::Mask;
    fn le(self, other: impl Operand<Self>) -> Self::Mask;
    fn eq(self, other: impl Operand<Self>) -> Self::Mask;

    #[inline(always)]
    fn gt(self, other: impl Operand<Self>) -> Self::Mask {
        other.like(self).lt(self)
    }

    #[inline(always)]
    fn ge(self, other: impl Operand<Self>) -> Self::Mask {
        other.like(self).le(self)
    }

    #[inline(always)]
    fn clamp(self, low: impl Operand<Self>, high: impl Operand<Self>) -> Self {
        self.max(low).min(high)
    }

    #[inline(always)]
    fn hypot(self, other: Self) -> Self {
        (self * self + other * other).sqrt()
    }

    /// `self / divisor` where the divisor is positive, and `otherwise` elsewhere.
    #[inline(always)]
    fn over(self, divisor: Self, otherwise: impl Operand<Self>) -> Self {
        divisor.gt(0.0).pick(self / divisor, otherwise)
    }

    /// `1 / self` where it is positive, and `otherwise` elsewhere.
    #[inline(always)]
    fn inverse_or(self, otherwise: impl Operand<Self>) -> Self {
        self.constant(1.0).over(self, otherwise)
    }

    #[inline(always)]
    fn set(&mut self, mask: Self::Mask, value: impl Operand<Self>) {
        *self = mask.pick(value, *self);
    }
}

pub trait Mask<R>:
    Copy + BitAnd<Output = Self> + BitOr<Output = Self> + Not<Output = Self>
{
    fn pick(self, yes: impl Operand<R>, no: impl Operand<R>) -> R;

    /// 1 or 0.
    fn flag(self) -> R;

    /// This mask if a setting is on, and otherwise the one that holds for no start.
    fn only_if(self, setting: bool) -> Self;
}

/// A [`Real`] or a plain constant.
pub trait Operand<R>: Copy {
    fn like(self, other: R) -> R;
}

impl<R: Real> Operand<R> for R {
    #[inline(always)]
    fn like(self, _: R) -> R {
        self
    }
}

impl<R: Real> Operand<R> for f64 {
    #[inline(always)]
    fn like(self, other: R) -> R {
        other.constant(self)
    }
}

/// A struct of numbers that can be walked by name, which is how it gets to and from a device.
pub trait Record<R>: Copy {
    /// Each field's name, and whether it holds one number or two.
    const FIELDS: &[(&str, usize)];

    fn filled(value: R) -> Self;

    /// Visits the numbers in the order of [`FIELDS`](Self::FIELDS).
    fn each(&mut self, visit: impl FnMut(&mut R));
}

/// Declares a [`Record`]. A field followed by `[2]` holds two numbers.
macro_rules! record {
    ($(#[$about:meta])* $name:ident { $($(#[$doc:meta])* $field:ident $([$two:tt])?,)* }) => {
        $(#[$about])*
        pub struct $name<R> { $($(#[$doc])* pub $field: record!(@type R $($two)?),)* }

        impl<R: Copy> Copy for $name<R> {}

        impl<R: Copy> Clone for $name<R> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<R: Copy> $crate::method::Record<R> for $name<R> {
            const FIELDS: &[(&str, usize)] = &[$((stringify!($field), 1 $(* $two)?),)*];

            #[inline(always)]
            fn filled(value: R) -> Self {
                Self { $($field: record!(@value value $($two)?),)* }
            }

            #[inline(always)]
            fn each(&mut self, mut visit: impl FnMut(&mut R)) {
                $(record!(@visit visit, self.$field, $($two)?);)*
            }
        }
    };
    (@type $r:ident) => { $r };
    (@type $r:ident 2) => { [$r; 2] };
    (@value $value:ident) => { $value };
    (@value $value:ident 2) => { [$value; 2] };
    (@visit $visit:ident, $place:expr,) => { $visit(&mut $place) };
    (@visit $visit:ident, $place:expr, 2) => { $visit(&mut $place[0]); $visit(&mut $place[1]) };
}
pub(super) use record;

/// `[body for i = 0, body for i = 1]`. A closure would do, but might not be inlined, and would then
/// be compiled without the SIMD features of its caller.
macro_rules! both {
    (|$i:ident| $body:expr) => {
        [
            {
                let $i = 0;
                $body
            },
            {
                let $i = 1;
                $body
            },
        ]
    };
}
pub(crate) use both;
