//! The name and the sense of an objective.

use super::variables::{Domain, check_name};

/// The name and the sense of an objective.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Objective {
    name: String,
    maximized: bool,
}

impl Objective {
    /// An objective for which less is better.
    pub fn minimize(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            maximized: false,
        }
    }

    /// An objective for which more is better. Results keep its sign.
    pub fn maximize(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            maximized: true,
        }
    }

    /// The name, as it heads a column.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether more is better.
    pub fn is_maximized(&self) -> bool {
        self.maximized
    }

    /// The factor between the user's values and the minimised ones used inside.
    pub(crate) fn sign(&self) -> f64 {
        if self.maximized { -1.0 } else { 1.0 }
    }
}

pub(super) fn check_objective_name(
    name: &str,
    earlier: &[Objective],
    domain: &Domain,
) -> Result<(), String> {
    if earlier.iter().any(|o| o.name() == name) || domain.names.iter().any(|known| known == name) {
        return Err(format!(
            "the objective `{name}` needs a name that no other column has"
        ));
    }
    check_name(name)
}
