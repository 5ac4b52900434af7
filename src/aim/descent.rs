//! One aimed descent. It asks for one evaluation at a time, so that many can run in lockstep.

use super::direction::{Bearing, Direction};
use super::line_search::{LineSearch, Sample, Verdict};
use super::lore::Lore;
use super::metric::Metric;
use super::multipliers::{Multipliers, Probes, first_lore};
use super::point::{Point, dot, mix, sum_of};
use super::seed::{Aim, Concession, Landing, Seed};
use super::setup::{Precision, Setup};
use super::stopping::{Progress, is_critical, is_nearly_critical};
use crate::method::Status;
use crate::relax::Terms;

/// The first step, in widths, when no curvature is known; and the longest first step when one is.
const FIRST_STEP: f64 = 0.02;
const FIRST_REACH: f64 = 0.2;
/// The most by which a step may be longer than those before.
const GROWTH: f64 = 4.0;
/// How steeply the merit penalises leaving the diagonal, as a multiple of the lesser share.
const DIAGONAL_STIFFNESS: f64 = 10.0;
/// A step may raise the larger excess by this many scales above its record, and later by less.
const HEADROOM: f64 = 0.1;
/// Cancellation inside a formula hides changes under this many times epsilon, in scales.
const HIDDEN_ROUNDING: f64 = 100.0;
/// Widths or scales at which a descent has diverged.
const HORIZON: f64 = 1e15;
/// A descent gives up against its rival when this many times its last gains would not be enough.
const PROSPECT: f64 = 300.0;
/// It has come home to its rival when it is within this share of the distance at which it began.
const HOMECOMING: f64 = 0.05;
/// The remaining error is taken as this many times what the last direction promised.
const PROMISE_MARGIN: f64 = 100.0;

/// The multipliers are updated when the residual of the gradients has fallen to this share.
const LOOSE_REST: f64 = 0.02;
/// Distances in widths, in f64 and in f32: what the terms' residual should be, and what it must be.
const TERM_TOLERANCE: [f64; 2] = [1e-10, 1e-5];
const FEASIBLE: [f64; 2] = [1e-9, 1e-5];
/// Where the lesser share is under this, the front is so flat that the tolerance shrinks with it.
const FLAT_SHARE: f64 = 1e-4;
const FINEST_TOLERANCE: f64 = 1e-14;
const MOST_UPDATES: u32 = 60;
/// The arguments' lengths are measured again after a move of this many widths.
const REMEASURE_DISTANCE: f64 = 0.1;

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    /// The trial is the current point, which is new or has new settings.
    Looking,
    Searching,
    /// The trial is this probe of the arguments' lengths.
    Measuring(u32),
}

pub struct Descent {
    /// The point to evaluate next. The caller fills in the rest, and calls [`advance`](Self::advance).
    pub trial: Point,
    /// Whether the settings have changed since the caller last cleared this.
    pub has_new_settings: bool,
    pub evaluations: u32,
    seed: Seed,
    stage: Stage,
    current: Point,
    bearing: Bearing,
    direction: Direction,
    metric: Metric,
    search: LineSearch,
    progress: Progress,
    iterations: u32,
    /// The longest that the next step may be, in widths.
    reach: f64,
    /// The part of the imbalance that lies within the slack, and so does not count.
    tolerated: f64,
    least_excess: f64,
    last_gain: f64,
    /// How near to the rival counts as its valley, in widths.
    home: f64,
    concession: Option<Concession>,
    /// The last step, and the change in the Lagrangian's gradient over it.
    step: Vec<f64>,
    change: Vec<f64>,
    multipliers: Multipliers,
    updates: u32,
    /// The residual of the gradients at which to update the multipliers next.
    loose_rest: f64,
    /// Where the arguments' lengths were last measured; empty if they never were.
    measured_at: Vec<f64>,
    squares: Vec<f64>,
}

