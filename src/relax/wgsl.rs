//! Relaxes the constraints of a model in WGSL, by wrapping it in `shaders/relaxed.wgsl`.

use super::terms::{Place, Terms};
use crate::error::{Error, Result};
use crate::problem::{Evaluator, Problem};

const PREFIX: &str = "relaxed_sfrcg_";
/// Names of the contract that the wrapper takes over.
const WRAPPED: [&str; 3] = ["objectives", "set_gradient", "N"];
/// The wrapper keeps its numbers in private variables, of which only about 8 KB are portable.
const PRIVATE_WORDS: usize = 2000;

/// What computes the objectives alone. Only a WGSL model with constraints needs a stand-in for that,
/// since its source calls functions that the wrapper defines.
pub fn without_constraints(problem: &Problem) -> Result<Problem> {
    match problem.evaluator() {
        Evaluator::Wgsl(source) if !problem.constraints().is_empty() => {
            let places = [Place {
                multiplier: 0,
                rate: 0,
                least: 0.0,
            }];
            let wrapped = wrap(problem, source, &places, Some(&[0.0; Terms::UNITS]), false)?;
            Ok(problem.stand_in(0, Evaluator::Wgsl(wrapped)))
        }
        _ => Ok(problem.clone()),
    }
}

pub fn relax(
    problem: &Problem,
    source: &str,
    terms: &Terms,
    fixed: Option<&[f64]>,
) -> Result<String> {
    wrap(problem, source, &terms.constraint_places(), fixed, true)
}

fn wrap(
    problem: &Problem,
    source: &str,
    places: &[Place],
    fixed: Option<&[f64]>,
    constrained: bool,
) -> Result<String> {
    let n = problem.domain().len();
    if 2 * n + places.len() > PRIVATE_WORDS {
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

    let list =
        |each: &dyn Fn(&Place) -> String| places.iter().map(each).collect::<Vec<_>>().join(", ");
    let [first, second] = problem.signs();
    let mut lines = vec![
        format!("const $N = {n}u;"),
        format!("const $VALUES = {}u;", places.len()),
        format!("const $CONSTRAINED = {constrained};"),
        format!("const $SIGNS = vec2f({first:?}, {second:?});"),
        format!(
            "const $MULTIPLIERS = array({});",
            list(&|place| format!("{}u", place.multiplier))
        ),
        format!(
            "const $RATES = array({});",
            list(&|place| format!("{}u", place.rate))
        ),
        format!(
            "const $EQUALITIES = array({});",
            list(&|place| (place.least < 0.0).to_string())
        ),
    ];
    let setting = match fixed {
        Some(settings) => {
            let literal = |&value: &f64| format!("{:e}f", value.min(f32::MAX.into()) as f32);
            lines.push(format!(
                "const $SETTINGS = array({});",
                settings.iter().map(literal).collect::<Vec<_>>().join(", ")
            ));
            "$SETTINGS[at]"
        }
        None => "variable($N + at)",
    };
    lines.push(format!(
        "fn $setting(at: u32) -> f32 {{ return {setting}; }}"
    ));
    lines.push(include_str!("../../shaders/relaxed.wgsl").to_owned());
    Ok(renamed.collect::<String>() + "\n" + &lines.join("\n").replace('$', PREFIX))
}

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn word(piece: &str) -> &str {
    piece.trim_end_matches(|c| !is_word(c))
}
