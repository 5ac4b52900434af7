//! Turns the clumps that multi-start leaves into an even front, by batches through the solver.
//!
//! 1. Descend on each objective alone, to find the ends.
//! 2. In rounds, seed every gap. A gap that stays open is worked on from both edges, and after a
//!    few rounds without progress it counts as a jump between pieces.
//! 3. Hop along single variables, and explore again if that finds a better local front.
//! 4. Seed the evenly spaced places themselves, and keep the nearest points. Where branches of
//!    the Pareto set meet, each is carried on to the other's places, so that the worse one drops out.

use std::ops::Range;

use super::archive::Archive;
use super::curve::Curve;
use super::extremes::{Cut, from_end};
use super::seeds::Seeds;
use super::selection::{even_places, thin_evenly};
use crate::error::Result;
use crate::method::Status;
use crate::population::{Ends, Job, Sampler, Starts};
use crate::solver::{Consumer, Solver};

/// The front is explored at least this finely, however few points are asked for.
const LEAST_RESOLUTION: usize = 500;
const ROUNDS: usize = 80;
/// The most parts that a gap is divided into in one round.
const PARTS: usize = 16;
/// Rounds without progress after which a gap is a jump.
const PATIENCE: u8 = 4;
/// Random seeds at each edge in each round.
const SCATTERED: usize = 8;
/// Exploring stops after this many seeds for each point of the resolution.
const SEEDS_PER_POINT: usize = 80;
/// Seeds in each search for a better local front, and the most such searches.
const HOPS: usize = 256;
const HOP_ROUNDS: u64 = 40;
const PLACEMENT_ROUNDS: usize = 5;
/// Further rounds in which no point is placed, so that the last ones are challenged too.
const CHALLENGE_ROUNDS: usize = 2;
/// How far from its place a point may be, in spacings.
const PLACEMENT_ERROR: f64 = 0.04;

/// The work that filling took.
#[derive(Clone, Copy, Debug, Default)]
pub struct Effort {
    pub starts: u64,
    pub evaluations: u64,
}

/// A gap that has been seeded. At an end of the front, both edges are the same point.
#[derive(Clone, Copy)]
struct Gap {
    edges: [[f64; 2]; 2],
    failures: u8,
}

pub struct Filler<'a> {
    pub(super) solver: &'a Solver,
    pub(super) archive: &'a mut Archive,
    /// Gets the number of finished seeds, and returns whether to go on.
    tick: &'a mut dyn FnMut(u64) -> bool,
    cuts: [Option<Cut>; 2],
    /// The least value that each objective reached alone, converged or not.
    pub(super) least: [f64; 2],
    /// The ends of a descent on one objective, while one runs.
    alone: Option<Vec<f64>>,
    pub effort: Effort,
    pub interrupted: bool,
    pub notes: Vec<String>,
}

impl Consumer for Filler<'_> {
    fn ends(&mut self, ends: Ends, _: bool) -> Result<()> {
        for (index, end, status, x) in ends.finished() {
            self.effort.evaluations += u64::from(end.evaluations);
            match &mut self.alone {
                Some(all) => all[index as usize * x.len()..][..x.len()].copy_from_slice(x),
                None if status == Status::Converged => self.archive.push(end.value, x),
                None => {}
            }
        }
        Ok(())
    }

    fn tick(&mut self, finished: u64) -> bool {
        self.interrupted = self.interrupted || !(self.tick)(self.effort.starts + finished);
        !self.interrupted
    }
}

impl<'a> Filler<'a> {
    /// `archive` must be settled, and not empty.
    pub fn new(solver: &'a Solver, archive: &'a mut Archive, tick: &'a mut dyn FnMut(u64) -> bool) -> Self {
        archive.capacity = None;
        Self {
            solver,
            archive,
            tick,
            cuts: [None, None],
            least: [f64::INFINITY; 2],
            alone: None,
            effort: Effort::default(),
            interrupted: false,
            notes: vec![],
        }
    }

