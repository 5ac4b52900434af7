//! The stages of the search for a surface, and its verdict.

use log::debug;

use super::mesh::Mesh;
use super::settings::mesh::BEATEN_BY;
use super::settings::search::*;
use super::slicer::{Point, Slice, Slicer, Task};
use super::spreading::spread;
use crate::error::{Error, Result};
use crate::front::{Coverage, Tree, knee_3d};
use crate::memory;
use crate::population::{Draws, Sampler};
use crate::run::Summary;
use crate::search::{Verdict, more_search};

use crate::solver::narrowed_to;

pub struct Surface {
    /// The points to report, in no order.
    pub points: Vec<Point>,
    pub verdict: Verdict,
    pub is_exhaustive: bool,
    /// What cut the search short, if anything failed.
    pub outcome: Result<()>,
}

/// Whether the search may go on exploring, or else whether it may still refine the mesh.
pub type GoOn<'a> = &'a mut dyn FnMut(bool) -> bool;

struct Search<'a, 'b> {
    slicer: &'a mut Slicer<'b>,
    mesh: Mesh,
    verdict: Verdict,
    /// Why the last slice that had no front had none.
    failure: Option<Error>,
    /// How many slices there were, and whether every design of each was tried.
    slices: usize,
    is_exhaustive: bool,
    /// How many random starts there were, and how many reached the surface.
    starts: [usize; 2],
}

/// `given` are further starts.
pub fn find(slicer: &mut Slicer, given: &[f64], go_on: GoOn) -> Result<Surface> {
    if let Some(surface) = slicer.pick(go_on)? {
        return Ok(surface);
    }
    let (options, domain) = (slicer.options, slicer.problem.domain());
    let count = options.points.unwrap_or(if domain.has_free() {
        USUAL_POINTS
    } else {
        usize::MAX
    });
    let mut search = Search {
        mesh: Mesh::new(slicer.usual, FIRST_CELL, !domain.has_free()),
        slicer,
        verdict: Verdict {
            coverage: Some(Coverage::Settled),
            ..Verdict::default()
        },
        failure: None,
        slices: 0,
        is_exhaustive: true,
        starts: [0; 2],
    };
    let outcome = search.run(given, count, go_on);
    if let (true, Some(error)) = (
        search.mesh.points.is_empty(),
        outcome.clone().err().or(search.failure.take()),
    ) {
        return Err(error);
    }
    search.mesh.settle();
    let surface = search.conclude(count, outcome.clone().unwrap_or(true))?;
    Ok(Surface {
        outcome: outcome.map(drop),
        ..surface
    })
}

impl Search<'_, '_> {
    /// Returns whether the surface has an area.
    fn run(&mut self, given: &[f64], count: usize, go_on: GoOn) -> Result<bool> {
        if let Some((points, is_whole)) = self.slicer.enumerate(&mut || go_on(false))? {
            (self.mesh.points, self.is_exhaustive) = (points, is_whole);
            return Ok(false);
        }
        self.add_slices(
            &[0, 1, 2].map(|limited| Slice {
                limited,
                limit: None,
            }),
            &mut || go_on(true),
        )?;
        if self.mesh.points.is_empty() {
            return Ok(false);
        }
        if !self.slicer.problem.domain().has_free() {
            return self.sweep_designs(&mut || go_on(true)).map(|()| false);
        }
        self.explore(given, go_on)?;
        self.refine(count, &mut || go_on(false))
    }

    /// Returns whether they showed anything new.
    fn add_slices(&mut self, slices: &[Slice], go_on: &mut dyn FnMut() -> bool) -> Result<bool> {
        let mut points = Vec::new();
        let runs = self.slicer.fronts(slices, self.mesh.ranges, go_on)?;
        for (slice, run) in slices.iter().zip(runs) {
            self.slices += 1;
            match run {
                Ok(solution) => {
                    points.extend(self.slicer.points_of(&solution)?);
                    self.judge(*slice, solution.summary());
                }
                Err(error) => self.failure = Some(error),
            }
        }
        Ok(self.admit(points))
    }

