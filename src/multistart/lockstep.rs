//! The lockstep solver, written once for the CPU core and the GPU.
//!
//! Each round the engine evaluates every live start's trial point, and the host decides for all of
//! them. A finished start is masked out at once, and its slot goes to the next start. The host
//! decides in the precision that the engine reports in.

use std::ops::Range;

use super::screening::{self, Round, Screener};
use crate::error::Result;
use crate::method::{
    self, Command, Mask, Method, Outcome, Record, Report, Settings, State, Status,
};
use crate::population::shortcut::{Halving, Shortcut};
use crate::population::{Batch, End, Ticket, WorkQueue};
use crate::simd::{LANES, Packed, Simd, prefetch, set_bits};

pub struct Lockstep<'a, N: Packed> {
    simd: N::Simd,
    settings: Settings,
    max_iterations: f64,
    /// A start that has had this many evaluations ends at its next step, as if it had run out of steps.
    straggler_limit: Option<f64>,
    engine: Box<dyn Halving<N> + 'a>,
    /// For each group: its state, a bit for each lane that holds a start, and those starts' tickets.
    states: Vec<State<N>>,
    live: Vec<u8>,
    tickets: Vec<Ticket>,
    /// For each group of the engine's block that is being decided.
    reports: Vec<Report<N>>,
    commands: Vec<Command<N>>,
    outcomes: Vec<Outcome<N>>,
    /// A bit for each of its lanes that reports this round, and for each whose start then finished.
    reporting: Vec<u8>,
    finished: Vec<u8>,
    screener: Screener<N>,
    busy: bool,
}

impl<'a, N: Packed> Lockstep<'a, N> {
    pub fn new(
        simd: N::Simd,
        settings: Settings,
        max_iterations: u32,
        straggler_limit: Option<u32>,
        engine: Box<dyn Halving<N> + 'a>,
    ) -> Self {
        let (groups, block) = (engine.groups(), engine.block());
        let zero = N::filled(simd, 0.0);
        Self {
            simd,
            settings,
            max_iterations: max_iterations.into(),
            straggler_limit: straggler_limit.map(f64::from),
            engine,
            states: vec![State::filled(zero); groups],
            reports: vec![Report::filled(zero); block],
            commands: vec![Command::filled(zero); block],
            live: vec![0; groups],
            reporting: vec![0; block],
            tickets: vec![Ticket::default(); groups * LANES],
            outcomes: vec![Outcome::filled(zero); block],
            finished: vec![0; block],
            screener: Screener::new(simd, block),
            busy: false,
        }
    }

    /// An engine that screens has only one block.
    fn screen(&mut self) {
        if self.settings.screens()
            && let Shortcut::Screen(engine) = self.engine.shortcut()
        {
            let round = Round {
                states: &mut self.states,
                commands: &mut self.commands,
                reporting: &mut self.reporting,
            };
            self.screener.screen(self.settings, engine, round);
        }
    }

    /// Decides for every group that reports. The common cases state their settings as constants, so
    /// that each is compiled without the others' branches.
    fn decide(&mut self, first: usize) {
        use Method::{Classic, Sfrcg};
        let Settings {
            method,
            single,
            bounded,
            ..
        } = self.settings;
        match method {
            Sfrcg if bounded => self.decide_by::<true>(first, |all| Settings {
                method: Sfrcg,
                bounded: true,
                ..all
            }),
            Sfrcg => self.decide_by::<true>(first, |all| Settings {
                method: Sfrcg,
                bounded: false,
                ..all
            }),
            Classic if single => self.decide_by::<false>(first, |all| Settings {
                method: Classic,
                single: true,
                ..all
            }),
            Classic => self.decide_by::<false>(first, |all| Settings {
                method: Classic,
                single: false,
                ..all
            }),
            _ => self.decide_by::<false>(first, |all| all),
        }
    }

    fn decide_by<const SCALED: bool>(&mut self, first: usize, fix: impl Fn(Settings) -> Settings) {
        let Self {
            simd,
            settings,
            max_iterations,
            straggler_limit,
            ..
        } = *self;
        let mut shortcut = self.engine.shortcut();
        let states = &mut self.states[first..];
        let (states, later) = states.split_at_mut(self.reporting.len().min(states.len()));
        let groups = (first..).zip(&self.reporting).zip(states);
        let groups = groups.zip(&self.reports).zip(&mut self.commands);
        let groups = groups.zip(&mut self.outcomes).zip(&mut self.finished);
        simd.vectorize(
            #[inline(always)]
            || {
                let settings = fix(settings);
                let max_iterations = N::filled(simd, max_iterations);
                // Only a GPU looks ahead, and it computes in f32.
                let mut looker = match &mut shortcut {
                    Shortcut::LookAhead(engine) if settings.single && settings.screens() => {
                        Some(engine)
                    }
                    _ => None,
                };
                for ((((((group, &live), state), report), command), outcome), finished) in groups {
                    if live == 0 {
                        continue;
                    }
                    // The next block's states arrive while this one's are decided.
                    if let Some(state) = later.get(group - first) {
                        prefetch(state);
                    }
                    let max_iterations = match straggler_limit {
                        Some(limit) => state.evaluations.ge(limit).pick(0.0, max_iterations),
                        None => max_iterations,
                    };
                    let mut overshoot = None;
                    if let Some(engine) = &looker
                        && let Some(passed) = engine.passed(group)
                    {
                        overshoot = screening::follow(&settings, state, &passed);
                    }
                    (*command, *outcome) =
                        method::decide::<_, SCALED>(&settings, max_iterations, state, report);
                    if let Some(mut overshoot) = overshoot
                        && let Some(engine) = &mut looker
                    {
                        overshoot.undo(state, command, outcome);
                        engine.insist(group, overshoot.lanes);
                    }
                    *finished = N::bits(outcome.status.gt(0.0)) & live;
                }
            },
        );
    }

