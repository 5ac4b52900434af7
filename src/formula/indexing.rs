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
use super::value::{Value, checked_size};
use crate::matrix::Csr;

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
    if let Some(value) = with_matrix_index(graph, lookups, target, axes, numbers)? {
        return Ok(value);
    }
    if let Some(place) = axes.iter().position(|axis| matches!(axis, Axis::New)) {
        let others = [&axes[..place], &axes[place + 1..]].concat();
        let part = match others[..] {
            [] => target.clone(),
            _ => subscript(graph, lookups, target, &others, numbers)?,
        };
        let Value::Vector(id, _) = part else {
            return Err(format!(
                "`None` makes a vector a row or a column, but this is {}",
                part.describe(graph)
            ));
        };
        let mut shape = [graph.len(id); 2];
        // The new axis comes first unless an axis that stays is written before it.
        let is_kept =
            |axis: &Axis| target.node().is_some() || !matches!(axis, Axis::Index | Axis::Label(_));
        shape[usize::from(axes[..place].iter().any(is_kept))] = 1;
        return Value::shaped(graph, id, &shape);
    }
    let mut numbers = numbers.iter();
    let mut choose = |graph: &mut Graph, axis, len, labels: &Labels| {
        resolve(graph, lookups, axis, &mut numbers, len, labels)
    };
    match (target, axes) {
        (Value::Vector(id, labels), &[axis]) => {
            let len = graph.len(*id);
            let choice = choose(graph, axis, len, labels)?;
            of_vector(graph, lookups, *id, labels, choice)
        }
        (Value::Matrix(..) | Value::Sparse(_) | Value::Varying(..), [_] | [_, _]) => {
            let [rows, columns] = target.shape(graph)[..] else {
                unreachable!("it is a matrix")
            };
            let labels = [0, 1].map(|axis| target.labels().get(axis).cloned().unwrap_or_default());
            let [down, across] = match *axes {
                // As in pandas, a label alone is a column's.
                [label @ Axis::Label(_)] => [EVERYTHING, label],
                _ => [axes[0], axes.get(1).copied().unwrap_or(EVERYTHING)],
            };
            let rows = choose(graph, down, rows, &labels[0])?;
            let columns = choose(graph, across, columns, &labels[1])?;
            if rows.selectors().is_none() && columns.selectors().is_none() {
                return of_matrix(graph, target, &labels, [rows, columns]);
            }
            let Value::Matrix(matrix, _) = &target.dense(graph)? else {
                return Err(
                    "a variable can be an index of a vector or of data, but not of a matrix that \
                            depends on the variables"
                        .into(),
                );
            };
            match columns.selectors() {
                Some(_) => look_up(graph, lookups, matrix, &labels[0], [rows, columns]),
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
            "{} takes one index; `size = [3, 4]` declares a matrix, and `x.reshape(3, 4)` makes one",
            target.describe(graph)
        )),
        _ => Err(format!(
            "{} cannot take {} indices",
            target.describe(graph),
            axes.len()
        )),
    }
}

/// A matrix as the only index: of positions in a vector, or of truths about a matrix.
fn with_matrix_index(
    graph: &mut Graph,
    lookups: &mut Lookups,
    target: &Value,
    axes: &[Axis],
    numbers: &[Value],
) -> Result<Option<Value>, String> {
    let (&[axis @ (Axis::Index | Axis::Mask)], [index]) = (axes, numbers) else {
        return Ok(None);
    };
    let shape = index.shape(graph);
    let [rows, columns] = shape[..] else {
        return Ok(None);
    };
    checked_size([rows, columns])?;
    let flat = [Value::vector(index.flattened(graph)?)];
    if let (Value::Vector(..), Axis::Index) = (target, axis) {
        let taken = subscript(graph, lookups, target, axes, &flat)?.flattened(graph)?;
        return Value::shaped(graph, taken, &shape).map(Some);
    }
    if target.shape(graph) != shape {
        return Err(format!(
            "{} cannot take {} as its index",
            target.describe(graph),
            index.describe(graph)
        ));
    }
    let all = Value::vector(target.flattened(graph)?);
    subscript(graph, lookups, &all, &[Axis::Mask], &flat).map(Some)
}

