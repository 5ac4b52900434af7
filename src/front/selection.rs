//! Chooses evenly spaced places on a front, and the points nearest to them.

use std::collections::BinaryHeap;

use super::curve::Curve;

/// A place on the curve: `share` of the way from point `index` to the next.
#[derive(Clone, Copy)]
pub struct Place {
    pub index: usize,
    pub share: f64,
}

impl Place {
    pub fn nearest(self) -> usize {
        self.index + usize::from(self.share > 0.5)
    }

    pub fn farther(self) -> usize {
        self.index + usize::from(self.share <= 0.5)
    }
}

/// `count` places, evenly spaced within each piece and including its ends, and their spacing.
/// Gaps longer than `jump` separate pieces.
pub fn even_places(curve: &Curve, count: usize, jump: f64) -> (Vec<Place>, f64) {
    if count == 1 {
        return (
            vec![Place {
                index: curve.knee(),
                share: 0.0,
            }],
            1.0,
        );
    }
    let pieces = curve.pieces(jump);
    if pieces.len() > count {
        // Too few points for one in each piece: spread them over the whole, gaps included.
        return even_places(curve, count, f64::INFINITY);
    }
    let arc = curve.arc(jump);
    let lengths: Vec<f64> = pieces
        .iter()
        .map(|piece| arc[piece.end - 1] - arc[piece.start])
        .collect();
    // Each further point goes to the piece that is then the most sparse.
    let mut counts = vec![1; pieces.len()];
    let need =
        |piece: usize, count: usize| ((lengths[piece] / (count as f64 - 0.5)).to_bits(), piece);
    let mut queue: BinaryHeap<_> = (0..pieces.len()).map(|piece| need(piece, 1)).collect();
    for _ in pieces.len()..count {
        let (_, piece) = queue.pop().expect("there is a piece");
        counts[piece] += 1;
        queue.push(need(piece, counts[piece]));
    }

    let mut places = Vec::with_capacity(count);
    for ((piece, length), count) in pieces.iter().zip(&lengths).zip(counts) {
        let mut index = piece.start;
        for k in 0..count {
            let fraction = match count {
                1 if piece.start == 0 => 0.0,
                1 if piece.end == arc.len() => 1.0,
                1 => 0.5,
                _ => k as f64 / (count - 1) as f64,
            };
            let target = if fraction == 1.0 {
                f64::INFINITY
            } else {
                arc[piece.start] + length * fraction
            };
            while index + 1 < piece.end && arc[index + 1] < target {
                index += 1;
            }
            let share = if index + 1 < piece.end {
                (target - arc[index]) / (arc[index + 1] - arc[index])
            } else {
                0.0
            };
            places.push(Place {
                index,
                share: if share.is_nan() { 0.0 } else { share },
            });
        }
    }
    (places, lengths.iter().sum::<f64>() / count as f64)
}

/// The `count` points nearest to even places, or all if there are no more than that.
pub fn choose_evenly(curve: &Curve, count: usize, jump: f64) -> Vec<usize> {
    let available = curve.values.len();
    if available <= count {
        return (0..available).collect();
    }
    let (places, _) = even_places(curve, count, jump);
    // Where places share their nearest point, later ones move on, leaving room for the rest.
    let mut free = 0;
    let distinct = places.iter().enumerate().map(|(k, place)| {
        free = place.nearest().clamp(free, available - (count - k)) + 1;
        free - 1
    });
    distinct.collect()
}
