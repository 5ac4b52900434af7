//! Runs a tape on some frames.
//!
//! | job | module |
//! | --- | --- |
//! | reach the numbers | `operands` |
//! | each kernel's loop | `execute`, `order`, `polynomials`, `products`, `sparse_products`, `systems` |
//! | groups with few live lanes | `sparse` |

mod execute;
mod operands;
mod order;
mod polynomials;
mod products;
mod sparse;
mod sparse_products;
mod systems;

use std::ptr::NonNull;

use operands::ActiveFrames;
pub use operands::MOST_GROUPS;
pub use polynomials::Room;
use sparse::Occupancy;

use super::tape::Tape;
use crate::formula::Graph;
use crate::simd::{Lanes, Simd};

/// The frames that a tape runs on.
pub struct Tile<'a, S: Simd> {
    pub memory: &'a mut [Lanes<S>],
    /// How far apart the frames are in `memory`.
    pub stride: usize,
    pub groups: &'a [usize],
    /// For every frame, a bit for each lane whose results will be read.
    pub live: &'a [u8],
    pub room: &'a mut Room<S>,
}

/// Runs the tape's values or gradients.
pub fn run<S: Simd>(simd: S, tape: &Tape, gradients: bool, graph: &Graph, tile: Tile<S>) {
    let mut offsets = [0; MOST_GROUPS];
    let offsets = &mut offsets[..tile.groups.len()];
    for (offset, group) in offsets.iter_mut().zip(tile.groups) {
        assert!(group * tile.stride + tape.frame() <= tile.memory.len());
        *offset = group * tile.stride * size_of::<Lanes<S>>();
    }
    let occupancy = if tape.packs {
        let live = tile.groups.iter().map(|&group| tile.live[group]);
        Occupancy::of(offsets.iter().copied().zip(live))
    } else {
        Occupancy::default()
    };
    let frames = ActiveFrames {
        simd,
        memory: NonNull::from(tile.memory).cast(),
        groups: offsets,
    };
    frames.run(tape.blocks(gradients), graph, &occupancy, tile.room);
}
