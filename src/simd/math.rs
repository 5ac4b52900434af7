//! Elementary functions on all lanes at once, to a few units in the last place.
//!
//! The polynomials are Chebyshev fits on the reduced ranges. Rare arguments go to the standard
//! library lane by lane, so a lane's result never depends on its neighbours.

use std::f64::consts::{FRAC_1_PI, FRAC_1_SQRT_2, LN_2, LOG2_E, PI};

use fearless_simd::prelude::*;
use fearless_simd::{f64x8, u64x8};

use super::lanes::{Lanes, Which, set_bits};
use crate::formula::{Binary, Unary};
use crate::method::{Mask, Real};

/// Adding this rounds to a whole number, and leaves it in the low bits.
const ROUNDER: f64 = (3u64 << 51) as f64;
/// What the f64 constants leave out.
const LN_2_REST: f64 = 2.3190468138462996e-17;
const PI_REST: f64 = 1.2246467991473532e-16;

/// (e^r - 1 - r) / r² for |r| ≤ ln(2) / 2, highest power first.
const EXP: [f64; 10] = [
    2.5100472505694996e-8,
    2.7620201591031547e-7,
    2.7557268276905696e-6,
    2.4801521057868204e-5,
    1.9841269863171557e-4,
    1.3888888917367081e-3,
    8.333333333330039e-3,
    4.1666666666623824e-2,
    0.16666666666666666,
    0.5000000000000001,
];
/// (sin r - r) / r³ in r², for |r| ≤ π / 2.
const SIN: [f64; 8] = [
    2.7312868913092307e-15,
    -7.643957622560617e-13,
    1.6058976915095007e-10,
    -2.505210761086116e-8,
    2.7557319219115013e-6,
    -1.9841269841254795e-4,
    8.333333333333316e-3,
    -0.16666666666666666,
];
/// (2 atanh s - 2 s) / s³ in s², for |s| ≤ 0.1716.
const LOG: [f64; 7] = [
    0.14616878919029822,
    0.15331686868638428,
    0.1818289017031397,
    0.22222211120449298,
    0.2857142862606338,
    0.3999999999989931,
    0.666666666666667,
];

/// Each step of Horner's rule waits for the last, so this takes the terms in pairs, which halves the steps.
#[inline(always)]
fn polynomial<S: Simd, const N: usize>(x: Lanes<S>, coefficients: &[f64; N]) -> Lanes<S> {
    let (first, rest) = coefficients.split_at(2 - N % 2);
    let mut sum = x.constant(first[0]);
    if let &[_, second] = first {
        sum = sum.mul_add(x, second);
    }
    for &[high, low] in rest.as_chunks().0 {
        sum = sum.mul_add(x * x, x.mul_add(high, low));
    }
    sum
}

/// An argument, as a whole number of periods and what is left.
#[derive(Clone, Copy)]
pub struct Reduced<S: Simd> {
    /// The periods are in its low bits.
    pub rounded: Lanes<S>,
    pub rest: Lanes<S>,
}

/// A function in two halves. Its steps form one long chain, of which a processor can overlap only a few.
/// Taking many arguments through each half in turn keeps it busier.
pub trait Staged {
    /// Arguments that are smaller in size need no special care.
    const RANGE: f64;

    /// With `USUAL`, all lanes are within [`RANGE`](Self::RANGE). It changes only the cost.
    fn reduce<S: Simd, const USUAL: bool>(x: Lanes<S>) -> Reduced<S>;
    fn finish<S: Simd, const USUAL: bool>(x: Lanes<S>, reduced: Reduced<S>) -> Lanes<S>;
}

#[inline(always)]
fn bits<S: Simd>(x: Lanes<S>) -> u64x8<S> {
    x.0.bitcast()
}

#[inline(always)]
fn from_bits<S: Simd>(bits: u64x8<S>) -> Lanes<S> {
    Lanes(bits.bitcast::<f64x8<S>>())
}

/// `x - k (high + low)`. The first product must not be rounded, even without a fused instruction.
#[inline(always)]
fn reduce<S: Simd>(x: Lanes<S>, k: Lanes<S>, high: f64, low: f64) -> Lanes<S> {
    k.mul_add(-low, Lanes(k.0.mul_add_precise(-high, x.0)))
}

