//! A line search by safeguarded interpolation, for Armijo's condition.

use super::settings::line_search::{MOST_TRIALS, SAFEGUARD, TRUSTED_FAILURES};
use crate::method::criteria::{ARMIJO, RETREAT};

/// The merit function at one step.
#[derive(Clone, Copy)]
pub struct Sample {
    pub step: f64,
    /// Its change since step 0.
    pub change: f64,
    pub slope: f64,
}

#[derive(Debug, PartialEq)]
pub enum Trial {
    Accepted,
    /// Try the new [`LineSearch::step`].
    Rejected,
    Failed,
}

#[derive(Default)]
pub struct LineSearch {
    pub step: f64,
    /// The step at which the path first meets a bound, and bends.
    breakpoint: f64,
    failures: u32,
}

impl LineSearch {
    pub fn new(step: f64, breakpoint: f64) -> Self {
        Self {
            step,
            breakpoint,
            ..Self::default()
        }
    }

    /// Whether no trial has failed.
    pub fn has_no_failure(&self) -> bool {
        self.failures == 0
    }

    /// Takes the `trial`, or `None` for a point that is unusable. `first_slope` is the slope at step
    /// 0, towards that trial.
    pub fn tell(&mut self, trial: Option<Sample>, first_slope: f64) -> Trial {
        let lowers =
            |trial: &Sample| first_slope < 0.0 && trial.change <= ARMIJO * first_slope * trial.step;
        if trial.as_ref().is_some_and(lowers) {
            return Trial::Accepted;
        }
        self.failures += 1;
        if self.failures >= MOST_TRIALS {
            return Trial::Failed;
        }
        let mut share = trial.map_or(RETREAT, |trial| minimiser(first_slope, trial));
        if self.failures > TRUSTED_FAILURES {
            share = share.min(0.5);
        }
        let next = share * self.step;
        // The breakpoint may be what spoilt the trial, so the straight part gets its turn.
        self.step = if self.step > self.breakpoint {
            next.max(self.breakpoint)
        } else {
            next
        };
        Trial::Rejected
    }
}

/// The minimiser, as a share of the `failed` step, of a model that runs straight and then bends into a
/// parabola in time to match it. That is exact for a parabola, and for a line that meets a penalty.
fn minimiser(first_slope: f64, failed: Sample) -> f64 {
    let rise = failed.change - first_slope * failed.step;
    let turn = failed.slope - first_slope;
    let curved = 2.0 * rise / (turn * failed.step);
    let share = if !(rise > 0.0 && first_slope < 0.0) {
        RETREAT
    } else if turn > 0.0 && curved < 1.0 {
        1.0 - curved * failed.slope / turn
    } else {
        -first_slope * failed.step / (2.0 * rise)
    };
    let [least, most] = SAFEGUARD;
    // `max` also replaces NaN.
    share
        .max(least)
        .min(if failed.slope > 0.0 { most } else { 0.5 })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The accepted step and the trials made, for a function that gives its change and its slope.
    fn search(line: impl Fn(f64) -> Option<[f64; 2]>) -> Option<(f64, u32)> {
        let mut search = LineSearch::new(1.0, f64::INFINITY);
        loop {
            let step = search.step;
            let sample = line(step).map(|[change, slope]| Sample {
                step,
                change,
                slope,
            });
            match search.tell(sample, line(0.0)?[1]) {
                Trial::Accepted => return Some((step, search.failures + 1)),
                Trial::Rejected => {}
                Trial::Failed => return None,
            }
        }
    }

    #[test]
    fn the_second_trial_is_the_minimiser_of_a_parabola() {
        let (step, trials) = search(|t| Some([t * (t - 0.2), 2.0 * t - 0.2])).unwrap();
        assert!((step - 0.1).abs() < 1e-12 && trials == 2);
    }

    #[test]
    fn the_second_trial_is_the_minimiser_of_a_line_that_meets_a_penalty() {
        let past = |t: f64| (t - 0.3).max(0.0);
        let line = |t| Some([50.0 * past(t).powi(2) - t, 100.0 * past(t) - 1.0]);
        let (step, trials) = search(line).unwrap();
        assert!((step - 0.31).abs() < 1e-12 && trials == 2);
    }

    #[test]
    fn it_comes_back_from_beside_a_pole() {
        let left = |t: f64| 1.0 + 1e-9 - t;
        let line = |t| {
            Some([
                0.1 / left(t) - 0.1 / left(0.0) - t,
                0.1 / left(t).powi(2) - 1.0,
            ])
        };
        let (step, trials) = search(line).unwrap();
        assert!(step < 0.9 && trials < 8);
    }

    #[test]
    fn it_retreats_from_undefined_points_and_fails_on_a_wrong_slope() {
        assert_eq!(
            search(|t| (t < 0.1).then_some([-t, -1.0])),
            Some((0.0625, 3))
        );
        assert_eq!(search(|t| Some([t, -1.0])), None);
    }
}
