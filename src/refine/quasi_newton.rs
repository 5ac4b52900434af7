//! A projected quasi-Newton method on a subproblem's merit function, within the bounds.
//!
//! The caller evaluates [`QuasiNewton::trial`] and calls [`QuasiNewton::tell`]. At each new iterate it may
//! stop, change the function and restart, or let the method proceed.

use super::context::Context;
use super::direction::{Direction, Stationarity};
use super::hessian::{Differences, Hessian};
use super::line_search::{LineSearch, Sample, Trial};
use super::merit::Merit;
use super::point::Point;
use super::settings::merit::{HIDDEN_ROUNDING, LEAST_SLACK};
use super::settings::step::{FIRST_BOUND, FIRST_STEP, GROWTH};
use super::settings::stopping::{ERROR_MARGIN, MOST_ERROR};
use super::stopping::{self, CutOff, Progress};
use super::subproblem::{Outcome, Pruned, Scalarization, Subproblem};
use super::warm_start::WarmStart;
use crate::evaluate::{Precision, split};
use crate::method::Status;
use crate::vector::{dot, mix, sum_of};

pub enum Step {
    /// The trial is to be evaluated.
    Evaluate,
    /// It stands at an iterate, and has chosen a direction.
    Iterate,
    /// It can lower this function no further.
    Minimised(Status),
    /// The subproblem is over, whatever the function.
    Failed(Status),
}

/// What the trial is.
enum Stage {
    /// The current point, on a function that is new.
    Start,
    Search(LineSearch),
    Differences(Differences),
}

pub struct QuasiNewton<'a> {
    pub trial: Point<'a>,
    pub current: Point<'a>,
    pub direction: Direction<'a>,
    pub hessian: Hessian<'a>,
    pub stationarity: Stationarity,
    stage: Stage,
    /// The way from the current point to the trial.
    step: &'a mut [f64],
    merit: Merit,
    is_on_line: bool,
    /// The longest that the next step may be, in widths.
    step_bound: f64,
    /// What the first steps are divided by, where the objectives are known to be steep.
    steepness: f64,
    progress: Progress,
    cut_off: Option<CutOff>,
    pruned: Option<Pruned>,
    iterations: u32,
    max_iterations: u32,
}

impl<'a> QuasiNewton<'a> {
    /// The numbers that [`new`](Self::new) takes from its room.
    pub fn numbers(context: &Context) -> usize {
        let n = context.domain.len();
        let point = 3 * n + context.terms.elements;
        2 * point + n * (1 + Direction::VECTORS + Hessian::vectors(n))
    }

    pub fn new(room: &mut &'a mut [f64], context: &Context) -> Self {
        let n = context.domain.len();
        Self {
            trial: Point::new(room, n, context.terms.elements),
            current: Point::new(room, n, context.terms.elements),
            direction: Direction::new(room, n, context.least_weight),
            hessian: Hessian::new(room, n),
            stationarity: Stationarity::default(),
            stage: Stage::Start,
            step: split(room, n),
            merit: Merit::new(
                Scalarization::OwnReference,
                [1.0; 2],
                0.0,
                context.least_weight,
            ),
            is_on_line: false,
            step_bound: FIRST_BOUND,
            steepness: 1.0,
            progress: Progress::NONE,
            cut_off: None,
            pruned: None,
            iterations: 0,
            max_iterations: 0,
        }
    }

    /// `warm_start` must be normalised for the subproblem's ranges.
    pub fn begin(
        &mut self,
        context: &Context,
        subproblem: &mut Subproblem,
        warm_start: &mut WarmStart,
    ) {
        let Subproblem {
            scalarization,
            ranges,
            ..
        } = *subproblem;
        let slack = subproblem.slack.max(context.precision.pick(LEAST_SLACK));
        self.merit = Merit::new(scalarization, ranges, slack, context.least_weight);
        self.direction.weights = match scalarization {
            Scalarization::Weighted(weights) => weights,
            _ => warm_start.weights_in(ranges),
        };
        let cut_off = |incumbent| CutOff::new(context.domain, incumbent, &subproblem.x);
        self.cut_off = subproblem.incumbent.take().map(cut_off);
        // One that may be cut off will probably end before a matrix could pay.
        self.hessian.begin(
            warm_start,
            !context.terms.is_empty() && self.cut_off.is_none(),
        );
        self.current.x.copy_from_slice(&subproblem.x);
        self.current.value = [f64::NAN; 2];
        self.stationarity = Stationarity::default();
        self.steepness = subproblem.steepness();
        self.step_bound = FIRST_BOUND / self.steepness;
        self.pruned = None;
        self.iterations = 0;
        self.max_iterations = subproblem.max_iterations;
        self.restart();
    }

