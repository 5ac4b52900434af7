//! Faults to inject through `SFRCG_FAULT`, to test what a failing device does to a run.

use crate::error::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    None,
    /// The device is destroyed at this submission.
    Lost(u64),
    /// This submission reports success without running, as after Metal's watchdog.
    Killed(u64),
    /// Only half of this submission's workgroups run.
    Truncated(u64),
    /// A batch's buffers run out of memory above this many bytes.
    Memory(u64),
    /// Neighbouring invocations are not neighbouring lanes of a subgroup.
    Torn,
}

impl Fault {
    pub fn from_environment() -> Result<Self> {
        let Ok(text) = std::env::var("SFRCG_FAULT") else {
            return Ok(Self::None);
        };
        match text
            .split_once(':')
            .map(|(kind, number)| (kind, number.parse()))
        {
            Some(("lost", Ok(at))) => Ok(Self::Lost(at)),
            Some(("killed", Ok(at))) => Ok(Self::Killed(at)),
            Some(("truncated", Ok(at))) => Ok(Self::Truncated(at)),
            Some(("memory", Ok(bytes))) => Ok(Self::Memory(bytes)),
            None if text == "torn" => Ok(Self::Torn),
            _ => Err(Error::input(format!(
                "SFRCG_FAULT is `{text}`, not one of lost:N, killed:N, truncated:N, memory:BYTES and torn"
            ))),
        }
    }
}
