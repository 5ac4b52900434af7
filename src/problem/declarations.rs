//! The section [variables].

use ndarray::ArrayD;
use toml::de::DeValue;

use super::document::{Entry, Item};
use super::levels::Kind;
use super::reader::{Reader, truths, usable};
use super::variables::{Domain, Ends, Variable};
use crate::error::Result;
use crate::formula::{DiscreteInput, Labels, Slice, Value};
use crate::limits;

const KEYS: [&str; 8] = [
    "size", "like", "bounds", "start", "integer", "step", "values", "choices",
];
/// Keys with which other tools declare discrete variables.
const FOREIGN_KEYS: [&str; 8] = [
    "int",
    "binary",
    "discrete",
    "integrality",
    "type",
    "vtype",
    "dtype",
    "kind",
];
const DISCRETE: &str = "a discrete variable has `integer = true` or a `step` beside its bounds, or a list of `values` or \
                        `choices`; a yes or no is `{ bounds = [0, 1], integer = true }`";
const BY_ENDS: &str = "{ lower = [...], upper = [...] }";

pub fn declare(reader: &mut Reader, entry: &Entry, domain: &mut Domain) -> Result<()> {
    let document = reader.document;
    refuse_other_kinds(reader, entry.item)?;
    let mut variable = Variable::scalar(entry.name);
    let mut labels = Labels::default();
    let mut doubts = Vec::new();
    let fields = document.table(entry.item, &KEYS, "{ bounds = [0, 1] }")?;
    let sides = match fields.iter().find(|field| field.name == "size") {
        Some(field) => sides(reader, field.item)?,
        None => vec![],
    };
    let shape = <[usize; 2]>::try_from(&sides[..]).ok();
    for field in fields {
        let fail = |message: String| document.error(field.item.span(), message);
        if let "integer" | "step" | "values" | "choices" = field.name {
            if let Some(kind) = kind(reader, entry.name, &field, shape)?
                && variable.kind.replace(kind).is_some()
            {
                return Err(fail(format!(
                    "give `{}` only one of `integer`, `step`, `values` and `choices`",
                    entry.name
                )));
            }
            continue;
        }
        if let "bounds" | "start" = field.name {
            let ends = range(reader, field.item, shape)?;
            doubts.extend(
                (shape.is_none() && may_be_pairs(field.item, &ends))
                    .then(|| pairs_note(entry.name, field.name, &ends)),
            );
            *if field.name == "bounds" {
                &mut variable.bounds
            } else {
                &mut variable.start
            } = Some(ends);
            continue;
        }
        let size = if field.name == "size" {
            sides
                .iter()
                .fold(1, |count: usize, &side| count.saturating_mul(side))
        } else if shape.is_some() {
            return Err(fail(
                "`like` gives a vector; a matrix like `P` has `size = \"P.shape\"`".into(),
            ));
        } else {
            let value = reader.value(field.item)?;
            let graph = &reader.scope.graph;
            // For a table, the variable has an element for each column.
            labels = value.labels().last().cloned().unwrap_or_default();
            value
                .shape(graph)
                .pop()
                .ok_or_else(|| fail("`like` needs a vector, not a single number".into()))?
        };
        if let Some(other) = variable.size.replace(size).filter(|&other| other != size) {
            return Err(fail(format!(
                "`size` and `like` disagree: one gives {other} elements, the other {size}"
            )));
        }
    }
    if let Some(shape) = shape {
        labels = Labels::of_matrix(shape);
    }
    variable.labels = usable(&labels);
    if variable.labels.is_none() && labels.names().is_some() {
        let name = entry.name;
        reader.scope.note(format!(
            "the elements of `{name}` are numbered, since its labels repeat or are empty"
        ));
    }

    let first = domain.len();
    domain.push(&variable).map_err(|message| {
        document.error(
            entry.item.span(),
            [&[message], &doubts[..]].concat().join("; "),
        )
    })?;
    doubts.into_iter().for_each(|note| reader.scope.note(note));
    for (j, levels) in domain
        .discrete
        .iter()
        .rev()
        .take_while(|own| own.0 >= first)
    {
        let input = DiscreteInput {
            name: domain.names[*j].clone(),
            whole_range: levels.are_whole().then(|| levels.range()),
            labels: levels.labels().cloned(),
        };
        reader.scope.declare_discrete(*j, input);
    }
    let id = reader
        .scope
        .graph
        .input(Slice::new(first, 1, domain.len() - first));
    reader.define(
        entry,
        match (shape, variable.size) {
            (Some(shape), _) => Value::Varying(id, shape),
            (None, Some(_)) => Value::Vector(id, labels),
            (None, None) => Value::Scalar(id),
        },
    )
}

