//! Tries other values of the discrete variables against the front.
//!
//! A *probe* is a subproblem for one assignment, from a point of the front. It is cut off unless it beats the
//! front there. Probes go where that is easiest: to the corners between pieces and to the ends, and then
//! along the pieces. A winner is admitted, and the other searches trace its piece.

use std::collections::{HashMap, HashSet};

use crate::discrete::Reach;
use crate::method::Status;
use crate::refine::{Solved, Subproblem};
use crate::search::archive::Archive;
use crate::search::budget::Budget;
use crate::search::request::{Cause, Doubt, Finding, Request, Search};
use crate::search::settings::archive::TIE;
use crate::search::settings::assignments::*;
use crate::vector::mix;

/// The values of the discrete variables, as bits.
type Assignment = Box<[u64]>;

/// A place to probe, and the point of the archive to begin from.
#[derive(Clone, Copy)]
struct Site {
    index: usize,
    goal: Goal,
}

#[derive(Clone, Copy)]
enum Goal {
    /// The reference line through these values.
    Line([f64; 2]),
    /// The least of this objective.
    End(usize),
}

/// The ever wider circles of assignments that are tried. Each waits until those before have no probe left.
#[derive(Clone, Copy)]
enum Circle {
    /// At every site, those that the front has elsewhere.
    Front,
    /// At each site, those near its own.
    Near(Reach),
    /// At both ends, those near any that the front has.
    Ends,
    /// Where one lost narrowly, those near it.
    RunnersUp,
    All,
    /// At many more sites, those that lost narrowly or are on the front.
    Closely,
}

const CIRCLES: [Circle; 7] = [
    Circle::Front,
    Circle::Near(Reach::Moves),
    Circle::Near(Reach::Pairs),
    Circle::Ends,
    Circle::RunnersUp,
    Circle::All,
    Circle::Closely,
];

/// What the probes of one assignment have shown.
#[derive(Default)]
struct Record {
    /// Each reference line, how far the assignment was behind there, and its own values.
    lines: Vec<([f64; 2], f64, [f64; 2])>,
    ends: [bool; 2],
}

#[derive(Default)]
pub struct Assignments {
    /// Each that has been met, and its place in `records`.
    numbers: HashMap<Assignment, usize>,
    records: Vec<(Assignment, Record)>,
    neighbours: HashMap<(usize, Reach), Vec<usize>>,
    /// What is out: the requests for neighbours, or the probes.
    wanted: Vec<(usize, Reach)>,
    probes: Vec<(usize, Goal)>,
    /// The probes so far, and their work.
    count: f64,
    work: f64,
    tries_all: Option<bool>,
    is_finished: bool,
}

impl Search for Assignments {
    fn ask(&mut self, archive: &Archive, budget: &Budget) -> Option<Request> {
        self.is_finished = archive.context.domain.discrete.is_empty();
        if self.is_finished || archive.len() == 0 {
            return None;
        }
        let sites = sites(archive, STRIDE);
        for circle in CIRCLES {
            let lists = self.lists(circle, archive, budget, &sites);
            if !self.wanted.is_empty() {
                let point =
                    |&(number, reach): &(usize, Reach)| (self.point(archive, 0, number), reach);
                return Some(Request::Neighbours(self.wanted.iter().map(point).collect()));
            }
            let subproblems = self.choose(archive, &lists);
            if !subproblems.is_empty() {
                return Some(Request::Subproblems(subproblems));
            }
        }
        self.is_finished = true;
        None
    }

    fn tell_neighbours(&mut self, archive: &Archive, lists: &[Vec<Vec<f64>>]) {
        for (key, list) in std::mem::take(&mut self.wanted).into_iter().zip(lists) {
            let numbers = list.iter().map(|x| self.number(archive, x)).collect();
            self.neighbours.insert(key, numbers);
        }
    }

    fn tell_solved(&mut self, archive: &Archive, solved: &[Solved]) -> Vec<Finding> {
        for (&(number, goal), own) in self.probes.iter().zip(solved) {
            let record = &mut self.records[number].1;
            match goal {
                Goal::End(side) => record.ends[side] = true,
                Goal::Line(place) => {
                    // The error holds the penalty of a probe that was cut off outside the constraints.
                    let value = [0, 1].map(|i| own.value[i] + own.error[i]);
                    let [first, second] = (archive.curve())
                        .offset(archive.coordinates_of(place), archive.coordinates_of(value));
                    let weights = own
                        .warm_start
                        .weights_in(archive.ranges_at(archive.coordinates_of(place)));
                    let lag = match own.status {
                        _ if own.is_critical() => first.max(second),
                        Some(Status::Infeasible | Status::NotFinite) => f64::INFINITY,
                        _ => UNFINISHED_SHARE * mix(weights, [first, second]),
                    };
                    record.lines.push((place, lag, value));
                }
            }
            self.work += f64::from(own.evaluations);
        }
        self.count += solved.len() as f64;
        let tried = self
            .records
            .iter()
            .filter(|(_, own)| own.ends.contains(&true) || !own.lines.is_empty());
        vec![Finding::Assignments(tried.count())]
    }