impl Descent {
    pub fn new(setup: &Setup, mut seed: Seed) -> Self {
        let x = std::mem::take(&mut seed.x);
        let measured_at = if seed.lore.is_some() && setup.terms.is_some() { x.clone() } else { vec![] };
        let mut lore = seed.lore.take().unwrap_or_else(|| first_lore(setup));
        lore.rescale(seed.scale, setup.terms);
        let shares = if let Aim::Shares(shares) = seed.aim { shares } else { lore.shares(seed.scale) };
        let n = x.len();
        let home = seed.rival.as_ref().map_or(0.0, |rival| HOMECOMING * setup.domain.distance(&x, &rival.x));
        let current = Point::new(x, setup.terms.map_or(0, |terms| terms.settings));
        Self {
            trial: current.clone(),
            has_new_settings: true,
            evaluations: 0,
            stage: Stage::Looking,
            current,
            bearing: Bearing::default(),
            direction: Direction::new(shares, n),
            multipliers: setup.terms.map(|terms| Multipliers::new(terms, &lore, seed.scale)).unwrap_or_default(),
            metric: Metric::new(lore.diagonal),
            search: LineSearch::default(),
            progress: Progress::new(),
            iterations: 0,
            reach: FIRST_REACH,
            tolerated: 0.0,
            least_excess: f64::INFINITY,
            last_gain: f64::INFINITY,
            home,
            concession: None,
            step: vec![0.0; n],
            change: vec![0.0; n],
            updates: 0,
            loose_rest: f64::INFINITY,
            measured_at,
            squares: vec![],
            seed,
        }
    }

    pub fn settings(&self) -> &[f64] {
        &self.multipliers.settings
    }

    pub fn has_conceded(&self) -> bool {
        self.concession.is_some()
    }

    /// Carries on in f64 from where f32 got to.
    pub fn change_engine(&mut self) {
        self.updates = 0;
        self.loose_rest = f64::INFINITY;
        self.multipliers.forget_setbacks();
        self.look_again();
    }

    /// Asks for the current point again, with other settings.
    fn look_again(&mut self) {
        self.trial.x.copy_from_slice(&self.current.x);
        self.has_new_settings = true;
        self.stage = Stage::Looking;
    }

    /// Takes the evaluation of the trial. Returns how the descent ended, or else sets the next trial.
    pub fn advance(&mut self, setup: &Setup) -> Option<Status> {
        self.evaluations += 1;
        match self.stage {
            Stage::Looking => self.look(setup),
            Stage::Searching => self.judge_trial(setup),
            Stage::Measuring(index) => {
                self.measure(setup, index);
                None
            }
        }
    }

    fn look(&mut self, setup: &Setup) -> Option<Status> {
        let finite = self.trial.prepare(setup.domain, self.seed.scale);
        std::mem::swap(&mut self.current, &mut self.trial);
        if !finite {
            return Some(if self.iterations == 0 { Status::NotFinite } else { Status::Stalled });
        }
        if setup.terms.is_some() && self.measured_at.is_empty() && self.seed.max_iterations > 0 {
            self.probe(setup, 0);
            return None;
        }
        if let Aim::Here = self.seed.aim {
            self.seed.aim = Aim::Through(self.current.value);
        }
        if self.metric.diagonal.is_empty() {
            self.guess_curvatures(setup);
        }
        self.progress = Progress::new();
        self.least_excess = f64::INFINITY;
        self.last_gain = f64::INFINITY;
        self.turn(setup, true)
    }

    fn guess_curvatures(&mut self, setup: &Setup) {
        let widths = &setup.domain.width;
        let norm = |gradient: &Vec<f64>| sum_of(gradient, widths, |slope, width| (slope * width).powi(2)).sqrt();
        let length = mix(self.direction.shares, self.current.gradients.each_ref().map(norm));
        let inverse = if length.is_normal() { FIRST_STEP / length } else { 1.0 };
        self.metric.diagonal = widths.iter().map(|width| width * width * inverse).collect();
    }

    /// Each objective's excess over the target, in scales; `None` if the shares are fixed.
    fn excesses(&self, point: &Point) -> Option<[f64; 2]> {
        let Aim::Through(target) = self.seed.aim else { return None };
        Some([0, 1].map(|i| (point.value[i] - target[i]) / self.seed.scale[i]))
    }