/// What `size` gives: a length, or the rows and the columns of a matrix.
fn sides(reader: &mut Reader, item: &Item) -> Result<Vec<usize>> {
    let document = reader.document;
    let fail = |message: String| document.error(item.span(), message);
    let items = item
        .get_ref()
        .as_array()
        .map_or(std::slice::from_ref(item), |items| items);
    let mut values = Vec::new();
    for item in items {
        match reader.value(item)? {
            Value::Vector(id, _) if reader.scope.graph.len(id) == 2 => {
                let side = |i| Value::Scalar(reader.scope.graph.pick(id, Slice::new(i, 1, 1)));
                values.extend([0, 1].map(side));
            }
            value => values.push(value),
        }
    }
    let side = |value: &Value| Ok(value.whole(&reader.scope.graph, "a size")?.max(0) as usize);
    let sides = values
        .iter()
        .map(side)
        .collect::<Result<Vec<_>, String>>()
        .map_err(fail)?;
    match sides[..] {
        [rows, columns] if rows.max(1).saturating_mul(columns.max(1)) > limits::VARIABLES => {
            Err(fail(format!(
                "a {rows} by {columns} matrix passes the limit of {} variables",
                limits::VARIABLES
            )))
        }
        [_] | [_, _] => Ok(sides),
        _ => Err(fail(
            "a size is a length, or the rows and columns of a matrix, as in [3, 4]".into(),
        )),
    }
}

/// The elements of `array`, broadcast to a matrix variable's shape.
fn filling(array: &ArrayD<f64>, [rows, columns]: [usize; 2]) -> Result<Vec<f64>, String> {
    let filled = array
        .broadcast([rows, columns])
        .map(|all| all.iter().copied().collect());
    filled.ok_or_else(|| {
        format!(
            "the shape {:?} does not broadcast to the variable's, [{rows}, {columns}]",
            array.shape()
        )
    })
}

/// What one of the keys for discrete variables says of the variable `name`.
fn kind(
    reader: &mut Reader,
    name: &str,
    field: &Entry,
    shape: Option<[usize; 2]>,
) -> Result<Option<Kind>> {
    let (document, item) = (reader.document, field.item);
    let fail = |wanted: &str| {
        let message = format!("`{}` of `{name}` must be {wanted}", field.name);
        document.error(item.span(), message)
    };
    let list = item.get_ref().as_array();
    Ok(Some(match field.name {
        "integer" if list.is_some() => {
            let marks = truths(item).filter(|marks| marks.ndim() == 1 || shape.is_some());
            let marks = marks.ok_or_else(|| fail("true or false, or a list of those"))?;
            let marks = match shape {
                Some(shape) => filling(&marks, shape)
                    .map_err(|message| document.error(item.span(), message))?,
                None => marks.into_iter().collect(),
            };
            Kind::SomeIntegers(marks.into_iter().map(|mark| mark == 1.0).collect())
        }
        "integer" => {
            let is_integer = item.get_ref().as_bool();
            let is_integer = is_integer.ok_or_else(|| fail("true or false, or a list of those"))?;
            return Ok(is_integer.then_some(Kind::Integer));
        }
        "step" => match reader.array(item)?.as_slice() {
            Some(&[step]) => Kind::Step(step),
            _ => return Err(fail("a single number")),
        },
        "values" if list.is_some_and(|list| list.is_empty()) => Kind::Values(vec![]),
        "values" => match reader.array(item)? {
            array if array.ndim() < 2 => Kind::Values(array.into_iter().collect()),
            _ => return Err(fail("a list of numbers, not a matrix")),
        },
        _ => Kind::Choices(match list {
            Some(list) => {
                let labels = list.iter().map(|own| own.get_ref().as_str());
                let labels = labels.map(|label| label.map(String::from));
                (labels.collect::<Option<_>>())
                    .ok_or_else(|| fail("labels in quotes; for numbers, use `values`"))?
            }
            // For a table, those of its rows.
            None => {
                let value = reader.fixed_value(item)?;
                let labels = value.labels().iter().find_map(Labels::names);
                (labels.map(Into::into))
                    .ok_or_else(|| fail("a list of labels, or a parameter that has labels"))?
            }
        }),
    }))
}

