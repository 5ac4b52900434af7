//! When a descent updates its multipliers, and when they have settled.

use super::lore::Lore;
use super::multipliers::{self, Multipliers};
use super::point::Point;
use super::probes;
use super::setup::Setup;
use crate::method::Status;
use crate::relax::Terms;

/// The multipliers are updated once the gradients' residual has fallen to this share. Sooner, the
/// error of the descent would be taken for slow progress of the multipliers.
const LOOSE_REST: f64 = 2e-4;
/// Distances in widths, in f64 and in f32: what the terms' residual should be, and what it must be.
const TOLERANCE: [f64; 2] = [1e-10, 1e-5];
const FEASIBLE: [f64; 2] = [1e-9, 1e-5];
/// Where the lesser share is under this, the front is so flat that the tolerance shrinks with it, down
/// to what rounding allows.
const FLAT_SHARE: f64 = 1e-4;
const FINEST_TOLERANCE: f64 = 1e-14;
/// Updates after which a feasible point will do, and after which the descent has failed.
const CHOOSY_UPDATES: u32 = 30;
/// The most updates spent on getting from the usual tolerance to a finer one.
const FINE_UPDATES: u32 = 4;
const MOST_UPDATES: u32 = 60;
/// A descent crawls if it has not come to rest in this many steps, and this many for each variable.
const CRAWL_STEPS: [usize; 2] = [40, 3];
/// The arguments' lengths are measured again after a move of this many widths.
const REMEASURE_DISTANCE: f64 = 0.1;
/// A variable within this share of the feasible distance from its kink is put on it exactly.
const SNAP_SHARE: f64 = 0.4;

/// What the multipliers ask of a descent.
pub enum Next {
    /// Evaluate the current point again, with the new settings.
    Look,
    /// Evaluate this probe beside it.
    Probe(u32),
    End(Status),
}

pub struct Settling {
    pub multipliers: Multipliers,
    /// Whether a rate has changed since the descent last cleared this.
    pub has_new_rates: bool,
    updates: u32,
    /// Updates made within the usual tolerance, for the sake of a finer one.
    fine_updates: u32,
    /// The residual of the gradients at which to update next.
    loose_rest: f64,
    steps_since_look: usize,
    /// Where the arguments' lengths were last measured; empty if they never were.
    measured_at: Vec<f64>,
    has_confirmed_lengths: bool,
    base_arguments: Vec<f64>,
    squares: Vec<f64>,
}

fn terms<'a>(setup: &Setup<'a>) -> &'a Terms {
    setup
        .terms
        .expect("only a problem with terms has multipliers")
}

impl Settling {
    /// `lore` is in the units of `scale`. Its lengths hold at `measured_at`, unless that is empty.
    pub fn new(setup: &Setup, lore: &Lore, scale: [f64; 2], measured_at: &[f64]) -> Self {
        Self {
            multipliers: Multipliers::new(terms(setup), lore, scale),
            has_new_rates: false,
            updates: 0,
            fine_updates: 0,
            loose_rest: f64::INFINITY,
            steps_since_look: 0,
            measured_at: measured_at.to_vec(),
            has_confirmed_lengths: false,
            base_arguments: vec![],
            squares: vec![],
        }
    }

    pub fn is_measured(&self) -> bool {
        !self.measured_at.is_empty()
    }

    /// Forgets what may only have been the rounding of f32.
    pub fn change_engine(&mut self) {
        self.updates = 0;
        self.fine_updates = 0;
        self.has_confirmed_lengths = false;
        self.multipliers.forget_setbacks();
    }

    /// Notes the residual of the gradients under new settings.
    pub fn restart(&mut self, residual: f64) {
        self.loose_rest = LOOSE_REST * residual;
        self.steps_since_look = 0;
    }

    /// After a step of a descent that is not yet at rest. `None` lets it go on.
    pub fn after_step(
        &mut self,
        setup: &Setup,
        point: &Point,
        residual: f64,
        shares: [f64; 2],
    ) -> Option<Next> {
        if residual <= self.loose_rest && !self.has_settled(setup, point, shares) {
            return Some(self.update(setup, point));
        }
        self.steps_since_look += 1;
        if self.steps_since_look < CRAWL_STEPS[0] + CRAWL_STEPS[1] * point.x.len() {
            return None;
        }
        self.steps_since_look = 0;
        self.has_new_rates = self
            .multipliers
            .widen_valley(terms(setup), &point.arguments);
        self.has_new_rates.then_some(Next::Look)
    }

