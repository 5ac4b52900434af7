//! One aimed descent. It asks for one evaluation at a time, so that many can run in lockstep.
//!
//! Each round it judges the trial, learns from it, turns, and tests for rest and for failure.

use super::direction::{Bearing, Direction};
use super::line_search::{LineSearch, Sample, Verdict};
use super::lore::Lore;
use super::merit::Merit;
use super::metric::Metric;
use super::multipliers::first_lore;
use super::point::{Point, dot, mix, sum_of};
use super::probes;
use super::seed::{Aim, Concession, Landing, Seed};
use super::settling::{Next, Settling, snap_to_kinks};
use super::setup::{Precision, Setup};
use super::stopping::{self, Contest, Progress};
use super::survey::Survey;
use crate::method::Status;

/// The first step, in widths, when no curvature is known; and the longest first step when one is.
const FIRST_STEP: f64 = 0.02;
const FIRST_REACH: f64 = 0.2;
/// The most by which a step may be longer than those before.
const GROWTH: f64 = 4.0;
/// The least slack, in scales, in f64 and in f32.
const LEAST_SLACK: [f64; 2] = [0.0, 1e-5];
/// Cancellation inside a formula hides changes under this many times epsilon, in scales.
const HIDDEN_ROUNDING: f64 = 100.0;
/// The error left is taken as this many times what the last direction promised, but at most this many
/// scales, in f64 and in f32.
const PROMISE_MARGIN: f64 = 100.0;
const MOST_ERROR: [f64; 2] = [1e-9, 1e-6];

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    /// The trial is the current point, which is new or has new settings.
    Looking,
    Searching,
    /// The trial is this probe beside the current point.
    Probing(u32),
    /// The trial is the survey's probe.
    Surveying,
}

pub struct Descent {
    /// The point to evaluate next. The caller fills in the rest, and calls [`advance`](Self::advance).
    pub trial: Point,
    /// Whether the settings have changed since the caller last cleared this.
    pub has_new_settings: bool,
    stage: Stage,
    current: Point,
    /// The way from the current point to the trial.
    step: Vec<f64>,
    merit: Merit,
    bearing: Bearing,
    direction: Direction,
    metric: Metric,
    survey: Option<Survey>,
    search: LineSearch,
    /// The longest that the next step may be, in widths.
    reach: f64,
    progress: Progress,
    /// For a problem with constraints or kinks.
    settling: Option<Settling>,
    /// For a seed with a rival.
    contest: Option<Contest>,
    concession: Option<Concession>,
    evaluations: u32,
    iterations: u32,
    max_iterations: u32,
}

impl Descent {
    pub fn new(setup: &Setup, seed: Seed) -> Self {
        let measured_at = if seed.lore.is_some() {
            &seed.x[..]
        } else {
            &[]
        };
        let mut lore = seed.lore.unwrap_or_else(|| first_lore(setup));
        lore.rescale(seed.scale, setup.terms);
        let shares = if let Aim::Shares(shares) = seed.aim {
            shares
        } else {
            lore.shares(seed.scale)
        };
        let settling = setup
            .terms
            .map(|_| Settling::new(setup, &lore, seed.scale, measured_at));
        let contest = seed.rival.map(|rival| Contest::new(setup, rival, &seed.x));
        let n = seed.x.len();
        let current = Point::new(seed.x, setup.terms.map_or(0, |terms| terms.settings));
        Self {
            trial: current.clone(),
            has_new_settings: true,
            stage: Stage::Looking,
            current,
            step: vec![0.0; n],
            merit: Merit::new(seed.aim, seed.scale, seed.slack),
            bearing: Bearing::default(),
            direction: Direction::new(shares, n),
            metric: Metric::new(setup, lore.curvatures, contest.is_some()),
            survey: None,
            search: LineSearch::default(),
            reach: FIRST_REACH,
            progress: Progress::new(),
            settling,
            contest,
            concession: None,
            evaluations: 0,
            iterations: 0,
            max_iterations: seed.max_iterations,
        }
    }

    /// The inputs of the relaxed problem that follow the variables.
    pub fn settings(&self) -> &[f64] {
        self.settling
            .as_ref()
            .map_or(&[], |settling| &settling.multipliers.settings)
    }

