//! The GPU engines: f32, through wgpu. Imports point down this table.
//!
//! | folder | job |
//! | --- | --- |
//! | `engine` | Descents and evaluations, as orders to a kernel |
//! | `device` | Adapters, faults, pipelines and buffers. Nothing else names wgpu |
//! | `shader` | From a problem to WGSL, with no device in sight |

mod device;
mod engine;
mod shader;

pub use device::{Adapter, Kind, adapters, choose};
pub use engine::{FusedBatch, Gpu, GpuEngine, PointKernel};
pub use shader::restore_bounds;
