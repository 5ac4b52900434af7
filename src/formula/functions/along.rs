//! Functions along a vector, or along an axis of a matrix: reductions, sorting, running sums and differences.

use ndarray::{Array2, Axis};

use super::call::{Built, Call, Function};
use super::elementwise::finite_shift;
use super::lines::Lines;
use crate::formula::graph::{Graph, Id, Matrix, Slice};
use crate::formula::indexing::sliced;
use crate::formula::labels::Labels;
use crate::formula::operators::{Binary, Unary};
use crate::formula::recurrence::{State, step_through};
use crate::formula::value::Value;

const REDUCTION: &str = "a axis? * keepdims?";
const QUANTILE: &str = "a q axis? * keepdims?";
const SPREAD: &str = "a axis? * ddof? keepdims?";

pub const ALL: &[Function] = &[
    Function::new("sum", REDUCTION, |call| {
        add_up(call, &|graph, a, lines| Ok(lines.sum(graph, a)))
    }),
    Function::new("prod", REDUCTION, |call| {
        reduce(call, &|graph, a| Ok(graph.product(a)))
    }),
    Function::new("mean average", REDUCTION, |call| add_up(call, &mean)),
    Function::new("max amax", REDUCTION, |call| reduce_lines(call, &largest)),
    Function::new("min amin", REDUCTION, |call| reduce_lines(call, &smallest)),
    Function::new("logsumexp", REDUCTION, |call| {
        reduce_lines(call, &logsumexp)
    }),
    Function::new("var", SPREAD, variance),
    Function::new("std", SPREAD, deviation),
    Function::new("norm", "x ord? axis? keepdims?", norm),
    Function::new("softmax", "x axis?", softmax),
    Function::new("cumsum", "a axis?", |call| {
        accumulate(call, &|graph, a| Ok(graph.running_sum(a)))
    }),
    Function::new("cumprod", "a axis?", |call| {
        accumulate(call, &running_product)
    }),
    Function::new("diff", "a n? axis?", differences),
    Function::new("sort", "a axis?", |call| {
        transform(call, Some(-1), &|graph, a| Ok(graph.sorted(a)))
    }),
    Function::new("median", REDUCTION, |call| {
        reduce(call, &|graph, a| quantile(graph, a, 0.5))
    }),
    Function::new("quantile", QUANTILE, |call| quantile_out_of(call, 1.0)),
    Function::new("percentile", QUANTILE, |call| quantile_out_of(call, 100.0)),
];

type Line = Result<Id, String>;
/// A function of one vector.
type OfLine<'a> = &'a dyn Fn(&mut Graph, Id) -> Line;

/// A function of a vector, or of all the lines of a matrix at once.
type OfLines<'a> = &'a dyn Fn(&mut Graph, Id, Lines) -> Line;

/// The axis of a matrix to work along. `None` stands for all the elements.
fn axis(call: &Call, default: Option<i64>) -> Result<Option<usize>, String> {
    let Some(axis) = call.whole("axis")?.or(default) else {
        return Ok(None);
    };
    let axes = call.at(0).shape(call.graph).len().max(1) as i64;
    if !(-axes..axes).contains(&axis) {
        return Err(format!(
            "{} has no axis {axis}",
            call.at(0).describe(call.graph)
        ));
    }
    Ok(Some(axis.rem_euclid(axes) as usize))
}

/// The matrix with each line along `axis` replaced by `f` of it.
fn map_lines(matrix: &Matrix, axis: usize, f: OfLine) -> Result<Array2<f64>, String> {
    let mut numbers = Vec::new();
    for line in matrix.lanes(Axis(axis)) {
        let mut workspace = Graph::default();
        let line = workspace.data(line.to_vec());
        let result = f(&mut workspace, line)?;
        numbers.extend(workspace.elements(result));
    }
    let lines = matrix.len_of(Axis(1 - axis));
    let by_line = Array2::from_shape_vec((lines, numbers.len() / lines.max(1)), numbers);
    let by_line = by_line.map_err(|error| error.to_string())?;
    Ok(if axis == 0 {
        by_line.reversed_axes()
    } else {
        by_line
    })
}

