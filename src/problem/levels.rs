//! The values that a discrete variable may take.

use std::sync::Arc;

use crate::error::listed;

/// Whole numbers are exact in f64 to beyond this, and so are the differences between them.
const LARGEST_WHOLE: f64 = 1e15;
/// A grid's numbers are read as decimals of up to this many places.
const DECIMAL_PLACES: i32 = 12;
/// A quotient within this of a whole number is that number, but for rounding.
const ROUNDING: f64 = 1e-9;

/// How a variable was declared discrete.
#[derive(Clone, Debug)]
pub enum Kind {
    Integer,
    /// Only those elements of a vector that are marked.
    SomeIntegers(Vec<bool>),
    Step(f64),
    Values(Vec<f64>),
    Choices(Arc<[String]>),
}

/// A *level* is a position among the values, from 0.
#[derive(Clone, Debug, PartialEq)]
pub enum Levels {
    /// `(first + level * step) / divisor`. The divisor is a power of ten, so that a step of 0.1 gives 0.3
    /// and not 0.30000000000000004.
    Grid {
        first: f64,
        step: f64,
        divisor: f64,
        count: u64,
    },
    /// In rising order.
    List(Vec<f64>),
    /// The values are the levels themselves.
    Choices(Arc<[String]>),
}

impl Levels {
    /// Those of the variable `name` that lie within its bounds.
    pub(super) fn new(name: &str, kind: &Kind, [lower, upper]: [f64; 2]) -> Result<Self, String> {
        match kind {
            Kind::Integer | Kind::SomeIntegers(_) => Self::integers(name, lower, upper),
            &Kind::Step(step) => Self::grid(name, step, lower, upper),
            Kind::Values(values) => Self::list(name, values, lower, upper),
            Kind::Choices(labels) => Self::choices(name, labels),
        }
    }

    fn integers(name: &str, lower: f64, upper: f64) -> Result<Self, String> {
        let first = lower.max(-LARGEST_WHOLE).ceil();
        let last = upper.min(LARGEST_WHOLE).floor();
        if first > last {
            return Err(format!(
                "the bounds of `{name}`, {lower} to {upper}, hold no integer"
            ));
        }
        Self::grid(name, 1.0, first, last)
    }

    fn grid(name: &str, step: f64, lower: f64, upper: f64) -> Result<Self, String> {
        if !(step > 0.0 && step.is_finite()) {
            return Err(format!(
                "the step of `{name}` must be a positive number, not {step}"
            ));
        }
        let steps = (upper - lower) / step;
        if steps.is_nan() || steps > 2.0 * LARGEST_WHOLE {
            return Err(format!(
                "`{name}` needs finite `bounds` with at most {LARGEST_WHOLE:e} steps between them; the steps begin at the lower one"
            ));
        }
        let is_decimal = |divisor: &f64| {
            let is_exact = |number: f64| (number * divisor).round() / divisor == number;
            is_exact(lower) && is_exact(step) && lower.abs().max(upper) * divisor <= LARGEST_WHOLE
        };
        let divisor = (0..=DECIMAL_PLACES)
            .map(|places| 10f64.powi(places))
            .find(is_decimal);
        let scaled = |number: f64| divisor.map_or(number, |divisor| (number * divisor).round());
        Ok(Self::Grid {
            first: scaled(lower),
            step: scaled(step),
            divisor: divisor.unwrap_or(1.0),
            count: (steps + ROUNDING).floor() as u64 + 1,
        })
    }

