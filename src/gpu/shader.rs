//! Lays out a slot, budgets the loops, and joins the generated code to the files in `shaders/`.

use super::channel::Run;
use super::decisions::{self, members};
use super::objective::{self, Data};
use super::schedule::{Schedule, TEAM_ITERATIONS};
use super::single::{self, FAR, literal};
use super::{custom, fused, lockstep};
use crate::engine::{BALANCE_MARGIN, BALANCE_PASSES, INFINITE_SLOPE};
use crate::error::{Error, Result};
use crate::formula::Program;
use crate::method::{Command, Outcome, Record, Report, Settings, State};
use crate::problem::{Evaluator, Problem};

/// Mesa's software driver silently ends all loops after 65,535 iterations in one invocation.
pub const LOOP_BUDGET: usize = 60_000;
/// Slots up to this many words fit in registers.
const PRIVATE_WORDS: usize = 96;
/// From this many variables, or loop iterations, a workgroup serves each start.
const TEAM_VARIABLES: usize = 512;
const TEAM_WORK: usize = 20_000;
/// How many trials the fused engine may reject on values alone before it takes gradients.
const SCREENINGS: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Entry {
    Lockstep,
    Fused,
    Evaluate,
}

/// What the host must know of a shader to run it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Shape {
    pub variables: usize,
    /// Invocations per start, and per workgroup.
    pub team: usize,
    pub workgroup: usize,
    /// Dispatches per round.
    pub parts: usize,
    pub slot_words: usize,
    pub command_words: usize,
    pub report_words: usize,
    /// Roughly the operations in one round of one start.
    pub work: usize,
    /// The most rounds that one dispatch has the loop budget for.
    pub most_rounds: usize,
}

pub struct Shader {
    pub source: String,
    pub entry_point: String,
    pub data: Vec<f32>,
    pub shape: Shape,
    /// Whether every loop is our own, and so known to end.
    pub trusted: bool,
}

/// The code for the objectives, and its cost.
struct Objectives {
    source: String,
    scratch: usize,
    team: usize,
    parts: usize,
    /// Loop iterations of one member in one round, and how many more trials it screens.
    iterations: usize,
    screenings: usize,
    work: usize,
}

/// The loop iterations that one member spends outside the objectives in a round, at most.
fn overhead(settings: &Settings, team: usize) -> usize {
    let passes = 14 + if settings.bounded { 8 + BALANCE_PASSES } else { 0 };
    passes * (settings.variables.div_ceil(team) + 1 + if team > 1 { TEAM_ITERATIONS } else { 0 })
}

fn from_formulas(
    program: &Program,
    settings: &Settings,
    entry: Entry,
    data: &mut Data,
) -> Result<Objectives> {
    let (n, schedule) = (settings.variables, Schedule::new(program, true));
    let costs = |schedule: &Schedule, team| -> Vec<usize> {
        schedule.stages.iter().map(|stage| stage.iterations(&program.graph, n, team)).collect()
    };
    let round = |team| costs(&schedule, team).iter().sum::<usize>() + overhead(settings, team);
    let team = match () {
        () if n < TEAM_VARIABLES && round(1) <= TEAM_WORK => 1,
        () if round(64) <= TEAM_WORK => 64,
        () => 256,
    };
    let room = LOOP_BUDGET - overhead(settings, team);
    let (mut parts, mut part, mut spent) = (Vec::new(), 0, 0);
    for cost in costs(&schedule, team) {
        if cost > room {
            return Err(Error::input(
                "one vector operation passes the GPU's limit on loop iterations; use the `cpu` back end",
            ));
        }
        (part, spent) = if spent + cost > room { (part + 1, cost) } else { (part, spent + cost) };
        parts.push(part);
    }
    let split = if part > 0 { &parts[..] } else { &[] };
    let whole = objective::function("values_and_gradients", program, &schedule, team, split, data);
    let mut objectives = Objectives {
        source: whole.source,
        scratch: whole.scratch,
        team,
        parts: part + 1,
        iterations: round(team),
        screenings: 0,
        work: 8 * round(1) + program.needed().iter().filter(|&&needed| needed).count(),
    };
    if entry == Entry::Fused {
        let values = Schedule::new(program, false);
        let each = costs(&values, team).iter().sum::<usize>() + n.div_ceil(team) + 2;
        if settings.screens() && objectives.iterations + SCREENINGS * each <= LOOP_BUDGET {
            let function = objective::function("values_only", program, &values, team, &[], data);
            objectives.source += &function.source;
            objectives.scratch = objectives.scratch.max(function.scratch);
            (objectives.screenings, objectives.iterations) =
                (SCREENINGS, objectives.iterations + SCREENINGS * each);
        } else {
            objectives.source += "fn values_only() -> vec2f { return vec2f(); }\n";
        }
    }
    Ok(objectives)
}

