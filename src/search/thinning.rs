//! Chooses the designs to report, of a front that has no continuous variables.

use super::axes::Axis;
use crate::front::{Curve, NonDominated, choose_evenly};
use crate::problem::Problem;
use crate::solver::Options;

/// A gap of this many distances between the reported points separates two pieces, whose ends are kept.
const JUMP: f64 = 2.0;

pub fn thin_designs(front: &mut NonDominated, problem: &Problem, options: &Options) {
    let Some(count) = options.points.filter(|&count| count < front.len()) else {
        return;
    };
    let axes = [0, 1].map(|i| {
        let ends = [0, front.len() - 1].map(|index| front.values[index][i]);
        let axis = Axis::logarithmic(problem.signs()[i], ends);
        axis.filter(|_| options.log_spacing[i]).unwrap_or_default()
    });
    let place = |value: &[f64; 2]| [0, 1].map(|i| axes[i].coordinate(value[i]));
    let coordinates = Vec::from_iter(front.values.iter().map(place));
    let curve = Curve::new(&coordinates);
    let length = curve.arc(f64::INFINITY)[front.len() - 1];
    front.keep(&choose_evenly(&curve, count, JUMP * length / count as f64));
}
