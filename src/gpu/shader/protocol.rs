//! What the host and the shaders agree on.

use encase::ShaderType;

use super::products::Tile;
use crate::problem::Signature;

/// The words of invocations that keep their own are interleaved this many at a time.
pub const BLOCK: usize = 32;
/// Stamps of different submissions are this far apart; a kernel may add flags below it.
pub const STAMP_STRIDE: u32 = 1 << 20;

// The flags of an order in lockstep, below its slot.
pub const LIVE: u32 = 1;
pub const LOAD: u32 = 2;
pub const RETIRE: u32 = 4;
pub const AT_TRIAL: u32 = 8;
pub const EXACT: u32 = 16;
pub const SLOT_SHIFT: u32 = 5;

/// The fused engine adds this to the stamp of a slot that still holds a start.
pub const STILL_LIVE: u32 = STAMP_STRIDE / 2;
pub const OUTCOME_WORDS: usize = 6;

/// The same constants, for WGSL.
pub(super) const CONSTANTS: [(&str, usize); 9] = [
    ("BLOCK", BLOCK),
    ("LIVE", LIVE as usize),
    ("LOAD", LOAD as usize),
    ("RETIRE", RETIRE as usize),
    ("AT_TRIAL", AT_TRIAL as usize),
    ("EXACT", EXACT as usize),
    ("SLOT_SHIFT", SLOT_SHIFT as usize),
    ("STILL_LIVE", STILL_LIVE as usize),
    ("OUTCOME_WORDS", OUTCOME_WORDS),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Entry {
    Lockstep,
    Fused,
    /// Objectives and outputs at given points, with gradients or without.
    Evaluate {
        gradients: bool,
    },
}

/// What a shader may count on.
#[derive(Clone, Copy, Debug)]
pub struct Target {
    /// The size that the device's subgroups are expected to have at least, or 1 to do without them.
    pub lanes: usize,
    /// The greatest size of its subgroups.
    pub widest: usize,
    pub tile: Tile,
}

/// What the host must know of a shader to run it.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub variables: usize,
    pub signature: Signature,
    /// Invocations per start, and per workgroup.
    pub team: usize,
    pub workgroup: usize,
    /// Whether teams are lanes of a subgroup.
    pub shuffles: bool,
    /// Dispatches per round, besides those of products.
    pub parts: usize,
    pub slot_words: usize,
    /// The words of each entry that products read and write, and their tile if there are any.
    pub panel_words: usize,
    pub tile: Option<Tile>,
    pub command_words: usize,
    pub report_words: usize,
    /// The most trials in one round that are evaluated without their gradients.
    pub screenings: usize,
    /// Roughly the operations in one round of one start.
    pub work: usize,
    /// The most rounds that one dispatch has the loop budget for.
    pub most_rounds: usize,
}

impl Shape {
    /// The words that the vectors of `slots` slots take.
    pub fn cell_words(&self, slots: usize) -> usize {
        slots.next_multiple_of(if self.team == 1 || self.shuffles {
            BLOCK
        } else {
            1
        }) * self.slot_words
    }

    pub fn all_panel_words(&self, slots: usize) -> usize {
        slots.next_multiple_of(BLOCK) * self.panel_words
    }

    /// A round may be divided among submissions at multiples of this many entries.
    pub fn granule(&self) -> usize {
        (self.workgroup / self.team).max(self.tile.map_or(1, |tile| tile.starts))
    }
}

/// Declares the uniform struct in Rust and in WGSL at once.
macro_rules! uniform {
    ($($(#[$doc:meta])* $field:ident: $kind:ty,)*) => {
        #[derive(Clone, Copy, Default, ShaderType)]
        pub struct Run { $($(#[$doc])* pub $field: $kind,)* }

        impl Run {
            pub const WGSL: &str =
                concat!("struct Run {\n", $("    ", stringify!($field), ": ", stringify!($kind), ",\n",)* "}\n");
        }
    };
}

uniform! {
    /// How many slots this round serves.
    entries: u32,
    /// How many halvings of each step may be evaluated without gradients.
    halvings: u32,
    /// Where the list of entries to serve and the given starts or parameters begin among the orders,
    /// and where ends begin among the results.
    roster: u32,
    inbox: u32,
    outbox: u32,
    /// 1 if starts are drawn on the device, with these keys.
    drawn: u32,
    first_key: u32,
    second_key: u32,
    /// For the fused engine.
    offers: u32,
    rounds: u32,
    max_iterations: f32,
    /// Set by the channel. This dispatch begins at the entry `first`.
    first: u32,
    part: u32,
    stamp: u32,
    canary: u32,
    infinity: u32,
    zero: u32,
    /// 1 to inject the fault of teams that are not whole.
    torn: u32,
}

/// The uniform of a product's dispatch; `shaders/product.wgsl` has its twin.
#[derive(Clone, Copy, ShaderType)]
pub struct Tiling {
    pub first: u32,
    pub start_tiles: u32,
    pub row_tiles: u32,
    pub columns: u32,
    /// Where the matrix begins in the data, and the operand and the result in an entry's panel.
    pub matrix: u32,
    pub operand: u32,
    pub result: u32,
    pub panel_words: u32,
    /// The parts into which the columns are split, and 1 for the dispatch that adds their sums up.
    pub segments: u32,
    pub adds_up: u32,
}
