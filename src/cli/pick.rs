//! `sfrcg pick`

use clap::Args;

use super::arguments::number;
use super::console::table;
use super::solve;
use crate::choice::is_price;
use crate::error::Result;
use crate::plot::short_number;
use crate::{Front, MarkKind, Pick, Problem};

/// Of a longer vector, only so many elements are printed: those that are not zero first.
const MOST_ELEMENTS: usize = 24;

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Arguments {
    /// Limit an objective, as in "cost <= 10", and make the other as good as it can be; twice for three objectives [default: the knee]
    #[arg(long = "where", value_name = "LIMIT")]
    limits: Vec<String>,
    /// Minimise the sum with these weights, in the objectives' own units
    #[arg(long, value_name = "A,B", value_parser = number, value_delimiter = ',', allow_hyphen_values = true, conflicts_with = "limits")]
    weights: Vec<f64>,
    #[command(flatten)]
    solve: solve::Arguments,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let pick = match (&arguments.limits[..], &arguments.weights[..]) {
        ([], []) => Pick::knee(),
        ([], weights) => Pick::weights(weights.iter().copied()),
        (limits, _) => Pick::within(limits),
    };
    solve::run(&arguments.solve, Some(pick))
}

/// The lines of `columns`, without most of the elements of a long vector.
fn lines<'a>(columns: impl Iterator<Item = (&'a String, f64, String)>) -> Vec<Vec<String>> {
    let family = |name: &'a str| name.split_once('[').map_or(name, |own| own.0);
    let mut lines = Vec::new();
    for vector in Vec::from_iter(columns).chunk_by(|a, b| family(a.0) == family(b.0)) {
        let is_long = vector.len() > MOST_ELEMENTS;
        let mut shown = Vec::from_iter(vector.iter().filter(|own| !is_long || own.1 != 0.0));
        let are_rest_zero = shown.len() <= MOST_ELEMENTS;
        shown.truncate(MOST_ELEMENTS);
        lines.extend(shown.iter().map(|own| vec![own.0.clone(), own.2.clone()]));
        if shown.len() < vector.len() {
            let rest = if are_rest_zero { "0" } else { "see --out" };
            lines.push(vec![
                format!(
                    "{} more of {}",
                    vector.len() - shown.len(),
                    family(vector[0].0)
                ),
                rest.into(),
            ]);
        }
    }
    lines
}

/// The first row of a table whose columns are the objectives, the variables and the outputs.
fn columns(problem: &Problem, names: [&[String]; 3], row: &[f64]) -> String {
    let mut values = row.iter().copied();
    let mut all = Vec::new();
    for (part, names) in names.into_iter().enumerate() {
        let columns = names
            .iter()
            .zip(values.by_ref())
            .enumerate()
            .filter(|own| !is_price(own.1.0));
        let own = lines(columns.map(|(j, (name, value))| {
            let levels = problem.domain().levels(j).filter(|_| part == 1);
            (
                name,
                value,
                levels.map_or_else(|| short_number(value), |own| own.show(value)),
            )
        }));
        all.extend((part > 0 && !own.is_empty()).then(|| vec![String::new(); 2]));
        all.extend(own);
    }
    table(&all, 1)
}

/// The design in a front of one row, with its binding constraints and their prices.
pub fn describe(problem: &Problem, front: &Front) -> String {
    let objectives = Vec::from_iter(front.all_objectives().map(|own| own.name().to_owned()));
    let row =
        [front.values(), front.variables(), front.outputs()].map(|table| table.row(0).to_vec());
    let names = [&objectives, front.variable_names(), front.output_names()];
    let mut text = columns(problem, names, &row.concat());
    let mut prices = row[2][problem.output_names().len()..].iter().copied();
    let shown = |price: f64| {
        if price.is_nan() {
            "not unique".to_owned()
        } else {
            short_number(price)
        }
    };
    let slope = prices.next();
    text.extend(slope.map(|slope| {
        format!(
            "\n\nslope d({})/d({}): {}",
            objectives[1],
            objectives[0],
            shown(slope)
        )
    }));
    let mut binding = Vec::new();
    for constraint in problem.constraints() {
        let own = Vec::from_iter(prices.by_ref().take(constraint.len()));
        let binds = MarkKind::Binds(constraint.label());
        if !front.marks().iter().any(|mark| mark.kind == binds) {
            continue;
        }
        let names = constraint.columns();
        let priced = Vec::from_iter(names.iter().zip(own).filter(|own| own.1 != 0.0));
        binding.extend(priced.is_empty().then(|| {
            vec![
                constraint.label(),
                slope.map_or(String::new(), |_| "0".into()),
            ]
        }));
        binding.extend(lines(
            priced
                .into_iter()
                .map(|(name, price)| (name, price, shown(price))),
        ));
    }
    if !binding.is_empty() {
        let heading = slope.map_or(String::new(), |_| {
            format!(
                "change in {} for each unit added to its right side",
                objectives[1]
            )
        });
        binding.insert(0, vec!["binds".to_owned(), heading]);
        text += &format!("\n\n{}", table(&binding, 2));
    }
    text
}
