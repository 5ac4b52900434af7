//! The sections of a problem file.

use std::collections::HashSet;
use std::path::Path;

use toml::de::DeValue;

use super::document::{Document, Entry};
use super::objective::check_objective_name;
use super::reader::{Reader, usable};
use super::variables::{check_name, element_names};
use super::{Code, Constraint, Domain, Objective, Parameters, Problem, Readouts, Third};
use super::{data, declarations, steps};
use crate::error::{Error, Result};
use crate::formula::{Id, Program, Scope, Unary, Value};
use crate::limits;

const SECTIONS: [&str; 6] = [
    "parameters",
    "variables",
    "definitions",
    "objectives",
    "constraints",
    "outputs",
];

/// `origin` names the text in errors. Data files are relative to its `path`, or else to the working directory.
pub fn compile(
    name: &str,
    origin: &str,
    text: &str,
    path: Option<&Path>,
    overrides: &Parameters,
) -> Result<Problem> {
    let whole = |message: &str| Error::input(format!("{origin}: {message}"));
    if text.len() as u64 > limits::PROBLEM_FILE_BYTES {
        return Err(whole(&format!(
            "the text passes the limit of {} bytes",
            limits::PROBLEM_FILE_BYTES
        )));
    }
    let document = Document::new(origin, text);
    let root = document.parse()?;
    let sections = document.entries(root.get_ref(), &SECTIONS)?;
    let [
        parameters,
        variables,
        definitions,
        objectives,
        constraints,
        outputs,
    ] = SECTIONS.map(|wanted| {
        let section = sections.iter().find(|section| section.name == wanted);
        section.map_or(Ok(vec![]), |s| {
            document.table(s.item, &[], &format!("[{wanted}]"))
        })
    });
    let variables = variables?;
    let objectives = objectives?;
    if variables.is_empty() {
        return Err(whole(
            "a problem needs a [variables] section with at least one variable",
        ));
    }
    if !(2..=3).contains(&objectives.len()) {
        let message = miscount(objectives.len());
        return Err(objectives.last().map_or(whole(&message), |o| {
            document.error(o.span.clone(), &message)
        }));
    }

    let mut reader = Reader {
        document: &document,
        folder: path.and_then(Path::parent).unwrap_or(Path::new("")),
        files: Vec::from_iter(path.map(Path::to_owned)),
        scope: Scope::default(),
    };
    let parameters = data::define(&mut reader, &parameters?, overrides)?;
    let mut domain = Domain::default();
    variables
        .iter()
        .try_for_each(|entry| declarations::declare(&mut reader, entry, &mut domain))?;
    definitions?
        .iter()
        .try_for_each(|entry| reader.definition(entry))?;
    let (first, f1) = reader.objective(&objectives[0], &domain)?;
    let (second, f2) = reader.objective(&objectives[1], &domain)?;
    let third = objectives
        .get(2)
        .map(|entry| reader.objective(entry, &domain))
        .transpose()?;
    let mut readouts = Readouts {
        third: third.map(|(objective, node)| Third {
            objective,
            node: Some(node),
        }),
        ..Readouts::default()
    };
    constraints?
        .iter()
        .try_for_each(|entry| reader.constraint(entry, &mut readouts))?;
    let taken = domain
        .names
        .iter()
        .cloned()
        .chain(objectives.iter().map(|entry| entry.name.to_owned()));
    reader.outputs(&outputs?, taken, &mut readouts)?;
    let program =
        Program::new(reader.scope.graph, [f1, f2], domain.len()).map_err(|m| whole(&m))?;
    let evaluator = Code::Formulas {
        program,
        source: text.to_owned(),
        parameters,
    };
    Problem::new(
        name,
        [first, second],
        domain,
        evaluator,
        Readouts {
            notes: reader.scope.notes,
            files: reader.files,
            path: path.map(Path::to_owned),
            ..readouts
        },
    )
}

fn miscount(objectives: usize) -> String {
    let advice = match objectives {
        0 => "",
        1 => "; to see a trade-off, make a cost or a constraint's limit the second",
        _ => {
            "; keep three, and move each other to [constraints] with a limit, as in `mass = \"m <= 5\"`, or to \
             [outputs] to have it reported"
        }
    };
    format!("[objectives] needs two or three objectives, not {objectives}{advice}")
}

impl Reader<'_> {
    fn definition(&mut self, entry: &Entry) -> Result<()> {
        if entry.item.get_ref().is_table() {
            return steps::define(self, entry);
        }
        let value = self.value(entry.item)?;
        self.define(entry, value)
    }

    fn constraint(&mut self, entry: &Entry, readouts: &mut Readouts) -> Result<()> {
        check_name(entry.name)
            .map_err(|message| self.document.error(entry.span.clone(), message))?;
        let links = self.document.constraint(entry, &mut self.scope)?;
        for (index, link) in links.iter().enumerate() {
            let kind = if link.equality {
                Constraint::equality
            } else {
                Constraint::inequality
            };
            let mut constraint = kind(entry.name).reversed(link.is_reversed);
            if links.len() > 1 {
                constraint = constraint.link(index + 1);
            }
            if let Value::Vector(id, labels) = &link.excess {
                constraint = constraint
                    .size(self.scope.graph.len(*id))
                    .labelled(usable(labels));
            }
            if let Some(id) = link.excess.node() {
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
            let name = entry.name;
            let document = self.document;
            let fail = |message: String| document.error(entry.span.clone(), message);
            check_name(name).map_err(fail)?;
            let value = document.value(entry.item, &mut self.scope)?;
            self.scope.refuse_choice(&value).map_err(fail)?;
            let flat = value.clone().in_columns(&mut self.scope.graph);
            let (id, columns) = match flat.map_err(fail)? {
                Value::Scalar(id) => (id, vec![name.to_owned()]),
                Value::Vector(id, ref labels) if self.scope.graph.len(id) > 0 => (
                    id,
                    element_names(name, self.scope.graph.len(id), usable(labels).as_deref()),
                ),
                _ => {
                    let shape = value.describe(&self.scope.graph);
                    return Err(fail(format!(
                        "the output `{name}` must be a number, a vector or a matrix, but is {shape}"
                    )));
                }
            };
            if !columns.iter().all(|column| taken.insert(column.clone())) {
                return Err(fail(format!(
                    "the output `{name}` needs a name that no other column has"
                )));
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
        check_objective_name(entry.name, &[], domain)
            .map_err(|m| document.error(entry.span.clone(), m))?;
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
        let value = document.value(formula, &mut self.scope)?;
        (self.scope.refuse_choice(&value)).map_err(|m| document.error(formula.span(), m))?;
        let id = match value {
            Value::Scalar(id) | Value::Vector(id, _) if self.scope.graph.len(id) == 1 => id,
            other => {
                let name = entry.name;
                let shape = other.describe(&self.scope.graph);
                let message = format!(
                    "`{name}` must be a single number, but is {shape}; use `sum` or an index"
                );
                return Err(document.error(formula.span(), message));
            }
        };
        if !self.scope.contains(entry.name) {
            self.scope.define(entry.name, Value::Scalar(id));
        }
        Ok(if maximized {
            (
                Objective::maximize(entry.name),
                self.scope.graph.unary(Unary::Neg, id),
            )
        } else {
            (Objective::minimize(entry.name), id)
        })
    }
}
