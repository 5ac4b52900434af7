//! Tries other values of the discrete variables against the front.
//!
//! A *probe* is a subproblem for one assignment, from a point of the front. It is cut off unless it beats the
//! front there. Probes go where that is easiest: to the corners between pieces and to the ends, and then
//! along the pieces. A winner is admitted, and the other searches trace its piece.

mod record;
mod sites;

use std::collections::HashMap;

use record::Record;
use sites::{Goal, Site, sites};

use crate::discrete::Reach;
use crate::population::Sampler;
use crate::refine::{Solved, Subproblem};
use crate::search::archive::Archive;
use crate::search::budget::Budget;
use crate::search::request::{Cause, Doubt, Finding, Request, Search};
use crate::search::settings::assignments::*;

/// The values of the discrete variables, as bits.
type Assignment = Box<[u64]>;

/// Some sites, in order, and the assignments to try at each.
type Group = (Vec<Site>, Vec<usize>);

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

#[derive(Default)]
pub struct Assignments {
    seed: u64,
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
    /// What is left of the circle in hand, and the front that it was made for.
    open: Vec<Group>,
    front: Vec<[f64; 2]>,
    /// Whether the probes that are out are restarts, and how many assignments have had theirs.
    are_restarts: bool,
    restarted: usize,
    is_finished: bool,
}

impl Search for Assignments {
    fn ask(&mut self, archive: &Archive, budget: &Budget) -> Option<Request> {
        self.is_finished = archive.context.domain.discrete.is_empty();
        if self.is_finished || archive.len() == 0 {
            return None;
        }
        self.are_restarts = false;
        if self.front == archive.coordinates
            && let Some(request) = Request::to_solve(self.choose(archive))
        {
            return Some(request);
        }
        self.front.clone_from(&archive.coordinates);
        let sites = sites(archive, STRIDE);
        let own = |site: &Site| self.number(archive, &archive.points[site.index].x);
        let owners = Vec::from_iter(sites.iter().map(own));
        let mut on_front = owners.clone();
        on_front.sort_unstable();
        on_front.dedup();
        for circle in CIRCLES {
            self.open = self.groups(circle, archive, budget, (&sites, &owners), &on_front);
            if !self.wanted.is_empty() {
                self.open.clear();
                let point = |&(number, reach): &(usize, Reach)| {
                    (self.with(archive, &archive.points[0].x, number), reach)
                };
                return Some(Request::Neighbours(self.wanted.iter().map(point).collect()));
            }
            let subproblems = self.choose(archive);
            if !subproblems.is_empty() {
                return Some(Request::Subproblems(subproblems));
            }
        }
        let restarts = self.restarts(archive, budget, (&sites, &owners));
        self.are_restarts = true;
        self.is_finished = restarts.is_empty();
        Request::to_solve(restarts)
    }

    fn tell_neighbours(&mut self, archive: &Archive, lists: &[Vec<Vec<f64>>]) {
        for (key, list) in std::mem::take(&mut self.wanted).into_iter().zip(lists) {
            let numbers = list.iter().map(|x| self.number(archive, x)).collect();
            self.neighbours.insert(key, numbers);
        }
    }

