//! CMA-ES, the evolution strategy of Hansen and Ostermeier, in the form that suits a large population: each
//! generation moves the mean, and replaces most of the covariance by the rank-μ update.
//!
//! It needs only a ranking of its points, and adapts to any rotation of the variables. It knows nothing of
//! fronts. Its vectors hold one variable for the whole population, so that all loops run in SIMD.

use super::settings::evolution::*;
use crate::front::ordered_bits;
use crate::population::Sampler;
use crate::problem::Domain;
use crate::simd::widely;
use crate::vector::{add_multiple, dot};

/// How good a point is: lower is better in both.
#[derive(Clone, Copy)]
pub struct Fitness {
    pub violation: f64,
    pub score: f64,
}

pub struct Evolution {
    /// The variables that are not fixed. Only those have a place below, where they are measured in widths.
    free: Vec<usize>,
    mean: Vec<f64>,
    /// The lower triangle of the covariance, by rows, and its Cholesky factor. With many variables each row
    /// holds its diagonal element alone.
    covariance: Vec<Vec<f64>>,
    factor: Vec<Vec<f64>>,
    size: usize,
    /// The weight of each rank that is selected.
    weights: Vec<f64>,
    sampler: Sampler,
    least_deviation: f64,
    generation: usize,
    /// The last population, one point after another.
    x: Vec<f64>,
    /// The best point so far.
    pub best: (Fitness, Vec<f64>),
    pub is_finished: bool,
}

impl Evolution {
    /// A population of `size` about `centre`, with a standard `deviation` in widths. It ends at the least.
    pub fn new(
        domain: &Domain,
        centre: Vec<f64>,
        [deviation, least_deviation]: [f64; 2],
        size: usize,
        sampler: Sampler,
    ) -> Self {
        let free = Vec::from_iter((0..domain.len()).filter(|&j| domain.width[j] > 0.0));
        let row = |j: usize, diagonal: f64| {
            let mut row = vec![0.0; if free.len() <= MOST_CORRELATED { j } else { 0 }];
            row.push(diagonal);
            row
        };
        let diagonal = |element| Vec::from_iter((0..free.len()).map(|j| row(j, element)));
        let selected = (SELECTED_SHARE * size as f64) as usize;
        let weights = Vec::from_iter(
            (0..selected).map(|rank| ((selected as f64 + 0.5) / (rank + 1) as f64).ln()),
        );
        let total: f64 = weights.iter().sum();
        let worst = Fitness {
            violation: f64::INFINITY,
            score: f64::INFINITY,
        };
        Self {
            mean: free.iter().map(|&j| centre[j] / domain.width[j]).collect(),
            covariance: diagonal(deviation * deviation),
            factor: diagonal(deviation),
            size,
            weights: weights.iter().map(|weight| weight / total).collect(),
            sampler,
            least_deviation,
            generation: 0,
            x: centre.repeat(size),
            best: (worst, centre),
            is_finished: free.is_empty(),
            free,
        }
    }

    /// Roughly the operations that it spends on each point.
    pub fn work(variables: usize) -> f64 {
        let n = variables as f64;
        let correlated = if variables <= MOST_CORRELATED { n } else { 0.0 };
        POINT_WORK[0] + n * (POINT_WORK[1] + POINT_WORK[2] * correlated)
    }

    /// The next population, within the bounds.
    pub fn ask(&mut self, domain: &Domain) -> &[f64] {
        let n = domain.len();
        let mut normals = vec![[0.0; TILE]; self.free.len()];
        let mut stream = (self.generation * self.size) as u32;
        widely(
            #[inline(always)]
            || {
                for points in self.x.chunks_mut(TILE * n) {
                    for (k, (row, &j)) in self.factor.iter().zip(&self.free).enumerate() {
                        self.sampler.normals(stream, k, &mut normals[k]);
                        let mut column = [self.mean[k]; TILE];
                        for (element, normals) in row.iter().zip(&normals[k + 1 - row.len()..]) {
                            add_multiple(&mut column, *element, normals);
                        }
                        let (width, lower, upper) =
                            (domain.width[j], domain.lower[j], domain.upper[j]);
                        for (x, own) in points[j..].iter_mut().step_by(n).zip(column) {
                            *x = (own * width).max(lower).min(upper);
                        }
                    }
                    stream = stream.wrapping_add(TILE as u32);
                }
            },
        );
        &self.x
    }

    /// Takes the fitness of each point of the last population.
    pub fn tell(&mut self, domain: &Domain, fitness: &[Fitness]) {
        let n = domain.len();
        let ranked = rank(fitness, self.weights.len());
        let key = |own: &Fitness| (own.violation, own.score);
        let best = (0..self.size).min_by(|&a, &b| {
            key(&fitness[a])
                .partial_cmp(&key(&fitness[b]))
                .expect("neither is NaN")
        });
        if let Some(best) = best.filter(|&best| key(&fitness[best]) < key(&self.best.0)) {
            self.best = (fitness[best], self.x[best * n..][..n].to_vec());
        }

        // Each variable's steps to the selected points, times the roots of their weights.
        let roots = Vec::from_iter(self.weights.iter().map(|weight| weight.sqrt()));
        let steps = |(&j, mean): (&usize, &f64)| {
            let per_width = 1.0 / domain.width[j];
            let step =
                |(&point, root): (&usize, &f64)| root * (self.x[point * n + j] * per_width - mean);
            Vec::from_iter(ranked.iter().zip(&roots).map(step))
        };
        let steps = Vec::from_iter(self.free.iter().zip(&self.mean).map(steps));
        let shift = Vec::from_iter(steps.iter().map(|steps| dot(steps, &roots)));
        add_multiple(&mut self.mean, 1.0, &shift);
        self.adapt_covariance(&steps);

        self.generation += 1;
        let variance = |row: &Vec<f64>| row[row.len() - 1];
        let deviation = self
            .covariance
            .iter()
            .map(variance)
            .fold(0.0, f64::max)
            .sqrt();
        let [first, last] = [ranked[0], ranked[ranked.len() - 1]].map(|point| fitness[point]);
        let is_flat = first.violation == last.violation
            && (first.score - last.score).abs() < LEAST_SPREAD * self.least_deviation;
        let most = GENERATIONS[0] + GENERATIONS[1] * self.free.len().min(MOST_CORRELATED);
        self.is_finished = is_flat
            || self.generation >= most
            || !(self.least_deviation..MOST_DEVIATION).contains(&deviation);
    }

