//! A line search by safeguarded interpolation, for Armijo's condition.

use super::settings::line_search::{CURVATURE, CURVATURE_TRIALS, MOST_TRIALS, SAFEGUARD};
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
    /// The longest step that was too short, and the shortest that failed.
    short: Option<Sample>,
    long: Option<Sample>,
    trials: u32,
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
        self.long.is_none()
    }

    /// Takes the `trial`, or `None` for a point that is unusable. `first_slope` is the slope at step
    /// 0, towards that trial.
    pub fn tell(&mut self, trial: Option<Sample>, first_slope: f64) -> Trial {
        self.trials += 1;
        let lowers =
            |trial: &Sample| first_slope < 0.0 && trial.change <= ARMIJO * first_slope * trial.step;
        let failed_again = self.long.is_some() && trial.filter(lowers).is_none();
        if let Some(trial) = trial.filter(lowers) {
            // The slope turns further on, and only a step that gets there shows the curvature.
            let is_too_short = !off!("wolfe")
                && self.long.is_some_and(|long| long.slope > 0.0)
                && trial.slope < CURVATURE * first_slope;
            if !is_too_short || self.trials >= CURVATURE_TRIALS || self.step >= self.breakpoint {
                return Trial::Accepted;
            }
            self.short = Some(trial);
        } else {
            self.long = Some(trial.unwrap_or(Sample {
                step: self.step,
                change: f64::NAN,
                slope: f64::NAN,
            }));
        }
        if self.trials >= MOST_TRIALS {
            return Trial::Failed;
        }
        let origin = Sample {
            step: 0.0,
            change: 0.0,
            slope: first_slope,
        };
        let short = self
            .short
            .filter(|_| self.trials < CURVATURE_TRIALS)
            .unwrap_or(origin);
        let long = self.long.expect("a trial has failed");
        let mut next = minimiser(short, long);
        if !off!("failed_again") && failed_again {
            // The model has already misjudged this line once.
            next = next.min(0.5 * (short.step + long.step));
        }
        // The breakpoint may be what spoilt the trial, so the straight part gets its turn.
        self.step = if !off!("breakpoint") && self.step > self.breakpoint {
            next.max(self.breakpoint)
        } else {
            next
        };
        Trial::Rejected
    }
}

/// The minimiser of a model that runs straight from `short`, and then bends into a parabola in time
/// to match `long`. That is exact for a parabola, and for a line that meets a penalty.
fn minimiser(short: Sample, long: Sample) -> f64 {
    let width = long.step - short.step;
    let rise = long.change - short.change - short.slope * width;
    let turn = long.slope - short.slope;
    let curved = 2.0 * rise / turn;
    let share = if !(rise > 0.0 && short.slope < 0.0) {
        RETREAT
    } else if !off!("kinked_model") && turn > 0.0 && curved < width {
        1.0 - curved / width * long.slope / turn
    } else {
        -short.slope * width / (2.0 * rise)
    };
    let share = if long.slope > 0.0 {
        share
    } else {
        share.min(0.5)
    };
    let [least, most] = SAFEGUARD;
    short.step
        + width
            * if share.is_nan() {
                least
            } else {
                share.clamp(least, most)
            }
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
                Trial::Accepted => return Some((step, search.trials)),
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
    fn it_retreats_from_undefined_points_and_fails_on_a_wrong_slope() {
        assert_eq!(
            search(|t| (t < 0.1).then_some([-t, -1.0])),
            Some((0.0625, 3))
        );
        assert_eq!(search(|t| Some([t, -1.0])), None);
    }
}
