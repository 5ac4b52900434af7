//! Progress, cancellation, and each start's end.

use std::ops::ControlFlow;

use ndarray::ArrayView1;

use crate::method::Status;

/// What a run is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// Descending from the starts.
    Descending,
    /// Solving subproblems, to fill the front.
    Filling,
    /// Finding where the front lies within very wide bounds. This comes first.
    Scaling,
    /// Putting the front's rows back into the objectives and the constraints. This comes last.
    Verifying,
    /// Trying the designs of a problem whose variables are all discrete.
    Searching,
    /// Finding the prices at each row.
    Pricing,
}

/// How far a run has got.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// What it is doing.
    pub phase: Phase,
    /// The starts, subproblems or rows finished in this phase; in scaling, the evaluations.
    pub done: u64,
    /// How many there will be, if that is known.
    pub total: Option<u64>,
}

/// Where one start ended.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct EndPoint<'a> {
    /// The index of the start, counting given ones first.
    pub start: u64,
    /// Both objectives, with the user's signs.
    pub values: [f64; 2],
    /// The point.
    pub variables: ArrayView1<'a, f64>,
    /// How it ended.
    pub status: Status,
    /// Steps taken.
    pub iterations: u32,
    /// Points at which both objectives were evaluated.
    pub evaluations: u32,
}

/// Watches a run, on the thread that started it. A closure that takes a [`Progress`] is one.
///
/// ```
/// use std::ops::ControlFlow;
/// use sfrcg::{Options, Problem, Progress, Solver};
///
/// let solver = Solver::new(&Problem::load("FF1")?, &Options::new().starts(1_000_000_000))?;
/// let solution = solver.run_with(&mut |progress: Progress| match progress.done {
///     ..1000 => ControlFlow::Continue(()),
///     _ => ControlFlow::Break(()),
/// })?;
/// assert!(solution.summary().interrupted && !solution.front().is_empty());
/// # Ok::<(), sfrcg::Error>(())
/// ```
pub trait Observer {
    /// Called about twenty times a second. `Break` cancels the run.
    fn progress(&mut self, progress: Progress) -> ControlFlow<()> {
        let _ = progress;
        ControlFlow::Continue(())
    }

    /// Called for each start that finished, in the order of the starts.
    fn end(&mut self, end: &EndPoint) {
        let _ = end;
    }
}

impl<F: FnMut(Progress) -> ControlFlow<()>> Observer for F {
    fn progress(&mut self, progress: Progress) -> ControlFlow<()> {
        self(progress)
    }
}

pub(super) struct Silent;

impl Observer for Silent {}
