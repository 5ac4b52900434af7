//! Fits the objectives' loops into what one dispatch may run, by sharing them out or splitting them.

use super::data::Data;
use super::objective::{self, Functions};
use super::products::Product;
use super::protocol::{Entry, Target};
use super::schedule::{Schedule, Stage};
use super::team::Team;
use super::{LOOP_BUDGET, custom, subgroup};
use crate::error::{Error, Result};
use crate::formula::Program;
use crate::method::Settings;
use crate::population::engine::BALANCE_PASSES;
use crate::problem::Problem;

/// A slot of up to this many words fits in the registers of one invocation.
const REGISTER_WORDS: usize = 36;
/// From this many variables, or loop iterations, a workgroup serves each start.
const TEAM_VARIABLES: usize = 512;
const TEAM_WORK: usize = 20_000;
/// The most trials in one round that are evaluated without their gradients. In lockstep, running
/// out of them costs a round trip. In the fused engine, all the starts of a subgroup wait for them.
const SCREENINGS: usize = 64;
const FUSED_SCREENINGS: usize = 20;
const FUSED_SOLO_SCREENINGS: usize = 6;
/// The most scalars that may wait in private variables between the values and the gradients.
const KEPT_SCALARS: usize = 1024;

/// One operation of a start's own is worth this many multiplications in a tiled product.
const TILED_PER_OPERATION: usize = 16;

/// The code for the objectives, and its cost.
pub struct Objectives {
    pub source: String,
    pub scratch: usize,
    pub team: Team,
    pub parts: usize,
    pub products: Vec<Product>,
    pub panel_words: usize,
    /// Loop iterations of one member in one round, and how many more trials it screens.
    pub iterations: usize,
    pub screenings: usize,
    pub work: usize,
}

/// The loop iterations that one member spends outside the objectives in a round, at most.
fn overhead(settings: &Settings, team: Team) -> usize {
    let passes = 14
        + if settings.bounded {
            8 + BALANCE_PASSES
        } else {
            0
        };
    passes * (team.pass(settings.variables) + team.combining() + 1)
}

/// The team of one invocation: in registers if the slot fits them.
fn solo(settings: &Settings, scratch: usize) -> Team {
    let scaled = usize::from(settings.scaled());
    let bounded = usize::from(settings.bounded);
    let words = (5 + scaled + bounded) * settings.variables + 4 * bounded + scratch;
    if words <= REGISTER_WORDS {
        Team::Registers
    } else {
        Team::Storage
    }
}

/// The loop iterations of one member in each stage.
fn costs(program: &Program, schedule: &Schedule, settings: &Settings, team: Team) -> Vec<usize> {
    schedule
        .stages
        .iter()
        .map(|stage| stage.iterations(&program.graph, settings.variables, team))
        .collect()
}

fn round(program: &Program, schedule: &Schedule, settings: &Settings, team: Team) -> usize {
    costs(program, schedule, settings, team)
        .iter()
        .sum::<usize>()
        + overhead(settings, team)
}

fn choose_team(program: &Program, schedule: &Schedule, settings: &Settings, lanes: usize) -> Team {
    let n = settings.variables;
    let solo = solo(settings, schedule.scratch(&program.graph));
    let shared = subgroup::team(program, schedule, n, lanes).filter(|_| solo == Team::Storage);
    let teams = [
        shared.map(Team::Subgroup),
        (n < TEAM_VARIABLES).then_some(solo),
        Some(Team::Workgroup(64)),
    ];
    let light = |&team: &Team| round(program, schedule, settings, team) <= TEAM_WORK;
    teams
        .into_iter()
        .flatten()
        .find(light)
        .unwrap_or(Team::Workgroup(256))
}

pub fn from_formulas(
    program: &Program,
    settings: &Settings,
    entry: Entry,
    target: Target,
    data: &mut Data,
) -> Result<Objectives> {
    let lanes = target.lanes;
    let mut schedule = Schedule::new(program, settings.screens());
    let mut team = choose_team(program, &schedule, settings, lanes);
    let most = match (entry, team.size()) {
        (Entry::Fused, 1) => FUSED_SOLO_SCREENINGS,
        (Entry::Fused, _) => FUSED_SCREENINGS,
        _ => SCREENINGS,
    };
    let values: usize = costs(program, &schedule, settings, team)[..schedule.early]
        .iter()
        .sum();
    let plain = round(program, &schedule, settings, team);
    let each = values + team.pass(settings.variables) + 1;
    // Screening is a loop within one dispatch, and cannot pause for a product.
    let screens = settings.screens()
        && schedule.tiled.is_empty()
        && schedule.handed_over(&program.graph).len() <= KEPT_SCALARS;
    let screenings = if screens {
        most.min(LOOP_BUDGET.saturating_sub(plain) / each)
    } else {
        0
    };
    if settings.screens() && screenings == 0 {
        schedule = Schedule::new(program, false);
        team = choose_team(program, &schedule, settings, lanes);
    }

    let parts = divide(program, &schedule, settings, team)?;
    let count = parts.last().map_or(1, |last| last + 1);
    let Functions {
        source,
        scratch,
        products,
        panel_words,
    } = objective::functions(
        program,
        &schedule,
        team,
        target.tile,
        if count > 1 { &parts } else { &[] },
        data,
    );
    let operations = program.needed().iter().filter(|&&needed| needed).count();
    let multiplications: usize = products
        .iter()
        .map(|product| product.rows * product.columns)
        .sum();
    Ok(Objectives {
        source,
        scratch,
        team,
        parts: count,
        products,
        panel_words,
        iterations: round(program, &schedule, settings, team) + screenings * each,
        screenings,
        work: 8 * round(program, &schedule, settings, Team::Storage)
            + operations
            + multiplications / TILED_PER_OPERATION,
    })
}

/// The part of each stage. A part ends at tiled products, or when its loop budget is spent.
fn divide(
    program: &Program,
    schedule: &Schedule,
    settings: &Settings,
    team: Team,
) -> Result<Vec<usize>> {
    let room = LOOP_BUDGET - overhead(settings, team);
    let mut parts = Vec::new();
    let mut part = 0;
    let mut spent = 0;
    for (stage, cost) in schedule
        .stages
        .iter()
        .zip(costs(program, schedule, settings, team))
    {
        if cost > room {
            return Err(Error::input(
                "one vector operation passes the GPU's limit on loop iterations; use the `cpu` back end",
            ));
        }
        if spent + cost > room || matches!(stage, Stage::Tiled(_)) {
            part += 1;
            spent = 0;
        }
        spent += cost;
        parts.push(part);
    }
    Ok(parts)
}

pub fn from_wgsl(source: &str, problem: &Problem, settings: &Settings) -> Result<Objectives> {
    let has_loop = custom::check(source, settings.variables)?;
    let own = overhead(settings, Team::Storage);
    if own > LOOP_BUDGET {
        let most = LOOP_BUDGET / own.div_ceil(settings.variables + 1) - 1;
        return Err(Error::input(format!(
            "this WGSL model passes the limit of {most} variables"
        )));
    }
    // The user's loops may be of any length, so they get a whole dispatch.
    let iterations = if has_loop { LOOP_BUDGET } else { own };
    let source = custom::signs(problem.signs()) + custom::ADAPTER;
    Ok(Objectives {
        source,
        scratch: 0,
        team: solo(settings, 0),
        parts: 1,
        products: vec![],
        panel_words: 0,
        iterations,
        screenings: 0,
        work: 32 * own,
    })
}