    pub fn has_conceded(&self) -> bool {
        self.concession.is_some()
    }

    /// Carries on in f64 from where f32 got to.
    pub fn change_engine(&mut self) {
        self.settling.iter_mut().for_each(Settling::change_engine);
        self.look_again();
    }

    /// Takes the evaluation of the trial. Returns how the descent ended, or else sets the next trial.
    pub fn advance(&mut self, setup: &Setup) -> Option<Status> {
        self.evaluations += 1;
        match self.stage {
            Stage::Looking => self.look(setup),
            Stage::Searching => self.judge_trial(setup),
            Stage::Surveying => self.carry_on_survey(setup),
            Stage::Probing(index) => {
                let settling = self.settling.as_mut().expect("only terms are probed");
                let next = settling.measure(setup, &self.current.x, index, &self.trial.arguments);
                self.obey(setup, next)
            }
        }
    }

    /// Takes the trial as the current point, without comparing it with anything.
    fn look(&mut self, setup: &Setup) -> Option<Status> {
        let is_finite = self.trial.prepare(setup.domain, self.merit.scale);
        std::mem::swap(&mut self.current, &mut self.trial);
        if !is_finite {
            return Some(if self.iterations == 0 {
                Status::NotFinite
            } else {
                Status::Stalled
            });
        }
        if self
            .settling
            .as_ref()
            .is_some_and(|settling| !settling.is_measured())
        {
            return self.obey(setup, Next::Probe(0));
        }
        if self.metric.curvatures.diagonal.is_empty() {
            self.guess_curvatures(setup);
        }
        self.merit.restart(&self.current);
        self.progress = Progress::new();
        self.turn(setup)
    }

    fn guess_curvatures(&mut self, setup: &Setup) {
        let widths = &setup.domain.width;
        let norm = |gradient: &Vec<f64>| {
            sum_of(gradient, widths, |slope, width| (slope * width).powi(2)).sqrt()
        };
        let length = mix(
            self.direction.shares,
            self.current.gradients.each_ref().map(norm),
        );
        let inverse = if length.is_normal() {
            FIRST_STEP / length
        } else {
            1.0
        };
        self.metric.curvatures.diagonal =
            widths.iter().map(|width| width * width * inverse).collect();
    }

    fn judge_trial(&mut self, setup: &Setup) -> Option<Status> {
        let shares = self.direction.shares;
        let is_finite = self.trial.prepare(setup.domain, self.merit.scale);
        let (first_penalty, first_slope) = self.merit.at(&self.current, shares, &self.step);
        let (penalty, slope) = self.merit.at(&self.trial, shares, &self.step);
        let shown = mix(shares, self.merit.changes(self.current.value, &self.trial)) + penalty
            - first_penalty;
        // A change that rounding hides is given by the slopes at both ends.
        let noise = self.noise(setup);
        let change = if shown.abs() > noise {
            shown
        } else {
            0.5 * (first_slope + slope)
        };
        let is_usable = is_finite
            && !(change < 0.0 && self.merit.is_above_ceiling(&self.trial, self.iterations));
        let step = self.search.step;
        let sample = is_usable.then_some(Sample {
            step,
            change,
            slope: slope / step,
        });
        match self.search.judge(sample, first_slope / step) {
            Verdict::Accept => {
                self.progress.step(-change, noise);
                self.learn_curvatures();
                self.accept_trial();
                self.turn(setup)
            }
            Verdict::Retry => self.move_to_trial(setup),
            Verdict::Fail => self.recover(setup),
        }
    }

    /// How far rounding blurs the merit.
    fn noise(&self, setup: &Setup) -> f64 {
        let epsilon = setup.precision.epsilon();
        mix(
            self.direction.shares,
            self.current.rounding(self.merit.scale, epsilon),
        ) + HIDDEN_ROUNDING * epsilon
    }

