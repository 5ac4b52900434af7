//! The distance from each of many points to the nearest of many others.
//!
//! The squared distance is `cost(a[0] - b[0]) + cost(a[1] - b[1])` for a convex `cost` that is
//! least at zero. That covers the Euclidean distance and the one-sided one of IGD+.

type Point = [f64; 2];

/// The mean over `queries` of the distance to the nearest of `targets`. Neither may be empty.
pub fn mean_distance(
    mut queries: Vec<Point>,
    mut targets: Vec<Point>,
    cost: impl Fn(f64) -> f64 + Copy,
) -> f64 {
    let total = if is_staircase(&mut queries) & is_staircase(&mut targets) {
        along_staircases(&queries, &targets, cost)
    } else {
        let tree = Node::new(&mut targets);
        queries
            .iter()
            .map(|&query| tree.nearest(query, f64::INFINITY, cost).sqrt())
            .sum()
    };
    total / queries.len() as f64
}

fn squared(target: Point, query: Point, cost: impl Fn(f64) -> f64) -> f64 {
    cost(target[0] - query[0]) + cost(target[1] - query[1])
}

/// Sorts the points, and says whether the second coordinate then never rises.
fn is_staircase(points: &mut [Point]) -> bool {
    points.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]).then(b[1].total_cmp(&a[1])));
    points.is_sorted_by(|a, b| a[1] >= b[1])
}

/// Between two fronts the nearest target never moves back as the query moves on, so the middle
/// query splits the targets: O(N log N) however far apart the fronts are.
fn along_staircases(queries: &[Point], targets: &[Point], cost: impl Fn(f64) -> f64 + Copy) -> f64 {
    let middle = queries.len() / 2;
    let Some(&query) = queries.get(middle) else {
        return 0.0;
    };
    let distances = targets
        .iter()
        .map(|&target| squared(target, query, cost))
        .enumerate();
    let (split, least) = distances
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .expect("a target is always left");
    least.sqrt()
        + along_staircases(&queries[..middle], &targets[..=split], cost)
        + along_staircases(&queries[middle + 1..], &targets[split..], cost)
}

/// A k-d tree, for sets that hold dominated points.
struct Node<'a> {
    low: Point,
    high: Point,
    points: &'a [Point],
    children: Vec<Node<'a>>,
}

impl<'a> Node<'a> {
    fn new(points: &'a mut [Point]) -> Self {
        let corner = |pick: fn(f64, f64) -> f64| {
            points
                .iter()
                .fold(points[0], |c, p| [pick(c[0], p[0]), pick(c[1], p[1])])
        };
        let low = corner(f64::min);
        let high = corner(f64::max);
        if points.len() <= 16 {
            return Self {
                low,
                high,
                points,
                children: vec![],
            };
        }
        let axis = usize::from(high[1] - low[1] > high[0] - low[0]);
        let middle = points.len() / 2;
        points.select_nth_unstable_by(middle, |a, b| a[axis].total_cmp(&b[axis]));
        let (left, right) = points.split_at_mut(middle);
        Self {
            low,
            high,
            points: &[],
            children: vec![Self::new(left), Self::new(right)],
        }
    }

    fn nearest(&self, query: Point, mut best: f64, cost: impl Fn(f64) -> f64 + Copy) -> f64 {
        let [left, right] = &self.children[..] else {
            return self
                .points
                .iter()
                .map(|&point| squared(point, query, cost))
                .fold(best, f64::min);
        };
        let bound = |node: &Self| {
            squared(
                [0, 1].map(|i| query[i].clamp(node.low[i], node.high[i])),
                query,
                cost,
            )
        };
        let a = (bound(left), left);
        let b = (bound(right), right);
        for (bound, child) in if a.0 <= b.0 { [a, b] } else { [b, a] } {
            if bound < best {
                best = child.nearest(query, best, cost);
            }
        }
        best
    }
}
