//! The host's side of the shortcuts in [`crate::halving`].

use crate::method::{self, Command, Mask, Method, Outcome, Real, Record, Settings, State};
use crate::population::shortcut::{Passed, Screen};
use crate::simd::{Lanes, Simd, Which, set_bits};

/// A group's values are evaluated again, without gradients, if this many of its trials failed.
const WORTH_SCREENING: u32 = 4;

/// The part of a batch that screening changes. Each slice has an entry for each group.
pub struct Round<'a, S: Simd> {
    pub states: &'a mut [State<Lanes<S>>],
    pub commands: &'a mut [Command<Lanes<S>>],
    /// A bit for each live lane. Screening clears the groups that it puts off to the next round.
    pub reporting: &'a mut [u8],
}

pub struct Screener<S: Simd> {
    simd: S,
    /// The groups that are still halving.
    halving: Vec<usize>,
    values: Vec<[Lanes<S>; 2]>,
}

impl<S: Simd> Screener<S> {
    pub fn new(simd: S, groups: usize) -> Self {
        Self {
            simd,
            halving: vec![],
            values: vec![[Lanes::splat(simd, 0.0); 2]; groups],
        }
    }

    /// Halves the steps that the values alone reject, until few are left. A start takes the same
    /// trials whether or not its group is screened, so its neighbours do not affect it.
    pub fn screen(&mut self, settings: Settings, engine: &mut dyn Screen<S>, mut round: Round<S>) {
        self.halving.clear();
        self.halving
            .extend((0..round.reporting.len()).filter(|&group| round.reporting[group] != 0));
        let groups = self.halving.len();
        loop {
            engine.values(&self.halving, &mut self.values);
            // Each closure gives constants, which spare the test its branches. Only the CPU core
            // screens, so the numbers are never f32.
            if settings.method == Method::Sd {
                self.halve(&mut round, || Settings {
                    method: Method::Sd,
                    single: false,
                    ..settings
                });
            } else {
                self.halve(&mut round, || Settings {
                    method: Method::Classic,
                    single: false,
                    ..settings
                });
            }
            if 2 * self.halving.len() <= groups {
                break;
            }
            engine.retry(&self.halving, round.commands);
        }
        // A pass over few groups is mostly overhead, so they join the next round's instead.
        for &group in &self.halving {
            round.commands[group].accept = Lanes::splat(self.simd, 0.0);
            round.reporting[group] = 0;
        }
        engine.narrow(round.reporting);
    }

    /// Halves in the groups where enough trials fail, and keeps only those groups.
    fn halve(&mut self, round: &mut Round<S>, settings: impl Fn() -> Settings) {
        let mut kept = 0;
        self.simd.vectorize(
            #[inline(always)]
            || {
                let settings = settings();
                for index in 0..self.halving.len() {
                    let group = self.halving[index];
                    let state = &mut round.states[group];
                    let live = round.reporting[group];
                    let failed = method::fails_on_values(&settings, state, self.values[group]);
                    let failed = (failed & state.evaluations.gt(0.0)).bits() & live;
                    let worthwhile = failed.count_ones() >= WORTH_SCREENING.min(live.count_ones());
                    let halved = if worthwhile { failed } else { 0 };
                    method::halve(state, Which::from_bits(self.simd, halved));
                    round.commands[group].step = state.step;
                    // Without a branch, since which groups go on is hard to predict.
                    self.halving[kept] = group;
                    kept += usize::from(worthwhile);
                }
            },
        );
        self.halving.truncate(kept);
    }
}

/// The lanes in which an engine looked too far ahead: their reports are of a step that they must
/// not take yet.
pub struct Overshoot<S: Simd> {
    pub lanes: u8,
    /// The group's state before it decided on those reports.
    before: State<Lanes<S>>,
}

/// Applies the Armijo test to each step that the engine passed over, and halves where it fails.
#[inline(always)]
pub fn follow<S: Simd>(
    settings: &Settings,
    state: &mut State<Lanes<S>>,
    passed: &Passed<S>,
) -> Option<Box<Overshoot<S>>> {
    let mut remaining = passed.counts;
    let mut failed = remaining.gt(0.0);
    for &values in passed.values {
        failed = failed & remaining.gt(0.0) & method::fails_on_values(settings, state, values);
        method::halve(state, failed);
        remaining = remaining - failed.flag();
    }
    let lanes = remaining.gt(0.0).bits();
    // Boxed, because it is rare and a state is large.
    (lanes != 0).then(|| {
        Box::new(Overshoot {
            lanes,
            before: *state,
        })
    })
}

impl<S: Simd> Overshoot<S> {
    /// Takes back what was decided in these lanes, and asks for the step that they should have had.
    #[cold]
    pub fn undo(
        &mut self,
        state: &mut State<Lanes<S>>,
        command: &mut Command<Lanes<S>>,
        outcome: &mut Outcome<Lanes<S>>,
    ) {
        let mut old_numbers = Vec::new();
        self.before.each(|numbers| old_numbers.push(*numbers));
        let mut old_numbers = old_numbers.iter();
        state.each(|numbers| {
            let old = old_numbers
                .next()
                .expect("both states have the same fields");
            for lane in set_bits(self.lanes) {
                numbers[lane] = old[lane];
            }
        });
        for lane in set_bits(self.lanes) {
            command.accept[lane] = 0.0;
            command.step[lane] = state.step[lane];
            outcome.status[lane] = 0.0;
        }
    }
}
