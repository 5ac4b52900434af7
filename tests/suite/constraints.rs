//! Constraints and outputs, against closed forms.

use std::f64::consts::SQRT_2;

use sfrcg::ndarray::{ArrayView1, ArrayViewMut1, ArrayViewMut2, array};
use sfrcg::{
    Backend, Constraint, Coverage, ErrorKind, MarkKind, Method, Objective, Problem, Solver, Status,
    Variable,
};

use crate::support::*;

const SQUARE: &str = "a = { bounds = [0, 2] }\nb = { bounds = [0, 2] }";

fn text(variables: &str, f1: &str, f2: &str, constraints: &[&str]) -> String {
    let lines: String = constraints
        .iter()
        .enumerate()
        .map(|(k, text)| format!("c{k} = \"{text}\"\n"))
        .collect();
    format!("{}[constraints]\n{lines}", problem_text(variables, f1, f2))
}

fn constrained(variables: &str, f1: &str, f2: &str, constraints: &[&str]) -> Problem {
    Problem::parse(&text(variables, f1, f2, constraints)).unwrap_or_else(|error| panic!("{error}"))
}

#[test]
fn a_curved_equality_is_met_from_infeasible_starts_on_every_back_end() {
    let problem = constrained(
        "x = { size = 5, start = [-1, 1] }",
        "x[0]",
        "x[1] + sum(x[2:]^2)",
        &["sum(x^2) == 1"],
    );
    for backend in BACKENDS {
        let (front, summary) = solve(&problem, &on(backend).points(100));
        assert_covers(
            &front,
            100,
            |f1| -(1.0 - f1 * f1).max(0.0).sqrt(),
            [-1.0, 0.0],
            1,
        );
        assert!(
            front
                .variables()
                .outer_iter()
                .all(|x| (x.dot(&x) - 1.0).abs() < 1e-8),
            "{backend}"
        );
        assert_eq!(summary.coverage, Some(Coverage::Settled));
        let all = summary.evaluations + summary.fill_evaluations;
        let finishing = summary.finish_evaluations;
        assert!(
            if backend == Backend::Cpu {
                finishing == 0
            } else {
                finishing > 0 && 2 * finishing < all
            },
            "{summary:?}"
        );
    }
}

#[test]
fn units_repeats_and_partly_undefined_constraints_do_not_matter() {
    for constraints in [
        &["a * b >= 1"][..],
        &["1e-8 * a * b >= 1e-8"],
        &["1e8 ≤ 1e8 * a * b"],
        &["a * b > 1", "a * b >= 1", "a + b >= 1"],
        &["log(a - 0.1 * b) >= -5", "log(a) + log(b) >= 0"],
        &["exp(20 - 20 * a * b) <= 1"],
    ] {
        let (front, summary) = solve(
            &constrained(SQUARE, "a", "b", constraints),
            &on(Backend::Cpu).points(100),
        );
        assert_covers(&front, 100, |a| 1.0 / a, [0.5, 2.0], 1);
        assert!(
            pairs(&front).iter().all(|[a, b]| a * b > 1.0 - 1e-8),
            "{constraints:?}"
        );
        assert_eq!(summary.coverage, Some(Coverage::Settled), "{constraints:?}");
    }
}

#[test]
fn a_front_may_end_on_the_edge_of_a_constraints_domain() {
    let problem = constrained(SQUARE, "a", "b", &["sqrt(a - 0.2) + b >= 1"]);
    let front = solve(&problem, &on(Backend::Cpu).points(50)).0;
    assert!(
        front.len() == 50
            && pairs(&front)
                .iter()
                .all(|[a, b]| ((a - 0.2).sqrt() + b - 1.0).abs() < 0.01)
    );
}

/// With every step bounded and the ends pinned, the least sum of squared steps is that of equal ones.
#[test]
fn chains_of_vectors_and_of_equalities() {
    let variables = "x = { size = 21, start = [-1, 1] }\nu = { size = 20, start = [-1, 1] }";
    let constraints = ["x[0] == 0", "x[1:] == x[:-1] + u", "-0.1 <= u <= 0.1"];
    let (front, summary) = solve(
        &constrained(variables, "-x[-1]", "sum(u^2)", &constraints),
        &on(Backend::Cpu).points(100),
    );
    assert_covers(&front, 100, |f1| f1 * f1 / 20.0, [-2.0, 0.0], 1);
    assert_eq!(summary.coverage, Some(Coverage::Settled));
    let binds = |label: &str| {
        let own = front
            .marks()
            .iter()
            .filter(|mark| mark.kind == MarkKind::Binds(label.to_owned()));
        Vec::from_iter(own.map(|mark| mark.rows))
    };
    assert_eq!(
        [binds("c1"), binds("c2:1"), binds("c2:2")],
        [vec![[0, 99]], vec![], vec![[0, 0]]]
    );
}

