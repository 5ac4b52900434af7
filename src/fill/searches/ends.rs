//! Finds each end of the front by following it, or finds that there is none.
//!
//! A descent minimises one objective plus a small share of the other, and the share is then cut again
//! and again. Towards a true end the moves soon shrink to nothing. If they do not, the front may run
//! into a pole or off to infinity, and one more look tells which, if either.

use crate::aim::{Aim, Landing, Lore, Seed};
use crate::error::Result;
use crate::fill::budget::Budget;
use crate::fill::cut::{Cut, is_outside_start_range, within_start_ranges};
use crate::fill::found::Found;
use crate::fill::search::{Cause, Doubt, Search};
use crate::fill::seeds::end_shares;
use crate::method::Status;
use crate::population::Sampler;
use crate::problem::Domain;

/// How many of the starts' ends set out for each end of the front.
const SEARCHERS: usize = 4;
/// The other objective's first share, what it is cut by, and how low it always goes and may go.
const FIRST_SHARE: f64 = 1e-3;
const SHARE_STEP: f64 = 1e-4;
const USUAL_SHARE: f64 = 2e-11;
const LEAST_SHARE: f64 = 1e-30;
/// A move under this share of the front's extent is the last; one over `OPEN_MOVE` leaves an
/// unconverged end in doubt.
const LAST_MOVE: f64 = 3e-5;
const OPEN_MOVE: f64 = 1e-3;
/// A move that is at least this share of the one before is not shrinking. This many are suspicious.
const STEADY: f64 = 0.5;
const SUSPICIOUS_MOVES: u32 = 2;
/// Beside a pole, a move of this many widths changes an objective by this share of the front's extent.
const HAIR: f64 = 1e-9;
const POLE_CHANGE: f64 = 0.05;
/// A point pushed outwards has stayed out if it comes back by less than three quarters of the way.
const STAYS_OUT: f64 = 0.25;
/// Variables this many widths out have run off, whatever the values do.
const FAR: f64 = 1e9;
/// An end is followed again if the front's span has changed by this factor, but only so many times.
const RESCALED: f64 = 1e4;
const MOST_FOLLOWINGS: u32 = 40;
/// Until both ends are known, the front is taken to be at least this many scales long.
const LEAST_EXTENT: f64 = 1e-3;
/// Random points that show an objective's usual values.
const DRAWN: u32 = 16;
/// An end that is followed again begins at no smaller share, so that it can still leave a false tip.
const LEAST_FIRST_SHARE: f64 = 1e-7;
/// Only the first few followings are repeated for a change of span alone; later ones add nothing.
const RESCALINGS: u32 = 3;

/// One following of an end.
struct Trail {
    scale: [f64; 2],
    share: f64,
    /// The outermost point so far, and the variables before the last real move.
    tip: Option<Landing>,
    behind: Vec<f64>,
    last_move: f64,
    steady_moves: u32,
}

#[derive(Default)]
enum Stage {
    #[default]
    Waiting,
    Following(Trail),
    /// The tip has been pushed as far again outside the start ranges, to this point.
    Pushing(Trail, Vec<f64>),
}

#[derive(Default)]
struct Side {
    stage: Stage,
    followings: u32,
    /// Where the last following ended, and the scale that it used.
    reached: Option<([f64; 2], [f64; 2])>,
    is_open: bool,
    /// The variables that the last seeds began at.
    origins: Vec<Vec<f64>>,
}

#[derive(Default)]
pub struct Ends {
    sides: [Side; 2],
}

impl Search for Ends {
    fn propose(&mut self, found: &mut Found, _: &mut Budget) -> Result<Vec<Seed>> {
        let mut seeds = Vec::new();
        for (index, side) in self.sides.iter_mut().enumerate() {
            let own = if found.cuts()[index].is_some() {
                vec![]
            } else {
                side.propose(found, index)
            };
            side.origins = own.iter().map(|seed| seed.x.clone()).collect();
            seeds.extend(own);
        }
        Ok(seeds)
    }

