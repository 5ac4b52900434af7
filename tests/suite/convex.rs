//! Problems that are proved convex, and the cone solver.

use sfrcg::{Backend, Coverage, ErrorKind, Pick, Problem};

use crate::support::*;

fn with_constraint(variables: &str, objectives: [&str; 2], constraint: &str) -> Problem {
    let text = problem_text(variables, objectives[0], objectives[1]);
    Problem::parse(&format!("{text}[constraints]\n{constraint}"))
        .unwrap_or_else(|error| panic!("{error}"))
}

#[test]
fn only_what_is_convex_is_said_to_be() {
    for (formula, constraint, is_convex) in [
        ("sum(abs(diff(x))) + max(x)", "sum(x) == 1", true),
        ("sum(maximum(x - 0.5, 0)^2) - min(x)", "sum(x^2) <= 2", true),
        (
            "sqrt(x @ [[2, 1, 0], [1, 2, 0], [0, 0, 0]] @ x)",
            "cumsum(x) >= 0.1",
            true,
        ),
        (
            "sum(sort(x)[-2:]) + where(x[0] > 0.5, 2 * x[0] - 0.5, x[0])",
            "x[0] <= 1",
            true,
        ),
        (
            "x @ [[1, 2, 0], [2, 1, 0], [0, 0, 1]] @ x",
            "x[0] <= 1",
            false,
        ),
        ("sum(minimum(x - 0.5, 0)^2)", "x[0] <= 1", true),
        ("sum((minimum(x - 0.5, 0) + 0.2)^2)", "x[0] <= 1", false),
        ("sum(minimum(x - 0.5, 0.1)^2)", "x[0] <= 1", false),
        ("[1, -1, 1] @ abs(x - 0.5)", "x[0] <= 1", false),
        ("(x[0]^2 - 0.3)^2", "x[0] <= 1", false),
        ("sqrt(abs(x[0] - 0.3))", "x[0] <= 1", false),
        ("sum(sort(x)[:2])", "x[0] <= 1", false),
        ("x[0] * x[1]", "x[0] <= 1", false),
        ("x[0]", "sum(x^2) >= 0.5", false),
        ("x[0]", "sum(x^2) == 0.5", false),
    ] {
        let problem = with_constraint(
            "x = { size = 3, bounds = [0, 1] }",
            [formula, "-sum(x)"],
            &format!("c = '{constraint}'"),
        );
        let (_, summary) = solve(&problem, &on(Backend::Cpu).points(5));
        assert_eq!(summary.convex, is_convex, "{formula} with {constraint}");
    }
}

/// Sixty variables that the constraints make equal, so that the front is that of one.
fn equal_variables(objectives: [&str; 2]) -> Problem {
    with_constraint(
        "x = { size = 60, bounds = [0, 2] }",
        objectives,
        "equal = 'diff(x) == 0'",
    )
}

#[test]
fn the_cone_solver_gives_each_kind_of_term_its_closed_form() {
    type Curve = fn(f64) -> f64;
    let cases: [(&str, Curve); 6] = [
        ("mean((x - 2)^2)", |t| (t - 2.0).powi(2)),
        ("sqrt(sum((x - 2)^2) / 60 + 1)", |t| (t - 2.0).hypot(1.0)),
        ("max(maximum(3 - 2 * x, 1.5 - x / 2))", |t| {
            (3.0 - 2.0 * t).max(1.5 - t / 2.0)
        }),
        (
            "mean(abs(cumsum(x) / arange(1, 61) - 2)) + mean(minimum(x - 1, 0)^2)",
            |t| 2.0 - t + (1.0 - t).max(0.0).powi(2),
        ),
        ("sum(sort(arange(60) - x)[-3:])", |t| 174.0 - 3.0 * t),
        ("(x - 2) @ (eye(60) + 1) @ (x - 2) / 3660", |t| {
            (t - 2.0).powi(2)
        }),
    ];
    for (formula, curve) in cases {
        let (front, summary) = solve(
            &equal_variables(["mean(x)", formula]),
            &on(Backend::Cpu).points(25),
        );
        assert!(
            summary.cone_subproblems > 0 && summary.starts == 0,
            "{formula}"
        );
        assert_eq!(
            (front.len(), summary.coverage),
            (25, Some(Coverage::Settled)),
            "{formula}: {summary:?}"
        );
        let f = pairs(&front);
        assert!(f[0][0] < 1e-6 && f[24][0] > 2.0 - 1e-3, "{formula}: {f:?}");
        assert!(
            f.iter().all(|f| (f[1] - curve(f[0])).abs() < 1e-6),
            "{formula}: {f:?}"
        );
    }
}