    /// For a descent that is at rest, and would end with `status`.
    pub fn at_rest(
        &mut self,
        setup: &Setup,
        point: &Point,
        shares: [f64; 2],
        status: Status,
    ) -> Next {
        if !self.has_settled(setup, point, shares) {
            return self.update(setup, point);
        }
        // A length from a steeper place would hide a violation. So a point that is feasible only by
        // lengths above the usual ones has them measured where it stands.
        let usual_violation = multipliers::violation(terms(setup), &point.arguments, setup.lengths);
        if usual_violation > feasible(setup)
            && !std::mem::replace(&mut self.has_confirmed_lengths, true)
        {
            return Next::Probe(0);
        }
        Next::End(status)
    }

    /// Whether an update has yet to take effect, so that a step is due however small the gradients are.
    pub fn owes_a_step(&mut self, setup: &Setup, point: &Point, shares: [f64; 2]) -> bool {
        self.updates > 0 && !self.has_settled(setup, point, shares)
    }

    fn has_settled(&mut self, setup: &Setup, point: &Point, shares: [f64; 2]) -> bool {
        let residual = self.residual(setup, point);
        let enough = if self.updates >= CHOOSY_UPDATES {
            feasible(setup)
        } else if self.fine_updates >= FINE_UPDATES {
            setup.precision.either(TOLERANCE)
        } else {
            tolerance(setup, shares)
        };
        residual <= enough
    }

    /// How far the point is from where the multipliers would stay as they are, in widths.
    fn residual(&mut self, setup: &Setup, point: &Point) -> f64 {
        self.multipliers.residual(terms(setup), &point.arguments)
    }

    fn update(&mut self, setup: &Setup, point: &Point) -> Next {
        if self.updates >= MOST_UPDATES || self.multipliers.is_hopeless() {
            let is_violated =
                self.multipliers.violation(terms(setup), &point.arguments) > feasible(setup);
            return Next::End(if is_violated {
                Status::Infeasible
            } else {
                Status::Stalled
            });
        }
        self.updates += 1;
        let enough = setup.precision.either(TOLERANCE);
        self.fine_updates += u32::from(self.residual(setup, point) <= enough);
        self.has_new_rates =
            self.multipliers
                .update(terms(setup), &point.arguments, enough, setup.precision);
        let widths = &setup.domain.width;
        let has_moved =
            |j: usize| (point.x[j] - self.measured_at[j]).abs() > REMEASURE_DISTANCE * widths[j];
        if (0..widths.len()).any(has_moved) {
            Next::Probe(0)
        } else {
            Next::Look
        }
    }

    /// Takes the arguments at probe `index` beside `x`.
    pub fn measure(&mut self, setup: &Setup, x: &[f64], index: u32, arguments: &[f64]) -> Next {
        if index == 0 {
            self.base_arguments = arguments.to_vec();
            self.squares = vec![0.0; arguments.len()];
        } else {
            probes::add_squares(
                terms(setup),
                &self.base_arguments,
                arguments,
                setup.precision,
                &mut self.squares,
            );
        }
        if index < probes::COUNT {
            return Next::Probe(index + 1);
        }
        self.has_new_rates |= self.multipliers.remeasure(terms(setup), &self.squares);
        self.measured_at = x.to_vec();
        Next::Look
    }

    /// How far the point may be from meeting its worst constraint, in widths; zero if it meets them all.
    pub fn violation(&mut self, setup: &Setup, point: &Point) -> f64 {
        let terms = terms(setup);
        let mut violation = self.multipliers.violation(terms, &point.arguments);
        // A constraint's value is exact only once the kinks inside it have settled.
        if terms.constraints().next().is_some() {
            violation = violation.max(self.multipliers.kink_residual(terms, &point.arguments));
        }
        if violation > feasible(setup) {
            violation
        } else {
            0.0
        }
    }
}

fn tolerance(setup: &Setup, shares: [f64; 2]) -> f64 {
    let flatness = (shares[0].min(shares[1]) / FLAT_SHARE).min(1.0);
    setup.precision.either([
        (TOLERANCE[0] * flatness).max(FINEST_TOLERANCE),
        TOLERANCE[1],
    ])
}

fn feasible(setup: &Setup) -> f64 {
    setup.precision.either(FEASIBLE)
}

/// Makes variables that have settled on a kink at zero exactly zero.
pub fn snap_to_kinks(setup: &Setup, x: &mut [f64]) {
    let domain = setup.domain;
    for j in terms(setup)
        .list
        .iter()
        .filter_map(|term| term.zeroes)
        .flat_map(|slice| slice.positions())
    {
        if x[j].abs() <= SNAP_SHARE * feasible(setup) * domain.width[j] {
            x[j] = 0f64.clamp(domain.lower[j], domain.upper[j]);
        }
    }
}
