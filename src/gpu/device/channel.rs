//! One batch's buffers: orders go up, the kernel runs, results come down.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::sync::{MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use wgpu::{Buffer, BufferUsages, CommandEncoder, ComputePipeline, SubmissionIndex};

use super::fault::Fault;
use super::kernel::Kernel;
use super::pace::Pace;
use crate::error::{Error, Result};
use crate::gpu::shader::protocol::{Run, STAMP_STRIDE, Tiling};

/// The largest alignment that a device may ask of a uniform.
const UNIFORM_STRIDE: usize = 256;
const COUNTER_WORDS: usize = 2;
const COUNTER_BYTES: u64 = 4 * COUNTER_WORDS as u64;
/// The kernel's last loop counts the bits of this number.
const CANARY: u32 = 0b111;
const PATIENCE: Duration = Duration::from_secs(600);
/// A product's workgroups are laid in rows of at most this many, which every device allows.
const GRID_WIDTH: usize = 1 << 15;

struct Buffers {
    uniforms: Buffer,
    orders: Buffer,
    results: Buffer,
    counters: Buffer,
    readback: Buffer,
    bindings: wgpu::BindGroup,
}

/// The last submission of a round, until its reply is read.
struct InFlight {
    index: Option<SubmissionIndex>,
    mapped: Receiver<Result<(), wgpu::BufferAsyncError>>,
    bytes: u64,
    entries: usize,
    sent: Instant,
}

pub struct Channel<'a> {
    pub kernel: &'a Kernel,
    pub slots: usize,
    buffers: Buffers,
    stamp: u32,
    in_flight: Option<InFlight>,
    /// Whether its rounds are part of a run, and so count as traffic and set the pace.
    counts: bool,
}

/// What came back. The channel can send again once it is [released](Channel::release).
pub struct Reply {
    view: wgpu::BufferView,
    /// What an entry that ran to its end has written.
    pub stamp: u32,
}

impl Reply {
    pub fn counters(&self) -> [u32; COUNTER_WORDS] {
        std::array::from_fn(|i| bytemuck::cast_slice(&self.view)[i])
    }

    pub fn results(&self) -> &[u32] {
        &bytemuck::cast_slice(&self.view)[COUNTER_WORDS..]
    }
}

impl<'a> Channel<'a> {
    /// Buffers for up to `slots` slots, each with room for `words` words of orders and of results.
    /// The batch is halved for as long as memory runs out.
    pub fn new(kernel: &'a Kernel, slots: usize, words: usize) -> Result<Self> {
        let mut slots = slots.next_multiple_of(8).clamp(8, kernel.most_slots(words));
        kernel.device.guard(|| {
            loop {
                match Buffers::new(kernel, slots, words) {
                    Some(buffers) => {
                        return Ok(Self {
                            kernel,
                            slots,
                            buffers,
                            stamp: 0,
                            in_flight: None,
                            counts: true,
                        });
                    }
                    None if slots == 8 => return Err(kernel.device.error("is out of memory")),
                    None => slots = (slots / 2).next_multiple_of(8),
                }
            }
        })
    }

    /// A channel for the setup.
    pub fn uncounted(kernel: &'a Kernel, slots: usize, words: usize) -> Result<Self> {
        let mut channel = Self::new(kernel, slots, words)?;
        channel.counts = false;
        Ok(channel)
    }

