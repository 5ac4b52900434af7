//! Generated shaders translate for devices that the tests cannot run on.

use naga::back::{msl, spv};
use naga::valid::{Capabilities, ValidationFlags, Validator};

use super::protocol::{Entry, Target};
use super::{Shader, Tile, assemble};
use crate::method::{Method, Settings};
use crate::{Objective, Parameters, Problem, Variable};

fn shader(problem: &Problem, method: Method, entry: Entry, lanes: usize) -> Shader {
    let variables = problem.domain().len();
    let bounded = problem.domain().is_bounded();
    let settings = Settings {
        method,
        tolerance: bounded.then_some(1e-6),
        single: true,
        variables,
        bounded,
        common_width: None,
        lingering_limit: None,
    };
    assemble(
        problem,
        &settings,
        entry,
        Target {
            lanes,
            widest: 64,
            tile: Tile::HARDWARE,
        },
    )
    .unwrap()
}

fn sized(name: &str, n: f64) -> Problem {
    Problem::load_with(name, &Parameters::new().number("n", n)).unwrap()
}

/// Every kind of stage, with products that are tiled or not according to `n`.
const EVERYTHING: &str = r#"
    [parameters]
    n = 3
    A = "sin(outer(arange(40), arange(n)))"
    [variables]
    x = { size = "n", start = [0, 1] }
    [definitions]
    s = { start = { v = "x[0]" }, next = { v = "erf(v) + cbrt(x)" } }
    [objectives]
    f = "logsumexp(A @ cumsum(x)) + v[-1]"
    g = "prod(concatenate([softplus(x), max(x)])) + sum(asinh(x) * atanh(x) * acosh(x) * expm1(x) * log2(x))"
"#;

fn problems() -> Vec<Problem> {
    let examples = ["truss", "zdt3", "portfolio", "regression", "pendulum"]
        .map(|name| format!("examples/{name}.toml"));
    let names = Problem::builtin_names().map(String::from).chain(examples);
    let mut problems: Vec<_> = names.map(|name| Problem::load(name).unwrap()).collect();
    let variables = [Variable::scalar("x").start(0.0, 1.0)];
    let source = "fn objectives() -> vec2f { return vec2(variable(0u)); }";
    problems
        .push(Problem::from_wgsl(&variables, ["f", "g"].map(Objective::minimize), source).unwrap());
    problems.extend([sized("MMR5", 5000.0), sized("examples/zdt3.toml", 5000.0)]);
    let everything =
        |n| Problem::parse_with(EVERYTHING, &Parameters::new().number("n", n)).unwrap();
    problems.extend([3.0, 60.0, 600.0].map(everything));
    let constrained = Problem::load("examples/frontier.toml").unwrap();
    let functions = crate::evaluate::Functions::new(&constrained).unwrap();
    problems.push(functions.lagrangian.unwrap().problem);
    problems
}

/// The name and the source of each kind of shader that is generated.
fn every_kind() -> Vec<(String, String)> {
    let tiles = [("hardware", Tile::HARDWARE), ("software", Tile::SOFTWARE)];
    let mut all = Vec::from(tiles.map(|(name, tile)| (format!("product-{name}"), tile.source())));
    for (index, problem) in problems().iter().enumerate() {
        let mut kinds = Vec::from(
            [true, false].map(|gradients| (Method::Sfrcg, Entry::Evaluate { gradients })),
        );
        if problem.signature().parameters == 0 {
            kinds.extend([Entry::Lockstep, Entry::Fused].map(|entry| (Method::Sfrcg, entry)));
        }
        if !problem.domain().is_bounded() {
            kinds.extend([
                (Method::Classic, Entry::Lockstep),
                (Method::Classic, Entry::Fused),
            ]);
        }
        for (method, entry) in kinds {
            let mut sources = Vec::from(
                [1, 4, 32].map(|lanes| (lanes, shader(problem, method, entry, lanes).source)),
            );
            sources.dedup_by(|a, b| a.1 == b.1);
            let kind = format!("{entry:?}").replace(|c: char| !c.is_alphabetic(), "");
            let name = |lanes| format!("{index}-{}-{method}-{kind}-{lanes}", problem.name());
            all.extend(
                sources
                    .into_iter()
                    .map(|(lanes, source)| (name(lanes), source)),
            );
        }
    }
    all
}

/// With `SFRCG_SHADERS` set to a folder, this also leaves the WGSL and the SPIR-V there for other compilers.
#[test]
fn every_kind_of_shader_translates_to_msl_and_spirv() {
    for (case, source) in every_kind() {
        let shuffles = source.contains("subgroupShuffle");
        assert!(
            !(shuffles && case.ends_with("-1")),
            "{case} must do without subgroups"
        );
        let capabilities = if shuffles {
            Capabilities::SUBGROUP
        } else {
            Capabilities::empty()
        };
        let module = naga::front::wgsl::parse_str(&source)
            .unwrap_or_else(|e| panic!("{case}: {}", e.emit_to_string(&source)));
        let info = Validator::new(ValidationFlags::all(), capabilities)
            .validate(&module)
            .expect(&case);
        let options = msl::Options {
            lang_version: (2, 1),
            ..Default::default()
        };
        let (metal, translation) =
            msl::write_string(&module, &info, &options, &Default::default()).expect(&case);
        assert!(
            metal.contains("kernel void")
                && translation.entry_point_names.iter().all(Result::is_ok),
            "{case}"
        );
        let spirv = spv::write_vec(&module, &info, &Default::default(), None).expect(&case);
        assert_eq!(spirv[0], 0x0723_0203);
        if let Some(folder) = std::env::var_os("SFRCG_SHADERS").map(std::path::PathBuf::from) {
            std::fs::write(folder.join(format!("{case}.wgsl")), &source).unwrap();
            std::fs::write(
                folder.join(format!("{case}.spv")),
                bytemuck::cast_slice(&spirv),
            )
            .unwrap();
        }
    }
}

#[test]
fn a_shader_does_not_grow_with_its_vectors() {
    let lines = |n, lanes| {
        shader(&sized("MMR5", n), Method::Sfrcg, Entry::Lockstep, lanes)
            .source
            .lines()
            .count()
    };
    assert_eq!(lines(20.0, 1), lines(400.0, 1));
    assert_eq!(lines(1000.0, 32), lines(100_000.0, 32));
    // In registers, a longer vector first takes more lanes, and past a cap it leaves them.
    assert_eq!(lines(16.0, 32), lines(256.0, 32));
    assert_eq!(lines(129.0, 8), lines(129.0, 1));
}

#[test]
fn a_team_never_spans_subgroups() {
    let team = |lanes| {
        shader(&sized("SLC2", 100.0), Method::Classic, Entry::Fused, lanes)
            .shape
            .team
    };
    assert_eq!([1, 4, 8, 32].map(team), [1, 1, 8, 16]);
}

/// A compiler that unrolled these loops took many seconds over a portfolio of ten assets.
#[test]
fn no_loop_of_the_objectives_has_a_step_that_a_compiler_can_foresee() {
    for n in [10.0, 600.0] {
        let problem = Problem::parse_with(EVERYTHING, &Parameters::new().number("n", n)).unwrap();
        let source = shader(&problem, Method::Sfrcg, Entry::Lockstep, 1).source;
        let (_, objectives) = source.split_once("fn trial_values").unwrap();
        let (objectives, _) = objectives.split_once("fn read_command").unwrap();
        let loops = objectives.matches("for (").count();
        assert!(loops > 10);
        assert_eq!(objectives.matches("+= stride(").count(), loops);
    }
}
