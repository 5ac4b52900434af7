//! Results do not depend on how the work is divided, and the engines agree.

use sfrcg::ndarray::{Array2, s};
use sfrcg::{Backend, Method, Parameters, Problem};

use crate::support::*;

#[test]
fn batches_and_threads_do_not_change_the_ends() {
    let problem = Problem::load("Hil1").unwrap();
    for (backend, method) in BACKENDS
        .into_iter()
        .flat_map(|backend| [(backend, Method::Sfrcg), (backend, Method::Classic)])
    {
        let options = on(backend)
            .method(method)
            .starts(if backend == Backend::Cpu { 3001 } else { 301 })
            .max_iterations(60);
        assert!(
            ends(&problem, &options.clone().threads(1))
                == ends(&problem, &options.threads(3).batch(24)),
            "{method} on {backend}"
        );
    }
    // Enough starts for two batches in flight, on one thread or on two, and for slots to be reused.
    for backend in [Backend::Gpu, Backend::GpuFused] {
        let options = on(backend).starts(9001);
        assert!(
            ends(&problem, &options.clone().threads(1))
                == ends(&problem, &options.threads(2).batch(1000)),
            "{backend}"
        );
    }
}

/// Few points run along the vectors, and many across the lanes. No size here is a multiple of eight.
#[test]
fn a_point_evaluates_to_the_same_bits_however_few_its_neighbours() {
    let problem = Problem::parse(
        r#"
        [parameters]
        A = "sin(outer(arange(203), arange(37) + 0.5))"
        [variables]
        x = { size = 37, start = [-1, 1] }
        [definitions]
        z = "A @ x"
        [objectives]
        f = "mean(log1p(exp(-z)) + tanh(z) * cos(3 * z))"
        g = "sum((1 + z^2)^(0.3 + 0.1 * sin(z)) + atan2(z, 2 + erf(z)) + exp(-900 * z^2))"
        "#,
    )
    .unwrap();
    let solver = solver(&problem, &on(Backend::Cpu));
    let points = Array2::from_shape_fn((16, 37), |(row, j)| ((row * 37 + j) as f64).cos());
    let (all_values, all_gradients) = solver.evaluate(points.view()).unwrap();
    for count in 1..16 {
        let (values, gradients) = solver.evaluate(points.slice(s![..count, ..])).unwrap();
        assert_eq!(values, all_values.slice(s![..count, ..]), "{count}");
        assert_eq!(
            gradients,
            all_gradients.slice(s![..count, .., ..]),
            "{count}"
        );
    }
    // Starts finish in any order, and so leave any lanes live.
    let options = on(Backend::Cpu)
        .starts(12)
        .max_iterations(60)
        .tolerance(1e-2);
    assert_eq!(
        ends(&problem, &options),
        ends(&problem, &options.clone().batch(1))
    );
}

#[test]
fn shards_together_are_exactly_the_unsharded_starts() {
    let (problem, options) = (
        Problem::load("Far1").unwrap(),
        on(Backend::Cpu).starts(1000).seed(9),
    );
    let sharded: Vec<End> = (1..=7)
        .flat_map(|index| ends(&problem, &options.clone().shard(index, 7)))
        .collect();
    assert!(sharded == ends(&problem, &options));
}

#[test]
fn every_back_end_draws_the_same_uniform_starts() {
    let problem = Problem::load("SK2").unwrap();
    let draw = |backend, seed| {
        positions(&ends(
            &problem,
            &on(backend).starts(2000).seed(seed).max_iterations(0),
        ))
    };
    let exact = draw(Backend::Cpu, 3);
    // Uniform on ±10 has mean 0 and variance 100/3.
    assert!(
        exact.mean().unwrap().abs() < 0.3
            && (exact.var(0.0) * 0.03 - 1.0).abs() < 0.05
            && exact != draw(Backend::Cpu, 4)
    );
    for backend in [Backend::Gpu, Backend::GpuFused] {
        assert!(
            (draw(backend, 3) - &exact)
                .iter()
                .all(|apart| apart.abs() < 1e-5),
            "{backend}"
        );
    }
}

