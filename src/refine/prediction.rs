//! Tests predicted points with one evaluation each. One that passes is a solution as it stands, by the
//! test that would end its subproblem before the first step.

use std::borrow::Cow;

use super::batch::Refiner;
use super::context::Context;
use super::direction::Stationarity;
use super::multipliers::Multipliers;
use super::point::Point;
use super::settings::multipliers::TOLERANCE;
use super::stopping;
use super::warm_start::WarmStart;
use crate::error::Result;
use crate::evaluate::Device;
use crate::threads;
use crate::vector::mix;

pub trait Predictor: Sync {
    /// Sets `x` to the point of a row, within the bounds. Returns its warm start and its ranges. With terms,
    /// the former must be normalised for the latter.
    fn predict(&self, row: usize, x: &mut [f64]) -> (Cow<'_, WarmStart>, [f64; 2]);
}

impl Refiner<'_> {
    /// Fills `x` with the predicted points, and `values` with the Lagrangians there, or NaN for those that
    /// fail. `context` gives the test.
    pub fn test_predictions(
        &mut self,
        predictor: &dyn Predictor,
        (device, context): (Device, Context),
        x: &mut [f64],
        values: &mut [[f64; 2]],
    ) -> Result<()> {
        let evaluator = self.functions.smooth();
        let share = values.len().div_ceil(self.threads_for(values.len()));
        self.count(values.len() as u64, device.gpu.is_none());
        let n = context.domain.len();
        let parts = x
            .chunks_mut(share * n)
            .zip(values.chunks_mut(share))
            .enumerate();
        threads::each(parts, &mut || true, |(part, (x, values)), _| {
            let mut slots = evaluator.slots(device.gpu, values.len(), true)?;
            let (capacity, terms) = (slots.capacity(), context.terms);
            let mut room =
                vec![0.0; 3 * n + terms.elements + capacity * Multipliers::numbers(terms)];
            let mut room = &mut room[..];
            let mut point = Point::new(&mut room, n, terms.elements);
            let mut multipliers =
                Vec::from_iter((0..capacity).map(|_| Multipliers::new(&mut room, terms)));
            let mut predicted = Vec::with_capacity(capacity);
            for (tile, (x, values)) in x
                .chunks_mut(capacity * n)
                .zip(values.chunks_mut(capacity))
                .enumerate()
            {
                for (slot, x) in x.chunks_mut(n).enumerate() {
                    let (warm_start, ranges) =
                        predictor.predict(part * share + tile * capacity + slot, x);
                    slots.set_variables(slot, x);
                    if !terms.is_empty() {
                        multipliers[slot].begin(&warm_start, ranges);
                        slots.set_parameters(slot, multipliers[slot].parameters);
                    }
                    predicted.push((warm_start, ranges));
                }
                slots.evaluate(values.len())?;
                for (slot, (warm_start, ranges)) in predicted.drain(..).enumerate() {
                    point.x.copy_from_slice(&x[slot * n..][..n]);
                    point.value = slots.objectives(slot);
                    slots.read_outputs(slot, point.arguments);
                    slots.read_gradients(slot, point.gradients);
                    let passes = point.scale(context.domain, ranges)
                        && multipliers[slot].residual(point.arguments)
                            <= context.precision.pick(TOLERANCE)
                        && is_critical(&point, &warm_start, ranges, &context);
                    values[slot] = if passes { point.value } else { [f64::NAN; 2] };
                }
            }
            Ok(())
        })
    }
}

/// λ is that of the shortest combination, in the norm of the warm start's diagonal.
fn is_critical(point: &Point, warm_start: &WarmStart, ranges: [f64; 2], context: &Context) -> bool {
    let (domain, n) = (context.domain, point.x.len());
    if warm_start.diagonal.is_empty() {
        return false;
    }
    // Slices of one known length keep the loops free of bounds checks.
    let [first, second] = point.both().map(|gradient| &gradient[..n]);
    let (inverses, widths) = (&warm_start.diagonal[..n], &domain.width[..n]);
    let mut weights = warm_start.weights_in(ranges);
    let (mut along, mut across) = (0.0, 0.0);
    for j in 0..n {
        let (slope, difference) = (mix(weights, [first[j], second[j]]), first[j] - second[j]);
        if !domain.blocks(j, point.x[j], -slope) {
            along += slope * difference * inverses[j];
            across += difference * difference * inverses[j];
        }
    }
    if across > 0.0 {
        let shift = (-along / across).max(-weights[0]).min(weights[1]);
        weights = [weights[0] + shift, weights[1] - shift];
    }
    let mut sums = Stationarity::default();
    for j in 0..n {
        let slope = mix(weights, [first[j], second[j]]);
        if !domain.blocks(j, point.x[j], -slope) {
            sums.predicted_decrease += slope * slope * inverses[j];
            sums.residual += (slope * widths[j]).powi(2);
            sums.norms[0] += (first[j] * widths[j]).powi(2);
            sums.norms[1] += (second[j] * widths[j]).powi(2);
        }
    }
    sums.predicted_decrease /= warm_start.factor(ranges);
    sums.residual = sums.residual.sqrt();
    sums.norms = sums.norms.map(f64::sqrt);
    stopping::is_critical(&sums, weights, context)
        && stopping::is_within_tolerance(point, ranges, context) != Some(false)
}
