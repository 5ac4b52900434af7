//! Products with data matrices, each of which is kept once.

use std::sync::Arc;

use ndarray::ArrayView1;

use super::{Graph, Id, Matrix, Op};
use crate::formula::operators::Binary;

impl Graph {
    /// `matrix` times `a`, whose length is the matrix's width.
    pub fn mat_vec(&mut self, matrix: &Matrix, a: Id) -> Id {
        let (rows, columns) = matrix.dim();
        if self.is_fixed(a) || rows == 0 {
            let product = matrix.dot(&ArrayView1::from(&self.elements(a)));
            return self.data(product.to_vec());
        }
        if rows == 1 || columns == 1 {
            let line = self.data(matrix.iter().copied().collect());
            return if rows == 1 {
                self.dot(line, a)
            } else {
                self.binary(Binary::Mul, line, a)
            };
        }
        // Sharing by content makes a symmetric matrix its own transpose, so the gradient of a
        // quadratic form reuses the product that its value needed.
        let index = self
            .matrices
            .iter()
            .position(|known| known == matrix)
            .unwrap_or_else(|| {
                // The limit is on the user's data, so the transpose that a gradient needs does not count.
                if !self.matrices.iter().any(|known| known.t() == **matrix) {
                    self.data_numbers += matrix.len();
                }
                self.matrices.push(Arc::clone(matrix));
                self.matrices.len() - 1
            });
        self.intern(Op::MatVec(index, a), rows)
    }

    /// The transpose of the matrix `index`, times `a`.
    pub fn transposed_mat_vec(&mut self, index: usize, a: Id) -> Id {
        let transpose = self.transpose_of(index).cloned();
        let transpose = transpose.unwrap_or_else(|| transposed(&self.matrices[index]));
        let product = self.mat_vec(&transpose, a);
        if let Op::MatVec(other, _) = self.op(product) {
            self.transposes.extend([(index, other), (other, index)]);
        }
        product
    }

    /// The transpose of the matrix `index`, if a gradient has needed it.
    pub fn transpose_of(&self, index: usize) -> Option<&Matrix> {
        self.transposes
            .get(&index)
            .map(|&other| &self.matrices[other])
    }
}

pub fn transposed(matrix: &Matrix) -> Matrix {
    Arc::new(matrix.t().as_standard_layout().into_owned())
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::formula::Slice;
    use crate::limits::DATA_NUMBERS;

    #[test]
    fn a_matrix_and_its_transpose_count_once_towards_the_limit() {
        let matrix = Arc::new(array![[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]]);
        let mut graph = Graph::default();
        graph.reserve(DATA_NUMBERS - matrix.len()).unwrap();
        let x = graph.input(Slice::new(0, 1, 3));
        let product = graph.mat_vec(&matrix, x);
        graph.transposed_mat_vec(0, product);
        assert!(graph.check_limits(0).is_ok());
        graph.mat_vec(&Arc::new(&*matrix + 1.0), x);
        assert!(graph.check_limits(0).is_err());
    }
}
