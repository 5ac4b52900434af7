//! Turns the clumps that the starts leave into a whole, even front, and says whether it is whole.
//!
//! The searches are listed by rank. In each round the first rank that proposes any seeds gets them
//! descended, in one batch, and the front takes in what converged. So a discovery by a later search
//! sends the filler back to the ends and the gaps. It stops when no search proposes anything.
//!
//! | job | module |
//! | --- | --- |
//! | the front so far | `found`, `axes`, `cut` |
//! | seeds for chosen places | `seeds` |
//! | what to try next | `search`, `searches` |
//! | spend | `budget` |
//! | judge | `verdict` |

mod axes;
mod budget;
mod cut;
mod found;
mod search;
mod searches;
mod seeds;
mod verdict;

use axes::Axis;
use budget::{Budget, Progress};
use found::Found;
use search::Search;
use searches::{Branches, Ends, Gaps, Places, Valleys, Witnesses};
pub use verdict::Verdict;

use crate::aim::{Landing, Seed};
use crate::error::Result;
use crate::front::{Archive, choose_evenly};
use crate::memory;
use crate::method::Status;
use crate::solver::{Aimer, Solver, Tally};

/// The front is explored in about this many parts: the most where evaluations are cheap, and the
/// fewest where a round of all of them would pass `RESOLUTION_WORK` operations.
const RESOLUTION: [f64; 2] = [24.0, 300.0];
const RESOLUTION_WORK: f64 = 2e6;
/// About the length of a front in scales, until it is measured.
const USUAL_LENGTH: f64 = 1.6;
/// The spacing is refined when the front's length calls for less than this share of it.
const REFINEMENT: f64 = 0.7;
/// A guard against searches that feed each other for ever, at an effort of 1.
const MOST_ROUNDS: f64 = 1500.0;
/// A seed with a rival must beat it by this many scales. Ties would only mix branches.
const TIE: f64 = 2e-6;

/// Points nearer together than this share of the spacing are reported as one.
const TWINS: f64 = 0.02;

/// What the starts found.
pub struct Sightings {
    /// Feasible points, converged or not; at least one.
    pub witnesses: Archive,
    /// Whether some converged well behind others.
    pub has_local_fronts: bool,
}

/// What a group of searches is for.
#[derive(Clone, Copy)]
enum Rank {
    Ends,
    Outline,
    Gaps,
    Refutations,
    Valleys,
    Places,
}

type Searches = Vec<Box<dyn Search>>;

pub struct Filler<'a> {
    solver: &'a Solver,
    count: usize,
    resolution: f64,
    found: Found<'a>,
    budget: Budget<'a>,
    /// In the order in which they are asked. The searches of one rank send their seeds together.
    ranks: Vec<(Rank, Searches)>,
    has_axes: bool,
    notes: Vec<String>,
}

impl<'a> Filler<'a> {
    pub fn new(
        solver: &'a Solver,
        count: usize,
        sightings: Sightings,
        progress: Progress<'a>,
    ) -> Result<Self> {
        let aimer = Aimer::new(solver)?;
        let setup = aimer.setup;
        let budget = Budget::new(solver, aimer, progress);
        let affordable = (RESOLUTION_WORK / budget.round_work).min(RESOLUTION[1]);
        let resolution = (affordable * budget.effort.sqrt()).max(RESOLUTION[0]);
        let valleys = Valleys::new(solver.options.seed, sightings.has_local_fronts);
        let ranks: Vec<(Rank, Searches)> = vec![
            (Rank::Ends, vec![Box::new(Ends::default())]),
            (Rank::Outline, vec![Box::new(Witnesses::outline())]),
            (Rank::Gaps, vec![Box::new(Gaps::default())]),
            (
                Rank::Refutations,
                vec![
                    Box::new(Witnesses::refutations()),
                    Box::new(Branches::default()),
                ],
            ),
            (Rank::Valleys, vec![Box::new(valleys)]),
            (Rank::Places, vec![Box::new(Places::new(count))]),
        ];
        let found = Found::new(setup, sightings.witnesses, USUAL_LENGTH / resolution);
        Ok(Self {
            solver,
            count,
            resolution,
            found,
            budget,
            ranks,
            has_axes: false,
            notes: vec![],
        })
    }

    pub fn fill(&mut self) -> Result<()> {
        self.require_memory()?;
        let most_rounds = MOST_ROUNDS * self.budget.effort.max(1.0);
        let mut rounds = 0.0;
        let mut rank = 0;
        while rank < self.ranks.len() && !self.budget.interrupted {
            let has_rounds = rounds <= most_rounds;
            let may_run = match self.ranks[rank].0 {
                // Even the least budget gives an outline, and the points that were asked for.
                Rank::Outline => has_rounds,
                Rank::Places => true,
                _ => has_rounds && self.budget.spent <= self.allowance(),
            };
            if (may_run && self.run_rank(rank)?) || self.refine_after(rank) {
                rounds += 1.0;
                rank = 0;
            } else {
                rank += 1;
            }
        }
        self.found.setbacks.settle();
        Ok(())
    }

