//! Fits the objectives' loops into what one dispatch may run, by sharing them out or splitting them.

use super::{custom, subgroup};
use super::objective::{self, Data};
use super::schedule::{Schedule, Team};
use super::shader::Entry;
use crate::engine::BALANCE_PASSES;
use crate::error::{Error, Result};
use crate::formula::Program;
use crate::method::Settings;
use crate::problem::Problem;

/// Mesa's software driver silently ends all loops after 65,535 iterations in one invocation. The
/// rest is left for copying a slot in and out.
pub const LOOP_BUDGET: usize = 60_000;
/// A slot of up to this many words fits in the registers of one invocation.
const REGISTER_WORDS: usize = 36;
/// From this many variables, or loop iterations, a workgroup serves each start.
const TEAM_VARIABLES: usize = 512;
const TEAM_WORK: usize = 20_000;
/// The most trials in one round that are evaluated without their gradients.
const SCREENINGS: usize = 20;

/// The code for the objectives, and its cost.
pub struct Objectives {
    pub source: String,
    pub scratch: usize,
    pub team: Team,
    pub parts: usize,
    /// Loop iterations of one member in one round, and how many more trials it screens.
    pub iterations: usize,
    pub screenings: usize,
    pub work: usize,
}

/// The loop iterations that one member spends outside the objectives in a round, at most.
fn overhead(settings: &Settings, team: Team) -> usize {
    let passes = 14 + if settings.bounded { 8 + BALANCE_PASSES } else { 0 };
    passes * (team.pass(settings.variables) + team.combining())
}

/// Whether one invocation can hold a whole slot in registers.
pub fn fits_registers(settings: &Settings, scratch: usize) -> bool {
    let (scaled, bounded) = (usize::from(settings.scaled()), usize::from(settings.bounded));
    (5 + scaled + bounded) * settings.variables + 4 * bounded + scratch <= REGISTER_WORDS
}

pub fn from_formulas(program: &Program, settings: &Settings, entry: Entry, lanes: usize, data: &mut Data) -> Result<Objectives> {
    let (n, schedule) = (settings.variables, Schedule::new(program, true));
    let costs = |schedule: &Schedule, team| -> Vec<usize> {
        schedule.stages.iter().map(|stage| stage.iterations(&program.graph, n, team)).collect()
    };
    let round = |team| costs(&schedule, team).iter().sum::<usize>() + overhead(settings, team);
    let shared = subgroup::team(&program.graph, &schedule, n, lanes).filter(|_| !fits_registers(settings, 0));
    let teams = shared.map(Team::Subgroup).into_iter().chain((n < TEAM_VARIABLES).then_some(Team::Solo));
    let team = teams.chain([Team::Workgroup(64)]).find(|&team| round(team) <= TEAM_WORK);
    let team = team.unwrap_or(Team::Workgroup(256));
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
        work: 8 * round(Team::Solo) + program.needed().iter().filter(|&&needed| needed).count(),
    };
    let values = Schedule::new(program, false);
    let each = costs(&values, team).iter().sum::<usize>() + team.pass(n) + 1;
    if entry != Entry::Evaluate && settings.screens() && objectives.iterations + SCREENINGS * each <= LOOP_BUDGET {
        let function = objective::function("values_only", program, &values, team, &[], data);
        objectives.source += &function.source;
        objectives.scratch = objectives.scratch.max(function.scratch);
        (objectives.screenings, objectives.iterations) = (SCREENINGS, objectives.iterations + SCREENINGS * each);
    } else {
        objectives.source += "fn values_only() -> vec2f { return vec2f(); }\n";
    }
    Ok(objectives)
}

pub fn from_wgsl(source: &str, problem: &Problem, settings: &Settings) -> Result<Objectives> {
    let has_loop = custom::check(source, settings.variables)?;
    let own = overhead(settings, Team::Solo);
    if own > LOOP_BUDGET {
        let most = LOOP_BUDGET / own.div_ceil(settings.variables + 1) - 1;
        return Err(Error::input(format!("this WGSL model passes the limit of {most} variables")));
    }
    // The user's loops may be of any length, so they get a whole dispatch.
    let iterations = if has_loop { LOOP_BUDGET } else { own };
    let source = custom::signs(problem.signs()) + custom::ADAPTER;
    Ok(Objectives { source, scratch: 0, team: Team::Solo, parts: 1, iterations, screenings: 0, work: 32 * own })
}
