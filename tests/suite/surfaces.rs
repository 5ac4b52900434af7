//! Three objectives.

use sfrcg::indicators::{hypervolume_3d, igd};
use sfrcg::ndarray::{Array2, ArrayView1, ArrayViewMut1, ArrayViewMut2, array};
use sfrcg::{Backend, Coverage, Front, Method, Objective, Pick, Problem, Variable};

use crate::support::*;

fn three(variables: &str, objectives: [&str; 3], more: &str) -> Problem {
    let text = problem_text(variables, objectives[0], objectives[1]);
    Problem::parse(&format!("{text}f3 = \"{}\"\n{more}", objectives[2]))
        .unwrap_or_else(|error| panic!("{error}"))
}

/// Its front is the triangle where the objectives sum to 1.
fn triangle() -> Problem {
    three(
        "x = { size = 3, bounds = [0, 1] }",
        ["x[0]", "x[1]", "x[2]"],
        "[constraints]\nsum = 'sum(x) >= 1'",
    )
}

/// How far a point of the triangle is from the nearest row on average, beside the centres of as many hexagons.
fn unevenness(front: &Front) -> f64 {
    let grid = (0..60).flat_map(|i| {
        (0..60 - i).flat_map(move |j| [i, j, 59 - i - j].map(|k| (f64::from(k) + 1.0 / 3.0) / 60.0))
    });
    let grid = Vec::from_iter(grid);
    let grid = Array2::from_shape_vec((grid.len() / 3, 3), grid).unwrap();
    igd(front.values(), grid.view()).unwrap()
        / (0.3772 * (0.75f64.sqrt() / front.len() as f64).sqrt())
}

#[test]
fn a_triangle_is_covered_evenly_on_every_back_end() {
    for backend in BACKENDS {
        let (front, summary) = solve(&triangle(), &on(backend).points(80));
        assert_eq!(
            (front.values().dim(), summary.coverage),
            ((80, 3), Some(Coverage::Settled))
        );
        assert!(
            front
                .values()
                .outer_iter()
                .all(|f| (f.sum() - 1.0).abs() < 1e-8)
        );
        assert!(
            front
                .values()
                .columns()
                .into_iter()
                .all(|column| column.iter().any(|&value| value < 1e-6))
        );
        assert!(unevenness(&front) < 1.15, "{}", unevenness(&front));
    }
}

#[test]
fn a_hole_stays_empty_and_a_kink_is_followed() {
    let more = "[constraints]\nsum = 'sum(x) == 1'\nhole = 'sum((x - 1/3)^2) >= 0.04'";
    let problem = three(
        "x = { size = 3, bounds = [0, 1] }\ny = { bounds = [-1, 1] }",
        ["x[0] + abs(y)", "x[1]", "x[2]"],
        more,
    );
    let (front, _) = solve(&problem, &on(Backend::Cpu).points(100));
    let radius = |f: ArrayView1<f64>| {
        f.iter()
            .map(|own| (own - 1.0 / 3.0).powi(2))
            .sum::<f64>()
            .sqrt()
    };
    assert!(
        front.len() == 100
            && front
                .values()
                .outer_iter()
                .all(|f| radius(f) > 0.2 - 1e-8 && (f.sum() - 1.0).abs() < 1e-7)
    );
}

#[test]
fn a_surface_may_be_a_curve_or_a_point() {
    let (curve, _) = solve(
        &three(
            "x = { bounds = [-1, 2] }",
            ["x^2", "3 * x^2", "(x - 1)^2"],
            "",
        ),
        &on(Backend::Cpu).points(50),
    );
    let x = curve.variables().column(0).to_vec();
    assert!(x.len() == 50 && x[0].abs() < 1e-3 && (x[49] - 1.0).abs() < 1e-3);
    assert!(
        x.windows(2)
            .all(|pair| (0.005..0.045).contains(&(pair[1] - pair[0]))),
        "{x:?}"
    );
    let (point, summary) = solve(
        &three(
            "x = { bounds = [-1, 2] }",
            ["x^2", "3 * x^2", "exp(x^2)"],
            "",
        ),
        &on(Backend::Cpu).points(50),
    );
    assert!(point.len() == 1 && has_note(&summary, "do not conflict"));
}

