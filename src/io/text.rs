//! Reads a file within a size limit, in whichever encoding it was saved.

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Result};

pub fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let unreadable = |cause| Error::input(format!("cannot read {}: {cause}", path.display()));
    let file = File::open(path).map_err(unreadable)?;
    let stated = file.metadata().map_err(unreadable)?.len();
    let mut bytes = Vec::new();
    if stated <= limit {
        // A pipe or a device states no length, so the read is capped as well.
        file.take(limit + 1)
            .read_to_end(&mut bytes)
            .map_err(unreadable)?;
    }
    if stated.max(bytes.len() as u64) > limit {
        let path = path.display();
        let limit = limit >> 20;
        return Err(Error::input(format!(
            "{path} passes the file size limit of {limit} MiB"
        )));
    }
    Ok(bytes)
}

pub fn read_text(path: &Path, limit: u64) -> Result<String> {
    Ok(decode(&read_bytes(path, limit)?, &path.display().to_string())?.into_owned())
}

pub fn decode<'a>(bytes: &'a [u8], origin: &str) -> Result<Cow<'a, str>> {
    let zeros = |parity| {
        bytes
            .iter()
            .take(256)
            .skip(parity)
            .step_by(2)
            .filter(|&&b| b == 0)
            .count()
    };
    // UTF-16 without a mark shows as a zero in every other byte.
    let many = bytes.len().min(256) / 4;
    let (text, damaged) = match Encoding::for_bom(bytes) {
        Some((encoding, mark)) => encoding.decode_without_bom_handling(&bytes[mark..]),
        None if zeros(1) > many => UTF_16LE.decode_without_bom_handling(bytes),
        None if zeros(0) > many => UTF_16BE.decode_without_bom_handling(bytes),
        None => match str::from_utf8(bytes) {
            Ok(text) => (text.into(), false),
            Err(_) => WINDOWS_1252.decode_without_bom_handling(bytes),
        },
    };
    if damaged || text.contains('\0') {
        return Err(Error::input(format!(
            "{origin} is not text in UTF-8, UTF-16 or Windows-1252"
        )));
    }
    Ok(text)
}
