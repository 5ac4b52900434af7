//! Turns a problem with constraints or kinks into a smooth one that has only bounds.
//!
//! Each constraint and each kink becomes a [`Term`], which is smooth once it is given multipliers
//! and a rate. Those are the *settings*: further inputs of the relaxed problem, after the variables.
//! The engines evaluate it like any other. When the multipliers no longer change, it has the same
//! value and the same optimum as the user's problem. `docs/constraints.md` gives the method.
//!
//! | job | module |
//! | --- | --- |
//! | what a term is, and where its settings lie | `terms` |
//! | find the kinks of formulas | `ranges`, `kinks` |
//! | relax formulas, a model in Rust, or one in WGSL | `formulas`, `model`, `wgsl` |

mod formulas;
mod kinks;
mod model;
mod ranges;
mod terms;
mod wgsl;

pub use formulas::readout;
pub use terms::{Set, Term, Terms};
pub use wgsl::without_constraints;

use crate::error::Result;
use crate::problem::{Evaluator, Problem};

pub struct Relaxation {
    /// Its inputs are the variables and then the settings. Its first gradient holds each term's
    /// argument in the place of that term's multipliers.
    pub problem: Problem,
    pub terms: Terms,
}

/// `None` for a problem that needs no relaxing.
pub fn relax(problem: &Problem) -> Result<Option<Relaxation>> {
    let Some((evaluator, terms)) = build(problem, None)? else {
        return Ok(None);
    };
    Ok(Some(Relaxation {
        problem: problem.stand_in(terms.settings, evaluator),
        terms,
    }))
}

/// The relaxed problem with `settings` built in, so that its inputs are the variables alone.
pub fn with_settings(problem: &Problem, settings: &[f64]) -> Result<Problem> {
    let built = build(problem, Some(settings))?;
    Ok(built.map_or_else(
        || problem.clone(),
        |(evaluator, _)| problem.stand_in(0, evaluator),
    ))
}

fn build(problem: &Problem, fixed: Option<&[f64]>) -> Result<Option<(Evaluator, Terms)>> {
    if let Evaluator::Formulas { program, .. } = problem.evaluator() {
        return formulas::relax(problem, program, fixed);
    }
    if problem.constraints().is_empty() {
        return Ok(None);
    }
    let mut terms = Terms::new();
    for (index, constraint) in problem.constraints().iter().enumerate() {
        terms.push_constraint(index, constraint);
    }
    let evaluator = match problem.evaluator() {
        Evaluator::Wgsl(source) => Evaluator::Wgsl(wgsl::relax(problem, source, &terms, fixed)?),
        _ => Evaluator::Rust(Box::new(model::Relaxed::new(problem, &terms, fixed))),
    };
    Ok(Some((evaluator, terms)))
}
