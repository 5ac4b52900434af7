//! Sizes past which input is refused. `docs/files.md` lists them for users.

pub const PROBLEM_FILE_BYTES: u64 = 16 << 20;
pub const TABLE_FILE_BYTES: u64 = 2 << 30;
pub const NESTING: usize = 200;
pub const VARIABLES: usize = 100_000;
pub const VECTOR_LENGTH: usize = 1_000_000;
/// Operations in both objectives and their gradients.
pub const GRAPH_NODES: usize = 200_000;
/// Numbers in data and in the constant vectors computed from it.
pub const DATA_NUMBERS: usize = 64_000_000;
/// Numbers that the evaluation of one point holds at once.
pub const WORKING_NUMBERS: usize = 16_000_000;
/// Multiplications in the factorisation of one matrix, which then takes some seconds.
pub const FACTORING_WORK: usize = 20_000_000_000;
pub const STARTS: u64 = 4_000_000_000;
pub const POINTS: usize = 10_000_000;
/// Points times variables.
pub const FRONT_NUMBERS: usize = 200_000_000;
/// The fused engine counts steps in f32, which is exact to 2^24.
pub const ITERATIONS: u32 = 10_000_000;
pub const THREADS: usize = 4096;
pub const EFFORT: f64 = 10_000.0;
