//! A log of finished starts, which a later run replays before it carries on.
//!
//! Rows are appended in the order of the starts. The header, which says how many of them count, is
//! rewritten only after they are on disk, so a kill at any moment leaves a valid file.
//! `docs/files.md` gives the layout.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::{BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};
use crate::io::Output;
use crate::method::Status;
use crate::population::{End, Ends, Sampler};
use crate::problem::Code;
use crate::solver::{Fingerprint, OPTIONS_PRINT_AT, Solver};

const MAGIC: &[u8; 8] = b"SFRCGCKP";
const VERSION: u32 = 1;
const HEADER_BYTES: usize = 44;
/// A row's bytes before its variables.
const RECORD_BYTES: usize = 25;
const INTERVAL: Duration = Duration::from_millis(250);

#[derive(Clone, Copy, PartialEq)]
struct Header {
    problem: u64,
    options: u64,
    rows: u64,
    body_checksum: u32,
}

impl Header {
    fn encode(self) -> Vec<u8> {
        let words = [self.problem, self.options, self.rows].map(u64::to_le_bytes);
        let mut bytes = [
            &MAGIC[..],
            &VERSION.to_le_bytes(),
            words.as_flattened(),
            &self.body_checksum.to_le_bytes(),
        ]
        .concat();
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    fn decode(bytes: &[u8]) -> Result<Self, String> {
        if !bytes.starts_with(MAGIC) {
            return Err("is not a checkpoint, or is damaged".into());
        }
        if bytes.len() < HEADER_BYTES {
            return Err("is damaged: it is cut short".into());
        }
        let version = u32::from_le_bytes(field(bytes, 8));
        if version != VERSION {
            return Err(format!(
                "has format version {version}, but this release reads version {VERSION}"
            ));
        }
        let [problem, options, rows] =
            [12, OPTIONS_PRINT_AT, 28].map(|at| u64::from_le_bytes(field(bytes, at)));
        let header = Self {
            problem,
            options,
            rows,
            body_checksum: u32::from_le_bytes(field(bytes, 36)),
        };
        if header.encode() == bytes {
            Ok(header)
        } else {
            Err("is damaged: its header fails the checksum".into())
        }
    }
}

fn field<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    std::array::from_fn(|i| bytes[at + i])
}

pub struct Checkpoint {
    path: PathBuf,
    file: BufWriter<File>,
    header: Header,
    /// The index of the start in its first row.
    first: u64,
    row_bytes: usize,
    committed: Instant,
}

impl Checkpoint {
    /// Opens or creates the file. [`replay`](Self::replay) must follow.
    pub fn open(path: &Path, solver: &Solver) -> Result<Self> {
        let refuse = |why: &str| {
            Error::input(format!(
                "the checkpoint {} {why}; it is left as it is",
                path.display()
            ))
        };
        let unreadable = |cause: std::io::Error| refuse(&format!("cannot be used: {cause}"));
        let fresh = Header {
            problem: problem_print(solver, solver.problem.variable_names())?,
            options: solver.options_print(solver.backend()),
            rows: 0,
            body_checksum: 0,
        };
        if !path.exists() {
            Output::save(path, &fresh.encode())?;
        }
        let file = OpenOptions::new()
            .read(true)
            .write(true)
            .open(path)
            .map_err(unreadable)?;
        // Some network file systems have no locks; that is no reason to refuse.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(refuse("is in use by another run"));
        }
        let mut bytes = Vec::new();
        (&file)
            .take(HEADER_BYTES as u64)
            .read_to_end(&mut bytes)
            .map_err(unreadable)?;
        let header = Header::decode(&bytes).map_err(|why| refuse(&why))?;
        // A release that could not read a data file's labels knew the same variables by their positions.
        let unlabelled = || problem_print(solver, &by_position(solver.problem.variable_names()));
        if header.problem != fresh.problem && header.problem != unlabelled()? {
            return Err(refuse("belongs to another problem"));
        }
        if header.options != fresh.options {
            return Err(refuse(
                "was made with other options (starts, seed, shard, method, back end, tol, max-iter or points)",
            ));
        }

