//! The settings of a subproblem's solver, by machine. A pair gives the value for f64, and then for f32.
//! Distances are in widths of the variables' ranges, and changes of value in the objectives' ranges.

pub mod line_search {
    /// Interpolation has by then shrunk the step below rounding.
    pub const MOST_TRIALS: u32 = 30;
    /// The next trial lies within these shares of the way to one that failed, so that each makes progress.
    pub const SAFEGUARD: [f64; 2] = [1e-3, 0.99];
    /// Beside a pole the model is no guide, so after this many failures the step is at least halved.
    pub const TRUSTED_FAILURES: u32 = 3;
}

pub mod step {
    /// The first step when no curvature is known: short enough to stay in the start's basin.
    pub const FIRST_STEP: f64 = 0.02;
    /// The longest first step when one is known.
    pub const FIRST_BOUND: f64 = 0.2;
    /// Both suit objectives that change by up to this many ranges for each width.
    pub const USUAL_SLOPE: f64 = 3.0;
    /// The most by which a step may be longer than those before.
    pub const GROWTH: f64 = 4.0;
    /// The usual least weight of an objective, which is above the rounding of the other's.
    pub const LEAST_WEIGHT: f64 = 1e-14;
    /// The most times that the active set is chosen again for one direction; it may cycle.
    pub const ACTIVE_SET_PASSES: usize = 8;
    /// A step to a bound is this much longer, so that rounding does not leave the variable short of it.
    pub const OVERSHOOT: f64 = 1e-12;
    /// An infinite slope on a bound counts as this many ranges for each width.
    pub const INFINITE_SLOPE: f64 = 1e6;
}

pub mod merit {
    /// The penalty parameter for leaving the reference line, as a multiple of the lesser weight. It
    /// outweighs the curvature of all but the most concave fronts.
    pub const LINE_PENALTY: f64 = 10.0;
    /// The least distance from the line that is tolerated, since rounding hides less.
    pub const LEAST_SLACK: [f64; 2] = [0.0, 1e-5];
    /// A step may raise the larger excess by this much above its record at first. The allowance
    /// shrinks with every so many steps.
    pub const HEADROOM: f64 = 0.1;
    pub const HEADROOM_STEPS: u32 = 8;
    /// A formula is many operations, so its rounding is this many units in the last place.
    pub const ROUNDING_ULPS: f64 = 8.0;
    /// Cancellation inside a formula hides changes under this many times epsilon.
    pub const HIDDEN_ROUNDING: f64 = 100.0;
}

pub mod hessian {
    /// The most by which one step changes an element of the diagonal, beside the common factor.
    pub const DIAGONAL_CHANGE: f64 = 1e3;
    /// L-BFGS remembers from the first to the second of these steps, within so many numbers.
    pub const HISTORY: [usize; 2] = [3, 12];
    pub const HISTORY_NUMBERS: usize = 200_000;
    /// Up to this many variables a dense matrix is learnt by BFGS; with more it is first measured.
    pub const FEW_VARIABLES: usize = 64;
    /// Past this many variables a matrix would take more than 6 MB, and there is never one.
    pub const MOST_DENSE_VARIABLES: usize = 600;
    /// With constraints or kinks, a small matrix takes over once this many steps have scaled the diagonal.
    pub const SCALING_STEPS: usize = 3;
    /// Otherwise it waits until L-BFGS has proved slow: for this many steps, and then for as many as cost
    /// what inverting it would, which is one for each so many of its elements.
    pub const SLOW_STEPS: usize = 50;
    pub const ELEMENTS_PER_STEP: usize = 200;
    /// A large matrix is measured again after this many steps, and one more for each so many variables.
    pub const STALE_STEPS: [usize; 2] = [20, 8];
    /// A matrix that had to be dropped waits this many steps longer.
    pub const RECOVERY_STEPS: usize = 10;
    /// A matrix differs enough from the one inherited to be kept after this many steps, and one more for
    /// each so many variables.
    pub const DISTINCT_STEPS: [usize; 2] = [8, 4];
    /// A step multiplies by the matrix twice and updates it, at about this many operations an element.
    pub const WORK_PER_ELEMENT: f64 = 8.0;
    /// A step that shows less than this share of the expected curvature is taken to show this share
    /// (Powell's damping). So the matrix stays positive, and steps along a flat direction grow.
    pub const DAMPING: f64 = 0.1;
    /// A pivot under this share of its diagonal element is rounding.
    pub const LEAST_PIVOT: f64 = 1e-11;
    /// The share of its last estimate that stands for a curvature measured as none.
    pub const FLAT_SHARE: f64 = 1e-4;
}

pub mod stopping {
    use crate::method::criteria;

