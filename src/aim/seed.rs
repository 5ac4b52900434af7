//! What an aimed descent begins with, and what it ends with.

use super::lore::Lore;
use crate::method::Status;

/// Where on the front a descent is to end.
#[derive(Clone, Copy, Debug)]
pub enum Aim {
    /// On the diagonal through the seed's own values.
    Here,
    /// On the diagonal through these values.
    Through([f64; 2]),
    /// Where the sum of the scaled objectives with these shares is least.
    Shares([f64; 2]),
}

#[derive(Clone)]
pub struct Seed {
    /// Within the bounds.
    pub x: Vec<f64>,
    pub aim: Aim,
    /// The length that counts as one unit of each objective: the front's span, once that is known.
    pub scale: [f64; 2],
    /// How far from its diagonal the descent may end, in scales.
    pub slack: f64,
    /// What its neighbours have learnt.
    pub lore: Option<Lore>,
    pub rival: Option<Rival>,
    pub max_iterations: u32,
}

/// A point that a descent is only worth finishing if it beats.
#[derive(Clone)]
pub struct Rival {
    pub value: [f64; 2],
    pub x: Vec<f64>,
}

/// Why a descent gave up against its rival.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Concession {
    /// It is on its way to the rival itself.
    SameValley,
    /// It is coming to rest elsewhere, and behind.
    WorseValley,
}

#[derive(Clone)]
pub struct Landing {
    pub x: Vec<f64>,
    /// Both objectives, as minimised. The solver replaces the relaxed values by the true ones.
    pub value: [f64; 2],
    /// How far each value may be from that of the exact optimum.
    pub blur: [f64; 2],
    pub status: Status,
    pub concession: Option<Concession>,
    /// How far it is from meeting its worst constraint, in widths; zero if it meets them all.
    pub violation: f64,
    pub lore: Lore,
    pub iterations: u32,
    pub evaluations: u32,
    /// The operations spent on a dense matrix, which the evaluations do not show.
    pub matrix_work: f64,
}

impl Landing {
    /// Whether it is a design that the user could have, converged or not.
    pub fn is_feasible(&self) -> bool {
        self.violation == 0.0 && self.value.iter().all(|value| value.is_finite())
    }
}
