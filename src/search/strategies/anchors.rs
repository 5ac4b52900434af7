//! Finds each anchor point, where one objective is least, or finds that there is none.
//!
//! A sequence of subproblems minimises that objective plus an ever smaller weight of the other. Towards a
//! true end the moves soon shrink to nothing. If they do not, `unbounded` tells why.

use super::unbounded::{Ray, Reason};
use crate::evaluate::Values;
use crate::method::Status;
use crate::refine::{Scalarization, Solved, Subproblem, WarmStart};
use crate::search::archive::Archive;
use crate::search::budget::Budget;
use crate::search::continuation::anchor_weights;
use crate::search::cut::Cut;
use crate::search::request::{Cause, Doubt, Finding, Request, Search};
use crate::search::settings::anchors::*;

/// One sequence of subproblems.
struct Sequence {
    ranges: [f64; 2],
    weight: f64,
    /// The outermost point so far, and the variables before the last real move.
    tip: Option<Solved>,
    behind: Vec<f64>,
    last_move: f64,
    steady_moves: u32,
}

#[derive(Default)]
enum Stage {
    #[default]
    Waiting,
    Following(Sequence),
    /// The objectives are wanted beside the tip.
    Probing(Ray),
    /// A subproblem begins at this point, far beyond the tip.
    Extrapolating(Ray, Vec<f64>),
}

#[derive(Default)]
struct Side {
    /// The objective that is least at this end.
    index: usize,
    stage: Stage,
    sequences: u32,
    /// Where the last sequence began, if on the front, and where it ended.
    began: Option<[f64; 2]>,
    reached: Option<[f64; 2]>,
    is_open: bool,
    /// The variables of the last end of the front that a sequence began from.
    last_end: Vec<f64>,
    /// The variables that the last subproblems began at.
    origins: Vec<Vec<f64>>,
}

pub struct Anchors([Side; 2]);

impl Default for Anchors {
    fn default() -> Self {
        Self([0, 1].map(|index| Side {
            index,
            ..Side::default()
        }))
    }
}

impl Search for Anchors {
    fn ask(&mut self, archive: &Archive, _: &Budget) -> Option<Request> {
        let mut subproblems = Vec::new();
        for side in &mut self.0 {
            side.watch_cut_end(archive);
            if let Stage::Probing(ray) = &side.stage {
                return Some(Request::Probes(ray.probes(archive.context.domain)));
            }
        }
        for side in &mut self.0 {
            let own = side.ask(archive);
            side.origins = own.iter().map(|subproblem| subproblem.x.clone()).collect();
            subproblems.extend(own);
        }
        Request::to_solve(subproblems)
    }

    fn tell_values(&mut self, archive: &Archive, values: &Values) -> Vec<Finding> {
        let side = self
            .0
            .iter_mut()
            .find(|side| matches!(side.stage, Stage::Probing(_)));
        let side = side.expect("one asked for values");
        let Stage::Probing(ray) = std::mem::take(&mut side.stage) else {
            unreachable!("it was just found")
        };
        match ray.explain(archive, &values.objectives) {
            Reason::Cut(cut) => return vec![Finding::Cut(side.index, cut)],
            Reason::MayRunOff(beyond) => side.stage = Stage::Extrapolating(ray, beyond),
            Reason::None => side.is_open |= ray.tip.ended(Status::Diverged),
        }
        vec![]
    }

    fn tell_solved(&mut self, archive: &Archive, solved: &[Solved]) -> Vec<Finding> {
        let mut first = 0;
        let mut findings = Vec::new();
        for side in &mut self.0 {
            let own = &solved[first..][..side.origins.len()];
            findings.extend(match std::mem::take(&mut side.stage) {
                Stage::Following(sequence) => side
                    .follow(sequence, archive, own)
                    .map(|row| Finding::Admit(first + row)),
                Stage::Extrapolating(ray, beyond) => ray
                    .cut_if_it_stays_out(archive, &beyond, &own[0])
                    .map(|cut| Finding::Cut(side.index, cut)),
                _ => None,
            });
            first += own.len();
        }
        findings
    }

