//! Bounds for the default method. `shaders/bounds.wgsl` is the GPU's twin.
//!
//! A variable's role is 0 if it is free, and -1 or 1 if the projected steepest descent takes it to
//! its lower or upper bound, or keeps it there.

use super::group::Vectors;
use crate::method::{Command, Mask, Real, Report, Settings, both};
use crate::population::engine::{BALANCE_MARGIN, BALANCE_PASSES, INFINITE_SLOPE};
use crate::problem::Domain;
use crate::simd::{Lanes, Simd, Which};

/// A step that comes this close to a bound, relative to the way there, lands on it.
const LANDING: f64 = 1.0 - 1e-9;

#[inline(always)]
pub fn is_free<S: Simd>(role: Lanes<S>) -> Which<S> {
    role.eq(0.0)
}

/// The moves from `x` to its lower and upper bounds, in widths.
#[inline(always)]
fn room<S: Simd>(domain: &Domain, j: usize, x: Lanes<S>) -> [Lanes<S>; 2] {
    let inverse = if domain.width[j] > 0.0 {
        1.0 / domain.width[j]
    } else {
        0.0
    };
    [
        (-x + domain.lower[j]) * inverse,
        (-x + domain.upper[j]) * inverse,
    ]
}

/// The move that takes a variable that is not free to its bound.
#[inline(always)]
pub fn snap<S: Simd>(domain: &Domain, j: usize, x: Lanes<S>, role: Lanes<S>) -> Lanes<S> {
    let [down, up] = room(domain, j, x);
    role.lt(0.0).pick(down, role.gt(0.0).pick(up, 0.0))
}

/// Sets the trial point again, within the bounds. Unless it snaps, a step stops at the first
/// bound, since a bent path may raise an objective.
#[inline(always)]
pub fn confine<S: Simd>(v: &mut Vectors<S>, command: &Command<Lanes<S>>, domain: &Domain) {
    let mut step = command.step;
    let stops = !(command.accept.gt(0.0) & command.snap.gt(0.0));
    for j in 0..v.x.len() {
        let [down, up] = room(domain, j, v.x[j]);
        let way = v.p[j].lt(0.0).pick(-down, up);
        let speed = v.p[j].abs();
        step.set(stops & way.gt(0.0) & way.lt(step * speed), way / speed);
    }
    for j in 0..v.x.len() {
        let [down, up] = room(domain, j, v.x[j]);
        let moved = step * v.p[j];
        v.trial[j] = moved
            .mul_add(domain.width[j], v.x[j])
            .clamp(domain.lower[j], domain.upper[j]);
        v.trial[j].set(moved.lt(down * LANDING), domain.lower[j]);
        v.trial[j].set(moved.gt(up * LANDING), domain.upper[j]);
    }
    v.memory.step = step;
    v.memory.reach = command.reach;
}

/// Gives each variable its role, and reports what the variables that are not free contribute.
#[inline(always)]
pub fn choose_free<S: Simd>(
    v: &mut Vectors<S>,
    report: &mut Report<Lanes<S>>,
    domain: &Domain,
    settings: &Settings,
) {
    let zero = report.size.constant(0.0);
    let fresh = v.memory.reach[0].eq(0.0);
    let mut squares = [zero; 2];
    for j in 0..v.x.len() {
        let g = [v.g1[j], v.g2[j]];
        squares = both!(|i| squares[i] + g[i].is_finite().pick(g[i] * g[i], 0.0));
    }
    let first = both!(|i| zero
        .constant(settings.first_reach())
        .over(squares[i].sqrt(), 1.0));
    let reach = both!(|i| fresh.pick(first[i], v.memory.reach[i]));
    let steep = both!(|i| zero.constant(INFINITE_SLOPE) / reach[i]);
    let mut broken = zero.gt(0.0);
    for j in 0..v.x.len() {
        let on_bound = v.trial[j].eq(domain.lower[j]) | v.trial[j].eq(domain.upper[j]);
        for (g, steep) in [(&mut v.g1[j], steep[0]), (&mut v.g2[j], steep[1])] {
            g.set(
                on_bound & g.abs().eq(f64::INFINITY),
                g.lt(0.0).pick(-steep, steep),
            );
            broken = broken | !g.is_finite();
        }
    }
    report.value[0].set(broken, f64::NAN);

    let share = balance(v, domain, reach, fresh.pick(0.5, v.memory.balance), broken);
    let weights = [share * reach[0], (-share + 1.0) * reach[1]];
    report.held_slope = [zero; 2];
    report.snap_slope = [zero; 2];
    report.snap_squared = zero;
    report.changed = zero;
    report.released = zero;
    for j in 0..v.x.len() {
        let g = [v.g1[j], v.g2[j]];
        let [down, up] = room(domain, j, v.trial[j]);
        let wanted = -weights[0].mul_add(g[0], weights[1] * g[1]);
        let role = wanted.le(down).pick(-1.0, wanted.ge(up).flag());
        let free = is_free(role);
        let snap = snap(domain, j, v.trial[j], role);
        report.held_slope = both!(|i| free.pick(0.0, g[i]).mul_add(v.p[j], report.held_slope[i]));
        report.snap_slope = both!(|i| g[i].mul_add(snap, report.snap_slope[i]));
        report.snap_squared = snap.mul_add(snap, report.snap_squared);
        report.changed = report.changed + (role - v.role[j]).abs();
        report.released = report.released + (free & (down.eq(0.0) | up.eq(0.0))).flag();
        v.role[j] = role;
    }
    v.memory.balance = share;
    v.memory.reach = reach;
    report.reach = reach;
    report.step = v.memory.step;
}

