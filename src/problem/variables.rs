//! Variables, their bounds, and the ranges that starts are drawn from.

use std::collections::HashSet;
use std::sync::Arc;

use super::levels::{Kind, Levels};
use crate::error::{Error, Result};
use crate::limits;

/// Lower and upper ends: one number each, or one for every element.
pub(super) type Ends = [Vec<f64>; 2];

/// A variable of a problem given as code. It needs bounds, a range for starts, or both, unless it has
/// [`values`](Self::values) or [`choices`](Self::choices).
#[derive(Clone, Debug)]
pub struct Variable {
    pub(super) name: String,
    pub(super) size: Option<usize>,
    /// What stands between the brackets of each element's name, in place of its position.
    pub(super) labels: Option<Vec<String>>,
    pub(super) bounds: Option<Ends>,
    pub(super) start: Option<Ends>,
    /// `None` if it is continuous.
    pub(super) kind: Option<Kind>,
}

impl Variable {
    /// A single number.
    pub fn scalar(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            size: None,
            labels: None,
            bounds: None,
            start: None,
            kind: None,
        }
    }

    /// `size` numbers, named `name[0]`, `name[1]` and so on.
    pub fn vector(name: impl Into<String>, size: usize) -> Self {
        Self {
            size: Some(size),
            ..Self::scalar(name)
        }
    }

    /// Hard limits. Either may be infinite if [`start`](Self::start) is given.
    #[must_use]
    pub fn bounds(self, lower: f64, upper: f64) -> Self {
        Self {
            bounds: Some([vec![lower], vec![upper]]),
            ..self
        }
    }

    /// Where starts are drawn from. The search may leave this range.
    #[must_use]
    pub fn start(self, low: f64, high: f64) -> Self {
        Self {
            start: Some([vec![low], vec![high]]),
            ..self
        }
    }

    /// Allows only whole numbers.
    #[must_use]
    pub fn integer(self) -> Self {
        self.discrete(Kind::Integer)
    }

    /// Allows only the lower bound plus multiples of `step`.
    #[must_use]
    pub fn step(self, step: f64) -> Self {
        self.discrete(Kind::Step(step))
    }

    /// Allows only these numbers.
    #[must_use]
    pub fn values(self, values: impl IntoIterator<Item = f64>) -> Self {
        self.discrete(Kind::Values(values.into_iter().collect()))
    }

    /// Makes it a choice among labels that have no order. Its value is the label's position, from 0.
    #[must_use]
    pub fn choices(self, labels: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.discrete(Kind::Choices(labels.into_iter().map(Into::into).collect()))
    }

    fn discrete(self, kind: Kind) -> Self {
        Self {
            kind: Some(kind),
            ..self
        }
    }
}

/// `name[0]`, `name[1]` and so on, or the same with `labels`.
pub(super) fn element_names(name: &str, len: usize, labels: Option<&[String]>) -> Vec<String> {
    match labels {
        Some(labels) => labels
            .iter()
            .map(|label| format!("{name}[{label}]"))
            .collect(),
        None => (0..len).map(|i| format!("{name}[{i}]")).collect(),
    }
}

/// All variables, element by element.
#[derive(Clone, Debug, Default)]
pub(crate) struct Domain {
    pub names: Vec<String>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub start_low: Vec<f64>,
    pub start_high: Vec<f64>,
    /// The length that counts as one unit of each variable. It is zero for one that no descent moves: a
    /// fixed one, or a discrete one, which is thus a parameter of each point.
    pub width: Vec<f64>,
    /// The discrete variables in rising order, each with its values. Values for all are an *assignment*.
    pub discrete: Vec<(usize, Arc<Levels>)>,
    taken: HashSet<String>,
}

impl Domain {
    pub(super) fn of(variables: &[Variable]) -> Result<Self> {
        if variables.is_empty() {
            return Err(Error::input("a problem needs at least one variable"));
        }
        let mut domain = Self::default();
        variables
            .iter()
            .try_for_each(|variable| domain.push(variable))
            .map_err(Error::input)?;
        Ok(domain)
    }

    pub fn len(&self) -> usize {
        self.names.len()
    }