    fn doubts(&self, archive: &Archive) -> Vec<Doubt> {
        let is_open = |side: &&Side| {
            let is_unfinished = !matches!(side.stage, Stage::Waiting)
                || !(1..MOST_SEQUENCES).contains(&side.sequences);
            archive.cuts()[side.index].is_none() && (side.is_open || is_unfinished)
        };
        let doubt = |side: &Side| Doubt {
            cause: Cause::OpenEnd,
            stretch: Some([archive.points[archive.end(side.index)].value; 2]),
        };
        self.0.iter().filter(is_open).map(doubt).collect()
    }
}

impl Side {
    fn subproblem(
        &self,
        ranges: [f64; 2],
        weight: f64,
        x: &[f64],
        warm_start: Option<&WarmStart>,
    ) -> Subproblem {
        let scalarization = Scalarization::Weighted(anchor_weights(self.index, weight));
        Subproblem {
            warm_start: warm_start.cloned(),
            ..Subproblem::new(x.to_vec(), scalarization, ranges)
        }
    }

    fn ask(&mut self, archive: &Archive) -> Vec<Subproblem> {
        match &self.stage {
            _ if archive.cuts()[self.index].is_some() => vec![],
            Stage::Following(Sequence {
                ranges,
                weight,
                tip: Some(tip),
                ..
            }) => {
                vec![self.subproblem(*ranges, *weight, &tip.x, Some(&tip.warm_start))]
            }
            Stage::Extrapolating(ray, beyond) => {
                let weight = f64::MIN_POSITIVE.sqrt();
                vec![self.subproblem(ray.ranges, weight, beyond, Some(&ray.tip.warm_start))]
            }
            Stage::Waiting
                if self.sequences == 0 && archive.len() == 0 && archive.candidates.len() > 0 =>
            {
                let ranges = archive.context.scales.objectives;
                let count = archive.candidates.len();
                let mut ranks =
                    Vec::from_iter((0..FIRST_POINTS).map(|k| k * k * count / FIRST_POINTS.pow(2)));
                ranks.dedup();
                self.begin(ranges, FIRST_WEIGHT);
                let x = |rank: usize| {
                    archive
                        .candidates
                        .point([rank, count - 1 - rank][self.index])
                };
                let subproblem = |rank| self.subproblem(ranges, FIRST_WEIGHT, x(rank), None);
                ranks.into_iter().map(subproblem).collect()
            }
            Stage::Waiting if self.is_outdated(archive) => {
                let end = &archive.points[archive.end(self.index)];
                let ranges = archive.ranges_at(archive.coordinates[archive.end(self.index)]);
                let weight = end.warm_start.weights_in(ranges)[1 - self.index] * WEIGHT_FACTOR;
                let weight = weight.clamp(LEAST_FIRST_WEIGHT, FIRST_WEIGHT);
                self.began = Some(end.value);
                // A new assignment is progress, and no sign that the end keeps moving.
                let last = std::mem::replace(&mut self.last_end, end.x.clone());
                if !last.is_empty() && !archive.context.domain.is_same_assignment(&last, &end.x) {
                    self.sequences = 0;
                }
                self.begin(ranges, weight);
                vec![self.subproblem(ranges, weight, &end.x, Some(&end.warm_start))]
            }
            _ => vec![],
        }
    }

    /// Looks for a pole beside each new end of a front that is cut by its variables.
    fn watch_cut_end(&mut self, archive: &Archive) {
        let is_cut_by_variables = matches!(
            archive.cuts()[self.index],
            Some(Cut::StartRanges | Cut::Around(_))
        );
        if !is_cut_by_variables || archive.len() < 2 {
            return;
        }
        let end = archive.end(self.index);
        let tip = &archive.points[end];
        if self.began.replace(tip.value) != Some(tip.value) {
            let ranges = archive.ranges_at(archive.coordinates[end]);
            self.stage = Stage::Probing(Ray {
                side: self.index,
                tip: tip.clone(),
                behind: archive.points[archive.end(1 - self.index)].x.clone(),
                ranges,
                extents: extents(archive, ranges),
                is_cut: true,
            });
        }
    }

