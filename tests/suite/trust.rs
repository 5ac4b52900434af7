//! Ordinary input that must not lead to a wrong answer, or to a note that blames the wrong thing.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use proptest::prelude::*;
use sfrcg::ndarray::{Array2, ArrayView1, ArrayView2, ArrayViewMut1, ArrayViewMut2, ArrayViewMut3};
use sfrcg::{Backend, Coverage, Model, ModelError, Objective, Options, Problem, Status, Variable};

use crate::properties::seeded;
use crate::support::*;

pub fn constrained(variables: &str, [f1, f2]: [&str; 2], rules: &[&str]) -> Problem {
    let rules = rules
        .iter()
        .enumerate()
        .map(|(i, rule)| format!("c{i} = '{rule}'\n"));
    let text = problem_text(variables, f1, f2) + "[constraints]\n" + &String::from_iter(rules);
    Problem::parse(&text).unwrap_or_else(|error| panic!("{error}"))
}

#[test]
fn loose_bounds_give_the_front_that_tight_ones_give() {
    for (top, backend) in [
        ("1e6", Backend::Cpu),
        ("1e20", Backend::Cpu),
        ("1e300", Backend::Cpu),
        ("1e20", Backend::Gpu),
    ] {
        let variables = format!("x = {{ size = 2, bounds = [0, {top}] }}");
        let plan = constrained(
            &variables,
            ["-3*x[0] - x[1]", "-x[0] - 2*x[1]"],
            &["sum(x) <= 10", "2*x[0] + x[1] <= 15"],
        );
        let (front, summary) = solve(&plan, &on(backend).points(100));
        assert_covers(
            &front,
            100,
            |f1| (-25.0 - 0.5 * f1).max(-75.0 - 3.0 * f1),
            [-22.5, -10.0],
            1,
        );
        assert!(
            summary.coverage == Some(Coverage::Settled) && has_note(&summary, "far wider"),
            "{summary:?}"
        );
    }
    let bowls = problem(
        "x = { size = 3, bounds = [-1e20, 1e20] }",
        "x @ x",
        "sum((x - 1)^2)",
    );
    let front = solve(&bowls, &on(Backend::Cpu).points(50)).0;
    assert_covers(
        &front,
        50,
        |f1| (3f64.sqrt() - f1.sqrt()).powi(2),
        [0.0, 3.0],
        1,
    );
}

#[test]
fn wide_bounds_that_the_front_fills_stay_as_they_are() {
    let wide = problem("x = { bounds = [0, 1e9] }", "x / 1e9", "(1 - x / 1e9)^2");
    let (front, summary) = solve(&wide, &on(Backend::Cpu).points(50));
    assert_covers(&front, 50, |f1| (1.0 - f1).powi(2), [0.0, 1.0], 1);
    assert_eq!(summary.notes, [""; 0]);
}

proptest! {
    #![proptest_config(seeded(8))]

    #[test]
    fn random_programmes_do_not_depend_on_loose_bounds(
        numbers in prop::collection::vec(0.2..2.0, 16),
        size in prop::sample::select(vec![1e-2, 1.0, 1e3]),
        top in prop::sample::select(vec![1e9, 1e20]),
        is_quadratic: bool,
    ) {
        let row = |k: usize| format!("{:?}", &numbers[4 * k..][..4]);
        let second = if is_quadratic { format!("{} @ x^2", row(1)) } else { format!("{} @ x", row(1)) };
        let front = |top: f64| {
            let rules = [2, 3].map(|k| format!("{} @ x <= {size}", row(k)));
            let variables = format!("x = {{ size = 4, bounds = [0, {top:e}] }}");
            let plan = constrained(&variables, [&format!("-{} @ x", row(0)), &second], &[&rules[0], &rules[1]]);
            let (front, summary) = solve(&plan, &on(Backend::Cpu).points(40));
            assert_eq!(summary.coverage, Some(Coverage::Settled));
            pairs(&front)
        };
        let (tight, loose) = (front(5.0 * size), front(top));
        prop_assert_eq!(loose.len(), 40);
        let ranges = [0, 1].map(|i| (tight[0][i] - tight[39][i]).abs());
        for (a, b) in tight.iter().zip(&loose) {
            prop_assert!((0..2).all(|i| (a[i] - b[i]).abs() < 5e-3 * ranges[i]), "{a:?} against {b:?}");
        }
    }
}