    fn learn(
        &mut self,
        found: &mut Found,
        budget: &mut Budget,
        landings: &mut [Landing],
    ) -> Result<()> {
        let (first, second) = landings.split_at_mut(self.sides[0].origins.len());
        for (index, landings) in [first, second].into_iter().enumerate() {
            self.sides[index].learn(found, budget, index, landings)?;
        }
        Ok(())
    }

    fn doubts(&self, found: &Found) -> Vec<Doubt> {
        let is_open = |&side: &usize| {
            let Side {
                stage,
                is_open,
                followings,
                ..
            } = &self.sides[side];
            let is_unfinished = !matches!(stage, Stage::Waiting) || *followings >= MOST_FOLLOWINGS;
            found.cuts()[side].is_none() && (*is_open || is_unfinished)
        };
        let doubt = |side: usize| {
            let end = found.points[found.index_from_end(side, 0)].value;
            Doubt {
                cause: Cause::OpenEnd,
                stretch: Some([end; 2]),
            }
        };
        (0..2).filter(is_open).map(doubt).collect()
    }
}

impl Trail {
    fn new(scale: [f64; 2], share: f64) -> Self {
        Self {
            scale,
            share,
            tip: None,
            behind: vec![],
            last_move: f64::INFINITY,
            steady_moves: 0,
        }
    }

    fn seed(&self, side: usize, x: &[f64], lore: Option<&Lore>) -> Seed {
        Seed {
            x: x.to_vec(),
            aim: Aim::Shares(end_shares(side, self.share)),
            scale: self.scale,
            slack: 0.0,
            lore: lore.cloned(),
            rival: None,
            max_iterations: u32::MAX,
        }
    }

    fn tip(&self) -> &Landing {
        self.tip.as_ref().expect("a trail that goes on has a tip")
    }
}

impl Side {
    fn propose(&mut self, found: &Found, side: usize) -> Vec<Seed> {
        match &self.stage {
            Stage::Following(trail) => {
                vec![trail.seed(side, &trail.tip().x, Some(&trail.tip().lore))]
            }
            Stage::Pushing(trail, pushed) => {
                vec![trail.seed(side, pushed, Some(&trail.tip().lore))]
            }
            Stage::Waiting if self.followings == 0 => {
                let trail = Trail::new(found.setup.units, FIRST_SHARE);
                let count = found.witnesses.len();
                let mut ranks: Vec<usize> = (0..SEARCHERS)
                    .map(|k| k * k * count / (SEARCHERS * SEARCHERS))
                    .collect();
                ranks.dedup();
                let witness = |rank: usize| {
                    found
                        .witnesses
                        .point(if side == 0 { rank } else { count - 1 - rank })
                };
                let seeds = ranks
                    .into_iter()
                    .map(|rank| trail.seed(side, witness(rank), None))
                    .collect();
                self.set_out(trail);
                seeds
            }
            Stage::Waiting if self.is_outdated(found, side) => {
                let index = found.index_from_end(side, 0);
                let end = &found.points[index];
                let scale = found.scale_at(found.coordinates[index]);
                let trail = Trail::new(
                    scale,
                    (end.lore.shares(scale)[1 - side] * SHARE_STEP)
                        .clamp(LEAST_FIRST_SHARE, FIRST_SHARE),
                );
                let seed = trail.seed(side, &end.x, Some(&end.lore));
                self.set_out(trail);
                vec![seed]
            }
            Stage::Waiting => vec![],
        }
    }

    fn set_out(&mut self, trail: Trail) {
        self.followings += 1;
        self.stage = Stage::Following(trail);
    }

    /// Whether the front now ends elsewhere than the last following did, or has quite another size.
    fn is_outdated(&self, found: &Found, side: usize) -> bool {
        if found.len() == 0 || self.followings >= MOST_FOLLOWINGS {
            return false;
        }
        let Some((value, used)) = self.reached else {
            return true;
        };
        let index = found.index_from_end(side, 0);
        let scale = found.scale_at(found.coordinates[index]);
        let end = &found.points[index];
        let gain = value[side] - end.value[side];
        let has_moved = (0..2).any(|i| (value[i] - end.value[i]).abs() > LAST_MOVE * scale[i]);
        let shrinkage = (used[0] / scale[0]).max(used[1] / scale[1]);
        (has_moved && gain > end.blur[side])
            || (shrinkage > RESCALED && self.followings < RESCALINGS)
    }

