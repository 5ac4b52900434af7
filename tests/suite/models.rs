//! Users' own Rust and WGSL models.

use sfrcg::ndarray::{ArrayView1, ArrayView2, ArrayViewMut1, ArrayViewMut2, ArrayViewMut3};
use sfrcg::{Backend, ErrorKind, Model, ModelError, Objective, Problem, Solver, Variable};

use crate::support::*;

fn objectives() -> [Objective; 2] {
    [Objective::minimize("near"), Objective::maximize("far")]
}

/// a² + b² against -(a - 2)² - b², with `error` added to one derivative.
fn in_rust(error: f64) -> Problem {
    let model =
        move |x: ArrayView1<f64>, mut g1: ArrayViewMut1<f64>, mut g2: ArrayViewMut1<f64>| {
            assert!(
                x.iter().all(|x| (-1.0..=1.5).contains(x)),
                "{x} is outside the bounds"
            );
            (g1[0], g1[1], g2[0], g2[1]) =
                (2.0 * x[0], 2.0 * x[1], 4.0 - 2.0 * x[0], error - 2.0 * x[1]);
            [x.dot(&x), -(x[0] - 2.0).powi(2) - x[1].powi(2)]
        };
    Problem::from_model(
        &[Variable::vector("x", 2).bounds(-1.0, 1.5)],
        objectives(),
        model,
    )
    .unwrap()
}

/// The same, using names that the kernels use too.
fn in_wgsl(error: &str) -> Problem {
    let source = format!(
        "fn load(i: u32) -> f32 {{ return variable(i); }}
        fn objectives() -> vec2f {{
            let data = vec2(load(0u), load(N - 1u));
            set_gradient(0u, vec2(2.0 * data.x, 4.0 - 2.0 * data.x));
            set_gradient(1u, vec2(2.0 * data.y, {error} - 2.0 * data.y));
            return vec2(dot(data, data), 4.0 * data.x - 4.0 - dot(data, data));
        }}"
    );
    Problem::from_wgsl(
        &[Variable::vector("x", 2).bounds(-1.0, 1.5)],
        objectives(),
        &source,
    )
    .unwrap()
}

#[test]
fn models_give_the_closed_form_front_within_their_bounds() {
    for (problem, backend) in [in_rust(0.0), in_wgsl("0.0"), in_wgsl("0.0")]
        .iter()
        .zip(BACKENDS)
    {
        assert!(
            solver(problem, &on(backend))
                .check_gradients()
                .unwrap()
                .passed
        );
        let front = solve(problem, &on(backend).points(100)).0;
        assert!(
            front.len() == 100 && front.variables()[[99, 0]] == 1.5,
            "{backend}"
        );
        assert!(
            front
                .values()
                .outer_iter()
                .all(|f| (f[1] + (2.0 - f[0].sqrt()).powi(2)).abs() < 1e-4),
            "{backend}"
        );
    }
}

#[test]
fn a_wrong_gradient_is_suspected_by_the_summary_and_found_by_the_check() {
    for (problem, backend) in [in_rust(3.0), in_wgsl("3.0")].iter().zip(ENGINES) {
        let check = solver(problem, &on(backend)).check_gradients().unwrap();
        assert!(
            !check.passed && check.objective == "far" && check.variable == "x[1]",
            "{check}"
        );
        assert!(
            (check.given - check.estimated - 3.0).abs() < 0.05,
            "{check}"
        );
        let summary = solve(problem, &on(backend).starts(100).max_iterations(50)).1;
        assert!(has_note(&summary, "check_gradients"), "{summary:?}");
    }
}

#[test]
fn a_shader_error_points_at_the_users_line() {
    for mistake in ["oops", "1u"] {
        let error = Solver::new(&in_wgsl(mistake), &on(Backend::Gpu)).unwrap_err();
        assert_eq!(error.line(), Some(5), "{error}");
    }
    assert_refused(Solver::new(&in_wgsl("0.0"), &on(Backend::Cpu)), &["`gpu`"]);
    assert_refused(Solver::new(&in_rust(0.0), &on(Backend::Gpu)), &["`cpu`"]);
}

#[test]
fn a_models_own_error_ends_the_run() {
    struct Broken;
    impl Model for Broken {
        fn evaluate(
            &self,
            _: ArrayView2<f64>,
            _: ArrayViewMut2<f64>,
            _: ArrayViewMut3<f64>,
        ) -> Result<(), ModelError> {
            Err("the mesh is missing".into())
        }
    }
    let problem = Problem::from_model(
        &[Variable::scalar("a").start(0.0, 1.0)],
        objectives(),
        Broken,
    )
    .unwrap();
    let error = sfrcg::solve(&problem, &on(Backend::Auto)).unwrap_err();
    assert!(error.kind() == ErrorKind::Model && error.to_string().contains("the mesh is missing"));
}
