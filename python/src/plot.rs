//! Pictures of fronts.

use std::path::PathBuf;

use pyo3::prelude::*;

use crate::exception;
use crate::front::Front;

#[pyclass(frozen)]
pub struct Plot {
    /// Each with its name in the legend.
    fronts: Vec<(String, Py<Front>)>,
    title: Option<String>,
    logarithmic: [bool; 2],
}

impl Plot {
    fn inner(&self) -> sfrcg::Plot<'_> {
        let empty = sfrcg::Plot::new().log_axes(self.logarithmic);
        let plain = (self.fronts.iter()).fold(empty, |plot, (name, front)| {
            plot.front(name, &front.get().0)
        });
        self.title.iter().fold(plain, sfrcg::Plot::title)
    }
}

#[pymethods]
impl Plot {
    #[new]
    fn new(
        fronts: Vec<(String, Py<Front>)>,
        title: Option<String>,
        logarithmic: [bool; 2],
    ) -> Self {
        Self {
            fronts,
            title,
            logarithmic,
        }
    }

    fn svg(&self, py: Python) -> PyResult<String> {
        py.detach(|| self.inner().to_svg()).map_err(exception)
    }

    fn html(&self, py: Python) -> PyResult<String> {
        py.detach(|| self.inner().to_html()).map_err(exception)
    }

    fn save(&self, py: Python, path: PathBuf) -> PyResult<Vec<String>> {
        py.detach(|| self.inner().save(path)).map_err(exception)
    }
}
