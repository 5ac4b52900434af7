//! `classic` as an expert would write it by hand: a scalar f64 loop per start, on all cores, with
//! no allocation and no gradient at a rejected trial. It keeps no results, which spares it work.

use std::hint::black_box;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread;

use crate::problems::Objectives;

pub const TOLERANCE: f64 = 1e-6;
const MAX_ITERATIONS: usize = 5000;

/// Whether the start converged.
fn descend<const N: usize, P: Objectives<N>>(mut x: [f64; N], evaluations: &mut u64) -> bool {
    let mut problem = P::default();
    let mut previous = 1.0;
    let [mut g1, mut g2, mut g, mut p, mut trial] = [[0.0; N]; 5];
    let mut f = problem.values(&x);
    *evaluations += 1;
    for _ in 0..MAX_ITERATIONS {
        problem.gradients(&x, &mut g1, &mut g2);
        let mut d_d = 0.0;
        let mut d_g2 = 0.0;
        let mut g2_g2 = 0.0;
        let mut u = previous;
        let mut w = 0.0;
        for j in 0..N {
            let d = g1[j] - g2[j];
            d_d += d * d;
            d_g2 += d * g2[j];
            g2_g2 += g2[j] * g2[j];
            u += g2[j] * p[j];
            w += d * p[j];
        }
        let a = d_d * u - d_g2 * w;
        let b = d_g2 * u - g2_g2 * w;
        let lambda = if a > 0.0 {
            (-b / a).clamp(0.0, 1.0)
        } else {
            f64::from(0.5 * a + b <= 0.0)
        };
        let mut g_g = 0.0;
        let mut g_p = 0.0;
        for j in 0..N {
            g[j] = lambda * (g1[j] - g2[j]) + g2[j];
            g_g += g[j] * g[j];
            g_p += g[j] * p[j];
        }
        if g_g < TOLERANCE {
            black_box((x, f));
            return true;
        }
        let theta = 1.0 + g_p / previous;
        let beta = g_g / previous;
        let mut p_p = 0.0;
        for j in 0..N {
            p[j] = beta * p[j] - theta * g[j];
            p_p += p[j] * p[j];
        }
        let mut t = 1.0;
        loop {
            (0..N).for_each(|j| trial[j] = x[j] + t * p[j]);
            let next = problem.values(&trial);
            let fall = t * (1e-3 * g_g + 1e-8 * t * p_p);
            *evaluations += 1;
            if next[0] < f[0] - fall && next[1] < f[1] - fall {
                x = trial;
                f = next;
                previous = g_g;
                break;
            }
            t *= 0.5;
            if t < 1e-30 {
                return false;
            }
        }
    }
    false
}

/// A number between -1 and 1, by SplitMix64's mixing of a counter.
fn uniform(counter: u64) -> f64 {
    let mut bits = (counter + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    (bits ^ bits >> 31) as i64 as f64 / 2f64.powi(63)
}

/// How many of `starts` starts converged, and the evaluations in all.
pub fn run<const N: usize, P: Objectives<N>>(starts: u64) -> (u64, u64) {
    let next = AtomicU64::new(0);
    let chunk = (starts / 1024).max(1);
    let work = || {
        let mut converged = 0;
        let mut evaluations = 0;
        let chunks = std::iter::repeat_with(|| next.fetch_add(chunk, Relaxed));
        for start in chunks
            .flat_map(|first| first..first + chunk)
            .take_while(|&start| start < starts)
        {
            let x = std::array::from_fn(|j| P::REACH * uniform(start * N as u64 + j as u64));
            converged += u64::from(descend::<N, P>(x, &mut evaluations));
        }
        (converged, evaluations)
    };
    thread::scope(|scope| {
        let threads: Vec<_> = (0..thread::available_parallelism().map_or(1, usize::from))
            .map(|_| scope.spawn(work))
            .collect();
        threads
            .into_iter()
            .map(|thread| thread.join().expect("no thread panics"))
            .fold((0, 0), |a, b| (a.0 + b.0, a.1 + b.1))
    })
}