/// Replaces the lanes of `result` that are not `usual` by `f` of the lanes of `a` and `b`.
#[inline(always)]
fn mend<S: Simd>(
    result: Lanes<S>,
    usual: Which<S>,
    [a, b]: [Lanes<S>; 2],
    f: impl Fn(f64, f64) -> f64,
) -> Lanes<S> {
    #[cold]
    fn lane_by_lane<S: Simd>(
        lanes: u8,
        [result, a, b]: &mut [Lanes<S>; 3],
        f: &dyn Fn(f64, f64) -> f64,
    ) {
        set_bits(lanes).for_each(|lane| result[lane] = f(a[lane], b[lane]));
    }
    if usual.bits() == u8::MAX {
        return result;
    }
    // A copy, so that the usual path keeps its result in a register.
    let mut spilled = [result, a, b];
    lane_by_lane(!usual.bits(), &mut spilled, &f);
    usual.pick(result, spilled[0])
}

/// `f` from the standard library, on every lane.
#[inline(always)]
pub fn unary_by_lane<S: Simd>(f: Unary, x: Lanes<S>) -> Lanes<S> {
    mend(x, x.lt(x), [x, x], |a, _| f.apply(a))
}

#[inline(always)]
pub fn binary_by_lane<S: Simd>(f: Binary, a: Lanes<S>, b: Lanes<S>) -> Lanes<S> {
    mend(a, a.lt(a), [a, b], |a, b| f.apply(a, b))
}

/// The largest |x| whose exponential is a normal number.
const EXP_RANGE: f64 = 708.0;

/// `k + bias` and r, where `e^x = 2^k e^r`.
#[inline(always)]
fn doublings<S: Simd>(x: Lanes<S>, bias: f64) -> Reduced<S> {
    let rounded = x.mul_add(LOG2_E, ROUNDER + bias);
    let rest = reduce(x, rounded - (ROUNDER + bias), LN_2, LN_2_REST);
    Reduced { rounded, rest }
}

/// `e^r - 1`, for what [`doublings`] leaves.
#[inline(always)]
fn growth<S: Simd>(r: Lanes<S>) -> Lanes<S> {
    (r * r).mul_add(polynomial(r, &EXP), r)
}

/// The number whose exponent field is the low bits of `exponent`.
#[inline(always)]
fn power_of_two<S: Simd>(exponent: Lanes<S>) -> Lanes<S> {
    from_bits(bits(exponent) << 52)
}

pub struct Exp;

/// Beyond the range, the power of two is applied in two halves, which reach past both ends of the
/// normal numbers and round alike within them.
impl Staged for Exp {
    const RANGE: f64 = EXP_RANGE;

    #[inline(always)]
    fn reduce<S: Simd, const USUAL: bool>(x: Lanes<S>) -> Reduced<S> {
        if USUAL {
            return doublings(x, 1023.0);
        }
        // What would vanish gets two zeros, since underflow is slow on some processors.
        let capped = x.gt(710.0).pick(710.0, x);
        doublings(x.lt(-746.0).pick(-2046.0 * LN_2, capped), 2046.0)
    }

    #[inline(always)]
    fn finish<S: Simd, const USUAL: bool>(_: Lanes<S>, reduced: Reduced<S>) -> Lanes<S> {
        let Reduced { rounded, rest } = reduced;
        if USUAL {
            return growth(rest).mul_add(power_of_two(rounded), power_of_two(rounded));
        }
        let half = bits(rounded) >> 1;
        let first = from_bits(half << 52);
        let second = from_bits((bits(rounded) - half) << 52);
        growth(rest).mul_add(first, first) * second
    }
}

#[inline(always)]
fn exp<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    if x.abs().lt(EXP_RANGE).bits() == u8::MAX {
        Exp::finish::<S, true>(x, Exp::reduce::<S, true>(x))
    } else {
        Exp::finish::<S, false>(x, Exp::reduce::<S, false>(x))
    }
}

/// For |x| < [`EXP_RANGE`].
#[inline(always)]
fn exp_minus_one<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let Reduced { rounded, rest } = doublings(x, 1023.0);
    let scale = power_of_two(rounded);
    growth(rest).mul_add(scale, scale - 1.0)
}

#[inline(always)]
pub fn expm1<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    mend(exp_minus_one(x), x.abs().lt(EXP_RANGE), [x, x], |a, _| {
        a.exp_m1()
    })
}

#[inline(always)]
pub fn softplus<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    x.gt(0.0).pick(x, 0.0) + log1p(exp(-x.abs()))
}

#[inline(always)]
pub fn sigmoid<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let small = exp(-x.abs());
    x.lt(0.0).pick(small, 1.0) / (small + 1.0)
}

