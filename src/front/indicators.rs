//! How good a set of points is as a front.
//!
//! Sets have a row per point and two columns, both minimised: negate a maximised one. The distances and the purity
//! take three columns too. Distances
//! are plain means of Euclidean distances, unnormalised. Each indicator takes O(N log N) on fronts,
//! and refuses a set that is empty or not finite.
//!
//! ```
//! use sfrcg::indicators::hypervolume;
//! use sfrcg::ndarray::array;
//!
//! let front = array![[0.0, 1.0], [0.5, 0.5], [1.0, 0.0]];
//! assert_eq!(hypervolume(front.view(), [1.0, 1.0])?, 0.25);
//! # Ok::<(), sfrcg::Error>(())
//! ```

use ndarray::ArrayView2;

use std::collections::BTreeMap;

use super::nearest::{mean_distance, through_tree};
use super::non_dominated::{non_dominated, ordered_bits};
use super::tree::{Tree, non_dominated_3d};
use crate::error::{Error, Result};

/// How far the default reference point lies beyond a front, so that its ends count too.
const REFERENCE_MARGIN: f64 = 0.1;

pub(super) fn points<const D: usize>(set: ArrayView2<f64>, role: &str) -> Result<Vec<[f64; D]>> {
    let (rows, columns) = set.dim();
    if rows == 0 || columns != D {
        return Err(Error::input(format!(
            "the {role} is {rows} by {columns}, but needs {D} columns and at least one row"
        )));
    }
    if let Some(((row, column), value)) = set.indexed_iter().find(|(_, value)| !value.is_finite()) {
        return Err(Error::input(format!(
            "the {role} holds {value} in row {}, column {}",
            row + 1,
            column + 1
        )));
    }
    Ok((0..rows)
        .map(|row| std::array::from_fn(|i| set[[row, i]]))
        .collect())
}

fn staircase(set: ArrayView2<f64>, role: &str) -> Result<Vec<[f64; 2]>> {
    let all: Vec<[f64; 2]> = points(set, role)?;
    Ok(non_dominated(&all)
        .into_iter()
        .map(|index| all[index])
        .collect())
}

/// The exact area that `front` dominates, up to `reference_point`. More is better.
pub fn hypervolume(front: ArrayView2<f64>, reference_point: [f64; 2]) -> Result<f64> {
    let [right, mut top] = reference_point;
    if !(right.is_finite() && top.is_finite()) {
        return Err(Error::input(format!(
            "the reference point must be finite, not {right}, {top}"
        )));
    }
    let mut area = 0.0;
    for [first, second] in staircase(front, "front")? {
        if first < right && second < top {
            area += (right - first) * (std::mem::replace(&mut top, second) - second);
        }
    }
    Ok(area)
}

/// A reference point for [`hypervolume`]: the worst value of each objective on the front, plus a
/// tenth of its range. Where there is no range, a tenth of the value or of 1 is added.
pub fn reference_point(front: ArrayView2<f64>) -> Result<[f64; 2]> {
    let front = staircase(front, "front")?;
    let first = front[0];
    let last = front[front.len() - 1];
    Ok([beyond(last[0], first[0]), beyond(first[1], last[1])])
}

fn beyond(worst: f64, best: f64) -> f64 {
    let range = if worst > best {
        worst - best
    } else {
        worst.abs().max(1.0)
    };
    worst + REFERENCE_MARGIN * range
}

/// Like [`reference_point`], for three objectives.
pub fn reference_point_3d(front: ArrayView2<f64>) -> Result<[f64; 3]> {
    let all: Vec<[f64; 3]> = points(front, "front")?;
    let kept = non_dominated_3d(&all, 0.0);
    let extreme = |i: usize, pick: fn(f64, f64) -> f64| {
        kept.iter()
            .map(|&row| all[row][i])
            .fold(all[kept[0]][i], pick)
    };
    Ok([0, 1, 2].map(|i| beyond(extreme(i, f64::max), extreme(i, f64::min))))
}

