//! Products with sparse matrices. Taking a list of positions is one, and so is its transpose.

use std::sync::Arc;

use super::{Graph, Id, Op, Slice};
use crate::formula::operators::Binary;
use crate::matrix::{ByLength, Csr};

impl Graph {
    /// `matrix` times `a`, whose length is the matrix's width.
    pub fn sparse_vec(&mut self, matrix: &Arc<Csr>, a: Id) -> Id {
        if self.is_fixed(a) || matrix.nnz() == 0 {
            return self.data(matrix.times_vector(&self.elements(a)));
        }
        if matrix.ncols() == 1 {
            let column = self.data(matrix.times_vector(&[1.0]));
            return self.binary(Binary::Mul, column, a);
        }
        if matrix.nrows() == 1 {
            let (columns, values): (Vec<usize>, Vec<f64>) = matrix.row(0).unzip();
            let taken = match columns[..] {
                [only] => self.pick(a, Slice::new(only, 1, 1)),
                _ => self.sparse_vec(&Arc::new(Csr::selection(matrix.ncols(), columns)), a),
            };
            let values = self.data(values);
            return self.dot(values, taken);
        }
        if let Some((inner, operand)) = self.as_selection(a) {
            return self.sparse_vec(&Arc::new(matrix.times(&inner)), operand);
        }
        let next = self.sparse.len();
        let index = *self.sparse_indices.entry(matrix.clone()).or_insert(next);
        if index == next {
            self.data_numbers += matrix.nnz().max(matrix.nrows());
            self.sparse.push(matrix.clone());
            self.sparse_by_length.push(Arc::default());
        }
        self.intern(Op::SparseVec(index, a), matrix.nrows())
    }

    pub fn sparse_by_length(&self, index: usize) -> &ByLength {
        self.sparse_by_length[index].get_or_init(|| ByLength::new(&self.sparse[index]))
    }

    /// The matrix and the operand of a product with at most one entry in each row. Another matrix can
    /// take it in without gaining entries.
    pub fn as_selection(&self, id: Id) -> Option<(Arc<Csr>, Id)> {
        match self.op(id) {
            Op::SparseVec(index, a) if self.sparse[index].longest_row() == 1 => {
                Some((self.sparse[index].clone(), a))
            }
            _ => None,
        }
    }

    /// The transpose of the sparse matrix `index`, times `a`.
    pub fn transposed_sparse_vec(&mut self, index: usize, a: Id) -> Id {
        // The limit is on the user's data, so the transpose that a gradient needs does not count.
        let counted = self.data_numbers;
        let product = self.sparse_vec(&Arc::new(self.sparse[index].transposed()), a);
        self.data_numbers = counted;
        product
    }

    /// The elements of `a` at `positions`, as one operation.
    pub fn take(&mut self, a: Id, positions: &[usize]) -> Id {
        if self.is_fixed(a) {
            return self.data(positions.iter().map(|&i| self.element(a, i)).collect());
        }
        if positions.iter().copied().eq(0..self.len(a)) {
            return a;
        }
        let positions = positions.iter().copied();
        match self.op(a) {
            Op::SparseVec(index, operand) if self.spares_rows(a, positions.len()) => {
                self.sparse_vec(&Arc::new(self.sparse[index].select(positions)), operand)
            }
            _ => self.sparse_vec(&Arc::new(Csr::selection(self.len(a), positions)), a),
        }
    }

    /// Whether `count` rows of a product are best computed apart. Nearly all are not, since
    /// several such parts, as in a difference of neighbours, would each repeat the work.
    pub fn spares_rows(&self, product: Id, count: usize) -> bool {
        count > 1 && 10 * count <= 9 * self.len(product)
    }
}
