//! What a run says about its constraints: where each binds, or which cannot be met.

use ndarray::{ArrayView1, s};

use crate::error::{Error, ErrorKind, Result};
use crate::front::{Front, Mark, MarkKind};
use crate::problem::Constraint;
use crate::solver::Solver;

/// A constraint binds within this many widths of its boundary, in f64 and in f32.
const BINDS: [f64; 2] = [1e-7, 1e-4];
/// It is met within this share of that distance.
const MET_SHARE: f64 = 1e-3;
/// Points are measured about this many numbers at a time.
const BLOCK_NUMBERS: usize = 1 << 20;
/// The most constraints that a message names.
const NAMED: usize = 8;

fn tolerance(solver: &Solver) -> f64 {
    BINDS[usize::from(!solver.computes_in_f64())]
}

/// Each constraint, with its part of a row that has a number for every value of every constraint.
fn split<'a>(
    solver: &'a Solver,
    row: ArrayView1<'a, f64>,
) -> impl Iterator<Item = (&'a Constraint, ArrayView1<'a, f64>)> {
    solver
        .problem
        .constraints()
        .iter()
        .scan(0, move |first, constraint| {
            *first += constraint.len();
            Some((
                constraint,
                row.slice_move(s![*first - constraint.len()..*first]),
            ))
        })
}

/// The stretches of `front` on which each constraint binds.
pub fn bindings(solver: &Solver, front: &Front) -> Result<Vec<Mark>> {
    let constraints = solver.problem.constraints();
    if constraints.is_empty() {
        return Ok(vec![]);
    }
    let numbers =
        solver.settings.variables + constraints.iter().map(Constraint::len).sum::<usize>();
    let mut stretches: Vec<Vec<[usize; 2]>> = vec![vec![]; constraints.len()];
    let mut row = 0;
    for block in front
        .variables()
        .axis_chunks_iter(ndarray::Axis(0), (BLOCK_NUMBERS / numbers).max(1))
    {
        for distances in solver
            .constraint_distances(&Vec::from_iter(block.iter().copied()))?
            .outer_iter()
        {
            for ((constraint, distances), stretches) in split(solver, distances).zip(&mut stretches)
            {
                if !constraint.is_equality()
                    && distances
                        .iter()
                        .all(|&distance| distance < -tolerance(solver))
                {
                    continue;
                }
                match stretches.last_mut() {
                    Some([_, last]) if *last + 1 == row => *last = row,
                    _ => stretches.push([row, row]),
                }
            }
            row += 1;
        }
    }
    let marks = constraints
        .iter()
        .zip(stretches)
        .flat_map(|(constraint, stretches)| {
            stretches.into_iter().map(|rows| Mark {
                kind: MarkKind::Binds(constraint.label()),
                rows,
            })
        });
    Ok(marks.collect())
}

/// Fails, naming the constraints at fault, if all the points in `x` miss some.
pub fn check_some_point_is_feasible(solver: &Solver, x: &[f64]) -> Result<()> {
    let n = solver.settings.variables;
    let distances = solver.constraint_distances(x)?;
    let excess = |constraint: &Constraint, value: f64| {
        if constraint.is_equality() {
            value.abs()
        } else {
            value
        }
    };
    let worst_of = |(constraint, values): (&Constraint, ArrayView1<f64>)| {
        values
            .iter()
            .map(|&value| excess(constraint, value))
            .fold(0.0, f64::max)
    };
    let worst = |row: usize| {
        split(solver, distances.row(row))
            .map(worst_of)
            .fold(0.0, f64::max)
    };
    let nearest = (0..distances.nrows())
        .min_by(|&a, &b| worst(a).total_cmp(&worst(b)))
        .unwrap_or(0);
    if worst(nearest) < MET_SHARE * tolerance(solver) {
        return Ok(());
    }

    let point = ArrayView1::from(&x[nearest * n..][..n]).insert_axis(ndarray::Axis(0));
    let values = solver.constraints(point)?;
    let both = split(solver, distances.row(nearest)).zip(split(solver, values.row(0)));
    let mut missed: Vec<String> = both
        .filter(|&(distances, _)| worst_of(distances) >= MET_SHARE * tolerance(solver))
        .map(|(_, values)| format!("`{}` by {:.3e}", values.0.label(), worst_of(values)))
        .collect();
    if missed.len() > NAMED {
        let more = missed.split_off(NAMED).len();
        missed.push(format!("{more} more"));
    }
    let missed = missed.join(" and ");
    Err(Error::new(
        ErrorKind::NoResult,
        format!(
            "no start met the constraints: the nearest point misses {missed}. They may contradict each other or the \
             bounds; if they do not, give more starts, or a feasible one"
        ),
    ))
}
