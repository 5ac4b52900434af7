//! The GPU as an engine of the lockstep solver. `shaders/lockstep.wgsl` is the other half.

use super::channel::{Channel, Run, from_word, to_word};
use super::kernel::Gpu;
use super::lookahead::Lookahead;
use crate::engine::Engine;
use crate::error::Result;
use crate::method::{Command, Record, Report};
use crate::population::{Desk, End, Job, Start, Ticket};
use crate::simd::{LANES, Lanes, Simd, set_bits};

const LIVE: u32 = 1;
const LOAD: u32 = 2;
const RETIRE: u32 = 4;
const AT_TRIAL: u32 = 8;
const SLOT_SHIFT: u32 = 4;
pub const FLAGS: [(&str, u32); 5] =
    [("LIVE", LIVE), ("LOAD", LOAD), ("RETIRE", RETIRE), ("AT_TRIAL", AT_TRIAL), ("SLOT_SHIFT", SLOT_SHIFT)];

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
    channel: Channel<'a>,
    run: Run,
    changes: Vec<Change>,
    /// For each group, the lanes that have a change.
    changed: Vec<u8>,
    inbox: Vec<u32>,
    /// The starts whose points the next reply brings.
    leaving: Vec<(Ticket, End)>,
    /// The groups in this round, with the lanes that must come back stamped.
    sent: Vec<(usize, u8)>,
    orders: Vec<u32>,
    lookahead: Lookahead,
    /// For each group, the values at `run.halvings` halvings of its steps.
    halvings: Vec<[Lanes<S>; 2]>,
}

impl<'a, S: Simd> GpuEngine<'a, S> {
    pub fn new(simd: S, gpu: &'a Gpu, job: &Job, slots: usize) -> Result<Self> {
        let shape = gpu.descent.shape;
        let channel =
            Channel::new(&gpu.descent, slots, 1 + shape.report_words + 2 * shape.screenings + shape.variables)?;
        let (changes, changed) = (vec![Change::default(); channel.slots], vec![0; channel.slots / LANES]);
        Ok(Self {
            simd,
            channel,
            run: Run::of(job),
            changes,
            inbox: vec![],
            leaving: vec![],
            sent: vec![],
            orders: vec![],
            lookahead: Lookahead::default(),
            halvings: vec![[Lanes::splat(simd, 0.0); 2]; changed.len() * shape.screenings],
            changed,
        })
    }

    fn change(&mut self, slot: usize, flags: u32) -> &mut Change {
        self.changed[slot / LANES] |= 1 << (slot % LANES);
        self.changes[slot].flags |= flags;
        &mut self.changes[slot]
    }

    #[inline(always)]
    fn write_orders(&mut self, group: usize, mut command: Command<Lanes<S>>, live: u8) {
        let words = 1 + self.channel.kernel.shape.command_words;
        let start = self.orders.len();
        self.orders.resize(start + words * LANES, 0);
        let (record, _) = self.orders[start..].as_chunks_mut::<LANES>();
        for (lane, word) in record[0].iter_mut().enumerate() {
            *word = ((group * LANES + lane) as u32) << SLOT_SHIFT | (u32::from(live) >> lane & LIVE);
        }
        let mut rows = record[1..].iter_mut();
        command.each(
            #[inline(always)]
            |numbers| {
                for (lane, word) in rows.next().into_iter().flatten().enumerate() {
                    *word = to_word(numbers[lane]);
                }
            },
        );
        let changed = std::mem::take(&mut self.changed[group]);
        self.lookahead.watch(command.accept, command.step, live & !changed);
        for lane in set_bits(changed) {
            let Change { flags, source, row } = std::mem::take(&mut self.changes[group * LANES + lane]);
            record[0][lane] |= flags;
            (record[1][lane], record[2][lane]) = (source, row);
        }
        self.sent.push((group, live | changed));
    }
}

impl<S: Simd> Engine<S> for GpuEngine<'_, S> {
    fn groups(&self) -> usize {
        self.changed.len()
    }

    fn load(&mut self, slot: usize, start: Start) {
        self.change(slot, LOAD).source = source(start, &mut self.inbox);
    }

    fn retire(&mut self, slot: usize, at_trial: bool, ticket: Ticket, end: End, _: &mut Desk) {
        self.change(slot, RETIRE | if at_trial { AT_TRIAL } else { 0 }).row = self.leaving.len() as u32;
        self.leaving.push((ticket, end));
    }

    fn submit(&mut self, commands: &[Command<Lanes<S>>], live: &[u8]) -> Result<()> {
        self.orders.clear();
        self.sent.clear();
        self.simd.vectorize(
            #[inline(always)]
            || {
                for (group, &live) in live.iter().enumerate() {
                    if live | self.changed[group] != 0 {
                        self.write_orders(group, commands[group], live);
                    }
                }
            },
        );
        let (shape, entries) = (self.channel.kernel.shape, self.sent.len() * LANES);
        self.run.halvings = self.lookahead.choose(&shape, entries);
        let outbox = entries * (1 + shape.report_words + 2 * self.run.halvings as usize);
        let run = Run { entries: entries as u32, inbox: self.orders.len() as u32, outbox: outbox as u32, ..self.run };
        self.orders.append(&mut self.inbox);
        self.channel.send(run, &self.orders, outbox + self.leaving.len() * shape.variables)
    }

    fn collect(&mut self, reports: &mut [Report<Lanes<S>>], desk: &mut Desk) -> Result<()> {
        let (simd, shape) = (self.simd, self.channel.kernel.shape);
        let count = self.run.halvings as usize;
        let words = 1 + shape.report_words + 2 * count;
        self.channel.receive(|reply| {
            let (records, outbox) = reply.results.split_at(self.sent.len() * LANES * words);
            let records = records.as_chunks::<LANES>().0.chunks_exact(words);
            let mut unstamped = 0;
            simd.vectorize(
                #[inline(always)]
                || {
                    for (&(group, lanes), record) in self.sent.iter().zip(records) {
                        for (lane, &stamp) in record[0].iter().enumerate() {
                            unstamped |= lanes & u8::from(stamp != reply.stamp) << lane;
                        }
                        let (report, ahead) = record[1..].split_at(shape.report_words);
                        for (numbers, row) in self.halvings[group * count..].as_flattened_mut().iter_mut().zip(ahead) {
                            *numbers = Lanes::from_array(simd, row.map(from_word));
                        }
                        let mut rows = report.iter();
                        reports[group].each(
                            #[inline(always)]
                            |numbers| {
                                if let Some(row) = rows.next() {
                                    *numbers = Lanes::from_array(simd, row.map(from_word));
                                }
                            },
                        );
                    }
                },
            );
            for ((ticket, end), x) in
                self.leaving.drain(..).zip(outbox.chunks_exact(shape.variables)).filter(|_| unstamped == 0)
            {
                desk.finish(ticket, end, x.iter().copied().map(from_word));
            }
            unstamped == 0
        })
    }

    fn halvings(&self, group: usize) -> &[[Lanes<S>; 2]] {
        &self.halvings[group * self.run.halvings as usize..][..self.run.halvings as usize]
    }
}

/// What tells the device where `start` is: its index, or its row in `inbox`, where it is put.
pub fn source(start: Start, inbox: &mut Vec<u32>) -> u32 {
    match start {
        Start::Drawn(_, index) => index,
        Start::Given(x) => {
            inbox.extend(x.iter().copied().map(to_word));
            (inbox.len() / x.len() - 1) as u32
        }
    }
}