/// The elements at `positions`, by the cheapest operation that takes them.
fn at_positions(graph: &mut Graph, id: Id, positions: &[usize]) -> Result<Id, String> {
    if let [first, second, ..] = *positions
        && let slice = Slice::new(first, second as isize - first as isize, positions.len())
        && slice.step != 0
        && slice.positions().eq(positions.iter().copied())
    {
        return sliced(graph, id, slice);
    }
    if graph.is_fixed(id) || positions.len() > MOST_PICKED {
        return Ok(graph.take(id, positions));
    }
    let elements = Vec::from_iter(
        positions
            .iter()
            .map(|&i| graph.pick(id, Slice::new(i, 1, 1))),
    );
    Ok(graph.joined(&elements))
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
            let picked = at_positions(graph, id, &positions)?;
            Ok(Value::Vector(picked, labels.at(positions.into_iter())))
        }
    }
}

fn of_matrix(
    graph: &mut Graph,
    matrix: &Value,
    labels: &[Labels; 2],
    choices: [Choice; 2],
) -> Result<Value, String> {
    let [rows, columns] = choices.each_ref().map(Choice::positions);
    let [down, across] = [
        labels[0].at(rows.iter().copied()),
        labels[1].at(columns.iter().copied()),
    ];
    let are_paired = matches!(choices, [Choice::List(_), Choice::List(_)]);
    let shape = match (&choices, rows.len(), columns.len()) {
        ([Choice::One(_), Choice::One(_)], ..) => vec![],
        ([Choice::One(_), _], _, count) | ([_, Choice::One(_)], count, _) => vec![count],
        (_, down, across) if !are_paired => vec![down, across],
        (_, 1, count) | (_, count, 1) => vec![count],
        (_, down, across) if down == across => vec![down],
        (_, down, across) => {
            return Err(format!(
                "two lists of indices are paired, so they need one length, not {down} and {across}; a block is \
                 `P[i][:, j]`"
            ));
        }
    };
    let count = shape.iter().product();
    let places = (0..count).map(|k| match are_paired {
        true => [rows[k % rows.len()], columns[k % columns.len()]],
        false => [rows[k / columns.len()], columns[k % columns.len()]],
    });
    let numbers = match matrix {
        &Value::Varying(id, [_, width]) => {
            if shape.len() == 2 {
                checked_size([rows.len(), columns.len()])?;
            }
            let positions = Vec::from_iter(places.map(|[i, j]| i * width + j));
            let part = at_positions(graph, id, &positions)?;
            return Value::shaped(graph, part, &shape);
        }
        Value::Sparse(matrix) if shape.len() == 2 => {
            graph.check_limits(rows.iter().map(|&row| matrix.row(row).len()).sum())?;
            let chosen = Csr::selection(matrix.ncols(), columns).transposed();
            let part = matrix.select(rows);
            graph.check_limits(part.terms_with(&chosen))?;
            return Value::sparse(graph, part.times(&chosen));
        }
        Value::Sparse(matrix) => Vec::from_iter(places.map(|[i, j]| matrix.get(i, j))),
        Value::Matrix(matrix, _) => {
            graph.check_limits(count)?;
            Vec::from_iter(places.map(|place| matrix[place]))
        }
        Value::Scalar(_) | Value::Vector(..) => unreachable!("only matrices are passed"),
    };
    match (&shape[..], choices) {
        ([], _) => Ok(Value::Scalar(graph.data(numbers))),
        (&[rows, columns], _) => {
            let part = Array2::from_shape_vec((rows, columns), numbers);
            Value::matrix(
                graph,
                part.expect("each place gave a number"),
                [down, across],
            )
        }
        (_, [Choice::One(_), _]) => Ok(Value::Vector(graph.data(numbers), across)),
        (_, [_, Choice::One(_)]) => Ok(Value::Vector(graph.data(numbers), down)),
        _ => Ok(Value::vector(graph.data(numbers))),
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
        (Choice::Slice(_), ..) => {
            return Err(
                "variables choose one column of a table at a time, as in `P[:, k[0]]`".into(),
            );
        }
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
        Axis::New => unreachable!("new axes are taken out first"),
        Axis::Mask => kept(graph, number(), len).map(Choice::List),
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

/// The positions at which `mask` holds.
fn kept(graph: &Graph, mask: &Value, len: usize) -> Result<Vec<usize>, String> {
    if mask.varying(graph).is_some() {
        return Err("a condition in an index cannot depend on the variables, since the length would too; write \
                    `where(a < b, x, 0)`".into());
    }
    let truths = match *mask {
        Value::Vector(id, _) if graph.len(id) == len => graph.elements(id),
        _ => {
            return Err(format!(
                "an axis of length {len} needs as many truths, not {}",
                mask.describe(graph)
            ));
        }
    };
    if let Some(other) = truths.iter().find(|&&truth| truth != 0.0 && truth != 1.0) {
        return Err(format!("a truth is 1 or 0, not {other}"));
    }
    Ok((0..len).filter(|&i| truths[i] == 1.0).collect())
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
