//! Integers, steps, lists of values and choices.

use sfrcg::ndarray::{ArrayView1, ArrayViewMut1, array};
use sfrcg::{
    Backend, Coverage, ErrorKind, MarkKind, Method, Objective, Parameters, Problem, Variable,
};

use crate::support::*;

fn undominated(mut all: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
    all.sort_by(|a, b| a.partial_cmp(b).unwrap());
    all.dedup_by(|next, kept| next[1] >= kept[1]);
    all
}

/// Whole numbers from 10 to 99 that depend on `seed` alone.
fn numbers(seed: usize, count: usize) -> Vec<f64> {
    (1..=count)
        .map(|i| (10 + (i * i * (2 * seed + 31) + 17 * i * seed) % 9973 % 90) as f64)
        .collect()
}

const KIT: &str = r#"
    [parameters]
    price = [5, 3, 8]
    rack = [0, 2, 2, 7]
    [variables]
    count = { bounds = [2.5, 6], integer = true }
    gauge = { bounds = [0.1, 0.55], step = 0.1 }
    size = { values = [4, 1, 2] }
    make = { choices = ["plain", "=1+1", "10"] }
    [objectives]
    cost = "price[make] * count + rack[count - 3] + size / gauge"
    loss = "40 / (count * size) + gauge * (10 - price[make])"
    [constraints]
    fits = "count * size <= 16"
"#;

#[test]
fn enumeration_gives_the_front_of_a_plain_loop_on_every_back_end() {
    let mut all = Vec::new();
    for (count, rack) in [(3.0, 0.0), (4.0, 2.0), (5.0, 2.0), (6.0, 7.0)] {
        for (gauge, size) in [0.1, 0.2, 0.3, 0.4, 0.5]
            .into_iter()
            .flat_map(|g| [1.0, 2.0, 4.0].map(|s| (g, s)))
        {
            let designs = [5.0, 3.0, 8.0].map(|price| {
                [
                    price * count + rack + size / gauge,
                    40.0 / (count * size) + gauge * (10.0 - price),
                ]
            });
            all.extend(designs.into_iter().filter(|_| count * size <= 16.0));
        }
    }
    let expected = undominated(all);
    for backend in BACKENDS {
        let (front, summary) = solve(&Problem::parse(KIT).unwrap(), &on(backend));
        assert!(summary.exhaustive && summary.coverage == Some(Coverage::Settled));
        assert_eq!(front.len(), expected.len());
        let mut numbers = pairs(&front)
            .into_iter()
            .flatten()
            .zip(expected.iter().flatten());
        assert!(numbers.all(|(found, expected)| (found - expected).abs() < 1e-12));
    }
}

#[test]
fn local_search_finds_the_front_that_dynamic_programming_gives_a_knapsack() {
    for (seed, &backend) in (0..2).zip(&ENGINES) {
        let [weights, first, second] = [0, 1, 2].map(|k| numbers(3 * seed + k, 36));
        let capacity = weights.iter().sum::<f64>() as usize / 2;
        let mut within = vec![vec![[0.0; 2]]; capacity + 1];
        for item in 0..weights.len() {
            for room in (weights[item] as usize..=capacity).rev() {
                let taken = within[room - weights[item] as usize]
                    .iter()
                    .map(|own| [own[0] - first[item], own[1] - second[item]]);
                within[room] = undominated(taken.chain(within[room].clone()).collect());
            }
        }
        let text = problem_text(
            "x = { size = 36, bounds = [0, 1], integer = true }",
            &format!("-({first:?} @ x)"),
            &format!("-({second:?} @ x)"),
        );
        let problem = Problem::parse(&format!(
            "{text}[constraints]\nfits = \"{weights:?} @ x <= {capacity}\""
        ))
        .unwrap();
        let (front, summary) = solve(&problem, &on(backend));
        assert_eq!(pairs(&front), within[capacity]);
        assert!(!summary.exhaustive && summary.coverage == Some(Coverage::Settled));
    }
}

#[test]
fn chains_of_moves_keep_the_equalities_of_an_assignment() {
    let [first, second] = [1, 2].map(|seed| numbers(seed, 49));
    let mut by_set = vec![vec![]; 1 << 7];
    by_set[0] = vec![[0.0; 2]];
    for set in 1usize..1 << 7 {
        let row = set.count_ones() as usize - 1;
        let columns = (0..7).filter(|column| set >> column & 1 == 1);
        let extended = |column: usize| {
            by_set[set ^ 1 << column]
                .iter()
                .map(|own: &[f64; 2]| {
                    [
                        own[0] + first[7 * row + column],
                        own[1] + second[7 * row + column],
                    ]
                })
                .collect::<Vec<_>>()
        };
        by_set[set] = undominated(columns.flat_map(extended).collect());
    }
    let mut text = problem_text(
        "x = { size = 49, bounds = [0, 1], integer = true }",
        &format!("{first:?} @ x"),
        &format!("{second:?} @ x"),
    ) + "[constraints]\n";
    for k in 0..7 {
        text += &format!(
            "row{k} = 'sum(x[7*{k}:7*{k} + 7]) == 1'\ncolumn{k} = 'sum(x[{k}::7]) == 1'\n"
        );
    }
    let (front, _) = solve(&Problem::parse(&text).unwrap(), &on(Backend::Cpu));
    assert_eq!(pairs(&front), by_set[127]);
}

