//! Chooses which of many half-finished starts can still improve a front.
//!
//! Each has an *estimate*: its values of the augmented Lagrangian without multipliers. At a minimiser
//! those are a lower bound on what finishing gives, since the penalties relax the constraints.

use std::collections::BTreeMap;

use crate::front::NonDominated;

/// The width of a strip across the front, in the objectives' ranges. The search solves from only about one
/// candidate in such a stretch.
const STRIP_WIDTH: f64 = 1.0 / 64.0;

/// Those of `rows` whose estimates no incumbent dominates, by strips across the front, each with its best
/// first. Where the incumbents span no front, each row is a strip.
pub fn strips(
    rows: &[usize],
    estimates: &[[f64; 2]],
    incumbents: &NonDominated,
) -> Vec<Vec<usize>> {
    let open = rows.iter().copied();
    let open = open.filter(|&row| !incumbents.dominates(estimates[row]));
    let [first, .., last] = incumbents.values[..] else {
        return open.map(|row| vec![row]).collect();
    };
    let scaled =
        |row: usize| [0, 1].map(|i| (estimates[row][i] - first[i]) / (last[i] - first[i]).abs());
    let merit = |row: usize| scaled(row).iter().sum::<f64>();
    let mut strips = BTreeMap::<i64, Vec<usize>>::new();
    for row in open {
        let [u, v] = scaled(row);
        let strip = ((u - v) / STRIP_WIDTH).floor() as i64;
        let strip = strips.entry(strip).or_default();
        strip.push(row);
        if merit(row) < merit(strip[0]) {
            let newest = strip.len() - 1;
            strip.swap(0, newest);
        }
    }
    strips.into_values().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const ESTIMATES: [[f64; 2]; 4] = [[5.0, 500.0], [4.0, 400.0], [11.0, 1.0], [-3.0, 2000.0]];

    fn strips_against(incumbents: &[[f64; 2]]) -> Vec<Vec<usize>> {
        let mut front = NonDominated::new(0, None);
        incumbents.iter().for_each(|&value| front.push(value, &[]));
        front.settle();
        strips(&[0, 1, 2, 3], &ESTIMATES, &front)
    }

    #[test]
    fn dominated_rows_go_and_the_best_leads_each_strip() {
        let strips = strips_against(&[[0.0, 1000.0], [10.0, 0.0]]);
        assert_eq!(strips, [vec![3], vec![1, 0]]);
    }

    #[test]
    fn without_a_front_no_row_hides_another() {
        assert_eq!(strips_against(&[]), [[0], [1], [2], [3]]);
        assert_eq!(strips_against(&[[10.0, 0.0]]), [[0], [1], [3]]);
    }
}
