//! Definitions that step through time, against plain loops and a closed form.

use sfrcg::ndarray::Array2;
use sfrcg::{Backend, Parameters, Problem};

use crate::support::*;

/// A midpoint rule with a variable start, a variable gain, data, a branch, and a state that is only copied.
const MODEL: &str = r#"
    [parameters]
    n = 5
    dt = "1 / n"
    [variables]
    u = { size = "n", start = [0, 1] }
    gain = { start = [0, 1] }
    [definitions]
    motion.start = { p = "2 * gain", v = 0.5, last = 0 }
    motion.push = "gain * u * cos(arange(n) * dt) - where(v > 0, v^2, v) - sin(p)"
    motion.next = { v = "v + dt * push", last = "p", p = "p + dt * (v + dt / 2 * push)" }
    [objectives]
    f1 = "p[-1] * v[-1] + last[-1]"
    f2 = "mean(push^2) + mean(p[1:] * u)"
"#;

fn by_hand(x: &[f64]) -> [f64; 2] {
    let (&gain, u) = x.split_last().unwrap();
    let dt = 1.0 / u.len() as f64;
    let [mut p, mut v, mut last, mut cost] = [2.0 * gain, 0.5, 0.0, 0.0];
    for (k, &u) in u.iter().enumerate() {
        let push = gain * u * (k as f64 * dt).cos() - if v > 0.0 { v * v } else { v } - p.sin();
        last = p;
        p += dt * (v + dt / 2.0 * push);
        v += dt * push;
        cost += dt * (push * push + p * u);
    }
    [p * v + last, cost]
}

#[test]
fn steps_match_a_plain_loop_and_its_differences() {
    // One step, one invocation's worth, and a workgroup's.
    for n in [1, 5, 600] {
        let problem = Problem::parse_with(
            &MODEL.replace("motion.start", "motion.steps = 'n'\nmotion.start"),
            &steps(n),
        );
        let points = Array2::from_shape_fn((9, n + 1), |(row, j)| {
            ((row * 7 + j + 1) as f64 * 0.618_034).fract()
        });
        for (backend, tolerance) in ENGINES.into_iter().zip([1e-8, 1e-4]) {
            let (values, gradients) = solver(problem.as_ref().unwrap(), &on(backend))
                .evaluate(points.view())
                .unwrap();
            for ((row, i, j), slope) in gradients.indexed_iter().filter(|((_, _, j), _)| j % 50 < 6)
            {
                let at = |shift: f64| {
                    let mut x = points.row(row).to_vec();
                    x[j] += shift;
                    by_hand(&x)[i]
                };
                assert!(
                    (values[[row, i]] - at(0.0)).abs() < tolerance,
                    "{n} steps on {backend}"
                );
                assert!(
                    (slope - (at(1e-5) - at(-1e-5)) / 2e-5).abs() < tolerance,
                    "{n} steps on {backend}, by {j}"
                );
            }
        }
    }
}

fn steps(n: usize) -> Parameters {
    Parameters::new().number("n", n as f64)
}

#[test]
fn very_many_steps_stay_within_the_limit_on_operations() {
    let problem = Problem::parse_with(MODEL, &steps(99_999)).unwrap();
    let point = Array2::from_elem((1, 100_000), 0.25);
    let values = solver(&problem, &on(Backend::Cpu))
        .evaluate(point.view())
        .unwrap()
        .0;
    assert!((values[[0, 0]] - by_hand(point.as_slice().unwrap())[0]).abs() < 1e-10);
    assert_refused(
        sfrcg::Solver::new(&problem, &on(Backend::Gpu)).map(drop),
        &["limit", "`cpu`"],
    );
}

#[test]
fn a_linear_system_has_its_known_front_on_every_back_end() {
    // The end is reach · u, so by Cauchy and Schwarz the least effort for it is end² / |reach|².
    let problem = Problem::parse(
        "[variables]\nu = { size = 20, start = [-1, 1] }\n\
         [definitions.tank]\nstart.level = 0\nnext.level = '0.9 * level + u'\n\
         [objectives]\neffort = 'sum(u^2)'\nmiss = '(level[-1] - 3)^2'",
    );
    let reach_squared: f64 = (0..20).map(|k| 0.81f64.powi(k)).sum();
    for backend in BACKENDS {
        let front = solve(
            problem.as_ref().unwrap(),
            &on(backend).starts(64).points(20),
        )
        .0;
        assert!(front.len() == 20, "{backend}");
        // At no miss the front is flat, and its last point is placed only roughly.
        for f in front.values().outer_iter().filter(|f| f[1] > 1e-6) {
            assert!(
                ((f[0] * reach_squared).sqrt() + f[1].sqrt() - 3.0).abs() < 1e-3,
                "{backend}: {f}"
            );
        }
    }
}

#[test]
fn steps_without_variables_are_data() {
    let text = "[variables]\na = { start = [0, 1] }\n[definitions]\n\
                rabbits = { steps = 10, start = { old = 0, young = 1 }, next = { old = 'young', young = 'old + young' } }\n\
                [objectives]\nf1 = 'arange(old[-1])[-1] * a'\nf2 = 'young[5]'";
    let values = solver(&Problem::parse(text).unwrap(), &on(Backend::Cpu))
        .evaluate(Array2::ones((1, 1)).view());
    assert_eq!(values.unwrap().0.row(0).to_vec(), [54.0, 8.0]);
}

#[test]
fn a_faulty_step_is_refused_with_what_to_write() {
    for (from, to, words) in [
        (
            "last = 0 }",
            "first = 0 }",
            "`first` needs an entry under both",
        ),
        (
            "last = \"p\"",
            "last = \"sum(p * u)\"",
            "write the terms out",
        ),
        ("last = \"p\"", "last = \"u[1:]\"", "has length"),
        ("v = 0.5", "v = [0, 1]", "single number"),
        ("u * cos(arange(n) * dt)", "2", "`steps = ...`"),
        ("motion.push", "motion.gain", "already defined"),
    ] {
        assert_refused(
            Problem::parse(&MODEL.replace(from, to)),
            &[words, "problem:"],
        );
    }
}
