//! What the solver asks of a GPU.
//!
//! | job | module |
//! | --- | --- |
//! | a problem's kernels on one device | `compiled` |
//! | descents, with the host deciding | `lockstep`, `lookahead` |
//! | descents, with the shader deciding | `fused` |
//! | values and gradients at given points | `evaluate` |

mod compiled;
mod evaluate;
mod fused;
mod lockstep;
mod lookahead;
mod words;

pub use compiled::Gpu;
pub use evaluate::PointKernel;
pub use fused::FusedBatch;
pub use lockstep::GpuEngine;
