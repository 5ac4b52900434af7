//! Four problems with gradients derived by hand. The gradients reuse what the values computed.

use std::f64::consts::TAU;

pub trait Objectives<const N: usize>: Default {
    const NAME: &str;
    /// Starts are drawn from minus this to this.
    const REACH: f64;

    fn values(&mut self, x: &[f64; N]) -> [f64; 2];

    /// At the point last given to `values`.
    fn gradients(&self, x: &[f64; N], g1: &mut [f64; N], g2: &mut [f64; N]);
}

#[derive(Default)]
pub struct Ff1([f64; 2]);

impl Objectives<2> for Ff1 {
    const NAME: &str = "FF1";
    const REACH: f64 = 1.0;

    fn values(&mut self, &[a, b]: &[f64; 2]) -> [f64; 2] {
        self.0 = [
            (-(a - 1.0).powi(2) - (b + 1.0).powi(2)).exp(),
            (-(a + 1.0).powi(2) - (b - 1.0).powi(2)).exp(),
        ];
        self.0.map(|bump| 1.0 - bump)
    }

    fn gradients(&self, &[a, b]: &[f64; 2], g1: &mut [f64; 2], g2: &mut [f64; 2]) {
        *g1 = [2.0 * self.0[0] * (a - 1.0), 2.0 * self.0[0] * (b + 1.0)];
        *g2 = [2.0 * self.0[1] * (a + 1.0), 2.0 * self.0[1] * (b - 1.0)];
    }
}

#[derive(Default)]
pub struct Far1([[f64; 5]; 2]);

/// Each bump's height, sharpness and centre.
const BUMPS: [[[f64; 4]; 5]; 2] = [
    [
        [-2., 15., 0.1, 0.],
        [-1., 20., 0.6, 0.6],
        [1., 20., -0.6, 0.6],
        [1., 20., 0.6, -0.6],
        [1., 20., -0.6, -0.6],
    ],
    [
        [2., 20., 0., 0.],
        [1., 20., 0.4, 0.6],
        [-1., 20., -0.5, 0.7],
        [-1., 20., 0.5, -0.7],
        [1., 20., -0.4, -0.8],
    ],
];

impl Objectives<2> for Far1 {
    const NAME: &str = "Far1";
    const REACH: f64 = 1.0;

    fn values(&mut self, x: &[f64; 2]) -> [f64; 2] {
        for (bump, [height, k, a, b]) in self
            .0
            .as_flattened_mut()
            .iter_mut()
            .zip(BUMPS.as_flattened())
        {
            *bump = height * (-k * ((x[0] - a).powi(2) + (x[1] - b).powi(2))).exp();
        }
        self.0.map(|bumps| bumps.iter().sum())
    }

    fn gradients(&self, x: &[f64; 2], g1: &mut [f64; 2], g2: &mut [f64; 2]) {
        for (i, g) in [g1, g2].into_iter().enumerate() {
            *g = [0.0; 2];
            for (bump, [_, k, a, b]) in self.0[i].iter().zip(BUMPS[i]) {
                *g = [
                    g[0] - 2.0 * k * bump * (x[0] - a),
                    g[1] - 2.0 * k * bump * (x[1] - b),
                ];
            }
        }
    }
}

#[derive(Default)]
pub struct Slc2;

impl Objectives<100> for Slc2 {
    const NAME: &str = "SLC2";
    const REACH: f64 = 100.0;

    fn values(&mut self, x: &[f64; 100]) -> [f64; 2] {
        let first = [
            (x[0] - 1.0).powi(4) + (x[1] - 1.0).powi(2),
            (x[1] + 1.0).powi(4) + (x[0] + 1.0).powi(2),
        ];
        x[2..].iter().fold(first, |f, x| {
            [f[0] + (x - 1.0).powi(2), f[1] + (x + 1.0).powi(2)]
        })
    }

    fn gradients(&self, x: &[f64; 100], g1: &mut [f64; 100], g2: &mut [f64; 100]) {
        for j in 0..x.len() {
            (g1[j], g2[j]) = (2.0 * (x[j] - 1.0), 2.0 * (x[j] + 1.0));
        }
        g1[0] = 4.0 * (x[0] - 1.0).powi(3);
        g2[1] = 4.0 * (x[1] + 1.0).powi(3);
    }
}

/// Keeps each objective's derivative by its inner sum.
#[derive(Default)]
pub struct Mmr5([f64; 2]);

const SHIFTS: [f64; 2] = [0.0, 1.5];

impl Objectives<100> for Mmr5 {
    const NAME: &str = "MMR5";
    const REACH: f64 = 5.0;

    fn values(&mut self, x: &[f64; 100]) -> [f64; 2] {
        [0, 1].map(|i| {
            let sum: f64 = x
                .iter()
                .map(|x| x - SHIFTS[i])
                .map(|u| u * u - 10.0 * (TAU * u).cos() + 10.0)
                .sum();
            let value = (sum / x.len() as f64).sqrt().sqrt();
            self.0[i] = 0.25 * value / sum;
            value
        })
    }

    fn gradients(&self, x: &[f64; 100], g1: &mut [f64; 100], g2: &mut [f64; 100]) {
        for (i, g) in [g1, g2].into_iter().enumerate() {
            for (slope, u) in g.iter_mut().zip(x.iter().map(|x| x - SHIFTS[i])) {
                *slope = self.0[i] * (2.0 * u + 10.0 * TAU * (TAU * u).sin());
            }
        }
    }
}
