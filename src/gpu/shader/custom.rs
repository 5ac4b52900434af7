//! A user's own WGSL function: checked by itself, then joined to a kernel.

use std::collections::HashSet;

use naga::valid::{Capabilities, ValidationFlags, Validator};

use super::single::literal;
use crate::error::{Error, Result};
use crate::limits;

/// What the kernels call. It comes before the user's code is joined, so its names get the prefix.
pub const ADAPTER: &str = "
fn trial_values() -> vec2f {
    for (var j = member; j < N; j += stride(TEAM)) {
        store(G1 + j, 0.0);
        store(G2 + j, 0.0);
    }
    return objectives() * SIGNS;
}
fn complete_gradients() {}
";

pub fn signs(signs: [f64; 2]) -> String {
    format!(
        "const SIGNS = vec2({}, {});\n",
        literal(signs[0]),
        literal(signs[1])
    )
}

/// Checks `source` against the contract, with errors that point at its own lines. Returns whether
/// it has a loop.
pub fn check(source: &str, variables: usize) -> Result<bool> {
    if source.len() as u64 > limits::PROBLEM_FILE_BYTES {
        return Err(Error::input(format!(
            "the shader passes the limit of {} bytes",
            limits::PROBLEM_FILE_BYTES
        )));
    }
    // Only the solver's own wrappers call the last two.
    let stand_ins = format!(
        "fn variable(i: u32) -> f32 {{ return 0.0; }}\nfn set_gradient(i: u32, slopes: vec2f) {{}}\n\
         fn {PREFIX}parameter(i: u32) -> f32 {{ return 0.0; }}\nfn {PREFIX}set_output(i: u32, value: f32) {{}}"
    );
    let whole = format!("{source}\nconst N = {variables}u;\n{stand_ins}");
    let fail = |spans: &mut dyn Iterator<Item = naga::Span>, message: String| {
        let own = spans
            .filter_map(|span| span.to_range())
            .filter(|range| range.start < source.len());
        let span = own
            .min_by_key(|range| range.len())
            .unwrap_or(source.trim_end().len()..source.len());
        Error::at(
            "shader",
            source,
            span,
            format!("the WGSL is not valid: {message}"),
        )
    };
    let module = naga::front::wgsl::parse_str(&whole).map_err(|error| {
        fail(
            &mut error.labels().map(|label| label.0).take(1),
            error.message().to_owned(),
        )
    })?;
    Validator::new(ValidationFlags::all(), Capabilities::empty())
        .validate(&module)
        .map_err(|error| {
            let causes =
                std::iter::successors(Some(error.as_inner() as &dyn std::error::Error), |e| {
                    e.source()
                });
            fail(
                &mut error.spans().map(|span| span.0),
                causes.map(|e| e.to_string()).collect::<Vec<_>>().join(": "),
            )
        })?;

    let pair = naga::TypeInner::Vector {
        size: naga::VectorSize::Bi,
        scalar: naga::Scalar::F32,
    };
    let fits = module.functions.iter().any(|(_, function)| {
        let returns_pair = function
            .result
            .as_ref()
            .is_some_and(|result| module.types[result.ty].inner == pair);
        function.name.as_deref() == Some("objectives")
            && function.arguments.is_empty()
            && returns_pair
    });
    if !fits {
        return Err(Error::input(
            "the shader must define `fn objectives() -> vec2<f32>`",
        ));
    }
    let private = module
        .global_variables
        .iter()
        .all(|(_, global)| global.space == naga::AddressSpace::Private);
    if !private || !module.entry_points.is_empty() || !module.overrides.is_empty() {
        return Err(Error::input(
            "the shader may declare functions, structs, `const` and `var<private>`, but no bindings, overrides or entry points",
        ));
    }
    Ok(words(source).any(|word| ["for", "while", "loop"].contains(&word)))
}

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c| !is_word(c)).filter(|word| !word.is_empty())
}

pub const PREFIX: &str = "sfrcg_";

/// The user's code, then the kernel with all its names prefixed, so that the user may use any.
pub fn join(source: &str, kernel: &str) -> String {
    let declared = kernel
        .lines()
        .filter(|line| !line.starts_with([' ', '/']))
        .filter_map(|line| {
            let declaration = line
                .split_once("var<")
                .and_then(|(_, rest)| rest.split_once('>'))
                .map(|(_, rest)| rest);
            let keyword = ["fn ", "const ", "struct "]
                .into_iter()
                .find_map(|keyword| line.strip_prefix(keyword));
            words(keyword.or(declaration)?).next()
        });
    let declared: HashSet<&str> = declared.collect();
    let mut joined = format!("{source}\n");
    for piece in kernel.split_inclusive(|c| !is_word(c)) {
        if declared.contains(piece.trim_end_matches(|c| !is_word(c))) {
            joined.push_str(PREFIX);
        }
        joined.push_str(piece);
    }
    joined + &CONTRACT.replace('$', PREFIX)
}

/// What the user's code may call; `$` marks the kernel's names.
const CONTRACT: &str = "
const N = $N;
fn variable(i: u32) -> f32 {
    return $load($TRIAL + select(0u, i, i < N));
}
fn set_gradient(i: u32, slopes: vec2f) {
    if i < N {
        $store($G1 + i, slopes.x * $SIGNS.x);
        $store($G2 + i, slopes.y * $SIGNS.y);
    }
}
";
