//! A problem compiled for a device.

use std::sync::{Arc, Mutex, PoisonError};

use wgpu::{BufferBindingType, BufferUsages};

use super::adapter::Adapter;
use super::channel::{Channel, Run, Traffic};
use super::device::Device;
use super::shader::{self, BLOCK, Entry, Shader, Shape};
use crate::error::{Error, Result};
use crate::method::{Method, Settings};
use crate::problem::Problem;

pub struct Gpu {
    settings: Settings,
    entry: Entry,
    device: Arc<Device>,
    pub(super) descent: Kernel,
}

impl Gpu {
    /// Refuses at once a problem that the device cannot run.
    pub fn new(problem: &Problem, settings: Settings, adapter: &'static Adapter, fused: bool) -> Result<Self> {
        let entry = if fused { Entry::Fused } else { Entry::Lockstep };
        let shader = shader::assemble(problem, &settings, entry, adapter.subgroup_lanes())?;
        let device = Arc::new(Device::open(adapter)?);
        let descent = Kernel::new(&device, shader, Arc::default())?;
        descent.warm_up()?;
        Ok(Self { settings, entry, device, descent })
    }

    pub fn adapter(&self) -> &'static Adapter {
        self.device.adapter
    }

    pub fn is_fused(&self) -> bool {
        self.entry == Entry::Fused
    }

    /// What all kernels have sent and received since the last call.
    pub fn take_traffic(&self) -> Traffic {
        std::mem::take(&mut self.descent.traffic.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub(super) fn evaluation(&self, problem: &Problem) -> Result<Kernel> {
        let variables = problem.domain().len();
        let settings = Settings { variables, method: Method::Sfrcg, bounded: false, ..self.settings };
        let shader = shader::assemble(problem, &settings, Entry::Evaluate, self.adapter().subgroup_lanes())?;
        Kernel::new(&self.device, shader, Arc::clone(&self.descent.traffic))
    }
}

pub struct Kernel {
    pub device: Arc<Device>,
    pub pipeline: wgpu::ComputePipeline,
    pub layout: wgpu::BindGroupLayout,
    pub data: wgpu::Buffer,
    pub shape: Shape,
    pub traffic: Arc<Mutex<Traffic>>,
}

impl Kernel {
    fn new(device: &Arc<Device>, shader: Shader, traffic: Arc<Mutex<Traffic>>) -> Result<Self> {
        let words = shader.data.len().max(shader.shape.cell_words(8));
        if 4 * words as u64 > device.buffer_limit() {
            let (name, limit) = (device.adapter.name(), device.buffer_limit() >> 20);
            return Err(Error::input(format!(
                "the problem passes the buffer limit of {name}, {limit} MiB; use the `cpu` back end"
            )));
        }
        device.guard(|| {
            let data = device.buffer(shader.data.len(), BufferUsages::STORAGE | BufferUsages::COPY_DST);
            let data = data.ok_or_else(|| device.error("is out of memory"))?;
            device.queue.write_buffer(&data, 0, bytemuck::cast_slice(&shader.data));
            let layout = bind_group_layout(&device.raw);
            let pipeline_layout = device.raw.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
                label: None,
                bind_group_layouts: &[Some(&layout)],
                immediate_size: 0,
            });
            let pipeline = device.raw.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: None,
                layout: Some(&pipeline_layout),
                module: &module(&device.raw, &shader),
                entry_point: Some(&shader.entry_point),
                // Every workgroup variable is written before it is read.
                compilation_options: wgpu::PipelineCompilationOptions {
                    zero_initialize_workgroup_memory: false,
                    ..Default::default()
                },
                cache: None,
            });
            Ok(Self { device: Arc::clone(device), pipeline, layout, data, shape: shader.shape, traffic })
        })
    }

    /// Some drivers compile a shader only when it first runs. This serves one vacant slot, so that
    /// the wait belongs to the setup and does not mislead the pacing of dispatches.
    fn warm_up(&self) -> Result<()> {
        let mut channel = Channel::new(self, 1, 1)?;
        channel.send(Run { entries: 1, ..Run::default() }, &[0], 1)?;
        channel.receive(|_| true)?;
        *self.traffic.lock().unwrap_or_else(PoisonError::into_inner) = Traffic::default();
        Ok(())
    }

    /// The most slots that a batch should have: few enough for the device's limits, and for one
    /// round to stay far below a watchdog's patience.
    pub fn most_slots(&self, words_per_slot: usize) -> usize {
        let (slots, work) = if self.device.adapter.is_software() { (1 << 14, 1 << 25) } else { (1 << 17, 1 << 31) };
        let by_memory =
            self.device.buffer_limit().min(128 << 20) as usize / 4 / words_per_slot.max(self.shape.slot_words);
        let by_dispatch = self.device.raw.limits().max_compute_workgroups_per_dimension as usize
            * (self.shape.workgroup / self.shape.team);
        ((work / self.shape.work).min(slots).min(by_memory / BLOCK * BLOCK).min(by_dispatch) / 8).max(1) * 8
    }
}

fn module(device: &wgpu::Device, shader: &Shader) -> wgpu::ShaderModule {
    let descriptor =
        wgpu::ShaderModuleDescriptor { label: None, source: wgpu::ShaderSource::Wgsl((&shader.source).into()) };
    if !shader.trusted {
        return device.create_shader_module(descriptor);
    }
    let checks = wgpu::ShaderRuntimeChecks { force_loop_bounding: false, ..wgpu::ShaderRuntimeChecks::checked() };
    // SAFETY: only the guard against endless loops is dropped. A trusted shader holds no user's
    // code, and each of its loops counts to a constant or to a bound that the host sets.
    unsafe { device.create_shader_module_trusted(descriptor, checks) }
}

/// In the order of `shaders/bindings.wgsl`.
fn bind_group_layout(device: &wgpu::Device) -> wgpu::BindGroupLayout {
    let storage = |read_only| BufferBindingType::Storage { read_only };
    let kinds =
        [BufferBindingType::Uniform, storage(true), storage(true), storage(false), storage(false), storage(false)];
    let entries: Vec<_> = (0..)
        .zip(kinds)
        .map(|(binding, ty)| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty: wgpu::BindingType::Buffer { ty, has_dynamic_offset: binding == 0, min_binding_size: None },
            count: None,
        })
        .collect();
    device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries })
}
