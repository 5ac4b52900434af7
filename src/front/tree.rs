//! A k-d tree, for finding the point of a set that is least by some measure.

/// Smaller sets are scanned.
const LEAF: usize = 12;

/// The corners of a box.
pub type Corners<const D: usize> = [[f64; D]; 2];

pub struct Tree<const D: usize> {
    /// Each with its index in the set. Neighbours in space are near each other here.
    pub points: Vec<([f64; D], usize)>,
    /// The box of node `k`, whose halves are the nodes `2k + 1` and `2k + 2`.
    boxes: Vec<Corners<D>>,
}

impl<const D: usize> Tree<D> {
    pub fn new(points: impl IntoIterator<Item = [f64; D]>) -> Self {
        let points = Vec::from_iter(points.into_iter().zip(0..));
        let boxes = vec![[[0.0; D]; 2]; 4 * points.len().div_ceil(LEAF)];
        let mut tree = Self { points, boxes };
        if !tree.points.is_empty() {
            tree.split(0, 0, tree.points.len());
        }
        tree
    }

    fn split(&mut self, node: usize, first: usize, end: usize) {
        let own = &mut self.points[first..end];
        let corner = |pick: fn(f64, f64) -> f64| {
            own.iter().fold(own[0].0, |corner, point| {
                std::array::from_fn(|i| pick(corner[i], point.0[i]))
            })
        };
        let [low, high] = [corner(f64::min), corner(f64::max)];
        self.boxes[node] = [low, high];
        if own.len() > LEAF {
            let axis = (0..D)
                .max_by(|&a, &b| (high[a] - low[a]).total_cmp(&(high[b] - low[b])))
                .unwrap_or(0);
            let half = own.len() / 2;
            own.select_nth_unstable_by(half, |a, b| a.0[axis].total_cmp(&b.0[axis]));
            self.split(2 * node + 1, first, first + half);
            self.split(2 * node + 2, first + half, end);
        }
    }

    /// The least `measure` of a point and its index, if any is under `most`. No point in a box may measure less
    /// than its `bound`.
    pub fn least(
        &self,
        most: f64,
        measure: impl Fn([f64; D], usize) -> f64,
        bound: impl Fn(&Corners<D>) -> f64,
    ) -> Option<(f64, usize)> {
        let mut best = (most, usize::MAX);
        self.visit((0, 0, self.points.len()), &measure, &bound, &mut best);
        (best.1 != usize::MAX).then_some(best)
    }

    fn visit(
        &self,
        (node, first, end): (usize, usize, usize),
        measure: &impl Fn([f64; D], usize) -> f64,
        bound: &impl Fn(&Corners<D>) -> f64,
        best: &mut (f64, usize),
    ) {
        if end - first <= LEAF {
            for &(point, index) in &self.points[first..end] {
                let own = measure(point, index);
                if own < best.0 {
                    *best = (own, index);
                }
            }
            return;
        }
        let middle = first + (end - first) / 2;
        let [a, b] = [(2 * node + 1, first, middle), (2 * node + 2, middle, end)]
            .map(|half| (bound(&self.boxes[half.0]), half));
        for (least, half) in if a.0 <= b.0 { [a, b] } else { [b, a] } {
            if least < best.0 {
                self.visit(half, measure, bound, best);
            }
        }
    }

    /// The least sum of `cost` over a point's offsets from `query`, and that point. `cost` is convex and least
    /// at zero. The set must not be empty.
    pub fn nearest(&self, query: [f64; D], cost: impl Fn(f64) -> f64) -> (f64, usize) {
        let sum = |point: [f64; D]| (0..D).map(|i| cost(point[i] - query[i])).sum::<f64>();
        let bound = |[low, high]: &Corners<D>| {
            sum(std::array::from_fn(|i| query[i].max(low[i]).min(high[i])))
        };
        self.least(f64::INFINITY, |point, _| sum(point), bound)
            .unwrap_or((f64::INFINITY, 0))
    }

    /// By how much `query` must worsen in every coordinate for one of the points that `count` to dominate it, and
    /// which; `None` if that is `most` or more.
    pub fn lead(
        &self,
        query: [f64; D],
        most: f64,
        counts: impl Fn([f64; D], usize) -> bool,
    ) -> Option<(f64, usize)> {
        let lead = |point: [f64; D]| {
            (0..D)
                .map(|i| point[i] - query[i])
                .fold(f64::NEG_INFINITY, f64::max)
        };
        let measure = |point, index| {
            if counts(point, index) {
                lead(point)
            } else {
                f64::INFINITY
            }
        };
        self.least(most, measure, |[low, _]| lead(*low))
    }
}

/// The indices of the distinct, non-dominated `values`, in rising order. A difference under `tolerance` in an
/// objective is none.
pub fn non_dominated_3d(values: &[[f64; 3]], tolerance: f64) -> Vec<usize> {
    let tree = Tree::new(values.iter().copied());
    // A point is dropped only for one that comes before it in this order, so of two near ones, one stays.
    let rank = |value: [f64; 3], index: usize| (value.iter().sum::<f64>(), value, index);
    let is_kept = |&own: &usize| {
        let is_before = |value, index| rank(value, index) < rank(values[own], own);
        tree.lead(values[own], tolerance.max(f64::MIN_POSITIVE), is_before)
            .is_none()
    };
    (0..values.len()).filter(is_kept).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn the_tree_agrees_with_a_scan(points in prop::collection::vec(prop::array::uniform3(0..12), 1..200)) {
            let points = Vec::from_iter(points.into_iter().map(|own| own.map(f64::from)));
            let query = [3.3, 7.1, -1.0];
            let squared = |own: &[f64; 3]| (0..3).map(|i| (own[i] - query[i]).powi(2)).sum::<f64>();
            let least = points.iter().map(squared).fold(f64::INFINITY, f64::min);
            prop_assert_eq!(Tree::new(points.clone()).nearest(query, |d| d * d).0, least);

            let beats = |a: usize, b: usize| (0..3).all(|i| points[a][i] <= points[b][i]) && (points[a] != points[b] || a < b);
            let expected = (0..points.len()).filter(|&b| !(0..points.len()).any(|a| beats(a, b)));
            prop_assert_eq!(non_dominated_3d(&points, 0.0), Vec::from_iter(expected));
        }
    }
}