    fn pace(&self) -> MutexGuard<'a, Pace> {
        self.kernel
            .pace
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }

    fn time(&self, entries: usize, sent: Instant) {
        if self.counts {
            self.pace().record(entries, sent.elapsed());
        }
    }

    /// Starts the kernel on `orders`. The first `result_words` words of its results come back.
    pub fn send(&mut self, run: Run, orders: &[u32], result_words: usize) -> Result<()> {
        let device = &self.kernel.device;
        self.stamp = self.stamp.wrapping_add(STAMP_STRIDE);
        let torn = u32::from(device.fault == Fault::Torn);
        let run = Run {
            stamp: self.stamp,
            canary: CANARY,
            infinity: f32::INFINITY.to_bits(),
            torn,
            ..run
        };
        let entries = self.surviving(run.entries as usize);
        let bytes = COUNTER_BYTES + 4 * result_words as u64;
        let in_flight = device.guard(|| {
            device
                .queue
                .write_buffer(&self.buffers.orders, 0, bytemuck::cast_slice(orders));
            let mut first = 0;
            loop {
                let served = first..entries.min(first + self.pace().entries());
                let encoder = self.encode(run, served.clone());
                if served.end == entries {
                    return Ok(self.submit_last(encoder, served.len(), bytes));
                }
                let sent = Instant::now();
                self.wait(device.queue.submit([encoder.finish()]))?;
                self.time(served.len(), sent);
                first = served.end;
            }
        })?;
        self.in_flight = Some(in_flight);
        if self.counts {
            let mut traffic = device
                .traffic
                .lock()
                .unwrap_or_else(PoisonError::into_inner);
            traffic.trips += 1;
            traffic.bytes +=
                (dispatches(self.kernel) * size_of::<Run>() + size_of_val(orders)) as u64 + bytes;
        }
        Ok(())
    }

    /// How many of a round's entries run, if a fault is injected into it.
    fn surviving(&self, entries: usize) -> usize {
        let device = &self.kernel.device;
        let granule = self.kernel.shape.granule();
        match (device.fault, device.submissions.fetch_add(1, Relaxed) + 1) {
            (Fault::Killed(at), now) if at == now => 0,
            (Fault::Truncated(at), now) if at == now => entries.div_ceil(granule) / 2 * granule,
            (Fault::Lost(at), now) if at == now => {
                device.raw.destroy();
                entries
            }
            _ => entries,
        }
    }

    /// The dispatches that take the entries `served` through a round: its parts, and the products between.
    fn encode(&self, run: Run, served: Range<usize>) -> CommandEncoder {
        let Kernel {
            device,
            shape,
            pipeline,
            products,
            multiplier,
            ..
        } = self.kernel;
        let mut uniforms =
            encase::DynamicUniformBuffer::new_with_alignment(Vec::new(), UNIFORM_STRIDE as u64);
        let mut encoder = device.raw.create_command_encoder(&Default::default());
        if served.start == 0 {
            encoder.clear_buffer(&self.buffers.counters, 0, None);
        }
        let mut pass = encoder.begin_compute_pass(&Default::default());
        let mut dispatch = |pipeline: &ComputePipeline,
                            uniform: encase::internal::Result<u64>,
                            grid: [usize; 2]| {
            pass.set_pipeline(pipeline);
            pass.set_bind_group(
                0,
                &self.buffers.bindings,
                &[uniform.expect("a vector grows as needed") as u32],
            );
            pass.dispatch_workgroups(grid[0] as u32, grid[1] as u32, 1);
        };
        let first = served.start as u32;
        for part in 0..shape.parts {
            let workgroups = served.len().div_ceil(shape.workgroup / shape.team);
            dispatch(
                pipeline,
                uniforms.write(&Run {
                    first,
                    part: part as u32,
                    ..run
                }),
                [workgroups, 1],
            );
            let (Some(multiplier), Some(tile)) = (multiplier, shape.tile) else {
                continue;
            };
            for product in products.iter().filter(|product| product.after == part) {
                let start_tiles = served.len().div_ceil(tile.starts);
                let row_tiles = product.rows.div_ceil(tile.rows);
                let segments = product.segments();
                let tiling = Tiling {
                    first,
                    start_tiles: start_tiles as u32,
                    row_tiles: row_tiles as u32,
                    columns: product.columns as u32,
                    matrix: product.matrix as u32,
                    operand: product.operand as u32,
                    result: product.result as u32,
                    panel_words: shape.panel_words as u32,
                    segments: segments as u32,
                    adds_up: 0,
                };
                let grid = |segments: usize| {
                    let workgroups = (start_tiles * row_tiles * segments).div_ceil(tile.workgroup);
                    [workgroups.min(GRID_WIDTH), workgroups.div_ceil(GRID_WIDTH)]
                };
                dispatch(multiplier, uniforms.write(&tiling), grid(segments));
                if segments > 1 {
                    let adding = Tiling {
                        adds_up: 1,
                        ..tiling
                    };
                    dispatch(multiplier, uniforms.write(&adding), grid(1));
                }
            }
        }
        drop(pass);
        device
            .queue
            .write_buffer(&self.buffers.uniforms, 0, uniforms.as_ref());
        encoder
    }

    fn submit_last(&self, mut encoder: CommandEncoder, entries: usize, bytes: u64) -> InFlight {
        let Buffers {
            counters,
            results,
            readback,
            ..
        } = &self.buffers;
        encoder.copy_buffer_to_buffer(counters, 0, readback, 0, COUNTER_BYTES);
        encoder.copy_buffer_to_buffer(results, 0, readback, COUNTER_BYTES, bytes - COUNTER_BYTES);
        let sent = Instant::now();
        let index = self.kernel.device.queue.submit([encoder.finish()]);
        let (sender, mapped) = channel();
        readback.map_async(wgpu::MapMode::Read, ..bytes, move |result| {
            drop(sender.send(result))
        });
        InFlight {
            index,
            mapped,
            bytes,
            entries,
            sent,
        }
    }

    fn failed(&self, cause: impl std::fmt::Display) -> Error {
        self.kernel.device.error(&format!("failed: {cause}"))
    }

    fn wait(&self, submission_index: Option<SubmissionIndex>) -> Result<()> {
        let wait = wgpu::PollType::Wait {
            submission_index,
            timeout: Some(PATIENCE),
        };
        self.kernel
            .device
            .raw
            .poll(wait)
            .map(drop)
            .map_err(|cause| self.failed(cause))
    }

    /// Waits for what was sent, if anything, and lets `read` look at the reply. `read` returns
    /// whether the reply is whole.
    pub fn receive(&mut self, read: impl FnOnce(&Reply) -> bool) -> Result<()> {
        let Some(reply) = self.reply()? else {
            return Ok(());
        };
        let whole = read(&reply);
        self.release(reply, whole)
    }

    /// Waits for what was sent, if anything.
    pub fn reply(&mut self) -> Result<Option<Reply>> {
        let Some(InFlight {
            index,
            mapped,
            bytes,
            entries,
            sent,
        }) = self.in_flight.take()
        else {
            return Ok(None);
        };
        let device = &self.kernel.device;
        let readback = &self.buffers.readback;
        let view = device.guard(|| {
            // Another thread's poll may have taken the callback, and not yet have called it.
            let mut outcome = mapped.try_recv().ok();
            while outcome.is_none() {
                self.wait(index.clone())?;
                outcome = match mapped.recv_timeout(Duration::from_millis(1)) {
                    Err(RecvTimeoutError::Disconnected) => Some(Err(wgpu::BufferAsyncError)),
                    received => received.ok(),
                };
            }
            outcome.transpose().map_err(|cause| self.failed(cause))?;
            readback
                .get_mapped_range(..bytes)
                .map_err(|cause| self.failed(cause))
        })?;
        self.time(entries, sent);
        let stamp = self
            .stamp
            .wrapping_add(CANARY.count_ones() * self.kernel.shape.parts as u32);
        Ok(Some(Reply { view, stamp }))
    }

    /// Fails unless the reply was `whole`.
    pub fn release(&self, reply: Reply, whole: bool) -> Result<()> {
        let device = &self.kernel.device;
        drop(reply);
        device.guard(|| {
            self.buffers.readback.unmap();
            let cut_short =
                "did not finish its work: a watchdog killed it, or its loops were cut short";
            if whole {
                Ok(())
            } else {
                Err(device.error(cut_short))
            }
        })
    }
}

