//! Generated shaders translate for devices that the tests cannot run on.

use naga::back::{msl, spv};
use naga::valid::{Capabilities, ValidationFlags, Validator};

use super::shader::{Entry, Shader, assemble};
use crate::method::{Method, Settings};
use crate::{Objective, Parameters, Problem, Variable};

fn shader(problem: &Problem, method: Method, entry: Entry, lanes: usize) -> Shader {
    let (variables, bounded) = (problem.domain().len(), problem.domain().is_bounded());
    let settings =
        Settings { method, tolerance: bounded.then_some(1e-6), single: true, variables, bounded, common_width: None };
    assemble(problem, &settings, entry, lanes).unwrap()
}

fn sized(name: &str, n: f64) -> Problem {
    Problem::load_with(name, &Parameters::new().number("n", n)).unwrap()
}

#[test]
fn every_kind_of_shader_translates_to_msl_and_spirv() {
    let examples = ["truss", "zdt3", "portfolio", "regression"].map(|name| format!("examples/{name}.toml"));
    let names = Problem::builtin_names().map(String::from).chain(examples);
    let mut problems: Vec<_> = names.map(|name| Problem::load(name).unwrap()).collect();
    let (variables, objectives) = ([Variable::scalar("x").start(0.0, 1.0)], ["f", "g"].map(Objective::minimize));
    let own = Problem::from_wgsl(&variables, objectives, "fn objectives() -> vec2f { return vec2(variable(0u)); }");
    problems.extend([sized("MMR5", 5000.0), sized("examples/zdt3.toml", 5000.0), own.unwrap()]);
    for problem in &problems {
        let mut kinds =
            vec![(Method::Sfrcg, Entry::Evaluate), (Method::Sfrcg, Entry::Lockstep), (Method::Sfrcg, Entry::Fused)];
        if !problem.domain().is_bounded() {
            kinds.extend([(Method::Classic, Entry::Lockstep), (Method::Classic, Entry::Fused)]);
        }
        let sizes: &[usize] = if problem.domain().len() > 4 { &[1, 4, 32] } else { &[1] };
        for (&(method, entry), &lanes) in kinds.iter().flat_map(|kind| sizes.iter().map(move |lanes| (kind, lanes))) {
            let source = shader(problem, method, entry, lanes).source;
            let case = format!("{} {method} {entry:?} with {lanes} lanes", problem.name());
            let capabilities = if lanes > 1 { Capabilities::SUBGROUP } else { Capabilities::empty() };
            let module = naga::front::wgsl::parse_str(&source)
                .unwrap_or_else(|e| panic!("{case}: {}", e.emit_to_string(&source)));
            let info = Validator::new(ValidationFlags::all(), capabilities).validate(&module).expect(&case);
            let options = msl::Options { lang_version: (2, 1), ..Default::default() };
            let (metal, translation) = msl::write_string(&module, &info, &options, &Default::default()).expect(&case);
            assert!(metal.contains("kernel void") && translation.entry_point_names.iter().all(Result::is_ok), "{case}");
            assert_eq!(spv::write_vec(&module, &info, &Default::default(), None).expect(&case)[0], 0x0723_0203);
        }
    }
}

#[test]
fn a_shader_does_not_grow_with_its_vectors() {
    let lines = |n, lanes| shader(&sized("MMR5", n), Method::Sfrcg, Entry::Lockstep, lanes).source.lines().count();
    assert_eq!(lines(20.0, 1), lines(400.0, 1));
    assert_eq!(lines(1000.0, 32), lines(100_000.0, 32));
    // In registers, a longer vector first takes more lanes, and past a cap it leaves them.
    assert_eq!(lines(16.0, 32), lines(256.0, 32));
    assert_eq!(lines(129.0, 8), lines(129.0, 1));
}

#[test]
fn a_team_never_spans_subgroups() {
    let team = |lanes| shader(&sized("SLC2", 100.0), Method::Classic, Entry::Fused, lanes).shape.team;
    assert_eq!([1, 4, 8, 32].map(team), [1, 1, 8, 16]);
}