    /// Leaves `count` points in the archive, or fewer with a note that says why.
    pub fn fill(&mut self, count: usize) -> Result<()> {
        let mut minimisers = Vec::new();
        for side in 0..2 {
            let (cut, ends) = self.search_end(side)?;
            self.cuts[side] = cut;
            minimisers.extend(ends);
        }
        self.descend(&minimisers)?;
        self.note_cuts();
        let mut jump = f64::INFINITY;
        if self.single_point()?.is_none() || self.cuts != [None, None] {
            let (resolution, mut hops) = (count.max(LEAST_RESOLUTION), 0..HOP_ROUNDS);
            jump = self.explore(resolution)?;
            while self.hop_while_it_pays(&mut hops, jump)? {
                jump = self.explore(resolution)?;
            }
        }
        if !self.interrupted
            && let Some(index) = self.single_point()?
        {
            self.archive.keep(&[index]);
            self.notes.push(self.why_single()?.into());
            return Ok(());
        }
        self.place(count, jump)?;
        thin_evenly(self.archive, count, jump);
        if self.archive.len() < count && !self.interrupted {
            let found = self.archive.len();
            self.notes.push(format!("only {found} distinct points were found of the {count} asked for: the front has no more, or seeds between them do not converge"));
        }
        Ok(())
    }

    fn note_cuts(&mut self) {
        let objectives = self.solver.problem.objectives();
        for (side, cut) in self.cuts.iter().enumerate() {
            let (own, other) = (&objectives[side], &objectives[1 - side]);
            let place = match cut {
                None => continue,
                Some(Cut::StartRanges) => "the variables leave their start ranges".to_owned(),
                Some(Cut::Around(_)) => "a variable is the width of its start range from the other end".to_owned(),
                Some(Cut::Value(most)) => {
                    format!("`{}` reaches {:.4e}, about as far as the starts got", other.name(), other.sign() * most)
                }
            };
            self.notes
                .push(format!("the front has no end towards the best `{}`, so it is cut where {place}", own.name()));
        }
    }

    fn run(&mut self, seeds: &[f64], focus: Option<usize>) -> Result<()> {
        let (solver, n) = (self.solver, self.solver.settings.variables);
        // A descent that runs off to infinity need not be followed for long.
        let most = if focus.is_some() { 1000 + 20 * n as u32 } else { u32::MAX };
        let job = Job { starts: Starts::Given(seeds), max_iterations: solver.options.max_iterations.min(most), focus };
        if self.tick(0) && !seeds.is_empty() {
            solver.descend(job, 0..(seeds.len() / n) as u64, self)?;
            self.effort.starts += (seeds.len() / n) as u64;
        }
        Ok(())
    }

    /// Descends from `seeds`, and takes their ends into the archive.
    fn descend(&mut self, seeds: &[f64]) -> Result<()> {
        let outcome = self.run(seeds, None);
        self.archive.settle();
        for (side, cut) in self.cuts.iter().enumerate() {
            cut.as_ref().inspect(|cut| cut.apply(self.archive, self.solver.problem.domain(), side));
        }
        outcome
    }

    pub(super) fn descend_alone(&mut self, objective: usize, starts: &[f64]) -> Result<Vec<f64>> {
        self.alone = Some(starts.to_vec());
        self.run(starts, Some(objective))?;
        Ok(self.alone.take().unwrap_or_default())
    }

    pub(super) fn values(&self, x: &[f64]) -> Result<Vec<[f64; 2]>> {
        let mut values = Vec::new();
        self.solver.visit(x, true, false, &mut |_, value, _| values.push(value))?;
        Ok(values)
    }