    fn learn_curvatures(&mut self) {
        let [first, second] = &self.trial.gradients;
        let [old_first, old_second] = &self.current.gradients;
        let shares = self.direction.shares;
        // Along a concave front the Lagrangian has negative curvature; the merit's penalty mends that.
        let across = dot(first, &self.step) - dot(second, &self.step);
        let bend = if self.bearing.one_sided {
            0.0
        } else {
            Merit::stiffness(shares) * across
        };
        // The direction has served, so its room holds the change in the gradient.
        let change = &mut self.direction.vector;
        for (j, change) in change.iter_mut().enumerate() {
            *change = mix(shares, [first[j] - old_first[j], second[j] - old_second[j]])
                + bend * (first[j] - second[j]);
        }
        let was_whole_step = self.search.is_unopposed() && self.search.step == 1.0;
        if !self.metric.learn(&self.step, change) && was_whole_step {
            self.metric.forget_pairs();
            self.metric.curvatures.lengthen(GROWTH);
        }
    }

    fn accept_trial(&mut self) {
        let least_reach = if self.search.is_unopposed() {
            self.reach
        } else {
            self.reach / GROWTH
        };
        self.reach = least_reach.max(GROWTH * self.search.step * self.bearing.length);
        std::mem::swap(&mut self.current, &mut self.trial);
        self.iterations += 1;
    }

    /// Chooses λ and the direction, and searches along it unless the descent is over.
    fn turn(&mut self, setup: &Setup) -> Option<Status> {
        let imbalance = self
            .merit
            .stand_at(&self.current, setup.precision.either(LEAST_SLACK));
        self.bearing =
            self.direction
                .choose(&self.current, setup.domain, &mut self.metric, imbalance);
        let is_on_target = self.bearing.one_sided || imbalance == Some(0.0);
        if is_on_target && self.is_critical(setup) && !self.owes_a_step(setup) {
            return self.come_to_rest(setup, Status::Converged);
        }
        if let Some(failure) = self.failure(setup) {
            return Some(failure);
        }
        if self.progress.has_ended(&self.bearing, setup.precision) {
            return self.give_up(setup);
        }
        if let Some(settling) = &mut self.settling {
            if self.stage == Stage::Looking {
                settling.restart(self.bearing.residual);
            } else if let Some(next) = settling.after_step(
                setup,
                &self.current,
                self.bearing.residual,
                self.direction.shares,
            ) {
                return self.obey(setup, next);
            }
        }
        // In f32 the differences would be mostly rounding.
        if self.metric.wants_survey() && setup.precision == Precision::Double {
            let survey = self.survey.insert(Survey::new(self.step.len()));
            survey.place_probe(setup, &self.current.x, &mut self.trial.x);
            self.stage = Stage::Surveying;
            return None;
        }
        self.begin_search(setup)
    }

    fn carry_on_survey(&mut self, setup: &Setup) -> Option<Status> {
        let survey = self.survey.as_mut().expect("a survey is under way");
        self.trial.prepare(setup.domain, self.merit.scale);
        let Some(hessian) = survey.take(
            &self.current,
            &self.trial,
            self.direction.shares,
            !self.bearing.one_sided,
        ) else {
            survey.place_probe(setup, &self.current.x, &mut self.trial.x);
            return None;
        };
        self.metric.take_survey(hessian);
        self.turn(setup)
    }

    fn owes_a_step(&mut self, setup: &Setup) -> bool {
        let owes = |settling: &mut Settling| {
            settling.owes_a_step(setup, &self.current, self.direction.shares)
        };
        self.stage == Stage::Looking && self.settling.as_mut().is_some_and(owes)
    }

    fn is_critical(&self, setup: &Setup) -> bool {
        let shares = self.direction.shares;
        let weight = mix(shares, self.merit.scale.map(f64::recip));
        let tolerance = setup
            .tolerance
            .filter(|_| setup.precision != Precision::Rough);
        stopping::is_critical(&self.bearing, shares, setup)
            && tolerance
                .is_none_or(|tolerance| self.bearing.raw_squared < tolerance * weight * weight)
    }

    fn failure(&mut self, setup: &Setup) -> Option<Status> {
        if self.iterations >= self.max_iterations {
            return Some(Status::MaxIterations);
        }
        if self.progress.has_diverged(setup.domain, &self.current.x) {
            return Some(Status::Diverged);
        }
        let contest = self.contest.as_ref()?;
        let lag = mix(
            self.direction.shares,
            self.merit.changes(contest.rival.value, &self.current),
        );
        self.concession =
            contest.concession(setup, &self.current.x, lag, &self.bearing, &self.progress);
        self.concession.map(|_| Status::Stalled)
    }