#[test]
fn a_discrete_front_is_whole() {
    let problem = three(
        "k = { size = 3, bounds = [0, 6], integer = true }",
        ["k[0]", "k[1]", "k[2]"],
        "[constraints]\nsum = 'sum(k) >= 6'",
    );
    let (front, summary) = solve(&problem, &on(Backend::Cpu));
    assert!(
        front.len() == 28
            && summary.exhaustive
            && front.values().outer_iter().all(|f| f.sum() == 6.0)
    );
}

#[test]
fn a_mixed_surface_takes_the_best_assignment_everywhere() {
    let variables = "x = { size = 2, bounds = [0, 1] }\nk = { bounds = [0, 2], integer = true }";
    let problem = three(
        variables,
        ["x[0]", "x[1]", "3 - x[0] - x[1] + (x[0] - k / 2)^2"],
        "",
    );
    let (front, _) = solve(&problem, &on(Backend::Cpu).points(60));
    let excess = |x: ArrayView1<f64>| (x[0] - x[2] / 2.0).abs() - 0.25;
    assert!(
        front.len() == 60
            && front
                .variables()
                .outer_iter()
                .all(|x| excess(x) < 0.03 && x[2].fract() == 0.0)
    );
}

#[test]
fn a_model_gives_its_third_objective_after_its_constraints() {
    let sides =
        |x: ArrayView1<f64>, mut first: ArrayViewMut1<f64>, mut second: ArrayViewMut1<f64>| {
            (first[0], second[1]) = (1.0, 1.0);
            [x[0], x[1]]
        };
    let area =
        |x: ArrayView1<f64>, mut values: ArrayViewMut1<f64>, mut slopes: ArrayViewMut2<f64>| {
            (values[0], slopes[[0, 0]], slopes[[0, 1]]) = (x[0] * x[1], x[1], x[0]);
        };
    let objectives = [
        Objective::minimize("width"),
        Objective::minimize("height"),
        Objective::maximize("area"),
    ];
    let problem = Problem::from_three_objective_model(
        &[Variable::vector("x", 2).bounds(1.0, 2.0)],
        objectives,
        sides,
        &[],
        area,
    )
    .unwrap();
    assert!(
        solver(&problem, &on(Backend::Cpu))
            .check_gradients()
            .unwrap()
            .passed
    );
    let (front, _) = solve(&problem, &on(Backend::Cpu).points(40));
    assert!(front.len() == 40 && front.values().outer_iter().all(|f| f[2] == f[0] * f[1]));
    assert!(
        front
            .values()
            .column(2)
            .iter()
            .any(|&area| area > 4.0 - 1e-6)
    );
}

#[test]
fn a_pick_takes_two_limits_or_three_weights() {
    let bowls = three(
        "x = { size = 2, bounds = [-1, 2] }",
        ["sum(x^2)", "sum((x - [1, 0])^2)", "sum((x - [0, 1])^2)"],
        "",
    );
    let at = |problem: &Problem, pick| {
        solve(problem, &on(Backend::Cpu).pick(pick))
            .0
            .variables()
            .to_owned()
    };
    let off = at(&bowls, Pick::weights([5.0, 2.0, 3.0])) - array![[0.2, 0.3]];
    assert!(off.iter().all(|own| own.abs() < 1e-6), "{off}");
    let off = at(&triangle(), Pick::within(["f3 <= 0.1", "f1 <= 0.3"])) - array![[0.3, 0.6, 0.1]];
    assert!(off.iter().all(|own| own.abs() < 1e-7), "{off}");
    let error = sfrcg::solve(
        &triangle(),
        &on(Backend::Cpu).pick(Pick::within(["f1 <= -1", "f2 <= 1"])),
    )
    .unwrap_err();
    assert_mentions(&error.to_string(), &["no design has `f1 <= -1`"]);
}