    /// Takes over what a slice's run doubts. Of each kind of verdict, the first slice speaks for all.
    fn judge(&mut self, slice: Slice, summary: &Summary) {
        self.is_exhaustive &= summary.exhaustive;
        self.verdict.has_other_basins |= summary.other_basins;
        self.mesh.is_cut |= summary.coverage == Some(Coverage::Cut);
        if self.slicer.is_brief(slice) {
            return;
        }
        let is_news = match (summary.coverage, self.verdict.coverage) {
            (Some(Coverage::Doubtful), own) => own != Some(Coverage::Doubtful),
            (Some(Coverage::Cut), own) => own == Some(Coverage::Settled),
            _ => false,
        };
        if !is_news || summary.interrupted {
            return;
        }
        let objective = &self.slicer.problem.all_objectives()[slice.limited];
        let place = match slice.limit {
            Some(limit) => format!(
                "with `{}` limited to {:.4e}",
                objective.name(),
                objective.sign() * limit
            ),
            None => format!("without `{}`", objective.name()),
        };
        self.verdict.coverage = summary.coverage;
        let reasons = summary
            .notes
            .iter()
            .filter(|note| !note.contains(" starts ") && !note.contains("asked for"));
        self.verdict
            .notes
            .extend(reasons.map(|note| format!("{place}, {note}")));
    }

    /// Returns whether any of the `points` is clearly ahead of the mesh.
    fn admit(&mut self, points: Vec<Point>) -> bool {
        let tree = Tree::new(self.mesh.places());
        let is_news = |point: &Point| {
            tree.lead(
                self.mesh.scaled(point.value),
                NEWS * self.mesh.cell,
                |_, _| true,
            )
            .is_none()
        };
        let has_news = points.iter().any(is_news);
        self.mesh.points.extend(points);
        self.mesh.settle();
        has_news
    }

    /// Adds slices between those before, and random starts, for as long as they show anything new.
    fn explore(&mut self, given: &[f64], go_on: GoOn) -> Result<()> {
        self.narrow_loose_ranges()?;
        let fewest = if self.slicer.problem.has_discrete_variables() {
            DISCRETE_ROUNDS
        } else {
            1
        };
        let most = MOST_ROUNDS + self.slicer.options.effort.max(1.0).log10().round() as u32;
        self.add_starts(given, 0, &mut || go_on(true))?;
        for round in 0..most {
            self.mesh.grow(self.slicer, &mut || go_on(false))?;
            let parts = 2 << round;
            let shares = (1..parts)
                .step_by(2)
                .map(|part| f64::from(part) / f64::from(parts));
            let limits = shares.map(|share| self.mesh.unscaled([share; 3]));
            let slices = Vec::from_iter(limits.flat_map(|limits| {
                [0, 1, 2].map(|limited| Slice {
                    limited,
                    limit: Some(limits[limited]),
                })
            }));
            let mut has_news = self.add_starts(&[], 1 + round, &mut || go_on(true))?;
            has_news |= self.add_slices(&slices, &mut || go_on(true))?;
            debug!(
                "after {} slices, the last {} something new",
                self.slices,
                if has_news { "show" } else { "do not show" }
            );
            if !go_on(true) || (!has_news && round + 1 >= fewest) {
                return Ok(());
            }
        }
        let more = more_search(self.slicer.options);
        self.verdict.doubt(format!("part of the surface may be missing: the last of {} slices still found more of it; {more}", self.slices));
        Ok(())
    }

    /// The slices found their own scales where the bounds are far wider than the surface. The mesh needs them too.
    fn narrow_loose_ranges(&mut self) -> Result<()> {
        let points = Vec::from_iter(self.mesh.points.iter().map(|point| &point.x[..]));
        match narrowed_to(self.slicer.problem.domain(), &points) {
            Some(domain) => self
                .slicer
                .compile(domain, self.slicer.solvers[0].backend()),
            None => Ok(()),
        }
    }

