//! A problem as the solver sees it, however it was written.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use super::constraints::{Constraint, ConstraintModel};
use super::model::{Model, Operator};
use super::objective::{Objective, check_objective_name};
use super::parameters::Parameters;
use super::variables::{Domain, Variable, check_name};
use crate::error::{Error, Result};
use crate::formula::{Id, Program};
use crate::limits;

#[expect(
    clippy::large_enum_variant,
    reason = "a problem has one, behind its `Arc`"
)]
pub(crate) enum Code {
    Formulas {
        program: Program,
        source: String,
        parameters: Parameters,
    },
    Rust(Box<dyn Model>),
    Wgsl(String),
    /// A model in Rust, wrapped for the CPU core.
    Operator(Box<dyn Operator>),
}

/// How many numbers go in for each point besides its variables, and come out besides its objectives.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Signature {
    pub parameters: usize,
    pub outputs: usize,
}

/// A third objective. A model in Rust gives it after its constraints.
pub(crate) struct Third {
    pub objective: Objective,
    /// For formulas, the node to minimise.
    pub node: Option<Id>,
}

/// What a problem computes besides its first two objectives.
#[derive(Default)]
pub(crate) struct Readouts {
    pub third: Option<Third>,
    pub constraints: Vec<Constraint>,
    /// For formulas, the node of each constraint, in the graph of the problem's program.
    pub constraint_nodes: Vec<Id>,
    /// For a model in Rust, what computes them.
    pub constraint_model: Option<Box<dyn ConstraintModel>>,
    /// One name for each element of each output.
    pub output_names: Vec<String>,
    pub output_nodes: Vec<Id>,
    /// What reading the problem found that the user should know.
    pub notes: Vec<String>,
    /// The problem file, if there is one.
    pub path: Option<PathBuf>,
    /// That and its data files.
    #[cfg_attr(
        not(feature = "cli"),
        expect(dead_code, reason = "only the command checks them")
    )]
    pub files: Vec<PathBuf>,
}

impl Readouts {
    pub(super) fn of(constraints: &[Constraint]) -> Result<Self> {
        for constraint in constraints {
            let name = constraint.name();
            check_name(name).map_err(Error::input)?;
            if !(1..=limits::VECTOR_LENGTH).contains(&constraint.len()) {
                let limit = limits::VECTOR_LENGTH;
                return Err(Error::input(format!(
                    "the size of `{name}` must be from 1 to the limit of {limit}"
                )));
            }
        }
        Ok(Self {
            constraints: constraints.to_vec(),
            ..Self::default()
        })
    }
}

struct Definition {
    name: String,
    objectives: [Objective; 2],
    signature: Signature,
    code: Code,
    readouts: Readouts,
}

/// Two objectives, or three, over the same variables. Cloning is cheap.
///
/// ```
/// let problem = sfrcg::Problem::parse(r#"
///     [variables]
///     r = { bounds = [0.1, 2] }
///     [objectives]
///     area = "4 * pi * r^2"
///     volume = { maximize = "4/3 * pi * r^3" }
/// "#)?;
/// assert_eq!(problem.variable_names(), ["r"]);
/// # Ok::<(), sfrcg::Error>(())
/// ```
#[derive(Clone)]
pub struct Problem(Arc<Definition>, Arc<Domain>);

impl Problem {
    /// A problem computed by Rust code. It runs on the CPU core; see [`Model`] for an example.
    pub fn from_model(
        variables: &[Variable],
        objectives: [Objective; 2],
        model: impl Model + 'static,
    ) -> Result<Self> {
        Self::new(
            "model",
            objectives,
            Domain::of(variables)?,
            Code::Rust(Box::new(model)),
            Readouts::default(),
        )
    }

