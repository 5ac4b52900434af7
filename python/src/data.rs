//! The values of parameters, to and from Python.

use std::collections::HashMap;

use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArrayDyn, ToPyArray};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use sfrcg::Parameters;

pub type Arrays<'py> = HashMap<String, Data<'py>>;

#[derive(FromPyObject)]
pub enum Data<'py> {
    Numbers(PyReadonlyArrayDyn<'py, f64>),
    Truths(PyReadonlyArrayDyn<'py, bool>),
    #[pyo3(from_item_all)]
    Sparse {
        shape: [usize; 2],
        rows: PyReadonlyArray1<'py, u32>,
        columns: PyReadonlyArray1<'py, u32>,
        values: PyReadonlyArray1<'py, f64>,
    },
}

pub fn to_parameters(arrays: &Arrays) -> Parameters {
    let set = |all: Parameters, (name, data): (&String, &Data)| match data {
        Data::Numbers(array) => all.array(name, array.as_array()),
        Data::Truths(array) => all
            .array(name, &array.as_array().mapv(f64::from))
            .truths(name),
        Data::Sparse {
            shape,
            rows,
            columns,
            values,
        } => {
            let places = rows.as_array().into_iter().zip(columns.as_array());
            let entries = places.zip(values.as_array());
            all.sparse(
                name,
                *shape,
                entries.map(|((&i, &j), &value)| (i as usize, j as usize, value)),
            )
        }
    };
    arrays.iter().fold(Parameters::new(), set)
}

/// What [`to_parameters`] takes.
pub fn of_parameters<'a, 'py>(
    py: Python<'py>,
    parameters: &'a Parameters,
) -> PyResult<HashMap<&'a str, Bound<'py, PyAny>>> {
    let mut all = HashMap::new();
    for (name, array) in parameters.iter() {
        let array = match parameters.are_truths(name) {
            true => array.mapv(|number| number != 0.0).to_pyarray(py).into_any(),
            false => array.to_pyarray(py).into_any(),
        };
        all.insert(name, array);
    }
    for (name, [height, width], entries) in parameters.sparse_matrices() {
        let matrix = PyDict::new(py);
        matrix.set_item("shape", (height, width))?;
        matrix.set_item(
            "rows",
            PyArray1::from_iter(py, entries.clone().map(|entry| entry.0 as u32)),
        )?;
        matrix.set_item(
            "columns",
            PyArray1::from_iter(py, entries.clone().map(|entry| entry.1 as u32)),
        )?;
        matrix.set_item(
            "values",
            PyArray1::from_iter(py, entries.map(|entry| entry.2)),
        )?;
        all.insert(name, matrix.into_any());
    }
    Ok(all)
}