/// More variables than a learnt matrix serves, so the Hessian is measured.
#[test]
fn a_long_chain_of_equalities() {
    let variables = "x = { size = 61, start = [-1, 1] }\nu = { size = 60, bounds = [-0.1, 0.1] }";
    let problem = constrained(
        variables,
        "-x[-1]",
        "sum(u^2)",
        &["x[0] == 0", "x[1:] == x[:-1] + u"],
    );
    assert_covers(
        &solve(&problem, &on(Backend::Cpu).points(30)).0,
        30,
        |f1| f1 * f1 / 60.0,
        [-6.0, 0.0],
        1,
    );
}

#[test]
fn without_points_every_converged_end_is_feasible_and_critical() {
    let problem = constrained(SQUARE, "a", "b", &["(a - 2)^2 + (b - 2)^2 <= 2"]);
    for backend in BACKENDS {
        let ends = ends(&problem, &on(backend).starts(200));
        assert!(converged_share(&ends) > 0.95, "{backend}");
        let radius = |end: &End| (end.x[0] - 2.0).hypot(end.x[1] - 2.0);
        assert!(
            ends.iter()
                .filter(|end| end.status == Status::Converged)
                .all(|end| (radius(end) - SQRT_2).abs() < 1e-8)
        );
    }
}

#[test]
fn contradictory_constraints_are_named_with_how_near_they_came() {
    let problem = constrained(SQUARE, "a", "b", &["a <= 3", "a + b >= 3", "a + b <= 1"]);
    for backend in BACKENDS {
        let error = solver(&problem, &on(backend).starts(100).points(10))
            .run()
            .unwrap_err();
        assert_eq!(error.kind(), ErrorKind::NoResult);
        assert_mentions(&error.to_string(), &["`c1` by", "`c2` by"]);
        assert!(!error.to_string().contains("c0"), "{error}");
        let partial = error.partial().unwrap();
        assert!(partial.front().is_empty() && partial.summary().count(Status::Infeasible) == 100);
        assert!(
            partial.summary().evaluations < 100 * 400,
            "{:?}",
            partial.summary()
        );
    }
}

#[test]
fn a_bad_constraint_is_named_with_its_place() {
    let variables = "x = { size = 3, bounds = [0, 1] }";
    for (constraint, words) in [
        ("x[0] + x[1]", "needs a relation"),
        ("x <= x[1:]", "length 2"),
        ("1 <= 2", "no variable"),
        ("x[0] =< 1", "`<=`"),
        ("x[0] != 1", "`!=`"),
        ("y <= 1", "unknown name"),
    ] {
        assert_refused(
            Problem::parse(&text(variables, "x[0]", "x[1]", &[constraint])),
            &["`c0`", words, ":7:"],
        );
    }
    let unbounded = constrained(
        "x = { size = 2, start = [0, 1] }",
        "x[0]",
        "x[1]",
        &["sum(x) >= 1"],
    );
    for method in [Method::Classic, Method::Sd, Method::Fr] {
        assert_refused(
            Solver::new(&unbounded, &on(Backend::Cpu).method(method)),
            &["without constraints"],
        );
    }
}

#[test]
fn the_command_writes_outputs_constraint_values_and_bindings() {
    let folder = Folder::new();
    let outputs = "[outputs]\ntotal = \"a + 3 * b\"\nboth = \"[a, -b]\"\n";
    folder.write(
        "p.toml",
        text(SQUARE, "a", "b", &["1 <= a + b <= 5"]) + outputs,
    );
    let summary = folder.json("solve p.toml --points 5 --out front.csv");
    assert_eq!(
        summary["constraints"],
        serde_json::json!({ "c0:1": [[0, 4]], "c0:2": [] })
    );
    assert!(
        folder
            .read("front.csv")
            .starts_with("f1,f2,a,b,total,both[0],both[1]\n")
    );
    for row in folder.rows("front.csv") {
        let [_, _, a, b, total, _, negated] = row
            .iter()
            .map(|cell| cell.parse().unwrap())
            .collect::<Vec<f64>>()[..]
        else {
            panic!("{row:?}")
        };
        assert!((total - a - 3.0 * b).abs() < 1e-12 && negated == -b);
    }
    assert_mentions(
        &folder.run("solve p.toml --points 5"),
        &["on the whole front", "never", "coverage settled"],
    );

    folder.write("at.csv", "a,b\n0.25,0.5\n");
    folder.run("eval p.toml --at at.csv --out values.csv");
    assert!(
        folder.read("values.csv").contains(",c0:1,c0:2\n")
            && folder.read("values.csv").ends_with(",0.25,-4.25\n")
    );
    folder.write(
        "clash.toml",
        problem_text(SQUARE, "a", "b") + "[outputs]\nf1 = \"a\"\n",
    );
    folder.fails("solve clash.toml", 2, &["`f1`", "no other column"]);
}

#[test]
fn checkpoints_shards_and_threads_do_not_change_a_constrained_run() {
    let folder = Folder::new();
    folder.write("p.toml", text(SQUARE, "a", "b", &["a * b >= 1"]));
    let line = "solve p.toml --backend cpu --points 20 --checkpoint run.ckpt --out";
    folder.run(&format!("{line} first.csv --threads 1"));
    assert_mentions(
        &folder.json(&format!("{line} second.csv --batch 5"))["notes"].to_string(),
        &["resumed"],
    );
    assert_eq!(folder.read("first.csv"), folder.read("second.csv"));

    folder.run("solve p.toml --starts 40 --all whole.csv");
    folder.run("solve p.toml --starts 40 --shard 2/2 --all half.csv");
    assert_eq!(folder.rows("whole.csv")[20..], folder.rows("half.csv"));
}

