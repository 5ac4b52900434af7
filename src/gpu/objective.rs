//! Writes a program as WGSL: one `let` per operation, and a loop per stage of the schedule.
//! No text of the user's appears in it.

use std::collections::HashMap;

use super::schedule::{Loop, Schedule, Sharing, Stage, address};
use super::single::literal;
use crate::formula::{Binary, Graph, Id, Op, Program, Unary, Write};

/// The device's read-only numbers, and where the program's data lies among them.
#[derive(Default)]
pub struct Data {
    pub numbers: Vec<f32>,
    vectors: HashMap<usize, usize>,
    matrices: HashMap<usize, usize>,
}

impl Data {
    pub fn push(&mut self, values: impl IntoIterator<Item = f32>) -> usize {
        let start = self.numbers.len();
        self.numbers.extend(values);
        start
    }

    fn vector(&mut self, graph: &Graph, index: usize) -> usize {
        *self.vectors.entry(index).or_insert_with(|| {
            self.numbers.extend(graph.vectors[index].iter().map(|&value| value as f32));
            self.numbers.len() - graph.vectors[index].len()
        })
    }

    fn matrix(&mut self, graph: &Graph, index: usize, sharing: Sharing) -> usize {
        *self.matrices.entry(index).or_insert_with(|| {
            let (start, (block_stride, column_stride)) = (self.numbers.len(), sharing.strides());
            self.numbers.resize(start + 4 * sharing.blocks * sharing.columns, 0.0);
            for ((row, column), &value) in graph.matrices[index].indexed_iter() {
                self.numbers[start + row / 4 * block_stride + column * column_stride + row % 4] = value as f32;
            }
            start
        })
    }
}

pub struct Function {
    pub source: String,
    /// The words of scratch space that it needs in each slot.
    pub scratch: usize,
}

/// The function `name`, which returns both values without their offsets. If `parts` is not empty,
/// it gives each stage's part, and a call does only the loops of the part in `run`.
pub fn function(
    name: &str,
    program: &Program,
    schedule: &Schedule,
    team: usize,
    parts: &[usize],
    data: &mut Data,
) -> Function {
    let graph = &program.graph;
    let mut writer = Writer { graph, team, data, lines: vec![], places: HashMap::new(), scratch: 0 };
    for &id in &schedule.stored {
        writer.reserve(id, graph.len(id).next_multiple_of(4));
    }
    for (index, stage) in schedule.stages.iter().enumerate() {
        writer.stage(stage, parts.get(index).copied());
    }
    let [first, second] = [0, 1].map(|i| {
        let (sign, id, _) = program.without_offset(i);
        format!("{} * v{id}", literal(sign))
    });
    let body = writer.lines.join("\n    ");
    let source = format!("fn {name}() -> vec2f {{\n    {body}\n    sync();\n    return vec2({first}, {second});\n}}\n");
    Function { source, scratch: writer.scratch }
}

struct Writer<'a> {
    graph: &'a Graph,
    team: usize,
    data: &'a mut Data,
    lines: Vec<String>,
    places: HashMap<Id, usize>,
    scratch: usize,
}