    /// Solves from the `given` points and from random ones, each for a random place. Returns whether that showed
    /// anything new.
    fn add_starts(
        &mut self,
        given: &[f64],
        round: u32,
        go_on: &mut dyn FnMut() -> bool,
    ) -> Result<bool> {
        let (options, n) = (self.slicer.options, self.slicer.problem.domain().len());
        let sampler = Sampler::new(options.seed.wrapping_add(u64::from(round) << 32));
        let domain = self.slicer.solvers[0].problem.domain();
        let count = if domain.discrete.is_empty() {
            (STARTS as f64 * options.effort.min(1.0)) as u32
        } else {
            0
        };
        let drawn =
            Vec::from_iter((0..count).map(|index| sampler.point(domain, index)[..n].to_vec()));
        let mut draws = Draws::new(sampler, u32::MAX);
        let given = self
            .slicer
            .points_at(given.chunks(n).map(<[f64]>::to_vec).collect())?;
        let mut tasks = Vec::from_iter(given.iter().map(|own| Task {
            target: own.value,
            limited: 2,
            x: &own.x,
            from: None,
        }));
        for x in &drawn {
            let target = self.mesh.unscaled([(); 3].map(|()| draws.uniform()));
            tasks.push(Task {
                target,
                limited: draws.below(3),
                x,
                from: None,
            });
        }
        let failed = self.slicer.failed;
        let solved = self.slicer.solve(
            &tasks,
            [self.mesh.least, self.mesh.ranges],
            self.mesh.cell,
            go_on,
        )?;
        self.slicer.failed = failed;
        let mut points = Vec::from_iter(solved.into_iter().flatten());
        points.retain(|point| {
            !(self.mesh.is_cut && self.mesh.is_outside(self.mesh.scaled(point.value)))
        });
        let tree = Tree::new(self.mesh.places());
        let is_dominated = |point: &&Point| {
            tree.lead(self.mesh.scaled(point.value), -BEATEN_BY, |_, _| true)
                .is_some()
        };
        self.starts[0] += tasks.len();
        self.starts[1] += points.len() - points.iter().filter(is_dominated).count();
        Ok(self.admit(points))
    }

    /// Makes the mesh fine enough to choose `count` points from. Returns whether it has an area.
    fn refine(&mut self, count: usize, go_on: &mut dyn FnMut() -> bool) -> Result<bool> {
        /// What a point takes with its warm start and its cell, and what for each variable.
        const BYTES: [usize; 2] = [1000, 40];
        let wanted = (DENSITY[0] * count)
            .clamp(FEWEST_POINTS, AMPLE_POINTS)
            .max(DENSITY[1] * count);
        // The calls of a model may be dear.
        let wanted = if self.slicer.problem.is_model() {
            DENSITY[1] * count
        } else {
            wanted
        };
        let bytes = wanted * (BYTES[0] + BYTES[1] * self.slicer.problem.domain().len());
        memory::require(
            bytes,
            &format!("a surface of {count} points"),
            "ask for fewer points",
        )?;
        let (mut dimension, mut fruitless) = (2.0, 0);
        let mut refinement: f64 = 1.0;
        while go_on() && fruitless < 2 {
            let before = self.mesh.occupied() as f64;
            self.mesh.cell /= refinement;
            self.mesh.grow(self.slicer, go_on)?;
            let after = self.mesh.occupied() as f64;
            if refinement > 1.0 {
                let power = (after / before).ln() / refinement.ln();
                fruitless = if power < DIMENSIONS[0] {
                    fruitless + 1
                } else {
                    0
                };
                dimension = if power < DIMENSIONS[1] && refinement == REFINEMENT[0] {
                    1.0
                } else {
                    dimension
                };
            }
            let enough = if dimension == 1.0 {
                CURVE_DENSITY * count
            } else {
                wanted
            };
            refinement = (wanted.min(enough) as f64 / after)
                .powf(1.0 / dimension)
                .min(REFINEMENT[0]);
            if refinement < REFINEMENT[1] {
                break;
            }
        }
        self.mesh.trim(self.slicer, go_on)?;
        let (failed, all) = (self.slicer.failed, self.slicer.counts.subproblems);
        if failed as f64 > FAILED_SHARE * all as f64 {
            self.verdict.doubt(format!(
                "the surface may have holes, since {failed} of {all} subproblems did not converge; look for a jump, a corner made by `where`, or an edge of the formulas' domain"
            ));
        }
        Ok(dimension == 2.0)
    }

