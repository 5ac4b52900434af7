//! `points`: even, complete fronts, against closed forms.

use sfrcg::{Backend, Problem};

use crate::support::*;

fn convex(f1: f64) -> f64 {
    (2.0 - f1.sqrt()).powi(2)
}

#[test]
fn far_more_points_than_starts_cover_a_convex_front() {
    for backend in BACKENDS {
        let front = solve(
            &Problem::load("JOS1").unwrap(),
            &on(backend).starts(10).points(1000),
        )
        .0;
        assert_covers(&front, 1000, convex, [0.0, 4.0], 1);
        assert!((front.values()[[front.knee().unwrap(), 0]] - 1.0).abs() < 0.01);
    }
}

#[test]
fn a_concave_front_over_a_curved_pareto_set() {
    let problem = problem(
        "a = { bounds = [0, 1] }\nb = { start = [-2, 2] }",
        "a",
        "1 - a^2 + (b - sin(6 * a))^2",
    );
    for backend in BACKENDS {
        assert_covers(
            &solve(&problem, &on(backend).points(200)).0,
            200,
            |f1| 1.0 - f1 * f1,
            [0.0, 1.0],
            1,
        );
    }
}

#[test]
fn a_front_in_five_pieces() {
    let curve = |f1: f64| 1.0 - f1.sqrt() - f1 * (10.0 * std::f64::consts::PI * f1).sin();
    for backend in ENGINES {
        let front = solve(
            &Problem::load("examples/zdt3.toml").unwrap(),
            &on(backend).starts(500).points(300),
        )
        .0;
        assert_covers(&front, 300, curve, [0.0, 0.851_832_865], 5);
        assert_eq!(gaps(&front).iter().filter(|&&gap| gap > 0.05).count(), 4);
    }
}

#[test]
fn the_global_front_of_zdt4_is_found_among_its_local_ones() {
    let g = "(91 + sum(x^2 - 10 * cos(4 * pi * x)))";
    let problem = problem(
        "a = { bounds = [0, 1] }\nx = { size = 9, bounds = [-5, 5] }",
        "a",
        &format!("{g} * (1 - sqrt(a / {g}))"),
    );
    assert_covers(
        &solve(&problem, &on(Backend::Cpu).points(200)).0,
        200,
        |f1| 1.0 - f1.sqrt(),
        [0.0, 1.0],
        1,
    );
}

#[test]
fn points_that_win_by_noise_are_dropped_from_zdt6() {
    let (u, g) = (
        "(1 - exp(-4 * x[0]) * sin(6 * pi * x[0])^6)",
        "(1 + 9 * mean(x[1:])^0.25)",
    );
    let problem = problem(
        "x = { size = 10, bounds = [0, 1] }",
        u,
        &format!("{g} * (1 - ({u} / {g})^2)"),
    );
    for backend in ENGINES {
        assert_covers(
            &solve(&problem, &on(backend).points(200)).0,
            200,
            |f1| 1.0 - f1 * f1,
            [0.280_775_319, 1.0],
            1,
        );
    }
}

#[test]
fn where_two_branches_cross_only_the_better_one_stays() {
    // Two narrow valleys, at b = 1 and b = -1, whose straight fronts cross at a shallow angle.
    let f2 = "1 - a + 50 * (b^2 - 1)^2 + 0.02 * (a - 0.5) * (3 * b - b^3) / 2";
    let problem = problem(
        "a = { bounds = [0, 1] }\nb = { start = [-1.5, 1.5] }",
        "a",
        f2,
    );
    assert_covers(
        &solve(&problem, &on(Backend::Cpu).points(500)).0,
        500,
        |f1| 1.0 - f1 - 0.02 * (f1 - 0.5).abs(),
        [0.0, 1.0],
        1,
    );
}

#[test]
fn objectives_that_agree_give_one_row_and_say_why() {
    for backend in ENGINES {
        let (front, summary) = solve(
            &problem("x = { size = 3, start = [-3, 3] }", "sum(x^2)", "sum(x^4)"),
            &on(backend).points(50),
        );
        assert!(
            front.len() == 1 && summary.notes.len() == 1 && has_note(&summary, "do not conflict"),
            "{summary:?}"
        );
    }
}