    /// Closes every gap that can be closed. Returns the length above which a gap is a jump.
    fn explore(&mut self, resolution: usize) -> Result<f64> {
        let mut worked: Vec<Gap> = Vec::new();
        let mut ends = [Gap { edges: [[f64::NAN; 2]; 2], failures: 0 }; 2];
        let mut spacing = 1.0 / resolution as f64;
        let budget = self.effort.starts + (SEEDS_PER_POINT * resolution) as u64;
        for round in 0..ROUNDS {
            self.drop_noise(Some(&worked), spacing);
            let (archive, domain) = (&*self.archive, self.solver.problem.domain());
            let curve = Curve::new(&archive.values);
            let gaps: Vec<(usize, Gap)> = (0..archive.len() - 1)
                .filter(|&index| curve.gap(index) > spacing)
                .map(|index| (index, successor(&curve, index, &worked, spacing)))
                .collect();
            let mut seeds = Seeds::new(archive, domain);
            let sampler = Sampler::new(self.solver.options.seed.wrapping_add(1 + round as u64));
            for &(index, gap) in gaps.iter().filter(|(_, gap)| gap.failures < PATIENCE) {
                let length = curve.gap(index);
                let parts = if gap.failures == 0 { ((1.2 * length / spacing).ceil() as usize).min(PARTS) } else { 4 };
                (1..parts).for_each(|part| seeds.between(index, index + 1, part as f64 / parts as f64));
                if gap.failures > 0 {
                    self.reach_out(&mut seeds, index, 1, [spacing, length], sampler)?;
                    self.reach_out(&mut seeds, index + 1, 0, [spacing, length], sampler)?;
                }
            }
            for (side, end) in ends.iter_mut().enumerate() {
                let index = from_end(archive, side, 0);
                let stayed = curve.distance(end.edges[0], archive.values[index]) < 0.25 * spacing;
                *end = Gap {
                    edges: [archive.values[index]; 2],
                    failures: if stayed { end.failures.saturating_add(1) } else { 1 },
                };
                if end.failures < PATIENCE {
                    self.reach_out(&mut seeds, index, side, [spacing, 0.5], sampler)?;
                }
            }
            let open: f64 = gaps.iter().filter(|(_, gap)| gap.failures > 0).map(|&(index, _)| curve.gap(index)).sum();
            let length = (0..archive.len() - 1).map(|index| curve.gap(index)).sum::<f64>() - open;
            let (seeds, next_spacing) = (seeds.x, length.max(0.05) / resolution as f64);
            let exhausted = self.interrupted || self.effort.starts > budget;
            if exhausted || (seeds.is_empty() && next_spacing > 0.9 * spacing) {
                break;
            }
            (worked, spacing) = (gaps.into_iter().map(|(_, gap)| gap).collect(), next_spacing);
            self.descend(&seeds)?;
        }
        Ok(1.5 * spacing)
    }

    /// Moves points of the front far along one variable each, in case a better local front lies
    /// there. Returns whether one displaced a stretch longer than `jump`.
    fn hop_while_it_pays(&mut self, rounds: &mut Range<u64>, jump: f64) -> Result<bool> {
        let mut paid = false;
        for round in rounds {
            let before = self.archive.values.clone();
            let mut seeds = Seeds::new(self.archive, self.solver.problem.domain());
            let sampler = Sampler::new(self.solver.options.seed.wrapping_sub(1 + round));
            (0..HOPS).for_each(|hop| seeds.hop(hop * before.len() / HOPS, sampler));
            let seeds = seeds.x;
            self.descend(&seeds)?;
            self.drop_noise(None, jump);
            let (after, curve) = (&self.archive.values, Curve::new(&before));
            let is_lost = |f: &[f64; 2]| after.get(after.partition_point(|other| other[0] < f[0])) != Some(f);
            let mut lost = before.split(|f| !is_lost(f)).filter(|run| run.len() > 2);
            if !lost.any(|run| curve.distance(run[0], run[run.len() - 1]) > jump) {
                break;
            }
            paid = true;
        }
        Ok(paid)
    }

    /// Seeds that try to carry the front on from point `index`, towards less of objective `side`,
    /// by distances from a fraction of `spacing` up to `furthest`.
    fn reach_out(
        &self,
        seeds: &mut Seeds,
        index: usize,
        side: usize,
        [spacing, furthest]: [f64; 2],
        sampler: Sampler,
    ) -> Result<()> {
        let x = self.archive.point(index);
        let mut gradient = Vec::new();
        self.solver.visit(x, true, true, &mut |_, _, both| gradient.extend(&both[side * x.len()..][..x.len()]))?;
        let distances = std::iter::successors(Some(0.25 * spacing), |distance| Some(2.0 * distance));
        for (k, distance) in distances.take_while(|&distance| distance < furthest).enumerate() {
            seeds.along_branch(index, if side == 1 { distance } else { -distance });
            if k % 2 == 1 {
                seeds.downhill(index, side, &gradient, distance);
            }
        }
        (0..SCATTERED).for_each(|_| seeds.scatter(index, sampler));
        Ok(())
    }

