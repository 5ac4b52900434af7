//! What things cost, in operations. Effort is decided by these counts and never by the clock, so
//! that a run can be repeated.

use super::evaluation::Evaluation;
use crate::problem::Evaluator;

/// Each cost has a fixed part, and one for each variable. Deciding a round of an aimed descent:
const AIMED_ROUND: f64 = 1500.0;
const AIMED_ROUND_PER_VARIABLE: f64 = 120.0;
/// Deciding a round of a start, which shares its instructions with seven others:
const START_ROUND: f64 = 100.0;
const START_ROUND_PER_VARIABLE: f64 = 30.0;
/// Evaluating a user's model, which cannot be seen into and is taken to be cheap:
const MODEL: f64 = 200.0;
const MODEL_PER_INPUT: f64 = 30.0;

/// The decisions in one round of one aimed descent.
pub fn round_overhead(variables: f64) -> f64 {
    AIMED_ROUND + AIMED_ROUND_PER_VARIABLE * variables
}

/// The decisions in one round of one start.
pub fn start_overhead(variables: f64) -> f64 {
    START_ROUND + START_ROUND_PER_VARIABLE * variables
}

/// One evaluation with both gradients.
pub fn of(evaluation: &Evaluation) -> f64 {
    let inputs = evaluation.inputs() as f64;
    match evaluation.problem.evaluator() {
        Evaluator::Formulas { program, .. } => program.work() + inputs,
        _ => MODEL + MODEL_PER_INPUT * inputs,
    }
}
