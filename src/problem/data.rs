//! The section [parameters], and the order of labelled data.

use std::collections::HashMap;
use std::sync::Arc;

use ndarray::{Axis, Ix2};
use toml::de::DeValue;

use super::data_file::DataFile;
use super::document::{Entry, Item};
use super::parameters::Parameters;
use super::reader::{Reader, truths};
use crate::error::{Error, Result, suggest};
use crate::formula::{Graph, Labels, Scope, Value};
use crate::io::{Data, Dataset};
use crate::limits;
use crate::matrix::Csr;

/// Defines the parameters. Returns those that the text alone does not give.
pub fn define(
    reader: &mut Reader,
    entries: &[Entry],
    overrides: &Parameters,
) -> Result<Parameters> {
    let names = || entries.iter().map(|entry| entry.name);
    if let Some(name) = overrides
        .names()
        .find(|name| !names().any(|known| known == *name))
    {
        let hint = suggest(name, names());
        let known = match entries {
            [] => "; declare it under [parameters]".to_owned(),
            _ if hint.is_empty() => format!(
                "; it has {}",
                crate::error::listed(&Vec::from_iter(names().map(String::from)))
            ),
            _ => hint,
        };
        return Err(Error::input(format!(
            "the problem has no parameter `{name}` to set{known}"
        )));
    }
    let mut resolved = Parameters::new();
    let mut orders = Orders::default();
    for entry in entries {
        let document = reader.document;
        let fail = |message: String| {
            document.error(
                entry.span.clone(),
                format!("parameter `{}`: {message}", entry.name),
            )
        };
        let is_set = overrides.names().any(|name| name == entry.name);
        if !is_set && entry.item.get_ref().is_str() {
            let value = reader.fixed_value(entry.item)?;
            check_value(&reader.scope.graph, &value).map_err(fail)?;
            reader.define(entry, value)?;
            continue;
        }
        let mut source = match Source::find(reader, entry, overrides)? {
            Found::Dense(source) => source,
            Found::Sparse(matrix) => {
                let matrix = matrix.map_err(fail)?;
                reader
                    .scope
                    .graph
                    .check_limits(matrix.nnz())
                    .map_err(fail)?;
                resolved.insert(entry.name, Data::Sparse(matrix.clone()));
                reader.define(entry, Value::Sparse(matrix))?;
                continue;
            }
        };
        source.check(&reader.scope.graph).map_err(fail)?;
        orders.align(&mut source, &mut reader.scope);
        if is_set || names_a_file(entry.item) {
            resolved.insert(entry.name, Data::Dense(source.data.clone()));
        }
        let are_truths = source.data.are_truths;
        let value = source.into_value(&mut reader.scope.graph);
        if are_truths {
            reader.scope.declare_truths(&value);
        }
        reader.define(entry, value)?;
    }
    Ok(resolved)
}

fn names_a_file(item: &Item) -> bool {
    item.get_ref().is_table()
        || item
            .get_ref()
            .as_array()
            .is_some_and(|items| items.iter().any(names_a_file))
}

fn check_value(graph: &Graph, value: &Value) -> Result<(), String> {
    let has_nan = match value {
        Value::Scalar(id) | Value::Vector(id, _) | Value::Varying(id, _) => {
            graph.elements(*id).iter().any(|number| number.is_nan())
        }
        Value::Sparse(matrix) => matrix.entries().any(|entry| entry.2.is_nan()),
        Value::Matrix(matrix, _) => matrix.iter().any(|number| number.is_nan()),
    };
    if has_nan || value.shape(graph).contains(&0) {
        Err("it is empty or holds NaN".into())
    } else {
        Ok(())
    }
}

/// A parameter that is not a formula.
enum Found {
    Dense(Source),
    /// Or what is wrong with it.
    Sparse(Result<Arc<Csr>, String>),
}

impl Found {
    fn of(data: Data, origin: String, is_ordered: bool) -> Self {
        match data {
            Data::Dense(data) => Self::Dense(Source {
                data,
                origin,
                is_ordered,
            }),
            Data::Sparse(matrix) => Self::Sparse(Ok(matrix)),
        }
    }
}

/// Dense data, which may have labels.
struct Source {
    data: Dataset,
    /// How a note names it.
    origin: String,
    /// Whether the user has listed its columns, whose order then stands.
    is_ordered: bool,
}

impl Source {
    fn find(reader: &mut Reader, entry: &Entry, overrides: &Parameters) -> Result<Found> {
        let is_file = matches!(entry.item.get_ref(), DeValue::Table(_));
        let written = is_file.then(|| DataFile::new(reader.document, entry.item, reader.folder));
        // A file that an override stands in for is still the problem's data.
        let paths = written.iter().flatten().map(|file| file.path.clone());
        reader.files.extend(paths);
        let lists_columns = |file: &DataFile| {
            file.reading
                .columns
                .as_ref()
                .is_some_and(|columns| columns.len() > 1)
        };
        let is_ordered = written.iter().flatten().any(lists_columns);
        let own = |data| Found::of(data, format!("`{}`", entry.name), is_ordered);
        if let Some(data) = overrides.get(entry.name) {
            return Ok(data.map_or_else(|flaw| Found::Sparse(Err(flaw)), own));
        }
        let file = match (overrides.path(entry.name), written.transpose()?) {
            (Some(path), written) => DataFile::replacing(written, path),
            (None, Some(file)) => file,
            (None, None) => {
                let truths = truths(entry.item).filter(|truths| truths.ndim() > 0);
                return Ok(own(Data::Dense(Dataset {
                    are_truths: truths.is_some(),
                    numbers: truths.map_or_else(|| reader.array(entry.item), Ok)?,
                    labels: [None, None],
                })));
            }
        };
        Ok(Found::of(
            reader.read(&file, entry.item)?,
            file.origin(),
            is_ordered,
        ))
    }

