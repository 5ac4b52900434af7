//! Turns the points that the starts leave into a whole, even front, and says whether it is whole.
//!
//! A search reads the archive and returns a request. One driver evaluates the requests and admits the
//! results; no search evaluates, or changes the archive.
//!
//! | job | module |
//! | --- | --- |
//! | serve the requests of several fronts together | `driver` |
//! | ask one front's searches in turn, and admit what they find | `front`, `budget` |
//! | what to try next | `request`, `strategies` |
//! | the front so far | `archive`, `axes`, `cut` |
//! | subproblems for chosen places on it | `continuation`, `interpolant` |
//! | many more points than the archive has | `dense` |
//! | fewer points than a discrete front has | `thinning` |
//! | a population search, for any ranking of points | `evolution` |
//! | judge it | `evidence`, `verdict` |

mod archive;
mod axes;
mod budget;
mod continuation;
mod cut;
mod dense;
mod driver;
mod evidence;
mod evolution;
mod front;
mod interpolant;
mod request;
mod settings;
mod strategies;
mod thinning;
mod verdict;

pub use dense::Source;
pub use driver::{Watch, drive};
pub use evidence::Evidence;
pub use front::FrontSearch;
pub use thinning::thin_designs;
pub use verdict::{Verdict, more_search};
