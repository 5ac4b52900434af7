//! Wraps a model in WGSL that has constraints in `shaders/constrained.wgsl`.

use super::functions::Form;
use crate::error::{Error, Result};
use crate::problem::Problem;

const PREFIX: &str = "wrapped_sfrcg_";
/// Names of the contract that the wrapper takes over.
const WRAPPED: [&str; 3] = ["objectives", "set_gradient", "N"];
/// The wrapper keeps its numbers in private variables, of which only about 8 KB are portable.
const PRIVATE_WORDS: usize = 2000;

pub fn wrap(problem: &Problem, source: &str, form: Form) -> Result<String> {
    let equalities = problem.equalities();
    let n = problem.domain().len();
    if 2 * n + equalities.len() > PRIVATE_WORDS {
        return Err(Error::input(format!(
            "a WGSL model's constraints and twice its variables together pass the limit of {PRIVATE_WORDS}"
        )));
    }
    let pieces = || source.split_inclusive(|c| !is_word(c));
    if let Some(missing) = ["objectives", "constraints"]
        .into_iter()
        .find(|&name| !pieces().any(|p| word(p) == name))
    {
        return Err(Error::input(format!(
            "the shader must define `fn {missing}()`"
        )));
    }
    let renamed = pieces().flat_map(|piece| {
        [
            if WRAPPED.contains(&word(piece)) {
                PREFIX
            } else {
                ""
            },
            piece,
        ]
    });

    let [first, second] = problem.signs();
    let flags = Vec::from_iter(equalities.iter().map(bool::to_string)).join(", ");
    let mut lines = vec![
        format!("const $N = {n}u;"),
        format!("const $VALUES = {}u;", equalities.len()),
        format!(
            "const $AUGMENTED = {};",
            matches!(form, Form::Lagrangian(_))
        ),
        format!(
            "const $OBJECTIVES = {};",
            !matches!(form, Form::WeightedConstraints)
        ),
        format!("const $SIGNS = vec2f({first:?}, {second:?});"),
        format!("const $EQUALITIES = array({flags});"),
    ];
    // Names that begin with `sfrcg_` are those of `shaders/evaluate.wgsl`.
    let (parameter, output) = match form {
        Form::Exact => (
            "0.0",
            "sfrcg_set_output(k, value); sfrcg_set_output($VALUES + k, 0.0);",
        ),
        Form::Lagrangian(None) => ("sfrcg_parameter(at)", "sfrcg_set_output(k, value);"),
        Form::WeightedConstraints => ("sfrcg_parameter(at)", ""),
        Form::Lagrangian(Some(fixed)) => {
            let literal = |&value: &f64| format!("{:e}f", value.min(f32::MAX.into()) as f32);
            let literals = Vec::from_iter(fixed.iter().map(literal)).join(", ");
            lines.push(format!("const $FIXED = array({literals});"));
            ("$FIXED[at]", "")
        }
    };
    lines.push(format!(
        "fn $parameter(at: u32) -> f32 {{ return {parameter}; }}"
    ));
    lines.push(format!("fn $output(k: u32, value: f32) {{ {output} }}"));
    lines.push(include_str!("../../shaders/constrained.wgsl").to_owned());
    Ok(renamed.collect::<String>() + "\n" + &lines.join("\n").replace('$', PREFIX))
}

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn word(piece: &str) -> &str {
    piece.trim_end_matches(|c| !is_word(c))
}
