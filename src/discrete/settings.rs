//! The settings of the searches over discrete variables. Work is in arithmetic operations, at an effort of 1.

pub mod designs {
    /// The random designs that show the scales, and which functions are sums of one term for each variable.
    pub const SAMPLE: usize = 16;
    /// A constraint holds if it is broken by at most this share of the size of its sides, in f64 and in f32.
    /// The first allows only for rounding, since a design cannot be moved onto a boundary.
    pub const ROUNDING: [f64; 2] = [1e-12, 1e-4];
    /// A block of designs holds this many numbers: so few stay in the cache, and so many fill a GPU.
    pub const BLOCK_NUMBERS: [usize; 2] = [1 << 15, 1 << 20];
    /// The work of writing a design and testing its values, and that for each variable.
    pub const HANDLING_WORK: [f64; 2] = [60.0, 6.0];
    /// A function is additive if the sum of two moves' effects is off by less than this share of its scale.
    pub const ADDITIVE: f64 = 1e-9;
}

pub mod budget {
    /// What enumeration may take, which is a few seconds, and what local search may.
    pub const ENUMERATION_WORK: f64 = 3e10;
    pub const SEARCH_WORK: f64 = 5e10;
    /// The calls that either may make of a model, whose work is not known.
    pub const CALLS: f64 = 1.5e6;
}

pub mod enumeration {
    /// The designs between two updates of the front that they are tested against: at first, and at most.
    pub const WAVE: [u64; 2] = [1 << 12, 1 << 21];
}

pub mod neighbourhood {
    /// With more single moves than this, a random part of them is tried.
    pub const MOST_MOVES: usize = 2048;
}

pub mod beam {
    /// The most moves in one compound move. So many exchange four rows of an assignment matrix.
    pub const DEPTH: usize = 8;
    /// The beam is as wide as gives this many extensions at each depth, within these limits.
    pub const EXTENSIONS: usize = 8192;
    pub const WIDTH: [usize; 2] = [24, 128];
    /// The work of one extension.
    pub const EXTENSION_WORK: f64 = 40.0;
    /// A predicted violation under this, in the largest changes that one move makes, is rounding.
    pub const FEASIBLE: f64 = 1e-9;
    /// From an infeasible design, violation counts this many times as much as the objectives.
    pub const URGENCY: f64 = 1e3;
}

pub mod local_search {
    /// The random designs that a run begins with.
    pub const STARTS: usize = 256;
    /// The most designs that are explored in one round. The pool is updated between rounds.
    pub const ROUND: usize = 48;
    /// Rounds are kept so small that the budget pays for at least this many more.
    pub const LEAST_ROUNDS: f64 = 40.0;
    /// From each design: the most predicted moves, pairs, exchanges and recombinations that are evaluated.
    pub const PREDICTED: usize = 128;
    pub const PAIRS: usize = 768;
    pub const EXCHANGES: usize = 256;
    pub const RECOMBINATIONS: usize = 128;
    /// Designs are recombined with those up to this many places away along the front.
    pub const MATES: usize = 64;
    /// A budget of fewer evaluations than this gets those counts in proportion.
    pub const AMPLE_EVALUATIONS: f64 = 1e6;
    /// The search ends when this many runs in a row have found nothing new, and at the latest after so many.
    pub const CONFIRMATIONS: usize = 2;
    pub const MOST_RUNS: f64 = 32.0;
    /// A run is news if one of its designs beats the front by this share of its range, or if so large a share of
    /// the front is new.
    pub const DISCOVERY: f64 = 1e-3;
    pub const NEW_SHARE: f64 = 0.01;
}

pub mod pool {
    /// Dominated layers are kept until there are this many designs, and this many times as many as on the front.
    pub const LEAST_SIZE: usize = 200;
    pub const SIZE_FACTOR: f64 = 2.0;
    /// The designs of least violation that are kept while none is feasible.
    pub const INFEASIBLE: usize = 48;
    /// The front's slope at a design is taken over this many designs to each side.
    pub const SLOPE_REACH: usize = 2;
    /// The least weight of an objective, which breaks ties at the ends.
    pub const LEAST_WEIGHT: f64 = 0.01;
}

pub mod assignments {
    /// The most that one request for neighbours gives.
    pub const MOST_NEIGHBOURS: usize = 1024;
    /// A random assignment is given up if so many rounds of repair leave it infeasible.
    pub const REPAIRS: usize = 400;
    /// The compound moves that are evaluated in each of those rounds.
    pub const REPAIR_MOVES: usize = 32;
}