#[test]
fn the_fused_engine_takes_the_hosts_decisions() {
    let cases = [
        ("Far1", Method::Classic),
        ("SK2", Method::Classic),
        ("Far1", Method::Sfrcg),
        ("examples/truss.toml", Method::Sfrcg),
    ];
    for (name, method) in cases {
        let problem = Problem::load(name).unwrap();
        let [host, fused] = [Backend::Gpu, Backend::GpuFused].map(|backend| {
            ends(
                &problem,
                &on(backend).method(method).starts(200).max_iterations(3),
            )
        });
        let same = |(a, b): &(&End, &End)| {
            a.evaluations == b.evaluations
                && a.x.iter().zip(&b.x).all(|(a, b)| (a - b).abs() < 1e-3)
        };
        assert!(
            host.iter().zip(&fused).filter(same).count() >= 180,
            "{method} on {name}"
        );
    }
}

#[test]
fn traffic_per_evaluation_does_not_grow_with_the_variables() {
    let bytes = |n| {
        let problem = Problem::load_with("MMR5", &Parameters::new().number("n", n)).unwrap();
        let [short, long] = [1, 5].map(|steps| {
            solve(
                &problem,
                &on(Backend::Gpu).starts(512).max_iterations(steps),
            )
            .1
        });
        (long.bytes_moved - short.bytes_moved) as f64
            / (long.evaluations - short.evaluations) as f64
    };
    assert!(bytes(20.0) < 200.0 && bytes(400.0) < 200.0);
}

#[test]
fn long_vectors_converge_to_the_known_pareto_set() {
    let problem = Problem::load_with("JOS1", &Parameters::new().number("n", 70_000.0)).unwrap();
    for backend in BACKENDS {
        for end in ends(&problem, &on(backend).starts(2)) {
            assert!(
                end.status == sfrcg::Status::Converged
                    && end.x.iter().all(|x| (x - end.x[0]).abs() < 1e-2),
                "{backend}"
            );
        }
    }
}

/// The software adapter silently ends loops after 65,535 iterations in one invocation.
#[test]
fn work_past_the_loop_cap_gives_the_right_numbers() {
    // Each of twenty passes over a million elements, and each pass back, waits for the one before.
    let chain = (0..20).fold("a".to_owned(), |inner, _| {
        format!("(1 + mean({inner} * t))")
    });
    let text = problem_text(
        "a = { start = [-3, 3] }",
        &format!("a * {chain}"),
        "(a - 2)^2",
    );
    let problem = Problem::parse(&format!(
        "[parameters]\nt = \"arange(1e6) / 499999.5\"\n{text}"
    ))
    .unwrap();
    let (values, gradients) = solver(&problem, &on(Backend::Gpu))
        .evaluate(Array2::ones((1, 1)).view())
        .unwrap();
    // The mean of t is 1, so the first objective is a (a + 20).
    assert!(
        (values[[0, 0]] - 21.0).abs() < 1e-2 && (gradients[[0, 0, 0]] - 22.0).abs() < 1e-2,
        "{values} {gradients}"
    );
    for backend in [Backend::Gpu, Backend::GpuFused] {
        let end = &ends(
            &problem,
            &on(backend)
                .starts_from(Array2::from_elem((1, 1), 2.5))
                .tolerance(1e-6),
        )[0];
        assert!(
            end.status == sfrcg::Status::Converged && (-10.0..2.001).contains(&end.x[0]),
            "{backend}: {end:?}"
        );
    }
}

/// Each pair has a number from the CPU core, and the same from a GPU.
#[track_caller]
fn assert_agree(pairs: impl Iterator<Item = (f64, f64)>, tolerance: f64, case: &str) {
    for (exact, single) in pairs {
        assert!(
            (exact - single).abs() < tolerance * (1.0 + exact.abs()),
            "{case}: {single} against {exact}"
        );
    }
}

