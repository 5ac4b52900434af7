//! What really ran.

use std::time::Duration;

use crate::front::Coverage;
use crate::method::{Method, Status};
use crate::population::End;
use crate::solver::{Backend, Solver};

/// Counts, times and advice from one run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// The back end that ran; never [`Backend::Auto`].
    pub backend: Backend,
    /// The adapter's name, or a description of the CPU.
    pub adapter: String,
    /// The method that ran.
    pub method: Method,
    /// How many starts the run had.
    pub starts: u64,
    /// Steps, over all starts.
    pub iterations: u64,
    /// Evaluations of both objectives, over all starts.
    pub evaluations: u64,
    /// Subproblems solved to fill the front.
    pub fill_starts: u64,
    /// The evaluations besides the starts': for those, and for the searches.
    pub fill_evaluations: u64,
    /// The size of the front.
    pub front_points: usize,
    /// Submissions to the GPU while descending the starts.
    pub round_trips: u64,
    /// The bytes that those carried, both ways.
    pub bytes_moved: u64,
    /// Submissions to the GPU after the starts have descended.
    pub fill_round_trips: u64,
    /// How many of all the evaluations the CPU core made for a GPU back end.
    pub finish_evaluations: u64,
    /// How much of the front was found; `None` without [`points`](crate::Options::points).
    pub coverage: Option<Coverage>,
    /// How often independent starts and searches reached the front, as a line for people; `None` if it
    /// was not filled.
    pub evidence: Option<String>,
    /// Whether the problem was proved convex, so that no other front can be better.
    pub convex: bool,
    /// How many subproblems the cone solver took.
    pub cone_subproblems: u64,
    /// Whether the search saw a basin besides the front's own.
    pub other_basins: bool,
    /// With [`prices`](crate::Options::prices), which constraint costs most, as a line for people.
    pub costliest: Option<String>,
    /// Whether every design was tried, so that the front is proved.
    pub exhaustive: bool,
    /// Time to compile the problem and open the device.
    pub setup: Duration,
    /// Time to draw and descend every start.
    pub solve: Duration,
    /// Both of those, and the time to make the front.
    pub total: Duration,
    /// Whether the observer cancelled the run.
    pub interrupted: bool,
    /// Warnings and advice, as sentences for people.
    pub notes: Vec<String>,
    counts: [u64; Status::ALL.len()],
}

impl Summary {
    pub(super) fn new(solver: &Solver, starts: u64) -> Self {
        Self {
            backend: solver.backend(),
            adapter: solver.device_name(),
            method: solver.settings.method,
            starts,
            iterations: 0,
            evaluations: 0,
            fill_starts: 0,
            fill_evaluations: 0,
            front_points: 0,
            round_trips: 0,
            bytes_moved: 0,
            fill_round_trips: 0,
            finish_evaluations: 0,
            coverage: None,
            evidence: None,
            exhaustive: false,
            other_basins: false,
            convex: solver.convex.is_some(),
            cone_subproblems: 0,
            costliest: None,
            setup: solver.setup,
            solve: Duration::ZERO,
            total: Duration::ZERO,
            interrupted: false,
            notes: (solver.problem.notes().iter().cloned())
                .chain(
                    solver
                        .fallback
                        .iter()
                        .map(|why| format!("`auto` chose the CPU: {why}")),
                )
                .collect(),
            counts: Default::default(),
        }
    }

    pub(super) fn add_status(&mut self, status: Status) {
        self.counts[status as usize - 1] += 1;
    }

    pub(super) fn add(&mut self, status: Status, end: &End) {
        self.add_status(status);
        self.iterations += u64::from(end.iterations);
        self.evaluations += u64::from(end.evaluations);
    }

    pub(super) fn finished(&self) -> u64 {
        self.counts.iter().sum()
    }

    /// How many starts ended with `status`.
    pub fn count(&self, status: Status) -> u64 {
        self.counts[status as usize - 1]
    }

    /// Every status, with its count.
    pub fn statuses(&self) -> impl Iterator<Item = (Status, u64)> {
        Status::ALL.into_iter().zip(self.counts)
    }
}
