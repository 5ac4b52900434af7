//! The last stages of a run that picks one design, or gives prices.

use ndarray::{Array2, Axis};

use super::Run;
use super::monitor::share;
use super::observer::Phase;
use crate::choice::{Node, Nodes, Picked, price_names};
use crate::error::Result;
use crate::front::{Front, NonDominated};
use crate::plot::short_number;
use crate::problem::Problem;
use crate::refine::Refiner;
use crate::solver::Solver;

/// Given starts are a saved front if this many are feasible and none of them dominates another, and they are
/// at least this share of all.
const FEWEST_ROWS: usize = 3;
const VALID_SHARE: f64 = 0.9;
/// A saved front no longer holds if the design lies outside the box of its neighbours by this share of it.
const OUTDATED: f64 = 0.01;

impl Run<'_> {
    /// Picks from the `given` starts alone, if they are a front that still holds. Returns whether it did.
    pub(super) fn pick_from_saved(&mut self, solver: &Solver, given: &[f64]) -> Result<bool> {
        let domain = solver.problem.domain();
        let count = given.len() / domain.len();
        // A saved front may have been thinned, and nothing leads from one discrete design to those between.
        if solver.options.pick.is_none() || count < FEWEST_ROWS || !domain.has_free() {
            return Ok(false);
        }
        let mut rows = NonDominated::new(domain.len(), None);
        solver.verifier().add_feasible(given, &mut rows)?;
        rows.settle();
        self.summary.evaluations += count as u64;
        if rows.len() < FEWEST_ROWS.max((VALID_SHARE * count as f64) as usize) {
            return Ok(false);
        }
        let nodes = Nodes::of_rows(&rows, solver.refiner()?.context.scales.objectives);
        let Picked::Design(design) = self.solve_pick(solver, &nodes)? else {
            return Ok(false);
        };
        let beside = nodes.beside(design.value);
        let is_between = (0..2).all(|i| {
            let [a, b] = [0, beside.len() - 1].map(|end| beside[end].value[i]);
            let margin = OUTDATED
                * (a - b)
                    .abs()
                    .max(OUTDATED * (rows.values[0][i] - rows.values[rows.len() - 1][i]).abs());
            (a.min(b) - margin..=a.max(b) + margin).contains(&design.value[i])
        });
        if !is_between
            || !beside
                .iter()
                .all(|node| domain.is_same_assignment(&node.x, &design.x))
        {
            return Ok(false);
        }
        self.summary.starts = 0;
        self.verdict = Default::default();
        self.verdict.evidence = Some(format!(
            "solved from the {} given points, without a search",
            rows.len()
        ));
        self.keep_design(nodes, design);
        Ok(true)
    }

    /// Replaces the front by the design that is picked, if one is to be.
    pub(super) fn pick(&mut self, solver: &Solver) -> Result<()> {
        if solver.options.pick.is_none() || self.has_picked || self.findings.converged.len() == 0 {
            return Ok(());
        }
        let nodes = self.take_nodes(solver)?;
        let design = self
            .solve_pick(solver, &nodes)?
            .into_design(solver.problem.objectives())?;
        self.keep_design(nodes, design);
        Ok(())
    }

    fn solve_pick(&mut self, solver: &Solver, nodes: &Nodes) -> Result<Picked> {
        let pick = solver.options.pick.as_ref().expect("one is to be picked");
        let goal = pick.goal(solver.problem.objectives())?;
        let mut refiner = solver.refiner_with_cones()?;
        self.monitor.enter(Phase::Filling, share::VERIFYING);
        let picked = nodes.pick(&goal, &mut refiner, &mut |done| {
            self.monitor.goes_on(done, None)
        });
        self.count_subproblems(&refiner);
        picked
    }

    fn keep_design(&mut self, nodes: Nodes, design: Node) {
        self.findings.converged = NonDominated::new(design.x.len(), None);
        self.findings.converged.push(design.value, &design.x);
        self.findings.converged.settle();
        self.verdict.marks.clear();
        self.nodes = Some(nodes);
        (self.has_picked, self.is_concluded) = (true, true);
    }

    /// The search's archive, or else the rows.
    fn take_nodes(&mut self, solver: &Solver) -> Result<Nodes> {
        let usual = solver.refiner()?.context.scales.objectives;
        Ok((self.nodes.take()).unwrap_or_else(|| Nodes::of_rows(&self.findings.converged, usual)))
    }

    pub(super) fn count_subproblems(&mut self, refiner: &Refiner) {
        self.summary.cone_subproblems += refiner.counts.cones;
        self.summary.fill_starts += refiner.counts.subproblems;
        self.summary.fill_evaluations += refiner.counts.evaluations;
        self.summary.finish_evaluations += refiner.counts.finishing;
    }

    /// The prices at each of the points to report, if they are wanted.
    pub(super) fn prices(&mut self, solver: &Solver) -> Result<Vec<f64>> {
        let count = self.findings.converged.len();
        if !solver.options.prices || count == 0 {
            return Ok(vec![]);
        }
        let (nodes, mut refiner) = (self.take_nodes(solver)?, solver.refiner_with_cones()?);
        self.monitor.enter(Phase::Pricing, share::VERIFYING);
        let mut tick = |done| self.monitor.goes_on(done, Some(count as u64));
        let prices = nodes.prices(
            &solver.problem,
            &self.findings.converged,
            &mut refiner,
            &mut tick,
        )?;
        self.count_subproblems(&refiner);
        let mut elasticities = prices.elasticities.iter();
        let totals = solver.problem.constraints().iter().map(|own| {
            (
                own.label(),
                elasticities.by_ref().take(own.len()).sum::<f64>(),
            )
        });
        let most = totals
            .filter(|own| own.1 > 0.0)
            .max_by(|a, b| a.1.total_cmp(&b.1));
        self.summary.costliest = most.map(|(label, elasticity)| {
            let rounded = format!("{elasticity:.1e}").parse().unwrap_or(elasticity);
            format!(
                "`{label}` costs most: easing it by 1% gains {}% of both objectives' ranges",
                short_number(rounded)
            )
        });
        Ok(prices.table)
    }
}

/// `prices` has a row for each point by rising minimised first objective, or is empty.
pub fn append_prices(problem: &Problem, front: &mut Front, prices: Vec<f64>) {
    if prices.is_empty() {
        return;
    }
    let names = price_names(problem);
    let mut prices = Array2::from_shape_vec((front.len(), names.len()), prices)
        .expect("each row has every price");
    if problem.objectives()[0].is_maximized() {
        prices.invert_axis(Axis(0));
    }
    let outputs = ndarray::concatenate![Axis(1), front.outputs(), prices];
    let names = [front.output_names(), &names].concat();
    front.annotate(
        &names,
        outputs.as_standard_layout().into_owned(),
        front.marks().to_vec(),
    );
}