    /// Returns whether any start finished.
    fn retire(&mut self, block: Range<usize>, queue: &mut WorkQueue) -> bool {
        let mut any = false;
        for ((group, outcome), finished) in block.zip(&self.outcomes).zip(&mut self.finished) {
            let lanes = std::mem::take(finished);
            any |= lanes != 0;
            self.live[group] &= !lanes;
            for lane in set_bits(lanes) {
                let end = End {
                    value: [outcome.value[0].get(lane), outcome.value[1].get(lane)],
                    status: Status::from_code(outcome.status.get(lane) as u8),
                    iterations: outcome.iterations.get(lane) as u32,
                    evaluations: outcome.evaluations.get(lane) as u32,
                };
                let slot = group * LANES + lane;
                self.engine.retire(
                    slot,
                    outcome.at_trial.get(lane) > 0.0,
                    self.tickets[slot],
                    end,
                    queue,
                );
            }
        }
        any
    }

    /// Decisions read a state in an order that the processor cannot foresee, and would wait for each number
    /// of a batch that is larger than the cache. Read in order, the numbers arrive together.
    fn fetch_states(&mut self, block: Range<usize>) {
        let states = self.states[block].iter_mut().zip(&self.reporting);
        let mut bits = 0;
        for (state, _) in states.filter(|(_, live)| **live != 0) {
            state.each(|numbers| bits ^= numbers.get(0).to_bits());
        }
        std::hint::black_box(bits);
    }

    /// Once no starts are left to refill with, the live ones thin out, and a group costs the same however few
    /// it holds. This empties the block's last groups into the vacant lanes of its first.
    fn compact(&mut self, block: Range<usize>) {
        let first = block.start * LANES;
        for last in block.clone().rev() {
            let vacant = self.live[block.start..last]
                .iter()
                .map(|live| live.count_zeros());
            if vacant.sum::<u32>() < self.live[last].count_ones() {
                return;
            }
            for from in set_bits(self.live[last]).map(|lane| last * LANES + lane) {
                let is_vacant = |&slot: &usize| self.live[slot / LANES] >> (slot % LANES) & 1 == 0;
                let to = (first..)
                    .find(is_vacant)
                    .expect("the vacant lanes were counted");
                if !self.engine.swap_slots([from, to]) {
                    return;
                }
                copy_lane(&mut self.states, from, to);
                copy_lane(&mut self.commands, from - first, to - first);
                self.tickets[to] = self.tickets[from];
                self.live[last] &= !(1 << (from % LANES));
                self.live[to / LANES] |= 1 << (to % LANES);
            }
        }
    }

    fn refill(&mut self, block: Range<usize>, queue: &mut WorkQueue) {
        for (group, command) in block.zip(&mut self.commands) {
            for lane in set_bits(!self.live[group]) {
                let Some((ticket, start)) = queue.take() else {
                    return;
                };
                self.live[group] |= 1 << lane;
                self.tickets[group * LANES + lane] = ticket;
                self.engine.load(group * LANES + lane, start);
                // Accepting with no step makes the start the current point, and evaluates it.
                let state = &mut self.states[group];
                state.evaluations.put(lane, 0.0);
                state.iterations.put(lane, 0.0);
                state.step.put(lane, 0.0);
                command.accept.put(lane, 1.0);
                command.step.put(lane, 0.0);
                command.reach[0].put(lane, 0.0);
            }
        }
    }
}

/// Copies a lane of one record to a lane of another.
fn copy_lane<N: Packed, T: Record<N>>(records: &mut [T], from: usize, to: usize) {
    let mut numbers = Vec::with_capacity(2 * T::FIELDS.len());
    records[from / LANES].each(|lanes| numbers.push(lanes.get(from % LANES)));
    let mut numbers = numbers.into_iter();
    records[to / LANES].each(|lanes| lanes.put(to % LANES, numbers.next().unwrap_or_default()));
}

impl<N: Packed> Batch<'_> for Lockstep<'_, N> {
    fn advance(&mut self, queue: &mut WorkQueue) -> Result<bool> {
        let (groups, size) = (self.live.len(), self.reports.len());
        let was_busy = std::mem::take(&mut self.busy);
        for first in (0..groups).step_by(size) {
            let block = first..groups.min(first + size);
            let mut retired = false;
            if was_busy {
                self.reporting[..block.len()].copy_from_slice(&self.live[block.clone()]);
                self.screen();
                self.engine.collect(first, &mut self.reports)?;
                if size < groups {
                    self.fetch_states(block.clone());
                }
                self.decide(first);
                retired = self.retire(block.clone(), queue);
            }
            self.refill(block.clone(), queue);
            if retired && size < groups {
                self.compact(block.clone());
            }
            let live = &self.live[block];
            if retired || live.iter().any(|&live| live != 0) {
                self.busy = true;
                self.engine.submit(first, &self.commands, live)?;
            }
        }
        self.engine.send(queue)?;
        Ok(self.busy)
    }

    fn wind_down(&mut self) {
        self.max_iterations = 0.0;
    }
}