    fn learn(
        &mut self,
        found: &mut Found,
        budget: &mut Budget,
        side: usize,
        landings: &mut [Landing],
    ) -> Result<()> {
        match std::mem::take(&mut self.stage) {
            Stage::Waiting => Ok(()),
            Stage::Following(trail) => self.follow(trail, found, budget, side, landings),
            Stage::Pushing(trail, pushed) => {
                let domain = found.setup.domain;
                let tip = trail.tip();
                let settled = &mut landings[0];
                let stays_out = domain.distance(&settled.x, &tip.x)
                    > STAYS_OUT * domain.distance(&pushed, &tip.x);
                let is_as_low =
                    settled.value[side] <= tip.value[side] + tip.blur[side] + settled.blur[side];
                if stays_out && is_as_low && settled.is_feasible() {
                    cut_by_variables(found, side, tip);
                }
                Ok(())
            }
        }
    }

    fn follow(
        &mut self,
        mut trail: Trail,
        found: &mut Found,
        budget: &mut Budget,
        side: usize,
        landings: &mut [Landing],
    ) -> Result<()> {
        let shares = end_shares(side, trail.share);
        let cost = |landing: &Landing| {
            (0..2)
                .map(|i| shares[i] * landing.value[i] / trail.scale[i])
                .sum::<f64>()
        };
        let usable = landings
            .iter_mut()
            .enumerate()
            .filter(|(_, landing)| landing.is_feasible() || landing.status == Status::Diverged);
        let Some((row, best)) = usable.min_by(|a, b| cost(a.1).total_cmp(&cost(b.1))) else {
            // Only the first steps matter: the later ones refine an end that is already there.
            self.is_open = trail.last_move > OPEN_MOVE * extent(found, 1 - side, trail.scale);
            let fallback =
                (found.len() > 0).then(|| found.points[found.index_from_end(side, 0)].value);
            self.reached = trail
                .tip
                .map(|tip| tip.value)
                .or(fallback)
                .map(|value| (value, trail.scale));
            return Ok(());
        };
        let extent = extent(found, 1 - side, trail.scale);
        let moved = trail.tip.as_ref().map_or(f64::INFINITY, |tip| {
            best.value[1 - side] - tip.value[1 - side]
        });
        let is_moving = moved > LAST_MOVE * extent;
        if is_moving {
            trail.steady_moves += u32::from(
                trail.tip.is_some()
                    && (moved >= STEADY * trail.last_move || trail.last_move.is_infinite()),
            );
            trail.behind = std::mem::take(&mut self.origins[row]);
        }
        trail.last_move = moved;
        trail.tip = Some(best.clone());
        self.reached = Some((best.value, trail.scale));
        let converged = best.status == Status::Converged;
        let goes_on = trail.share > USUAL_SHARE || (is_moving && trail.share > LEAST_SHARE);
        if goes_on && best.status != Status::Diverged && (converged || is_moving) {
            trail.share *= SHARE_STEP;
            self.stage = Stage::Following(trail);
            return Ok(());
        }

        self.is_open = best.status == Status::MaxIterations && moved > OPEN_MOVE * extent;
        if !converged || trail.steady_moves >= SUSPICIOUS_MOVES {
            self.examine(trail, found, budget, side)?;
        }
        // No step lowers it. An end on a cusp, or on the edge of the domain, can show no more than that.
        if !self.is_open && best.status != Status::Diverged {
            best.status = Status::Converged;
        }
        Ok(())
    }

    /// Cuts the front if the trail leads into a pole or far away, or else prepares to push its tip.
    fn examine(
        &mut self,
        mut trail: Trail,
        found: &mut Found,
        budget: &mut Budget,
        side: usize,
    ) -> Result<()> {
        let domain = found.setup.domain;
        let tip = trail.tip();
        let is_far = domain.distance(&tip.x, &trail.behind) > FAR;
        let has_left = tip.status == Status::Diverged && !within_start_ranges(domain, &tip.x);
        if is_far || (has_left && !is_beside_pole(&trail, found, budget)?) {
            cut_by_variables(found, side, tip);
        } else if tip.status == Status::Diverged || is_beside_pole(&trail, found, budget)? {
            cut_by_value(found, budget, side)?;
        } else if let Some(pushed) = pushed_outwards(domain, &trail) {
            trail.share = f64::MIN_POSITIVE.sqrt();
            self.stage = Stage::Pushing(trail, pushed);
        }
        Ok(())
    }
}

