//! Each operator's value and gradient on both engines, and the errors of the formula language.

use sfrcg::ndarray::{Array2, array};
use sfrcg::{Backend, Parameters, Problem};

use crate::support::*;

type Reference = fn(&[f64]) -> f64;

fn sum(x: &[f64], term: impl Fn(f64) -> f64) -> f64 {
    x.iter().copied().map(term).sum()
}

fn largest(x: &[f64]) -> f64 {
    x.iter().copied().fold(f64::MIN, f64::max)
}

fn sorted(x: &[f64], term: impl Fn(f64) -> f64) -> Vec<f64> {
    let mut terms = Vec::from_iter(x.iter().copied().map(term));
    terms.sort_by(f64::total_cmp);
    terms
}

fn scatter(x: &[f64]) -> f64 {
    sum(x, |v| (v - sum(x, |v| v / 4.0)).powi(2))
}

/// By a series whose terms are all of one sign.
fn erf(x: f64) -> f64 {
    let terms = (1..200).scan(x, |term, k| {
        Some(std::mem::replace(
            term,
            *term * 2.0 * x * x / f64::from(2 * k + 1),
        ))
    });
    std::f64::consts::FRAC_2_SQRT_PI * (-x * x).exp() * terms.sum::<f64>()
}

/// Formulas of a vector x of four numbers between 0.1 and 0.9, beside plain Rust.
const CASES: &[(&str, Reference)] = &[
    ("x[0] + x[1] * x[2] - x[3] / x[0]", |x| {
        x[0] + x[1] * x[2] - x[3] / x[0]
    }),
    ("-x[0]^2 + 2^-x[1] + 7/2", |x| {
        -x[0] * x[0] + 2f64.powf(-x[1]) + 3.5
    }),
    ("x[0]^x[1]^2 + x[2]**1.5", |x| {
        x[0].powf(x[1] * x[1]) + x[2].powf(1.5)
    }),
    ("sum((x - 1)^3 + (x - 2)^-2)", |x| {
        sum(x, |v| (v - 1.0).powi(3) + (v - 2.0).powi(-2))
    }),
    ("sum(sqrt(x))", |x| sum(x, f64::sqrt)),
    ("sum(exp(3 * x))", |x| sum(x, |v| (3.0 * v).exp())),
    ("sum(log(2 * x))", |x| sum(x, |v| (2.0 * v).ln())),
    ("sum(log1p(x - 0.5))", |x| sum(x, |v| (v - 0.5).ln_1p())),
    ("sum(sin(9 * x))", |x| sum(x, |v| (9.0 * v).sin())),
    ("sum(cos(3 * pi * x))", |x| {
        sum(x, |v| (3.0 * std::f64::consts::PI * v).cos())
    }),
    ("sum(tan(x))", |x| sum(x, f64::tan)),
    ("sum(asin(x - 0.5))", |x| sum(x, |v| (v - 0.5).asin())),
    ("sum(acos(-x))", |x| sum(x, |v| (-v).acos())),
    ("sum(atan(9 * x - 4))", |x| {
        sum(x, |v| (9.0 * v - 4.0).atan())
    }),
    ("atan2(x[0] - 0.5, x[1] - 0.5)", |x| {
        (x[0] - 0.5).atan2(x[1] - 0.5)
    }),
    ("sum(sinh(4 * x - 2))", |x| {
        sum(x, |v| (4.0 * v - 2.0).sinh())
    }),
    ("sum(cosh(4 * x - 2))", |x| {
        sum(x, |v| (4.0 * v - 2.0).cosh())
    }),
    ("sum(tanh(4 * x - 2)) + tanh(900 * x[0])", |x| {
        sum(x, |v| (4.0 * v - 2.0).tanh()) + 1.0
    }),
    ("sum(abs(x - 0.5))", |x| sum(x, |v| (v - 0.5).abs())),
    ("min(x[0], x[1]) + 2 * sum(max(x, 0.5))", |x| {
        x[0].min(x[1]) + 2.0 * sum(x, |v| v.max(0.5))
    }),
    ("sum(where(x < 0.5, sqrt(0.5 - x), log(x - 0.5)))", |x| {
        sum(x, |v| {
            if v < 0.5 {
                (0.5 - v).sqrt()
            } else {
                (v - 0.5).ln()
            }
        })
    }),
    ("mean(x) * norm(x)", |x| {
        sum(x, |v| v / 4.0) * sum(x, |v| v * v).sqrt()
    }),
    ("prod(x + 1)", |x| x.iter().map(|v| v + 1.0).product()),
    ("dot(x[1:], x[:-1]) + x[-1]", |x| {
        x[1] * x[0] + x[2] * x[1] + x[3] * x[2] + x[3]
    }),
    ("x[::2] @ x[1::2] + arange(4) @ x[::-1]", |x| {
        x[0] * x[1] + x[2] * x[3] + x[2] + 2.0 * x[1] + 3.0 * x[0]
    }),
    ("sum((x / sum(x))[1:3]^2)", |x| {
        (x[1] * x[1] + x[2] * x[2]) / sum(x, |v| v).powi(2)
    }),
    ("norm(A @ x)^2", |x| {
        (x[0] + 2.0 * x[1] - x[3]).powi(2) + (3.0 * x[2] + x[3]).powi(2)
    }),
    ("sum(x[:2] @ A * x)", |x| {
        x[0] * (x[0] + 2.0 * x[1] - x[3]) + x[1] * (3.0 * x[2] + x[3])
    }),
    ("sum(log10(x) + np.log2(3 * x))", |x| {
        sum(x, |v| v.log10() + (3.0 * v).log2())
    }),
    ("sum(expm1(x - 0.5) + cbrt(1 - 2 * x[0] - 9 * x))", |x| {
        sum(x, |v| {
            (v - 0.5).exp_m1() + (1.0 - 2.0 * x[0] - 9.0 * v).cbrt()
        })
    }),
    ("sum(erf(6 * x - 3))", |x| sum(x, |v| erf(6.0 * v - 3.0))),
    (
        "sum(arcsinh(9 * x - 4) + np.arccosh(1 + x) + atanh(x))",
        |x| {
            sum(x, |v| {
                (9.0 * v - 4.0).asinh() + (1.0 + v).acosh() + v.atanh()
            })
        },
    ),
    ("sum(softplus(9 * x - 4) + sigmoid(4 - 9 * x))", |x| {
        sum(x, |v| {
            (9.0 * v - 4.0).exp().ln_1p() + 1.0 / (1.0 + (9.0 * v - 4.0).exp())
        })
    }),
    ("logsumexp(3 * x) + max(3 * x) + softmax(x)[1]", |x| {
        sum(x, |v| (3.0 * v).exp()).ln() + 3.0 * largest(x) + x[1].exp() / sum(x, f64::exp)
    }),
    ("np.logaddexp(x[0], 2 * x[1]) + hypot(x[2], x[3])", |x| {
        (x[0].exp() + (2.0 * x[1]).exp()).ln() + x[2].hypot(x[3])
    }),
    (
        "x.clip(0.3, 0.6) @ np.clip(x, None, 0.5) + sign(x[0] - 2)",
        |x| sum(x, |v| v.clamp(0.3, 0.6) * v.min(0.5)) - 1.0,
    ),
    ("x.std() + 3 * np.var(x, ddof=1)", |x| {
        (scatter(x) / 4.0).sqrt() + scatter(x)
    }),
    (
        "np.linalg.norm(x - 1, 1) + norm(x, ord=inf) + norm(x, 3) + len(x) + A.shape[0]",
        |x| sum(x, |v| 1.0 - v) + largest(x) + sum(x, |v| v.powi(3)).cbrt() + 6.0,
    ),
    ("cumsum(x^2) @ x + np.cumsum(x)[2]^2", |x| {
        (0..4).map(|i| x[i] * sum(&x[..=i], |v| v * v)).sum::<f64>() + sum(&x[..3], |v| v).powi(2)
    }),
    ("sum(diff(cumsum(x)^2)^2)", |x| {
        (1..4)
            .map(|i| (sum(&x[..=i], |v| v).powi(2) - sum(&x[..i], |v| v).powi(2)).powi(2))
            .sum()
    }),
    ("cumprod(x)[::-2] @ [1, 2] + diff(x, 2)[1]", |x| {
        x[0] * x[1] * (x[2] * x[3] + 2.0) + x[3] - 2.0 * x[2] + x[1]
    }),
    ("norm(A @ [1, x[0], x[1]^2, x[0]])^2", |x| {
        (1.0 + x[0]).powi(2) + (3.0 * x[1] * x[1] + x[0]).powi(2)
    }),
    ("np.concatenate(([x[3]], x[:2]^2, 2)) @ x", |x| {
        x[3] * x[0] + x[0] * x[0] * x[1] + x[1] * x[1] * x[2] + 2.0 * x[3]
    }),
    (
        "roll(x, 1) @ x + x[[3, 3, 0]] @ linspace(1, x[1], 3)",
        |x| {
            (0..4).map(|i| x[i] * x[(i + 3) % 4]).sum::<f64>()
                + x[3] * (1.5 + 0.5 * x[1])
                + x[0] * x[1]
        },
    ),
    (
        "sum(where((x > 0.3) & (x < 0.6) | (x > 0.8), x^2, x))",
        |x| {
            sum(x, |v| {
                if (v > 0.3 && v < 0.6) || v > 0.8 {
                    v * v
                } else {
                    v
                }
            })
        },
    ),
    (
        "(A - A.mean(axis=0)).T @ ones(2) @ x + np.max(A, 0) @ x + x[len(x) // 2]",
        |x| x[0] + 2.0 * x[1] + 4.0 * x[2] + x[3],
    ),
    ("x[:2] @ cov(A) @ x[:2]", |x| {
        (5.0 * x[0] * x[0] - 6.0 * x[0] * x[1] + 6.0 * x[1] * x[1]) / 3.0
    }),
    ("cumsum(x)[3]", |x| sum(x, |v| v)),
    (
        "floor(7 * x) @ x + ceil(7 * x) @ x^2 + sum(round(9 * x) + trunc(4 - 9 * x))",
        |x| {
            sum(x, |v| {
                (7.0 * v).floor() * v
                    + (7.0 * v).ceil() * v * v
                    + (9.0 * v).round()
                    + (4.0 - 9.0 * v).trunc()
            })
        },
    ),
    ("sum((3 * x - 2) % 0.7) + x[0] // x[1]", |x| {
        sum(x, |v| (3.0 * v - 2.0).rem_euclid(0.7)) + (x[0] / x[1]).floor()
    }),
    (
        "sort(x)^2 @ [1, 2, 3, 4] + sum(sort(sin(9 * x))[-2:])",
        |x| {
            let [s, waves] = [sorted(x, |v| v * v), sorted(x, |v| (9.0 * v).sin())];
            s[0] + 2.0 * s[1] + 3.0 * s[2] + 4.0 * s[3] + waves[2] + waves[3]
        },
    ),
    (
        "median(x) + quantile(x, 0.25) + np.percentile(x[1:]^2, 50)",
        |x| {
            let s = sorted(x, |v| v);
            (s[1] + s[2]) / 2.0 + 0.25 * s[0] + 0.75 * s[1] + sorted(&x[1..], |v| v * v)[1]
        },
    ),
    ("(x^2)[[3, 3, 0, 1, 3, 0, 0, 1, 1, 3]] @ arange(10)", |x| {
        13.0 * x[0] * x[0] + 18.0 * x[1] * x[1] + 14.0 * x[3] * x[3]
    }),
    ("sum(erfc(6 * x - 3) + ndtr(1 - 4 * x))", |x| {
        sum(x, |v| {
            1.5 - erf(6.0 * v - 3.0) + erf((1.0 - 4.0 * v) / 2f64.sqrt()) / 2.0
        })
    }),
    ("sum(log(sigmoid(9 * x - 4)) + hypot(x, x[0] - 0.5))", |x| {
        sum(x, |v| v.hypot(x[0] - 0.5) - (4.0 - 9.0 * v).exp().ln_1p())
    }),
];

