//! The updates against the secant equation, and against inverses in closed form.

use proptest::prelude::*;

use super::*;
use crate::problem::Problem;
use crate::refine::point::Point;

const ALL: [f64; 3] = [1.0; 3];
const MATRIX: [f64; 9] = [2.0, -1.0, 0.0, -1.0, 2.0, -1.0, 0.0, -1.0, 2.0];
/// The first column of its inverse.
const FIRST_COLUMN: [f64; 3] = [0.75, 0.5, 0.25];
/// These are conjugate in it, so BFGS learns it from them exactly.
const CONJUGATE: [[f64; 3]; 3] = [[1.0, 0.0, 0.0], [1.0, 2.0, 0.0], [1.0, 2.0, 3.0]];

fn times_matrix(vector: &[f64]) -> Vec<f64> {
    MATRIX.chunks(3).map(|row| dot(row, vector)).collect()
}

fn is_close(a: &[f64], b: &[f64]) -> bool {
    a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-7)
}

/// Runs `test` on an approximation that begins as the identity. With `dense`, it soon has a matrix.
fn with_hessian(dense: bool, test: impl FnOnce(&mut Hessian)) {
    let mut room = vec![0.0; 3 * Hessian::vectors(3)];
    let mut hessian = Hessian::new(&mut &mut room[..], 3);
    hessian.begin(&mut WarmStart::default(), dense);
    hessian.guess(&ALL, 1.0);
    test(&mut hessian);
}

fn solved(hessian: &mut Hessian, free: &[f64], vector: &[f64]) -> Vec<f64> {
    let mut vector = vector.to_vec();
    hessian.solve(free, [&mut vector, &mut [0.0; 3]]);
    vector
}

#[test]
fn conjugate_steps_give_the_exact_inverse() {
    for dense in [false, true] {
        with_hessian(dense, |hessian| {
            CONJUGATE
                .iter()
                .for_each(|step| assert!(hessian.update(step, &times_matrix(step))));
            assert_eq!(hessian.matrix.is_some(), dense);
            assert!(is_close(
                &solved(hessian, &ALL, &[1.0, 0.0, 0.0]),
                &FIRST_COLUMN
            ));
        });
    }
}

#[test]
fn holding_a_variable_gives_the_inverse_of_the_rest() {
    with_hessian(false, |hessian| {
        hessian.set_measured(MATRIX.to_vec());
        assert!(is_close(
            &solved(hessian, &ALL, &[1.0, 0.0, 0.0]),
            &FIRST_COLUMN
        ));
        assert!(is_close(
            &solved(hessian, &[1.0, 1.0, 0.0], &[3.0, 0.0, 0.0]),
            &[2.0, 1.0, 0.0]
        ));
        assert!(is_close(
            &solved(hessian, &[1.0, 0.0, 1.0], &[2.0, 0.0, 4.0]),
            &[1.0, 0.0, 2.0]
        ));
        assert!(is_close(
            &solved(hessian, &ALL, &[1.0, 0.0, 0.0]),
            &FIRST_COLUMN
        ));
    });
}

#[test]
fn negative_curvature_is_skipped_by_the_history_and_damped_by_the_matrix() {
    let (step, change) = ([1.0, 0.0, 0.0], [-1.0, 0.0, 0.0]);
    with_hessian(false, |hessian| {
        assert!(!hessian.update(&step, &change));
        assert_eq!(solved(hessian, &ALL, &step), step);
    });
    let mut dense = Dense::new(&ALL);
    dense.restrict_to(&ALL);
    assert!(dense.update(&step, change.to_vec()));
    let mut vector = step;
    dense.apply(1.0, &mut vector);
    assert!(is_close(&vector, &[1.0 / DAMPING, 0.0, 0.0]));
}

#[test]
fn differences_of_gradients_give_the_matrix_from_within_the_bounds() {
    let text =
        "[variables]\nx = { size = 3, bounds = [0, 1] }\n[objectives]\nf = 'x[0]'\ng = 'x[1]'";
    let problem = Problem::parse(text).unwrap();
    let mut room = [0.0; 18];
    let mut room = &mut room[..];
    let [mut current, mut probe] = [(); 2].map(|()| Point::new(&mut room, 3, 0));
    let evaluate = |point: &mut Point| point.gradients[..3].copy_from_slice(&times_matrix(point.x));
    current.x.copy_from_slice(&[0.0, 0.5, 1.0]);
    evaluate(&mut current);
    let mut differences = Differences::default();
    let rows = loop {
        differences.ask(problem.domain(), current.x, probe.x);
        assert!(probe.x.iter().all(|x| (0.0..=1.0).contains(x)));
        evaluate(&mut probe);
        if let Some(rows) = differences.tell(&current, &probe, [1.0, 0.0], 0.0) {
            break rows;
        }
    };
    assert!(is_close(&rows, &MATRIX));
}

proptest! {
    #![proptest_config(crate::seeded())]

    /// There are more steps than the history holds, so its ring turns.
    #[test]
    fn the_last_step_always_meets_the_secant_equation(steps in prop::collection::vec([0.2..1.0, -1.0..1.0, -1.0..1.0], 1..12)) {
        with_hessian(false, |hessian| {
            for step in &steps {
                hessian.update(step, &times_matrix(step));
                assert!(is_close(&solved(hessian, &ALL, &times_matrix(step)), step));
            }
        });
    }
}
