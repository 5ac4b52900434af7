//! An open device whose faults become errors rather than panics.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::adapter::Adapter;
use super::fault::Fault;
use crate::error::{Error, Result};

/// Round trips to the device, and the bytes that they carried both ways.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    pub trips: u64,
    pub bytes: u64,
}

pub struct Device {
    pub(super) raw: wgpu::Device,
    pub(super) queue: wgpu::Queue,
    pub adapter: &'static Adapter,
    pub(super) fault: Fault,
    pub(super) submissions: AtomicU64,
    pub traffic: Mutex<Traffic>,
    /// The pipeline for tiled products, which is the same for every kernel.
    pub(super) multiplier: OnceLock<wgpu::ComputePipeline>,
    lost: Arc<OnceLock<String>>,
    failed: Arc<OnceLock<String>>,
}

impl Device {
    pub fn open(adapter: &'static Adapter) -> Result<Self> {
        // Creating devices concurrently can crash a driver.
        static OPENING: Mutex<()> = Mutex::new(());
        let _alone = OPENING.lock().unwrap_or_else(PoisonError::into_inner);
        let descriptor = wgpu::DeviceDescriptor {
            required_features: adapter.raw.features() & wgpu::Features::SUBGROUP,
            required_limits: adapter.raw.limits(),
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let (raw, queue) = pollster::block_on(adapter.raw.request_device(&descriptor))
            .map_err(|cause| Error::device(format!("cannot open {}: {cause}", adapter.name())))?;
        let lost = Arc::new(OnceLock::new());
        let failed = Arc::new(OnceLock::new());
        let on_loss = Arc::clone(&lost);
        let on_error = Arc::clone(&failed);
        raw.set_device_lost_callback(move |reason, message| {
            drop(on_loss.set(format!("{reason:?} {message}")))
        });
        raw.on_uncaptured_error(Arc::new(move |error: wgpu::Error| {
            drop(on_error.set(error.to_string()))
        }));
        Ok(Self {
            raw,
            queue,
            adapter,
            fault: Fault::from_environment()?,
            submissions: 0.into(),
            traffic: Mutex::default(),
            multiplier: OnceLock::new(),
            lost,
            failed,
        })
    }

    /// The most bytes that one buffer may hold.
    pub fn buffer_limit(&self) -> u64 {
        let limits = self.raw.limits();
        limits
            .max_storage_buffer_binding_size
            .min(limits.max_buffer_size)
            .min(1 << 31)
    }

    pub fn error(&self, what: &str) -> Error {
        Error::device(format!(
            "{} {what}; try a smaller batch, or the `cpu` back end",
            self.adapter.name()
        ))
    }

    /// Runs `work`, and reports any fault that the device has had so far.
    pub fn guard<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let result = catch_unwind(AssertUnwindSafe(work));
        if self.failed.get().is_some() || !matches!(result, Ok(Ok(_))) {
            // A loss is announced only when the device is next polled.
            let wait = wgpu::PollType::Wait {
                submission_index: None,
                timeout: Some(std::time::Duration::from_secs(1)),
            };
            drop(catch_unwind(AssertUnwindSafe(|| self.raw.poll(wait))));
        }
        match (self.lost.get(), self.failed.get()) {
            (Some(reason), _) => Err(self.error(&format!("was lost ({})", reason.trim()))),
            (None, Some(cause)) => Err(self.error(&format!("failed: {}", cause.trim()))),
            (None, None) => result.unwrap_or_else(|_| Err(self.error("stopped responding"))),
        }
    }

    /// A buffer of `words` words, or `None` if memory has run out.
    pub(super) fn buffer(&self, words: usize, usage: wgpu::BufferUsages) -> Option<wgpu::Buffer> {
        let size = 4 * words.max(4) as u64;
        let scope = self.raw.push_error_scope(wgpu::ErrorFilter::OutOfMemory);
        let buffer = self.raw.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size,
            usage,
            mapped_at_creation: false,
        });
        let exhausted = pollster::block_on(scope.pop()).is_some();
        (!exhausted && !matches!(self.fault, Fault::Memory(most) if size > most)).then_some(buffer)
    }
}
