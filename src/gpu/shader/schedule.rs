//! Orders a program's vector work into loops, whatever the vectors' lengths.
//!
//! Elementwise operations are computed inside the loop that uses them. Only reductions, stored
//! vectors and gradients end a loop, and those of one depth and length share it.

use std::collections::{BTreeMap, BTreeSet};

use super::products::worth_tiling;
use super::sparse::SparseSharing;
use super::team::{TEAM_ITERATIONS, Team};
use crate::formula::{Graph, Id, Op, Program, Slice, Write, tile};

/// A value that takes more operations than this is stored rather than computed in a second loop.
const RECOMPUTE_LIMIT: usize = 24;

#[derive(Default)]
pub struct Loop {
    pub len: usize,
    /// The elementwise nodes to compute, in order.
    pub body: Vec<Id>,
    pub reductions: Vec<Id>,
    /// Vectors that a later stage reads out of order.
    pub stores: Vec<Id>,
    pub writes: Vec<Write>,
    /// The program's outputs of this length, each with its first place among them all.
    pub outputs: Vec<(Id, usize)>,
}

pub enum Stage {
    /// Scalar nodes, other than reductions.
    Scalars(Vec<Id>),
    Loop(Loop),
    /// A vector that is made as a whole; see [`is_whole`].
    Whole(Id),
    /// Matrix products that other dispatches compute, while the evaluation pauses.
    Tiled(Vec<Id>),
    Clear(usize),
    /// Gradient elements that scalars give.
    Elements(Vec<Write>),
}

/// The work of one depth, in its order.
#[derive(Default)]
struct Level {
    scalars: Vec<Id>,
    /// By their length.
    loops: BTreeMap<usize, Loop>,
    wholes: Vec<Id>,
}

/// Whether an element of the result needs other elements of the operands, so that the operands are
/// stored first and the result has a stage of its own.
fn is_whole(op: Op) -> bool {
    matches!(
        op,
        Op::MatVec(..)
            | Op::SparseVec(..)
            | Op::RunningSum(_)
            | Op::Assemble(..)
            | Op::Recur(..)
            | Op::Order(_)
            | Op::Gather(..)
            | Op::Scatter(..)
    )
}

pub struct Schedule {
    pub stages: Vec<Stage>,
    /// How many of the stages come before the values are handed over.
    pub early: usize,
    /// Vectors that live in the slot's scratch space.
    pub stored: BTreeSet<Id>,
    /// The products that are tiled. They and their operands live in the entry's panel instead.
    pub tiled: BTreeSet<Id>,
}

impl Schedule {
    /// With `values_first`, the early stages do only what the values need. Otherwise they do it
    /// all, and values and gradients share their loops.
    pub fn new(program: &Program, values_first: bool) -> Self {
        let graph = &program.graph;
        let values = [0, 1].map(|i| program.without_offset(i).1);
        let needed = graph.reachable(
            values
                .into_iter()
                .chain(program.outputs.iter().copied())
                .chain(program.writes.iter().map(|write| write.node)),
        );
        let first = if values_first {
            graph.reachable(values)
        } else {
            needed.clone()
        };
        let mut schedule = Self {
            stages: vec![],
            early: 0,
            stored: BTreeSet::new(),
            tiled: worth_tiling(graph, &needed),
        };
        let mut cost = vec![0; graph.size()];
        schedule.add(graph, |id| first[id], &mut cost);
        let value_stages = schedule.stages.len();
        schedule.add(graph, |id| needed[id] && !first[id], &mut cost);

        let stages = &mut schedule.stages;
        stages.extend((0..2).filter(|&i| program.clears[i]).map(Stage::Clear));
        let (elements, slices): (Vec<Write>, Vec<Write>) = program
            .writes
            .iter()
            .partition(|write| write.slice.len == 1);
        for same in slices.chunk_by(|a, b| a.slice == b.slice) {
            stages.push(Stage::Loop(Loop {
                len: same[0].slice.len,
                writes: same.to_vec(),
                ..Loop::default()
            }));
        }
        stages.push(Stage::Elements(elements));
        stages.extend(output_loops(program).map(Stage::Loop));
        fill_bodies(graph, stages, &cost, &mut schedule.stored);
        Self {
            early: if values_first {
                value_stages
            } else {
                stages.len()
            },
            ..schedule
        }
    }

