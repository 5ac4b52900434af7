//! The WGSL twins of the records in `method`, and the code that moves them to and from buffers.

use super::decisions::{self, members};
use super::protocol::Shape;
use crate::method::{Command, Outcome, Record, Report, Settings, State};

pub fn structure<T: Record<f32>>(name: &str) -> String {
    let field = |&(field, count): &(&str, usize)| {
        format!(
            "    {field}: {},\n",
            if count == 1 { "f32" } else { "vec2f" }
        )
    };
    format!(
        "struct {name} {{\n{}}}\n",
        T::FIELDS.iter().map(field).collect::<String>()
    )
}

/// One statement for each of `members`, given its position.
fn statements(members: &[String], statement: impl Fn(usize, &str) -> String) -> String {
    members
        .iter()
        .enumerate()
        .map(|(word, member)| format!("    {};\n", statement(word, member)))
        .collect()
}

/// What copies the first `words` words of a slot into registers, and back.
pub fn for_registers(words: usize) -> String {
    let calls = |name| {
        (0..words / 4)
            .map(|quad| format!("    {name}_quad({quad}u);\n"))
            .collect::<String>()
    };
    format!(
        "fn open_slot() {{\n{}}}\nfn close_slot() {{\n{}}}\n",
        calls("open"),
        calls("close")
    )
}

/// What `shaders/team_subgroup.wgsl` calls, for a workgroup of so many teams.
pub fn for_subgroups(teams: usize) -> String {
    let votes: Vec<String> = (0..teams)
        .map(|team| format!("cast_votes[{team}]"))
        .collect();
    format!(
        "fn any_vote(cast_votes: array<u32, {teams}>) -> bool {{\n    return ({}) != 0u;\n}}\n",
        votes.join(" | ")
    )
}

/// What `shaders/lockstep.wgsl` calls.
pub fn for_lockstep(shape: Shape) -> String {
    let command = members::<Command<f32>>("command");
    let report = members::<Report<f32>>("report");
    let read = statements(&command[..shape.command_words], |word, member| {
        format!("{member} = ordered(at + {}u)", 8 * word)
    });
    let write = statements(&report[..shape.report_words], |word, member| {
        format!("answer(at + {}u, {member})", 8 * word)
    });
    format!(
        "fn read_command(at: u32) -> Command {{\n    var command: Command;\n{read}    return command;\n}}\n\
         fn write_report(at: u32, report: Report) {{\n{write}}}\n"
    )
}

/// What `shaders/fused.wgsl` calls, and how many words of state it keeps between dispatches.
pub fn for_fused(settings: &Settings) -> (String, usize) {
    let decisions = decisions::source(settings);
    let mut kept = members::<State<f32>>("state");
    kept.retain(|member| decisions.contains(&format!("{member} = ")));
    let read = statements(&kept, |word, member| {
        format!("{member} = load(STATE + {word}u)")
    });
    let write = statements(&kept, |word, member| {
        format!("store(STATE + {word}u, {member})")
    });
    let outcome = statements(&members::<Outcome<f32>>("outcome"), |word, member| {
        format!("answer(at + {word}u, {member})")
    });
    let source = format!(
        "{}{}{decisions}fn read_state() {{\n{read}}}\nfn write_state() {{\n{write}}}\nfn write_outcome(at: u32) {{\n{outcome}}}\n",
        structure::<State<f32>>("State"),
        structure::<Outcome<f32>>("Outcome"),
    );
    (source, kept.len())
}
