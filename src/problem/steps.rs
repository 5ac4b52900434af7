//! A definition that steps through time: a table with `start` and `next`.

use std::collections::HashMap;

use super::document::{Entry, Item};
use super::reader::Reader;
use crate::error::Result;
use crate::formula::{Id, Slice, State, Value, step_through};

const EXAMPLE: &str = "{ start = { v = 0 }, next = { v = \"v + dt * u\" } }";

/// The entries of such a table.
struct Block<'a> {
    starts: Vec<Entry<'a>>,
    /// In the order of `starts`.
    nexts: Vec<Entry<'a>>,
    steps: Option<&'a Item<'a>>,
    /// Named formulas for use within a step.
    helpers: Vec<Entry<'a>>,
}

impl<'a> Block<'a> {
    fn new(reader: &Reader, entry: &Entry<'a>) -> Result<Self> {
        let document = reader.document;
        let mut block = Self {
            starts: vec![],
            nexts: vec![],
            steps: None,
            helpers: vec![],
        };
        for field in document.table(entry.item, &[], EXAMPLE)? {
            match field.name {
                "start" => block.starts = document.table(field.item, &[], "{ v = 0 }")?,
                "next" => {
                    block.nexts = document.table(field.item, &[], "{ v = \"v + dt * u\" }")?
                }
                "steps" => block.steps = Some(field.item),
                _ => block.helpers.push(field),
            }
        }
        if block.starts.is_empty() && block.nexts.is_empty() {
            let message =
                format!("a definition is a formula, or steps through time as in {EXAMPLE}");
            return Err(document.error(entry.span.clone(), message));
        }
        let places =
            |entries: &[Entry<'a>]| entries.iter().map(|entry| entry.name).zip(0..).collect();
        let [started, stepped]: [HashMap<&str, usize>; 2] =
            [places(&block.starts), places(&block.nexts)];
        let is_lone = |state: &&Entry| {
            !(started.contains_key(state.name) && stepped.contains_key(state.name))
        };
        if let Some(state) = block.starts.iter().chain(&block.nexts).find(is_lone) {
            let message = format!(
                "the state `{}` needs an entry under both `start` and `next`",
                state.name
            );
            return Err(document.error(state.span.clone(), message));
        }
        block.nexts.sort_by_key(|next| started[next.name]);
        Ok(block)
    }
}

/// Defines each state as the vector of its values before and after every step, and each helper as
/// the vector of its values within the steps.
pub fn define(reader: &mut Reader, entry: &Entry) -> Result<()> {
    let document = reader.document;
    let block = Block::new(reader, entry)?;
    let steps = match block.steps {
        Some(item) => {
            let steps = reader.value(item)?.length(&reader.scope.graph, "`steps`");
            Some(steps.map_err(|message| document.error(item.span(), message))?)
        }
        None => None,
    };
    let states = trace(reader, &block)?;
    let paths = step_through(&mut reader.scope.graph, &states, steps);
    let paths = paths.map_err(|message| {
        document.error(entry.span.clone(), format!("`{}`: {message}", entry.name))
    })?;

    for (state, &path) in block.starts.iter().zip(&paths) {
        let graph = &mut reader.scope.graph;
        let before = graph.pick(path, Slice::new(0, 1, graph.len(path) - 1));
        reader.scope.define(state.name, Value::vector(before));
    }
    for helper in &block.helpers {
        let value = reader.value(helper.item)?;
        reader.scope.define(helper.name, value);
    }
    block
        .starts
        .iter()
        .zip(paths)
        .for_each(|(state, path)| reader.scope.define(state.name, Value::vector(path)));
    Ok(())
}

/// Builds one step, with a stand-in for each state.
fn trace(reader: &mut Reader, block: &Block) -> Result<Vec<State>> {
    let firsts = block
        .starts
        .iter()
        .map(|state| first_value(reader, state))
        .collect::<Result<Vec<Id>>>()?;
    let mut stand_ins = Vec::new();
    for state in &block.starts {
        let stand_in = reader.scope.graph.fresh_input();
        reader.define(state, Value::Scalar(stand_in))?;
        stand_ins.push(stand_in);
    }
    for helper in &block.helpers {
        let value = reader.value(helper.item)?;
        reader.define(helper, value)?;
    }
    let mut states = Vec::new();
    for ((entry, stand_in), first) in block.nexts.iter().zip(stand_ins).zip(firsts) {
        let next = reader.value(entry.item)?.node();
        let next = next.ok_or_else(|| {
            reader
                .document
                .error(entry.item.span(), "a state cannot become a matrix")
        })?;
        states.push(State {
            stand_in,
            first,
            next,
        });
    }
    Ok(states)
}

fn first_value(reader: &mut Reader, state: &Entry) -> Result<Id> {
    let value = if state.item.get_ref().is_array() {
        None
    } else {
        reader.value(state.item)?.node()
    };
    value
        .filter(|&id| reader.scope.graph.len(id) == 1)
        .ok_or_else(|| {
            let message = format!(
                "the state `{}` must start as a single number; give each number a name",
                state.name
            );
            reader.document.error(state.item.span(), message)
        })
}
