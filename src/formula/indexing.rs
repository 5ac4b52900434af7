//! Indices and slices, with NumPy's meaning.
//!
//! A slice is pushed down towards the variables and data that it comes from, so only what it keeps
//! is computed, and nothing need be stored for it.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use ndarray::Array2;

use super::graph::{Graph, Id, Matrix, Op, Slice, transposed};
use super::labels::Labels;
use super::lookup::{Lookups, Selector};
use super::parser::Axis;
use super::value::{VARIABLE_MATRIX, Value};

/// A longer list of positions is one operation, which costs less than an operation for each.
const MOST_PICKED: usize = 8;

/// What an axis between square brackets keeps.
enum Choice {
    /// One element; the axis goes.
    One(usize),
    Slice(Slice),
    List(Vec<usize>),
    /// Like `One` and `List`, where discrete variables give the positions.
    Selected(Selector),
    SelectedList(Vec<Selector>),
}

impl Choice {
    fn positions(&self) -> Vec<usize> {
        match self {
            Self::One(position) => vec![*position],
            Self::Slice(slice) => slice.positions().collect(),
            Self::List(positions) => positions.clone(),
            Self::Selected(_) | Self::SelectedList(_) => vec![],
        }
    }

    fn selectors(&self) -> Option<&[Selector]> {
        match self {
            Self::Selected(selector) => Some(std::slice::from_ref(selector)),
            Self::SelectedList(selectors) => Some(selectors),
            _ => None,
        }
    }

    fn len(&self) -> usize {
        self.selectors()
            .map_or_else(|| self.positions().len(), <[_]>::len)
    }

    fn is_single(&self) -> bool {
        matches!(self, Self::One(_) | Self::Selected(_))
    }
}

/// `numbers` are the indices and the parts of the slices, in written order.
pub fn subscript(
    graph: &mut Graph,
    lookups: &mut Lookups,
    target: &Value,
    axes: &[Axis],
    numbers: &[Value],
) -> Result<Value, String> {
    const EVERYTHING: Axis = Axis::Range([false; 3]);
    let mut numbers = numbers.iter();
    let mut choose = |graph: &mut Graph, axis, len, labels| {
        resolve(graph, lookups, axis, &mut numbers, len, labels)
    };
    match (target, axes) {
        (Value::Vector(id, labels), &[axis]) => {
            let len = graph.len(*id);
            let choice = choose(graph, axis, len, labels)?;
            of_vector(graph, lookups, *id, labels, choice)
        }
        (Value::Matrix(matrix, labels), [_] | [_, _]) => {
            let [down, across] = match *axes {
                // As in pandas, a label alone is a column's.
                [label @ Axis::Label(_)] => [EVERYTHING, label],
                _ => [axes[0], axes.get(1).copied().unwrap_or(EVERYTHING)],
            };
            let rows = choose(graph, down, matrix.nrows(), &labels[0])?;
            let columns = choose(graph, across, matrix.ncols(), &labels[1])?;
            match (rows.selectors(), columns.selectors()) {
                (None, None) => of_matrix(graph, matrix, labels, [rows, columns]),
                (_, Some(_)) => look_up(graph, lookups, matrix, &labels[0], [rows, columns]),
                _ => look_up(
                    graph,
                    lookups,
                    &transposed(matrix),
                    &labels[1],
                    [columns, rows],
                ),
            }
        }
        (Value::Scalar(_), _) => Err("a single number cannot be indexed".into()),
        (Value::Vector(..), [_, _]) => Err(format!(
            "{} takes one index; a variable cannot be a matrix, so write row i of c columns as `x[i*c:(i+1)*c]`",
            target.describe(graph)
        )),
        _ => Err(format!(
            "{} cannot take {} indices",
            target.describe(graph),
            axes.len()
        )),
    }
}

