//! Finds adapters, and chooses among them.

use std::sync::LazyLock;

use wgpu::DeviceType;

use crate::error::{Error, Result};

/// Made once, since creating instances concurrently can crash a driver.
static ADAPTERS: LazyLock<Vec<Adapter>> = LazyLock::new(|| {
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
    descriptor.backends &= wgpu::Backends::VULKAN | wgpu::Backends::METAL | wgpu::Backends::DX12;
    descriptor.flags = wgpu::InstanceFlags::empty().with_env();
    let backends = descriptor.backends;
    let found = pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(backends));
    let mut adapters: Vec<_> = found.into_iter().map(|raw| Adapter { info: raw.get_info(), raw }).collect();
    adapters.sort_by_key(|adapter| match adapter.info.device_type {
        DeviceType::DiscreteGpu => 0,
        DeviceType::IntegratedGpu => 1,
        DeviceType::VirtualGpu | DeviceType::Other => 2,
        DeviceType::Cpu => 3,
    });
    adapters
});

/// A GPU, or a driver that imitates one on the CPU.
#[derive(Clone, Debug)]
pub struct Adapter {
    pub(super) raw: wgpu::Adapter,
    info: wgpu::AdapterInfo,
}

impl Adapter {
    /// The name that [`Options::adapter`](crate::Options::adapter) matches.
    pub fn name(&self) -> &str {
        &self.info.name
    }

    /// Whether it runs on the CPU. Its timings then say nothing about a GPU.
    pub fn is_software(&self) -> bool {
        self.info.device_type == DeviceType::Cpu
    }

    /// The lanes that a subgroup is sure to have, up to the most that a team uses; 1 without subgroups.
    pub(super) fn subgroup_lanes(&self) -> usize {
        let allowed = std::env::var_os("SFRCG_SUBGROUPS").is_none_or(|choice| choice != "off");
        let usable = allowed && self.raw.features().contains(wgpu::Features::SUBGROUP);
        if usable { self.info.subgroup_min_size.clamp(1, 32) as usize } else { 1 }
    }

    /// The kind of device, its driver and its limits, as labelled lines.
    #[cfg(feature = "cli")]
    pub(crate) fn facts(&self) -> [(&'static str, String); 4] {
        let kind = match self.info.device_type {
            DeviceType::DiscreteGpu => "discrete GPU",
            DeviceType::IntegratedGpu => "integrated GPU",
            DeviceType::VirtualGpu | DeviceType::Other => "virtual or unknown GPU",
            DeviceType::Cpu => "software, on the CPU",
        };
        let (info, limits) = (&self.info, self.raw.limits());
        let (size, count) = (limits.max_compute_invocations_per_workgroup, limits.max_compute_workgroups_per_dimension);
        [
            ("kind", kind.to_owned()),
            ("driver", format!("{:?}, {} {}", info.backend, info.driver, info.driver_info)),
            ("buffer limit", format!("{} MiB", limits.max_storage_buffer_binding_size >> 20)),
            ("workgroups", format!("up to {count}, of up to {size} invocations")),
        ]
    }
}

/// The adapters of this machine, the most capable kind first.
pub fn adapters() -> &'static [Adapter] {
    &ADAPTERS
}

/// The first adapter whose name contains `name`, in any letter case.
pub fn choose(name: Option<&str>) -> Result<&'static Adapter> {
    let wanted = name.unwrap_or_default().to_lowercase();
    if adapters().is_empty() {
        return Err(Error::device(
            "no GPU adapter was found. Use the `cpu` back end, or install your GPU's Vulkan driver; \
             on Debian and Ubuntu, `apt-get install mesa-vulkan-drivers` gives a software one",
        ));
    }
    adapters().iter().find(|adapter| adapter.name().to_lowercase().contains(&wanted)).ok_or_else(|| {
        let known: Vec<_> = adapters().iter().map(Adapter::name).collect();
        Error::input(format!("no adapter's name contains `{wanted}`; found: {}", known.join(", ")))
    })
}
