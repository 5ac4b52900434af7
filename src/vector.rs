//! Arithmetic on vectors of f64, written so that the compiler can use SIMD.

/// The sum of `term` over two vectors. Separate partial sums let the compiler use SIMD.
#[inline(always)]
pub fn sum_of(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    const PARTS: usize = 8;
    let (a_blocks, a_rest) = a.as_chunks::<PARTS>();
    let (b_blocks, b_rest) = b.as_chunks::<PARTS>();
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(&a, &b)| term(a, b)).sum();
    if a_blocks.is_empty() {
        return rest;
    }
    let mut sums = [0.0; PARTS];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        for k in 0..PARTS {
            sums[k] += term(a[k], b[k]);
        }
    }
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7])) + rest
}

#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_of(a, b, |a, b| a * b)
}

/// `target += factor * source`
#[inline(always)]
pub fn add_multiple(target: &mut [f64], factor: f64, source: &[f64]) {
    target
        .iter_mut()
        .zip(source)
        .for_each(|(target, source)| *target += factor * source);
}

/// The combination of two numbers with these weights.
#[inline(always)]
pub fn mix(weights: [f64; 2], pair: [f64; 2]) -> f64 {
    weights[0] * pair[0] + weights[1] * pair[1]
}

/// Some `rows` of `x`, which has `width` numbers in each.
pub fn gather(x: &[f64], width: usize, rows: &[usize]) -> Vec<f64> {
    let rows = rows.iter().flat_map(|&row| &x[row * width..][..width]);
    rows.copied().collect()
}