fn of_vector(
    graph: &mut Graph,
    lookups: &mut Lookups,
    id: Id,
    labels: &Labels,
    choice: Choice,
) -> Result<Value, String> {
    match choice {
        Choice::Selected(selector) => Ok(Value::Scalar(lookups.element(graph, id, selector))),
        Choice::SelectedList(selectors) => {
            let element = |selector| lookups.element(graph, id, selector);
            let elements = Vec::from_iter(selectors.into_iter().map(element));
            Ok(Value::vector(graph.joined(&elements)))
        }
        Choice::One(position) => sliced(graph, id, Slice::new(position, 1, 1)).map(Value::Scalar),
        Choice::Slice(slice) => Ok(Value::Vector(
            sliced(graph, id, slice)?,
            labels.at(slice.positions()),
        )),
        Choice::List(positions) => {
            let picked = if graph.is_fixed(id) || positions.len() > MOST_PICKED {
                graph.take(id, &positions)
            } else {
                let elements: Vec<Id> = positions
                    .iter()
                    .map(|&i| graph.pick(id, Slice::new(i, 1, 1)))
                    .collect();
                graph.joined(&elements)
            };
            Ok(Value::Vector(picked, labels.at(positions.into_iter())))
        }
    }
}

fn of_matrix(
    graph: &mut Graph,
    matrix: &Array2<f64>,
    labels: &[Labels; 2],
    choices: [Choice; 2],
) -> Result<Value, String> {
    let [rows, columns] = choices.each_ref().map(Choice::positions);
    graph.check_limits(rows.len().saturating_mul(columns.len()))?;
    let part = Array2::from_shape_fn((rows.len(), columns.len()), |(i, j)| {
        matrix[[rows[i], columns[j]]]
    });
    let [down, across] = [
        labels[0].at(rows.into_iter()),
        labels[1].at(columns.into_iter()),
    ];
    match choices {
        [Choice::One(_), Choice::One(_)] => Ok(Value::Scalar(graph.constant(part[[0, 0]]))),
        [Choice::One(_), _] => Ok(Value::Vector(
            graph.data(part.into_iter().collect()),
            across,
        )),
        [_, Choice::One(_)] => Ok(Value::Vector(graph.data(part.into_iter().collect()), down)),
        [Choice::List(_), Choice::List(_)] => {
            Err("take one list of indices at a time, as in `P[i][:, j]`".into())
        }
        _ => Value::matrix(graph, part, [down, across]),
    }
}

/// Elements of a matrix whose `columns` discrete variables choose. Two lists are paired, as in NumPy.
fn look_up(
    graph: &mut Graph,
    lookups: &mut Lookups,
    matrix: &Matrix,
    row_labels: &Labels,
    [rows, columns]: [Choice; 2],
) -> Result<Value, String> {
    let count = match (&rows, rows.len(), columns.len()) {
        (_, count, _) if columns.is_single() => count,
        (Choice::Slice(_), ..) => return Err(VARIABLE_MATRIX.into()),
        (_, 1, count) => count,
        (_, down, across) if down == across => down,
        (_, down, across) => {
            return Err(format!(
                "two lists of indices are paired, so they need one length, not {down} and {across}"
            ));
        }
    };
    let positions = rows.positions();
    let by_columns = rows.selectors().map(|_| transposed(matrix));
    if by_columns.is_some() && matrix.iter().any(|number| !number.is_finite()) {
        return Err("a table with two variables as indices must hold finite numbers".into());
    }
    let selectors = columns.selectors().expect("variables choose the columns");
    let mut elements = Vec::new();
    for k in 0..count {
        let row = match rows.selectors().zip(by_columns.as_ref()) {
            Some((own, by_columns)) => {
                let indicator = own[k % own.len()].indicator(graph);
                let row = graph.mat_vec(by_columns, indicator);
                lookups.is_among(row, matrix.iter().copied());
                row
            }
            None => graph.data(matrix.row(positions[k % positions.len()]).to_vec()),
        };
        elements.push(lookups.element(graph, row, selectors[k % selectors.len()]));
        graph.check_limits(0)?;
    }
    if rows.is_single() && columns.is_single() {
        return Ok(Value::Scalar(elements[0]));
    }
    let labels =
        Some(row_labels.at(positions.iter().copied())).filter(|_| positions.len() == count);
    Ok(Value::Vector(
        graph.joined(&elements),
        labels.unwrap_or_default(),
    ))
}