#[test]
fn the_hypervolume_counts_the_dominated_cubes() {
    for seed in 1..20 {
        let points = Array2::from_shape_fn((12, 3), |(row, i)| {
            ((seed * (row + 3) * (i + 5) + row * row * (i + 1)) % 7) as f64
        });
        let cubes = (0..216).map(|k| [k % 6, k / 6 % 6, k / 36].map(f64::from));
        let count = cubes
            .filter(|cube| {
                points
                    .outer_iter()
                    .any(|own| (0..3).all(|i| own[i] <= cube[i]))
            })
            .count();
        assert_eq!(
            hypervolume_3d(points.view(), [6.0; 3]).unwrap(),
            count as f64
        );
    }
}

#[test]
fn the_commands_take_three_objectives_and_refuse_four() {
    let folder = Folder::new();
    let text = std::fs::read_to_string("examples/tank.toml").unwrap();
    folder.write("tank.toml", &text);
    let summary = folder
        .json("solve tank.toml --backend cpu --points 40 --out f.csv --plot f.svg --plot f.html");
    assert!(
        folder.read("f.csv").starts_with("cost,loss,litres,radius,")
            && summary["ends"].as_array().unwrap().len() == 3
    );
    assert_mentions(&folder.read("f.svg"), &["litres (maximised)"]);
    let measured = folder.json("metrics f.csv --maximize litres --reference f.csv");
    assert!(
        measured["igd"] == 0.0
            && measured["purity"] == 1.0
            && measured["ref_point"].as_array().unwrap().len() == 3
    );
    folder.run("eval tank.toml --at f.csv --out e.csv");
    assert!(
        folder
            .read("e.csv")
            .starts_with("cost,loss,litres,d(cost)/d(radius)")
    );
    folder.fails(
        "solve tank.toml --prices",
        2,
        &["three objectives cannot use prices"],
    );
    folder.fails(
        "solve tank.toml --checkpoint c",
        2,
        &["three objectives cannot use a checkpoint"],
    );
    folder.write(
        "four.toml",
        text.replace("[constraints]", "tall = 'height'\n[constraints]"),
    );
    folder.fails(
        "solve four.toml",
        2,
        &["two or three objectives, not 4", "[constraints]"],
    );
    assert_refused(
        sfrcg::solve(&triangle(), &on(Backend::Cpu).method(Method::Classic)),
        &["published for two"],
    );
}

#[test]
fn designs_that_differ_only_in_the_last_digits_of_a_range_are_all_kept() {
    let variables = "k = { size = 2, bounds = [0, 11], integer = true }";
    let problem = three(variables, ["k[0]", "k[1]", "0.1^k[0] + 0.1^k[1]"], "");
    let (front, summary) = solve(&problem, &on(Backend::Cpu));
    assert!(front.len() == 144 && summary.exhaustive, "{}", front.len());
}

#[test]
fn no_row_is_only_weakly_efficient() {
    // Where the second piece is the larger, `y` buys nothing.
    let third = "max(1 - 2 * x[0] - 2 * x[1], 0.3 - 0.3 * x[0])";
    let problem = three(
        "x = { size = 2, bounds = [0, 1] }",
        ["x[0]", "x[1]", third],
        "",
    );
    let (front, summary) = solve(&problem, &on(Backend::Cpu).points(100));
    assert_eq!(summary.coverage, Some(Coverage::Settled));
    for f in front.values().outer_iter() {
        assert!(f[1] <= (0.35 - 0.85 * f[0]).max(0.0) + 1e-4, "{f}");
    }
}

#[test]
fn a_surface_that_little_of_the_box_maps_to_has_no_hole() {
    let [a, b] = ["x[0]^100 * pi / 2", "x[1]^100 * pi / 2"];
    let objectives = [
        format!("cos({a}) * cos({b})"),
        format!("cos({a}) * sin({b})"),
        format!("sin({a})"),
    ];
    let objectives = objectives.map(|own| format!("(1 + (x[2] - 0.5)^2) * {own}"));
    let problem = three(
        "x = { size = 3, bounds = [0, 1] }",
        objectives.each_ref().map(String::as_str),
        "",
    );
    let (front, _) = solve(&problem, &on(Backend::Cpu).points(90));
    // By symmetry, each objective is the least on a third of the sphere.
    for i in 0..3 {
        let rows = front.values();
        let count = rows
            .outer_iter()
            .filter(|f| f.iter().all(|&own| own >= f[i]))
            .count();
        assert!((24..=37).contains(&count), "{count} for objective {i}");
    }
}
