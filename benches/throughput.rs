//! Starts per second for each problem, back end and population.
//!
//! `cargo bench --bench throughput -- FF1/cpu` runs a part. The GPU back ends need an adapter.

use std::time::Duration;

use criterion::{
    BenchmarkId, Criterion, SamplingMode, Throughput, criterion_group, criterion_main,
};
use sfrcg::{Backend, Options, Problem, Solver};

const POPULATIONS: [(&str, [u64; 3]); 4] = [
    ("FF1", [1_000, 10_000, 100_000]),
    ("Far1", [1_000, 10_000, 100_000]),
    ("SLC2", [100, 1_000, 10_000]),
    ("MMR5", [100, 1_000, 10_000]),
];

fn descents(criterion: &mut Criterion) {
    let software = sfrcg::adapters()
        .first()
        .is_some_and(|adapter| adapter.is_software());
    for (name, populations) in POPULATIONS {
        let problem = Problem::load(name).expect("the problem is built in");
        let mut group = criterion.benchmark_group(name);
        group
            .sampling_mode(SamplingMode::Flat)
            .sample_size(10)
            .warm_up_time(Duration::from_millis(300));
        for backend in [Backend::Cpu, Backend::Gpu, Backend::GpuFused] {
            let label = format!(
                "{backend}{}",
                if software && backend != Backend::Cpu {
                    "-software"
                } else {
                    ""
                }
            );
            for starts in populations {
                let options = Options::new().backend(backend).starts(starts);
                let mut solver = None;
                group.throughput(Throughput::Elements(starts));
                group.bench_function(BenchmarkId::new(&label, starts), |bencher| {
                    let open = || {
                        Solver::new(&problem, &options).unwrap_or_else(|error| panic!("{error}"))
                    };
                    let solver = solver.get_or_insert_with(open);
                    bencher.iter_custom(|runs| {
                        (0..runs)
                            .map(|_| solver.run().expect("the run works").summary().solve)
                            .sum()
                    });
                });
            }
        }
        group.finish();
    }
}

criterion_group!(benches, descents);
criterion_main!(benches);
