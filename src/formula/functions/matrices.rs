//! Functions that take or give matrices, which hold data only.

use ndarray::{Array1, Array2, Axis};

use super::arithmetic::{infix, product};
use super::call::{Built, Call, Function};
use crate::formula::labels::Labels;
use crate::formula::value::{VARIABLE_MATRIX, Value};

pub const ALL: &[Function] = &[
    Function::new("dot", "a b", dot),
    Function::new("matmul", "x1 x2", |call| {
        let factors = call.given();
        product(call.graph, &factors[0], &factors[1])
    }),
    Function::new("transpose", "a", transpose),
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

fn transpose(call: &mut Call) -> Built {
    match call.at(0) {
        Value::Matrix(matrix, [rows, columns]) => {
            Value::matrix(call.graph, matrix.t().to_owned(), [columns, rows])
        }
        other => Ok(other),
    }
}

/// The covariances of the quantities in a table, and their labels.
fn covariances(call: &mut Call) -> Result<(Array2<f64>, Labels), String> {
    let Value::Matrix(table, [rows, columns]) = call.at(0) else {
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

fn data_vector(call: &Call, position: usize) -> Result<(Array1<f64>, Labels), String> {
    match call.at(position) {
        Value::Vector(id, labels) if call.graph.is_fixed(id) => {
            Ok((call.graph.elements(id).into(), labels))
        }
        Value::Vector(..) => Err(VARIABLE_MATRIX.into()),
        other => Err(call.misfit("a vector", &other)),
    }
}

fn diagonal(call: &mut Call) -> Built {
    if let Value::Matrix(matrix, [_, columns]) = call.at(0) {
        let numbers = matrix.diag().to_vec();
        let labels = columns.at(0..numbers.len());
        return Ok(Value::Vector(call.graph.data(numbers), labels));
    }
    let (numbers, labels) = data_vector(call, 0)?;
    call.graph
        .check_limits(numbers.len().saturating_mul(numbers.len()))?;
    Value::matrix(
        call.graph,
        Array2::from_diag(&numbers),
        [labels.clone(), labels],
    )
}

fn outer(call: &mut Call) -> Built {
    let (down, rows) = data_vector(call, 0)?;
    let (across, columns) = data_vector(call, 1)?;
    call.graph
        .check_limits(down.len().saturating_mul(across.len()))?;
    Value::matrix(
        call.graph,
        down.insert_axis(Axis(1)) * across,
        [rows, columns],
    )
}
