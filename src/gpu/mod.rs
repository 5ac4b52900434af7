//! The GPU engines: f32, through wgpu. Nothing outside this module names wgpu.
//!
//! | job | module |
//! | --- | --- |
//! | find and open a device, and catch its faults | `adapter`, `device`, `fault` |
//! | write the shader | `schedule`, `objective`, `custom`, `budget`, `team`, `subgroup`, `decisions`, `records`, `shader` |
//! | run it on one batch's buffers | `kernel`, `channel` |
//! | the engines | `lockstep`, `lookahead`, `fused`, `evaluate` |

mod adapter;
mod budget;
mod channel;
mod custom;
mod decisions;
mod device;
mod evaluate;
mod fault;
mod fused;
mod kernel;
mod lockstep;
mod lookahead;
mod objective;
mod records;
mod schedule;
mod shader;
mod single;
mod subgroup;
mod team;
#[cfg(test)]
mod tests;

pub use adapter::{Adapter, adapters, choose};
pub use evaluate::PointKernel;
pub use fused::FusedBatch;
pub use kernel::Gpu;
pub use lockstep::GpuEngine;
pub use single::restore_bounds;
