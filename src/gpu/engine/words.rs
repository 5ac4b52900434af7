//! The host's numbers and starts, as the words that a kernel reads and writes.

use crate::gpu::shader::protocol::Run;
use crate::population::{Job, Start, Starts};

pub fn to_word(value: f64) -> u32 {
    (value as f32).to_bits()
}

pub fn from_word(word: u32) -> f64 {
    f32::from_bits(word).into()
}

/// What stays the same in all the rounds of `job`.
pub fn run_of(job: &Job) -> Run {
    let run = Run {
        max_iterations: job.max_iterations as f32,
        ..Run::default()
    };
    match job.starts {
        Starts::Drawn(sampler) => Run {
            drawn: 1,
            first_key: sampler.keys[0],
            second_key: sampler.keys[1],
            ..run
        },
        Starts::Given(_) => run,
    }
}

/// What tells the device where `start` is: its index, or its row in `inbox`, where it is put.
pub fn source(start: Start, inbox: &mut Vec<u32>) -> u32 {
    match start {
        Start::Drawn(_, index) => index,
        Start::Given(x) => {
            inbox.extend(x.iter().copied().map(to_word));
            (inbox.len() / x.len() - 1) as u32
        }
    }
}