/// Vectors of these lengths are dealt round the lanes of a subgroup, with some places left over.
#[test]
fn mid_sized_vectors_agree_with_the_cpu_core() {
    let pairs = [
        [
            "sum(100 * (x[1:] - x[:-1]^2)^2 + (1 - x[:-1])^2)",
            "dot(x[9:], x[:-9]) + x[-1] * x[3]",
        ],
        [
            "sum(log(x) * arange(n)) / mean(x[2:-3])",
            "prod(x[1:] + 0.5) + sum(x[5:8] * x[0]) + sum(1 / x)",
        ],
    ];
    for (n, [f1, f2]) in [13, 30, 100]
        .into_iter()
        .flat_map(|n| pairs.map(|pair| (n, pair)))
    {
        let text = problem_text("x = { size = \"n\", start = [0, 1] }", f1, f2);
        let problem = Problem::parse(&format!("[parameters]\nn = {n}\n{text}")).unwrap();
        let points = Array2::from_shape_fn((11, n), |(row, j)| {
            0.1 + 0.8 * ((row * n + j) as f64 * 0.618_034).fract()
        });
        let [exact, single] = ENGINES.map(|backend| {
            solver(&problem, &on(backend))
                .evaluate(points.view())
                .unwrap()
        });
        let values = exact.0.into_iter().zip(single.0);
        assert_agree(
            values.chain(exact.1.into_iter().zip(single.1)),
            3e-4,
            &format!("{f1}, n = {n}"),
        );
    }
}

#[test]
fn bounded_vectors_converge_with_and_without_subgroups() {
    let folder = Folder::new();
    let variables = "x = { size = 13, bounds = [0, 1] }";
    folder.write(
        "p.toml",
        problem_text(
            variables,
            "x[0]^2 + sum((x[1:] + 1)^2)",
            "(x[0] - 1)^2 + sum(x[1:])",
        ),
    );
    for (backend, choice) in ["gpu", "gpu-fused"]
        .into_iter()
        .flat_map(|backend| [(backend, "on"), (backend, "off")])
    {
        let mut command = folder.command(&format!(
            "solve p.toml --starts 50 --backend {backend} --out f.csv"
        ));
        assert_exit(
            &command.env("SFRCG_SUBGROUPS", choice).output().unwrap(),
            0,
            &[],
        );
        let rows = folder.rows("f.csv");
        // Both objectives press every variable but the first against its lower bound.
        let pressed = |row: &Vec<String>| row[3..15].iter().all(|x| x.parse() == Ok(0.0));
        assert!(
            rows.len() > 10 && rows.iter().all(pressed),
            "{backend}, subgroups {choice}: {rows:?}"
        );
    }
}

/// Far from the origin, f32 hides changes that the device takes for a rise, so the host overrules
/// its guesses. A small batch looks much further ahead than a large one.
#[test]
fn looking_ahead_does_not_change_the_trials() {
    let variables = "x = { size = 2, start = [2999, 3001] }";
    let [f1, f2] = [
        "9 * (x[0] - 3000)^2 + (x[1] - 3000)^4",
        "7 * (x[0] - 3000.01)^2 + 40 * (x[1] - 3000)^2",
    ];
    let (problem, options) = (
        problem(variables, f1, f2),
        on(Backend::Gpu).method(Method::Classic).starts(600),
    );
    let options = options.max_iterations(30);
    let lockstep = ends(&problem, &options);
    assert!(lockstep == ends(&problem, &options.clone().batch(64)));
    let fused = ends(&problem, &options.backend(Backend::GpuFused));
    let same = lockstep
        .iter()
        .zip(&fused)
        .filter(|(a, b)| a.evaluations == b.evaluations)
        .count();
    assert!(same > 500, "{same}");
}

