//! BFGS with whole matrices, which forgets nothing. Many active constraints or kinks need that.
//!
//! It keeps the Hessian `B` of all variables, and the inverse `H` of its free part. A variable joins or
//! leaves that part by an exact change of rank one, so nothing is ever factorised.

use crate::refine::settings::hessian::{DAMPING, FLAT_SHARE, LEAST_PIVOT};
use crate::vector::{add_multiple, dot};

#[derive(Clone)]
pub struct Dense {
    hessian: Vec<f64>,
    /// Its rows and columns are those of `members`, and its rows as long as the Hessian's.
    inverse: Vec<f64>,
    /// The free variables.
    members: Vec<usize>,
    size: usize,
}

impl Dense {
    /// `diagonal` holds inverse curvatures, and zero for a fixed variable.
    pub fn new(diagonal: &[f64]) -> Self {
        let size = diagonal.len();
        let mut hessian = vec![0.0; size * size];
        for (j, &inverse) in diagonal.iter().enumerate() {
            hessian[j * size + j] = if inverse > 0.0 { 1.0 / inverse } else { 1.0 };
        }
        Self {
            hessian,
            inverse: vec![0.0; size * size],
            members: vec![],
            size,
        }
    }

    /// From measured rows. A variable that showed no curvature gets a small share of what `diagonal` says.
    pub fn measured(mut hessian: Vec<f64>, diagonal: &[f64]) -> Self {
        let blank = Self::new(diagonal);
        let size = blank.size;
        for j in 0..size {
            for k in 0..j {
                let mean = 0.5 * (hessian[j * size + k] + hessian[k * size + j]);
                hessian[j * size + k] = mean;
                hessian[k * size + j] = mean;
            }
            let own = j * size + j;
            hessian[own] = hessian[own].abs().max(FLAT_SHARE * blank.hessian[own]);
        }
        Self { hessian, ..blank }
    }

    #[inline(always)]
    fn hessian_row(&self, j: usize) -> &[f64] {
        &self.hessian[j * self.size..][..self.size]
    }

    #[inline(always)]
    fn inverse_row(&self, place: usize) -> &[f64] {
        &self.inverse[place * self.size..][..self.members.len()]
    }

    fn gather(&self, vector: &[f64]) -> Vec<f64> {
        self.members.iter().map(|&j| vector[j]).collect()
    }

    #[inline(always)]
    fn times_inverse(&self, gathered: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; gathered.len()];
        for (place, element) in product.iter_mut().enumerate() {
            *element = dot(self.inverse_row(place), gathered);
        }
        product
    }

    /// `H += factor u vᵀ`
    #[inline(always)]
    fn add_to_inverse(&mut self, factor: f64, u: &[f64], v: &[f64]) {
        for (row, u) in self.inverse.chunks_exact_mut(self.size).zip(u) {
            add_multiple(row, factor * u, v);
        }
    }

    /// Whether the free variables are those for which `free` is 1.
    pub fn is_restricted_to(&self, free: &[f64]) -> bool {
        dot(free, free) == self.members.len() as f64 && self.members.iter().all(|&j| free[j] == 1.0)
    }

    #[inline(always)]
    pub fn restrict_to(&mut self, free: &[f64]) {
        let mut joining = free.to_vec();
        for place in (0..self.members.len()).rev() {
            joining[self.members[place]] = 0.0;
            if free[self.members[place]] == 0.0 {
                self.hold(place);
            }
        }
        for j in (0..self.size).filter(|&j| joining[j] == 1.0) {
            self.release(j);
        }
    }

    #[inline(always)]
    fn hold(&mut self, place: usize) {
        let row = self.inverse_row(place).to_vec();
        self.add_to_inverse(-1.0 / row[place], &row, &row);
        // The last row and column take the place of these.
        let last = self.members.len() - 1;
        self.inverse.copy_within(
            last * self.size..last * self.size + last + 1,
            place * self.size,
        );
        for row in self.inverse.chunks_exact_mut(self.size).take(last) {
            row[place] = row[last];
        }
        self.members.swap_remove(place);
    }

    #[inline(always)]
    fn release(&mut self, j: usize) {
        let coupling = self.gather(self.hessian_row(j));
        let mut response = self.times_inverse(&coupling);
        let own = self.hessian_row(j)[j];
        let shown = own - dot(&coupling, &response);
        // A measured matrix may curve downwards, and is then made to curve as much upwards.
        let pivot = shown.abs().max(LEAST_PIVOT * own);
        self.hessian[j * self.size + j] += pivot - shown;
        let place = self.members.len();
        self.inverse[place * self.size..][..=place].fill(0.0);
        self.inverse
            .chunks_exact_mut(self.size)
            .take(place)
            .for_each(|row| row[place] = 0.0);
        self.members.push(j);
        response.push(-1.0);
        self.add_to_inverse(1.0 / pivot, &response, &response);
    }

    /// Multiplies the free part of `vector` by `factor H`.
    #[inline(always)]
    pub fn apply(&self, factor: f64, vector: &mut [f64]) {
        let gathered = self.gather(vector);
        for (place, &j) in self.members.iter().enumerate() {
            vector[j] = factor * dot(self.inverse_row(place), &gathered);
        }
    }

    /// The BFGS update for a step among the free variables. Returns false if rounding has spoilt the matrices.
    #[inline(always)]
    pub fn update(&mut self, step: &[f64], mut change: Vec<f64>) -> bool {
        let mut expected = vec![0.0; self.size];
        for &j in &self.members {
            add_multiple(&mut expected, step[j], self.hessian_row(j));
        }
        let predicted = dot(step, &expected);
        let shown = dot(step, &change);
        if !(predicted.is_normal() && predicted > 0.0 && shown.is_finite()) {
            return false;
        }
        if shown < DAMPING * predicted {
            let share = (1.0 - DAMPING) * predicted / (predicted - shown);
            change
                .iter_mut()
                .zip(&expected)
                .for_each(|(change, expected)| {
                    *change = share * *change + (1.0 - share) * expected
                });
        }
        let curvature = shown.max(DAMPING * predicted);
        for (j, row) in self.hessian.chunks_exact_mut(self.size).enumerate() {
            let gained = change[j] / curvature;
            let lost = expected[j] / predicted;
            for ((element, change), expected) in row.iter_mut().zip(&change).zip(&expected) {
                *element += gained * change - lost * expected;
            }
        }

        let step = self.gather(step);
        let change = self.gather(&change);
        let mut response = self.times_inverse(&change);
        let weight = 0.5 * (1.0 + dot(&change, &response) / curvature);
        add_multiple(&mut response, -weight, &step);
        for (place, row) in self
            .inverse
            .chunks_exact_mut(self.size)
            .enumerate()
            .take(step.len())
        {
            let by_response = step[place] / curvature;
            let by_step = response[place] / curvature;
            for ((element, response), step) in row.iter_mut().zip(&response).zip(&step) {
                *element -= by_response * response + by_step * step;
            }
        }
        true
    }
}
