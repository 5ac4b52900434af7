//! The method of multipliers: minimise the augmented Lagrangian, update its parameters, and repeat until
//! they stay. Without constraints or kinks that takes one minimisation.

use super::context::Context;
use super::multipliers::{Multipliers, violation};
use super::quasi_newton::{QuasiNewton, Step};
use super::settings::multipliers::*;
use super::subproblem::{Outcome, Subproblem};
use super::warm_start::WarmStart;
use crate::evaluate::{probes, split};
use crate::method::Status;
use crate::verify::FEASIBLE_DISTANCE;

pub struct MultiplierIteration<'a> {
    /// The caller evaluates its trial with the multipliers' parameters, and calls [`tell`](Self::tell).
    pub inner: QuasiNewton<'a>,
    pub multipliers: Multipliers<'a>,
    /// Whether the parameters have changed since the caller last cleared this.
    pub has_new_parameters: bool,
    /// Where the lengths of the arguments' gradients were last measured.
    measured_at: &'a mut [f64],
    /// During a measurement: the arguments at its base, and the squared lengths so far.
    base: &'a mut [f64],
    squares: &'a mut [f64],
    pub state: State,
}

/// What is counted for one subproblem.
#[derive(Default)]
pub struct State {
    pub evaluations: u32,
    /// The direction of the probe that the trial is, if it is one.
    probe: Option<u32>,
    has_confirmed_lengths: bool,
    updates: u32,
    /// The residual of the gradients at which to update next.
    inner_tolerance: f64,
    inner_steps: usize,
    last_violation: Option<f64>,
    standstills: u32,
}

impl<'a> MultiplierIteration<'a> {
    /// The numbers that one takes.
    pub fn numbers(context: &Context) -> usize {
        let terms = context.terms;
        let own = context.domain.len() + terms.elements + terms.groups;
        own + QuasiNewton::numbers(context) + Multipliers::numbers(terms)
    }

    pub fn new(mut room: &'a mut [f64], context: &Context<'a>) -> Self {
        Self {
            inner: QuasiNewton::new(&mut room, context),
            multipliers: Multipliers::new(&mut room, context.terms),
            has_new_parameters: false,
            measured_at: split(&mut room, context.domain.len()),
            base: split(&mut room, context.terms.elements),
            squares: split(&mut room, context.terms.groups),
            state: State::default(),
        }
    }

    pub fn begin(&mut self, context: &Context, subproblem: &mut Subproblem) {
        subproblem
            .warm_start
            .take_if(|own| own.is_out_of_scale(subproblem.ranges));
        let is_cold = subproblem.warm_start.is_none();
        let steepness = subproblem.steepness();
        let sizes = subproblem.ranges.map(|range| range * steepness * steepness);
        let cold = || WarmStart::cold(context.terms, context.scales, sizes);
        let mut warm_start = subproblem.warm_start.take().unwrap_or_else(cold);
        warm_start.normalise(subproblem.ranges, context.terms);
        self.multipliers.begin(&warm_start, subproblem.ranges);
        self.inner.begin(context, subproblem, &mut warm_start);
        subproblem.warm_start = Some(warm_start);
        self.measured_at.copy_from_slice(&subproblem.x);
        self.state = State::default();
        self.has_new_parameters = true;
        if is_cold && !context.terms.is_empty() {
            self.ask_for_probe(context, 0);
        }
    }

    /// Leaves `subproblem` as it would be for carrying on from here. `status` is `None` for a stop.
    pub fn end(
        &mut self,
        context: &Context,
        subproblem: &mut Subproblem,
        status: Option<Status>,
    ) -> Outcome {
        let mut warm_start = subproblem.warm_start.take().unwrap_or_default();
        let outcome = self.inner.end(context, subproblem, &mut warm_start);
        self.multipliers.end(&mut warm_start);
        subproblem.warm_start = Some(warm_start);
        let outcome = Outcome {
            status,
            is_feasible: outcome.value.iter().all(|value| value.is_finite())
                && !self.is_violated(context),
            evaluations: self.state.evaluations,
            ..outcome
        };
        if outcome.is_critical() {
            snap_to_kinks(context, &mut subproblem.x);
        }
        outcome
    }

    /// Takes the evaluation of the trial. Returns how the subproblem ended, or else sets the next trial.
    pub fn tell(&mut self, context: &Context) -> Option<Status> {
        self.state.evaluations += 1;
        if let Some(direction) = self.state.probe.take() {
            self.take_probe(context, direction);
            return None;
        }
        let mut step = self.inner.tell(context);
        loop {
            step = match step {
                Step::Evaluate => return None,
                Step::Iterate => self.at_iterate(context),
                Step::Minimised(_) if !self.has_settled(context) => self.update(context),
                Step::Minimised(_) if self.doubts_lengths(context) => {
                    self.ask_for_probe(context, 0)
                }
                Step::Minimised(status) | Step::Failed(status) => return Some(status),
            };
        }
    }

