//! Evaluates what the searches request. The subproblems of all fronts share one batch.

use log::debug;

use super::front::FrontSearch;
use super::request::Request;
use super::settings::relaxation;
use crate::discrete::Designs;
use crate::error::Result;
use crate::front::NonDominated;
use crate::method::Status;
use crate::refine::{Refiner, Solved, Stragglers};

/// What the driver needs of the run that it is part of.
pub trait Watch {
    /// Takes the subproblems solved so far. Returns whether the batch in hand may go on.
    fn tick(&mut self, solved: u64) -> bool;

    /// After a stop: returns whether the points may still be spaced evenly.
    fn may_finish(&mut self) -> bool;

    /// `count` points on the front of the problem without its constraints, or none.
    fn unconstrained_front(&mut self, count: usize) -> Result<NonDominated>;
}

/// Serves the `fronts` until none has a request, or `watch` stops them.
pub fn drive(
    fronts: &mut [FrontSearch],
    refiner: &mut Refiner,
    watch: &mut dyn Watch,
) -> Result<()> {
    let mut designs = None;
    for round in 1.. {
        let before = refiner.counts;
        if !watch.tick(before.subproblems) {
            if !watch.may_finish() {
                break;
            }
            fronts.iter_mut().for_each(FrontSearch::stop_exploring);
        }
        let mut batch = Vec::new();
        let mut sizes = Vec::new();
        for front in fronts.iter_mut() {
            let first = batch.len();
            let mut sampled = 0;
            // Requests for values are served at once, until the front wants subproblems or nothing.
            while let Some(request) = front.ask() {
                let (x, is_probe) = match request {
                    Request::Subproblems(own) => {
                        batch.extend(own);
                        break;
                    }
                    Request::UnconstrainedFront => {
                        debug!("round {round}: the front without constraints");
                        front.tell_points(&watch.unconstrained_front(relaxation::POINTS)?);
                        continue;
                    }
                    Request::Neighbours(points) => {
                        let designs = match &mut designs {
                            Some(designs) => designs,
                            none => none.insert(Designs::new(refiner)?),
                        };
                        let lists = points
                            .iter()
                            .map(|(x, reach)| designs.neighbours(x, *reach));
                        front.tell_neighbours(&lists.collect::<Result<Vec<_>>>()?);
                        refiner.counts += designs.take_counts();
                        continue;
                    }
                    Request::Samples(x) => (x, false),
                    Request::Probes(x) => (x, true),
                };
                let Some(values) =
                    refiner.exact_values(&x, is_probe, &mut |_| watch.tick(before.subproblems))?
                else {
                    break;
                };
                sampled += values.objectives.len();
                front.tell_values((!is_probe).then_some(&x), &values);
            }
            if sampled > 0 {
                debug!("round {round}: {sampled} points evaluated without gradients");
            }
            sizes.push(batch.len() - first);
        }
        if fronts.iter().all(FrontSearch::is_finished) {
            break;
        }
        let mut tick = |done| watch.tick(before.subproblems + done);
        let mut solved = refiner.solve(batch, Stragglers::GoToCpu, &mut tick)?;
        for (front, size) in fronts
            .iter_mut()
            .zip(sizes)
            .rev()
            .filter(|(_, size)| *size > 0)
        {
            let own = solved.split_off(solved.len() - size);
            debug!("round {round}, {}: {}", front.search_name(), describe(&own));
            front.tell_solved(own);
        }
    }
    Ok(())
}

fn describe(solved: &[Solved]) -> String {
    let count = |test: &dyn Fn(&Solved) -> bool| solved.iter().filter(|own| test(own)).count();
    let critical = solved.iter().filter(|own| own.is_critical());
    format!(
        "{} subproblems, {} converged (largest residual {:.1e}), {} cut off, {} out of steps, {} infeasible; {} evaluations",
        solved.len(),
        count(&|own| own.is_critical()),
        critical.map(|own| own.residual).fold(0.0, f64::max),
        count(&|own| own.pruned.is_some()),
        count(&|own| own.ended(Status::MaxIterations)),
        count(&|own| !own.is_feasible),
        solved
            .iter()
            .map(|own| u64::from(own.evaluations))
            .sum::<u64>(),
    )
}

#[test]
fn fronts_that_share_batches_come_out_as_they_do_alone() {
    use crate::{Backend, Options, Problem, Solver};

    struct Patient;
    impl Watch for Patient {
        fn tick(&mut self, _: u64) -> bool {
            true
        }

        fn may_finish(&mut self) -> bool {
            true
        }

        fn unconstrained_front(&mut self, _: usize) -> Result<NonDominated> {
            Ok(NonDominated::default())
        }
    }
    let problem = Problem::load("SP1").unwrap();
    let solver = Solver::new(&problem, &Options::new().backend(Backend::Cpu)).unwrap();
    let mut start = NonDominated::new(2, None);
    start.push([0.0, 4.0], &[1.0, 1.0]);
    let solve = |options: &[Options]| {
        let mut refiner = solver.refiner().unwrap();
        let search = |options| {
            let wanted = Options::clone(options).points.unwrap();
            FrontSearch::new(
                &problem,
                options,
                &refiner,
                wanted,
                start.clone(),
                Default::default(),
            )
            .unwrap()
        };
        let mut fronts = Vec::from_iter(options.iter().map(search));
        drive(&mut fronts, &mut refiner, &mut Patient).unwrap();
        Vec::from_iter(fronts.into_iter().map(|mut front| {
            front
                .conclude(&mut refiner, &mut |_| true)
                .unwrap()
                .0
                .values
        }))
    };
    let both = [
        Options::new().points(20),
        Options::new().points(700).seed(1),
    ];
    let together = solve(&both);
    assert_eq!([together[0].len(), together[1].len()], [20, 700]);
    assert_eq!(together, [solve(&both[..1]), solve(&both[1..])].concat());
}
