//! From a front to a decision.
//!
//! | job | module |
//! | --- | --- |
//! | what the user asks for | `preference` |
//! | the one design that answers it | `pick`, `rows` |
//! | the front's slope, and the constraints' shadow prices | `prices` |
//! | the known points that both begin from | `nodes` |

mod nodes;
mod pick;
mod preference;
mod prices;
mod rows;

pub use nodes::{Node, Nodes};
pub use pick::Picked;
pub use preference::{Goal, Pick, sign_of};
pub use prices::{is_price, price_names};
