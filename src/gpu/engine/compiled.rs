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
        let target = self.adapter().target();
        self.descent = Some(compile(
            &self.device,
            problem,
            &self.settings,
            self.entry,
            target,
        )?);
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

    /// About the most starts that one batch holds.
    pub fn full_batch(&self) -> usize {
        let kernel = self.descent();
        kernel.most_slots(kernel.shape.report_words + kernel.shape.variables)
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
            self.adapter().target(),
        )
    }
}

/// Nothing promises that a subgroup is as wide as `target` hopes, or that neighbouring invocations are its
/// neighbouring lanes. While the warm-up finds otherwise, the shader is built again with half the lanes.
fn compile(
    device: &Arc<Device>,
    problem: &Problem,
    settings: &Settings,
    entry: Entry,
    mut target: Target,
) -> Result<Kernel> {
    loop {
        let kernel = Kernel::new(device, assemble(problem, settings, entry, target)?)?;
        // An evaluation has no vacant slots, and a user's WGSL must not be called at made-up points.
        let needs_trial = !matches!(entry, Entry::Evaluate { .. }) || kernel.shape.shuffles;
        if !needs_trial || warm_up(&kernel)? || !kernel.shape.shuffles {
            return Ok(kernel);
        }
        target.lanes = kernel.shape.team / 2;
    }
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
            .results()
            .iter()
            .filter(|&&word| word == reply.stamp)
            .count();
        true
    })?;
    Ok(stamped == entries)
}

#[test]
fn a_team_that_is_wider_than_the_subgroups_is_narrowed() {
    let adapter = crate::gpu::choose(None).unwrap();
    let device = Arc::new(Device::open(adapter).unwrap());
    let known = adapter.target();
    let variables = 200;
    let parameters = crate::Parameters::new().number("n", variables as f64);
    let problem = Problem::load_with("JOS1", &parameters).unwrap();
    let settings = Settings {
        method: Method::Sfrcg,
        tolerance: None,
        single: true,
        variables,
        bounded: false,
        common_width: None,
        lingering_limit: None,
    };
    let hopeful = Target { lanes: 32, ..known };
    let first_try = assemble(&problem, &settings, Entry::Lockstep, hopeful).unwrap();
    assert_eq!(first_try.shape.team, 32);
    // Without the feature, such a shader cannot even be tried.
    if known.lanes > 1 {
        let kernel = compile(&device, &problem, &settings, Entry::Lockstep, hopeful).unwrap();
        assert!(kernel.shape.team <= known.widest, "{}", kernel.shape.team);
    }
}