fn resolve<'a>(
    graph: &mut Graph,
    lookups: &mut Lookups,
    axis: Axis,
    numbers: &mut impl Iterator<Item = &'a Value>,
    len: usize,
    labels: &Labels,
) -> Result<Choice, String> {
    let mut number = || numbers.next().expect("the parser wrote this number");
    match axis {
        Axis::Label(label) => labels.position(label).map(Choice::One),
        Axis::Index => match number() {
            &Value::Vector(list, _) if graph.is_fixed(list) => graph
                .elements(list)
                .into_iter()
                .map(|i| position(i, len))
                .collect::<Result<_, _>>()
                .map(Choice::List),
            &Value::Vector(list, _) => lookups
                .selectors(graph, list, len, labels)
                .map(Choice::SelectedList),
            &Value::Scalar(index) if !graph.is_fixed(index) => Ok(Choice::Selected(
                lookups.selectors(graph, index, len, labels)?[0],
            )),
            index => position(index.number(graph, "an index")?, len).map(Choice::One),
        },
        Axis::Range(written) => {
            let [start, stop, step] =
                written.map(|part| part.then(|| number().whole(graph, "an index")).transpose());
            range(start?, stop?, step?.unwrap_or(1), len as i64).map(Choice::Slice)
        }
    }
}

fn position(index: f64, len: usize) -> Result<usize, String> {
    if index.fract() != 0.0 {
        return Err(format!("an index must be a whole number, not {index}"));
    }
    let from_start = if index < 0.0 {
        index + len as f64
    } else {
        index
    };
    if !(0.0..len as f64).contains(&from_start) {
        return Err(format!(
            "index {index} is out of range for length {len}; indices start at 0"
        ));
    }
    Ok(from_start as usize)
}

fn range(start: Option<i64>, stop: Option<i64>, step: i64, len: i64) -> Result<Slice, String> {
    if step == 0 {
        return Err("the step of a slice cannot be 0".into());
    }
    let (first, past) = if step > 0 { (0, len) } else { (len - 1, -1) };
    let clamp = |i: i64| (if i < 0 { i + len } else { i }).clamp(first.min(past), first.max(past));
    let start = start.map_or(first, clamp);
    let stop = stop.map_or(past, clamp);
    let count = ((stop - start + step - step.signum()) / step).max(0);
    Ok(Slice::new(
        start.max(0) as usize,
        step as isize,
        count as usize,
    ))
}

/// Rebuilds the elementwise operations under `root` on just the positions of `slice`.
pub fn sliced(graph: &mut Graph, root: Id, slice: Slice) -> Result<Id, String> {
    if slice.len == 0 || slice == Slice::new(0, 1, graph.len(root)) {
        return Ok(graph.pick(root, slice));
    }
    let mut cone = BTreeSet::new();
    let mut pending = vec![root];
    while let Some(id) = pending.pop() {
        if graph.len(id) > 1 && cone.insert(id) && graph.op(id).is_elementwise() {
            pending.extend(graph.op(id).operands());
        }
    }
    let mut picked = HashMap::new();
    for id in cone {
        let new = |operand: Id| picked.get(&operand).copied().unwrap_or(operand);
        let rebuilt = match graph.op(id) {
            Op::Unary(f, a) => graph.unary(f, new(a)),
            Op::Binary(f, a, b) => graph.binary(f, new(a), new(b)),
            Op::Select(test, a, b) => graph.select(new(test), new(a), new(b)),
            Op::MatVec(index, a) => {
                let matrix = &graph.matrices[index];
                let rows = Array2::from_shape_fn((slice.len, matrix.ncols()), |(i, j)| {
                    matrix[[slice.at(i), j]]
                });
                graph.mat_vec(&Arc::new(rows), a)
            }
            Op::SparseVec(..) if graph.spares_rows(id, slice.len) => {
                graph.take(id, &Vec::from_iter(slice.positions()))
            }
            _ => graph.pick(id, slice),
        };
        graph.check_limits(0)?;
        picked.insert(id, rebuilt);
    }
    Ok(picked[&root])
}
