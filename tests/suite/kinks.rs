//! Optima on kinks, against closed forms.

use proptest::prelude::*;
use sfrcg::{Backend, Coverage, Method, Problem};

use crate::support::*;

/// Against the distance to `target`, the lasso shrinks every weight towards zero by one amount.
fn assert_is_soft_thresholding(target: &[f64], backend: Backend) {
    let variables = format!("w = {{ size = {}, start = [-2, 2] }}", target.len());
    let problem = problem(
        &variables,
        &format!("sum((w - {target:?})^2)"),
        "sum(abs(w))",
    );
    let (front, summary) = solve(&problem, &on(backend).points(40));
    assert!(
        front.len() == 40 && summary.coverage == Some(Coverage::Settled),
        "{summary:?}"
    );
    assert!(
        front.values()[[0, 0]] < 1e-9 && front.values()[[39, 1]] == 0.0,
        "{}",
        front.values()
    );
    for w in front.variables().outer_iter() {
        let shrinkage = w
            .iter()
            .zip(target)
            .map(|(w, target)| (w - target).abs())
            .fold(0.0, f64::max);
        for (&w, target) in w.iter().zip(target) {
            let left = target.abs() - shrinkage;
            assert!(
                if left < -1e-4 {
                    w == 0.0
                } else {
                    (w.abs() - left).abs() < 2e-4
                },
                "{w} for {target} on {backend}"
            );
        }
    }
}

#[test]
fn a_lassos_weights_are_exactly_zero_on_every_back_end() {
    for backend in BACKENDS {
        assert_is_soft_thresholding(&[1.5, -0.7, 0.2, 0.05], backend);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 12, rng_seed: prop::test_runner::RngSeed::Fixed(11), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn random_lassos_follow_soft_thresholding(target in prop::collection::vec(0.05..1.5f64, 2..9)) {
        assert_is_soft_thresholding(&target, Backend::Cpu);
    }
}

/// Each is the distance from the origin on the diagonal, in its own norm, so the front is a straight line.
#[test]
fn every_spelling_of_a_kink_holds_its_optima() {
    for (distance, unit) in [
        ("max(abs(#))", 1.0),
        ("-min(-abs(#))", 1.0),
        ("sum(max(#, -#))", 3.0),
        ("-sum(min(#, -#))", 3.0),
        ("sum(where(# < 0, -#, #))", 3.0),
        ("sum(where(where(# < 0, 1, 0) == 0, #, -#))", 3.0),
        ("mean(sort(abs(#))[-2:])", 1.0),
        ("-sum(sort(concatenate([#, -#]))[:2])", 2.0),
        ("sort(abs(#)) @ [1, 2, 4]", 7.0),
        ("quantile(abs(#), 0.9)", 1.0),
        ("norm(#)", 3f64.sqrt()),
        ("sqrt(mean(#^2))", 1.0),
        ("sum(sqrt(#^2 + 3 * #[::-1]^2))", 6.0),
    ] {
        let [f1, f2] = ["x", "(x - 1)"].map(|point| distance.replace('#', point));
        for backend in ENGINES {
            let (front, summary) = solve(
                &problem("x = { size = 3, start = [-3, 3] }", &f1, &f2),
                &on(backend).points(40),
            );
            assert_covers(&front, 40, |f1| unit - f1, [0.0, unit], 1);
            assert_eq!(
                summary.coverage,
                Some(Coverage::Settled),
                "{distance} on {backend}"
            );
        }
    }
}

#[test]
fn cusps_and_kinks_in_constraints() {
    let options = on(Backend::Cpu).points(50);
    let cusp = problem(
        "a = { bounds = [0, 1] }\nb = { bounds = [-1, 2] }",
        "a + abs(b)^0.6",
        "1 - a + sqrt(abs(b))",
    );
    assert_covers(&solve(&cusp, &options).0, 50, |f1| 1.0 - f1, [0.0, 1.0], 1);

    let text = problem_text(
        "x = { size = 4, start = [-1, 1] }",
        "x[0] + 0.5 * x[2]",
        "x[1] + 0.5 * x[3]",
    );
    let diamond = Problem::parse(&(text + "[constraints]\nball = \"sum(abs(x)) <= 1\"")).unwrap();
    let front = solve(&diamond, &options).0;
    assert_covers(&front, 50, |f1| -1.0 - f1, [-1.0, 0.0], 1);
    assert!(
        front
            .variables()
            .outer_iter()
            .all(|x| x.abs().sum() < 1.0 + 1e-8)
    );
}

#[test]
fn a_guard_of_a_domain_and_the_papers_methods_are_left_as_they_are() {
    let guarded = problem("x = { start = [-1, 3] }", "x", "x - 2 * log(max(x, 0.5))");
    assert!(
        ends(&guarded, &on(Backend::Cpu).starts(50))
            .iter()
            .all(|end| end.status != sfrcg::Status::NotFinite)
    );

    // Away from the kink the two are one function, so the printed method takes the same steps.
    let options = on(Backend::Cpu)
        .method(Method::Classic)
        .starts(20)
        .max_iterations(3);
    let [kinked, smooth] = ["abs(x + 90)", "x + 90"]
        .map(|f1| ends(&problem("x = { start = [3, 5] }", f1, "x^2"), &options));
    assert_eq!(kinked, smooth);
}

/// The lengths of `x` along directions round a circle all tie at zero, where the mean of the longest is least.
#[test]
fn a_long_vector_is_sorted_and_its_tail_is_a_kink() {
    for len in [37, 700] {
        let angles = format!("2 * pi * arange({len}) / {len}");
        let reaches = format!("(x[0] * cos({angles}) + x[1] * sin({angles}))");
        let tail = format!("mean(sort({reaches})[-9:])");
        let problem = problem(
            "x = { size = 2, start = [-2, 2] }",
            &tail,
            "(x[0] - 1)^2 + x[1]^2",
        );
        for backend in ENGINES {
            let (front, _) = solve(&problem, &on(backend).starts(24).points(8));
            assert!(front.values()[[0, 0]] < 1e-8, "{}", front.values());
            let points = sfrcg::ndarray::array![[0.3, -1.1], [-0.7, 0.2]];
            let (values, _) = solver(&problem, &on(backend))
                .evaluate(points.view())
                .unwrap();
            for (x, value) in points.outer_iter().zip(values.column(0)) {
                let angle = |i| std::f64::consts::TAU * f64::from(i) / f64::from(len);
                let mut all =
                    Vec::from_iter((0..len).map(|i| x[0] * angle(i).cos() + x[1] * angle(i).sin()));
                all.sort_by(|a, b| b.total_cmp(a));
                assert!((value - all[..9].iter().sum::<f64>() / 9.0).abs() < 1e-5);
            }
        }
    }
}
