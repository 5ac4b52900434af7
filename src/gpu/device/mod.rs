//! Runs shaders on a device.
//!
//! | job | module |
//! | --- | --- |
//! | find and open a device, and catch its faults | `adapter`, `open`, `fault` |
//! | compile a shader | `kernel` |
//! | run it on one batch's buffers, a little at a time | `channel`, `pace` |

mod adapter;
mod channel;
mod fault;
mod kernel;
mod open;
mod pace;

pub use adapter::{Adapter, Kind, adapters, choose};
pub use channel::{Channel, Reply};
pub use kernel::Kernel;
pub use open::{Device, Traffic};
