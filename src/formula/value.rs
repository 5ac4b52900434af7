//! What a formula stands for: a number, a vector, or a matrix.

use std::sync::Arc;

use ndarray::Array2;

use super::graph::{Graph, Id, Matrix};
use super::labels::Labels;
use crate::limits;
use crate::matrix::Csr;

#[derive(Clone, Debug)]
pub enum Value {
    Scalar(Id),
    Vector(Id, Labels),
    /// A matrix of data. The labels are of rows and columns.
    Matrix(Matrix, [Labels; 2]),
    /// A matrix of data that means what its dense twin would.
    Sparse(Arc<Csr>),
    /// A matrix that depends on the variables: its elements, row after row, and its shape.
    Varying(Id, [usize; 2]),
}

impl Value {
    pub fn vector(id: Id) -> Self {
        Self::Vector(id, Labels::default())
    }

    /// A matrix that a formula has computed, which counts towards the limit on data.
    pub fn matrix(
        graph: &mut Graph,
        numbers: Array2<f64>,
        labels: [Labels; 2],
    ) -> Result<Self, String> {
        graph.reserve(numbers.len())?;
        Ok(Self::Matrix(
            Arc::new(numbers.as_standard_layout().into_owned()),
            labels,
        ))
    }

    /// Like [`matrix`](Self::matrix).
    pub fn sparse(graph: &mut Graph, matrix: Csr) -> Result<Self, String> {
        Csr::check_size(matrix.shape().map(|side| side.max(1)), 0)?;
        graph.reserve(matrix.nnz().max(matrix.nrows()))?;
        Ok(Self::Sparse(Arc::new(matrix)))
    }

    /// The elements of `id`, row after row, in a shape of up to two axes.
    pub fn shaped(graph: &mut Graph, id: Id, shape: &[usize]) -> Result<Self, String> {
        Ok(match *shape {
            [] => Self::Scalar(id),
            [rows, columns] if graph.is_fixed(id) => {
                let element = |(i, j)| graph.element(id, i * columns + j);
                let numbers = Array2::from_shape_fn((rows, columns), element);
                Self::Matrix(Arc::new(numbers), Default::default())
            }
            [rows, columns] => Self::Varying(id, [rows, columns]),
            _ => Self::vector(id),
        })
    }

    /// The same value, with a dense matrix in place of a sparse one.
    pub fn dense(&self, graph: &Graph) -> Result<Self, String> {
        let Self::Sparse(matrix) = self else {
            return Ok(self.clone());
        };
        let room = graph.check_limits(matrix.nrows() * matrix.ncols());
        room.map_err(|message| {
            format!(
                "this needs all the zeros of {}, and then {message}",
                self.describe(graph)
            )
        })?;
        Ok(Self::Matrix(
            Arc::new(matrix.to_dense()),
            Default::default(),
        ))
    }

    /// Data as a sparse matrix. A vector takes the `shape` of a row or of a column.
    pub fn as_sparse(&self, graph: &Graph, shape: [usize; 2]) -> Arc<Csr> {
        match self {
            Self::Sparse(matrix) => matrix.clone(),
            Self::Matrix(matrix, _) => Arc::new(Csr::from_dense(matrix.view())),
            Self::Scalar(id) | Self::Vector(id, _) | Self::Varying(id, _) => {
                let element = |(i, j)| graph.element(*id, i * shape[1] + j);
                Arc::new(Csr::from_dense(
                    Array2::from_shape_fn(shape, element).view(),
                ))
            }
        }
    }

    /// The node with all the elements, if they depend on the variables.
    pub fn varying(&self, graph: &Graph) -> Option<Id> {
        match *self {
            Self::Varying(id, _) => Some(id),
            _ => self.node().filter(|&id| !graph.is_fixed(id)),
        }
    }

    /// A matrix as a vector whose labels are `0,0`, `0,1` and so on; anything else as it is.
    pub fn in_columns(self, graph: &mut Graph) -> Result<Self, String> {
        let [rows, columns] = self.shape(graph)[..] else {
            return Ok(self);
        };
        checked_size([rows, columns])?;
        Ok(Self::Vector(
            self.flattened(graph)?,
            Labels::of_matrix([rows, columns]),
        ))
    }