    /// Leaves `subproblem` and `warm_start` as they would be for carrying on from here.
    pub fn end(
        &mut self,
        context: &Context,
        subproblem: &mut Subproblem,
        warm_start: &mut WarmStart,
    ) -> Outcome {
        let ranges = self.merit.ranges;
        subproblem.x.copy_from_slice(self.current.x);
        subproblem.scalarization = self.merit.scalarization;
        subproblem.incumbent = self.cut_off.take().map(|cut_off| cut_off.incumbent);
        subproblem.max_iterations -= self.iterations;
        warm_start.weights = [0, 1].map(|i| self.direction.weights[i] / ranges[i]);
        self.hessian.end(warm_start);
        let rounding = self.current.rounding(ranges, context.precision.epsilon());
        let left = ERROR_MARGIN * self.stationarity.predicted_decrease.abs();
        let left = left.min(context.precision.pick(MOST_ERROR));
        Outcome {
            value: self.current.value,
            lagrangian: self.current.value,
            error: [0, 1].map(|i| (rounding[i] + left) * ranges[i]),
            pruned: self.pruned,
            residual: self.stationarity.residual,
            iterations: self.iterations,
            matrix_work: self.hessian.matrix_work,
            ..Outcome::NOT_BEGUN
        }
    }

    /// Asks for the current point again, since the function has changed.
    pub fn restart(&mut self) {
        self.trial.x.copy_from_slice(self.current.x);
        self.stage = Stage::Start;
    }

    /// Whether no step has been tried since the last restart.
    pub fn is_at_start(&self) -> bool {
        matches!(self.stage, Stage::Start)
    }

    /// Takes the evaluation of the trial.
    pub fn tell(&mut self, context: &Context) -> Step {
        let is_finite = self.trial.scale(context.domain, self.merit.ranges);
        let rho = self.line_penalty();
        match &mut self.stage {
            Stage::Start => self.start(context, is_finite),
            Stage::Search(_) => self.test_trial(context, is_finite),
            Stage::Differences(differences) => {
                let weights = self.direction.weights;
                let Some(rows) = differences.tell(&self.current, &self.trial, weights, rho) else {
                    differences.ask(context.domain, self.current.x, self.trial.x);
                    return Step::Evaluate;
                };
                self.hessian.set_measured(rows);
                self.choose_direction(context)
            }
        }
    }

    pub fn has_converged(&self, context: &Context) -> bool {
        self.is_on_line
            && stopping::is_critical(&self.stationarity, self.direction.weights, context)
            && stopping::is_within_tolerance(&self.current, self.merit.ranges, context)
                != Some(false)
    }

    /// Why it should not proceed from an iterate that has not converged, if there is a reason.
    pub fn reason_to_stop(&mut self, context: &Context) -> Option<Step> {
        if self.iterations >= self.max_iterations {
            return Some(Step::Failed(Status::MaxIterations));
        }
        if self
            .progress
            .has_diverged(context.domain, &self.current, self.merit.ranges)
        {
            return Some(Step::Failed(Status::Diverged));
        }
        self.pruned = self.cut_off.as_ref().and_then(|cut_off| {
            let lags = self.merit.changes(cut_off.incumbent.value, &self.current);
            let lag = mix(self.direction.weights, lags);
            cut_off.test(
                context.domain,
                self.current.x,
                lag,
                &self.stationarity,
                &self.progress,
            )
        });
        if self.pruned.is_some() {
            return Some(Step::Failed(Status::Stalled));
        }
        let has_stagnated = self
            .progress
            .has_stagnated(&self.stationarity, context.precision);
        has_stagnated.then(|| self.give_up(context))
    }

    /// Goes on from an iterate.
    pub fn proceed(&mut self, context: &Context) -> Step {
        // In f32 the differences would be mostly rounding.
        if self.hessian.wants_differences() && context.precision == Precision::Double {
            let differences = Differences::default();
            differences.ask(context.domain, self.current.x, self.trial.x);
            self.stage = Stage::Differences(differences);
            return Step::Evaluate;
        }
        let length = (self.step_bound / self.stationarity.step_length).min(1.0);
        let breakpoint = self.direction.breakpoint(&self.current, context.domain);
        self.stage = Stage::Search(LineSearch::new(length, breakpoint));
        self.place_trial(context, length)
    }

    fn start(&mut self, context: &Context, is_finite: bool) -> Step {
        std::mem::swap(&mut self.current, &mut self.trial);
        match (is_finite, self.iterations) {
            (true, _) => {}
            (false, 0) => return Step::Failed(Status::NotFinite),
            (false, _) => return Step::Failed(Status::Stalled),
        }
        if !self.hessian.has_diagonal {
            let widths = &context.domain.width;
            let norm =
                |gradient| sum_of(gradient, widths, |slope, width| (slope * width).powi(2)).sqrt();
            let length = mix(self.direction.weights, self.current.both().map(norm));
            self.hessian.guess(
                widths,
                if length.is_normal() {
                    FIRST_STEP / (self.steepness * length)
                } else {
                    1.0
                },
            );
        }
        self.merit.restart(&self.current);
        self.progress = Progress::NONE;
        self.choose_direction(context)
    }

