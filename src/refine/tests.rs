//! Each machine by itself, on subproblems whose solutions are known in closed form.

use super::multiplier_iteration::MultiplierIteration;
use super::multipliers::Multipliers;
use super::quasi_newton::{QuasiNewton, Step};
use super::*;
use crate::evaluate::{Precision, Terms};
use crate::method::Status;
use crate::{Backend, Options, Problem, Solver};

/// The values and the gradients at a point.
type Objectives = fn(&[f64]) -> ([f64; 2], [f64; 4]);

const BOWLS: &str = "f = 'x @ x'\ng = '(x[0] - 2)^2 + (x[1] - 2)^2'";

fn solver(bounds: &str, rest: &str, options: Options) -> Solver {
    let text = format!("[variables]\nx = {{ size = 2, bounds = {bounds} }}\n[objectives]\n{rest}");
    Solver::new(
        &Problem::parse(&text).unwrap(),
        &options.backend(Backend::Cpu),
    )
    .unwrap()
}

fn subproblem(scalarization: Scalarization) -> Subproblem {
    Subproblem {
        slack: 1e-9,
        ..Subproblem::new(vec![0.9, 0.1], scalarization, [1.0; 2])
    }
}

fn solve(solver: &Solver, subproblem: Subproblem) -> Solved {
    let mut refiner = solver.refiner().unwrap();
    refiner
        .solve(vec![subproblem], Stragglers::GoToCpu, &mut |_| true)
        .unwrap()
        .remove(0)
}

fn assert_close(found: &[f64], exact: &[f64]) {
    assert!(
        found.iter().zip(exact).all(|(a, b)| (a - b).abs() < 1e-4),
        "{found:?} against {exact:?}"
    );
}

/// The quasi-Newton method alone, on objectives that give their values and both gradients.
fn minimise(
    bounds: &str,
    scalarization: Scalarization,
    objectives: Objectives,
) -> (Vec<f64>, [f64; 2]) {
    let solver = solver(bounds, BOWLS, Options::new());
    let context = solver.refiner().unwrap().context;
    let mut room = vec![0.0; QuasiNewton::numbers(&context)];
    let mut method = QuasiNewton::new(&mut &mut room[..], &context);
    method.begin(
        &context,
        &mut subproblem(scalarization),
        &mut WarmStart::cold(context.terms, context.scales, [1.0; 2]),
    );
    let mut step = Step::Evaluate;
    for _ in 0..200 {
        step = match step {
            Step::Evaluate => {
                let (value, gradients) = objectives(method.trial.x);
                method.trial.value = value;
                method.trial.gradients.copy_from_slice(&gradients);
                method.tell(&context)
            }
            Step::Iterate if !method.has_converged(&context) => method.proceed(&context),
            _ => return (method.current.x.to_vec(), method.direction.weights),
        };
    }
    panic!("it has not converged");
}

fn bowls(x: &[f64]) -> ([f64; 2], [f64; 4]) {
    let [a, b] = [x[0], x[1]];
    let value = [a * a + b * b, (a - 2.0).powi(2) + (b - 2.0).powi(2)];
    (value, [2.0 * a, 2.0 * b, 2.0 * a - 4.0, 2.0 * b - 4.0])
}

#[test]
fn a_reference_point_gives_the_point_on_its_line_and_the_weights_there() {
    // At x = (t, t) the values are 2t² and 2(2 - t)², and the first weight is 1 - t/2.
    let (x, weights) = minimise("[-5, 5]", Scalarization::Reference([0.0, 4.0]), bowls);
    assert_close(&x, &[0.5, 0.5]);
    assert_close(&weights, &[0.75, 0.25]);
}

#[test]
fn a_weighted_sum_stops_exactly_on_a_bound() {
    assert_eq!(
        minimise("[-1, 1]", Scalarization::Weighted([0.1, 0.9]), bowls).0,
        [1.0, 1.0]
    );
}

#[test]
fn a_reference_point_reaches_the_middle_of_a_concave_front() {
    let concave = |x: &[f64]| {
        (
            [x[0], 1.0 - x[0] * x[0] + x[1] * x[1]],
            [1.0, 0.0, -2.0 * x[0], 2.0 * x[1]],
        )
    };
    let (x, _) = minimise("[0, 1]", Scalarization::Reference([0.0; 2]), concave);
    assert_close(&x, &[(5f64.sqrt() - 1.0) / 2.0, 0.0]);
}

