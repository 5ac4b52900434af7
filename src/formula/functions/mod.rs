//! The operators and functions of the formula language, with NumPy's rules for shapes.
//!
//! | functions | module |
//! | --- | --- |
//! | operators and broadcasting | `arithmetic`, `sparse` |
//! | `@` and `solve` | `products`, `systems` |
//! | of each element | `elementwise` |
//! | along a vector, or an axis of a matrix | `along`, `lines` |
//! | that make vectors | `vectors` |
//! | of matrices | `matrices`, `shapes` |
//!
//! Each module has a table of its functions, whose arguments `call` binds as Python would.

mod along;
mod arithmetic;
mod call;
mod elementwise;
mod lines;
mod matrices;
mod products;
mod shapes;
mod sparse;
mod systems;
mod vectors;

pub use arithmetic::{broadcast, infix};
pub use call::Argument;
pub use vectors::list;

use super::graph::Graph;
use super::operators::{Binary, Unary};
use super::value::Value;
use crate::error::suggest;
use call::Function;

/// What to write for a function that formulas lack. None of these is a slip for another.
const LACKING: &[(&str, &str)] = &[
    ("ln", "the natural logarithm is `log`"),
    (
        "range",
        "write `arange(n)`, and compute on the whole vector at once",
    ),
    ("sinc", "write `sin(pi * x) / (pi * x)`"),
    ("relu", "write `max(x, 0)`, or the smooth `softplus(x)`"),
    ("inv", "write `solve(K, f)` for `inv(K) @ f`"),
    (
        "pinv det eig eigh cholesky",
        "compute it beforehand, and read the result as data",
    ),
    (
        "argsort argmax argmin partition",
        "formulas order values but not positions; write `max(x)`, or `sort(x)[-3:]` for the three largest",
    ),
    ("stack", "write `vstack([a, b])` or `column_stack([a, b])`"),
    ("ix_", "write `K[i][:, j]` for `K[ix_(i, j)]`"),
    ("heaviside select piecewise", "write `where(a < b, p, q)`"),
    (
        "odeint solve_ivp",
        "step through time with `start` and `next` under [definitions]",
    ),
];

fn functions() -> impl Iterator<Item = &'static Function> {
    [
        elementwise::ALL,
        along::ALL,
        vectors::ALL,
        matrices::ALL,
        shapes::ALL,
    ]
    .into_iter()
    .flatten()
}

fn names() -> impl Iterator<Item = &'static str> {
    let unary = Unary::NAMED
        .into_iter()
        .flat_map(|(names, _)| names.split(' '));
    unary.chain(functions().flat_map(Function::names))
}

pub fn has(name: &str) -> bool {
    names().any(|known| known == name)
}

/// `is_bare` says that the call has no prefix such as `np.`, and is no method.
pub fn call(
    graph: &mut Graph,
    name: &str,
    is_bare: bool,
    arguments: &[Argument],
) -> Result<Value, String> {
    // Python's own `max(a, b)` compares its arguments; NumPy's takes the second for an axis.
    if is_bare && arguments.len() > 1 && ["max", "min"].contains(&name) {
        let plain = |argument: &Argument| {
            argument
                .value
                .clone()
                .filter(|_| argument.keyword.is_none())
        };
        if let Some(values) = arguments.iter().map(plain).collect::<Option<Vec<_>>>() {
            let f = if name == "max" {
                Binary::Max
            } else {
                Binary::Min
            };
            return broadcast(graph, &values, |g, ids| {
                ids[1..].iter().fold(ids[0], |a, &b| g.binary(f, a, b))
            });
        }
    }
    if let Some((_, f)) = Unary::NAMED
        .into_iter()
        .find(|(names, _)| names.split(' ').any(|known| known == name))
    {
        return elementwise::unary(&mut call::bind(graph, name, "x", arguments)?, f);
    }
    let function = functions().find(|function| function.names().any(|known| known == name));
    let function = function.ok_or_else(|| format!("unknown function `{name}`{}", hint(name)))?;
    (function.build)(&mut call::bind(
        graph,
        name,
        function.parameters,
        arguments,
    )?)
}

fn hint(name: &str) -> String {
    match LACKING
        .iter()
        .find(|(names, _)| names.split(' ').any(|known| known == name))
    {
        Some((_, advice)) => format!("; {advice}"),
        None => suggest(name, names()),
    }
}
