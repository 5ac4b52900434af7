//! One batch's buffers: orders go up, the kernel runs, results come down.

use std::sync::PoisonError;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use encase::ShaderType;
use wgpu::{Buffer, BufferUsages};

use super::fault::Fault;
use super::kernel::Kernel;
use crate::error::Result;
use crate::population::{Job, Starts};

/// The largest alignment that a device may ask of a uniform.
const RUN_STRIDE: usize = 256;
const COUNTER_WORDS: usize = 2;
/// The kernel's last loop counts the bits of this number.
const CANARY: u32 = 0b111;
/// Stamps of different submissions are this far apart; a kernel may add flags below it.
pub const STAMP_STRIDE: u32 = 1 << 20;
const PATIENCE: Duration = Duration::from_secs(600);

/// Declares the uniform struct in Rust and in WGSL at once.
macro_rules! uniform {
    ($($(#[$doc:meta])* $field:ident: $kind:ty,)*) => {
        #[derive(Clone, Copy, Default, ShaderType)]
        pub struct Run { $($(#[$doc])* pub $field: $kind,)* }

        impl Run {
            pub const WGSL: &str = concat!("struct Run {\n", $("    ", stringify!($field), ": ", stringify!($kind), ",\n",)* "}\n");
        }
    };
}

uniform! {
    /// How many slots this dispatch serves.
    entries: u32,
    /// How many halvings of each step may be evaluated without gradients.
    halvings: u32,
    /// Where the list of entries to serve and the given starts begin among the orders, and where
    /// ends begin among the results.
    roster: u32,
    inbox: u32,
    outbox: u32,
    /// 1 if starts are drawn on the device, with these keys.
    drawn: u32,
    first_key: u32,
    second_key: u32,
    /// For the fused engine.
    offers: u32,
    rounds: u32,
    max_iterations: f32,
    /// Set by the channel.
    part: u32,
    stamp: u32,
    canary: u32,
    infinity: u32,
    zero: u32,
}

impl Run {
    pub fn of(job: &Job) -> Self {
        let (drawn, [first_key, second_key]) = match job.starts {
            Starts::Drawn(sampler) => (1, sampler.keys),
            Starts::Given(_) => (0, [0; 2]),
        };
        Self { drawn, first_key, second_key, max_iterations: job.max_iterations as f32, ..Self::default() }
    }
}

/// Round trips to the device, and the bytes that they carried both ways.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    pub trips: u64,
    pub bytes: u64,
}

struct Buffers {
    run: Buffer,
    orders: Buffer,
    results: Buffer,
    counters: Buffer,
    readback: Buffer,
    bindings: wgpu::BindGroup,
}

type Mapped = Receiver<Result<(), wgpu::BufferAsyncError>>;

pub struct Channel<'a> {
    pub kernel: &'a Kernel,
    pub slots: usize,
    buffers: Buffers,
    stamp: u32,
    in_flight: Option<(Option<wgpu::SubmissionIndex>, Mapped, u64)>,
}

/// What came back.
pub struct Reply<'a> {
    pub counters: [u32; COUNTER_WORDS],
    pub results: &'a [u32],
    /// What an entry that ran to its end has written.
    pub stamp: u32,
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
                        return Ok(Self { kernel, slots, buffers, stamp: 0, in_flight: None });
                    }
                    None if slots == 8 => return Err(kernel.device.error("is out of memory")),
                    None => slots = (slots / 2).next_multiple_of(8),
                }
            }
        })
    }

    /// Starts the kernel on `orders`. The first `result_words` words of its results come back.
    pub fn send(&mut self, run: Run, orders: &[u32], result_words: usize) -> Result<()> {
        let Kernel { device, pipeline, shape, traffic, .. } = self.kernel;
        self.stamp = self.stamp.wrapping_add(STAMP_STRIDE);
        let mut uniforms = encase::DynamicUniformBuffer::new_with_alignment(Vec::new(), RUN_STRIDE as u64);
        for part in 0..shape.parts as u32 {
            let run = Run { part, stamp: self.stamp, canary: CANARY, infinity: f32::INFINITY.to_bits(), ..run };
            uniforms.write(&run).expect("a vector grows as needed");
        }
        let mut workgroups = run.entries.div_ceil((shape.workgroup / shape.team) as u32);
        match (device.fault, device.submissions.fetch_add(1, Relaxed) + 1) {
            (Fault::Lost(at), now) if at == now => device.raw.destroy(),
            (Fault::Killed(at), now) if at == now => workgroups = 0,
            (Fault::Truncated(at), now) if at == now => workgroups /= 2,
            _ => {}
        }
        let (buffers, header, body) = (&self.buffers, 4 * COUNTER_WORDS as u64, 4 * result_words as u64);
        let (sender, mapped) = channel();
        let index = device.guard(|| {
            device.queue.write_buffer(&buffers.run, 0, uniforms.as_ref());
            device.queue.write_buffer(&buffers.orders, 0, bytemuck::cast_slice(orders));
            let mut encoder = device.raw.create_command_encoder(&Default::default());
            encoder.clear_buffer(&buffers.counters, 0, None);
            let mut pass = encoder.begin_compute_pass(&Default::default());
            pass.set_pipeline(pipeline);
            for part in 0..shape.parts {
                pass.set_bind_group(0, &buffers.bindings, &[(part * RUN_STRIDE) as u32]);
                pass.dispatch_workgroups(workgroups, 1, 1);
            }
            drop(pass);
            encoder.copy_buffer_to_buffer(&buffers.counters, 0, &buffers.readback, 0, header);
            encoder.copy_buffer_to_buffer(&buffers.results, 0, &buffers.readback, header, body);
            let index = device.queue.submit([encoder.finish()]);
            buffers.readback.map_async(wgpu::MapMode::Read, ..header + body, move |result| drop(sender.send(result)));
            Ok(index)
        })?;
        self.in_flight = Some((index, mapped, header + body));
        let mut traffic = traffic.lock().unwrap_or_else(PoisonError::into_inner);
        traffic.trips += 1;
        traffic.bytes += (uniforms.as_ref().len() + size_of_val(orders)) as u64 + header + body;
        Ok(())
    }

    /// Waits for what was sent, if anything, and lets `read` look at the reply. `read` returns
    /// whether the reply is whole.
    pub fn receive(&mut self, read: impl FnOnce(Reply) -> bool) -> Result<()> {
        let Some((index, mapped, bytes)) = self.in_flight.take() else { return Ok(()) };
        let (device, readback) = (&self.kernel.device, &self.buffers.readback);
        let failed = |cause: &dyn std::fmt::Display| device.error(&format!("failed: {cause}"));
        let view = device.guard(|| {
            let wait = wgpu::PollType::Wait { submission_index: index, timeout: Some(PATIENCE) };
            // Another thread's poll may have taken the callback, and not yet have called it.
            let mut outcome = mapped.try_recv().ok();
            while outcome.is_none() {
                device.raw.poll(wait.clone()).map_err(|cause| failed(&cause))?;
                outcome = match mapped.recv_timeout(Duration::from_millis(1)) {
                    Err(std::sync::mpsc::RecvTimeoutError::Disconnected) => Some(Err(wgpu::BufferAsyncError)),
                    received => received.ok(),
                };
            }
            outcome.transpose().map_err(|cause| failed(&cause))?;
            readback.get_mapped_range(..bytes).map_err(|cause| failed(&cause))
        })?;
        let (counters, results) = bytemuck::cast_slice(&view).split_at(COUNTER_WORDS);
        let stamp = self.stamp.wrapping_add(CANARY.count_ones() * self.kernel.shape.parts as u32);
        let whole = read(Reply { counters: [counters[0], counters[1]], results, stamp });
        drop(view);
        device.guard(|| {
            readback.unmap();
            let cut_short = "did not finish its work: a watchdog killed it, or its loops were cut short";
            if whole { Ok(()) } else { Err(device.error(cut_short)) }
        })
    }
}

