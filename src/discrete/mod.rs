//! Searches over the values of discrete variables. They need no gradients.
//!
//! A *design* is a point whose continuous variables, if there are any, stay as they are. With continuous
//! variables, `search` solves subproblems for the assignments that this module proposes.
//!
//! | job | module |
//! | --- | --- |
//! | evaluate many designs, and keep the few that matter | `designs` |
//! | try every design | `enumeration` |
//! | Pareto local search | `local_search`, `pool` |
//! | the designs next to one | `neighbourhood`, `beam`, `sampled` |
//! | assignments for problems with continuous variables too | `assignments` |

mod assignments;
mod beam;
mod designs;
mod enumeration;
mod local_search;
mod neighbourhood;
mod pool;
mod sampled;
mod settings;

pub use assignments::Reach;
pub use designs::Designs;
pub use local_search::Searched;