    /// Chooses the next direction, unless the descent is at rest. `fresh` if the settings are new.
    fn turn(&mut self, setup: &Setup, fresh: bool) -> Option<Status> {
        let excesses = self.excesses(&self.current);
        let imbalance = excesses.map(|[first, second]| first - second);
        let slack = self.seed.slack.max(setup.precision.either(0.0, 1e-5));
        self.tolerated = imbalance.filter(|imbalance| imbalance.abs() <= slack).unwrap_or(0.0);
        let imbalance = imbalance.map(|imbalance| imbalance - self.tolerated);
        self.bearing = self.direction.choose(&self.current, setup.domain, &mut self.metric, imbalance);
        if let Some([first, second]) = excesses {
            self.least_excess = self.least_excess.min(first.max(second));
        }
        if fresh {
            self.loose_rest = self.loose_rest.min(self.bearing.residual * LOOSE_REST);
        }

        let on_target = self.bearing.one_sided || imbalance == Some(0.0);
        if on_target && self.has_converged(setup) {
            return self.come_to_rest(setup, Status::Converged);
        }
        if self.iterations >= self.seed.max_iterations {
            return Some(Status::MaxIterations);
        }
        if self.has_diverged(setup) {
            return Some(Status::Diverged);
        }
        self.concession = self.concession(setup);
        if self.has_conceded() {
            return Some(Status::Stalled);
        }
        if self.progress.has_ended(&self.bearing, setup.precision) {
            return self.give_up(setup);
        }
        if let Some(terms) = setup.terms.filter(|_| self.bearing.residual <= self.loose_rest && !fresh) {
            if self.multipliers.residual(terms, &self.current.arguments) > self.term_tolerance(setup) {
                return self.update_multipliers(setup, terms);
            }
        }
        self.begin_search(setup)
    }

    fn has_converged(&self, setup: &Setup) -> bool {
        let weight = mix(self.direction.shares, self.seed.scale.map(f64::recip));
        let tolerance = setup.tolerance.filter(|_| setup.precision != Precision::Rough);
        is_critical(&self.bearing, self.direction.shares, setup.precision)
            && tolerance.is_none_or(|tolerance| self.bearing.raw_squared < tolerance * weight * weight)
    }

    fn has_diverged(&self, setup: &Setup) -> bool {
        let is_far = |(x, width): (&f64, &f64)| *width > 0.0 && x.abs() > HORIZON * width;
        self.last_gain.is_finite()
            && (self.last_gain > HORIZON || self.current.x.iter().zip(&setup.domain.width).any(is_far))
    }

    fn concession(&self, setup: &Setup) -> Option<Concession> {
        let rival = self.seed.rival.as_ref()?;
        let lags = [0, 1].map(|i| (self.current.value[i] - rival.value[i]) / self.seed.scale[i]);
        let lag = mix(self.direction.shares, lags);
        if lag > 0.0 && setup.domain.distance(&self.current.x, &rival.x) < self.home {
            return Some(Concession::SameValley);
        }
        (lag > PROSPECT * self.bearing.promise.max(self.last_gain)).then_some(Concession::WorseValley)
    }

    fn begin_search(&mut self, setup: &Setup) -> Option<Status> {
        let domain = setup.domain;
        let mut bend = f64::INFINITY;
        for (j, &along) in self.direction.vector.iter().enumerate() {
            let room =
                if along < 0.0 { self.current.x[j] - domain.lower[j] } else { domain.upper[j] - self.current.x[j] };
            if room < bend * along.abs() {
                bend = room / along.abs();
            }
        }
        // A little past the bend, so that rounding does not leave the variable short of its bound.
        self.search = LineSearch::new((self.reach / self.bearing.length).min(1.0), bend * (1.0 + 1e-12));
        self.stage = Stage::Searching;
        self.move_to_trial(setup)
    }

    fn move_to_trial(&mut self, setup: &Setup) -> Option<Status> {
        let domain = setup.domain;
        for (j, trial) in self.trial.x.iter_mut().enumerate() {
            let moved = self.current.x[j] + self.search.step * self.direction.vector[j];
            *trial = moved.max(domain.lower[j]).min(domain.upper[j]);
            self.step[j] = *trial - self.current.x[j];
        }
        if self.step.iter().all(|&step| step == 0.0) { self.recover(setup) } else { None }
    }

    /// The merit is the Lagrangian, plus a penalty for leaving the diagonal. This is how much more
    /// than λ it weighs the first objective by at `point`, and the penalty there.
    fn diagonal_term(&self, point: &Point) -> (f64, f64) {
        let Some([first, second]) = self.excesses(point) else { return (0.0, 0.0) };
        let imbalance = first - second - self.tolerated;
        let shares = self.direction.shares;
        let stiffness = self.diagonal_stiffness();
        let pull = (stiffness * imbalance).max(-shares[0]).min(shares[1]);
        (pull, pull * imbalance - pull * pull / (2.0 * stiffness))
    }