    /// Each point holds its variables and its lore, and those that are reported are copied.
    fn require_memory(&self) -> Result<()> {
        /// A point's own fields, and the headers of its allocations.
        const POINT_BYTES: usize = 400;
        let n = self.found.setup.domain.len();
        let settings = self.found.setup.terms.map_or(0, |terms| terms.settings);
        let points = self.count + 2 * self.resolution as usize;
        let held = points * (POINT_BYTES + size_of::<f64>() * (2 * n + settings));
        let purpose = format!(
            "filling the front with {} points of {n} variables",
            self.count
        );
        memory::require(
            held + self.solver.aiming_bytes(),
            &purpose,
            "ask for fewer points, or fewer threads",
        )
    }

    /// The points asked for are not exploration, so each adds to what may be spent.
    fn allowance(&self) -> f64 {
        const EVALUATIONS_PER_POINT: f64 = 300.0;
        let for_points = self.count as f64 * EVALUATIONS_PER_POINT * self.budget.round_work;
        self.budget.allowance() + for_points * self.budget.effort.min(1.0)
    }

    /// Returns whether the rank had anything to propose.
    fn run_rank(&mut self, rank: usize) -> Result<bool> {
        let mut seeds: Vec<Seed> = Vec::new();
        let mut batches = Vec::new();
        for search in &mut self.ranks[rank].1 {
            let first = seeds.len();
            seeds.extend(search.propose(&mut self.found, &mut self.budget)?);
            batches.push(first..seeds.len());
        }
        if seeds.is_empty() {
            return Ok(false);
        }
        let are_contenders: Vec<bool> = seeds.iter().map(|seed| seed.rival.is_some()).collect();
        let mut landings = self.budget.descend(seeds)?;
        if self.budget.interrupted {
            return Ok(true);
        }
        for (search, batch) in self.ranks[rank]
            .1
            .iter_mut()
            .zip(batches)
            .filter(|(_, batch)| !batch.is_empty())
        {
            search.learn(&mut self.found, &mut self.budget, &mut landings[batch])?;
        }
        self.take_in(landings, &are_contenders);
        Ok(true)
    }

    fn take_in(&mut self, landings: Vec<Landing>, are_contenders: &[bool]) {
        let found = &mut self.found;
        let mut converged = Vec::new();
        for (landing, &is_contender) in landings.into_iter().zip(are_contenders) {
            if !landing.is_feasible() || (is_contender && !found.is_refuted_by(landing.value, TIE))
            {
                continue;
            }
            if landing.status == Status::Converged || found.improves_an_end(&landing) {
                converged.push(landing);
            } else if is_contender {
                found.witness(landing.value, &landing.x);
            } else {
                found.setbacks.push(landing.value, &landing.x);
            }
        }
        found.admit(converged);
    }

    /// Adapts the measure to the front, once the searches up to `rank` have nothing to add. Returns
    /// whether it changed.
    fn refine_after(&mut self, rank: usize) -> bool {
        if !matches!(self.ranks[rank].0, Rank::Gaps) {
            return false;
        }
        if !std::mem::replace(&mut self.has_axes, true) && self.choose_axes() {
            return true;
        }
        let wanted = self.found.length() / self.resolution;
        let is_coarse =
            wanted < REFINEMENT * self.found.spacing && self.budget.spent <= self.allowance();
        if is_coarse {
            self.found.spacing = wanted;
        }
        is_coarse
    }

    /// Returns whether any axis is logarithmic.
    fn choose_axes(&mut self) -> bool {
        let [first, .., last] = &self.found.points[..] else {
            return false;
        };
        let mut axes = [Axis::Plain; 2];
        for i in (0..2).filter(|&i| self.solver.options.log_spacing[i]) {
            let objective = &self.solver.problem.objectives()[i];
            match Axis::logarithmic(objective.sign(), [first.value[i], last.value[i]]) {
                Some(axis) => axes[i] = axis,
                None => self.notes.push(format!(
                    "`{}` goes below zero, so it is spaced plainly",
                    objective.name()
                )),
            }
        }
        self.found.set_axes(axes);
        self.solver.options.log_spacing.contains(&true)
    }

    pub fn is_interrupted(&self) -> bool {
        self.budget.interrupted
    }

    /// The seeds descended, and the evaluations made.
    pub fn work(&self) -> (u64, Tally) {
        (self.budget.seeds, self.budget.tally())
    }

    /// Every point found, for a filling that was cut short.
    pub fn into_points(self) -> impl Iterator<Item = Landing> {
        self.found.points.into_iter()
    }

    /// The evenly spaced points and the verdict on them; `None` if no seed converged.
    pub fn conclude(mut self) -> Option<(Archive, Verdict)> {
        let found = &self.found;
        if found.len() == 0 {
            return None;
        }
        let searches = self.ranks.iter().flat_map(|(_, searches)| searches);
        let doubts: Vec<_> = searches.flat_map(|search| search.doubts(found)).collect();
        // However few points are reported, merging must not open gaps that look like jumps.
        let reported_spacing = self.found.length() / self.count as f64;
        self.found
            .merge_twins(TWINS * reported_spacing.min(self.found.spacing));
        let found = &self.found;
        let mut verdict = Verdict::of(&self.solver.problem, found, doubts, self.count);
        verdict.notes.append(&mut self.notes);
        let mut archive = Archive::new(found.setup.domain.len(), None);
        let chosen = choose_evenly(&found.curve(), self.count, found.spacing);
        let points = self
            .found
            .points
            .into_iter()
            .enumerate()
            .filter(|(index, _)| chosen.binary_search(index).is_ok());
        archive.extend_sorted(
            chosen.len(),
            points.map(|(_, point)| (point.value, point.x)),
        );
        Some((archive, verdict))
    }
}
