//! Products with large data matrices, as matrix-matrix products over a whole batch.
//!
//! By itself, a start would stream the whole matrix for one multiplication with each number. So the
//! evaluation pauses at such a product: each start leaves its operand in its *panel*, and a dispatch
//! of `shaders/product.wgsl` multiplies them all, a tile of rows and starts for each invocation.
//! Panels follow the round's list of entries rather than the slots, so vacant slots leave no holes.

use std::collections::BTreeSet;

use super::LOOP_BUDGET;
use crate::formula::{Graph, Id, Op};

/// A smaller matrix stays in cache, and is not worth two more dispatches.
const LEAST_ELEMENTS: usize = 2048;
/// A segment of a row has at least this many columns, which repay the dispatch that adds segments up.
const SEGMENT_COLUMNS: usize = 1024;
/// Adding up more segments than this would be a long loop itself.
const MOST_SEGMENTS: usize = 256;
/// A block of panels must fit the 128 MiB that every device can bind, with room to pad each to a tile.
const MOST_PANEL_WORDS: usize = 900_000;
/// Each product adds a part to the evaluation, in which all its scalars are computed again.
const MOST_PRODUCTS: usize = 32;

/// What one invocation computes. Both sides are multiples of 4, and `starts` divides a block.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tile {
    pub rows: usize,
    pub starts: usize,
    pub workgroup: usize,
}

impl Tile {
    /// Its 64 sums and their factors fit the registers of a GPU's lane.
    pub const HARDWARE: Self = Self {
        rows: 8,
        starts: 8,
        workgroup: 64,
    };
    /// On a software adapter a load costs far more than a spilled sum, and a workgroup is one thread's.
    pub const SOFTWARE: Self = Self {
        rows: 16,
        starts: 16,
        workgroup: 8,
    };

    /// The WGSL for products with this tile. It is the same for every problem.
    pub fn source(self) -> String {
        let quads = |count: usize| 0..count / 4;
        let sums =
            || (0..self.rows).flat_map(|row| quads(self.starts).map(move |quad| (row, quad)));
        let mut lines = vec![
            format!(
                "const ROWS = {}u;\nconst STARTS = {}u;",
                self.rows, self.starts
            ),
            format!("const WORKGROUP = {}u;", self.workgroup),
            "fn multiply(matrix: u32, operand: u32, result: u32, columns: u32) {".to_owned(),
        ];
        lines.extend(sums().map(|(row, quad)| format!("    var sum{row}_{quad} = vec4f();")));
        lines.push("    for (var column = 0u; column < columns; column++) {".to_owned());
        let of_matrix =
            |quad| format!("        let a{quad} = data[matrix + column * (ROWS / 4u) + {quad}u];");
        let of_operand = |quad| {
            format!("        let x{quad} = panels[operand + column * BLOCK_QUADS + {quad}u];")
        };
        lines.extend(
            quads(self.rows)
                .map(of_matrix)
                .chain(quads(self.starts).map(of_operand)),
        );
        lines.extend(sums().map(|(row, quad)| {
            format!(
                "        sum{row}_{quad} = fma(vec4(a{}[{}]), x{quad}, sum{row}_{quad});",
                row / 4,
                row % 4
            )
        }));
        lines.push("    }".to_owned());
        let keep = |(row, quad)| {
            format!("    panels[result + {row}u * BLOCK_QUADS + {quad}u] = sum{row}_{quad};")
        };
        lines.extend(sums().map(keep));
        lines.join("\n") + "\n}\n" + include_str!("../../../shaders/product.wgsl")
    }
}

/// One dispatch of the product's shader.
#[derive(Clone, Copy, Debug)]
pub struct Product {
    /// The part of the evaluation that it follows.
    pub after: usize,
    pub rows: usize,
    pub columns: usize,
    /// Where the matrix begins in the data, and the operand and the result in a panel.
    pub matrix: usize,
    pub operand: usize,
    pub result: usize,
}

impl Product {
    pub fn segments(&self) -> usize {
        segments(self.rows, self.columns)
    }
}

/// Into how many parts the loop over a product's columns is split. With few rows there would otherwise be
/// few invocations, each with a long loop. The parts' sums take no more room than the operand.
pub fn segments(rows: usize, columns: usize) -> usize {
    (columns / SEGMENT_COLUMNS.max(rows)).clamp(1, MOST_SEGMENTS)
}

/// The products among the `needed` nodes that get dispatches of their own.
pub fn worth_tiling(graph: &Graph, needed: &[bool]) -> BTreeSet<Id> {
    let mut chosen = BTreeSet::new();
    let mut words = 0;
    for id in (0..graph.size()).filter(|&id| needed[id]) {
        let Op::MatVec(index, _) = graph.op(id) else {
            continue;
        };
        let (rows, columns) = graph.matrices[index].dim();
        let segments = segments(rows, columns);
        let own_words = segments * rows + columns;
        let fits = words + own_words <= MOST_PANEL_WORDS && columns / segments < LOOP_BUDGET;
        if fits && rows * columns >= LEAST_ELEMENTS && chosen.len() < MOST_PRODUCTS {
            chosen.insert(id);
            words += own_words;
        }
    }
    chosen
}
