//! The distance from each of many points to the nearest of many others.
//!
//! The squared distance is `cost(a[0] - b[0]) + cost(a[1] - b[1])` for a convex `cost` that is
//! least at zero. That covers the Euclidean distance and the one-sided one of IGD+.

use super::tree::Tree;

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
        through_tree(&queries, targets, cost)
    };
    total / queries.len() as f64
}

/// The sum of the distances, for any sets.
pub fn through_tree<const D: usize>(
    queries: &[[f64; D]],
    targets: Vec<[f64; D]>,
    cost: impl Fn(f64) -> f64 + Copy,
) -> f64 {
    let tree = Tree::new(targets);
    queries
        .iter()
        .map(|&query| tree.nearest(query, cost).0.sqrt())
        .sum()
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