    /// Appends the stages for the `chosen` nodes, and notes what each vector among them costs.
    fn add(&mut self, graph: &Graph, chosen: impl Fn(Id) -> bool, cost: &mut [usize]) {
        // A node's depth is the number of loops and whole vectors that it waits for.
        let mut depth = vec![0; graph.size()];
        let mut levels: BTreeMap<usize, Level> = BTreeMap::new();
        for id in (0..graph.size()).filter(|&id| chosen(id)) {
            let op = graph.op(id);
            let ready = op.operands().map(|a| depth[a]).max().unwrap_or(0);
            if is_whole(op) || matches!(op, Op::Pick(..)) {
                for a in graph.sources(id).into_iter().filter(|&a| graph.len(a) > 1) {
                    if self.stored.insert(a) {
                        levels
                            .entry(depth[a])
                            .or_default()
                            .loops
                            .entry(graph.len(a))
                            .or_default()
                            .stores
                            .push(a);
                    }
                }
            }
            let waits_for_store = matches!(op, Op::Pick(a, _) if !is_whole(graph.op(a)));
            depth[id] = ready + usize::from(waits_for_store);
            let level = levels.entry(depth[id]).or_default();
            match op {
                Op::Part(..) => {}
                Op::Sum(a) | Op::Product(a) | Op::Largest(a) => {
                    level
                        .loops
                        .entry(graph.len(a))
                        .or_default()
                        .reductions
                        .push(id);
                    depth[id] += 1;
                }
                _ if is_whole(op) => {
                    self.stored.insert(id);
                    level.wholes.push(id);
                    depth[id] += 1;
                }
                _ if graph.len(id) == 1 => level.scalars.push(id),
                Op::Pick(..) => cost[id] = 1,
                _ => cost[id] = op.operands().fold(1, |sum, a| cost[a].saturating_add(sum)),
            }
        }
        for Level {
            scalars,
            loops,
            wholes,
        } in levels.into_values()
        {
            self.stages.push(Stage::Scalars(scalars));
            self.stages.extend(
                loops
                    .into_iter()
                    .map(|(len, ends)| Stage::Loop(Loop { len, ..ends })),
            );
            let (tiled, own): (Vec<Id>, Vec<Id>) =
                wholes.into_iter().partition(|id| self.tiled.contains(id));
            self.stages.extend(own.into_iter().map(Stage::Whole));
            self.stages
                .extend((!tiled.is_empty()).then_some(Stage::Tiled(tiled)));
        }
    }

    /// The scalars that the early stages compute and the later ones use.
    pub fn handed_over(&self, graph: &Graph) -> BTreeSet<Id> {
        let (early, late) = self.stages.split_at(self.early);
        let computed: BTreeSet<Id> = early
            .iter()
            .flat_map(Stage::nodes)
            .filter(|&id| graph.len(id) == 1)
            .collect();
        let operands = late
            .iter()
            .flat_map(Stage::nodes)
            .flat_map(|id| graph.sources(id));
        let written = late.iter().flat_map(Stage::writes).map(|write| write.node);
        operands
            .chain(written)
            .filter(|id| computed.contains(id))
            .collect()
    }

    /// The words of scratch space that the stored vectors take.
    pub fn scratch(&self, graph: &Graph) -> usize {
        self.stored
            .iter()
            .map(|&id| graph.len(id).next_multiple_of(4))
            .sum()
    }
}

/// One loop for each length that an output has.
fn output_loops(program: &Program) -> impl Iterator<Item = Loop> {
    let mut loops: BTreeMap<usize, Loop> = BTreeMap::new();
    let mut start = 0;
    for &id in &program.outputs {
        let len = program.graph.len(id);
        loops.entry(len).or_default().outputs.push((id, start));
        start += len;
    }
    loops.into_iter().map(|(len, own)| Loop { len, ..own })
}

fn fill_bodies(graph: &Graph, stages: &mut [Stage], cost: &[usize], stored: &mut BTreeSet<Id>) {
    let mut computed = vec![false; graph.size()];
    for stage in stages {
        let Stage::Loop(stage) = stage else { continue };
        let reduced = stage
            .reductions
            .iter()
            .flat_map(|&id| graph.op(id).operands());
        let mut pending: Vec<Id> = reduced
            .chain(stage.writes.iter().map(|write| write.node))
            .collect();
        pending.extend(&stage.stores);
        pending.extend(stage.outputs.iter().map(|&(id, _)| id));
        let mut body = BTreeSet::new();
        while let Some(id) = pending.pop() {
            if graph.len(id) == 1 || is_whole(graph.op(id)) {
                continue;
            }
            if computed[id] && (cost[id] > RECOMPUTE_LIMIT || stored.contains(&id)) {
                stored.insert(id);
            } else if body.insert(id) && graph.op(id).is_elementwise() {
                pending.extend(graph.op(id).operands());
            }
        }
        body.iter().for_each(|&id| computed[id] = true);
        stage.body = body.into_iter().collect();
    }
}

