//! Linear systems: a matrix is factorised once, for every right side and for their adjoints.

use std::sync::Arc;

use ndarray::Array2;

use super::{Graph, Id, Op};
use crate::limits;
use crate::matrix::{Band, Csr, narrow_order};

/// A square matrix, with its unknowns in an order that keeps its band narrow.
#[derive(Debug, PartialEq)]
pub struct System {
    pub band: Band,
    /// The position in that order of each of the user's unknowns.
    positions: Vec<usize>,
    /// The row and the column of each element of the operand of [`Op::Factor`].
    pub places: Vec<[usize; 2]>,
    /// The factors, if the matrix is data.
    pub fixed: Option<Vec<f64>>,
}

/// A matrix that is ready for right sides.
#[derive(Clone, Copy, Debug)]
pub struct Factored {
    pub system: usize,
    /// An [`Op::Factor`], or a constant if the system holds its own factors.
    pub factors: Id,
}

#[derive(Clone, Copy)]
enum Entries<'a> {
    Data(&'a [f64]),
    Node(Id),
}

impl System {
    fn solve_fixed(&self, transposed: bool, mut x: Vec<f64>) -> Vec<f64> {
        let factors = self.fixed.as_ref().expect("the matrix is data");
        self.band.solve(|at| factors[at], transposed, &mut x);
        x
    }
}

impl Graph {
    pub fn factor_fixed(&mut self, matrix: &Csr) -> Result<Factored, String> {
        let entries = matrix
            .entries()
            .map(|(row, column, value)| ([row, column], value));
        let (places, values): (Vec<_>, Vec<_>) = entries.unzip();
        self.factor(matrix.nrows(), &places, Entries::Data(&values))
    }

    /// Factorises the matrix that `id` holds, row after row.
    pub fn factor_varying(&mut self, side: usize, id: Id) -> Result<Factored, String> {
        if let Some(&known) = self.factored.get(&id) {
            return Ok(known);
        }
        let (positions, values) = self.nonzeros(id);
        let places = Vec::from_iter(positions.into_iter().map(|at| [at / side, at % side]));
        let factored = match self.is_fixed(values) {
            true => self.factor(side, &places, Entries::Data(&self.elements(values)))?,
            false => self.factor(side, &places, Entries::Node(values))?,
        };
        self.factored.insert(id, factored);
        Ok(factored)
    }

    /// Factorises the matrix that has `entries` at these rows and columns, each once.
    fn factor(
        &mut self,
        side: usize,
        places: &[[usize; 2]],
        entries: Entries,
    ) -> Result<Factored, String> {
        for (axis, line) in ["row", "column"].into_iter().enumerate() {
            let mut is_empty = vec![true; side];
            places
                .iter()
                .for_each(|place| is_empty[place[axis]] = false);
            if let Some(index) = is_empty.iter().position(|&empty| empty) {
                return Err(format!(
                    "the matrix is singular, since its {line} {index} is zero"
                ));
            }
        }
        let positions = narrow_order(side, places);
        let places = Vec::from_iter(places.iter().map(|place| place.map(|at| positions[at])));
        let band = Band::around(side, places.iter().copied());
        if band.factoring_work() > limits::FACTORING_WORK {
            return Err(format!(
                "factorising this matrix passes the limit of {} multiplications",
                limits::FACTORING_WORK
            ));
        }
        let mut system = System {
            band,
            positions,
            places,
            fixed: None,
        };
        if let Entries::Data(values) = entries {
            self.check_limits(band.len())?;
            let mut factors = vec![0.0; band.len()];
            band.factor(&system.places, |k| values[k], &mut factors);
            if band.is_singular(&factors) {
                return Err("the matrix is singular".into());
            }
            system.fixed = Some(factors);
        }
        let known = self.systems.iter().position(|known| **known == system);
        let index = known.unwrap_or_else(|| {
            self.data_numbers += system.fixed.as_ref().map_or(0, Vec::len);
            self.systems.push(Arc::new(system));
            self.systems.len() - 1
        });
        let factors = match entries {
            Entries::Data(_) => self.constant(0.0),
            Entries::Node(values) => self.intern(Op::Factor(index, values), band.len()),
        };
        Ok(Factored {
            system: index,
            factors,
        })
    }

    /// The solution for this right side, both in the user's order.
    pub fn solve(&mut self, matrix: Factored, right: Id) -> Id {
        let system = self.systems[matrix.system].clone();
        let mut unknowns = vec![0; system.positions.len()];
        for (unknown, &position) in system.positions.iter().enumerate() {
            unknowns[position] = unknown;
        }
        let right = self.take(right, &unknowns);
        let solution = self.substitute(matrix, right, false);
        self.take(solution, &system.positions)
    }

    /// The solution with the matrix or with its transpose, in the system's own order.
    pub fn substitute(&mut self, matrix: Factored, right: Id, transposed: bool) -> Id {
        let Factored { system, factors } = matrix;
        if self.is_fixed(factors) && self.is_fixed(right) {
            return self.data(self.systems[system].solve_fixed(transposed, self.elements(right)));
        }
        let op = Op::Solve {
            system,
            factors,
            right,
            transposed,
        };
        self.intern(op, self.len(right))
    }

    /// For a device that cannot substitute: makes each `needed` solve with a fixed matrix a product
    /// with its inverse, and refuses any other.
    pub fn invert_systems(&mut self, needed: &[bool]) -> Result<(), String> {
        let mut inverses = std::collections::HashMap::new();
        for id in (0..self.size()).filter(|&id| needed[id]) {
            let Op::Solve {
                system: index,
                right,
                transposed,
                ..
            } = self.op(id)
            else {
                continue;
            };
            let system = &self.systems[index];
            let side = system.band.side;
            if system.fixed.is_none() {
                return Err(
                    "a GPU has no `solve` with a matrix that depends on the variables".into(),
                );
            }
            if side * side > limits::DATA_NUMBERS {
                return Err(format!(
                    "a GPU has no `solve` with as many as {side} unknowns"
                ));
            }
            let inverse = *inverses.entry((index, transposed)).or_insert_with(|| {
                let unit = |row| (0..side).map(|i| f64::from(i == row)).collect();
                let rows = (0..side).flat_map(|row| system.solve_fixed(!transposed, unit(row)));
                let inverse = Array2::from_shape_vec((side, side), rows.collect());
                self.matrices.push(Arc::new(inverse.expect("it is square")));
                self.matrices.len() - 1
            });
            self.nodes[id].0 = Op::MatVec(inverse, right);
        }
        Ok(())
    }
}
