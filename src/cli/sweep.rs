//! `--sweep`: one file, one picture and one summary for the fronts at several values of a parameter.

use serde_json::{Value, json};

use super::arguments::number;
use super::console::{self, table};
use super::solve::Arguments;
use super::watcher::Watcher;
use super::{pick, report};
use crate::error::{Error, ErrorKind, Result};
use crate::io::TableWriter;
use crate::plot::short_number;
use crate::{Front, Options, Plot, Problem, Solution, Sweep};

#[derive(Clone)]
pub struct Values {
    name: String,
    values: Vec<f64>,
}

pub fn values(text: &str) -> Result<Values, String> {
    let (name, list) = text.split_once('=').ok_or("expected NAME=A,B,C")?;
    let list = list.trim().trim_start_matches('[').trim_end_matches(']');
    let values = list.split(',').map(number).collect::<Result<Vec<_>, _>>()?;
    if let Some(k) = (1..values.len()).find(|&k| values[..k].contains(&values[k])) {
        return Err(format!(
            "{} is given twice; commas separate the values, so write a half as 0.5",
            values[k]
        ));
    }
    Ok(Values {
        name: name.trim().to_owned(),
        values,
    })
}

pub fn run(
    arguments: &Arguments,
    problem: &Problem,
    options: &Options,
    Values { name, values }: &Values,
) -> Result<()> {
    let sweep = Sweep::new(problem, name, values)?;
    let columns = |own: &Problem| {
        (
            own.variable_names().to_vec(),
            own.output_names().to_vec(),
            own.constraint_names(),
        )
    };
    if arguments.out.is_some()
        && sweep
            .problems
            .iter()
            .any(|own| columns(own) != columns(&sweep.problems[0]))
    {
        return Err(Error::input(format!(
            "`{name}` changes the columns, so the fronts cannot share a file; leave out --out, or solve for each value with --set"
        )));
    }
    console::catch_interrupts();
    let mut watcher = Watcher::new(problem, None)?;
    let results = sweep.run_with(options, &mut watcher);
    watcher.finish()?;
    let results = results?;

    let label = |value: f64| format!("{name} = {value}");
    let mut fronts: Vec<(f64, Front)> = Vec::new();
    for ((&value, problem), result) in values.iter().zip(&sweep.problems).zip(&results) {
        let notes = result.as_ref().map_or_else(
            |error| vec![error.to_string()],
            |own| own.summary().notes.clone(),
        );
        notes
            .iter()
            .for_each(|note| console::say(&format!("note: with {}, {note}", label(value))));
        let front = result
            .iter()
            .map(Solution::front)
            .find(|front| !front.is_empty());
        fronts.extend(front.map(|front| (value, arguments.to_write(problem, front).into_owned())));
    }
    let Some((_, first)) = fronts.first() else {
        return Err(Error::new(
            ErrorKind::NoResult,
            format!("no value of `{name}` gave a front"),
        ));
    };
    let saved = arguments.out.iter().try_for_each(|path| {
        let rows = fronts.iter().map(|own| own.1.len()).sum();
        let mut table = TableWriter::create(path, first.column_names().chain([&name[..]]), rows)?;
        fronts
            .iter()
            .try_for_each(|(value, front)| front.write_rows(&mut table, &[*value]))?;
        table.commit()
    });
    let plot = fronts.iter().fold(Plot::new(), |plot, (value, front)| {
        plot.front(label(*value), front)
    });
    let drawn = arguments.draw(plot, first);
    let each = || {
        values
            .iter()
            .zip(&sweep.problems)
            .zip(&results)
            .map(|((&value, problem), result)| (value, problem, result))
    };
    let text = if arguments.json {
        let summary = |(value, problem, result): (f64, &Problem, &Result<Solution>)| {
            let mut object = match result {
                Ok(own) if options.pick.is_some() => {
                    report::json_with_design(problem, own.front(), own.summary())
                }
                Ok(own) => report::json(problem, own.front(), own.summary()),
                Err(error) => json!({ "error": error.to_string() }),
            };
            object["value"] = value.into();
            object
        };
        json!({ "parameter": name, "fronts": Value::from_iter(each().map(summary)) }).to_string()
    } else if options.pick.is_some() {
        let design = |(value, problem, result): (f64, &Problem, &Result<Solution>)| {
            let front = result
                .iter()
                .map(Solution::front)
                .find(|front| !front.is_empty());
            format!(
                "{}\n{}",
                label(value),
                front.map_or("no design".into(), |front| pick::describe(problem, front))
            )
        };
        Vec::from_iter(each().map(design)).join("\n\n")
    } else {
        overview(
            name,
            problem,
            each().map(|(value, _, result)| (value, result)),
        )
    };
    saved.and(drawn).and(arguments.print(&text))
}

/// A line for each value.
fn overview<'a>(
    name: &str,
    problem: &Problem,
    results: impl Iterator<Item = (f64, &'a Result<Solution>)>,
) -> String {
    let best = problem
        .all_objectives()
        .into_iter()
        .map(|own| format!("best {}", own.name()));
    let mut lines = vec![Vec::from_iter(
        [name, "coverage", "points", "seconds"]
            .map(String::from)
            .into_iter()
            .chain(best),
    )];
    for (value, result) in results {
        let mut line = vec![value.to_string()];
        match result {
            Ok(own) => {
                let (front, summary) = (own.front(), own.summary());
                line.push(
                    summary
                        .coverage
                        .map_or(String::new(), |own| own.to_string()),
                );
                line.extend([
                    front.len().to_string(),
                    format!("{:.3}", summary.total.as_secs_f64()),
                ]);
                let best = report::best_rows(front).into_iter().enumerate();
                line.extend(best.map(|(i, row)| short_number(front.values()[[row, i]])));
            }
            Err(_) => line.push("no front".into()),
        }
        line.resize(lines[0].len(), String::new());
        lines.push(line);
    }
    table(&lines, 2)
}