    /// Drops each piece that gains only noise in one objective over the piece beside it. Only gaps
    /// that seeds have failed to close count, since a true front may also be very flat. Once
    /// exploring is over, and there is no `worked`, that is every gap longer than `spacing`.
    fn drop_noise(&mut self, worked: Option<&[Gap]>, spacing: f64) {
        let (values, curve) = (&self.archive.values, Curve::new(&self.archive.values));
        let share = if self.solver.settings.tolerance.is_some() || self.solver.settings.single { 1e-6 } else { 1e-9 };
        let is_noise = |i: usize, best: usize, rival: usize| {
            let edge = if i == 0 { rival - 1 } else { rival };
            let noise = share * curve.span[i] + 16.0 * self.solver.value_epsilon() * values[best][i].abs();
            values[rival][i] - values[best][i] <= noise
                && worked.is_none_or(|worked| successor(&curve, edge, worked, spacing).failures > 0)
        };
        let pieces = curve.pieces(spacing).into_iter().filter(|piece| {
            let loses_to_next = piece.end < values.len() && is_noise(0, piece.start, piece.end);
            let loses_to_previous = piece.start > 0 && is_noise(1, piece.end - 1, piece.start - 1);
            !loses_to_next && !loses_to_previous
        });
        let kept: Vec<usize> = pieces.flatten().collect();
        if (1..values.len()).contains(&kept.len()) {
            self.archive.keep(&kept);
        }
    }

    /// Puts a point close to each of `count` evenly spaced places.
    fn place(&mut self, count: usize, jump: f64) -> Result<()> {
        for round in 0..PLACEMENT_ROUNDS + CHALLENGE_ROUNDS {
            let curve = Curve::new(&self.archive.values);
            let (places, spacing) = even_places(&curve, count, jump);
            let mut seeds = Seeds::new(self.archive, self.solver.problem.domain());
            places.iter().for_each(|place| seeds.challenge(place.nearest(), spacing));
            for place in places.into_iter().filter(|place| place.share > 0.0 && round < PLACEMENT_ROUNDS) {
                let offset = (place.share - place.share.round()) * curve.gap(place.index);
                match round % 2 {
                    _ if offset.abs() <= PLACEMENT_ERROR * spacing => {}
                    0 => seeds.between(place.index, place.index + 1, place.share),
                    _ => seeds.along_branch(place.nearest(), offset),
                }
            }
            let seeds = seeds.x;
            if seeds.is_empty() {
                break;
            }
            self.descend(&seeds)?;
            self.drop_noise(None, jump);
        }
        Ok(())
    }
}

/// The gap after point `index`, with the failures that it inherits from the gap it lies in.
fn successor(curve: &Curve, index: usize, worked: &[Gap], spacing: f64) -> Gap {
    let edges = [curve.values[index], curve.values[index + 1]];
    // Along a front the scaled difference of the objectives rises, even where one of them is flat.
    let position = |f: [f64; 2]| (f[0] - edges[0][0]) / curve.span[0] - (f[1] - edges[0][1]) / curve.span[1];
    let middle = 0.5 * position(edges[1]);
    let old = worked.get(worked.partition_point(|gap| position(gap.edges[1]) < middle));
    let failures = old.filter(|old| position(old.edges[0]) <= middle).map_or(0, |old| {
        let moved = curve.distance(old.edges[0], edges[0]) + curve.distance(old.edges[1], edges[1]);
        let closing = curve.gap(index) < 0.6 * curve.distance(old.edges[0], old.edges[1]);
        match () {
            () if moved < 0.25 * spacing => old.failures.saturating_add(1),
            () => u8::from(!closing),
        }
    });
    Gap { edges, failures }
}
