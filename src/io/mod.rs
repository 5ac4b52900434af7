//! Files in and out. Starts and fronts come through [`Table`], and a problem's data through [`Dataset`].
//!
//! | stage | module |
//! | --- | --- |
//! | bytes to text, or to an array | `text`, `npy` |
//! | a line to cells, and a cell to a number | `cells`, `decimals` |
//! | where the header and the rows are | `layout`, `delimited` |
//! | numbers by column | `grid` |
//! | what a use takes from them | `table`, `dataset`, `doubts` |
//! | writing | `writer`, `output` |

mod cells;
mod dataset;
mod decimals;
mod delimited;
mod doubts;
mod grid;
mod layout;
mod npy;
mod output;
mod table;
mod text;
mod writer;

pub use dataset::{Column, Dataset, Reading};
pub use decimals::Mark;
pub use output::{Output, extension};
#[cfg(feature = "cli")]
pub use output::{folder_of, is_stream};
pub use table::Table;
pub use text::read_text;
pub use writer::TableWriter;