    /// Like [`from_model`](Self::from_model), with `constraints` that `constraint_model` computes, in
    /// their order. See [`ConstraintModel`] for an example.
    pub fn from_constrained_model(
        variables: &[Variable],
        objectives: [Objective; 2],
        model: impl Model + 'static,
        constraints: &[Constraint],
        constraint_model: impl ConstraintModel + 'static,
    ) -> Result<Self> {
        let readouts = Readouts {
            constraint_model: Some(Box::new(constraint_model)),
            ..Readouts::of(constraints)?
        };
        Self::new(
            "model",
            objectives,
            Domain::of(variables)?,
            Code::Rust(Box::new(model)),
            readouts,
        )
    }

    /// Like [`from_constrained_model`](Self::from_constrained_model), with three objectives. `constraint_model`
    /// gives the third as one more value, after those of the `constraints`, of which there may be none.
    pub fn from_three_objective_model(
        variables: &[Variable],
        objectives: [Objective; 3],
        model: impl Model + 'static,
        constraints: &[Constraint],
        constraint_model: impl ConstraintModel + 'static,
    ) -> Result<Self> {
        let [first, second, objective] = objectives;
        let readouts = Readouts {
            third: Some(Third {
                objective,
                node: None,
            }),
            constraint_model: Some(Box::new(constraint_model)),
            ..Readouts::of(constraints)?
        };
        let code = Code::Rust(Box::new(model));
        Self::new(
            "model",
            [first, second],
            Domain::of(variables)?,
            code,
            readouts,
        )
    }

    /// A problem computed by a WGSL function. It runs on the GPU engines.
    ///
    /// `source` defines `fn objectives() -> vec2<f32>`, which returns both values. It reads variable
    /// `i` of `N` with `variable(i)`, and gives both derivatives by it with
    /// `set_gradient(i, vec2(df1, df2))`. Derivatives that it does not set are zero.
    /// The source is checked by [`Solver::new`](crate::Solver::new).
    pub fn from_wgsl(
        variables: &[Variable],
        objectives: [Objective; 2],
        source: &str,
    ) -> Result<Self> {
        Self::from_constrained_wgsl(variables, objectives, &[], source)
    }

    /// Like [`from_wgsl`](Self::from_wgsl), with `constraints`.
    ///
    /// `source` also defines `fn constraints()`. For each value `k`, counted over all the constraints,
    /// that calls `set_constraint(k, value)`, and after it `set_constraint_gradient(k, i, slope)` once
    /// for each variable `i` that the value depends on.
    pub fn from_constrained_wgsl(
        variables: &[Variable],
        objectives: [Objective; 2],
        constraints: &[Constraint],
        source: &str,
    ) -> Result<Self> {
        let evaluator = Code::Wgsl(source.to_owned());
        Self::new(
            "shader",
            objectives,
            Domain::of(variables)?,
            evaluator,
            Readouts::of(constraints)?,
        )
    }

    /// A problem of the solver's own making over the same variables. It has no constraints, and both its
    /// objectives are minimised.
    pub(crate) fn derived(&self, signature: Signature, code: Code) -> Self {
        let objectives = self.objectives().each_ref();
        let definition = Definition {
            name: self.name().to_owned(),
            objectives: objectives.map(|objective| Objective::minimize(objective.name())),
            signature,
            code,
            readouts: Readouts::default(),
        };
        Self(Arc::new(definition), self.1.clone())
    }

    /// The same problem with other start ranges and variable scales.
    pub(crate) fn with_domain(&self, domain: Domain) -> Self {
        Self(self.0.clone(), Arc::new(domain))
    }

    pub(super) fn new(
        name: &str,
        objectives: [Objective; 2],
        domain: Domain,
        code: Code,
        readouts: Readouts,
    ) -> Result<Self> {
        for (index, objective) in objectives.iter().enumerate() {
            check_objective_name(objective.name(), &objectives[..index], &domain)
                .map_err(Error::input)?;
        }
        if let Some(third) = &readouts.third {
            check_objective_name(third.objective.name(), &objectives, &domain)
                .map_err(Error::input)?;
        }
        let definition = Definition {
            name: name.to_owned(),
            objectives,
            signature: Signature::default(),
            code,
            readouts,
        };
        Ok(Self(Arc::new(definition), Arc::new(domain)))
    }

