//! Fronts that are easy to get wrong, and what a run says of its own front.

use sfrcg::{Backend, Coverage, MarkKind, Options, Problem};

use crate::support::*;

fn zdt4(size: usize) -> Problem {
    let g = "(1 + sum(x^2 - 10 * cos(4 * pi * x) + 10))";
    let variables = format!("a = {{ bounds = [0, 1] }}\nx = {{ size = {size}, bounds = [-5, 5] }}");
    problem(&variables, "a", &format!("{g} * (1 - sqrt(a / {g}))"))
}

#[test]
fn the_best_valley_and_both_ends_are_found_on_every_seed() {
    let ripples = |x: &str| format!("mean({x}^2 - 10 * cos(2 * pi * {x}) + 10)");
    let rippled = problem(
        "x = { size = 3, bounds = [-5, 5] }",
        &ripples("x"),
        &ripples("(x - 1.5)"),
    );
    for seed in 0..3 {
        let options = on(Backend::Cpu).seed(seed).points(100).starts(100);
        let (front, summary) = solve(&zdt4(19), &options);
        assert_covers(&front, 100, |f1| 1.0 - f1.sqrt(), [0.0, 1.0], 1);
        assert_eq!(summary.coverage, Some(Coverage::Settled));
        let ends = pairs(&solve(&rippled, &options).0);
        assert!(ends[0][0] < 1e-9 && ends[99][1] < 1e-9, "seed {seed}");
    }
}

#[test]
fn a_run_starved_of_its_budget_is_doubtful_and_more_effort_cures_it() {
    let options = on(Backend::Cpu).points(100);
    let starved = solve(&zdt4(19), &options.clone().effort(0.001)).1;
    assert!(
        starved.coverage == Some(Coverage::Doubtful) && has_note(&starved, "raise effort"),
        "{starved:?}"
    );
    assert_eq!(
        solve(&zdt4(19), &options).1.coverage,
        Some(Coverage::Settled)
    );
    assert_eq!(
        solve(&zdt4(2), &on(Backend::Cpu).starts(10)).1.coverage,
        None
    );
    assert_refused(
        sfrcg::Solver::new(&zdt4(2), &Options::new().effort(0.0)),
        &["effort"],
    );
}

/// The corner is not a maximum in disguise, so it is not softened and descents stall on it.
#[test]
fn a_stretch_where_seeds_do_not_converge_is_doubtful_and_marked() {
    let corner = "where(b < 0, sin(-b), b)";
    let problem = problem(
        "a = { bounds = [0, 1] }\nb = { bounds = [-1, 1] }",
        "(a - 1)^2 + (b - 0.2)^2",
        &format!("a + {corner}"),
    );
    let (front, summary) = solve(&problem, &on(Backend::Cpu).points(100));
    assert!(
        summary.coverage == Some(Coverage::Doubtful) && has_note(&summary, "converge"),
        "{summary:?}"
    );
    assert!(
        front
            .marks()
            .iter()
            .any(|mark| mark.kind == MarkKind::Doubtful)
    );
    assert!(!has_note(&summary, "do not conflict"));
}

#[test]
fn a_front_is_cut_only_if_it_has_no_end() {
    let options = on(Backend::Cpu).points(100);
    let short_sales = problem(
        "y = { size = 2, start = [-1, 1] }",
        "norm(y / sum(y))",
        "-y[0] / sum(y)",
    );
    let (front, summary) = solve(&short_sales, &options);
    assert!(
        summary.coverage == Some(Coverage::Cut) && front.values()[[99, 0]] < 100.0,
        "{summary:?}"
    );
    assert_eq!(
        Vec::from_iter(front.marks().iter().map(|mark| (&mark.kind, mark.rows))),
        [(&MarkKind::Cut, [99, 99])]
    );

    // The pole at y = 0 is not on the front.
    let beside_a_pole = problem(
        "x = { bounds = [0, 1] }\ny = { bounds = [0, 1] }",
        "x * y",
        "1 / (x + 0.01) + x / y",
    );
    let (front, summary) = solve(&beside_a_pole, &options);
    assert!(
        summary.coverage == Some(Coverage::Settled)
            && (front.values()[[0, 1]] - 100.0).abs() < 1e-3,
        "{summary:?}"
    );
}