#[test]
fn a_linear_recurrence_gets_a_variable_for_each_step() {
    let text = r#"
        [variables]
        release = { size = 60, bounds = [0, 1] }
        [definitions.tank]
        start = { level = 0 }
        next = { level = "0.5 * level + release" }
        [objectives]
        highest = "max(level)"
        released = { maximize = "sum(release)" }
    "#;
    let (front, summary) = solve(&Problem::parse(text).unwrap(), &on(Backend::Cpu).points(20));
    assert!(summary.cone_subproblems > 0);
    // Up to a level of 1, the first step fills it and each later one makes up the half that was lost.
    let low = Vec::from_iter(pairs(&front).into_iter().filter(|f| f[0] < 1.0));
    assert!(low.len() > 5 && low.iter().all(|f| (f[1] - 30.5 * f[0]).abs() < 1e-6));
}

#[test]
fn dense_rows_that_are_left_out_still_hold() {
    // The tangents of a circle, in the means of two halves of the variables.
    let rows = "outer(cos(arange(70) * pi / 138), where(arange(64) < 32, 1, 0)) + outer(sin(arange(70) * pi / 138), where(arange(64) < 32, 0, 1))";
    let problem = with_constraint(
        "x = { size = 64, bounds = [0, 2] }",
        ["-mean(x[:32])", "-mean(x[32:])"],
        &format!("inside = '({rows}) @ x <= 32'"),
    );
    let (front, _) = solve(&problem, &on(Backend::Cpu).points(30));
    let widest = 1.0 / (std::f64::consts::PI / 276.0).cos();
    assert!(
        front.len() == 30
            && pairs(&front)
                .iter()
                .all(|f| (1.0 - 1e-7..widest + 1e-7).contains(&f[0].hypot(f[1])))
    );
}

#[test]
fn picks_prices_wide_bounds_and_a_named_gpu_work_with_it() {
    let constraints = "equal = 'diff(x) == 0'\nfloor = 'y >= 1'\nrange = '0 <= x[0] <= 2'";
    let variables = "x = { size = 60, bounds = [-1e7, 1e7] }\ny = { bounds = [0, 5] }";
    let problem = with_constraint(
        variables,
        ["mean(x)", "mean((x - 2)^2) + 3 * y"],
        constraints,
    );
    let (front, summary) = solve(
        &problem,
        &on(Backend::Gpu)
            .pick(Pick::within(["f1 <= 0.5"]))
            .prices(true),
    );
    assert!((front.values()[[0, 1]] - 5.25).abs() < 1e-6, "{front:?}");
    assert!(
        (front.outputs()[[0, 0]] + 3.0).abs() < 1e-3
            && (front.outputs()[[0, 60]] - 3.0).abs() < 1e-3
    );
    assert!(has_note(&summary, "GPU was not needed") || summary.backend == Backend::Cpu);
}

#[test]
fn an_infeasible_plan_names_only_the_constraints_that_conflict() {
    let constraints = "equal = 'diff(x) == 0'\nidle = 'cumsum(x) <= 500'\nfirst = 'x[0] <= 0.5'\ntotal = 'sum(x) >= 40'";
    let problem = with_constraint(
        "x = { size = 60, bounds = [0, 2] }",
        ["x[0]", "-x[1]"],
        constraints,
    );
    let error = sfrcg::solve(&problem, &on(Backend::Cpu).points(10)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NoResult);
    assert_mentions(
        &error.to_string(),
        &["proved infeasible: `equal`, `first`, `total` cannot hold"],
    );
}

