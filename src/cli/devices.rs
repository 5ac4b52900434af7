//! `sfrcg devices`

use super::console;
use crate::error::Result;
use crate::{adapters, gpu, simd};

/// The processor's name where the system gives it, its instruction set and its cores.
pub fn processor() -> String {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = info
        .lines()
        .find_map(|line| line.strip_prefix("model name")?.split_once(':'))
        .map(|(_, name)| name.trim());
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    format!(
        "{}, {}, {cores} cores",
        model.unwrap_or(std::env::consts::ARCH),
        simd::name()
    )
}

pub fn run() -> Result<()> {
    let mut lines = vec![format!("cpu: {}", processor())];
    for (index, adapter) in adapters().iter().enumerate() {
        lines.push(format!("adapter: {}", adapter.name()));
        lines.push(format!("  index: {index}"));
        lines.extend(
            adapter
                .facts()
                .map(|(label, fact)| format!("  {label}: {fact}")),
        );
    }
    lines.extend(gpu::choose(None).err().map(|error| error.to_string()));
    lines.push(
        match adapters().iter().find(|adapter| !adapter.is_software()) {
            Some(adapter) => format!(
                "auto chooses: gpu, on {}, for a job that repays it, and else cpu",
                adapter.name()
            ),
            None => "auto chooses: cpu, since there is no hardware GPU".into(),
        },
    );
    console::print(&lines.join("\n"))
}