        let n = solver.settings.variables;
        let range = solver.options.range(solver.settings.variables);
        let row_bytes = RECORD_BYTES + 8 * n;
        let length = header
            .rows
            .saturating_mul(row_bytes as u64)
            .saturating_add(HEADER_BYTES as u64);
        if header.rows > range.end - range.start
            || file.metadata().map_err(unreadable)?.len() < length
        {
            return Err(refuse("is damaged: it is cut short"));
        }
        let mut checksum = crc32fast::Hasher::new();
        read_rows(&file, header.rows, row_bytes, &mut |_, rows| {
            checksum.update(rows)
        })
        .map_err(unreadable)?;
        if checksum.finalize() != header.body_checksum {
            return Err(refuse("is damaged: its rows fail the checksum"));
        }
        file.set_len(length).map_err(unreadable)?;
        Ok(Self {
            path: path.to_owned(),
            file: BufWriter::with_capacity(1 << 18, file),
            header,
            first: range.start,
            row_bytes,
            committed: Instant::now(),
        })
    }

    /// Passes on the ends that it holds.
    pub fn replay(&mut self, visit: &mut dyn FnMut(Ends)) -> Result<()> {
        let n = (self.row_bytes - RECORD_BYTES) / 8;
        let mut file = self.file.get_ref();
        let decode = &mut |row, bytes: &[u8]| visit(decode_rows(self.first + row, bytes, n));
        read_rows(file, self.header.rows, self.row_bytes, decode)
            .and_then(|()| file.seek(SeekFrom::End(0)).map(drop))
            .map_err(|cause| {
                Error::input(format!(
                    "the checkpoint {} cannot be read: {cause}",
                    self.path.display()
                ))
            })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn rows(&self) -> u64 {
        self.header.rows
    }

    pub fn append(&mut self, ends: &Ends) -> Result<()> {
        let mut bytes = Vec::with_capacity(ends.records.len() * self.row_bytes);
        for (_, end, status, x) in ends.finished() {
            bytes.push(status as u8);
            bytes.extend(
                [end.iterations, end.evaluations]
                    .map(u32::to_le_bytes)
                    .as_flattened(),
            );
            end.value
                .iter()
                .chain(x)
                .for_each(|number| bytes.extend(number.to_le_bytes()));
        }
        self.file
            .write_all(&bytes)
            .map_err(|cause| Error::writing(&self.path, cause))?;
        let mut checksum = crc32fast::Hasher::new_with_initial(self.header.body_checksum);
        checksum.update(&bytes);
        self.header.body_checksum = checksum.finalize();
        self.header.rows += ends.records.len() as u64;
        if self.committed.elapsed() >= INTERVAL {
            self.commit()
        } else {
            Ok(())
        }
    }

    /// Makes the rows appended so far count.
    pub fn commit(&mut self) -> Result<()> {
        let mut write = || {
            self.file.flush()?;
            let file = self.file.get_mut();
            file.sync_data()?;
            file.rewind()?;
            file.write_all(&self.header.encode())?;
            file.seek(SeekFrom::End(0))
        };
        write().map_err(|cause| Error::writing(&self.path, cause))?;
        self.committed = Instant::now();
        Ok(())
    }
}

/// Calls `visit` with the number of the first row of each block, and the block.
fn read_rows(
    mut file: &File,
    rows: u64,
    row_bytes: usize,
    visit: &mut dyn FnMut(u64, &[u8]),
) -> std::io::Result<()> {
    file.seek(SeekFrom::Start(HEADER_BYTES as u64))?;
    let mut reader = BufReader::new(file);
    let per_block = (1 << 20) / row_bytes + 1;
    let mut block = Vec::new();
    for first in (0..rows).step_by(per_block) {
        block.resize((rows - first).min(per_block as u64) as usize * row_bytes, 0);
        reader.read_exact(&mut block)?;
        visit(first, &block);
    }
    Ok(())
}

fn decode_rows(first: u64, bytes: &[u8], variables: usize) -> Ends {
    let mut ends = Ends::new(first, 0, variables);
    for row in bytes.chunks_exact(RECORD_BYTES + 8 * variables) {
        let [iterations, evaluations] = [1, 5].map(|at| u32::from_le_bytes(field(row, at)));
        let value = [9, 17].map(|at| f64::from_le_bytes(field(row, at)));
        ends.records.push(End {
            value,
            status: Status::from_code(row[0]),
            iterations,
            evaluations,
        });
        ends.x.extend(
            row[RECORD_BYTES..]
                .as_chunks()
                .0
                .iter()
                .map(|&number| f64::from_le_bytes(number)),
        );
    }
    ends
}

/// `w[Oak]` and `w[Elm]` as `w[0]` and `w[1]`.
fn by_position(names: &[String]) -> Vec<String> {
    let vector = |name: &str| name.split_once('[').map(|(vector, _)| vector.to_owned());
    let vectors = names.chunk_by(|a, b| vector(a) == vector(b));
    let elements = vectors.flat_map(|elements| elements.iter().enumerate());
    elements
        .map(|(i, name)| {
            vector(name).map_or_else(|| name.clone(), |vector| format!("{vector}[{i}]"))
        })
        .collect()
}

fn problem_print(solver: &Solver, names: &[String]) -> Result<u64> {
    let problem = &solver.problem;
    let domain = solver.problem.domain();
    let mut print = Fingerprint::new();
    names.iter().for_each(|name| print.text(name));
    print.numbers(
        [
            &domain.lower,
            &domain.upper,
            &domain.start_low,
            &domain.start_high,
        ]
        .into_iter()
        .flatten(),
    );
    print.numbers(&problem.signs());
    match problem.code() {
        Code::Formulas {
            source, parameters, ..
        } => {
            source.lines().for_each(|line| print.text(line));
            parameters
                .iter()
                .for_each(|(_, value)| print.numbers(&value));
            for (_, shape, entries) in parameters.sparse_matrices() {
                print.numbers(&shape.map(|side| side as f64));
                entries.for_each(|(i, j, value)| print.numbers(&[i as f64, j as f64, value]));
            }
        }
        Code::Wgsl(source) => print.text(source),
        // Code cannot be compared, so its values at a few points stand for it.
        Code::Rust(_) | Code::Operator(_) => {
            let x = Sampler::new(0).points(domain, 4);
            let values = solver
                .functions
                .exact
                .evaluate(solver.device(), &x, &[], false)?;
            for [first, second] in &values.objectives {
                print.text(&format!("{first:.9e} {second:.9e}"));
            }
            let constraints =
                (0..4).flat_map(|row| &values.outputs_of(row)[..problem.constraint_count()]);
            constraints.for_each(|value| print.text(&format!("{value:.9e}")));
        }
    }
    Ok(print.0)
}
