//! Which rows and columns of a front fit in a page.

use super::axis::Scale;
use super::layer::{Change, Layer};
use crate::choice::is_price;

/// As text these take 4.3 MB, which with the plotting library keeps a page under 10 MB.
const MOST_NUMBERS: usize = 400_000;
/// A browser redraws this many dots without a long pause, and this many while a surface is turned.
const MOST_ROWS: [usize; 2] = [10_000, 3_000];
/// Fewer rows would not show the front's shape, so columns give way first.
const FEWEST_ROWS: usize = 200;
/// Each has a line in the page's table, which is rewritten as the pointer moves.
const MOST_COLUMNS: usize = 2_000;
/// Every row holds its number and both objectives.
const LEADING_COLUMNS: usize = 3;

/// Both are in rising order.
pub struct Kept {
    pub rows: Vec<usize>,
    pub columns: Vec<usize>,
}

/// What is kept of `layer`, on a page that `layers` fronts share.
pub fn thin(layer: &Layer, changes: &[Change], layers: usize, logarithmic: [bool; 2]) -> Kept {
    let numbers = MOST_NUMBERS / layers;
    let width = LEADING_COLUMNS + layer.columns.len().min(MOST_COLUMNS);
    let fewest = FEWEST_ROWS.min(numbers / LEADING_COLUMNS);
    let most = MOST_ROWS[usize::from(layer.objectives.len() > 2)];
    let rows = spread_rows(
        layer,
        (numbers / width).min(most / layers).max(fewest),
        logarithmic,
    );
    let mut columns = by_interest(layer, changes);
    columns.truncate(
        (numbers / rows.len())
            .saturating_sub(LEADING_COLUMNS)
            .min(MOST_COLUMNS / layers),
    );
    columns.sort_unstable();
    Kept { rows, columns }
}

/// The columns, those that change most first. An output that is one number was asked for by name, and leads.
/// Prices come last, since they grow without bound towards the ends.
pub fn by_interest(layer: &Layer, changes: &[Change]) -> Vec<usize> {
    let leads =
        |j: usize| layer.columns[j].is_output && layer.columns[j].family() == layer.columns[j].name;
    let trails = |j: usize| is_price(layer.columns[j].name);
    let mut columns = Vec::from_iter(0..layer.columns.len());
    columns.sort_by(|&a, &b| {
        (trails(a).cmp(&trails(b)))
            .then(leads(b).cmp(&leads(a)))
            .then(changes[b].share.total_cmp(&changes[a].share))
    });
    columns
}

/// At most `count` rows, with both ends and the knee. Half go by the distance in the picture, so that
/// sparse stretches survive, and half by the number of points, so that dense ones can be zoomed into.
fn spread_rows(layer: &Layer, count: usize, logarithmic: [bool; 2]) -> Vec<usize> {
    /// The ends and the knee.
    const LANDMARKS: usize = 3;
    let len = layer.len();
    if len <= count.max(LANDMARKS) {
        return (0..len).collect();
    }
    if layer.objectives.len() > 2 {
        // Multiples of the golden ratio pick rows evenly, in no pattern that the sorting could show.
        let is_drawn =
            |row: usize| (row as f64 * 0.618_033_988_749_895).fract() * (len as f64) < count as f64;
        let extremes = layer.values.columns().into_iter().flat_map(|values| {
            let by_value = |a: &usize, b: &usize| values[*a].total_cmp(&values[*b]);
            [(0..len).min_by(by_value), (0..len).max_by(by_value)]
        });
        let landmarks = Vec::from_iter(
            extremes
                .chain([layer.knee, Some(0), Some(len - 1)])
                .flatten(),
        );
        return (0..len)
            .filter(|&row| is_drawn(row) || landmarks.contains(&row))
            .collect();
    }
    let scales =
        [0, 1].map(|i| Scale::covering(layer.points().map(|point| point[i]), logarithmic[i]));
    let step = |row: usize| {
        let [across, up] = [0, 1].map(|i| {
            scales[i].share(layer.point(row)[i]) - scales[i].share(layer.point(row - 1)[i])
        });
        Some(across.hypot(up))
            .filter(|length| length.is_finite())
            .unwrap_or(0.0)
    };
    let length = (1..len).map(step).sum::<f64>().max(f64::MIN_POSITIVE);
    let half = count.saturating_sub(LANDMARKS) as f64 / 2.0;
    let mut rows = vec![0];
    let mut owed = 0.0;
    for row in 1..len {
        owed += half * (step(row) / length + 1.0 / len as f64);
        if owed >= 1.0 || row == len - 1 || Some(row) == layer.knee {
            rows.push(row);
            owed = owed.fract();
        }
    }
    rows
}
