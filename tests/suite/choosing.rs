//! Picks, prices, sweeps, and starting from an earlier front.

use sfrcg::{Backend, ErrorKind, Front, Options, Parameters, Pick, Problem, Sweep};

use crate::support::*;

/// The front has `b = least` and `a` from 0 to 2.
const BOWLS: &str = r#"
    [parameters]
    least = 1
    [variables]
    a = { bounds = [-5, 5] }
    b = { bounds = [-5, 5] }
    [objectives]
    near = "a^2"
    gain = { maximize = "-(a - 2)^2 - b^2" }
    [constraints]
    floor = "3 * b >= 3 * least"
    slack = "a + b <= 9"
"#;

fn picked(problem: &Problem, options: Options, pick: Pick) -> Front {
    let (front, _) = solve(problem, &options.pick(pick));
    assert_eq!(front.len(), 1);
    front
}

#[test]
fn a_pick_is_the_exact_design_with_or_without_a_saved_front() {
    let problem = Problem::parse(BOWLS).unwrap();
    let saved = solve(&problem, &on(Backend::Cpu).points(7))
        .0
        .variables()
        .to_owned();
    for (pick, a) in [
        (Pick::within(["near <= 0.3"]), 0.3f64.sqrt()),
        (Pick::within(["-1.09 <= gain"]), 1.7),
        (Pick::within(["near < 50"]), 2.0),
        (Pick::weights([1.0, 4.0]), 1.6),
        (Pick::weights([1.0, 0.0]), 0.0),
        (Pick::knee(), 1.0),
    ] {
        for options in [
            on(Backend::Cpu),
            on(Backend::Gpu),
            on(Backend::Cpu).starts_from(saved.clone()),
        ] {
            let found = picked(&problem, options, pick.clone()).variables()[[0, 0]];
            assert!((found - a).abs() < 1e-5, "{pick:?} gives {found}");
        }
    }
    let (_, summary) = solve(
        &problem,
        &on(Backend::Cpu)
            .starts_from(saved)
            .pick(Pick::within(["near <= 0.3"])),
    );
    assert!(summary.evaluations + summary.fill_evaluations < 500);
}

#[test]
fn a_saved_front_that_no_longer_holds_is_searched_from() {
    let saved = solve(
        &Problem::parse(BOWLS).unwrap(),
        &on(Backend::Cpu).points(20),
    )
    .0;
    let eased = Problem::parse_with(BOWLS, &Parameters::new().number("least", 0.0)).unwrap();
    let options = on(Backend::Cpu).starts_from(saved.variables().to_owned());
    let found = picked(&eased, options, Pick::within(["gain >= -0.25"]));
    assert!((found.variables()[[0, 0]] - 1.5).abs() < 1e-6);
}

#[test]
fn a_limit_in_a_jump_gives_the_end_of_the_piece_before_it() {
    let zdt3 = Problem::load("examples/zdt3.toml").unwrap();
    let second = |x: f64| 1.0 - x.sqrt() - x * (10.0 * std::f64::consts::PI * x).sin();
    let least = (0..350_000)
        .map(|k| second(1e-6 * f64::from(k)))
        .fold(f64::INFINITY, f64::min);
    let found = picked(&zdt3, on(Backend::Cpu), Pick::within(["f1 <= 0.35"]));
    assert!((found.values()[[0, 1]] - least).abs() < 1e-8);
}

#[test]
fn a_pick_chooses_among_all_discrete_designs_however_few_points_are_asked_for() {
    let problem = problem(
        "k = { bounds = [0, 500], integer = true }",
        "k",
        "(500 - k)^2",
    );
    let found = picked(
        &problem,
        on(Backend::Cpu).points(5),
        Pick::within(["f1 <= 123.9"]),
    );
    assert_eq!(found.variables()[[0, 0]], 123.0);
}

