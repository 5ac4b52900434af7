//! Fronts and their indicators.

use std::path::PathBuf;

use numpy::{PyArray2, PyReadonlyArray2, ToPyArray};
use pyo3::prelude::*;
use sfrcg::indicators;

use crate::{Sense, exception, to_objectives};

type Rows<'py> = PyReadonlyArray2<'py, f64>;

#[pyclass(frozen)]
pub struct Front(pub sfrcg::Front);

#[pymethods]
impl Front {
    #[new]
    fn new(objectives: [Sense; 2], variables: Vec<String>, f: Rows, x: Rows) -> PyResult<Self> {
        sfrcg::Front::new(to_objectives(objectives), variables, f.as_array(), x.as_array()).map(Self).map_err(exception)
    }

    fn f<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray2<f64>> {
        self.0.values().to_pyarray(py)
    }

    fn x<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray2<f64>> {
        self.0.variables().to_pyarray(py)
    }

    fn knee(&self) -> Option<usize> {
        self.0.knee()
    }

    fn svg(&self, py: Python) -> String {
        py.detach(|| self.0.to_svg())
    }

    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        py.detach(|| self.0.save(path)).map_err(exception)
    }

    fn plot(&self, py: Python, path: PathBuf) -> PyResult<()> {
        py.detach(|| self.0.plot(path)).map_err(exception)
    }
}

#[pyfunction]
pub fn hypervolume(front: Rows, corner: [f64; 2]) -> PyResult<f64> {
    indicators::hypervolume(front.as_array(), corner).map_err(exception)
}

#[pyfunction]
pub fn reference_point(front: Rows) -> PyResult<[f64; 2]> {
    indicators::reference_point(front.as_array()).map_err(exception)
}

#[pyfunction]
pub fn spread(front: Rows, reference: Option<Rows>) -> PyResult<f64> {
    indicators::spread(front.as_array(), reference.as_ref().map(Rows::as_array)).map_err(exception)
}

/// GD, IGD, IGD+ and purity.
#[pyfunction]
pub fn between_fronts(py: Python, front: Rows, reference: Rows) -> PyResult<Vec<f64>> {
    let (front, reference) = (front.as_array().to_owned(), reference.as_array().to_owned());
    let all = [indicators::gd, indicators::igd, indicators::igd_plus, indicators::purity];
    py.detach(|| all.iter().map(|measure| measure(front.view(), reference.view())).collect::<Result<_, _>>())
        .map_err(exception)
}
