//! A problem of three objectives as problems of two, by the augmented ε-constraint method.
//!
//! A *slice* limits one objective, and adds a little of it to each of the others, so that no solution is only
//! weakly efficient. The limit and those two shares follow the variables as three more, which no descent moves.
//! So subproblems with different limits share a batch.

use std::cell::RefCell;

use ndarray::{Array2, Array3, ArrayView2, ArrayViewMut2, ArrayViewMut3, Axis, s};

use super::{Code, Constraint, ConstraintModel, Model, ModelError, Problem, Readouts};
use crate::error::{Error, Result};
use crate::formula::{Binary, Id, Program, Slice};

/// The variables that a slice appends.
pub const HELD: usize = 3;
/// The bounds of those, where each point has its own values. It is finite in f32.
const ANY: f64 = 1e38;

/// The two objectives that a slice keeps, if it limits objective `limited`.
pub fn kept(limited: usize) -> [usize; 2] {
    [[1, 2], [0, 2], [0, 1]][limited]
}

impl Problem {
    /// The slice that limits objective `limited`; or without `has_limit`, only leaves it out. The limit, as
    /// minimised, and the two shares are `held`, or else given with each point.
    pub(crate) fn slice(
        &self,
        limited: usize,
        has_limit: bool,
        held: Option<[f64; HELD]>,
    ) -> Result<Self> {
        let all = self.all_objectives();
        let mut domain = self.domain().clone();
        for k in 0..HELD {
            let bounds = held.map_or([if k == 0 { -ANY } else { 0.0 }, ANY], |own| [own[k]; 2]);
            domain.push_held(bounds, held.map_or(0.0, |own| own[k]));
        }
        let own = self.readouts();
        let mut readouts = Readouts {
            constraints: own.constraints.clone(),
            constraint_nodes: own.constraint_nodes.clone(),
            ..Readouts::default()
        };
        readouts
            .constraints
            .extend(has_limit.then(|| Constraint::inequality(all[limited].name())));
        let code = match self.code() {
            Code::Formulas { program, .. } => {
                let third = own
                    .third
                    .as_ref()
                    .and_then(|own| own.node)
                    .expect("formulas have a node for it");
                let (program, limit) = slice_of_formulas(program, third, limited)?;
                readouts.constraint_nodes.extend(has_limit.then_some(limit));
                Code::Formulas {
                    program,
                    source: String::new(),
                    parameters: Default::default(),
                }
            }
            _ => {
                let model = || SlicedModel {
                    problem: self.clone(),
                    limited,
                };
                readouts.constraint_model =
                    (!readouts.constraints.is_empty()).then(|| Box::new(model()) as _);
                Code::Rust(Box::new(model()))
            }
        };
        Self::new(
            self.name(),
            kept(limited).map(|i| all[i].clone()),
            domain,
            code,
            readouts,
        )
    }
}

/// The slice's program, and the node of its limit.
fn slice_of_formulas(program: &Program, third: Id, limited: usize) -> Result<(Program, Id)> {
    let mut graph = program.graph.clone();
    let all = [program.objectives[0], program.objectives[1], third];
    let [limit, first, second] = [0, 1, 2].map(|k| {
        let input = graph.input(Slice::new(program.variables + k, 1, 1));
        graph.hold(input)
    });
    let objectives = [(kept(limited)[0], first), (kept(limited)[1], second)].map(|(i, share)| {
        let added = graph.binary(Binary::Mul, share, all[limited]);
        graph.binary(Binary::Add, all[i], added)
    });
    let excess = graph.binary(Binary::Sub, all[limited], limit);
    let program =
        Program::new(graph, objectives, program.variables + HELD).map_err(Error::input)?;
    Ok((program, excess))
}

struct SlicedModel {
    problem: Problem,
    limited: usize,
}

/// The objectives as minimised and then the constraints, with their gradients if those were asked for.
type Evaluated = (Array2<f64>, Array3<f64>);

thread_local! {
    /// The constraints are asked for right after the objectives, on the same thread and at the same points.
    static LAST: RefCell<Evaluated> = RefCell::default();
}