#[inline(always)]
pub fn hypot<S: Simd>(a: Lanes<S>, b: Lanes<S>) -> Lanes<S> {
    /// Between this and its inverse, the squares lost nothing to underflow or overflow.
    const LEAST: f64 = 1e-145;
    let result = a.mul_add(a, b * b).sqrt();
    let is_origin = a.eq(0.0) & b.eq(0.0);
    let usual = (result.gt(LEAST) & result.lt(1.0 / LEAST)) | is_origin;
    mend(result, usual, [a, b], f64::hypot)
}

#[inline(always)]
pub fn sinh<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let e = exp_minus_one(x.abs());
    let result = Lanes(((e + e / (e + 1.0)) * 0.5).0.copysign(x.0));
    mend(result, x.abs().lt(EXP_RANGE), [x, x], |a, _| a.sinh())
}

#[inline(always)]
pub fn cosh<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let e = exp_minus_one(x.abs()) + 1.0;
    mend(
        e.mul_add(0.5, x.constant(0.5) / e),
        x.abs().lt(EXP_RANGE),
        [x, x],
        |a, _| a.cosh(),
    )
}

#[inline(always)]
pub fn tanh<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let e = exp_minus_one(x.abs().gt(20.0).pick(40.0, x.abs() * 2.0));
    Lanes((e / (e + 2.0)).0.copysign(x.0))
}

#[inline(always)]
fn is_positive_normal<S: Simd>(x: Lanes<S>) -> Which<S> {
    x.ge(f64::MIN_POSITIVE) & x.le(f64::MAX)
}

/// For positive normal x, written as `2^k m` with m between 1/√2 and √2.
#[inline(always)]
fn plain_log<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let exponent = (bits(x) + (1f64.to_bits() - FRAC_1_SQRT_2.to_bits())) >> 52;
    let m = from_bits(bits(x) + 1f64.to_bits() - (exponent << 52));
    let k = from_bits(exponent + ROUNDER.to_bits()) - (ROUNDER + 1023.0);
    let s = (m - 1.0) / (m + 1.0);
    k.mul_add(LN_2, (s * s * s).mul_add(polynomial(s * s, &LOG), s + s))
}

#[inline(always)]
pub fn log<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    mend(plain_log(x), is_positive_normal(x), [x, x], |a, _| a.ln())
}

#[inline(always)]
pub fn log1p<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    // The second term restores what rounding 1 + x lost.
    let sum = x + 1.0;
    let result = plain_log(sum) + (x - (sum - 1.0)) / sum;
    mend(result, is_positive_normal(sum), [x, x], |a, _| a.ln_1p())
}

#[inline(always)]
pub fn pow<S: Simd>(base: Lanes<S>, exponent: Lanes<S>) -> Lanes<S> {
    let usual = is_positive_normal(base) & exponent.is_finite();
    mend(
        exp(usual.pick(plain_log(base) * exponent, 0.0)),
        usual,
        [base, exponent],
        f64::powf,
    )
}

/// The sine, or with `COSINE` the cosine, as that of what is left after whole or half turns of π.
pub struct Sine<const COSINE: bool>;

impl<const COSINE: bool> Staged for Sine<COSINE> {
    /// Past this, two words of π no longer reduce the argument accurately.
    const RANGE: f64 = 1e9;

    #[inline(always)]
    fn reduce<S: Simd, const USUAL: bool>(x: Lanes<S>) -> Reduced<S> {
        let (rounded, turns) = if COSINE {
            let rounded = x.mul_add(FRAC_1_PI, 0.5) + ROUNDER;
            (rounded, rounded - ROUNDER - 0.5)
        } else {
            let rounded = x.mul_add(FRAC_1_PI, ROUNDER);
            (rounded, rounded - ROUNDER)
        };
        let rest = reduce(x, turns, PI, PI_REST);
        Reduced { rounded, rest }
    }

    #[inline(always)]
    fn finish<S: Simd, const USUAL: bool>(x: Lanes<S>, reduced: Reduced<S>) -> Lanes<S> {
        let Reduced { rounded, rest } = reduced;
        let square = rest * rest;
        let sine = (square * rest).mul_add(polynomial(square, &SIN), rest);
        // The lowest bit of `rounded` says whether the turns are odd.
        let result = from_bits(bits(sine.clamp(-1.0, 1.0)) ^ (bits(rounded) << 63));
        if USUAL {
            return result;
        }
        let exact = |a: f64, _| if COSINE { a.cos() } else { a.sin() };
        mend(result, x.abs().lt(Self::RANGE), [x, x], exact)
    }
}