/// How a team shares a matrix product, which is done four rows at a time.
#[derive(Clone, Copy)]
pub struct Sharing {
    pub blocks: usize,
    pub columns: usize,
    /// Members take columns and combine their sums, rather than taking blocks of rows.
    pub by_columns: bool,
    pub iterations: usize,
}

impl Sharing {
    pub fn new((rows, columns): (usize, usize), team: usize) -> Self {
        let blocks = rows.div_ceil(4);
        let by_rows = blocks.div_ceil(team) * (columns + 2);
        let combined = blocks * (columns.div_ceil(team) + 2 + TEAM_ITERATIONS);
        Self {
            blocks,
            columns,
            by_columns: combined < by_rows,
            iterations: by_rows.min(combined),
        }
    }

    /// How far apart the data of neighbouring blocks, and of neighbouring columns, lie. Members
    /// that work side by side then read side by side.
    pub fn strides(self) -> (usize, usize) {
        if self.by_columns {
            (4 * self.columns, 4)
        } else {
            (4, 4 * self.blocks)
        }
    }
}

impl Stage {
    fn nodes(&self) -> Vec<Id> {
        match self {
            Self::Scalars(ids) | Self::Tiled(ids) => ids.clone(),
            Self::Loop(stage) => [&stage.body[..], &stage.reductions].concat(),
            Self::Whole(id) => vec![*id],
            Self::Clear(_) | Self::Elements(_) => vec![],
        }
    }

    fn writes(&self) -> &[Write] {
        match self {
            Self::Loop(Loop { writes, .. }) | Self::Elements(writes) => writes,
            _ => &[],
        }
    }

    /// The loop iterations that one member of a team spends here, at most.
    pub fn iterations(&self, graph: &Graph, variables: usize, team: Team) -> usize {
        match self {
            Self::Scalars(_) | Self::Elements(_) | Self::Tiled(_) => 0,
            Self::Clear(_) => team.pass(variables),
            Self::Loop(stage) => {
                stage.len.div_ceil(team.size()) + 1 + team.combining() * stage.reductions.len()
            }
            Self::Whole(id) => whole_iterations(graph, *id, team.size()),
        }
    }
}

fn whole_iterations(graph: &Graph, id: Id, team: usize) -> usize {
    let pass = |len: usize| len.div_ceil(team) + 1;
    match graph.op(id) {
        Op::MatVec(index, _) => Sharing::new(graph.matrices[index].dim(), team).iterations,
        Op::SparseVec(index, _) => SparseSharing::new(&graph.sparse[index], team).iterations,
        Op::Recur(index, _) => graph.recurrences[index].steps + 1,
        Op::RunningSum(a) => 2 * pass(graph.len(a)) + team,
        Op::Order(a) => {
            let doublings = graph.len(a).next_power_of_two().ilog2() as usize;
            (doublings * (doublings + 1) / 2 + 1) * (pass(1 << (doublings - 1)) + 2)
                + pass(graph.len(a))
        }
        Op::Gather(..) => pass(graph.len(id)),
        Op::Scatter(a, _, len) => pass(len) + pass(graph.len(a)),
        _ => {
            let parts = graph.parts(id);
            let clearing = if tile(&parts, graph.len(id)) {
                0
            } else {
                pass(graph.len(id))
            };
            clearing
                + parts
                    .iter()
                    .filter(|(slice, _)| slice.len > 1)
                    .map(|(slice, _)| pass(slice.len))
                    .sum::<usize>()
        }
    }
}

/// The WGSL for position `i` of `slice`.
pub fn position(slice: Slice) -> String {
    let sign = if slice.step < 0 { '-' } else { '+' };
    match slice.len {
        1 => format!("{}u", slice.start),
        _ => format!("{}u {sign} i * {}u", slice.start, slice.step.unsigned_abs()),
    }
}