    /// The gradients must oppose to within this angle.
    pub const ANGLE: [f64; 2] = [criteria::ANGLE, 2e-4];
    /// Without multipliers, which would magnify the difference, this angle will do if the predicted
    /// decrease is also under this times the lesser weight.
    pub const SMOOTH_ANGLE: f64 = 2e-4;
    pub const SMOOTH_DECREASE: f64 = 2e-9;
    /// The angle that will do once no further progress can be made, or towards an anchor point.
    pub const COARSE_ANGLE: [f64; 2] = [criteria::ROUNDING_ANGLE, 3e-2];
    /// At an anchor point one gradient vanishes; it has done so when it is this small beside the other.
    pub const VANISHED: [f64; 2] = [1e-6, 1e-3];
    /// The angle is judged against the gradients, but at most against this many times the lesser weight.
    /// A variable far steeper than the front's range suggests would otherwise hide the others.
    pub const STEEPEST_REFERENCE: f64 = 4.0;
    /// A step this short, with a predicted decrease this small, changes nothing.
    pub const NEGLIGIBLE_STEP: [f64; 2] = [1e-11, 1e-7];
    pub const NEGLIGIBLE_DECREASE: [f64; 2] = [1e-16, 1e-8];
    /// Steps without progress after which the iteration has stagnated. A negligible one counts for several.
    pub const IDLE_STEPS: u32 = 16;
    pub const NEGLIGIBLE_IDLENESS: u32 = 4;
    /// It is progress when the merit falls by this many times its rounding.
    pub const CLEAR_DECREASE: f64 = 100.0;
    /// The error left is taken as this many times the last predicted decrease, but at most this.
    pub const ERROR_MARGIN: f64 = 100.0;
    pub const MOST_ERROR: [f64; 2] = [1e-9, 1e-6];
    /// The incumbent is out of reach when this many times the last decrease would not be enough, nor would
    /// a parabola of this curvature.
    pub const REMAINING_STEPS: f64 = 300.0;
    pub const LEAST_CURVATURE: f64 = 1e-3;
    /// A point is in the incumbent's basin within this share of the distance at which it began.
    pub const SAME_BASIN: f64 = 0.05;
}

pub mod multipliers {
    /// Every term's penalty at first, beside objectives whose gradients have length one.
    pub const FIRST_PENALTY: f64 = 30.0;
    /// A warm start is dropped if new ranges would multiply its penalties by less than this.
    pub const LEAST_RESCALING: f64 = 1e-6;
    /// An update should cut a term's residual to this share; if it does not, the penalty grows by a factor.
    pub const CONTRACTION: f64 = 0.25;
    pub const PENALTY_FACTOR: f64 = 6.0;
    /// A penalty of many more than this times the multiplier is ill-conditioned to no purpose.
    pub const PENALTY_PER_MULTIPLIER: f64 = 1e3;
    /// Past this, rounding in the term hides the objectives.
    pub const MOST_PENALTY: [f64; 2] = [1e13, 1e5];
    /// A violation that has stayed above this share of itself for this many updates will stay.
    pub const STANDSTILL: f64 = 0.97;
    pub const STANDSTILL_UPDATES: u32 = 7;
    /// A gradient's length is replaced by a new measurement if they differ by more than this factor.
    pub const LENGTH_FACTOR: f64 = 4.0;
    /// The lengths are measured again after a move of this distance.
    pub const REMEASURE_DISTANCE: f64 = 0.1;
    /// The multipliers are updated once the gradients' residual has fallen to this share. Sooner, the
    /// inner error would be taken for slow progress of the multipliers.
    pub const INNER_TOLERANCE: f64 = 2e-4;
    /// What the terms' residual should be.
    pub const TOLERANCE: [f64; 2] = [1e-10, 1e-5];
    pub const MOST_UPDATES: u32 = 60;
    /// The inner iteration is slow after this many steps, and this many for each variable.
    pub const SLOW_STEPS: [usize; 2] = [40, 3];
    /// To see whether a multiplier is unique, it is moved by up to this share: far more than prices must agree to.
    pub const DISTURBANCE: f64 = 0.6;
    /// A variable within this share of the feasible distance from its kink is put on it exactly.
    pub const SNAP_SHARE: f64 = 0.4;
}

pub mod batch {
    /// Deciding one round of one subproblem takes this many operations, and this many for each variable.
    pub const DECISION_WORK: [f64; 2] = [1500.0, 120.0];
    /// Points are evaluated about this many operations at a time, so that a stop is soon heeded.
    pub const BLOCK_WORK: f64 = 5e8;
    /// A thread is started only for at least this many operations in a round of the whole batch.
    pub const THREAD_WORK: f64 = 60_000.0;
    /// The subproblems that a GPU serves at once hold about this many inputs, and an input costs as much
    /// memory as this many elements of a dense matrix.
    pub const GPU_INPUTS: usize = 1 << 19;
    pub const ELEMENTS_PER_INPUT: usize = 64;
    /// More subproblems than this at once would add nothing to a GPU's throughput.
    pub const GPU_SLOTS: usize = 1 << 15;
    /// The most evaluations that a subproblem gets on a GPU before the CPU core takes it over.
    pub const GPU_EVALUATIONS: u32 = 400;
    /// A round trip is not worth it for fewer subproblems than this, or for under this share of a batch.
    pub const FEWEST_ON_GPU: usize = 24;
    pub const STRAGGLER_SHARE: f64 = 0.15;
    /// While subproblems have taken no more evaluations than this on average, finishing one in f64 would
    /// cost about as much as solving it.
    pub const EASY_EVALUATIONS: u64 = 8;
    /// The scales are medians over this many random points; fewer where they would pass so many numbers.
    pub const SCALE_SAMPLES: usize = 16;
    pub const SCALE_NUMBERS: usize = 400_000;
}
