//! The GPU as an engine of the lockstep solver. `shaders/lockstep.wgsl` is the other half.

use std::ops::Range;

use super::compiled::Gpu;
use super::lookahead::Lookahead;
use super::words::{from_word, run_of, source};
use crate::error::Result;
use crate::gpu::device::{Channel, Reply};
use crate::gpu::shader::protocol::{AT_TRIAL, EXACT, LIVE, LOAD, RETIRE, Run, SLOT_SHIFT, Shape};
use crate::method::{Command, Mask, Real, Record, Report};
use crate::population::engine::Engine;
use crate::population::shortcut::{Halving, LookAhead, Passed, Shortcut};
use crate::population::{End, Job, Start, Ticket, WorkQueue};
use crate::simd::{LANES, Packed, Simd, Singles, set_bits};

/// The groups that the host decides for at a time. Their reports and commands then never leave its first
/// cache, however large the batch is.
const BLOCK_GROUPS: usize = 8;

/// What the host must remember of a round's orders to read its reply.
#[derive(Default)]
struct Manifest {
    /// The groups in the round, with their live lanes and those that must come back stamped.
    groups: Vec<(usize, u8, u8)>,
    /// The starts whose points the reply brings.
    leaving: Vec<(Ticket, End)>,
}

/// What happens to a slot that changes hands.
#[derive(Clone, Copy, Default)]
struct Change {
    flags: u32,
    source: u32,
    /// The end's row in the outbox.
    row: u32,
}

pub struct GpuEngine<'a, S: Simd> {
    simd: S,
    /// The reply that is being read, and how many of its groups have been.
    reply: Option<Reply>,
    read: usize,
    channel: Channel<'a>,
    run: Run,
    /// For each of the host's slots, the device's slot that holds its vectors.
    device_slots: Vec<[u32; LANES]>,
    changes: Vec<Change>,
    /// For each group, the lanes that have a change.
    changed: Vec<u8>,
    inbox: Vec<u32>,
    /// Of the round that was sent, and of the one that is being written.
    sent: Manifest,
    next: Manifest,
    orders: Vec<u32>,
    /// The entries among the orders that have work, so that no invocation is spent on the rest.
    roster: Vec<u32>,
    lookahead: Lookahead,
    /// For each group, how many steps its lanes passed over, and where in `values` those lie.
    passed: Vec<(Singles<S>, Range<usize>)>,
    values: Vec<[Singles<S>; 2]>,
    /// For each group, the lanes that must pass over nothing.
    exact: Vec<u8>,
}

impl<'a, S: Simd> GpuEngine<'a, S> {
    pub fn new(simd: S, gpu: &'a Gpu, job: &Job, slots: usize) -> Result<Self> {
        let shape = gpu.descent().shape;
        let channel = Channel::new(
            gpu.descent(),
            slots,
            record_words(&shape, shape.screenings as u32) + 1 + shape.variables,
        )?;
        let changes = vec![Change::default(); channel.slots];
        let changed = vec![0; channel.slots / LANES];
        let group_slots = |group| std::array::from_fn(|lane| (group * LANES + lane) as u32);
        Ok(Self {
            device_slots: (0..changed.len()).map(group_slots).collect(),
            simd,
            reply: None,
            read: 0,
            channel,
            run: run_of(job),
            changes,
            inbox: vec![],
            sent: Manifest::default(),
            next: Manifest::default(),
            orders: vec![],
            roster: vec![],
            lookahead: Lookahead::default(),
            passed: vec![(Singles::filled(simd, 0.0), 0..0); changed.len()],
            values: vec![],
            exact: vec![0; changed.len()],
            changed,
        })
    }

    fn change(&mut self, slot: usize, flags: u32) -> &mut Change {
        self.changed[slot / LANES] |= 1 << (slot % LANES);
        self.changes[slot].flags |= flags;
        &mut self.changes[slot]
    }

    /// Waits for the reply, the first time in a round.
    fn take_reply(&mut self) -> Result<Option<Reply>> {
        match self.reply.take() {
            None => self.channel.reply(),
            reply => Ok(reply),
        }
    }

