//! The designs that one run of the local search holds: its front, and the next few dominated layers.

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hasher};

use super::designs::Design;
use super::settings::pool::*;

pub struct Member {
    pub design: Design,
    /// 0 on the front; otherwise one more than the deepest design that dominates it.
    layer: usize,
    is_explored: bool,
}

#[derive(Default)]
pub struct Pool {
    /// By rising first objective; or by violation, while none is feasible.
    pub members: Vec<Member>,
    /// The values of the first layer, and those of the last unless there is room for more.
    front: Vec<[f64; 2]>,
    last: Vec<[f64; 2]>,
    /// The hashes of all that it has held.
    seen: HashSet<u64>,
}

pub fn hash(x: &[f64]) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(bytemuck::cast_slice(x));
    hasher.finish()
}

impl Pool {
    pub fn has_feasible(&self) -> bool {
        !self.front.is_empty()
    }

    /// Whether a feasible design with these values would be kept.
    #[inline]
    pub fn accepts(&self, value: [f64; 2]) -> bool {
        let better = &self.last[..self.last.partition_point(|own| own[0] <= value[0])];
        better.last().is_none_or(|own| own[1] > value[1])
    }

    /// Drops the designs that it has held before. It can be called from any thread.
    pub fn retain_new(&self, designs: &mut Vec<Design>) {
        designs.retain(|design| !self.seen.contains(&hash(&design.x)));
    }

    pub fn admit(&mut self, designs: impl IntoIterator<Item = Design>) {
        let new = designs
            .into_iter()
            .filter(|design| self.seen.insert(hash(&design.x)));
        self.members.extend(new.map(|design| Member {
            design,
            layer: 0,
            is_explored: false,
        }));
        if !self.members.iter().any(|own| own.design.violation == 0.0) {
            self.members
                .sort_by(|a, b| a.design.violation.total_cmp(&b.design.violation));
            return self.members.truncate(INFEASIBLE);
        }
        self.members.retain(|own| own.design.violation == 0.0);
        self.members.sort_by(|a, b| {
            a.design
                .value
                .partial_cmp(&b.design.value)
                .expect("they are finite")
        });
        // For each layer, its least second objective so far, and its size.
        let mut layers: Vec<(f64, usize)> = Vec::new();
        for member in &mut self.members {
            let second = member.design.value[1];
            member.layer = layers.partition_point(|own| own.0 <= second);
            match layers.get_mut(member.layer) {
                Some(layer) => *layer = (second, layer.1 + 1),
                None => layers.push((second, 1)),
            }
        }
        let wanted = LEAST_SIZE.max((SIZE_FACTOR * layers[0].1 as f64) as usize);
        let mut size = 0;
        let last = layers.iter().position(|layer| {
            size += layer.1;
            size >= wanted
        });
        self.members
            .retain(|own| last.is_none_or(|last| own.layer <= last));
        let values = |layer: Option<usize>| {
            let own = self.members.iter().filter(|own| Some(own.layer) == layer);
            Vec::from_iter(own.map(|own| own.design.value))
        };
        (self.front, self.last) = (values(Some(0)), values(last));
    }

    /// The places of up to `count` designs to explore next, spread along the best layer that has any.
    pub fn take_unexplored(&mut self, count: usize) -> Vec<usize> {
        let open = || (0..self.members.len()).filter(|&place| !self.members[place].is_explored);
        let layer = open().map(|place| self.members[place].layer).min();
        let mut open =
            Vec::from_iter(open().filter(|&place| Some(self.members[place].layer) == layer));
        if self.has_feasible() && open.len() > count {
            let last = open.len() - 1;
            open = Vec::from_iter((0..count).map(|k| open[k * last / (count - 1).max(1)]));
        }
        open.truncate(count);
        open.iter()
            .for_each(|&place| self.members[place].is_explored = true);
        open
    }

    /// The weights, in the objectives' units, of the sum that is level along the front beside `value`. At an
    /// end they are for extending it. `scales` stand for the ranges of a front of one point.
    pub fn weights(&self, value: [f64; 2], scales: [f64; 2]) -> [f64; 2] {
        let [first, .., last] = self.front[..] else {
            return scales.map(f64::recip);
        };
        let ranges = [last[0] - first[0], first[1] - last[1]];
        let place = self.front.partition_point(|own| own[0] < value[0]);
        let share = if place == 0 {
            1.0
        } else if place + 1 >= self.front.len() {
            0.0
        } else {
            let before = self.front[place.saturating_sub(SLOPE_REACH)];
            let after = self.front[(place + SLOPE_REACH).min(self.front.len() - 1)];
            let [across, down] = [0, 1].map(|i| (after[i] - before[i]).abs() / ranges[i]);
            down / (across + down)
        };
        let share = share.clamp(LEAST_WEIGHT, 1.0 - LEAST_WEIGHT);
        [share / ranges[0], (1.0 - share) / ranges[1]]
    }
}
