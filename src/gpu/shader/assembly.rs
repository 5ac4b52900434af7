//! Lays out a slot, and joins the generated code to the files in `shaders/`.

use std::borrow::Cow;

use super::budget::{self, Objectives};
use super::data::Data;
use super::products::Product;
use super::protocol::{self, Entry, Run, Shape, Target};
use super::records::{self, structure};
use super::single::{self, FAR, literal};
use super::team::Team;
use super::{LOOP_BUDGET, custom};
use crate::error::{Error, Result};
use crate::formula::Program;
use crate::method::{Command, Report, Settings};
use crate::population::engine::{BALANCE_MARGIN, BALANCE_PASSES, INFINITE_SLOPE};
use crate::problem::{Code, Domain, Problem};

/// The least invocations in a workgroup whose members never wait for each other: two of most GPUs' subgroups.
const WORKGROUP: usize = 64;
/// Bounds and ranges are constants of the shader if they form at most this many runs of equal ones.
const INLINE_RUNS: usize = 8;

macro_rules! wgsl {
    ($($name:literal),*) => { concat!($(include_str!(concat!("../../../shaders/", $name, ".wgsl"))),*) };
}

/// A named constant of the shader.
type Number = (&'static str, usize);

pub struct Shader {
    pub source: String,
    pub entry_point: String,
    pub data: Vec<f32>,
    pub shape: Shape,
    pub products: Vec<Product>,
    /// Whether every loop is our own, and so known to end.
    pub trusted: bool,
}

/// A substitution takes one unknown after another, which would leave a GPU idle.
fn without_systems(program: &Program) -> Result<Cow<'_, Program>> {
    let mut own = Cow::Borrowed(program);
    if !program.graph.systems.is_empty() {
        let inverted = own.to_mut().graph.invert_systems(&program.needed());
        inverted.map_err(|cause| Error::input(format!("{cause}; use the `cpu` back end")))?;
    }
    Ok(own)
}

pub fn assemble(
    problem: &Problem,
    settings: &Settings,
    entry: Entry,
    target: Target,
) -> Result<Shader> {
    single::check_ranges(problem.domain())?;
    let mut data = Data::default();
    let ranges = ranges(problem.domain(), &mut data);
    let objectives = match problem.code() {
        Code::Formulas { program, .. } => {
            let program = &*without_systems(program)?;
            single::check_constants(problem, program)?;
            let values = (entry == Entry::Evaluate { gradients: false }).then(|| Program {
                outputs: program.outputs.clone(),
                ..Program::without_gradients(
                    program.graph.clone(),
                    program.objectives,
                    program.variables,
                )
            });
            let program = values.as_ref().unwrap_or(program);
            budget::from_formulas(program, settings, entry, target, &mut data)?
        }
        Code::Wgsl(source) => budget::from_wgsl(source, problem, settings)?,
        Code::Rust(_) | Code::Operator(_) => unreachable!("a solver refuses a GPU for a model"),
    };
    let Objectives {
        team,
        parts,
        screenings,
        work,
        panel_words,
        ..
    } = objectives;
    let (decisions, state_words) = if entry == Entry::Fused {
        records::for_fused(settings)
    } else {
        Default::default()
    };
    let (mut numbers, kept, all) = layout(settings, &objectives, entry, state_words);
    let words = if team.in_registers() { kept } else { all };
    let shuffles = matches!(team, Team::Subgroup(_));
    let shape = Shape {
        variables: settings.variables,
        signature: problem.signature(),
        team: team.size(),
        workgroup: team
            .size()
            .max(if shuffles { target.widest } else { WORKGROUP }),
        shuffles,
        parts,
        slot_words: if let Team::Subgroup(size) = team {
            size * words
        } else {
            words
        },
        panel_words,
        tile: (panel_words > 0).then_some(target.tile),
        command_words: Command::<f32>::words(settings),
        report_words: Report::<f32>::words(settings),
        screenings,
        work,
        most_rounds: if parts > 1 {
            1
        } else {
            (LOOP_BUDGET / objectives.iterations).max(1)
        },
    };
    numbers.extend([
        ("N", shape.variables),
        ("TEAM", shape.team),
        ("WORKGROUP", shape.workgroup),
        ("PARTS", parts),
        ("PARAMETERS", shape.signature.parameters),
        ("OUTPUTS", shape.signature.outputs),
    ]);
    numbers.extend([
        ("PLACES", team.places(shape.variables)),
        ("WORDS", all),
        ("SLOT_WORDS", words),
        ("PANEL_WORDS", panel_words),
        ("COMMAND_WORDS", shape.command_words),
        ("REPORT_WORDS", shape.report_words),
        ("SCREENINGS", screenings),
    ]);

    let kernel = match entry {
        Entry::Evaluate { gradients } => {
            format!("const GRADIENTS = {gradients};\n") + wgsl!("evaluate")
        }
        Entry::Lockstep => {
            records::for_lockstep(shape) + wgsl!("starts", "vectors", "bounds", "lockstep")
        }
        Entry::Fused => decisions + wgsl!("starts", "vectors", "bounds", "fused"),
    };
    let source = [
        constants(&numbers, settings).as_str(),
        &ranges,
        Run::WGSL,
        &structure::<Report<f32>>("Report"),
        &structure::<Command<f32>>("Command"),
        wgsl!("bindings", "math", "team"),
        match team {
            Team::Registers => wgsl!("cells_private", "team_unshuffled", "team_solo"),
            Team::Storage => wgsl!("cells_storage", "team_unshuffled", "team_solo"),
            Team::Subgroup(_) => wgsl!("cells_private", "team_subgroup"),
            Team::Workgroup(_) => wgsl!("cells_storage", "team_unshuffled", "team_workgroup"),
        },
        &if team.in_registers() {
            records::for_registers(kept)
        } else {
            String::new()
        },
        &if shuffles {
            records::for_subgroups(shape.workgroup / shape.team)
        } else {
            String::new()
        },
        &objectives.source,
        &kernel,
    ]
    .concat();
    let mut source = team.unroll(source, settings.variables);
    let mut entry_point = "main".to_owned();
    let mut trusted = true;
    if let Code::Wgsl(own) = problem.code() {
        source = custom::join(own, &source);
        entry_point = format!("{}main", custom::PREFIX);
        trusted = false;
    }
    Ok(Shader {
        source,
        entry_point,
        data: data.numbers,
        shape,
        products: objectives.products,
        trusted,
    })
}

