//! Files in and out. Starts and fronts come through [`Table`], and a problem's data through [`Dataset`].
//!
//! | stage | module |
//! | --- | --- |
//! | bytes to text, or to an array | `source`, `text`, `npy`, `dtype`, `workbook`, `transcript` |
//! | bytes to a sparse matrix | `npz`, `market` |
//! | text to lines, a line to cells, and a cell to a number | `lines`, `cells`, `decimals`, `units`, `dates` |
//! | where the header and the rows are | `layout`, `levels`, `delimited` |
//! | numbers by column | `grid` |
//! | what a use takes from them | `table`, `dataset`, `doubts`, `chronology` |
//! | writing | `writer`, `output` |

mod cells;
mod chronology;
mod dataset;
mod dates;
mod decimals;
mod delimited;
mod doubts;
mod dtype;
mod grid;
mod layout;
mod levels;
mod lines;
mod market;
mod npy;
mod npz;
mod output;
mod source;
mod table;
mod text;
mod transcript;
mod units;
mod workbook;
mod writer;

pub use dataset::{Data, Dataset, Reading};
pub use decimals::Mark;
pub use output::{Output, extension};
#[cfg(feature = "cli")]
pub use output::{folder_of, is_stream};
pub use table::Table;
pub use text::read_text;
pub use workbook::Choice;
pub use writer::TableWriter;
