//! Values for a problem's parameters.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ndarray::{ArrayD, ArrayViewD, AsArray, Dimension, arr0};

use crate::io::{Data, Dataset};
use crate::matrix::Csr;

/// Numbers, vectors and matrices that replace those under `[parameters]` in a problem file.
///
/// ```
/// use sfrcg::{Parameters, Problem};
///
/// let problem = Problem::load_with("JOS1", &Parameters::new().number("n", 1000.0))?;
/// assert_eq!(problem.variable_names().len(), 1000);
/// # Ok::<(), sfrcg::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Parameters {
    values: BTreeMap<String, ArrayD<f64>>,
    /// Those of the `values` that stand for true and false.
    truths: BTreeSet<String>,
    /// What is wrong with one is told when it is used.
    sparse: BTreeMap<String, Result<Arc<Csr>, String>>,
    /// By parameter and axis.
    labels: BTreeMap<(String, usize), Vec<String>>,
    /// Files to read in place of the problem's own, with the same keys.
    files: BTreeMap<String, PathBuf>,
}

impl Parameters {
    /// No replacements.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets a parameter to a number.
    #[must_use]
    pub fn number(self, name: &str, value: f64) -> Self {
        self.array(name, &arr0(value))
    }

    /// Sets a parameter to an array of up to two dimensions.
    #[must_use]
    pub fn array<'a, D: Dimension>(mut self, name: &str, value: impl AsArray<'a, f64, D>) -> Self {
        self.remove(name);
        self.values.insert(
            name.to_owned(),
            value.into().as_standard_layout().into_owned().into_dyn(),
        );
        self
    }

    /// Sets a parameter to a sparse matrix of this shape, from rows, columns and values. Values in one
    /// place are added.
    #[must_use]
    pub fn sparse(
        mut self,
        name: &str,
        shape: [usize; 2],
        entries: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Self {
        self.remove(name);
        let matrix = Csr::checked(shape, entries.into_iter().collect());
        self.sparse.insert(name.to_owned(), matrix.map(Arc::new));
        self
    }

    /// Says that an array stands for true and false. For the Python package; not part of the library's interface.
    #[doc(hidden)]
    #[must_use]
    pub fn truths(mut self, name: &str) -> Self {
        self.truths.insert(name.to_owned());
        self
    }

    /// For the Python package; not part of the library's interface.
    #[doc(hidden)]
    pub fn are_truths(&self, name: &str) -> bool {
        self.truths.contains(name)
    }

    /// The name, shape and entries of each sparse matrix. For the Python package; not part of the library's interface.
    #[doc(hidden)]
    pub fn sparse_matrices(
        &self,
    ) -> impl Iterator<
        Item = (
            &str,
            [usize; 2],
            impl Iterator<Item = (usize, usize, f64)> + Clone,
        ),
    > {
        self.sparse.iter().filter_map(|(name, matrix)| {
            let matrix = matrix.as_ref().ok()?;
            Some((name.as_str(), matrix.shape(), matrix.entries()))
        })
    }

    /// Labels one axis of an array, as a data file's header would: 0 for a vector or for a matrix's
    /// rows, and 1 for its columns.
    #[must_use]
    pub fn labelled(
        mut self,
        name: &str,
        axis: usize,
        labels: impl IntoIterator<Item: Into<String>>,
    ) -> Self {
        self.labels.insert(
            (name.to_owned(), axis),
            labels.into_iter().map(Into::into).collect(),
        );
        self
    }

    /// The labels of one axis of an array, if it has any.
    pub fn labels(&self, name: &str, axis: usize) -> Option<&[String]> {
        self.labels.get(&(name.to_owned(), axis)).map(Vec::as_slice)
    }

    /// The names and values, ordered by name. A number is an array without dimensions. Sparse matrices
    /// are left out.
    pub fn iter(&self) -> impl Iterator<Item = (&str, ArrayViewD<'_, f64>)> {
        self.values
            .iter()
            .map(|(name, value)| (name.as_str(), value.view()))
    }

    #[cfg(feature = "cli")]
    pub(crate) fn file(mut self, name: &str, path: &Path) -> Self {
        self.remove(name);
        self.files.insert(name.to_owned(), path.to_owned());
        self
    }

    fn remove(&mut self, name: &str) {
        self.values.remove(name);
        self.truths.remove(name);
        self.sparse.remove(name);
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.values
            .keys()
            .chain(self.sparse.keys())
            .chain(self.files.keys())
            .map(String::as_str)
    }

    pub(super) fn path(&self, name: &str) -> Option<&Path> {
        self.files.get(name).map(PathBuf::as_path)
    }

    pub(super) fn get(&self, name: &str) -> Option<Result<Data, String>> {
        if let Some(matrix) = self.sparse.get(name) {
            return Some(matrix.clone().map(Data::Sparse));
        }
        let labels = [0, 1].map(|axis| self.labels(name, axis).map(<[String]>::to_vec));
        Some(Ok(Data::Dense(Dataset {
            numbers: self.values.get(name)?.clone(),
            labels,
            are_truths: self.are_truths(name),
        })))
    }

    pub(super) fn insert(&mut self, name: &str, data: Data) {
        let data = match data {
            Data::Dense(data) => data,
            Data::Sparse(matrix) => {
                self.sparse.insert(name.to_owned(), Ok(matrix));
                return;
            }
        };
        self.truths.extend(data.are_truths.then(|| name.to_owned()));
        self.values.insert(
            name.to_owned(),
            data.numbers.as_standard_layout().into_owned(),
        );
        for (axis, labels) in data.labels.into_iter().enumerate() {
            self.labels
                .extend(labels.map(|labels| ((name.to_owned(), axis), labels)));
        }
    }
}