/// Where each part of a slot begins; then how many of its words must outlive a dispatch in
/// registers, and the words in all.
fn layout(
    settings: &Settings,
    objectives: &Objectives,
    entry: Entry,
    state: usize,
) -> (Vec<Number>, usize, usize) {
    let n = objectives.team.places(settings.variables);
    let screens = objectives.screenings > 0;
    let scaled = settings.scaled();
    let bounded = settings.bounded;
    let fused = entry == Entry::Fused;
    // Each part's name, its size, and whether it is kept. The fused engine ends a dispatch between
    // rounds, and lockstep in the middle of one.
    let parts = [
        ("X", n, true),
        ("P", n, true),
        ("TRIAL", n, !screens),
        ("G1", n, !fused),
        ("G2", n, !fused),
        ("PREVIOUS", n * usize::from(scaled), true),
        ("ROLE", n * usize::from(bounded), true),
        ("MEMORY", 4 * usize::from(bounded), true),
        ("VALUES", 4 * usize::from(screens && !fused), true),
        ("STEP", usize::from(screens && !fused), true),
        ("TICKET", 2 * usize::from(fused), true),
        ("STATE", state, true),
        // Code that is switched off still names its words, and they must lie within the array.
        ("SCRATCH", objectives.scratch + 4, false),
    ];
    let mut places = Vec::new();
    let mut words = 0;
    let [kept, all] = [true, false].map(|kept| {
        for &(name, size, _) in parts.iter().filter(|part| part.2 == kept) {
            places.push((name, words));
            words += size;
        }
        words = words.next_multiple_of(4);
        words
    });
    (places, kept, all)
}

/// Functions that give each variable's bounds, width and start range, without a load if they can.
fn ranges(domain: &Domain, data: &mut Data) -> String {
    let columns: [(&str, &dyn Fn(usize) -> f32); 5] = [
        ("lower_bound", &|j| single::bounds(domain, j)[0]),
        ("upper_bound", &|j| single::bounds(domain, j)[1]),
        ("range_width", &|j| domain.width[j] as f32),
        ("start_low", &|j| domain.start_low[j] as f32),
        ("start_high", &|j| domain.start_high[j] as f32),
    ];
    let function = |(name, value): (&str, &dyn Fn(usize) -> f32)| {
        let n = domain.len();
        let constant = |j| literal(value(j).into());
        let changes = (1..n).filter(|&j| value(j) != value(j - 1));
        let expression = if changes.clone().count() < INLINE_RUNS {
            changes.fold(constant(0), |before, j| {
                format!("select({before}, {}, position(j) >= {j}u)", constant(j))
            })
        } else {
            format!(
                "data[{}u + min(position(j), N - 1u)]",
                data.push((0..n).map(value))
            )
        };
        format!("fn {name}(j: u32) -> f32 {{ return select(0.0, {expression}, exists(j)); }}\n")
    };
    columns.map(function).concat()
}

fn constants(numbers: &[Number], settings: &Settings) -> String {
    let whole = numbers
        .iter()
        .copied()
        .chain(protocol::CONSTANTS)
        .chain([("BALANCE_PASSES", BALANCE_PASSES)]);
    let numbers = whole.map(|(name, value)| (name, format!("{value}u")));
    let reals = [
        ("FAR", f64::from(FAR)),
        ("FIRST_REACH", settings.first_reach()),
        ("BALANCE_MARGIN", BALANCE_MARGIN),
        ("INFINITE_SLOPE", INFINITE_SLOPE),
    ];
    let switches = [
        ("SCALED", settings.scaled()),
        ("BOUNDED", settings.bounded),
        ("RESIDUAL", settings.needs_residual()),
    ];
    let all = numbers
        .chain(reals.map(|(name, value)| (name, literal(value))))
        .chain(switches.map(|(name, on)| (name, on.to_string())));
    all.map(|(name, value)| format!("const {name} = {value};\n"))
        .collect()
}