    fn choose_direction(&mut self, context: &Context) -> Step {
        let imbalance = self.merit.move_to(&self.current);
        self.stationarity =
            self.direction
                .choose(&self.current, context.domain, &mut self.hessian, imbalance);
        self.is_on_line = self.stationarity.is_one_sided || imbalance == Some(0.0);
        Step::Iterate
    }

    /// Projects the point `length` along the direction on the bounds.
    fn place_trial(&mut self, context: &Context, length: f64) -> Step {
        let ways = self.current.x.iter().zip(&*self.direction.vector);
        let bounds = context.domain.lower.iter().zip(&context.domain.upper);
        let places = self.trial.x.iter_mut().zip(&mut *self.step);
        for (((x, along), (&lower, &upper)), (trial, step)) in ways.zip(bounds).zip(places) {
            *trial = (x + length * along).max(lower).min(upper);
            *step = *trial - x;
        }
        if self.step.iter().all(|&step| step == 0.0) {
            return self.recover(context);
        }
        Step::Evaluate
    }

    fn test_trial(&mut self, context: &Context, is_finite: bool) -> Step {
        let weights = self.direction.weights;
        let (first_penalty, first_slope) = self.merit.at(&self.current, weights, self.step);
        let (penalty, slope) = self.merit.at(&self.trial, weights, self.step);
        let changes = self.merit.changes(self.current.value, &self.trial);
        let shown = mix(weights, changes) + penalty - first_penalty;
        let epsilon = context.precision.epsilon();
        let rounding = self.current.rounding(self.merit.ranges, epsilon);
        let noise = mix(weights, rounding) + HIDDEN_ROUNDING * epsilon;
        // A change that rounding hides is given by the slopes at both ends.
        let change = if shown.abs() > noise {
            shown
        } else {
            0.5 * (first_slope + slope)
        };
        let is_cycling = change < 0.0 && self.merit.is_above_ceiling(&self.trial, self.iterations);
        let Stage::Search(search) = &mut self.stage else {
            unreachable!("only a search has trials")
        };
        let step = search.step;
        let slope = slope / step;
        let sample = (is_finite && !is_cycling).then_some(Sample {
            step,
            change,
            slope,
        });
        let trial = search.tell(sample, first_slope / step);
        let (length, has_no_failure) = (search.step, search.has_no_failure());
        match trial {
            Trial::Accepted => {
                self.progress.step(-change, noise);
                self.accept_trial(length, has_no_failure);
                self.choose_direction(context)
            }
            Trial::Rejected => self.place_trial(context, length),
            Trial::Failed => self.recover(context),
        }
    }

    /// The penalty parameter for leaving the reference line, if that is in force. Along a concave front
    /// the weighted sum has negative curvature, and the penalty mends that.
    fn line_penalty(&self) -> f64 {
        if self.stationarity.is_one_sided {
            return 0.0;
        }
        Merit::penalty_parameter(self.direction.weights)
    }

    fn accept_trial(&mut self, length: f64, has_no_failure: bool) {
        let ([first, second], [old_first, old_second]) = (self.trial.both(), self.current.both());
        let weights = self.direction.weights;
        let across = self.line_penalty() * (dot(first, self.step) - dot(second, self.step));
        // The direction has served, so its room holds the change in the gradient.
        for (j, change) in self.direction.vector.iter_mut().enumerate() {
            let changes = [first[j] - old_first[j], second[j] - old_second[j]];
            *change = mix(weights, changes) + across * (first[j] - second[j]);
        }
        let is_curved = self.hessian.update(self.step, self.direction.vector);
        if !is_curved && has_no_failure && length == 1.0 {
            // Nothing else lets the steps along a straight line grow.
            self.hessian.lengthen(GROWTH);
        }
        let least_bound = self.step_bound / if has_no_failure { 1.0 } else { GROWTH };
        self.step_bound = least_bound.max(GROWTH * length * self.stationarity.step_length);
        std::mem::swap(&mut self.current, &mut self.trial);
        self.iterations += 1;
    }

    /// After a search that found no lower point, tries again with the diagonal alone.
    fn recover(&mut self, context: &Context) -> Step {
        if self.hessian.reset() {
            return self.choose_direction(context);
        }
        self.give_up(context)
    }

    fn give_up(&self, context: &Context) -> Step {
        Step::Minimised(stopping::status_without_progress(
            &self.stationarity,
            self.direction.weights,
            context.precision,
            stopping::is_within_tolerance(&self.current, self.merit.ranges, context),
        ))
    }
}