impl Writer<'_> {
    fn line(&mut self, line: impl Into<String>) {
        self.lines.push(line.into());
    }

    fn reserve(&mut self, id: Id, words: usize) {
        self.places.insert(id, self.scratch);
        self.scratch += words;
    }

    fn place(&self, id: Id) -> String {
        format!("SCRATCH + {}u", self.places[&id])
    }

    fn stage(&mut self, stage: &Stage, part: Option<usize>) {
        let reductions = match stage {
            // Scalars are cheap, so every part computes them all.
            Stage::Scalars(ids) => return ids.iter().for_each(|&id| self.define(id, &[])),
            Stage::Loop(stage) => &stage.reductions[..],
            _ => &[],
        };
        for &id in reductions {
            let neutral = if matches!(self.graph.op(id), Op::Sum(_)) { "0.0" } else { "1.0" };
            self.line(format!("var total{id} = {neutral};"));
        }
        self.line(part.map_or("{".into(), |part| format!("if run.part == {part}u {{")));
        match stage {
            Stage::Scalars(_) => {}
            Stage::Loop(stage) => self.vector_loop(stage),
            Stage::MatVec(id) => self.mat_vec(*id),
            Stage::Clear(i) => {
                self.line(format!("for (var i = member; i < N; i += TEAM) {{ store(G{} + i, 0.0); }}", i + 1))
            }
            Stage::Elements(writes) => {
                self.line("if member == 0u {");
                writes.iter().for_each(|write| self.write(write, &[]));
                self.line("}");
            }
        }
        for &id in reductions.iter().filter(|_| part.is_some()) {
            self.reserve(id, 1);
            self.line(format!("if member == 0u {{ store({}, total{id}); }}", self.place(id)));
        }
        self.line("sync(); }");
        for &id in reductions {
            let total = if part.is_some() { format!("load({})", self.place(id)) } else { format!("total{id}") };
            self.line(format!("let v{id} = {total};"));
        }
    }

    fn vector_loop(&mut self, stage: &Loop) {
        self.line(format!("for (var i = member; i < {}u; i += TEAM) {{", stage.len));
        for &id in &stage.body {
            self.define(id, &stage.body);
            if self.places.contains_key(&id) {
                self.line(format!("store({} + i, v{id});", self.place(id)));
            }
        }
        stage.writes.iter().for_each(|write| self.write(write, &stage.body));
        let mut totals = Vec::new();
        for &id in &stage.reductions {
            let (sign, name, a) = match self.graph.op(id) {
                Op::Sum(a) => ('+', "team_sum", a),
                Op::Product(a) => ('*', "team_product", a),
                _ => unreachable!("only sums and products are reductions"),
            };
            self.line(format!("total{id} {sign}= {};", self.operand(a, &stage.body)));
            totals.push(format!("total{id} = {name}(vec4(total{id})).x;"));
        }
        self.line("}");
        self.lines.append(&mut totals);
    }

    fn mat_vec(&mut self, id: Id) {
        let Op::MatVec(index, a) = self.graph.op(id) else { unreachable!("the schedule names a product") };
        let sharing = Sharing::new(self.graph.matrices[index].dim(), self.team);
        let (start, (block_stride, column_stride)) = (self.data.matrix(self.graph, index, sharing), sharing.strides());
        let (shared, alone) = (("member", "TEAM"), ("0u", "1u"));
        let (outer, inner) = if sharing.by_columns { (alone, shared) } else { (shared, alone) };
        self.line(format!("for (var block = {}; block < {}u; block += {}) {{", outer.0, sharing.blocks, outer.1));
        self.line("var sums = vec4(0.0);");
        self.line(format!("for (var i = {}; i < {}u; i += {}) {{", inner.0, sharing.columns, inner.1));
        self.line(format!("let at = {start}u + block * {block_stride}u + i * {column_stride}u;"));
        self.line(format!(
            "sums += vec4(data[at], data[at + 1u], data[at + 2u], data[at + 3u]) * load({} + i); }}",
            self.place(a)
        ));
        self.line(if sharing.by_columns { "sums = team_sum(sums); if member == 0u {" } else { "{" });
        for row in 0..4 {
            self.line(format!("store({} + block * 4u + {row}u, sums[{row}]);", self.place(id)));
        }
        self.line("} }");
    }

    fn write(&mut self, write: &Write, body: &[Id]) {
        let at = address(["G1", "G2"][write.objective], write.slice);
        let before = if write.adds { format!("load({at}) + ") } else { String::new() };
        self.line(format!("store({at}, {before}{});", self.operand(write.node, body)));
    }

    /// A scalar, or an element that this loop computes or an earlier stage stored.
    fn operand(&self, id: Id, body: &[Id]) -> String {
        match self.graph.len(id) == 1 || body.binary_search(&id).is_ok() {
            true => format!("v{id}"),
            false => format!("load({} + i)", self.place(id)),
        }
    }

    fn define(&mut self, id: Id, body: &[Id]) {
        let expression = match self.graph.op(id) {
            Op::Constant(bits) => literal(f64::from_bits(bits)),
            Op::Data(index) => format!("data[{}u + i]", self.data.vector(self.graph, index)),
            Op::Input(slice) => format!("load({})", address("TRIAL", slice)),
            Op::Unary(f, a) => unary(f, &self.operand(a, body)),
            Op::Binary(f, a, b) => binary(f, &self.operand(a, body), &self.operand(b, body)),
            Op::Select(test, a, b) => {
                let [test, a, b] = [test, a, b].map(|id| self.operand(id, body));
                format!("select({b}, {a}, {test} != 0.0)")
            }
            Op::Sum(_) | Op::Product(_) | Op::MatVec(..) => unreachable!("these end a stage"),
        };
        self.line(format!("let v{id} = {expression};"));
    }
}

fn unary(f: Unary, a: &str) -> String {
    match f {
        Unary::Neg => format!("-{a}"),
        Unary::Square => format!("{a} * {a}"),
        Unary::Abs => format!("abs({a})"),
        Unary::Sign => format!("sign({a})"),
        _ => format!("safe_{}({a})", format!("{f:?}").to_lowercase()),
    }
}

fn binary(f: Binary, a: &str, b: &str) -> String {
    match f {
        Binary::Add => format!("{a} + {b}"),
        Binary::Sub => format!("{a} - {b}"),
        Binary::Mul => format!("{a} * {b}"),
        Binary::MulOrZero => format!("mul_or_zero({a}, {b})"),
        Binary::Less => format!("holds({a} < {b}, {a}, {b})"),
        Binary::LessEqual => format!("holds({a} <= {b}, {a}, {b})"),
        Binary::Equal => format!("holds({a} == {b}, {a}, {b})"),
        _ => format!("safe_{}({a}, {b})", format!("{f:?}").to_lowercase()),
    }
}
