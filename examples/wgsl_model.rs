//! A model of your own on the GPU: where to put a depot, for two sets of customers.
//!
//! Run it with `cargo run --release --example wgsl_model`. It needs an adapter.

use sfrcg::{Backend, Error, Objective, Options, Problem, Solver, Variable};

const MODEL: &str = "
// The mean smoothed distance to a ring of customers, and its gradient.
fn ring(depot: vec2f, centre: vec2f) -> vec3f {
    var sum = vec3(0.0);
    for (var k = 0; k < 6; k++) {
        let angle = f32(k) - 2.5;
        let way = depot - centre - vec2(cos(angle), sin(angle));
        let distance = sqrt(dot(way, way) + 1.0);
        sum += vec3(distance, way / distance);
    }
    return sum / 6.0;
}

fn objectives() -> vec2f {
    let depot = vec2(variable(0u), variable(1u));
    let town = ring(depot, vec2(0.0, 0.0));
    let port = ring(depot, vec2(5.0, 2.0));
    set_gradient(0u, vec2(town.y, port.y));
    set_gradient(1u, vec2(town.z, port.z));
    return vec2(town.x, port.x);
}";

fn main() -> Result<(), Error> {
    let variables = ["east", "north"].map(|name| Variable::scalar(name).start(-10.0, 10.0));
    let problem = Problem::from_wgsl(
        &variables,
        [
            Objective::minimize("to_town"),
            Objective::minimize("to_port"),
        ],
        MODEL,
    )?;
    let solver = Solver::new(&problem, &Options::new().backend(Backend::Gpu).points(8))?;
    let check = solver.check_gradients()?;
    assert!(check.passed, "{check}");
    println!(
        "{check}\ndistance to the town and to the port:\n{:.4}",
        solver.run()?.front().values()
    );
    Ok(())
}