    fn begin_search(&mut self, setup: &Setup) -> Option<Status> {
        let bend = self.direction.first_bound(&self.current, setup.domain);
        self.search = LineSearch::new((self.reach / self.bearing.length).min(1.0), bend);
        self.stage = Stage::Searching;
        self.move_to_trial(setup)
    }

    fn move_to_trial(&mut self, setup: &Setup) -> Option<Status> {
        let domain = setup.domain;
        let ways = self.current.x.iter().zip(&self.direction.vector);
        let bounds = domain.lower.iter().zip(&domain.upper);
        let places = self.trial.x.iter_mut().zip(&mut self.step);
        for (((x, along), (&lower, &upper)), (trial, step)) in ways.zip(bounds).zip(places) {
            *trial = (x + self.search.step * along).max(lower).min(upper);
            *step = *trial - x;
        }
        if self.step.iter().all(|&step| step == 0.0) {
            self.recover(setup)
        } else {
            None
        }
    }

    /// After a search that found no lower point, tries again with the diagonal alone.
    fn recover(&mut self, setup: &Setup) -> Option<Status> {
        if self.metric.forget() {
            self.turn(setup)
        } else {
            self.give_up(setup)
        }
    }

    fn give_up(&mut self, setup: &Setup) -> Option<Status> {
        let is_critical =
            stopping::is_nearly_critical(&self.bearing, self.direction.shares, setup.precision);
        self.come_to_rest(
            setup,
            if is_critical {
                Status::Converged
            } else {
                Status::Stalled
            },
        )
    }

    /// Ends with `status`, unless the multipliers have yet to settle.
    fn come_to_rest(&mut self, setup: &Setup, status: Status) -> Option<Status> {
        let Some(settling) = &mut self.settling else {
            return Some(status);
        };
        let next = settling.at_rest(setup, &self.current, self.direction.shares, status);
        self.obey(setup, next)
    }

    fn obey(&mut self, setup: &Setup, next: Next) -> Option<Status> {
        if self
            .settling
            .as_mut()
            .is_some_and(|settling| std::mem::take(&mut settling.has_new_rates))
        {
            self.metric.forget_pairs();
        }
        match next {
            Next::End(status) => return Some(status),
            Next::Look => self.look_again(),
            Next::Probe(index) => {
                self.trial.x.clear();
                self.trial.x.extend(probes::point(
                    setup.domain,
                    &self.current.x,
                    index,
                    setup.precision,
                ));
                self.stage = Stage::Probing(index);
            }
        }
        None
    }

    fn look_again(&mut self) {
        self.trial.x.copy_from_slice(&self.current.x);
        self.has_new_settings = true;
        self.stage = Stage::Looking;
    }

    pub fn land(mut self, setup: &Setup, status: Status) -> Landing {
        let scale = self.merit.scale;
        let rounding = self.current.rounding(scale, setup.precision.epsilon());
        let error =
            (PROMISE_MARGIN * self.bearing.promise.abs()).min(setup.precision.either(MOST_ERROR));
        let matrix_work = self.metric.matrix_work;
        let mut lore = Lore {
            weights: [0, 1].map(|i| self.direction.shares[i] / scale[i]),
            curvatures: self.metric.bequeath(),
            ..Lore::default()
        };
        let mut violation = 0.0;
        if let (Some(settling), Some(terms)) = (&mut self.settling, setup.terms) {
            violation = settling.violation(setup, &self.current);
            settling.multipliers.teach(terms, &mut lore);
            if status == Status::Converged {
                snap_to_kinks(setup, &mut self.current.x);
            }
        }
        Landing {
            x: self.current.x,
            value: self.current.value,
            blur: [0, 1].map(|i| (rounding[i] + error) * scale[i]),
            status,
            concession: self.concession,
            violation: if status == Status::NotFinite {
                f64::INFINITY
            } else {
                violation
            },
            lore,
            iterations: self.iterations,
            evaluations: self.evaluations,
            matrix_work,
        }
    }
}
