//! How often a front is right, over many seeds, and how often a wrong one claims to be settled.

use sfrcg::ndarray::Array2;
use sfrcg::{Coverage, Error, Front, Objective, Options, Problem};

use crate::known::{self, Known};

const SEEDS: u64 = 20;
const POINTS: usize = 200;
/// The true front is sampled at this many steps, which puts a sample on each lone point.
const STEPS: usize = 4000;
/// A front is right if no true point beats one of its points by more than this share of the span, and
/// none is further than this from being dominated: about one spacing.
const ERROR: f64 = 1e-4;
const HOLE: f64 = 8e-3;

pub fn table() -> Result<(), Error> {
    println!(
        "| problem | right and settled | right but doubtful | wrong and doubtful | wrong, not doubtful | seconds |"
    );
    for known in known::zdt().into_iter().chain(known::uf()) {
        let problem = Problem::parse(&known.text)?;
        let truth = true_front(&known)?;
        let mut counts = [0; 4];
        let mut seconds = 0.0;
        for seed in 0..SEEDS {
            let solution = sfrcg::solve(
                &problem,
                &Options::new()
                    .backend(sfrcg::Backend::Cpu)
                    .seed(seed)
                    .points(POINTS),
            )?;
            let is_doubtful = solution.summary().coverage == Some(Coverage::Doubtful);
            let column = match (is_right(solution.front(), &truth), is_doubtful) {
                (true, false) => 0,
                (true, true) => 1,
                (false, true) => 2,
                (false, false) => 3,
            };
            counts[column] += 1;
            seconds += solution.summary().total.as_secs_f64() / SEEDS as f64;
        }
        let shares = counts.map(|count| format!("{}%", 100 * count / SEEDS));
        println!("| {} | {} | {seconds:.2} |", known.name, shares.join(" | "));
    }
    Ok(())
}

fn true_front(known: &Known) -> Result<Front, Error> {
    let values = Array2::from_shape_fn((STEPS + 1, 2), |(step, i)| {
        (known.curve)(step as f64 / STEPS as f64)[i]
    });
    Front::new(
        ["f1", "f2"].map(Objective::minimize),
        vec![],
        values.view(),
        Array2::zeros((STEPS + 1, 0)).view(),
    )
}

fn is_right(front: &Front, truth: &Front) -> bool {
    let ours = front.values();
    let truth = truth.values();
    let span = [0, 1].map(|i| (truth[[0, i]] - truth[[truth.nrows() - 1, i]]).abs());
    truth.outer_iter().all(|exact| {
        let lags = || {
            ours.outer_iter()
                .map(|own| [0, 1].map(|i| (own[i] - exact[i]) / span[i]))
        };
        lags().all(|[a, b]| a.min(b) <= ERROR) && lags().any(|[a, b]| a.max(b) <= HOLE)
    })
}
