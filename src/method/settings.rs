//! Which method runs, and what its decisions and the engines must agree on.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, choose};

/// How each start descends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// SFRCG with curvature scaling, predicted steps, restarts and bounds.
    #[default]
    Sfrcg,
    /// SFRCG as printed by Elboulqe and El Maghri.
    Classic,
    /// The steepest descent of Fliege and Svaiter.
    Sd,
    /// The Fletcher-Reeves method of Lucambio Pérez and Prudente.
    Fr,
}

impl Method {
    pub(crate) const ALL: [Self; 4] = [Self::Sfrcg, Self::Classic, Self::Sd, Self::Fr];
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(["sfrcg", "classic", "sd", "fr"][*self as usize])
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        choose("method", name, &Self::ALL)
    }
}

/// The first step, as a share of the start box's diagonal: long enough to measure a curvature, and
/// short enough to stay in the start's own valley.
const FIRST_STEP: f64 = 0.1;
/// In f32 a start aims at this share of the tolerance, so that the check in f64 agrees.
const F32_MARGIN: f64 = 0.9;
/// Lengths below these count as zero. In f64 the square of one is still a normal number, and in f32
/// its inverse leaves room to be multiplied.
const TINY: f64 = 1e-140;
const TINY_IN_F32: f64 = 1e-30;

/// What the decisions and the engines must agree on. It is fixed for the life of a solver.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub method: Method,
    /// On the squared norm of the gradient combination; `None` asks for the test without units.
    pub tolerance: Option<f64>,
    /// Whether the engine computes in f32.
    pub single: bool,
    pub variables: usize,
    pub bounded: bool,
    /// The width of the variables' ranges, if all have the same.
    pub common_width: Option<f64>,
    /// If set, the default method gives up on a start that takes this many steps without halving its
    /// distance from criticality.
    pub lingering_limit: Option<f64>,
}

impl Settings {
    /// Whether variables are measured in widths of their ranges.
    pub fn scaled(&self) -> bool {
        self.method == Method::Sfrcg
    }

    /// Whether the engine must measure criticality, because the other scalars do not give it.
    pub fn needs_residual(&self) -> bool {
        self.scaled() && self.tolerance.is_some() && (self.bounded || self.common_width.is_none())
    }

    /// Whether a trial can be rejected from its values alone, with nothing else learnt from it.
    pub fn screens(&self) -> bool {
        matches!(self.method, Method::Classic | Method::Sd)
    }

    pub fn epsilon(&self) -> f64 {
        if self.single {
            f32::EPSILON.into()
        } else {
            f64::EPSILON
        }
    }

    /// The length, in widths, of the first step.
    pub fn first_reach(&self) -> f64 {
        FIRST_STEP * (self.variables as f64).sqrt()
    }

    /// The tolerance to aim at.
    pub(super) fn target(&self) -> Option<f64> {
        self.tolerance.map(|tolerance| {
            if self.single {
                F32_MARGIN * tolerance
            } else {
                tolerance
            }
        })
    }

    /// A positive number below which lengths count as zero.
    pub(super) fn tiny(&self) -> f64 {
        if self.single { TINY_IN_F32 } else { TINY }
    }

    /// What stands in for infinity, which a GPU need not have.
    pub(super) fn huge(&self) -> f64 {
        1.0 / self.tiny()
    }
}
