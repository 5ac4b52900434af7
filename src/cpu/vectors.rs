//! One group's vectors: the move to a trial point, and the scalars reported from it.
//! `shaders/vectors.wgsl` is the GPU's twin.

use super::bounds;
use crate::method::{Command, Mask, Real, Report, Settings, both};
use crate::problem::Domain;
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
pub fn count(settings: &Settings) -> usize {
    2 + usize::from(settings.scaled()) + usize::from(settings.bounded)
}

impl<'a, S: Simd> Vectors<'a, S> {
    #[inline(always)]
    pub fn new(frame: &'a mut [Lanes<S>], spare: usize, settings: &Settings, memory: &'a mut Memory<S>) -> Self {
        let n = settings.variables;
        let (evaluation, own) = frame.split_at_mut(spare);
        let (trial, rest) = evaluation.split_at_mut(n);
        let (g1, rest) = rest.split_at_mut(n);
        let (x, own) = own.split_at_mut(n);
        let (p, own) = own.split_at_mut(n);
        let (previous, own) = own.split_at_mut(if settings.scaled() { n } else { 0 });
        let role = &mut own[..if settings.bounded { n } else { 0 }];
        Self { trial, g1, g2: &mut rest[..n], x, p, previous, role, memory }
    }

    /// Carries out a command of one of the paper's methods.
    #[inline(always)]
    pub fn advance(&mut self, command: &Command<Lanes<S>>) {
        let (accept, step) = (command.accept.gt(0.0), command.step);
        let [r, r_rest] = self.memory.r;
        let by_q = -command.theta * command.g[1];
        let by_g1 = -command.theta * command.g[0] - by_q * r_rest;
        let moves = step.gt(0.0);
        for j in 0..self.x.len() {
            let q = (-r).mul_add(self.g1[j], self.g2[j]);
            let turned = by_g1.mul_add(self.g1[j], by_q.mul_add(q, command.beta * self.p[j]));
            let (mut x, p) = (self.x[j], accept.pick(moves.pick(turned, 0.0), self.p[j]));
            x.set(accept, self.trial[j]);
            (self.x[j], self.p[j], self.trial[j]) = (x, p, step.mul_add(p, x));
        }
    }

    /// Carries out a command of the default method.
    #[inline(always)]
    pub fn advance_scaled(&mut self, command: &Command<Lanes<S>>, domain: &Domain, bounded: bool) {
        let (accept, moves) = (command.accept.gt(0.0), command.step.gt(0.0));
        for j in 0..self.x.len() {
            let g = command.g[0].mul_add(self.g1[j], command.g[1] * self.g2[j]);
            let mut turned = (-command.theta).mul_add(g, command.beta * self.p[j]);
            if bounded {
                turned = turned + bounds::snap(domain, j, self.trial[j], self.role[j]);
            }
            self.x[j].set(accept, self.trial[j]);
            self.p[j].set(accept, moves.pick(turned, 0.0));
            self.previous[j].set(accept, moves.pick(g, 0.0));
            self.trial[j] = (command.step * domain.width[j]).mul_add(self.p[j], self.x[j]);
        }
        if bounded {
            bounds::confine(self, command, domain);
        }
    }

    #[inline(always)]
    pub fn retry(&mut self, step: Lanes<S>) {
        for j in 0..self.x.len() {
            self.trial[j] = step.mul_add(self.p[j], self.x[j]);
        }
    }

