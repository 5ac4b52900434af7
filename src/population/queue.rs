//! Hands out starts to threads, and gathers each chunk's ends.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::{End, Ends, Start, Starts};

const ROW_BITS: u32 = 12;
/// How many bytes of ends may wait for a slow start before them, since ends leave in order.
const WAITING_BYTES: usize = 256 << 20;

/// The starts that no thread has taken yet.
pub struct SharedQueue<'a> {
    starts: Starts<'a>,
    variables: usize,
    chunk: u64,
    window: u64,
    end: u64,
    next: AtomicU64,
    /// The first start whose end has not been passed on.
    pub delivered: AtomicU64,
    /// How many starts have finished, in whatever order.
    pub finished: AtomicU64,
}

impl<'a> SharedQueue<'a> {
    pub fn new(starts: Starts<'a>, range: Range<u64>, variables: usize, threads: usize) -> Self {
        let bytes = size_of::<End>() + 8 * variables;
        let even = (range.end - range.start).div_ceil(16 * threads as u64);
        let chunk = even.min((1 << 18) / bytes as u64).clamp(1, 1 << ROW_BITS);
        let next = range.start.into();
        let delivered = range.start.into();
        let window = (WAITING_BYTES / bytes) as u64;
        Self {
            starts,
            variables,
            chunk,
            window,
            end: range.end,
            next,
            delivered,
            finished: 0.into(),
        }
    }

    pub fn is_drained(&self) -> bool {
        self.next.load(Relaxed) >= self.end
    }

    /// Hands out no more chunks.
    pub fn close(&self) {
        self.next.store(self.end, Relaxed);
    }

    fn claim(&self) -> Option<Range<u64>> {
        let limit = self.end.min(self.delivered.load(Relaxed) + self.window);
        let advance = |next| (next < limit).then_some(next + self.chunk);
        let first = self.next.fetch_update(Relaxed, Relaxed, advance).ok()?;
        Some(first..self.end.min(first + self.chunk))
    }
}

/// Names a start that is in progress.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ticket(pub u32);

/// One thread's chunks in progress.
pub struct WorkQueue<'a> {
    shared: &'a SharedQueue<'a>,
    /// Each chunk, with the number of its starts that have not finished.
    open: Vec<(Ends, usize)>,
    vacant: Vec<usize>,
    /// The tickets of the newest chunk that are still to be handed out.
    unissued: Range<u32>,
    finished: u64,
    complete: Vec<Ends>,
}

impl<'a> WorkQueue<'a> {
    pub fn new(shared: &'a SharedQueue<'a>) -> Self {
        Self {
            shared,
            open: vec![],
            vacant: vec![],
            unissued: 0..0,
            finished: 0,
            complete: vec![],
        }
    }

    #[inline]
    fn locate(ticket: Ticket) -> (usize, usize) {
        (
            (ticket.0 >> ROW_BITS) as usize,
            (ticket.0 & ((1 << ROW_BITS) - 1)) as usize,
        )
    }

    /// The next start, unless there are none left or this thread is too far ahead.
    #[inline]
    pub fn take(&mut self) -> Option<(Ticket, Start<'a>)> {
        if self.unissued.is_empty() {
            self.open_chunk()?;
        }
        let ticket = Ticket(self.unissued.next()?);
        let (chunk, row) = Self::locate(ticket);
        Some((
            ticket,
            self.shared
                .starts
                .get(self.open[chunk].0.first + row as u64, self.shared.variables),
        ))
    }

    /// Hands out no more starts, here or on any other thread.
    pub fn close(&mut self) {
        self.shared.close();
        self.unissued = 0..0;
    }

    fn open_chunk(&mut self) -> Option<()> {
        let range = self.shared.claim()?;
        let count = (range.end - range.start) as usize;
        let chunk = self.vacant.pop().unwrap_or_else(|| {
            self.open.push(Default::default());
            self.open.len() - 1
        });
        self.open[chunk] = (Ends::new(range.start, count, self.shared.variables), count);
        let first = (chunk as u32) << ROW_BITS;
        self.unissued = first..first + count as u32;
        Some(())
    }

    /// Whether `ticket` is one that is out. What a device sends back is checked with this.
    pub fn is_out(&self, ticket: Ticket) -> bool {
        let (chunk, row) = Self::locate(ticket);
        let record = self
            .open
            .get(chunk)
            .and_then(|(ends, _)| ends.records.get(row));
        record.is_some_and(|end| end.status.is_none())
    }

    #[inline]
    pub fn finish(&mut self, ticket: Ticket, end: End, x: impl Iterator<Item = f64>) {
        let (chunk, row) = Self::locate(ticket);
        let (ends, remaining) = &mut self.open[chunk];
        ends.records[row] = end;
        let point = &mut ends.x[row * ends.variables..][..ends.variables];
        point
            .iter_mut()
            .zip(x)
            .for_each(|(place, value)| *place = value);
        self.finished += 1;
        *remaining -= 1;
        if *remaining == 0 {
            self.complete.push(std::mem::take(ends));
            self.vacant.push(chunk);
        }
    }

    /// The chunks completed since the last call. With `all`, the incomplete ones too.
    pub fn hand_in(&mut self, all: bool) -> impl Iterator<Item = Ends> {
        if self.finished >= 64 || all || !self.complete.is_empty() {
            self.shared
                .finished
                .fetch_add(std::mem::take(&mut self.finished), Relaxed);
        }
        if all {
            self.complete.extend(
                self.open
                    .drain(..)
                    .filter(|chunk| chunk.1 > 0)
                    .map(|chunk| chunk.0),
            );
        }
        self.complete.drain(..)
    }
}
