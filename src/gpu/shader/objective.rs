//! Writes a program as WGSL: one `let` per operation, and a loop per stage of the schedule.
//! No text of the user's appears in it.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::ops::Range;

use super::data::Data;
use super::expressions::{Reduction, arithmetic, binary};
use super::products::{Product, Tile, segments};
use super::schedule::{Loop, Schedule, Sharing, Stage, position};
use super::single::literal;
use super::sparse::{self, SparseSharing};
use super::subgroup::{self, Turn};
use super::team::{EACH_VARIABLE, Team};
use crate::formula::{Graph, Id, Op, Program, Recurrence, Write, tile};

pub struct Functions {
    pub source: String,
    /// The words of scratch space that they need in each slot.
    pub scratch: usize,
    pub products: Vec<Product>,
    pub panel_words: usize,
}

/// `trial_values`, which returns both values without their offsets, and `complete_gradients`, which
/// follows it. If `parts` is not empty, it gives each stage's part, and a call does only the loops
/// of the part in `run`.
pub fn functions(
    program: &Program,
    schedule: &Schedule,
    team: Team,
    tile: Tile,
    parts: &[usize],
    data: &mut Data,
) -> Functions {
    let graph = &program.graph;
    let mut writer = Writer {
        program,
        graph,
        team,
        data,
        lines: vec![],
        places: HashMap::new(),
        scratch: 0,
        panel_words: 0,
    };
    for id in schedule
        .tiled
        .iter()
        .flat_map(|&id| graph.op(id).operands().chain([id]))
    {
        let copies = match graph.op(id) {
            Op::MatVec(_, a) if schedule.tiled.contains(&id) => {
                segments(graph.len(id), graph.len(a))
            }
            _ => 1,
        };
        writer.reserve_in_panel(id, copies * graph.len(id).next_multiple_of(tile.rows));
    }
    for &id in &schedule.stored {
        writer.reserve(id, graph.len(id).next_multiple_of(4));
    }
    let mut products = Vec::new();
    for (stage, part) in schedule.stages.iter().zip(parts) {
        if let Stage::Tiled(ids) = stage {
            products.extend(ids.iter().map(|&id| writer.product(id, tile, part - 1)));
        }
    }
    let (constants, kept): (Vec<Id>, Vec<Id>) = schedule
        .handed_over(graph)
        .into_iter()
        .partition(|&id| graph.is_fixed(id));
    let stages = |writer: &mut Writer, range: Range<usize>| {
        range.for_each(|index| writer.stage(&schedule.stages[index], parts.get(index).copied()));
    };
    writer
        .lines
        .extend(kept.iter().map(|id| format!("var<private> kept{id}: f32;")));

    writer.line("fn trial_values() -> vec2f {");
    stages(&mut writer, 0..schedule.early);
    writer
        .lines
        .extend(kept.iter().map(|id| format!("kept{id} = v{id};")));
    let [first, second] = [0, 1].map(|i| {
        let (sign, id, _) = program.without_offset(i);
        format!("{} * v{id}", literal(sign))
    });
    writer.line(format!("sync(); return vec2({first}, {second}); }}"));

    writer.line("fn complete_gradients() {");
    writer
        .lines
        .extend(kept.iter().map(|id| format!("let v{id} = kept{id};")));
    constants
        .into_iter()
        .for_each(|id| writer.define(id, &[], None));
    stages(&mut writer, schedule.early..schedule.stages.len());
    if let Team::Subgroup(_) = team {
        // No write reaches the places past the variables.
        writer.line("if !exists(PLACES - 1u) { store(G1 + PLACES - 1u, 0.0); store(G2 + PLACES - 1u, 0.0); }");
    }
    writer.line("}\n");
    Functions {
        source: writer.lines.join("\n"),
        scratch: writer.scratch,
        products,
        panel_words: writer.panel_words,
    }
}

/// Where a stored node begins.
#[derive(Clone, Copy)]
enum Place {
    Scratch(usize),
    Panel(usize),
}

struct Writer<'a> {
    program: &'a Program,
    graph: &'a Graph,
    team: Team,
    data: &'a mut Data,
    lines: Vec<String>,
    places: HashMap<Id, Place>,
    scratch: usize,
    panel_words: usize,
}

