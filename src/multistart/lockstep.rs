//! The lockstep solver, written once for the CPU core and the GPU.
//!
//! Each round the engine evaluates every live start's trial point, and the host decides for all of
//! them. A finished start is masked out at once, and its slot goes to the next start.

use super::screening::{self, Round, Screener};
use crate::error::Result;
use crate::method::{
    self, Command, Mask, Method, Outcome, Real, Record, Report, Settings, State, Status,
};
use crate::population::shortcut::{Halving, Shortcut};
use crate::population::{Batch, End, Ticket, WorkQueue};
use crate::simd::{LANES, Lanes, Simd, prefetch, set_bits};

/// A batch of more groups than this does not stay in the cache between rounds. Decisions read a group's
/// numbers in an order that the processor cannot foresee, so they are then asked for this far ahead.
const CACHED_GROUPS: usize = 256;
const PREFETCH_GROUPS: usize = 2;

pub struct Lockstep<'a, S: Simd> {
    simd: S,
    settings: Settings,
    max_iterations: f64,
    /// A start that has had this many evaluations ends at its next step, as if it had run out of steps.
    straggler_limit: Option<f64>,
    engine: Box<dyn Halving<S> + 'a>,
    states: Vec<State<Lanes<S>>>,
    reports: Vec<Report<Lanes<S>>>,
    commands: Vec<Command<Lanes<S>>>,
    /// A bit for each lane that holds a start.
    live: Vec<u8>,
    /// The same, for the groups that report this round.
    reporting: Vec<u8>,
    tickets: Vec<Ticket>,
    outcomes: Vec<Outcome<Lanes<S>>>,
    /// A bit for each lane whose start finished this round.
    finished: Vec<u8>,
    screener: Screener<S>,
    busy: bool,
}

impl<'a, S: Simd> Lockstep<'a, S> {
    pub fn new(
        simd: S,
        settings: Settings,
        max_iterations: u32,
        straggler_limit: Option<u32>,
        engine: Box<dyn Halving<S> + 'a>,
    ) -> Self {
        let groups = engine.groups();
        let zero = Lanes::splat(simd, 0.0);
        Self {
            simd,
            settings,
            max_iterations: max_iterations.into(),
            straggler_limit: straggler_limit.map(f64::from),
            engine,
            states: vec![State::filled(zero); groups],
            reports: vec![Report::filled(zero); groups],
            commands: vec![Command::filled(zero); groups],
            live: vec![0; groups],
            reporting: vec![0; groups],
            tickets: vec![Ticket::default(); groups * LANES],
            outcomes: vec![Outcome::filled(zero); groups],
            finished: vec![0; groups],
            screener: Screener::new(simd, groups),
            busy: false,
        }
    }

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
    fn decide(&mut self) {
        use Method::{Classic, Sfrcg};
        let Settings {
            method,
            single,
            bounded,
            ..
        } = self.settings;
        match method {
            Sfrcg if bounded => self.decide_by::<true>(|all| Settings {
                method: Sfrcg,
                bounded: true,
                ..all
            }),
            Sfrcg => self.decide_by::<true>(|all| Settings {
                method: Sfrcg,
                bounded: false,
                ..all
            }),
            Classic if single => self.decide_by::<false>(|all| Settings {
                method: Classic,
                single: true,
                ..all
            }),
            Classic => self.decide_by::<false>(|all| Settings {
                method: Classic,
                single: false,
                ..all
            }),
            _ => self.decide_by::<false>(|all| all),
        }
    }

    fn decide_by<const SCALED: bool>(&mut self, fix: impl Fn(Settings) -> Settings) {
        let Self {
            simd,
            settings,
            max_iterations,
            straggler_limit,
            ..
        } = *self;
        let mut shortcut = self.engine.shortcut();
        let is_cached = self.reporting.len() <= CACHED_GROUPS;
        simd.vectorize(
            #[inline(always)]
            || {
                let settings = fix(settings);
                let max_iterations = Lanes::splat(simd, max_iterations);
                // Only a GPU looks ahead, and it computes in f32.
                let mut looker = match &mut shortcut {
                    Shortcut::LookAhead(engine) if settings.single && settings.screens() => {
                        Some(engine)
                    }
                    _ => None,
                };
                for (group, &live) in self.reporting.iter().enumerate() {
                    let ahead = group + PREFETCH_GROUPS;
                    if !is_cached && self.reporting.get(ahead).is_some_and(|&live| live != 0) {
                        prefetch(&self.states[ahead]);
                        prefetch(&self.reports[ahead]);
                        prefetch(&self.commands[ahead]);
                        prefetch(&self.outcomes[ahead]);
                    }
                    if live == 0 {
                        continue;
                    }
                    let (state, report) = (&mut self.states[group], &self.reports[group]);
                    let (command, outcome) = (&mut self.commands[group], &mut self.outcomes[group]);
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
                    self.finished[group] = outcome.status.gt(0.0).bits() & live;
                }
            },
        );
    }

    /// Returns whether any start finished.
    fn retire(&mut self, queue: &mut WorkQueue) -> bool {
        let mut any = false;
        for (group, outcome) in self.outcomes.iter().enumerate() {
            let lanes = std::mem::take(&mut self.finished[group]);
            any |= lanes != 0;
            self.live[group] &= !lanes;
            for lane in set_bits(lanes) {
                let end = End {
                    value: [outcome.value[0][lane], outcome.value[1][lane]],
                    status: Status::from_code(outcome.status[lane] as u8),
                    iterations: outcome.iterations[lane] as u32,
                    evaluations: outcome.evaluations[lane] as u32,
                };
                let slot = group * LANES + lane;
                self.engine.retire(
                    slot,
                    outcome.at_trial[lane] > 0.0,
                    self.tickets[slot],
                    end,
                    queue,
                );
            }
        }
        any
    }

    fn refill(&mut self, queue: &mut WorkQueue) {
        for group in 0..self.live.len() {
            for lane in set_bits(!self.live[group]) {
                let Some((ticket, start)) = queue.take() else {
                    return;
                };
                self.live[group] |= 1 << lane;
                self.tickets[group * LANES + lane] = ticket;
                self.engine.load(group * LANES + lane, start);
                // Accepting with no step makes the start the current point, and evaluates it.
                let state = &mut self.states[group];
                let command = &mut self.commands[group];
                state.evaluations[lane] = 0.0;
                state.iterations[lane] = 0.0;
                state.step[lane] = 0.0;
                command.accept[lane] = 1.0;
                command.step[lane] = 0.0;
                command.reach[0][lane] = 0.0;
            }
        }
    }
}

impl<S: Simd> Batch<'_> for Lockstep<'_, S> {
    fn advance(&mut self, queue: &mut WorkQueue) -> Result<bool> {
        let mut retired = false;
        if self.busy {
            self.reporting.copy_from_slice(&self.live);
            self.screen();
            self.engine.collect(&mut self.reports, queue)?;
            self.decide();
            retired = self.retire(queue);
        }
        self.refill(queue);
        self.busy = retired || self.live.iter().any(|&live| live != 0);
        if self.busy {
            self.engine.submit(&self.commands, &self.live)?;
        }
        Ok(self.busy)
    }

    fn wind_down(&mut self) {
        self.max_iterations = 0.0;
    }
}
