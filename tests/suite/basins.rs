//! Fronts that no descent from a random start leads to, and the evidence that a run gives.

use std::f64::consts::PI;

use sfrcg::{Backend, Coverage, Front, Options, Problem, Summary};

use crate::support::*;
use crate::trust::constrained;

fn deceptive(name: &str, options: Options) -> (Front, Summary) {
    let problem = Problem::load(format!("benches/fronts/problems/deceptive/{name}.toml")).unwrap();
    let (front, summary) = solve(&problem, &options.points(100));
    assert_eq!(
        summary.coverage,
        Some(Coverage::Settled),
        "{name}: {summary:?}"
    );
    (front, summary)
}

fn concave(f1: f64) -> f64 {
    1.0 - f1 * f1
}

#[test]
fn a_rippled_or_flat_violation_does_not_hide_the_feasible_region() {
    assert_covers(
        &deceptive("ripple_cap", on(Backend::Cpu)).0,
        100,
        |f1| 1.0 - f1.sqrt(),
        [0.0, 1.0],
        1,
    );
    assert_covers(
        &deceptive("plateau_cap", on(Backend::Cpu)).0,
        100,
        concave,
        [0.0, 1.0],
        1,
    );
}

#[test]
fn without_points_the_searches_still_run_before_nothing_is_called_feasible() {
    let problem = Problem::load("benches/fronts/problems/deceptive/ripple_cap.toml").unwrap();
    let (front, summary) = solve(&problem, &on(Backend::Cpu).starts(16));
    assert!(
        pairs(&front)
            .iter()
            .all(|f| (f[1] - 1.0 + f[0].sqrt()).abs() < 1e-4)
    );
    assert!(front.len() > 1 && summary.coverage.is_none() && has_note(&summary, "no start met"));
}

#[test]
fn every_feasible_island_is_found() {
    let first = 0.8f64.asin() / (10.0 * PI);
    let front = deceptive("lost_islands", on(Backend::Cpu)).0;
    assert_covers(
        &front,
        100,
        |f1| 0.4 + concave(f1 - 0.4),
        [0.4 + first, 1.3 - first],
        5,
    );
}

#[test]
fn objectives_that_seem_not_to_conflict_are_each_minimised_over_the_whole_box() {
    assert_covers(
        &deceptive("biased_end", on(Backend::Cpu)).0,
        100,
        |f1| 1.5 - f1,
        [0.0, 1.5],
        1,
    );
    for seed in 0..3 {
        let biased = problem(
            "t = { bounds = [0, 1] }\ny = { bounds = [0, 1] }",
            "(1 + y) * (1 - t^2000)",
            "(1 + y) * t^2000",
        );
        assert_covers(
            &solve(&biased, &on(Backend::Cpu).points(50).seed(seed)).0,
            50,
            |f1| 1.0 - f1,
            [0.0, 1.0],
            1,
        );
    }
}

#[test]
fn a_root_of_a_kink_converges_where_it_is_defined_and_nowhere_else() {
    assert_covers(
        &deceptive("root_of_max", on(Backend::Cpu)).0,
        100,
        concave,
        [0.0, 1.0],
        1,
    );
    let partial = constrained(
        "t = { bounds = [0, 1] }\ny = { bounds = [-1, 1] }",
        ["t", "1 - t + sqrt(max(y, 2 * y))"],
        &["y <= 0.5"],
    );
    let front = solve(&partial, &on(Backend::Cpu).points(20)).0;
    assert!(!front.is_empty() && front.variables().column(1).iter().all(|&y| y >= 0.0));
}

#[test]
fn basins_that_mix_the_variables_are_searched_on_every_back_end() {
    let text =
        std::fs::read_to_string("benches/fronts/problems/deceptive/turned_valleys.toml").unwrap();
    let problem = Problem::parse_with(&text, &sfrcg::Parameters::new().number("n", 6.0)).unwrap();
    for backend in BACKENDS {
        let (front, summary) = solve(&problem, &on(backend).points(100).starts(64));
        assert_covers(&front, 100, |f1| 1.0 - f1.sqrt(), [0.0, 1.0], 1);
        assert_mentions(
            summary.evidence.as_ref().unwrap(),
            &["0 of 64 starts", "searches of the whole box"],
        );
    }
}

#[test]
fn one_basin_costs_no_population_search_and_the_summary_says_so() {
    let folder = Folder::new();
    let summary = folder.json("solve FF1 --points 50 --starts 100 --backend cpu");
    assert_eq!(
        summary["evidence"],
        "100 of 100 starts reached this front; no other basin was seen"
    );
    assert_mentions(&folder.run("solve FF1 --points 50"), &["\nevidence: "]);
}

#[test]
fn points_at_cusps_are_found_from_values_alone_and_the_note_says_so() {
    // Only the tips of thin spikes reach the line on which the objectives sum to 1.
    let spikes = "(x[0] + x[1] - 1) / (0.75 * sqrt(abs(sin(2.5 * pi * (x[0] - x[1] + 1))))) >= 1";
    let problem = constrained(
        "x = { size = 2, bounds = [0, 1] }",
        ["x[0]", "x[1]"],
        &[spikes],
    );
    let (front, summary) = solve(
        &problem,
        &on(Backend::Cpu).points(50).effort(0.1).starts(200),
    );
    for tip in [0.2, 0.4, 0.6, 0.8] {
        let is_there = |f: &[f64; 2]| (f[0] - tip).abs().max((f[1] - 1.0 + tip).abs()) < 1e-3;
        assert!(pairs(&front).iter().any(is_there), "{tip}: {front:?}");
    }
    assert!(
        summary.coverage == Some(Coverage::Doubtful) && has_note(&summary, "values alone"),
        "{summary:?}"
    );
}
