//! Indices and slices, with NumPy's meaning.
//!
//! A slice is pushed down towards the variables and data that it comes from, so only what it keeps
//! is computed, and nothing need be stored for it.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use ndarray::Array2;

use super::graph::{Graph, Id, Op, Slice};
use super::labels::Labels;
use super::parser::Axis;
use super::value::Value;

/// What an axis between square brackets keeps.
enum Choice {
    /// One element; the axis goes.
    One(usize),
    Slice(Slice),
    List(Vec<usize>),
}

impl Choice {
    fn positions(&self) -> Vec<usize> {
        match self {
            Self::One(position) => vec![*position],
            Self::Slice(slice) => slice.positions().collect(),
            Self::List(positions) => positions.clone(),
        }
    }
}

/// `numbers` are the indices and the parts of the slices, in written order.
pub fn subscript(
    graph: &mut Graph,
    target: &Value,
    axes: &[Axis],
    numbers: &[Value],
) -> Result<Value, String> {
    const EVERYTHING: Axis = Axis::Range([false; 3]);
    let mut numbers = numbers.iter();
    let mut choose =
        |graph: &Graph, axis, len, labels| resolve(graph, axis, &mut numbers, len, labels);
    match (target, axes) {
        (Value::Vector(id, labels), &[axis]) => {
            let choice = choose(graph, axis, graph.len(*id), labels)?;
            of_vector(graph, *id, labels, choice)
        }
        (Value::Matrix(matrix, labels), [_] | [_, _]) => {
            let [down, across] = match *axes {
                // As in pandas, a label alone is a column's.
                [label @ Axis::Label(_)] => [EVERYTHING, label],
                _ => [axes[0], axes.get(1).copied().unwrap_or(EVERYTHING)],
            };
            let rows = choose(graph, down, matrix.nrows(), &labels[0])?;
            let columns = choose(graph, across, matrix.ncols(), &labels[1])?;
            of_matrix(graph, matrix, labels, [rows, columns])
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

fn of_vector(graph: &mut Graph, id: Id, labels: &Labels, choice: Choice) -> Result<Value, String> {
    match choice {
        Choice::One(position) => sliced(graph, id, Slice::new(position, 1, 1)).map(Value::Scalar),
        Choice::Slice(slice) => Ok(Value::Vector(
            sliced(graph, id, slice)?,
            labels.at(slice.positions()),
        )),
        Choice::List(positions) => {
            let picked = if graph.is_fixed(id) {
                graph.data(positions.iter().map(|&i| graph.element(id, i)).collect())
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

fn resolve<'a>(
    graph: &Graph,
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
            _ => graph.pick(id, slice),
        };
        graph.check_limits(0)?;
        picked.insert(id, rebuilt);
    }
    Ok(picked[&root])
}
