//! The host's half of the fused engine: it offers starts and collects ends, and decides nothing.
//! `shaders/fused.wgsl` is the other half.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::compiled::Gpu;
use super::words::{from_word, run_of, source};
use crate::error::Result;
use crate::gpu::device::Channel;
use crate::gpu::shader::protocol::{OUTCOME_WORDS, Run, STILL_LIVE};
use crate::method::{Outcome, Record, Status};
use crate::population::{Batch, End, Job, Start, Ticket, WorkQueue};

/// How long a dispatch should take: far below any watchdog's patience.
const DISPATCH_TIME: Duration = Duration::from_millis(40);
/// The most starts on offer for each slot, and the most words that all their ends may need.
const OFFERS_PER_SLOT: usize = 32;
const OFFER_WORDS: usize = 1 << 24;
/// A software adapter has few lanes to fill, and with few slots it spends less on stragglers.
const SOFTWARE_INVOCATIONS: usize = 2048;

pub struct FusedBatch<'a, 'b> {
    channel: Channel<'a>,
    run: Run,
    offers_per_slot: usize,
    /// Every slot, those that hold a start first, so that a workgroup is all busy or all idle.
    slots: Vec<u32>,
    live: usize,
    /// Starts that no slot has taken yet, and how many were taken in the last dispatch.
    waiting: VecDeque<(Ticket, Start<'b>)>,
    taken: usize,
    sent: Instant,
    orders: Vec<u32>,
    inbox: Vec<u32>,
}

impl<'a> FusedBatch<'a, '_> {
    pub fn new(gpu: &'a Gpu, job: &Job, slots: usize) -> Result<Self> {
        let shape = gpu.descent().shape;
        let record = 1 + OUTCOME_WORDS + shape.variables;
        let useful = if gpu.adapter().is_software() {
            SOFTWARE_INVOCATIONS / shape.team
        } else {
            usize::MAX
        };
        let slots = slots.min(useful).min(gpu.descent().most_slots(record));
        let offers_per_slot = (OFFER_WORDS / (slots * record)).clamp(1, OFFERS_PER_SLOT);
        let channel = Channel::new(gpu.descent(), slots, 1 + (1 + offers_per_slot) * record)?;
        Ok(Self {
            run: Run {
                rounds: shape.most_rounds.min(4) as u32,
                ..run_of(job)
            },
            offers_per_slot,
            slots: (0..channel.slots as u32).collect(),
            live: 0,
            waiting: VecDeque::new(),
            taken: 0,
            sent: Instant::now(),
            orders: vec![],
            inbox: vec![],
            channel,
        })
    }

    fn receive(&mut self, queue: &mut WorkQueue) -> Result<()> {
        let shape = self.channel.kernel.shape;
        self.channel.receive(|reply| {
            let [drawn, finished] = reply.counters();
            let (stamps, outbox) = reply.results().split_at(self.run.entries as usize);
            let before = self.live;
            let taken = drawn.min(self.run.offers) as usize;
            self.live = 0;
            for (entry, found) in stamps.iter().enumerate() {
                match found.wrapping_sub(reply.stamp) {
                    0 => continue,
                    STILL_LIVE => self.slots.swap(self.live, entry),
                    _ => return false,
                }
                self.live += 1;
            }
            self.waiting.drain(..taken);
            self.taken = taken;
            let records = outbox.chunks_exact(1 + OUTCOME_WORDS + shape.variables);
            before + taken == self.live + finished as usize
                && records
                    .take(finished as usize)
                    .all(|record| finish(record, queue))
        })?;
        // Results do not depend on how the rounds are divided among dispatches.
        let pace = DISPATCH_TIME.div_duration_f64(self.sent.elapsed()).min(2.0);
        self.run.rounds =
            (f64::from(self.run.rounds) * pace).clamp(1.0, shape.most_rounds as f64) as u32;
        Ok(())
    }
}

/// Hands one end to the queue, unless its record is damaged.
fn finish(record: &[u32], queue: &mut WorkQueue) -> bool {
    let ticket = Ticket(record[0]);
    let mut words = record[1..].iter().copied().map(from_word);
    let mut outcome = Outcome::filled(0.0);
    outcome.each(|number| *number = words.next().unwrap_or_default());
    let iterations = outcome.iterations as u32;
    let evaluations = outcome.evaluations as u32;
    let end = End {
        value: outcome.value,
        status: Status::from_code(outcome.status as u8),
        iterations,
        evaluations,
    };
    let sound = end.status.is_some() && queue.is_out(ticket);
    if sound {
        queue.finish(ticket, end, words);
    }
    sound
}

impl<'b> Batch<'b> for FusedBatch<'_, 'b> {
    fn advance(&mut self, queue: &mut WorkQueue<'b>) -> Result<bool> {
        self.receive(queue)?;
        let shape = self.channel.kernel.shape;
        let slots = self.slots.len();
        let wanted =
            (slots - self.live + 2 * self.taken + slots / 8).min(slots * self.offers_per_slot);
        let more = wanted.saturating_sub(self.waiting.len());
        self.waiting
            .extend(std::iter::from_fn(|| queue.take()).take(more));
        let offers = self.waiting.len();
        let entries = (self.live + offers).min(slots);
        if entries == 0 {
            return Ok(false);
        }
        self.orders.clear();
        self.orders.extend(
            (0..entries).map(|entry| self.slots[entry] << 1 | u32::from(entry < self.live)),
        );
        for &(ticket, start) in &self.waiting {
            self.orders
                .extend([ticket.0, source(start, &mut self.inbox)]);
        }
        let entries = entries as u32;
        let inbox = self.orders.len() as u32;
        self.run = Run {
            entries,
            outbox: entries,
            offers: offers as u32,
            inbox,
            ..self.run
        };
        self.orders.append(&mut self.inbox);
        let outbox = (self.live + offers) * (1 + OUTCOME_WORDS + shape.variables);
        self.sent = Instant::now();
        self.channel
            .send(self.run, &self.orders, entries as usize + outbox)?;
        Ok(true)
    }

    fn wind_down(&mut self) {
        self.run.max_iterations = 0.0;
    }
}
