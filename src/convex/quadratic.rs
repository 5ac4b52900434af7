//! Quadratic forms, such as `w @ C @ w`, as sums of squares.

use ndarray::{Array2, ArrayView2};

use super::settings::{LEAST_PIVOT, MOST_FACTORED};
use crate::formula::{Binary, Graph, Id, Op, Unary};

/// `factor` times the sum of the squares of `root` times `vector`.
pub struct Form {
    pub factor: f64,
    pub vector: Id,
    pub root: Array2<f64>,
}

/// A node as a multiple of another that is no multiple itself.
fn unscaled(graph: &Graph, mut id: Id) -> (f64, Id) {
    let mut factor = 1.0;
    loop {
        (factor, id) = match graph.op(id) {
            Op::Unary(Unary::Neg, a) => (-factor, a),
            Op::Binary(f @ (Binary::Mul | Binary::Div), a, b) => match graph.as_constant(b) {
                Some(number) => (f.apply(factor, number), a),
                None => return (factor, id),
            },
            _ => return (factor, id),
        }
    }
}

impl Form {
    /// The sum of the elements of `products`, if those are a vector's times a semidefinite matrix times itself.
    pub fn of(graph: &Graph, products: Id) -> Option<Self> {
        let (outer, products) = unscaled(graph, products);
        let Op::Binary(Binary::Mul, a, b) = graph.op(products) else {
            return None;
        };
        [[a, b], [b, a]].into_iter().find_map(|sides| {
            let [(first, vector), (second, product)] = sides.map(|side| unscaled(graph, side));
            let (Op::MatVec(index, operand) | Op::SparseVec(index, operand)) = graph.op(product)
            else {
                return None;
            };
            let (third, own) = unscaled(graph, operand);
            if own != vector
                || graph.len(vector) != graph.len(product)
                || graph.len(vector) > MOST_FACTORED
            {
                return None;
            }
            let root = match graph.op(product) {
                Op::MatVec(..) => root(graph.matrices[index].view()),
                _ => root(graph.sparse[index].to_dense().view()),
            }?;
            Some(Self {
                factor: outer * first * second * third,
                vector,
                root,
            })
        })
    }
}

/// The rows `R` with `RᵀR` equal to the symmetric part of `matrix`, by Cholesky's method with pivoting; `None` if
/// that part is not positive semidefinite.
fn root(matrix: ArrayView2<f64>) -> Option<Array2<f64>> {
    let n = matrix.nrows();
    if matrix.diag().iter().any(|&own| own < 0.0) {
        return None;
    }
    // Rounding is judged in each variable's own units.
    let sizes = matrix.diag().mapv(f64::sqrt);
    let mut diagonal = matrix.diag().to_vec();
    let share = |diagonal: &[f64], i: usize| (diagonal[i] / matrix[[i, i]]).max(0.0);
    let mut rows: Vec<f64> = Vec::new();
    let mut open = Vec::from_iter(0..n);
    // What is left of row `i` once the rows so far are taken away.
    let remainder = |rows: &[f64], i: usize| {
        let mut row = Vec::from_iter((0..n).map(|j| 0.5 * (matrix[[i, j]] + matrix[[j, i]])));
        rows.chunks(n)
            .for_each(|own| crate::vector::add_multiple(&mut row, -own[i], own));
        row
    };
    while let Some(place) = (0..open.len())
        .max_by(|&a, &b| share(&diagonal, open[a]).total_cmp(&share(&diagonal, open[b])))
    {
        if share(&diagonal, open[place]) <= LEAST_PIVOT {
            break;
        }
        let pivot = open.swap_remove(place);
        let (left, mut row) = (remainder(&rows, pivot), vec![0.0; n]);
        row[pivot] = diagonal[pivot].sqrt();
        for &j in &open {
            row[j] = left[j] / row[pivot];
            diagonal[j] -= row[j] * row[j];
        }
        rows.extend(row);
    }
    let is_spent = |&i: &usize| {
        let left = remainder(&rows, i);
        open.iter()
            .all(|&j| left[j].abs() <= n as f64 * LEAST_PIVOT * sizes[i] * sizes[j])
    };
    open.iter().all(is_spent).then(|| {
        Array2::from_shape_vec((rows.len() / n, n), rows.clone()).expect("each row is whole")
    })
}

#[test]
fn a_root_gives_back_its_matrix_unless_that_is_indefinite() {
    use ndarray::array;

    let singular = array![[1.0, 2.0, 0.0], [2.0, 4.0, 0.0], [0.0, 0.0, 9.0]];
    let own = root(singular.view()).unwrap();
    assert_eq!((own.nrows(), own.t().dot(&own)), (2, singular));
    assert!(root(array![[1.0, 2.0], [2.0, 1.0]].view()).is_none());
    assert!(root(array![[1e16, 0.0], [0.0, -1.0]].view()).is_none());
    let graded = array![[1e16, 0.0], [0.0, 1.0]];
    assert_eq!(root(graded.view()).unwrap().nrows(), 2);
    assert!(root(array![[0.0, 1.0], [1.0, 0.0]].view()).is_none());
}