    pub fn is_bounded(&self) -> bool {
        self.lower
            .iter()
            .chain(&self.upper)
            .any(|bound| bound.is_finite())
    }

    /// Whether every variable has both bounds.
    pub fn is_compact(&self) -> bool {
        self.lower
            .iter()
            .chain(&self.upper)
            .all(|bound| bound.is_finite())
    }

    /// Whether variable `j` has no bound in the direction of this sign.
    pub fn is_open(&self, j: usize, direction: f64) -> bool {
        if direction < 0.0 {
            self.lower[j]
        } else {
            self.upper[j]
        }
        .is_infinite()
    }

    /// Whether variable `j` stands on a bound at `value`, and a move of this sign would not take it inside.
    #[inline(always)]
    pub fn blocks(&self, j: usize, value: f64, movement: f64) -> bool {
        (value <= self.lower[j] && movement <= 0.0) | (value >= self.upper[j] && movement >= 0.0)
    }

    /// Moves each variable to the nearest value that it may have.
    pub fn clamp(&self, x: &mut [f64]) {
        for (j, value) in x.iter_mut().enumerate() {
            *value = value.clamp(self.lower[j], self.upper[j]);
        }
        for (j, levels) in &self.discrete {
            x[*j] = levels.nearest(x[*j]);
        }
    }

    /// `None` unless variable `j` is discrete.
    pub fn levels(&self, j: usize) -> Option<&Levels> {
        let found = self.discrete.binary_search_by_key(&j, |own| own.0);
        found.ok().map(|index| &*self.discrete[index].1)
    }

    /// Whether any variable is continuous and not fixed.
    pub fn has_free(&self) -> bool {
        self.width.iter().any(|&width| width > 0.0)
    }

    /// Gives each variable that no descent moves its value in `from`.
    pub fn keep_held(&self, from: &[f64], x: &mut [f64]) {
        for j in (0..self.len()).filter(|&j| self.width[j] == 0.0) {
            x[j] = from[j];
        }
    }

    pub fn is_same_assignment(&self, a: &[f64], b: &[f64]) -> bool {
        self.discrete.iter().all(|&(j, _)| a[j] == b[j])
    }

    /// How many assignments there are.
    pub fn assignments(&self) -> f64 {
        let counts = self.discrete.iter().map(|(_, levels)| levels.count());
        counts.map(|count| count as f64).product()
    }

    /// The root-mean-square distance between two points, in widths.
    pub fn distance(&self, a: &[f64], b: &[f64]) -> f64 {
        let free = (0..self.len()).filter(|&j| self.width[j] > 0.0);
        let squares: f64 = free.map(|j| ((a[j] - b[j]) / self.width[j]).powi(2)).sum();
        (squares / self.len() as f64).sqrt()
    }

    pub(super) fn push(&mut self, variable: &Variable) -> Result<(), String> {
        let Variable {
            name,
            size,
            labels,
            bounds,
            start,
            kind,
        } = variable;
        check_name(name)?;
        let count = size.unwrap_or(1);
        if count == 0 {
            return Err(format!("the size of `{name}` must be at least 1"));
        }
        if count > limits::VARIABLES - self.len() {
            return Err(format!(
                "`{name}` passes the limit of {} variables",
                limits::VARIABLES
            ));
        }
        let mut ends = bounds.iter().chain(start).flatten();
        if let Some(end) = ends.find(|end| end.len() != 1 && end.len() != count) {
            return Err(format!(
                "`{name}` has size {count}, but an end of its range has {}",
                end.len()
            ));
        }
        let names = size.map_or_else(
            || vec![name.clone()],
            |size| element_names(name, size, labels.as_deref()),
        );
        for (i, name) in names.into_iter().enumerate() {
            let element = |ends: &Ends| ends.each_ref().map(|end| end[i % end.len()]);
            let [bounds, start] = [bounds, start].map(|ends| ends.as_ref().map(element));
            match kind {
                Some(Kind::SomeIntegers(marks)) if marks.len() != count => {
                    return Err(format!(
                        "`{}` has size {count}, but its `integer` has {}",
                        variable.name,
                        marks.len()
                    ));
                }
                Some(Kind::SomeIntegers(marks)) if !marks[i] => {
                    self.push_element(name, bounds, start)?
                }
                Some(kind) => self.push_discrete(name, kind, bounds, start)?,
                None => self.push_element(name, bounds, start)?,
            }
        }
        Ok(())
    }

