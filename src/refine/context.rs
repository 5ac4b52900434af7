//! What all the subproblems of a batch share.

use super::scales::Scales;
use crate::evaluate::{Precision, Terms};
use crate::problem::Domain;

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub domain: &'a Domain,
    /// The constraints and kinks.
    pub terms: &'a Terms,
    pub scales: &'a Scales,
    pub precision: Precision,
    /// The user's bound on the squared norm of the gradient combination, if any.
    pub tolerance: Option<f64>,
    /// Whether the solutions must be more exact than a front needs: to be interpolated, picked or priced.
    pub is_strict: bool,
    /// Neither λ nor 1 - λ falls below this, so that an objective that is flat leaves the choice to the other.
    pub least_weight: f64,
}