#[test]
fn no_row_breaks_a_constraint_that_has_a_pole() {
    type Load = fn(f64) -> f64;
    let loads: [(&str, Load); 2] = [
        ("0.3 * abs(t - 0.6)", |t| 0.3 * (t - 0.6).abs()),
        ("0.1 * sin(3 * pi * t)^2", |t| {
            0.1 * (3.0 * std::f64::consts::PI * t).sin().powi(2)
        }),
    ];
    for (text, load) in loads {
        let rule = format!("(y - 0.2) / ({text}) >= 1");
        let problem = constrained(
            "t = { bounds = [0, 1] }\ny = { bounds = [0, 1] }",
            ["t", "1 - t + y"],
            &[&rule],
        );
        let front = solve(&problem, &on(Backend::Cpu).points(200)).0;
        assert!(front.len() > 190, "{text}: {}", front.len());
        for x in front.variables().outer_iter() {
            assert!(
                (-1e-8..1e-4).contains(&(x[1] - 0.2 - load(x[0]))),
                "{text}: {x}"
            );
        }
    }
}

#[test]
fn starts_that_only_ran_out_of_steps_are_no_sign_of_a_contradiction() {
    let problem = constrained(
        "x = { size = 2, bounds = [0, 2] }",
        ["x[0]", "x[1]"],
        &["x @ x == 1"],
    );
    let error = sfrcg::solve(&problem, &on(Backend::Cpu).starts(5).max_iterations(1))
        .unwrap_err()
        .to_string();
    assert!(
        error.contains("ran out of steps") && !error.contains("contradict"),
        "{error}"
    );
}

#[test]
fn a_bounded_front_is_never_called_endless() {
    let far = problem("x = { bounds = [0, 1e18], start = [0, 1] }", "x", "-x");
    let (front, summary) = solve(&far, &on(Backend::Cpu).points(20));
    assert!(
        summary.coverage != Some(Coverage::Cut) && !has_note(&summary, "no end"),
        "{summary:?}"
    );
    assert_eq!(front.values()[[front.len() - 1, 0]], 1e18);
    let falling = problem("x = { bounds = [0, 1e18], start = [0, 1] }", "-x", "-2 * x");
    assert!(!has_note(
        &solve(&falling, &on(Backend::Cpu).starts(20)).1,
        "infinity"
    ));
}

#[test]
fn rows_within_rounding_of_each_other_are_one_row() {
    let rules = ["sum(w) == 1", "sum(where(w > 5e-11, 1, 0)) <= 1"];
    let counted = constrained(
        "w = { size = 11, bounds = [0, 1] }",
        ["(1 + arange(11)) @ w^2", "-arange(11) @ w"],
        &rules,
    );
    let last = Array2::from_shape_fn((1, 11), |(_, j)| f64::from(j == 10));
    let (front, summary) = solve(&counted, &on(Backend::Cpu).points(50).starts_from(last));
    assert!(
        gaps(&front).len() < 11 && !summary.notes.is_empty(),
        "{:?}",
        pairs(&front)
    );
    let tiny = constrained("x = { bounds = [0, 1] }", ["x", "-x"], &["x <= 5e-11"]);
    let (front, summary) = solve(&tiny, &on(Backend::Cpu).points(50));
    assert!(
        front.len() == 1 && has_note(&summary, "narrow the bounds"),
        "{summary:?}"
    );
}

