//! What a formula stands for: a number, a vector, or a matrix of data.

use std::sync::Arc;

use ndarray::Array2;

use super::graph::{Graph, Id, Matrix};
use super::labels::Labels;
use crate::limits;

#[derive(Clone, Debug)]
pub enum Value {
    Scalar(Id),
    Vector(Id, Labels),
    /// Matrices hold data only; they never depend on the variables. The labels are of rows and columns.
    Matrix(Matrix, [Labels; 2]),
}

/// Why a matrix is refused that would depend on the variables.
pub const VARIABLE_MATRIX: &str = "a matrix cannot depend on the variables; multiply data by a vector with `@` first, \
                                   or keep the rows as vectors of their own";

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

    pub fn describe(&self, graph: &Graph) -> String {
        match self {
            Self::Scalar(_) => "a single number".into(),
            Self::Vector(id, _) => format!("a vector of length {}", graph.len(*id)),
            Self::Matrix(m, _) => format!("a {} by {} matrix", m.nrows(), m.ncols()),
        }
    }

    /// The node of a number or a vector.
    pub fn node(&self) -> Option<Id> {
        match self {
            Self::Scalar(id) | Self::Vector(id, _) => Some(*id),
            Self::Matrix(..) => None,
        }
    }

    /// A node with all the elements, row after row.
    pub fn flattened(&self, graph: &mut Graph) -> Result<Id, String> {
        match self {
            Self::Scalar(id) | Self::Vector(id, _) => Ok(*id),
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
        }
    }

    /// The labels of each axis.
    pub fn labels(&self) -> &[Labels] {
        match self {
            Self::Scalar(_) => &[],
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
