//! Where starts ended.

use crate::method::Status;

#[derive(Clone, Copy, Debug, Default)]
pub struct End {
    /// Both objectives, as minimised.
    pub value: [f64; 2],
    /// `None` for a start that was stopped, or never begun.
    pub status: Option<Status>,
    pub iterations: u32,
    pub evaluations: u32,
}

impl End {
    /// This end, for a start that had come to `before` by other means.
    pub fn after(self, before: &Self) -> Self {
        Self {
            iterations: before.iterations + self.iterations,
            evaluations: before.evaluations + self.evaluations,
            ..self
        }
    }
}

/// The ends of consecutive starts.
#[derive(Clone, Debug, Default)]
pub struct Ends {
    /// The index of the first start.
    pub first: u64,
    pub variables: usize,
    pub records: Vec<End>,
    pub x: Vec<f64>,
    /// Those of their evaluations that the CPU core made for starts that left a GPU.
    pub cpu_evaluations: u64,
}

impl Ends {
    pub fn new(first: u64, count: usize, variables: usize) -> Self {
        Self {
            first,
            variables,
            records: vec![End::default(); count],
            x: vec![0.0; count * variables],
            cpu_evaluations: 0,
        }
    }

    pub fn point(&self, row: usize) -> &[f64] {
        &self.x[row * self.variables..][..self.variables]
    }

    pub fn set(&mut self, row: usize, end: End, x: &[f64]) {
        self.records[row] = end;
        self.x[row * self.variables..][..self.variables].copy_from_slice(x);
    }

    /// The starts that finished: each one's index, record, status and point.
    pub fn finished(&self) -> impl Iterator<Item = (u64, &End, Status, &[f64])> {
        let rows = (self.first..)
            .zip(&self.records)
            .zip(self.x.chunks_exact(self.variables));
        rows.filter_map(|((index, end), x)| Some((index, end, end.status?, x)))
    }

    /// The points that the starts had reached which were stopped.
    pub fn stopped(&self) -> impl Iterator<Item = &[f64]> {
        let rows = self.records.iter().zip(self.x.chunks_exact(self.variables));
        rows.filter(|(end, _)| end.status.is_none() && end.evaluations > 0)
            .map(|(_, x)| x)
    }
}