#[test]
fn operators_match_plain_rust_and_finite_differences() {
    // Eleven points fill neither a group of lanes nor a workgroup.
    let points = Array2::from_shape_fn((11, 4), |(row, j)| {
        0.1 + 0.8 * ((row * 4 + j + 1) as f64 * 0.618_034).fract()
    });
    for pair in CASES.chunks(2) {
        let pair = [pair[0], pair[pair.len() - 1]];
        let text = problem_text("x = { size = 4, start = [0, 1] }", pair[0].0, pair[1].0);
        let problem = Problem::parse(&format!(
            "[parameters]\nA = [[1, 2, 0, -1], [0, 0, 3, 1]]\n{text}"
        ))
        .unwrap();
        for (backend, tolerances) in ENGINES.into_iter().zip([[1e-13, 1e-6], [2e-5, 1e-4]]) {
            let (values, gradients) = solver(&problem, &on(backend))
                .evaluate(points.view())
                .unwrap();
            for ((row, i, j), &slope) in gradients.indexed_iter() {
                let (formula, reference) = pair[i];
                let at = |shift: f64| {
                    let mut x = points.row(row).to_vec();
                    x[j] += shift;
                    reference(&x)
                };
                let pairs = [
                    (values[[row, i]], at(0.0)),
                    (slope, (at(1e-6) - at(-1e-6)) / 2e-6),
                ];
                for ((ours, exact), tolerance) in pairs.into_iter().zip(tolerances) {
                    assert!(
                        (ours - exact).abs() <= tolerance * (1.0 + exact.abs()),
                        "{formula} on {backend}: {ours} against {exact}"
                    );
                }
            }
        }
    }
}

