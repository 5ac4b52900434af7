//! What passes between a search and the driver.

use super::archive::Archive;
use super::budget::Budget;
use super::cut::Cut;
use crate::discrete::Reach;
use crate::evaluate::Values;
use crate::refine::{Solved, Subproblem};

pub trait Search {
    /// What it wants evaluated; `None` once it has nothing to add to the archive as that stands. It is
    /// asked again after every change, so it must remember what it has tried.
    fn ask(&mut self, archive: &Archive, budget: &Budget) -> Option<Request>;

    /// Sees where its subproblems ended, in order, before they are admitted.
    fn tell_solved(&mut self, _archive: &Archive, _solved: &[Solved]) -> Vec<Finding> {
        vec![]
    }

    fn tell_values(&mut self, _archive: &Archive, _values: &Values) -> Vec<Finding> {
        vec![]
    }

    fn tell_points(&mut self, _archive: &Archive, _x: &[f64]) {}

    fn tell_neighbours(&mut self, _archive: &Archive, _lists: &[Vec<Vec<f64>>]) {}

    /// What it knows against the finished front.
    fn doubts(&self, _archive: &Archive) -> Vec<Doubt> {
        vec![]
    }
}

pub enum Request {
    Subproblems(Vec<Subproblem>),
    /// The objectives and constraints at these points, as the back end computes them. Those that beat the
    /// front become candidates.
    Samples(Vec<f64>),
    /// The same in f64, for the search's own use.
    Probes(Vec<f64>),
    /// The variables of points on the front that the problem has without its constraints.
    UnconstrainedFront,
    /// For each point, the same with each assignment within that reach.
    Neighbours(Vec<(Vec<f64>, Reach)>),
}

impl Request {
    /// `None` if there are none.
    pub fn to_solve(subproblems: Vec<Subproblem>) -> Option<Self> {
        (!subproblems.is_empty()).then_some(Self::Subproblems(subproblems))
    }
}

/// What a search concludes, for the driver to carry out.
pub enum Finding {
    /// The front has no end where this objective is least.
    Cut(usize, Cut),
    /// The result in this row belongs to the front, though it could not be shown to be critical.
    Admit(usize),
    /// These candidates, in rising order, have been solved from.
    Tried(Vec<usize>),
    /// The subproblem from this candidate ended no better, so it still tells against the front.
    Unexplained(usize),
    /// A gap longer than this is to be examined.
    Spacing(f64),
    /// A search that knew nothing of the front ended at these feasible values, or at none.
    Independent(Option<[f64; 2]>),
    /// The problem has more than one basin.
    OtherBasin,
    /// This many assignments have been probed.
    Assignments(usize),
    /// The search itself has done this much work.
    Spent(f64),
}

/// A sign that something is missing.
pub struct Doubt {
    pub cause: Cause,
    /// The values at the two ends of the stretch concerned, unless it is the whole front.
    pub stretch: Option<[[f64; 2]; 2]>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    /// The subproblem for an anchor point did not converge.
    OpenEnd,
    /// Subproblems in a gap do not converge.
    OpenGap,
    /// The search stopped before a gap was closed or shown to be a jump.
    UnexploredGap,
    /// A feasible point beats the front, and no subproblem from it converged.
    Beaten,
    /// A point of the front was found from values alone.
    Polished,
    /// The search for better basins stopped while it was still finding them.
    Unfinished,
    /// The budget ran out before every assignment near those of the front was tried.
    UntriedAssignments,
    /// The front was seldom reached again.
    Unconfirmed,
    /// The time limit came before the points were placed.
    Stopped,
}
