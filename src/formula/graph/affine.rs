//! Finds which elements of a vector can be other than zero, and computes only those.
//!
//! A stiffness matrix is a sum of many small pieces, each a fixed multiple of a few nodes. All those
//! sums become one sparse product, so that neither the pieces nor the zeros are ever computed.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::{Graph, Id, Op, Slice};
use crate::formula::operators::{Binary, Unary};
use crate::matrix::{Csr, Entry};

/// A node is kept as it is if writing it out would multiply the terms by more than this.
const MOST_GROWTH: usize = 2;
/// Forms are made before it is known how many columns they have.
const ANY_WIDTH: usize = u32::MAX as usize;
/// The column of the constant term.
const CONSTANT: usize = 0;

/// An operand, and the entries of the matrix that takes it to the result.
type Term = (Id, Vec<Entry>);

/// Nodes as matrices, with a column for each element of the *atoms*: the nodes that are not written out.
#[derive(Default)]
struct Forms {
    known: HashMap<Id, Csr>,
    /// The first column of each atom.
    atoms: BTreeMap<Id, usize>,
    last_column: usize,
}

impl Forms {
    fn add(&mut self, graph: &Graph, id: Id, terms: Vec<Term>) {
        let mut entries = Vec::new();
        for (operand, weights) in terms {
            let is_compact = |form: &&Csr| {
                let written: usize = weights.iter().map(|entry| form.row(entry.1).len()).sum();
                written <= MOST_GROWTH * (weights.len() + form.nnz())
            };
            if graph.is_fixed(operand) {
                let term = |(row, k, weight)| (row, CONSTANT, weight * graph.element(operand, k));
                entries.extend(weights.into_iter().map(term));
            } else if let Some(form) = self.known.get(&operand).filter(is_compact) {
                for (row, k, weight) in weights {
                    entries.extend(form.row(k).map(|(column, own)| (row, column, weight * own)));
                }
            } else {
                let first = *self.atoms.entry(operand).or_insert_with(|| {
                    self.last_column += graph.len(operand);
                    self.last_column + 1 - graph.len(operand)
                });
                let term = |(row, k, weight)| (row, first + k, weight);
                entries.extend(weights.into_iter().map(term));
            }
        }
        entries.retain(|entry| entry.2 != 0.0);
        let form = Csr::from_entries([graph.len(id), ANY_WIDTH], entries);
        self.known.insert(id, form);
    }
}

impl Graph {
    /// The positions at which `root` may be other than zero, and a node with its elements there.
    pub fn nonzeros(&mut self, root: Id) -> (Vec<usize>, Id) {
        let mut uses = BTreeMap::from([(root, 1)]);
        let mut pending = vec![root];
        while let Some(id) = pending.pop() {
            for (operand, _) in self.linear_terms(id).into_iter().flatten() {
                let count = uses.entry(operand).or_default();
                *count += 1;
                pending.extend((*count == 1).then_some(operand));
            }
        }
        let mut forms = Forms::default();
        for id in Vec::from_iter(uses.keys().copied()) {
            let terms = self.linear_terms(id);
            let itself = || (id == root).then(|| vec![self.scaled(id, id, |_| 1.0)]);
            let Some(terms) = terms.or_else(itself) else {
                continue;
            };
            let operands = Vec::from_iter(terms.iter().map(|term| term.0));
            forms.add(self, id, terms);
            for operand in operands.into_iter().filter(|&operand| operand != root) {
                if *uses
                    .entry(operand)
                    .and_modify(|count| *count -= 1)
                    .or_default()
                    == 0
                {
                    forms.known.remove(&operand);
                }
            }
        }

        let form = &forms.known[&root];
        let positions = Vec::from_iter((0..form.nrows()).filter(|&row| form.row(row).len() > 0));
        let rows = || positions.iter().map(|&row| form.row(row));
        let constant = |(column, value)| (column == CONSTANT).then_some(value);
        let constants = rows().map(|mut row| row.find_map(constant).unwrap_or(0.0));
        let constants = Vec::from_iter(constants);
        let varying = rows().map(|row| row.filter(|pair| pair.0 != CONSTANT));
        let shifted = varying.map(|row| row.map(|(column, value)| (column - 1, value)));
        let matrix = Arc::new(Csr::from_rows(forms.last_column, shifted));
        let mut atoms = Vec::from_iter(forms.atoms.keys().copied());
        atoms.sort_by_key(|atom| forms.atoms[atom]);
        let atoms = self.joined(&atoms);
        let mut values = self.sparse_vec(&matrix, atoms);
        if constants.iter().any(|&constant| constant != 0.0) {
            let constants = self.data(constants);
            values = self.binary(Binary::Add, values, constants);
        }
        (positions, values)
    }

    /// `operand`, broadcast to the length of `id`, with a weight for each element.
    fn scaled(&self, id: Id, operand: Id, weight: impl Fn(usize) -> f64) -> Term {
        let entry = |i| (i, i % self.len(operand), weight(i));
        let entries = (0..self.len(id)).map(entry);
        (operand, entries.filter(|entry| entry.2 != 0.0).collect())
    }

    /// `None` unless the node is a sum of fixed matrices times its operands.
    fn linear_terms(&self, id: Id) -> Option<Vec<Term>> {
        let signed = |operand, sign: f64| self.scaled(id, operand, |_| sign);
        let at = |slice: Slice| slice.positions().enumerate();
        Some(match self.op(id) {
            Op::Unary(Unary::Neg, a) => vec![signed(a, -1.0)],
            Op::Binary(Binary::Add, a, b) => vec![signed(a, 1.0), signed(b, 1.0)],
            Op::Binary(Binary::Sub, a, b) => vec![signed(a, 1.0), signed(b, -1.0)],
            Op::Binary(f @ (Binary::Mul | Binary::Div), a, b) if self.is_fixed(b) => {
                vec![self.scaled(id, a, |i| f.apply(1.0, self.element(b, i)))]
            }
            Op::Pick(a, slice) => vec![(a, at(slice).map(|(i, k)| (i, k, 1.0)).collect())],
            Op::SparseVec(index, a) => vec![(a, self.sparse[index].entries().collect())],
            Op::MatVec(index, a) => {
                let matrix = Csr::from_dense(self.matrices[index].view());
                vec![(a, matrix.entries().collect())]
            }
            Op::Assemble(..) => {
                let term = |(slice, part): (Slice, Id)| {
                    let entry = |(k, row)| (row, k % self.len(part), 1.0);
                    (part, at(slice).map(entry).collect())
                };
                self.parts(id).into_iter().map(term).collect()
            }
            _ => return None,
        })
    }
}
