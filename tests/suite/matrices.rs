//! Sparse data, matrix variables and `solve`. `python/tests/test_matrices.py` compares their formulas with NumPy.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use sfrcg::ndarray::{Array2, array, s};
use sfrcg::{Backend, Parameters, Problem};

use crate::support::*;

const BANNER: &str = "%%MatrixMarket matrix coordinate real general\n";
const FIT: &str = r#"
    [parameters]
    D = { file = "D.mtx" }
    [variables]
    x = { like = "D", start = [-1, 1] }
    [objectives]
    misfit = "sum((D @ x - 1)^2)"
    size = "x @ x"
"#;

fn points(count: usize, variables: usize) -> Array2<f64> {
    Array2::from_shape_fn((count, variables), |(row, j)| {
        ((row * variables + j) as f64).cos()
    })
}

/// [`FIT`] with these entries, and with the dense matrix that they add up to.
fn twins(shape: [usize; 2], entries: Vec<(usize, usize, f64)>) -> [Problem; 2] {
    let mut dense = Array2::zeros(shape);
    (entries.iter()).for_each(|&(row, column, value)| dense[[row, column]] += value);
    [
        Parameters::new().sparse("D", shape, entries),
        Parameters::new().array("D", &dense),
    ]
    .map(|parameters| Problem::parse_with(FIT, &parameters).unwrap())
}

#[track_caller]
fn assert_same(sparse: &Problem, backend: Backend, dense: &Problem, tolerance: f64) {
    let x = points(11, dense.variable_names().len());
    let [found, wanted] = [(sparse, backend), (dense, Backend::Cpu)].map(|(problem, backend)| {
        let (values, gradients) = solver(problem, &on(backend)).evaluate(x.view()).unwrap();
        Vec::from_iter(values.into_iter().chain(gradients))
    });
    let size = wanted
        .iter()
        .fold(1.0, |size: f64, own| size.max(own.abs()));
    for (found, wanted) in found.into_iter().zip(wanted) {
        assert!(
            (found - wanted).abs() <= tolerance * size,
            "{found} for {wanted} on {backend}"
        );
    }
}

proptest! {
    #![proptest_config(Config { cases: 48, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_sparse_matrix_means_what_its_dense_twin_does(
        rows in 1..9usize,
        columns in 1..9usize,
        entries in prop::collection::vec((0..8usize, 0..8usize, -2.0..2.0), 0..40),
    ) {
        let entries = entries.into_iter().map(|(i, j, value)| (i % rows, j % columns, value));
        let [sparse, dense] = twins([rows, columns], entries.collect());
        assert_same(&sparse, Backend::Cpu, &dense, 1e-13);
    }
}

/// A GPU's team takes rows of the first, and shares each row of its transpose. It has more entries than
/// one of the two numbers of a position can count.
fn tall() -> [Problem; 2] {
    let entry = |k: usize| (k * 7919 % 9001, k % 13, (k as f64).sin());
    twins([9001, 13], (0..70_000).map(entry).collect())
}

#[test]
fn a_large_sparse_product_is_the_same_on_every_back_end() {
    let [sparse, dense] = tall();
    assert_same(&sparse, Backend::Gpu, &dense, 1e-4);
    let least = |problem, backend| {
        solve(problem, &on(backend).starts(16).points(10))
            .0
            .values()[[0, 0]]
    };
    for backend in BACKENDS {
        assert!(
            (least(&sparse, backend) / least(&dense, Backend::Cpu) - 1.0).abs() < 1e-6,
            "{backend}"
        );
    }
}

/// The pivots of this matrix differ from point to point, and so from lane to lane.
#[test]
fn a_point_has_the_same_bits_however_few_its_neighbours() {
    let system = problem(
        "K = { size = [6, 6], start = [-1, 1] }",
        "sum(solve(K + diag(arange(6) / 9), K[0]^2))",
        "K[0, 0]",
    );
    for problem in [system, tall()[0].clone()] {
        let solver = solver(&problem, &on(Backend::Cpu));
        let x = points(16, problem.variable_names().len());
        let (all_values, all_gradients) = solver.evaluate(x.view()).unwrap();
        assert!(all_gradients.iter().all(|slope| slope.is_finite()));
        for count in 1..16 {
            let (values, gradients) = solver.evaluate(x.slice(s![count.., ..])).unwrap();
            assert_eq!(values, all_values.slice(s![count.., ..]), "{count}");
            assert_eq!(
                gradients,
                all_gradients.slice(s![count.., .., ..]),
                "{count}"
            );
        }
    }
}

