//! The lockstep solver, written once for the CPU core and the GPU.
//!
//! Each round the engine evaluates every live start's trial point, and the host decides for all of
//! them. A finished start is masked out at once, and its slot goes to the next start.

use crate::engine::{Engine, Passed};
use crate::error::Result;
use crate::method::{self, Command, Mask, Method, Outcome, Real, Record, Report, Settings, State, Status};
use crate::population::{Batch, Desk, End, Ticket};
use crate::simd::{LANES, Lanes, Simd, Which, set_bits};

/// A group's values are evaluated again, without gradients, if this many of its trials failed.
const WORTH_SCREENING: u32 = 4;

pub struct Lockstep<'a, S: Simd> {
    simd: S,
    settings: Settings,
    max_iterations: f64,
    engine: Box<dyn Engine<S> + 'a>,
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
    screened: Vec<usize>,
    values: Vec<[Lanes<S>; 2]>,
    busy: bool,
}

impl<'a, S: Simd> Lockstep<'a, S> {
    pub fn new(simd: S, settings: Settings, max_iterations: u32, engine: Box<dyn Engine<S> + 'a>) -> Self {
        let (groups, zero) = (engine.groups(), Lanes::splat(simd, 0.0));
        Self {
            simd,
            settings,
            max_iterations: max_iterations.into(),
            engine,
            states: vec![State::filled(zero); groups],
            reports: vec![Report::filled(zero); groups],
            commands: vec![Command::filled(zero); groups],
            live: vec![0; groups],
            reporting: vec![0; groups],
            tickets: vec![Ticket::default(); groups * LANES],
            outcomes: vec![Outcome::filled(zero); groups],
            finished: vec![0; groups],
            screened: vec![],
            values: vec![[zero; 2]; groups],
            busy: false,
        }
    }

    /// Halves the steps that the values alone reject, until few are left. A start takes the same
    /// trials whether or not its group is screened, so its neighbours do not affect it.
    fn screen(&mut self, method: impl Fn() -> Method) {
        let Some(screen) = self.engine.screen() else { return };
        self.screened.clear();
        self.screened.extend((0..self.live.len()).filter(|&group| self.live[group] != 0));
        let groups = self.screened.len();
        loop {
            screen.values(&self.screened, &mut self.values);
            let mut kept = 0;
            self.simd.vectorize(
                #[inline(always)]
                || {
                    // Only the CPU core screens; saying so spares the test its branches.
                    let settings = Settings { method: method(), single: false, ..self.settings };
                    for index in 0..self.screened.len() {
                        let group = self.screened[index];
                        let (state, live) = (&mut self.states[group], self.live[group]);
                        let failed = method::fails_on_values(&settings, state, self.values[group]);
                        let failed = (failed & state.evaluations.gt(0.0)).bits() & live;
                        let worthwhile = failed.count_ones() >= WORTH_SCREENING.min(live.count_ones());
                        method::halve(state, Which::from_bits(self.simd, if worthwhile { failed } else { 0 }));
                        self.commands[group].step = state.step;
                        self.screened[kept] = group;
                        kept += usize::from(worthwhile);
                    }
                },
            );
            self.screened.truncate(kept);
            if 2 * kept <= groups {
                // A pass over few groups is mostly overhead, so they join the next round's instead.
                for &group in &self.screened {
                    self.commands[group].accept = Lanes::splat(self.simd, 0.0);
                    self.reporting[group] = 0;
                }
                return screen.narrow(&self.reporting);
            }
            screen.retry(&self.screened, &self.commands);
        }
    }

    /// `method` gives a constant, so that each method is compiled without the others' branches.
    fn decide_by<const SCALED: bool>(&mut self, method: impl Fn(Settings) -> Settings) {
        let Self { simd, settings, max_iterations, .. } = *self;
        let groups = self.reporting.iter().zip(&mut self.states).zip(&self.reports).zip(&mut self.commands);
        let groups = groups.zip(&mut self.outcomes).enumerate();
        simd.vectorize(
            #[inline(always)]
            || {
                let (settings, max_iterations) = (method(settings), Lanes::splat(simd, max_iterations));
                for (group, ((((&live, state), report), command), outcome)) in groups {
                    if live == 0 {
                        continue;
                    }
                    let mut overruled = 0;
                    if settings.single
                        && settings.screens()
                        && let Some(passed) = self.engine.passed(group)
                    {
                        overruled = follow(&settings, state, &passed);
                    }
                    let before = (overruled != 0).then(|| Box::new(*state));
                    (*command, *outcome) = method::decide::<_, SCALED>(&settings, max_iterations, state, report);
                    if let Some(mut before) = before {
                        // The reports of these lanes are of a step that they must not take yet.
                        restore(state, &mut before, overruled);
                        for lane in set_bits(overruled) {
                            (command.accept[lane], command.step[lane]) = (0.0, state.step[lane]);
                            outcome.status[lane] = 0.0;
                        }
                        self.engine.insist(group, overruled);
                    }
                    self.finished[group] = outcome.status.gt(0.0).bits() & live;
                }
            },
        );
    }

