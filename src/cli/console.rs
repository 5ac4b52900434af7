//! The terminal: output that survives a closed pipe, aligned tables, the log, and Ctrl-C.

use std::io::{self, Write};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use unicode_width::UnicodeWidthStr;

use crate::error::{Error, ErrorKind, Result};

/// What shells report for a process that Ctrl-C ended.
pub const INTERRUPTED_STATUS: u8 = 130;

static INTERRUPTED: OnceLock<Instant> = OnceLock::new();
/// Signals this close together are one request: `timeout` signals the process, then its group.
const ECHO: Duration = Duration::from_millis(300);

/// From now on the first Ctrl-C asks the run to stop, and the second ends the process.
pub fn catch_interrupts() {
    // Without a handler Ctrl-C still ends the process, so a failure here is no reason to stop.
    drop(ctrlc::set_handler(|| {
        if INTERRUPTED.get_or_init(Instant::now).elapsed() > ECHO {
            std::process::exit(INTERRUPTED_STATUS.into());
        }
    }));
}

pub fn was_interrupted() -> bool {
    INTERRUPTED.get().is_some()
}

/// From now on the library's log goes to standard error, with the seconds since this call.
pub fn log_rounds() {
    struct Logger(Instant);
    impl log::Log for Logger {
        fn enabled(&self, metadata: &log::Metadata) -> bool {
            metadata.target().starts_with("sfrcg")
        }

        fn log(&self, record: &log::Record) {
            if self.enabled(record.metadata()) {
                say(&format!(
                    "{:8.3} {}",
                    self.0.elapsed().as_secs_f64(),
                    record.args()
                ));
            }
        }

        fn flush(&self) {}
    }
    static LOGGER: OnceLock<Logger> = OnceLock::new();
    if log::set_logger(LOGGER.get_or_init(|| Logger(Instant::now()))).is_ok() {
        log::set_max_level(log::LevelFilter::Debug);
    }
}

/// Writes a line to standard output. A reader that has left, like `head`, is no error.
pub fn print(text: &str) -> Result<()> {
    match writeln!(io::stdout().lock(), "{text}") {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => Err(Error::new(
            ErrorKind::Output,
            format!("cannot write to standard output: {cause}"),
        )),
        _ => Ok(()),
    }
}

/// Writes a line to standard error, if it can.
pub fn say(text: &str) {
    drop(writeln!(io::stderr().lock(), "{text}"));
}

/// Rows as aligned columns: the first `left` of them flush left, the others flush right.
pub fn table(rows: &[Vec<String>], left: usize) -> String {
    let width = |column: usize| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell| cell.width())
            .max()
    };
    let widths: Vec<usize> = (0..).map_while(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).enumerate();
        let cells = cells.map(|(column, (cell, &width))| {
            let padding = " ".repeat(width - cell.width());
            if column < left {
                format!("{cell}{padding}")
            } else {
                format!("{padding}{cell}")
            }
        });
        cells.collect::<Vec<_>>().join("  ").trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// A count with its thousands separated.
pub fn grouped(count: u64) -> String {
    indicatif::HumanCount(count).to_string()
}
