// Elementary functions that behave alike on every device. WGSL's own are too coarse in places,
// and may return anything outside their domains. The polynomials are Chebyshev fits.

const PI = 3.14159265358979;

// These come from the host, since a constant expression may not be infinite.
fn infinity() -> f32 {
    return bitcast<f32>(run.infinity);
}

fn nan() -> f32 {
    return bitcast<f32>(run.infinity | 0x400000u);
}

// Compilers fold `x != x`, so these test the bits.
fn magnitude_bits(x: f32) -> u32 {
    return bitcast<u32>(x) & 0x7fffffffu;
}

fn is_finite(x: f32) -> bool {
    return magnitude_bits(x) < 0x7f800000u;
}

fn is_nan(x: f32) -> bool {
    return magnitude_bits(x) > 0x7f800000u;
}

// `result`, unless it came from a NaN that a comparison may have hidden.
fn unless_nan(x: f32, result: f32) -> f32 {
    return select(result, x, is_nan(x));
}

// `a / b` where b is positive.
fn over(a: f32, b: f32, otherwise: f32) -> f32 {
    return select(otherwise, a / b, b > 0.0);
}

fn safe_div(a: f32, b: f32) -> f32 {
    return select(a / b, a * infinity(), b == 0.0);
}

fn mul_or_zero(a: f32, b: f32) -> f32 {
    return select(a * b, 0.0, (magnitude_bits(a) == 0u) | (magnitude_bits(b) == 0u));
}

fn safe_min(a: f32, b: f32) -> f32 {
    return unless_nan(a, unless_nan(b, min(a, b)));
}

fn safe_max(a: f32, b: f32) -> f32 {
    return unless_nan(a, unless_nan(b, max(a, b)));
}

fn holds(comparison: bool, a: f32, b: f32) -> f32 {
    return f32(comparison & !is_nan(a) & !is_nan(b));
}

// The order of `sort`, which puts NaN last.
fn sorts_after(a: f32, b: f32) -> bool {
    return !is_nan(b) & (is_nan(a) | (a > b));
}

fn safe_sign(x: f32) -> f32 {
    return unless_nan(x, sign(x));
}

fn safe_sqrt(x: f32) -> f32 {
    return select(sqrt(abs(x)), nan(), x < 0.0);
}

// Only the ratio of the sides is squared, which cannot overflow.
fn safe_hypot(a: f32, b: f32) -> f32 {
    let longer = max(abs(a), abs(b));
    let ratio = over(min(abs(a), abs(b)), longer, 0.0);
    let diagonal = select(longer, longer * sqrt(1.0 + ratio * ratio), is_finite(longer));
    return unless_nan(a, unless_nan(b, diagonal));
}

fn safe_exp(x: f32) -> f32 {
    return unless_nan(x, select(exp(clamp(x, -104.0, 88.7)), infinity(), x > 88.7));
}

// log(1 + x) for |x| < 0.3, where the device's log has only absolute accuracy.
fn log_near_one(x: f32) -> f32 {
    let s = x / (2.0 + x);
    let z = s * s;
    return s * (2.0 + z * (2.0 / 3.0 + z * (2.0 / 5.0 + z * (2.0 / 7.0 + z * (2.0 / 9.0)))));
}

fn safe_log(x: f32) -> f32 {
    let inside = select(log(max(x, 1.2e-38)), log_near_one(x - 1.0), abs(x - 1.0) < 0.3);
    let outside = select(nan(), -infinity(), x == 0.0);
    return select(outside, select(x, inside, is_finite(x)), x > 0.0);
}

fn safe_log1p(x: f32) -> f32 {
    return select(safe_log(1.0 + x), log_near_one(x), abs(x) < 0.3);
}

fn safe_pow(base: f32, exponent: f32) -> f32 {
    let size = select(safe_exp(exponent * safe_log(abs(base))), 1.0, exponent == 0.0);
    let at_zero = select(select(infinity(), 0.0, exponent > 0.0), 1.0, exponent == 0.0);
    let signed = select(size, -size, fract(exponent * 0.5) != 0.0);
    let negative = select(nan(), signed, fract(exponent) == 0.0);
    return select(select(size, negative, base < 0.0), unless_nan(exponent, at_zero), base == 0.0);
}

// x, hidden from a compiler that would merge the operations on either side, as AMD's does.
fn opaque(x: f32) -> f32 {
    return bitcast<f32>(bitcast<u32>(x) ^ run.zero);
}

// Sine and cosine. π/2 is subtracted in three pieces, the first two of them exactly.
fn sin_cos(x: f32) -> vec2f {
    let k = round(x * (2.0 / PI));
    let r = fma(k, -3.17493943e-6, opaque(fma(k, -4.8065185546875e-4, opaque(fma(k, -1.5703125, x)))));
    let z = min(r * r, 1.0);
    let s = r + r * z * (-0.166666645 + z * (8.33272461e-3 - z * 1.95828307e-4));
    let c = 1.0 + r * r * (-0.5 + z * (4.16666497e-2 + z * (-1.38875366e-3 + z * 2.4457043e-5)));
    let quadrant = i32(k);
    let turned = select(vec2(s, c), vec2(c, -s), (quadrant & 1) != 0);
    // Past 2^22 neighbouring floats are a quarter of a radian apart, and the phase is lost.
    return select(vec2(nan()), select(turned, -turned, (quadrant & 2) != 0), abs(x) < 4194304.0);
}

fn safe_sin(x: f32) -> f32 {
    return sin_cos(x).x;
}

fn safe_cos(x: f32) -> f32 {
    return sin_cos(x).y;
}