/// How far objective `i` is known to vary along the front.
fn extent(found: &Found, i: usize, otherwise: [f64; 2]) -> f64 {
    match &found.points[..] {
        [first, .., last] => (first.value[i] - last.value[i])
            .abs()
            .max(LEAST_EXTENT * otherwise[i]),
        _ => otherwise[i],
    }
}

fn is_beside_pole(trail: &Trail, found: &Found, budget: &mut Budget) -> Result<bool> {
    let domain = found.setup.domain;
    let tip = trail.tip();
    let share = (HAIR / domain.distance(&tip.x, &trail.behind)).min(0.5);
    let beside = |way: f64| {
        let mut x: Vec<f64> = tip
            .x
            .iter()
            .zip(&trail.behind)
            .map(|(tip, behind)| tip + way * share * (tip - behind))
            .collect();
        domain.clamp(&mut x);
        x
    };
    let values = budget.true_values(&[beside(1.0), beside(-1.0), trail.behind.clone()].concat())?;
    // Ahead lies the pole itself, or its other side, unless the formulas end there.
    let near = if values[0].iter().any(|value| value.is_nan()) {
        values[1]
    } else {
        values[0]
    };
    let size = |i: usize| {
        (tip.value[i] - values[2][i])
            .abs()
            .max(extent(found, i, trail.scale))
            .max(trail.scale[i])
    };
    Ok((0..2).any(|i| (near[i] - tip.value[i]).abs() > POLE_CHANGE * size(i)))
}

/// The tip with the variables that have left their start ranges as far out again, if that is a real move.
fn pushed_outwards(domain: &Domain, trail: &Trail) -> Option<Vec<f64>> {
    /// In widths.
    const LEAST_PUSH: f64 = 0.1;
    let tip = &trail.tip().x;
    let centre = |j: usize| 0.5 * (domain.start_low[j] + domain.start_high[j]);
    let is_leaving =
        |&j: &usize| is_outside_start_range(domain, tip, j) && tip[j] != trail.behind[j];
    let ways = (0..tip.len())
        .filter(is_leaving)
        .map(|j| ((tip[j] - trail.behind[j]).abs() / domain.width[j], j));
    let (_, fastest) = ways.max_by(|a, b| a.0.total_cmp(&b.0))?;
    // All variables keep their direction, so that the point stays in its valley.
    let factor = ((tip[fastest] - centre(fastest)) / (tip[fastest] - trail.behind[fastest])).abs();
    let mut pushed: Vec<f64> = tip
        .iter()
        .zip(&trail.behind)
        .map(|(tip, behind)| tip + factor * (tip - behind))
        .collect();
    domain.clamp(&mut pushed);
    ((pushed[fastest] - tip[fastest]).abs() > LEAST_PUSH * domain.width[fastest]).then_some(pushed)
}

fn cut_by_variables(found: &mut Found, side: usize, tip: &Landing) {
    let witnesses = (0..found.witnesses.len()).map(|index| found.witnesses.point(index));
    let points: Vec<&[f64]> = found
        .points
        .iter()
        .chain([tip])
        .map(|point| &point.x[..])
        .chain(witnesses)
        .collect();
    let cut = Cut::by_variables(found.setup.domain, &points);
    found.cut(side, cut);
}

fn cut_by_value(found: &mut Found, budget: &mut Budget, side: usize) -> Result<()> {
    let domain = found.setup.domain;
    let drawn = (0..DRAWN).flat_map(|index| {
        (0..domain.len()).map(move |j| Sampler::new(0).coordinate(domain, index, j))
    });
    let drawn = budget.true_values(&Vec::from_iter(drawn))?;
    let other = |values: &[[f64; 2]]| values.iter().map(|value| value[1 - side]).collect();
    let cut = Cut::by_value(other(&found.witnesses.values), other(&drawn));
    found.cut(side, cut);
    Ok(())
}
