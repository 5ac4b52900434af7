//! Variable scales for bounds that only mean "no limit".
//!
//! Starts, steps and tolerances are all in widths of the variables' ranges. Where a range is far wider
//! than the front, a few pilot subproblems find out where the front lies, and the range is narrowed to
//! that. The bounds themselves stay.

use log::debug;

use super::Solver;
use crate::convex::Convex;
use crate::error::Result;
use crate::front::non_dominated;
use crate::method::Status;
use crate::population::Sampler;
use crate::problem::Domain;
use crate::refine::{Cones, Scalarization, Scales, Solved, Stragglers, Subproblem};
use crate::threads::Tick;

/// A range may be loose if it is this many times wider than 1, and than its distance from zero.
const LOOSE: f64 = 1e3;
/// It is narrowed only if that divides it by at least this.
const LEAST_NARROWING: f64 = 30.0;
/// The first objective's weight in each pilot subproblem: near both anchor points, and between.
const WEIGHTS: [f64; 7] = [1e-4, 0.03, 0.25, 0.5, 0.75, 0.97, 1.0 - 1e-4];
/// The cone solver is dear, and needs no second start.
const CONE_WEIGHTS: [f64; 2] = [1e-3, 1.0 - 1e-3];
/// It has digits to spare for a range that is this many times too wide. Where it fails, the ranges are divided
/// by the square of that.
const CONE_NARROWING: f64 = 1e3;
/// The starts for each weight, and their steps, which are to give no more than orders of magnitude.
const STARTS: usize = 2;
const STEPS: u32 = 300;
/// A range reaches this many times as far as the pilot's points.
const MARGIN: f64 = 2.0;
/// The ranges are found once none changes by more than this factor. One that has not stopped changing
/// after so many rounds follows a front that reaches the bounds.
const SETTLED: f64 = 8.0;
const MOST_ROUNDS: usize = 8;
/// A variable that moves by less than this share of its radius has not moved.
const UNMOVED: f64 = 1e-7;
/// No radius is less than this share of the median one. The pilot may have seen little of a variable.
const LEAST_RADIUS: f64 = 1e-2;
/// A point from the whole box counts if it is better by this share of the objectives' usual change.
const BETTER: f64 = 1e-3;

/// The variables whose start ranges are their bounds, and wide enough to be loose.
pub fn loose_variables(domain: &Domain) -> Vec<usize> {
    let is_loose = |&j: &usize| {
        (domain.start_low[j], domain.start_high[j]) == (domain.lower[j], domain.upper[j])
            && domain.width[j] >= LOOSE * origin(domain, j).abs().max(1.0)
    };
    (0..domain.len()).filter(is_loose).collect()
}

/// The value nearest to zero within a variable's bounds.
fn origin(domain: &Domain, j: usize) -> f64 {
    0f64.clamp(domain.lower[j], domain.upper[j])
}

/// `domain` with its loose ranges narrowed to reach as far as the `points` do; `None` if none would change much.
pub fn narrowed_to(domain: &Domain, points: &[&[f64]]) -> Option<Domain> {
    let reach = |j: usize| {
        MARGIN
            * points
                .iter()
                .map(|x| (x[j] - origin(domain, j)).abs())
                .fold(0.0, f64::max)
    };
    let loose = loose_variables(domain);
    let least = LEAST_RADIUS * loose.iter().map(|&j| reach(j)).fold(0.0, f64::max);
    let mut narrowed = domain.clone();
    for j in loose
        .into_iter()
        .filter(|&j| least > 0.0 && LEAST_NARROWING * reach(j).max(least) < domain.width[j])
    {
        narrowed.start_low[j] = (origin(domain, j) - reach(j).max(least)).max(domain.lower[j]);
        narrowed.start_high[j] = (origin(domain, j) + reach(j).max(least)).min(domain.upper[j]);
        narrowed.width[j] = narrowed.start_high[j] - narrowed.start_low[j];
    }
    (narrowed.width != domain.width).then_some(narrowed)
}

/// What the pilot found.
pub struct Pilot {
    pub domain: Domain,
    /// The variables of its feasible points, for a run that is stopped at once.
    pub x: Vec<f64>,
    pub evaluations: u64,
}