/// The exact volume that a `front` of three objectives dominates, up to `reference_point`. It sweeps the third
/// objective, and keeps the staircase of the first two with its area.
pub fn hypervolume_3d(front: ArrayView2<f64>, reference_point: [f64; 3]) -> Result<f64> {
    if !reference_point.iter().all(|value| value.is_finite()) {
        return Err(Error::input(format!(
            "the reference point must be finite, not {reference_point:?}"
        )));
    }
    let mut all: Vec<[f64; 3]> = points(front, "front")?;
    all.retain(|point| (0..3).all(|i| point[i] < reference_point[i]));
    all.sort_by(|a, b| a[2].total_cmp(&b[2]));
    let mut staircase: BTreeMap<u64, [f64; 2]> = BTreeMap::new();
    let (mut area, mut volume) = (0.0, 0.0);
    for (rank, &[first, second, third]) in all.iter().enumerate() {
        let key = ordered_bits(first);
        let mut top = staircase
            .range(..=key)
            .next_back()
            .map_or(reference_point[1], |own| own.1[1]);
        if top > second {
            let mut left = first;
            while let Some((&next, &step)) = staircase
                .range(key..)
                .next()
                .filter(|own| own.1[1] >= second)
            {
                area += (step[0] - left) * (top - second);
                [left, top] = step;
                staircase.remove(&next);
            }
            let right = staircase
                .range(key..)
                .next()
                .map_or(reference_point[0], |own| own.1[0]);
            area += (right - left) * (top - second);
            staircase.insert(key, [first, second]);
        }
        volume += area * (all.get(rank + 1).map_or(reference_point[2], |next| next[2]) - third);
    }
    Ok(volume)
}

/// The mean distance from each of the `queries` to the nearest of the `targets`. Each set comes with its role.
fn distance(
    queries: (ArrayView2<f64>, &str),
    targets: (ArrayView2<f64>, &str),
    cost: fn(f64) -> f64,
) -> Result<f64> {
    if queries.0.ncols() != 3 {
        return Ok(mean_distance(
            points(queries.0, queries.1)?,
            points(targets.0, targets.1)?,
            cost,
        ));
    }
    let queries: Vec<[f64; 3]> = points(queries.0, queries.1)?;
    Ok(through_tree(&queries, points(targets.0, targets.1)?, cost) / queries.len() as f64)
}

/// Generational distance: from each point of `front` to the nearest of `reference`.
pub fn gd(front: ArrayView2<f64>, reference: ArrayView2<f64>) -> Result<f64> {
    distance((front, "front"), (reference, "reference"), |d| d * d)
}

/// Inverted generational distance: from each point of `reference` to the nearest of `front`.
pub fn igd(front: ArrayView2<f64>, reference: ArrayView2<f64>) -> Result<f64> {
    distance((reference, "reference"), (front, "front"), |d| d * d)
}

/// Like [`igd`], counting only the objectives in which the point of `front` is worse.
pub fn igd_plus(front: ArrayView2<f64>, reference: ArrayView2<f64>) -> Result<f64> {
    let cost = |d: f64| d.max(0.0).powi(2);
    if front.ncols() == 3 {
        return distance((reference, "reference"), (front, "front"), cost);
    }
    Ok(mean_distance(
        points(reference, "reference")?,
        staircase(front, "front")?,
        cost,
    ))
}

/// The share of the points of `front` that no point of `reference` dominates. More is better.
pub fn purity(front: ArrayView2<f64>, reference: ArrayView2<f64>) -> Result<f64> {
    if front.ncols() == 3 {
        let (front, tree) = (
            points::<3>(front, "front")?,
            Tree::new(points(reference, "reference")?),
        );
        let survives = |own: &&[f64; 3]| {
            tree.lead(**own, f64::MIN_POSITIVE, |other, _| other != **own)
                .is_none()
        };
        return Ok(front.iter().filter(survives).count() as f64 / front.len() as f64);
    }
    let front: Vec<[f64; 2]> = points(front, "front")?;
    let reference = staircase(reference, "reference")?;
    let survives = |point: &&[f64; 2]| {
        let rival = reference[..reference.partition_point(|r| r[0] <= point[0])].last();
        rival.is_none_or(|rival| rival[1] > point[1] || rival == *point)
    };
    Ok(front.iter().filter(survives).count() as f64 / front.len() as f64)
}

/// Deb's Δ: how uneven the gaps between neighbours on `front` are; 0 is perfectly even. With a
/// `reference`, the distances to its two ends count too.
pub fn spread(front: ArrayView2<f64>, reference: Option<ArrayView2<f64>>) -> Result<f64> {
    let front = staircase(front, "front")?;
    let distance = |a: [f64; 2], b: [f64; 2]| (a[0] - b[0]).hypot(a[1] - b[1]);
    let reference = reference
        .map(|reference| staircase(reference, "reference"))
        .transpose()?;
    let ends = reference.map_or(0.0, |r| {
        distance(r[0], front[0]) + distance(r[r.len() - 1], front[front.len() - 1])
    });
    let gaps: Vec<f64> = front
        .windows(2)
        .map(|pair| distance(pair[0], pair[1]))
        .collect();
    let length: f64 = gaps.iter().sum();
    let unevenness: f64 = gaps
        .iter()
        .map(|gap| (gap - length / gaps.len() as f64).abs())
        .sum();
    Ok(if ends + length > 0.0 {
        (ends + unevenness) / (ends + length)
    } else {
        0.0
    })
}
