//! Fronts and their indicators.

use std::collections::HashMap;
use std::path::PathBuf;

use numpy::{PyArray2, PyReadonlyArray2, ToPyArray};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use sfrcg::{Coverage, Mark, MarkKind, indicators};

use crate::{Preference, Sense, exception, to_objectives, to_pick};

type Rows<'py> = PyReadonlyArray2<'py, f64>;

/// The kind, the first and the last row, and for `binds` the constraint, or the text of an `assignment`.
type PlainMark = (String, usize, usize, Option<String>);

fn to_mark((kind, first, last, constraint): PlainMark) -> PyResult<Mark> {
    let kind = match (kind.as_str(), constraint) {
        ("cut", _) => MarkKind::Cut,
        ("doubtful", _) => MarkKind::Doubtful,
        ("binds", Some(name)) => MarkKind::Binds(name),
        ("assignment", Some(text)) => MarkKind::Assignment(text),
        _ => {
            return Err(PyValueError::new_err(format!(
                "a mark is `cut`, `doubtful`, or `binds` with a name, not `{kind}`"
            )));
        }
    };
    Ok(Mark {
        kind,
        rows: [first, last],
    })
}

fn from_mark(
    Mark {
        kind,
        rows: [first, last],
    }: &Mark,
) -> Option<PlainMark> {
    match kind {
        MarkKind::Cut => Some(("cut".into(), *first, *last, None)),
        MarkKind::Doubtful => Some(("doubtful".into(), *first, *last, None)),
        MarkKind::Binds(name) => Some(("binds".into(), *first, *last, Some(name.clone()))),
        MarkKind::Assignment(text) => {
            Some(("assignment".into(), *first, *last, Some(text.clone())))
        }
        _ => None,
    }
}

#[pyclass(frozen)]
pub struct Front(pub sfrcg::Front);

#[pymethods]
impl Front {
    #[new]
    fn new(
        objectives: Vec<Sense>,
        f: Rows,
        variables: (Vec<String>, Rows),
        outputs: (Vec<String>, Rows),
        marks: Vec<PlainMark>,
        verdict: (Option<String>, Vec<String>),
        choices: HashMap<usize, Vec<String>>,
    ) -> PyResult<Self> {
        // The same values keep the same rows of both tables.
        let beside = |(names, table): (Vec<String>, Rows)| {
            let (f, table) = (f.as_array(), table.as_array());
            let front = match to_objectives(&objectives)? {
                ([a, b], Some(c)) => {
                    sfrcg::Front::with_three_objectives([a, b, c], names, f, table)
                }
                (both, None) => sfrcg::Front::new(both, names, f, table),
            };
            front.map_err(exception)
        };
        let outputs = beside(outputs)?;
        let marks = marks.into_iter().map(to_mark).collect::<PyResult<_>>()?;
        let front = beside(variables)?.with_outputs(
            outputs.variable_names().to_vec(),
            outputs.variables().to_owned(),
        );
        let mut front = front
            .and_then(|front| front.with_marks(marks))
            .map_err(exception)?;
        for (variable, labels) in choices {
            front = front.with_choices(variable, labels).map_err(exception)?;
        }
        let (coverage, notes) = verdict;
        let unsettled = [Coverage::Cut, Coverage::Doubtful]
            .into_iter()
            .find(|known| coverage == Some(known.to_string()));
        front.set_verdict(unsettled, &notes);
        Ok(Self(front))
    }

    fn f<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray2<f64>> {
        self.0.values().to_pyarray(py)
    }

    fn x<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray2<f64>> {
        self.0.variables().to_pyarray(py)
    }

    fn y<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray2<f64>> {
        self.0.outputs().to_pyarray(py)
    }

    fn marks(&self) -> Vec<PlainMark> {
        self.0.marks().iter().filter_map(from_mark).collect()
    }

    fn knee(&self) -> Option<usize> {
        self.0.knee()
    }

    fn output_names(&self) -> Vec<String> {
        self.0.output_names().to_vec()
    }

    fn best_row(&self, preference: Preference) -> PyResult<usize> {
        self.0.best_row(&to_pick(preference)).map_err(exception)
    }

    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        py.detach(|| self.0.save(path)).map_err(exception)
    }
}

#[pyfunction]
pub fn hypervolume(front: Rows, corner: Vec<f64>) -> PyResult<f64> {
    let volume = match corner[..] {
        [a, b] => indicators::hypervolume(front.as_array(), [a, b]),
        [a, b, c] => indicators::hypervolume_3d(front.as_array(), [a, b, c]),
        _ => {
            return Err(PyValueError::new_err(
                "the reference point needs two or three numbers",
            ));
        }
    };
    volume.map_err(exception)
}

#[pyfunction]
pub fn reference_point(front: Rows) -> PyResult<Vec<f64>> {
    let corner = match front.as_array() {
        front if front.ncols() == 3 => indicators::reference_point_3d(front).map(Vec::from),
        front => indicators::reference_point(front).map(Vec::from),
    };
    corner.map_err(exception)
}

#[pyfunction]
pub fn spread(front: Rows, reference: Option<Rows>) -> PyResult<f64> {
    indicators::spread(front.as_array(), reference.as_ref().map(Rows::as_array)).map_err(exception)
}

/// GD, IGD, IGD+ and purity.
#[pyfunction]
pub fn between_fronts(py: Python, front: Rows, reference: Rows) -> PyResult<Vec<f64>> {
    let front = front.as_array().to_owned();
    let reference = reference.as_array().to_owned();
    let all = [
        indicators::gd,
        indicators::igd,
        indicators::igd_plus,
        indicators::purity,
    ];
    py.detach(|| {
        all.iter()
            .map(|measure| measure(front.view(), reference.view()))
            .collect::<Result<_, _>>()
    })
    .map_err(exception)
}