impl SlicedModel {
    fn call(&self, x: ArrayView2<f64>, wants_gradients: bool) -> Result<Evaluated, ModelError> {
        let (rows, n, m) = (x.nrows(), x.ncols() - HELD, self.problem.constraint_count());
        let x = x.slice(s![.., ..n]).to_owned();
        let (Code::Rust(model), Some(rest)) = (
            self.problem.code(),
            &self.problem.readouts().constraint_model,
        ) else {
            unreachable!("only a model in Rust has a third objective that is no formula")
        };
        let width = if wants_gradients { n } else { 0 };
        let [(mut first, mut first_slopes), (mut last, mut last_slopes)] =
            [2, m + 1].map(|count| {
                (
                    Array2::zeros((rows, count)),
                    Array3::zeros((rows, count, width)),
                )
            });
        if wants_gradients {
            model.evaluate(x.view(), first.view_mut(), first_slopes.view_mut())?;
            rest.evaluate(x.view(), last.view_mut(), last_slopes.view_mut())?;
        } else {
            model.evaluate_values(x.view(), first.view_mut())?;
            rest.evaluate_values(x.view(), last.view_mut())?;
        }
        let mut values = ndarray::concatenate![
            Axis(1),
            first,
            last.slice(s![.., m..]),
            last.slice(s![.., ..m])
        ];
        let mut slopes = ndarray::concatenate![
            Axis(1),
            first_slopes,
            last_slopes.slice(s![.., m.., ..]),
            last_slopes.slice(s![.., ..m, ..])
        ];
        for (i, objective) in self.problem.all_objectives().iter().enumerate() {
            values
                .column_mut(i)
                .mapv_inplace(|value| objective.sign() * value);
            slopes
                .index_axis_mut(Axis(1), i)
                .mapv_inplace(|slope| objective.sign() * slope);
        }
        Ok((values, slopes))
    }

    fn objectives(
        &self,
        x: ArrayView2<f64>,
        mut values: ArrayViewMut2<f64>,
        mut gradients: Option<ArrayViewMut3<f64>>,
    ) -> Result<(), ModelError> {
        let (all, slopes) = self.call(x, gradients.is_some())?;
        let (n, objectives) = (x.ncols() - HELD, self.problem.all_objectives());
        for (row, (place, i)) in (0..x.nrows()).flat_map(|row| {
            kept(self.limited)
                .into_iter()
                .enumerate()
                .map(move |own| (row, own))
        }) {
            let (share, sign) = (x[[row, n + 1 + place]], objectives[i].sign());
            values[[row, place]] = sign * (all[[row, i]] + share * all[[row, self.limited]]);
            if let Some(gradients) = &mut gradients {
                (0..n).for_each(|j| {
                    gradients[[row, place, j]] =
                        sign * (slopes[[row, i, j]] + share * slopes[[row, self.limited, j]])
                });
            }
        }
        LAST.set((all, slopes));
        Ok(())
    }

    fn constraints(
        &self,
        x: ArrayView2<f64>,
        mut values: ArrayViewMut2<f64>,
        mut gradients: Option<ArrayViewMut3<f64>>,
    ) {
        let (all, slopes) = LAST.take();
        let (n, m) = (x.ncols() - HELD, self.problem.constraint_count());
        for k in 0..values.ncols() {
            let source = if k < m { 3 + k } else { self.limited };
            values.column_mut(k).assign(&all.column(source));
            if k == m {
                values.column_mut(k).scaled_add(-1.0, &x.column(n));
            }
            if let Some(gradients) = &mut gradients {
                gradients
                    .slice_mut(s![.., k, ..n])
                    .assign(&slopes.index_axis(Axis(1), source));
            }
        }
    }
}

impl Model for SlicedModel {
    fn evaluate(
        &self,
        x: ArrayView2<f64>,
        values: ArrayViewMut2<f64>,
        gradients: ArrayViewMut3<f64>,
    ) -> Result<(), ModelError> {
        self.objectives(x, values, Some(gradients))
    }

    fn evaluate_values(
        &self,
        x: ArrayView2<f64>,
        values: ArrayViewMut2<f64>,
    ) -> Result<(), ModelError> {
        self.objectives(x, values, None)
    }
}

impl ConstraintModel for SlicedModel {
    fn evaluate(
        &self,
        x: ArrayView2<f64>,
        values: ArrayViewMut2<f64>,
        gradients: ArrayViewMut3<f64>,
    ) -> Result<(), ModelError> {
        self.constraints(x, values, Some(gradients));
        Ok(())
    }

    fn evaluate_values(
        &self,
        x: ArrayView2<f64>,
        values: ArrayViewMut2<f64>,
    ) -> Result<(), ModelError> {
        self.constraints(x, values, None);
        Ok(())
    }
}