fn safe_tan(x: f32) -> f32 {
    let both = sin_cos(x);
    return both.x / both.y;
}

fn safe_atan2(y: f32, x: f32) -> f32 {
    let ratio = over(min(abs(x), abs(y)), max(abs(x), abs(y)), 0.0);
    let folded = ratio > 0.4142135;
    let t = select(ratio, (ratio - 1.0) / (ratio + 1.0), folded);
    let z = t * t;
    let tail = 0.199995398 + z * (-0.142639312 + z * (0.107434678 - z * 0.0645105448));
    var angle = t + t * z * (z * tail - 0.333333318) + select(0.0, PI / 4.0, folded);
    angle = select(angle, PI / 2.0 - angle, abs(y) > abs(x));
    angle = select(angle, PI - angle, x < 0.0);
    return unless_nan(x, unless_nan(y, select(angle, -angle, y < 0.0)));
}

fn safe_atan(x: f32) -> f32 {
    return safe_atan2(x, 1.0);
}

fn safe_asin(x: f32) -> f32 {
    return safe_atan2(x, safe_sqrt((1.0 - x) * (1.0 + x)));
}

fn safe_acos(x: f32) -> f32 {
    return safe_atan2(safe_sqrt((1.0 - x) * (1.0 + x)), x);
}

fn safe_cosh(x: f32) -> f32 {
    return 0.5 * (safe_exp(x) + safe_exp(-x));
}

fn safe_sinh(x: f32) -> f32 {
    let z = x * x;
    let series = x + x * z * (1.0 / 6.0 + z * (1.0 / 120.0 + z * (1.0 / 5040.0)));
    return select(0.5 * (safe_exp(x) - safe_exp(-x)), series, abs(x) < 0.5);
}

fn safe_tanh(x: f32) -> f32 {
    let near = clamp(x, -10.0, 10.0);
    return unless_nan(x, clamp(safe_sinh(near) / safe_cosh(near), -1.0, 1.0));
}

fn safe_expm1(x: f32) -> f32 {
    let series = x + x * x * (0.5 + x * (1.0 / 6.0 + x * (1.0 / 24.0 + x * (1.0 / 120.0 + x * (1.0 / 720.0)))));
    return select(safe_exp(x) - 1.0, series, abs(x) < 0.25);
}

fn safe_log2(x: f32) -> f32 {
    return safe_log(x) * 1.44269504;
}

fn safe_log10(x: f32) -> f32 {
    return safe_log(x) * 0.434294482;
}

fn with_sign_of(x: f32, size: f32) -> f32 {
    return select(size, -size, x < 0.0);
}

// One step of Newton's method wins back what the logarithm of a large or small number loses.
fn safe_cbrt(x: f32) -> f32 {
    let rough = safe_exp(safe_log(abs(x)) / 3.0);
    let root = (2.0 * rough + abs(x) / (rough * rough)) / 3.0;
    return select(x, with_sign_of(x, root), is_finite(x) & (abs(x) > 1.2e-38));
}

// Past this, 1 is lost beside x², which might overflow.
const HYPERBOLIC_TAIL = 1e4;
const LN_2 = 0.693147181;

fn safe_asinh(x: f32) -> f32 {
    let near = safe_log1p(abs(x) + x * x / (1.0 + sqrt(1.0 + x * x)));
    return with_sign_of(x, select(safe_log(abs(x)) + LN_2, near, abs(x) < HYPERBOLIC_TAIL));
}

fn safe_acosh(x: f32) -> f32 {
    let near = safe_log1p((x - 1.0) + safe_sqrt(x - 1.0) * safe_sqrt(x + 1.0));
    return select(safe_log(x) + LN_2, near, abs(x) < HYPERBOLIC_TAIL);
}

fn safe_atanh(x: f32) -> f32 {
    return 0.5 * (safe_log1p(x) - safe_log1p(-x));
}

// Taylor's series near zero, and beyond it formula 7.1.26 of Abramowitz and Stegun.
fn safe_erf(x: f32) -> f32 {
    let z = min(x * x, 100.0);
    let series = 1.0 - z * (1.0 / 3.0 - z * (0.1 - z * (1.0 / 42.0 - z * (1.0 / 216.0 - z * (1.0 / 1320.0)))));
    let t = 1.0 / (1.0 + 0.3275911 * min(abs(x), 10.0));
    let tail = t * (0.254829592 + t * (-0.284496736 + t * (1.421413741 + t * (-1.453152027 + t * 1.061405429))));
    return unless_nan(x, select(with_sign_of(x, 1.0 - tail * exp(-z)), 1.12837917 * x * series, z < 0.25));
}

// exp(x²) erfc(x) / t is a polynomial in t to 2e-7, up to the x where erfc underflows.
fn safe_erfc(x: f32) -> f32 {
    let size = min(abs(x), 10.1);
    let t = 2.0 / (2.0 + size);
    let high = -0.03356567 + t * (0.28876403 + t * (-0.4970525 + t * (0.289556 - t * 0.06013163)));
    let scaled = t * (0.28208223 + t * (0.28245604 + t * (0.24246275 + t * (0.20542867 + t * high))));
    let tail = select(0.0, scaled * exp(-size * size), size < 10.1);
    return unless_nan(x, select(tail, 2.0 - tail, x < 0.0));
}

fn safe_softplus(x: f32) -> f32 {
    return unless_nan(x, max(x, 0.0) + safe_log1p(safe_exp(-abs(x))));
}

fn safe_sigmoid(x: f32) -> f32 {
    let small = safe_exp(-abs(x));
    return select(1.0, small, x < 0.0) / (1.0 + small);
}