/// Two springs in a row, whose compliance is `1/a + 1/b`.
fn springs() -> Problem {
    problem(
        "a = { bounds = [0, 4] }\nb = { bounds = [0, 4] }",
        "a + 4 * b",
        "solve([[a + b, -b], [-b, b]], [0, 1])[1]",
    )
}

#[test]
fn a_singular_matrix_is_an_undefined_point_and_spoils_no_other() {
    let x = array![[1.0, 2.0], [0.0, 0.3], [2.0, 0.0], [4.0, 0.5]];
    let (values, gradients) = solver(&springs(), &on(Backend::Cpu))
        .evaluate(x.view())
        .unwrap();
    assert!(values[[1, 1]].is_nan() && values[[2, 1]].is_nan());
    for row in [0, 3] {
        assert!((values[[row, 1]] - x.row(row).recip().sum()).abs() < 1e-14);
        assert!((0..2).all(|j| (gradients[[row, 1, j]] + x[[row, j]].powi(-2)).abs() < 1e-14));
    }
    let front = solve(&springs(), &on(Backend::Cpu).points(30)).0;
    // Until `a` reaches its bound it is twice `b`.
    let inner = Vec::from_iter(front.values().into_outer_iter().filter(|f| f[0] < 12.0));
    assert!(inner.len() > 10 && inner.iter().all(|f| (f[0] * f[1] - 9.0).abs() < 1e-6));
}

#[test]
fn a_gpu_solves_with_a_fixed_matrix_and_refuses_any_other() {
    let fixed = problem(
        "x = { size = 2, start = [0, 1] }",
        "solve([[0, 2], [4, 1]], x)[0]",
        "x[0]",
    );
    let product = problem(
        "x = { size = 2, start = [0, 1] }",
        "x[1] / 4 - x[0] / 8",
        "x[0]",
    );
    ENGINES
        .into_iter()
        .for_each(|backend| assert_same(&fixed, backend, &product, 1e-6));
    if std::env::var_os("SFRCG_TEST_EMULATOR").is_none() {
        for backend in [Backend::Gpu, Backend::GpuFused] {
            assert_refused(
                sfrcg::solve(&springs(), &on(backend)).map(drop),
                &["`solve`", "`cpu`"],
            );
        }
    }
}

#[test]
fn a_sparse_file_is_part_of_the_source_and_of_a_checkpoint() {
    let folder = Folder::new();
    let path = folder.write("p.toml", FIT);
    folder.write(
        "D.mtx",
        format!("{BANNER}% A remark\n3 2 3\n1 1 2\n3 2 1.5D0\n2 1 -1\n"),
    );
    folder.write("E.mtx", format!("{BANNER}3 2 3\n1 1 2\n3 2 1.5\n2 2 -1\n"));
    let loaded = Problem::load(path).unwrap();
    let (text, parameters) = loaded.source().unwrap();
    let [_, dense] = twins([3, 2], vec![(0, 0, 2.0), (2, 1, 1.5), (1, 0, -1.0)]);
    assert_same(
        &Problem::parse_with(text, parameters).unwrap(),
        Backend::Cpu,
        &dense,
        1e-14,
    );

    let line = "solve p.toml --backend cpu --starts 20 --checkpoint run.ckpt";
    folder.run(line);
    assert_mentions(&folder.json(line)["notes"].to_string(), &["resumed"]);
    folder.fails(&format!("{line} --set D=E.mtx"), 2, &["another problem"]);
}