fn from_wgsl(source: &str, problem: &Problem, settings: &Settings) -> Result<Objectives> {
    let has_loop = custom::check(source, settings.variables)?;
    let own = overhead(settings, 1);
    if own > LOOP_BUDGET {
        let most = LOOP_BUDGET / own.div_ceil(settings.variables + 1) - 1;
        return Err(Error::input(format!("this WGSL model passes the limit of {most} variables")));
    }
    // The user's loops may be of any length, so they get a whole dispatch.
    let iterations = if has_loop { LOOP_BUDGET } else { own };
    let source = custom::signs(problem.signs()) + custom::ADAPTER;
    Ok(Objectives {
        source,
        scratch: 0,
        team: 1,
        parts: 1,
        iterations,
        screenings: 0,
        work: 32 * own,
    })
}

pub fn assemble(problem: &Problem, settings: &Settings, entry: Entry) -> Result<Shader> {
    let (domain, n) = (problem.domain(), settings.variables);
    single::check_ranges(domain)?;
    let mut data = Data::default();
    let mut numbers = vec![
        ("LOWER", data.push((0..n).map(|j| single::bounds(domain, j)[0]))),
        ("UPPER", data.push((0..n).map(|j| single::bounds(domain, j)[1]))),
    ];
    for (name, values) in [
        ("WIDTH", &domain.width),
        ("START_LOW", &domain.start_low),
        ("START_HIGH", &domain.start_high),
    ] {
        numbers.push((name, data.push(values.iter().map(|&value| value as f32))));
    }
    let objectives = match problem.evaluator() {
        Evaluator::Formulas { program, .. } => {
            single::check_constants(problem, program)?;
            from_formulas(program, settings, entry, &mut data)?
        }
        Evaluator::Wgsl(source) => from_wgsl(source, problem, settings)?,
        Evaluator::Rust(_) => {
            return Err(Error::input("a model given as a function runs on the `cpu` back end only"));
        }
    };

    // A slot's words. What follows KEPT_WORDS need not outlive a dispatch, up to WORDS.
    let (scaled, bounded, is_fused) = (
        usize::from(settings.scaled()),
        usize::from(settings.bounded),
        usize::from(entry == Entry::Fused),
    );
    let state_words = members::<State<f32>>("state").len();
    let mut slot_words = 0;
    for (name, words) in [
        ("X", n),
        ("P", n),
        ("TRIAL", n),
        ("G1", n),
        ("G2", n),
        ("PREVIOUS", n * scaled),
        ("ROLE", n * bounded),
        ("MEMORY", 4 * bounded),
        ("KEPT_WORDS", 0),
        ("SCRATCH", objectives.scratch + 4),
        ("WORDS", 0),
        ("TICKET", 2 * is_fused),
        ("STATE", state_words * is_fused),
        ("SLOT_WORDS", 0),
    ] {
        numbers.push((name, slot_words));
        slot_words += words;
    }
    let own_words = slot_words - (2 + state_words) * is_fused;
    let Objectives { team, parts, work, .. } = objectives;
    let (command_words, report_words) =
        (Command::<f32>::words(settings), Report::<f32>::words(settings));
    let most_rounds = ((LOOP_BUDGET - 2 * PRIVATE_WORDS) / objectives.iterations).max(1);
    let shape = Shape {
        variables: n,
        team,
        workgroup: team.max(64),
        parts,
        slot_words,
        command_words,
        report_words,
        work,
        most_rounds,
    };
    numbers.extend([("N", n), ("TEAM", team), ("WORKGROUP", shape.workgroup), ("PARTS", parts)]);
    numbers.extend([
        ("COMMAND_WORDS", command_words),
        ("REPORT_WORDS", report_words),
        ("SCREENINGS", objectives.screenings),
    ]);

    let private = team == 1 && own_words <= PRIVATE_WORDS;
    let mut source = [
        constants(&numbers, settings).as_str(),
        Run::WGSL,
        &structure::<Report<f32>>("Report"),
        &structure::<Command<f32>>("Command"),
        include_str!("../../shaders/bindings.wgsl"),
        if private {
            include_str!("../../shaders/cells_private.wgsl")
        } else {
            include_str!("../../shaders/cells_storage.wgsl")
        },
        if team == 1 {
            include_str!("../../shaders/team_solo.wgsl")
        } else {
            include_str!("../../shaders/team_workgroup.wgsl")
        },
        include_str!("../../shaders/math.wgsl"),
        &objectives.source,
        &kernel(entry, settings, shape),
    ]
    .concat();
    let (mut entry_point, mut trusted) = ("main".to_owned(), true);
    if let Evaluator::Wgsl(own) = problem.evaluator() {
        (source, entry_point, trusted) =
            (custom::join(own, &source), format!("{}main", custom::PREFIX), false);
    }
    Ok(Shader { source, entry_point, data: data.numbers, shape, trusted })
}