impl Solver {
    /// The radii grow outwards from 1, since tolerances that are too fine cost only time.
    pub(crate) fn run_pilot(&self, tick: Tick) -> Result<Pilot> {
        let whole = self.problem.domain();
        let mut pilot = Pilot {
            domain: whole.clone(),
            x: vec![],
            evaluations: 0,
        };
        if self.options.max_iterations == 0 {
            return Ok(pilot);
        }
        if self.is_plan() {
            return self.narrow_plan(pilot, tick);
        }
        let (_, far) = self.pilot_round(&mut pilot, tick)?;
        let mut radii = vec![1.0; self.loose.len()];
        let critical = Vec::from_iter(
            far.iter()
                .filter(|own| own.is_critical() && own.is_feasible),
        );
        let is_wide =
            |(&j, reach): (&usize, f64)| MARGIN * reach * LEAST_NARROWING > whole.width[j];
        if self.loose.iter().zip(self.reaches(&critical)).all(is_wide) {
            return Ok(pilot);
        }
        for round in 1..=MOST_ROUNDS {
            pilot.domain = self.narrowed(&radii);
            let (scales, near) = self.pilot_round(&mut pilot, tick)?;
            let mut points = best(&near);
            points.extend(self.better_points(&far, &points, &pilot.domain, scales)?);
            let before = std::mem::take(&mut radii);
            radii = radii_for(self.reaches(&points), &before);
            debug!(
                "pilot round {round}: the largest radius is {:.1e}",
                radii.iter().fold(0.0, |a: f64, &b| a.max(b))
            );
            let has_settled = |k: usize| (1.0 / SETTLED..SETTLED).contains(&(radii[k] / before[k]));
            let unsettled = Vec::from_iter((0..radii.len()).filter(|&k| !has_settled(k)));
            if unsettled.is_empty() || !tick(pilot.evaluations) {
                break;
            }
            for k in unsettled.into_iter().filter(|_| round == MOST_ROUNDS) {
                radii[k] = if radii[k] > before[k] {
                    f64::INFINITY
                } else {
                    before[k]
                };
            }
        }
        pilot.domain = self.narrowed(&radii);
        Ok(pilot)
    }

    /// Most variables of a linear problem are zero at any one solution, so all get one radius. It shrinks from the
    /// bounds, since the cone solver takes a solution far outside its ranges for none.
    fn narrow_plan(&self, mut pilot: Pilot, tick: Tick) -> Result<Pilot> {
        let whole = self.problem.domain();
        for _ in 0..MOST_ROUNDS {
            let (_, solved) = self.pilot_round(&mut pilot, tick)?;
            if solved
                .iter()
                .any(|own| own.status.is_none() || own.ended(Status::Infeasible))
            {
                break;
            }
            let widest =
                (self.loose.iter()).fold(0.0, |most: f64, &j| most.max(pilot.domain.width[j]));
            let points = solved.iter().filter(|own| own.is_critical());
            let reaches = points
                .flat_map(|own| (0..whole.len()).map(|j| (own.x[j] - origin(whole, j)).abs()));
            let radius = match reaches.fold(0.0, f64::max) {
                0.0 => (widest / CONE_NARROWING.powi(2)).max(1.0),
                reach => MARGIN * reach,
            };
            if CONE_NARROWING * radius >= widest {
                break;
            }
            pilot.domain = self.narrowed(&vec![radius; self.loose.len()]);
        }
        Ok(pilot)
    }

    /// Solves the weighted sums from starts in the pilot's domain. Also returns the objectives' scales there.
    fn pilot_round(&self, pilot: &mut Pilot, tick: Tick) -> Result<([f64; 2], Vec<Solved>)> {
        let functions = self.functions.with_domain(pilot.domain.clone())?;
        let scales = Scales::measure(&functions, self.device())?;
        let convex = (self.is_plan())
            .then(|| Convex::new(&self.problem.with_domain(pilot.domain.clone())))
            .flatten();
        let mut refiner = self.refiner_of(&functions, &scales);
        refiner.cones = convex.as_ref().map_or(Cones::None, Cones::All);
        let weights = match convex {
            Some(_) => CONE_WEIGHTS.to_vec(),
            None => WEIGHTS.repeat(STARTS),
        };
        refiner.device = functions.exact.precise(refiner.device);
        refiner.context.tolerance = None;
        let x = Sampler::new(0).points(&pilot.domain, weights.len());
        let subproblems = x
            .chunks(pilot.domain.len())
            .zip(weights)
            .map(|(x, weight)| Subproblem {
                max_iterations: STEPS,
                ..Subproblem::new(
                    x.to_vec(),
                    Scalarization::Weighted([weight, 1.0 - weight]),
                    scales.objectives,
                )
            });
        let solved = refiner.solve(subproblems.collect(), Stragglers::StayOnGpu, &mut |_| {
            tick(pilot.evaluations)
        })?;
        pilot.evaluations += refiner.counts.evaluations;
        pilot.x.extend(
            solved
                .iter()
                .filter(|own| own.is_feasible)
                .flat_map(|own| &own.x),
        );
        Ok((scales.objectives, solved))
    }

