//! A header of several rows: the levels of pandas' columns, as yfinance saves them, or names above units.

use std::collections::HashSet;

use super::cells::{fold, looks_numeric};

/// The row of this level holds names, even if they look like numbers.
const TICKER_WORDS: [&str; 2] = ["ticker", "symbol"];
/// Alone in the row under the levels, these are the name of pandas' index beyond doubt.
const INDEX_WORDS: [&str; 3] = ["date", "datetime", "timestamp"];

pub struct Levels {
    pub names: Vec<String>,
    /// The position of the header's last row.
    pub last: usize,
    /// Whether the rows under the first cannot be bad rows of data.
    pub is_certain: bool,
}

impl Levels {
    /// The header that begins at `first` among the `rows` of text, if it goes on below.
    pub fn find(rows: &[Vec<String>], first: usize) -> Option<Self> {
        let width = rows[first].len();
        let is_level = |row: &&Vec<String>| {
            (2..=width).contains(&row.len())
                && (begins_with(row, &TICKER_WORDS) || !row.iter().any(|cell| looks_numeric(cell)))
        };
        let lower = rows[first + 1..].iter().take_while(is_level);
        let mut levels = Vec::from_iter([&rows[first]].into_iter().chain(lower));
        let lone_cell = rows.get(first + levels.len()).filter(|row| row.len() == 1);
        let is_certain = lone_cell.is_some_and(|row| is_index_name(row));
        if width < 2 || (levels.len() < 2 && !is_certain) {
            return None;
        }
        let last = first + levels.len() - usize::from(lone_cell.is_none());
        if !levels.iter().any(|level| names_all(level, width)) {
            // Merged cells make a level shorter than the table, so it was taken for a title.
            levels.splice(..0, rows[..first].last().filter(is_level));
        }
        let mut names = match levels.iter().find(|level| names_all(level, width)) {
            Some(level) => level.to_vec(),
            None => (0..width).map(|column| joined(&levels, column)).collect(),
        };
        if lone_cell.is_some() {
            // An empty name marks the index.
            names[0].clear();
        }
        Some(Self {
            names,
            last,
            is_certain,
        })
    }
}

fn begins_with(row: &[String], words: &[&str]) -> bool {
    row.first()
        .is_some_and(|cell| words.contains(&fold(cell).as_str()))
}

pub fn is_index_name(row: &[String]) -> bool {
    row.len() == 1 && begins_with(row, &INDEX_WORDS)
}

/// Whether one level tells all the columns apart.
fn names_all(level: &[String], width: usize) -> bool {
    HashSet::<&String>::from_iter(level).len() == width && !level[1..].contains(&String::new())
}

/// A column's cells from top to bottom. Above the lowest level, an empty cell is merged with its left neighbour.
fn joined(levels: &[&Vec<String>], column: usize) -> String {
    let cells = levels.iter().enumerate().filter_map(|(depth, level)| {
        let leftmost = if depth + 1 < levels.len() {
            column.min(1)
        } else {
            column
        };
        let mut leftwards = (leftmost..=column).rev().filter_map(|at| level.get(at));
        leftwards.find(|cell| !cell.is_empty()).map(String::as_str)
    });
    Vec::from_iter(cells).join(" ")
}
