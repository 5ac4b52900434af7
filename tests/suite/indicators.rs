//! The indicators and the filter against their definitions, computed by brute force.

use proptest::prelude::*;
use sfrcg::indicators::{gd, hypervolume, igd, igd_plus, purity, spread};
use sfrcg::ndarray::{ArrayView2, array};
use sfrcg::{Front, Objective};

use crate::properties::seeded;
use crate::support::*;

type Point = [f64; 2];

/// Points on a coarse grid, so that ties are common.
fn sets() -> impl Strategy<Value = Vec<Point>> {
    prop::collection::vec(
        (0..20u8, 0..20u8).prop_map(|(a, b)| [a.into(), b.into()]),
        1..60,
    )
}

fn dominates(a: &Point, b: &Point) -> bool {
    a[0] <= b[0] && a[1] <= b[1] && a != b
}

fn mean_nearest(from: &[Point], to: &[Point], distance: fn(Point, Point) -> f64) -> f64 {
    from.iter()
        .map(|&a| {
            to.iter()
                .map(|&b| distance(a, b))
                .fold(f64::INFINITY, f64::min)
        })
        .sum::<f64>()
        / from.len() as f64
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn indicators_match_their_definitions(front in sets(), reference in sets()) {
        let (ours, theirs) = (ArrayView2::from(&front[..]), ArrayView2::from(&reference[..]));
        let cells = (0..15).flat_map(|a| (0..17).map(move |b| [f64::from(a) + 0.5, f64::from(b) + 0.5]));
        let area = cells.filter(|cell| front.iter().any(|point| dominates(point, cell))).count();
        prop_assert_eq!(hypervolume(ours, [15.0, 17.0])?, area as f64);
        let plain = |a: Point, b: Point| (a[0] - b[0]).hypot(a[1] - b[1]);
        let worse = |a: Point, b: Point| (b[0] - a[0]).max(0.0).hypot((b[1] - a[1]).max(0.0));
        prop_assert!((gd(ours, theirs)? - mean_nearest(&front, &reference, plain)).abs() < 1e-12);
        prop_assert!((igd(ours, theirs)? - mean_nearest(&reference, &front, plain)).abs() < 1e-12);
        prop_assert!((igd_plus(ours, theirs)? - mean_nearest(&reference, &front, worse)).abs() < 1e-12);
        let pure = front.iter().filter(|point| !reference.iter().any(|rival| dominates(rival, point))).count();
        prop_assert_eq!(purity(ours, theirs)?, pure as f64 / front.len() as f64);
    }

    #[test]
    fn a_front_keeps_exactly_the_non_dominated_points(points in sets()) {
        let view = ArrayView2::from(&points[..]);
        let front = Front::new(["f", "g"].map(Objective::minimize), vec!["a".into(), "b".into()], view, view)?;
        let mut best: Vec<Point> = points.iter().copied().filter(|p| !points.iter().any(|rival| dominates(rival, p))).collect();
        best.sort_by(|a, b| a[0].total_cmp(&b[0]));
        best.dedup();
        prop_assert_eq!(front.values(), ArrayView2::from(&best[..]));
        prop_assert_eq!(front.variables(), front.values());
    }
}

#[test]
fn spread_is_zero_for_even_points_and_counts_missed_ends() {
    let even = array![[0.0, 8.0], [3.0, 4.0], [6.0, 0.0]];
    assert_eq!(spread(even.view(), None).unwrap(), 0.0);
    assert_eq!(
        spread(array![[0.0, 16.0], [3.0, 12.0], [12.0, 0.0]].view(), None).unwrap(),
        0.5
    );
    assert_eq!(
        spread(even.view(), Some(array![[0.0, 8.0], [12.0, -8.0]].view())).unwrap(),
        0.5
    );
    assert_refused(
        spread(array![[0.0, f64::NAN]].view(), None),
        &["row 1, column 2"],
    );
}