/// The node and the lines of a matrix that depends on the variables, if an axis is given.
fn varying_lines(call: &Call, default_axis: Option<i64>) -> Result<Option<(Id, Lines)>, String> {
    Ok(match (call.at(0), axis(call, default_axis)?) {
        (Value::Varying(id, shape), Some(axis)) => Some((id, Lines { shape, axis })),
        _ => None,
    })
}

/// One result for each of the `lines`, in the shape that `keepdims` asks for.
fn reduced(call: &mut Call, results: Id, lines: Lines) -> Built {
    match call.flag("keepdims", false)? {
        true => Value::shaped(call.graph, results, &lines.resized(1).shape),
        false => Ok(Value::vector(results)),
    }
}

/// Like [`reduce_lines`], for a linear function, which is one product however long the lines are.
fn add_up(call: &mut Call, f: OfLines) -> Built {
    if let Some((id, lines)) = varying_lines(call, None)? {
        let results = f(call.graph, id, lines)?;
        return reduced(call, results, lines);
    }
    let Value::Sparse(matrix) = call.at(0) else {
        return reduce_lines(call, f);
    };
    let axis = axis(call, None)?;
    let shape = matrix.shape();
    let lines = axis.map_or(Lines::of_vector(shape[0] * shape[1]), |axis| Lines {
        shape,
        axis,
    });
    let divisor = if call.name == "sum" { 1 } else { lines.len() };
    let mut sums = vec![0.0; lines.count()];
    for (row, column, value) in matrix.entries() {
        sums[axis.map_or(0, |axis| [column, row][axis])] += value;
    }
    let results = call
        .graph
        .data(sums.into_iter().map(|sum| sum / divisor as f64).collect());
    match axis {
        Some(_) => reduced(call, results, lines),
        None => Ok(Value::Scalar(results)),
    }
}

fn reduce_lines(call: &mut Call, f: OfLines) -> Built {
    if let Some((id, lines)) = varying_lines(call, None)?.filter(|own| own.1.are_short()) {
        let results = f(call.graph, id, lines)?;
        return reduced(call, results, lines);
    }
    reduce(call, &|graph, a| {
        f(graph, a, Lines::of_vector(graph.len(a)))
    })
}

fn reduce(call: &mut Call, f: OfLine) -> Built {
    if let Some((id, lines)) = varying_lines(call, None)? {
        let (results, _) = lines.map(call.graph, id, f)?;
        return reduced(call, results, lines);
    }
    let keeps_axis = call.flag("keepdims", false)?;
    match (call.at(0).dense(call.graph)?, axis(call, None)?) {
        (Value::Matrix(matrix, mut labels), Some(axis)) => {
            let reduced = map_lines(&matrix, axis, f)?;
            if keeps_axis {
                labels[axis] = Labels::default();
                return Value::matrix(call.graph, reduced, labels);
            }
            Ok(Value::Vector(
                call.graph.data(reduced.into_iter().collect()),
                labels[1 - axis].clone(),
            ))
        }
        (value, _) => {
            let all = value.flattened(call.graph)?;
            f(call.graph, all).map(Value::Scalar)
        }
    }
}

/// Applies a function that gives a vector. One that shortens it keeps the last labels.
fn transform(call: &mut Call, default_axis: Option<i64>, f: OfLine) -> Built {
    if let Some((id, lines)) = varying_lines(call, default_axis)? {
        let (results, lines) = lines.map(call.graph, id, f)?;
        return Value::shaped(call.graph, results, &lines.shape);
    }
    match (call.at(0).dense(call.graph)?, axis(call, default_axis)?) {
        (Value::Varying(id, shape), _) => Ok(Value::Varying(f(call.graph, id)?, shape)),
        (Value::Matrix(matrix, mut labels), Some(axis)) => {
            let numbers = map_lines(&matrix, axis, f)?;
            let before = matrix.len_of(Axis(axis));
            labels[axis] = labels[axis].at(before - numbers.len_of(Axis(axis))..before);
            Value::matrix(call.graph, numbers, labels)
        }
        (Value::Matrix(matrix, labels), None) => {
            let mut workspace = Graph::default();
            let all = workspace.data(matrix.iter().copied().collect());
            let result = f(&mut workspace, all)?;
            let numbers = Array2::from_shape_vec(matrix.dim(), workspace.elements(result));
            Value::matrix(
                call.graph,
                numbers.map_err(|error| error.to_string())?,
                labels,
            )
        }
        (Value::Vector(id, labels), _) => {
            let result = f(call.graph, id)?;
            let before = call.graph.len(id);
            Ok(Value::Vector(
                result,
                labels.at(before - call.graph.len(result)..before),
            ))
        }
        (scalar, _) => Err(call.misfit("a vector", &scalar)),
    }
}

