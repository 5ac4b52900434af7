//! Where starts come from.

use crate::problem::Domain;

/// Uniform numbers that depend on the seed, the start and the variable alone.
/// `shaders/starts.wgsl` draws the same ones.
#[derive(Clone, Copy, Debug)]
pub struct Sampler {
    pub keys: [u32; 2],
}

/// Wellons' "lowbias32" permutation of 32 bits.
#[inline(always)]
fn mix(mut bits: u32) -> u32 {
    bits = (bits ^ bits >> 16).wrapping_mul(0x7feb_352d);
    bits = (bits ^ bits >> 15).wrapping_mul(0x846c_a68b);
    bits ^ bits >> 16
}

impl Sampler {
    pub fn new(seed: u64) -> Self {
        let first = mix(seed as u32 ^ 0x9e37_79b9);
        let second = mix((seed >> 32) as u32 ^ first);
        Self {
            keys: [mix(first.wrapping_add(second)), second],
        }
    }

    /// A number between 0 and 1.
    pub fn uniform(self, index: u32, variable: usize) -> f64 {
        let row = mix(mix(index ^ self.keys[0]).wrapping_add(self.keys[1]));
        (f64::from(mix(row ^ mix(self.keys[1].wrapping_add(variable as u32)))) + 0.5)
            / 2f64.powi(32)
    }

    /// Nearly standard normal numbers for consecutive indices from `first` on: each is the sum of four bytes.
    #[inline(always)]
    pub fn normals(self, first: u32, variable: usize, numbers: &mut [f64]) {
        /// The mean and the standard deviation of that sum.
        const MEAN: f64 = 510.0;
        const DEVIATION: f64 = 147.8;
        let column = mix(self.keys[1].wrapping_add(variable as u32));
        for (k, number) in numbers.iter_mut().enumerate() {
            let bits = mix(mix(first.wrapping_add(k as u32) ^ self.keys[0]) ^ column);
            let pairs = (bits & 0x00ff_00ff) + (bits >> 8 & 0x00ff_00ff);
            *number =
                (f64::from(((pairs & 0xffff) + (pairs >> 16)) as i32) - MEAN) * (1.0 / DEVIATION);
        }
    }

    pub fn coordinate(self, domain: &Domain, index: u32, j: usize) -> f64 {
        let low = domain.start_low[j];
        let high = domain.start_high[j];
        low + (high - low) * self.uniform(index, j)
    }

    /// Each value of a discrete variable within its start range is equally likely.
    pub fn point(self, domain: &Domain, index: u32) -> Vec<f64> {
        let mut x = Vec::from_iter((0..domain.len()).map(|j| self.coordinate(domain, index, j)));
        for &(j, ref levels) in &domain.discrete {
            let [low, high] =
                [domain.start_low[j], domain.start_high[j]].map(|end| levels.level(end));
            x[j] = levels.value(low + (self.uniform(index, j) * (high - low + 1) as f64) as u64);
        }
        x
    }

    /// The first `count` points, one after another.
    pub fn points(self, domain: &Domain, count: usize) -> Vec<f64> {
        (0..count as u32)
            .flat_map(|index| self.point(domain, index))
            .collect()
    }
}

/// One sequence of a sampler's numbers.
pub struct Draws {
    sampler: Sampler,
    index: u32,
    drawn: usize,
}

impl Draws {
    pub fn new(sampler: Sampler, index: u32) -> Self {
        Self {
            sampler,
            index,
            drawn: 0,
        }
    }

    pub fn uniform(&mut self) -> f64 {
        self.drawn += 1;
        self.sampler.uniform(self.index, self.drawn)
    }

    pub fn below(&mut self, count: usize) -> usize {
        (self.uniform() * count as f64) as usize
    }

    /// Keeps at most `count` of the `items`, in their order.
    pub fn sample<T>(&mut self, items: &mut Vec<T>, count: usize) {
        let (mut left, mut wanted) = (items.len(), count);
        items.retain(|_| {
            let is_kept = wanted >= left || self.below(left) < wanted;
            left -= 1;
            wanted -= usize::from(is_kept);
            is_kept
        });
    }
}

/// A population. Given points lie within the bounds, one after another.
#[derive(Clone, Copy)]
pub enum Starts<'a> {
    Drawn(Sampler),
    Given(&'a [f64]),
}

#[derive(Clone, Copy)]
pub enum Start<'a> {
    Drawn(Sampler, u32),
    Given(&'a [f64]),
}

impl<'a> Starts<'a> {
    pub fn get(self, index: u64, variables: usize) -> Start<'a> {
        match self {
            Self::Drawn(sampler) => Start::Drawn(sampler, index as u32),
            Self::Given(all) => Start::Given(&all[index as usize * variables..][..variables]),
        }
    }
}

impl Start<'_> {
    #[inline]
    pub fn coordinate(self, domain: &Domain, j: usize) -> f64 {
        match self {
            Self::Drawn(sampler, index) => sampler.coordinate(domain, index, j),
            Self::Given(x) => x[j],
        }
    }
}
