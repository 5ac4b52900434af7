//! A product with a sparse matrix: how its entries lie among the data, and how a team shares them.

use super::team::TEAM_ITERATIONS;
use crate::matrix::Csr;

/// An f32 holds whole numbers exactly up to 2^24, so a position among the entries takes two: its
/// quotient by this, and the remainder.
const BASE: usize = 1 << 16;

/// Where each row begins and the last ends, and then each entry's column and value.
pub fn numbers(matrix: &Csr) -> impl Iterator<Item = f32> {
    let ends = matrix.rows().scan(0, |end, row| {
        *end += row.len();
        Some(*end)
    });
    let starts = std::iter::once(0).chain(ends);
    let entries = matrix.entries();
    (starts.flat_map(|at| [(at / BASE) as f32, (at % BASE) as f32]))
        .chain(entries.flat_map(|(_, column, value)| [column as f32, value as f32]))
}

#[derive(Clone, Copy)]
pub struct SparseSharing {
    /// Members take entries of every row and combine their sums, rather than taking rows.
    by_entries: bool,
    /// Those of the busiest member.
    pub iterations: usize,
}

impl SparseSharing {
    pub fn new(matrix: &Csr, team: usize) -> Self {
        // Members that run in step each wait for the longest of their rows.
        let lengths = Vec::from_iter(matrix.rows().map(|row| row.len()));
        let longest = |rows: &[usize]| rows.iter().max().map_or(0, |len| len + 2);
        let by_rows: usize = lengths.chunks(team).map(longest).sum();
        let shared = |len: &usize| len.div_ceil(team) + 2 + TEAM_ITERATIONS;
        let combined: usize = lengths.iter().map(shared).sum();
        Self {
            by_entries: combined < by_rows,
            iterations: by_rows.min(combined) + 1,
        }
    }
}

/// The loops for a matrix whose [`numbers`] begin at `start`. `element` reads the operand at
/// `column`, and `keep` stores `sum` at `row`.
pub fn product(
    matrix: &Csr,
    start: usize,
    sharing: SparseSharing,
    element: &str,
    keep: &str,
) -> String {
    let rows = matrix.nrows();
    let entries = start + 2 * (rows + 1);
    let shared = ("member", "TEAM");
    let alone = ("0u", "1u");
    let ((first_row, row_step), (first_entry, entry_step), keep) = if sharing.by_entries {
        let combine = format!("sum = team_sum(vec4(sum)).x; if member == 0u {{ {keep} }}");
        (alone, shared, combine)
    } else {
        (shared, alone, keep.to_owned())
    };
    format!(
        "for (var row = {first_row}; row < {rows}u; row += stride({row_step})) {{
        let at = {start}u + 2u * row;
        let begin = u32(data[at]) * {BASE}u + u32(data[at + 1u]);
        let end = u32(data[at + 2u]) * {BASE}u + u32(data[at + 3u]);
        var sum = 0.0;
        for (var i = begin + {first_entry}; i < end; i += stride({entry_step})) {{
        let column = u32(data[{entries}u + 2u * i]);
        sum += data[{entries}u + 2u * i + 1u] * {element}; }}
        {keep} }}"
    )
}
