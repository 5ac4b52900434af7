//! The non-dominated points found so far.

use super::curve::Curve;

/// How many new points wait before they are first sorted in.
const FIRST_WAIT: usize = 1 << 12;
/// How many bytes of them wait when most of them survive, so that sorting early saves nothing.
const LONG_WAIT_BYTES: usize = 64 << 20;

/// An integer that sorts like the float. Adding zero makes -0 and 0 the same.
pub fn ordered_bits(value: f64) -> u64 {
    let bits = (value + 0.0).to_bits();
    bits ^ ((bits as i64 >> 63) as u64 | 1 << 63)
}

/// The indices of the distinct, non-dominated `values`, by rising first objective. Of equal points
/// the earliest stays. It takes O(N log N).
pub fn non_dominated(values: &[[f64; 2]]) -> Vec<usize> {
    let finite = values
        .iter()
        .enumerate()
        .filter(|(_, f)| f[0].is_finite() && f[1].is_finite());
    let mut order: Vec<_> = finite
        .map(|(index, f)| (ordered_bits(f[0]), ordered_bits(f[1]), index))
        .collect();
    order.sort_unstable();
    let mut best = u64::MAX;
    let improves = |&(_, second, _): &(u64, u64, usize)| {
        second < best && std::mem::replace(&mut best, second) > second
    };
    order
        .into_iter()
        .filter(improves)
        .map(|(.., index)| index)
        .collect()
}

/// What it holds depends only on the order in which points were pushed.
#[derive(Clone, Debug, Default)]
pub struct NonDominated {
    variables: usize,
    /// After [`settle`](Self::settle), the first objective rises and the second falls.
    pub values: Vec<[f64; 2]>,
    pub x: Vec<f64>,
    settled: usize,
    wait: usize,
    /// If set, about this many points are kept, spread along the front.
    pub capacity: Option<usize>,
}

impl NonDominated {
    pub fn new(variables: usize, capacity: Option<usize>) -> Self {
        Self {
            variables,
            wait: FIRST_WAIT,
            capacity,
            ..Self::default()
        }
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    pub fn point(&self, index: usize) -> &[f64] {
        &self.x[index * self.variables..][..self.variables]
    }

    /// Whether a point that is already sorted in is at least as good as `value` in both objectives.
    pub fn dominates(&self, value: [f64; 2]) -> bool {
        let sorted = &self.values[..self.settled];
        let better = &sorted[..sorted.partition_point(|own| own[0] <= value[0])];
        better.last().is_some_and(|own| own[1] <= value[1])
    }

    pub fn iter(&self) -> impl Iterator<Item = ([f64; 2], &[f64])> {
        (0..self.len()).map(|index| (self.values[index], self.point(index)))
    }

    /// Adds the points of `other`.
    pub fn merge(&mut self, other: &Self) {
        other.iter().for_each(|(value, x)| self.push(value, x));
    }

    pub fn push(&mut self, value: [f64; 2], x: &[f64]) {
        self.values.push(value);
        self.x.extend_from_slice(x);
        if self.len() - self.settled >= self.wait {
            let before = self.settled;
            let waited = self.wait;
            self.filter();
            let most_survive = self.len() > before + waited / 2;
            self.thin();
            let long = if most_survive {
                LONG_WAIT_BYTES / (16 + 8 * self.variables)
            } else {
                0
            };
            self.wait = FIRST_WAIT.max(self.len()).max(long);
        }
    }

    /// Adds `count` points to an empty archive. They must form a front, in order.
    pub fn extend_sorted<'a>(
        &mut self,
        count: usize,
        points: impl Iterator<Item = ([f64; 2], &'a [f64])>,
    ) {
        self.x.reserve_exact(count * self.variables);
        for (value, x) in points {
            self.values.push(value);
            self.x.extend(x);
        }
        self.settled = self.len();
    }

    /// The bytes that pushing `count` more points may allocate: to grow, and to sort them in.
    pub fn bytes_to_push(&self, count: usize) -> usize {
        let numbers = self.x.len() + count * self.variables;
        if numbers <= self.x.capacity() {
            0
        } else {
            4 * numbers * size_of::<f64>()
        }
    }

    /// Sorts in the points that wait.
    pub fn settle(&mut self) {
        self.filter();
        self.thin();
    }

    /// After `values` were changed. A point whose values are not finite is dropped.
    pub fn sort_again(&mut self) {
        if self.values.is_sorted_by(|a, b| a[0] < b[0] && a[1] > b[1])
            && self.values.first().is_none_or(|first| !first[0].is_nan())
        {
            self.settled = self.len();
        } else {
            self.keep(&non_dominated(&self.values));
        }
    }

    fn filter(&mut self) {
        if self.settled < self.len() {
            self.keep(&non_dominated(&self.values));
        }
    }

    /// Keeps a point when the front has moved on far enough, by length or by count. The count
    /// protects the middle when a far outlier squeezes it.
    fn thin(&mut self) {
        let Some(capacity) = self.capacity.filter(|&capacity| self.len() > 2 * capacity) else {
            return;
        };
        let curve = Curve::new(&self.values);
        let spacing = 2.0 / capacity as f64;
        let stride = self.len().div_ceil(capacity);
        let mut last = 0;
        let mut kept = vec![0];
        for index in 1..self.len() {
            if index + 1 == self.len()
                || index - last >= stride
                || curve.between(last, index + 1) > spacing
            {
                kept.push(index);
                last = index;
            }
        }
        self.keep(&kept);
    }

    /// Keeps the points at `indices`, which must form a front.
    pub fn keep(&mut self, indices: &[usize]) {
        let n = self.variables;
        // A large front is often in order already, and then needs no second copy.
        if indices.is_sorted() {
            for (row, &index) in indices.iter().enumerate() {
                self.x.copy_within(index * n..(index + 1) * n, row * n);
            }
            self.x.truncate(indices.len() * n);
        } else {
            let mut x = Vec::with_capacity(indices.len() * n);
            indices
                .iter()
                .for_each(|&index| x.extend_from_slice(self.point(index)));
            self.x = x;
        }
        self.values = indices.iter().map(|&index| self.values[index]).collect();
        self.settled = self.len();
    }
}
