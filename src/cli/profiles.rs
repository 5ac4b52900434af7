//! Performance profiles, after Dolan and Moré.

use crate::plot::{Axis, Chart, Series, Style};

/// How many times worse than the best each score is; infinite for a failure, which is `None`.
///
/// A ratio to a best score of zero would be infinite and look like a failure. So if the least cost
/// is zero, `shift` is added to every cost. A higher-is-better score of zero is never within any
/// factor of a positive one.
pub fn ratios(scores: &[Option<f64>], higher_is_better: bool, shift: f64) -> Vec<f64> {
    let best = scores
        .iter()
        .flatten()
        .copied()
        .reduce(if higher_is_better { f64::max } else { f64::min });
    let ratio = |score: f64, best: f64| {
        if score == best {
            1.0
        } else if higher_is_better {
            best / score
        } else if best > 0.0 {
            score / best
        } else {
            (score + shift) / shift
        }
    };
    scores
        .iter()
        .map(|score| {
            score
                .zip(best)
                .map_or(f64::INFINITY, |(score, best)| ratio(score, best))
        })
        .collect()
}

/// `ratios` has a row for each problem and a column for each of `methods`.
pub fn chart(measure: &str, methods: &[String], ratios: &[Vec<f64>]) -> Chart {
    let widest = ratios
        .iter()
        .flatten()
        .copied()
        .filter(|ratio| ratio.is_finite())
        .fold(2.0, f64::max)
        * 1.1;
    let series = methods.iter().enumerate().map(|(column, name)| {
        let mut own: Vec<f64> = ratios
            .iter()
            .map(|row| row[column])
            .filter(|ratio| ratio.is_finite())
            .collect();
        own.sort_by(f64::total_cmp);
        let share = |within: f64| {
            own.partition_point(|&ratio| ratio <= within) as f64 / ratios.len() as f64
        };
        let mut points = vec![[1.0, 0.0]];
        for &ratio in [1.0].iter().chain(&own).chain(&[widest]) {
            points.extend([[ratio, points[points.len() - 1][1]], [ratio, share(ratio)]]);
        }
        points.dedup();
        Series {
            name: name.clone(),
            style: Style::Line,
            points,
        }
    });
    let axes = [
        Axis {
            label: "within this factor of the best method".into(),
            logarithmic: true,
        },
        Axis::linear("share of problems"),
    ];
    Chart {
        title: format!("Profile of {measure}"),
        warnings: vec![],
        axes,
        series: series.collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NEVER: f64 = f64::INFINITY;

    #[test]
    fn ratios_treat_failures_zeros_and_both_senses() {
        assert_eq!(
            ratios(&[Some(2.0), Some(6.0), None], false, 1.0),
            [1.0, 3.0, NEVER]
        );
        assert_eq!(
            ratios(&[Some(2.0), Some(6.0), Some(0.0)], true, 1.0),
            [3.0, 1.0, NEVER]
        );
        assert_eq!(
            ratios(&[Some(0.0), Some(0.0), Some(3.0)], false, 1.0),
            [1.0, 1.0, 4.0]
        );
        assert_eq!(ratios(&[None, None], false, 1.0), [NEVER, NEVER]);
    }

    #[test]
    fn a_failure_keeps_a_curve_below_one() {
        let chart = chart(
            "cost",
            &["a".into(), "b".into()],
            &[vec![1.0, 4.0], vec![NEVER, 1.0]],
        );
        assert_eq!(chart.series[0].points, [[1.0, 0.0], [1.0, 0.5], [4.4, 0.5]]);
        assert_eq!(
            chart.series[1].points,
            [[1.0, 0.0], [1.0, 0.5], [4.0, 0.5], [4.0, 1.0], [4.4, 1.0]]
        );
    }
}
