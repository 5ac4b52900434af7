//! What the sections of a problem file share: the names so far, and arrays written inline.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use ndarray::{Array1, ArrayD, Axis, arr0, stack};
use toml::de::DeValue;

use super::data_file::DataFile;
use super::document::{Document, Entry, Item};
use crate::error::Result;
use crate::formula::{Labels, Scope, Value};
use crate::io::Data;

pub struct Reader<'a> {
    pub document: &'a Document<'a>,
    /// What data files are relative to.
    pub folder: &'a Path,
    /// Those that the problem names or reads.
    pub files: Vec<PathBuf>,
    pub scope: Scope,
}

impl Reader<'_> {
    pub fn define(&mut self, entry: &Entry, value: Value) -> Result<()> {
        if self.scope.contains(entry.name) {
            let message = format!("`{}` is already defined", entry.name);
            return Err(self.document.error(entry.span.clone(), message));
        }
        self.scope.define(entry.name, value);
        Ok(())
    }

    /// A number or a formula.
    pub fn value(&mut self, item: &Item) -> Result<Value> {
        self.document.value(item, &mut self.scope)
    }

    /// A number, or a formula of parameters.
    pub fn fixed_value(&mut self, item: &Item) -> Result<Value> {
        let value = self.value(item)?;
        if value.varying(&self.scope.graph).is_some() {
            return Err(self.document.error(
                item.span(),
                "this may depend on parameters, but not on variables",
            ));
        }
        Ok(value)
    }

    /// Reads `file`, which is the entry `item` or takes its place.
    pub fn read(&mut self, file: &DataFile, item: &Item) -> Result<Data> {
        self.files.push(file.path.clone());
        let mut notes = Vec::new();
        let data = Data::read(&file.path, &file.reading, &mut notes);
        // A doubt about how the file was read may be the cause of its error.
        let doubts: String = notes.iter().map(|note| format!("\nnote: {note}")).collect();
        notes.into_iter().for_each(|note| self.scope.note(note));
        data.map_err(|error| self.document.error(item.span(), format!("{error}{doubts}")))
    }

    /// A number, a formula of parameters, an inline array or a data file.
    pub fn array(&mut self, item: &Item) -> Result<ArrayD<f64>> {
        match item.get_ref() {
            DeValue::Table(_) => {
                match self.read(&DataFile::new(self.document, item, self.folder)?, item)? {
                    Data::Dense(data) => Ok(data.numbers),
                    Data::Sparse(matrix) => self.numbers(&Value::Sparse(matrix), item),
                }
            }
            DeValue::Array(items) => {
                let rows = items
                    .iter()
                    .map(|item| self.array(item))
                    .collect::<Result<Vec<_>>>()?;
                let rows: Vec<_> = rows.iter().map(|row| row.view()).collect();
                let uneven = |_| {
                    self.document.error(
                        item.span(),
                        "an array needs rows of one length, and at least one",
                    )
                };
                stack(Axis(0), &rows).map_err(uneven)
            }
            DeValue::String(_) => {
                let value = self.fixed_value(item)?;
                self.numbers(&value, item)
            }
            _ => Ok(arr0(self.document.number(item)?).into_dyn()),
        }
    }

    /// Those of data that `item` gave.
    fn numbers(&self, value: &Value, item: &Item) -> Result<ArrayD<f64>> {
        let graph = &self.scope.graph;
        let dense = value.dense(graph);
        Ok(
            match dense.map_err(|message| self.document.error(item.span(), message))? {
                Value::Scalar(id) => arr0(graph.element(id, 0)).into_dyn(),
                Value::Vector(id, _) => Array1::from(graph.elements(id)).into_dyn(),
                Value::Matrix(matrix, _) => (*matrix).clone().into_dyn(),
                Value::Sparse(_) | Value::Varying(..) => unreachable!("it is dense data"),
            },
        )
    }
}

/// The numbers, 1 or 0, of an array that is written with `true` and `false`.
pub fn truths(item: &Item) -> Option<ArrayD<f64>> {
    let Some(items) = item.get_ref().as_array() else {
        return Some(arr0(f64::from(item.get_ref().as_bool()?)).into_dyn());
    };
    let rows = items.iter().map(truths).collect::<Option<Vec<_>>>()?;
    stack(Axis(0), &Vec::from_iter(rows.iter().map(|row| row.view()))).ok()
}

/// The labels, if they can stand between the brackets of a column's name: each is there, and only once.
pub fn usable(labels: &Labels) -> Option<Vec<String>> {
    let one_line = |label: &String| label.replace(char::is_control, " ");
    let names: Vec<String> = labels.names()?.iter().map(one_line).collect();
    let distinct: HashSet<&String> = names
        .iter()
        .filter(|name| !name.trim().is_empty())
        .collect();
    (distinct.len() == names.len()).then_some(names)
}