#[test]
fn a_mixed_front_is_the_envelope_of_its_assignments_and_is_undefined_between_them() {
    // Between whole numbers the root is of a negative number.
    let variables = "k = { bounds = [1, 12], integer = true }\nx = { bounds = [0.05, 1] }";
    let problem = problem(
        variables,
        "x + sqrt(1e-20 - sin(pi * k)^2)",
        "abs(k - 2 * k) / (40 * x) + 2 / k",
    );
    let envelope = |x: f64| {
        (1..=12)
            .map(f64::from)
            .map(|k| k / (40.0 * x) + 2.0 / k)
            .fold(f64::INFINITY, f64::min)
    };
    for (backend, points) in [
        (Backend::Cpu, 200),
        (Backend::Gpu, 200),
        (Backend::Cpu, 2500),
    ] {
        let (front, summary) = solve(&problem, &on(backend).points(points));
        assert!(
            front.len() == points && summary.coverage == Some(Coverage::Settled),
            "{summary:?}"
        );
        assert!(
            pairs(&front)
                .iter()
                .all(|f| (f[1] - envelope(f[0])).abs() < 2e-4)
        );
        let named = front.marks().iter().filter_map(|mark| match &mark.kind {
            MarkKind::Assignment(text) => Some(text.clone()),
            _ => None,
        });
        assert_eq!(
            Vec::from_iter(named),
            Vec::from_iter((2..=9).map(|k| format!("k = {k}")))
        );
    }
}

#[test]
fn an_objective_that_counts_gives_one_lone_point_for_each_count() {
    let variables =
        "b = { size = 8, bounds = [-9, 9] }\nz = { size = 8, bounds = [0, 1], integer = true }";
    let (front, _) = solve(
        &problem(
            variables,
            "sum(z)",
            "sum((b * z - [3, 8, 1, 6, 2, 7, 5, 4])^2)",
        ),
        &on(Backend::Cpu).points(100),
    );
    assert_eq!(front.len(), 9);
    for (count, f) in pairs(&front).into_iter().enumerate() {
        let left: usize = (1..=8 - count).map(|size| size * size).sum();
        assert!(
            f[0] == count as f64 && (f[1] - left as f64).abs() < 1e-6,
            "{f:?}"
        );
    }
}

#[test]
fn tables_are_matched_by_label_and_take_variables_on_both_axes() {
    let text = r#"
        [parameters]
        T = 0
        [variables]
        m = { size = 2, choices = ["c", "a"] }
        j = { bounds = [0, 1], integer = true }
        [objectives]
        f1 = "T[m[0], j] + 100 * sum(T[m, 1])"
        f2 = "sum(T[m[1]]) + 100 * T[1, 1 - j]"
    "#;
    let table = Parameters::new()
        .array("T", &array![[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]])
        .labelled("T", 0, ["a", "b", "c"]);
    for backend in ENGINES {
        let solver = solver(&Problem::parse_with(text, &table).unwrap(), &on(backend));
        let (values, _) = solver
            .evaluate(array![[0.0, 1.0, 0.0], [1.0, 1.0, 1.0]].view())
            .unwrap();
        assert_eq!(values, array![[805.0, 403.0], [402.0, 303.0]]);
        assert_refused(
            solver.evaluate(array![[0.5, 1.0, 0.0]].view()),
            &["`m[0]` is 0.5", "`c`, `a`"],
        );
    }
}

#[test]
fn a_model_is_called_only_at_allowed_values() {
    let model =
        |x: ArrayView1<f64>, mut first: ArrayViewMut1<f64>, mut second: ArrayViewMut1<f64>| {
            assert!([1.0, 2.5, 4.0].contains(&x[0]), "{x}");
            (first[1], second[1]) = (1.0, -x[0] / x[1].powi(2));
            [x[1], x[0] / x[1] + 4.0 / x[0]]
        };
    let variables = [
        Variable::scalar("size").values([1.0, 2.5, 4.0]),
        Variable::scalar("x").bounds(0.3, 5.0),
    ];
    let problem =
        Problem::from_model(&variables, ["f1", "f2"].map(Objective::minimize), model).unwrap();
    let (front, _) = solve(&problem, &on(Backend::Cpu).points(60));
    let best = |x: f64| {
        [1.0, 2.5, 4.0]
            .map(|size| size / x + 4.0 / size)
            .into_iter()
            .fold(f64::INFINITY, f64::min)
    };
    assert!(
        front.len() == 60
            && pairs(&front)
                .iter()
                .all(|f| (f[1] - best(f[0])).abs() < 1e-9)
    );
}

