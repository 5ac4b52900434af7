//! Armijo's test along a direction, and the choice of the next trial.

/// The share of the promised decrease that a step must deliver.
const ARMIJO: f64 = 1e-4;
/// A step short of one that failed is too short while this share of the first slope remains.
const STILL_STEEP: f64 = 0.9;
/// Trials after which any decrease will do, and after which the search has failed.
const CHOOSY_TRIALS: u32 = 6;
const MOST_TRIALS: u32 = 30;
/// The next trial lies within these shares of the way to one that failed.
const BRACKET_SHARES: [f64; 2] = [1e-3, 0.99];
/// The share to go back to from a point where the problem is undefined.
const RETREAT: f64 = 0.25;

/// The merit function at one step.
#[derive(Clone, Copy)]
pub struct Sample {
    pub step: f64,
    /// Its change since step 0.
    pub change: f64,
    pub slope: f64,
}

pub enum Verdict {
    Accept,
    /// Try the new [`LineSearch::step`].
    Retry,
    Fail,
}

#[derive(Default)]
pub struct LineSearch {
    pub step: f64,
    /// The step at which the path first meets a bound, and bends.
    bend: f64,
    /// The longest step that was too short, and the shortest that failed.
    short: Option<Sample>,
    long: Option<Sample>,
    trials: u32,
}

impl LineSearch {
    pub fn new(step: f64, bend: f64) -> Self {
        Self {
            step,
            bend,
            ..Self::default()
        }
    }

    /// Whether no trial has failed.
    pub fn is_unopposed(&self) -> bool {
        self.long.is_none()
    }

    /// Judges the `trial`, or `None` for a point that is unusable. `first_slope` is the slope at step
    /// 0, towards that trial.
    pub fn judge(&mut self, trial: Option<Sample>, first_slope: f64) -> Verdict {
        self.trials += 1;
        let lowers =
            |trial: &Sample| first_slope < 0.0 && trial.change <= ARMIJO * first_slope * trial.step;
        let failed_again = self.long.is_some() && trial.filter(lowers).is_none();
        if let Some(trial) = trial.filter(lowers) {
            // A wall lies ahead. Only a step that reaches it shows its curvature.
            let before_a_wall = self.long.is_some_and(|long| long.slope > 0.0)
                && trial.slope < STILL_STEEP * first_slope;
            if !before_a_wall || self.trials >= CHOOSY_TRIALS || self.step >= self.bend {
                return Verdict::Accept;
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
            return Verdict::Fail;
        }
        let origin = Sample {
            step: 0.0,
            change: 0.0,
            slope: first_slope,
        };
        let short = self
            .short
            .filter(|_| self.trials < CHOOSY_TRIALS)
            .unwrap_or(origin);
        let long = self.long.expect("a trial has failed");
        let mut next = minimiser(short, long);
        if failed_again {
            // The model has already misjudged this line once.
            next = next.min(0.5 * (short.step + long.step));
        }
        // The bend may be what spoilt the trial, so the straight part gets its turn.
        self.step = if self.step > self.bend {
            next.max(self.bend)
        } else {
            next
        };
        Verdict::Retry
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
    } else if turn > 0.0 && curved < width {
        1.0 - curved / width * long.slope / turn
    } else {
        -short.slope * width / (2.0 * rise)
    };
    let share = if long.slope > 0.0 {
        share
    } else {
        share.min(0.5)
    };
    let [least, most] = BRACKET_SHARES;
    short.step
        + width
            * if share.is_nan() {
                least
            } else {
                share.clamp(least, most)
            }
}