    /// Appends a variable that no descent moves, and that no column shows.
    pub(super) fn push_held(&mut self, [lower, upper]: [f64; 2], usual: f64) {
        self.names.push(String::new());
        self.lower.push(lower);
        self.upper.push(upper);
        self.start_low.push(usual);
        self.start_high.push(usual);
        self.width.push(0.0);
    }

    fn push_discrete(
        &mut self,
        name: String,
        kind: &Kind,
        bounds: Option<[f64; 2]>,
        start: Option<[f64; 2]>,
    ) -> Result<(), String> {
        const ANY: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];
        let j = self.len();
        let levels = match kind {
            Kind::Choices(_) if bounds.or(start).is_some() => {
                return Err(format!(
                    "`{name}` is a choice, which has no order, and so takes neither `bounds` nor `start`"
                ));
            }
            Kind::Choices(_) | Kind::Values(_) => {
                let levels = Levels::new(&name, kind, bounds.unwrap_or(ANY))?;
                self.push_element(name, Some(levels.range()), start)?;
                levels
            }
            Kind::Integer | Kind::SomeIntegers(_) | Kind::Step(_) => {
                self.push_element(name, bounds, start)?;
                Levels::new(&self.names[j], kind, bounds.unwrap_or(ANY))?
            }
        };
        [self.lower[j], self.upper[j]] = levels.range();
        self.start_low[j] = levels.nearest(self.start_low[j]);
        self.start_high[j] = levels.nearest(self.start_high[j]);
        self.width[j] = 0.0;
        // The elements of a vector mostly share theirs.
        let shared = self.discrete.last().filter(|(_, last)| **last == levels);
        let levels = shared.map_or_else(|| Arc::new(levels), |(_, last)| last.clone());
        self.discrete.push((j, levels));
        Ok(())
    }

    fn push_element(
        &mut self,
        name: String,
        bounds: Option<[f64; 2]>,
        start: Option<[f64; 2]>,
    ) -> Result<(), String> {
        let [lower, upper] = bounds.unwrap_or([f64::NEG_INFINITY, f64::INFINITY]);
        let Some([low, high]) = start.or(bounds) else {
            return Err(format!(
                "`{name}` needs `bounds`, or a `start` range to draw starts from"
            ));
        };
        for (what, a, b) in [("bounds", lower, upper), ("start range", low, high)] {
            if a.is_nan() || b.is_nan() || a > b {
                return Err(format!(
                    "the {what} of `{name}` must run from low to high, not from {a} to {b}"
                ));
            }
        }
        if !(high - low).is_finite() {
            return Err(format!(
                "`{name}` needs a finite `start` range, not {low} to {high}"
            ));
        }
        if low > upper || high < lower {
            return Err(format!(
                "the start range of `{name}` lies outside its bounds, {lower} to {upper}"
            ));
        }
        if !self.taken.insert(name.clone()) {
            return Err(format!("two variables are named `{name}`"));
        }
        let low = low.max(lower);
        let high = high.min(upper);
        // A start range that is one point says nothing of the scale, so the next best hint does.
        let hints = [high - low, upper - lower, low.abs()];
        let width = hints
            .into_iter()
            .find(|hint| hint.is_normal())
            .unwrap_or(1.0);
        self.names.push(name);
        self.lower.push(lower);
        self.upper.push(upper);
        self.start_low.push(low);
        self.start_high.push(high);
        self.width.push(if lower == upper { 0.0 } else { width });
        Ok(())
    }
}

/// Any name may head a column, unless it would be invisible there.
pub(super) fn check_name(name: &str) -> Result<(), String> {
    if name.trim().is_empty() || name.chars().any(char::is_control) {
        return Err(format!(
            "the name {name:?} is empty or holds a control character"
        ));
    }
    Ok(())
}