impl Drop for Channel<'_> {
    /// Exiting while the driver still works can crash it.
    fn drop(&mut self) {
        drop(self.receive(|_| true));
    }
}

impl Buffers {
    fn new(kernel: &Kernel, slots: usize, words: usize) -> Option<Self> {
        let (device, storage) = (&kernel.device, BufferUsages::STORAGE);
        let run = device.buffer(kernel.shape.parts * RUN_STRIDE / 4, BufferUsages::UNIFORM | BufferUsages::COPY_DST)?;
        let cells = device.buffer(kernel.shape.cell_words(slots), storage)?;
        let orders = device.buffer(slots * words, storage | BufferUsages::COPY_DST)?;
        let results = device.buffer(slots * words, storage | BufferUsages::COPY_SRC)?;
        let counters = device.buffer(COUNTER_WORDS, storage | BufferUsages::COPY_SRC | BufferUsages::COPY_DST)?;
        let readback = device.buffer(COUNTER_WORDS + slots * words, BufferUsages::MAP_READ | BufferUsages::COPY_DST)?;
        let one_run = wgpu::BufferBinding { buffer: &run, offset: 0, size: wgpu::BufferSize::new(RUN_STRIDE as u64) };
        let others = [&kernel.data, &orders, &results, &cells, &counters].map(Buffer::as_entire_binding);
        let resources = [wgpu::BindingResource::Buffer(one_run)].into_iter().chain(others);
        let entries: Vec<_> =
            (0..).zip(resources).map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource }).collect();
        let bindings = device.raw.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &kernel.layout,
            entries: &entries,
        });
        Some(Self { run, orders, results, counters, readback, bindings })
    }
}

/// The word for `value`.
pub fn to_word(value: f64) -> u32 {
    (value as f32).to_bits()
}

pub fn from_word(word: u32) -> f64 {
    f32::from_bits(word).into()
}
