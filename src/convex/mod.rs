//! Problems that are linear or convex quadratic, kinks and norms included. Such a problem has one basin, and its
//! subproblems are cone programs, which Clarabel solves by an interior-point method.
//!
//! | job | module |
//! | --- | --- |
//! | prove from the graph that a problem is convex | `curvature`, `quadratic` |
//! | write it as a cone program | `canonical`, `expression`, `scaling` |
//! | solve one subproblem | `subproblems`, `screening`, `rows` |
//! | name constraints that conflict | `conflict` |

mod canonical;
mod conflict;
mod curvature;
mod expression;
mod quadratic;
mod rows;
mod scaling;
mod screening;
mod settings;
mod subproblems;

pub use curvature::Convex;
pub use subproblems::Goal;
