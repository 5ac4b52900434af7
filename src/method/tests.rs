//! The geometry of `plane` against the paper's algebra and its Table 1.

use std::collections::BTreeSet;

use ndarray::array;

use super::plane::{Direction, Segment};
use super::{Record, Report};
use crate::population::Sampler;
use crate::simd::{self, Lanes, Simd, Task};
use crate::{Backend, Options, Problem, Solver};

type Vector = [f64; 3];

fn dot(a: Vector, b: Vector) -> f64 {
    (0..3).map(|j| a[j] * b[j]).sum()
}

fn mix(a: f64, u: Vector, b: f64, v: Vector) -> Vector {
    std::array::from_fn(|j| a * u[j] + b * v[j])
}

/// One choice of direction, as an engine and the host make it together.
struct Turn {
    gradients: [Vector; 2],
    p: Vector,
    previous: f64,
    /// Takes the steepest-descent weight in place of (14).
    steepest: bool,
}

struct Turned {
    lambda: f64,
    squared: f64,
    d: Vector,
    slopes: [f64; 2],
}

impl Task for Turn {
    type Output = Turned;

    fn run<S: Simd>(self, simd: S) -> Turned {
        let [g1, g2] = self.gradients;
        let lanes = |value| Lanes::splat(simd, value);
        let q = mix(1.0, g2, -dot(g1, g2) / dot(g1, g1), g1);
        let norm = dot(g1, g1).sqrt();
        let across = dot(q, q).sqrt();
        let report = Report {
            norm: lanes(norm),
            along: lanes(dot(g1, g2) / norm),
            across: lanes(across),
            p: [dot(self.p, g1) / norm, dot(self.p, q) / across].map(lanes),
            ..Report::filled(lanes(0.0))
        };
        let segment = Segment::of(&report);
        let previous = lanes(self.previous);
        let combination = if self.steepest {
            segment.shortest()
        } else {
            segment.conjugate(report.p, previous).0
        };
        let direction = Direction::spectral(&combination, report.p, previous);
        let [by_g1, by_q] = direction.multiples(&report).map(|multiple| multiple[0]);
        Turned {
            lambda: combination.shares[0][0],
            squared: combination.squared[0],
            d: mix(
                -direction.theta[0],
                mix(by_g1, g1, by_q, q),
                direction.beta[0],
                self.p,
            ),
            slopes: direction.slopes(&report).map(|slope| slope[0]),
        }
    }
}

#[test]
fn every_branch_of_lambda_selection_matches_brute_force_and_descends() {
    let sampler = Sampler::new(14);
    let mut branches = BTreeSet::new();
    for case in 0..2000 {
        let [g1, g2, p] = [0, 3, 6]
            .map(|first| std::array::from_fn(|j| 4.0 * sampler.uniform(case, first + j) - 2.0));
        let previous = 0.05 + 2.0 * sampler.uniform(case, 9);
        let difference = mix(1.0, g1, -1.0, g2);
        let u = dot(g2, p) + previous;
        let w = dot(difference, p);
        let a = dot(difference, difference) * u - dot(difference, g2) * w;
        let b = dot(difference, g2) * u - dot(g2, g2) * w;
        let cost = |lambda: f64| 0.5 * a * lambda * lambda + b * lambda;
        let least = (0..=1000)
            .map(|k| cost(f64::from(k) / 1000.0))
            .fold(f64::INFINITY, f64::min);

        let turned = simd::dispatch(Turn {
            gradients: [g1, g2],
            p,
            previous,
            steepest: false,
        });
        assert!(
            (0.0..=1.0).contains(&turned.lambda) && cost(turned.lambda) <= least + 1e-9,
            "case {case}"
        );
        for (g, slope) in [g1, g2].into_iter().zip(turned.slopes) {
            assert!((dot(g, turned.d) - slope).abs() < 1e-8, "case {case}");
            assert!(slope <= -turned.squared + 1e-8, "(20) fails in case {case}");
        }
        branches.insert((a > 0.0, turned.lambda == 0.0, turned.lambda == 1.0));
    }
    // Convex: inside or at either end. Concave: at either end.
    assert_eq!(branches.len(), 5, "{branches:?}");
}

/// The table is labelled FF1, but its figures are those of Far1 without two of F1's bumps.
#[test]
fn the_steepest_descent_weight_loses_descent_as_in_table_1() {
    let far1 = Problem::load("Far1").unwrap();
    let kept = far1
        .source()
        .unwrap()
        .0
        .lines()
        .filter(|line| !line.contains("0.6)^2 + (x[1] - 0.6)^2"));
    let problem = Problem::parse(&kept.collect::<Vec<_>>().join("\n")).unwrap();
    let solver = Solver::new(&problem, &Options::new().backend(Backend::Cpu)).unwrap();
    let table = [
        (
            [0.1472139, 0.3145435],
            [0.1783424, -0.0347479],
            [-0.0330134, -0.0330134],
            10.0 / 128.0,
        ),
        (
            [0.1611469, 0.3118288],
            [0.1686837, -0.0332744],
            [-0.0008105, -0.0398217],
            10.0 / 4096.0,
        ),
        (
            [0.1615587, 0.3117476],
            [0.1685092, -0.0332481],
            [0.0001081, -0.0400238],
            0.0,
        ),
    ];
    let mut x = [table[0].0[0], table[0].0[1], 0.0];
    let mut p = [0.0; 3];
    let mut previous = 1.0;
    for (row, (point, direction, slopes, step)) in table.into_iter().enumerate() {
        let g = solver.evaluate(array![[x[0], x[1]]].view()).unwrap().1;
        let gradients = [0, 1].map(|i| [g[[0, i, 0]], g[[0, i, 1]], 0.0]);
        let turned = simd::dispatch(Turn {
            gradients,
            p,
            previous,
            steepest: true,
        });
        for i in 0..2 {
            let errors = [
                x[i] - point[i],
                turned.d[i] - direction[i],
                turned.slopes[i] - slopes[i],
            ];
            assert!(
                errors.iter().all(|error| error.abs() < 1e-6),
                "row {row}: {errors:?}"
            );
        }
        x = mix(1.0, x, step, turned.d);
        p = turned.d;
        previous = turned.squared;
    }
}