#[test]
fn labels_stay_text_and_are_read_back() {
    let folder = Folder::new();
    folder.write("kit.toml", KIT);
    let summary = folder.json("solve kit.toml --backend cpu --out f.csv --plot f.html");
    let labels = Vec::from_iter(folder.rows("f.csv").into_iter().map(|row| row[5].clone()));
    assert!(labels.contains(&"'=1+1".to_owned()) && labels.contains(&"'10".to_owned()));
    assert!(summary["exhaustive"] == true);
    folder.run("eval kit.toml --at f.csv --out again.csv");
    let costs = |name| Vec::from_iter(folder.rows(name).into_iter().map(|row| row[0].clone()));
    assert_eq!(costs("f.csv"), costs("again.csv"));
    folder.run("plot f.csv --out again.html");
    assert_mentions(&folder.read("again.html"), &["\"=1+1\""]);
    let thinned = folder.json("solve kit.toml --backend cpu --points 4");
    assert!(
        thinned["front_points"] == 4
            && thinned["ends"][1]["objectives"] == summary["ends"][1]["objectives"]
    );
}

#[test]
fn bad_declarations_and_uses_name_the_variable_and_the_place() {
    for (variable, formula, words) in [
        ("{ values = [] }", "v", "values of `v` is empty"),
        ("{ values = [1, 2, 1] }", "v", "`v` hold 1 twice"),
        ("{ choices = [] }", "1", "choices of `v` is empty"),
        ("{ choices = ['a', 'a'] }", "1", "`v` hold `a` twice"),
        ("{ choices = [1, 2] }", "1", "use `values`"),
        (
            "{ bounds = [0, 1], step = 0 }",
            "v",
            "step of `v` must be a positive",
        ),
        (
            "{ bounds = [0.2, 0.8], integer = true }",
            "v",
            "`v`, 0.2 to 0.8, hold no integer",
        ),
        (
            "{ bounds = [0, 4], integer = true, step = 2 }",
            "v",
            "only one of",
        ),
        ("{ choices = ['a', 'b'] }", "2 * v", "`v` is a choice"),
        ("{ choices = ['a', 'b'] }", "v", "`v` is a choice"),
        (
            "{ choices = ['a', 'b'] }",
            "[1, 2, 3][v]",
            "`v` has 2 choices",
        ),
        (
            "{ bounds = [0, 3], integer = true }",
            "[1, 2, 3][v]",
            "with `v` this index runs from 0 to 3",
        ),
        (
            "{ bounds = [0, 1], step = 0.5 }",
            "[1, 2, 3][v]",
            "may not be a whole number",
        ),
        (
            "{ bounds = [0, 1] }",
            "[1, 2, 3][v]",
            "continuous variables",
        ),
    ] {
        assert_refused(
            Problem::parse(&problem_text(&format!("v = {variable}"), formula, "1")),
            &[words, "problem:"],
        );
    }
}

#[test]
fn what_cannot_work_is_refused_and_an_infeasible_problem_is_proved_so() {
    let kit = Problem::parse(KIT).unwrap();
    for options in [
        on(Backend::Cpu).shard(1, 2),
        on(Backend::Cpu).checkpoint("unused"),
        on(Backend::Cpu).method(Method::Classic),
    ] {
        assert_refused(
            sfrcg::solve(&kit, &options),
            &["discrete variables, such as `count`"],
        );
    }
    let error = sfrcg::solve(
        &Problem::parse(&KIT.replace("<= 16", "<= 2")).unwrap(),
        &on(Backend::Cpu),
    )
    .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NoResult);
    assert_mentions(
        &error.to_string(),
        &["every design was tried", "`fits` by 1.000e0"],
    );
}

#[test]
fn each_assignment_is_judged_in_its_own_best_basin() {
    let problem = problem(
        "k = { bounds = [0, 6], integer = true }\nx = { bounds = [-5, 5] }\ny = { bounds = [0, 1] }",
        "y + 0.1 * k",
        "(1 - y)^2 - 0.12 * k + 0.05 * (x - 3 * sin(k^2))^2 + 1 - cos(7 * (x - 3 * sin(k^2)))",
    );
    let best = |f1: f64| {
        let ks = (0..=6).map(f64::from).filter(|k| 0.1 * k <= f1);
        ks.map(|k| (1.0 - f1 + 0.1 * k).max(0.0).powi(2) - 0.12 * k)
            .fold(f64::INFINITY, f64::min)
    };
    for seed in 0..3 {
        let f = pairs(&solve(&problem, &on(Backend::Cpu).points(60).seed(seed)).0);
        assert!(
            f.iter().all(|f| f[1] < best(f[0]) + 2e-3),
            "seed {seed}: {f:?}"
        );
        assert!(f[f.len() - 1][1] < -0.7199);
    }
}
