//! What a node of the graph can be.

use crate::formula::operators::{Binary, Unary};

pub type Id = usize;

/// The positions `start`, `start + step`, ... of a vector.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Slice {
    pub start: usize,
    pub step: isize,
    pub len: usize,
}

impl Slice {
    pub fn new(start: usize, step: isize, len: usize) -> Self {
        Self {
            start,
            step: if len > 1 { step } else { 1 },
            len,
        }
    }

    /// All of a vector of this length, last element first.
    pub fn reversed(len: usize) -> Self {
        Self::new(len.saturating_sub(1), -1, len)
    }

    /// The positions that `inner` takes out of these.
    pub fn then(self, inner: Self) -> Self {
        Self::new(self.at(inner.start), self.step * inner.step, inner.len)
    }

    pub fn at(self, i: usize) -> usize {
        self.start.wrapping_add_signed(self.step * i as isize)
    }

    pub fn positions(self) -> impl Iterator<Item = usize> {
        (0..self.len).map(move |i| self.at(i))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// The bits of an f64, so that nodes can be hashed.
    Constant(u64),
    /// An index into the graph's `vectors`.
    Data(usize),
    Input(Slice),
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
    /// The second operand where the first is not zero, else the third.
    Select(Id, Id, Id),
    Sum(Id),
    Product(Id),
    /// The largest element.
    Largest(Id),
    /// An index into the graph's `matrices`, times a vector.
    MatVec(usize, Id),
    /// An index into the graph's `sparse` matrices, times a vector.
    SparseVec(usize, Id),
    /// The LU factors of a matrix: an index into the graph's `systems`, and the entries at its places.
    Factor(usize, Id),
    /// The solution of one of the graph's `systems`, or of its transpose.
    Solve {
        system: usize,
        /// A constant, if the matrix is data. The solution is then linear in the right side.
        factors: Id,
        right: Id,
        transposed: bool,
    },
    /// Some elements of a computed vector.
    Pick(Id, Slice),
    /// Each element plus all before it.
    RunningSum(Id),
    /// The positions of the elements, from the smallest to the largest.
    Order(Id),
    /// The first operand's elements at the positions that the second holds.
    Gather(Id, Id),
    /// A vector of this length: zeros, to which the first operand is added at the second's positions.
    Scatter(Id, Id, usize),
    /// A link in a list of operands, with no value of its own: the link before it (a constant at the
    /// head of the list), an operand, and where that goes. `Graph::parts` reads the list.
    Part(Id, Id, Slice),
    /// A vector of this length: zeros, to which each of a list's parts is added in its place.
    Assemble(Id, usize),
    /// An index into the graph's `recurrences`, run on a list of its first states and then its drivers.
    Recur(usize, Id),
}

impl Op {
    pub fn operands(self) -> impl Iterator<Item = Id> {
        let (ids, count) = match self {
            Self::Constant(_) | Self::Data(_) | Self::Input(_) => ([0; 3], 0),
            Self::Unary(_, a)
            | Self::Sum(a)
            | Self::Product(a)
            | Self::Largest(a)
            | Self::Order(a)
            | Self::MatVec(_, a)
            | Self::SparseVec(_, a)
            | Self::Factor(_, a) => ([a; 3], 1),
            Self::Solve { factors, right, .. } => ([right, factors, factors], 2),
            Self::Pick(a, _) | Self::RunningSum(a) | Self::Assemble(a, _) | Self::Recur(_, a) => {
                ([a; 3], 1)
            }
            Self::Binary(_, a, b) | Self::Part(a, b, _) => ([a, b, b], 2),
            Self::Gather(a, b) | Self::Scatter(a, b, _) => ([a, b, b], 2),
            Self::Select(a, b, c) => ([a, b, c], 3),
        };
        ids.into_iter().take(count)
    }

    /// The same operation on other operands.
    pub(super) fn with_operands(self, new: impl Fn(Id) -> Id) -> Self {
        match self {
            Self::Constant(_) | Self::Data(_) | Self::Input(_) => self,
            Self::Unary(f, a) => Self::Unary(f, new(a)),
            Self::Binary(f, a, b) => Self::Binary(f, new(a), new(b)),
            Self::Select(test, a, b) => Self::Select(new(test), new(a), new(b)),
            Self::Sum(a) => Self::Sum(new(a)),
            Self::Product(a) => Self::Product(new(a)),
            Self::Largest(a) => Self::Largest(new(a)),
            Self::MatVec(index, a) => Self::MatVec(index, new(a)),
            Self::SparseVec(index, a) => Self::SparseVec(index, new(a)),
            Self::Factor(index, a) => Self::Factor(index, new(a)),
            Self::Solve {
                system,
                factors,
                right,
                transposed,
            } => Self::Solve {
                system,
                factors: new(factors),
                right: new(right),
                transposed,
            },
            Self::Pick(a, slice) => Self::Pick(new(a), slice),
            Self::RunningSum(a) => Self::RunningSum(new(a)),
            Self::Order(a) => Self::Order(new(a)),
            Self::Gather(a, at) => Self::Gather(new(a), new(at)),
            Self::Scatter(a, at, len) => Self::Scatter(new(a), new(at), len),
            Self::Part(earlier, a, slice) => Self::Part(new(earlier), new(a), slice),
            Self::Assemble(list, len) => Self::Assemble(new(list), len),
            Self::Recur(index, list) => Self::Recur(index, new(list)),
        }
    }

    /// An elementwise operation, on one element of each operand.
    pub fn apply(self, element: impl Fn(Id) -> f64) -> f64 {
        match self {
            Self::Unary(f, a) => f.apply(element(a)),
            Self::Binary(f, a, b) => f.apply(element(a), element(b)),
            Self::Select(test, a, b) => element(if element(test) != 0.0 { a } else { b }),
            _ => unreachable!("only elementwise operations are passed"),
        }
    }

    pub fn is_elementwise(self) -> bool {
        matches!(self, Self::Unary(..) | Self::Binary(..) | Self::Select(..))
    }
}

/// Whether the parts reach each of `len` positions exactly once.
pub fn tile(parts: &[(Slice, Id)], len: usize) -> bool {
    let mut reached = vec![false; len];
    let mut positions = parts.iter().flat_map(|(slice, _)| slice.positions());
    positions.all(|i| !std::mem::replace(&mut reached[i], true)) && !reached.contains(&false)
}
