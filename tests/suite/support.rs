//! What the tests share.

use std::path::PathBuf;
use std::process::{Command, Output};

use serde_json::Value;
use sfrcg::ndarray::{Array1, Array2, Array3, s};
use sfrcg::{Backend, EndPoint, Error, Front, Observer, Options, Problem, Solver, Status, Summary};
use tempfile::TempDir;

pub const ENGINES: [Backend; 2] = [Backend::Cpu, Backend::Gpu];
pub const BACKENDS: [Backend; 3] = [Backend::Cpu, Backend::Gpu, Backend::GpuFused];

/// Without an adapter, a GPU back end then fails with advice on what to install.
pub fn on(backend: Backend) -> Options {
    Options::new().backend(if emulator().is_some() {
        Backend::Cpu
    } else {
        backend
    })
}

/// What runs the binary, when `tests/aarch64` emulates another processor. The CPU core then stands in for the GPU.
fn emulator() -> Option<std::ffi::OsString> {
    std::env::var_os("SFRCG_TEST_EMULATOR")
}

pub fn problem_text(variables: &str, f1: &str, f2: &str) -> String {
    format!("[variables]\n{variables}\n[objectives]\nf1 = \"{f1}\"\nf2 = \"{f2}\"\n")
}

pub fn problem(variables: &str, f1: &str, f2: &str) -> Problem {
    Problem::parse(&problem_text(variables, f1, f2)).unwrap_or_else(|error| panic!("{error}"))
}

pub fn solver(problem: &Problem, options: &Options) -> Solver {
    Solver::new(problem, options).unwrap_or_else(|error| panic!("{error}"))
}

pub fn solve(problem: &Problem, options: &Options) -> (Front, Summary) {
    let solution = solver(problem, options)
        .run()
        .unwrap_or_else(|error| panic!("{error}"));
    (solution.front().clone(), solution.summary().clone())
}

#[derive(Clone, Debug, PartialEq)]
pub struct End {
    pub x: Vec<f64>,
    pub status: Status,
    pub iterations: u32,
    pub evaluations: u32,
}

struct Collector(Vec<End>);

impl Observer for Collector {
    fn end(&mut self, end: &EndPoint) {
        self.0.push(End {
            x: end.variables.to_vec(),
            status: end.status,
            iterations: end.iterations,
            evaluations: end.evaluations,
        });
    }
}

pub fn ends(problem: &Problem, options: &Options) -> Vec<End> {
    let mut collector = Collector(vec![]);
    solver(problem, options)
        .run_with(&mut collector)
        .unwrap_or_else(|error| panic!("{error}"));
    collector.0
}

pub fn positions(ends: &[End]) -> Array2<f64> {
    Array2::from_shape_fn((ends.len(), ends[0].x.len()), |(row, j)| ends[row].x[j])
}

pub fn converged_share(ends: &[End]) -> f64 {
    ends.iter()
        .filter(|end| end.status == Status::Converged)
        .count() as f64
        / ends.len() as f64
}

#[track_caller]
pub fn assert_mentions(text: &str, words: &[&str]) {
    words
        .iter()
        .for_each(|word| assert!(text.contains(word), "`{word}` is missing from:\n{text}"));
}

#[track_caller]
pub fn assert_refused<T: std::fmt::Debug>(result: Result<T, Error>, words: &[&str]) {
    let error = result.expect_err("it should be refused");
    assert_eq!(error.kind(), sfrcg::ErrorKind::Input, "{error}");
    assert_mentions(&error.to_string(), words);
}

pub fn has_note(summary: &Summary, words: &str) -> bool {
    summary.notes.iter().any(|note| note.contains(words))
}

/// A temporary folder to run the binary in.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), bytes).unwrap();
        self.path(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The rows under a CSV file's header, as cells.
    pub fn rows(&self, name: &str) -> Vec<Vec<String>> {
        self.read(name)
            .lines()
            .skip(1)
            .map(|line| line.split(',').map(String::from).collect())
            .collect()
    }

    pub fn command(&self, line: &str) -> Command {
        let mut words = emulator()
            .into_iter()
            .chain([env!("CARGO_BIN_EXE_sfrcg").into()]);
        let mut command = Command::new(words.next().unwrap());
        command
            .current_dir(self.0.path())
            .args(words)
            .args(line.split_whitespace());
        command
    }

    /// Runs a command that must succeed, and returns what it printed.
    #[track_caller]
    pub fn run(&self, line: &str) -> String {
        let output = self.command(line).output().unwrap();
        assert_exit(&output, 0, &[]);
        String::from_utf8(output.stdout).unwrap()
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{line} --json"))).unwrap()
    }

    #[track_caller]
    pub fn fails(&self, line: &str, status: i32, words: &[&str]) {
        assert_exit(&self.command(line).output().unwrap(), status, words);
    }
}

#[track_caller]
pub fn assert_exit(output: &Output, status: i32, words: &[&str]) {
    let said = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(status), "{said}");
    assert!(!said.contains("panicked"), "{said}");
    assert_mentions(&said, words);
}

/// Polls until `ready`. The limit only keeps a broken test from hanging.
pub fn wait_until(ready: impl Fn() -> bool) {
    let pause = std::time::Duration::from_millis(5);
    assert!(
        (0..60_000).any(|_| ready() || (std::thread::sleep(pause), false).1),
        "it never happened"
    );
}

pub fn both_gradients(gradients: &Array3<f64>, row: usize) -> [Array1<f64>; 2] {
    [0, 1].map(|i| gradients.slice(s![row, i, ..]).to_owned())
}

pub fn pairs(front: &Front) -> Vec<[f64; 2]> {
    front.values().outer_iter().map(|f| [f[0], f[1]]).collect()
}

/// The gaps between neighbours, with both objectives scaled to the front's extent.
pub fn gaps(front: &Front) -> Vec<f64> {
    let f = pairs(front);
    let span = [0, 1].map(|i| f[f.len() - 1][i] - f[0][i]);
    f.windows(2)
        .map(|pair| {
            ((pair[1][0] - pair[0][0]) / span[0]).hypot((pair[1][1] - pair[0][1]) / span[1])
        })
        .collect()
}

/// `curve` gives f2 from f1, which runs from `ends[0]` to `ends[1]` in `pieces` pieces.
#[track_caller]
pub fn assert_covers(
    front: &Front,
    count: usize,
    curve: impl Fn(f64) -> f64,
    ends: [f64; 2],
    pieces: usize,
) {
    let (f, mut gaps) = (pairs(front), gaps(front));
    assert_eq!(f.len(), count);
    assert!(
        f.windows(2)
            .all(|pair| pair[0][0] < pair[1][0] && pair[0][1] > pair[1][1]),
        "a point is dominated"
    );
    assert!(
        f.iter().all(|f| (f[1] - curve(f[0])).abs() < 1e-4),
        "a point is off the front"
    );
    assert!(
        (f[0][0] - ends[0]).abs() < 2e-3 && (f[count - 1][0] - ends[1]).abs() < 2e-3,
        "{:?} to {:?}",
        f[0],
        f[count - 1]
    );
    gaps.sort_by(f64::total_cmp);
    assert!(
        gaps[gaps.len() - pieces] < 1.35 * gaps[0],
        "the gaps run from {} to {}",
        gaps[0],
        gaps[gaps.len() - pieces]
    );
}
