//! Fuzzing of the parser and the table reader. Set `PROPTEST_CASES` for a longer run.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sfrcg::ndarray::{Array2, array};
use sfrcg::{Backend, ErrorKind, Problem};

use crate::support::*;

pub fn seeded(cases: u32) -> ProptestConfig {
    let cases = std::env::var("PROPTEST_CASES").map_or(cases, |text| text.parse().unwrap());
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

fn soup(pieces: &'static str, separator: char, most: usize) -> impl Strategy<Value = String> {
    prop::collection::vec(
        prop::sample::select(pieces.split(separator).collect::<Vec<_>>()),
        0..most,
    )
    .prop_map(|pieces| pieces.concat())
}

/// Smooth formulas of the vector x, whose value is a vector of its length or a number.
fn smooth() -> impl Strategy<Value = String> {
    let leaves = prop::sample::select(vec![
        "x",
        "x[0]",
        "x[-1]",
        "x[::-1]",
        "0",
        "1",
        "-1",
        "2",
        "0.3",
        "arange(3)",
        "(A @ x)",
    ]);
    leaves.prop_map(String::from).prop_recursive(5, 24, 2, |inner| {
        let shapes = "(A + B);(A - B);(A * B);(A / (2 + B^2));(-A);(A^2);sin(A);cos(A * B);exp(-A^2);tanh(A);sqrt(1 + A^2);\
                      log(2 + cos(A));mean(A + x);prod(sin(A) + x);((A + x) @ (B - x));(A * x)[1];sum((A + x)[1:] * (B + x)[:-1]);\
                      (M @ (A + x));where(x < 9, A, B);cumsum(A + x);cumsum(A * x)[::-1];cumprod(sin(A) + x);[mean(A), 1, sum(B * x)];\
                      concatenate((cumsum(A + x)[1:], [mean(B)]));(A + x)[[2, 0, 2]];roll(A * x, 1);sum(diff(cumsum(A + x)^2));\
                      softmax(A + x);logsumexp(A * x);softplus(A);np.expm1(sigmoid(A));erf(A);(A + x).var()";
        let shape = prop::sample::select(shapes.split(';').collect::<Vec<_>>());
        (shape, inner.clone(), inner).prop_map(|(shape, a, b)| {
            shape.chars().map(|c| match c { 'A' => format!("({a})"), 'B' => format!("({b})"), 'M' => "A".into(), _ => c.into() }).collect()
        })
    })
}

fn with_data(f1: &str, f2: &str) -> Result<Problem, sfrcg::Error> {
    let text = problem_text("x = { size = 3, start = [0, 1] }", f1, f2);
    Problem::parse(&format!(
        "[parameters]\nA = [[1, 0.5, 0], [0, -1, 0.25], [0.5, 0, 1]]\n{text}"
    ))
}

const TOKENS: &str = "x A x x[ ] ( ) ) , : :: - + * / ^ ** @ < <= == 0 1 2 -1 3 .5 1e999 1e-400 1e18 pi inf é − × sum( where( arange( min( norm( prod( dot( sqrt( \
                      [ [ np. .T .sum( .shape axis= ddof= None True 'a' // % & | cumsum( cumprod( diff( std( cov( clip( ones( \
                      linspace( concatenate( softmax( len( diag( roll( eye( outer( max( full( A[:0] x[:0] x[:1]";
const FUNCTIONS: &str = "sum np.max min std norm logsumexp softmax cumsum cumprod diff clip hypot floor arange linspace \
                         ones full ones_like append flip roll len shape dot cov corrcoef eye diag outer concatenate flatten";
const ARGUMENTS: &str = "x x A A x[0] x[:0] x[:1] A[:0] A[:,:0] A[:1] A[0] 0 1 2 -1 0.5 inf None [] [2,0] [x,A[0]] axis=0 axis=-1 keepdims=True";
const CELLS: &str = "1|2.5|-3e2|0,5|,|,|;|\t| |\n|\n|\r\n|\"|#|a|b|A|nan|\u{feff}|−|1e999|sep=;|'|Oak|2024-01-31|\"1,234.5\"|0|2021|id|$|%|€|20240131|Source: |Date|\"\"\n";
const DATA_KEYS: &str = "|, header = true|, header = false|, index = true|, index = false|, column = 'a'|, columns = [1, 0]|\
                         , decimal = ','|, skip_blank_lines = false";

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn any_formula_is_refused_or_runs(formula in soup(TOKENS, ' ', 9)) {
        match with_data(&formula, "x[0]") {
            Ok(problem) => drop(solver(&problem, &on(Backend::Cpu)).evaluate(array![[0.1, 0.0, 2.0]].view())?),
            Err(error) => prop_assert_eq!(error.kind(), ErrorKind::Input),
        }
    }

    #[test]
    fn any_call_is_refused_or_runs(
        name in prop::sample::select(FUNCTIONS.split(' ').collect::<Vec<_>>()),
        arguments in prop::collection::vec(prop::sample::select(ARGUMENTS.split(' ').collect::<Vec<_>>()), 0..4),
    ) {
        match with_data(&format!("sum({name}({}))", arguments.join(", ")), "x[0]") {
            Ok(problem) => drop(solver(&problem, &on(Backend::Cpu)).evaluate(array![[0.1, 0.0, 2.0]].view())?),
            Err(error) => prop_assert_eq!(error.kind(), ErrorKind::Input),
        }
    }

    #[test]
    fn any_data_is_refused_or_finite_and_labelled_throughout(text in soup(CELLS, '|', 24), keys in soup(DATA_KEYS, '|', 3)) {
        match crate::data::load(&text, &keys) {
            Ok(data) => prop_assert!(!data.numbers.is_empty() && data.numbers.iter().all(|x| x.is_finite())),
            Err(error) => prop_assert!(error.kind() == ErrorKind::Input && !error.to_string().contains("labels, but"), "{error}"),
        }
    }

    #[test]
    fn a_damaged_problem_file_never_panics(at in 0..600usize, cut in 0..6usize, insert in "[\\[\\]{}\"'=,.0-9a-z\n\\\\é-]{0,3}") {
        let mut text: Vec<char> = include_str!("../../examples/truss.toml").chars().collect();
        let at = at % text.len();
        text.splice(at..(at + cut).min(text.len()), insert.chars());
        if let Err(error) = Problem::parse(&String::from_iter(text)) {
            prop_assert!(error.kind() == ErrorKind::Input && error.to_string().contains("problem"), "{error}");
        }
    }

    #[test]
    fn any_table_is_refused_or_finite(text in soup(CELLS, '|', 24), noise in prop::collection::vec((0..200usize, any::<u8>()), 0..3), binary in any::<bool>()) {
        let mut bytes = if binary { crate::files::npy("<f8", false, &[0; 32]) } else { text.into_bytes() };
        for (at, byte) in noise {
            if let Some(place) = bytes.get_mut(at) {
                *place = byte;
            }
        }
        match crate::files::read(&bytes) {
            Ok(points) => prop_assert!(points.ncols() == 2 && points.nrows() > 0 && points.iter().all(|x| x.is_finite())),
            Err(error) => prop_assert!(error.kind() == ErrorKind::Input && error.to_string().contains("points.csv"), "{error}"),
        }
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn random_formulas_have_the_gradients_of_their_values(f1 in smooth(), f2 in smooth()) {
        let problem = with_data(&format!("sum({f1} + x)"), &format!("({f2} + x) @ ({f1} - x)"))?;
        let check = solver(&problem, &on(Backend::Cpu)).check_gradients()?;
        prop_assert!(check.passed, "{check}");
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn the_engines_agree_on_random_formulas(f1 in smooth(), f2 in smooth()) {
        let problem = with_data(&format!("sum({f1} + x)"), &format!("mean({f2} * x)"))?;
        let points = Array2::from_shape_fn((3, 3), |(row, j)| 0.1 * (row + 2 * j + 1) as f64);
        let [exact, single] = ENGINES.map(|backend| solver(&problem, &on(backend)).evaluate(points.view()).unwrap());
        for (a, b) in exact.0.iter().chain(&exact.1).zip(single.0.iter().chain(&single.1)) {
            prop_assert!((a - b).abs() < 1e-3 * (1.0 + a.abs()), "{a} against {b}");
        }
    }
}
