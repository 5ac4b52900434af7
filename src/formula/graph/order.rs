//! Elements taken from, or sent to, the positions that another vector holds. Sorting is built of these.

use super::{Graph, Id, Op, Slice};

/// The order of `sort`: rising, with NaN last.
pub fn rising(a: f64, b: f64) -> std::cmp::Ordering {
    a.partial_cmp(&b)
        .unwrap_or_else(|| a.is_nan().cmp(&b.is_nan()))
}

impl Graph {
    /// The positions of the elements of `a`, from the smallest to the largest.
    pub fn order(&mut self, a: Id) -> Id {
        let len = self.len(a);
        if len > 1 && !self.is_fixed(a) {
            return self.intern(Op::Order(a), len);
        }
        let mut positions = Vec::from_iter(0..len);
        positions.sort_by(|&i, &j| rising(self.element(a, i), self.element(a, j)));
        self.data(positions.into_iter().map(|i| i as f64).collect())
    }

    /// The elements of `a` at `positions`, which are an order of as many.
    pub fn gather(&mut self, a: Id, positions: Id) -> Id {
        let len = self.len(positions);
        let at = |graph: &Self, i: usize| graph.element(positions, i) as usize;
        match len {
            0 => self.data(Vec::new()),
            1 => self.pick(a, Slice::new(at(self, 0), 1, 1)),
            _ if self.is_fixed(a) && self.is_fixed(positions) => {
                self.data((0..len).map(|i| self.element(a, at(self, i))).collect())
            }
            _ if self.len(a) == 1 => self.assemble(&[(Slice::new(0, 1, len), a)], len),
            _ => self.intern(Op::Gather(a, positions), len),
        }
    }

    /// `len` zeros, with each element of `a` added at its position. It is the transpose of a gather.
    pub fn scatter(&mut self, a: Id, positions: Id, len: usize) -> Id {
        if !(self.is_fixed(a) && self.is_fixed(positions)) {
            return self.intern(Op::Scatter(a, positions, len), len);
        }
        let mut sums = vec![0.0; len];
        for (i, position) in self.elements(positions).into_iter().enumerate() {
            sums[position as usize] += self.element(a, i);
        }
        self.data(sums)
    }

    pub fn sorted(&mut self, a: Id) -> Id {
        let order = self.order(a);
        self.gather(a, order)
    }

    /// The vector of which `id` is the sorted copy.
    pub fn unsorted(&self, id: Id) -> Option<Id> {
        match self.op(id) {
            Op::Gather(a, positions) if self.op(positions) == Op::Order(a) => Some(a),
            _ => None,
        }
    }
}