    fn list(name: &str, values: &[f64], lower: f64, upper: f64) -> Result<Self, String> {
        if let Some(value) = values.iter().find(|value| !value.is_finite()) {
            return Err(format!(
                "the values of `{name}` must be finite, not {value}"
            ));
        }
        let mut sorted = values.to_vec();
        sorted.sort_by(f64::total_cmp);
        if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(format!("the values of `{name}` hold {} twice", pair[0]));
        }
        sorted.retain(|value| (lower..=upper).contains(value));
        match (values.len(), sorted.len()) {
            (0, _) => Err(format!("the list of values of `{name}` is empty")),
            (_, 0) => Err(format!(
                "the bounds of `{name}`, {lower} to {upper}, hold none of its values"
            )),
            _ => Ok(Self::List(sorted)),
        }
    }

    fn choices(name: &str, labels: &Arc<[String]>) -> Result<Self, String> {
        if labels.is_empty() {
            return Err(format!("the list of choices of `{name}` is empty"));
        }
        let mut seen = std::collections::HashSet::new();
        for label in labels.iter() {
            if label.trim().is_empty() || label.chars().any(char::is_control) {
                return Err(format!(
                    "the choice {label:?} of `{name}` is empty or holds a control character"
                ));
            }
            if !seen.insert(label.trim()) {
                return Err(format!("the choices of `{name}` hold `{label}` twice"));
            }
        }
        Ok(Self::Choices(labels.clone()))
    }

    pub fn count(&self) -> u64 {
        match self {
            Self::Grid { count, .. } => *count,
            Self::List(values) => values.len() as u64,
            Self::Choices(labels) => labels.len() as u64,
        }
    }

    #[inline]
    pub fn value(&self, level: u64) -> f64 {
        match self {
            Self::Grid {
                first,
                step,
                divisor,
                ..
            } => (first + level as f64 * step) / divisor,
            Self::List(values) => values[level as usize],
            Self::Choices(_) => level as f64,
        }
    }

    /// The level whose value is nearest.
    pub fn level(&self, value: f64) -> u64 {
        let level = match self {
            Self::Grid {
                first,
                step,
                divisor,
                ..
            } => ((value * divisor - first) / step).round() as u64,
            Self::List(values) => {
                let above = values.partition_point(|&own| own < value);
                let is_below_nearer = above > 0
                    && (values.get(above))
                        .is_none_or(|own| value - values[above - 1] < own - value);
                (above - usize::from(is_below_nearer)) as u64
            }
            Self::Choices(_) => value.round() as u64,
        };
        level.min(self.count() - 1)
    }

    pub fn nearest(&self, value: f64) -> f64 {
        self.value(self.level(value))
    }

    /// The least and the greatest value.
    pub fn range(&self) -> [f64; 2] {
        [0, self.count() - 1].map(|level| self.value(level))
    }

    pub fn labels(&self) -> Option<&Arc<[String]>> {
        match self {
            Self::Choices(labels) => Some(labels),
            _ => None,
        }
    }

    pub fn are_whole(&self) -> bool {
        match self {
            Self::List(values) => values.iter().all(|value| value.fract() == 0.0),
            _ => (0..self.count().min(2)).all(|level| self.value(level).fract() == 0.0),
        }
    }

    /// A value as people read it.
    pub fn show(&self, value: f64) -> String {
        self.labels().map_or_else(
            || value.to_string(),
            |labels| labels[value as usize].clone(),
        )
    }

    /// What is allowed in place of `value`, for a message.
    pub fn advice(&self, value: f64) -> String {
        match self.labels() {
            Some(labels) => format!("give the position, from 0, of one of {}", listed(labels)),
            None => format!("the nearest is {}", self.nearest(value)),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn values(kind: Kind, bounds: [f64; 2]) -> Vec<f64> {
        let levels = Levels::new("x", &kind, bounds).unwrap();
        Vec::from_iter((0..levels.count()).map(|level| levels.value(level)))
    }

    #[test]
    fn steps_give_the_decimals_that_people_write() {
        assert_eq!(values(Kind::Step(0.1), [0.1, 0.4]), [0.1, 0.2, 0.3, 0.4]);
        assert_eq!(values(Kind::Step(0.25), [-0.3, 0.3]), [-0.3, -0.05, 0.2]);
        assert_eq!(values(Kind::Integer, [-1.5, 1.2]), [-1.0, 0.0, 1.0]);
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn no_value_is_nearer_than_the_nearest(
            list in prop::collection::hash_set(-50..50, 1..9),
            value in -60.0..60.0f64,
        ) {
            let list = Vec::from_iter(list.into_iter().map(f64::from));
            let levels = Levels::new("x", &Kind::Values(list.clone()), [-99.0, 99.0]).unwrap();
            let distance = (levels.nearest(value) - value).abs();
            prop_assert!(list.iter().all(|own| (own - value).abs() >= distance));
        }
    }
}
