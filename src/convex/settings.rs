//! The settings for convex problems.

/// A problem is large from this many variables, with the second number of constraints or kinks that join several
/// of them. First-order subproblems then need thousands of steps.
pub const LARGE: [usize; 2] = [56, 48];
/// If each square is of one variable, as in a linear problem, only those fill in the factorisation. It is then
/// cheap, and so few of them are enough.
pub const FEW_COUPLINGS: usize = 8;
/// A quadratic form of more variables than this is not factorised, and so is not known to be convex.
pub const MOST_FACTORED: usize = 1000;
/// A pivot under this share of its diagonal element is rounding.
pub const LEAST_PIVOT: f64 = 1e-12;
/// An expression of more terms than this gets a variable of its own before it is used many times.
pub const MOST_REPEATED_TERMS: usize = 4;

/// The random points that give the variables their sizes, which need be right only to a factor of ten.
pub const SAMPLES: usize = 4;
/// An expression is taken to vary by at least this share of its largest term.
pub const LEAST_SPREAD: f64 = 1e-3;
/// A row of constants holds within this share of their size.
pub const ROUNDING: f64 = 1e-9;
/// A row is scaled down until its slack is at most this. The solver's tolerances grow with the largest.
pub const MOST_SLACK: f64 = 10.0;

/// What the interior-point method aims for, which is inside the tolerance that rows are verified to; and what
/// will do if it stalls.
pub const TOLERANCE: [f64; 2] = [1e-10, 1e-7];
/// It takes 10 to 30 steps.
pub const MOST_STEPS: u32 = 120;
/// A variable this many widths from a bound is on it. An interior point never quite is.
pub const ON_BOUND: f64 = 1e-10;
/// With less than this share of the weight, an objective only breaks ties, which the method cannot resolve in one
/// solve. The other objective may then give up this many ranges.
pub const TIE_WEIGHT: f64 = 1e-4;
pub const TIE: f64 = 1e-9;
/// The square cone of an objective is balanced for at least this share of its range.
pub const LEAST_SQUARES: f64 = 1e-3;

/// A row with this many terms is dense. Screening pays if there are at least as many such rows.
pub const DENSE_ROW: usize = 32;
/// Besides the rows and variables that are needed, this share as many of the nearest are taken up, and at least
/// so many.
pub const NEAR_SHARE: f64 = 0.35;
pub const NEAR_ROWS: usize = 8;
/// A variable stays on its bound unless leaving it would gain this many ranges.
pub const LEAST_GAIN: f64 = 1e-10;
/// A row binds within this many widths.
pub const BINDS: f64 = 1e-7;
