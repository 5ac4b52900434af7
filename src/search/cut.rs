//! Where a front without an end is cut.

use super::settings::cut::*;
use crate::problem::{Domain, Objective};

#[derive(Clone, Debug)]
pub enum Cut {
    /// Where the variables leave their start ranges.
    StartRanges,
    /// For a front that misses those: where a variable is a width from this point of it.
    Around(Vec<f64>),
    /// Where the other objective passes this value.
    Value(f64),
}

pub fn is_outside_start_range(domain: &Domain, x: &[f64], j: usize) -> bool {
    let margin = MARGIN * domain.width[j];
    x[j] < domain.start_low[j] - margin || x[j] > domain.start_high[j] + margin
}

fn within_start_ranges(domain: &Domain, x: &[f64]) -> bool {
    !(0..x.len()).any(|j| is_outside_start_range(domain, x, j))
}

impl Cut {
    /// For a front whose variables run off. `points` are some of it, and at least one.
    pub fn by_variables(domain: &Domain, points: &[&[f64]]) -> Self {
        let centre: Vec<f64> = (0..domain.len())
            .map(|j| 0.5 * (domain.start_low[j] + domain.start_high[j]))
            .collect();
        let from_centre = |x: &[f64]| domain.distance(x, &centre);
        let nearest = points
            .iter()
            .min_by(|a, b| from_centre(a).total_cmp(&from_centre(b)))
            .expect("there is a point");
        let useful = USEFUL_LENGTH / (domain.len() as f64).sqrt();
        let mut inside = points.iter().filter(|x| within_start_ranges(domain, x));
        if inside.any(|x| domain.distance(x, nearest) > useful) {
            Self::StartRanges
        } else {
            Self::Around(nearest.to_vec())
        }
    }

    /// For a front that runs into a pole. `on_front` are the other objective's values at points of
    /// it, and `drawn` those at random points, which stand in if the former do not spread.
    pub fn by_value(on_front: Vec<f64>, drawn: Vec<f64>) -> Self {
        let [low, high] = quartiles(on_front);
        let [drawn_low, drawn_high] = quartiles(drawn);
        let is_spread = high - low > LEAST_SPREAD * (drawn_high - drawn_low);
        let spread = if is_spread || drawn_high.is_nan() {
            high - low
        } else {
            drawn_high - drawn_low
        };
        Self::Value(high + FENCE * spread)
    }

    /// Whether a point of the front lies before the cut on the side where objective `side` is least.
    pub fn keeps(&self, domain: &Domain, side: usize, value: [f64; 2], x: &[f64]) -> bool {
        match self {
            Self::StartRanges => within_start_ranges(domain, x),
            Self::Around(anchor) => {
                (0..x.len()).all(|j| (x[j] - anchor[j]).abs() <= domain.width[j])
            }
            Self::Value(most) => value[1 - side] <= *most,
        }
    }

    pub fn describe(&self, own: &Objective, other: &Objective) -> String {
        let place = match self {
            Self::StartRanges => {
                "the variables leave their start ranges; widen those to see more".to_owned()
            }
            Self::Around(_) => {
                "a variable has moved by the width of its start range; widen that to see more"
                    .to_owned()
            }
            Self::Value(most) => {
                let name = other.name();
                let most = other.sign() * most;
                format!(
                    "`{name}` reaches {most:.4e}; a constraint on `{name}` chooses another place"
                )
            }
        };
        format!(
            "the front has no end towards the best `{}`, so it is cut where {place}",
            own.name()
        )
    }
}

fn quartiles(mut values: Vec<f64>) -> [f64; 2] {
    values.retain(|value| value.is_finite());
    values.sort_by(f64::total_cmp);
    [1, 3].map(|quarter| {
        values
            .get(values.len() * quarter / 4)
            .copied()
            .unwrap_or(f64::NAN)
    })
}
