//! Sparse matrices and linear systems, apart from any formula.
//!
//! | job | module |
//! | --- | --- |
//! | a matrix by its entries | `csr` |
//! | LU factors within a band | `band` |
//! | an order of the unknowns that narrows the band | `ordering` |

mod band;
mod csr;
mod ordering;

pub use band::{Band, Number};
pub use csr::{ByLength, Csr, Entry};
pub use ordering::narrow_order;