    fn begin(&mut self, ranges: [f64; 2], weight: f64) {
        self.sequences += 1;
        self.stage = Stage::Following(Sequence {
            ranges,
            weight,
            tip: None,
            behind: vec![],
            last_move: f64::INFINITY,
            steady_moves: 0,
        });
    }

    /// Whether the front now ends elsewhere than the last sequence did.
    fn is_outdated(&self, archive: &Archive) -> bool {
        if archive.len() == 0 || self.sequences >= MOST_SEQUENCES {
            return false;
        }
        let Some(value) = self.reached else {
            return true;
        };
        let index = archive.end(self.index);
        let ranges = archive.ranges_at(archive.coordinates[index]);
        let end = &archive.points[index];
        let gain = value[self.index] - end.value[self.index];
        let has_moved = (0..2).any(|i| (value[i] - end.value[i]).abs() > LAST_MOVE * ranges[i]);
        // A tie counts too: a better basin may lower only the other objective.
        has_moved && gain >= 0.0 && self.began != Some(end.value)
    }

    /// Takes a step of the sequence. Returns the row that is the anchor point, if that is found.
    fn follow(
        &mut self,
        mut sequence: Sequence,
        archive: &Archive,
        solved: &[Solved],
    ) -> Option<usize> {
        let other = 1 - self.index;
        let weights = anchor_weights(self.index, sequence.weight);
        let sum = |own: &Solved| {
            (0..2)
                .map(|i| weights[i] * own.value[i] / sequence.ranges[i])
                .sum::<f64>()
        };
        let extents = extents(archive, sequence.ranges);
        let usable = solved
            .iter()
            .enumerate()
            .filter(|(_, own)| own.is_feasible || own.ended(Status::Diverged));
        let Some((row, best)) = usable.min_by(|a, b| sum(a.1).total_cmp(&sum(b.1))) else {
            // Only the first steps matter: the later ones refine a point that is already there.
            self.is_open = sequence.last_move > OPEN_MOVE * extents[other];
            let end = (archive.len() > 0).then(|| archive.points[archive.end(self.index)].value);
            self.reached = sequence.tip.map(|tip| tip.value).or(end);
            return None;
        };
        let moved = sequence
            .tip
            .as_ref()
            .map_or(f64::INFINITY, |tip| best.value[other] - tip.value[other]);
        let is_moving = moved > LAST_MOVE * extents[other];
        if is_moving {
            let is_steady =
                moved >= STEADY * sequence.last_move || sequence.last_move.is_infinite();
            sequence.steady_moves += u32::from(sequence.tip.is_some() && is_steady);
            sequence.behind = std::mem::take(&mut self.origins[row]);
        }
        sequence.last_move = moved;
        self.reached = Some(best.value);
        let has_diverged = best.ended(Status::Diverged);
        let goes_on =
            sequence.weight > USUAL_WEIGHT || (is_moving && sequence.weight > LEAST_WEIGHT);
        if goes_on && !has_diverged && (best.is_critical() || is_moving) {
            sequence.weight *= WEIGHT_FACTOR;
            sequence.tip = Some(best.clone());
            self.stage = Stage::Following(sequence);
            return None;
        }

        self.is_open = best.ended(Status::MaxIterations) && moved > OPEN_MOVE * extents[other];
        if !best.is_critical() || sequence.steady_moves >= SUSPICIOUS_MOVES {
            self.stage = Stage::Probing(Ray {
                side: self.index,
                tip: best.clone(),
                behind: sequence.behind,
                ranges: sequence.ranges,
                extents,
                is_cut: false,
            });
        }
        // No step lowers it. A point on a cusp, or on the edge of the domain, can show no more than that.
        (!self.is_open && !has_diverged).then_some(row)
    }
}

/// How far each objective is known to vary along the front.
fn extents(archive: &Archive, otherwise: [f64; 2]) -> [f64; 2] {
    let [first, .., last] = &archive.points[..] else {
        return otherwise;
    };
    [0, 1].map(|i| {
        (first.value[i] - last.value[i])
            .abs()
            .max(LEAST_EXTENT * otherwise[i])
    })
}