    /// The built-in name, or the file's name without its extension.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The first two objectives, in order.
    pub fn objectives(&self) -> &[Objective; 2] {
        &self.0.objectives
    }

    /// The third objective, if there are three.
    pub fn third_objective(&self) -> Option<&Objective> {
        Some(&self.0.readouts.third.as_ref()?.objective)
    }

    pub(crate) fn all_objectives(&self) -> Vec<Objective> {
        self.objectives()
            .iter()
            .chain(self.third_objective())
            .cloned()
            .collect()
    }

    /// One name for each scalar variable, such as `a`, `x[0]` or `w[Oak]`.
    pub fn variable_names(&self) -> &[String] {
        &self.1.names
    }

    /// Whether any variable is an integer, has steps or a list of values, or is a choice.
    pub fn has_discrete_variables(&self) -> bool {
        !self.1.discrete.is_empty()
    }

    /// The labels of a variable that is a choice, by its place among [`variable_names`](Self::variable_names).
    /// Its value is a position among them.
    pub fn choices(&self, variable: usize) -> Option<&[String]> {
        Some(self.1.levels(variable)?.labels()?)
    }

    /// One name for each value of each constraint, such as `budget`, `cap[0]`, or `range:2` for the
    /// second relation of a chain.
    pub fn constraint_names(&self) -> Vec<String> {
        self.constraints()
            .iter()
            .flat_map(Constraint::columns)
            .collect()
    }

    /// One name for each relation, as marks give it. For the Python package; not part of the library's interface.
    #[doc(hidden)]
    pub fn constraint_labels(&self) -> Vec<String> {
        self.constraints().iter().map(Constraint::label).collect()
    }

    /// One name for each element of each formula under `[outputs]`.
    pub fn output_names(&self) -> &[String] {
        &self.0.readouts.output_names
    }

    /// What to check about how the problem was read, such as a row of a data file that may be a header.
    pub fn notes(&self) -> &[String] {
        &self.0.readouts.notes
    }

    /// For a problem made of formulas, its text, and the parameters that were set or read from files.
    /// [`parse_with`](Self::parse_with) rebuilds it from these without reading any file.
    pub fn source(&self) -> Option<(&str, &Parameters)> {
        match &self.0.code {
            Code::Formulas {
                source, parameters, ..
            } => Some((source, parameters)),
            _ => None,
        }
    }

    /// The files that it was read from, which no output may replace.
    #[cfg(feature = "cli")]
    pub(crate) fn files(&self) -> &[PathBuf] {
        &self.0.readouts.files
    }

    pub(crate) fn domain(&self) -> &Domain {
        &self.1
    }

    pub(crate) fn code(&self) -> &Code {
        &self.0.code
    }

    /// Whether it is computed by calls to the user's own code on the CPU.
    pub(crate) fn is_model(&self) -> bool {
        matches!(self.0.code, Code::Rust(_) | Code::Operator(_))
    }

    pub(crate) fn signature(&self) -> Signature {
        self.0.signature
    }

    pub(crate) fn readouts(&self) -> &Readouts {
        &self.0.readouts
    }

    pub(crate) fn constraints(&self) -> &[Constraint] {
        &self.0.readouts.constraints
    }

    /// How many values the constraints have in all.
    pub(crate) fn constraint_count(&self) -> usize {
        self.constraints().iter().map(Constraint::len).sum()
    }

    /// For each of those values, whether it must be zero and not just at most zero.
    pub(crate) fn equalities(&self) -> Vec<bool> {
        let each = |own: &Constraint| std::iter::repeat_n(own.is_equality(), own.len());
        self.constraints().iter().flat_map(each).collect()
    }

    pub(crate) fn signs(&self) -> [f64; 2] {
        self.0.objectives.each_ref().map(Objective::sign)
    }
}

impl fmt::Debug for Problem {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Problem")
            .field("name", &self.name())
            .field("objectives", self.objectives())
            .field("variables", &self.variable_names().len())
            .finish()
    }
}
