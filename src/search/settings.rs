//! The settings of the searches, by stage. Distances between points of the front are in the objectives'
//! ranges, or in *spacings*: multiples of the longest gap that counts as closed. Those between variables
//! are in widths of their ranges. Work is in arithmetic operations, at an effort of 1.

pub mod budget {
    /// What the searches may spend: this much work, which is a few seconds, or this many evaluations if
    /// they are dear.
    pub const WORK: f64 = 1.2e10;
    pub const EVALUATIONS: f64 = 150_000.0;
    /// The points asked for are not exploration, so each adds this many.
    pub const EVALUATIONS_PER_POINT: f64 = 300.0;
    /// A subproblem that has not converged in this many steps, and this many for each variable, will not.
    pub const STEPS: [f64; 2] = [1500.0, 30.0];
    /// An evaluation without gradients costs this share of one with them, and for copying its point this
    /// much, and this much for each variable.
    pub const VALUE_SHARE: f64 = 0.5;
    pub const VALUE_WORK: [f64; 2] = [100.0, 10.0];
    /// A guard against searches that feed each other for ever.
    pub const MOST_ROUNDS: f64 = 1500.0;
    /// With discrete variables many fronts are traced and beaten on the way, so there is this much more of both.
    pub const DISCRETE_FACTOR: f64 = 5.0;
}

pub mod archive {
    /// The front is explored in about this many parts: the most where evaluations are cheap, and the
    /// fewest where a round of all of them would pass this much work.
    pub const RESOLUTION: [f64; 2] = [24.0, 300.0];
    pub const RESOLUTION_WORK: f64 = 2e6;
    /// A convex front has no jumps to find, and with the cone solver each part is dear. So many give its length.
    pub const CONE_RESOLUTION: f64 = 9.0;
    /// About the length of a front, until it is measured; and the least, for one of a few lone points.
    pub const USUAL_LENGTH: f64 = 1.6;
    pub const LEAST_LENGTH: f64 = 0.05;
    /// The spacing is refined when the front's length calls for less than this share of it.
    pub const REFINEMENT: f64 = 0.7;
    /// A result must beat its incumbent by this much. Ties would only mix branches.
    pub const TIE: f64 = 2e-6;
    /// A point must beat the front by this much to count as a discovery.
    pub const DISCOVERY: f64 = 1e-5;
    /// A feasible point must beat it by this much to put it in doubt.
    pub const BEATEN_BY: f64 = 1e-4;
    /// A point must gain at least this share of what it loses; less is the rounding of f64.
    pub const LEAST_TRADE: f64 = 1e-15;
    /// A point that loses less than this to its neighbour stands in the same place.
    pub const DUPLICATE_LOSS: f64 = 1e-6;
    /// Points nearer together than this many spacings are reported as one.
    pub const DUPLICATE_DISTANCE: f64 = 0.02;
    /// So is a whole front that spans less than this share of the objectives' usual change over one width,
    /// which is all that the constraints' tolerance leaves open.
    pub const LEAST_RANGE: f64 = 1e-9;
}

pub mod continuation {
    /// How many points on either side are looked at for one on the same branch of the Pareto set.
    pub const NEIGHBOURS: usize = 8;
    /// A third point nearer than this share of a gap would mostly add its own error to an interpolant.
    pub const LEAST_NODE_DISTANCE: f64 = 0.25;
    /// An interpolant that strays from the chord by more than this share of its length is not trusted.
    pub const MOST_DEVIATION: f64 = 0.3;
    /// Two parabolas whose deviations differ by less than this share are of one smooth stretch.
    pub const SAME_DEVIATION: f64 = 0.7;
    /// The furthest, in widths, that a secant predictor goes.
    pub const LONGEST_PREDICTION: f64 = 0.3;
    /// A secant shorter than this share of the step would mostly amplify its own error.
    pub const SHORTEST_SECANT: f64 = 1e-3;
    /// How far from its reference line a solution may be, in spacings; and in ranges, if it is to be
    /// compared with an incumbent.
    pub const SLACK: f64 = 0.01;
    pub const INCUMBENT_SLACK: f64 = 1e-6;
    /// The weight of the other objective against an anchor point, which only breaks ties.
    pub const ANCHOR_WEIGHT: f64 = 1e-7;
}