    /// The report for one of the paper's methods. The second pass measures q itself, which stays
    /// accurate when the gradients are nearly parallel.
    #[inline(always)]
    pub fn survey(&mut self, report: &mut Report<Lanes<S>>) {
        let zero = report.norm.constant(0.0);
        let [mut g1_g1, mut g1_g2, mut g1_p, mut p_p] = [zero; 4];
        for j in 0..self.x.len() {
            let (g1, p) = (self.g1[j], self.p[j]);
            (g1_g1, g1_g2) = (g1.mul_add(g1, g1_g1), g1.mul_add(self.g2[j], g1_g2));
            (g1_p, p_p) = (g1.mul_add(p, g1_p), p.mul_add(p, p_p));
        }
        let inverse = g1_g1.gt(f64::MIN_POSITIVE).pick(zero.constant(1.0) / g1_g1, 0.0);
        let (r, [mut q_g1, mut q_q, mut q_p]) = (g1_g2 * inverse, [zero; 3]);
        for j in 0..self.x.len() {
            let q = (-r).mul_add(self.g1[j], self.g2[j]);
            (q_g1, q_q, q_p) = (q.mul_add(self.g1[j], q_g1), q.mul_add(q, q_q), q.mul_add(self.p[j], q_p));
        }
        let r_rest = q_g1 * inverse;
        let (q_q, q_p) = (q_q - r_rest * q_g1, q_p - r_rest * g1_p);
        let q_q = q_q.lt(0.0).pick(0.0, q_q);
        self.memory.r = [r, r_rest];
        (report.norm, report.across, report.p_squared) = (g1_g1.sqrt(), q_q.sqrt(), p_p);
        report.along = r * report.norm;
        report.p = [g1_p * inverse * report.norm, q_p.over(report.across, 0.0)];
    }

    /// The report for the default method. It leaves the free parts of g1 and q in `g1` and `g2`.
    #[inline(always)]
    pub fn survey_scaled(&mut self, report: &mut Report<Lanes<S>>, domain: &Domain, settings: &Settings) {
        let zero = report.norm.constant(0.0);
        let (mut size, mut p_p) = (zero, zero);
        for j in 0..self.x.len() {
            // A fixed variable has no slope, even where the formula's is infinite.
            let width = domain.width[j];
            (self.g1[j], self.g2[j]) =
                if width > 0.0 { (self.g1[j] * width, self.g2[j] * width) } else { (zero, zero) };
            let z = self.trial[j] * if width > 0.0 { 1.0 / width } else { 0.0 };
            (size, p_p) = (z.mul_add(z, size), self.p[j].mul_add(self.p[j], p_p));
        }
        (report.size, report.p_squared) = (size.sqrt(), p_p);
        if settings.bounded {
            bounds::choose_free(self, report, domain, settings);
        }
        if settings.needs_residual() {
            report.residual = bounds::residual(self, domain, settings.bounded);
        }

        let (mut g1_g1, mut g1_g2) = (zero, zero);
        for j in 0..self.x.len() {
            if settings.bounded {
                let held = !bounds::is_free(self.role[j]);
                self.g1[j].set(held, 0.0);
                self.g2[j].set(held, 0.0);
            }
            (g1_g1, g1_g2) = (self.g1[j].mul_add(self.g1[j], g1_g1), self.g1[j].mul_add(self.g2[j], g1_g2));
        }
        let inverse = g1_g1.gt(f64::MIN_POSITIVE).pick(zero.constant(1.0) / g1_g1, 0.0);
        let (r, mut q_g1) = (g1_g2 * inverse, zero);
        for j in 0..self.x.len() {
            self.g2[j] = (-r).mul_add(self.g1[j], self.g2[j]);
            q_g1 = self.g2[j].mul_add(self.g1[j], q_g1);
        }
        let r_rest = q_g1 * inverse;
        let (mut q_q, mut p, mut previous) = (zero, [zero; 2], [zero; 2]);
        for j in 0..self.x.len() {
            self.g2[j] = (-r_rest).mul_add(self.g1[j], self.g2[j]);
            let basis = [self.g1[j], self.g2[j]];
            q_q = basis[1].mul_add(basis[1], q_q);
            p = both!(|k| basis[k].mul_add(self.p[j], p[k]));
            previous = both!(|k| basis[k].mul_add(self.previous[j], previous[k]));
        }
        (report.norm, report.across) = (g1_g1.sqrt(), q_q.sqrt());
        report.along = r * report.norm;
        let inverses = [inverse * report.norm, zero.constant(1.0).over(report.across, 0.0)];
        report.p = both!(|k| p[k] * inverses[k]);
        report.previous = both!(|k| previous[k] * inverses[k]);
    }
}