/// The share of the first objective at which the clipped direction lowers both alike. That is the
/// root of a falling, piecewise linear function, so Newton's method from the last root finds it
/// in a pass or two; bisection keeps it safe.
#[inline(always)]
fn balance<S: Simd>(
    v: &Vectors<S>,
    domain: &Domain,
    reach: [Lanes<S>; 2],
    mut share: Lanes<S>,
    mut done: Which<S>,
) -> Lanes<S> {
    let zero = share.constant(0.0);
    let mut low = zero;
    let mut high = zero + 1.0;
    for _ in 0..BALANCE_PASSES {
        let mut excess = zero;
        let mut fall = zero;
        for j in 0..v.x.len() {
            let g1 = v.g1[j] * reach[0];
            let g2 = v.g2[j] * reach[1];
            let [down, up] = room(domain, j, v.trial[j]);
            let wanted = -share.mul_add(g1, (-share + 1.0) * g2);
            excess = (g1 - g2).mul_add(wanted.clamp(down, up), excess);
            fall = fall + (wanted.gt(down) & wanted.lt(up)).pick((g1 - g2) * (g1 - g2), 0.0);
        }
        low.set(excess.gt(0.0), share);
        high.set(excess.lt(0.0), share);
        let newton = share + excess.over(fall, excess.gt(0.0).flag() - excess.lt(0.0).flag());
        let newton = newton.clamp(BALANCE_MARGIN, 1.0 - BALANCE_MARGIN);
        done = done | (newton - share).abs().le(share * 1e-14) | (high - low).le(share * 1e-14);
        share.set(
            !done,
            (newton.gt(low) & newton.lt(high)).pick(newton, (low + high) * 0.5),
        );
        if done.bits() == u8::MAX {
            break;
        }
    }
    share
}

/// The shortest of three projected combinations, in the problem's own units: each gradient alone,
/// and the one in which their free parts are equally long.
#[inline(always)]
pub fn residual<S: Simd>(v: &Vectors<S>, domain: &Domain, bounded: bool) -> Lanes<S> {
    let zero = v.x[0].constant(0.0);
    let mut squares = [zero; 2];
    for j in 0..v.x.len() {
        let g = [v.g1[j], v.g2[j]];
        let counts = if bounded {
            is_free(v.role[j]).flag()
        } else {
            zero + 1.0
        };
        squares = both!(|i| (g[i] * counts).mul_add(g[i], squares[i]));
    }
    let norms = both!(|i| squares[i].sqrt());
    let shares = both!(|i| norms[1 - i].over(norms[0] + norms[1], 0.5));
    let shares = if bounded {
        // With nothing free, the weights that chose the roles are the ones that prove them.
        let chosen = [
            v.memory.balance * v.memory.reach[0],
            (-v.memory.balance + 1.0) * v.memory.reach[1],
        ];
        both!(|i| (norms[0] + norms[1])
            .gt(0.0)
            .pick(shares[i], chosen[i] / (chosen[0] + chosen[1])))
    } else {
        shares
    };
    let mut sums = [zero; 3];
    for j in (0..v.x.len()).filter(|&j| domain.width[j] > 0.0) {
        let mixed = shares[0].mul_add(v.g1[j], shares[1] * v.g2[j]);
        for (sum, g) in sums.iter_mut().zip([v.g1[j], v.g2[j], mixed]) {
            let blocked = (v.trial[j].eq(domain.lower[j]) & g.gt(0.0))
                | (v.trial[j].eq(domain.upper[j]) & g.lt(0.0));
            let slope = blocked.pick(0.0, g * (1.0 / domain.width[j]));
            *sum = slope.mul_add(slope, *sum);
        }
    }
    sums[0].min(sums[1]).min(sums[2]).sqrt()
}
