//! Aims descents from feasible points that were seen on the way, where they know more than the front.

use crate::aim::Seed;
use crate::error::Result;
use crate::fill::budget::Budget;
use crate::fill::found::Found;
use crate::fill::search::Search;
use crate::front::{Curve, even_places};

/// The most witnesses that give the first outline of the front.
const OUTLINE: usize = 30;
/// A witness must lie this many scales ahead of the line between its neighbours, besides what the
/// front's own bend there explains.
const AHEAD: f64 = 2e-5;
/// A witness in a jump or past an end must lead by this many scales, which rounding cannot explain.
const LEAD: f64 = 1e-9;
/// A witness within this many widths of a point of the front is taken to share its multipliers.
const NEAR: f64 = 0.05;
/// A witness within this share of the spacing from a point of the front only repeats that point.
const REPEAT: f64 = 0.25;

pub struct Witnesses {
    /// For the search that only gives the first outline: whether it has.
    outlined: Option<bool>,
}

impl Witnesses {
    pub fn outline() -> Self {
        Self {
            outlined: Some(false),
        }
    }

    pub fn refutations() -> Self {
        Self { outlined: None }
    }
}

impl Search for Witnesses {
    fn propose(&mut self, found: &mut Found, _: &mut Budget) -> Result<Vec<Seed>> {
        let chosen = match self
            .outlined
            .as_mut()
            .map(|outlined| std::mem::replace(outlined, true))
        {
            Some(true) => return Ok(vec![]),
            Some(false) => spread_out(found),
            None => most_telling(found),
        };
        let seeds = chosen.iter().map(|&index| seed(found, index)).collect();
        let rest = (0..found.witnesses.len()).filter(|index| chosen.binary_search(index).is_err());
        found.witnesses.keep(&Vec::from_iter(rest));
        Ok(seeds)
    }
}

fn coordinates(found: &Found) -> Vec<[f64; 2]> {
    found
        .witnesses
        .values
        .iter()
        .map(|&value| found.coordinates_of(value))
        .collect()
}

fn spread_out(found: &Found) -> Vec<usize> {
    let coordinates = coordinates(found);
    if coordinates.is_empty() {
        return vec![];
    }
    let curve = if found.len() > 1 {
        Curve {
            values: &coordinates,
            ..found.curve()
        }
    } else {
        Curve::new(&coordinates)
    };
    let (places, _) = even_places(&curve, OUTLINE, f64::INFINITY);
    let mut chosen: Vec<usize> = places.into_iter().map(|place| place.nearest()).collect();
    chosen.dedup_by(|&mut next, &mut kept| curve.between(kept, next) < 0.5 / OUTLINE as f64);
    chosen.retain(|&index| found.lead(coordinates[index]) > 0.0);
    chosen
}

/// Of the witnesses that tell against the front, the best in each stretch.
fn most_telling(found: &Found) -> Vec<usize> {
    let coordinates = coordinates(found);
    let curve = found.curve();
    let mut chosen: Vec<(f64, usize)> = Vec::new();
    for (index, &own) in coordinates.iter().enumerate() {
        let Some(merit) = merit(found, own) else {
            continue;
        };
        match chosen.last_mut() {
            Some(last) if curve.distance(coordinates[last.1], own) < found.spacing => {
                if merit > last.0 {
                    *last = (merit, index);
                }
            }
            _ => chosen.push((merit, index)),
        }
    }
    chosen.into_iter().map(|(_, index)| index).collect()
}

/// How far the witness is ahead of the front, if that tells.
fn merit(found: &Found, own: [f64; 2]) -> Option<f64> {
    let curve = found.curve();
    let lead = found.lead(own);
    let after = curve.first_past(own);
    if after == 0 || after == found.len() || curve.gap(after - 1) > found.spacing {
        let beside = found.beside(own);
        let is_new = lead > AHEAD
            || beside
                .iter()
                .all(|&point| curve.distance(point, own) > REPEAT * found.spacing);
        return (lead > LEAD && is_new).then_some(lead);
    }
    // A convex front bulges ahead of a chord, by at most a quarter of its length times its turn.
    let [from, to] = [after - 1, after].map(|index| found.coordinates[index]);
    let share = curve.along(from, own) / curve.along(from, to);
    let ahead = curve.offset(own, [0, 1].map(|i| from[i] + share * (to[i] - from[i])))[0];
    let shares =
        [after - 1, after].map(|index| found.points[index].lore.shares(found.scale_at(own))[0]);
    let bulge =
        2.0 * share * (1.0 - share) * curve.gap(after - 1) * (shares[0] - shares[1]).max(0.0);
    (ahead > AHEAD + bulge).then_some(ahead)
}

fn seed(found: &Found, index: usize) -> Seed {
    let x = found.witnesses.point(index);
    let place = found.coordinates_of(found.witnesses.values[index]);
    let neighbour = found
        .points
        .get(found.curve().first_past(place))
        .or(found.points.last());
    let near = neighbour.filter(|point| found.setup.domain.distance(&point.x, x) < NEAR);
    found.seed(
        x.to_vec(),
        place,
        near.map(|point| point.lore.without_curvatures()),
    )
}
