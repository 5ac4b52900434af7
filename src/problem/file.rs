//! The sections of a problem file.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use ndarray::{Array1, ArrayD, Axis, Ix2, arr0, stack};
use toml::de::DeValue;

use super::document::{Document, Entry, Item};
use super::variables::Ends;
use super::{Constraint, Domain, Evaluator, Objective, Parameters, Problem, Readouts, Variable};
use super::{check_name, check_objective_name};
use crate::error::{Error, Result, suggest};
use crate::formula::{Id, Program, Scope, Slice, Unary, Value};
use crate::io::Table;
use crate::limits;

const SECTIONS: [&str; 6] = ["parameters", "variables", "definitions", "objectives", "constraints", "outputs"];

/// `origin` names the text in errors; data files are relative to `folder`.
pub fn compile(name: &str, origin: &str, text: &str, folder: &Path, overrides: &Parameters) -> Result<Problem> {
    let whole = |message: &str| Error::input(format!("{origin}: {message}"));
    if text.len() as u64 > limits::PROBLEM_FILE_BYTES {
        return Err(whole(&format!("the text passes the limit of {} bytes", limits::PROBLEM_FILE_BYTES)));
    }
    let document = Document::new(origin, text);
    let root = document.parse()?;
    let sections = document.entries(root.get_ref(), &SECTIONS)?;
    let [parameters, variables, definitions, objectives, constraints, outputs] = SECTIONS.map(|wanted| {
        let section = sections.iter().find(|section| section.name == wanted);
        section.map_or(Ok(vec![]), |s| document.table(s.item, &[], &format!("[{wanted}]")))
    });
    let (variables, objectives) = (variables?, objectives?);
    if variables.is_empty() {
        return Err(whole("a problem needs a [variables] section with at least one variable"));
    }
    if objectives.len() != 2 {
        let message = format!("[objectives] needs exactly two objectives, not {}", objectives.len());
        return Err(objectives.last().map_or(whole(&message), |o| document.error(o.span.clone(), &message)));
    }

    let mut reader = Reader { document: &document, folder, scope: Scope::default() };
    let parameters = reader.parameters(&parameters?, overrides)?;
    let mut domain = Domain::default();
    variables.iter().try_for_each(|entry| reader.variable(entry, &mut domain))?;
    for entry in definitions? {
        let value = document.value(entry.item, &mut reader.scope)?;
        reader.define(&entry, value)?;
    }
    let (first, f1) = reader.objective(&objectives[0], &domain)?;
    let (second, f2) = reader.objective(&objectives[1], &domain)?;
    let mut readouts = Readouts::default();
    constraints?.iter().try_for_each(|entry| reader.constraint(entry, &mut readouts))?;
    let taken = domain.names.iter().cloned().chain([first.name(), second.name()].map(String::from));
    reader.outputs(&outputs?, taken, &mut readouts)?;
    let program = Program::new(reader.scope.graph, [f1, f2], domain.len()).map_err(|m| whole(&m))?;
    let evaluator = Evaluator::Formulas { program, source: text.to_owned(), parameters };
    Problem::new(name, [first, second], domain, evaluator, readouts)
}

fn names_a_file(item: &Item) -> bool {
    item.get_ref().is_table() || item.get_ref().as_array().is_some_and(|items| items.iter().any(names_a_file))
}

struct Reader<'a> {
    document: &'a Document<'a>,
    folder: &'a Path,
    scope: Scope,
}

