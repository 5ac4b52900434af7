//! Pictures of a front.

use std::path::PathBuf;

use pyo3::prelude::*;

use crate::exception;
use crate::front::Front;

#[pyclass(frozen)]
pub struct Plot {
    front: Py<Front>,
    title: Option<String>,
    logarithmic: [bool; 2],
}

impl Plot {
    fn inner(&self) -> sfrcg::Plot<'_> {
        let plain = sfrcg::Plot::new()
            .front("", &self.front.get().0)
            .log_axes(self.logarithmic);
        self.title.iter().fold(plain, sfrcg::Plot::title)
    }
}

#[pymethods]
impl Plot {
    #[new]
    fn new(front: Py<Front>, title: Option<String>, logarithmic: [bool; 2]) -> Self {
        Self {
            front,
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
