//! Turns the points that the starts leave into a whole, even front, and says whether it is whole.
//!
//! A search reads the archive and returns a request. One driver evaluates the requests and admits the
//! results; nothing else evaluates, or changes the archive.
//!
//! | job | module |
//! | --- | --- |
//! | serve the requests of several fronts together | `driver` |
//! | ask one front's searches in turn, and admit what they find | `front`, `budget` |
//! | what to try next | `request`, `strategies` |
//! | the front so far | `archive`, `axes`, `cut` |
//! | subproblems for chosen places on it | `continuation` |
//! | judge it | `verdict` |

mod archive;
mod axes;
mod budget;
mod continuation;
mod cut;
mod driver;
mod front;
mod request;
mod settings;
mod strategies;
mod verdict;

pub use driver::{Watch, drive};
pub use front::FrontSearch;
pub use verdict::Verdict;