#[test]
fn only_problems_that_factorise_cheaply_are_large_with_few_constraints() {
    let weights = "(1 + sin(arange(80)))";
    for (second, is_large) in [
        (format!("{weights} @ x"), true),
        (format!("{weights} @ x^2"), true),
        ("sum(maximum(cumsum(x) - 1, 0)^2)".into(), false),
    ] {
        let problem = with_constraint(
            "x = { size = 80, bounds = [0, 1] }",
            ["sum((x - 0.5)^2)", &second],
            "rows = 'reshape(x, (8, 10)).sum(axis=1) >= 1'",
        );
        let (_, summary) = solve(&problem, &on(Backend::Cpu).points(10));
        assert_eq!(summary.starts == 0, is_large, "{second}");
    }
}

#[test]
fn a_plan_is_the_same_in_any_units_and_within_any_loose_bound() {
    // Each of thirty loads goes by a cheap way or a clean one, and the best to switch come first.
    let gains = Vec::from_iter((0..30).map(|k| 1.0 + f64::from(k) / 10.0).rev());
    let smoke = |cost: f64| {
        let switched = |k: usize| (cost - 30.0 - k as f64).clamp(0.0, 1.0);
        (0..30).map(|k| gains[k] * (1.0 - switched(k))).sum::<f64>()
    };
    for (unit, most) in [(1e-7, 1e-7), (1e4, 1e4), (1e9, 1e9), (1.0, 1e15)] {
        let problem = with_constraint(
            &format!(
                "x = {{ size = 30, bounds = [0, {most:e}] }}\ny = {{ size = 30, bounds = [0, {most:e}] }}"
            ),
            ["sum(x + 2 * y)", "(1 + arange(30) / 10) @ x"],
            &format!("load = 'x + y == {unit:e}'"),
        );
        let (front, summary) = solve(&problem, &on(Backend::Cpu).points(12));
        let f = Vec::from_iter(pairs(&front).into_iter().map(|f| f.map(|own| own / unit)));
        assert!(
            summary.cone_subproblems > 0 && summary.coverage == Some(Coverage::Settled),
            "{unit}: {summary:?}"
        );
        assert!(
            f.len() == 12 && f[0][0] < 30.0 + 1e-5 && f[11][1] < 1e-5,
            "{unit}: {f:?}"
        );
        assert!(
            f.iter().all(|f| (f[1] - smoke(f[0])).abs() < 1e-5),
            "{unit}: {f:?}"
        );
    }
}

#[test]
fn starts_are_drawn_for_a_plan_if_their_ends_are_asked_for() {
    let folder = Folder::new();
    let text = problem_text(
        "x = { size = 60, bounds = [0, 2] }",
        "mean(x)",
        "mean((x - 2)^2)",
    );
    folder.write("p.toml", text + "[constraints]\nrising = 'diff(x) >= 0'");
    let output = folder
        .command("solve p.toml --points 5 --all ends.csv --backend cpu")
        .output();
    assert_exit(&output.unwrap(), 0, &[]);
    assert!(folder.rows("ends.csv").len() >= 16);
}

#[test]
fn a_large_quadratic_constraint_is_not_taken_for_an_infeasible_one() {
    let problem = with_constraint(
        "x = { size = 60, bounds = [0, 1e8] }",
        ["mean(x)", "-x[0]"],
        "equal = 'diff(x) == 0'\nfloor = 'x[0] >= 1e7'\nball = 'sum(x^2) <= 3e9 * x[0]'",
    );
    let f = pairs(&solve(&problem, &on(Backend::Cpu).points(5)).0);
    assert!(
        (f[0][0] / 1e7 - 1.0).abs() < 1e-6 && (f[4][0] / 5e7 - 1.0).abs() < 1e-6,
        "{f:?}"
    );
}
