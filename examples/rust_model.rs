//! A model that no formula expresses: a simulation, stepped in a loop.
//!
//! A cart with quadratic drag is pushed for one second. The front trades the energy spent against
//! the distance covered. Run it with `cargo run --release --example rust_model`.

use sfrcg::ndarray::{ArrayView1, ArrayViewMut1};
use sfrcg::{Error, Objective, Options, Problem, Solver, Variable};

const STEPS: usize = 20;
const DT: f64 = 1.0 / STEPS as f64;
const DRAG: f64 = 0.5;

fn simulate(
    push: ArrayView1<f64>,
    mut energy_slope: ArrayViewMut1<f64>,
    mut distance_slope: ArrayViewMut1<f64>,
) -> [f64; 2] {
    let mut speed = [0.0_f64; STEPS + 1];
    for k in 0..STEPS {
        speed[k + 1] = speed[k] + DT * (push[k] - DRAG * speed[k].powi(2));
    }
    // Backwards in time, `worth` is the distance that one more unit of speed would give.
    let mut worth = DT;
    for k in (0..STEPS).rev() {
        energy_slope[k] = 2.0 * DT * push[k];
        distance_slope[k] = DT * worth;
        worth = DT + worth * (1.0 - 2.0 * DT * DRAG * speed[k]);
    }
    [DT * push.dot(&push), DT * speed.iter().sum::<f64>()]
}

fn main() -> Result<(), Error> {
    let variables = [Variable::vector("push", STEPS).bounds(0.0, 5.0)];
    let problem = Problem::from_model(
        &variables,
        [
            Objective::minimize("energy"),
            Objective::maximize("distance"),
        ],
        simulate,
    )?;
    let solver = Solver::new(&problem, &Options::new().points(8))?;
    let check = solver.check_gradients()?;
    assert!(check.passed, "{check}");
    println!(
        "{check}\nenergy and distance:\n{:.4}",
        solver.run()?.front().values()
    );
    Ok(())
}