#[test]
fn prices_agree_with_differences_of_solved_problems() {
    let text = std::fs::read_to_string("examples/beam.toml").unwrap();
    let deflection = |text: &str, cost: f64| {
        let pick = Pick::within([format!("cost <= {cost}")]);
        picked(
            &Problem::parse(text).unwrap(),
            on(Backend::Cpu).prices(true),
            pick,
        )
    };
    // Three constraints bind here.
    let cost = 2.42;
    let front = deflection(&text, cost);
    let price = |name: &str| {
        front.outputs()[[
            0,
            front
                .output_names()
                .iter()
                .position(|own| *own == format!("d(deflection)/d({name})"))
                .unwrap(),
        ]]
    };
    let second = |text: &str, cost| deflection(text, cost).values()[[0, 1]];
    let slope = (second(&text, cost + 1e-4) - second(&text, cost - 1e-4)) / 2e-4;
    assert!((price("cost") / slope - 1.0).abs() < 1e-3);
    for (name, side, step) in [
        ("shear", "<= 13600", 1.0),
        ("fit", "<= width", 1e-5),
        ("buckling", ">= 6000", 1.0),
    ] {
        let moved = |by: f64| second(&text.replace(side, &format!("{side} + {by}")), cost);
        let difference = (moved(step) - moved(-step)) / (2.0 * step);
        assert!(
            (price(name) / difference - 1.0).abs() < 1e-3,
            "{name}: {} against {difference}",
            price(name)
        );
    }
    assert_eq!(price("bending"), 0.0);
}

#[test]
fn a_price_that_is_not_unique_is_nan() {
    let twice = format!("{BOWLS}\nagain = \"b >= least\"");
    let (front, _) = solve(
        &Problem::parse(&twice).unwrap(),
        &on(Backend::Cpu).points(9).prices(true),
    );
    let prices = front.outputs();
    assert!(
        prices[[0, 0]].is_nan()
            && prices[[8, 0]].is_nan()
            && prices.column(2).iter().all(|&price| price == 0.0)
    );
    for row in 1..8 {
        let a = front.variables()[[row, 0]];
        assert!((prices[[row, 0]] - (2.0 - a) / a).abs() < 1e-5);
    }
    assert!(prices.column(1).iter().all(|price| price.is_nan()));

    let corner = problem(
        "x = { bounds = [0, 2] }",
        "x",
        "max(3 - 2 * x, 1.5 - x / 2)",
    );
    let at = |pick| picked(&corner, on(Backend::Cpu).prices(true), pick).outputs()[[0, 0]];
    assert!(
        at(Pick::weights([1.0, 1.0])).is_nan()
            && (at(Pick::within(["f1 <= 0.5"])) + 2.0).abs() < 1e-6
    );
}

#[test]
fn a_sweep_reports_an_infeasible_value_and_goes_on() {
    let sweep = Sweep::new(
        &Problem::parse(BOWLS).unwrap(),
        "least",
        &[0.5, 7.0, 1.0, 2.0],
    )
    .unwrap();
    let results = sweep.run(&on(Backend::Cpu).points(40)).unwrap();
    assert_eq!(results[1].as_ref().unwrap_err().kind(), ErrorKind::NoResult);
    for (solution, least) in results.iter().flatten().zip([0.5f64, 1.0, 2.0]) {
        let front = solution.front();
        assert!(
            front.len() == 40
                && pairs(front).iter().all(|f| (f[1]
                    + (f[0].sqrt() - 2.0).powi(2)
                    + least.powi(2))
                .abs()
                    < 1e-6)
        );
    }
}

#[test]
fn an_earlier_front_saves_most_of_the_work() {
    let text = std::fs::read_to_string("examples/beam.toml").unwrap();
    let options = on(Backend::Cpu).points(200);
    let earlier = solve(&Problem::parse(&text).unwrap(), &options).0;
    let changed = Problem::parse(&text.replace("13600", "13400")).unwrap();
    let [cold, warm] = [
        options.clone(),
        options.starts_from(earlier.variables().to_owned()),
    ]
    .map(|options| solve(&changed, &options));
    let work = |summary: &sfrcg::Summary| summary.evaluations + summary.fill_evaluations;
    assert!(
        4 * work(&warm.1) < work(&cold.1),
        "{} against {}",
        work(&warm.1),
        work(&cold.1)
    );
    assert_eq!((warm.0.len(), warm.1.coverage), (200, cold.1.coverage));
    let volumes = [&cold.0, &warm.0]
        .map(|front| sfrcg::indicators::hypervolume(front.values(), [40.0, 0.02]).unwrap());
    assert!((volumes[0] / volumes[1] - 1.0).abs() < 1e-4);
}

