//! The functions that the solver needs of a problem, however that was written.

use std::sync::Arc;

use super::evaluator::{Device, Evaluator};
use super::lagrangian::{self, Terms};
use super::model::{self, Seen};
use super::wgsl;
use crate::error::Result;
use crate::formula::{Binary, Graph, Id, Op, Program, Unary};
use crate::front::NonDominated;
use crate::problem::{Code, Domain, Problem, Signature};

/// What a derived function computes from the user's objectives and constraints.
#[derive(Clone, Copy)]
pub(super) enum Form<'a> {
    /// See [`Functions::exact`].
    Exact,
    /// See [`Functions::lagrangian`]. The parameters may be built in, and there are then no outputs.
    Lagrangian(Option<&'a [f64]>),
    /// The sum of the constraints, with the parameters as weights.
    WeightedConstraints,
}

pub struct Functions {
    problem: Problem,
    /// The objectives as the user wrote them. The outputs are the values of the constraints, and then
    /// the size of each: that of its two sides together, or zero if those are not known.
    pub exact: Evaluator,
    /// The augmented Lagrangian of each objective, if there are any terms. The outputs are the terms'
    /// arguments; [`Terms`] lays out the parameters.
    pub lagrangian: Option<Evaluator>,
    pub terms: Terms,
    /// For each value of each constraint, whether it must be zero and not just at most zero.
    pub equalities: Vec<bool>,
    seen: Arc<Seen>,
}

impl Functions {
    pub fn new(problem: &Problem) -> Result<Self> {
        Self::recording(problem, Arc::new(Seen::new(problem)))
    }

    /// The same with other start ranges and variable scales.
    pub fn with_domain(&self, domain: Domain) -> Result<Self> {
        Self::recording(&self.problem.with_domain(domain), self.seen.clone())
    }

    fn recording(problem: &Problem, seen: Arc<Seen>) -> Result<Self> {
        let (terms, lagrangian) = augment(problem, None, &seen)?;
        Ok(Self {
            problem: problem.clone(),
            exact: Evaluator::new(exact(problem, &seen)?)?,
            lagrangian: lagrangian.map(Evaluator::new).transpose()?,
            terms,
            equalities: problem.equalities(),
            seen,
        })
    }

    /// What subproblems minimise.
    pub fn smooth(&self) -> &Evaluator {
        self.lagrangian.as_ref().unwrap_or(&self.exact)
    }

    /// The augmented Lagrangian as a function of the variables alone. There must be terms.
    pub fn lagrangian_at(&self, parameters: &[f64]) -> Result<Evaluator> {
        let (_, fixed) = augment(&self.problem, Some(parameters), &self.seen)?;
        Evaluator::new(fixed.expect("there are terms"))
    }

    /// The function whose outputs are the formulas under `[outputs]`, if there are any.
    pub fn outputs(&self) -> Result<Option<Evaluator>> {
        let nodes = &self.problem.readouts().output_nodes;
        let (Code::Formulas { program, .. }, [_, ..]) = (self.problem.code(), &nodes[..]) else {
            return Ok(None);
        };
        let mut graph = program.graph.clone();
        let zero = graph.constant(0.0);
        let program = Program {
            outputs: nodes.clone(),
            ..Program::without_gradients(graph, [zero; 2], program.variables)
        };
        Evaluator::new(lagrangian::derived(&self.problem, program, 0)).map(Some)
    }

    /// The gradient of each value of each constraint at `x`, if a model gives them.
    pub fn constraint_gradients(&self, device: Device, x: &[f64]) -> Result<Vec<f64>> {
        let count = self.problem.constraint_count();
        if count == 0 || matches!(self.problem.code(), Code::Formulas { .. }) {
            return Ok(vec![]);
        }
        let weighted = wrap(&self.problem, Form::WeightedConstraints, &self.seen)?;
        let weighted = Evaluator::new(weighted)?;
        let mut gradients = Vec::new();
        for chosen in 0..count {
            let mut parameters = vec![0.0; Terms::RANGES + count];
            parameters[0] = 1.0;
            parameters[Terms::RANGES + chosen] = 1.0;
            let values = weighted.evaluate(weighted.precise(device), x, &parameters, true)?;
            gradients.extend(&values.gradients[..x.len()]);
        }
        Ok(gradients)
    }

    /// The best feasible points at which a model in Rust was called since the last time.
    pub fn take_seen(&self) -> NonDominated {
        self.seen.take()
    }
}

fn exact(problem: &Problem, seen: &Arc<Seen>) -> Result<Problem> {
    let constraints = &problem.readouts().constraint_nodes;
    match problem.code() {
        Code::Formulas { .. } | Code::Wgsl(_) | Code::Operator(_)
            if problem.constraints().is_empty() =>
        {
            Ok(problem.clone())
        }
        Code::Formulas { program, .. } => {
            let mut program = program.clone();
            let sizes = constraints.iter().map(|&id| size(&mut program.graph, id));
            program.outputs = constraints.iter().copied().chain(sizes).collect();
            Ok(lagrangian::derived(problem, program, 0))
        }
        _ => wrap(problem, Form::Exact, seen),
    }
}

/// The magnitudes of a constraint's two sides, added.
fn size(graph: &mut Graph, constraint: Id) -> Id {
    let Op::Binary(Binary::Sub | Binary::Add, left, right) = graph.op(constraint) else {
        return graph.unary(Unary::Abs, constraint);
    };
    let [left, right] = [left, right].map(|side| graph.unary(Unary::Abs, side));
    graph.binary(Binary::Add, left, right)
}

fn augment(
    problem: &Problem,
    fixed: Option<&[f64]>,
    seen: &Arc<Seen>,
) -> Result<(Terms, Option<Problem>)> {
    if let Code::Formulas { program, .. } = problem.code() {
        return lagrangian::of_formulas(problem, program, fixed);
    }
    let terms = Terms::new(vec![], problem.constraints());
    let wrapped = (!terms.is_empty()).then(|| wrap(problem, Form::Lagrangian(fixed), seen));
    Ok((terms, wrapped.transpose()?))
}

fn wrap(problem: &Problem, form: Form, seen: &Arc<Seen>) -> Result<Problem> {
    let count = problem.constraint_count();
    let (parameters, outputs) = match form {
        Form::Exact => (0, 2 * count),
        Form::Lagrangian(None) => (Terms::RANGES + 2 * count, count),
        Form::Lagrangian(Some(_)) => (0, 0),
        Form::WeightedConstraints => (Terms::RANGES + count, 0),
    };
    let code = match problem.code() {
        Code::Wgsl(source) => Code::Wgsl(wgsl::wrap(problem, source, form)?),
        _ => Code::Operator(model::wrap(problem, form, seen.clone())),
    };
    let signature = Signature {
        parameters,
        outputs,
    };
    Ok(problem.derived(signature, code))
}
