//! A shader compiled for a device, with its data.

use std::sync::{Arc, Mutex};

use wgpu::{BufferBindingType, BufferUsages, ComputePipeline};

use super::open::Device;
use super::pace::Pace;
use crate::error::{Error, Result};
use crate::gpu::shader::protocol::{BLOCK, Shape};
use crate::gpu::shader::{Product, Shader};

/// The most slots in a batch, and the most operations in one of its rounds.
struct Appetite {
    slots: usize,
    work: usize,
}

const HARDWARE: Appetite = Appetite {
    slots: 1 << 17,
    work: 1 << 31,
};
/// Few lanes to fill, and a cache to stay within.
const SOFTWARE: Appetite = Appetite {
    slots: 1 << 14,
    work: 1 << 27,
};
/// No buffer of a batch is larger than every device can bind.
const BUFFER_BYTES: u64 = 128 << 20;
/// Until one has been timed, a submission has this share of a round's most operations.
const FIRST_SHARE: usize = 8;

pub struct Kernel {
    pub device: Arc<Device>,
    pub shape: Shape,
    pub(super) pipeline: ComputePipeline,
    /// The tiled products, if there are any, and what computes them.
    pub(super) products: Vec<Product>,
    pub(super) multiplier: Option<ComputePipeline>,
    pub(super) layout: wgpu::BindGroupLayout,
    pub(super) data: wgpu::Buffer,
    pub(super) pace: Mutex<Pace>,
}

impl Kernel {
    pub fn new(device: &Arc<Device>, shader: Shader) -> Result<Self> {
        let shape = shader.shape;
        let words = shader
            .data
            .len()
            .max(shape.cell_words(8))
            .max(shape.all_panel_words(8));
        if 4 * words as u64 > device.buffer_limit() {
            let name = device.adapter.name();
            let limit = device.buffer_limit() >> 20;
            return Err(Error::input(format!(
                "the problem passes the buffer limit of {name}, {limit} MiB; use the `cpu` back end"
            )));
        }
        let first_entries = if shader.trusted {
            appetite(device).work / FIRST_SHARE / shape.work
        } else {
            1
        };
        device.guard(|| {
            let data = device.buffer(
                shader.data.len(),
                BufferUsages::STORAGE | BufferUsages::COPY_DST,
            );
            let data = data.ok_or_else(|| device.error("is out of memory"))?;
            device
                .queue
                .write_buffer(&data, 0, bytemuck::cast_slice(&shader.data));
            let layout = bind_group_layout(&device.raw);
            Ok(Self {
                device: Arc::clone(device),
                shape,
                pipeline: pipeline(
                    &device.raw,
                    &layout,
                    &shader.source,
                    &shader.entry_point,
                    shader.trusted,
                ),
                multiplier: shape.tile.map(|tile| {
                    let compile = || pipeline(&device.raw, &layout, &tile.source(), "main", true);
                    device.multiplier.get_or_init(compile).clone()
                }),
                products: shader.products,
                layout,
                data,
                pace: Mutex::new(Pace::new(first_entries, shape.granule())),
            })
        })
    }

    /// The most slots that a batch should have: few enough for the device's limits, and for the host
    /// to hear from it often.
    pub fn most_slots(&self, words_per_slot: usize) -> usize {
        let Appetite { slots, work } = appetite(&self.device);
        let Shape {
            slot_words,
            panel_words,
            workgroup,
            team,
            ..
        } = self.shape;
        let buffer_words = self.device.buffer_limit().min(BUFFER_BYTES) as usize / 4;
        let by_memory =
            buffer_words / words_per_slot.max(slot_words).max(panel_words) / BLOCK * BLOCK;
        let by_dispatch = self
            .device
            .raw
            .limits()
            .max_compute_workgroups_per_dimension as usize
            * (workgroup / team);
        // A product takes as long for a part of a tile as for the whole.
        let by_work = (work / self.shape.work)
            .next_multiple_of(self.shape.tile.map_or(1, |tile| tile.starts));
        (by_work.min(slots).min(by_memory).min(by_dispatch) / 8).max(1) * 8
    }
}

fn appetite(device: &Device) -> Appetite {
    if device.adapter.is_software() {
        SOFTWARE
    } else {
        HARDWARE
    }
}

fn pipeline(
    device: &wgpu::Device,
    layout: &wgpu::BindGroupLayout,
    source: &str,
    entry_point: &str,
    trusted: bool,
) -> ComputePipeline {
    let layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
        label: None,
        bind_group_layouts: &[Some(layout)],
        immediate_size: 0,
    });
    device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label: None,
        layout: Some(&layout),
        module: &module(device, source, trusted),
        entry_point: Some(entry_point),
        // Every workgroup variable is written before it is read.
        compilation_options: wgpu::PipelineCompilationOptions {
            zero_initialize_workgroup_memory: false,
            ..Default::default()
        },
        cache: None,
    })
}

fn module(device: &wgpu::Device, source: &str, trusted: bool) -> wgpu::ShaderModule {
    let descriptor = wgpu::ShaderModuleDescriptor {
        label: None,
        source: wgpu::ShaderSource::Wgsl(source.into()),
    };
    if !trusted {
        return device.create_shader_module(descriptor);
    }
    let checks = wgpu::ShaderRuntimeChecks {
        force_loop_bounding: false,
        ..wgpu::ShaderRuntimeChecks::checked()
    };
    // SAFETY: only the guard against endless loops is dropped. A trusted shader holds no user's
    // code, and each of its loops counts to a constant or to a bound that the host sets.
    unsafe { device.create_shader_module_trusted(descriptor, checks) }
}

/// In the order of `shaders/bindings.wgsl`.
fn bind_group_layout(device: &wgpu::Device) -> wgpu::BindGroupLayout {
    let [read, write] = [true, false].map(|read_only| BufferBindingType::Storage { read_only });
    let entries: Vec<_> = (0..)
        .zip([
            BufferBindingType::Uniform,
            read,
            read,
            write,
            write,
            write,
            write,
        ])
        .map(|(binding, ty)| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty: wgpu::BindingType::Buffer {
                ty,
                has_dynamic_offset: binding == 0,
                min_binding_size: None,
            },
            count: None,
        })
        .collect();
    device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
        label: None,
        entries: &entries,
    })
}
