//! The CPU core as an engine of the lockstep solver.

use super::frames::{Core, Frames};
use super::group::{Memory, Vectors, vector_count};
use crate::error::Result;
use crate::method::{Command, Report, Settings, both};
use crate::population::engine::Engine;
use crate::population::shortcut::{Halving, Screen, Shortcut};
use crate::population::{End, Start, Ticket, WorkQueue};
use crate::problem::Domain;
use crate::simd::{LANES, Lanes, Simd};

pub struct CpuEngine<'a, S: Simd> {
    simd: S,
    settings: Settings,
    domain: &'a Domain,
    frames: Frames<'a, S>,
    memories: Vec<Memory<S>>,
    /// The groups of this round that have a live lane.
    active: Vec<usize>,
}

impl<'a, S: Simd> CpuEngine<'a, S> {
    /// An engine with at most `slots` slots, rounded up to whole groups.
    pub fn new(simd: S, core: &'a Core, settings: Settings, slots: usize) -> Self {
        let frames = Frames::new(
            simd,
            core,
            vector_count(&settings) * settings.variables,
            slots,
        );
        let zero = Lanes::splat(simd, 0.0);
        let memories = vec![
            Memory {
                r: [zero; 2],
                step: zero,
                reach: [zero; 2],
                balance: zero
            };
            frames.groups
        ];
        Self {
            simd,
            settings,
            domain: core.problem.domain(),
            frames,
            memories,
            active: vec![],
        }
    }

    #[inline(always)]
    fn vectors(&mut self, group: usize) -> Vectors<'_, S> {
        let spare = self.frames.spare;
        Vectors::new(
            self.frames.frame_mut(group),
            spare,
            &self.settings,
            &mut self.memories[group],
        )
    }

    #[inline(always)]
    fn value(&self, group: usize) -> [Lanes<S>; 2] {
        both!(|i| self.frames.frame(group)[self.frames.objectives[i]])
    }
}

impl<S: Simd> Engine<Lanes<S>> for CpuEngine<'_, S> {
    fn groups(&self) -> usize {
        self.frames.groups
    }

    fn load(&mut self, slot: usize, start: Start) {
        for (j, x) in self.frames.frame_mut(slot / LANES)[..self.settings.variables]
            .iter_mut()
            .enumerate()
        {
            x[slot % LANES] = start.coordinate(self.domain, j);
        }
    }

    fn retire(
        &mut self,
        slot: usize,
        at_trial: bool,
        ticket: Ticket,
        end: End,
        queue: &mut WorkQueue,
    ) {
        let point =
            &self.frames.frame(slot / LANES)[if at_trial { 0 } else { self.frames.spare }..];
        queue.finish(ticket, end, point.iter().map(|x| x[slot % LANES]));
    }

    fn submit(&mut self, _: usize, commands: &[Command<Lanes<S>>], live: &[u8]) -> Result<()> {
        self.narrow(live);
        let settings = self.settings;
        let domain = self.domain;
        self.simd.vectorize(
            #[inline(always)]
            || {
                for index in 0..self.active.len() {
                    let group = self.active[index];
                    let mut vectors = self.vectors(group);
                    let command = commands[group];
                    if settings.scaled() {
                        vectors.advance_scaled(&command, domain, settings.bounded)
                    } else {
                        vectors.advance(&command)
                    }
                }
            },
        );
        self.frames.values(&self.active, live, true)
    }

    fn collect(&mut self, _: usize, reports: &mut [Report<Lanes<S>>]) -> Result<()> {
        self.frames.gradients(&self.active);
        let settings = self.settings;
        let domain = self.domain;
        self.simd.vectorize(
            #[inline(always)]
            || {
                for index in 0..self.active.len() {
                    let group = self.active[index];
                    let report = &mut reports[group];
                    report.value = self.value(group);
                    let mut vectors = self.vectors(group);
                    if settings.scaled() {
                        vectors.survey_scaled(report, domain, &settings)
                    } else {
                        vectors.survey(report)
                    }
                }
            },
        );
        Ok(())
    }
}

impl<S: Simd> Halving<Lanes<S>> for CpuEngine<'_, S> {
    fn shortcut(&mut self) -> Shortcut<'_, Lanes<S>> {
        // A user's model gives its values and gradients together.
        if self.frames.has_tape() {
            Shortcut::Screen(self)
        } else {
            Shortcut::None
        }
    }
}

impl<S: Simd> Screen<Lanes<S>> for CpuEngine<'_, S> {
    fn values(&self, groups: &[usize], values: &mut [[Lanes<S>; 2]]) {
        self.simd.vectorize(
            #[inline(always)]
            || {
                for &group in groups {
                    values[group] = self.value(group);
                }
            },
        );
    }

    fn retry(&mut self, groups: &[usize], commands: &[Command<Lanes<S>>]) {
        self.simd.vectorize(
            #[inline(always)]
            || {
                for &group in groups {
                    self.vectors(group).retry(commands[group].step);
                }
            },
        );
        self.frames.run_tape(groups, false);
    }

    fn narrow(&mut self, reporting: &[u8]) {
        // Without a branch, since which groups report is hard to predict.
        self.active.resize(reporting.len(), 0);
        let mut kept = 0;
        for (group, &lanes) in reporting.iter().enumerate() {
            self.active[kept] = group;
            kept += usize::from(lanes != 0);
        }
        self.active.truncate(kept);
    }
}