    fn diagonal_stiffness(&self) -> f64 {
        DIAGONAL_STIFFNESS * self.direction.shares[0].min(self.direction.shares[1])
    }

    /// The merit's slope at `point` towards the trial, and its penalty for leaving the diagonal.
    fn merit_at(&self, point: &Point) -> (f64, f64) {
        let (pull, penalty) = self.diagonal_term(point);
        let shares = self.direction.shares;
        let slopes = point.gradients.each_ref().map(|gradient| dot(gradient, &self.step));
        (mix([shares[0] + pull, shares[1] - pull], slopes) / self.search.step, penalty)
    }

    fn noise(&self, setup: &Setup) -> f64 {
        let epsilon = setup.precision.epsilon();
        mix(self.direction.shares, self.current.rounding(self.seed.scale, epsilon)) + HIDDEN_ROUNDING * epsilon
    }

    fn judge_trial(&mut self, setup: &Setup) -> Option<Status> {
        let finite = self.trial.prepare(setup.domain, self.seed.scale);
        let noise = self.noise(setup);
        let (first_slope, first_penalty) = self.merit_at(&self.current);
        let (slope, penalty) = self.merit_at(&self.trial);
        let changes = [0, 1].map(|i| (self.trial.value[i] - self.current.value[i]) / self.seed.scale[i]);
        let shown = mix(self.direction.shares, changes) + penalty - first_penalty;
        // A change that rounding hides is given by the slopes at both ends.
        let step = self.search.step;
        let change = if shown.abs() > noise { shown } else { 0.5 * step * (first_slope + slope) };
        // The merit changes with λ, so a ceiling on the excess keeps the descent from cycling.
        let ceiling = self.least_excess + HEADROOM / f64::from(1 + self.iterations / 8);
        let too_high =
            change < 0.0 && self.excesses(&self.trial).is_some_and(|[first, second]| first.max(second) > ceiling);
        let sample = (finite && !too_high).then_some(Sample { step, change, slope });
        match self.search.judge(sample, first_slope) {
            Verdict::Accept => {
                self.progress.step(-change, noise);
                self.last_gain = -change;
                self.accept_trial();
                self.turn(setup, false)
            }
            Verdict::Retry => self.move_to_trial(setup),
            Verdict::Fail => self.recover(setup),
        }
    }

    fn accept_trial(&mut self) {
        let [first, second] = &self.trial.gradients;
        let [old_first, old_second] = &self.current.gradients;
        let shares = self.direction.shares;
        // Along a concave front the Lagrangian has negative curvature; the merit's penalty mends that.
        let across = dot(first, &self.step) - dot(second, &self.step);
        let bend = if self.bearing.one_sided { 0.0 } else { self.diagonal_stiffness() * across };
        for (j, change) in self.change.iter_mut().enumerate() {
            *change = mix(shares, [first[j] - old_first[j], second[j] - old_second[j]]) + bend * (first[j] - second[j]);
        }
        if !self.metric.learn(&self.step, &self.change) && self.search.is_unopposed() && self.search.step == 1.0 {
            self.metric.forget();
            self.metric.lengthen(GROWTH);
        }
        let length = self.search.step * self.bearing.length;
        self.reach = if self.search.is_unopposed() {
            self.reach.max(GROWTH * length)
        } else {
            (GROWTH * length).max(self.reach / GROWTH)
        };
        std::mem::swap(&mut self.current, &mut self.trial);
        self.iterations += 1;
    }

    /// After a search that found no lower point, tries again without the remembered steps.
    fn recover(&mut self, setup: &Setup) -> Option<Status> {
        if self.metric.forget() { self.turn(setup, false) } else { self.give_up(setup) }
    }

    fn give_up(&mut self, setup: &Setup) -> Option<Status> {
        let critical = is_nearly_critical(&self.bearing, self.direction.shares, setup.precision);
        self.come_to_rest(setup, if critical { Status::Converged } else { Status::Stalled })
    }

    /// Ends with `status`, unless the multipliers have yet to settle.
    fn come_to_rest(&mut self, setup: &Setup, status: Status) -> Option<Status> {
        let Some(terms) = setup.terms else { return Some(status) };
        let residual = self.multipliers.residual(terms, &self.current.arguments);
        if residual <= self.term_tolerance(setup) {
            return Some(status);
        }
        if self.updates >= MOST_UPDATES / 2 && residual <= feasible(setup) {
            return Some(status);
        }
        self.update_multipliers(setup, terms)
    }

