//! Places many more points than the archive has, as a stream: predict, evaluate, test and keep. Only a
//! point that fails the test becomes a subproblem, and nothing but the output is held for long.

use std::borrow::Cow;

use log::debug;

use super::archive::Archive;
use super::interpolant::Interpolant;
use super::settings::dense::*;
use super::settings::spacing::{SLACK, TOLERANCE};
use crate::error::Result;
use crate::evaluate::Precision;
use crate::front::{Curve, NonDominated, Place, choose_evenly, even_places};
use crate::method::Status;
use crate::refine::{Context, Predictor, Refiner, Stragglers, Subproblem, WarmStart};
use crate::threads::Tick;
use crate::vector::gather;

pub struct Stream<'a, 'b> {
    archive: &'a Archive<'b>,
    refiner: &'a mut Refiner<'b>,
    /// Whether f32 may test the points and give their values.
    is_single: bool,
    /// For the gap after each point of the archive.
    interpolants: Vec<Interpolant>,
    /// How many of the points that were solved for fell short of the user's tolerance.
    pub inexact: usize,
    pub is_stopped: bool,
    /// Where the values of its points came from.
    pub source: Source,
}

/// What gave a front's values.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Source {
    #[default]
    Solver,
    /// The evaluation that verifying them would only repeat.
    Verifier,
    /// A GPU, in f32.
    Single,
}

/// Solves the archive's points more strictly, since predictions inherit their errors.
pub fn tighten<'b>(archive: &mut Archive<'b>, refiner: &mut Refiner<'b>, tick: Tick) -> Result<()> {
    // With terms the test is strict already.
    if !refiner.context.terms.is_empty() {
        return Ok(());
    }
    let inner = 1..archive.len() - 1;
    let subproblems = inner
        .clone()
        .map(|index| archive.started_at(index, archive.coordinates[index]));
    refiner.context.is_strict = true;
    let solved = refiner.solve(subproblems.collect(), Stragglers::SkipGpu, tick);
    refiner.context.is_strict = false;
    for (index, own) in inner.zip(solved?).filter(|(_, own)| own.is_critical()) {
        archive.points[index] = own;
    }
    archive.admit(vec![]);
    Ok(())
}

impl<'a, 'b> Stream<'a, 'b> {
    pub fn new(archive: &'a Archive<'b>, refiner: &'a mut Refiner<'b>, is_single: bool) -> Self {
        Self {
            interpolants: Vec::from_iter(
                (1..archive.len()).map(|next| Interpolant::smoothest(archive, next - 1)),
            ),
            archive,
            refiner,
            is_single,
            source: Source::Solver,
            inexact: 0,
            is_stopped: false,
        }
    }

    /// `count` evenly spaced points, or as many as can be told apart. If `tick` stops it, the archive's
    /// points stand in for the rest.
    pub fn place(&mut self, count: usize, tick: Tick) -> Result<NonDominated> {
        let (mut points, mut spacing) = self.pass(count, tick)?;
        let mut asked = count;
        // Where the front is flat, rounding leaves some points dominated. More places make up for them.
        for _ in 0..MORE_PASSES {
            let lacking = count.saturating_sub(points.len());
            if lacking == 0 || lacking > count / 2 || self.is_stopped {
                break;
            }
            asked += (SURPLUS * (lacking * asked) as f64 / points.len() as f64).ceil() as usize;
            drop(points);
            (points, spacing) = self.pass(asked, tick)?;
        }
        if points.len() > count {
            let coordinates = Vec::from_iter(
                points
                    .values
                    .iter()
                    .map(|&value| self.archive.coordinates_of(value)),
            );
            points.keep(&choose_evenly(
                &Curve::new(&coordinates),
                count,
                HOLE * spacing,
            ));
        }
        Ok(points)
    }

    fn pass(&mut self, count: usize, tick: Tick) -> Result<(NonDominated, f64)> {
        let n = self.archive.context.domain.len();
        let (places, spacing) = even_places(&self.archive.curve(), count, self.archive.spacing);
        let mut points = NonDominated::new(n, None);
        points.values = vec![[f64::NAN; 2]; count];
        points.x = vec![0.0; count * n];
        let block = (BLOCK_NUMBERS / n)
            .max(LEAST_BLOCK)
            .min(self.refiner.block());
        let before = self.refiner.counts.subproblems;
        self.inexact = 0;
        let rows = points
            .x
            .chunks_mut(block * n)
            .zip(points.values.chunks_mut(block));
        for (index, (places, (x, values))) in places.chunks(block).zip(rows).enumerate() {
            let first = (index * block) as u64;
            self.predict(places, spacing, x, values)?;
            self.solve_failures(places, spacing, (x, values), &mut |done| tick(first + done))?;
            self.is_stopped =
                !tick(first + places.len() as u64) && first as usize + places.len() < count;
            if self.is_stopped {
                break;
            }
        }
        drop(places);
        for node in self.archive.points.iter().filter(|_| self.is_stopped) {
            points.values.push(node.value);
            points.x.extend(&node.x);
        }
        points.sort_again();
        let solved = self.refiner.counts.subproblems - before;
        debug!(
            "dense: of {count} places, {solved} needed a subproblem, and {} have a point",
            points.len()
        );
        Ok((points, spacing))
    }

