//! Writes a problem's WGSL.
//!
//! | stage | module |
//! | --- | --- |
//! | what the host and the shaders agree on | `protocol`, `single` |
//! | the graph as loops, and who runs them | `schedule`, `team`, `subgroup`, `products`, `sparse` |
//! | the objectives as WGSL | `objective`, `expressions`, `data`, `custom`, `budget` |
//! | the method as WGSL | `decisions`, `records` |
//! | all joined to the files in `shaders/` | `assembly` |

mod assembly;
mod budget;
mod custom;
mod data;
mod decisions;
mod expressions;
mod objective;
mod products;
pub mod protocol;
mod records;
mod schedule;
mod single;
mod sparse;
mod subgroup;
mod team;
#[cfg(test)]
mod tests;

pub use assembly::{Shader, assemble};
pub use products::{Product, Tile};
pub use single::restore_bounds;

/// Mesa's software driver silently ends all loops after 65,535 iterations in one invocation. The
/// rest is left for copying a slot in and out.
const LOOP_BUDGET: usize = 60_000;