pub mod anchors {
    /// How many of the starts' ends are tried for each anchor point. One alone may stall far from a pole.
    pub const FIRST_POINTS: usize = 4;
    /// The other objective's first weight, what it is multiplied by, and how low it always goes and may go.
    pub const FIRST_WEIGHT: f64 = 1e-3;
    pub const WEIGHT_FACTOR: f64 = 1e-4;
    pub const USUAL_WEIGHT: f64 = 2e-11;
    pub const LEAST_WEIGHT: f64 = 1e-30;
    /// A later sequence begins at no smaller weight, so that it can still leave a weakly efficient point.
    pub const LEAST_FIRST_WEIGHT: f64 = 1e-7;
    /// A move under this share of the front's extent is the last. One over the second leaves an
    /// unconverged anchor point in doubt.
    pub const LAST_MOVE: f64 = 3e-5;
    pub const OPEN_MOVE: f64 = 1e-3;
    /// Until both anchor points are known, the extent is taken to be at least this many ranges.
    pub const LEAST_EXTENT: f64 = 1e-3;
    /// A move that is at least this share of the one before is not shrinking. This many are suspicious.
    pub const STEADY: f64 = 0.5;
    pub const SUSPICIOUS_MOVES: u32 = 2;
    /// Beside a pole, a move of this many widths changes an objective by this share of the front's extent.
    pub const POLE_STEP: f64 = 1e-9;
    pub const POLE_CHANGE: f64 = 0.05;
    /// A descent stalls well short of a pole, so from there the move is this share of the variables' size.
    pub const STALLED_POLE_STEP: f64 = 1e-4;
    /// Random points that show an objective's usual values.
    pub const DRAWN: usize = 16;
    /// A point is extrapolated by at least this many widths, and has stayed out if this share remains.
    pub const LEAST_EXTRAPOLATION: f64 = 0.1;
    pub const STAYS_OUT: f64 = 0.25;
    /// Variables this many widths out have run off, whatever the values do.
    pub const FAR: f64 = 1e9;
    /// An anchor point that has moved this often is in doubt.
    pub const MOST_SEQUENCES: u32 = 40;
}

pub mod cut {
    /// A pole is cut this many interquartile ranges past the upper quartile of the points that the starts
    /// found. Most of the front's points then lie among those.
    pub const FENCE: f64 = 4.0;
    /// Points that spread over less than this share of the random ones' spread say nothing of the scale.
    pub const LEAST_SPREAD: f64 = 1e-3;
    /// Points this many widths apart show that a useful part of the front lies within the start ranges.
    pub const USEFUL_LENGTH: f64 = 0.01;
    /// How far outside its start range a variable may be, in widths, and still count as inside.
    pub const MARGIN: f64 = 1e-6;
}

pub mod candidates {
    /// The most that give the first outline of the front.
    pub const OUTLINE: usize = 30;
    /// One must lie this far ahead of the chord between its neighbours, besides what the front's own
    /// curvature explains.
    pub const AHEAD: f64 = 2e-5;
    /// One in a jump or past an end must lead by this much, which rounding cannot explain.
    pub const LEAD: f64 = 1e-9;
    /// One within this many spacings of a point of the front only repeats that point.
    pub const REPEAT: f64 = 0.25;
}

pub mod gaps {
    /// The most parts that a gap is divided into at once, and how much shorter than need be they are.
    pub const PARTS: usize = 16;
    pub const PART_MARGIN: f64 = 1.3;
    /// A gap that is still this share of the one before has not been closed by interpolation.
    pub const UNCLOSED: f64 = 0.6;
    /// The first continuation step in spacings, and the ratio between steps. An edge that moves by less
    /// than the first step has stayed.
    pub const FIRST_STEP: f64 = 0.04;
    pub const STEP_RATIO: f64 = 2.5;
    /// How far past a cut end the steps reach.
    pub const PAST_CUT: f64 = 3.0;
    /// A cut end that moves by less than this has arrived: another round would gain no more.
    pub const ARRIVED: f64 = 4.0 * FIRST_STEP;
}

pub mod branches {
    /// Neighbours whose variables differ this many times as fast as along either's branch are on two.
    pub const OTHER_BRANCH: f64 = 3.0;
    /// Along one branch those rates differ by less than this factor, over this many points to each side.
    pub const UNEVEN: f64 = 1.5;
    pub const NEIGHBOURHOOD: usize = 4;
    /// How many points away the incumbents lie. The far ones let a better branch advance quickly.
    pub const OFFSETS: [usize; 4] = [1, 2, 5, 14];
    /// A guard against branches that tie, and so replace each other for ever.
    pub const MOST_ROUNDS: u32 = 40;
}