fn constants(numbers: &[(&str, usize)], settings: &Settings) -> String {
    let whole = [("BALANCE_PASSES", BALANCE_PASSES), ("OUTCOME_WORDS", fused::OUTCOME_WORDS)];
    let flags = lockstep::FLAGS
        .into_iter()
        .chain([("STILL_LIVE", fused::STILL_LIVE)])
        .map(|(name, flag)| (name, flag as usize));
    let numbers = numbers
        .iter()
        .copied()
        .chain(whole)
        .chain(flags)
        .map(|(name, value)| (name, format!("{value}u")));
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
    all.map(|(name, value)| format!("const {name} = {value};\n")).collect()
}

fn structure<T: Record<f32>>(name: &str) -> String {
    let field = |&(field, count): &(&str, usize)| {
        format!("    {field}: {},\n", if count == 1 { "f32" } else { "vec2f" })
    };
    format!("struct {name} {{\n{}}}\n", T::FIELDS.iter().map(field).collect::<String>())
}

/// One statement for each of the first `count` of `members`.
fn statements(
    members: Vec<String>,
    count: usize,
    statement: impl Fn(usize, &str) -> String,
) -> String {
    members
        .iter()
        .take(count)
        .enumerate()
        .map(|(word, member)| format!("    {};\n", statement(word, member)))
        .collect()
}

fn kernel(entry: Entry, settings: &Settings, shape: Shape) -> String {
    let descent = concat!(
        include_str!("../../shaders/starts.wgsl"),
        include_str!("../../shaders/vectors.wgsl"),
        include_str!("../../shaders/bounds.wgsl"),
    );
    match entry {
        Entry::Evaluate => include_str!("../../shaders/evaluate.wgsl").to_owned(),
        Entry::Lockstep => {
            let read = statements(
                members::<Command<f32>>("command"),
                shape.command_words,
                |word, member| format!("{member} = ordered(at + {}u)", 8 * word),
            );
            let write =
                statements(members::<Report<f32>>("report"), shape.report_words, |word, member| {
                    format!("answer(at + {}u, {member})", 8 * word)
                });
            format!(
                "{descent}{}fn read_command(at: u32) -> Command {{\n    var command: Command;\n{read}    return command;\n}}\n\
                 fn write_report(at: u32, report: Report) {{\n{write}}}\n",
                include_str!("../../shaders/lockstep.wgsl")
            )
        }
        Entry::Fused => {
            let state = || members::<State<f32>>("state");
            let read = statements(state(), usize::MAX, |word, member| {
                format!("{member} = cells[cell(STATE + {word}u)]")
            });
            let write = statements(state(), usize::MAX, |word, member| {
                format!("cells[cell(STATE + {word}u)] = {member}")
            });
            let outcome =
                statements(members::<Outcome<f32>>("outcome"), usize::MAX, |word, member| {
                    format!("answer(at + {word}u, {member})")
                });
            format!(
                "{descent}{}{}{}{}fn read_state() {{\n{read}}}\nfn write_state() {{\n{write}}}\nfn write_outcome(at: u32) {{\n{outcome}}}\n",
                include_str!("../../shaders/fused.wgsl"),
                structure::<State<f32>>("State"),
                structure::<Outcome<f32>>("Outcome"),
                decisions::source(settings),
            )
        }
    }
}
