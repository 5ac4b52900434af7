//! `sfrcg problems`

use clap::Args;

use super::console;
use crate::Problem;
use crate::error::{Error, Result, suggest};
use crate::problem::builtin;

#[derive(Args)]
pub struct Arguments {
    /// Print this problem as a problem file
    name: Option<String>,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    if let Some(name) = &arguments.name {
        let unknown = || {
            Error::input(format!(
                "no built-in problem is named `{name}`{}",
                suggest(name, Problem::builtin_names())
            ))
        };
        return console::print(builtin::find(name).ok_or_else(unknown)?.1.trim_end());
    }
    let mut rows = vec![["name", "variables", "about"].map(String::from).to_vec()];
    for (name, text) in builtin::ALL {
        let about = text
            .lines()
            .next()
            .unwrap_or_default()
            .trim_start_matches("# ");
        rows.push(vec![
            name.into(),
            Problem::load(name)?.variable_names().len().to_string(),
            about.into(),
        ]);
    }
    console::print(&console::table(&rows, 3))
}
