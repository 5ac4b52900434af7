//! The CPU core: f64, with starts as SIMD lanes.
//!
//! A group of eight starts owns a *frame*: one run of [`Lanes`](crate::simd::Lanes) that holds its
//! trial point, its gradients and the tape's registers. A thread works on as many frames as fit in
//! its first-level cache.

mod bounds;
mod engine;
mod frames;
mod group;
mod interpreter;
mod kernels;
mod rounding;
mod slots;
mod tape;
mod vectors;

pub use engine::CpuEngine;
pub use frames::Core;
