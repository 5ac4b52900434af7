//! A problem compiled for a device.

use std::sync::{Arc, PoisonError};

use crate::error::Result;
use crate::gpu::device::{Adapter, Channel, Device, Kernel, Traffic};
use crate::gpu::shader::assemble;
use crate::gpu::shader::protocol::{Entry, Run, Target};
use crate::method::{Method, Settings};
use crate::problem::Problem;

pub struct Gpu {
    settings: Settings,
    entry: Entry,
    device: Arc<Device>,
    descent: Option<Kernel>,
}

impl Gpu {
    pub fn open(settings: Settings, adapter: &'static Adapter, fused: bool) -> Result<Self> {
        Ok(Self {
            settings,
            entry: if fused { Entry::Fused } else { Entry::Lockstep },
            device: Arc::new(Device::open(adapter)?),
            descent: None,
        })
    }

    /// Compiles the kernel on which starts descend. Refuses a problem that the device cannot run.
    pub fn compile_descent(&mut self, problem: &Problem) -> Result<()> {
        self.descent = Some(compile(&self.device, problem, &self.settings, self.entry)?);
        Ok(())
    }

    pub(super) fn descent(&self) -> &Kernel {
        self.descent
            .as_ref()
            .expect("it is compiled before any start")
    }

    pub fn adapter(&self) -> &'static Adapter {
        self.device.adapter
    }

    pub fn is_fused(&self) -> bool {
        self.entry == Entry::Fused
    }

    /// What all kernels have sent and received since the last call.
    pub fn take_traffic(&self) -> Traffic {
        std::mem::take(
            &mut self
                .device
                .traffic
                .lock()
                .unwrap_or_else(PoisonError::into_inner),
        )
    }

    pub(super) fn evaluation(&self, problem: &Problem, gradients: bool) -> Result<Kernel> {
        let variables = problem.domain().len();
        let settings = Settings {
            variables,
            method: Method::Sfrcg,
            bounded: false,
            ..self.settings
        };
        compile(
            &self.device,
            problem,
            &settings,
            Entry::Evaluate { gradients },
        )
    }
}

/// Nothing promises that neighbouring invocations are neighbouring lanes of a subgroup. On a device
/// where they are not, the shader is built again without subgroups.
fn compile(
    device: &Arc<Device>,
    problem: &Problem,
    settings: &Settings,
    entry: Entry,
) -> Result<Kernel> {
    let build = |target| Kernel::new(device, assemble(problem, settings, entry, target)?);
    let target = device.adapter.target();
    let kernel = build(target)?;
    // An evaluation has no vacant slots, and a user's WGSL must not be called at made-up points.
    let needs_trial = !matches!(entry, Entry::Evaluate { .. }) || kernel.shape.shuffles;
    if !needs_trial || warm_up(&kernel)? || !kernel.shape.shuffles {
        return Ok(kernel);
    }
    build(Target { lanes: 1, ..target })
}

/// Serves one workgroup of vacant slots, and returns whether all came back stamped. Some drivers
/// compile a shader only when it first runs, and that wait belongs to the setup.
fn warm_up(kernel: &Kernel) -> Result<bool> {
    let shape = kernel.shape;
    let entries = shape.workgroup / shape.team;
    // Enough for the orders and the results of any kind of kernel.
    let further = shape.signature.parameters + shape.signature.outputs;
    let words = 4 + shape.command_words + shape.report_words + 2 * shape.variables + further;
    let mut channel = Channel::uncounted(kernel, entries, words)?;
    let entries = entries.min(channel.slots);
    let records = entries.next_multiple_of(8);
    // Flags of zero order nothing. After them comes the lockstep engine's list of entries to serve.
    let mut orders = vec![0; records * (words - 1)];
    let run = Run {
        entries: entries as u32,
        roster: orders.len() as u32,
        outbox: entries as u32,
        ..Run::default()
    };
    orders.extend(0..entries as u32);
    channel.send(run, &orders, records * words)?;
    let mut stamped = 0;
    channel.receive(|reply| {
        stamped = reply
            .results
            .iter()
            .filter(|&&word| word == reply.stamp)
            .count();
        true
    })?;
    Ok(stamped == entries)
}
