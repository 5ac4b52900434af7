//! Runs that are cancelled, or given a time limit. The tests only need them to end, and time nothing.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use sfrcg::ndarray::{ArrayView1, ArrayView2, ArrayViewMut1, ArrayViewMut2, ArrayViewMut3};
use sfrcg::{
    Backend, Constraint, Coverage, Front, Model, ModelError, Objective, Options, Phase, Problem,
    Progress, Solver, Variable,
};

use crate::support::*;
use crate::trust::constrained;

fn cheap() -> Problem {
    constrained(
        "x = { size = 2, bounds = [0, 2] }",
        ["x[0]", "x[1]"],
        &["sum(x) >= 1"],
    )
}

fn assert_feasible(front: &Front, least: usize) {
    assert!(front.len() >= least, "{} rows", front.len());
    assert!(pairs(front).iter().all(|f| f[0] + f[1] > 1.0 - 1e-6));
}

fn cancel_when(solver: &Solver, is_due: impl Fn(Progress) -> bool) -> Front {
    let mut watch = |progress| {
        if is_due(progress) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    let solution = solver.run_with(&mut watch).unwrap();
    assert!(solution.summary().interrupted);
    assert_eq!(solution.summary().coverage, Some(Coverage::Doubtful));
    solution.front().clone()
}

#[test]
fn cheap_constrained_starts_report_progress_and_can_be_cancelled() {
    for backend in BACKENDS {
        let solver = solver(
            &cheap(),
            &on(backend).starts(1_000_000_000).points(50).threads(1),
        );
        assert_feasible(&cancel_when(&solver, |progress| progress.done > 2000), 50);
    }
}

#[test]
fn a_large_fill_that_is_cancelled_keeps_its_points() {
    let solver = solver(&cheap(), &on(Backend::Cpu).starts(16).points(5_000_000));
    let is_due = |progress: Progress| progress.phase == Phase::Filling && progress.done > 50_000;
    assert_feasible(&cancel_when(&solver, is_due), 4000);
}

#[test]
fn starts_that_are_cancelled_before_any_ends_give_the_points_they_reached() {
    let chain = |shift: f64| format!("sum(100 * (x[1:] - x[:-1]^2)^2 + (x[:-1] - {shift})^2)");
    let slow = problem(
        "x = { size = 3000, start = [-2, 2] }",
        &chain(1.0),
        &chain(0.9),
    );
    let solver = solver(
        &slow,
        &on(Backend::Cpu)
            .starts(8)
            .tolerance(1e-200)
            .max_iterations(10_000_000),
    );
    let mut calls = 0;
    let mut watch = |_| {
        calls += 1;
        if calls > 1 {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    assert!(!solver.run_with(&mut watch).unwrap().front().is_empty());
}

/// The two variables as objectives. It fails after so many points, as a Python function does on Ctrl-C.
struct Failing(AtomicUsize);

impl Model for Failing {
    fn evaluate(
        &self,
        x: ArrayView2<f64>,
        mut values: ArrayViewMut2<f64>,
        mut gradients: ArrayViewMut3<f64>,
    ) -> Result<(), ModelError> {
        values.assign(&x);
        gradients
            .outer_iter_mut()
            .for_each(|mut own| own.diag_mut().fill(1.0));
        let left = self
            .0
            .fetch_update(Relaxed, Relaxed, |left| left.checked_sub(x.nrows()));
        left.map(drop).map_err(|_| "stopped".into())
    }
}

#[test]
fn a_model_that_stops_early_leaves_the_best_feasible_points_that_it_was_called_at() {
    let floor = |x: ArrayView1<f64>, mut c: ArrayViewMut1<f64>, mut g: ArrayViewMut2<f64>| {
        c[0] = 1.0 - x.sum();
        g.fill(-1.0);
    };
    let problem = Problem::from_constrained_model(
        &[Variable::vector("x", 2).bounds(0.0, 2.0)],
        ["f", "g"].map(Objective::minimize),
        Failing(600.into()),
        &[Constraint::inequality("floor")],
        floor,
    );
    let error =
        sfrcg::solve(&problem.unwrap(), &Options::new().starts(200).points(50)).unwrap_err();
    let partial = error.partial().unwrap();
    assert_eq!(
        partial
            .summary()
            .statuses()
            .map(|(_, count)| count)
            .sum::<u64>(),
        0
    );
    assert_feasible(partial.front(), 5);
}

#[test]
fn a_time_limit_ends_endless_starts_with_a_front_and_a_note() {
    for backend in BACKENDS {
        let options = on(backend)
            .starts(4_000_000_000)
            .points(50)
            .time_limit(Duration::from_secs(3));
        let (front, summary) = solve(&cheap(), &options);
        assert!(
            !summary.interrupted && has_note(&summary, "time limit"),
            "{summary:?}"
        );
        assert_feasible(&front, 1);
    }
}

#[test]
fn a_time_limit_that_is_not_reached_changes_nothing() {
    let options = on(Backend::Cpu).points(50);
    let (front, summary) = solve(
        &cheap(),
        &options.clone().time_limit(Duration::from_secs(100_000)),
    );
    assert!(front == solve(&cheap(), &options).0 && summary.notes.is_empty());
    for wrong in ["0", "-1", "soon", "nan"] {
        Folder::new().fails(&format!("solve SP1 --time-limit {wrong}"), 2, &["above 0"]);
    }
}
