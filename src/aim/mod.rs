//! Aimed descents: from a seed to a chosen place on the front.
//!
//! A start ends wherever it first meets the front. An aimed descent lowers the larger of the two
//! objectives' excesses over a target, and so ends on the diagonal through that target. Each round is
//! again a choice of λ, a direction and an Armijo test, in lockstep over the batch. The direction is
//! bent by curvatures that the descent learns, and that a seed inherits from its neighbours. Between
//! descents to rest it updates the multipliers of any constraints and kinks.
//!
//! | job | module |
//! | --- | --- |
//! | what goes in and what comes out | `seed`, `lore` |
//! | one descent, round by round | `descent` |
//! | its steps | `direction`, `merit`, `line_search`, `stopping` |
//! | constraints and kinks | `settling`, `multipliers`, `probes` |
//! | the curvatures | `metric`, `pairs`, `dense`, `survey` |
//! | what it is given and what it sees | `setup`, `point` |

mod dense;
mod descent;
mod direction;
mod line_search;
mod lore;
mod merit;
mod metric;
mod multipliers;
mod pairs;
mod point;
pub mod probes;
mod seed;
mod settling;
mod setup;
mod stopping;
mod survey;

pub use descent::Descent;
pub use lore::Lore;
pub use metric::MOST_DENSE_VARIABLES;
pub use multipliers::first_settings;
pub use seed::{Aim, Concession, Landing, Rival, Seed};
pub use setup::{Precision, Setup};
