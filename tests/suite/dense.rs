//! Fronts of many more points than the archive holds.

use sfrcg::{Backend, Coverage, Precision, Problem};

use crate::support::*;
use crate::trust::constrained;

const POINTS: usize = 20_000;

fn bowls() -> Problem {
    problem(
        "x = { size = 3, start = [-2, 2] }",
        "mean(x^2)",
        "mean((x - 1)^2)",
    )
}

fn error(f: &[f64; 2]) -> f64 {
    (f[0].sqrt() + f[1].sqrt() - 1.0).abs()
}

#[test]
fn a_dense_front_is_exact_and_even_for_about_one_evaluation_a_point() {
    for backend in ENGINES {
        let (front, summary) = solve(&bowls(), &on(backend).points(POINTS));
        assert_covers(
            &front,
            POINTS,
            |f1| (1.0 - f1.sqrt()).powi(2),
            [0.0, 1.0],
            1,
        );
        assert!(pairs(&front).iter().all(|f| error(f) < 1e-8), "{backend}");
        assert!(
            summary.fill_starts < POINTS as u64 / 5 && summary.coverage == Some(Coverage::Settled),
            "{summary:?}"
        );
    }
}

#[test]
fn single_precision_leaves_the_points_to_the_gpu_and_says_what_that_gives() {
    let options = on(Backend::Gpu).points(POINTS);
    let (front, summary) = solve(&bowls(), &options.clone().precision(Precision::Single));
    assert_eq!(front.len(), POINTS);
    for (f, x) in pairs(&front).iter().zip(front.variables().outer_iter()) {
        assert!((f[0] - x[0].powi(2)).abs() < 1e-5 && (f[1] - (x[2] - 1.0).powi(2)).abs() < 1e-5);
    }
    assert!(
        has_note(&summary, "1e-5") && summary.finish_evaluations < POINTS as u64 / 2,
        "{summary:?}"
    );
    let on_cpu = on(Backend::Cpu).points(POINTS);
    assert!(
        solve(&bowls(), &on_cpu.clone().precision(Precision::Single)).0
            == solve(&bowls(), &on_cpu).0
    );
    Folder::new().fails("solve SP1 --precision half", 2, &["single"]);
}

#[test]
fn a_dense_front_keeps_its_corners_jumps_constraints_and_kinks() {
    let options = on(Backend::Cpu).points(POINTS);
    let rules = ["sum(x) <= 10", "2*x[0] + x[1] <= 15"];
    let plan = constrained(
        "x = { size = 2, bounds = [0, 20] }",
        ["-3*x[0] - x[1]", "-x[0] - 2*x[1]"],
        &rules,
    );
    assert_covers(
        &solve(&plan, &options).0,
        POINTS,
        |f1| (-25.0 - 0.5 * f1).max(-75.0 - 3.0 * f1),
        [-22.5, -10.0],
        1,
    );

    let front = solve(&Problem::load("examples/zdt3.toml").unwrap(), &options).0;
    let curve = |f1: f64| 1.0 - f1.sqrt() - f1 * (10.0 * std::f64::consts::PI * f1).sin();
    assert!(
        front.len() == POINTS
            && pairs(&front)
                .iter()
                .all(|f| (f[1] - curve(f[0])).abs() < 1e-9)
    );
    assert_eq!(gaps(&front).iter().filter(|&&gap| gap > 0.01).count(), 4);

    let lasso = problem(
        "x = { size = 2, bounds = [-3, 3] }",
        "sum(abs(x))",
        "(x[0] - 2)^2 + (x[1] - 1)^2",
    );
    let front = solve(&lasso, &options).0;
    assert_covers(
        &front,
        POINTS,
        |f1| {
            if f1 < 1.0 {
                (f1 - 2.0).powi(2) + 1.0
            } else {
                0.5 * (3.0 - f1).powi(2)
            }
        },
        [0.0, 3.0],
        1,
    );
    assert!(
        front
            .variables()
            .outer_iter()
            .all(|x| x[0] > 0.999 || x[1] == 0.0)
    );
}

#[test]
fn threads_and_batches_do_not_change_a_dense_front() {
    let problem = Problem::load("Far1").unwrap();
    for backend in ENGINES {
        let options = on(backend).points(POINTS).starts(500);
        assert!(
            solve(&problem, &options.clone().threads(1)).0
                == solve(&problem, &options.threads(3).batch(40)).0,
            "{backend}"
        );
    }
}