    fn doubts(&self, archive: &Archive) -> Vec<Doubt> {
        let is_done = self.is_finished || archive.context.domain.discrete.is_empty();
        Vec::from_iter((!is_done).then_some(Doubt {
            cause: Cause::UntriedAssignments,
            stretch: None,
        }))
    }
}

impl Assignments {
    fn number(&mut self, archive: &Archive, x: &[f64]) -> usize {
        let discrete = &archive.context.domain.discrete;
        let assignment = Assignment::from_iter(discrete.iter().map(|own| x[own.0].to_bits()));
        *self
            .numbers
            .entry(assignment)
            .or_insert_with_key(|assignment| {
                self.records.push((assignment.clone(), Record::default()));
                self.records.len() - 1
            })
    }

    /// Point `index` of the archive, with assignment `number`.
    fn point(&self, archive: &Archive, index: usize, number: usize) -> Vec<f64> {
        let mut x = archive.points[index].x.clone();
        for ((j, _), &bits) in archive
            .context
            .domain
            .discrete
            .iter()
            .zip(&self.records[number].0)
        {
            x[*j] = f64::from_bits(bits);
        }
        x
    }

    /// Empty if they are not known yet, and are then wanted.
    fn near(&mut self, number: usize, reach: Reach) -> Vec<usize> {
        let known = self.neighbours.get(&(number, reach)).cloned();
        if known.is_none() && !self.wanted.contains(&(number, reach)) {
            self.wanted.push((number, reach));
        }
        known.unwrap_or_default()
    }

    /// The assignments to try at each site, in one circle.
    fn lists(
        &mut self,
        circle: Circle,
        archive: &Archive,
        budget: &Budget,
        sites: &[Site],
    ) -> Vec<(Site, Vec<usize>)> {
        let own = Vec::from_iter(
            sites
                .iter()
                .map(|site| self.number(archive, &archive.points[site.index].x)),
        );
        let mut on_front = own.clone();
        on_front.sort_unstable();
        on_front.dedup();
        let everywhere =
            |list: &[usize]| Vec::from_iter(sites.iter().map(|&site| (site, list.to_vec())));
        match circle {
            Circle::Front => everywhere(&on_front),
            Circle::Near(reach) => Vec::from_iter(
                sites
                    .iter()
                    .zip(own)
                    .map(|(&site, own)| (site, self.near(own, reach))),
            ),
            Circle::Ends => {
                let near = Vec::from_iter(
                    on_front
                        .iter()
                        .flat_map(|&own| self.near(own, Reach::Moves)),
                );
                let ends = sites
                    .iter()
                    .filter(|site| matches!(site.goal, Goal::End(_)));
                Vec::from_iter(ends.map(|&site| (site, near.clone())))
            }
            Circle::RunnersUp => {
                let all = runners_up(&self.records, archive, &on_front)
                    .into_iter()
                    .take(RUNNERS_UP[0]);
                Vec::from_iter(all.map(|(site, number)| (site, self.near(number, Reach::Moves))))
            }
            Circle::Closely if archive.is_coarse => vec![],
            Circle::Closely => {
                let all = runners_up(&self.records, archive, &on_front).into_iter();
                let list = Vec::from_iter(
                    all.take(RUNNERS_UP[1])
                        .map(|own| own.1)
                        .chain(on_front.iter().copied()),
                );
                let sites = self::sites(archive, SHORT_STRIDE).into_iter();
                Vec::from_iter(sites.map(|site| (site, list.clone())))
            }
            Circle::All => {
                let all = archive.context.domain.assignments();
                let work = all * PROBES_EACH * self.work / self.count.max(1.0) * budget.round_work;
                let is_affordable = all <= MOST_LISTED && work <= ALL_WORK * budget.effort;
                match self.tries_all.get_or_insert(is_affordable) {
                    true => everywhere(&self.near(0, Reach::All)),
                    false => vec![],
                }
            }
        }
    }

