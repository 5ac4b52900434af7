//! The settings for three objectives. Distances are in the objectives' ranges on the surface.

pub mod slicer {
    /// The share of the limited objective that is added to the others. A subproblem resolves it, and it trims
    /// the surface only where that is steeper than its inverse.
    pub const AUGMENTATION: f64 = 1e-4;
    /// The points of a slice's front. They need only touch each patch that it crosses.
    pub const POINTS: usize = 40;
    /// A slice that has a limit only looks for patches that the mesh lacks. It gets this share of the effort, and
    /// so many starts.
    pub const LIMITED_EFFORT: f64 = 0.2;
    pub const LIMITED_STARTS: f64 = 64.0;
    /// A subproblem that has not converged in this many steps, and this many for each variable, will not.
    pub const STEPS: [u32; 2] = [300, 10];
    /// No limit is nearer than this to the least of its objective, where nothing may be feasible.
    pub const LEAST_LIMIT: f64 = 1e-6;
}

pub mod mesh {
    /// An objective that varies by less than this share of its usual change is constant on the surface.
    pub const LEAST_RANGE: f64 = 1e-9;
    /// A difference under this in an objective is the solver's error.
    pub const TIE: f64 = 1e-9;
    /// How far from its reference line a solution may be, in cells.
    pub const SLACK: f64 = 0.02;
    /// A cell that has a point is tried again if a neighbour's tangent plane passes this many cells ahead of it,
    /// and so many times at most.
    pub const OVERTAKEN: f64 = 0.2;
    pub const MOST_TRIES: u8 = 3;
    /// No objective is to skip more than this many cells, unless it jumps.
    pub const LEVEL: f64 = 3.0;
    /// At an edge, one element of the normal is no more than the augmentation gives it.
    pub const EDGE: f64 = 10.0 * super::slicer::AUGMENTATION;
    /// The mesh grows up to this far outside the ranges that are known.
    pub const OVERHANG: f64 = 0.5;
    /// A point is tested against one that is at least the first of these many cells away, if that comes within
    /// the second of dominating it.
    pub const FAR: f64 = 4.0;
    pub const NEARLY: f64 = 1.5;
    /// It is dropped if the result is ahead of it by this much.
    pub const BEATEN_BY: f64 = 1e-6;
}

pub mod search {
    /// The points that a run gives if none are asked for.
    pub const USUAL_POINTS: usize = 500;
    /// The cell of the mesh that slices and random starts are compared with. One of their points is news if it
    /// leads the mesh by this many cells.
    pub const FIRST_CELL: f64 = 0.05;
    pub const NEWS: f64 = 1.0;
    /// Each round halves the distance between slices. There are at most so many, and with discrete variables at
    /// least so many, since no mesh leads from one assignment to another.
    pub const MOST_ROUNDS: u32 = 4;
    pub const DISCRETE_ROUNDS: u32 = 3;
    /// The random starts of each round.
    pub const STARTS: usize = 96;
    /// The mesh has this many points for each that is reported: the first, or the second where that would make
    /// more than so many in all. Its shape needs at least the last number.
    pub const DENSITY: [usize; 2] = [12, 3];
    /// Along a curve, so many place the reported ones as evenly.
    pub const CURVE_DENSITY: usize = 8;
    pub const AMPLE_POINTS: usize = 24_000;
    pub const FEWEST_POINTS: usize = 1500;
    /// The most by which one refinement divides the cell, and the least.
    pub const REFINEMENT: [f64; 2] = [3.0, 1.2];
    /// A mesh whose points grow as a lower power of the refinement than these is lone points, or a curve.
    pub const DIMENSIONS: [f64; 2] = [0.3, 1.5];
    /// The surface is in doubt if this share of the mesh's subproblems ends neither converged nor infeasible.
    pub const FAILED_SHARE: f64 = 0.05;
    /// Without continuous variables, the slices may take this many evaluations in all, and be so many.
    pub const DESIGNS: f64 = 2e8;
    pub const DISCRETE_SLICES: [f64; 2] = [8.0, 2000.0];
    /// Each limit is below the last design by this share of its value, which is just past a constraint's tolerance.
    pub const STEP_BELOW: f64 = 4e-12;
}

pub mod spreading {
    /// Lloyd's iterations: as many as this many searches for a nearest centre pay for, within these limits.
    pub const SEARCHES: usize = 200_000;
    pub const ITERATIONS: [usize; 2] = [6, 40];
    /// A point that is this many mean distances from its centre gets the centre of the smallest cluster.
    pub const LONE: f64 = 3.0;
    /// Points this near to the least of an objective are all best in it.
    pub const BEST: f64 = 1e-7;
}
