//! How many halvings of each step the device may pass over, and so the room for their values.
//!
//! The choice changes only the rounds and the traffic: each start takes the same trials either way.

use crate::gpu::shader::protocol::Shape;
use crate::simd::Packed;

/// A round with fewer starts is mostly its round trip, so room is free.
const FEW_STARTS: usize = 128;
/// The room grows while more than one start in this many uses it all.
const RARE: u32 = 32;

#[derive(Default)]
pub struct Lookahead {
    room: u32,
    /// The starts of the last round; those that used all the room, and all but one place of it.
    starts: u32,
    filled: [u32; 2],
}

impl Lookahead {
    /// Notes how many steps were passed over in `lanes`.
    #[inline(always)]
    pub fn watch<N: Packed>(&mut self, passed: N, lanes: u8) {
        self.starts += lanes.count_ones();
        for (spare, filled) in self.filled.iter_mut().enumerate() {
            *filled +=
                (N::bits(passed.ge(f64::from(self.room) - spare as f64)) & lanes).count_ones();
        }
    }

    /// The room for a round of `entries` starts.
    pub fn choose(&mut self, shape: &Shape, entries: usize) -> u32 {
        let wanted = match self.filled.map(|filled| filled * RARE > self.starts) {
            _ if entries < FEW_STARTS => u32::MAX,
            [true, _] => self.room + self.room / 2 + 1,
            [false, true] => self.room,
            [false, false] => self.room.saturating_sub(1 + self.room / 8),
        };
        *self = Self {
            room: wanted.max(1).min(shape.screenings as u32),
            ..Self::default()
        };
        self.room
    }
}
