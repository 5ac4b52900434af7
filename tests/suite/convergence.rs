//! The default method: honest statuses, units, bounds, and what it costs.

use sfrcg::ndarray::{array, s};
use sfrcg::{Backend, Method, Problem, Solver, Status};

use crate::support::*;

const PLANE: &str = "a = { start = [-5, 5] }\nb = { start = [-5, 5] }";

#[test]
fn every_builtin_problem_converges_to_truly_critical_points() {
    for name in Problem::builtin_names() {
        let problem = Problem::load(name).unwrap();
        for backend in ENGINES {
            let ends = ends(&problem, &on(backend).starts(200).tolerance(1e-6));
            assert!(converged_share(&ends) >= 0.995, "{name} on {backend}");
            let gradients = solver(&problem, &on(Backend::Cpu))
                .evaluate(positions(&ends).view())
                .unwrap()
                .1;
            for row in (0..ends.len()).filter(|&row| ends[row].status == Status::Converged) {
                let [g1, g2] = both_gradients(&gradients, row);
                let difference = g1 - &g2;
                let shortest = &difference
                    * (-difference.dot(&g2) / difference.dot(&difference).max(1e-300))
                        .clamp(0.0, 1.0)
                    + g2;
                assert!(
                    shortest.dot(&shortest) < 1.001e-6,
                    "{name} on {backend}: a false claim"
                );
            }
        }
    }
}

/// A change that makes the method dearer, or much cheaper, should be noticed. The margin allows for
/// instruction sets that round differently.
#[test]
fn evaluations_per_start_are_pinned() {
    let pinned = [
        ("JOS1", 3.0),
        ("SLC2", 27.8),
        ("AP3", 37.6),
        ("Far1", 12.5),
        ("FF1", 4.4),
        ("MMR5", 13.5),
        ("SK2", 13.8),
        ("VU1", 8.5),
    ];
    let found = pinned.map(|(name, _)| {
        solve(
            &Problem::load(name).unwrap(),
            &on(Backend::Cpu).starts(1000).tolerance(1e-6),
        )
        .1
        .evaluations as f64
            / 1000.0
    });
    assert!(
        pinned
            .iter()
            .zip(found)
            .all(|((_, pinned), found)| (found / pinned - 1.0).abs() < 0.05),
        "{found:?}"
    );
}

#[test]
fn ill_conditioned_and_valley_problems_converge_cheaply() {
    let curvatures = "10^(3 * arange(50) / 49)";
    let cases = [
        (
            format!("sum({curvatures} * x^2)"),
            format!("sum(({curvatures})[::-1] * (x - 1)^2)"),
            220,
        ),
        (
            "sum(100 * (x[1:] - x[:-1]^2)^2 + (1 - x[:-1])^2)".into(),
            "sum((x + 0.5)^2)".into(),
            80,
        ),
    ];
    for (f1, f2, most) in cases {
        for backend in ENGINES {
            let summary = solve(
                &problem("x = { size = 50, start = [-2, 2] }", &f1, &f2),
                &on(backend).starts(100),
            )
            .1;
            assert_eq!(summary.count(Status::Converged), 100, "{f1} on {backend}");
            assert!(
                summary.evaluations < 100 * most,
                "{f1} on {backend}: {}",
                summary.evaluations
            );
        }
    }
}

#[test]
fn units_and_offsets_do_not_change_where_starts_end() {
    let (f1, f2) = ("a^2 + 3 * b^2 + a * b", "(a - 2)^2 + (b - 1)^4");
    let small = "a = { start = [-5, 5] }\nb = { start = [-5e-4, 5e-4] }";
    let variants = [
        (problem(PLANE, f1, &format!("1e6 * ({f2})")), 1.0),
        (
            problem(PLANE, &format!("1e-6 * ({f1})"), &format!("{f2} + 1e4")),
            1.0,
        ),
        (
            problem(
                small,
                &f1.replace('b', "(1e4 * b)"),
                &f2.replace('b', "(1e4 * b)"),
            ),
            1e4,
        ),
    ];
    for backend in ENGINES {
        let plain = ends(&problem(PLANE, f1, f2), &on(backend).starts(200));
        for (index, (variant, scale)) in variants.iter().enumerate() {
            let other = ends(variant, &on(backend).starts(200));
            let alike = plain
                .iter()
                .zip(&other)
                .filter(|(p, o)| (p.x[0] - o.x[0]).hypot(p.x[1] - scale * o.x[1]) < 1e-3);
            assert!(
                converged_share(&other) == 1.0 && alike.count() >= 190,
                "variant {index} on {backend}"
            );
        }
    }
}

