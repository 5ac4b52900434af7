//! Where one group's vectors lie in its frame.

use crate::method::Settings;
use crate::simd::{Lanes, Simd};

pub struct Vectors<'a, S: Simd> {
    pub trial: &'a mut [Lanes<S>],
    pub g1: &'a mut [Lanes<S>],
    pub g2: &'a mut [Lanes<S>],
    pub x: &'a mut [Lanes<S>],
    pub p: &'a mut [Lanes<S>],
    /// The combination that p was built from. Only the default method has it.
    pub previous: &'a mut [Lanes<S>],
    /// Free, or which bound holds it. Only a bounded problem has it.
    pub role: &'a mut [Lanes<S>],
    pub memory: &'a mut Memory<S>,
}

/// What a group's engine keeps between rounds.
#[derive(Clone, Copy)]
pub struct Memory<S: Simd> {
    /// The two parts of r in `g2 = r g1 + q`. The default method stores q itself, in place of g2.
    pub r: [Lanes<S>; 2],
    pub step: Lanes<S>,
    pub reach: [Lanes<S>; 2],
    /// The weight that last balanced the projected direction.
    pub balance: Lanes<S>,
}

/// How many vectors a group needs besides those of evaluation.
pub fn vector_count(settings: &Settings) -> usize {
    2 + usize::from(settings.scaled()) + usize::from(settings.bounded)
}

impl<'a, S: Simd> Vectors<'a, S> {
    #[inline(always)]
    pub fn new(
        frame: &'a mut [Lanes<S>],
        spare: usize,
        settings: &Settings,
        memory: &'a mut Memory<S>,
    ) -> Self {
        let n = settings.variables;
        let (evaluation, own) = frame.split_at_mut(spare);
        let (trial, rest) = evaluation.split_at_mut(n);
        let (g1, rest) = rest.split_at_mut(n);
        let (x, own) = own.split_at_mut(n);
        let (p, own) = own.split_at_mut(n);
        let (previous, own) = own.split_at_mut(if settings.scaled() { n } else { 0 });
        let role = &mut own[..if settings.bounded { n } else { 0 }];
        Self {
            trial,
            g1,
            g2: &mut rest[..n],
            x,
            p,
            previous,
            role,
            memory,
        }
    }
}
