//! Indices and slices, with NumPy's meaning.
//!
//! A slice is pushed down to the variables and data that it comes from, so the graph has no
//! operation for it and gradients need no scatter but the last.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use ndarray::Array2;

use super::graph::{Graph, Id, Matrix, Op, Slice};
use super::parser::Axis;
use super::scope::Value;

pub fn subscript(graph: &mut Graph, target: &Value, axes: &[Axis], numbers: &[Value]) -> Result<Value, String> {
    let numbers: Result<Vec<_>, _> = numbers.iter().map(|n| n.whole(graph, "an index")).collect();
    let mut numbers = numbers?.into_iter();
    match (target, axes) {
        (&Value::Vector(id), &[axis]) => {
            let picked = pick(graph, id, resolve(axis, &mut numbers, graph.len(id))?)?;
            Ok(if matches!(axis, Axis::Index) { Value::Scalar(picked) } else { Value::Vector(picked) })
        }
        (Value::Matrix(matrix), [_] | [_, _]) => {
            let across = axes.get(1).copied().unwrap_or(Axis::Range([false; 3]));
            let rows = resolve(axes[0], &mut numbers, matrix.nrows())?;
            let columns = resolve(across, &mut numbers, matrix.ncols())?;
            graph.reserve(rows.len * columns.len)?;
            let part = submatrix(matrix, rows, columns);
            Ok(match (axes[0], across) {
                (Axis::Range(_), Axis::Range(_)) => Value::Matrix(part),
                (Axis::Index, Axis::Index) => Value::Scalar(graph.constant(part[[0, 0]])),
                _ => Value::Vector(graph.data(part.iter().copied().collect())),
            })
        }
        (Value::Scalar(_), _) => Err("a single number cannot be indexed".into()),
        _ => Err(format!("{} cannot take {} indices", target.describe(graph), axes.len())),
    }
}

fn resolve(axis: Axis, numbers: &mut impl Iterator<Item = i64>, len: usize) -> Result<Slice, String> {
    let len = len as i64;
    let from_start = |i: i64| if i < 0 { i + len } else { i };
    let Axis::Range(written) = axis else {
        let index = numbers.next().expect("the parser wrote an index");
        if !(0..len).contains(&from_start(index)) {
            return Err(format!("index {index} is out of range for length {len}; indices start at 0"));
        }
        return Ok(Slice::new(from_start(index) as usize, 1, 1));
    };
    let [start, stop, step] = written.map(|part| part.then(|| numbers.next()).flatten());
    let step = step.unwrap_or(1);
    if step == 0 {
        return Err("the step of a slice cannot be 0".into());
    }
    let (first, past) = if step > 0 { (0, len) } else { (len - 1, -1) };
    let clamp = |i: i64| from_start(i).clamp(first.min(past), first.max(past));
    let (start, stop) = (start.map_or(first, clamp), stop.map_or(past, clamp));
    let count = ((stop - start + step - step.signum()) / step).max(0);
    Ok(Slice::new(start.max(0) as usize, step as isize, count as usize))
}

fn submatrix(matrix: &Matrix, rows: Slice, columns: Slice) -> Matrix {
    let element = |(i, j)| matrix[[rows.at(i), columns.at(j)]];
    Arc::new(Array2::from_shape_fn((rows.len, columns.len), element))
}

/// Rebuilds the elementwise operations under `root` on just the positions of `slice`.
fn pick(graph: &mut Graph, root: Id, slice: Slice) -> Result<Id, String> {
    if slice.len == 0 {
        return Ok(graph.data(Vec::new()));
    }
    if slice == Slice::new(0, 1, graph.len(root)) {
        return Ok(root);
    }
    let (mut cone, mut pending) = (BTreeSet::new(), vec![root]);
    while let Some(id) = pending.pop() {
        if graph.len(id) > 1 && cone.insert(id) && graph.op(id).is_elementwise() {
            pending.extend(graph.op(id).operands());
        }
    }
    let mut picked = HashMap::new();
    for id in cone {
        let new = |operand: Id| picked.get(&operand).copied().unwrap_or(operand);
        let rebuilt = match graph.op(id) {
            Op::Input(whole) => graph.input(Slice::new(whole.at(slice.start), whole.step * slice.step, slice.len)),
            Op::Data(_) => graph.data(slice.positions().map(|i| graph.element(id, i)).collect()),
            Op::Unary(f, a) => graph.unary(f, new(a)),
            Op::Binary(f, a, b) => graph.binary(f, new(a), new(b)),
            Op::Select(test, a, b) => graph.select(new(test), new(a), new(b)),
            Op::MatVec(index, a) => {
                let rows = submatrix(&graph.matrices[index], slice, Slice::new(0, 1, graph.len(a)));
                graph.mat_vec(&rows, a)
            }
            Op::Constant(_) | Op::Sum(_) | Op::Product(_) | Op::Largest(_) => id,
        };
        graph.check_limits(0)?;
        picked.insert(id, rebuilt);
    }
    Ok(picked[&root])
}