#[test]
fn an_update_is_the_projected_first_order_one_and_slow_progress_raises_the_penalty() {
    let constraints = [crate::Constraint::inequality("c").size(2)];
    let terms = Terms::new(vec![], &constraints);
    let mut room = vec![0.0; Multipliers::numbers(&terms)];
    let mut multipliers = Multipliers::new(&mut &mut room[..], &terms);
    let warm_start = WarmStart {
        duals: vec![1.0, 1.0, 2.0, 2.0, 8.0],
        ..WarmStart::default()
    };
    multipliers.begin(&warm_start, [1.0; 2]);
    // ρ is the penalty over the squared length.
    assert_eq!(multipliers.parameters[2..], [1.0, 1.0, 2.0, 2.0]);
    assert_eq!(multipliers.residual(&[3.0, -3.0]), 1.5);
    multipliers.update(&[3.0, -3.0], 0.0, Precision::Double);
    assert_eq!(multipliers.parameters[2..], [7.0, 0.0, 2.0, 2.0]);
    multipliers.update(&[2.0, -3.0], 0.0, Precision::Double);
    assert_eq!(multipliers.parameters[2..], [11.0, 0.0, 12.0, 12.0]);
}

#[test]
fn the_multiplier_iteration_finds_the_point_and_its_multiplier() {
    let solver = solver(
        "[-5, 5]",
        &format!("{BOWLS}\n[constraints]\nc = 'x[0] + x[1] <= 1'"),
        Options::new(),
    );
    let context = solver.refiner().unwrap().context;
    let mut room = vec![0.0; MultiplierIteration::numbers(&context)];
    let mut method = MultiplierIteration::new(&mut room, &context);
    method.begin(&context, &mut subproblem(Scalarization::Weighted([0.5; 2])));
    let status = loop {
        let [_, _, y, rho] = *method.multipliers.parameters else {
            panic!()
        };
        let trial = &mut method.inner.trial;
        let (value, gradients) = bowls(trial.x);
        trial.arguments[0] = trial.x[0] + trial.x[1] - 1.0;
        let v = (y + rho * trial.arguments[0]).max(0.0);
        trial.value = value.map(|value| value + (v * v - y * y) / (2.0 * rho));
        trial
            .gradients
            .copy_from_slice(&gradients.map(|slope| slope + v));
        if let Some(status) = method.tell(&context) {
            break status;
        }
    };
    assert_eq!(status, Status::Converged);
    assert_close(method.inner.current.x, &[0.5, 0.5]);
    // The weighted gradient there is (-1, -1).
    assert_close(&method.multipliers.parameters[2..3], &[1.0]);
}

#[test]
fn a_kink_gives_soft_thresholding_with_exact_zeroes() {
    let solver = solver(
        "[-5, 5]",
        "f = '(x[0] - 2)^2 + (x[1] - 0.3)^2'\ng = 'sum(abs(x))'",
        Options::new(),
    );
    let solved = solve(&solver, subproblem(Scalarization::Weighted([0.5; 2])));
    assert_close(&solved.x, &[1.5, 0.0]);
    assert!(solved.ended(Status::Converged) && solved.x[1] == 0.0);
}

#[test]
fn each_way_to_end_has_its_status() {
    let own = || subproblem(Scalarization::OwnReference);
    let with = |rule: &str, options| {
        solver(
            "[-5, 5]",
            &format!("{BOWLS}\n[constraints]\nc = '{rule}'"),
            options,
        )
    };
    assert!(solve(&with("x @ x <= -1", Options::new()), own()).ended(Status::Infeasible));
    let strict = with("exp(x[0]) + x[1] <= 1", Options::new().tolerance(1e-60));
    assert!(solve(&strict, own()).ended(Status::PrecisionLimit));
    let plain = solver("[-5, 5]", BOWLS, Options::new());
    assert!(
        solve(
            &plain,
            Subproblem {
                max_iterations: 0,
                ..own()
            }
        )
        .ended(Status::MaxIterations)
    );
    let incumbent = Some(Incumbent {
        value: [-1e6; 2],
        x: vec![-5.0; 2],
    });
    assert_eq!(
        solve(&plain, Subproblem { incumbent, ..own() }).pruned,
        Some(Pruned::WorseBasin)
    );
}