impl Writer<'_> {
    fn line(&mut self, line: impl Into<String>) {
        self.lines.push(line.into());
    }

    fn reserve(&mut self, id: Id, words: usize) {
        if let Entry::Vacant(place) = self.places.entry(id) {
            place.insert(Place::Scratch(self.scratch));
            self.scratch += words;
        }
    }

    fn reserve_in_panel(&mut self, id: Id, words: usize) {
        if let Entry::Vacant(place) = self.places.entry(id) {
            place.insert(Place::Panel(self.panel_words));
            self.panel_words += words;
        }
    }

    /// The expression for element `index` of a stored node.
    fn load(&self, id: Id, index: &str) -> String {
        match self.places[&id] {
            Place::Scratch(start) => format!("load(SCRATCH + {start}u + {index})"),
            Place::Panel(start) => format!("panel_load({start}u + {index})"),
        }
    }

    /// The statement that sets element `index` of a stored node.
    fn store(&self, id: Id, index: &str, value: &str) -> String {
        match self.places[&id] {
            Place::Scratch(start) => format!("store(SCRATCH + {start}u + {index}, {value});"),
            Place::Panel(start) => format!("panel_store({start}u + {index}, {value});"),
        }
    }

    fn product(&mut self, id: Id, tile: Tile, after: usize) -> Product {
        let Op::MatVec(index, a) = self.graph.op(id) else {
            unreachable!("only products are tiled")
        };
        let (rows, columns) = self.graph.matrices[index].dim();
        let [operand, result] = [a, id].map(|id| match self.places[&id] {
            Place::Panel(start) => start,
            Place::Scratch(_) => unreachable!("panels are reserved first"),
        });
        Product {
            after,
            rows,
            columns,
            matrix: self.data.tiled_matrix(self.graph, index, tile),
            operand,
            result,
        }
    }

    fn stage(&mut self, stage: &Stage, part: Option<usize>) {
        let reductions = match stage {
            // Scalars are cheap, so every part computes them all.
            Stage::Scalars(ids) => return ids.iter().for_each(|&id| self.define(id, &[], None)),
            Stage::Tiled(_) => return,
            Stage::Loop(stage) => &stage.reductions[..],
            _ => &[],
        };
        for &id in reductions {
            self.line(format!(
                "var total{id} = {};",
                Reduction::of(self.graph, id).neutral
            ));
        }
        self.line(part.map_or("{".into(), |part| {
            format!("if run_buffer.part == {part}u {{")
        }));
        match stage {
            Stage::Scalars(_) | Stage::Tiled(_) => {}
            Stage::Loop(stage) => self.vector_loop(stage),
            Stage::Whole(id) => match self.graph.op(*id) {
                Op::MatVec(index, a) => self.mat_vec(*id, index, a),
                Op::SparseVec(index, a) => self.sparse_vec(*id, index, a),
                Op::RunningSum(a) => self.running_sum(*id, a),
                Op::Order(a) => self.order(*id, a),
                Op::Gather(a, at) => self.gather(*id, a, at),
                Op::Scatter(a, at, _) => self.scatter(*id, a, at),
                Op::Recur(index, _) => self.recurrence(*id, &self.graph.recurrences[index]),
                _ => self.assembly(*id),
            },
            Stage::Clear(i) => self.line(format!("{EACH_VARIABLE} store(G{} + j, 0.0); }}", i + 1)),
            Stage::Elements(writes) => self.elements(writes),
        }
        for &id in reductions.iter().filter(|_| part.is_some()) {
            self.reserve(id, 1);
            self.line(format!(
                "if member == 0u {{ {} }}",
                self.store(id, "0u", &format!("total{id}"))
            ));
        }
        self.line("sync(); }");
        for &id in reductions {
            let total = if part.is_some() {
                self.load(id, "0u")
            } else {
                format!("total{id}")
            };
            self.line(format!("let v{id} = {total};"));
        }
    }

    fn elements(&mut self, writes: &[Write]) {
        if let Team::Subgroup(size) = self.team {
            for write in writes {
                self.line(format!(
                    "{{ let inside = member == {}u;",
                    write.slice.start % size
                ));
                self.write(
                    write,
                    &[],
                    Some(Turn {
                        size,
                        place: write.slice.start / size,
                        origin: 0,
                    }),
                );
                self.line("}");
            }
        } else {
            self.line("if member == 0u {");
            writes.iter().for_each(|write| self.write(write, &[], None));
            self.line("}");
        }
    }

    fn vector_loop(&mut self, stage: &Loop) {
        let origin = subgroup::origin(self.program, stage);
        if let (Team::Subgroup(size), Some(origin)) = (self.team, origin) {
            for place in origin / size..(origin + stage.len).div_ceil(size) {
                let first = place * size;
                let len = stage.len;
                let whole = origin <= first && first + size <= origin + len;
                // Before the origin, i wraps round.
                self.line(format!(
                    "{{ let i = member + {first}u - {origin}u; let inside = {whole} | (i < {len}u);"
                ));
                self.loop_body(
                    stage,
                    Some(Turn {
                        size,
                        place,
                        origin,
                    }),
                );
            }
        } else if self.team == Team::Registers && origin.is_some() {
            for i in 0..stage.len {
                self.line(format!("{{ let i = {i}u;"));
                self.loop_body(stage, None);
            }
        } else {
            self.line(format!(
                "for (var i = member; i < {}u; i += stride(TEAM)) {{",
                stage.len
            ));
            self.loop_body(stage, None);
        }
        for &id in &stage.reductions {
            let Reduction { function, .. } = Reduction::of(self.graph, id);
            self.line(format!("total{id} = {function}(vec4(total{id})).x;"));
        }
    }

    fn loop_body(&mut self, stage: &Loop, turn: Option<Turn>) {
        for &id in &stage.body {
            self.define(id, &stage.body, turn);
            if self.places.contains_key(&id) {
                self.line(self.store(id, "i", &format!("v{id}")));
            }
        }
        stage
            .writes
            .iter()
            .for_each(|write| self.write(write, &stage.body, turn));
        for &(id, start) in &stage.outputs {
            let guard = if turn.is_some() { "if inside" } else { "" };
            let value = self.operand(id, &stage.body);
            self.line(format!("{guard} {{ set_output({start}u + i, {value}); }}"));
        }
        for &id in &stage.reductions {
            let Reduction {
                join,
                neutral,
                operand,
                ..
            } = Reduction::of(self.graph, id);
            let term = self.operand(operand, &stage.body);
            let term = if turn.is_some() {
                format!("select({neutral}, {term}, inside)")
            } else {
                term
            };
            self.line(format!(
                "total{id} = {};",
                binary(join, &format!("total{id}"), &term)
            ));
        }
        self.line("}");
    }

    /// Each member sums a stretch, after the totals of the stretches before it.
    fn running_sum(&mut self, id: Id, a: Id) {
        let len = self.graph.len(a);
        let stretch = len.div_ceil(self.team.size());
        let own = format!(
            "for (var i = member * {stretch}u; i < min((member + 1u) * {stretch}u, {len}u); i += stride(1u))"
        );
        let term = self.operand(a, &[]);
        self.line("var sum = 0.0;");
        if self.team.size() > 1 {
            let totals = format!("SCRATCH + {}u", self.scratch);
            self.scratch += self.team.size();
            self.line(format!("{own} {{ sum += {term}; }}"));
            self.line(format!("store({totals} + member, sum); sync(); sum = 0.0;"));
            self.line(format!(
                "for (var other = 0u; other < member; other += stride(1u)) {{ sum += load({totals} + other); }}"
            ));
        }
        self.line(format!(
            "{own} {{ sum += {term}; {} }}",
            self.store(id, "i", "sum")
        ));
    }

    /// A bitonic network whose pairs all sort upwards, so that those past the end can be left out.
    fn order(&mut self, id: Id, a: Id) {
        let len = self.graph.len(a);
        let padded = len.next_power_of_two();
        self.each_element(len, &self.store(id, "i", "f32(i)"));
        self.line(format!(
            "sync(); for (var merged = 1u; merged < {padded}u; merged *= 2u) {{"
        ));
        self.line("for (var reach = merged; reach > 0u; reach /= 2u) {");
        let [first, second] = ["low", "high"].map(|place| self.load(id, place));
        let keys = ["first", "second"].map(|at| self.load(a, &format!("u32({at})")));
        let swap = self.store(id, "low", "second") + &self.store(id, "high", "first");
        self.each_element(
            padded / 2,
            &format!(
                "let low = 2u * i - (i & (reach - 1u));
                let high = low ^ select(reach, 2u * merged - 1u, reach == merged);
                if high < {len}u {{ let first = {first}; let second = {second};
                if sorts_after({}, {}) {{ {swap} }} }}",
                keys[0], keys[1]
            ),
        );
        self.line("sync(); } }");
    }

    fn gather(&mut self, id: Id, a: Id, at: Id) {
        let value = self.load(a, &format!("u32({})", self.load(at, "i")));
        self.each_element(self.graph.len(id), &self.store(id, "i", &value));
    }

    /// The positions are an order, so no two members add to one element.
    fn scatter(&mut self, id: Id, a: Id, at: Id) {
        let len = self.graph.len(a);
        let sum = format!("{} + {}", self.load(id, "place"), self.load(a, "i"));
        let add = format!(
            "let place = u32({}); {}",
            self.load(at, "i"),
            self.store(id, "place", &sum)
        );
        self.each_element(self.graph.len(id), &self.store(id, "i", "0.0"));
        self.line("sync();");
        self.each_element(len, &add);
    }

    /// A loop over `i` that the members share.
    fn each_element(&mut self, len: usize, body: &str) {
        self.line(format!(
            "for (var i = member; i < {len}u; i += stride(TEAM)) {{ {body} }}"
        ));
    }

    fn assembly(&mut self, id: Id) {
        let len = self.graph.len(id);
        let parts = self.graph.parts(id);
        let adds = !tile(&parts, len);
        let put = |writer: &mut Self, slice, part| {
            let at = position(slice);
            let before = if adds {
                writer.load(id, &at) + " + "
            } else {
                String::new()
            };
            writer.line(writer.store(id, &at, &(before + &writer.operand(part, &[]))));
        };
        // Parts that are added may overlap, so each waits for the last.
        let end = if adds { "} sync();" } else { "}" };
        if adds {
            self.line(format!(
                "for (var i = member; i < {len}u; i += stride(TEAM)) {{ {} {end}",
                self.store(id, "i", "0.0")
            ));
        }
        for &(slice, part) in parts.iter().filter(|(slice, _)| slice.len > 1) {
            self.line(format!(
                "for (var i = member; i < {}u; i += stride(TEAM)) {{",
                slice.len
            ));
            put(self, slice, part);
            self.line(end);
        }
        self.line("if member == 0u {");
        parts
            .iter()
            .filter(|(slice, _)| slice.len == 1)
            .for_each(|&(slice, part)| put(self, slice, part));
        self.line("}");
    }

    /// Each step needs the last, so one member takes them all.
    fn recurrence(&mut self, id: Id, recurrence: &Recurrence) {
        let operands = self.graph.sources(id);
        let (firsts, drivers) = operands.split_at(recurrence.states.len());
        self.line("if member == 0u {");
        for (j, first) in firsts.iter().enumerate() {
            self.line(format!("var state{j} = v{first};"));
            self.line(self.store(id, &position(recurrence.first(j)), &format!("state{j}")));
        }
        self.line(format!(
            "for (var turn = 0u; turn < {}u; turn += stride(1u)) {{",
            recurrence.steps
        ));
        self.line(if recurrence.backward {
            format!("let i = {}u - turn;", recurrence.steps - 1)
        } else {
            "let i = turn;".into()
        });
        for (j, state) in recurrence.states.iter().enumerate() {
            self.line(format!("let s{state} = state{j};"));
        }
        for (inner, &driver) in recurrence.drivers.iter().zip(drivers) {
            self.line(format!("let s{inner} = {};", self.operand(driver, &[])));
        }
        for inner in recurrence
            .nodes()
            .filter(|&inner| !matches!(recurrence.body.op(inner), Op::Input(_)))
        {
            self.line(format!(
                "let s{inner} = {};",
                arithmetic(recurrence.body.op(inner), |a| format!("s{a}"))
            ));
        }
        for (j, next) in recurrence.next.iter().enumerate() {
            self.line(format!("state{j} = s{next};"));
            self.line(self.store(id, &position(recurrence.after(j)), &format!("state{j}")));
        }
        self.line("} }");
    }

    fn mat_vec(&mut self, id: Id, index: usize, a: Id) {
        let sharing = Sharing::new(self.graph.matrices[index].dim(), self.team.size());
        let start = self.data.matrix(self.graph, index, sharing);
        let (block_stride, column_stride) = sharing.strides();
        let shared = ("member", "TEAM");
        let alone = ("0u", "1u");
        let (outer, inner) = if sharing.by_columns {
            (alone, shared)
        } else {
            (shared, alone)
        };
        self.line(format!(
            "for (var block = {}; block < {}u; block += stride({})) {{",
            outer.0, sharing.blocks, outer.1
        ));
        self.line("var sums = vec4(0.0);");
        self.line(format!(
            "for (var i = {}; i < {}u; i += stride({})) {{",
            inner.0, sharing.columns, inner.1
        ));
        self.line(format!(
            "let at = {start}u + block * {block_stride}u + i * {column_stride}u;"
        ));
        self.line(format!(
            "sums += vec4(data[at], data[at + 1u], data[at + 2u], data[at + 3u]) * {}; }}",
            self.load(a, "i")
        ));
        self.line(if sharing.by_columns {
            "sums = team_sum(sums); if member == 0u {"
        } else {
            "{"
        });
        for row in 0..4 {
            self.line(self.store(id, &format!("block * 4u + {row}u"), &format!("sums[{row}]")));
        }
        self.line("} }");
    }

    fn sparse_vec(&mut self, id: Id, index: usize, a: Id) {
        let matrix = &self.graph.sparse[index];
        let start = self.data.sparse(self.graph, index);
        let sharing = SparseSharing::new(matrix, self.team.size());
        let element = self.load(a, "column");
        let keep = self.store(id, "row", "sum");
        self.line(sparse::product(matrix, start, sharing, &element, &keep));
    }

    fn write(&mut self, write: &Write, body: &[Id], turn: Option<Turn>) {
        let gradient = ["G1", "G2"][write.objective];
        let at = format!(
            "{gradient} + {}",
            turn.map_or_else(|| position(write.slice), |turn| format!("{}u", turn.place))
        );
        let before = if write.adds {
            format!("load({at}) + ")
        } else {
            String::new()
        };
        let value = before + &self.operand(write.node, body);
        let value = if turn.is_some() {
            format!("select(load({at}), {value}, inside)")
        } else {
            value
        };
        self.line(format!("store({at}, {value});"));
    }

    /// A scalar, or an element that this loop computes or an earlier stage stored.
    fn operand(&self, id: Id, body: &[Id]) -> String {
        match self.graph.len(id) == 1 || body.binary_search(&id).is_ok() {
            true => format!("v{id}"),
            false => self.load(id, "i"),
        }
    }

    fn define(&mut self, id: Id, body: &[Id], turn: Option<Turn>) {
        let expression = match self.graph.op(id) {
            Op::Data(index) => {
                let i = if turn.is_some() {
                    "select(0u, i, inside)"
                } else {
                    "i"
                };
                format!("data[{}u + {i}]", self.data.vector(self.graph, index))
            }
            Op::Input(slice) => match (self.program.as_parameter(slice), self.team, turn) {
                (Some(own), ..) => format!("parameter({})", position(own)),
                (_, _, Some(turn)) => turn.input(slice),
                (_, Team::Subgroup(size), None) => subgroup::scalar_input(slice, size),
                _ => format!("load(TRIAL + {})", position(slice)),
            },
            Op::Pick(whole, slice) => self.load(whole, &position(slice)),
            op => arithmetic(op, |a| self.operand(a, body)),
        };
        self.line(format!("let v{id} = {expression};"));
    }
}