    /// Notes the steps that a group passed over, if the kernel looks ahead.
    #[inline(always)]
    fn read_passed(&mut self, group: usize, live: u8, rows: &[[u32; LANES]]) {
        let Some((counts, pairs)) = rows.split_first() else {
            return;
        };
        let simd = self.simd;
        let counts = Singles::mask(simd, live).pick(Singles::from_words(simd, counts), 0.0);
        let first = self.values.len();
        for (step, [a, b]) in pairs.as_chunks().0.iter().enumerate() {
            if Singles::bits(counts.gt(step as f64)) == 0 {
                break;
            }
            self.values
                .push([Singles::from_words(simd, a), Singles::from_words(simd, b)]);
        }
        self.passed[group] = (counts, first..self.values.len());
        self.lookahead.watch(counts, live);
    }

    /// Finishes with a reply whose stamps have all been checked.
    fn deliver_ends(&mut self, queue: &mut WorkQueue) -> Result<()> {
        let Some(reply) = self.reply.take() else {
            return Ok(());
        };
        let outbox = &reply.results()[self.run.outbox as usize..];
        let points = outbox.chunks_exact(self.channel.kernel.shape.variables);
        for ((ticket, end), x) in self.sent.leaving.drain(..).zip(points) {
            queue.finish(ticket, end, x.iter().copied().map(from_word));
        }
        self.sent.groups.clear();
        self.read = 0;
        self.channel.release(reply, true)
    }

    #[inline(always)]
    fn write_orders(&mut self, group: usize, mut command: Command<Singles<S>>, live: u8) {
        let words = 1 + self.channel.kernel.shape.command_words;
        let start = self.orders.len();
        self.orders.resize(start + words * LANES, 0);
        let (record, _) = self.orders[start..].as_chunks_mut::<LANES>();
        for (lane, word) in record[0].iter_mut().enumerate() {
            *word = self.device_slots[group][lane] << SLOT_SHIFT | (u32::from(live) >> lane & LIVE);
        }
        let mut rows = record[1..].iter_mut();
        command.each(
            #[inline(always)]
            |numbers| {
                if let Some(row) = rows.next() {
                    *row = numbers.words();
                }
            },
        );
        let changed = std::mem::take(&mut self.changed[group]);
        set_bits(std::mem::take(&mut self.exact[group])).for_each(|lane| record[0][lane] |= EXACT);
        for lane in set_bits(changed) {
            let Change { flags, source, row } =
                std::mem::take(&mut self.changes[group * LANES + lane]);
            record[0][lane] |= flags;
            record[1][lane] = source;
            record[2][lane] = row;
        }
        let first = self.next.groups.len() * LANES;
        self.roster
            .extend(set_bits(live | changed).map(|lane| (first + lane) as u32));
        self.next.groups.push((group, live, live | changed));
    }
}