impl Reader<'_> {
    fn define(&mut self, entry: &Entry, value: Value) -> Result<()> {
        if self.scope.contains(entry.name) {
            let message = format!("`{}` is already defined", entry.name);
            return Err(self.document.error(entry.span.clone(), message));
        }
        self.scope.define(entry.name, value);
        Ok(())
    }

    fn parameters(&mut self, entries: &[Entry], overrides: &Parameters) -> Result<Parameters> {
        let names = || entries.iter().map(|entry| entry.name);
        if let Some((name, _)) = overrides.iter().find(|(name, _)| !names().any(|n| n == *name)) {
            let hint = suggest(name, names());
            return Err(Error::input(format!("the problem has no parameter `{name}` to set{hint}")));
        }
        let mut resolved = Parameters::new();
        for entry in entries {
            let array = match overrides.get(entry.name) {
                Some(array) => array.clone(),
                None => self.array(entry.item)?,
            };
            if overrides.get(entry.name).is_some() || names_a_file(entry.item) {
                resolved = resolved.array(entry.name, &array);
            }
            let value = self.data(array).map_err(|message| {
                self.document.error(entry.span.clone(), format!("parameter `{}`: {message}", entry.name))
            })?;
            self.define(entry, value)?;
        }
        Ok(resolved)
    }

    fn data(&mut self, array: ArrayD<f64>) -> Result<Value, String> {
        let graph = &mut self.scope.graph;
        graph.check_limits(array.len())?;
        if array.is_empty() || array.iter().any(|value| value.is_nan()) {
            return Err("it is empty or holds NaN".into());
        }
        if array.shape().iter().any(|&side| side > limits::VECTOR_LENGTH) {
            return Err(format!("a side passes the limit of {} elements", limits::VECTOR_LENGTH));
        }
        Ok(match array.ndim() {
            0 => Value::Scalar(graph.constant(array.sum())),
            1 => Value::vector(graph.data(array.into_iter().collect())),
            _ => {
                let matrix = array.into_dimensionality::<Ix2>();
                Value::Matrix(Arc::new(matrix.map_err(|_| "it has more than two dimensions")?), Default::default())
            }
        })
    }

    /// A number, a formula of parameters, an inline array or a data file.
    fn array(&mut self, item: &Item) -> Result<ArrayD<f64>> {
        let fail = |message: &str| self.document.error(item.span(), message);
        match item.get_ref() {
            DeValue::Table(_) => self.data_file(item),
            DeValue::Array(items) => {
                let rows = items.iter().map(|item| self.array(item)).collect::<Result<Vec<_>>>()?;
                let rows: Vec<_> = rows.iter().map(|row| row.view()).collect();
                stack(Axis(0), &rows).map_err(|_| fail("an array needs rows of one length, and at least one"))
            }
            DeValue::String(_) => match self.document.value(item, &mut self.scope)? {
                Value::Matrix(matrix, _) => Ok((*matrix).clone().into_dyn()),
                Value::Scalar(id) | Value::Vector(id, _) if !self.scope.graph.is_fixed(id) => {
                    Err(fail("this may depend on parameters, but not on variables"))
                }
                Value::Scalar(id) => Ok(arr0(self.scope.graph.element(id, 0)).into_dyn()),
                Value::Vector(id, _) => Ok(Array1::from(self.scope.graph.elements(id)).into_dyn()),
            },
            _ => Ok(arr0(self.document.number(item)?).into_dyn()),
        }
    }

    fn data_file(&self, item: &Item) -> Result<ArrayD<f64>> {
        let example = "{ file = \"data.csv\" }";
        let entries = self.document.table(item, &["file"], example)?;
        let Some(name) = entries.first().and_then(|entry| entry.item.get_ref().as_str()) else {
            return Err(self.document.error(item.span(), format!("expected {example}")));
        };
        let matrix = Table::read(&self.folder.join(name), &[]).and_then(Table::matrix);
        let matrix = matrix.map_err(|error| self.document.error(item.span(), error))?;
        let is_vector = matrix.nrows() == 1 || matrix.ncols() == 1;
        Ok(if is_vector { Array1::from_iter(matrix).into_dyn() } else { matrix.into_dyn() })
    }

    fn variable(&mut self, entry: &Entry, domain: &mut Domain) -> Result<()> {
        let mut variable = Variable::scalar(entry.name);
        for field in self.document.table(entry.item, &["size", "bounds", "start"], "{ bounds = [0, 1] }")? {
            match field.name {
                "bounds" => variable.bounds = Some(self.range(field.item)?),
                "start" => variable.start = Some(self.range(field.item)?),
                _ => {
                    let size = self.document.value(field.item, &mut self.scope)?;
                    let size = size.whole(&self.scope.graph, "a size");
                    let size = size.map_err(|message| self.document.error(field.item.span(), message))?;
                    variable.size = Some(size.max(0) as usize);
                }
            }
        }
        let first = domain.len();
        domain.push(&variable).map_err(|message| self.document.error(entry.item.span(), message))?;
        let id = self.scope.graph.input(Slice::new(first, 1, domain.len() - first));
        self.define(entry, if variable.size.is_some() { Value::vector(id) } else { Value::Scalar(id) })
    }

    fn range(&mut self, item: &Item) -> Result<Ends> {
        let document = self.document;
        let Some([low, high]) = item.get_ref().as_array().map(|ends| &ends[..]) else {
            return Err(document.error(item.span(), "a range has two ends, as in [0, 1]"));
        };
        let mut end = |item: &Item| match self.array(item)? {
            array if array.ndim() < 2 => Ok(array.into_iter().collect()),
            _ => Err(document.error(item.span(), "an end is a number or a vector, not a matrix")),
        };
        Ok([end(low)?, end(high)?])
    }

    fn constraint(&mut self, entry: &Entry, readouts: &mut Readouts) -> Result<()> {
        check_name(entry.name).map_err(|message| self.document.error(entry.span.clone(), message))?;
        let links = self.document.constraint(entry, &mut self.scope)?;
        for (index, link) in links.iter().enumerate() {
            let kind = if link.equality { Constraint::equality } else { Constraint::inequality };
            let mut constraint = kind(entry.name);
            if links.len() > 1 {
                constraint = constraint.link(index + 1);
            }
            if let Value::Vector(id, _) = link.excess {
                constraint = constraint.size(self.scope.graph.len(id));
            }
            if let Value::Scalar(id) | Value::Vector(id, _) = link.excess {
                readouts.constraints.push(constraint);
                readouts.constraint_nodes.push(id);
            }
        }
        Ok(())
    }

    /// `taken` are the names of the front's other columns.
    fn outputs(
        &mut self,
        entries: &[Entry],
        taken: impl Iterator<Item = String>,
        readouts: &mut Readouts,
    ) -> Result<()> {
        if entries.is_empty() {
            return Ok(());
        }
        let mut taken: HashSet<String> = taken.collect();
        for entry in entries {
            let (name, document) = (entry.name, self.document);
            let fail = |message: String| document.error(entry.span.clone(), message);
            check_name(name).map_err(fail)?;
            let value = document.value(entry.item, &mut self.scope)?;
            let (id, columns) = match value {
                Value::Scalar(id) => (id, vec![name.to_owned()]),
                Value::Vector(id, _) if self.scope.graph.len(id) > 0 => {
                    (id, (0..self.scope.graph.len(id)).map(|i| format!("{name}[{i}]")).collect())
                }
                _ => {
                    let shape = value.describe(&self.scope.graph);
                    return Err(fail(format!(
                        "the output `{name}` must be a number or a vector of them, but is {shape}"
                    )));
                }
            };
            if !columns.iter().all(|column| taken.insert(column.clone())) {
                return Err(fail(format!("the output `{name}` needs a name that no other column has")));
            }
            if !self.scope.contains(name) {
                self.scope.define(name, value);
            }
            readouts.output_names.extend(columns);
            readouts.output_nodes.push(id);
        }
        Ok(())
    }

    /// The objective, and the node to minimise for it.
    fn objective(&mut self, entry: &Entry, domain: &Domain) -> Result<(Objective, Id)> {
        let document = self.document;
        check_objective_name(entry.name, &[], domain).map_err(|m| document.error(entry.span.clone(), m))?;
        let (formula, maximized) = match entry.item.get_ref() {
            DeValue::Table(table) => {
                let senses = ["minimize", "maximize", "minimise", "maximise"];
                let [sense] = &document.entries(table, &senses)?[..] else {
                    let message = "give exactly one of `minimize` and `maximize`";
                    return Err(document.error(entry.item.span(), message));
                };
                (sense.item, sense.name.starts_with("max"))
            }
            _ => (entry.item, false),
        };
        let id = match document.value(formula, &mut self.scope)? {
            Value::Scalar(id) | Value::Vector(id, _) if self.scope.graph.len(id) == 1 => id,
            other => {
                let (name, shape) = (entry.name, other.describe(&self.scope.graph));
                let message = format!("`{name}` must be a single number, but is {shape}; use `sum` or an index");
                return Err(document.error(formula.span(), message));
            }
        };
        if !self.scope.contains(entry.name) {
            self.scope.define(entry.name, Value::Scalar(id));
        }
        Ok(match maximized {
            true => (Objective::maximize(entry.name), self.scope.graph.unary(Unary::Neg, id)),
            false => (Objective::minimize(entry.name), id),
        })
    }
}
