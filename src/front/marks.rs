//! What a run can say about its front, beyond the points.

use std::fmt;

/// How much of the front a run with [`points`](crate::Options::points) believes that it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Coverage {
    /// Both ends are found, every gap is closed or shown to be a jump, and the searches for more
    /// have stopped paying. This is evidence, not proof.
    Settled,
    /// The same, except that the front has no end on a side, and was cut there.
    Cut,
    /// There is a sign that something is missing; the summary's notes say what.
    Doubtful,
}

impl fmt::Display for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(["settled", "cut", "doubtful"][*self as usize])
    }
}

/// Something that holds for a stretch of a [`Front`](crate::Front)'s rows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mark {
    /// What holds there.
    pub kind: MarkKind,
    /// The first and the last row of the stretch.
    pub rows: [usize; 2],
}

/// What a [`Mark`] says.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MarkKind {
    /// The front goes on without end past this row.
    Cut,
    /// Something may be missing here.
    Doubtful,
    /// The constraint of this name holds with equality; for a vector, some element of it does.
    /// The relations of a chain are called `name:1`, `name:2` and so on.
    Binds(String),
    /// The discrete variables have the values that this text gives, and only the continuous ones change.
    Assignment(String),
}