    fn adapt_covariance(&mut self, steps: &[Vec<f64>]) {
        // The variance-effective number of selected points.
        let mass = 1.0 / dot(&self.weights, &self.weights);
        let elements: usize = self.covariance.iter().map(Vec::len).sum();
        let rate =
            (mass / (elements as f64 + 2.0 * self.free.len() as f64 + 0.5 * mass)).min(MOST_RATE);
        widely(
            #[inline(always)]
            || {
                for (k, row) in self.covariance.iter_mut().enumerate() {
                    let others = &steps[k + 1 - row.len()..];
                    for (element, other) in row.iter_mut().zip(others) {
                        *element += rate * (dot(&steps[k], other) - *element);
                    }
                }
            },
        );
        for (k, row) in self.covariance.iter().enumerate() {
            let (done, rest) = self.factor.split_at_mut(k);
            let own = &mut rest[0];
            let last = row.len() - 1;
            for j in 0..last {
                own[j] = (row[j] - dot(&own[..j], &done[j][..j])) / done[j][j];
            }
            // A variable that is held on a bound loses its variance, which must not become zero.
            own[last] = (row[last] - dot(&own[..last], &own[..last]))
                .max(LEAST_VARIANCE)
                .sqrt();
        }
    }
}

/// The `count` best points, the best first. Those of least violation, and all that are feasible, come
/// first and by their scores (an ε-constrained ranking), so that an equality is followed and not just reached.
fn rank(fitness: &[Fitness], count: usize) -> Vec<usize> {
    let mut violations = Vec::from_iter(fitness.iter().map(|own| own.violation));
    let tolerated = *violations
        .select_nth_unstable_by(
            (TOLERATED_SHARE * fitness.len() as f64) as usize,
            f64::total_cmp,
        )
        .1;
    let key = |(point, own): (usize, &Fitness)| match own.violation <= tolerated {
        true => (false, ordered_bits(own.score), point),
        false => (true, ordered_bits(own.violation), point),
    };
    let mut keys = Vec::from_iter(fitness.iter().enumerate().map(key));
    keys.select_nth_unstable(count);
    keys[..count].sort_unstable();
    keys[..count].iter().map(|&(.., point)| point).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Problem;

    fn minimise(variables: usize, size: usize, fitness: impl Fn(&[f64]) -> [f64; 2]) -> Vec<f64> {
        let text = format!(
            "[variables]\nx = {{ size = {variables}, bounds = [-5, 5] }}\n[objectives]\nf = 'x[0]'\ng = 'x[1]'"
        );
        let problem = Problem::parse(&text).unwrap();
        let domain = problem.domain();
        let mut evolution = Evolution::new(
            domain,
            vec![-2.0; variables],
            [0.3, 1e-3],
            size,
            Sampler::new(0),
        );
        while !evolution.is_finished {
            let points = evolution.ask(domain).chunks(variables);
            let all = Vec::from_iter(
                points
                    .map(&fitness)
                    .map(|[violation, score]| Fitness { violation, score }),
            );
            evolution.tell(domain, &all);
        }
        evolution.best.1
    }

    #[test]
    fn a_large_population_finds_the_best_basin_of_a_rotated_rastrigin_function() {
        let n = 8;
        let angle = |i: usize, j: usize| {
            std::f64::consts::PI / n as f64 * (i as f64 + 0.5) * (j as f64 + 0.5)
        };
        let best = minimise(n, 2048, |x| {
            let rotated = (0..n).map(|i| {
                (0..n)
                    .map(|j| 0.5 * angle(i, j).cos() * (x[j] - 1.0))
                    .sum::<f64>()
            });
            [
                0.0,
                rotated
                    .map(|z| z * z - 10.0 * (std::f64::consts::TAU * z).cos())
                    .sum(),
            ]
        });
        assert!(best.iter().all(|x| (x - 1.0).abs() < 0.1), "{best:?}");
    }

    #[test]
    fn it_follows_an_equality_to_the_least_score() {
        let best = minimise(2, 256, |x| {
            [(x[0] * x[0] + x[1] * x[1] - 8.0).abs(), -x[0] - x[1]]
        });
        assert!(best.iter().all(|x| (x - 2.0).abs() < 0.5), "{best:?}");
    }

    #[test]
    fn with_many_variables_it_learns_their_scales_and_reaches_the_bounds() {
        let weight = |j: usize| 1e3f64.powf(j as f64 / 100.0);
        let best = minimise(100, 256, |x| {
            [
                0.0,
                x.iter()
                    .enumerate()
                    .map(|(j, x)| weight(j) * (x - 6.0).powi(2))
                    .sum(),
            ]
        });
        assert!(best.iter().all(|&x| x > 4.9), "{best:?}");
    }
}