#[test]
fn a_damaged_matrix_market_file_is_refused_with_its_line() {
    let folder = Folder::new();
    let path = folder.write("p.toml", FIT);
    let general = |rest: &str| format!("{BANNER}{rest}");
    for (text, words) in [
        ("2 2 1\n1 1 1".to_owned(), "line 1: expected a first line"),
        (
            BANNER.replace("real", "complex"),
            "line 1: its entries are `complex`",
        ),
        (general(""), "ends before its sizes"),
        (general("2 2\n"), "line 2: expected the numbers"),
        (general("2 2000000 1\n"), "line 2: it is 2 by 2000000"),
        (general("2 2 99999999999\n"), "pass the limit"),
        (general("2 2 2\n1 1 1\n"), "after 1 of the 2 entries"),
        (
            general("2 2 1\n1 1 1\n2 2 1\n"),
            "line 4: there are more entries",
        ),
        (
            general("2 2 1\n0 1 1\n"),
            "line 3: the row must be from 1 to 2",
        ),
        (general("2 2 1\n1 1\n"), "line 3: the value is missing"),
        (
            general("2 2 1\n1 1 1,5\n"),
            "line 3: `1,5` is not a finite number",
        ),
        (general("2 2 1\n1 1 1 0\n"), "line 3: the entry has ended"),
        (
            general("2 2 2\n1 2 1\n2 1 1\n").replace("general", "symmetric"),
            "line 4: a symmetric matrix lists one triangle",
        ),
    ] {
        folder.write("D.mtx", text);
        assert_refused(Problem::load(&path), &["D.mtx", words]);
    }
    let outside = Parameters::new().sparse("D", [2, 2], [(0, 2, 1.0)]);
    assert_refused(Problem::parse_with(FIT, &outside), &["`D`", "[0, 2]"]);
}

#[test]
fn a_matrix_takes_ranges_and_discrete_keys_in_its_shape() {
    let variable = "W = { size = [2, 2], bounds = [0, [[1], [2]]], integer = [false, true] }";
    let problem = problem(variable, "sum((W - 0.4)^2)", "sum((W - 3)^2)");
    assert_eq!(
        problem.variable_names(),
        ["W[0,0]", "W[0,1]", "W[1,0]", "W[1,1]"]
    );
    let front = solve(&problem, &on(Backend::Cpu).points(20)).0;
    for (row, wanted) in [
        (0, array![0.4, 0.0, 0.4, 0.0]),
        (front.len() - 1, array![1.0, 1.0, 2.0, 2.0]),
    ] {
        assert!(
            (&front.variables().row(row) - wanted)
                .iter()
                .all(|error| error.abs() < 1e-5)
        );
    }
}

#[test]
fn shapes_that_do_not_fit_are_refused_at_their_place() {
    let variables = "W = { size = [3, 4], bounds = [0, 1] }\nx = { size = 4, bounds = [0, 1] }";
    for (formula, words) in [
        ("W @ W", "a 3 by 4 matrix and a 3 by 4 matrix"),
        ("W + x[:3]", "a 3 by 4 matrix with a vector of length 3"),
        ("W.reshape(5, -1)", "cannot take the shape (5, -1)"),
        ("vstack([W, x[:3]])", "not 4 and 3"),
        ("x[[True, False]]", "length 4 needs as many truths"),
        ("x[x > 0]", "`where(a < b, x, 0)`"),
        ("solve(W, x)", "a square matrix"),
        ("solve(W[:, :3], x)", "a right side of length 3"),
        ("solve(ones((4, 4)), x)", "singular"),
        ("solve(diag(x * [1, 0, 1, 1]), x)", "row 1 is zero"),
        ("ones((1001, 1000)) * x[0]", "the limit of 1000000"),
    ] {
        let text = problem_text(variables, &format!("sum({formula})"), "x[0]");
        assert_refused(Problem::parse(&text), &[words, ":5:"]);
    }
    for (keys, words) in [
        ("size = [2, 3, 4], bounds = [0, 1]", "rows and columns"),
        ("size = [400, 400], bounds = [0, 1]", "the limit of 100000"),
        ("size = [0, 3], bounds = [0, 1]", "at least 1"),
        ("size = [2, 3], bounds = [0, [1, 2]]", "does not broadcast"),
    ] {
        let text = problem_text(&format!("W = {{ {keys} }}"), "1", "2");
        assert_refused(Problem::parse(&text), &[words, ":2:"]);
    }
}

#[test]
fn an_index_of_zeros_and_ones_names_positions_and_gets_a_note() {
    let with = |index: &str| {
        let text = problem_text("x = { size = 3, start = [0, 1] }", "sum(x[index])", "x[0]");
        let problem = Problem::parse(&format!("[parameters]\nindex = {index}\n{text}")).unwrap();
        let values =
            solver(&problem, &on(Backend::Cpu)).evaluate(array![[1.0, 10.0, 100.0]].view());
        (values.unwrap().0[[0, 0]], problem.notes().len())
    };
    assert_eq!(with("[1, 0, 1]"), (21.0, 1));
    assert_eq!(with("[true, false, true]"), (101.0, 0));
}