fn refuse_other_kinds(reader: &Reader, item: &Item) -> Result<()> {
    let DeValue::Table(table) = item.get_ref() else {
        return Ok(());
    };
    for field in reader.document.entries(table, &[])? {
        if FOREIGN_KEYS.contains(&field.name) {
            return Err(reader.document.error(field.span, DISCRETE));
        }
        if field.name == "shape" {
            return Err(reader
                .document
                .error(field.span, "a matrix is declared as `size = [3, 4]`"));
        }
    }
    Ok(())
}

/// Two ends, in a list or by name; or a pair for each element, unless there are two of those.
fn range(reader: &mut Reader, item: &Item, shape: Option<[usize; 2]>) -> Result<Ends> {
    let document = reader.document;
    let misshapen = || {
        document.error(
            item.span(),
            format!("a range has two ends, as in [0, 1] or {BY_ENDS}"),
        )
    };
    let ends = match item.get_ref() {
        DeValue::Array(ends) if ends.len() == 2 => [&ends[0], &ends[1]],
        DeValue::Array(_) if shape.is_none() => {
            let pairs = reader.array(item)?;
            let [_, 2] = pairs.shape() else {
                return Err(misshapen());
            };
            return Ok([0, 1].map(|end| pairs.iter().skip(end).step_by(2).copied().collect()));
        }
        DeValue::Table(table) => {
            let fields = document.entries(table, &["lower", "upper"])?;
            let end = |name| {
                fields
                    .iter()
                    .find(|field| field.name == name)
                    .map(|field| field.item)
                    .ok_or_else(misshapen)
            };
            [end("lower")?, end("upper")?]
        }
        _ => return Err(misshapen()),
    };
    let mut end = |item: &Item| match (reader.array(item)?, shape) {
        (array, Some(shape)) => {
            filling(&array, shape).map_err(|message| document.error(item.span(), message))
        }
        (array, None) if array.ndim() < 2 => Ok(array.into_iter().collect()),
        _ => Err(document.error(item.span(), "an end is a number or a vector, not a matrix")),
    };
    Ok([end(ends[0])?, end(ends[1])?])
}

/// Whether `[[a, b], [c, d]]` would also make sense, and another, as SciPy's pair for each element.
fn may_be_pairs(item: &Item, ends: &Ends) -> bool {
    let is_written_out = item
        .get_ref()
        .as_array()
        .is_some_and(|ends| ends.iter().all(|end| end.get_ref().is_array()));
    let (&[a, b], &[c, d]) = (&ends[0][..], &ends[1][..]) else {
        return false;
    };
    // As pairs, `[[0, 0], [1, 1]]` would fix both elements, which no one writes so.
    is_written_out && a <= b && c <= d && b != c && (a < b || c < d)
}

fn pairs_note(name: &str, key: &str, [lower, upper]: &Ends) -> String {
    format!(
        "`{key}` of `{name}` is read as the lower ends and then the upper ends, not as a pair for each element, so \
         the first runs from {} to {} and the second from {} to {}; `{key} = {BY_ENDS}` settles it",
        lower[0], upper[0], lower[1], upper[1]
    )
}
