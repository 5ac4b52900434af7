//! How long the driver takes to compile each example's shader, with Mesa's cache off.
//!
//! `MESA_SHADER_CACHE_DISABLE=true cargo bench --bench compiling`

use std::time::Instant;

use sfrcg::{Backend, Options, Problem, Solver};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut paths = Vec::new();
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples"))? {
        paths.push(entry?.path());
    }
    paths.retain(|path| {
        path.extension()
            .is_some_and(|extension| extension == "toml")
    });
    paths.sort();
    if let Some(adapter) = sfrcg::adapters().first() {
        println!("adapter: {}\n", adapter.name());
    }
    println!("| problem | gpu, s | gpu-fused, s |");
    for path in paths {
        let problem = Problem::load(&path)?;
        let seconds = |backend| {
            let began = Instant::now();
            Solver::new(&problem, &Options::new().backend(backend))
                .map(|_| began.elapsed().as_secs_f64())
        };
        let lockstep = seconds(Backend::Gpu)?;
        let fused = seconds(Backend::GpuFused)?;
        println!("| {} | {lockstep:.2} | {fused:.2} |", problem.name());
    }
    Ok(())
}