    /// Leaves NaN as the values of the predictions that fail.
    fn predict(
        &mut self,
        places: &[Place],
        spacing: f64,
        x: &mut [f64],
        values: &mut [[f64; 2]],
    ) -> Result<()> {
        let Self {
            archive,
            ref interpolants,
            ..
        } = *self;
        let mut context: Context = self.refiner.context;
        let mut device = self.refiner.device;
        // f32 resolves the test for a smooth problem, but not that for multipliers or for a tolerance.
        let is_single = self.is_single;
        if is_single {
            context.precision = Precision::Single;
        } else if !context.terms.is_empty() || context.tolerance.is_some() {
            device = self.refiner.functions.exact.precise(device);
        }
        let block = Block {
            archive,
            interpolants,
            places,
        };
        self.refiner
            .test_predictions(&block, (device, context), x, values)?;
        let is_rough =
            device.gpu.is_some() && !is_single && self.refiner.functions.exact.core.is_some();
        if is_rough || !context.terms.is_empty() {
            self.refiner.make_exact(x, values)?;
        }
        self.source = match (context.terms.is_empty(), is_single, is_rough) {
            (true, true, _) => Source::Single,
            (true, _, true) => Source::Verifier,
            _ => Source::Solver,
        };

        let n = context.domain.len();
        let allowed = if is_single {
            SINGLE_ERROR
        } else {
            TOLERANCE * spacing
        };
        let curve = archive.curve();
        let mut last_expected = [f64::INFINITY; 2];
        let mut blurred = Vec::new();
        for (row, (place, value)) in places.iter().zip(&mut *values).enumerate() {
            if place.share == 0.0 {
                x[row * n..][..n].copy_from_slice(&archive.points[place.index].x);
                *value = archive.points[place.index].value;
                continue;
            }
            let mut expected = [0.0; 2];
            if archive.share_assignment(place.index, place.index + 1) {
                let combination = interpolants[place.index].at(place.share);
                combination.combine(|node| &archive.coordinates[node], &mut expected);
            } else {
                expected = curve.point(place.index, place.share);
            }
            let offset = curve.offset(expected, archive.coordinates_of(*value));
            let step = curve.offset(std::mem::replace(&mut last_expected, expected), expected);
            if !offset.iter().all(|offset| offset.abs() <= allowed) {
                *value = [f64::NAN; 2];
            } else if is_single && (0..2).any(|i| offset[i].abs() > BLURRED * step[i].abs()) {
                blurred.push(row);
            }
        }
        self.make_exact(&blurred, x, values)
    }

    /// Gives some rows their values in f64, since in f32 their neighbours might dominate them.
    fn make_exact(&mut self, rows: &[usize], x: &[f64], values: &mut [[f64; 2]]) -> Result<()> {
        if rows.is_empty() {
            return Ok(());
        }
        let n = self.archive.context.domain.len();
        let points = gather(x, n, rows);
        let mut exact = Vec::from_iter(rows.iter().map(|&row| values[row]));
        self.refiner.make_exact(&points, &mut exact)?;
        rows.iter()
            .zip(exact)
            .for_each(|(&row, value)| values[row] = value);
        Ok(())
    }

    /// From the prediction, and then from the nearer neighbour in case the two are on different branches.
    fn solve_failures(
        &mut self,
        places: &[Place],
        spacing: f64,
        (x, values): (&mut [f64], &mut [[f64; 2]]),
        tick: Tick,
    ) -> Result<()> {
        let archive = self.archive;
        let n = archive.context.domain.len();
        for is_first in [true, false] {
            let failed = Vec::from_iter((0..places.len()).filter(|&row| values[row][0].is_nan()));
            let target = |row: usize| archive.curve().point(places[row].index, places[row].share);
            let subproblem = |&row: &usize| {
                let Place { index, share } = places[row];
                let own = match is_first {
                    true => archive.interpolated_by(&self.interpolants[index], index, share),
                    false => archive.started_at(places[row].nearest(), target(row)),
                };
                Subproblem {
                    slack: SLACK * spacing,
                    max_iterations: STEPS,
                    ..own
                }
            };
            let subproblems = Vec::from_iter(failed.iter().map(subproblem));
            let solved = self.refiner.solve(subproblems, Stragglers::SkipGpu, tick)?;
            for (row, own) in failed
                .into_iter()
                .zip(solved)
                .filter(|(_, own)| own.is_critical() && own.is_feasible)
            {
                if archive
                    .curve()
                    .along(target(row), archive.coordinates_of(own.value))
                    .abs()
                    < 0.5 * spacing
                {
                    values[row] = own.value;
                    x[row * n..][..n].copy_from_slice(&own.x);
                    self.inexact += usize::from(!own.ended(Status::Converged));
                }
            }
        }
        Ok(())
    }
}

struct Block<'a, 'b> {
    archive: &'a Archive<'b>,
    interpolants: &'a [Interpolant],
    places: &'a [Place],
}

impl Predictor for Block<'_, '_> {
    fn predict(&self, row: usize, x: &mut [f64]) -> (Cow<'_, WarmStart>, [f64; 2]) {
        let (archive, place) = (self.archive, self.places[row]);
        // The last point of the front has no gap after it, and stands for itself.
        let combination =
            self.interpolants[place.index.min(self.interpolants.len() - 1)].at(place.share);
        combination.combine(|node| &archive.points[node].x, x);
        archive.context.domain.clamp(x);
        let ranges = archive.ranges_at(archive.coordinates[place.nearest()]);
        let warm_start = match archive.context.terms.is_empty() {
            true => Cow::Borrowed(&archive.points[place.nearest()].warm_start),
            false => Cow::Owned(combination.warm_start(archive, ranges)),
        };
        (warm_start, ranges)
    }
}
