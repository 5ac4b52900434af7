//! Tells whether a front that keeps moving towards one end runs into a pole, or off to infinity.

use crate::method::Status;
use crate::population::Sampler;
use crate::problem::Domain;
use crate::refine::Solved;
use crate::search::archive::Archive;
use crate::search::cut::{Cut, is_outside_start_range};
use crate::search::settings::anchors::{
    DRAWN, FAR, LEAST_EXTRAPOLATION, POLE_CHANGE, POLE_STEP, STALLED_POLE_STEP, STAYS_OUT,
};

/// The last move towards the end where objective `side` is least.
pub struct Ray {
    pub side: usize,
    pub tip: Solved,
    pub behind: Vec<f64>,
    pub ranges: [f64; 2],
    /// How far each objective was known to vary before the move.
    pub extents: [f64; 2],
    /// Whether the front is cut there already, by its variables. A pole may yet lie before that cut.
    pub is_cut: bool,
}

/// Why the moves do not shrink.
pub enum Reason {
    Cut(Cut),
    /// A subproblem from this point, further out, will tell.
    MayRunOff(Vec<f64>),
    None,
}

impl Ray {
    /// The point `factor` times the move beyond the tip, within the bounds.
    fn beyond(&self, domain: &Domain, factor: f64) -> Vec<f64> {
        let pairs = self.tip.x.iter().zip(&self.behind);
        let mut x = Vec::from_iter(pairs.map(|(tip, behind)| tip + factor * (tip - behind)));
        domain.clamp(&mut x);
        x
    }

    /// A point just ahead of the tip, one just behind it, the start of the move, and some random ones.
    pub fn probes(&self, domain: &Domain) -> Vec<f64> {
        let length = if self.tip.is_critical() && !self.is_cut {
            POLE_STEP
        } else {
            STALLED_POLE_STEP * domain.distance(&self.tip.x, &domain.start_low).max(1.0)
        };
        let step = (length / domain.distance(&self.tip.x, &self.behind)).min(0.5);
        let drawn = Sampler::new(0).points(domain, DRAWN);
        [
            self.beyond(domain, step),
            self.beyond(domain, -step),
            self.behind.clone(),
            drawn,
        ]
        .concat()
    }

    /// Takes the objectives at the [`probes`](Self::probes).
    pub fn explain(&self, archive: &Archive, values: &[[f64; 2]]) -> Reason {
        let domain = archive.context.domain;
        let [ahead, back, start, drawn @ ..] = values else {
            unreachable!("there is a value for each probe")
        };
        // Ahead lies the pole itself, or its other side, unless the formulas end there.
        let near = if ahead.iter().any(|value| value.is_nan()) {
            back
        } else {
            ahead
        };
        let tip = &self.tip;
        let size = |i: usize| {
            (tip.value[i] - start[i])
                .abs()
                .max(self.extents[i])
                .max(self.ranges[i])
        };
        let is_beside_pole = (0..2).any(|i| (near[i] - tip.value[i]).abs() > POLE_CHANGE * size(i));
        let has_diverged = tip.ended(Status::Diverged);
        let leaving = self.fastest_leaving(domain).filter(|_| !self.is_cut);
        let is_far = domain.distance(&tip.x, &self.behind) > FAR;
        if leaving.is_some() && (is_far || (has_diverged && !is_beside_pole)) {
            return Reason::Cut(self.cut_by_variables(archive));
        }
        // Within its bounds, an objective can only fall without limit at a pole.
        if is_beside_pole || (has_diverged && !domain.is_compact()) {
            let other =
                |values: &[[f64; 2]]| values.iter().map(|value| value[1 - self.side]).collect();
            let cut = Cut::by_value(other(&archive.candidates.values), other(drawn));
            // A cusp is as steep as a pole, but its values stay among the usual ones.
            if has_diverged || !cut.keeps(domain, self.side, tip.value, &tip.x) {
                return Reason::Cut(cut);
            }
        }
        let Some(j) = leaving else {
            return Reason::None;
        };
        // All variables keep their direction, so that the point stays in its basin.
        let centre = 0.5 * (domain.start_low[j] + domain.start_high[j]);
        let beyond = self.beyond(
            domain,
            ((tip.x[j] - centre) / (tip.x[j] - self.behind[j])).abs(),
        );
        if (beyond[j] - tip.x[j]).abs() > LEAST_EXTRAPOLATION * domain.width[j] {
            Reason::MayRunOff(beyond)
        } else {
            Reason::None
        }
    }

    /// Of the variables that have left their start ranges, with no bound ahead, the one that moved most.
    fn fastest_leaving(&self, domain: &Domain) -> Option<usize> {
        let x = &self.tip.x;
        let way = |j: usize| x[j] - self.behind[j];
        let leaving = (0..x.len()).filter(|&j| {
            is_outside_start_range(domain, x, j) && way(j) != 0.0 && domain.is_open(j, way(j))
        });
        let speed = |j: usize| way(j).abs() / domain.width[j];
        leaving.max_by(|&a, &b| speed(a).total_cmp(&speed(b)))
    }

    /// `solved` began at `beyond`. If it is no worse for staying out there, the front has no end.
    pub fn cut_if_it_stays_out(
        &self,
        archive: &Archive,
        beyond: &[f64],
        solved: &Solved,
    ) -> Option<Cut> {
        let (domain, tip, i) = (archive.context.domain, &self.tip, self.side);
        let stays_out =
            domain.distance(&solved.x, &tip.x) > STAYS_OUT * domain.distance(beyond, &tip.x);
        let is_as_low = solved.value[i] <= tip.value[i] + tip.error[i] + solved.error[i];
        (stays_out && is_as_low && solved.is_feasible).then(|| self.cut_by_variables(archive))
    }

    fn cut_by_variables(&self, archive: &Archive) -> Cut {
        let solved = archive
            .points
            .iter()
            .chain([&self.tip])
            .map(|point| &point.x[..]);
        let points = Vec::from_iter(solved.chain(archive.candidates.iter().map(|(_, x)| x)));
        Cut::by_variables(archive.context.domain, &points)
    }
}
