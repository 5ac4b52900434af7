//! Files in and out. Starts, data and fronts all come through [`Table`].

mod cells;
mod delimited;
mod layout;
mod npy;
mod output;
mod table;
mod text;
mod writer;

pub use output::{Output, extension};
pub use table::Table;
pub use text::read_text;
pub use writer::{TableWriter, push_number};
