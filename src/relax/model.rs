//! Relaxes the constraints of a model in Rust.

use ndarray::{Array2, Array3, ArrayView2, ArrayViewMut2, ArrayViewMut3, s};

use super::terms::{Place, Terms};
use crate::problem::{Evaluator, Model, ModelError, Problem};

/// A model gives dense gradients of its constraints, so it is called on few enough points for
/// those to stay within this many numbers.
const JACOBIAN_NUMBERS: usize = 1 << 21;

pub struct Relaxed {
    problem: Problem,
    places: Vec<Place>,
    fixed: Option<Vec<f64>>,
}

impl Relaxed {
    pub fn new(problem: &Problem, terms: &Terms, fixed: Option<&[f64]>) -> Self {
        Self {
            problem: problem.clone(),
            places: terms.constraint_places(),
            fixed: fixed.map(<[f64]>::to_vec),
        }
    }

    fn evaluate_few(
        &self,
        inputs: ArrayView2<f64>,
        mut values: ArrayViewMut2<f64>,
        mut gradients: ArrayViewMut3<f64>,
    ) -> Result<(), ModelError> {
        let (Evaluator::Rust(model), Some(constraints)) = (
            self.problem.evaluator(),
            &self.problem.readouts().constraint_model,
        ) else {
            unreachable!("only a constrained model is relaxed this way")
        };
        let n = self.problem.domain().len();
        let count = inputs.nrows();
        // The user's code may count on arrays without gaps.
        let x = inputs.slice(s![.., ..n]).to_owned();
        let mut own_gradients = Array3::zeros((count, 2, n));
        let mut excesses = Array2::zeros((count, self.places.len()));
        let mut jacobians = Array3::zeros((count, self.places.len(), n));
        model.evaluate(x.view(), values.view_mut(), own_gradients.view_mut())?;
        constraints.evaluate(x.view(), excesses.view_mut(), jacobians.view_mut())?;

        for row in 0..count {
            let setting = |at: usize| {
                self.fixed
                    .as_ref()
                    .map_or_else(|| inputs[[row, n + at]], |fixed| fixed[at])
            };
            for (i, sign) in self.problem.signs().into_iter().enumerate() {
                values[[row, i]] *= sign;
                gradients
                    .slice_mut(s![row, i, ..n])
                    .scaled_add(sign, &own_gradients.slice(s![row, i, ..]));
            }
            for (k, place) in self.places.iter().enumerate() {
                let excess = excesses[[row, k]];
                if self.fixed.is_none() {
                    gradients[[row, 0, n + place.multiplier]] = excess;
                }
                let y = setting(place.multiplier);
                let rate = setting(place.rate);
                let v = (y + rate * excess).clamp(place.least, f64::INFINITY);
                for i in 0..2 {
                    values[[row, i]] -= setting(i) * (v - y).powi(2) / (2.0 * rate);
                    // A slack constraint adds nothing, even where its slope is not finite.
                    if v != 0.0 {
                        values[[row, i]] += setting(i) * v * excess;
                        let slopes = jacobians.slice(s![row, k, ..]);
                        gradients
                            .slice_mut(s![row, i, ..n])
                            .scaled_add(setting(i) * v, &slopes);
                    }
                }
            }
        }
        Ok(())
    }
}

impl Model for Relaxed {
    fn evaluate(
        &self,
        inputs: ArrayView2<f64>,
        mut values: ArrayViewMut2<f64>,
        mut gradients: ArrayViewMut3<f64>,
    ) -> Result<(), ModelError> {
        let few = (JACOBIAN_NUMBERS / (self.places.len() * self.problem.domain().len())).max(1);
        for first in (0..inputs.nrows()).step_by(few) {
            let rows = first..inputs.nrows().min(first + few);
            self.evaluate_few(
                inputs.slice(s![rows.clone(), ..]),
                values.slice_mut(s![rows.clone(), ..]),
                gradients.slice_mut(s![rows, .., ..]),
            )?;
        }
        Ok(())
    }
}
