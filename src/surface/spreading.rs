//! Chooses points that are spread evenly by area: those nearest to the centres of Lloyd's k-means.

use super::settings::spreading::*;
use crate::error::Result;
use crate::front::Tree;
use crate::threads;

/// The points that one thread assigns at a time.
const BLOCK: usize = 2048;

pub fn distance(a: [f64; 3], b: [f64; 3]) -> f64 {
    (0..3).map(|i| (a[i] - b[i]).powi(2)).sum::<f64>().sqrt()
}

struct Clusters<'a> {
    places: &'a [[f64; 3]],
    weights: &'a [f64],
    centres: Vec<[f64; 3]>,
    /// The point that each centre stays on, if any.
    pins: Vec<Option<usize>>,
    /// For each point, the squared distance to its centre, and that centre.
    owners: Vec<(f64, usize)>,
}

/// The indices of `count` of the `places`, with the best in each objective among them.
pub fn spread(
    places: &[[f64; 3]],
    weights: &[f64],
    count: usize,
    threads: usize,
) -> Result<Vec<usize>> {
    if places.len() <= count {
        return Ok((0..places.len()).collect());
    }
    let mut clusters = Clusters::new(places, weights, count);
    let iterations = (SEARCHES / places.len()).clamp(ITERATIONS[0], ITERATIONS[1]);
    for iteration in 0..iterations {
        clusters.assign(threads)?;
        if iteration == iterations / 2 {
            clusters.pin_best();
        }
        clusters.move_centres(iteration + 2 < iterations);
    }
    clusters.assign(threads)?;
    Ok(clusters.medoids())
}

impl<'a> Clusters<'a> {
    /// The first centres divide the weight evenly, in an order that keeps neighbours together.
    fn new(places: &'a [[f64; 3]], weights: &'a [f64], count: usize) -> Self {
        let share = weights.iter().sum::<f64>() / count as f64;
        let mut sums = vec![([0.0; 3], 0.0); count];
        let mut before = 0.0;
        for (place, index) in Tree::new(places.iter().copied()).points {
            let (sum, total) =
                &mut sums[(((before + 0.5 * weights[index]) / share) as usize).min(count - 1)];
            (0..3).for_each(|i| sum[i] += weights[index] * place[i]);
            *total += weights[index];
            before += weights[index];
        }
        let centre = |(sum, total): ([f64; 3], f64)| {
            if total > 0.0 {
                sum.map(|own| own / total)
            } else {
                places[0]
            }
        };
        Self {
            places,
            weights,
            centres: sums.into_iter().map(centre).collect(),
            pins: vec![None; count],
            owners: vec![],
        }
    }

    fn assign(&mut self, threads: usize) -> Result<()> {
        let tree = Tree::new(self.centres.iter().copied());
        let blocks = Vec::from_iter(self.places.chunks(BLOCK));
        let threads = threads.min(blocks.len().div_ceil(2));
        let owners = threads::map(blocks.len(), threads, &mut || true, |index, _| {
            Ok(Vec::from_iter(
                blocks[index]
                    .iter()
                    .map(|&place| tree.nearest(place, |d| d * d)),
            ))
        })?;
        self.owners = owners.concat();
        Ok(())
    }

    /// Of the points that are best in an objective, the one nearest to its centre gets that centre.
    fn pin_best(&mut self) {
        for i in 0..3 {
            let least = self
                .places
                .iter()
                .map(|place| place[i])
                .fold(f64::INFINITY, f64::min);
            let is_best = |&index: &usize| self.places[index][i] <= least + BEST;
            if self.pins.iter().flatten().any(is_best) {
                continue;
            }
            let best = (0..self.places.len())
                .filter(is_best)
                .min_by(|&a, &b| self.owners[a].0.total_cmp(&self.owners[b].0));
            let best = best.expect("some point has the least value");
            let free = (0..self.centres.len()).filter(|&centre| self.pins[centre].is_none());
            let away = |centre: usize| distance(self.centres[centre], self.places[best]);
            if let Some(centre) = free.min_by(|&a, &b| away(a).total_cmp(&away(b))) {
                self.pins[centre] = Some(best);
            }
        }
    }

    /// With `may_jump`, the centre of the smallest cluster goes to a point that is far from any.
    fn move_centres(&mut self, may_jump: bool) {
        let mut sums = vec![([0.0; 3], 0.0); self.centres.len()];
        for ((place, weight), &(_, centre)) in
            self.places.iter().zip(self.weights).zip(&self.owners)
        {
            (0..3).for_each(|i| sums[centre].0[i] += weight * place[i]);
            sums[centre].1 += weight;
        }
        for ((centre, pin), (sum, total)) in self.centres.iter_mut().zip(&self.pins).zip(&sums) {
            match pin {
                Some(index) => *centre = self.places[*index],
                None if *total > 0.0 => *centre = sum.map(|own| own / total),
                None => {}
            }
        }
        let mean =
            self.owners.iter().map(|own| own.0.sqrt()).sum::<f64>() / self.owners.len() as f64;
        let farthest =
            (0..self.places.len()).max_by(|&a, &b| self.owners[a].0.total_cmp(&self.owners[b].0));
        let free = (0..sums.len()).filter(|&centre| self.pins[centre].is_none());
        if let (Some(farthest), Some(smallest)) = (
            farthest,
            free.min_by(|&a, &b| sums[a].1.total_cmp(&sums[b].1)),
        ) && may_jump
            && self.owners[farthest].0.sqrt() > LONE * mean
        {
            self.centres[smallest] = self.places[farthest];
        }
    }

    /// Each cluster's point nearest to its centre. For the empty ones, the points farthest from theirs.
    fn medoids(&self) -> Vec<usize> {
        let mut chosen = self.pins.clone();
        let mut order = Vec::from_iter(0..self.places.len());
        order.sort_by(|&a, &b| self.owners[a].0.total_cmp(&self.owners[b].0));
        let pinned = Vec::from_iter(self.pins.iter().flatten().copied());
        order.retain(|index| !pinned.contains(index));
        order.retain(|&index| *chosen[self.owners[index].1].get_or_insert(index) != index);
        let fill = |own: Option<usize>| own.or_else(|| order.pop());
        chosen.into_iter().filter_map(fill).collect()
    }
}
