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
        let (first, last) = (values[0], values[values.len() - 1]);
        Self { values, span: [0, 1].map(|i| (last[i] - first[i]).abs().clamp(f64::MIN_POSITIVE, f64::MAX)) }
    }

    pub fn distance(&self, a: [f64; 2], b: [f64; 2]) -> f64 {
        let [dx, dy] = [0, 1].map(|i| (a[i] - b[i]) / self.span[i]);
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
        let ends = (1..count).filter(|&index| self.gap(index - 1) > jump).chain([count]);
        ends.scan(0, |start, end| Some(std::mem::replace(start, end)..end)).collect()
    }

    /// The length of the curve up to each point, not counting gaps longer than `jump`.
    pub fn arc(&self, jump: f64) -> Vec<f64> {
        let steps =
            (1..self.values.len()).map(|index| self.gap(index - 1)).map(|gap| if gap > jump { 0.0 } else { gap });
        [0.0]
            .into_iter()
            .chain(steps)
            .scan(0.0, |total, step| {
                *total += step;
                Some(*total)
            })
            .collect()
    }

    /// The point that bulges furthest from the line between the ends, towards the ideal. A front
    /// that bulges nowhere has no knee; the point nearest to the ideal stands in for it.
    pub fn knee(&self) -> usize {
        let ideal = [self.values[0][0], self.values[self.values.len() - 1][1]];
        let scaled = |index: usize| [0, 1].map(|i| ((self.values[index][i] - ideal[i]) / self.span[i]).abs());
        let least = |measure: fn([f64; 2]) -> f64| {
            let all = (0..self.values.len()).map(|index| (measure(scaled(index)), index));
            all.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
        };
        match least(|[a, b]| a + b) {
            (sum, index) if sum < 0.99 => index,
            _ => least(|[a, b]| a.max(b)).1,
        }
    }
}