/// Without an axis, NumPy runs through a matrix as one long vector.
fn accumulate(call: &mut Call, f: OfLine) -> Built {
    if matches!(call.at(0), Value::Vector(..)) || axis(call, None)?.is_some() {
        return transform(call, None, f);
    }
    let all = call.at(0).flattened(call.graph)?;
    f(call.graph, all).map(Value::vector)
}

fn require_elements(graph: &Graph, a: Id, what: &str) -> Result<(), String> {
    if graph.len(a) == 0 {
        Err(format!("an empty vector has no {what}"))
    } else {
        Ok(())
    }
}

fn mean(graph: &mut Graph, a: Id, lines: Lines) -> Line {
    require_elements(graph, a, "mean")?;
    let total = lines.sum(graph, a);
    Ok(graph.with_constant(Binary::Div, total, lines.len() as f64))
}

fn largest(graph: &mut Graph, a: Id, lines: Lines) -> Line {
    require_elements(graph, a, "max")?;
    Ok(lines.largest(graph, a, false))
}

fn smallest(graph: &mut Graph, a: Id, lines: Lines) -> Line {
    require_elements(graph, a, "min")?;
    let negated = graph.unary(Unary::Neg, a);
    let largest = lines.largest(graph, negated, false);
    Ok(graph.unary(Unary::Neg, largest))
}

/// `whole` is the value of `q` that gives the largest element.
fn quantile_out_of(call: &mut Call, whole: f64) -> Built {
    let q = call.at(1).number(call.graph, &call.role("q"))?;
    if !(0.0..=whole).contains(&q) {
        return Err(format!(
            "{} must be from 0 to {whole}, not {q}",
            call.role("q")
        ));
    }
    reduce(call, &|graph, a| quantile(graph, a, q / whole))
}

/// Interpolated between the two nearest elements, which is NumPy's default.
fn quantile(graph: &mut Graph, a: Id, share: f64) -> Line {
    require_elements(graph, a, "quantile")?;
    let place = share * (graph.len(a) - 1) as f64;
    let weights = match place.fract() {
        0.0 => vec![1.0],
        past => vec![1.0 - past, past],
    };
    let sorted = graph.sorted(a);
    let nearest = graph.pick(sorted, Slice::new(place as usize, 1, weights.len()));
    let weights = graph.data(weights);
    let value = graph.dot(nearest, weights);
    // Sorting puts NaN last, where it would go unseen.
    let is_number = graph.binary(Binary::Equal, a, a);
    let numbers = graph.sum(is_number);
    let has_nan = graph.with_constant(Binary::Less, numbers, graph.len(a) as f64);
    let undefined = graph.constant(f64::NAN);
    Ok(graph.select(has_nan, undefined, value))
}

/// The largest element, and the exponentials of all less it, none of which can overflow.
fn shifted_exponentials(graph: &mut Graph, a: Id, lines: Lines) -> Result<(Id, Id), String> {
    // The shift cancels, so it has no derivative and is no kink. Detaching it first keeps it apart
    // from a `max` of the same vector that the user wrote.
    let detached = graph.unary(Unary::Detach, a);
    require_elements(graph, a, "max")?;
    let top = lines.largest(graph, detached, true);
    let shift = finite_shift(graph, top);
    graph.hold(shift);
    let shifts = lines.spread(graph, shift);
    let below = graph.binary(Binary::Sub, a, shifts);
    Ok((shift, graph.unary(Unary::Exp, below)))
}

fn logsumexp(graph: &mut Graph, a: Id, lines: Lines) -> Line {
    let (shift, exponentials) = shifted_exponentials(graph, a, lines)?;
    let total = lines.sum(graph, exponentials);
    let log = graph.unary(Unary::Log, total);
    Ok(graph.binary(Binary::Add, shift, log))
}

