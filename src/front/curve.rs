//! A sorted front as a curve in the unit square.

use std::ops::Range;

pub struct Curve<'a> {
    pub values: &'a [[f64; 2]],
    /// The extent of the front in each objective.
    pub span: [f64; 2],
}

impl<'a> Curve<'a> {
    /// `values` must not be empty.
    pub fn new(values: &'a [[f64; 2]]) -> Self {
        let first = values[0];
        let last = values[values.len() - 1];
        Self {
            values,
            span: [0, 1].map(|i| {
                (last[i] - first[i])
                    .abs()
                    .clamp(f64::MIN_POSITIVE, f64::MAX)
            }),
        }
    }

    /// The way from `a` to `b`, in spans.
    pub fn offset(&self, a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|i| (b[i] - a[i]) / self.span[i])
    }

    /// How far the diagonal through `b` lies past the one through `a`. Along a front this rises, even
    /// where one objective is flat.
    pub fn along(&self, a: [f64; 2], b: [f64; 2]) -> f64 {
        let [first, second] = self.offset(a, b);
        first - second
    }

    /// A place whose diagonal lies `distance` past the one through `from`.
    pub fn moved_along(&self, from: [f64; 2], distance: f64) -> [f64; 2] {
        [
            from[0] + 0.5 * distance * self.span[0],
            from[1] - 0.5 * distance * self.span[1],
        ]
    }

    /// The index of the first point past the diagonal through `place`.
    pub fn first_past(&self, place: [f64; 2]) -> usize {
        // Scans ask this of a million points, and a division in each step of the search would slow them.
        let [first, second] = self.span.map(f64::recip);
        self.values.partition_point(|point| {
            (point[0] - place[0]) * first <= (point[1] - place[1]) * second
        })
    }

    /// The place `share` of the way from point `index` to the next.
    pub fn point(&self, index: usize, share: f64) -> [f64; 2] {
        let from = self.values[index];
        let to = self.values[index + 1];
        [0, 1].map(|i| from[i] + share * (to[i] - from[i]))
    }

    pub fn distance(&self, a: [f64; 2], b: [f64; 2]) -> f64 {
        let [dx, dy] = self.offset(a, b);
        (dx * dx + dy * dy).sqrt()
    }

    pub fn between(&self, a: usize, b: usize) -> f64 {
        self.distance(self.values[a], self.values[b])
    }

    /// The distance from point `index` to the next.
    pub fn gap(&self, index: usize) -> f64 {
        self.between(index, index + 1)
    }

    /// The runs of points between gaps longer than `jump`.
    pub fn pieces(&self, jump: f64) -> Vec<Range<usize>> {
        let count = self.values.len();
        let ends = (1..count)
            .filter(|&index| self.gap(index - 1) > jump)
            .chain([count]);
        ends.scan(0, |start, end| Some(std::mem::replace(start, end)..end))
            .collect()
    }

    /// The length of the curve up to each point, not counting gaps longer than `jump`.
    pub fn arc(&self, jump: f64) -> Vec<f64> {
        let steps = (1..self.values.len())
            .map(|index| self.gap(index - 1))
            .map(|gap| if gap > jump { 0.0 } else { gap });
        [0.0]
            .into_iter()
            .chain(steps)
            .scan(0.0, |total, step| {
                *total += step;
                Some(*total)
            })
            .collect()
    }

    /// The least of each objective.
    pub fn ideal(&self) -> [f64; 2] {
        [self.values[0][0], self.values[self.values.len() - 1][1]]
    }

    /// The least `measure` of a point's way from the ideal, and that point.
    fn least(&self, measure: fn([f64; 2]) -> f64) -> (f64, usize) {
        let scaled = |index: usize| self.offset(self.ideal(), self.values[index]).map(f64::abs);
        let all = (0..self.values.len()).map(|index| (measure(scaled(index)), index));
        all.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
    }

    /// Whether it bulges from the line between its ends, towards the ideal.
    pub fn bulges(&self) -> bool {
        /// The scaled objectives sum to 1 on that line. A bulge of under 1% is no knee.
        const BULGING: f64 = 0.99;
        self.least(|[a, b]| a + b).0 < BULGING
    }

    /// The point that bulges furthest from the line between the ends, towards the ideal. A front
    /// that bulges nowhere has no knee; the point nearest to the ideal stands in for it.
    pub fn knee(&self) -> usize {
        match self.bulges() {
            true => self.least(|[a, b]| a + b).1,
            false => self.least(|[a, b]| a.max(b)).1,
        }
    }
}
