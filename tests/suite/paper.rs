//! The paper's methods, checked step by step on real runs against the printed formulas.

use sfrcg::ndarray::{Array1, Array2, Array3, ArrayView1};
use sfrcg::{Backend, Method, Problem};

use crate::support::*;

const STARTS: usize = 25;

/// The points, values and gradients of all starts after 0, 1, 2, ... steps.
fn trajectory(
    problem: &Problem,
    backend: Backend,
    method: Method,
    steps: u32,
) -> Vec<(Array2<f64>, Array2<f64>, Array3<f64>)> {
    let exact = solver(problem, &on(Backend::Cpu));
    let after = |steps| {
        let x = positions(&ends(
            problem,
            &on(backend)
                .method(method)
                .starts(STARTS as u64)
                .max_iterations(steps),
        ));
        let (values, gradients) = exact.evaluate(x.view()).unwrap();
        (x, values, gradients)
    };
    (0..=steps).map(after).collect()
}

fn norm(vector: ArrayView1<f64>) -> f64 {
    vector.dot(&vector).sqrt()
}

#[test]
fn classic_steps_descend_sufficiently_and_are_the_longest_that_pass_armijo() {
    let mut checked = 0;
    for name in ["FF1", "Far1", "Hil1", "SK2", "SLC2"] {
        let problem = Problem::load(name).unwrap();
        let (exact, path) = (
            solver(&problem, &on(Backend::Cpu)),
            trajectory(&problem, Backend::Cpu, Method::Classic, 8),
        );
        for row in 0..STARTS {
            let (mut p, mut previous) = (Array1::<f64>::zeros(path[0].0.ncols()), 1.0);
            for pair in path
                .windows(2)
                .take_while(|pair| pair[0].0.row(row) != pair[1].0.row(row))
            {
                let ((x, f, gradients), next) = (&pair[0], &pair[1].0);
                let [g1, g2] = both_gradients(gradients, row);
                let difference = &g1 - &g2;
                let (u, w) = (g2.dot(&p) + previous, difference.dot(&p));
                let (a, b) = (
                    difference.dot(&difference) * u - difference.dot(&g2) * w,
                    difference.dot(&g2) * u - g2.dot(&g2) * w,
                );
                let g = difference
                    * if a > 0.0 {
                        (-b / a).clamp(0.0, 1.0)
                    } else {
                        f64::from(0.5 * a + b <= 0.0)
                    }
                    + &g2;
                let printed = &p * (g.dot(&g) / previous) - &g * (1.0 + g.dot(&p) / previous);

                let moved = &next.row(row) - &x.row(row);
                let t = (norm(moved.view()) / norm(printed.view()))
                    .log2()
                    .round()
                    .exp2();
                let taken = moved / t;
                (p, previous) = (printed, g.dot(&g));
                assert!(
                    t <= 1.0 && norm((&p - &taken).view()) < 1e-4 * norm(p.view()),
                    "{name}: {taken} is not the direction (12), {p}"
                );
                let slopes = [g1.dot(&taken), g2.dot(&taken)];
                assert!(
                    slopes
                        .iter()
                        .all(|&slope| slope <= -previous * (1.0 - 1e-3)),
                    "{name}: (20) fails"
                );
                let passes = |t: f64| {
                    let trial = (&x.row(row) + &p * t).insert_axis(sfrcg::ndarray::Axis(0));
                    let values = exact.evaluate(trial.view()).unwrap().0;
                    (0..2).all(|i| {
                        values[[0, i]]
                            < f[[row, i]] - 1e-3 * t * previous - 1e-8 * t * t * p.dot(&p)
                    })
                };
                assert!(
                    passes(t) && (t == 1.0 || !passes(2.0 * t)),
                    "{name}: the step {t} is not that of (25)"
                );
                checked += 1;
            }
        }
    }
    assert!(checked > 600, "{checked}");
}

#[test]
fn fr_steps_satisfy_both_strong_wolfe_conditions() {
    for (backend, slack) in ENGINES.into_iter().zip([1e-9, 1e-2]) {
        let mut checked = 0;
        for name in ["FF1", "Far1", "MOP3"] {
            for pair in trajectory(&Problem::load(name).unwrap(), backend, Method::Fr, 4).windows(2)
            {
                let ((x, f, g), (next_x, next_f, next_g)) = (&pair[0], &pair[1]);
                // Both conditions keep their form when the step stands in for the direction.
                let steps = (0..STARTS).map(|row| (row, &next_x.row(row) - &x.row(row)));
                for (row, step) in steps.filter(|(_, step)| norm(step.view()) > 1e-3) {
                    let [before, after] = [g, next_g].map(|g| {
                        both_gradients(g, row)
                            .iter()
                            .map(|g| g.dot(&step))
                            .fold(f64::MIN, f64::max)
                    });
                    assert!(
                        (0..2).all(|i| next_f[[row, i]] <= f[[row, i]] + (1e-4 - slack) * before),
                        "{name} on {backend}"
                    );
                    assert!(
                        before < 0.0 && after.abs() <= (0.1 + slack) * -before,
                        "{name} on {backend}: {before}, {after}"
                    );
                    checked += 1;
                }
            }
        }
        assert!(checked > 150, "{checked}");
    }
}

#[test]
fn mean_iterations_are_near_the_published_ones() {
    let classic = [
        ("Lov1", 3.54),
        ("SP1", 8.98),
        ("FF1", 24.08),
        ("Hil1", 12.55),
        ("MOP2", 7.035),
    ]
    .map(|case| (Method::Classic, case));
    let sd = [("SP1", 14.01), ("FF1", 30.34), ("MOP2", 9.61)].map(|case| (Method::Sd, case));
    for (method, (name, published)) in classic.into_iter().chain(sd) {
        for backend in ENGINES {
            let summary = solve(
                &Problem::load(name).unwrap(),
                &on(backend).method(method).starts(1000),
            )
            .1;
            let mean = summary.iterations as f64 / 1000.0;
            assert!(
                (mean / published - 1.0).abs() < 0.25,
                "{method} on {name}, {backend}: {mean}"
            );
        }
    }
}
