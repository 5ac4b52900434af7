//! Finds adapters, and chooses among them.

use std::sync::LazyLock;

use wgpu::DeviceType;

use crate::error::{Error, Result};
use crate::gpu::shader::Tile;
use crate::gpu::shader::protocol::Target;

/// A team has at most this many lanes of a subgroup.
const MOST_LANES: u32 = 32;

/// Made once, since creating instances concurrently can crash a driver.
static ADAPTERS: LazyLock<Vec<Adapter>> = LazyLock::new(|| {
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
    descriptor.backends &= wgpu::Backends::VULKAN | wgpu::Backends::METAL | wgpu::Backends::DX12;
    descriptor.flags = wgpu::InstanceFlags::empty().with_env();
    let backends = descriptor.backends;
    let found = pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(backends));
    let mut adapters: Vec<_> = found
        .into_iter()
        .map(|raw| Adapter {
            info: raw.get_info(),
            raw,
        })
        .collect();
    adapters.sort_by_key(Adapter::kind);
    adapters
});

/// The most capable comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Discrete,
    Integrated,
    Unknown,
    Software,
}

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
        self.kind() == Kind::Software
    }

    pub(crate) fn kind(&self) -> Kind {
        match self.info.device_type {
            DeviceType::DiscreteGpu => Kind::Discrete,
            DeviceType::IntegratedGpu => Kind::Integrated,
            DeviceType::VirtualGpu | DeviceType::Other => Kind::Unknown,
            DeviceType::Cpu => Kind::Software,
        }
    }

    pub(in crate::gpu) fn target(&self) -> Target {
        let allowed = std::env::var_os("SFRCG_SUBGROUPS").is_none_or(|choice| choice != "off");
        let usable = allowed && self.raw.features().contains(wgpu::Features::SUBGROUP);
        // On Metal wgpu reports 4 to 64 for every device. Apple's have 32, and the warm-up checks that.
        let lanes = match self.info.backend {
            wgpu::Backend::Metal => MOST_LANES,
            _ => self.info.subgroup_min_size,
        };
        Target {
            lanes: if usable {
                lanes.clamp(1, MOST_LANES) as usize
            } else {
                1
            },
            widest: self.info.subgroup_max_size.clamp(1, 2 * MOST_LANES) as usize,
            tile: if self.is_software() && !wants_hardware_tile() {
                Tile::SOFTWARE
            } else {
                Tile::HARDWARE
            },
        }
    }

    /// The kind of device, its driver and its limits, as labelled lines.
    #[cfg(feature = "cli")]
    pub(crate) fn facts(&self) -> [(&'static str, String); 5] {
        let kind = match self.kind() {
            Kind::Discrete => "discrete GPU",
            Kind::Integrated => "integrated GPU",
            Kind::Unknown => "virtual or unknown GPU",
            Kind::Software => "software, on the CPU",
        };
        let info = &self.info;
        let limits = self.raw.limits();
        let size = limits.max_compute_invocations_per_workgroup;
        let count = limits.max_compute_workgroups_per_dimension;
        [
            ("kind", kind.to_owned()),
            (
                "driver",
                format!("{:?}, {} {}", info.backend, info.driver, info.driver_info),
            ),
            (
                "buffer limit",
                format!("{} MiB", limits.max_storage_buffer_binding_size >> 20),
            ),
            (
                "subgroups",
                format!(
                    "{} to {} lanes",
                    info.subgroup_min_size, info.subgroup_max_size
                ),
            ),
            (
                "workgroups",
                format!("up to {count}, of up to {size} invocations"),
            ),
        ]
    }
}

/// The adapters of this machine, the most capable kind first.
pub fn adapters() -> &'static [Adapter] {
    &ADAPTERS
}

/// So that the tile for hardware can be tested without any.
fn wants_hardware_tile() -> bool {
    std::env::var_os("SFRCG_TILE").is_some_and(|choice| choice == "hardware")
}

/// The adapter that `wanted` names, or else the first.
pub fn choose(wanted: Option<&str>) -> Result<&'static Adapter> {
    if adapters().is_empty() {
        return Err(Error::device(
            "no GPU adapter was found. Use the `cpu` back end, or install your GPU's Vulkan driver; \
             on Debian and Ubuntu, `apt-get install mesa-vulkan-drivers` gives a software one",
        ));
    }
    let names: Vec<&str> = adapters().iter().map(Adapter::name).collect();
    position(&names, wanted.unwrap_or_default()).map(|index| &adapters()[index])
}

/// `wanted` is an index, or else a part of a name in any letter case, such as `4090`.
fn position(names: &[&str], wanted: &str) -> Result<usize> {
    let part = wanted.to_lowercase();
    // A single digit is in too many names to be meant as a part of one.
    let index = wanted
        .parse()
        .ok()
        .filter(|&index: &usize| index < names.len() || wanted.len() == 1);
    let found = index.or_else(|| {
        names
            .iter()
            .position(|name| name.to_lowercase().contains(&part))
    });
    found.filter(|&index| index < names.len()).ok_or_else(|| {
        let known: Vec<_> = names
            .iter()
            .enumerate()
            .map(|(index, name)| format!("{index} ({name})"))
            .collect();
        Error::input(format!(
            "no adapter's name contains `{part}`, nor is that an index; found: {}",
            known.join(", ")
        ))
    })
}

#[test]
fn identical_cards_are_told_apart_by_their_index() {
    let names = [
        "GeForce RTX 4090",
        "GeForce RTX 4090",
        "llvmpipe (LLVM 15.0.6)",
    ];
    let found =
        ["", "0", "1", "4090", "LLVM", "4", "radeon"].map(|wanted| position(&names, wanted).ok());
    assert_eq!(
        found,
        [Some(0), Some(0), Some(1), Some(0), Some(2), None, None]
    );
}
