//! Checks each maths function of the shaders against the CPU core, since drivers differ most there.

use ndarray::Array2;

use crate::error::{Error, ErrorKind, Result};
use crate::{Options, Problem, Solver};

/// A formula of `a`, and the range to try it on. Sizes are spread evenly on a log scale, with both
/// signs if the range begins below zero. The sines go far out, where a spoilt range reduction shows.
const FUNCTIONS: [(&str, f64, f64); 29] = [
    ("sqrt(a)", 1e-30, 1e30),
    ("cbrt(a)", -1e-30, 1e30),
    ("1 / a", -1e-15, 1e15),
    ("a^1.7", 1e-6, 1e6),
    ("exp(a)", -1e-6, 80.0),
    ("expm1(a)", -1e-9, 80.0),
    ("log(a)", 1e-30, 1e30),
    ("log1p(a)", 1e-9, 1e30),
    ("log2(a)", 1e-3, 1e3),
    ("log10(a)", 1e-3, 1e3),
    ("2 + sin(a)", -1e-3, 1e4),
    ("2 + cos(a)", -1e-3, 1e4),
    ("tan(a)", -1e-6, 1.5),
    ("asin(a)", -1e-6, 1.0),
    ("acos(a)", -1e-6, 0.99),
    ("atan(a)", -1e-9, 1e9),
    ("atan2(1, a)", -1e-9, 1e9),
    ("sinh(a)", -1e-6, 80.0),
    ("cosh(a)", -1e-6, 80.0),
    ("tanh(a)", -1e-6, 1e3),
    ("asinh(a)", -1e-9, 1e30),
    ("acosh(a)", 1.0, 1e30),
    ("atanh(a)", -1e-9, 0.999),
    ("erf(a)", -1e-9, 1e3),
    ("erfc(a)", -1e-6, 9.0),
    ("hypot(1, a)", -1e-9, 1e30),
    ("softplus(a)", -1e-6, 80.0),
    ("sigmoid(a)", -1e-6, 80.0),
    ("max(abs(a), 1) * sign(a)", -1e-3, 1e3),
];
const SAMPLES: usize = 1000;
/// The exponential of 80 may lose 80 roundings of f32, and this is a few times that.
const MOST_ERROR: f64 = 3e-5;

/// All functions in one shader. The first gradient is the function's value at each `x`, since the
/// objective is their sum, weighted by `w`.
fn problem() -> Result<Problem> {
    let term = |(k, (formula, ..)): (usize, &(&str, f64, f64))| {
        format!("w[{k}] * ({})", at_element(formula, k))
    };
    let terms: Vec<String> = FUNCTIONS.iter().enumerate().map(term).collect();
    let vector = format!("{{ size = {}, start = [0, 1] }}", FUNCTIONS.len());
    let sum = terms.join(" + ");
    Problem::parse(&format!(
        "[variables]\nw = {vector}\nx = {vector}\n[objectives]\nf = '{sum}'\ng = 'w[0]'"
    ))
}

fn at_element(formula: &str, k: usize) -> String {
    let name = |piece: &str| match piece.strip_prefix('a') {
        Some(rest) if !rest.starts_with(char::is_alphanumeric) => format!("x[{k}]{rest}"),
        _ => piece.to_owned(),
    };
    formula
        .split_inclusive(|c: char| !c.is_alphanumeric())
        .map(name)
        .collect()
}

/// An argument that f32 holds exactly.
fn argument(sample: usize, (_, low, high): (&str, f64, f64)) -> f64 {
    let size = low.abs() * (high / low.abs()).powf(sample as f64 / (SAMPLES - 1) as f64);
    let sign = if low < 0.0 && sample % 2 == 1 {
        -1.0
    } else {
        1.0
    };
    f64::from((sign * size) as f32)
}

pub fn check(cpu: &Options, gpu: &Options) -> Result<String> {
    let problem = problem()?;
    let count = FUNCTIONS.len();
    let input = |(sample, j): (usize, usize)| {
        if j < count {
            0.0
        } else {
            argument(sample, FUNCTIONS[j - count])
        }
    };
    let points = Array2::from_shape_fn((SAMPLES, 2 * count), input);
    let gradients = |options| {
        Solver::new(&problem, options)?
            .evaluate(points.view())
            .map(|both| both.1)
    };
    let exact = gradients(cpu)?;
    let single = gradients(gpu)?;

    let worst = |k: usize| {
        let error = |sample: usize| {
            let exact = exact[[sample, 0, k]];
            let single = single[[sample, 0, k]];
            if exact == single {
                0.0
            } else {
                ((exact - single) / exact).abs()
            }
        };
        let sample = (0..SAMPLES)
            .max_by(|&a, &b| error(a).total_cmp(&error(b)))
            .unwrap_or(0);
        (
            error(sample),
            format!(
                "{} by {:.0e} at a = {:e}",
                FUNCTIONS[k].0,
                error(sample),
                points[[sample, count + k]] as f32
            ),
        )
    };
    let mut findings: Vec<(f64, String)> = (0..count).map(worst).collect();
    findings.sort_by(|a, b| b.0.total_cmp(&a.0));
    let is_off = |error: f64| error.is_nan() || error > MOST_ERROR;
    let off: Vec<&str> = findings
        .iter()
        .filter(|(error, _)| is_off(*error))
        .map(|(_, text)| text.as_str())
        .collect();
    if off.is_empty() {
        return Ok(format!(
            "{count} maths functions agree with the CPU core; the furthest is {}",
            findings[0].1
        ));
    }
    Err(Error::new(
        ErrorKind::Device,
        format!(
            "maths functions disagree with the CPU core: {}",
            off.join("; ")
        ),
    ))
}