    fn check(&self, graph: &Graph) -> Result<(), String> {
        let Dataset {
            numbers, labels, ..
        } = &self.data;
        graph.check_limits(numbers.len())?;
        if numbers.is_empty() {
            return Err("it is empty".into());
        }
        if let Some(at) = numbers.iter().position(|value| value.is_nan()) {
            let place = match *numbers.shape() {
                [_, width] => format!(" at [{}, {}]", at / width, at % width),
                [_] => format!(" at [{at}]"),
                _ => String::new(),
            };
            return Err(format!(
                "it holds NaN{place}; fill in the missing values, or remove their rows"
            ));
        }
        if numbers.ndim() > 2 {
            return Err("it has more than two dimensions".into());
        }
        if numbers
            .shape()
            .iter()
            .any(|&side| side > limits::VECTOR_LENGTH)
        {
            return Err(format!(
                "a side passes the limit of {} elements",
                limits::VECTOR_LENGTH
            ));
        }
        for (axis, labels) in labels
            .iter()
            .enumerate()
            .filter_map(|(axis, labels)| Some((axis, labels.as_ref()?)))
        {
            if numbers.shape().get(axis) != Some(&labels.len()) {
                let shape = numbers.shape();
                return Err(format!(
                    "axis {axis} has {} labels, but its shape is {shape:?}",
                    labels.len()
                ));
            }
        }
        Ok(())
    }

    fn labels(&self, axis: usize) -> Labels {
        Labels::new(self.data.labels[axis].as_deref(), &self.origin)
    }

    fn into_value(self, graph: &mut Graph) -> Value {
        let [first, second] = [0, 1].map(|axis| self.labels(axis));
        let numbers = self.data.numbers;
        match numbers.ndim() {
            0 => Value::Scalar(graph.constant(numbers.sum())),
            1 => Value::Vector(graph.data(numbers.into_iter().collect()), first),
            _ => {
                let matrix = numbers
                    .as_standard_layout()
                    .into_owned()
                    .into_dimensionality::<Ix2>();
                Value::Matrix(
                    Arc::new(matrix.expect("the dimensions were checked")),
                    [first, second],
                )
            }
        }
    }
}

/// The first order in which each set of labels came.
#[derive(Default)]
struct Orders(Vec<Labels>);

impl Orders {
    /// Puts each axis in the order of earlier data that has the same labels.
    fn align(&mut self, source: &mut Source, scope: &mut Scope) {
        let axes = source.data.numbers.ndim();
        // The columns go first, so that the rows of a covariance follow them.
        for axis in (0..axes).rev() {
            let own = source.labels(axis);
            let Some(names) = own.names() else { continue };
            let Some((earlier, places)) = self.nearest(names) else {
                self.0.push(own);
                continue;
            };
            let may_move = !(source.is_ordered && axis == axes - 1);
            match places.into_iter().collect::<Option<Vec<usize>>>() {
                Some(order) if order.is_sorted() => {}
                Some(order) if may_move => {
                    source.data.numbers = source.data.numbers.select(Axis(axis), &order);
                    source.data.labels[axis] =
                        Some(order.iter().map(|&place| names[place].clone()).collect());
                    if let Some(first) = earlier.origin().filter(|&first| first != source.origin) {
                        scope.note(format!(
                            "the labels of {} are those of {first} in another order, so its numbers are put in that \
                             order; `columns = [...]` sets an order of your own",
                            source.origin
                        ));
                    }
                }
                _ => {
                    earlier
                        .disagreement(&own)
                        .into_iter()
                        .for_each(|note| scope.note(note));
                    self.0.push(own);
                }
            }
        }
    }

    /// The earlier labels that are as many as `names` and share most with them, if that is at least
    /// half; and where each of them is among `names`.
    fn nearest(&self, names: &[String]) -> Option<(&Labels, Vec<Option<usize>>)> {
        let places: HashMap<String, usize> = names
            .iter()
            .map(|name| name.to_lowercase())
            .zip(0..)
            .collect();
        let candidates = self.0.iter().rev().filter_map(|earlier| {
            let known = earlier
                .names()
                .filter(|known| known.len() == names.len() && places.len() == names.len())?;
            // Each place is taken once, so that repeated labels give no order.
            let mut free = places.clone();
            Some((
                earlier,
                known
                    .iter()
                    .map(|name| free.remove(&name.to_lowercase()))
                    .collect::<Vec<_>>(),
            ))
        });
        let shared = |found: &[Option<usize>]| found.iter().flatten().count();
        candidates
            .filter(|(_, found)| 2 * shared(found) >= names.len())
            .max_by_key(|(_, found)| shared(found))
    }
}