#[test]
fn advice_about_effort_asks_for_more_than_was_given() {
    let variables = "a = { bounds = [0, 1] }\nb = { bounds = [-1, 1] }";
    let cornered = problem_text(
        variables,
        "(a - 1)^2 + (b - 0.2)^2",
        "a + where(b < 0, sin(-b), b)",
    );
    let folder = Folder::new();
    folder.write("p.toml", cornered);
    let output = folder
        .command("solve p.toml --points 20 --effort 10 --backend cpu")
        .output()
        .unwrap();
    assert_exit(&output, 0, &["raise effort to 100"]);
    assert!(!String::from_utf8_lossy(&output.stdout).contains("effort"));
}

#[test]
fn converged_means_within_the_tolerance_with_constraints_and_without() {
    for name in ["examples/truss.toml", "examples/beam.toml"] {
        let problem = Problem::load(name).unwrap();
        let strict = on(Backend::Cpu).starts(64).tolerance(1e-60);
        // Only where bounds hold every variable of one objective can the combination be exactly zero.
        let summary = solve(&problem, &strict).1;
        assert!(
            summary.count(Status::PrecisionLimit) > summary.count(Status::Converged),
            "{summary:?}"
        );
        let (front, summary) = solve(&problem, &strict.points(30));
        assert!(
            front.len() == 30 && has_note(&summary, "do not meet the tolerance"),
            "{summary:?}"
        );
        assert!(!has_note(
            &solve(&problem, &on(Backend::Cpu).points(30).tolerance(1e-6)).1,
            "tolerance"
        ));
    }
}

/// Two bowls, which change once the last start has ended.
struct Fickle(Arc<AtomicBool>, fn(f64) -> f64);

impl Model for Fickle {
    fn evaluate(
        &self,
        x: ArrayView2<f64>,
        mut values: ArrayViewMut2<f64>,
        gradients: ArrayViewMut3<f64>,
    ) -> Result<(), ModelError> {
        let bowls = |x: ArrayView1<f64>, mut g1: ArrayViewMut1<f64>, mut g2: ArrayViewMut1<f64>| {
            (g1[0], g2[0]) = (2.0 * x[0], 2.0 * x[0] - 2.0);
            [x[0].powi(2), (x[0] - 1.0).powi(2)]
        };
        bowls.evaluate(x, values.view_mut(), gradients)?;
        if self.0.load(Relaxed) {
            values.column_mut(0).mapv_inplace(self.1);
        }
        Ok(())
    }
}

#[test]
fn the_last_verification_mends_or_drops_rows_and_says_so() {
    let run = |change: fn(f64) -> f64| {
        let has_changed = Arc::new(AtomicBool::new(false));
        let variables = [Variable::scalar("x").bounds(0.0, 1.0)];
        let model = Fickle(has_changed.clone(), change);
        let problem =
            Problem::from_model(&variables, ["f", "g"].map(Objective::minimize), model).unwrap();
        let mut watch = |progress: sfrcg::Progress| {
            has_changed.store(progress.done == 40, Relaxed);
            std::ops::ControlFlow::Continue(())
        };
        solver(&problem, &Options::new().starts(40))
            .run_with(&mut watch)
            .unwrap()
    };
    let mended = run(|value| value + 1.0);
    assert!(
        pairs(mended.front()).iter().all(|f| f[0] >= 1.0)
            && has_note(mended.summary(), "new values")
    );
    let dropped = run(|value| if value < 0.25 { f64::NAN } else { value });
    assert!(
        pairs(dropped.front()).iter().all(|f| f[0] >= 0.25)
            && has_note(dropped.summary(), "were dropped")
    );
}

#[test]
fn verbose_logs_the_rounds_apart_from_the_summary() {
    let output = Folder::new()
        .command("solve SP1 --points 20 --verbose --json")
        .output()
        .unwrap();
    assert_exit(
        &output,
        0,
        &[
            "starts have ended",
            "round 1, anchors",
            "largest residual",
            "verification",
        ],
    );
    assert!(serde_json::from_slice::<serde_json::Value>(&output.stdout).is_ok());
}