#[test]
fn a_shallow_tail_is_kept_and_a_flat_one_is_not_on_every_back_end() {
    let variables = "a = { bounds = [0, 2] }\nb = { bounds = [-1, 1] }";
    for backend in BACKENDS {
        let options = on(backend).points(100);
        let shallow = solve(
            &problem(
                variables,
                "a + b^2",
                "1e6 * max(0, 1 - a) + 0.01 * (2 - a) + b^2",
            ),
            &options,
        )
        .0;
        assert!(
            pairs(&shallow).iter().filter(|f| f[0] > 1.0).count() > 25
                && shallow.values()[[99, 0]] > 1.999,
            "{backend}"
        );
        let flat = solve(
            &problem(variables, "a / 2 + b^2", "1 - sqrt(a / 2)"),
            &options,
        )
        .0;
        assert_covers(&flat, 100, |f1| 1.0 - f1.sqrt(), [0.0, 1.0], 1);
    }
}

#[test]
fn points_are_spread_evenly_on_logarithmic_axes() {
    let problem = problem("x = { bounds = [1e-6, 1] }", "x", "1 / x");
    let front = solve(
        &problem,
        &on(Backend::Cpu).points(61).log_spacing([true; 2]),
    )
    .0;
    for (row, [x, _]) in pairs(&front).into_iter().enumerate() {
        assert!(
            (x.log10() + 6.0 - 0.1 * row as f64).abs() < 0.01,
            "row {row}: {x}"
        );
    }
    let negative = crate::support::problem("x = { bounds = [-1, 1] }", "x", "1 - x");
    assert!(has_note(
        &solve(
            &negative,
            &on(Backend::Cpu).points(9).log_spacing([true, false])
        )
        .1,
        "below zero"
    ));
}

#[test]
fn the_default_starts_stop_when_they_find_nothing_new() {
    let starts =
        |name: &str, options: Options| solve(&Problem::load(name).unwrap(), &options).1.starts;
    assert!(starts("SLC2", on(Backend::Cpu).points(50)) < 200);
    assert_eq!(starts("Far1", on(Backend::Cpu).points(50)), 4000);
    assert_eq!(starts("SLC2", on(Backend::Cpu).points(50).starts(333)), 333);
    assert_eq!(starts("SLC2", on(Backend::Cpu)), 1000);
}

/// The counts differ a little between instruction sets, which round differently. A change that moves one
/// by more than a third is a gain or a loss to look into.
#[test]
fn filling_takes_the_evaluations_that_it_used_to() {
    for (name, pinned) in [
        ("JOS1", 1_200.0),
        ("Far1", 18_300.0),
        ("examples/regression.toml", 1_500.0),
        ("examples/lasso.toml", 8_600.0),
        ("examples/beam.toml", 29_300.0),
        ("examples/portfolio.toml", 9_500.0),
    ] {
        let counted = solve(
            &Problem::load(name).unwrap(),
            &on(Backend::Cpu).points(1000),
        )
        .1
        .fill_evaluations;
        assert!(
            (0.75..1.33).contains(&(counted as f64 / pinned)),
            "{name}: {counted}"
        );
    }
}

#[test]
fn a_gpu_fills_in_few_round_trips_and_makes_most_of_the_evaluations() {
    // The fused engine hands no starts to the CPU core, so all that it finishes belongs to the filling.
    let summary = solve(
        &Problem::load("Far1").unwrap(),
        &on(Backend::GpuFused).points(1000),
    )
    .1;
    assert!(
        (1..150).contains(&summary.fill_round_trips)
            && 2 * summary.finish_evaluations < summary.fill_evaluations,
        "{summary:?}"
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_lack_of_memory_is_an_error_that_keeps_what_was_found() {
    let folder = Folder::new();
    let line = "solve JOS1 --set n=20000 --points 5000 --backend cpu --threads 2 --out front.csv";
    let script = format!("ulimit -v 900000; exec \"$0\" {line}");
    let mut shell = std::process::Command::new("sh");
    let output = shell
        .current_dir(folder.path(""))
        .args(["-c", &script, env!("CARGO_BIN_EXE_sfrcg")])
        .output()
        .unwrap();
    assert_exit(&output, 1, &["out of memory", "MiB", "fewer points"]);
    assert!(!folder.rows("front.csv").is_empty());
}

#[test]
fn asking_for_few_points_raises_no_doubt() {
    let concave = r#"
        [variables]
        x = { size = 30, bounds = [0, 1] }
        [definitions]
        g = "1 + 9/29 * sum(x[1:])"
        [objectives]
        a = "x[0]"
        b = "g * (1 - (x[0] / g)^2)"
    "#;
    for points in [2, 5, 50] {
        let (front, summary) = solve(
            &Problem::parse(concave).unwrap(),
            &on(Backend::Cpu).points(points),
        );
        assert_eq!(
            (front.len(), summary.coverage),
            (points, Some(Coverage::Settled)),
            "{:?}",
            summary.notes
        );
    }
}
