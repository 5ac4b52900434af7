//! What takes the place of the starts where those that are given form an earlier front. A few of its points
//! are solved for, and the search carries on from them.

use log::debug;

use crate::error::Result;
use crate::front::{Curve, choose_evenly, non_dominated};
use crate::method::{Method, Status};
use crate::multistart::Waves;
use crate::population::{End, Ends, Sampler};
use crate::refine::{Counts, Scalarization, Solved, Stragglers, Subproblem};
use crate::solver::Solver;
use crate::threads::Tick;

/// So many given starts form a front if this share of them is not dominated. Random ones very seldom do.
pub const FEWEST_POINTS: usize = 8;
const FRONT_SHARE: f64 = 0.8;
/// The most that are solved for. A gap of this many distances between them is a jump, whose edges are among them.
const SOLVED: usize = 16;
const JUMP: f64 = 1.5;
/// Random points are solved from too, since the problem may have gained a basin: one for each so many starts of a
/// first wave, and at least so many.
const STARTS_PER_DRAW: u64 = 6;
const FEWEST_DRAWN: u64 = 6;
/// One that takes more steps is left to the search.
const STEPS: u32 = 1000;

pub struct Resumed {
    /// Those of the given starts. The ones that were left out are `Pruned`.
    pub ends: Ends,
    /// All results, with those from random points.
    pub solved: Vec<Solved>,
    /// What is not counted in `ends`.
    pub counts: Counts,
}

/// `None` if the starts are no front, or if nothing converges from them.
pub fn resume(solver: &Solver, given: &[f64], tick: Tick) -> Result<Option<Resumed>> {
    let (options, n) = (&solver.options, solver.settings.variables);
    let count = given.len() / n;
    // A checkpoint and a shard hold every start's own end.
    let is_plain =
        options.stated_starts().is_none() && options.checkpoint.is_none() && !options.is_sharded();
    if !is_plain
        || options.points.is_none()
        || options.method != Method::Sfrcg
        || count < FEWEST_POINTS
    {
        return Ok(None);
    }
    let mut refiner = solver.refiner()?;
    let Some(values) = refiner
        .exact_values(given, true, tick)?
        .map(|own| own.objectives)
    else {
        return Ok(None);
    };
    let front = non_dominated(&values);
    if (front.len() as f64) < FRONT_SHARE * count as f64 {
        return Ok(None);
    }
    let sorted = Vec::from_iter(front.iter().map(|&row| values[row]));
    let curve = Curve::new(&sorted);
    let jump = JUMP * curve.arc(f64::INFINITY)[sorted.len() - 1] / SOLVED.min(sorted.len()) as f64;
    let chosen = Vec::from_iter(
        choose_evenly(&curve, SOLVED, jump)
            .into_iter()
            .map(|rank| front[rank]),
    );
    let wave = Waves::new(solver.start_work(), options.effort).end;
    let draws = (wave / STARTS_PER_DRAW).max(FEWEST_DRAWN) as usize;
    let drawn = Sampler::new(options.seed).points(solver.problem.domain(), draws);
    let starts = chosen
        .iter()
        .map(|&row| &given[row * n..][..n])
        .chain(drawn.chunks(n));
    let subproblem = |x: &[f64]| Subproblem {
        max_iterations: STEPS.min(options.max_iterations),
        slack: 0.5 * jump / SOLVED as f64,
        ..Subproblem::new(x.to_vec(), Scalarization::OwnReference, curve.span)
    };
    let solved = refiner.solve(starts.map(subproblem).collect(), Stragglers::GoToCpu, tick)?;
    let converged = solved[..chosen.len()]
        .iter()
        .filter(|own| own.is_critical() && own.is_feasible)
        .count();
    debug!(
        "the {count} given starts form a front; of {} of them, {converged} converged",
        chosen.len()
    );
    if 2 * converged < chosen.len() || solved.iter().any(|own| own.status.is_none()) {
        return Ok(None);
    }

    let mut ends = Ends::new(0, count, n);
    for (row, &value) in values.iter().enumerate() {
        let end = End {
            value,
            status: Some(Status::Pruned),
            iterations: 0,
            evaluations: 1,
        };
        ends.set(row, end, &given[row * n..][..n]);
    }
    for (&row, own) in chosen.iter().zip(&solved) {
        let end = End {
            value: own.value,
            status: own.status,
            iterations: own.iterations,
            evaluations: 1 + own.evaluations,
        };
        ends.set(row, end, &own.x);
    }
    let mut counts = refiner.counts;
    counts.evaluations -= ends
        .records
        .iter()
        .map(|end| u64::from(end.evaluations))
        .sum::<u64>()
        .min(counts.evaluations);
    Ok(Some(Resumed {
        ends,
        solved,
        counts,
    }))
}