#[test]
fn optima_land_exactly_on_bounds_even_with_an_infinite_slope() {
    let variables = "a = { bounds = [0, 1] }\nx = { size = 9, bounds = [0.1, 1] }\nfixed = { bounds = [0.3, 0.3] }";
    let problem = problem(variables, "a", "(mean(x) + fixed) * (2 - sqrt(a))");
    for backend in BACKENDS {
        let mut starts = positions(&ends(
            &problem,
            &on(Backend::Cpu).starts(100).max_iterations(0),
        ));
        starts.slice_mut(s![..10, 0]).fill(0.0);
        for end in ends(&problem, &on(backend).starts_from(starts)) {
            assert_eq!(end.status, Status::Converged, "{backend}: {end:?}");
            assert!(
                (0.0..=1.0).contains(&end.x[0]) && end.x[1..10] == [0.1; 9] && end.x[10] == 0.3,
                "{backend}: {end:?}"
            );
        }
    }
}

#[test]
fn a_start_outside_the_bounds_is_moved_and_other_methods_refuse_bounds() {
    let problem = problem("a = { bounds = [0, 1] }", "a", "-a");
    let (front, summary) = solve(&problem, &on(Backend::Cpu).starts_from(array![[7.0]]));
    assert!(front.variables() == array![[1.0]] && has_note(&summary, "moved inside"));
    assert_refused(
        Solver::new(&problem, &on(Backend::Cpu).method(Method::Classic)),
        &["bounds", "`sfrcg`"],
    );
}

#[test]
fn an_unreachable_tolerance_is_never_claimed_and_gets_a_remedy() {
    let problem = problem(
        PLANE,
        "1e6 * (a^2 + (b - 0.1)^2)",
        "1e6 * ((a - 2)^2 + (b - 1.3)^2)",
    );
    for backend in [Backend::Gpu, Backend::GpuFused] {
        let summary = solve(&problem, &on(backend).starts(100).tolerance(1e-12)).1;
        assert!(
            summary.count(Status::PrecisionLimit) > 90
                && has_note(&summary, "use the `cpu` back end"),
            "{summary:?}"
        );
    }
    assert_eq!(
        solve(&problem, &on(Backend::Cpu).starts(100).tolerance(1e-12))
            .1
            .count(Status::Converged),
        100
    );
}

#[test]
fn a_bad_start_gets_its_status_and_leaves_its_neighbours_alone() {
    let problem = problem(PLANE, "a^2 + b^2", "(a - 2)^2 + b - log(b)");
    for (backend, method) in BACKENDS
        .into_iter()
        .flat_map(|backend| [(backend, Method::Sfrcg), (backend, Method::Classic)])
    {
        let run = |starts| ends(&problem, &on(backend).method(method).starts_from(starts));
        let (mixed, clean) = (
            run(array![[3.0, 4.0], [1.0, -1.0], [-2.0, 0.01]]),
            run(array![[3.0, 4.0], [-2.0, 0.01]]),
        );
        assert_eq!(
            (mixed[1].status, &mixed[1].x[..]),
            (Status::NotFinite, &[1.0, -1.0][..])
        );
        assert!(
            mixed[0] == clean[0] && mixed[2] == clean[1] && converged_share(&clean) == 1.0,
            "{method} on {backend}"
        );
    }
}

#[test]
fn starts_that_cannot_converge_say_why() {
    let status = |f1, f2, steps| {
        ends(
            &problem(PLANE, f1, f2),
            &on(Backend::Cpu).starts(1).max_iterations(steps),
        )[0]
        .status
    };
    assert_eq!(status("a + b", "a + 2 * b", 5000), Status::Diverged);
    assert_eq!(
        status("a^2 + b^2", "a^2 + (b - 1)^2", 0),
        Status::MaxIterations
    );
}

#[test]
fn one_far_too_wide_range_does_not_hide_the_other_variables() {
    for (backend, top) in ENGINES.into_iter().zip([1e6, 1e4]) {
        let variables = format!("x = {{ bounds = [0, {top}] }}\ny = {{ bounds = [0, 1] }}");
        let ends = ends(
            &problem(&variables, "(x - 1)^2 + y^2", "(x - 2)^2 + (y - 1)^2"),
            &on(backend).starts(200),
        );
        let off = ends.iter().filter(|end| {
            end.status == Status::Converged && (end.x[0] - 1.0 - end.x[1]).abs() > 1e-2
        });
        assert!(
            off.count() == 0 && converged_share(&ends) > 0.99,
            "{backend}"
        );
    }
}