/// Least squares whose data has `rows` rows, with a second matrix whose product feeds another.
fn with_matrices(rows: usize, n: usize) -> String {
    let parameters = format!(
        "[parameters]\nA = 'sin(outer(arange({rows}), arange({n}) + 0.5))'\ny = 'cos(arange({rows}))'\nB = 'cos(A.T @ A) / 9'\n"
    );
    let variables = format!("x = {{ size = {n}, start = [-1, 1] }}");
    parameters
        + &problem_text(
            &variables,
            "mean((A @ x - y)^2)",
            "x @ x + mean((B @ (B @ x))^2) + sin((A @ x)[0]) / 9",
        )
}

/// The sides are no multiples of a tile, nor the points of a block. The last needs a workgroup for each start.
#[test]
fn tiled_products_agree_with_the_cpu_core_for_both_tiles() {
    let folder = Folder::new();
    for (rows, n) in [(701, 5), (67, 53), (21, 515)] {
        folder.write("p.toml", with_matrices(rows, n));
        let point = |row: usize| {
            (0..n)
                .map(|j| (((row * n + j) as f64 * 0.618_034).fract() - 0.5).to_string())
                .collect::<Vec<_>>()
        };
        folder.write(
            "at.csv",
            (0..37)
                .map(|row| point(row).join(",") + "\n")
                .collect::<String>(),
        );
        let numbers = |backend: &str, tile: &str| {
            let mut command = folder.command(&format!(
                "eval p.toml --at at.csv --out f.csv --backend {backend}"
            ));
            assert_exit(&command.env("SFRCG_TILE", tile).output().unwrap(), 0, &[]);
            folder
                .rows("f.csv")
                .concat()
                .iter()
                .map(|cell| cell.parse().unwrap())
                .collect::<Vec<f64>>()
        };
        let exact = numbers("cpu", "");
        for tile in ["", "hardware"] {
            let pairs = exact.iter().copied().zip(numbers("gpu", tile));
            assert_agree(pairs, 1e-3, &format!("{rows} by {n}, {tile}"));
        }
    }
}

#[test]
fn descents_through_tiled_products_do_not_depend_on_their_neighbours() {
    let problem = Problem::parse(&with_matrices(301, 9)).unwrap();
    let after_three_steps = |backend, method| {
        positions(&ends(
            &problem,
            &on(backend).method(method).starts(70).max_iterations(3),
        ))
    };
    for backend in [Backend::Gpu, Backend::GpuFused] {
        let together = ends(&problem, &on(backend).starts(70));
        assert!(
            converged_share(&together) > 0.95
                && together == ends(&problem, &on(backend).starts(70).batch(24))
        );
        for method in [Method::Sfrcg, Method::Classic] {
            let apart =
                after_three_steps(backend, method) - after_three_steps(Backend::Cpu, method);
            let alike = apart
                .outer_iter()
                .filter(|apart| apart.iter().all(|apart| apart.abs() < 1e-3))
                .count();
            assert!(alike >= 60, "{method} on {backend}: {alike}");
        }
    }
}

#[test]
fn a_device_whose_teams_are_torn_runs_without_subgroups() {
    let folder = Folder::new();
    folder.write("at.csv", "0.5,".repeat(19) + "0.25\n");
    let lines = [
        "solve MMR5 --starts 20 --backend gpu",
        "solve MMR5 --starts 20 --backend gpu-fused",
        "eval MMR5 --at at.csv --backend gpu",
    ];
    for line in lines {
        let written = |name: &str, value: &str| {
            let mut command = folder.command(&format!("{line} --set n=20 --out f.csv"));
            assert_exit(&command.env(name, value).output().unwrap(), 0, &[]);
            folder.read("f.csv")
        };
        assert_eq!(
            written("SFRCG_FAULT", "torn"),
            written("SFRCG_SUBGROUPS", "off"),
            "{line}"
        );
    }
}

