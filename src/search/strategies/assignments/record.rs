//! What the probes of one assignment have shown, and so where another is worth making.

use super::sites::{Goal, Site, position};
use crate::method::Status;
use crate::refine::Solved;
use crate::search::archive::Archive;
use crate::search::settings::archive::TIE;
use crate::search::settings::assignments::{REACH, UNFINISHED_SHARE};
use crate::vector::mix;

/// A probe on a reference line.
struct Line {
    place: [f64; 2],
    /// How far the assignment was behind there, and its own values.
    lag: f64,
    value: [f64; 2],
    /// The front's span at the time, which the lag is measured in.
    span: [f64; 2],
}

#[derive(Default)]
pub struct Record {
    lines: Vec<Line>,
    ends: [bool; 2],
    /// The stretches of the front on which it would lose, in order and apart, and the span that they are for.
    lost: Vec<[f64; 2]>,
    span: Option<[f64; 2]>,
    /// The point in its best basin, if several were tried. Probes otherwise begin at the front's.
    pub start: Option<Solved>,
}

/// How far a result is behind `place` on its reference line, and its values.
fn lag_of(archive: &Archive, place: [f64; 2], solved: &Solved) -> (f64, [f64; 2]) {
    // A probe that was cut off may be outside the constraints, where its true values say little.
    let value = if solved.is_critical() {
        solved.value
    } else {
        solved.lagrangian
    };
    let place = archive.coordinates_of(place);
    let [first, second] = archive.curve().offset(place, archive.coordinates_of(value));
    let weights = solved.warm_start.weights_in(archive.ranges_at(place));
    let lag = match solved.status {
        _ if solved.is_critical() => first.max(second),
        Some(Status::Infeasible | Status::NotFinite) => f64::INFINITY,
        _ => UNFINISHED_SHARE * mix(weights, [first, second]),
    };
    (if lag.is_nan() { 0.0 } else { lag }, value)
}

impl Record {
    /// What earlier probes showed may have been of another basin.
    pub fn starting_at(start: Solved) -> Self {
        Self {
            start: Some(start),
            ..Self::default()
        }
    }

    pub fn is_tried(&self) -> bool {
        self.ends.contains(&true) || !self.lines.is_empty() || self.start.is_some()
    }

    pub fn add(&mut self, archive: &Archive, goal: Goal, solved: &Solved) {
        match goal {
            Goal::End(side) => self.ends[side] = true,
            Goal::Line(place) => {
                let (lag, value) = lag_of(archive, place, solved);
                let span = archive.curve().span;
                self.lines.push(Line {
                    place,
                    lag,
                    value,
                    span,
                });
                self.span = None;
            }
        }
    }

    /// How near it came to the front as that now stands, and with which values.
    pub fn nearest(&self, archive: &Archive) -> Option<(f64, [f64; 2])> {
        // One that ties is the same design, with a variable that has no effect.
        let lost = (self.lines.iter()).filter(|line| line.lag.is_finite() && line.lag.abs() > TIE);
        lost.map(|line| {
            (
                -archive.lead(archive.coordinates_of(line.value)),
                line.value,
            )
        })
        .min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// Brings its lost stretches up to date. They stay lost, since the front only ever advances.
    pub fn update(&mut self, archive: &Archive) {
        let span = archive.curve().span;
        if self.span.replace(span) == Some(span) {
            return;
        }
        let stretch = |line: &Line| {
            let lag = line.lag * (line.span[0] / span[0]).min(line.span[1] / span[1]);
            let (at, reach) = (position(archive, line.place), lag.clamp(REACH[0], REACH[1]));
            [at - reach, at + reach]
        };
        let mut stretches = Vec::from_iter(self.lines.iter().map(stretch));
        stretches.sort_by(|a, b| a[0].total_cmp(&b[0]));
        stretches.dedup_by(|next, kept| {
            let overlaps = next[0] <= kept[1];
            kept[1] = if overlaps {
                kept[1].max(next[1])
            } else {
                kept[1]
            };
            overlaps
        });
        self.lost = stretches;
    }

    /// The first of the `sites`, which are in order, that is neither a tried end nor on a lost stretch,
    /// and its place among them.
    pub fn first_open(&self, sites: &[Site]) -> Option<(usize, Site)> {
        let (lost, mut place) = (&self.lost, 0);
        loop {
            let site = *sites.get(place)?;
            let stretch = lost.get(lost.partition_point(|own| own[1] < site.position));
            place = match (site.goal, stretch) {
                (Goal::End(side), _) if self.ends[side] => place + 1,
                (Goal::Line(_), Some(&[from, to])) if from <= site.position => {
                    sites.partition_point(|own| own.position <= to)
                }
                _ => return Some((place, site)),
            };
        }
    }
}
