//! What all the descents of a batch share.

use crate::problem::Domain;
use crate::relax::Terms;

/// In f64 and in f32: a few times the root of the rounding, which balances it against curvature.
const PROBE: [f64; 2] = [1e-7, 1e-3];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Precision {
    /// In f64.
    Double,
    /// In f32, with the CPU core to finish afterwards.
    Rough,
    /// In f32 to the end, for a model that exists only on the GPU.
    Single,
}

impl Precision {
    pub fn epsilon(self) -> f64 {
        if self == Self::Double {
            f64::EPSILON
        } else {
            f32::EPSILON.into()
        }
    }

    /// The first for f64, and the second for f32.
    pub(super) fn either(self, [double, single]: [f64; 2]) -> f64 {
        if self == Self::Double { double } else { single }
    }

    /// The step of a finite difference, in widths.
    pub fn probe(self) -> f64 {
        self.either(PROBE)
    }
}

#[derive(Clone, Copy)]
pub struct Setup<'a> {
    pub domain: &'a Domain,
    /// The constraints and kinks, if there are any.
    pub terms: Option<&'a Terms>,
    /// The usual length of the gradient of each term's argument, in the places of the rates.
    pub lengths: &'a [f64],
    /// The usual length of each objective's gradient.
    pub units: [f64; 2],
    pub precision: Precision,
    /// The user's bound on the squared norm of the gradient combination, if any.
    pub tolerance: Option<f64>,
}