fn softmax(call: &mut Call) -> Built {
    let shares = |graph: &mut Graph, a: Id, lines: Lines| -> Line {
        let (_, exponentials) = shifted_exponentials(graph, a, lines)?;
        let totals = lines.sum(graph, exponentials);
        let totals = lines.spread(graph, totals);
        Ok(graph.binary(Binary::Div, exponentials, totals))
    };
    if let Some((id, lines)) = varying_lines(call, None)?.filter(|own| own.1.are_short()) {
        return Ok(Value::Varying(shares(call.graph, id, lines)?, lines.shape));
    }
    transform(call, None, &|graph, a| {
        shares(graph, a, Lines::of_vector(graph.len(a)))
    })
}

/// The sum of the squared distances from the mean, and its degrees of freedom.
fn scatter(graph: &mut Graph, a: Id, lines: Lines, lost: f64) -> Result<(Id, f64), String> {
    let freedom = lines.len() as f64 - lost;
    if freedom <= 0.0 {
        return Err(format!(
            "{} elements are too few for `ddof={lost}`",
            lines.len()
        ));
    }
    let centres = mean(graph, a, lines)?;
    let centre = lines.spread(graph, centres);
    let distances = graph.binary(Binary::Sub, a, centre);
    let squares = graph.binary(Binary::Mul, distances, distances);
    Ok((lines.sum(graph, squares), freedom))
}

fn variance(call: &mut Call) -> Built {
    let lost = call.number("ddof")?.unwrap_or(0.0);
    reduce_lines(call, &|graph, a, lines| {
        let (squares, freedom) = scatter(graph, a, lines, lost)?;
        Ok(graph.with_constant(Binary::Div, squares, freedom))
    })
}

fn deviation(call: &mut Call) -> Built {
    let lost = call.number("ddof")?.unwrap_or(0.0);
    reduce_lines(call, &|graph, a, lines| {
        // Taking the root first makes it a norm, whose kink at zero the solver knows.
        let (squares, freedom) = scatter(graph, a, lines, lost)?;
        let length = graph.unary(Unary::Sqrt, squares);
        Ok(graph.with_constant(Binary::Div, length, freedom.sqrt()))
    })
}

fn norm(call: &mut Call) -> Built {
    let order = call.number("ord")?;
    if order.is_some() && call.at(0).node().is_none() && axis(call, None)?.is_none() {
        return Err(
            "`ord` of a matrix's `norm` needs an `axis`; without both it is the Frobenius norm"
                .into(),
        );
    }
    reduce_lines(call, &|graph, a, lines| {
        vector_norm(graph, a, lines, order.unwrap_or(2.0))
    })
}

fn vector_norm(graph: &mut Graph, a: Id, lines: Lines, order: f64) -> Line {
    if order == 2.0 {
        let squares = graph.binary(Binary::Mul, a, a);
        let squares = lines.sum(graph, squares);
        return Ok(graph.unary(Unary::Sqrt, squares));
    }
    let sizes = graph.unary(Unary::Abs, a);
    match order {
        0.0 => Err("`ord=0` counts elements, and has no slope; `ord=1` also favours zeros".into()),
        f64::INFINITY => largest(graph, sizes, lines),
        f64::NEG_INFINITY => smallest(graph, sizes, lines),
        _ => {
            let powers = graph.with_constant(Binary::Pow, sizes, order);
            let total = lines.sum(graph, powers);
            Ok(graph.with_constant(Binary::Pow, total, 1.0 / order))
        }
    }
}

fn running_product(graph: &mut Graph, a: Id) -> Line {
    let len = graph.len(a);
    if len < 2 {
        return Ok(a);
    }
    let stand_in = graph.fresh_input();
    let state = State {
        stand_in,
        first: graph.constant(1.0),
        next: graph.binary(Binary::Mul, stand_in, a),
    };
    let products = step_through(graph, &[state], Some(len))?[0];
    Ok(graph.pick(products, Slice::new(1, 1, len)))
}

fn differences(call: &mut Call) -> Built {
    let order = call
        .optional("n")
        .map_or(Ok(1), |n| n.length(call.graph, &call.role("n")))?;
    transform(call, Some(-1), &|graph, mut a| {
        for _ in 0..order.min(graph.len(a)) {
            let len = graph.len(a) - 1;
            let later = sliced(graph, a, Slice::new(1, 1, len))?;
            let earlier = sliced(graph, a, Slice::new(0, 1, len))?;
            a = graph.binary(Binary::Sub, later, earlier);
            graph.check_limits(0)?;
        }
        Ok(a)
    })
}