pub mod assignments {
    /// The most probes in a batch. A winner spares those that its parent had left.
    pub const BATCH: usize = 512;
    /// A probe that has not won in this many steps, and this many for each variable, is given up.
    pub const STEPS: [u32; 2] = [300, 10];
    /// A piece is probed at least this often along its length, of which the whole front has 2.
    pub const STRIDE: f64 = 0.25;
    /// No front rises, so an assignment that is behind stays so for as far along the front as it is behind.
    /// That reach is kept within these limits.
    pub const REACH: [f64; 2] = [0.004, 0.6];
    /// A probe that was cut off is taken to be behind by this share of what it then was.
    pub const UNFINISHED_SHARE: f64 = 0.7;
    /// Of those that lost by less than this, so many have their own neighbours tried, and so many are tried at
    /// this stride, at which the end of a short piece is seldom missed.
    pub const NARROW: f64 = 0.02;
    pub const RUNNERS_UP: [usize; 2] = [8, 48];
    pub const SHORT_STRIDE: f64 = 0.015;
    /// All are tried if there are at most so many, and that takes at most this work at so many probes each.
    pub const MOST_LISTED: f64 = 65_536.0;
    pub const ALL_WORK: f64 = 3e9;
    pub const PROBES_EACH: f64 = 6.0;
    /// With several basins, an assignment is solved for from this many points, which seldom all miss a basin that
    /// fills a tenth of the box. At most so many assignments are, for at most this much work.
    pub const RESTARTS: usize = 64;
    pub const MOST_RESTARTED: f64 = 64.0;
    pub const RESTART_WORK: f64 = 3e8;
}

pub mod basins {
    /// The work of one round's hops and of its coordinate search: until another basin is seen, and after.
    pub const HOP_WORK: [f64; 2] = [3e7, 1.5e8];
    pub const COORDINATE_WORK: [f64; 2] = [1e7, 2e8];
    /// The share of the first of those that is spent if the search carries on from an earlier front.
    pub const RESUMED_SHARE: f64 = 0.1;
    /// The fewest and the most hops in a round. The fewest fill the lanes of one SIMD group.
    pub const HOPS: [f64; 2] = [8.0, 160.0];
    /// The evaluations that a hop is expected to take, until one round has shown it.
    pub const HOP_EVALUATIONS: f64 = 40.0;
    /// Where there are other basins, the search stops after this many fruitless rounds, and as many more
    /// as it took to make the last discovery, up to the second number.
    pub const PATIENCE: f64 = 2.0;
    pub const MOST_PATIENCE: f64 = 4.0;
    /// The share of the budget after which no round is begun, so that what it finds can be filled in.
    pub const BUDGET_SHARE: f64 = 0.6;
    /// A local solution this far behind the front is in another basin.
    pub const BEHIND: f64 = 1e-3;
    /// The starts that are carried on by coordinate search at a time. One that moves less than this has ended.
    pub const CHAINS: usize = 6;
    pub const LEAST_CHAIN_MOVE: f64 = 1e-3;
    /// The local rounds before the first population search. They are far cheaper, and confirm most fronts.
    pub const FIRST_LOCAL_ROUNDS: u32 = 2;
}

pub mod evidence {
    /// A result this near to the front has reached it.
    pub const REACHED: f64 = 2e-4;
    /// Basins that are only nearly the best often share one value, so two searches may agree by chance.
    pub const CONFIRMATIONS: usize = 3;
    /// A start sees one basin, so this many count as one search of the whole box.
    pub const STARTS_PER_SEARCH: usize = 4;
}

pub mod relaxation {
    /// The points of the unconstrained front, and how far the copy of each is moved, in widths.
    pub const POINTS: usize = 100;
    pub const JITTER: f64 = 0.01;
    /// A front without jumps that so many starts have reached is not hard to find.
    pub const AMPLE_STARTS: usize = 256;
    /// Many begin where nothing feasible is near, so their steps are limited.
    pub const STEPS: u32 = 300;
}

pub mod populations {
    /// The size that looks for a piece of the front, and the one that looks for the best of many basins. On
    /// rotated Rastrigin functions of 10 to 20 variables the first seldom finds that, and the second mostly does.
    pub const SIZE: [usize; 2] = [256, 4096];
    /// After this many have not confirmed the front, the size is multiplied by four.
    pub const ROUNDS_BEFORE_GROWTH: u32 = 6;
    /// After this many have found nothing feasible, the search ends.
    pub const INFEASIBLE_ROUNDS: u32 = 3;
    /// A smaller population than this is no search of the whole box.
    pub const LEAST_SIZE: usize = 32;
    /// One generation holds at most this many numbers.
    pub const NUMBERS: usize = 1 << 21;
    /// The generations that a search is expected to take.
    pub const USUAL_GENERATIONS: f64 = 100.0;
    /// The first standard deviation in widths, which is that of a uniform start; and the one at which it ends,
    /// since within one basin a subproblem is faster.
    pub const DEVIATIONS: [f64; 2] = [0.3, 1e-3];
    /// The weight of the sum beside the larger excess, which breaks ties between weakly efficient points.
    pub const SUM_WEIGHT: f64 = 1e-2;
    /// The most jumps that are searched in one round, and the least length of one.
    pub const JUMPS: usize = 8;
    pub const LEAST_JUMP: f64 = 0.03;
}