    /// Without continuous variables: lowers the limit on the third objective past one design after another.
    fn sweep_designs(&mut self, go_on: &mut dyn FnMut() -> bool) -> Result<()> {
        let each = self.slicer.counts.evaluations as f64 / self.slices as f64;
        let effort = self.slicer.options.effort;
        let calls = if self.slicer.problem.is_model() {
            0.0
        } else {
            DESIGNS / each
        };
        let mut left = (effort * calls.min(DISCRETE_SLICES[1]))
            .max(DISCRETE_SLICES[0])
            .floor();
        let (least, range) = (self.mesh.least[2], self.mesh.ranges[2]);
        let below =
            |value: f64| value - STEP_BELOW * if value == 0.0 { range } else { value.abs() };
        let mut limit = below(
            self.mesh
                .points
                .iter()
                .map(|point| point.value[2])
                .fold(least, f64::max),
        );
        let mut has_skipped = false;
        while limit >= least && left >= 1.0 && go_on() {
            let slice = Slice {
                limited: 2,
                limit: Some(limit),
            };
            let Some(Ok(solution)) = self.slicer.fronts(&[slice], self.mesh.ranges, go_on)?.pop()
            else {
                break;
            };
            let points = self.slicer.points_of(&solution)?;
            self.judge(slice, solution.summary());
            let next = below(
                points
                    .iter()
                    .map(|point| point.value[2])
                    .fold(least, f64::max),
            );
            (self.slices, left) = (self.slices + 1, left - 1.0);
            // The last few slices are spread over what is left of the range.
            let even = if left < 0.5 * self.slices as f64 {
                limit - (limit - least) / (left + 1.0)
            } else {
                next
            };
            has_skipped |= even < next && next >= least;
            limit = next.min(even);
            self.mesh.points.extend(points);
            self.mesh
                .points
                .sort_by(|a, b| a.value.partial_cmp(&b.value).expect("they are finite"));
            self.mesh.points.dedup_by_key(|point| point.value);
        }
        self.mesh.settle();
        if has_skipped || limit >= least {
            let more = more_search(self.slicer.options);
            self.verdict.doubt(format!(
                "designs may be missing between the {} slices that the budget paid for; {more}",
                self.slices
            ));
        }
        Ok(())
    }

    fn conclude(mut self, count: usize, has_area: bool) -> Result<Surface> {
        let options = self.slicer.options;
        let places = self.mesh.places();
        let chosen = match options.pick {
            Some(_) => Vec::from_iter(knee_3d(&places)),
            None => spread(
                &places,
                &self.mesh.weights(has_area),
                count,
                self.slicer.solvers[0].threads,
            )?,
        };
        let is_exhaustive = self.is_exhaustive && self.verdict.coverage == Some(Coverage::Settled);
        self.verdict.evidence = Some(match self.starts {
            _ if is_exhaustive => format!(
                "all {} designs were tried, so the front is proved",
                self.slicer.problem.domain().assignments()
            ),
            [0, _] => format!("the surface was searched in {} slices", self.slices),
            [all, reached] => format!(
                "the surface was searched in {} slices, and {reached} of {all} further starts reached it",
                self.slices
            ),
        });
        if places.len() == 1 && self.verdict.coverage == Some(Coverage::Settled) {
            self.verdict.notes.push("the front is a single point: the objectives do not conflict, so one point is best in all".into());
        }
        let points = chosen
            .into_iter()
            .map(|index| self.mesh.points[index].clone())
            .collect();
        Ok(Surface {
            points,
            verdict: self.verdict,
            is_exhaustive,
            outcome: Ok(()),
        })
    }
}