    fn at_iterate(&mut self, context: &Context) -> Step {
        // An update has yet to take effect, so a step is due however small the gradients are.
        let owes_a_step =
            self.inner.is_at_start() && self.state.updates > 0 && !self.has_settled(context);
        if !owes_a_step && self.inner.has_converged(context) {
            return Step::Minimised(Status::Converged);
        }
        if let Some(step) = self.inner.reason_to_stop(context) {
            return step;
        }
        let residual = self.inner.stationarity.residual;
        self.state.inner_steps += 1;
        if self.inner.is_at_start() {
            self.state.inner_tolerance = INNER_TOLERANCE * residual;
            self.state.inner_steps = 0;
        } else if residual <= self.state.inner_tolerance && !self.has_settled(context) {
            return self.update(context);
        } else if self.state.inner_steps >= SLOW_STEPS[0] + SLOW_STEPS[1] * context.domain.len() {
            self.state.inner_steps = 0;
            if !context.terms.is_empty()
                && self
                    .multipliers
                    .improve_conditioning(self.inner.current.arguments)
            {
                return self.restart();
            }
        }
        self.inner.proceed(context)
    }

    fn has_settled(&mut self, context: &Context) -> bool {
        self.multipliers.residual(self.inner.current.arguments) <= context.precision.pick(TOLERANCE)
    }

    fn violation(&self, context: &Context) -> f64 {
        violation(
            context.terms,
            self.inner.current.arguments,
            self.multipliers.lengths,
        )
    }

    fn is_violated(&self, context: &Context) -> bool {
        self.violation(context) > context.precision.pick(FEASIBLE_DISTANCE)
    }

    /// A length from a steeper place would hide a violation. So a point that is feasible only by lengths
    /// above the usual ones has them measured where it stands, once.
    fn doubts_lengths(&mut self, context: &Context) -> bool {
        let usual = violation(
            context.terms,
            self.inner.current.arguments,
            &context.scales.lengths,
        );
        usual > context.precision.pick(FEASIBLE_DISTANCE)
            && !std::mem::replace(&mut self.state.has_confirmed_lengths, true)
    }

    fn update(&mut self, context: &Context) -> Step {
        if self.state.updates >= MOST_UPDATES || self.state.standstills >= STANDSTILL_UPDATES {
            let is_violated = self.is_violated(context);
            return Step::Failed(if is_violated {
                Status::Infeasible
            } else {
                Status::Stalled
            });
        }
        let tolerance = context.precision.pick(TOLERANCE);
        let violation = self.violation(context);
        let (state, point) = (&mut self.state, &self.inner.current);
        let last = state.last_violation.replace(violation);
        let stands_still =
            violation > tolerance && last.is_some_and(|last| violation > STANDSTILL * last);
        state.standstills = if stands_still {
            state.standstills + 1
        } else {
            0
        };
        state.updates += 1;
        self.multipliers
            .update(point.arguments, tolerance, context.precision);
        let widths = &context.domain.width;
        let has_moved = (0..widths.len())
            .any(|j| (point.x[j] - self.measured_at[j]).abs() > REMEASURE_DISTANCE * widths[j]);
        let step = self.restart();
        if has_moved {
            self.ask_for_probe(context, 0)
        } else {
            step
        }
    }

    fn restart(&mut self) -> Step {
        self.has_new_parameters = true;
        self.inner.restart();
        Step::Evaluate
    }

    fn ask_for_probe(&mut self, context: &Context, direction: u32) -> Step {
        let step = context.precision.pick(probes::STEP);
        let probe = probes::point(context.domain, self.inner.current.x, direction, step);
        self.inner
            .trial
            .x
            .iter_mut()
            .zip(probe)
            .for_each(|(own, x)| *own = x);
        self.state.probe = Some(direction);
        Step::Evaluate
    }

    fn take_probe(&mut self, context: &Context, direction: u32) {
        let arguments = &*self.inner.trial.arguments;
        if direction == 0 {
            self.base.copy_from_slice(arguments);
            self.squares.fill(0.0);
        }
        let step = context.precision.pick(probes::STEP);
        context
            .terms
            .add_squared_slopes(self.base, arguments, step, self.squares);
        if direction < probes::DIRECTIONS {
            self.ask_for_probe(context, direction + 1);
            return;
        }
        self.measured_at.copy_from_slice(self.inner.current.x);
        self.multipliers.remeasure(self.squares);
        self.restart();
    }
}

/// Makes variables that have settled on a kink at zero exactly zero.
fn snap_to_kinks(context: &Context, x: &mut [f64]) {
    let domain = context.domain;
    let distance = SNAP_SHARE * context.precision.pick(FEASIBLE_DISTANCE);
    let slices = context.terms.list.iter().filter_map(|term| term.zeroes);
    for j in slices.flat_map(|slice| slice.positions()) {
        if x[j].abs() <= distance * domain.width[j] {
            x[j] = 0f64.clamp(domain.lower[j], domain.upper[j]);
        }
    }
}