#[test]
fn vector_functions_are_accurate_over_their_ranges_on_every_instruction_set() {
    let folder = Folder::new();
    let sizes = (-300..=300).map(|k| 1.09f64.powi(k));
    let points: Vec<f64> = sizes
        .flat_map(|size| [size, -size])
        .chain([0.0, 709.5, -745.0, 1e-310])
        .collect();
    folder.write(
        "at.csv",
        points
            .iter()
            .map(|x| format!("{x:e}\n"))
            .collect::<String>(),
    );
    type Named = (&'static str, fn(f64) -> f64);
    let pairs: [[Named; 2]; 5] = [
        [("exp", f64::exp), ("log", f64::ln)],
        [("sin", f64::sin), ("cos", f64::cos)],
        [("log1p", f64::ln_1p), ("tanh", f64::tanh)],
        [("expm1", f64::exp_m1), ("sinh", f64::sinh)],
        [
            ("softplus", |x| if x > 40.0 { x } else { x.exp().ln_1p() }),
            ("sigmoid", |x| {
                if x < -40.0 {
                    x.exp()
                } else {
                    1.0 / (1.0 + (-x).exp())
                }
            }),
        ],
    ];
    for pair in pairs {
        folder.write(
            "p.toml",
            problem_text(
                "a = { start = [0, 1] }",
                &format!("{}(a)", pair[0].0),
                &format!("{}(a)", pair[1].0),
            ),
        );
        for cap in ["", "avx2", "sse2"] {
            assert_exit(
                &folder
                    .command("eval p.toml --at at.csv --out f.csv --backend cpu")
                    .env("SFRCG_SIMD", cap)
                    .output()
                    .unwrap(),
                0,
                &[],
            );
            for (row, &x) in folder.rows("f.csv").iter().zip(&points) {
                for (cell, (name, function)) in row.iter().zip(pair) {
                    let (ours, exact) = (cell.parse::<f64>().unwrap(), function(x));
                    let same = ours == exact || (ours.is_nan() && exact.is_nan());
                    assert!(
                        same || (ours - exact).abs() <= 2e-15 * exact.abs(),
                        "{name}({x}) {cap}: {ours} against {exact}"
                    );
                }
            }
        }
    }
}

#[test]
fn a_product_with_a_zero_factor_has_a_gradient() {
    let problem = problem("x = { size = 3, start = [0, 1] }", "prod(x)", "norm(x - x)");
    for backend in ENGINES {
        let gradients = solver(&problem, &on(backend))
            .evaluate(array![[2.0, 0.0, 3.0]].view())
            .unwrap()
            .1;
        assert_eq!(
            gradients,
            array![[[0.0, 6.0, 0.0], [0.0, 0.0, 0.0]]],
            "{backend}"
        );
    }
}

#[test]
fn errors_show_the_line_mark_the_spot_and_suggest_a_name() {
    let parse = |formula| {
        Problem::parse(&problem_text(
            "width = { size = 3, start = [0, 1] }",
            "sum(width)",
            formula,
        ))
    };
    assert_refused(
        parse("1 + sum(widht)"),
        &[
            "problem:5:15",
            "5 | f2 = \"1 + sum(widht)\"\n  |               ^^^^^",
            "did you mean `width`",
        ],
    );
    assert_refused(parse("sqr(width[0])"), &["`sqrt`"]);
    assert_refused(parse("width"), &["single number"]);
    assert_refused(parse("width[3]"), &["3", ":5:"]);
    assert_refused(parse("sum(width + width[1:])"), &["cannot combine"]);
    assert_refused(parse("(1 + width[0]"), &[")", ":5:"]);
    assert_refused(Problem::load("FF2"), &["did you mean `FF1`"]);
    assert_refused(
        Problem::load_with("JOS1", &Parameters::new().number("m", 3.0)),
        &["no parameter `m`"],
    );
}

#[test]
fn a_problem_is_rebuilt_from_its_source_without_its_files() {
    let original = Problem::load("examples/portfolio.toml").unwrap();
    let (text, parameters) = original.source().unwrap();
    let values = |problem: &Problem| {
        solver(problem, &on(Backend::Cpu))
            .evaluate(Array2::ones((1, 10)).view())
            .unwrap()
            .0
    };
    let rebuilt = values(&Problem::parse_with(text, parameters).unwrap());
    assert_eq!(rebuilt, values(&original));
    assert!(
        (rebuilt[[0, 1]] - 0.615).abs() < 1e-12,
        "the sum of the returns keeps its sign"
    );
}

#[test]
fn smooth_functions_stay_finite_where_their_exponentials_would_not() {
    let problem = problem(
        "x = { size = 2, start = [0, 1] }",
        "logsumexp(x) + sum(softplus(x)) + logaddexp(x[0], x[1])",
        "softmax(x)[0] + sum(sigmoid(x) + erf(x))",
    );
    for backend in ENGINES {
        let (values, gradients) = solver(&problem, &on(backend))
            .evaluate(array![[5e3, -5e3]].view())
            .unwrap();
        assert_eq!(values, array![[15e3, 2.0]], "{backend}");
        assert_eq!(gradients, array![[[3.0, 0.0], [0.0, 0.0]]], "{backend}");
    }
}

/// The value and the slope of a formula of `a` and a vector `v` of two zeros.
fn at(formula: &str, a: f64, backend: Backend) -> [f64; 2] {
    let variables = "a = { start = [0, 1] }\nv = { size = 2, start = [0, 1] }";
    let (values, gradients) = solver(&problem(variables, formula, "a"), &on(backend))
        .evaluate(array![[a, 0.0, 0.0]].view())
        .unwrap();
    [values[[0, 0]], gradients[[0, 0, 0]]]
}

#[test]
fn tails_keep_their_digits() {
    // The asymptotic series, whose terms shrink until the number a².
    let tail = |a: f64| {
        let terms = (1..30).scan(1.0, |term, k| {
            Some(std::mem::replace(
                term,
                *term * (0.5 - f64::from(k)) / (a * a),
            ))
        });
        (-a * a).exp() / (a * std::f64::consts::PI.sqrt()) * terms.sum::<f64>()
    };
    let slope = |a: f64| -std::f64::consts::FRAC_2_SQRT_PI * (-a * a).exp();
    let root = 2f64.sqrt();
    for (formula, a, exact) in [
        ("erfc(a)", 6.0, [tail(6.0), slope(6.0)]),
        ("erfc(a)", 9.0, [tail(9.0), slope(9.0)]),
        (
            "ndtr(a)",
            -8.0 * root,
            [tail(8.0) / 2.0, -slope(8.0) / (2.0 * root)],
        ),
        ("log(sigmoid(a))", -89.0, [-89.0, 1.0]),
        ("hypot(a, 1)", 1e30, [1e30, 1.0]),
        ("hypot(a, v[0])", -1e-30, [1e-30, -1.0]),
    ] {
        for (backend, tolerance) in ENGINES.into_iter().zip([1e-13, 3e-5]) {
            for (ours, exact) in at(formula, a, backend).into_iter().zip(exact) {
                assert!(
                    (ours / exact - 1.0).abs() < tolerance,
                    "{formula} at {a} on {backend}: {ours} against {exact}"
                );
            }
        }
    }
    for a in [1e200, 1e-200] {
        assert_eq!(at("hypot(a, v[0])", a, Backend::Cpu)[0], a);
    }
}

#[test]
fn edge_cases_are_numpys() {
    for (formula, exact) in [
        ("a * (1 // 0.1)", 9.0),
        ("a * (-1 // 0.1)", -10.0),
        ("a * (7 // -2)", -4.0),
        ("a * (1 % 0.1)", 0.099_999_999_999_999_95),
        ("a * (-7 % 2)", 1.0),
        ("a * (6 % -2)", 0.0),
        ("sign(sqrt(-a))", f64::NAN),
        ("sign(v[0])", 0.0),
        ("a * hypot(1e200, 1) * (1 / 1e200)", 1.0),
        ("logsumexp(log(v))", f64::NEG_INFINITY),
        ("logsumexp(-log(v))", f64::INFINITY),
        ("logaddexp(log(v[0]), log(v[1]))", f64::NEG_INFINITY),
    ] {
        // That constant does not fit f32.
        let engines = if formula.contains("1e200") {
            &ENGINES[..1]
        } else {
            &ENGINES
        };
        for (&backend, tolerance) in engines.iter().zip([2e-16, 1e-7]) {
            let [ours, _] = at(formula, 1.0, backend);
            let same = ours == exact || (ours.is_nan() && exact.is_nan());
            assert!(
                same || (ours / exact - 1.0).abs() < tolerance,
                "{formula} on {backend}: {ours}"
            );
        }
    }
}

#[test]
fn a_root_is_zero_where_its_terms_cancel() {
    for radius in (1..=100).map(|k| 0.137 * f64::from(k)) {
        for formula in [
            "sqrt(R * R - a^2)",
            "sqrt(3 * (R * R - a * a) / 7)",
            "(R * R - a^2 - v[0]^2)^1.5",
            "sqrt(-3 * a + 3 * (R + v[0]))",
        ] {
            let formula = formula.replace('R', &radius.to_string());
            assert_eq!(at(&formula, radius, Backend::Cpu)[0], 0.0, "{formula}");
        }
    }
}

#[test]
fn a_long_running_sum_matches_its_closed_form() {
    // At x = 1 the sums are 1, 2, ..., n, and x[j] enters the last n - j of them.
    for n in [40, 3000, 100_000] {
        let variables = format!("x = {{ size = {n}, start = [0, 1] }}");
        let problem = problem(&variables, "mean(cumsum(x))", "sum(cumsum(x)[::2])");
        for backend in ENGINES {
            let (values, gradients) = solver(&problem, &on(backend))
                .evaluate(Array2::ones((2, n)).view())
                .unwrap();
            let near = |ours: f64, exact: f64| (ours - exact).abs() <= 1e-5 * exact;
            assert!(
                near(values[[1, 0]], (n + 1) as f64 / 2.0),
                "{n} on {backend}: {values}"
            );
            assert!(
                (0..n).all(|j| near(gradients[[1, 0, j]], (n - j) as f64 / n as f64)),
                "{n} on {backend}"
            );
            assert!(
                (0..n).all(|j| gradients[[1, 1, j]] == ((n - j) / 2) as f64),
                "{n} on {backend}"
            );
        }
    }
}

#[test]
fn a_users_names_win_over_every_built_in_one() {
    let parameters = "[parameters]\ne = 3\nnp = [1, 2]\nNone = 4\nlambda = 5\nlen = 6\n";
    let text = problem_text(
        "var = { start = [0, 1] }",
        "e * var + np.sum() + None + lambda + len",
        "var(np) * len(np)",
    );
    let problem = Problem::parse(&format!("{parameters}{text}")).unwrap();
    assert_eq!(
        solver(&problem, &on(Backend::Cpu))
            .evaluate(array![[2.0]].view())
            .unwrap()
            .0,
        array![[24.0, 0.5]]
    );
}

#[test]
fn what_formulas_lack_gets_advice_and_no_false_suggestion() {
    let parse = |formula| {
        Problem::parse(&problem_text(
            "x = { size = 3, start = [0, 1] }",
            "sum(x)",
            formula,
        ))
    };
    for (formula, advice) in [
        ("sum(v^2 for v in x)", "whole vectors"),
        ("sum([x[i] for i in range(3)])", "whole vectors"),
        ("x[0] if x[1] > 0 else 0", "`where(a < b, p, q)`"),
        ("lambda x: x[0]", "just the expression"),
        ("where(x[0] < 1 and x[1] < 1, 0, 1)", "`&`"),
        ("np.argmax(x)", "not positions"),
        ("quantile(x, 95)", "from 0 to 1, not 95"),
        ("percentile(x, x[0])", "cannot depend on the variables"),
        ("sum([x, x[1:]])", "concatenate"),
        ("inv(x)", "`solve(K, f)`"),
        ("x[0, 1]", "declares a matrix"),
        ("x.sum", "`()`"),
        ("sum(x, axis=1)", "no axis 1"),
        ("std(x, 0, 1)", "by position"),
        ("mean(x, weights=x)", "no argument `weights`"),
        ("x[0] + None", "left out"),
    ] {
        assert_refused(parse(formula), &[advice, ":5:"]);
    }
    for formula in ["gamma(x[0])", "sec(x[0])", "y"] {
        assert!(
            !parse(formula)
                .unwrap_err()
                .to_string()
                .contains("did you mean"),
            "{formula}"
        );
    }
}

#[test]
fn each_limit_of_the_model_is_stated_with_a_way_round_it() {
    let with =
        |variable: &str, more: &str| Problem::parse(&(problem_text(variable, "1", "2") + more));
    assert_refused(
        with("a = { bounds = [0, 1] }", "f3 = \"a\"\nf4 = \"-a\""),
        &["two or three", "[constraints]"],
    );
    assert_refused(
        with("a = { bounds = [0, 9], type = \"int\" }", ""),
        &["`integer = true`", "`choices`"],
    );
}