#[test]
fn a_front_without_an_end_is_cut_at_the_start_ranges() {
    for (name, reach) in [("Lov3", 100.0), ("MMR1", 1.0), ("SLC1", 5.0), ("VU1", 3.0)] {
        for backend in ENGINES {
            let (front, summary) = solve(&Problem::load(name).unwrap(), &on(backend).points(100));
            let furthest = front.variables().fold(0.0f64, |most, x| most.max(x.abs())) / reach;
            assert!(
                front.len() == 100
                    && has_note(&summary, "no end")
                    && (0.95..1.01).contains(&furthest),
                "{name} on {backend}: {furthest}"
            );
        }
    }
}

#[test]
fn the_same_seed_gives_the_same_front_and_few_points_keep_the_ends() {
    let problem = Problem::load("Far1").unwrap();
    let front =
        |count, threads| solve(&problem, &on(Backend::Cpu).points(count).threads(threads)).0;
    let dense = front(200, 1);
    assert_eq!(dense, front(200, 3));
    for count in [2, 3, 7] {
        let (few, many) = (pairs(&front(count, 2)), pairs(&dense));
        assert!(
            few.len() == count
                && (few[0][0] - many[0][0]).abs() < 1e-6
                && (few[count - 1][1] - many[199][1]).abs() < 1e-6
        );
    }
}

#[test]
fn the_examples_with_data_reach_their_known_ends() {
    for backend in ENGINES {
        let front = |name| {
            pairs(
                &solve(
                    &Problem::load(name).unwrap(),
                    &on(backend).starts(500).points(100),
                )
                .0,
            )
        };
        let (portfolio, regression) = (
            front("examples/portfolio.toml"),
            front("examples/regression.toml"),
        );
        // The cap of 0.4 in each of the two best assets and the rest in the third; and no weights at all.
        let text = std::fs::read_to_string("examples/data/returns.csv").unwrap();
        let mut returns: Vec<f64> = text
            .split([',', '\n'])
            .filter_map(|cell| cell.parse().ok())
            .collect();
        returns.sort_by(|a, b| b.total_cmp(a));
        let most = 0.4 * (returns[0] + returns[1]) + 0.2 * returns[2];
        assert!(portfolio.len() == 100 && (portfolio[99][1] - most).abs() < 1e-9);
        assert!(regression.len() == 100 && regression[99][1] < 1e-9);
    }
}

#[test]
fn steep_distant_and_tiny_fronts_are_not_mistaken_for_endless_or_single() {
    for (variable, f1, f2, ends) in [
        ("bounds = [1e-5, 1]", "x", "1 / x", [1e-5, 1.0]),
        ("bounds = [0, 1e8]", "(x - 1)^2", "(x - 2)^2", [1.0, 2.0]),
        (
            "start = [0, 1], bounds = [0, 1e7]",
            "(x - 2e6)^2",
            "(x - 3e6)^2",
            [2e6, 3e6],
        ),
        (
            "bounds = [-10, 10]",
            "x + 1 / (1 + exp(-100 * x))",
            "-x",
            [-10.0, 10.0],
        ),
    ] {
        let (front, summary) = solve(
            &problem(&format!("x = {{ {variable} }}"), f1, f2),
            &on(Backend::Cpu).points(100),
        );
        assert!(
            front.len() == 100
                && summary
                    .notes
                    .iter()
                    .all(|note| note.contains("far wider than the front")),
            "{f1}: {summary:?}"
        );
        assert!(
            [0, 99]
                .into_iter()
                .zip(ends)
                .all(|(row, end)| (front.variables()[[row, 0]] / end - 1.0).abs() < 1e-4),
            "{f1}"
        );
    }
}

#[test]
fn a_loose_tolerance_does_not_collapse_a_front() {
    let problem = problem(
        "x = { size = 2, start = [-1, 1] }",
        "1e-3 * sum(x^2)",
        "(x[0] - 1)^2 + x[1]^2",
    );
    assert_eq!(
        solve(&problem, &on(Backend::Cpu).tolerance(1e-6).points(100))
            .0
            .len(),
        100
    );
}

#[test]
fn poles_and_fronts_beyond_the_start_range_are_cut_sensibly() {
    let options = on(Backend::Cpu).points(100);
    let (front, summary) = solve(
        &problem("x = { start = [0, 1] }", "(x - 2)^2", "exp(-x)"),
        &options,
    );
    assert_covers(&front, 100, |f1| (-2.0 - f1.sqrt()).exp(), [0.0, 1.0], 1);
    assert!(has_note(&summary, "no end"));
    let (front, summary) = solve(
        &problem("x = { bounds = [0, 1] }", "x", "1 / x"),
        &options.starts(16),
    );
    assert!(front.len() == 100 && front.values()[[0, 1]] < 1e3 && has_note(&summary, "no end"));
}