#[test]
fn the_commands_write_their_files_and_say_what_would_do() {
    let folder = Folder::new();
    folder.write("p.toml", BOWLS);
    let printed = folder.run("pick p.toml --backend cpu --where near<=0.25 --out one.csv");
    assert_mentions(
        &printed,
        &["slope d(gain)/d(near): 3", "floor", "-0.666667"],
    );
    assert!(folder.read("one.csv").starts_with("near,gain,a,b\n") && !printed.contains("slack"));
    assert!(
        (folder.json("pick p.toml --backend cpu")["design"]["a"]
            .as_f64()
            .unwrap()
            - 1.0)
            .abs()
            < 1e-5
    );
    assert_mentions(
        &folder.run("solve p.toml --backend cpu --points 9 --prices"),
        &["`floor` costs most"],
    );
    let summary = folder.json(
        "solve p.toml --backend cpu --points 10 --sweep least=1,7,2 --out all.csv --plot all.svg",
    );
    let last = Vec::from_iter(folder.rows("all.csv").into_iter().map(|row| row[4].clone()));
    assert_eq!(last, [["1.0"; 10], ["2.0"; 10]].concat());
    assert!(
        summary["fronts"][1]["error"]
            .as_str()
            .unwrap()
            .contains("`floor`")
    );
    assert_mentions(&folder.read("all.svg"), &["least = 1", "least = 2"]);

    folder.fails(
        "pick p.toml --backend cpu --where gain>=0 --out none.csv",
        1,
        &["best `gain` is -1"],
    );
    assert!(!folder.path("none.csv").exists());
    folder.fails("pick p.toml --where nera<=1", 2, &["did you mean `near`"]);
    folder.fails("pick p.toml --where gain<=1", 2, &["`gain >= 1`"]);
    folder.fails("pick p.toml --where near", 2, &["as in `near <= 1.5`"]);
    folder.fails("pick p.toml --weights 1,2,3", 2, &["give 2 weights"]);
    folder.fails(
        "pick p.toml --weights -1,2",
        2,
        &["weight of `near`", "at least 0"],
    );
    folder.fails(
        "solve p.toml --sweep most=1,2",
        2,
        &["no parameter `most`", "`least`"],
    );
}

#[test]
fn a_limit_that_is_met_but_for_rounding_is_in_reach() {
    let steps = problem("k = { bounds = [0, 9], integer = true }", "0.1 * k", "-k");
    let within =
        |problem, limit| picked(problem, on(Backend::Cpu), Pick::within([limit])).values()[[0, 1]];
    assert_eq!(within(&steps, "f1 <= 0.3"), -3.0);
    let bowls = problem("x = { bounds = [-1, 3] }", "(x - 0.1)^2", "(x - 2.1)^2");
    assert!((within(&bowls, "f1 <= 0") - 4.0).abs() < 1e-3);
}

#[test]
fn weights_find_their_design_on_a_front_of_eight_decades() {
    let problem = problem("x = { bounds = [1e-4, 1e4] }", "x", "1 / x");
    let design = picked(&problem, on(Backend::Cpu), Pick::weights([1.0, 4.0]));
    assert!(
        (design.variables()[[0, 0]] - 2.0).abs() < 1e-4,
        "{design:?}"
    );
}

#[test]
fn a_sweep_finds_a_basin_that_the_last_value_lacked() {
    let second = "(1 - x)^2 + 0.1 * sum((y + 1)^2) - depth * exp(-6 * sum((y - 1)^2))";
    let text = problem_text(
        "x = { bounds = [0, 1] }\ny = { size = 2, bounds = [-2, 2] }",
        "x",
        second,
    );
    let problem = Problem::parse(&format!("[parameters]\ndepth = 0\n{text}")).unwrap();
    for seed in 0..4 {
        let sweep = Sweep::new(&problem, "depth", &[0.0, 2.0]).unwrap();
        let results = sweep.run(&on(Backend::Cpu).points(10).seed(seed)).unwrap();
        // At the bottom of the well the second objective is 0.8 - 2.
        assert!(results[1].as_ref().unwrap().front().values()[[9, 1]] <= -1.2);
    }
}
