//! Between the problem's f64 numbers and the device's f32.

use crate::error::{Error, Result};
use crate::formula::{Op, Program};
use crate::problem::{Domain, Problem};

/// Stands for a missing bound.
pub const FAR: f32 = 1e30;

/// A WGSL expression for `value`.
pub fn literal(value: f64) -> String {
    match value as f32 {
        single if single.is_nan() => "nan()".into(),
        f32::INFINITY => "infinity()".into(),
        f32::NEG_INFINITY => "(-infinity())".into(),
        single if single.is_sign_negative() => format!("({single:e}f)"),
        single => format!("{single:e}f"),
    }
}

/// The bounds of variable `j`, rounded inwards where there is room, so F is not evaluated outside.
pub fn bounds(domain: &Domain, j: usize) -> [f32; 2] {
    let lower = domain.lower[j];
    let upper = domain.upper[j];
    let low = lower as f32;
    let high = upper as f32;
    let inner = [
        if f64::from(low) < lower {
            low.next_up()
        } else {
            low
        },
        if f64::from(high) > upper {
            high.next_down()
        } else {
            high
        },
    ];
    (if inner[0] <= inner[1] {
        inner
    } else {
        [low, low]
    })
    .map(|bound| bound.clamp(-FAR, FAR))
}

/// Puts the points of `x` that stand on a rounded bound on the bound itself.
pub fn restore_bounds(domain: &Domain, x: &mut [f64]) {
    for j in 0..domain.len() {
        let exact = [domain.lower[j], domain.upper[j]];
        for (rounded, exact) in bounds(domain, j)
            .into_iter()
            .zip(exact)
            .filter(|(b, _)| b.abs() < FAR)
        {
            let on_bound = x[j..]
                .iter_mut()
                .step_by(domain.len())
                .filter(|x| **x == f64::from(rounded));
            on_bound.for_each(|x| *x = exact);
        }
    }
}

fn misfit(what: &str, value: f64) -> Error {
    Error::input(format!(
        "{what} {value:e} does not fit the f32 that a GPU computes in; rescale it, or use the `cpu` back end"
    ))
}

/// The largest of `values`, if f32 would turn it into infinity or zero. Smaller ones may vanish.
fn unfit(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let finite = values.into_iter().filter(|value| value.is_finite());
    finite
        .max_by(|a, b| a.abs().total_cmp(&b.abs()))
        .filter(|&value| value != 0.0 && !(value as f32).is_normal())
}

pub fn check_ranges(domain: &Domain) -> Result<()> {
    for (j, name) in domain.names.iter().enumerate() {
        let far = [domain.start_low[j], domain.start_high[j]]
            .into_iter()
            .find(|end| end.abs() >= f64::from(FAR));
        if let Some(value) = far.or(unfit([domain.width[j]])) {
            return Err(misfit(&format!("in the range of `{name}`,"), value));
        }
        let width = domain.width[j];
        let size = domain.start_low[j].abs();
        if width > 0.0 && width < 256.0 * f64::from(f32::EPSILON) * size {
            return Err(Error::input(format!(
                "the range of `{name}`, {width:e} wide at {size:e}, is too narrow for the f32 that a GPU computes in; \
                 centre it on 0, or use the `cpu` back end"
            )));
        }
    }
    Ok(())
}

pub fn check_constants(problem: &Problem, program: &Program) -> Result<()> {
    let graph = &program.graph;
    for (i, objective) in problem.objectives().iter().enumerate() {
        let gradient = program
            .writes
            .iter()
            .filter(|write| write.objective == i)
            .map(|write| write.node);
        let needed = graph.reachable(gradient.chain([program.without_offset(i).1]));
        let value = (0..graph.size())
            .filter(|&id| needed[id])
            .find_map(|id| match graph.op(id) {
                Op::MatVec(index, _) => unfit(graph.matrices[index].iter().copied()),
                Op::SparseVec(index, _) => {
                    unfit(graph.sparse[index].entries().map(|entry| entry.2))
                }
                Op::Recur(index, _) => {
                    let recurrence = &graph.recurrences[index];
                    recurrence
                        .nodes()
                        .find_map(|id| unfit(recurrence.body.as_constant(id)))
                }
                _ if graph.is_fixed(id) => unfit(graph.elements(id)),
                _ => None,
            });
        if let Some(value) = value {
            return Err(misfit(
                &format!("in `{}` or its gradient, the constant", objective.name()),
                value,
            ));
        }
    }
    Ok(())
}