    pub fn describe(&self, graph: &Graph) -> String {
        match self {
            Self::Scalar(_) => "a single number".into(),
            Self::Vector(id, _) => format!("a vector of length {}", graph.len(*id)),
            Self::Matrix(m, _) => format!("a {} by {} matrix", m.nrows(), m.ncols()),
            Self::Sparse(m) => format!("a sparse {} by {} matrix", m.nrows(), m.ncols()),
            Self::Varying(_, [rows, columns]) => format!("a {rows} by {columns} matrix"),
        }
    }

    /// The node of a number or a vector.
    pub fn node(&self) -> Option<Id> {
        match self {
            Self::Scalar(id) | Self::Vector(id, _) => Some(*id),
            Self::Matrix(..) | Self::Sparse(_) | Self::Varying(..) => None,
        }
    }

    /// A node with all the elements, row after row.
    pub fn flattened(&self, graph: &mut Graph) -> Result<Id, String> {
        match self {
            Self::Scalar(id) | Self::Vector(id, _) | Self::Varying(id, _) => Ok(*id),
            Self::Sparse(_) => self.dense(graph)?.flattened(graph),
            Self::Matrix(matrix, _) => {
                graph.check_limits(2 * matrix.len())?;
                Ok(graph.data(matrix.iter().copied().collect()))
            }
        }
    }

    /// The length of each axis, as NumPy's `shape` has it.
    pub fn shape(&self, graph: &Graph) -> Vec<usize> {
        match self {
            Self::Scalar(_) => vec![],
            Self::Vector(id, _) => vec![graph.len(*id)],
            Self::Matrix(matrix, _) => matrix.shape().to_vec(),
            Self::Sparse(matrix) => matrix.shape().to_vec(),
            Self::Varying(_, shape) => shape.to_vec(),
        }
    }

    /// The labels of each axis.
    pub fn labels(&self) -> &[Labels] {
        match self {
            Self::Scalar(_) | Self::Sparse(_) | Self::Varying(..) => &[],
            Self::Vector(_, labels) => std::slice::from_ref(labels),
            Self::Matrix(_, labels) => labels,
        }
    }

    /// The value as a number that does not depend on the variables.
    pub fn number(&self, graph: &Graph, role: &str) -> Result<f64, String> {
        let Self::Scalar(id) = self else {
            return Err(format!(
                "{role} must be a single number, not {}",
                self.describe(graph)
            ));
        };
        graph
            .as_constant(*id)
            .ok_or_else(|| format!("{role} cannot depend on the variables"))
    }

    /// The value as a whole number that does not depend on the variables.
    pub fn whole(&self, graph: &Graph, role: &str) -> Result<i64, String> {
        /// Far past every limit, and far from overflowing.
        const HUGE: f64 = 1e15;
        match self.number(graph, role)? {
            value if value.fract() == 0.0 => Ok(value.clamp(-HUGE, HUGE) as i64),
            value => Err(format!("{role} must be a whole number, not {value}")),
        }
    }

    /// The value as the length of a vector.
    pub fn length(&self, graph: &Graph, role: &str) -> Result<usize, String> {
        checked_length(self.whole(graph, role)?, role)
    }

    /// The first element that is known now and is not finite.
    pub(super) fn flaw(&self, graph: &Graph) -> Option<f64> {
        match self {
            Self::Matrix(matrix, _) => matrix.iter().copied().find(|v| !v.is_finite()),
            Self::Sparse(matrix) => matrix
                .entries()
                .map(|entry| entry.2)
                .find(|v| !v.is_finite()),
            Self::Scalar(id) | Self::Vector(id, _) if graph.is_fixed(*id) => (0..graph.len(*id))
                .map(|i| graph.element(*id, i))
                .find(|v| !v.is_finite()),
            _ => None,
        }
    }
}

pub fn checked_length(count: i64, role: &str) -> Result<usize, String> {
    let limit = limits::VECTOR_LENGTH;
    let length = usize::try_from(count)
        .ok()
        .filter(|&length| length <= limit);
    length.ok_or_else(|| format!("{role} must be from 0 to the limit of {limit}, not {count}"))
}

/// The elements of a matrix that is to be kept as one vector.
pub fn checked_size([rows, columns]: [usize; 2]) -> Result<usize, String> {
    let limit = limits::VECTOR_LENGTH;
    let size = rows.checked_mul(columns).filter(|&size| size <= limit);
    size.ok_or_else(|| {
        format!(
            "a {rows} by {columns} matrix that depends on the variables passes the limit of {limit} elements; \
             multiply data by a vector first, as in `a * (M @ x)`"
        )
    })
}