impl Drop for Channel<'_> {
    /// Exiting while the driver still works can crash it.
    fn drop(&mut self) {
        drop(self.receive(|_| true));
    }
}

/// The dispatches in one round.
fn dispatches(kernel: &Kernel) -> usize {
    let split = kernel
        .products
        .iter()
        .filter(|product| product.segments() > 1);
    kernel.shape.parts + kernel.products.len() + split.count()
}

impl Buffers {
    fn new(kernel: &Kernel, slots: usize, words: usize) -> Option<Self> {
        use BufferUsages as Usage;
        let device = &kernel.device;
        let uniforms = device.buffer(
            dispatches(kernel) * UNIFORM_STRIDE / 4,
            Usage::UNIFORM | Usage::COPY_DST,
        )?;
        let cells = device.buffer(kernel.shape.cell_words(slots), Usage::STORAGE)?;
        let panels = device.buffer(kernel.shape.all_panel_words(slots), Usage::STORAGE)?;
        let orders = device.buffer(slots * words, Usage::STORAGE | Usage::COPY_DST)?;
        let results = device.buffer(slots * words, Usage::STORAGE | Usage::COPY_SRC)?;
        let counters = device.buffer(
            COUNTER_WORDS,
            Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST,
        )?;
        let readback = device.buffer(
            COUNTER_WORDS + slots * words,
            Usage::MAP_READ | Usage::COPY_DST,
        )?;
        let size = wgpu::BufferSize::new(UNIFORM_STRIDE as u64);
        let one_uniform = wgpu::BindingResource::Buffer(wgpu::BufferBinding {
            buffer: &uniforms,
            offset: 0,
            size,
        });
        let others = [&kernel.data, &orders, &results, &cells, &counters, &panels]
            .map(Buffer::as_entire_binding);
        let resources = [one_uniform].into_iter().chain(others);
        let entries: Vec<_> = (0..)
            .zip(resources)
            .map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource })
            .collect();
        let bindings = device.raw.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &kernel.layout,
            entries: &entries,
        });
        Some(Self {
            uniforms,
            orders,
            results,
            counters,
            readback,
            bindings,
        })
    }
}