fn sides() -> ([Variable; 1], [Objective; 2]) {
    (
        [Variable::vector("x", 3).bounds(0.0, 2.0)],
        [Objective::minimize("a"), Objective::maximize("minus_b")],
    )
}

fn limits() -> [Constraint; 2] {
    [Constraint::inequality("area"), Constraint::equality("twin")]
}

/// a against b with ab ≥ 1 and c = a, with `error` added to one derivative of the constraints.
fn in_rust(error: f64) -> Problem {
    let model = |x: ArrayView1<f64>, mut g1: ArrayViewMut1<f64>, mut g2: ArrayViewMut1<f64>| {
        (g1[0], g2[1]) = (1.0, -1.0);
        [x[0], -x[1]]
    };
    let constraints =
        move |x: ArrayView1<f64>, mut c: ArrayViewMut1<f64>, mut g: ArrayViewMut2<f64>| {
            c.assign(&array![1.0 - x[0] * x[1], x[2] - x[0]]);
            g.assign(&array![[-x[1], -x[0], 0.0], [-1.0, 0.0, 1.0 + error]]);
        };
    let (variables, objectives) = sides();
    Problem::from_constrained_model(&variables, objectives, model, &limits(), constraints).unwrap()
}

fn in_wgsl(error: f64) -> Problem {
    let source = format!(
        "fn objectives() -> vec2f {{
            set_gradient(0u, vec2(1.0, 0.0));
            set_gradient(1u, vec2(0.0, -1.0));
            return vec2(variable(0u), -variable(1u));
        }}
        fn constraints() {{
            set_constraint(0u, 1.0 - variable(0u) * variable(1u));
            set_constraint_gradient(0u, 0u, -variable(1u));
            set_constraint_gradient(0u, 1u, -variable(0u));
            set_constraint(1u, variable(N - 1u) - variable(0u));
            set_constraint_gradient(1u, 0u, -1.0);
            set_constraint_gradient(1u, 2u, 1.0 + {error:?});
        }}"
    );
    let (variables, objectives) = sides();
    Problem::from_constrained_wgsl(&variables, objectives, &limits(), &source).unwrap()
}

#[test]
fn models_take_constraints_and_have_their_gradients_checked() {
    for (model, backend) in [in_rust, in_wgsl, in_wgsl].into_iter().zip(BACKENDS) {
        let right = solver(&model(0.0), &on(backend).points(50));
        assert!(right.check_gradients().unwrap().passed, "{backend}");
        assert_eq!(
            right.constraints(array![[0.5, 1.0, 2.0]].view()).unwrap(),
            array![[0.5, 1.5]]
        );
        let solution = right.run().unwrap();
        let front = solution.front();
        assert!(
            front.len() == 50 && (front.values()[[0, 0]] - 0.5).abs() < 1e-3,
            "{backend}: {:?}",
            solution.summary()
        );
        assert!(
            front
                .variables()
                .outer_iter()
                .all(|x| (x[0] * x[1] - 1.0).abs() < 2e-4 && (x[2] - x[0]).abs() < 2e-4)
        );

        let check = solver(&model(0.5), &on(backend)).check_gradients().unwrap();
        assert!(
            !check.passed && check.objective == "twin" && check.variable == "x[2]",
            "{check}"
        );
    }
}

/// Deb's CTP2. Its constraint is infinitely steep at one end of the front, and gentle elsewhere.
#[test]
fn a_steep_end_does_not_loosen_the_constraint_for_its_neighbours() {
    let text = r#"
        [variables]
        a = { bounds = [0, 1] }
        b = { bounds = [0, 1] }
        [definitions]
        u = "(1 + b) * (1 - sqrt(a / (1 + b)))"
        t = "-0.2 * pi"
        ripple = "0.2 * abs(sin(10 * pi * (sin(t) * (u - 1) + cos(t) * a)))^6"
        [objectives]
        f1 = "a"
        f2 = "u"
        [constraints]
        above = "cos(t) * (u - 1) - sin(t) * a >= ripple"
    "#;
    let (sin, cos) = (-0.2 * std::f64::consts::PI).sin_cos();
    for seed in 0..3 {
        let front = solve(
            &Problem::parse(text).unwrap(),
            &on(Backend::Cpu).points(300).seed(seed),
        )
        .0;
        for row in front.values().rows() {
            let ripple = 0.2
                * (10.0 * std::f64::consts::PI * (sin * (row[1] - 1.0) + cos * row[0]))
                    .sin()
                    .powi(6);
            let excess = ripple - (cos * (row[1] - 1.0) - sin * row[0]);
            let steepness = 10.0 + 0.5 / row[0].sqrt();
            assert!(
                excess < 1e-9 * steepness,
                "seed {seed}: {excess:e} at {row}"
            );
        }
    }
}
