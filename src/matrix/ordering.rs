//! The reverse Cuthill-McKee order, which brings a sparse matrix's entries near its diagonal.

use super::band::Band;

/// The new position of each unknown of the matrix with entries at these `places`. The order stays
/// as it is unless another is cheaper to factorise.
pub fn narrow_order(side: usize, places: &[[usize; 2]]) -> Vec<usize> {
    let mut neighbours = vec![Vec::new(); side];
    for &[row, column] in places {
        neighbours[row].push(column);
        neighbours[column].push(row);
    }
    let degrees = Vec::from_iter(neighbours.iter().map(Vec::len));
    for own in &mut neighbours {
        own.sort_by_key(|&other| degrees[other]);
    }
    let mut seen = vec![false; side];
    let mut order = Vec::with_capacity(side);
    for first in 0..side {
        if !seen[first] {
            // A search that begins where another ended runs along the longest way.
            let trial = breadth_first(&neighbours, first, &mut seen);
            trial.iter().for_each(|&unknown| seen[unknown] = false);
            let far = trial[trial.len() - 1];
            order.extend(breadth_first(&neighbours, far, &mut seen));
        }
    }
    let mut positions = vec![0; side];
    for (position, unknown) in order.into_iter().rev().enumerate() {
        positions[unknown] = position;
    }
    let work = |positions: &Vec<usize>| {
        let moved = places.iter().map(|place| place.map(|at| positions[at]));
        Band::around(side, moved).factoring_work()
    };
    std::cmp::min_by_key(Vec::from_iter(0..side), positions, work)
}

fn breadth_first(neighbours: &[Vec<usize>], first: usize, seen: &mut [bool]) -> Vec<usize> {
    let mut reached = vec![first];
    seen[first] = true;
    let mut next = 0;
    while let Some(&unknown) = reached.get(next) {
        let is_new = |&&other: &&usize| !std::mem::replace(&mut seen[other], true);
        reached.extend(neighbours[unknown].iter().filter(is_new));
        next += 1;
    }
    reached
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shuffled_chain_becomes_tridiagonal() {
        let places = Vec::from_iter((0..100).map(|i| [i, i + 1].map(|at| (at * 37 + 5) % 101)));
        let positions = narrow_order(101, &places);
        assert!((places.iter()).all(|&[a, b]| positions[a].abs_diff(positions[b]) == 1));
    }
}