    fn term_tolerance(&self, setup: &Setup) -> f64 {
        let lesser = self.direction.shares[0].min(self.direction.shares[1]);
        let in_double = (TERM_TOLERANCE[0] * (lesser / FLAT_SHARE).min(1.0)).max(FINEST_TOLERANCE);
        setup.precision.either(in_double, TERM_TOLERANCE[1])
    }

    fn update_multipliers(&mut self, setup: &Setup, terms: &Terms) -> Option<Status> {
        if self.updates >= MOST_UPDATES || self.multipliers.is_hopeless() {
            return Some(if self.violation(setup) > 0.0 { Status::Infeasible } else { Status::Stalled });
        }
        if self.iterations >= self.seed.max_iterations {
            return Some(Status::MaxIterations);
        }
        self.updates += 1;
        self.loose_rest = f64::INFINITY;
        let tolerance = setup.precision.either(TERM_TOLERANCE[0], TERM_TOLERANCE[1]) * 0.01;
        if self.multipliers.update(terms, &self.current.arguments, tolerance, setup.precision) {
            self.metric.forget();
        }
        let widths = &setup.domain.width;
        let has_moved = |j: usize| (self.current.x[j] - self.measured_at[j]).abs() > REMEASURE_DISTANCE * widths[j];
        if (0..widths.len()).any(has_moved) {
            self.probe(setup, 0);
        } else {
            self.look_again();
        }
        None
    }

    fn probe(&mut self, setup: &Setup, index: u32) {
        self.trial.x.clear();
        self.trial.x.extend(Probes::point(setup.domain, &self.current.x, index, setup.precision));
        self.stage = Stage::Measuring(index);
    }

    fn measure(&mut self, setup: &Setup, index: u32) {
        let terms = setup.terms.expect("only terms are measured");
        if index == 0 {
            // The current point is looked at again afterwards, so its arguments can hold the base's.
            self.current.arguments.clone_from(&self.trial.arguments);
            self.squares = vec![0.0; terms.settings];
        } else {
            Probes::add(terms, &self.current.arguments, &self.trial.arguments, setup.precision, &mut self.squares);
        }
        if index < Probes::COUNT {
            return self.probe(setup, index + 1);
        }
        if self.multipliers.remeasure(terms, &self.squares) {
            self.metric.forget();
        }
        self.measured_at.clone_from(&self.current.x);
        self.look_again();
    }

    fn violation(&self, setup: &Setup) -> f64 {
        let violation = setup.terms.map_or(0.0, |terms| self.multipliers.violation(terms, &self.current.arguments));
        if violation > feasible(setup) { violation } else { 0.0 }
    }

    pub fn land(self, setup: &Setup, status: Status) -> Landing {
        let scale = self.seed.scale;
        let violation = if status == Status::NotFinite { f64::INFINITY } else { self.violation(setup) };
        let rounding = self.current.rounding(scale, setup.precision.epsilon());
        let left = PROMISE_MARGIN * self.bearing.promise.abs();
        let mut lore = Lore {
            weights: [0, 1].map(|i| self.direction.shares[i] / scale[i]),
            diagonal: self.metric.diagonal,
            ..Lore::default()
        };
        let mut x = self.current.x;
        if let Some(terms) = setup.terms {
            self.multipliers.teach(terms, &mut lore);
            let on_kinks = terms.list.iter().filter_map(|term| term.zeroes).flat_map(|slice| slice.positions());
            for j in on_kinks.filter(|_| status == Status::Converged) {
                if x[j].abs() <= zero(setup) * setup.domain.width[j] {
                    x[j] = 0f64.clamp(setup.domain.lower[j], setup.domain.upper[j]);
                }
            }
        }
        Landing {
            x,
            value: self.current.value,
            blur: [0, 1].map(|i| (rounding[i] + left) * scale[i]),
            status,
            concession: self.concession,
            violation,
            lore,
            iterations: self.iterations,
            evaluations: self.evaluations,
        }
    }
}

fn feasible(setup: &Setup) -> f64 {
    setup.precision.either(FEASIBLE[0], FEASIBLE[1])
}

/// A variable within this many widths of its kink is put on it exactly.
fn zero(setup: &Setup) -> f64 {
    0.4 * feasible(setup)
}