pub mod polishing {
    /// A population has this many points, and this many for each variable, or as many as the budget allows.
    pub const SIZE: [usize; 2] = [24, 12];
    /// Its first standard deviation in widths, which keeps it in its basin, and the one at which it ends.
    pub const DEVIATIONS: [f64; 2] = [0.01, 1e-9];
    /// One point is polished in each stretch of this length.
    pub const STRETCH: f64 = 0.02;
    /// Each round may show more such points. The first gets this share of the budget, and the k-th a k-th of it.
    pub const MOST_ROUNDS: u32 = 4;
    pub const BUDGET_SHARE: f64 = 0.2;
}

pub mod evolution {
    /// Past this many variables the covariance is diagonal, since a whole one would cost more than it gains.
    pub const MOST_CORRELATED: usize = 64;
    /// The share of a generation that is selected. On rippled functions the usual half takes far longer,
    /// and an eighth loses the best basin.
    pub const SELECTED_SHARE: f64 = 0.25;
    /// The most of the covariance that one generation replaces.
    pub const MOST_RATE: f64 = 0.9;
    /// This share of the points, those of least violation, are ranked as if they were feasible.
    pub const TOLERATED_SHARE: f64 = 0.2;
    /// It also ends when the selected scores differ by this share of its least deviation. It has run off at the
    /// largest deviation, in widths.
    pub const LEAST_SPREAD: f64 = 1e-2;
    pub const MOST_DEVIATION: f64 = 1e3;
    /// At the latest it ends after this many generations, and this many for each variable.
    pub const GENERATIONS: [usize; 2] = [60, 20];
    /// It keeps the Cholesky factor regular.
    pub const LEAST_VARIANCE: f64 = 1e-20;
    /// The points that are drawn at a time, which stay in the first-level cache.
    pub const TILE: usize = 64;
    /// The work on one point: to rank it, for each variable, and for each pair of variables.
    pub const POINT_WORK: [f64; 3] = [100.0, 8.0, 0.25];
}

pub mod dense {
    /// From this many points on, most are predicted. The archive then gets one point for each so many,
    /// within these limits: enough for a cubic to meet the test of convergence.
    pub const FEWEST_POINTS: usize = 2048;
    pub const POINTS_PER_NODE: usize = 50;
    pub const NODES: [usize; 2] = [256, 4096];
    /// A block holds this many numbers, which stay in the cache, but enough points for the threads.
    pub const BLOCK_NUMBERS: usize = 1 << 17;
    pub const LEAST_BLOCK: usize = 64;
    /// With single precision, a value must be this near to the curve through the archive's points.
    pub const SINGLE_ERROR: f64 = 1e-5;
    /// Two errors of under this share of the step between neighbours cannot change their order.
    pub const BLURRED: f64 = 0.4;
    /// A subproblem between close neighbours that has not converged in this many steps will not.
    pub const STEPS: u32 = 500;
    /// If points are lacking, so many more passes are made, with this many further places for each.
    pub const MORE_PASSES: usize = 3;
    pub const SURPLUS: f64 = 1.3;
    /// A gap of this many distances between places is not filled by thinning the rest.
    pub const HOLE: f64 = 2.5;
}

pub mod hopping {
    /// How many of the best other basins are remembered; fewer if they would pass so many numbers.
    pub const BASINS: usize = 64;
    pub const BASIN_NUMBERS: usize = 1 << 20;
    /// Nearer than this, two local solutions are one.
    pub const SAME_BASIN: f64 = 1e-3;
    /// The shortest and the longest random move.
    pub const RADII: [f64; 2] = [3e-3, 0.5];
    /// Of this many hops, one is against each anchor point and one into a jump.
    pub const TURN: usize = 6;
}

pub mod coordinates {
    /// Points of the front to search from: both anchor points, and some between.
    pub const ORIGINS: usize = 6;
    /// The fewest and the most samples along one variable.
    pub const SAMPLES: [usize; 2] = [96, 512];
    /// The local minima of each line that are refined, and the parabolas fitted to each.
    pub const BRACKETS: usize = 10;
    pub const REFINEMENTS: usize = 3;
    /// The best moves of one variable, from each origin, that get a subproblem of their own.
    pub const SINGLE_MOVES: usize = 4;
    /// One request holds at most about this many numbers.
    pub const BLOCK_NUMBERS: usize = 1 << 20;
}

pub mod spacing {
    /// How far from its place a point may be, and how far from it a solution may be, in the distance
    /// between places.
    pub const TOLERANCE: f64 = 0.05;
    pub const SLACK: f64 = 0.01;
    /// Where subproblems are dear, a place that has moved is solved for again only from this far.
    pub const DEAR_TOLERANCE: f64 = 0.4;
    /// A gap of this many such distances shows that a place was missed.
    pub const OPEN_GAP: f64 = 1.7;
}