    /// Returns whether any start finished.
    fn retire(&mut self, desk: &mut Desk) -> bool {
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
                self.engine.retire(slot, outcome.at_trial[lane] > 0.0, self.tickets[slot], end, desk);
            }
        }
        any
    }

    fn refill(&mut self, desk: &mut Desk) {
        for group in 0..self.live.len() {
            for lane in set_bits(!self.live[group]) {
                let Some((ticket, start)) = desk.take() else { return };
                self.live[group] |= 1 << lane;
                self.tickets[group * LANES + lane] = ticket;
                self.engine.load(group * LANES + lane, start);
                // Accepting with no step makes the start the current point, and evaluates it.
                let (state, command) = (&mut self.states[group], &mut self.commands[group]);
                (state.evaluations[lane], state.iterations[lane], state.step[lane]) = (0.0, 0.0, 0.0);
                (command.accept[lane], command.step[lane], command.reach[0][lane]) = (1.0, 0.0, 0.0);
            }
        }
    }
}

/// Applies the Armijo test to each step that the engine passed over, and halves where it fails.
/// Returns the lanes in which the engine went too far.
#[inline(always)]
fn follow<S: Simd>(settings: &Settings, state: &mut State<Lanes<S>>, passed: &Passed<S>) -> u8 {
    let mut remaining = passed.counts;
    let mut failed = remaining.gt(0.0);
    for &values in passed.values {
        failed = failed & remaining.gt(0.0) & method::fails_on_values(settings, state, values);
        method::halve(state, failed);
        remaining = remaining - failed.flag();
    }
    remaining.gt(0.0).bits()
}

/// Gives `lanes` the state that they had `before`.
#[cold]
fn restore<S: Simd>(state: &mut State<Lanes<S>>, before: &mut State<Lanes<S>>, lanes: u8) {
    let mut old = Vec::new();
    before.each(|numbers| old.push(*numbers));
    let mut old = old.iter();
    state.each(|numbers| {
        old.next().into_iter().for_each(|old| set_bits(lanes).for_each(|lane| numbers[lane] = old[lane]))
    });
}

impl<S: Simd> Batch<'_> for Lockstep<'_, S> {
    fn advance(&mut self, desk: &mut Desk) -> Result<bool> {
        let mut retired = false;
        if self.busy {
            self.reporting.copy_from_slice(&self.live);
            match self.settings.method {
                Method::Classic => self.screen(|| Method::Classic),
                Method::Sd => self.screen(|| Method::Sd),
                Method::Sfrcg | Method::Fr => {}
            }
            self.engine.collect(&mut self.reports, desk)?;
            match (self.settings.method, self.settings.single, self.settings.bounded) {
                (Method::Sfrcg, _, false) => {
                    self.decide_by::<true>(|all| Settings { method: Method::Sfrcg, bounded: false, ..all })
                }
                (Method::Sfrcg, _, true) => {
                    self.decide_by::<true>(|all| Settings { method: Method::Sfrcg, bounded: true, ..all })
                }
                (Method::Classic, false, _) => {
                    self.decide_by::<false>(|all| Settings { method: Method::Classic, single: false, ..all })
                }
                (Method::Classic, true, _) => {
                    self.decide_by::<false>(|all| Settings { method: Method::Classic, single: true, ..all })
                }
                _ => self.decide_by::<false>(|all| all),
            }
            retired = self.retire(desk);
        }
        self.refill(desk);
        self.busy = retired || self.live.iter().any(|&live| live != 0);
        if self.busy {
            self.engine.submit(&self.commands, &self.live)?;
        }
        Ok(self.busy)
    }
}
