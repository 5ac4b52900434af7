//! Wraps a model in Rust, with its constraints, in each form that the solver needs.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use ndarray::{Array2, Array3, ArrayView2, Axis, s};

use super::functions::Form;
use super::lagrangian::Terms;
use crate::front::NonDominated;
use crate::problem::{Call, Code, ModelError, Operator, Problem};

/// A model gives dense gradients of its constraints, so it is called on few enough points for
/// those to stay within this many numbers.
const JACOBIAN_NUMBERS: usize = 1 << 21;
/// About this many of the points seen are kept, spread along their front.
const SEEN_POINTS: usize = 1024;

/// The best feasible points that a model was called at. A model may be too slow to call again once a
/// run is stopped, so these are what such a run reports.
pub struct Seen {
    variables: usize,
    points: Mutex<NonDominated>,
}

impl Seen {
    pub fn new(problem: &Problem) -> Self {
        let variables = problem.domain().len();
        let points = Mutex::new(NonDominated::new(variables, Some(SEEN_POINTS)));
        Self { variables, points }
    }

    fn lock(&self) -> MutexGuard<'_, NonDominated> {
        self.points.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn take(&self) -> NonDominated {
        let empty = NonDominated::new(self.variables, Some(SEEN_POINTS));
        std::mem::replace(&mut self.lock(), empty)
    }
}

pub fn wrap(problem: &Problem, form: Form, seen: Arc<Seen>) -> Box<dyn Operator> {
    let (form, fixed) = match form {
        Form::Exact => (Form::Exact, None),
        Form::Lagrangian(fixed) => (Form::Lagrangian(None), fixed.map(<[f64]>::to_vec)),
        Form::WeightedConstraints => (Form::WeightedConstraints, None),
    };
    Box::new(Wrapper {
        problem: problem.clone(),
        equalities: problem.equalities(),
        form,
        fixed,
        seen,
    })
}

struct Wrapper {
    problem: Problem,
    equalities: Vec<bool>,
    form: Form<'static>,
    /// The parameters, if they are built in.
    fixed: Option<Vec<f64>>,
    seen: Arc<Seen>,
}

impl Operator for Wrapper {
    fn call(&self, mut call: Call) -> Result<(), ModelError> {
        let jacobian = self.equalities.len() * call.x.ncols();
        let few = (JACOBIAN_NUMBERS / jacobian.max(1)).max(1);
        for first in (0..call.x.nrows()).step_by(few) {
            let rows = (first..call.x.nrows().min(first + few)).into();
            self.call_on_few(Call {
                x: call.x.slice_axis(Axis(0), rows),
                parameters: call.parameters.slice_axis(Axis(0), rows),
                objectives: call.objectives.slice_axis_mut(Axis(0), rows),
                outputs: call.outputs.slice_axis_mut(Axis(0), rows),
                gradients: (call.gradients.as_mut()).map(|all| all.slice_axis_mut(Axis(0), rows)),
            })?;
        }
        Ok(())
    }
}

impl Wrapper {
    fn call_on_few(&self, mut call: Call) -> Result<(), ModelError> {
        let Code::Rust(model) = self.problem.code() else {
            unreachable!("only a model is wrapped")
        };
        let (count, n) = call.x.dim();
        let m = self.equalities.len();
        let mut constraints = Array2::zeros((count, m));
        let mut jacobians = Array3::zeros((count, m, call.gradients.as_ref().map_or(0, |_| n)));
        let constraint_model = self.problem.readouts().constraint_model.as_ref();
        if let Some(gradients) = &mut call.gradients {
            model.evaluate(call.x, call.objectives.view_mut(), gradients.view_mut())?;
            if let Some(own) = constraint_model {
                own.evaluate(call.x, constraints.view_mut(), jacobians.view_mut())?;
            }
        } else {
            model.evaluate_values(call.x, call.objectives.view_mut())?;
            if let Some(own) = constraint_model {
                own.evaluate_values(call.x, constraints.view_mut())?;
            }
        }
        for i in (0..2).filter(|&i| self.problem.signs()[i] < 0.0) {
            call.objectives.column_mut(i).mapv_inplace(|value| -value);
            if let Some(gradients) = &mut call.gradients {
                (gradients.index_axis_mut(Axis(1), i)).mapv_inplace(|slope| -slope);
            }
        }
        self.record(&call, constraints.view());
        if call.outputs.ncols() > 0 {
            call.outputs.slice_mut(s![.., ..m]).assign(&constraints);
        }
        match self.form {
            Form::Exact => return Ok(()),
            Form::Lagrangian(_) => {}
            Form::WeightedConstraints => call.gradients.iter_mut().for_each(|own| own.fill(0.0)),
        }
        for ((row, k), &value) in constraints.indexed_iter() {
            let parameter = |at: usize| match &self.fixed {
                Some(fixed) => fixed[at],
                None => call.parameters[[row, at]],
            };
            let (term, slope) = self.term(k, value, &parameter);
            for i in 0..2 {
                call.objectives[[row, i]] += parameter(i) * term;
                // A slack constraint adds nothing, even where its gradient is not finite.
                if let Some(gradients) = call.gradients.as_mut().filter(|_| slope != 0.0) {
                    let mut gradient = gradients.slice_mut(s![row, i, ..]);
                    gradient.scaled_add(parameter(i) * slope, &jacobians.slice(s![row, k, ..]));
                }
            }
        }
        Ok(())
    }

    /// The term for constraint `k`, and its derivative by that constraint's `value`.
    fn term(&self, k: usize, value: f64, parameter: &dyn Fn(usize) -> f64) -> (f64, f64) {
        let y = parameter(Terms::RANGES + k);
        if matches!(self.form, Form::WeightedConstraints) {
            return (y * value, y);
        }
        let rho = parameter(Terms::RANGES + self.equalities.len() + k);
        let shifted = y + rho * value;
        if shifted < 0.0 && !self.equalities[k] {
            return (-y * y / (2.0 * rho), 0.0);
        }
        (value * (y + 0.5 * rho * value), shifted)
    }

    fn record(&self, call: &Call, constraints: ArrayView2<f64>) {
        let is_met =
            |(&value, &equality): (&f64, &bool)| value == 0.0 || (value < 0.0 && !equality);
        let mut seen = self.seen.lock();
        for (row, x) in call.x.outer_iter().enumerate() {
            let value = [0, 1].map(|i| call.objectives[[row, i]]);
            if constraints
                .row(row)
                .iter()
                .zip(&self.equalities)
                .all(is_met)
                && !seen.dominates(value)
            {
                seen.push(value, x.as_slice().expect("a row has no gaps"));
            }
        }
    }
}
