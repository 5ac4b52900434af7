//! Asks for large amounts of memory before they are used, so that a lack of it is an error and not an abort.

use crate::error::{Error, ErrorKind, Result};

/// Less than this is not asked for: if it is lacking, so is the memory to report that.
const LEAST_BYTES: usize = 16 << 20;

/// Fails unless `bytes` more can be had now. `purpose` needs them, and `remedy` says what to lower.
pub fn require(bytes: usize, purpose: &str, remedy: &str) -> Result<()> {
    if bytes < LEAST_BYTES {
        return Ok(());
    }
    let mut room: Vec<u8> = Vec::new();
    let outcome = room.try_reserve_exact(bytes);
    // The compiler may drop an allocation that is never used, and take it to succeed.
    std::hint::black_box(&room);
    outcome.map_err(|_| {
        let mebibytes = bytes.div_ceil(1 << 20);
        Error::new(
            ErrorKind::Memory,
            format!("out of memory: {purpose} needs about {mebibytes} MiB more; {remedy}"),
        )
    })
}