    /// Those from the whole box that beat a `near` one, or pass them all in one objective. They show a
    /// better basin, if they are feasible by the finer `domain` too.
    fn better_points<'a>(
        &self,
        far: &'a [Solved],
        near: &[&Solved],
        domain: &Domain,
        scales: [f64; 2],
    ) -> Result<Vec<&'a Solved>> {
        let is_better = |own: &&Solved| {
            let leads =
                |other: &Solved, i: usize| own.value[i] < other.value[i] - BETTER * scales[i];
            near.iter()
                .any(|other| !other.is_feasible || (leads(other, 0) && leads(other, 1)))
                || (0..2).any(|i| near.iter().all(|other| leads(other, i)))
        };
        let mut better = Vec::from_iter(far.iter().filter(|own| own.is_feasible).filter(is_better));
        if !better.is_empty() {
            let functions = self.functions.with_domain(domain.clone())?;
            let x = Vec::from_iter(better.iter().flat_map(|own| &own.x).copied());
            let mut rows = self
                .verifier_of(&functions)
                .check(&x, &|_| true)?
                .rows
                .into_iter();
            better.retain(|_| rows.next().is_some_and(|(_, is_feasible)| is_feasible));
        }
        Ok(better)
    }

    /// How far each loose variable gets from its origin at any of the `points`.
    fn reaches(&self, points: &[&Solved]) -> Vec<f64> {
        let domain = self.problem.domain();
        let reach = |&j: &usize| {
            points
                .iter()
                .map(|own| (own.x[j] - origin(domain, j)).abs())
                .fold(0.0, f64::max)
        };
        self.loose.iter().map(reach).collect()
    }

    fn narrowed(&self, radii: &[f64]) -> Domain {
        let mut domain = self.problem.domain().clone();
        for (&j, radius) in self.loose.iter().zip(radii) {
            let low = (origin(&domain, j) - radius).max(domain.lower[j]);
            let high = (origin(&domain, j) + radius).min(domain.upper[j]);
            if high > low && (high - low) * LEAST_NARROWING <= domain.width[j] {
                (domain.start_low[j], domain.start_high[j], domain.width[j]) =
                    (low, high, high - low);
            }
        }
        domain
    }
}

/// The non-dominated ones of those that are feasible. If none is, all show the way to where one may be.
fn best(solved: &[Solved]) -> Vec<&Solved> {
    let feasible = Vec::from_iter(solved.iter().filter(|own| own.is_feasible));
    if feasible.is_empty() {
        return Vec::from_iter(solved);
    }
    let values = Vec::from_iter(feasible.iter().map(|own| own.value));
    non_dominated(&values)
        .into_iter()
        .map(|index| feasible[index])
        .collect()
}

/// A variable that stays at its origin says nothing of its scale, and gets that of the others.
fn radii_for(reaches: Vec<f64>, before: &[f64]) -> Vec<f64> {
    let radius =
        |(reach, before): (f64, &f64)| (reach > UNMOVED * before).then_some(MARGIN * reach);
    let radii = Vec::from_iter(reaches.into_iter().zip(before).map(radius));
    let mut moved = Vec::from_iter(radii.iter().flatten().copied());
    moved.sort_by(f64::total_cmp);
    let Some(&median) = moved.get(moved.len() / 2) else {
        return before.to_vec();
    };
    radii
        .into_iter()
        .map(|radius| radius.map_or(median, |own| own.max(LEAST_RADIUS * median)))
        .collect()
}