/// Teams that share a subgroup keep step, and one that is finished or vacant plays along.
#[test]
fn teams_that_share_a_subgroup_do_not_disturb_each_other() {
    let formulas = [
        "sum((x - 0.2)^4 + x^2)",
        "sum(cosh(3 * x - arange(13) / 4))",
    ];
    let [free, bounded] = ["start", "bounds"].map(|key| {
        problem(
            &format!("x = {{ size = 13, {key} = [0, 1] }}"),
            formulas[0],
            formulas[1],
        )
    });
    for backend in [Backend::Gpu, Backend::GpuFused] {
        for (problem, method) in [(&free, Method::Classic), (&bounded, Method::Sfrcg)] {
            let options = on(backend).method(method).starts(45).max_iterations(40);
            // A fifth of the starts have other neighbours, and leave part of a subgroup vacant.
            assert!(
                ends(problem, &options)[9..18] == ends(problem, &options.shard(2, 5)),
                "{method} on {backend}"
            );
        }
    }
}

/// Neighbouring starts stop halving at different times. So many variables stay in the buffer.
#[test]
fn screening_in_the_buffer_takes_the_cpu_cores_steps() {
    let problem = Problem::load_with("SLC2", &Parameters::new().number("n", 200.0)).unwrap();
    let trials = |backend| {
        ends(
            &problem,
            &on(backend)
                .method(Method::Classic)
                .starts(40)
                .max_iterations(2),
        )
    };
    let exact = trials(Backend::Cpu);
    for backend in [Backend::Gpu, Backend::GpuFused] {
        let same = exact
            .iter()
            .zip(trials(backend))
            .filter(|(a, b)| a.evaluations == b.evaluations)
            .count();
        assert!(same >= 36, "{backend}: {same}");
    }
}

/// The transposed product has few rows, and more columns than one loop may have. No segment is a whole tile.
#[test]
fn a_product_that_is_split_over_workgroups_agrees_with_the_cpu_core() {
    let folder = Folder::new();
    folder.write("at.csv", "0.3,-0.2,0.1\n-0.4,0.5,0.9\n0,0.7,-0.6\n");
    for rows in [2051, 70_001] {
        let parameters =
            format!("[parameters]\nA = 'sin(outer(arange({rows}), arange(3) + 0.5))'\n");
        let text = problem_text(
            "x = { size = 3, start = [-1, 1] }",
            "mean((A @ x - 1)^4)",
            "x @ x",
        );
        folder.write("p.toml", parameters + &text);
        let numbers = |backend: &str, tile: &str| {
            let mut command = folder.command(&format!(
                "eval p.toml --at at.csv --out f.csv --backend {backend}"
            ));
            assert_exit(&command.env("SFRCG_TILE", tile).output().unwrap(), 0, &[]);
            let cells = folder.rows("f.csv").concat();
            Vec::from_iter(cells.iter().map(|cell| cell.parse::<f64>().unwrap()))
        };
        let exact = numbers("cpu", "");
        for tile in ["", "hardware"] {
            for (exact, single) in exact.iter().zip(numbers("gpu", tile)) {
                assert!(
                    (exact - single).abs() < 1e-4 * (1.0 + exact.abs()),
                    "{rows} rows, {tile}: {single} against {exact}"
                );
            }
        }
    }
}

/// The evaluation is dear enough for the subproblems to stay on the GPU, and they are enough for two threads.
#[test]
fn the_threads_that_decide_do_not_change_the_subproblems() {
    let parameters = "[parameters]\nA = 'sin(outer(arange(200), arange(9) + 0.5))'\n";
    let text = problem_text(
        "x = { size = 9, start = [-1, 1] }",
        "mean((A @ (x - 1))^2)",
        "x @ x",
    );
    let problem = Problem::parse(&format!(
        "{parameters}{text}[constraints]\nc = 'sum(x) <= 3'"
    ))
    .unwrap();
    let options = on(Backend::Gpu).starts(1024).max_iterations(60);
    assert!(ends(&problem, &options.clone().threads(1)) == ends(&problem, &options.threads(3)));
}
