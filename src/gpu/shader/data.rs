//! Lays out the data that a shader reads.

use std::collections::HashMap;

use super::products::Tile;
use super::schedule::Sharing;
use super::sparse;
use crate::formula::Graph;

/// The device's read-only numbers, and where the program's data lies among them.
#[derive(Default)]
pub struct Data {
    pub numbers: Vec<f32>,
    vectors: HashMap<usize, usize>,
    matrices: HashMap<usize, usize>,
    tiled: HashMap<usize, usize>,
    sparse: HashMap<usize, usize>,
}

impl Data {
    pub fn push(&mut self, values: impl IntoIterator<Item = f32>) -> usize {
        let start = self.numbers.len();
        self.numbers.extend(values);
        start
    }

    pub fn vector(&mut self, graph: &Graph, index: usize) -> usize {
        *self.vectors.entry(index).or_insert_with(|| {
            self.numbers
                .extend(graph.vectors[index].iter().map(|&value| value as f32));
            self.numbers.len() - graph.vectors[index].len()
        })
    }

    pub fn matrix(&mut self, graph: &Graph, index: usize, sharing: Sharing) -> usize {
        *self.matrices.entry(index).or_insert_with(|| {
            let start = self.numbers.len();
            let (block_stride, column_stride) = sharing.strides();
            self.numbers
                .resize(start + 4 * sharing.blocks * sharing.columns, 0.0);
            for ((row, column), &value) in graph.matrices[index].indexed_iter() {
                self.numbers[start + row / 4 * block_stride + column * column_stride + row % 4] =
                    value as f32;
            }
            start
        })
    }

    pub fn sparse(&mut self, graph: &Graph, index: usize) -> usize {
        *self.sparse.entry(index).or_insert_with(|| {
            let start = self.numbers.len();
            self.numbers.extend(sparse::numbers(&graph.sparse[index]));
            start
        })
    }

    /// A matrix as `shaders/product.wgsl` reads it, four numbers at a time.
    pub fn tiled_matrix(&mut self, graph: &Graph, index: usize, tile: Tile) -> usize {
        *self.tiled.entry(index).or_insert_with(|| {
            let (rows, columns) = graph.matrices[index].dim();
            let start = self.numbers.len().next_multiple_of(4);
            self.numbers
                .resize(start + rows.next_multiple_of(tile.rows) * columns, 0.0);
            for ((row, column), &value) in graph.matrices[index].indexed_iter() {
                self.numbers
                    [start + (row / tile.rows * columns + column) * tile.rows + row % tile.rows] =
                    value as f32;
            }
            start
        })
    }
}
