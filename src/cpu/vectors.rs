//! One group's vectors: the move to a trial point, and the scalars reported from it.
//! `shaders/vectors.wgsl` is the GPU's twin.

use super::bounds;
use super::group::Vectors;
use crate::method::{Command, Mask, Real, Report, Settings, both};
use crate::problem::Domain;
use crate::simd::{Lanes, Simd};

impl<S: Simd> Vectors<'_, S> {
    /// Carries out a command of one of the paper's methods.
    #[inline(always)]
    pub fn advance(&mut self, command: &Command<Lanes<S>>) {
        let accept = command.accept.gt(0.0);
        let step = command.step;
        let [r, r_rest] = self.memory.r;
        let by_q = -command.theta * command.g[1];
        let by_g1 = -command.theta * command.g[0] - by_q * r_rest;
        let moves = step.gt(0.0);
        for j in 0..self.x.len() {
            let q = (-r).mul_add(self.g1[j], self.g2[j]);
            let turned = by_g1.mul_add(self.g1[j], by_q.mul_add(q, command.beta * self.p[j]));
            let mut x = self.x[j];
            let p = accept.pick(moves.pick(turned, 0.0), self.p[j]);
            x.set(accept, self.trial[j]);
            self.x[j] = x;
            self.p[j] = p;
            self.trial[j] = step.mul_add(p, x);
        }
    }

    /// Carries out a command of the default method.
    #[inline(always)]
    pub fn advance_scaled(&mut self, command: &Command<Lanes<S>>, domain: &Domain, bounded: bool) {
        let accept = command.accept.gt(0.0);
        let moves = command.step.gt(0.0);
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
            let g1 = self.g1[j];
            let p = self.p[j];
            g1_g1 = g1.mul_add(g1, g1_g1);
            g1_g2 = g1.mul_add(self.g2[j], g1_g2);
            g1_p = g1.mul_add(p, g1_p);
            p_p = p.mul_add(p, p_p);
        }
        let inverse = g1_g1
            .gt(f64::MIN_POSITIVE)
            .pick(zero.constant(1.0) / g1_g1, 0.0);
        let r = g1_g2 * inverse;
        let [mut q_g1, mut q_q, mut q_p] = [zero; 3];
        for j in 0..self.x.len() {
            let q = (-r).mul_add(self.g1[j], self.g2[j]);
            q_g1 = q.mul_add(self.g1[j], q_g1);
            q_q = q.mul_add(q, q_q);
            q_p = q.mul_add(self.p[j], q_p);
        }
        let r_rest = q_g1 * inverse;
        let q_q = q_q - r_rest * q_g1;
        let q_p = q_p - r_rest * g1_p;
        let q_q = q_q.lt(0.0).pick(0.0, q_q);
        self.memory.r = [r, r_rest];
        report.norm = g1_g1.sqrt();
        report.across = q_q.sqrt();
        report.p_squared = p_p;
        report.along = r * report.norm;
        report.p = [g1_p * inverse * report.norm, q_p.over(report.across, 0.0)];
    }

    /// The report for the default method. It leaves the free parts of g1 and q in `g1` and `g2`.
    #[inline(always)]
    pub fn survey_scaled(
        &mut self,
        report: &mut Report<Lanes<S>>,
        domain: &Domain,
        settings: &Settings,
    ) {
        let zero = report.norm.constant(0.0);
        let mut size = zero;
        let mut p_p = zero;
        for j in 0..self.x.len() {
            // A fixed variable has no slope, even where the formula's is infinite.
            let width = domain.width[j];
            (self.g1[j], self.g2[j]) = if width > 0.0 {
                (self.g1[j] * width, self.g2[j] * width)
            } else {
                (zero, zero)
            };
            let z = self.trial[j] * if width > 0.0 { 1.0 / width } else { 0.0 };
            size = z.mul_add(z, size);
            p_p = self.p[j].mul_add(self.p[j], p_p);
        }
        report.size = size.sqrt();
        report.p_squared = p_p;
        if settings.bounded {
            bounds::choose_free(self, report, domain, settings);
        }
        if settings.needs_residual() {
            report.residual = bounds::residual(self, domain, settings.bounded);
        }

        let mut g1_g1 = zero;
        let mut g1_g2 = zero;
        for j in 0..self.x.len() {
            if settings.bounded {
                let held = !bounds::is_free(self.role[j]);
                self.g1[j].set(held, 0.0);
                self.g2[j].set(held, 0.0);
            }
            g1_g1 = self.g1[j].mul_add(self.g1[j], g1_g1);
            g1_g2 = self.g1[j].mul_add(self.g2[j], g1_g2);
        }
        let inverse = g1_g1
            .gt(f64::MIN_POSITIVE)
            .pick(zero.constant(1.0) / g1_g1, 0.0);
        let r = g1_g2 * inverse;
        let mut q_g1 = zero;
        for j in 0..self.x.len() {
            self.g2[j] = (-r).mul_add(self.g1[j], self.g2[j]);
            q_g1 = self.g2[j].mul_add(self.g1[j], q_g1);
        }
        let r_rest = q_g1 * inverse;
        let mut q_q = zero;
        let mut p = [zero; 2];
        let mut previous = [zero; 2];
        for j in 0..self.x.len() {
            self.g2[j] = (-r_rest).mul_add(self.g1[j], self.g2[j]);
            let basis = [self.g1[j], self.g2[j]];
            q_q = basis[1].mul_add(basis[1], q_q);
            p = both!(|k| basis[k].mul_add(self.p[j], p[k]));
            previous = both!(|k| basis[k].mul_add(self.previous[j], previous[k]));
        }
        report.norm = g1_g1.sqrt();
        report.across = q_q.sqrt();
        report.along = r * report.norm;
        let inverses = [
            inverse * report.norm,
            zero.constant(1.0).over(report.across, 0.0),
        ];
        report.p = both!(|k| p[k] * inverses[k]);
        report.previous = both!(|k| previous[k] * inverses[k]);
    }
}
