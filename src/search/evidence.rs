//! How often the front was reached by searches that knew nothing of it. A basin that is reached only once
//! is no sign that there are none better.

use super::archive::Archive;
use super::settings::archive::LEAST_LENGTH;
use super::settings::evidence::*;

#[derive(Default)]
pub struct Evidence {
    /// How many starts there were in the sample, and the values of those that converged.
    pub starts: usize,
    pub converged: Vec<[f64; 2]>,
    /// The variables at a few of their ends, whatever their status, to search on from.
    pub ends: Vec<Vec<f64>>,
    /// The feasible result, if any, of each population search and of each other search of the whole box.
    pub searches: Vec<Option<[f64; 2]>>,
    /// How many assignments of the discrete variables were tried against the front.
    pub assignments: usize,
    /// Whether any descent came to rest well behind the front, or outside the constraints.
    pub has_other_basins: bool,
    /// Whether it is proved that there are none.
    pub is_convex: bool,
}

impl Evidence {
    /// Whatever the starts seemed to show.
    pub fn for_convex(self) -> Self {
        Self {
            has_other_basins: false,
            is_convex: true,
            ..self
        }
    }
}

impl Archive<'_> {
    /// Whether a point lies on the front, as far as the archive resolves that.
    pub fn is_reached_by(&self, value: [f64; 2]) -> bool {
        self.lag(value) <= REACHED
    }

    /// How many of the starts reached the front, and how many of the searches.
    pub fn reached(&self) -> [usize; 2] {
        let count = |values: &mut dyn Iterator<Item = &[f64; 2]>| {
            values.filter(|&&value| self.is_reached_by(value)).count()
        };
        [
            count(&mut self.evidence.converged.iter()),
            count(&mut self.evidence.searches.iter().flatten()),
        ]
    }

    /// How many times the front was reached often enough for a better one to be unlikely.
    pub fn confirmations(&self) -> usize {
        let [starts, searches] = self.reached();
        (starts / STARTS_PER_SEARCH + searches) / CONFIRMATIONS
    }

    pub fn is_confirmed(&self) -> bool {
        // Isolated points are found one by one, and reaching some says little of the others.
        let is_isolated = !self.is_coarse && self.length() <= LEAST_LENGTH;
        let fronts = 1 + if is_isolated { self.jumps().count() } else { 0 };
        self.len() > 0 && (!self.evidence.has_other_basins || self.confirmations() >= fronts)
    }

    /// The evidence, in a line.
    pub fn describe_evidence(&self) -> String {
        if self.evidence.is_convex {
            return "the problem is convex, so it has one basin, and each point is proved to be on its front".into();
        }
        let [starts, searches] = self.reached();
        let counts = [
            (starts, self.evidence.starts, "starts"),
            (
                searches,
                self.evidence.searches.len(),
                "searches of the whole box",
            ),
        ];
        let counts = counts.into_iter().filter(|own| own.1 > 0);
        let counts =
            Vec::from_iter(counts.map(|(some, all, what)| format!("{some} of {all} {what}")));
        let mut parts = Vec::new();
        if self.evidence.assignments > 0 {
            parts.push(format!(
                "{} assignments were tried against this front",
                self.evidence.assignments
            ));
        }
        parts.extend(
            (!counts.is_empty()).then(|| format!("{} reached this front", counts.join(" and "))),
        );
        let others = if self.evidence.has_other_basins {
            "there are other basins"
        } else {
            "no other basin was seen"
        };
        parts.push(others.to_owned());
        parts.join("; ")
    }
}
