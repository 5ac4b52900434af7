//! Multi-start: descends from many starts at once by one of the four methods, on whichever back end was
//! chosen. A start ends wherever it meets the front.
//!
//! | job | module |
//! | --- | --- |
//! | the rounds of one batch | `lockstep`, `screening` |
//! | batches on threads, and their ends in order | `workers` |
//! | what follows for a GPU's ends | `recheck`, `stragglers` |
//! | constraints and kinks | `constrained`, `finishing`, `pruning` |
//! | how many starts to draw | `waves` |

mod constrained;
mod finishing;
mod lockstep;
mod pruning;
mod recheck;
mod screening;
mod stragglers;
mod waves;
mod workers;

pub use waves::Waves;
pub use workers::Consumer;