impl<S: Simd> Engine<Singles<S>> for GpuEngine<'_, S> {
    fn groups(&self) -> usize {
        self.changed.len()
    }

    fn block(&self) -> usize {
        BLOCK_GROUPS
    }

    fn load(&mut self, slot: usize, start: Start) {
        self.change(slot, LOAD).source = source(start, &mut self.inbox);
    }

    fn retire(&mut self, slot: usize, at_trial: bool, ticket: Ticket, end: End, _: &mut WorkQueue) {
        self.change(slot, RETIRE | if at_trial { AT_TRIAL } else { 0 })
            .row = self.next.leaving.len() as u32;
        self.next.leaving.push((ticket, end));
    }

    fn swap_slots(&mut self, [a, b]: [usize; 2]) -> bool {
        self.device_slots.as_flattened_mut().swap(a, b);
        self.changes.swap(a, b);
        for masks in [&mut self.changed, &mut self.exact] {
            let differ = (masks[a / LANES] >> (a % LANES) ^ masks[b / LANES] >> (b % LANES)) & 1;
            for slot in [a, b] {
                masks[slot / LANES] ^= differ << (slot % LANES);
            }
        }
        true
    }

    fn collect(&mut self, first: usize, reports: &mut [Report<Singles<S>>]) -> Result<()> {
        let Some(reply) = self.take_reply()? else {
            return Ok(());
        };
        let shape = self.channel.kernel.shape;
        let words = record_words(&shape, self.run.halvings);
        let rows = reply.results().as_chunks::<LANES>().0;
        let mut unstamped = 0;
        self.values.clear();
        self.simd.vectorize(
            #[inline(always)]
            || {
                while let Some(&(group, live, lanes)) = self.sent.groups.get(self.read)
                    && let Some(report) = reports.get_mut(group - first)
                {
                    let record = &rows[self.read * words..][..words];
                    self.read += 1;
                    for (lane, &stamp) in record[0].iter().enumerate() {
                        unstamped |= lanes & u8::from(stamp != reply.stamp) << lane;
                    }
                    let (own, ahead) = record[1..].split_at(shape.report_words);
                    read_report(self.simd, own, report);
                    self.read_passed(group, live, ahead);
                }
            },
        );
        if unstamped != 0 {
            return self.channel.release(reply, false);
        }
        self.reply = Some(reply);
        Ok(())
    }

    fn submit(
        &mut self,
        first: usize,
        commands: &[Command<Singles<S>>],
        live: &[u8],
    ) -> Result<()> {
        self.simd.vectorize(
            #[inline(always)]
            || {
                for (group, (&live, command)) in (first..).zip(live.iter().zip(commands)) {
                    if live | self.changed[group] != 0 {
                        self.write_orders(group, *command, live);
                    }
                }
            },
        );
        Ok(())
    }

    fn send(&mut self, queue: &mut WorkQueue) -> Result<()> {
        self.deliver_ends(queue)?;
        std::mem::swap(&mut self.sent, &mut self.next);
        if self.sent.groups.is_empty() {
            return Ok(());
        }
        let shape = self.channel.kernel.shape;
        let entries = self.roster.len();
        self.run.halvings = self.lookahead.choose(&shape, entries);
        let outbox = self.sent.groups.len() * LANES * record_words(&shape, self.run.halvings);
        let [roster, inbox] = [0, entries].map(|past| (self.orders.len() + past) as u32);
        self.run = Run {
            entries: entries as u32,
            roster,
            inbox,
            outbox: outbox as u32,
            ..self.run
        };
        self.orders.append(&mut self.roster);
        self.orders.append(&mut self.inbox);
        let result_words = outbox + self.sent.leaving.len() * shape.variables;
        self.channel.send(self.run, &self.orders, result_words)?;
        self.orders.clear();
        Ok(())
    }
}

impl<S: Simd> Halving<Singles<S>> for GpuEngine<'_, S> {
    fn shortcut(&mut self) -> Shortcut<'_, Singles<S>> {
        Shortcut::LookAhead(self)
    }
}

impl<S: Simd> LookAhead<Singles<S>> for GpuEngine<'_, S> {
    fn passed(&self, group: usize) -> Option<Passed<'_, Singles<S>>> {
        let (counts, range) = &self.passed[group];
        (!range.is_empty()).then(|| Passed {
            counts: *counts,
            values: &self.values[range.clone()],
        })
    }

    fn insist(&mut self, group: usize, lanes: u8) {
        self.exact[group] = lanes;
    }
}

/// The words that a slot sends back: a stamp, a report, and any steps that it passed over.
fn record_words(shape: &Shape, halvings: u32) -> usize {
    1 + shape.report_words + shape.screenings.min(1) + 2 * halvings as usize
}

#[inline(always)]
fn read_report<S: Simd>(simd: S, rows: &[[u32; LANES]], report: &mut Report<Singles<S>>) {
    let mut rows = rows.iter();
    report.each(
        #[inline(always)]
        |numbers| {
            if let Some(row) = rows.next() {
                *numbers = Singles::from_words(simd, row);
            }
        },
    );
}