    /// One probe for each assignment at most, since its result may spare the others. The sites take turns.
    fn choose(&mut self, archive: &Archive, lists: &[(Site, Vec<usize>)]) -> Vec<Subproblem> {
        let mut chosen = HashSet::new();
        let mut subproblems = Vec::new();
        self.probes.clear();
        let longest = lists.iter().map(|own| own.1.len()).max().unwrap_or(0);
        let turns = (0..longest)
            .flat_map(|k| (0..lists.len()).map(move |turn| (k, (k + turn) % lists.len())));
        for (k, list) in turns {
            let (site, Some(&number)) = (lists[list].0, lists[list].1.get(k)) else {
                continue;
            };
            if chosen.contains(&number) || self.records[number].1.excludes(archive, site.goal) {
                continue;
            }
            let x = self.point(archive, site.index, number);
            if archive
                .context
                .domain
                .is_same_assignment(&x, &archive.points[site.index].x)
            {
                continue;
            }
            chosen.insert(number);
            self.probes.push((number, site.goal));
            subproblems.push(probe(archive, site, x));
            if subproblems.len() == BATCH {
                break;
            }
        }
        subproblems
    }
}

impl Record {
    /// Whether earlier probes show that another would lose. The front only ever advances.
    fn excludes(&self, archive: &Archive, goal: Goal) -> bool {
        match goal {
            Goal::End(side) => self.ends[side],
            Goal::Line(place) => self.lines.iter().any(|&(tried, lag, _)| {
                let [from, to] = [tried, place].map(|value| archive.coordinates_of(value));
                archive.curve().along(from, to).abs() < lag.clamp(REACH[0], REACH[1])
            }),
        }
    }
}

fn probe(archive: &Archive, site: Site, x: Vec<f64>) -> Subproblem {
    let mut subproblem = match site.goal {
        Goal::End(side) => archive.against_point(x, site.index, Some(side)),
        Goal::Line(place) => archive.against_front(
            x,
            archive.coordinates_of(place),
            &archive.points[site.index],
        ),
    };
    subproblem.max_iterations = STEPS[0] + STEPS[1] * subproblem.x.len() as u32;
    subproblem
}

/// Along each piece there is one for each `stride` of its length.
fn sites(archive: &Archive, stride: f64) -> Vec<Site> {
    let (curve, points) = (archive.curve(), &archive.points);
    let is_break = |&index: &usize| {
        !archive.share_assignment(index, index + 1) || curve.gap(index) > archive.spacing
    };
    let breaks = Vec::from_iter((0..archive.len() - 1).filter(is_break));
    let mut sites = Vec::new();
    for side in (0..2).filter(|&side| archive.cuts()[side].is_none()) {
        sites.push(Site {
            index: archive.end(side),
            goal: Goal::End(side),
        });
    }
    let mut first = 0;
    for last in breaks.iter().copied().chain([archive.len() - 1]) {
        let length = curve.along(archive.coordinates[first], archive.coordinates[last]);
        let parts = (length / stride).ceil().max(1.0);
        sites.extend((0..parts as usize).map(|part| {
            let index =
                first + ((part as f64 + 0.5) / parts * (last - first) as f64).round() as usize;
            Site {
                index,
                goal: Goal::Line(points[index].value),
            }
        }));
        first = last + 1;
    }
    // Any point in the box between two pieces beats its worst corner.
    for index in breaks {
        let goal = Goal::Line([points[index + 1].value[0], points[index].value[1]]);
        sites.extend([index, index + 1].map(|index| Site { index, goal }));
    }
    sites
}

/// The assignments that are not on the front but came nearest to it, each with the site where it did.
fn runners_up(
    records: &[(Assignment, Record)],
    archive: &Archive,
    on_front: &[usize],
) -> Vec<(Site, usize)> {
    let nearest = |(number, (_, record)): (usize, &(Assignment, Record))| {
        // One that ties is the same design, with a variable that has no effect.
        let lost = record
            .lines
            .iter()
            .filter(|line| line.1.is_finite() && line.1.abs() > TIE);
        let lags = lost.map(|line| {
            (
                -archive.lead(archive.coordinates_of(line.2)),
                line.2,
                number,
            )
        });
        lags.min_by(|a, b| a.0.total_cmp(&b.0))
    };
    let others = records
        .iter()
        .enumerate()
        .filter(|own| on_front.binary_search(&own.0).is_err());
    let mut all = Vec::from_iter(others.filter_map(nearest).filter(|own| own.0 < NARROW));
    all.sort_by(|a, b| a.0.total_cmp(&b.0));
    let site = |(_, value, number): (f64, [f64; 2], usize)| {
        let index =
            (archive.curve().first_past(archive.coordinates_of(value))).min(archive.len() - 1);
        (
            Site {
                index,
                goal: Goal::Line(archive.points[index].value),
            },
            number,
        )
    };
    all.into_iter().map(site).collect()
}
