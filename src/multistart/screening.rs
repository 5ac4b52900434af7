//! The host's side of the shortcuts in [`crate::population::shortcut`].

use crate::method::{self, Command, Mask, Method, Outcome, Record, Settings, State};
use crate::population::shortcut::{Passed, Screen};
use crate::simd::{Packed, Simd, set_bits};

/// A group's values are evaluated again, without gradients, if this many of its trials failed.
const WORTH_SCREENING: u32 = 4;

/// The part of a batch that screening changes. Each slice has an entry for each group.
pub struct Round<'a, N: Packed> {
    pub states: &'a mut [State<N>],
    pub commands: &'a mut [Command<N>],
    /// A bit for each live lane. Screening clears the groups that it puts off to the next round.
    pub reporting: &'a mut [u8],
}

pub struct Screener<N: Packed> {
    simd: N::Simd,
    /// The groups that are still halving.
    halving: Vec<usize>,
    values: Vec<[N; 2]>,
}

impl<N: Packed> Screener<N> {
    pub fn new(simd: N::Simd, groups: usize) -> Self {
        Self {
            simd,
            halving: vec![],
            values: vec![[N::filled(simd, 0.0); 2]; groups],
        }
    }

    /// Halves the steps that the values alone reject, until few are left. A start takes the same
    /// trials whether or not its group is screened, so its neighbours do not affect it.
    pub fn screen(&mut self, settings: Settings, engine: &mut dyn Screen<N>, mut round: Round<N>) {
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
            round.commands[group].accept = N::filled(self.simd, 0.0);
            round.reporting[group] = 0;
        }
        engine.narrow(round.reporting);
    }

    /// Halves in the groups where enough trials fail, and keeps only those groups.
    fn halve(&mut self, round: &mut Round<N>, settings: impl Fn() -> Settings) {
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
                    let failed = N::bits(failed & state.evaluations.gt(0.0)) & live;
                    let worthwhile = failed.count_ones() >= WORTH_SCREENING.min(live.count_ones());
                    let halved = if worthwhile { failed } else { 0 };
                    method::halve(state, N::mask(self.simd, halved));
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
pub struct Overshoot<N: Packed> {
    pub lanes: u8,
    /// The group's state before it decided on those reports.
    before: State<N>,
}

/// Applies the Armijo test to each step that the engine passed over, and halves where it fails.
#[inline(always)]
pub fn follow<N: Packed>(
    settings: &Settings,
    state: &mut State<N>,
    passed: &Passed<N>,
) -> Option<Box<Overshoot<N>>> {
    let mut remaining = passed.counts;
    let mut failed = remaining.gt(0.0);
    for &values in passed.values {
        failed = failed & remaining.gt(0.0) & method::fails_on_values(settings, state, values);
        method::halve(state, failed);
        remaining = remaining - failed.flag();
    }
    let lanes = N::bits(remaining.gt(0.0));
    // Boxed, because it is rare and a state is large.
    (lanes != 0).then(|| {
        Box::new(Overshoot {
            lanes,
            before: *state,
        })
    })
}

impl<N: Packed> Overshoot<N> {
    /// Takes back what was decided in these lanes, and asks for the step that they should have had.
    #[cold]
    pub fn undo(
        &mut self,
        state: &mut State<N>,
        command: &mut Command<N>,
        outcome: &mut Outcome<N>,
    ) {
        let mut old_numbers = Vec::new();
        self.before.each(|numbers| old_numbers.push(*numbers));
        let mut old_numbers = old_numbers.iter();
        state.each(|numbers| {
            let old = old_numbers
                .next()
                .expect("both states have the same fields");
            for lane in set_bits(self.lanes) {
                numbers.put(lane, old.get(lane));
            }
        });
        for lane in set_bits(self.lanes) {
            command.accept.put(lane, 0.0);
            command.step.put(lane, state.step.get(lane));
            outcome.status.put(lane, 0.0);
        }
    }
}