    fn tell_solved(&mut self, archive: &Archive, solved: &[Solved]) -> Vec<Finding> {
        if self.are_restarts {
            self.take_best_restarts(archive, solved);
            return vec![];
        }
        for (&(number, goal), own) in self.probes.iter().zip(solved) {
            self.records[number].1.add(archive, goal, own);
            self.work += f64::from(own.evaluations);
        }
        self.count += solved.len() as f64;
        let tried = self.records.iter().filter(|own| own.1.is_tried());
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
    pub fn new(seed: u64) -> Self {
        Self {
            seed,
            ..Self::default()
        }
    }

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

    /// `x` with assignment `number`.
    fn with(&self, archive: &Archive, x: &[f64], number: usize) -> Vec<f64> {
        let mut x = x.to_vec();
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

    /// What one circle tries. `owners` are the assignments that the front has at the `sites`.
    fn groups(
        &mut self,
        circle: Circle,
        archive: &Archive,
        budget: &Budget,
        (sites, owners): (&[Site], &[usize]),
        on_front: &[usize],
    ) -> Vec<Group> {
        match circle {
            Circle::Front => vec![(sites.to_vec(), on_front.to_vec())],
            Circle::Near(reach) => {
                let mut groups =
                    Vec::from_iter(on_front.iter().map(|&own| (vec![], self.near(own, reach))));
                for (&site, owner) in sites.iter().zip(owners) {
                    groups[on_front.partition_point(|own| own < owner)]
                        .0
                        .push(site);
                }
                groups
            }
            Circle::Ends => {
                let near = (on_front.iter()).flat_map(|&own| self.near(own, Reach::Moves));
                let ends = (sites.iter()).filter(|site| matches!(site.goal, Goal::End(_)));
                vec![(ends.copied().collect(), near.collect())]
            }
            Circle::RunnersUp => {
                let all = self.runners_up(archive, on_front, NARROW).into_iter();
                let group = |(site, number)| (vec![site], self.near(number, Reach::Moves));
                all.take(RUNNERS_UP[0]).map(group).collect()
            }
            Circle::Closely if archive.is_coarse => vec![],
            Circle::Closely => {
                let all = self.runners_up(archive, on_front, NARROW).into_iter();
                let list =
                    (all.take(RUNNERS_UP[1]).map(|own| own.1)).chain(on_front.iter().copied());
                vec![(self::sites(archive, SHORT_STRIDE), list.collect())]
            }
            Circle::All => {
                let all = archive.context.domain.assignments();
                let is_affordable = all <= MOST_LISTED
                    && all * PROBES_EACH * self.probe_work(budget) <= ALL_WORK * budget.effort;
                match self.tries_all.get_or_insert(is_affordable) {
                    true => vec![(sites.to_vec(), self.near(0, Reach::All))],
                    false => vec![],
                }
            }
        }
    }

    /// What one probe has cost on average.
    fn probe_work(&self, budget: &Budget) -> f64 {
        self.work / self.count.max(1.0) * budget.round_work
    }

    /// One probe for each assignment at most, since its result may spare the others. The groups take turns,
    /// and each assignment begins at another site.
    fn choose(&mut self, archive: &Archive) -> Vec<Subproblem> {
        let mut groups = std::mem::take(&mut self.open);
        let mut finished = Vec::new();
        let mut is_chosen = vec![false; self.records.len()];
        let mut subproblems = Vec::new();
        self.probes.clear();
        let longest = groups.iter().map(|own| own.1.len()).max().unwrap_or(0);
        let turns =
            (0..longest).flat_map(|k| groups.iter().enumerate().map(move |group| (k, group)));
        for (k, (group, (sites, list))) in turns {
            let Some(&number) = list.get(k).filter(|&&number| !is_chosen[number]) else {
                continue;
            };
            self.records[number].1.update(archive);
            let record = &self.records[number].1;
            let (before, after) = sites.split_at(k % sites.len().max(1));
            let open = [after, before].into_iter().find_map(|mut sites| {
                loop {
                    let (place, site) = record.first_open(sites)?;
                    if !self.is_at(archive, site, number) {
                        return Some(site);
                    }
                    sites = &sites[place + 1..];
                }
            });
            let Some(site) = open else {
                finished.push((group, k));
                continue;
            };
            let from = record.start.as_ref().unwrap_or(&archive.points[site.index]);
            let mut probe = site.probe(archive, self.with(archive, &from.x, number));
            // Its own curvatures keep the steps within its basin.
            if let Some(start) = &record.start {
                probe.warm_start = Some(start.warm_start.clone());
            }
            subproblems.push(probe);
            is_chosen[number] = true;
            self.probes.push((number, site.goal));
            if subproblems.len() == BATCH {
                break;
            }
        }
        for (group, k) in finished.into_iter().rev() {
            groups[group].1.swap_remove(k);
        }
        groups.retain(|group| !group.1.is_empty());
        self.open = groups;
        subproblems
    }

    /// Whether the front has assignment `number` at a site.
    fn is_at(&self, archive: &Archive, site: Site, number: usize) -> bool {
        let (x, discrete) = (
            &archive.points[site.index].x,
            &archive.context.domain.discrete,
        );
        (discrete.iter().zip(&self.records[number].0))
            .all(|(own, &bits)| x[own.0].to_bits() == bits)
    }

    /// The assignments that are not on the front but came `within` so much of it, the nearest first, each with
    /// the site where it did.
    fn runners_up(&self, archive: &Archive, on_front: &[usize], within: f64) -> Vec<(Site, usize)> {
        let others = (0..self.records.len()).filter(|own| on_front.binary_search(own).is_err());
        let nearest = |number: usize| Some((self.records[number].1.nearest(archive)?, number));
        let mut all = Vec::from_iter(
            others
                .filter_map(nearest)
                .filter(|((lag, _), _)| *lag < within),
        );
        all.sort_by(|((a, _), _), ((b, _), _)| a.total_cmp(b));
        let site = |((_, value), number)| (Site::near(archive, value), number);
        all.into_iter().map(site).collect()
    }

    /// Where there are several basins, an assignment may have lost only because it began in the wrong one. So
    /// those nearest to the front are solved for from random points too.
    fn restarts(
        &mut self,
        archive: &Archive,
        budget: &Budget,
        (sites, owners): (&[Site], &[usize]),
    ) -> Vec<Subproblem> {
        if !archive.evidence.has_other_basins {
            return vec![];
        }
        let affordable = RESTART_WORK * budget.effort / (RESTARTS as f64 * self.probe_work(budget));
        let most = (affordable.min(MOST_RESTARTED * budget.effort) as usize)
            .saturating_sub(self.restarted);
        let on_lines = (sites.iter().copied().zip(owners.iter().copied()))
            .filter(|(site, _)| matches!(site.goal, Goal::Line(_)));
        let mut chosen: Vec<(Site, usize)> = Vec::new();
        for (site, number) in on_lines.chain(self.runners_up(archive, &[], f64::INFINITY)) {
            let is_new =
                self.records[number].1.start.is_none() && chosen.iter().all(|own| own.1 != number);
            chosen.extend((is_new && chosen.len() < most).then_some((site, number)));
        }
        let sampler = Sampler::new(self.seed.wrapping_add(self.restarted as u64));
        self.restarted += chosen.len();
        self.probes = Vec::from_iter(chosen.iter().map(|&(site, number)| (number, site.goal)));
        let restart = |index: usize| {
            let (site, number) = chosen[index / RESTARTS];
            let x = match index % RESTARTS {
                0 => archive.points[site.index].x.clone(),
                _ => sampler.point(archive.context.domain, index as u32),
            };
            // Even one that loses here shows its basin.
            Subproblem {
                incumbent: None,
                ..site.probe(archive, self.with(archive, &x, number))
            }
        };
        (0..chosen.len() * RESTARTS).map(restart).collect()
    }

    fn take_best_restarts(&mut self, archive: &Archive, solved: &[Solved]) {
        for (&(number, goal), own) in self.probes.iter().zip(solved.chunks(RESTARTS)) {
            let Goal::Line(place) = goal else { continue };
            // Where the line is out of reach, all basins may tie in the objective that lags most.
            let lag = |own: &Solved| {
                let [from, to] = [place, own.value].map(|value| archive.coordinates_of(value));
                archive.curve().offset(from, to).iter().sum::<f64>()
            };
            let converged = own.iter().filter(|own| own.is_critical());
            let best = converged
                .min_by(|a, b| lag(a).total_cmp(&lag(b)))
                .unwrap_or(&own[0]);
            self.records[number].1 = Record::starting_at(best.clone());
        }
    }
}
