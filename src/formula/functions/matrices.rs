//! Functions that take or give matrices.

use ndarray::{Array1, Array2, Axis};

use super::arithmetic::infix;
use super::call::{Built, Call, Function};
use super::products::product;
use super::systems::solve;
use crate::formula::graph::Slice;
use crate::formula::indexing::sliced;
use crate::formula::labels::Labels;
use crate::formula::value::{Value, checked_size};
use crate::matrix::Csr;

pub const ALL: &[Function] = &[
    Function::new("dot", "a b", dot),
    Function::new("matmul", "x1 x2", |call| {
        let factors = call.given();
        product(call.graph, &factors[0], &factors[1])
    }),
    Function::new("solve", "a b", solve),
    Function::new("trace", "a", trace),
    Function::new("cov", "m * rowvar? bias? ddof?", covariance),
    Function::new("corrcoef", "x * rowvar?", correlation),
    Function::new("eye identity", "N", identity),
    Function::new("diag", "v", diagonal),
    Function::new("outer", "a b", outer),
];

fn dot(call: &mut Call) -> Built {
    let factors = call.given();
    let scales = factors
        .iter()
        .any(|factor| matches!(factor, Value::Scalar(_)));
    infix(call.graph, if scales { "*" } else { "@" }, &factors)
}

/// The covariances of the quantities in a table, and their labels.
fn covariances(call: &mut Call) -> Result<(Array2<f64>, Labels), String> {
    let Value::Matrix(table, [rows, columns]) = call.at(0).dense(call.graph)? else {
        return Err(
            call.misfit("a matrix of data", &call.at(0)) + "; a vector has `var(x, ddof=1)`"
        );
    };
    let (samples, labels) = if call.flag("rowvar", true)? {
        (table.t(), rows)
    } else {
        (table.view(), columns)
    };
    let usual = if call.flag("bias", false)? { 0.0 } else { 1.0 };
    let freedom = samples.nrows() as f64 - call.number("ddof")?.unwrap_or(usual);
    let Some(means) = samples.mean_axis(Axis(0)).filter(|_| freedom > 0.0) else {
        return Err(format!(
            "{} observations are too few for `{}`",
            samples.nrows(),
            call.name
        ));
    };
    let room = call
        .graph
        .check_limits(samples.ncols().saturating_mul(samples.ncols()));
    room.map_err(|message| message + "; if the columns are the quantities, add `rowvar=False`")?;
    let centred = &samples - &means;
    let products = centred.t().dot(&centred);
    // Exact symmetry lets the gradient of a quadratic form reuse its value's product.
    Ok(((&products + &products.t()) / (2.0 * freedom), labels))
}

fn covariance(call: &mut Call) -> Built {
    let (numbers, labels) = covariances(call)?;
    Value::matrix(call.graph, numbers, [labels.clone(), labels])
}

fn correlation(call: &mut Call) -> Built {
    let (mut numbers, labels) = covariances(call)?;
    let deviations = numbers.diag().mapv(f64::sqrt);
    numbers
        .indexed_iter_mut()
        .for_each(|((i, j), value)| *value /= deviations[i] * deviations[j]);
    Value::matrix(call.graph, numbers, [labels.clone(), labels])
}

fn identity(call: &mut Call) -> Built {
    let side = call.at(0).length(call.graph, &call.role("N"))?;
    call.graph.check_limits(side.saturating_mul(side))?;
    Value::matrix(call.graph, Array2::eye(side), Default::default())
}

fn diagonal(call: &mut Call) -> Built {
    let value = call.at(0);
    let graph = &mut *call.graph;
    match value {
        Value::Matrix(matrix, [_, columns]) => {
            let numbers = matrix.diag().to_vec();
            let labels = columns.at(0..numbers.len());
            Ok(Value::Vector(graph.data(numbers), labels))
        }
        Value::Sparse(matrix) => {
            let numbers = (0..matrix.nrows().min(matrix.ncols())).map(|i| matrix.get(i, i));
            Ok(Value::vector(graph.data(numbers.collect())))
        }
        Value::Varying(id, [rows, columns]) => {
            let slice = Slice::new(0, columns as isize + 1, rows.min(columns));
            sliced(graph, id, slice).map(Value::vector)
        }
        Value::Vector(id, labels) if graph.is_fixed(id) => {
            let numbers = Array1::from(graph.elements(id));
            graph.check_limits(numbers.len().saturating_mul(numbers.len()))?;
            Value::matrix(graph, Array2::from_diag(&numbers), [labels.clone(), labels])
        }
        Value::Vector(id, _) => {
            let side = graph.len(id);
            let shape = [checked_size([side; 2])?, side];
            let entries = (0..side).map(|i| (i * (side + 1), i, 1.0)).collect();
            let all = graph.sparse_vec(&Csr::from_entries(shape, entries).into(), id);
            Value::shaped(graph, all, &[side; 2])
        }
        Value::Scalar(_) => Err(call.misfit("a vector", &value)),
    }
}

fn trace(call: &mut Call) -> Built {
    if call.at(0).shape(call.graph).len() != 2 {
        return Err(call.misfit("a matrix", &call.at(0)));
    }
    let elements = diagonal(call)?.flattened(call.graph)?;
    Ok(Value::Scalar(call.graph.sum(elements)))
}

fn outer(call: &mut Call) -> Built {
    let vector = |position| match call.at(position) {
        Value::Vector(id, labels) => Ok((id, labels)),
        other => Err(call.misfit("a vector", &other)),
    };
    let [(down, rows), (across, columns)] = [vector(0)?, vector(1)?];
    let graph = &mut *call.graph;
    let column = match Value::shaped(graph, down, &[graph.len(down), 1])? {
        Value::Matrix(numbers, _) => Value::Matrix(numbers, [rows, Labels::default()]),
        other => other,
    };
    infix(graph, "*", &[column, Value::Vector(across, columns)])
}
